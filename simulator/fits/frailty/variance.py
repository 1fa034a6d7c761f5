"""The frailty variance that maximises the integrated likelihood.

The likelihood's slope is a gain, penalty / θ², less the slope of the family's cost. The ratio of
the two is linear in θ when clusters are alike, so few steps find where it is 1.
"""

from contextlib import suppress
from math import inf, log, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Family, Floats
from ...compiled import kernel
from ..follow_up import Status
from .families import cost, cost_slope
from .information import information_at, solve_roughly
from .layout import Indices, Layout
from .likelihood import FitFailed, FrailtyPoint, evaluate
from .mode import Mode, covariances, find_mode, move_mode

LARGEST_VARIANCE = 100.0
_STEPS = 60
_FEW = 10
_UNEVEN = 0.8  # a CV of 0.5 in the clusters' expected events
_SECOND_START = 1.0
_DISTINCT = 1e-3  # in log-likelihood; peaks that differ by less are taken for the same
_LONGEST_LAST_STEP = 0.03  # of θ + resolution; a straight line misses by about its square / 8


class ProfileMaximum(NamedTuple):
    """The variance, the arm's coefficient and standard error there, and a mode close by."""

    variance: float
    coef: float
    se: float
    nearby: Mode


def resolution(layout: Layout) -> float:
    """Return the frailty variance that doubles the variance of a typical cluster's event count."""
    return layout.codes.size / layout.steps.row.size


def integrated_log_likelihood(layout: Layout, family: Family, mode: Mode) -> float:
    return float(mode.log_likelihood - cost(layout, family, mode))


def maximise(layout: Layout, family: Family, coefficient: float) -> ProfileMaximum:
    """Climb from a moment estimate, given a rough `coefficient` for the arm.

    Where a few large clusters agree and the small ones do not, there can be a peak at or near 0
    and a higher one beyond. So with few and uneven clusters, climb from a large variance too.
    """
    start = np.zeros(layout.codes.size + layout.units.size)
    start[layout.codes.size] = coefficient
    point = evaluate(layout, start)
    if layout.units.size > 1:  # a step towards Cox's fit, lest covariates pass for frailty
        rigid = np.full(layout.codes.size, 1 / _floor(layout))
        step = _rough_step(layout, point, rigid)[rigid.size :]
        start[rigid.size :] += step / max(1.0, np.abs(step).max())
        point = evaluate(layout, start)
    expected = point.cluster_expected

    def climb_from(variance: float) -> ProfileMaximum:
        shrunk = _with_shrunk_effects(start, layout.cluster_events, expected, variance)
        return _climb(layout, family, find_mode(layout, family, variance, shrunk))

    best = climb_from(
        _moment_estimate(layout.group, layout.cluster_events, expected, _floor(layout))
    )
    effective = layout.steps.row.size**2 / expected.dot(expected)  # clusters / (1 + CV²)
    if best.variance < _SECOND_START and effective < min(_FEW, _UNEVEN * expected.size):
        with suppress(FitFailed):
            other = climb_from(_SECOND_START)
            heights = [integrated_log_likelihood(layout, family, m.nearby) for m in (best, other)]
            if heights[1] > heights[0] + _DISTINCT:
                return other
    return best


def _floor(layout: Layout) -> float:
    """Return the least variance at which a mode is found. 0 is reached along the tangent."""
    return 1e-4 * min(resolution(layout), 1.0)


