"""Whether simulated figures agree with their large-sample values, and what follows from that."""

from collections.abc import Sequence
from math import isnan, sqrt

import pandas as pd

from ....analytic.large_sample.periods import MOST_HAZARDS
from ....analytic.trial import Trial
from ....simulator.monte_carlo import Measured
from ...output.numbers import DASH

MCSES = 4
ENOUGH_CLUSTERS = 60
_ENOUGH_EVENTS = 200
_ENOUGH_REPLICATES = 30
_MOST_FRAILTY = 0.3
_ROUNDING = 1e-7
# What a finite trial may add to the Monte Carlo error. Counts and their ratios get nothing.
_ALLOWANCES = {"H_eff": 0.003, "design_effect": 0.03, "power_logrank": 0.01, "power_robust": 0.03}
_NOT_COUNTED = ("H_eff", "design_effect")

RULE = (
    f"Agreement is within {MCSES} MCSE, plus an allowance for finite trials: 0.003 for the hazard "
    "ratio, 3% for the design effect, 0.01 for log-rank power and 0.03 for robust power."
)


def why_not_judged(trial: Trial, quantity: str, events: float, simulated: Measured) -> str | None:
    """`events` is the number expected under the definition at hand."""
    clusters = trial.design.clusters.effective_count
    if simulated.n < _ENOUGH_REPLICATES:
        return f"fewer than {_ENOUGH_REPLICATES} replicates give no reliable MCSE"
    if isnan(simulated.value):
        return "the simulated trials had too few events to estimate it"
    if not trial.design.schedule.is_parallel and (
        quantity in _ALLOWANCES or len(set(trial.design.clusters.hazard)) > MOST_HAZARDS
    ):
        return "the formula for a trial in periods is approximate"
    if quantity in _ALLOWANCES:
        if events < _ENOUGH_EVENTS:
            return f"large-sample theory needs {_ENOUGH_EVENTS} events, not {events:.0f}"
        if clusters < ENOUGH_CLUSTERS:
            return (
                f"large-sample theory needs {ENOUGH_CLUSTERS} clusters after dividing by "
                f"1 + CV², not {int(clusters)}"
            )
        if trial.rates.frailty_variance > _MOST_FRAILTY:
            return f"large-sample theory needs a frailty variance of at most {_MOST_FRAILTY}"
    elif trial.design.close_at_events and quantity.startswith(("events", "duration")):
        return "the time of the close is random, so the large-sample value is approximate"
    elif 0 < events * simulated.n < _ENOUGH_EVENTS:
        return "all the replicates together have too few events"
    return None


def agrees(quantity: str, expected: float, simulated: Measured) -> bool:
    """A rare count's own MCSE is too small, or 0. So, as in Wilson's interval, the error is that
    of the count expected: each event that is missing adds its `grain` squared to the variance.
    """
    gap, allowance = abs(simulated.value - expected), _ALLOWANCES.get(quantity, 0.0)
    if quantity == "design_effect":
        allowance *= expected
    missing = 0.0 if quantity in _NOT_COUNTED else gap * simulated.grain
    return gap <= MCSES * sqrt(simulated.mcse**2 + missing) + allowance + _ROUNDING


def misses(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows disagree with their large-sample value. One that is not judged does not."""
    return ~rows["agrees"].astype("boolean").fillna(True).astype(bool)


def has_passed(rows: pd.DataFrame) -> bool:
    return not misses(rows).any()


def verdict_shown(agrees: bool | None) -> str:
    return DASH if pd.isna(agrees) else "yes" if agrees else "NO"


def verdict(rows: pd.DataFrame, faults: Sequence[str]) -> str:
    """`rows` have the column `agrees`. Each of `faults` is a clause that says what failed."""
    if faults:
        return (
            f"VALIDATION FAILED: {'; and '.join(faults)}. Do not rely on this run. If another seed "
            "fails too, report it as a bug."
        )
    if judged := int(rows["agrees"].notna().sum()):
        return (
            f"The simulator passes its check: every figure that can be judged ({judged:,} of them) "
            "agrees with its large-sample value."
        )
    return "The simulator was not checked: no figure of this run can be judged."
