"""Aalen-Johansen cumulative incidence of the event and of death, by arm."""

from collections.abc import Iterator, Sequence
from math import nan, sqrt
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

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


def cumulative_incidence(
    data: FollowUp, times: Sequence[float], causes: Sequence[Cause] = ("event", "death")
) -> list[Incidence]:
    """One row for each arm, cause and time. Each time costs one pass over the rows.

    Intervals allow for late entry, and a person's are read only up to their first event.
    """
    first = _until_first_event(data)
    return [
        row
        for arm in (0, 1)
        for cause in causes
        for row in _curve(data, first & (data.arm == arm), arm, cause, times)
    ]


def _until_first_event(data: FollowUp) -> NDArray[np.bool_]:
    if data.start is None or data.person is None:
        return np.ones(data.time.size, np.bool_)
    ended, end = data.status != CENSORED, np.full(data.person.max(initial=0) + 1, np.inf)
    np.minimum.at(end, data.person[ended], data.time[ended])
    return np.asarray(data.time <= end[data.person])


def _curve(
    data: FollowUp, own: NDArray[np.bool_], arm: int, cause: Cause, times: Sequence[float]
) -> Iterator[Incidence]:
    grid, index, leaving = np.unique(data.time[own], return_inverse=True, return_counts=True)
    cluster = np.unique(data.cluster[own], return_inverse=True)[1]
    person = None if data.person is None else data.person[own]
    caused, ended = data.status[own] == _CAUSES[cause], data.status[own] != CENSORED
    start = np.full(index.size, -np.inf) if data.start is None else data.start[own]
    entry = np.searchsorted(grid, start, "right")  # the first time at which each row is at risk
    at_risk = np.cumsum(np.bincount(entry, minlength=grid.size) - leaving) + leaving
    hazard, any_hazard = np.bincount(index, caused) / at_risk, np.bincount(index, ended) / at_risk
    free = np.cumprod(np.append(1, 1 - any_hazard))  # of both causes, just before each time
    steps = free[:-1] * hazard

    def influence(
        weight: NDArray[np.float64], jumped: NDArray[np.bool_], rate: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Each row's effect on Σ weight × rate, where rate is the share at risk who jump."""
        each = weight / at_risk
        accrued = np.cumsum(each * rate)
        effect = np.asarray(jumped * each[index] - accrued[index])
        return effect if data.start is None else effect + np.append(0, accrued)[entry]

    for time in times:
        followed = int(leaving[grid >= time].sum())
        if not followed and free[-1] > 0:
            yield Incidence(arm, cause, time, 0)
            continue
        # Those who start at 0 are counted at 0, as they would be on one row each.
        remaining = followed - int(np.count_nonzero((start >= time) & (start > 0)))
        so_far = np.cumsum(steps * (grid <= time))
        later = (so_far[-1] - so_far) / np.where(any_hazard < 1, 1 - any_hazard, 1)
        rows = influence(free[:-1] * (grid <= time), caused, hazard)
        rows -= influence(later, ended, any_hazard)
        people = rows if person is None else np.bincount(person, rows)
        clusters = np.bincount(cluster, rows)
        se, robust = sqrt(np.sum(people**2)), sqrt(np.sum(clusters**2))
        yield Incidence(
            arm, cause, time, remaining, float(so_far[-1]), se, robust if clusters.size > 1 else nan
        )