def _climb(layout: Layout, family: Family, mode: Mode) -> ProfileMaximum:
    """Use the secant method, guarded by bisection."""
    unit, floor = resolution(layout), _floor(layout)
    low, high = 0.0, inf
    before: tuple[float, float] | None = None
    for _ in range(_STEPS):
        variance, scale = mode.variance, mode.variance + unit
        penalty = max(mode.penalty, 1e-100)
        ratio = cost_slope(layout, family, mode, 1e-7 * scale) * variance**2 / penalty
        if ratio >= 1 and variance == floor:
            return _extrapolate(layout, family, mode, 0.0)
        low, high = (variance, high) if ratio < 1 else (low, variance)
        if low == LARGEST_VARIANCE:
            break

        if before is None:
            slope, doubt = _first_slope(layout, mode, penalty, ratio)
        else:
            slope = (ratio - before[1]) / (variance - before[0])
            doubt = abs(variance - before[0]) / scale
        target = max(variance + (1 - ratio) / slope, 0.0) if slope > 0 else nan
        if not low <= target <= high:
            middle = sqrt((low + unit) * (high + unit)) - unit if low > 0 else 0.0
            target, doubt = middle, 1.0
        target = min(max(target, scale / 2 - unit), 3 * scale - unit)  # so as not to leap a peak
        step = abs(target - variance)
        tolerance = min(1e-3 * scale, 2e-4 * (1 + variance))
        if step < _LONGEST_LAST_STEP * scale and step * (doubt + step / scale) < tolerance:
            return _extrapolate(layout, family, mode, target)
        before = variance, ratio
        mode = move_mode(layout, family, mode, min(max(target, floor), LARGEST_VARIANCE))
    raise FitFailed(Status.NOT_CONVERGED)


@kernel
def _rough_step(layout: Layout, point: FrailtyPoint, curvature: Floats) -> Floats:
    return solve_roughly(information_at(layout, point, curvature), point.score)


@kernel
def _with_shrunk_effects(
    start: Floats, events: Floats, expected: Floats, variance: float
) -> Floats:
    parameters = start.copy()
    for j in range(events.size):
        parameters[j] = log((1 + variance * events[j]) / (1 + variance * expected[j]))
    return parameters


@kernel
def _moment_estimate(group: Indices, events: Floats, expected: Floats, floor: float) -> float:
    """Guess the variance, taking the clusters' counts of events as mixed Poisson."""
    whole, variance = np.zeros(group.size), 0.0
    for j in range(group.size):
        whole[group[j]] += expected[j]
    for _ in range(2):
        excess = slope = 0.0
        for j in range(group.size):
            own, error = expected[j], events[j] - expected[j]
            poisson, spread = own * (1 - own / whole[group[j]]), 1 + variance * own
            excess += (error * error - poisson) / (spread * spread)
            slope += poisson * own / (spread * spread)
        variance = min(max(excess / slope, floor), 2.0)
    return variance


def _first_slope(layout: Layout, mode: Mode, penalty: float, ratio: float) -> tuple[float, float]:
    """Return the ratio's slope, and a rough bound on its relative error.

    The gain's part is exact. The cost's part takes the clusters as independent normal estimates,
    which is the less true the fewer clusters a stratum has, and the fewer events a cluster has.
    """
    growth = mode.penalty_slope / penalty - 2 / mode.variance
    precision, strata = _precision_and_strata(
        mode.point.cluster_expected, mode.variance, layout.steps.strata
    )
    return ratio * (-growth - precision), strata / layout.codes.size + resolution(layout)


@kernel
def _precision_and_strata(
    expected: Floats, variance: float, first_rows: NDArray[np.int64]
) -> tuple[float, int]:
    """The clusters' mean precision, weighted by itself; and the number of strata with events."""
    total, squares, strata = 0.0, 0.0, 0
    for own in expected:
        precision = own / (1 + variance * own)
        total, squares = total + precision, squares + precision * precision
    for s in range(first_rows.size - 1):
        strata += first_rows[s + 1] > first_rows[s]
    return squares / total, strata


def _extrapolate(layout: Layout, family: Family, mode: Mode, variance: float) -> ProfileMaximum:
    """Take the last, short step along the tangent, which saves finding one more mode."""
    step, arm = variance - mode.variance, layout.codes.size
    parameters, column = mode.parameters + step * mode.tangent, covariances(layout, mode, 0)
    # The arm's variance is nearly linear in the inverses of the penalty's curvatures.
    change: Floats | float = step
    if family == "gamma":
        change = variance / np.exp(parameters[:arm]) - mode.variance / np.exp(mode.parameters[:arm])
    pulls = column[:arm] * mode.information.curvature
    se = np.sqrt(column[arm] + pulls.dot(change * pulls))
    return ProfileMaximum(float(variance), float(parameters[arm]), float(se), mode)
