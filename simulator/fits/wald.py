"""From an estimate and its variance to a test."""

from math import erfc, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from ..compiled import kernel
from .follow_up import Fit, Status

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
    p = two_sided(z) if freedom == inf else 2 * float(stdtr(freedom, -abs(z)))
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


def sandwich(estimate: Estimate, scores: NDArray[np.float64]) -> Fit:
    """Test with se = √(Σ score²) / information, from one score for each cluster with people."""
    spread = _sum_of_squares(scores)
    if scores.size < FEWEST_CLUSTERS or spread < _VANISHED * estimate.information:
        return Fit(Status.TOO_FEW_CLUSTERS, estimate.coef)
    return wald(estimate.coef, sqrt(spread) / estimate.information)


@kernel
def _sum_of_squares(values: NDArray[np.float64]) -> float:
    """Unlike a BLAS product, this rounds the same way on any number of threads."""
    total = 0.0
    for value in values:
        total += value * value
    return total
