"""Which row of a file holds the column names, and which column holds what."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from ...errors import InputError, Problem
from ..limits import PARTICIPANTS, Limit
from .column import Findings, as_text, listed, shown, tidy

_SPARE_CELLS = 2_000_000
TICK_BOX = " box "
_BOX_NAME = re.compile(r"(.+?)(?:___(\w+)|\(choice='?(.+?)'?\)$)")  # raw, or with labels


@dataclass(frozen=True, slots=True)
class Wanted:
    """A column to look for under each of `names` in turn. `way_out` says how to name another.

    If it `may_be_boxes`, REDCap's columns for a checkbox field of that name serve too. Each takes
    the role followed by TICK_BOX and its choice.
    """

    names: tuple[str, ...]
    way_out: str
    required: bool = True
    near_miss_matters: bool = False
    may_be_boxes: bool = False


@dataclass(frozen=True, slots=True)
class Selection:
    """What to take from a file: the columns by role, and the sheet if it is a workbook.

    With `telling`, the other columns are taken too. Where they are too many, only those are kept
    whose names it accepts.
    """

    columns: Mapping[str, Wanted]
    sheet: str | None = None
    sheet_setting: str = "--sheet NAME"
    usual_sheet: str | None = None
    limit: Limit = PARTICIPANTS
    telling: Callable[[str], bool] | None = None

    def score(self, cells: Sequence[Any]) -> tuple[int, int]:
        """How many of the required columns, and of all of them, a row of cells names."""
        keys = {name_key(as_text(cell)) for cell in cells}
        found = [w for w in self.columns.values() if keys.intersection(map(name_key, w.names))]
        return sum(wanted.required for wanted in found), len(found)

    def others(self, header: Sequence[str], used: Iterable[int], rows: int) -> list[int]:
        """The positions of the other columns to take from a table of so many rows."""
        if self.telling is None:
            return []
        spare = sorted({i for i, name in enumerate(header) if name} - set(used))
        return [i for i in spare if len(spare) * rows <= _SPARE_CELLS or self.telling(header[i])]

    def is_met_by(self, cells: Sequence[Any]) -> bool:
        return self.score(cells)[0] == sum(w.required for w in self.columns.values())


def name_key(name: str) -> str:
    """Entry date, ENTRY_DATE and entry.date are one name."""
    return re.sub(r"[\W_]", "", tidy(name).casefold()) or name


def match_columns(
    file: str, header: Sequence[str], request: Selection, findings: Findings
) -> dict[str, int]:
    """The position of each column that was found, by role."""
    positions: dict[str, int] = {}
    problems = []
    for role, wanted in request.columns.items():
        found = _positions(header, wanted)
        if len(found) == 1:
            positions[role] = found[0]
        elif found:
            text = (
                f"{file}: columns {listed(i + 1 for i in found)} are all called "
                f"{shown(header[found[0]])}. Rename or delete all but one."
            )
            problems.append(Problem(text, column=header[found[0]]))
        elif boxes := _boxes(header, wanted):
            positions |= {role + TICK_BOX + choice: i for choice, i in boxes.items()}
        elif wanted.required:
            text = (
                f"{file} has no column {shown(wanted.names[0])}. Its columns are "
                f"{listed((shown(name) for name in header if name), 20)}. {wanted.way_out}"
            )
            problems.append(Problem(text, column=wanted.names[0]))
    if problems:
        raise InputError(*problems)
    unused = [name for i, name in enumerate(header) if name and i not in positions.values()]
    for role, wanted in request.columns.items():
        if role in positions and wanted.way_out and (rivals := _positions(unused, wanted)):
            findings.notice(
                f"{file}: {shown(header[positions[role]])} was read as the {role}, and not "
                f"{shown(unused[rivals[0]])}. {wanted.way_out}"
            )
        elif wanted.near_miss_matters and role not in positions:
            _notice_near_miss(file, unused, wanted, findings)
    return positions


def _positions(header: Sequence[str], wanted: Wanted) -> list[int]:
    for name in wanted.names:
        exact = [i for i, cell in enumerate(header) if cell == tidy(name)]
        if found := exact or [i for i, c in enumerate(header) if name_key(c) == name_key(name)]:
            return found
    return []


def _boxes(header: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """By choice. In a raw name, an underscore stands for a code's minus sign."""
    keys = set(map(name_key, wanted.names)) if wanted.may_be_boxes else set()
    return {
        box[3] or re.sub("^_", "-", box[2]): i
        for i, box in enumerate(map(_BOX_NAME.fullmatch, header))
        if box and name_key(box[1]) in keys
    }


def box_field(name: str) -> str:
    """The field of which this column is one tick box."""
    return _BOX_NAME.sub(r"\1", name, count=1).strip()


def _notice_near_miss(file: str, unused: list[str], wanted: Wanted, findings: Findings) -> None:
    key = name_key(wanted.names[0])
    for name in unused:
        if key in name_key(name) or get_close_matches(key, [name_key(name)], cutoff=0.75):
            findings.notice(
                f"{file} has no column {shown(wanted.names[0])}, and {shown(name)} was not read "
                f"in its place. {wanted.way_out}"
            )
