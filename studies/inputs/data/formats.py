"""Files that are not text: Excel, Parquet, SAS and Stata, each through its own library."""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ..limits import DATA_FILE_BYTES

Rows = Callable[[], Iterator[Sequence[Any]]]
WORKBOOKS = ("xlsx", "xls")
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

        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=StringIO())
        return {sheet.name: partial(_xls_rows, sheet, book.datemode) for sheet in book.sheets()}
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        DATA_FILE_BYTES.check(f"{path}, unpacked,", sum(m.file_size for m in archive.infolist()))
    book = openpyxl.load_workbook(BytesIO(path.read_bytes()), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record too small a range, which would lose rows
    return {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}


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
        with path.open("rb") as stream:
            table = pyarrow.parquet.ParquetFile(stream).read([names[i] for i in positions])
        # Whole numbers with gaps would otherwise become floats, and long ids would lose digits.
        frame: pd.DataFrame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        return frame

    return DataSet(names, length, read, {})


def _open_statistical(path: Path, form: str) -> DataSet:
    import pyreadstat

    read = getattr(pyreadstat, {"xpt": "read_xport", "Stata": "read_dta"}.get(form, f"read_{form}"))
    try:
        frame, details = read(str(path))
    except (UnicodeDecodeError, pyreadstat.ReadstatError):  # xpt records no encoding
        frame, details = read(str(path), encoding="WINDOWS-1252")
    labels = details.variable_value_labels
    return DataSet(list(frame.columns), len(frame), lambda wanted: frame.iloc[:, wanted], labels)
