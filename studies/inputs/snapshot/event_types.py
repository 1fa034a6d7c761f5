"""Each event's type, as an index into the map file's [types].

It may come from REDCap's checkbox field, which is exported as a column for each choice.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import suggest
from ...output.text import harmless
from ..tables.codes import TICKS, UNKNOWN, look_up, vocabulary, word_key
from ..tables.column import DataColumn, Findings, Mask, counted_rows, tidy
from ..tables.header import TICK_BOX, box_field
from ..tables.table import DataTable
from .map_file import SnapshotMap, TypeMap

Types = NDArray[np.int32]
TYPE_BOX = "type" + TICK_BOX
UNTICKED = "none ticked"


def reported_types(table: DataTable, plan: SnapshotMap) -> Types:
    if plan.has_types:
        kind = read_types(table["type"], plan, may_filter=not has_boxes(table))
        table["type"].query_missing(kind == UNKNOWN)
        return kind
    if "type" in table and len(table["type"].text) > 1:
        table["type"].notice(
            "the map file has no [types], so events of every type count towards one outcome."
        )
    return np.zeros(table.rows.size, np.int32)


def categories_of(kind: Types, plan: SnapshotMap) -> NDArray[np.int64]:
    return np.array([*(each.category for each in plan.types.values()), UNKNOWN])[kind]


def read_types(column: DataColumn, plan: SnapshotMap, *, may_filter: bool = False) -> Types:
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
    column.query_rows(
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
    keep = plan.where_setting("events", column.name, known)
    return f" Only if no such row is an event of this trial, {keep}."


def has_boxes(table: DataTable) -> bool:
    """Whether the events' type is a field of tick boxes."""
    return any(role.startswith(TYPE_BOX) for role in table.columns)


def ticked_types(table: DataTable, plan: SnapshotMap) -> DataTable:
    """Each row's type is its most serious tick. An unknown one outranks all, and is queried."""
    boxes = {
        role.removeprefix(TYPE_BOX): column
        for role, column in table.columns.items()
        if role.startswith(TYPE_BOX)
    }
    if not boxes:
        return table
    name, choices = box_field(next(iter(boxes.values())).name), pd.Series(list(boxes))
    unseen = DataTable("", np.arange(len(boxes)), Findings())
    kind = read_types(unseen.make_column(name, choices), plan)
    types = np.full(table.rows.size, "", dtype=object)
    for choice in choices.iloc[np.lexsort((kind, categories_of(kind, plan)))[::-1]]:
        types[_is_ticked(boxes[choice], choice)] = choice
    return table.reading("type", table.make_column(name, pd.Series(types)))


def _is_ticked(column: DataColumn, choice: str) -> Mask:
    """An export may write a ticked box as its label, and leave the others blank."""
    state = look_up(column, {}, vocabulary({1: [choice]}) | TICKS)[column.index]
    cause = "is not the state of a tick box. Write 1 or 0."
    column.query_rows((state == UNKNOWN) & ~column.blank(), cause)
    return np.asarray(state == 1)


def with_unticked_type(plan: SnapshotMap, events: DataTable) -> SnapshotMap:
    """An event with no tick is no outcome, as a fall without injury, unless a type claims it."""
    if not (plan.has_types and has_boxes(events)):
        return plan
    rows = events.rows[events["type"].each(str) == UNTICKED]
    if not rows.size or UNTICKED in (*plan.types, *dict(plan.type_codes())):
        return plan
    events["type"].notice(
        f"no box is ticked in {counted_rows(rows)}. Those events are of "
        f'category 3, unless you list "{UNTICKED}" among the codes of a type.'
    )
    return plan.model_copy(update={"types": plan.types | {UNTICKED: TypeMap(category=3)}})
