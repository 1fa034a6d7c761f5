"""The information matrix of the penalised likelihood: factorised in full, or never formed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from ....analytic.trial import Floats
from ...compiled import lean_kernel
from ..follow_up import Status
from .layout import Layout, cluster_by_person, sum_by
from .likelihood import Point, cluster_overlap, coefficient_information, information_times

FULL_INFORMATION_CLUSTERS = 300
Solver = Callable[[Floats], Floats]


class FitFailed(Exception):
    """Ends a fit early. Callers outside this package see only its status."""

    def __init__(self, status: Status) -> None:
        self.status = status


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
        return Information(
            _iterative_solver(layout, point, curvature),
            lambda: _sparse_log_determinant(layout, point, curvature),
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
    columns = np.concatenate((layout.design, np.ones((1, point.risk.size))))
    weighted = columns * point.expected
    cross = np.array([sum_by(layout.cluster, column) for column in weighted])
    diagonal = cross[-1] + curvature
    factor = _cholesky(weighted @ columns.T - cross / diagonal @ cross.T)

    def solve(vector: Floats) -> Floats:
        effects = vector[: diagonal.size] / diagonal
        remainder = -(cross @ effects)
        remainder[:-1] += vector[diagonal.size :]
        coefficients = dpotrs(factor, remainder, lower=1)[0]
        return np.concatenate((effects - coefficients @ cross / diagonal, coefficients[:-1]))

    return solve


@lean_kernel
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


def _iterative_solver(layout: Layout, point: Point, curvature: Floats) -> Solver:
    """Solve by conjugate gradients, after scaling the diagonal to about 1."""
    diagonal = point.cluster_expected + curvature, layout.design**2 @ point.expected
    scale = np.concatenate(diagonal) ** -0.5

    def multiply(vector: Floats) -> Floats:
        direction = scale * vector
        product = information_times(layout, point, direction)
        product[: curvature.size] += curvature * direction[: curvature.size]
        return scale * product

    def solve(vector: Floats) -> Floats:
        matrix = LinearOperator((scale.size, scale.size), multiply, dtype=np.float64)
        solution, failed = cg(matrix, scale * vector, rtol=1e-7, maxiter=500)
        if failed:
            raise FitFailed(Status.NOT_CONVERGED)
        return scale * solution

    return solve


def _sparse_log_determinant(layout: Layout, point: Point, curvature: Floats) -> float:
    """Approximate the block, in each group of clusters that share risk sets, from its diagonal a.

    The stand-in is c (diag(a) − a a' / Σa), with c chosen to keep the trace. Like the true block
    it gives no information on a shift of the whole group, which matters when strata are small.
    """
    diagonal = point.cluster_expected - 2 * cluster_overlap(layout, point, full=False)[:, 0]
    informed = diagonal > 1e-9 * point.cluster_expected  # else alone in its risk sets
    own, penalty = diagonal[informed], curvature[informed]
    group = np.unique(_groups(layout)[informed], return_inverse=True)[1]
    share = own / sum_by(group, own)[group]
    inflation = 1 + own / penalty / sum_by(group, share * (1 - share))[group]
    shifts = sum_by(group, share / inflation)
    return float(np.log(inflation).sum() + np.log(shifts).sum())


def _groups(layout: Layout) -> NDArray[np.int32]:
    """Label the clusters, alike where a chain of shared strata links them."""
    order, clusters = layout.order, layout.codes.size
    strata = order.first.size - 1
    if strata == 1:
        return np.zeros(clusters, np.int32)
    stratum = np.repeat(clusters + np.arange(strata), np.diff(order.start[2 * order.first]))
    links = (np.ones(stratum.size), (cluster_by_person(layout), stratum))
    graph = coo_array(links, shape=(clusters + strata, clusters + strata))
    return connected_components(graph, directed=False)[1][:clusters]
