"""The comparison's tables and charts, as people see them."""

from __future__ import annotations

from collections.abc import Callable
from math import isnan
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....analytic.power_gap import power_steps
from ....analytic.trial import DEFINITIONS
from ....simulator.fits.catalogue import METHODS
from ...inputs.scenario import Scenario
from ...output import style
from ...output.numbers import DASH, number, percent, rate
from ...output.result import Chart, Table
from ..assumptions import broken_assumptions
from .expected import LABELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEPS = {
    "paper": "The paper",
    "hazard": "k scales the hazard, not the count of first events",
    "withdrawal": "People who withdraw contribute until they leave",
    "refuted": "A refuted event leaves the person at risk",
    "confirmation": "Each type has its own confirmation rate",
    "model": "Clustering and both tails: the large-sample power",
}


def label_of(quantity: str) -> str:
    return LABELS.get(quantity) or f"Power, {METHODS[quantity.removeprefix('power_')].label}"


def format_of(quantity: str) -> Callable[[float], str]:
    if quantity.startswith("power"):
        return percent
    return lambda value: number(value, 2 if quantity.startswith(("events", "duration")) else 4)


def quantities_shown(rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """Format the named columns row by row, since each quantity has its own units."""
    shown = {
        "Definition": list(rows["definition"]),
        "Quantity": list(map(label_of, rows["quantity"])),
    }
    for column, heading in columns.items():
        pairs = zip(rows["quantity"], rows[column], strict=True)
        shown[heading] = [format_of(quantity)(value) for quantity, value in pairs]
    return pd.DataFrame(shown)


def rates_shown(rows: pd.DataFrame, column: str) -> list[str]:
    """Percentages, with the MCSE in brackets where there is one."""
    errors = rows.get(f"{column}_mcse", [np.nan] * len(rows))
    return [rate(value, mcse) for value, mcse in zip(rows[column], errors, strict=True)]


def definitions_table(rows: pd.DataFrame, note: str = "") -> Table:
    shown = {
        "Definition": list(rows["definition"]),
        "By": [style.MODEL_LABELS[model] for model in rows["model"]],
        "Power": rates_shown(rows, "power"),
        "Finds benefit": rates_shown(rows, "benefit"),
        "Finds harm": rates_shown(rows, "harm"),
        "Rejects at H = 1": rates_shown(rows, "rejection_at_H1"),
    }
    note = f"The paper counts one tail, so its rate at H = 1 without bias is half of alpha. {note}"
    return Table("The two definitions", rows, pd.DataFrame(shown), note.strip())


def steps_table(scenario: Scenario) -> Table:
    steps = power_steps(scenario.design, scenario.estimates)
    labels = dict(_STEPS)
    if broken_assumptions(scenario):
        labels["model"] = "Everything else in the scenario: the large-sample power"
    rows = pd.DataFrame(
        {"step": list(steps), "description": [labels[s] for s in steps], "power": steps.values()}
    )
    rows["change"] = rows["power"].diff()
    shown = {
        "Step": rows["description"],
        "Power": rates_shown(rows, "power"),
        "Change, points": [DASH if isnan(c) else f"{100 * c:+z.1f}" for c in rows["change"]],
    }
    return Table("Protocol power, one assumption at a time", rows, pd.DataFrame(shown))


def definitions_chart(rows: pd.DataFrame, alpha: float) -> Chart:
    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        models = list(dict.fromkeys(rows["model"]))
        for axes, column, title in zip(
            panels, ("power", "rejection_at_H1"), ("Power", "Rejections at H = 1"), strict=True
        ):
            for row in rows.to_dict("records"):
                y = DEFINITIONS.index(row["definition"]) * (len(models) + 1)
                y += models.index(row["model"])
                colour = style.DEFINITION_COLOURS[row["definition"]]
                error = 1.96 * row.get(f"{column}_mcse", np.nan)
                marker = style.MODEL_MARKERS[row["model"]]
                axes.errorbar(
                    row[column], y, xerr=error, color=colour, marker=marker, clip_on=False
                )
                if not isnan(row[column]):
                    axes.annotate(
                        percent(row[column]),
                        (row[column], y),
                        xytext=(0, 6),
                        textcoords="offset points",
                        ha="center",
                        fontsize="small",
                        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
                    )
            axes.set_title(title)
            axes.margins(x=0.15, y=0.12)
            axes.set_xlim(max(axes.get_xlim()[0], 0), min(axes.get_xlim()[1], 1))
            style.percent_axis(axes.xaxis)
        panels[1].axvline(alpha, color=style.GUIDE_COLOUR, linestyle=":")
        ticks = {
            d * (len(models) + 1) + m: f"{definition.title()}: {style.MODEL_LABELS[model].lower()}"
            for d, definition in enumerate(DEFINITIONS)
            for m, model in enumerate(models)
        }
        panels[0].set_yticks(list(ticks), list(ticks.values()))
        panels[0].invert_yaxis()

    caption = (
        "Each definition's power, beside how often it rejects when there is no true effect. The "
        "dotted line is alpha. Any bars are 95% Monte Carlo intervals."
    )
    return Chart(caption, draw, (7.0, 3.4), rows)
