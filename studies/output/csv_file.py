"""CSV files that are safe to open in a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

from .text import harmless

_FORMULA = re.compile(r"\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 at full precision. Text that would run as a formula gains an apostrophe."""
    guarded = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":  # text, categories and mixed columns
            cells = [_guard(cell) for cell in frame.iloc[:, position]]
            guarded.isetitem(position, pd.Series(cells, dtype=object).to_numpy())
    guarded.columns = pd.Index([_guard(str(heading)) for heading in frame.columns])
    guarded.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _guard(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    runs = _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell)
    return harmless(f"'{cell}" if runs else cell)
