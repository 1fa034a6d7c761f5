"""The Cox model with covariates beside the arm. Each step is linear in the number of people."""

from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple

import numpy as np

from ...analytic.trial import Floats
from .aliasing import are_distinct, distinct_among, empty_directions, taking_part
from .cells import Cells, cells_of
from .cholesky import solve
from .cox import cox, existence
from .follow_up import Fit, FollowUp, Status, Ties
from .likelihood import Likelihood, Point
from .risk_sets import RiskSets, risk_sets
from .wald import Estimate, model_based, sandwich

_MOST_STEPS = 100
_TOLERANCE = 1e-9
_OVERFLOWING = 300  # a log hazard ratio near the end of floating point, once squared
_COLLINEAR = 1e-10  # information an event, in the weakest direction of standardised columns
_FLAT = 100  # times that: the most score that is left along a direction that has run its course


class Screening(NamedTuple):
    """The covariates that have no estimate, each by its column of `FollowUp.covariates`.

    `aliased` ones are dropped: each is constant within strata, a copy of the arm, or determined by
    earlier ones. `infinite` ones run off without end, as for a level with no events, and the arm's
    fit is its limit. `confounded` ones together determine the arm, so that there is no fit:
    dropping one would leave a contrast of two of their levels under the arm's name.
    """

    aliased: tuple[int, ...] = ()
    infinite: tuple[int, ...] = ()
    confounded: tuple[int, ...] = ()


class AdjustedModel(NamedTuple):
    """The arm's fit with its model-based variance, and with its cluster-robust one.

    Where there is a fit, `coefs` are the covariates', of which those at the indices `free` can
    vary. The others are 0 if aliased, and else large enough to stand for infinity.
    """

    fit: Fit
    robust: Fit
    screening: Screening = Screening()
    coefs: Floats = np.empty(0)
    free: tuple[int, ...] = ()


class Maximum(NamedTuple):
    """Where the search ended, with the columns that were still `free` there. 0 is the arm."""

    status: Status
    point: Point
    free: list[int]
    screening: Screening = Screening()


def adjusted_cox(data: FollowUp, sets: RiskSets, ties: Ties) -> AdjustedModel:
    cells = cells_of(data)
    return adjusted_model(cells, fit_cells(cells, sets, ties))


def fit_cells(cells: Cells, sets: RiskSets, ties: Ties) -> Maximum:
    likelihood = Likelihood(cells, sets, ties)
    if cells.units.size:
        return maximise(likelihood)
    status, coef, _ = cox(sets.events, sets.at_risk, ties)  # by the risk table alone, far sooner
    return Maximum(status, likelihood.at(np.array([coef])), [0])


def adjusted_model(cells: Cells, maximum: Maximum) -> AdjustedModel:
    status, point, free, screening = maximum
    if status is not Status.OK:
        return AdjustedModel(Fit(status), Fit(status), screening)
    variance, influence = arm_influence(point, free)
    estimate = Estimate(status, float(point.coef[0]), 1 / variance)
    scores = np.bincount(cells.cluster, influence / variance)[np.bincount(cells.cluster) > 0]
    robust = sandwich(estimate, np.asarray(scores, np.float64))
    coefs = point.coef[1:] / cells.units
    return AdjustedModel(model_based(estimate), robust, screening, coefs, _covariates(free))


def arm_influence(point: Point, free: list[int]) -> tuple[float, Floats]:
    """The model-based variance of the arm's coefficient, and each cell's part in its error."""
    unit = np.zeros(point.coef.size)
    unit[0] = 1
    variance = solve(point.information, np.array(free), unit)
    return float(variance[0]), np.einsum("ij,j->i", point.residuals, variance)


def screen_covariates(data: FollowUp, ties: Ties = "efron") -> Screening:
    """What every adjusted method, frailty models included, makes of the covariates."""
    return adjusted_cox(data, risk_sets(data, stratified=True), ties).screening


@np.errstate(all="ignore")  # a step too far gives NaN, and is halved
def maximise(likelihood: Likelihood) -> Maximum:
    """Newton's method with step halving, on the columns that are still free. 0 is the arm.

    Along a monotone likelihood the steps never shrink, until the information dies away or the
    hazards overflow. A covariate is held where its information died, and the others go on.
    """
    columns, sets = likelihood.cells.columns, likelihood.sets
    point = likelihood.at(np.zeros(columns.shape[1]))
    if (status := existence(sets.events, sets.at_risk)) is not Status.OK:
        return Maximum(status, point, [])
    floor = _COLLINEAR * float(point.observed.sum())
    free, screening = _screen_at_zero(point.information, floor)
    if not are_distinct(point.information, free, floor):
        return Maximum(Status.NO_INFORMATION, point, free, screening)
    damping, infinite = 1.0, set[int]()
    for _ in range(_MOST_STEPS):
        score = point.score
        step = solve(point.information, np.array(free), score)
        # Beside a held covariate, a direction may be so weak that its step is all rounding error.
        settled = all(abs(each) < _TOLERANCE for each in step.tolist())
        if settled or (infinite and step @ score < _TOLERANCE**2):
            return Maximum(Status.OK, point, free, screening)
        tried = likelihood.at(point.coef + damping * step)
        no_worse = tried.log_likelihood >= point.log_likelihood - 1e-12 * abs(point.log_likelihood)
        if not (no_worse and all(map(isfinite, tried.information.ravel().tolist()))):
            damping /= 2
            continue
        point, damping = tried, 1.0
        if not are_distinct(point.information, free, floor):
            directions = empty_directions(point.information, free, floor)
            infinite |= taking_part(directions)
            screening = screening._replace(infinite=_covariates(infinite))
            free = [0, *distinct_among(point.information, free[1:], floor)]
            rising = np.abs(directions @ point.score).max() > _FLAT * floor
            if rising or 0 in infinite or not are_distinct(point.information, free, floor):
                return Maximum(Status.INFINITE_ESTIMATE, point, free, screening)
    reach = np.abs(columns @ point.coef).max()
    status = Status.INFINITE_ESTIMATE if reach > _OVERFLOWING else Status.NOT_CONVERGED
    return Maximum(status, point, free, screening)


def _screen_at_zero(information: Floats, floor: float) -> tuple[list[int], Screening]:
    """Return the arm and the columns that are not aliased."""
    columns = list(range(len(information)))
    if are_distinct(information, columns, floor):
        return columns, Screening()
    unlike_arm = [k for k in columns[1:] if are_distinct(information, [0, k], floor)]
    free = [0, *distinct_among(information, unlike_arm, floor)]
    aliased = _covariates(set(columns) - set(free))
    if are_distinct(information, free, floor):
        return free, Screening(aliased)
    confounded = _covariates(taking_part(empty_directions(information, free, floor)))
    return free, Screening(aliased, confounded=confounded)


def _covariates(columns: Iterable[int]) -> tuple[int, ...]:
    return tuple(column - 1 for column in sorted(columns) if column)
