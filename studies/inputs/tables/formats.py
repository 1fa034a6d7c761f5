"""Files that are not text: Excel, Parquet, SAS and Stata, each through its own library."""

import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BytesIO, StringIO
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ...output.parquet_file import read_parquet
from ..decoding import decode
from ..limits import DATA_FILE_BYTES, SHEET_CELLS, check_unpacked
from .codes import code_key
from .column import MISSING_WORDS, Findings, as_text, tidy

Rows = Callable[[], Iterator[Sequence[Any]]]
HEADER_SEARCH_ROWS = 100
WORKBOOKS = ("xlsx", "xls", "xpt library")
_XPT_CARD = 80
_XPT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
# Strict Open XML is the same workbook under other names, which openpyxl does not know.
_STRICT = b"http://purl.oclc.org/ooxml/"
_STRICT_NAME = re.compile(re.escape(_STRICT) + rb"(\w+)/")
_USUAL_NAME = rb"http://schemas.openxmlformats.org/\1/2006/"
_AS_BYTES = "ISO-8859-1"  # gives each byte a character of its own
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
            several = name == "xpt" and len(_XPT_MEMBER.findall(path.read_bytes())) > 1
            return "xpt library" if several else name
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


def open_sheets(path: Path, form: str, findings: Findings) -> dict[str, Rows]:
    if form == "xpt library":
        return dict(_xpt_members(path, findings))
    if form == "xls":
        import xlrd

        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), logfile=StringIO(), ragged_rows=True
        )
        return {sheet.name: partial(_xls_rows, sheet, book.datemode) for sheet in book.sheets()}
    import openpyxl

    book = openpyxl.load_workbook(_usual_xlsx(path), read_only=True, data_only=True)
    if not book.worksheets:
        raise InputError(f"{path} has no sheet of cells. Check that this is the right file.")
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record too small a range, which would lose rows
    return {sheet.title: partial(_xlsx_rows, sheet, path) for sheet in book.worksheets}


def _usual_xlsx(path: Path) -> BytesIO:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_unpacked(str(path), path.stat().st_size, unpacked)
        links = (archive.read(name) for name in archive.namelist() if name.endswith(".rels"))
        if not any(_STRICT in link for link in links):
            return BytesIO(path.read_bytes())
        with zipfile.ZipFile(usual := BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT_NAME.sub(_USUAL_NAME, archive.read(name)))
    return usual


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


def open_data_set(path: Path, form: str, findings: Findings) -> DataSet:
    if form == "Parquet":
        return _open_parquet(path)
    _, frame, labels = _read_statistical(path.read_bytes(), path, form, findings)
    return DataSet(list(frame.columns), len(frame), lambda wanted: frame.iloc[:, wanted], labels)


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
    # Parquet keeps categories of text as such, but those of numbers only in pandas' own notes.
    noted = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    categories = {c.get("field_name") for c in noted if c["pandas_type"] == "categorical"}

    def read(positions: list[int]) -> pd.DataFrame:
        wanted = [names[i] for i in positions]
        with path.open("rb") as stream:
            packed = pyarrow.parquet.ParquetFile(
                stream, read_dictionary=_text_columns(file, wanted), pre_buffer=False
            )
            _check_parquet(path, packed, wanted)
        # Whole numbers with gaps would otherwise become floats, and long ids would lose digits.
        frame = read_parquet(path, wanted, ignore_metadata=True, integer_object_nulls=True)
        return frame.astype(dict.fromkeys(categories.intersection(wanted), "category"))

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


def _xpt_members(path: Path, findings: Findings) -> Iterator[tuple[str, Rows]]:
    """Each data set as a sheet. The library would read the later ones as rows of the first."""
    data = path.read_bytes()
    starts = [found.start() for found in _XPT_MEMBER.finditer(data)]
    for start, end in pairwise([*starts, len(data)]):
        alone = data[: starts[0]] + data[start:end]
        name, frame, _ = _read_statistical(alone, path, "xpt", findings)
        yield name, partial(_frame_rows, frame)


