"""The table that sets the three answers side by side."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from ....analytic.trial import DEFINITIONS
from ....simulator.monte_carlo import Measured
from ...inputs.scenario import Scenario
from .agreement import agrees, why_not_judged
from .expected import LABELS, Expected, expected_values
from .simulated import simulated_values

_NOT_FITTED = "the analysis was not run"
_ONLY_SIMULATED = "no formula gives it"


def comparison_table(
    scenario: Scenario, replicates: pd.DataFrame | None, analyses: tuple[str, ...]
) -> pd.DataFrame:
    """One row a definition and quantity. Where `agrees` is null, `reason` says why.

    `n` replicates are behind each simulated figure, and `failed` of its fits gave no answer.
    """
    table = pd.DataFrame(_rows(scenario, replicates, analyses))
    return table.astype({"agrees": "boolean"})


def has_passed(table: pd.DataFrame) -> bool:
    return bool(table["agrees"].all(skipna=True))


def _rows(
    scenario: Scenario, replicates: pd.DataFrame | None, analyses: tuple[str, ...]
) -> Iterator[dict[str, object]]:
    trial, expected = scenario.to_trial(), expected_values(scenario)
    simulated = {}
    if replicates is not None:
        simulated = simulated_values(replicates, analyses, trial.design.alpha)
    for definition in DEFINITIONS:
        events = sum(
            expected[definition, f"events_{arm}"].large_sample
            for arm in ("control", "intervention")
        )
        listed = [q for q in LABELS if (definition, q) in expected or q == "power_frailty"]
        further = [q for d, q in simulated if d == definition and q.startswith(("power", "H_"))]
        for quantity in dict.fromkeys(listed + further):
            value = expected.get((definition, quantity), Expected(reason=_ONLY_SIMULATED))
            measured, failed = simulated.get((definition, quantity), (Measured(), 0))
            reason = value.reason
            if reason in (None, _ONLY_SIMULATED) and (definition, quantity) not in simulated:
                reason = _NOT_FITTED
            elif reason is None and isnan(value.large_sample):
                reason = "it is undefined for this scenario"
            reason = reason or why_not_judged(trial, quantity, events, measured)
            yield {
                "definition": definition,
                "quantity": quantity,
                "paper": value.paper,
                "large_sample": value.large_sample,
                "simulated": measured.value,
                "mcse": measured.mcse,
                "agrees": None if reason else agrees(quantity, value.large_sample, measured),
                "n": measured.n,
                "failed": failed,
                "reason": reason,
            }
