"""Whether a simulated figure agrees with its large-sample value, and when that can be judged."""

from math import isnan, sqrt

from ....analytic.trial import Trial
from ....simulator.monte_carlo import Measured

MCSES = 4
ENOUGH_CLUSTERS = 60
_ENOUGH_EVENTS = 200
_ENOUGH_REPLICATES = 30
_MOST_FRAILTY = 0.3
_ROUNDING = 1e-7
# What a finite trial may add to the Monte Carlo error. Counts and their ratios get nothing.
_ALLOWANCES = {"H_eff": 0.003, "design_effect": 0.03, "power_logrank": 0.01, "power_robust": 0.03}

RULE = (
    f"Agreement is within {MCSES} MCSE, plus an allowance for finite trials: 0.003 for H_eff, 3% "
    "for the design effect, 0.01 for log-rank power and 0.03 for robust power."
)


def why_not_judged(trial: Trial, quantity: str, events: float, simulated: Measured) -> str | None:
    """`events` is the number expected under the definition at hand."""
    clusters = trial.design.clusters.effective_count
    if simulated.n < _ENOUGH_REPLICATES:
        return f"fewer than {_ENOUGH_REPLICATES} replicates give no reliable MCSE"
    if isnan(simulated.value):
        return "the simulated trials had too few events to estimate it"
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
        return "the month of the close is random, so the large-sample value is approximate"
    elif 0 < events * simulated.n < _ENOUGH_EVENTS:
        return "all the replicates together have too few events"
    return None


def agrees(quantity: str, expected: float, simulated: Measured) -> bool:
    allowance, mcse = _ALLOWANCES.get(quantity, 0.0), simulated.mcse
    if quantity == "design_effect":
        allowance *= expected
    if quantity.startswith("power") and not mcse:  # every replicate rejected, or none did
        mcse = sqrt(max(expected * (1 - expected), 0) / simulated.n)
    return abs(simulated.value - expected) <= MCSES * mcse + allowance + _ROUNDING
