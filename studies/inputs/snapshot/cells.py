"""Small steps on a table's columns, which the readers of exports share."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..tables.codes import code_key
from ..tables.column import DataColumn
from ..tables.header import TICK_BOX
from ..tables.table import DataTable
from .map_file import SnapshotMap

TYPE_BOX = "type" + TICK_BOX


def row_keys(column: DataColumn) -> NDArray[np.object_]:
    """As `read_keys`, where a blank is no fault."""
    keys = np.array(list(map(code_key, column.text)), dtype=object)[column.index]
    keys[column.blank()] = ""
    return keys


def filled_in(column: DataColumn, value: str) -> DataColumn:
    text = [value if text.lower() in column.missing else text for text in column.text]
    return replace(column, text=text)


def with_column(table: DataTable, role: str, column: DataColumn) -> DataTable:
    return replace(table, columns={**table.columns, role: column})


def has_boxes(table: DataTable) -> bool:
    """Whether the events' type is a field of tick boxes."""
    return any(role.startswith(TYPE_BOX) for role in table.columns)


def where_setting(plan: SnapshotMap, section: str, name: str, values: Sequence[str]) -> str:
    """The advice to keep the rows with these values, with any filter that the table has."""
    where = getattr(plan, section).where | {name: sorted(values)}
    pairs = json.dumps(where, ensure_ascii=False, separators=(", ", " = "))
    return f"set where = {pairs} under [{section}] in the map file"
