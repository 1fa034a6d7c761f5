"""The table and the chart of a trial's size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.trial import DEFINITIONS
from ...answers.by_name.presentation import rates_shown
from ...output import style
from ...output.numbers import number
from ...output.result import Chart, Table
from .curves import SizeCurves
from .scale import Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD = {
    "participants": "The allocation ratio, any number of clusters and the months are held fixed.",
    "clusters": "The allocation ratio, the mean cluster size and the months are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
}
_AXES = {"participants": "Participants", "clusters": "Clusters", "duration": "Duration, months"}
_POINTS = 25


def sizes_table(rows: pd.DataFrame, scale: Scale, target: float, test: str) -> Table:
    def whole(column: str) -> list[str]:
        return [number(value, 0) for value in rows[column]]

    shown = {
        "Definition": list(rows["definition"]),
        "By": [style.MODEL_LABELS[model] for model in rows["model"]],
        "Control": whole("control"),
        "Intervention": whole("intervention"),
    }
    if scale.solve == "clusters":
        shown["Clusters"] = whole("clusters")
    if scale.solve == "duration":
        shown["Months"] = [number(months, 1) for months in rows["duration"]]
    shown["Events"] = whole("events")
    shown["Power"] = rates_shown(rows.rename(columns={"mcse": "power_mcse"}), "power")
    shown["Rejects at H = 1"] = rates_shown(rows, "rejection_at_H1")
    note = f"{HELD[scale.solve]} Events are as expected. The paper counts one tail at H = 1."
    if rows["n"].notna().any():
        note += f" Simulated rows use {test}, with the MCSE in brackets."
    if unknown := [r for r in rows["reason"].dropna().unique() if r.startswith("no formula")]:
        note += f" In large samples {unknown[0]}."
    return Table(f"The size for {100 * target:g}% power", rows, pd.DataFrame(shown), note)


def _amount(scale: Scale, step: int) -> float:
    size = scale.size_at(step)
    return {
        "participants": size.control + size.intervention,
        "clusters": size.clusters or 0,
        "duration": size.duration,
    }[scale.solve]


def _chart_data(curves: SizeCurves, found: pd.DataFrame) -> pd.DataFrame:
    scale, (least, most) = curves.scale, curves.scale.steps
    answers = found["step"].dropna().tolist()
    # With no answer, go far enough to show the curves level off.
    high = min(1.5 * max(answers, default=3 * scale.given_step), most)
    low = max(min([*answers, scale.given_step]) / 4, least)
    steps = np.unique(np.geomspace(low, max(high, low), _POINTS).round()).astype(int).tolist()
    has_formula = not why_no_design_effect(scale.base.to_trial())
    points = [
        (definition, model, _amount(scale, step), curves.power(definition, model, step), np.nan)
        for definition in DEFINITIONS
        for model in (("paper", "large_sample") if has_formula else ("paper",))
        for step in steps
    ]
    points += [
        (
            row["definition"],
            "simulated",
            _amount(scale, int(row["step"])),
            row["power"],
            row["mcse"],
        )
        for row in found.query("model == 'simulated' and step > 0").to_dict("records")
    ]
    columns = ["definition", "model", scale.solve, "power", "mcse"]
    return pd.DataFrame(points, columns=columns).dropna(subset="power")


def power_chart(curves: SizeCurves, found: pd.DataFrame, target: float) -> Chart:
    data, solve = _chart_data(curves, found), curves.scale.solve

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for (definition, model), line in data.groupby(["definition", "model"], sort=False):
            simulated = model == "simulated"
            axes.errorbar(
                line[solve],
                line["power"],
                yerr=1.96 * line["mcse"] if simulated else None,
                color=style.DEFINITION_COLOURS[str(definition)],
                linestyle=style.MODEL_LINES[str(model)],
                marker=style.MODEL_MARKERS["simulated"] if simulated else "",
                label=f"{str(definition).title()}: {style.MODEL_LABELS[str(model)].lower()}",
            )
        axes.axhline(target, color=style.GUIDE_COLOUR, linestyle=":")
        axes.set(xlabel=_AXES[solve], ylabel="Power to find the true effect", ylim=(0, 1.02))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        style.percent_axis(axes.yaxis)
        if len(data):
            figure.legend(loc="outside right center")

    caption = (
        "Power as the trial grows. The dotted line is the target. Any bars are 95% Monte Carlo "
        "intervals."
    )
    return Chart(caption, draw, (7.0, 3.8), data)
