"""What differs between lognormal and gamma frailty, beside the penalty.

With θ the variance, each family's integrated log-likelihood is

    partial log-likelihood − penalty / θ − cost(θ), at the mode.

So its derivative is penalty / θ² − cost′(θ), and it equals Cox's log-likelihood at θ = 0.
The lognormal's cost is Laplace's: half of log det(I + θA), with A the clusters' information.
"""

import numpy as np

from ....analytic.trial import Family, Floats
from .determinant import log_determinant, log_determinant_slope
from .layout import Layout
from .mode import Mode


def cost(layout: Layout, family: Family, mode: Mode) -> float:
    if family == "lognormal":
        return log_determinant(layout, mode) / 2
    return _gamma_cost(layout.cluster_events, mode.variance)


def cost_slope(layout: Layout, family: Family, mode: Mode, nudge: float) -> float:
    """`nudge` is a step for a finite difference."""
    if family == "lognormal":
        return log_determinant_slope(layout, mode, nudge) / 2
    events, variance = layout.cluster_events, mode.variance
    return (_gamma_cost(events, variance + nudge) - _gamma_cost(events, variance)) / nudge


def _gamma_cost(events: Floats, variance: float) -> float:
    """It is exact, and depends only on each cluster's number of events, d.

    It is Σ (1/θ + d) ln(1 + dθ) − d − Σ ln(1 + mθ) for m from 0 to d − 1. This is the usual form
    with its gamma functions written out, which keeps its digits as θ goes to 0.
    """
    at_most = np.bincount(events.astype(np.intp)).cumsum()
    with_more = events.size - at_most  # clusters with more than m events
    whole = (1 / variance + events) * np.log1p(events * variance) - events
    return float(whole.sum() - with_more @ np.log1p(np.arange(with_more.size) * variance))
