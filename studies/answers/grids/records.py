"""What is kept of one cell: its rows, as in `validate`, and each comparison's powers."""

import sys
from math import nan, sqrt
from typing import Any

import numpy as np
import pandas as pd

from ....simulator.monte_carlo import Measured
from ...inputs.scenario import Scenario
from ..arms.outlook import outlook_of
from ..comparison.names import aim_of, key_of, row_of, titles_of
from ..comparison.outlook import NO_RATES, Outlook
from ..comparison.table import comparison_table, power_quantity
from ..rules.deciding_test import liberal_test_warning, robust_test
from ..rules.plan import Plan
from ..words.assumptions import misleading_V

Record = dict[str, Any]

CLOSE = 0.02  # two points of power
NO_ANSWER: Record = (
    {"definition": None, "quantity": None}
    | dict.fromkeys(("paper", "large_sample", "simulated", "mcse"), nan)
    | {"agrees": None, "n": 0, "failed": 0}
)


def cell_records(
    scenario: Scenario, plan: Plan, replicates: pd.DataFrame | None
) -> tuple[list[Record], list[Record]]:
    """In the powers, `agrees` is the verdict on the deciding test's power alone."""
    outlook, design = outlook_of(scenario, plan.test), scenario.design
    table = comparison_table(outlook, replicates, plan.analyses).to_dict("records")
    rows = {(r[key_of(design)], r["quantity"]): {str(k): v for k, v in r.items()} for r in table}
    simulated = {} if replicates is None else outlook.rates_in(replicates, plan.test)
    misled, powers = misleading_V(scenario), []
    for outcome in titles_of(design):
        rates, ratio = simulated.get(outcome, NO_RATES), rows.get((outcome, "H_eff"), NO_ANSWER)
        power = rows.get((outcome, power_quantity(plan.test)), NO_ANSWER)
        record = (
            row_of(design, outcome) | {"test": plan.test.name} | formula_values(outlook, outcome)
        )
        record |= {"H_eff_simulated": ratio["simulated"], "H_eff_mcse": ratio["mcse"]}
        for quantity, measured in rates._asdict().items():
            record |= {f"{quantity}_simulated": measured.value, f"{quantity}_mcse": measured.mcse}
        error = _type_I_error(outlook, outcome, rates.power)
        record |= {
            "n": rates.power.n,
            "failed": power["failed"],
            "agrees": power["agrees"],
            "formula": outlook.formula_model,
            "large_sample_test": (
                plan.test if outlook.formula_model == "large_sample" else robust_test(plan.test)
            ).name,
            "aim": aim_of(design) if outcome in outlook.with_effect else None,
            "reversed": not design.hypothesis.margin and outlook.is_reversed(outcome),
            "misleading_V": outcome in misled,
            "type_I_error": error.value,
            "warning": liberal_test_warning(scenario.design, plan.test, error) or None,
            "sound": bool(outlook.preference.sound[outcome]),
            "preferred": outlook.preference.choice,
        }
        powers.append(record)
    return list(rows.values()), powers


def formula_values(outlook: Outlook, outcome: str) -> Record:
    """The hazard ratio and the rejection rates, under the names QUANTITY_MODEL.

    The paper's power is the larger of its `benefit` and `harm`, and the model's is their sum.
    """
    values: Record = {}
    for (name, model), (given, null) in outlook.rates.items():
        if name == outcome:
            rates = given._asdict() | {"rejection_at_H1": null.power}
            values |= {f"{quantity}_{model}": rate.value for quantity, rate in rates.items()}
    if outcome not in outlook.forecasts["paper"]:
        return values
    paper, limit = outlook.forecasts["paper"][outcome].given, outlook.limit(outcome)
    values = {"H_eff_paper": float(paper.H_eff), "H_eff_large_sample": float(limit.H_eff)} | values
    benefit, harm = paper.hypothesis.chances(paper.expected_z)
    return values | {"benefit_paper": float(benefit), "harm_paper": float(harm)}


def power_gap(rows: pd.DataFrame, model: str, prefix: str = "") -> "pd.Series[float]":
    """How far the paper's power is from the model's, in the direction where they differ more.

    So 80% to find harm does not pass for 80% to find benefit. NaN where either has no answer.
    """
    gaps = {
        aim: (rows[f"{prefix}{aim}_paper"] - rows[f"{prefix}{aim}_{model}"]).abs()
        for aim in ("benefit", "harm")
    }
    return pd.DataFrame(gaps).max(axis=1)


def _type_I_error(outlook: Outlook, outcome: str, simulated: Measured) -> Measured:
    """Known where the cell simulates the null itself, and for a test that ignores clusters."""
    if simulated.n and not (outlook.trial.has_effect or outlook.trial.has_bias):
        return simulated
    if outlook.test.formula != "plain":
        return Measured()
    if outlook.design.schedule.has_several_arms:
        held = outcome in outlook.held_to_alpha
        error = outlook.rates[outcome, "approximate"][1].power.value if held else nan
    else:
        spread = sqrt(outlook.forecasts["large_sample"][outcome].null.design_effect)
        error = float(outlook.design.hypothesis.chances(np.zeros(()), spread=spread).either)
    return Measured(error, n=sys.maxsize)  # a formula has no Monte Carlo error
