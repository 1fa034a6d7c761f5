"""Power against size, by every model and for the report's first page."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np
import pandas as pd

from ....simulator.monte_carlo import Z_95
from ...answers.words.wording import aim_in_words, capitalised, model_labels, paragraph
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from .cost_curve import cost_chart
from .findings import AMOUNTS
from .scale import Scale
from .solution import Solution

AXES = {
    "participants": "Participants, both arms",
    "clusters": "Clusters, both arms",
    "duration": "Duration, {}s",
    "hazard_ratio": "True hazard ratio",
    "cost": "Cost",
}
_POINTS = 25
_FURTHEST = 3


def axis_of(scale: Scale) -> str:
    in_all = not scale.two_arms and scale.asked in ("participants", "clusters")
    return scale.asked.title() if in_all else AXES[scale.asked].format(scale.unit.name)


def power_charts(solution: Solution) -> dict[str, Chart]:
    """The curves are worked out when first read, since they cost far more than the answer."""
    curves, data = solution.curves, cache(partial(_chart_data, solution))

    def plain() -> pd.DataFrame:
        """The best formula that has a curve, if any does, stands for them all."""
        drawn = [model for model in curves.models if model in set(data()["model"])]
        return data()[data()["model"].isin([*drawn[-1:], "simulated"])]

    labels = dict.fromkeys(curves.models, "By formula") | {"simulated": "Simulated"}
    return {
        "power": _chart(solution, data, model_labels(curves.trial.design)),
        "plan": _chart(solution, plain, labels),
    } | ({"cost": cost_chart(solution)} if curves.scale.frontier else {})


def _chart_data(solution: Solution) -> pd.DataFrame:
    curves, scale = solution.curves, solution.curves.scale
    answers = [row.step for row in solution.rows.values() if row.step]
    if solution.choice and (chosen := solution.choice.step):  # a far larger one would squash it
        answers = [step for step in answers if step <= _FURTHEST * chosen]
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
    data = pd.DataFrame(points, columns=["definition", "model", scale.asked, "power", "mcse"])
    data[scale.asked] = [scale.amount(step) for step in data[scale.asked]]
    return data.dropna(subset="power")


def _chart(
    solution: Solution, numbers: Callable[[], pd.DataFrame], labels: Mapping[str, str]
) -> Chart:
    scale = solution.curves.scale
    solve, design = scale.asked, scale.base.design
    chosen = solution.sized and scale.amount(solution.sized[1])
    per = scale.unit.months if solve == "duration" else 1

    def draw(figure: Figure) -> None:
        data, axes, colours = numbers(), figure.subplots(), style.outcome_colours(design.outcomes)
        for (outcome, model), line in data.groupby(["definition", "model"], sort=False):
            simulated, label = model == "simulated", labels[str(model)]
            if len(design.outcomes) > 1:
                name = capitalised(design.outcomes[str(outcome)].title)
                unsound = solution.best[str(outcome)].sound is False
                label = f"{name}{' (unsound)' if unsound else ''}: {label.lower()}"
            axes.errorbar(
                line[solve] / per,
                line["power"],
                yerr=Z_95 * line["mcse"] if simulated else None,
                color=colours[str(outcome)],
                linestyle=style.MODEL_LINES[str(model)],
                marker=style.MODEL_MARKERS["simulated"] if simulated else "",
                label=label,
            )
        style.guide(axes, y=solution.curves.target)
        if chosen:
            style.guide(axes, x=chosen / per)
        aim = "Power" if scale.several_arms else f"Power to {aim_in_words(design.hypothesis)}"
        axes.set(xlabel=axis_of(scale), ylabel=aim, ylim=(0, 1.02))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        style.percent_axis(axes.yaxis)
        if len(data):
            figure.legend(loc="outside right center")

    simulated = any(row.n for row in solution.rows.values())
    caption = paragraph(
        f"Power against the {AMOUNTS[solve]}.",
        "Dotted lines mark the target and the answer." if chosen else "The target is dotted.",
        "Bars show the simulation's own error (95% limits)." if simulated else "",
    )
    return Chart(caption, draw, (7.0, 3.8), numbers)
