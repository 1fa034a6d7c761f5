"""Aalen-Johansen cumulative incidence of the event and of death, by arm."""

from collections.abc import Iterator, Sequence
from math import nan, sqrt
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats
from .follow_up import CENSORED, DEATH, EVENT, FollowUp

Cause = Literal["event", "death"]
_CAUSES: dict[Cause, int] = {"event": EVENT, "death": DEATH}


class Incidence(NamedTuple):
    """The chance of `cause` by `time`, before the other cause. NaN beyond an arm's follow-up.

    Both standard errors are infinitesimal jackknives: `se` of people, and `se_robust` of
    clusters, which is NaN in an arm with one cluster.
    """

    arm: int
    cause: Cause
    time: float
    at_risk: int
    estimate: float = nan
    se: float = nan
    se_robust: float = nan


class Curve:
    """One arm's cumulative incidence of one cause, which rises by `steps` at the times `grid`.

    `rows` are those of the data that it reads: a person's, up to their first event.
    """

    def __init__(self, data: FollowUp, arm: int, cause: Cause = "event") -> None:
        self.rows = rows = np.flatnonzero(_until_first_event(data) & (data.arm == arm))
        self.grid, self._index, self._leaving = np.unique(
            data.time[rows], return_inverse=True, return_counts=True
        )
        self._caused = data.status[rows] == _CAUSES[cause]
        self._ended = data.status[rows] != CENSORED
        self._start = np.full(rows.size, -np.inf) if data.start is None else data.start[rows]
        self._entry = np.searchsorted(self.grid, self._start, "right")  # its first time at risk
        entering = np.bincount(self._entry, minlength=self.grid.size)
        self._at_risk = np.cumsum(entering - self._leaving) + self._leaving
        self._hazard = np.bincount(self._index, self._caused) / self._at_risk
        self._any_hazard = np.bincount(self._index, self._ended) / self._at_risk
        self._free = np.cumprod(np.append(1, 1 - self._any_hazard))  # just before each time
        self.steps: Floats = self._free[:-1] * self._hazard

    @property
    def known_until(self) -> float:
        """The last follow-up, unless nobody is left free of both causes."""
        return float(self.grid.max(initial=-np.inf)) if self._free[-1] > 0 else np.inf

    def at_risk(self, time: float) -> int:
        """Those who start at 0 are counted at 0, as they would be on one row each."""
        to_come = np.count_nonzero((self._start >= time) & (self._start > 0))
        return int(self._leaving[self.grid >= time].sum() - to_come)

    def weighted(self, weight: NDArray[np.float64 | np.bool_]) -> tuple[float, Floats]:
        """Σ weight × step, and each row's influence on it by the infinitesimal jackknife."""
        so_far = np.cumsum(self.steps * weight)
        later = (so_far[-1] - so_far) / np.where(self._any_hazard < 1, 1 - self._any_hazard, 1)
        influence = self._influence(self._free[:-1] * weight, self._caused, self._hazard)
        return float(so_far[-1]), influence - self._influence(later, self._ended, self._any_hazard)

    def _influence(self, weight: Floats, jumped: NDArray[np.bool_], rate: Floats) -> Floats:
        """Each row's effect on Σ weight × rate, where rate is the share at risk who jump."""
        each = weight / self._at_risk
        accrued = np.append(0, np.cumsum(each * rate))
        own = jumped * each[self._index] - accrued[self._index + 1] + accrued[self._entry]
        return np.asarray(own)


def cumulative_incidence(
    data: FollowUp, times: Sequence[float], causes: Sequence[Cause] = ("event", "death")
) -> list[Incidence]:
    """One row for each arm, cause and time. Each time costs one pass over the rows.

    Intervals allow for late entry, and a person's are read only up to their first event.
    """
    return [row for arm in (0, 1) for cause in causes for row in _rows(data, arm, cause, times)]


def _until_first_event(data: FollowUp) -> NDArray[np.bool_]:
    if data.start is None or data.person is None:
        return np.ones(data.time.size, np.bool_)
    ended, end = data.status != CENSORED, np.full(data.person.max(initial=0) + 1, np.inf)
    np.minimum.at(end, data.person[ended], data.time[ended])
    return np.asarray(data.time <= end[data.person])


def _rows(data: FollowUp, arm: int, cause: Cause, times: Sequence[float]) -> Iterator[Incidence]:
    curve = Curve(data, arm, cause)
    cluster = np.unique(data.cluster[curve.rows], return_inverse=True)[1]
    person = None if data.person is None else data.person[curve.rows]
    for time in times:
        if time > curve.known_until:
            yield Incidence(arm, cause, time, 0)
            continue
        estimate, rows = curve.weighted(curve.grid <= time)
        people = rows if person is None else np.bincount(person, rows)
        clusters = np.bincount(cluster, rows)
        se, robust = sqrt(np.sum(people**2)), sqrt(np.sum(clusters**2))
        yield Incidence(
            arm,
            cause,
            time,
            curve.at_risk(time),
            estimate,
            se,
            robust if clusters.size > 1 else nan,
        )
