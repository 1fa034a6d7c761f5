"""Text files: their rows under each usual separator."""

import csv
import io
import re
from collections.abc import Iterator

from ...errors import InputError
from ..decoding import decode
from .column import Findings

SEPARATORS = (",", ";", "\t", "|", " ")
_NO_TABLE = (
    "is not a table in a format that can be read. Save it as CSV, Excel (xlsx, xls), Parquet, "
    "SAS (sas7bdat, xpt) or Stata (dta), uncompressed."
)


def to_utf8(data: bytes, file: str, findings: Findings) -> bytes:
    """The file's text as UTF-8, without the padding that some programs leave in it."""
    decoded = decode(data, file, _NO_TABLE)
    text = decoded.text
    findings.notice(*decoded.notices(file))
    if re.search("[\x01-\x08]", text[:1000]):
        raise InputError(f"{file} {_NO_TABLE}")
    text = text.replace("\x00", "").replace("\ufeff", "").rstrip("\x1a")
    if "```" in text:  # a table pasted with its code fence
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    return text.encode()


def split_rows(utf8: bytes, separator: str, file: str) -> Iterator[list[str]]:
    """Every row, blank ones included, as a spreadsheet would number them."""
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    row = line = 0
    try:
        for row, cells in enumerate(reader, start=1):
            if reader.line_num > line + 1 and _swallowed_rows(cells, separator):
                raise _open_quote(file, row)
            line = reader.line_num
            yield cells
    except csv.Error:  # a cell of more than 131,072 characters
        raise _open_quote(file, row + 1) from None


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what looks like a whole row of the table."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in later_lines)


def _open_quote(file: str, row: int) -> InputError:
    return InputError(
        f'{file}, row {row}: a quotation mark (") opens a cell that runs on over the rows '
        "below. Close or remove it, or take the line breaks out of the cell."
    )
