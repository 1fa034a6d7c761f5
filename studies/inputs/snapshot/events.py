"""The events of a snapshot: whose they are, their dates and types, and their adjudication."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from ....analytic.snapshot.tables import Adjudication
from ..tables.codes import UNKNOWN, read_keys, row_keys
from ..tables.column import Mask, counted_rows
from ..tables.dates import Days
from ..tables.repeats import best_rows, find_rows, first_with_same, query_duplicates
from ..tables.table import DataTable
from .adjudication import CONFIRMED, PENDING, REFUTED, read_adjudication
from .cdisc import has_episodes
from .event_dates import EventDays, read_event_days
from .event_types import categories_of, reported_types
from .files import SnapshotFiles
from .map_file import SnapshotMap
from .people import ParticipantRows
from .redcap import visits

_BY_CHANCE = 0.001
_PRECEDENCE = np.argsort([CONFIRMED, PENDING, REFUTED, Adjudication.NOT_ADJUDICATED])


@dataclass(frozen=True, slots=True)
class ReportedEvents:
    """Every event from entry on, whatever the lock. `person` indexes the participants' rows."""

    table: DataTable
    person: NDArray[np.intp]
    day: Days
    type: NDArray[np.int32]
    adjudication: NDArray[np.int8]
    final_type: NDArray[np.int32]


def read_events(files: SnapshotFiles, people: ParticipantRows, plan: SnapshotMap) -> ReportedEvents:
    """Raises the queries of every table, if there are any."""
    table = files.events
    ids = read_keys(table["id"])
    person = np.where(ids == "", -1, find_rows([ids], [people.id]))
    table["id"].query_rows(
        (person < 0) & (ids != ""),
        f"is an unknown id, not in {people.table.file}. Correct it, or add the participant.",
    )
    days = read_event_days(table["date"], person, people, plan)
    kind, one_a_day = reported_types(table, plan), plan.events.same_day == "one"
    if has_episodes(table, plan):
        named, days = _episodes(table, ids, days, plan)
    else:
        named = _rows_named_alike(table, ids, days, kind, one_a_day)
    # One fall may cause several injuries. The lowest category leads. An imputed day joins nothing.
    event = first_with_same(person, days.day, np.where(one_a_day & ~days.imputed, -1, named))
    leader = best_rows(event, categories_of(kind, plan))
    leads = leader == np.arange(leader.size)
    results, final = read_adjudication(table, files.adjudication, kind, leads, plan)
    table.findings.raise_queries()
    _notice_same_days(table, person, days, leads, people.end - people.entry)
    early = days.day < people.entry[person]
    message = "set aside events before entry, in {rows}. Check that none has a mistyped date."
    table.notice_rows(leads & early, message)
    kept = leads & ~early
    # An event's verdict is that of its most serious confirmed row, if it has any.
    decider = best_rows(leader, 4 * _PRECEDENCE[results] + categories_of(final, plan))[kept]
    return ReportedEvents(
        table.select(kept),
        person[kept],
        days.day[kept],
        kind[kept],
        results[decider],
        final[decider],
    )


def _episodes(
    table: DataTable, ids: NDArray[np.object_], days: EventDays, plan: SnapshotMap
) -> tuple[NDArray[np.intp], EventDays]:
    """The first row of each row's episode, and the day on which the episode began.

    A row with no event id stands alone. So does one after the lock, which must change nothing.
    """
    column = table["event_id"]
    read_keys(column.select(~column.blank()))
    alone = column.blank() | ~(days.day <= plan.lock_date.toordinal())
    own_row = np.where(alone, table.rows, 0)
    named = first_with_same(ids, visits(table), row_keys(column), own_row)
    onset = best_rows(named, np.nan_to_num(days.day))
    return named, EventDays(days.day[onset], days.imputed[onset])


def _rows_named_alike(
    table: DataTable,
    ids: NDArray[np.object_],
    days: EventDays,
    kind: NDArray[np.int32],
    one_a_day: bool,
) -> NDArray[np.intp]:
    """The first row with each row's event id, which only injuries of one day may share."""
    if "event_id" not in table:
        advice = (
            "It has the same id, date and type. Delete it or, if both events are real, tell them "
            "apart with an event_id column."
        )
        known = (ids != "") & ~np.isnan(days.day) & ~days.imputed & (kind != UNKNOWN)
        query_duplicates(table["id"], [ids, days.day, kind], known & (not one_a_day), advice)
        return np.arange(ids.size)
    numbers = read_keys(table["event_id"])  # may start again for each person or visit
    named = first_with_same(ids, visits(table), numbers)
    another_day = days.day != days.day[named]
    repeated = (first_with_same(named, kind) != np.arange(ids.size)) & (not one_a_day)
    advice = (
        "Rows may share an event id only if they have one date and different types. If such rows "
        "are stages of one event, set episodes = true under [events] in the map file."
    )
    known = (numbers != "") & (another_day | repeated)
    query_duplicates(table["event_id"], [named], known, advice)
    return named


def _notice_same_days(
    table: DataTable,
    person: NDArray[np.intp],
    days: EventDays,
    leads: Mask,
    days_followed: Days,
) -> None:
    """Say which rows were joined, and whether more of the rest share a day than chance explains."""
    message = "joined {rows} to another of the same event. Each event takes its most serious type."
    table.notice_rows(~leads, message)
    exact = np.flatnonzero(leads & ~days.imputed)
    repeats = exact[first_with_same(person[exact], days.day[exact]) != np.arange(exact.size)]
    each = np.bincount(person[exact], minlength=days_followed.size)
    expected = np.sum(each * (each - 1) / 2 / (days_followed + 1))
    if repeats.size and pdtrc(repeats.size - 1, expected) < _BY_CHANCE:
        table.notice(
            f"in {counted_rows(table.rows[repeats])}, the person has another event "
            "on the same day, more often than chance explains. They were counted separately. If "
            "they are injuries from one fall, that overstates the number of events and how much "
            'people differ, and can distort B: set same_day = "one" under [events] in the map file.'
        )
