"""The integrated likelihood as a function of the frailty variance, and the interval it gives."""

from math import inf

from scipy.special import chdtri

from ....analytic.trial import Family
from .layout import Layout
from .mode import Mode, move_mode
from .variance import LARGEST_VARIANCE, integrated_log_likelihood, resolution


def mode_at(layout: Layout, family: Family, nearby: Mode, variance: float) -> Mode:
    """Allow a variance of 0 too, where the fit is Cox's to about ten digits."""
    return move_mode(layout, family, nearby, max(variance, 1e-11 * resolution(layout)))


def profile_interval(
    layout: Layout, family: Family, best: Mode, level: float
) -> tuple[float, float]:
    """Return the variances that a likelihood-ratio test on one degree of freedom just accepts."""
    from scipy.optimize import brentq  # slow to import, and of no use to a simulation's workers

    peak, drop = integrated_log_likelihood(layout, family, best), chdtri(1, 1 - level) / 2
    unit = resolution(layout)

    def margin(variance: float) -> float:
        if variance == best.variance:
            return float(drop)
        mode = mode_at(layout, family, best, variance)
        return float(integrated_log_likelihood(layout, family, mode) - peak + drop)

    def crossing(inside: float, outside: float) -> float:
        return float(brentq(margin, inside, outside, xtol=1e-6 * unit, rtol=1e-5))

    low = crossing(best.variance, 0.0) if margin(0.0) < 0 else 0.0
    inside = best.variance
    while inside < LARGEST_VARIANCE:
        outside = min(2 * inside + unit, LARGEST_VARIANCE)
        if margin(outside) < 0:
            return low, crossing(inside, outside)
        inside = outside
    return low, inf
