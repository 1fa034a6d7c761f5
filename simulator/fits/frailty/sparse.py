"""The information matrix of many clusters, which is never formed."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from ....analytic.trial import Floats
from ..follow_up import Status
from .layout import Layout, cluster_by_person, sum_by
from .likelihood import FitFailed, Point, Solver, cluster_overlap, information_times


def iterative_solver(layout: Layout, point: Point, curvature: Floats) -> Solver:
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


def log_determinant(layout: Layout, point: Point, curvature: Floats) -> float:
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
