"""Absolute effects: differences in risk and in time lost, and each arm's median.

A person's pseudo-value is their arm's Aalen-Johansen figure plus its size times their influence on
it. Least squares of these on the arm gives the plain difference between the curves. With the strata
and covariates it gives the adjusted one, and the deciding test's bias-reduced sandwich applies.
"""

from collections.abc import Sequence
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

from ...analytic.trial import Floats, Hypothesis
from .bias_reduced import WorkingModel, bias_reduced
from .cells import cells_of
from .follow_up import Fit, FollowUp, Status
from .incidence import Cause, Curve
from .measure import Interval
from .wald import unless_one_cluster_arm

_ROUNDING = 1e-9


class Difference(NamedTuple):
    """Each arm's own figure, and the intervention's less the control's, adjusted."""

    control: float = nan
    intervention: float = nan
    fit: Fit = Fit(Status.NO_INFORMATION)


class Differences:
    """Between the arms' curves of one cause. Nobody's arm may change.

    A curve is taken to hold for `grace` past its last follow-up, and is unknown after that.
    """

    def __init__(self, data: FollowUp, cause: Cause = "event", grace: float = 0.0) -> None:
        self.curves = [Curve(data, arm, cause) for arm in (0, 1)]
        self.known_until = min(curve.known_until for curve in self.curves) + grace
        self._people, self._person = _one_row_each(data)
        self._cells = cells_of(self._people)
        self._size = np.diff(self._cells.first).astype(float)
        columns = np.column_stack([self._centred(column) for column in self._cells.columns.T])
        root = np.sqrt(self._size)[:, None]
        basis, triangle, order = qr(root * columns[:, 1:], mode="economic", pivoting=True)
        rank = int(np.sum(np.diag(triangle) ** 2 > _ROUNDING * self._size.sum()))
        self._terms, self._basis = (0, *(order[:rank] + 1).tolist()), basis[:, :rank] / root
        self._arm = self._unexplained(columns[:, 0])

    def risk(self, time: float) -> Difference:
        """Of the cause, by this time."""
        return self._difference(time, [c.grid <= time * (1 + _ROUNDING) for c in self.curves])

    def time_lost(self, time: float) -> Difference:
        """The area under the curve. If nothing competes, `time` less the restricted mean."""
        unit = time or 1.0  # so that no tolerance depends on the unit of time
        shares = [np.maximum(time - curve.grid, 0) / unit for curve in self.curves]
        control, intervention, fit = self._difference(time, shares)
        fit = fit._replace(coef=unit * fit.coef, se=unit * fit.se)
        return Difference(unit * control, unit * intervention, fit)

    def median(self, arm: int, hypothesis: Hypothesis) -> Interval:
        """When the curve reaches a half, or NaN. The interval is Woodruff's: when it reaches the
        ends of a half's own interval, whose sandwich is bias-reduced for the arm's clusters."""
        curve = self.curves[arm]
        if np.isnan(median := _reaches(curve, 0.5)):
            return Interval(nan, nan, nan)
        cluster, own = self._people.cluster, self._people.arm == arm
        influence = self._by_person(curve, curve.weighted(curve.grid <= median)[1])
        sizes = np.bincount(cluster[own])
        share, scores = sizes / sizes.sum(), np.bincount(cluster[own], influence[own])
        if share.max() == 1:
            return Interval(median, nan, nan)
        overlap = share**2 / (1 - share)
        freedom = 1 / (np.sum(share**2) + overlap.sum() ** 2 - np.sum(overlap**2))
        reach = hypothesis.critical(freedom) * sqrt(np.sum(scores**2 / (1 - share)))
        low = _reaches(curve, 0.5 - reach) if reach < 0.5 else 0.0
        return Interval(median, low, _reaches(curve, 0.5 + reach))

    def _difference(
        self, time: float, weights: Sequence[NDArray[np.float64 | np.bool_]]
    ) -> Difference:
        if time > self.known_until:
            return Difference()
        pseudo, figures = np.zeros(self._people.arm.size), []
        for arm, (curve, weight) in enumerate(zip(self.curves, weights, strict=True)):
            (figure, influence), own = curve.weighted(weight), self._people.arm == arm
            pseudo += own * (figure + own.sum() * self._by_person(curve, influence))
            figures.append(figure)
        return Difference(figures[0], figures[1], self._regress(pseudo))

    def _regress(self, pseudo: Floats) -> Fit:
        cells, size, arm = self._cells, self._size, self._arm
        if (information := size @ arm**2) < _ROUNDING * size.sum():
            return Fit(Status.NO_INFORMATION)
        means = self._unexplained(self._centred(np.bincount(cells.of_row, pseudo) / size))
        coef = float(size @ (arm * means) / information)
        residual = size * (means - coef * arm)
        model = WorkingModel(cells, size, residual, size, self._terms)
        fit = bias_reduced(coef, arm * residual / information, model)
        return unless_one_cluster_arm(self._people, fit)

    def _by_person(self, curve: Curve, influence: Floats) -> Floats:
        return np.asarray(np.bincount(self._person[curve.rows], influence, self._people.arm.size))

    def _centred(self, values: Floats) -> Floats:
        """Within the strata."""
        stratum, size = self._cells.stratum, self._size
        totals, people = np.bincount(stratum, size * values), np.bincount(stratum, size)
        return np.asarray(values - totals[stratum] / people[stratum])

    def _unexplained(self, centred: Floats) -> Floats:
        """By the covariates."""
        return np.asarray(centred - self._basis @ (self._basis.T @ (self._size * centred)))


def anyone_changes_arm(data: FollowUp) -> bool:
    people, person = _one_row_each(data)
    return bool(np.any(people.arm[person] != data.arm))


def _one_row_each(data: FollowUp) -> tuple[FollowUp, NDArray[np.intp]]:
    """Each person's earliest row, and each row's person."""
    if data.person is None:
        return data, np.arange(data.time.size)
    order = np.argsort(data.time, kind="stable")
    rows = order[np.unique(data.person[order], return_index=True)[1]]
    people = FollowUp(
        data.time[rows],
        data.status[rows],
        data.arm[rows],
        data.cluster[rows],
        data.clusters,
        None if data.stratum is None else data.stratum[rows],
        None if data.covariates is None else data.covariates[rows],
    )
    return people, np.unique(data.person, return_inverse=True)[1]


def _reaches(curve: Curve, share: float) -> float:
    """Midway along a stretch that lies exactly at the share, as in R."""
    ends = np.searchsorted(np.cumsum(curve.steps), [share - _ROUNDING, share + _ROUNDING])
    ends = ends[ends < curve.grid.size]
    return float(curve.grid[ends].mean()) if ends.size else nan
