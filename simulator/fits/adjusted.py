"""The Cox model with covariates beside the arm. Each step is linear in the number of people."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .aliasing import are_distinct, distinct_among, empty_directions, taking_part
from .cox import existence
from .follow_up import EVENT, Fit, FollowUp, Status, Ties
from .residuals import sum_by_cluster
from .risk_sets import RiskSets, risk_sets
from .wald import Estimate, model_based, sandwich

_MOST_STEPS = 100
_TOLERANCE = 1e-9
_OVERFLOWING = 300  # a log hazard ratio near the end of floating point, once squared
_COLLINEAR = 1e-10  # information an event, in the weakest direction of standardised columns
_FLAT = 100  # times that: the most score that is left along a direction that has run its course


class _Point(NamedTuple):
    """The partial likelihood at `coef`. `residuals` has each person's score, a row a column."""

    coef: Floats
    log_likelihood: float
    information: Floats
    residuals: Floats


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


def adjusted_cox(data: FollowUp, sets: RiskSets, ties: Ties) -> AdjustedModel:
    status = existence(sets.events, sets.at_risk)
    if status is not Status.OK:
        return AdjustedModel(Fit(status), Fit(status))
    columns, units = _standardised(data)
    with np.errstate(all="ignore"):  # a step too far gives NaN, and is halved
        status, point, free, screening = _maximise(_Likelihood(data, columns, sets, ties))
    if status is not Status.OK:
        return AdjustedModel(Fit(status), Fit(status), screening)
    variance = np.zeros(point.coef.size)
    variance[free] = np.linalg.inv(point.information[np.ix_(free, free)])[0]
    estimate = Estimate(status, float(point.coef[0]), float(1 / variance[0]))
    scores = np.einsum("j,ji->i", variance / variance[0], point.residuals)
    robust = sandwich(estimate, sum_by_cluster(data, scores))
    coefs = point.coef[1:] / units
    return AdjustedModel(model_based(estimate), robust, screening, coefs, _covariates(free))


def screen_covariates(data: FollowUp, ties: Ties = "efron") -> Screening:
    """What every adjusted method, frailty models included, makes of the covariates."""
    return adjusted_cox(data, risk_sets(data, stratified=True), ties).screening


class _Likelihood:
    """A row with d tied events makes d terms. By Efron, term j lacks j/d of each tied person."""

    def __init__(self, data: FollowUp, columns: Floats, sets: RiskSets, ties: Ties) -> None:
        self.columns = columns
        self.first, self.slot = sets.first, sets.last.astype(np.intp) + 1
        self.entry = None if sets.entry is None else sets.entry.astype(np.intp) + 1
        self.failed = np.flatnonzero(data.status == EVENT)
        self.tied = sets.events.sum(axis=0).astype(np.intp)
        self.starts = np.cumsum(self.tied) - self.tied
        self.row = np.repeat(np.arange(self.tied.size), self.tied)
        rank = np.arange(self.row.size) - self.starts[self.row]
        self.gone = rank / self.tied[self.row] * (ties == "efron")

    def at(self, coef: Floats) -> _Point:
        predictor = np.einsum("j,ji->i", coef, self.columns[1:])
        risk = np.exp(predictor)
        weighted = self.columns * risk
        leaving = self._by_row(weighted, self.slot)
        if self.entry is not None:
            leaving -= self._by_row(weighted, self.entry)
        at_risk = _accumulate(leaving, self.first, True)
        failing = self._by_row(weighted[:, self.failed], self.slot[self.failed])
        sums = at_risk.take(self.row, axis=1) - self.gone * failing.take(self.row, axis=1)
        means = sums / sums[0]
        expected = self._accrued(means / sums[0]) * risk  # ∫ dA, then ∫ mean dA
        columns, intensity = self.columns[1:], self.columns[1:] * expected[0]
        residuals = expected[1:] - intensity
        mean_at_failure = (self._over_terms(means[1:]) / self.tied)[:, self.slot[self.failed] - 1]
        residuals[:, self.failed] += columns[:, self.failed] - mean_at_failure
        return _Point(
            coef,
            float(predictor[self.failed].sum() - np.log(sums[0]).sum()),
            np.einsum("ji,ki->jk", intensity, columns)
            - np.einsum("ji,ki->jk", means[1:], means[1:]),
            residuals,
        )

    def _by_row(self, values: Floats, slot: NDArray[np.intp]) -> Floats:
        return np.array([np.bincount(slot, line, self.tied.size + 1)[1:] for line in values])

    def _over_terms(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts, axis=1)

    def _accrued(self, increments: Floats) -> Floats:
        """Each person's sum of `increments`, over the terms in which they are at risk."""
        running = np.zeros((len(increments), self.tied.size + 1))
        running[:, 1:] = _accumulate(self._over_terms(increments), self.first, False)
        accrued = running.take(self.slot, axis=1)
        if self.entry is not None:
            accrued -= running.take(self.entry, axis=1)
        missed = self._over_terms(increments * self.gone)
        accrued[:, self.failed] -= missed[:, self.slot[self.failed] - 1]
        return accrued


