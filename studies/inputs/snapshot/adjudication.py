"""Each event's result and adjudicated type, from the events table or from a table of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Adjudication
from ..tables.codes import UNKNOWN, look_up, read_keys, row_keys, values_found, vocabulary
from ..tables.column import DataColumn, Mask
from ..tables.repeats import find_rows, first_with_same, query_duplicates
from ..tables.table import DataTable
from .event_types import Types, categories_of, read_types
from .map_file import CodeMap, SnapshotMap
from .redcap import visits

REFUTED, CONFIRMED, PENDING = Adjudication.REFUTED, Adjudication.CONFIRMED, Adjudication.PENDING
_WORDS = vocabulary(
    {
        CONFIRMED: ["confirmed", "accepted", "yes", "true"],
        REFUTED: ["refuted", "rejected", "not confirmed", "no", "false"],
        PENDING: ["pending", "awaiting", "in review", "not adjudicated", "not yet adjudicated"],
    }
)
_NUMBERS: dict[str, int] = {"0": REFUTED, "1": CONFIRMED}


class Verdicts(NamedTuple):
    """Adjudication codes, and the adjudicated types."""

    result: NDArray[np.int8]
    type: Types


def read_adjudication(
    events: DataTable, own_table: DataTable | None, kind: Types, leads: Mask, plan: SnapshotMap
) -> Verdicts:
    """An event that nobody has decided is pending, and keeps the type that was reported.

    A row that `leads` is the most serious of its event. The others may repeat its result.
    """
    verdicts, category = _read_verdicts(events, plan), categories_of(kind, plan)
    if own_table:
        verdicts = _with_own_table(verdicts, events, own_table, plan)
    results, typed = verdicts.result, verdicts.type != UNKNOWN
    if own_table or "adjudication" in events or "adjudicated_type" in events:
        _check_category_3(events, results, (category == 3) & leads & ~typed)
    else:
        results[:] = CONFIRMED
        events.findings.notice(
            f"{events.file} has no adjudication, so every outcome counts as confirmed."
        )
    if (category < 3).any() and np.all(results[category < 3] == PENDING):
        events.notice("no event has an adjudication result, so all are pending.")
    events["id"].query_rows(
        (results == REFUTED)
        & typed
        & (verdicts.type != kind)
        & (categories_of(verdicts.type, plan) < 3),
        "has a refuted event whose adjudicated type is another outcome. Mark it confirmed if it "
        "counts as that type, or else clear the adjudicated type.",
    )
    final = np.where(typed & (results == CONFIRMED), verdicts.type, kind)
    events.notice_rows(
        (final != kind) & leads,
        "adjudication changed the type in {rows}. Outcomes follow the adjudicated type, and B the "
        "reported one.",
    )
    results[categories_of(final, plan) == 3] = Adjudication.NOT_ADJUDICATED
    return Verdicts(results, final)


def _read_verdicts(table: DataTable, plan: SnapshotMap) -> Verdicts:
    """The type is UNKNOWN where none is given. With no result beside it, a type confirms."""
    kind = np.full(table.rows.size, UNKNOWN, np.int32)
    if "adjudicated_type" in table and plan.has_types:
        kind = read_types(table["adjudicated_type"], plan)
    results = np.where(kind == UNKNOWN, PENDING, CONFIRMED).astype(np.int8)
    if "adjudication" in table:
        given = _read_results(table["adjudication"], plan.codes)
        results = np.where(table["adjudication"].blank() & (given == PENDING), results, given)
    return Verdicts(results, kind)


def _read_results(column: DataColumn, codes: CodeMap) -> NDArray[np.int8]:
    given = vocabulary({CONFIRMED: codes.confirmed, REFUTED: codes.refuted, PENDING: codes.pending})
    # A trial that numbers a decision its own way may mean anything by 0 and 1.
    own_numbers = any(key.isdigit() and given[key] != PENDING for key in given)
    results = look_up(column, given, _WORDS if own_numbers else _WORDS | _NUMBERS)[column.index]
    results[column.blank() & (results == UNKNOWN)] = PENDING
    column.query_rows(
        results == UNKNOWN,
        "is an unknown adjudication code. Use confirmed, refuted or pending, or list the code "
        "under one of those keys of [codes] in the map file.",
    )
    if not own_numbers and (values_found(column).keys() - given.keys()) & _NUMBERS.keys():
        column.notice(
            "1 was read as confirmed and 0 as refuted. If that is wrong, set "
            "confirmed, refuted and pending under [codes] in the map file."
        )
    return results.astype(np.int8)


def _with_own_table(
    verdicts: Verdicts, events: DataTable, table: DataTable, plan: SnapshotMap
) -> Verdicts:
    decisions = _read_verdicts(table, plan)
    if "event_id" not in events:
        events.findings.query(
            events.file,
            f"{events.file} has no column 'event_id', by which {table.file} names its events. "
            'Under [events.columns] in the map file, set event_id = "NAME".',
        )
        return verdicts
    row = _matching_rows(events, table)
    decided = np.append(decisions.result, np.int8(PENDING))[row]
    kind = np.append(decisions.type, np.int32(UNKNOWN))[row]
    both = np.isin(verdicts.result, [CONFIRMED, REFUTED]) & np.isin(decided, [CONFIRMED, REFUTED])
    for role, differ in (
        ("adjudication", both & (verdicts.result != decided)),
        ("adjudicated_type", (np.minimum(verdicts.type, kind) >= 0) & (verdicts.type != kind)),
    ):
        if role in events:
            events[role].query_rows(differ, f"disagrees with {table.file}. Correct one.")
    return Verdicts(
        np.where(decided == PENDING, verdicts.result, decided),
        np.where(kind == UNKNOWN, verdicts.type, kind),
    )


def _matching_rows(events: DataTable, table: DataTable) -> NDArray[np.intp]:
    """Each event's row in the adjudication table, or -1."""
    roles = ["event_id", *(role for role in ("id", "visit") if role in table and role in events)]
    wanted = [visits(events) if role == "visit" else row_keys(events[role]) for role in roles]
    keys = [visits(table) if r == "visit" else read_keys(table[r]) for r in roles]
    event = first_with_same(read_keys(events["id"]), visits(events), wanted[0])
    lacking = "a visit" if "id" in roles else "an id"
    advice = f"If event ids start again, give {table.file} {lacking} column too."
    distinct = (wanted[0] != "") & (event == np.arange(event.size))
    query_duplicates(events["event_id"], wanted, distinct, advice)
    query_duplicates(table["event_id"], keys, keys[0] != "", "Keep the final result.")
    table["event_id"].query_rows(
        (find_rows(keys, wanted) < 0) & (keys[0] != ""),
        f"is an unknown event: no row of {events.file} has this {' and '.join(roles)}. Correct "
        "it, or add the event.",
    )
    return find_rows(wanted, keys)


def _check_category_3(events: DataTable, results: NDArray[np.int8], third: Mask) -> None:
    events["type" if "type" in events else "id"].query_rows(
        third & (results == CONFIRMED),
        "is of category 3, which is no outcome, yet the event is confirmed. Clear the result, give "
        "the type that was found in a column adjudicated_type, or correct the type's category.",
    )
    events.notice_rows(
        third & (results == REFUTED),
        "in {rows}, an event of category 3 is marked refuted. That category needs no adjudication, "
        "so each still counts as reported.",
    )
