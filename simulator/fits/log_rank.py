"""The log-rank test, which ignores clusters."""

from math import nan, sqrt

from ...analytic.trial import Floats
from ..compiled import kernel
from .follow_up import Fit, Status
from .risk_sets import RiskSets
from .wald import two_sided


def log_rank(sets: RiskSets) -> Fit:
    """z = (O − E) / √V over all strata, with O and E the intervention arm's events.

    V is the hypergeometric variance, which allows for ties.
    """
    if not sets.time.size:
        return Fit(Status.NO_EVENTS)
    excess, variance = _excess_and_variance(sets.events, sets.at_risk)
    if variance <= 0:
        return Fit(Status.NO_INFORMATION)
    z = excess / sqrt(variance)
    return Fit(Status.OK, nan, nan, z, two_sided(z))


@kernel
def _excess_and_variance(events: Floats, at_risk: Floats) -> tuple[float, float]:
    excess = variance = 0.0
    for k in range(events.shape[1]):
        tied, people = events[0, k] + events[1, k], at_risk[0, k] + at_risk[1, k]
        share = at_risk[1, k] / people
        excess += events[1, k] - tied * share
        spread = share * (1 - share)
        if tied > 1:
            spread *= tied * (people - tied) / (people - 1)
        variance += spread
    return excess, variance