def _standardised(data: FollowUp) -> tuple[Floats, Floats]:
    """Rows of ones, the centred arm, and each covariate centred and scaled; and those scales."""
    rows, units = [np.ones(data.arm.size), data.arm - data.arm.mean()], []
    for covariate in () if data.covariates is None else data.covariates.T:
        shifted = covariate - covariate[0]  # so that a constant gives exact zeros
        reach = np.abs(shifted).max() or 1
        shifted /= reach
        spread = shifted.std() or 1
        rows.append((shifted - shifted.mean()) / spread)
        units.append(reach * spread)
    return np.array(rows), np.array(units)


def _maximise(likelihood: _Likelihood) -> tuple[Status, _Point, list[int], Screening]:
    """Newton's method with step halving, on the columns that are still free. 0 is the arm.

    Along a monotone likelihood the steps never shrink, until the information dies away or the
    hazards overflow. A covariate is held where its information died, and the others go on.
    """
    point = likelihood.at(np.zeros(len(likelihood.columns) - 1))
    floor = _COLLINEAR * likelihood.failed.size
    free, screening = _screen_at_zero(point.information, floor)
    if not are_distinct(point.information, free, floor):
        return Status.NO_INFORMATION, point, free, screening
    damping, infinite = 1.0, set[int]()
    for _ in range(_MOST_STEPS):
        step, score = np.zeros(point.coef.size), point.residuals.sum(axis=1)
        step[free] = np.linalg.solve(point.information[np.ix_(free, free)], score[free])
        # Beside a held covariate, a direction may be so weak that its step is all rounding error.
        if np.abs(step).max() < _TOLERANCE or (infinite and step @ score < _TOLERANCE**2):
            return Status.OK, point, free, screening
        tried = likelihood.at(point.coef + damping * step)
        no_worse = tried.log_likelihood >= point.log_likelihood - 1e-12 * abs(point.log_likelihood)
        if not (no_worse and np.isfinite(tried.information).all()):
            damping /= 2
            continue
        point, damping = tried, 1.0
        if not are_distinct(point.information, free, floor):
            directions = empty_directions(point.information, free, floor)
            infinite |= taking_part(directions)
            screening = screening._replace(infinite=_covariates(infinite))
            free = [0, *distinct_among(point.information, free[1:], floor)]
            rising = np.abs(directions @ point.residuals.sum(axis=1)).max() > _FLAT * floor
            if rising or 0 in infinite or not are_distinct(point.information, free, floor):
                return Status.INFINITE_ESTIMATE, point, free, screening
    reach = np.abs(point.coef @ likelihood.columns[1:]).max()
    status = Status.INFINITE_ESTIMATE if reach > _OVERFLOWING else Status.NOT_CONVERGED
    return status, point, free, screening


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


@kernel
def _accumulate(values: Floats, first: NDArray[np.int64], backwards: bool) -> Floats:
    """Running sums along each line of `values`, begun afresh in each stratum."""
    sums = np.empty(values.shape)
    for j in range(values.shape[0]):
        for s in range(first.size - 1):
            running = 0.0
            for i in range(first[s + 1] - first[s]):
                k = first[s + 1] - 1 - i if backwards else first[s] + i
                running += values[j, k]
                sums[j, k] = running
    return sums
