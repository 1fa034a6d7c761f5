"""How an outcome's first events will build up, predicted from both arms together.

Each person's confirmed events come at a constant rate, times a lognormal frailty. The rate is the
one that explains the events so far, so no effect is assumed and no arm is read. The same clusters
go on, so their differences add nothing to the error. The number still to come is taken as gamma,
with the variance of the events themselves, of the rate, of the frailty variance, of the pending
verdicts and of the pace of enrollment.
"""

from dataclasses import dataclass, replace
from math import nan
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, gammaincinv, ndtri

from ..large_sample.quadrature import lognormal_rule
from ..trial import Floats, Outcome
from .counts import totals
from .recruitment import Recruitment
from .tables import Adjudication, Ending, PooledTables

_GRID = 121
_BINS = 100
_NUDGE = 0.02


class Heterogeneity(NamedTuple):
    """The variance of a person's log frailty, from every source, and its standard error."""

    variance: float
    error: float = 0.0


@dataclass(frozen=True, slots=True)
class Accrual:
    """The number of people who will have had the outcome by each of the `months`.

    By the lock, some are known to have had it, in the months `happened`, which rise. `pending`
    more await a verdict.
    """

    happened: Floats
    pending: int
    months: Floats
    mean: Floats
    variance: Floats

    @property
    def confirmed(self) -> int:
        return self.happened.size

    def chances(self, target: float) -> Floats:
        """Of having reached the target, by each month."""
        shape, scale = self._gamma
        chances = gammaincc(shape, np.maximum(target - self.confirmed - 0.5, 0) / scale)
        return np.maximum.accumulate(chances)

    def month_of(self, target: float, chance: float) -> float:
        """When the target has been reached with this chance. NaN if after the last month."""
        deviates = ndtri(np.clip(self.chances(target), 1e-300, 1 - 1e-12))  # nearly a line
        return float(np.interp(ndtri(chance), deviates, self.months, right=nan))

    def count_by(self, months: Floats, chance: float) -> Floats:
        """The number that is not exceeded, with this chance."""
        shape, scale = self._gamma
        return np.interp(months, self.months, self.confirmed + scale * gammaincinv(shape, chance))

    @property
    def _gamma(self) -> tuple[Floats, Floats]:
        more = np.maximum(self.mean - self.confirmed, 1e-9)
        scale = np.maximum(self.variance, 1e-9) / more
        return more / scale, scale

    def expected_by(self, month: float) -> float:
        return float(np.interp(month, self.months, self.mean))


class _History(NamedTuple):
    """By person: the chance that they have had the outcome, and when, or else their follow-up."""

    had: Floats
    time: Floats
    verdicts: int


def predict_accrual(
    tables: PooledTables,
    outcome: Outcome,
    recruitment: Recruitment,
    differences: Heterogeneity,
    horizon: float,
) -> Accrual:
    """Up to the `horizon`, which is later than the lock.

    Events count from the day they happen, however much later they are found and confirmed.
    """
    people, history = tables.people, _history(tables, outcome)
    months = tables.month + (horizon - tables.month) * np.linspace(0, 1, _GRID) ** 2
    longest, width = min(tables.design.follow_up or horizon, horizon), tables.month / _BINS
    leaving = np.count_nonzero(people.ending != Ending.FOLLOWED) / people.follow_up.sum()
    so_far, doubt = history.had.sum(), history.had * (1 - history.had)
    # Verdicts vary one by one, and together through the error in the share confirmed.
    unsure = doubt.sum() * (1 + np.count_nonzero(doubt) / max(history.verdicts, 1))
    at_risk = (1 - history.had) * (people.ending == Ending.FOLLOWED)
    times = np.append(history.time, people.follow_up)
    seen = _binned(times, np.append(history.had, 1 - history.had), width)
    present = _binned(np.column_stack([people.entry, people.follow_up]), at_risk, width)

    def to_come(events: float, variance: float, joining: Recruitment) -> tuple[Floats, Floats]:
        curve = _Curve.fitted(*seen, events, variance, leaving, longest)
        recruits = _recruits(joining, horizon)
        starts, weights = map(np.concatenate, zip(present, recruits, strict=True))
        until = np.minimum(months - starts[:, :1], longest)
        chance = curve.chance(starts[:, 1:], until)
        return weights @ chance, weights @ (chance * (1 - chance))

    events, variance = max(so_far, 0.5), differences.variance
    more, chance_variance = to_come(events, variance, recruitment)
    faster = replace(recruitment, pace=recruitment.pace * (1 + _NUDGE))
    by_events, by_variance, by_pace = (
        (to_come(*nudged)[0] - more) / _NUDGE
        for nudged in (
            (events * (1 + _NUDGE), variance, recruitment),
            (events, variance + _NUDGE, recruitment),
            (events, variance, faster),
        )
    )
    # The pace errs as measured, and again in the entries still to come.
    joined = np.array([recruitment.people_by(month) for month in months]) - people.entry.size
    pace_variance = 1 / max(recruitment.seen, 1) + 1 / np.maximum(joined, 1)
    error = (
        by_events**2 / events
        + (by_variance * differences.error) ** 2
        + by_pace**2 * pace_variance
        + unsure * (1 + by_events / events) ** 2
    )
    happened = np.sort((people.entry + history.time)[history.had == 1])
    return Accrual(
        happened, int(np.count_nonzero(doubt)), months, so_far + more, chance_variance + error
    )


