"""The events of a snapshot: whose they are, their dates and types, and their adjudication."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..tables.codes import UNKNOWN, read_keys
from ..tables.column import Findings
from ..tables.dates import Days
from ..tables.repeats import find_rows, first_with_same, query_duplicates
from ..tables.table import DataTable
from .adjudication import read_adjudication
from .event_dates import EventDays, read_event_days
from .event_types import categories_of, reported_types
from .files import SnapshotFiles
from .map_file import SnapshotMap
from .people import ParticipantRows
from .redcap import visits
from .same_day import deciding_rows, leading_rows, notice_same_days


@dataclass(frozen=True, slots=True)
class ReportedEvents:
    """Every event, whatever the lock. `person` indexes the participants' rows."""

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
    named = _rows_named_alike(table, ids, days, kind, one_a_day, findings)
    leader = leading_rows(person, days, named, categories_of(kind, plan), one_a_day)
    leads = leader == np.arange(leader.size)
    results, final = read_adjudication(table, files.adjudication, kind, leads, plan, findings)
    findings.raise_queries()
    notice_same_days(table["id"], person, days, leads, people.end - people.entry, findings)
    decider = deciding_rows(leader, results, categories_of(final, plan))[leads]
    return ReportedEvents(
        table.rows[leads],
        person[leads],
        days.day[leads],
        kind[leads],
        results[decider],
        final[decider],
    )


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
    advice = "Rows may share an event id only if they have one date and different types."
    known = (numbers != "") & (another_day | repeated)
    query_duplicates(table["event_id"], [named], known, advice, findings)
    return named
