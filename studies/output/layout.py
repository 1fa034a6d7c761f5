"""Lay a table out in a given width, for the terminal and the report alike."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from .contents import Table
from .numbers import default_format

GAP = 2  # characters between columns
_LONGEST_WHOLE_WORD = 24  # longer ones may be broken
_NARROWEST_TEXT = 16  # any less, and a phrase becomes a tower of single words
_FIGURES = re.compile(r"(?:[\d\s.,%()\[\]<>≤≥=+\-−–±×/:;*†∞]|to|e(?=[+-]\d)|inf)*")


@dataclass(frozen=True, slots=True)
class TextColumn:
    """A column as text. A `numeric` one is aligned to the right, and its cells never wrap."""

    heading: str
    cells: tuple[str, ...]
    numeric: bool

    @property
    def full_width(self) -> int:
        """The width at which nothing wraps."""
        return _widest([line for text in (self.heading, *self.cells) for line in text.split("\n")])

    @property
    def longest_word(self) -> int:
        return _widest([word for text in (self.heading, *self.cells) for word in text.split()])

    @property
    def least_width(self) -> int:
        """The width below which a number or an ordinary word would break."""
        cells = _widest(self.cells)
        return max(
            min(self.longest_word, _LONGEST_WHOLE_WORD),
            cells if self.numeric else min(cells, _NARROWEST_TEXT),
        )


def _widest(texts: Sequence[str]) -> int:
    return max([1, *map(cell_len, texts)])


def columns_of(table: Table, rows: int, clean: Callable[[str], str]) -> list[TextColumn]:
    """The first `rows` rows of the table as people see it, with all text passed through `clean`."""
    frame = (table.rows if table.shown is None else table.shown).head(rows)
    columns = []
    for heading, values in frame.items():
        cells = [default_format(value) for value in values]
        columns.append(
            TextColumn(clean(str(heading)), tuple(map(clean, cells)), _are_numbers(cells))
        )
    return columns


def _are_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells are figures, but for a few short remarks such as "none"."""
    remarks = [cell for cell in cells if not _FIGURES.fullmatch(cell)]
    figures = [cell for cell in cells if re.search(r"[\d–]", cell) and _FIGURES.fullmatch(cell)]
    return (
        len(figures) > len(remarks)
        and _widest(remarks) <= _NARROWEST_TEXT
        and _widest(figures) <= 2 * _LONGEST_WHOLE_WORD
    )


def row_count(table: Table) -> int:
    return len(table.rows if table.shown is None else table.shown)


def least_width(columns: Sequence[TextColumn]) -> int:
    return sum(column.least_width + GAP for column in columns) - GAP


def split_to_fit(columns: list[TextColumn], width: int) -> list[list[TextColumn]]:
    """Deal the columns into blocks that fit, each led by the columns that name the rows."""
    if least_width(columns) <= width:
        return [columns] if columns else []
    labels = label_columns(columns, width // 2)
    blocks = [list(labels)]
    for column in columns[len(labels) :]:
        if len(blocks[-1]) > len(labels) and least_width([*blocks[-1], column]) > width:
            blocks.append(list(labels))
        blocks[-1].append(column)
    return blocks


def label_columns(columns: list[TextColumn], width: int) -> list[TextColumn]:
    """The fewest leading columns that tell the rows apart, or as many as fit."""
    labels: list[TextColumn] = []
    for column in columns:
        if least_width([*labels, column]) > width:
            break
        labels.append(column)
        if len(set(zip(*(label.cells for label in labels), strict=True))) == len(column.cells):
            break
    return labels


def share_width(columns: Sequence[TextColumn], width: int) -> list[int]:
    """Each column's width. Spare room unwraps the cells first, and then the headings."""
    widths = [column.least_width for column in columns]
    spare = width - least_width(columns)
    for wanted in ([_widest(c.cells) for c in columns], [c.full_width for c in columns]):
        for i in sorted(range(len(columns)), key=lambda i: wanted[i] - widths[i]):
            extra = max(min(min(wanted[i], columns[i].full_width) - widths[i], spare), 0)
            widths[i] += extra
            spare -= extra
    return widths
