"""The Cox model with covariates beside the arm. Each step is linear in the number of people."""

from collections.abc import Iterable
from math import isfinite, isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .aliasing import are_distinct, distinct_among, empty_directions, taking_part
from .bias_reduced import WorkingModel, bias_reduced
from .cells import cells_of
from .cholesky import inverse_root, solve
from .cox import existence
from .follow_up import Fit, FollowUp, Status, Ties
from .likelihood import EventSteps, Likelihood, Point, dot, evaluate, residuals_along
from .risk_sets import RiskSets, risk_sets
from .wald import Estimate, by_cluster, model_based, sandwich

_MOST_STEPS = 100
_TOLERANCE = 1e-7  # of the last step, which is taken, but not followed by the information
_ROUNDING = 1e-18  # in a step's gain
_SETTLED, _EMPTY, _OUT_OF_STEPS = range(3)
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


class AdjustedModel:
    """Newton's method with step halving, on the columns that are still `free`. 0 is the arm.

    Along a monotone likelihood the steps never shrink, until the information dies away or the
    hazards overflow. A covariate is held where its information died, and the others go on. So at
    the last `point`, a column that is not free is 0 if aliased, and else stands for infinity.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.cells, self.steps = likelihood.cells, likelihood.steps
        self.free, self.screening = list(range(self.cells.columns.shape[1])), Screening()
        self.status = existence(likelihood.sets.events, likelihood.sets.at_risk)
        self.coef = np.zeros(len(self.free))
        if self.status is Status.OK:
            self.status = self._maximise(likelihood.weights)

    def fit(self, *, robust: bool) -> Fit:
        """The arm's, with its model-based variance or the cluster sandwich."""
        if self.status is not Status.OK:
            return Fit(self.status)
        variance, influence = self.influence()
        estimate = Estimate(Status.OK, float(self.coef[0]), 1 / variance)
        if not robust:
            return model_based(estimate)
        return sandwich(estimate, by_cluster(self.cells.cluster, influence / variance))

    def bias_reduced(self, along: Floats | None = None) -> Fit:
        """The test of this sum of the coefficients, by default the arm's alone.

        The working model is Poisson, with the fitted events of Cox's as its means. Its columns are
        mixed so that the sum is the first one's coefficient.
        """
        if self.status is not Status.OK:
            return Fit(self.status)
        cells, terms, coef = self.cells, self.free, float(self.coef[0])
        expected = self.point.expected
        exposure = expected * np.exp(-coef * cells.arm)
        if along is not None:
            used = np.flatnonzero(along).tolist()
            if {*used} - {*terms} or {term - 1 for term in used} & {*self.screening.infinite}:
                return Fit(Status.NO_INFORMATION)
            pivot = cells.columns[:, used[0]] / along[used[0]]
            cells = cells._replace(columns=cells.columns - np.outer(pivot, along))
            cells.columns[:, used[0]] = pivot
            terms, coef = [used[0], *(k for k in terms if k != used[0])], float(along @ self.coef)
        model = WorkingModel(cells, expected, self.steps.observed - expected, exposure, terms)
        return bias_reduced(coef, self.influence(along)[1], model)

    def influence(self, along: Floats | None = None) -> tuple[float, Floats]:
        """Such a sum's model-based covariance with the arm, and each cell's part in its error."""
        if along is None:
            along = np.zeros(self.coef.size)
            along[0] = 1
        direction = solve(self.point.information, np.array(self.free), along)
        by_cell = residuals_along(self.steps, self.cells.columns, self.point, direction)[0]
        return float(direction[0]), by_cell

    def _maximise(self, weights: Floats) -> Status:
        floor = _COLLINEAR * float(self.steps.observed.sum())
        columns, left, infinite = self.cells.columns, _MOST_STEPS, set[int]()
        while True:
            search = self.coef, np.array(self.free), floor, bool(infinite), left
            ending, left, self.coef, self.point = _climb(self.steps, columns, weights, *search)
            information = self.point.information
            if ending == _SETTLED:
                return Status.OK
            if ending == _OUT_OF_STEPS:
                overflows = np.abs(columns @ self.coef).max() > _OVERFLOWING
                return Status.INFINITE_ESTIMATE if overflows else Status.NOT_CONVERGED
            if left == _MOST_STEPS:
                self.free, self.screening = _screen_at_zero(information, floor)
                if not are_distinct(information, self.free, floor):
                    return Status.NO_INFORMATION
                continue
            directions = empty_directions(information, self.free, floor)
            infinite |= taking_part(directions)
            self.screening = self.screening._replace(infinite=_covariates(infinite))
            self.free = [0, *distinct_among(information, self.free[1:], floor)]
            rising = np.abs(directions @ self.point.score).max() > _FLAT * floor
            if rising or 0 in infinite or not are_distinct(information, self.free, floor):
                return Status.INFINITE_ESTIMATE


def adjusted_cox(data: FollowUp, sets: RiskSets, ties: Ties) -> AdjustedModel:
    return AdjustedModel(Likelihood(cells_of(data), sets, ties))


def screen_covariates(data: FollowUp, ties: Ties = "efron") -> Screening:
    """What every adjusted method, frailty models included, makes of the covariates."""
    return adjusted_cox(data, risk_sets(data, stratified=True), ties).screening


@kernel
def _climb(
    steps: EventSteps,
    columns: Floats,
    weights: Floats,
    coef: Floats,
    free: NDArray[np.int64],
    floor: float,
    any_held: bool,
    left: int,
) -> tuple[int, int, Floats, Point]:
    """Until it settles, or a direction's information is below `floor`, or no steps are `left`."""
    no_offset, damping = np.empty(0), 1.0
    point = evaluate(steps, columns, coef, no_offset, weights)
    while not isnan(inverse_root(point.information, free, floor)[-1, -1]):
        if not left:
            return _OUT_OF_STEPS, left, point.coef, point
        step, coef, settled = solve(point.information, free, point.score), np.empty(coef.size), True
        for j in range(coef.size):
            coef[j] = point.coef[j] + damping * step[j]
            settled &= abs(step[j]) < _TOLERANCE
        if settled:
            return _SETTLED, left, coef, point
        # Beside a held covariate, a direction may be so weak that its step is all rounding error.
        if any_held and dot(step, point.score) < _ROUNDING:
            return _SETTLED, left, point.coef, point
        tried, left = evaluate(steps, columns, coef, no_offset, weights), left - 1
        good = tried.log_likelihood >= point.log_likelihood - 1e-12 * abs(point.log_likelihood)
        for j in range(coef.size):  # a step too far gives NaN
            good &= isfinite(tried.information[j, j])
        if good:
            point = tried
        damping = 1.0 if good else damping / 2
    return _EMPTY, left, point.coef, point


def _screen_at_zero(information: Floats, floor: float) -> tuple[list[int], Screening]:
    """Return the arm and the columns that are not aliased."""
    columns = list(range(len(information)))
    unlike_arm = [k for k in columns[1:] if are_distinct(information, [0, k], floor)]
    free = [0, *distinct_among(information, unlike_arm, floor)]
    aliased = _covariates(set(columns) - set(free))
    if are_distinct(information, free, floor):
        return free, Screening(aliased)
    confounded = _covariates(taking_part(empty_directions(information, free, floor)))
    return free, Screening(aliased, confounded=confounded)


def _covariates(columns: Iterable[int]) -> tuple[int, ...]:
    return tuple(column - 1 for column in sorted(columns) if column)
