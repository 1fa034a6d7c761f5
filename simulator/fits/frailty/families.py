"""What differs between lognormal and gamma frailty.

With θ the variance, each family's integrated log-likelihood is

    partial log-likelihood − penalty / θ − cost(θ), at the mode.

So its derivative is penalty / θ² − cost′(θ), and it equals Cox's log-likelihood at θ = 0.
"""

import numpy as np

from ....analytic.trial import Family, Floats
from .determinant import log_determinant, log_determinant_slope
from .layout import Layout, ones
from .mode import Mode


class Lognormal:
    """The cost is Laplace's: half of log det(I + θA), with A the clusters' information."""

    def penalty(self, effects: Floats) -> float:
        return float(effects.dot(effects)) / 2

    def gradient(self, effects: Floats) -> Floats:
        return effects

    def curvature(self, effects: Floats) -> Floats:
        return ones(effects.size)

    def cost(self, layout: Layout, mode: Mode) -> float:
        return log_determinant(layout, mode) / 2

    def cost_slope(self, layout: Layout, mode: Mode, nudge: float) -> float:
        return log_determinant_slope(layout, mode, nudge) / 2


class Gamma:
    """The cost is exact, and depends only on each cluster's number of events, d.

    It is Σ (1/θ + d) ln(1 + dθ) − d − Σ ln(1 + mθ) for m from 0 to d − 1. This is the usual form
    with its gamma functions written out, which keeps its digits as θ goes to 0.
    """

    def penalty(self, effects: Floats) -> float:
        return float((np.expm1(effects) - effects).sum())

    def gradient(self, effects: Floats) -> Floats:
        return np.expm1(effects)

    def curvature(self, effects: Floats) -> Floats:
        return np.exp(effects)

    def cost(self, layout: Layout, mode: Mode) -> float:
        events, variance = layout.cluster_events, mode.variance
        at_most = np.bincount(events.astype(np.intp)).cumsum()
        with_more = events.size - at_most  # clusters with more than m events
        whole = (1 / variance + events) * np.log1p(events * variance) - events
        return float(whole.sum() - with_more @ np.log1p(np.arange(with_more.size) * variance))

    def cost_slope(self, layout: Layout, mode: Mode, nudge: float) -> float:
        nudged = mode._replace(variance=mode.variance + nudge)
        return (self.cost(layout, nudged) - self.cost(layout, mode)) / nudge


Distribution = Lognormal | Gamma
FAMILIES: dict[Family, Distribution] = {"lognormal": Lognormal(), "gamma": Gamma()}
