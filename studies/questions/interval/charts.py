"""The charts of an interval study."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...output import style
from ...output.result import Chart
from .answers import ModelDraws
from .presentation import EXPLAINED, INPUT_GROUPS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def interval_charts(
    tables: Mapping[str, pd.DataFrame], models: list[ModelDraws], warning: str
) -> dict[str, Chart]:
    charts = {"intervals": _intervals_chart(tables["rows"])}
    if models[0].count > 1:
        charts["power"] = _power_chart(models)
    if "variance_shares" in tables:
        charts["variance_shares"] = _shares_chart(tables["variance_shares"])
    return {name: replace(c, draw=_marked(c.draw, warning)) for name, c in charts.items()}


def _marked(draw: Callable[[Figure], None], warning: str) -> Callable[[Figure], None]:
    """A figure is often shown on its own, so it carries the warning of assumed evidence."""

    def draw_marked(figure: Figure) -> None:
        draw(figure)
        if warning:
            figure.supxlabel(
                warning, fontsize="x-small", color=style.GUIDE_COLOUR, parse_math=False
            )

    return draw_marked


def _intervals_chart(rows: pd.DataFrame) -> Chart:
    rows = rows[rows["quantity"].isin(["H_eff", "power"])]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, quantity in zip(panels, ("H_eff", "power"), strict=True):
            _draw_intervals(axes, rows[rows["quantity"] == quantity])
        panels[0].set_title("H_eff")
        panels[0].axvline(1, color=style.GUIDE_COLOUR, linestyle=":")
        panels[0].invert_yaxis()
        panels[1].set(title="Power", xlim=(0, 1.02))
        style.percent_axis(panels[1].xaxis)

    caption = (
        "Estimates and 95% intervals with every input's uncertainty. Any grey line is the paper's "
        "delta-method interval, which takes all but k as known."
    )
    return Chart(caption, draw, (7.0, 3.2), rows)


def _draw_intervals(axes: Axes, rows: pd.DataFrame) -> None:
    labels = []
    for y, row in enumerate(rows.to_dict("records")):
        colour = style.DEFINITION_COLOURS[row["definition"]]
        axes.plot([row["low"], row["high"]], [y, y], color=colour, linewidth=2.5)
        axes.plot(row["estimate"], y, color=colour, marker=style.MODEL_MARKERS[row["model"]])
        axes.plot([row["delta_low"], row["delta_high"]], [y - 0.25] * 2, color=style.GUIDE_COLOUR)
        labels.append(f"{row['definition'].title()}: {style.MODEL_LABELS[row['model']].lower()}")
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(-0.6, len(labels) - 0.5)


def _power_chart(models: list[ModelDraws]) -> Chart:
    powers = np.linspace(0, 1, 201)
    curves = []
    for each in models:
        for definition in DEFINITIONS:
            drawn = each.drawn
            found = np.where(drawn["both", "effect"] > 0, drawn[definition, "harm"], 0.0)
            found = np.where(drawn["both", "effect"] < 0, drawn[definition, "benefit"], found)
            if not np.isnan(drawn[definition, "power"]).any():
                chance = 1 - np.searchsorted(np.sort(found), powers) / found.size
                curve = {"definition": definition, "model": each.model, "power": powers}
                mcse = np.sqrt(chance * (1 - chance) / found.size)
                curves.append(pd.DataFrame({**curve, "probability": chance, "mcse": mcse}))

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for curve in curves:
            definition, model = curve.iloc[0][["definition", "model"]]
            axes.plot(
                curve["power"],
                curve["probability"],
                color=style.DEFINITION_COLOURS[definition],
                linestyle=style.MODEL_LINES[model],
                label=f"{definition.title()}: {style.MODEL_LABELS[model].lower()}",
            )
        axes.set(xlabel="Power to find the true effect", ylabel="Probability of at least that")
        style.percent_axis(axes.xaxis)
        style.percent_axis(axes.yaxis)
        axes.legend()

    caption = "How likely each definition is to reach any given power."
    return Chart(caption, draw, data=pd.concat(curves, ignore_index=True) if curves else None)


def _shares_chart(rows: pd.DataFrame) -> Chart:
    rows = rows[rows["model"] == rows["model"].iloc[-1]]

    def draw(figure: Figure) -> None:
        groups = list(rows.groupby("definition", sort=False))
        panels = figure.subplots(1, len(groups), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (definition, shares) in zip(panels, groups, strict=True):
            axes.barh(
                [INPUT_GROUPS[group] for group in shares["input"]],
                shares["share"],
                xerr=1.96 * shares["mcse"],
                color=style.DEFINITION_COLOURS.get(str(definition), style.GUIDE_COLOUR),
            )
            axes.set_title(EXPLAINED[str(definition)])
            style.percent_axis(axes.xaxis)
        panels[0].invert_yaxis()

    model = style.MODEL_LABELS[rows["model"].iloc[0]].lower()
    caption = f"Shares of the variance by input ({model}), with 95% Monte Carlo intervals."
    return Chart(caption, draw, (7.0, 3.0), rows)
