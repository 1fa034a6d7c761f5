"""An event's type from REDCap's checkbox field, which is exported as a column for each choice."""

import numpy as np
import pandas as pd

from ..tables.codes import FLAGS, UNKNOWN, look_up, vocabulary
from ..tables.column import DataColumn, Findings, Mask, counted_rows, make_column
from ..tables.header import box_field
from ..tables.table import DataTable
from .cells import TYPE_BOX, filled_in, has_boxes, with_column
from .event_types import categories_of, read_types
from .map_file import SnapshotMap, TypeMap

UNTICKED = "none ticked"
_STATES = vocabulary(dict(enumerate(zip(*FLAGS, strict=True))))


def ticked_types(table: DataTable, plan: SnapshotMap, findings: Findings) -> DataTable:
    """Each row's type is its most serious tick. An unknown one outranks all, and is queried."""
    boxes = {
        role.removeprefix(TYPE_BOX): column
        for role, column in table.columns.items()
        if role.startswith(TYPE_BOX)
    }
    if not boxes:
        return table
    name, choices = box_field(next(iter(boxes.values())).name), pd.Series(list(boxes))
    kind = read_types(make_column("", "", np.arange(len(boxes)), choices, {}), plan, Findings())
    types = np.full(table.rows.size, "", dtype=object)
    for choice in choices.iloc[np.lexsort((kind, categories_of(kind, plan)))[::-1]]:
        types[_is_ticked(boxes[choice], choice, findings)] = choice
    return with_column(
        table, "type", make_column(table.file, name, table.rows, pd.Series(types), {})
    )


def _is_ticked(column: DataColumn, choice: str, findings: Findings) -> Mask:
    """An export may write a ticked box as its label, and leave the others blank."""
    state = look_up(column, {}, vocabulary({1: [choice]}) | _STATES)[column.index]
    cause = "is not the state of a tick box. Write 1 or 0."
    findings.query_rows(column, (state == UNKNOWN) & ~column.blank(), cause)
    return np.asarray(state == 1)


def name_unticked(events: DataTable) -> DataTable:
    return with_column(events, "type", filled_in(events["type"], UNTICKED))


def with_unticked_type(plan: SnapshotMap, events: DataTable, findings: Findings) -> SnapshotMap:
    """An event with no tick is no outcome, as a fall without injury, unless a type claims it."""
    if not (plan.has_types and has_boxes(events)):
        return plan
    rows = events.rows[
        np.array(events["type"].text, dtype=object)[events["type"].index] == UNTICKED
    ]
    if not rows.size or UNTICKED in (*plan.types, *dict(plan.type_codes())):
        return plan
    findings.notice(
        f"{events['type'].place}: no box is ticked in {counted_rows(rows)}. Those events are of "
        f'category 3, unless you list "{UNTICKED}" among the codes of a type.'
    )
    return plan.model_copy(update={"types": plan.types | {UNTICKED: TypeMap(category=3)}})
