"""The events of a snapshot: whose they are, their dates and types, and their adjudication."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Ending
from ...errors import suggest
from ...output.text import harmless
from .adjudication import read_adjudication
from .codes import UNKNOWN, look_up, read_keys, word_key
from .column import DataColumn, Findings, tidy
from .dates import Days, iso_date, read_dates
from .repeats import find_rows, query_duplicates
from .snapshot_files import SnapshotFiles
from .snapshot_map import SnapshotMap
from .snapshot_people import ParticipantRows

_ENDINGS = {
    Ending.FOLLOWED: "the last contact",
    Ending.DEATH: "death",
    Ending.WITHDRAWAL: "withdrawal",
}


@dataclass(frozen=True, slots=True)
class ReportedEvents:
    """Every row of the table, whatever the lock. `person` indexes the participants' rows."""

    person: NDArray[np.intp]
    day: Days
    type: NDArray[np.int32]
    adjudication: NDArray[np.int8]


def read_events(
    files: SnapshotFiles, people: ParticipantRows, plan: SnapshotMap, findings: Findings
) -> ReportedEvents:
    table = files.events
    ids = read_keys(table["id"], findings)
    person = np.where(ids == "", -1, find_rows([ids], [people.id]))
    findings.query_rows(
        table["id"],
        (person < 0) & (ids != ""),
        f"is an unknown id, not in {people.table.file}. Correct it, or add the participant.",
    )
    day = read_dates({"date": table["date"]}, plan.date_settings("events"), findings)["date"]
    findings.query_missing(table["date"], table["date"].blank())
    _query_outside_follow_up(table["date"], day, person, people, plan, findings)
    if plan.has_types:
        kind = _read_types(table["type"], plan, findings)
    else:
        kind = np.zeros(table.rows.size, np.int32)
        if "type" in table and len(table["type"].text) > 1:
            findings.notice(
                f"{table['type'].place}: the map file has no [types], so events of every type "
                "count towards one outcome."
            )
    if "event_id" in table:
        numbers = read_keys(table["event_id"], findings)  # may start again for each person
        advice = "Keep one row an event."
        query_duplicates(table["event_id"], [ids, numbers], numbers != "", advice, findings)
    else:
        advice = (
            "It has the same id, date and type. Delete it or, if both events are real, tell them "
            "apart with an event_id column."
        )
        known = (ids != "") & ~np.isnan(day) & (kind != UNKNOWN)
        query_duplicates(table["id"], [ids, day, kind], known, advice, findings)
    category = np.array([*(each.category for each in plan.types.values()), UNKNOWN])[kind]
    results = read_adjudication(table, files.adjudication, category, plan.codes, findings)
    return ReportedEvents(person, day, kind, results)


def _query_outside_follow_up(
    column: DataColumn,
    day: Days,
    person: NDArray[np.intp],
    people: ParticipantRows,
    plan: SnapshotMap,
    findings: Findings,
) -> None:
    entry, end = (np.append(days, np.nan)[person] for days in (people.entry, people.end))
    ending = np.append(people.ending, Ending.FOLLOWED)[person]

    def compared_with(what: str, when: Days, i: int) -> str:
        place = f"{people.table.file}, row {people.table.rows[person[i]]}"
        return f"is {what}, on {iso_date(when[i])} ({place}). Correct one of the dates."

    findings.query_rows(column, day < entry, lambda i: compared_with("before entry", entry, i))
    # A last contact is often brought up to date only as far as the lock.
    excused = (day > plan.lock_date.toordinal()) & (ending == Ending.FOLLOWED)
    findings.query_rows(
        column,
        (day > end) & (end >= entry) & ~excused,
        lambda i: compared_with(f"after {_ENDINGS[ending[i]]}", end, i),
    )


def _read_types(column: DataColumn, plan: SnapshotMap, findings: Findings) -> NDArray[np.int32]:
    """Types such as 2a and 2A, which differ only in spelling, must be spelt exactly."""
    exact, alike = {}, dict[str, int]()
    for code, index in plan.type_codes():
        for spelling in (tidy(harmless(code)), tidy(code)):
            exact[spelling] = index
            key = word_key(spelling)
            alike[key] = index if alike.get(key, index) == index else UNKNOWN
    loose = look_up(column, alike, {})
    kinds = [
        exact.get(text, exact.get(text.removeprefix("'"), kind))
        for text, kind in zip(column.text, loose, strict=True)
    ]
    kind = np.array(kinds, dtype=np.int32)[column.index]
    blank = column.blank()
    findings.query_missing(column, blank & (kind == UNKNOWN))
    hints = {t: suggest(t, exact) for t, k in zip(column.text, kinds, strict=True) if k == UNKNOWN}
    findings.query_rows(
        column,
        (kind == UNKNOWN) & ~blank,
        lambda i: f"is an unknown type. {hints[column.value(i)]} Or add it to the map's [types].",
    )
    return kind
