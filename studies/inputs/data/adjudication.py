"""Each event's adjudication result, from the events table or from a table of its own."""

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Adjudication
from .codes import UNKNOWN, look_up, read_keys, values_found, vocabulary
from .column import DataColumn, Findings, counted_rows
from .repeats import find_rows, query_duplicates
from .snapshot_map import CodeMap
from .table import DataTable

REFUTED, CONFIRMED, PENDING = Adjudication.REFUTED, Adjudication.CONFIRMED, Adjudication.PENDING
_WORDS = vocabulary(
    {
        CONFIRMED: ["confirmed", "accepted", "yes", "true"],
        REFUTED: ["refuted", "rejected", "not confirmed", "no", "false"],
        PENDING: ["pending", "awaiting", "in review", "not adjudicated", "not yet adjudicated"],
    }
)
_NUMBERS: dict[str, int] = {"0": REFUTED, "1": CONFIRMED}


def read_adjudication(
    events: DataTable,
    own_table: DataTable | None,
    category: NDArray[np.int64],
    codes: CodeMap,
    findings: Findings,
) -> NDArray[np.int8]:
    """An Adjudication code for each event. One that nobody has decided is pending."""
    if "adjudication" in events:
        results = _read_results(events["adjudication"], codes, findings)
    else:
        results = np.full(events.rows.size, PENDING if own_table else CONFIRMED, dtype=np.int8)
    if own_table:
        results = _with_own_table(results, events, own_table, codes, findings)
    if own_table or "adjudication" in events:
        _check_category_3(events, np.where(category == 3, results, PENDING), findings)
    else:
        findings.notice(f"{events.file} has no adjudication, so every outcome counts as confirmed.")
    if (category < 3).any() and np.all(results[category < 3] == PENDING):
        findings.notice(f"{events.file}: no event has an adjudication result, so all are pending.")
    return np.where(category == 3, Adjudication.NOT_ADJUDICATED, results).astype(np.int8)


def _read_results(column: DataColumn, codes: CodeMap, findings: Findings) -> NDArray[np.int8]:
    given = vocabulary({CONFIRMED: codes.confirmed, REFUTED: codes.refuted, PENDING: codes.pending})
    # A trial that numbers a decision its own way may mean anything by 0 and 1.
    own_numbers = any(key.isdigit() and given[key] != PENDING for key in given)
    results = look_up(column, given, _WORDS if own_numbers else _WORDS | _NUMBERS)[column.index]
    results[column.blank() & (results == UNKNOWN)] = PENDING
    findings.query_rows(
        column,
        results == UNKNOWN,
        "is an unknown adjudication code. Use confirmed, refuted or pending, or list the code "
        "under one of those keys of [codes] in the map file.",
    )
    if not own_numbers and (values_found(column).keys() - given.keys()) & _NUMBERS.keys():
        findings.notice(
            f"{column.place}: 1 was read as confirmed and 0 as refuted. If that is wrong, set "
            "confirmed, refuted and pending under [codes] in the map file."
        )
    return results.astype(np.int8)


def _with_own_table(
    results: NDArray[np.int8],
    events: DataTable,
    table: DataTable,
    codes: CodeMap,
    findings: Findings,
) -> NDArray[np.int8]:
    decisions = _read_results(table["adjudication"], codes, findings)
    if "event_id" not in events:
        findings.query(
            events.file,
            f"{events.file} has no column 'event_id', by which {table.file} names its events. "
            'Under [events.columns] in the map file, set event_id = "NAME".',
        )
        return results
    roles = ["event_id", "id"] if "id" in table else ["event_id"]
    wanted, keys = ([read_keys(t[role], findings) for role in roles] for t in (events, table))
    if "id" not in table:
        advice = f"If event ids start again for each person, give {table.file} an id column too."
        query_duplicates(events["event_id"], wanted, wanted[0] != "", advice, findings)
    query_duplicates(table["event_id"], keys, keys[0] != "", "Keep the final result.", findings)
    findings.query_rows(
        table["event_id"],
        (find_rows(keys, wanted) < 0) & (keys[0] != ""),
        f"is an unknown event: no row of {events.file} has this {' and '.join(roles)}. Correct "
        "it, or add the event.",
    )
    decided = np.append(decisions, np.int8(PENDING))[find_rows(wanted, keys)]
    if "adjudication" in events:
        both = np.isin(results, [CONFIRMED, REFUTED]) & np.isin(decided, [CONFIRMED, REFUTED])
        cause = f"disagrees with {table.file}. Correct one."
        findings.query_rows(events["adjudication"], both & (results != decided), cause)
    return np.where(decided == PENDING, results, decided)


def _check_category_3(events: DataTable, results: NDArray[np.int8], findings: Findings) -> None:
    findings.query_rows(
        events["type" if "type" in events else "id"],
        results == CONFIRMED,
        "is of category 3, which is never adjudicated, yet the event is confirmed. Clear the "
        "result, or correct the type or its category.",
    )
    if (refuted := events.rows[results == REFUTED]).size:
        findings.notice(
            f"{events.file}: in {counted_rows(refuted)}, an event of category 3 is marked refuted. "
            "That category is never adjudicated, so each still counts as reported."
        )
