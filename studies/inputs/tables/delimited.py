"""Text files: their encoding, and their rows under each usual separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from ...errors import InputError
from .column import Findings

SEPARATORS = (",", ";", "\t", "|", " ")
_SAMPLE_BYTES = 100_000


def to_utf8(data: bytes, file: str, findings: Findings) -> bytes:
    """The file's text as UTF-8, without the padding that some programs leave in it."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{file} is cut short or damaged. Save it again.") from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), file, findings)
    if re.search("[\x01-\x08]", text[:1000]):
        raise InputError(
            f"{file} is not a table in a format that can be read. Save it as CSV, Excel "
            "(xlsx, xls), Parquet, SAS (sas7bdat, xpt) or Stata (dta), uncompressed."
        )
    text = text.replace("\x00", "").replace("\ufeff", "").rstrip("\x1a")
    if "```" in text:  # a table pasted with its code fence
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    return text.encode()


def _unicode_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"  # before UTF-16, whose mark it can begin with
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # UTF-16 without its mark: every other byte of plain letters is zero.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decode_legacy(data: bytes, file: str, findings: Findings) -> str:
    """Detection is unreliable on a few accents, so those are taken as Western European."""
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = sample[:_SAMPLE_BYTES].rsplit(b"\n", 1)[0] if sample[_SAMPLE_BYTES:] else sample
    candidates = ["cp1252", "latin-1"]  # Latin-1 decodes anything
    if re.search(rb"[\x80-\xff]{3}", sample) and (detected := from_bytes(sample).best()):
        candidates.insert(0, detected.encoding)
    for encoding in candidates:
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            break
    findings.notice(
        f"{file} is not UTF-8, and was read as {encoding}. If its names look wrong, "
        "save it as UTF-8."
    )
    return text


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
