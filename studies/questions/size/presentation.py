"""The table and the chart of a trial's size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....simulator.monte_carlo import Z_95
from ...answers.presentation import numbers_shown, rates_shown
from ...answers.wording import aim_in_words, capitalised, null_heading, paragraph
from ...output import style
from ...output.result import Chart, Table
from .scale import Scale
from .solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD = {
    "participants": "The allocation ratio, any number of clusters and the months are held fixed.",
    "clusters": "The allocation ratio, the mean cluster size and the months are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
}
_AXES = {"participants": "Participants", "clusters": "Clusters", "duration": "Duration, months"}
_COUNTS = "control", "intervention", "clusters", "clusters_control", "clusters_intervention", "n"
_POINTS = 25


def sizes_table(rows: pd.DataFrame, scale: Scale, target: float, paper_note: str) -> Table:
    design = scale.base.design
    rows = rows.drop(columns="step").astype(dict.fromkeys(_COUNTS, "Int64"))
    shown = {
        "Outcome": [design.outcomes[name].title for name in rows["definition"]],
        "By": [style.MODEL_LABELS[model] for model in rows["model"]],
        "Control": numbers_shown(rows, "control", 0),
        "Intervention": numbers_shown(rows, "intervention", 0),
    }
    if scale.solve == "clusters":
        shown["Clusters in all"] = numbers_shown(rows, "clusters", 0)
    if scale.solve == "duration":
        shown["Months"] = numbers_shown(rows, "duration", 1)
    shown["Events"] = numbers_shown(rows, "events", 0)
    shown["Power"] = rates_shown(rows, "power", "mcse")
    shown[null_heading(design.hypothesis)] = rates_shown(rows, "rejection_at_H1")
    note = paragraph(
        HELD[scale.solve],
        "Events are as expected. The paper counts one tail at H = 1.",
        "Large-sample rows are for the cluster-robust Cox model." * design.clusters.clustered,
        "Approximate rows use a noncentral t." * ("approximate" in set(rows["model"])),
        "MCSEs are in brackets." * bool(rows["n"].notna().any()),
        paper_note,
    )
    return Table(f"The size for {100 * target:g}% power", rows, pd.DataFrame(shown), note)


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
    amount = "people" if scale.solve == "participants" else scale.solve
    data[scale.solve] = [getattr(scale.size_at(step), amount) for step in data[scale.solve]]
    return data.dropna(subset="power")


def power_chart(solution: Solution) -> Chart:
    data, scale = _chart_data(solution), solution.curves.scale
    solve, design = scale.solve, scale.base.design
    titles = {name: capitalised(outcome.title) for name, outcome in design.outcomes.items()}

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for (definition, model), line in data.groupby(["definition", "model"], sort=False):
            simulated = model == "simulated"
            axes.errorbar(
                line[solve],
                line["power"],
                yerr=Z_95 * line["mcse"] if simulated else None,
                color=style.outcome_colours(titles)[str(definition)],
                linestyle=style.MODEL_LINES[str(model)],
                marker=style.MODEL_MARKERS["simulated"] if simulated else "",
                label=f"{titles[str(definition)]}: {style.MODEL_LABELS[str(model)].lower()}",
            )
        axes.axhline(solution.target, color=style.GUIDE_COLOUR, linestyle=":")
        aim = f"Power to {aim_in_words(design.hypothesis)}"
        axes.set(xlabel=_AXES[solve], ylabel=aim, ylim=(0, 1.02))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        style.percent_axis(axes.yaxis)
        if len(data):
            figure.legend(loc="outside right center")

    caption = (
        "Power as the trial grows. The dotted line is the target. Any bars are 95% Monte Carlo "
        "intervals."
    )
    return Chart(caption, draw, (7.0, 3.8), data)
