"""The projections as people see them: in words, as a table and as a chart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....analytic.trial import Floats
from ....simulator.monte_carlo import proportion
from ...output import style
from ...output.numbers import DASH, number, percent
from ...output.result import Chart, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = Mapping[Any, Any]
_LABELS = {
    "power": "Power",
    "events_control": "Control events",
    "events_intervention": "Intervention events",
}


def bias_finding(rows: pd.DataFrame) -> str:
    B, k, P = (_row(rows, quantity) for quantity in ("B", "k", "P"))
    verdict = "The data leave open whether there is any bias."
    if B["low"] > 1 or B["high"] < 1:
        change = "raises" if B["low"] > 1 else "lowers"
        verdict = f"The intervention {change} the share of events reported in category 2."
    return (
        f"The ascertainment bias B is {_with_interval(B)}, where 1 is none. {verdict} Category 2 "
        f"makes up {percent(P['estimate'])} of first outcomes (P), so the bias multiplies the "
        f"intervention arm's outcomes by k = {_with_interval(k)}."
    )


def projection_finding(rows: pd.DataFrame, hazard_ratio: float) -> str:
    modelled = rows[rows["model"] == "large_sample"]
    protocol, revised = (modelled[modelled["definition"] == d] for d in ("protocol", "revised"))
    return (
        f"If the true hazard ratio is the hypothesised {hazard_ratio:g}, the protocol definition "
        f"will show {_with_interval(_row(protocol, 'H_eff'))}, with a power at the close of "
        f"{_with_interval(_row(protocol, 'power'))}. The revised definition's power is "
        f"{_with_interval(_row(revised, 'power'))}."
    )


def doubt_finding(revised_less_protocol: Floats) -> str:
    ahead = proportion(revised_less_protocol[~np.isnan(revised_less_protocol)] > 0)
    return (
        f"The revised definition has more power in {percent(ahead.value, 0)} of the resamples "
        f"(MCSE {percent(ahead.mcse)})."
    )


def projections_table(rows: pd.DataFrame, note: str) -> Table:
    names = {
        "Definition": list(rows["definition"]),
        "Quantity": [_LABELS.get(quantity, quantity) for quantity in rows["quantity"]],
        "Model": [style.MODEL_LABELS.get(model, "") for model in rows["model"]],
    }
    return Table("Bias and projections", rows, estimates_shown(rows, names), note)


def estimates_shown(rows: pd.DataFrame, names: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    records = rows.to_dict("records")
    return pd.DataFrame(
        {
            **names,
            "Estimate": [_value(row, "estimate") for row in records],
            "95% interval": [_pair(row, "low", " to ", "high") for row in records],
            "MCSE of each end": [_errors(row) for row in records],
        }
    )


def projections_chart(rows: pd.DataFrame) -> Chart:
    panels = {
        "Bias": ("B", "k"),
        "H_eff, if the hypothesised effect is true": ("H_eff",),
        "Power at the close": ("power",),
    }

    def draw(figure: Figure) -> None:
        stacked = figure.subplots(3, 1, height_ratios=(2, 4, 4))
        for axes, (title, quantities) in zip(stacked, panels.items(), strict=True):
            _draw_intervals(axes, rows[rows["quantity"].isin(quantities)].to_dict("records"))
            axes.set_title(title)
        for axes in stacked[:2]:
            axes.axvline(1, color=style.GUIDE_COLOUR, linestyle=":")
        stacked[2].set_xlim(0, 1)
        style.percent_axis(stacked[2].xaxis)

    caption = (
        "The bias, and the hazard ratio and power projected at the close, with 95% intervals. The "
        "dotted lines mark no bias and no visible effect."
    )
    shown = rows["quantity"].isin([name for names in panels.values() for name in names])
    return Chart(caption, draw, (7.0, 5.0), rows[shown])


def _draw_intervals(axes: Axes, records: Sequence[Row]) -> None:
    labels = []
    for y, row in enumerate(records):
        colour, marker, label = style.GUIDE_COLOUR, "o", row["quantity"]
        if model := row["model"]:
            colour, marker = style.DEFINITION_COLOURS[row["definition"]], style.MODEL_MARKERS[model]
            label = f"{row['definition'].title()}: {style.MODEL_LABELS[model].lower()}"
        axes.plot([row["low"], row["high"]], [y, y], color=colour, marker="|", clip_on=False)
        axes.plot(row["estimate"], y, color=colour, marker=marker, clip_on=False)
        labels.append(label)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _row(rows: pd.DataFrame, quantity: str) -> Row:
    return rows[rows["quantity"] == quantity].to_dict("records")[0]


def _with_interval(row: Row) -> str:
    return f"{_value(row, 'estimate')} (95% interval {_pair(row, 'low', ' to ', 'high')})"


def _value(row: Row, column: str, more_digits: int = 0) -> str:
    if row["quantity"] == "power":
        return percent(row[column], 1 + more_digits)
    return number(row[column], more_digits + (0 if row["quantity"].startswith("events") else 3))


def _pair(row: Row, first: str, joint: str, second: str, more_digits: int = 0) -> str:
    if np.isnan(row[first]) and np.isnan(row[second]):
        return DASH
    return joint.join(_value(row, column, more_digits) for column in (first, second))


def _errors(row: Row) -> str:
    return _pair(row, "low_mcse", ", ", "high_mcse", more_digits=1)
