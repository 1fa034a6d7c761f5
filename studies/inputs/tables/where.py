"""A row filter: `--where` for `fit`, and a table's `where` in a map file."""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from .codes import look_up, values_found, word_key
from .column import DataColumn, Findings, Mask, as_text, listed, shown
from .table import DataTable

FILTER = "filter "  # followed by the column's name, it is that column's role


def keep_where(
    table: DataTable, where: Mapping[str, object], findings: Findings, setting: str = "--where"
) -> DataTable:
    """The rows that hold, in each named column, one of its values."""
    if not where or not table.rows.size:
        return table
    keep = np.all([_holds(table[FILTER + name], where[name], setting) for name in where], axis=0)
    if not keep.any():
        raise InputError(f"No row of {table.file} meets every {setting} at once. Leave one out.")
    findings.notice(f"{table.file}: {setting} kept {keep.sum():,} of {keep.size:,} rows.")
    return table.select(keep)


def _holds(column: DataColumn, wanted: object, setting: str) -> Mask:
    """A value that no row has may be mistyped, and would lose rows unseen. "" is any blank."""
    keep = np.zeros(column.index.size, dtype=np.bool_)
    for item in wanted if isinstance(wanted, list | tuple | set | np.ndarray) else [wanted]:
        text = as_text(item)
        # A value may itself hold a comma.
        whole = text.casefold() in map(str.casefold, column.text)
        for value in [text] if whole else text.split(","):
            found = (look_up(column, {word_key(value): 1}, {}) == 1)[column.index]
            found = found if value else column.blank()
            if not found.any():
                held = listed(map(shown, values_found(column).values()), 20)
                raise InputError(
                    f"{setting} {column.name}={text}: no row of {column.file} has "
                    f"{shown(value.strip())} there. Its values are {held}."
                )
            keep |= found
    return keep
