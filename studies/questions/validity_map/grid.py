"""The map's grid around `planning`, and the formulas in every cell of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates, build_trial, model_bias
from ....analytic.large_sample.values import large_sample
from ....analytic.models import MODELS, forecasts
from ....analytic.paper.events import hazards_from_risks, withdrawal_hazard
from ....analytic.trial import DEFINITIONS
from ...answers.grids.cells import Cell
from ...answers.grids.records import CLOSE, power_gap
from ...answers.rules.preference import preference_of
from ...inputs.scenario import Scenario, load_scenario


@dataclass(frozen=True, slots=True)
class Factor:
    """`planned` is its value in `planning`, and is among its `values`."""

    key: str
    label: str
    planned: float
    values: tuple[float, ...]


FACTORS = {
    "B": Factor("bias.B", "B", 1.141, (0.9, 1.0, 1.05, 1.1, 1.141, 1.25)),
    "P": Factor("bias.P", "P", 0.432, (0.1, 0.25, 0.432, 0.6, 0.8)),
    "risk": Factor(
        "risk_12_months.event", "Event risk", 0.148, (0.025, 0.05, 0.1, 0.148, 0.25, 0.5)
    ),
    "duration": Factor("trial.duration", "Duration", 40, (24, 40, 80, 160)),
    "withdrawal": Factor("risk_12_months.withdrawal", "Withdrawal", 0.0, (0.0, 0.022, 0.1)),
    "confirmed": Factor("types.*.confirmed", "Confirmed", 1.0, (0.6, 0.85, 1.0)),
    "frailty": Factor("clusters.frailty_variance", "Frailty variance", 0.0, (0.0, 0.01, 0.05)),
}
CALIBRATIONS = {"events": "Bias on each event", "first_events": "Bias on first events"}
CLUSTERS_AN_ARM = 43  # as in STRIDE
KEYS = ["calibrate", *FACTORS]
_CLUSTERS = {f"clusters.{arm}": CLUSTERS_AN_ARM for arm in ("control", "intervention")}
_CELLS_AT_ONCE = 500


def map_table(varied: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    """A row for each calibration and possible cell. Other factors stay as in `planning`."""
    levels = (varied.get(name, [factor.planned]) for name, factor in FACTORS.items())
    cells = pd.DataFrame(product(CALIBRATIONS, *levels), columns=KEYS)
    base, parts = load_scenario("planning", _CLUSTERS), []
    for (calibrate, duration), group in cells.groupby(["calibrate", "duration"]):
        scenario = load_scenario(base, {"bias.calibrate": calibrate, "trial.duration": duration})
        B = model_bias(scenario.design, _estimates(scenario, group))
        possible = group[(B >= 0) & (B * scenario.estimates.rho <= 1)]
        parts += [
            _formulas(scenario, possible.iloc[start : start + _CELLS_AT_ONCE])
            for start in range(0, len(possible), _CELLS_AT_ONCE)
        ]
    return _judged(pd.concat(parts).sort_index(ignore_index=True))


def cell_of(row: Mapping[Any, Any]) -> Cell:
    """A row of the map, to be simulated. Without frailty, people are randomised one by one."""
    overrides = {factor.key: row[name] for name, factor in FACTORS.items()}
    overrides |= _CLUSTERS if row["frailty"] else {"clusters": None}
    overrides |= {f"variance_inflation.{d}": row[f"{d}_V"] for d in DEFINITIONS}
    overrides["bias.calibrate"] = row["calibrate"]
    return Cell({key: row[key] for key in KEYS}, "planning", overrides)


def _estimates(scenario: Scenario, cells: pd.DataFrame) -> Estimates:
    risks, column = scenario.settings.risk_12_months, {n: cells[n].to_numpy() for n in FACTORS}
    assert risks is not None
    hazard, death = hazards_from_risks(column["risk"], risks.death)
    return replace(
        scenario.estimates,
        B=column["B"],
        P=column["P"],
        hazard=hazard,
        death=death,
        withdrawal=withdrawal_hazard(column["withdrawal"]),
        confirmed=np.outer(column["confirmed"], np.ones(scenario.design.category.size)),
        frailty_variance=column["frailty"],
    )


def _formulas(scenario: Scenario, cells: pd.DataFrame) -> pd.DataFrame:
    """The paper is given each definition's true design effect as its V."""
    design, estimates = scenario.design, _estimates(scenario, cells)
    trial = build_trial(design, estimates)
    protocol, revised = (large_sample(trial, d).design_effect for d in DEFINITIONS)
    estimates = replace(estimates, V_protocol=protocol, V_revised=revised)
    columns: dict[str, Any] = {"protocol_V": protocol, "revised_V": revised}
    for model in MODELS:
        expected = forecasts(design, estimates, model)
        preference = preference_of(trial, expected)
        choice = np.full(len(cells), None)
        for name, (given, null) in expected.items():
            values = {"H_eff": given.H_eff, "power": given.power_robust}
            values |= design.hypothesis.chances(given.expected_z)._asdict()
            values["rejection_at_H1"] = null.power_robust
            columns |= {f"{name}_{quantity}_{model}": value for quantity, value in values.items()}
            columns[f"{name}_sound_{model}"] = preference.sound[name]
            choice[preference.preferred[name]] = name
        columns[f"choice_{model}"] = choice
    return cells.assign(B_model=model_bias(design, estimates), **columns)


def _judged(table: pd.DataFrame) -> pd.DataFrame:
    """Add whether the paper's power holds, and what its choice of definition costs."""
    for definition in DEFINITIONS:
        table[f"{definition}_holds"] = power_gap(table, "large_sample", f"{definition}_") <= CLOSE
    answered = table["protocol_power_paper"].notna()
    table["choice_paper"] = table["choice_paper"].where(answered, None)
    lead = table["protocol_benefit_large_sample"] - table["revised_benefit_large_sample"]
    differs = answered & (table["choice_paper"] != table["choice_large_sample"])
    by_protocol = table["choice_paper"] == "protocol"
    table["power_lost"] = lead.mask(by_protocol, -lead).clip(lower=0).where(differs, 0.0)
    table["unsound_choice"] = by_protocol & ~table["protocol_sound_large_sample"]
    table["wrong_choice"] = table["power_lost"] > CLOSE
    return table
