"""From an estimate and its variance to a test."""

from math import erfc, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special.cython_special import stdtr  # the ufunc takes microseconds to call

from ..compiled import kernel
from .follow_up import Fit, FollowUp, Status

FEWEST_CLUSTERS = 3  # scores sum to zero, so with a cluster an arm both are zero
_VANISHED = 1e-12


class Estimate(NamedTuple):
    """The arm's coefficient, and the inverse of its model-based variance."""

    status: Status
    coef: float = nan
    information: float = nan


def two_sided(z: float) -> float:
    return erfc(abs(z) / sqrt(2))


def wald(coef: float, se: float, freedom: float = inf, null: float = 0.0) -> Fit:
    z = (coef - null) / se
    p = two_sided(z) if freedom == inf else 2 * stdtr(float(freedom), -abs(float(z)))
    return Fit(Status.OK, coef, se, z, p, nan, freedom)


def against(null: float, fit: Fit) -> Fit:
    """The same estimate, tested against another coefficient than 0."""
    if fit.status is not Status.OK:
        return fit
    return wald(fit.coef, fit.se, fit.freedom, null)._replace(variance=fit.variance)


def model_based(estimate: Estimate) -> Fit:
    if estimate.status is not Status.OK:
        return Fit(estimate.status)
    return wald(estimate.coef, 1 / sqrt(estimate.information))


def by_cluster(cluster: NDArray[np.int32], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """One sum for each cluster that has any, in the order of their codes."""
    return np.asarray(np.bincount(cluster, values)[np.bincount(cluster) > 0], np.float64)


def sandwich(estimate: Estimate, scores: NDArray[np.float64]) -> Fit:
    """Test with se = √(Σ score²) / information, from one score for each cluster with people."""
    return from_spread(estimate, _sum_of_squares(scores), scores.size)


def from_spread(estimate: Estimate, spread: float, clusters: int, freedom: float = inf) -> Fit:
    if clusters < FEWEST_CLUSTERS or spread < _VANISHED * estimate.information:
        return Fit(Status.TOO_FEW_CLUSTERS, estimate.coef)
    return wald(estimate.coef, sqrt(spread) / estimate.information, freedom)


def has_one_cluster_arm(data: FollowUp) -> bool:
    """Nothing then shows how that arm's clusters vary, as a sandwich or frailty test needs."""
    return not both_arms_span_clusters(data.arm, data.cluster)


def unless_one_cluster_arm(data: FollowUp, fit: Fit) -> Fit:
    """A sandwich's fit, or only its estimate."""
    invalid = fit.status is Status.OK and has_one_cluster_arm(data)
    return Fit(Status.ONE_CLUSTER_ARM, fit.coef) if invalid else fit


@kernel
def both_arms_span_clusters(arm: NDArray[np.int8], cluster: NDArray[np.int32]) -> bool:
    """Read from both ends, so that rows in order of arm are settled within a cluster or two."""
    control = intervention = -1
    spanning = 0  # a bit for each arm
    for front in range((arm.size + 1) // 2):
        for i in (front, arm.size - 1 - front):
            if arm[i]:
                spanning |= 2 * (0 <= intervention != cluster[i])
                intervention = cluster[i]
            else:
                spanning |= 1 * (0 <= control != cluster[i])
                control = cluster[i]
        if spanning == 3:
            return True
    return False


@kernel
def _sum_of_squares(values: NDArray[np.float64]) -> float:
    """Unlike a BLAS product, this rounds the same way on any number of threads."""
    total = 0.0
    for value in values:
        total += value * value
    return total
