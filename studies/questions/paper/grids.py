"""The grids of the paper's ten figures, and the points on them that we simulate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import pandas as pd

from ....analytic.design_effect import frailty_variance_for
from ....analytic.trial import DEFINITIONS
from ....simulator.fits.catalogue import COX_ROBUST
from ...answers.comparison.outlook import Outlook
from ...answers.grids.cells import Cell
from ...answers.grids.grid import stepped
from ...answers.grids.records import formula_values
from ...inputs.scenario import Scenario, load_scenario


@dataclass(frozen=True, slots=True)
class Axis:
    keys: tuple[str, ...]
    label: str
    grid: str
    simulated: tuple[float, ...]

    @property
    def values(self) -> list[float]:
        return stepped(self.keys[0], self.grid)


SENSITIVITY = {
    "H": Axis(
        ("trial.hazard_ratio",),
        "Hypothesised hazard ratio, H",
        "0.7:0.9:0.002",
        (0.7, 0.75, 0.8, 0.85, 0.9),
    ),
    "B": Axis(("bias.B",), "Ascertainment bias, B", "1:1.25:0.01", (1, 1.05, 1.1, 1.15, 1.2, 1.25)),
    "V": Axis(
        ("variance_inflation.protocol", "variance_inflation.revised"),
        "Variance inflation, V",
        "1:1.5:0.01",
        (1, 1.1, 1.2, 1.3, 1.4, 1.5),
    ),
    "A": Axis(
        ("types.*.confirmed",), "Share confirmed, A", "0.5:1:0.01", (0.5, 0.6, 0.7, 0.8, 0.9, 1)
    ),
}
SUPPLEMENT = {
    "P": Axis(("bias.P",), "Category 2's share, P", "0:1:0.05", (0, 0.25, 0.5, 0.75, 1)),
    "risk": Axis(
        ("risk_12_months.event",), "12-month risk", "0.025:0.7:0.025", (0.05, 0.2, 0.35, 0.5, 0.7)
    ),
    "duration": Axis(("trial.duration",), "Duration, months", "20:160:5", (20, 40, 80, 120, 160)),
}
BIASES = Axis(("bias.B",), "B", "0.85:1.25:0.05", (0.9, 1.1, 1.25))
KEYS = ["varied", "value", "B", "calibrate", "frailty_for"]
_FIGURES = "_(paper|large_sample|simulated|mcse)$|^(n|failed|agrees|run)$"


def figure_cells() -> tuple[list[Cell], list[Cell]]:
    """Every cell of the figures' lines, and the cells to simulate."""
    stride, planning = load_scenario("stride"), load_scenario("planning")
    lines, points = [], []
    for name, axis in SENSITIVITY.items():
        for value in axis.values:
            cells = list(_sensitivity_cells(stride, name, value))
            lines += cells
            points += cells if value in axis.simulated else []
    for (name, axis), B in product(SUPPLEMENT.items(), BIASES.values):
        for value, calibrate in product(axis.values, ("events", "first_events")):
            overrides = {axis.keys[0]: value, "bias.B": B, "bias.calibrate": calibrate}
            cell = Cell(_keys(name, value, B, calibrate, None), planning, overrides)
            if calibrate == "events":
                lines.append(cell)
            if B in BIASES.simulated and value in axis.simulated:
                points.append(cell)
    return lines, points


def figure_table(lines: list[Cell], simulated: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and definition: the formulas, and the simulation where there is one."""
    records = []
    for cell in lines:
        outlook = Outlook(load_scenario(cell.source, cell.overrides), COX_ROBUST)
        frailty = {"frailty_variance": outlook.scenario.estimates.frailty_variance}
        records += [
            {**cell.keys, "definition": definition} | frailty | formula_values(outlook, definition)
            for definition in DEFINITIONS
            if cell.keys["frailty_for"] in (None, definition)
        ]
    formulas, identity = pd.DataFrame(records), [*KEYS, "definition"]
    own = simulated["frailty_for"].isna() | (simulated["frailty_for"] == simulated["definition"])
    points = simulated[own].set_index(identity).filter(regex=_FIGURES)
    table = formulas.set_index(identity).combine_first(points).reset_index()
    columns = dict.fromkeys([*formulas, *points])
    return table[list(columns)].sort_values(["varied", "B", "value"], ignore_index=True)


def _sensitivity_cells(stride: Scenario, name: str, value: float) -> Iterator[Cell]:
    """One frailty cannot give both definitions the same V, so each gets a trial of its own."""
    overrides = dict.fromkeys(SENSITIVITY[name].keys, value)
    B = value if name == "B" else float(stride.estimates.B)
    if name != "V":
        yield Cell(_keys(name, value, B, "events", None), stride, overrides)
        return
    for definition in DEFINITIONS:
        variance = frailty_variance_for(stride.to_trial(), definition, value)
        frailty = {"clusters.frailty_variance": variance}
        yield Cell(_keys(name, value, B, "events", definition), stride, overrides | frailty)


def _keys(name: str, value: float, B: float, calibrate: str, own: str | None) -> dict[str, object]:
    return dict(zip(KEYS, (name, float(value), B, calibrate, own), strict=True))
