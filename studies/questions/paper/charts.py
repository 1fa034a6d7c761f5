"""The paper's four sensitivity figures and six supplementary ones, with simulated points."""

from functools import partial

import pandas as pd

from ...answers.grids.curves import BARS, add_legend, draw_curves, panel_grid
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from .grids import BIASES, SENSITIVITY, SUPPLEMENT, Axis

_FIRST_FIGURE = 2  # the paper's first is a flow chart
_FAINT = "70"  # opacity in hexadecimal, for the curves that have no simulated points
_REMARKS = {
    "power": " Where a curve falls and rises again, H_eff has passed 1: the trial finds harm.",
    "V": " Each definition is simulated with the frailty that gives it this design effect.",
    "A": " Every event type is confirmed with probability A.",
}


def paper_charts(table: pd.DataFrame, simulated: bool) -> dict[str, Chart]:
    charts = {}
    for number, (name, axis) in enumerate(SENSITIVITY.items(), start=_FIRST_FIGURE):
        rows = table[table["varied"] == name]
        points = (
            f" Simulated at {_listed(axis)}.{_REMARKS.get(name, '')} {BARS}" if simulated else ""
        )
        charts[f"figure-{number}-power-by-{name}"] = Chart(
            f"Figure {number} of the paper: STRIDE's power (top) and the rejection rate with no "
            f"true effect (bottom), against {name}.{points}",
            partial(_draw_sensitivity, rows, axis),
            (7.0, 5.0),
            rows,
        )
    figures = [(name, quantity) for name in SUPPLEMENT for quantity in ("H_eff", "power")]
    for number, (name, quantity) in enumerate(figures, start=1):
        rows, axis = table[table["varied"] == name], SUPPLEMENT[name]
        points = (
            f" Simulated at {_listed(axis)}, for B = {_listed(BIASES)}, wherever the model can "
            f"reach the bias. {BARS}"
        )
        charts[f"figure-S{number}-{quantity}-by-{name}"] = Chart(
            f"Figure S{number} of the paper: {quantity} against {name}, for each B. Both sides "
            "show the paper's formula. On the left the model's bias acts on each event; on the "
            f"right it is calibrated to first events, as the paper assumes."
            f"{_REMARKS.get(quantity, '')}{points * simulated}",
            partial(_draw_supplement, rows, axis, quantity),
            (7.0, 6.0 if quantity == "power" else 4.6),
            rows,
        )
    return charts


def _listed(axis: Axis) -> str:
    return ", ".join(f"{value:g}" for value in axis.simulated)


def _draw_sensitivity(rows: pd.DataFrame, axis: Axis, figure: Figure) -> None:
    power, null = figure.subplots(2, sharex=True, height_ratios=[5, 2])
    for definition, colour in style.DEFINITION_COLOURS.items():
        curve = rows[rows["definition"] == definition]
        draw_curves(power, curve, "value", "power", colour)
        draw_curves(null, curve, "value", "rejection_at_H1", colour)
    null.set(xlabel=axis.label, ylim=(0, None))
    add_legend(figure, {name.title(): c for name, c in style.DEFINITION_COLOURS.items()})


def _draw_supplement(rows: pd.DataFrame, axis: Axis, quantity: str, figure: Figure) -> None:
    """Calibrated to first events, the model is worked out only at the simulated points."""
    is_power = quantity == "power"
    panels = panel_grid(figure, 2, [5, 2] if is_power else [1])
    colours = dict(zip(BIASES.values, style.ordered_colours(len(BIASES.values)), strict=True))
    colours = {B: c if B in BIASES.simulated else c + _FAINT for B, c in colours.items()}
    curves = [("protocol", B, colour) for B, colour in colours.items()]
    curves += [("revised", BIASES.simulated[0], "black")] * is_power  # B does not change it
    for definition, B, colour in curves:
        own = rows[(rows["definition"] == definition) & (rows["B"] == B)]
        each, first = own[own["calibrate"] == "events"], own[own["calibrate"] == "first_events"]
        for axes in panels[0]:
            draw_curves(axes, each, "value", quantity, colour, ["paper"])
        if B not in BIASES.simulated:
            continue
        draw_curves(panels[0, 0], each, "value", quantity, colour, ["large_sample", "simulated"])
        draw_curves(panels[0, 1], first, "value", quantity, colour, ["simulated"])
        if is_power:
            for axes, side in zip(panels[1], (each, first), strict=True):
                draw_curves(axes, side, "value", "rejection_at_H1", colour, ["large_sample"])
    for column, title in zip(panels.T, ("Bias on each event", "Bias on first events"), strict=True):
        column[0].set_title(title)
        column[-1].set_xlabel(axis.label)
    labels = {f"B = {B:g}": colour for B, colour in colours.items()}
    add_legend(figure, labels | ({"Revised": "black"} if is_power else {}))
