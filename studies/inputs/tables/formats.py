"""Files that are not text: Excel, Parquet, SAS and Stata, each through its own library."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ...output.parquet_file import read_parquet
from ..limits import DATA_FILE_BYTES, SHEET_CELLS, check_unpacked

Rows = Callable[[], Iterator[Sequence[Any]]]
HEADER_SEARCH_ROWS = 100
WORKBOOKS = ("xlsx", "xls")
_XPT_CARD = 80
_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"PAR1": "Parquet",
    b"HEADER RECORD*******": "xpt",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"<stata_dta>": "Stata",
}


@dataclass(frozen=True, slots=True)
class DataSet:
    """A table that names its own columns. `read` takes the positions of those that are needed."""

    names: list[str]
    length: int
    read: Callable[[list[int]], pd.DataFrame]
    value_labels: Mapping[str, Mapping[Any, str]]


def format_of(path: Path) -> str:
    """By the first bytes, since exports are often misnamed."""
    with path.open("rb") as stream:
        start = stream.read(32)
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    return "Stata" if path.suffix.lower() == ".dta" and b"\x00" in start[:4] else "text"


@contextmanager
def library_errors(file: str, form: str) -> Iterator[None]:
    """The libraries raise errors of many kinds on a damaged file, and share no base class."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{file} begins like a file in {form} format, but cannot be read as one ({error}). "
            "If it is damaged, zipped or protected by a password, save a plain copy."
        ) from error


def open_sheets(path: Path, form: str) -> dict[str, Rows]:
    if form == "xls":
        import xlrd

        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=StringIO(), ragged_rows=True
        )
        return {sheet.name: partial(_xls_rows, sheet, book.datemode) for sheet in book.sheets()}
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_unpacked(str(path), path.stat().st_size, unpacked)
    book = openpyxl.load_workbook(BytesIO(path.read_bytes()), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record too small a range, which would lose rows
    return {sheet.title: partial(_xlsx_rows, sheet, path) for sheet in book.worksheets}


def _xlsx_rows(sheet: Any, path: Path) -> Iterator[Sequence[Any]]:
    """Only as far right as a header could be, since formats alone can make a row 16,384 wide."""
    width = 1
    for cells in islice(sheet.iter_rows(values_only=True), HEADER_SEARCH_ROWS):
        if cells[width:].count(None) < len(cells) - width:
            width = max(i for i, cell in enumerate(cells, start=1) if cell is not None)
    place = f"{path}, sheet {sheet.title},"
    for row, cells in enumerate(sheet.iter_rows(max_col=width, values_only=True), start=1):
        SHEET_CELLS.check(place, row * max(width, 100))  # even an empty row takes time
        yield cells if cells.count(None) < width else ()


def _xls_rows(sheet: Any, date_mode: int) -> Iterator[list[Any]]:
    import xlrd

    convert: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda days: xlrd.xldate_as_datetime(days, date_mode),
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,  # else an error reads as a number
    }
    for row in sheet.get_rows():
        yield [convert[c.ctype](c.value) if c.ctype in convert else c.value for c in row]


def open_data_set(path: Path, form: str) -> DataSet:
    return _open_parquet(path) if form == "Parquet" else _open_statistical(path, form)


def from_frame(frame: pd.DataFrame) -> DataSet:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in frame.columns]
    return DataSet(names, len(frame), lambda positions: frame.iloc[:, positions], {})


def _open_parquet(path: Path) -> DataSet:
    import pyarrow.parquet

    with path.open("rb") as stream:
        file = pyarrow.parquet.ParquetFile(stream)
        names, length = file.schema_arrow.names, file.metadata.num_rows

    def read(positions: list[int]) -> pd.DataFrame:
        wanted = [names[i] for i in positions]
        with path.open("rb") as stream:
            packed = pyarrow.parquet.ParquetFile(
                stream, read_dictionary=_text_columns(file, wanted), pre_buffer=False
            )
            _check_parquet(path, packed, wanted)
        # Whole numbers with gaps would otherwise become floats, and long ids would lose digits.
        return read_parquet(path, wanted, ignore_metadata=True, integer_object_nulls=True)

    return DataSet(names, length, read, {})


def _text_columns(file: Any, wanted: list[str]) -> list[str]:
    return [c.path for c in file.schema if c.path in wanted and c.physical_type == "BYTE_ARRAY"]


def _check_parquet(path: Path, file: Any, wanted: list[str]) -> None:
    """Pages are compressed, and a long text can be stored once for millions of rows."""
    import pyarrow.compute

    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    pages = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema in wanted)
    check_unpacked(str(path), path.stat().st_size, pages)
    columns = file.read(_text_columns(file, wanted), use_threads=False).columns
    lengths = (
        pyarrow.compute.binary_length(chunk.dictionary).take(chunk.indices)
        for column in columns
        for chunk in column.chunks
        if isinstance(chunk, pyarrow.DictionaryArray)
    )
    DATA_FILE_BYTES.check(f"{path}, unpacked,", sum(n.sum().as_py() or 0 for n in lengths))


def _open_statistical(path: Path, form: str) -> DataSet:
    import pyreadstat

    read = getattr(pyreadstat, {"xpt": "read_xport", "Stata": "read_dta"}.get(form, f"read_{form}"))
    # The library makes room for every cell that the header claims, before it reads one.
    claimed = read(str(path), metadataonly=True, encoding="ISO-8859-1")[1]
    if form == "xpt":
        _check_whole_xpt(path, sum(claimed.variable_storage_width.values()))
    cells = (claimed.number_rows or 0) * claimed.number_columns
    check_unpacked(str(path), path.stat().st_size, cells)
    # The library knows only Stata's plainest date formats, and leaves the rest as numbers.
    shown_as = set(claimed.original_variable_types.values()) if form == "Stata" else set()
    read = partial(
        read,
        extra_date_formats=[name for name in shown_as if re.match("%-?t?d", name)],
        extra_datetime_formats=[name for name in shown_as if re.match("%-?t[cC]", name)],
    )
    try:
        frame, details = read(str(path))
    except (UnicodeDecodeError, pyreadstat.ReadstatError):  # xpt records no encoding
        frame, details = read(str(path), encoding="WINDOWS-1252")
    labels = details.variable_value_labels
    return DataSet(list(frame.columns), len(frame), lambda wanted: frame.iloc[:, wanted], labels)


def _check_whole_xpt(path: Path, row_bytes: int) -> None:
    """The format records no number of rows, but pads its last row with blanks to a whole card."""
    data = path.read_bytes()
    start = data.find(b"HEADER RECORD*******OBS") + _XPT_CARD
    several = data.find(b"HEADER RECORD*******MEMB", start) >= 0
    left_over = 0 if several else (len(data) - start) % max(row_bytes, 1)
    if len(data) % _XPT_CARD or data[len(data) - left_over :].strip(b" \x00"):
        raise InputError(
            f"{path} is cut short: a whole xpt file is a multiple of {_XPT_CARD} bytes long and "
            f"ends with a whole row, but this one stops at byte {len(data):,}. Copy or export it "
            "again."
        )
