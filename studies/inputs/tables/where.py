"""A row filter: `--where` for `fit`, and a table's `where` in a map file."""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from .codes import look_up, values_found, word_key
from .column import DataColumn, Mask, as_text, listed, shown
from .table import DataTable

FILTER = "filter "  # followed by the column's name, it is that column's role
_MOST_COMPARED = 100


def keep_where(
    table: DataTable, where: Mapping[str, object], setting: str = "--where"
) -> DataTable:
    """The rows that hold, in each named column, one of its values."""
    if not where or not table.rows.size:
        return table
    held = {name: _holds(table[FILTER + name], where[name], setting) for name in where}
    for name, kept in held.items():
        _notice_near_values(table[FILTER + name], kept, setting)
    keep = np.all(list(held.values()), axis=0)
    if not keep.any():
        raise InputError(f"No row of {table.file} meets every {setting} at once. Leave one out.")
    table.notice(f"{setting} kept {keep.sum():,} of {keep.size:,} rows.")
    return table.select(keep)


def _notice_near_values(column: DataColumn, kept: Mask, setting: str) -> None:
    """A filter for Fall loses Falls, Fal and Fall from bed, which may have been meant too."""
    wanted = [key for key in values_found(column.select(kept)) if key[:3].isalpha() and key[2:]]
    near = [
        shown(text)
        for key, text in values_found(column.select(~kept)).items()
        if any(word in key or (key[2:] and key in word) for word in wanted[:_MOST_COMPARED])
    ]
    if near:
        column.notice(
            f"{setting} left out {listed(near, 5)}, though like a value that it "
            "kept. List any that should count."
        )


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
