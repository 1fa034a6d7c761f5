"""Solve with the information matrix of the penalised likelihood, which is never formed.

Were each cluster's share of its risk sets constant, the baseline would act as one intercept for
each group of clusters, and the clusters' block would be a diagonal less rank one a group. That
rough matrix is cheap to invert, and close enough that conjugate gradients need a step or two.
"""

from math import nan, sqrt

import numpy as np

from ....analytic.trial import Floats
from ...compiled import kernel
from ..follow_up import Status
from .layout import Codes, Layout
from .likelihood import FitFailed, FrailtyPoint, information_times

_STEPS = 500
_TOLERANCE = 1e-6  # on the residual's squared length, as a share of that at the start
# The last rows of the factors: the diagonal's inverse, the vectors of rank one, and their divisors.
_INVERSE, _SHARED, _SLACK = -1, -2, -3


class Information:
    """`curvature` is the penalty's second derivative, which adds to the clusters' diagonal."""

    def __init__(self, layout: Layout, point: FrailtyPoint, curvature: Floats) -> None:
        self.layout, self.point, self.curvature = layout, point, curvature
        columns, clusters = layout.units.size, curvature.size
        self._factors = np.zeros((2 * columns + 3, clusters)), np.zeros((columns, columns))
        by_cluster = layout.group, point.cluster_expected, curvature
        _factorise(layout.cluster, layout.design, point.expected, *by_cluster, *self._factors)

    def solve_roughly(self, right: Floats) -> Floats:
        solution = np.zeros(right.size + self.curvature.size)
        _solve_roughly(self.layout.group, *self._factors, right, solution)
        return solution[: right.size]

    def solve(self, right: Floats) -> Floats:
        """Use conjugate gradients."""
        solution, residual, direction = np.zeros(right.size), right, self.solve_roughly(right)
        size = float(direction.dot(right))
        if size == 0:
            return solution
        goal, clusters = _TOLERANCE * size, self.curvature.size
        for _ in range(_STEPS):
            product = information_times(self.layout, self.point, direction)
            product[:clusters] += self.curvature * direction[:clusters]
            if not (along := float(direction.dot(product))) > 0 < size:
                break
            solution += size / along * direction
            residual = residual - size / along * product
            rough, before = self.solve_roughly(residual), size
            if (size := float(rough.dot(residual))) <= goal:
                return solution + rough
            direction = rough + size / before * direction
        raise FitFailed(Status.NOT_CONVERGED)


@kernel
def _factorise(
    cluster: Codes,
    design: Floats,
    expected: Floats,
    group: Codes,
    own: Floats,
    curvature: Floats,
    rows: Floats,
    left: Floats,
) -> None:
    """Eliminate the clusters and the groups' intercepts from the rough matrix.

    Row k of `rows` becomes column k's regression on the clusters, and `left` the inverse of what
    that leaves of the columns' block. The rows that follow hold the regression's intercepts.
    """
    columns = design.shape[0]
    for j in range(own.size):
        rows[_INVERSE, j] = 1 / (own[j] + curvature[j])
        rows[_SLACK, group[j]] += own[j] * curvature[j] * rows[_INVERSE, j]
    for k in range(columns):
        intercept = columns + k
        for c in range(cluster.size):
            j = cluster[c]
            part = expected[c] * design[k, c] * rows[_INVERSE, j]
            rows[k, j] += part
            rows[intercept, group[j]] += part * curvature[j] / rows[_SLACK, group[j]]
        for j in range(own.size):
            rows[_SHARED, j] = own[j] * rows[_INVERSE, j] / sqrt(rows[_SLACK, group[j]])
            rows[k, j] -= own[j] * rows[_INVERSE, j] * rows[intercept, group[j]]
        for c in range(cluster.size):
            residual = design[k, c] - rows[k, cluster[c]] - rows[intercept, group[cluster[c]]]
            for m in range(columns):
                left[k, m] += expected[c] * residual * design[m, c]
    for k in range(columns):  # Gauss-Jordan, in place
        pivot = left[k, k] if left[k, k] > 0 else nan
        for cell in range(columns * columns):
            row, m = divmod(cell, columns)
            if row != k != m:
                left[row, m] -= left[row, k] * left[k, m] / pivot
        for m in range(columns):
            left[k, m], left[m, k] = left[k, m] / pivot, -left[m, k] / pivot
        left[k, k] = 1 / pivot


@kernel
def _solve_roughly(
    group: Codes, rows: Floats, left: Floats, right: Floats, solution: Floats
) -> None:
    """`solution` starts as zeros, with room at its end for a sum for each group."""
    columns, clusters = left.shape[0], group.size
    for k in range(columns):
        remainder = right[clusters + k]
        for j in range(clusters):
            remainder -= rows[k, j] * right[j]
        for m in range(columns):
            solution[clusters + m] += left[m, k] * remainder
    for j in range(clusters):
        solution[right.size + group[j]] += rows[_SHARED, j] * right[j]
    for j in range(clusters):
        own = rows[_INVERSE, j] * right[j] + rows[_SHARED, j] * solution[right.size + group[j]]
        for k in range(columns):
            own -= rows[k, j] * solution[clusters + k]
        solution[j] = own
