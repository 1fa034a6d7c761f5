"""The one place that opens a user's table, whatever its format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError, suggest
from ..limits import DATA_FILE_BYTES
from . import delimited, formats
from .column import DataColumn, Findings, Mask, as_text, counted_rows, likewise, listed, shown, tidy
from .header import Selection, match_columns, name_key

_NUMBER_TYPES = (int, float, Decimal)


@dataclass(frozen=True, slots=True)
class DataTable:
    """The columns that were found, by role.

    `unread` names the file's other columns, and `others` holds those of them that were asked for.
    """

    file: str
    rows: NDArray[np.int64]
    findings: Findings
    separator: str | None = None
    columns: Mapping[str, DataColumn] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    others: tuple[DataColumn, ...] = ()

    def __getitem__(self, role: str) -> DataColumn:
        return self.columns[role]

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def make_column(
        self, name: str, cells: pd.Series, labels: Mapping[Any, str] = {}
    ) -> DataColumn:
        """From a cell for each of the rows."""
        try:
            index, found = pd.factorize(cells, use_na_sentinel=False)
        except TypeError:  # lists in the cells, as Parquet allows
            index, found = pd.factorize(cells.astype(str))
        values = found.tolist()
        labelled = {tidy(labels[value]): as_text(value) for value in values if value in labels}
        text = list(map(as_text, map(labels.get, values, values) if labels else values))
        stored = np.array([isinstance(value, _NUMBER_TYPES) for value in values], dtype=np.bool_)
        return DataColumn(
            self.file, name, self.rows, index, text, stored, labelled, self.findings, self.separator
        )

    def reading(self, role: str, column: DataColumn) -> Self:
        """With a column in this role, and so no longer among the others."""
        others = tuple(other for other in self.others if other is not column)
        unread = tuple(name for name in self.unread if name != column.name)
        return replace(self, columns={**self.columns, role: column}, unread=unread, others=others)

    def ignoring(self, names: Iterable[str]) -> Self:
        """Without these among the other columns, so that no doubt is raised about them."""
        keys = set(map(name_key, names))
        return replace(self, others=tuple(c for c in self.others if name_key(c.name) not in keys))

    def select(self, keep: Mask) -> Self:
        columns = {role: column.select(keep) for role, column in self.columns.items()}
        others = tuple(column.select(keep) for column in self.others)
        return replace(self, columns=columns, rows=self.rows[keep], others=others)

    def require_rows(self, lack: str) -> None:
        """Any queries come first, since they may say why there are none."""
        if not self.rows.size:
            self.findings.raise_queries()
            raise InputError(f"{self.file} has {lack}")

    def notice(self, message: str) -> None:
        self.findings.notice(f"{self.file}: {message}")

    def notice_rows(self, found: Mask, message: str) -> None:
        """A notice if any are `found`, which stand for the message's {rows}."""
        if found.any():
            self.notice(message.format(rows=counted_rows(self.rows[found])))


@dataclass(frozen=True, slots=True)
class _Grid:
    """One way to read a file as rows of cells, and its likeliest row of column `names`."""

    rows: formats.Rows
    separator: str | None
    header_row: int
    names: list[str]
    score: tuple[int, int, int]


def open_table(source: Path | pd.DataFrame, request: Selection, findings: Findings) -> DataTable:
    """Raises InputError if there is no table to read. Faults in single rows become queries."""
    if isinstance(source, pd.DataFrame):
        return _from_data_set("The data frame", formats.from_frame(source), request, findings)
    # A snapshot's reports are passed on, and must not depend on where its folder was.
    file = source.name if findings.by_map else str(source)
    try:
        if source.exists() and not source.is_file():
            raise InputError(f"{file} is not a file. Name the file that holds the table.")
        DATA_FILE_BYTES.check(file, source.stat().st_size)
        form = formats.format_of(source)
        if request.sheet is not None and form not in formats.WORKBOOKS:
            raise InputError(f"{file} has no sheets. Leave out {request.sheet_setting}.")
        if form == "text":
            return _from_text(file, source.read_bytes(), request, findings)
    except OSError as error:
        raise InputError(f"{file} cannot be opened: {error.strerror}. Check the path.") from error
    with formats.library_errors(file, form):
        if form in formats.WORKBOOKS:
            sheets = formats.open_sheets(source, form, findings)
            return _from_workbook(file, sheets, request, findings)
        data = formats.open_data_set(source, form, findings)
        return _from_data_set(file, data, request, findings)


def _from_data_set(
    file: str, data: formats.DataSet, request: Selection, findings: Findings
) -> DataTable:
    request.limit.check(file, data.length)
    table = DataTable(file, np.arange(1, data.length + 1), findings)
    names = [tidy(name) for name in data.names]
    positions = match_columns(file, names, request, findings)

    def read(needed: list[int]) -> dict[int, DataColumn]:
        frame, columns = data.read(needed), {}
        for place, i in enumerate(needed):
            cells, labels = frame.iloc[:, place], data.value_labels.get(data.names[i], {})
            if isinstance(cells.dtype, pd.CategoricalDtype):  # categories, even if they are numbers
                labels = {level: as_text(level) for level in cells.cat.categories}
            columns[i] = table.make_column(names[i], cells, labels)
        return columns

    columns = read(sorted(set(positions.values())))
    for i in request.others(names, positions.values(), data.length):
        # A column that nobody asked for must not stop the reading, whatever it holds.
        with suppress(InputError), formats.library_errors(file, ""):
            columns |= read([i])
    return _filled(table, names, positions, columns)


