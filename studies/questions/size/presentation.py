"""The table and the chart of a trial's size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....simulator.monte_carlo import Z_95
from ...answers.assumptions import paper_note
from ...answers.presentation import numbers_shown, rates_shown
from ...answers.wording import aim_in_words, capitalised, null_heading, paragraph
from ...output import style
from ...output.result import Chart, Table
from .scale import Scale
from .solution import Solution, frame_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD = {
    "participants": "The allocation ratio, any number of clusters and the months are held fixed.",
    "clusters": "The allocation ratio, the mean cluster size and the months are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
    "hazard_ratio": "The trial's size and months are held fixed.",
}
AXES = {
    "participants": "Participants, both arms",
    "clusters": "Clusters, both arms",
    "duration": "Duration, months",
    "hazard_ratio": "True hazard ratio",
}
_POINTS = 25


def figures_shown(rows: pd.DataFrame, scale: Scale) -> dict[str, list[str]]:
    shown = {"Control": numbers_shown(rows, "control", 0)}
    shown["Intervention"] = numbers_shown(rows, "intervention", 0)
    if scale.solve == "clusters":
        shown["Clusters, both arms"] = numbers_shown(rows, "clusters", 0)
    if scale.solve == "duration":
        shown["Months"] = numbers_shown(rows, "duration", 1)
    if scale.solve == "hazard_ratio":
        shown["Hazard ratio"] = numbers_shown(rows, "hazard_ratio", 3)
    return shown | {
        "Events": numbers_shown(rows, "events", 0),
        "Power": rates_shown(rows, "power", "mcse"),
        null_heading(scale.base.design.hypothesis): rates_shown(rows, "rejection_at_H1"),
    }


def sizes_table(solution: Solution) -> Table:
    scale, rows = solution.curves.scale, frame_of([*solution.rows.values()])
    design = scale.base.design
    labels = style.MODEL_LABELS | ({"paper": "Schoenfeld"} if design.is_ordinary else {})
    shown = {"Outcome": [design.outcomes[name].title for name in rows["definition"]]}
    shown = shown if len(design.outcomes) > 1 else {}
    shown |= {"By": [labels[model] for model in rows["model"]], **figures_shown(rows, scale)}
    one_tail = f"{labels['paper']} rows count one tail at H = 1."
    note = paragraph(
        f"Control and Intervention count participants. {HELD[scale.solve]} Events are as expected.",
        one_tail * (len(design.hypothesis.directions) > 1),
        "Large-sample rows are for the cluster-robust Cox model." * design.clusters.clustered,
        "Approximate rows use a noncentral t." * ("approximate" in set(rows["model"])),
        "MCSEs are in brackets." * bool(rows["n"].notna().any()),
        paper_note(solution.paper_scenario[0]),
    )
    return Table(f"The size for {100 * solution.target:g}% power", rows, pd.DataFrame(shown), note)


def _chart_data(solution: Solution) -> pd.DataFrame:
    curves, scale = solution.curves, solution.curves.scale
    answers = [row.step for row in solution.rows.values() if row.step]
    # With no answer, go far enough to show the curves level off.
    high = min(1.5 * max(answers, default=3 * scale.given_step), scale.steps[1])
    low = max(min([*answers, scale.given_step]) / 4, scale.steps[0])
    steps = np.unique(np.geomspace(low, max(high, low), _POINTS).round()).astype(int).tolist()
    points = []
    for (outcome, model), row in solution.rows.items():
        if model != "simulated":
            points += [(outcome, model, s, curves.power(outcome, model, s), np.nan) for s in steps]
        elif row.step:
            points.append((outcome, model, row.step, row.power, row.mcse))
    data = pd.DataFrame(points, columns=["definition", "model", scale.solve, "power", "mcse"])
    data[scale.solve] = [getattr(scale.size_at(step), scale.solve) for step in data[scale.solve]]
    return data.dropna(subset="power")


def power_chart(solution: Solution) -> Chart:
    data, scale = _chart_data(solution), solution.curves.scale
    solve, design = scale.solve, scale.base.design
    labels = style.MODEL_LABELS | ({"paper": "Schoenfeld"} if design.is_ordinary else {})

    def draw(figure: Figure) -> None:
        axes, colours = figure.subplots(), style.outcome_colours(design.outcomes)
        for (outcome, model), line in data.groupby(["definition", "model"], sort=False):
            simulated, label = model == "simulated", labels[str(model)]
            if len(design.outcomes) > 1:
                label = f"{capitalised(design.outcomes[str(outcome)].title)}: {label.lower()}"
            axes.errorbar(
                line[solve],
                line["power"],
                yerr=Z_95 * line["mcse"] if simulated else None,
                color=colours[str(outcome)],
                linestyle=style.MODEL_LINES[str(model)],
                marker=style.MODEL_MARKERS["simulated"] if simulated else "",
                label=label,
            )
        axes.axhline(solution.target, color=style.GUIDE_COLOUR, linestyle=":")
        aim = f"Power to {aim_in_words(design.hypothesis)}"
        axes.set(xlabel=AXES[solve], ylabel=aim, ylim=(0, 1.02))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        style.percent_axis(axes.yaxis)
        if len(data):
            figure.legend(loc="outside right center")

    caption = (
        f"Power as the {'effect' if solve == 'hazard_ratio' else 'trial'} grows. The dotted line "
        "is the target. Any bars are 95% Monte Carlo intervals."
    )
    return Chart(caption, draw, (7.0, 3.8), data)
