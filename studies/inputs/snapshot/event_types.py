"""Each event's type, as an index into the map file's [types]."""

import numpy as np
from numpy.typing import NDArray

from ...errors import suggest
from ...output.text import harmless
from ..tables.codes import UNKNOWN, look_up, word_key
from ..tables.column import DataColumn, Findings, tidy
from ..tables.table import DataTable
from .cells import has_boxes, where_setting
from .map_file import SnapshotMap

Types = NDArray[np.int32]


def reported_types(table: DataTable, plan: SnapshotMap, findings: Findings) -> Types:
    if plan.has_types:
        kind = read_types(table["type"], plan, findings, may_filter=not has_boxes(table))
        findings.query_missing(table["type"], table["type"].blank() & (kind == UNKNOWN))
        return kind
    if "type" in table and len(table["type"].text) > 1:
        findings.notice(
            f"{table['type'].place}: the map file has no [types], so events of every type count "
            "towards one outcome."
        )
    return np.zeros(table.rows.size, np.int32)


def categories_of(kind: Types, plan: SnapshotMap) -> NDArray[np.int64]:
    return np.array([*(each.category for each in plan.types.values()), UNKNOWN])[kind]


def read_types(
    column: DataColumn, plan: SnapshotMap, findings: Findings, *, may_filter: bool = False
) -> Types:
    """UNKNOWN for a blank. Types that differ only in spelling, as 2a and 2A, must be exact."""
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
    findings.query_rows(
        column,
        (kind == UNKNOWN) & ~column.blank(),
        lambda i: (
            f"is an unknown type. {suggest(column.value(i), exact)} Or add it to the map's [types]."
            + (_leave_out(column, kind, plan) if may_filter else "")
        ),
    )
    return kind


def _leave_out(column: DataColumn, kind: Types, plan: SnapshotMap) -> str:
    if not (known := column.select(kind != UNKNOWN).text):
        return ""
    keep = where_setting(plan, "events", column.name, known)
    return f" Only if no such row is an event of this trial, {keep}."
