"""Cox's model with a term for each cluster, and the bias-reduced sandwich.

No matrix of clusters is formed. Each step is that of the Poisson working model, whose information
bounds Cox's from above and is close to it, and whose cluster terms are absorbed by centring. The
sandwich is the same on the centred columns (Pustejovsky and Tipton, 2018).
"""

from typing import NamedTuple

import numpy as np

from ...analytic.trial import Floats
from .bias_reduced import WorkingModel, bias_reduced
from .cells import Cells
from .cox import existence
from .follow_up import Fit, Status, Ties
from .likelihood import Likelihood, Point, residuals_along
from .risk_sets import Codes, RiskSets

_MOST_STEPS = 500
_TOLERANCE = 1e-16  # of a step's squared length, in standard errors
_COLLINEAR = 1e-10  # information an event
_SLIGHT = 0.02  # a change in the log hazards for which the working model is not made again
_NO_EVENTS = -60.0  # a cluster's term, which then runs to minus infinity


class _Working(NamedTuple):
    """`columns` are the arm, then a basis of the other terms. With each cell's `weight` they are
    orthogonal to one another and to the clusters, and the basis has length 1.
    """

    cluster: Codes
    weight: Floats
    columns: Floats
    information: float

    def step(self, residual: Floats) -> tuple[Floats, float]:
        """What each cell's log hazard, and the arm's term, gain by regressing `residual`."""
        coefs = np.einsum("ij,i->j", self.columns, residual)
        coefs[0] /= self.information
        shift = np.bincount(self.cluster, residual) / np.bincount(self.cluster, self.weight)
        return shift[self.cluster] + np.einsum("ij,j->i", self.columns, coefs), float(coefs[0])


@np.errstate(all="ignore")  # a step too far gives NaN, and is halved
def within_cluster_cox(cells: Cells, sets: RiskSets, ties: Ties) -> Fit:
    """Only the clusters that have both arms, and what they show of the strata, tell of the arm."""
    if (status := existence(sets.events, sets.at_risk)) is not Status.OK:
        return Fit(status)

    likelihood, no_columns = Likelihood(cells, sets, ties), np.empty((cells.arm.size, 0))
    observed = likelihood.steps.observed

    def at(log_hazards: Floats, columns: Floats = no_columns) -> Point:
        return likelihood.at_log_hazards(log_hazards, columns)

    def residuals_and_slopes(direction: Floats) -> tuple[Floats, Floats]:
        column = direction.reshape(-1, 1)
        return residuals_along(likelihood.steps, column, at(predictor, column), np.ones(1))

    cluster = np.unique(cells.cluster, return_inverse=True)[1].astype(np.int32)
    terms = np.column_stack([cells.columns, cells.stratum[:, None] == np.unique(cells.stratum)])
    point = at(np.zeros(cluster.size))
    events, expected = np.bincount(cluster, observed), np.bincount(cluster, point.expected)
    predictor = np.where(events > 0, np.log(events / expected), _NO_EVENTS)[cluster]
    point, coef, floor = at(predictor), 0.0, _COLLINEAR * events.sum()
    moved = np.inf
    for steps in range(_MOST_STEPS):
        if moved > _SLIGHT:
            working, moved = _working(cluster, point.expected, terms, floor), 0.0
        if not working.information > floor:
            return Fit(Status.INFINITE_ESTIMATE if steps else Status.NO_INFORMATION)
        residual = observed - point.expected
        step, gain = working.step(residual)
        if (step * residual).sum() < _TOLERANCE:
            break
        least, damping = point.log_likelihood - 1e-12 * abs(point.log_likelihood), 1.0
        while not (tried := at(predictor + damping * step)).log_likelihood >= least and damping:
            damping /= 2
        point, predictor, coef = tried, predictor + damping * step, coef + damping * gain
        moved += np.abs(step).max()
    else:
        return Fit(Status.NOT_CONVERGED)

    # The arm's row of the inverse information, as a column: the change in the log hazards that
    # moves the arm's score by 1, and no other term's.
    working = _working(cluster, point.expected, terms, floor)
    direction = working.columns[:, 0] / working.information
    wanted = working.weight * direction
    for _ in range(_MOST_STEPS):
        lacking = wanted - residuals_and_slopes(direction)[1]
        step = working.step(lacking)[0]
        direction = direction + step
        if (step * lacking).sum() * working.information < 100 * _TOLERANCE:
            break
    else:  # the risk sets cannot tell the arm from the clusters, though the strata can
        return Fit(Status.NO_INFORMATION)

    weight = point.expected * (events > 0)[cluster]
    absorbed = cells._replace(stratum=np.zeros_like(cells.stratum), columns=working.columns)
    exposure, every = weight * np.exp(-coef * cells.arm), range(working.columns.shape[1])
    model = WorkingModel(absorbed, weight, residual, exposure, every)
    return bias_reduced(coef, residuals_and_slopes(direction)[0], model)


def _working(cluster: Codes, expected: Floats, terms: Floats, floor: float) -> _Working:
    weight = np.maximum(expected, np.exp(2 * _NO_EVENTS))  # so that every cluster has a mean
    width = terms.shape[1]
    place = cluster[:, None] * width + np.arange(width)
    sums = np.bincount(place.ravel(), (weight[:, None] * terms).ravel()).reshape(-1, width)
    centred = terms - (sums / np.bincount(cluster, weight)[:, None])[cluster]
    arm, others = centred[:, 0], centred[:, 1:]
    values, vectors = np.linalg.eigh(np.einsum("ij,ik->jk", weight[:, None] * others, others))
    kept = values > floor
    basis = np.einsum("ij,jk->ik", others, vectors[:, kept] / np.sqrt(values[kept]))
    arm = arm - np.einsum("ij,j->i", basis, np.einsum("ij,i->j", basis, weight * arm))
    return _Working(cluster, weight, np.column_stack([arm, basis]), float((weight * arm**2).sum()))
