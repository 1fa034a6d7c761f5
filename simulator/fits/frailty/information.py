"""The information matrix of the penalised likelihood, and ways to solve with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ....analytic.trial import Floats
from ...compiled import kernel
from ..follow_up import Status
from .layout import Layout, ones, sum_by
from .likelihood import FitFailed, Point, Solver, cluster_overlap, coefficient_information

FULL_INFORMATION_CLUSTERS = 300


class Information(NamedTuple):
    """`solve` multiplies by the inverse.

    `log_determinant` gives that of the clusters' block, less that of the penalty's share of it.
    """

    solve: Solver
    log_determinant: Callable[[], float]


def is_sparse(layout: Layout) -> bool:
    return layout.codes.size > FULL_INFORMATION_CLUSTERS


def information(layout: Layout, point: Point, curvature: Floats) -> Information:
    """`curvature` is the penalty's second derivative, which adds to the clusters' diagonal."""
    if is_sparse(layout):
        from . import sparse  # slow to import

        return Information(
            sparse.iterative_solver(layout, point, curvature),
            lambda: sparse.log_determinant(layout, point, curvature),
        )
    clusters = curvature.size
    rows = coefficient_information(layout, point)
    matrix = np.empty((rows.shape[1], rows.shape[1]), order="F")
    overlap = cluster_overlap(layout, point, full=True)
    _fill_columns(overlap, point.cluster_expected, curvature, rows, matrix.T)
    factor = _cholesky(matrix)
    return Information(
        lambda vector: dpotrs(factor, vector, lower=1)[0],
        lambda: np.log(factor.diagonal()[:clusters] ** 2 / curvature).sum(),
    )


def rough_solver(layout: Layout, point: Point, curvature: Floats) -> Solver:
    """Solve as if the baseline hazard were known but for a constant: cheap, and good for a start.

    The constant is one more coefficient. The clusters' block is then diagonal, and is eliminated.
    """
    columns = np.concatenate((layout.design, ones(point.risk.size)[None]))
    weighted = columns * point.expected
    cross = np.array([sum_by(layout.cluster, column) for column in weighted])
    diagonal = cross[-1] + curvature
    factor = _cholesky(weighted @ columns.T - cross / diagonal @ cross.T)

    def solve(vector: Floats) -> Floats:
        effects = vector[: diagonal.size] / diagonal
        remainder = -cross.dot(effects)
        remainder[:-1] += vector[diagonal.size :]
        coefficients = dpotrs(factor, remainder, lower=1)[0]
        return np.concatenate((effects - coefficients.dot(cross) / diagonal, coefficients[:-1]))

    return solve


@kernel
def _fill_columns(
    overlap: Floats, expected: Floats, curvature: Floats, rows: Floats, columns: Floats
) -> None:
    """Put the matrix together from its diagonal down, which is all that its factors read."""
    clusters = expected.size
    for j in range(clusters):
        for k in range(np.uint64(j), np.uint64(clusters)):
            columns[j, k] = -(overlap[j, k] + overlap[k, j])
        columns[j, j] = columns[j, j] + expected[j] + curvature[j]
    for r in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            columns[j, clusters + r] = rows[r, j]


def _cholesky(matrix: Floats) -> Floats:
    factor, failed = dpotrf(matrix, lower=1, clean=0, overwrite_a=1)
    if failed:
        raise FitFailed(Status.NOT_CONVERGED)
    return np.asarray(factor, np.float64)
