"""Laplace's term: the log determinant of the clusters' information, less that of the penalty's."""

from math import log

import numpy as np
from scipy.linalg.lapack import dpotrf

from ....analytic.trial import Floats
from ...compiled import kernel
from ..follow_up import Status
from ..risk_sets import NO_FLOATS
from .layout import Indices, Layout
from .likelihood import FitFailed, FrailtyPoint, evaluate
from .mode import Mode
from .pairs import overlap

FULL_INFORMATION_CLUSTERS = 300
_FEW = 30  # clusters, whose matrix costs little more than its diagonal
_NEGLIGIBLE = 5e-5


def is_sparse(layout: Layout) -> bool:
    return layout.codes.size > FULL_INFORMATION_CLUSTERS


def log_determinant(layout: Layout, mode: Mode) -> float:
    if layout.codes.size > _FEW or is_sparse(layout):
        value, _, error = _from_diagonal(layout, mode.point, mode.variance)
        if error < _NEGLIGIBLE or is_sparse(layout):
            return value
    return _in_full(layout, mode.point, mode.variance)


def log_determinant_slope(layout: Layout, mode: Mode, nudge: float) -> float:
    """By the variance, as the mode follows it. `nudge` is a step for a finite difference."""
    point, variance, clusters = mode.point, mode.variance, layout.codes.size
    if clusters > _FEW or is_sparse(layout):
        # At every mode, a cluster's expected events are its events less its effect / variance.
        growth = (mode.parameters[:clusters] / variance - mode.tangent[:clusters]) / variance
        value, slope, error = _from_diagonal(layout, point, variance, growth)
        if error < _NEGLIGIBLE:
            return slope
    nudged = evaluate(layout, point.parameters + nudge * mode.tangent), variance + nudge
    if is_sparse(layout):
        return (_from_diagonal(layout, *nudged)[0] - value) / nudge
    return (_in_full(layout, *nudged) - _in_full(layout, point, variance)) / nudge


def _in_full(layout: Layout, point: FrailtyPoint, variance: float) -> float:
    halves = overlap(layout, point, True)[:, : layout.codes.size]
    block = np.diag(point.cluster_expected + 1 / variance) - halves - halves.T
    factor, failed = dpotrf(block.T, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise FitFailed(Status.NOT_CONVERGED)
    return float(np.log(factor.diagonal() ** 2 * variance).sum())


def _from_diagonal(
    layout: Layout, point: FrailtyPoint, variance: float, growth: Floats | None = None
) -> tuple[float, float, float]:
    """Take each group's block as diag(w) − w w' / Σw, with w chosen to give the true diagonal.

    That is exact while the clusters keep their shares of the risk sets, and right to first order
    in the shares' drift. Return the value; its slope, if each w grows in step with its cluster's
    expected events, whose slope is `growth`; and the size of the second-order term.
    """
    halves, growth = overlap(layout, point, False), NO_FLOATS if growth is None else growth
    return _sum_groups(layout.group, point.cluster_expected, halves, growth, variance)


@kernel
def _sum_groups(
    group: Indices, expected: Floats, halves: Floats, growth: Floats, variance: float
) -> tuple[float, float, float]:
    whole, drift, total, total_slope, shift, shift_slope = 0, 1, 2, 3, 4, 5
    sums = np.zeros((6, group.size))
    for j in range(group.size):
        sums[whole, group[j]] += expected[j]
    value = slope = error = 0.0
    for j in range(group.size):
        g, own = group[j], expected[j]
        diagonal, others = own - 2 * halves[j, 0], 1 - own / sums[whole, g]
        sums[drift, g] += (own * others - diagonal) / (own + 1 / variance)
        if diagonal > 1e-9 * own:  # else alone in its risk sets
            weight = diagonal / others
            inflation, weight_slope = (
                1 + variance * weight,
                weight * growth[j] / own if growth.size else 0.0,
            )
            value += log(inflation)
            slope += (weight + variance * weight_slope) / inflation
            sums[total, g] += weight
            sums[total_slope, g] += weight_slope
            sums[shift, g] += weight / inflation
            sums[shift_slope, g] += (weight_slope - weight * weight) / (inflation * inflation)
    for g in range(group.size):
        error += sums[drift, g] * sums[drift, g] / 2
        if sums[total, g] > 0:
            value += log(sums[shift, g] / sums[total, g])
            slope += sums[shift_slope, g] / sums[shift, g] - sums[total_slope, g] / sums[total, g]
    return value, slope, error
