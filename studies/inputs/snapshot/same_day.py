"""Several rows for one event, as when one fall causes several injuries."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from ....analytic.snapshot.tables import Adjudication
from ..tables.column import DataColumn, Findings, Mask, counted_rows
from ..tables.repeats import first_with_same
from .event_dates import EventDays

Rows = NDArray[np.intp]
_BY_CHANCE = 0.001
_PRECEDENCE = np.argsort(
    [
        Adjudication.CONFIRMED,
        Adjudication.PENDING,
        Adjudication.REFUTED,
        Adjudication.NOT_ADJUDICATED,
    ]
)


def leading_rows(
    person: Rows, days: EventDays, named: Rows, category: NDArray[np.int64], one_a_day: bool
) -> Rows:
    """For each row, the row of its event that has the lowest category, and so is the most serious.

    `named` is the first row with the same event id. An imputed day joins nothing.
    """
    by_day = one_a_day & ~days.imputed
    return best_rows(first_with_same(person, days.day, np.where(by_day, -1, named)), category)


def deciding_rows(leader: Rows, results: NDArray[np.int8], category: NDArray[np.int64]) -> Rows:
    """The row that gives each row's event its verdict: the most serious confirmed one, if any."""
    return best_rows(leader, 4 * _PRECEDENCE[results] + category)


def best_rows(group: Rows, rank: NDArray[np.int64 | np.float64]) -> Rows:
    """For each row, the first of those in its group that rank lowest."""
    order = np.argsort(rank, kind="stable")
    best = np.empty_like(order)
    best[order] = order[first_with_same(group[order])]
    return best


def notice_same_days(
    column: DataColumn,
    person: Rows,
    days: EventDays,
    leads: Mask,
    days_followed: NDArray[np.float64],
    findings: Findings,
) -> None:
    """Say which rows were joined, and whether more of the rest share a day than chance explains."""
    if not leads.all():
        findings.notice(
            f"{column.file}: joined {counted_rows(column.rows[~leads])} to another of the same "
            "event. Each event takes its most serious type."
        )
    exact = np.flatnonzero(leads & ~days.imputed)
    repeats = exact[first_with_same(person[exact], days.day[exact]) != np.arange(exact.size)]
    each = np.bincount(person[exact], minlength=days_followed.size)
    expected = np.sum(each * (each - 1) / 2 / (days_followed + 1))
    if repeats.size and pdtrc(repeats.size - 1, expected) < _BY_CHANCE:
        findings.notice(
            f"{column.file}: in {counted_rows(column.rows[repeats])}, the person has another event "
            "on the same day, more often than chance explains. They were counted separately. If "
            "they are injuries from one fall, that overstates the number of events and how much "
            'people differ, and can distort B: set same_day = "one" under [events] in the map file.'
        )