def _frame_rows(frame: pd.DataFrame) -> Iterator[Sequence[Any]]:
    yield list(frame.columns)
    yield from frame.itertuples(index=False, name=None)


def _read_statistical(
    data: bytes, path: Path, form: str, findings: Findings
) -> tuple[str, pd.DataFrame, dict[str, dict[Any, str]]]:
    """The data set's name, its rows and its value labels."""
    import pyreadstat

    read = getattr(pyreadstat, {"xpt": "read_xport", "Stata": "read_dta"}.get(form, f"read_{form}"))
    # The library makes room for every cell that the header claims, before it reads one.
    claimed = read(BytesIO(data), metadataonly=True, encoding=_AS_BYTES)[1]
    if form == "xpt":
        _check_whole_xpt(data, path, sum(claimed.variable_storage_width.values()))
    check_unpacked(str(path), len(data), (claimed.number_rows or 0) * claimed.number_columns)
    # The library knows only Stata's plainest date formats, and leaves the rest as numbers.
    shown_as = set(claimed.original_variable_types.values()) if form == "Stata" else set()
    frame, details = read(
        BytesIO(data),
        encoding=None if form == "sas7bdat" else _AS_BYTES,  # the others record no encoding
        extra_date_formats=[name for name in shown_as if re.match("%-?t?d", name)],
        extra_datetime_formats=[name for name in shown_as if re.match("%-?t[cC]", name)],
    )
    labels = details.variable_value_labels
    if form != "sas7bdat":
        frame, labels = _decoded(frame, labels, path.name, findings)
    return details.table_name, frame, {n: _told_apart(labels[n], frame[n]) for n in labels}


def _decoded(
    frame: pd.DataFrame, labels: dict[str, dict[Any, str]], file: str, findings: Findings
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    """Text that was read a byte to a character, in the encoding that all of it shows."""
    texts = frame.select_dtypes(object)
    found = chain(frame, *(texts[n].unique() for n in texts), *map(dict.values, labels.values()))
    raw = [text for text in dict.fromkeys(found) if isinstance(text, str) and not text.isascii()]
    whole = decode(
        "\n".join(raw).encode(_AS_BYTES), file, "holds text that cannot be read. Save it as CSV."
    )
    findings.notice(*whole.notices(file))
    known = {text: text.encode(_AS_BYTES).decode(whole.encoding) for text in raw}

    def real(value: Any) -> Any:
        return known.get(value, value)

    frame = frame.assign(**{str(name): texts[name].map(real) for name in texts}).rename(
        columns=real
    )
    return frame, {real(n): {code: real(text) for code, text in labels[n].items()} for n in labels}


def _told_apart(labels: Mapping[Any, str], cells: pd.Series) -> dict[Any, str]:
    """Two practices may have one name, so a label that codes share is followed by the code."""
    texts = {code: tidy(labels.get(code, "")) for code in cells.dropna().unique().tolist()}
    keys = {code: code_key(text or as_text(code)) for code, text in texts.items()}
    uses = Counter(keys.values())
    return {
        code: text
        if uses[keys[code]] == 1 or text.lower() in MISSING_WORDS
        else f"{text} ({as_text(code)})"
        for code, text in texts.items()
        if text
    }


def _check_whole_xpt(data: bytes, path: Path, row_bytes: int) -> None:
    """The format records no number of rows, but pads its last row with blanks to a whole card."""
    start = data.find(b"HEADER RECORD*******OBS") + _XPT_CARD
    left_over = (len(data) - start) % max(row_bytes, 1)
    if len(data) % _XPT_CARD or data[len(data) - left_over :].strip(b" \x00"):
        raise InputError(
            f"{path} is cut short: a whole xpt file is a multiple of {_XPT_CARD} bytes long and "
            f"ends with a whole row, but this one stops at byte {path.stat().st_size:,}. Copy or "
            "export it again."
        )