def _filled(
    table: DataTable, names: list[str], positions: dict[str, int], columns: dict[int, DataColumn]
) -> DataTable:
    spare = [i for i, name in enumerate(names) if name and i not in positions.values()]
    return replace(
        table,
        columns={role: columns[i] for role, i in positions.items()},
        unread=tuple(names[i] for i in spare),
        others=tuple(columns[i].merged() for i in spare if i in columns),
    )


def _from_text(file: str, data: bytes, request: Selection, findings: Findings) -> DataTable:
    """The separator is the one under which some row names most of the wanted columns."""
    rows = partial(delimited.split_rows, delimited.to_utf8(data, file, findings), file=file)
    grids = {mark: _grid(partial(rows, mark), mark, request) for mark in delimited.SEPARATORS}
    if not request.is_met_by(grids[" "].names):
        del grids[" "]  # spaces also part the words of a name or a title
    return _from_grid(file, max(grids.values(), key=lambda grid: grid.score), request, findings)


def _from_workbook(
    file: str, sheets: Mapping[str, formats.Rows], request: Selection, findings: Findings
) -> DataTable:
    grids = {name: _grid(rows, None, request) for name, rows in sheets.items()}
    if request.sheet is not None:
        chosen = [name for name in sheets if name == request.sheet] or [
            name for name in sheets if name_key(name) == name_key(request.sheet)
        ]
        if not chosen:
            advice = suggest(request.sheet, sheets)
            raise InputError(f"{file} has no sheet {shown(request.sheet)}. {advice}")
    else:
        chosen = [name for name in sheets if request.is_met_by(grids[name].names)]
        chosen = [name for name in chosen if name_key(name) == request.usual_sheet] or chosen
    if len(chosen) > 1:
        raise InputError(
            f"{file} has several sheets that could be meant: {listed(map(shown, chosen))}. "
            f"Choose one with {request.sheet_setting}."
        )
    name = chosen[0] if chosen else max(grids, key=lambda name: grids[name].score)
    if len(sheets) > 1:
        if request.sheet is None:
            findings.notice(f"{file}: read sheet {shown(name)}, of {len(sheets)}.")
        file = f"{file}, sheet {name}"
    return _from_grid(file, grids[name], request, findings)


def _grid(rows: formats.Rows, separator: str | None, request: Selection) -> _Grid:
    best = _Grid(rows, separator, 0, [], (0, 0, 0))
    with suppress(InputError):  # a wrong separator can garble quotes; the right one raises later
        for row, cells in enumerate(islice(rows(), formats.HEADER_SEARCH_ROWS), start=1):
            names = list(map(as_text, cells))
            named = [name for name in names if name]
            score = (*request.score(named), len(named))
            if score > best.score:
                best = _Grid(rows, separator, row, names, score)
    return best


def _from_grid(file: str, grid: _Grid, request: Selection, findings: Findings) -> DataTable:
    """Keeps only the wanted cells of each row, so a wide export costs little memory."""
    if not grid.names:
        next(grid.rows(), None)  # an open quotation mark in the first row is raised here
        raise InputError(f"{file} is empty. Check that the export finished.")
    positions = match_columns(file, grid.names, request, findings)
    used = list(positions.values())
    cells: dict[int, list[Any]] = {i: [] for i in used + request.others(grid.names, used, 0)}
    records, numbers = _records(file, grid, findings), []
    for row, record in records:
        numbers.append(row)
        if len(numbers) > request.limit.most:
            request.limit.check(file, len(numbers) + sum(1 for _ in records))
        if len(numbers) % 1000 == 0:
            cells = {i: cells[i] for i in used + request.others(grid.names, used, len(numbers))}
        for position, kept in cells.items():
            kept.append(record[position] if position < len(record) else "")
    table = DataTable(file, np.array(numbers, dtype=np.int64), findings, grid.separator)
    columns = {
        i: table.make_column(grid.names[i], pd.Series(cells[i], dtype=object)) for i in cells
    }
    return _filled(table, grid.names, positions, columns)


def _records(file: str, grid: _Grid, findings: Findings) -> Iterator[tuple[int, Sequence[Any]]]:
    """The rows below the header that are not blank. A row can end early."""
    width = max(i for i, name in enumerate(grid.names, start=1) if name)
    separator, above, short, ragged = grid.separator, [], [], {}
    for row, cells in enumerate(grid.rows(), start=1):
        if row == grid.header_row or not any(as_text(cell) for cell in cells if cell is not None):
            continue
        if row < grid.header_row:
            above.append(row)
            continue
        if separator and len(cells) != width:
            # Between spaces an empty cell leaves no trace, so a short row cannot be trusted.
            if any(map(tidy, cells[width:])) or (separator == " " and len(cells) < width):
                ragged[row] = len(cells)
                continue
            if len(cells) < width:
                short.append(row)
        yield row, cells
    if ragged:
        row = next(iter(ragged))
        message = (
            f"{file}, row {row} has {ragged[row]} cells, but the header names {width}. Name every "
            f"column, and put quotes round any value that holds {separator!r}."
        )
        findings.query(file, message + likewise(np.array(list(ragged))), row)
    if above:
        findings.notice(f"{file}: passed over {counted_rows(np.array(above))} above the header.")
    if short:
        rows_named = counted_rows(np.array(short))
        findings.notice(f"{file}: {rows_named} ended early; the missing cells were read as blank.")
