"""The events of a snapshot: whose they are, their dates and types, and their adjudication."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..tables.codes import UNKNOWN, read_keys
from ..tables.column import Findings, counted_rows
from ..tables.dates import Days
from ..tables.repeats import find_rows, first_with_same, query_duplicates
from ..tables.table import DataTable
from .adjudication import read_adjudication
from .cdisc import has_episodes
from .cells import row_keys
from .event_dates import EventDays, read_event_days
from .event_types import categories_of, reported_types
from .files import SnapshotFiles
from .map_file import SnapshotMap
from .people import ParticipantRows
from .redcap import visits
from .same_day import best_rows, deciding_rows, leading_rows, notice_same_days


@dataclass(frozen=True, slots=True)
class ReportedEvents:
    """Every event from entry on, whatever the lock. `person` indexes the participants' rows."""

    rows: NDArray[np.int64]
    person: NDArray[np.intp]
    day: Days
    type: NDArray[np.int32]
    adjudication: NDArray[np.int8]
    final_type: NDArray[np.int32]


def read_events(
    files: SnapshotFiles, people: ParticipantRows, plan: SnapshotMap, findings: Findings
) -> ReportedEvents:
    """Raises the queries of every table, if there are any."""
    table = files.events
    ids = read_keys(table["id"], findings)
    person = np.where(ids == "", -1, find_rows([ids], [people.id]))
    findings.query_rows(
        table["id"],
        (person < 0) & (ids != ""),
        f"is an unknown id, not in {people.table.file}. Correct it, or add the participant.",
    )
    days = read_event_days(table["date"], person, people, plan, findings)
    kind, one_a_day = reported_types(table, plan, findings), plan.events.same_day == "one"
    if has_episodes(table, plan):
        named, days = _episodes(table, ids, days, plan, findings)
    else:
        named = _rows_named_alike(table, ids, days, kind, one_a_day, findings)
    leader = leading_rows(person, days, named, categories_of(kind, plan), one_a_day)
    leads = leader == np.arange(leader.size)
    results, final = read_adjudication(table, files.adjudication, kind, leads, plan, findings)
    findings.raise_queries()
    notice_same_days(table["id"], person, days, leads, people.end - people.entry, findings)
    early = days.day < people.entry[person]
    if (rows := table.rows[leads & early]).size:
        findings.notice(
            f"{table.file}: set aside events before entry, in {counted_rows(rows)}. Check that "
            "none has a mistyped date."
        )
    kept = leads & ~early
    decider = deciding_rows(leader, results, categories_of(final, plan))[kept]
    return ReportedEvents(
        table.rows[kept], person[kept], days.day[kept], kind[kept], results[decider], final[decider]
    )


def _episodes(
    table: DataTable,
    ids: NDArray[np.object_],
    days: EventDays,
    plan: SnapshotMap,
    findings: Findings,
) -> tuple[NDArray[np.intp], EventDays]:
    """The first row of each row's episode, and the day on which the episode began.

    A row with no event id stands alone. So does one after the lock, which must change nothing.
    """
    column = table["event_id"]
    read_keys(column.select(~column.blank()), findings)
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
    findings: Findings,
) -> NDArray[np.intp]:
    """The first row with each row's event id, which only injuries of one day may share."""
    if "event_id" not in table:
        advice = (
            "It has the same id, date and type. Delete it or, if both events are real, tell them "
            "apart with an event_id column."
        )
        known = (ids != "") & ~np.isnan(days.day) & ~days.imputed & (kind != UNKNOWN)
        query_duplicates(
            table["id"], [ids, days.day, kind], known & (not one_a_day), advice, findings
        )
        return np.arange(ids.size)
    numbers = read_keys(table["event_id"], findings)  # may start again for each person or visit
    named = first_with_same(ids, visits(table), numbers)
    another_day = days.day != days.day[named]
    repeated = (first_with_same(named, kind) != np.arange(ids.size)) & (not one_a_day)
    advice = (
        "Rows may share an event id only if they have one date and different types. If such rows "
        "are stages of one event, set episodes = true under [events] in the map file."
    )
    known = (numbers != "") & (another_day | repeated)
    query_duplicates(table["event_id"], [named], known, advice, findings)
    return named