def _history(tables: PooledTables, outcome: Outcome) -> _History:
    events, follow_up = tables.events, tables.people.follow_up
    counted = np.isin(tables.design.category[events.final_type], outcome.categories)
    verdict, types = events.adjudication, len(tables.design.type_names)
    confirmed, refuted = (
        totals(events.final_type[counted & (verdict == code)], types)
        for code in (Adjudication.CONFIRMED, Adjudication.REFUTED)
    )
    share = (confirmed + 0.5) / (confirmed + refuted + 1)
    if not (verdicts := int(confirmed.sum() + refuted.sum())):
        share[:] = 1  # as in the projections
    chance = np.where(verdict == Adjudication.PENDING, share[events.final_type], verdict > 0)
    chance = counted * (chance if outcome.adjudicated else 1.0)
    free, time = np.ones(follow_up.size), follow_up.copy()
    np.multiply.at(free, events.person, 1 - chance)
    np.minimum.at(time, events.person[chance > 0], events.time[chance > 0])
    return _History(1 - free, time, verdicts)


def _binned(values: Floats, weights: Floats, width: float) -> tuple[Floats, Floats]:
    """People whose times are within about `width` go together, at their mean times."""
    columns = values.reshape(weights.size, -1)
    cell = (columns / width).astype(np.int64) @ (2**20) ** np.arange(columns.shape[1])
    cell = np.unique(cell, return_inverse=True)[1]
    means = np.column_stack([np.bincount(cell, c) for c in columns.T]) / np.bincount(cell)[:, None]
    return means.reshape(-1, *values.shape[1:]), totals(cell, len(means), weights)


def _recruits(recruitment: Recruitment, horizon: float) -> tuple[Floats, Floats]:
    """The months of entry, beside no follow-up, and the number who enter then."""
    span = max(min(recruitment.end, horizon) - recruitment.month, 0)
    entry = recruitment.month + span * (np.arange(_GRID) + 0.5) / _GRID
    return np.column_stack([entry, 0 * entry]), np.full(_GRID, recruitment.pace * span / _GRID)


class _Curve(NamedTuple):
    """By time since entry: the chance of being at risk, and of having had the outcome."""

    times: Floats
    at_risk: Floats
    incidence: Floats

    @classmethod
    def fitted(
        cls, seen: Floats, people: Floats, events: float, variance: float, leaving: float, to: float
    ) -> "_Curve":
        """At the rate whose cumulative hazard, over the times `seen`, adds up to the events."""
        frailty, weights = lognormal_rule(variance, 1.0)

        def event_free(rate: float, times: Floats) -> Floats:
            free = np.exp(-np.multiply.outer(rate * times, frailty)) @ weights
            return np.asarray(np.maximum(free, 1e-300))

        def surplus(log_rate: float) -> float:
            return float(-people @ np.log(event_free(np.exp(log_rate), seen))) - events

        rate = float(np.exp(brentq(surplus, -30, 30, xtol=1e-8)))
        times = to * np.linspace(0, 1, 2 * _GRID) ** 2
        free, staying = event_free(rate, times), np.exp(-leaving * times)
        steps = -np.diff(free) * np.sqrt(staying[1:] * staying[:-1])
        return cls(times, free * staying, np.append(0, np.cumsum(steps)))

    def chance(self, since: Floats, until: Floats) -> Floats:
        """Of the outcome between two times, for someone at risk at the first."""
        before, after = (np.interp(t, self.times, self.incidence) for t in (since, until))
        at_risk = np.maximum(np.interp(since, self.times, self.at_risk), 1e-300)
        return np.asarray(np.clip((after - before) / at_risk, 0, 1))
