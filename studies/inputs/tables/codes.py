"""The one place that reads codes: ids, labels, and words with a fixed meaning."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .column import DataColumn, listed, shown, tidy

UNKNOWN = -1
# The ways to write a tick box, with "off" first.
FLAGS = (
    ("0", "1"),
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("f", "t"),
    ("unchecked", "checked"),
)
# 12.0, 12,0, 1,200 or 1.2e+03, but not 12E3, which is more likely an id.
_WHOLE_NUMBER = re.compile(r"\+?([0-9]+)(?:[.,]0{1,2}|\.0+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[, ][0-9]{3})+")
_EXPONENT = re.compile(r"[0-9](?:\.[0-9]+e\+?|e\+)[0-9]{1,2}")
_DIGITS = re.compile("[0-9]+")
# Colour codes, HTML, and punctuation other than between digits.
_DECORATION = re.compile(r"\x1b\[[0-9;]*m|</?\w+>|&\w+;|(?<![0-9])[\W_]|[\W_](?![0-9])")
# #REF!, #DIV/0!, #NAME? and their translations, LibreOffice's Err:502, and a column too narrow.
_FAILED_FORMULA = re.compile(r"#[^\s!?]+[!?]|err:[0-9]{3}|#{3,}", re.IGNORECASE)
_SIZE_THAT_MAKES_ONE_ODD = 10


def code_key(text: str) -> str:
    """One spelling for all the ways in which people and programs write one tidy code."""
    if text.isdigit():
        return text.lstrip("0") or "0"
    key = text.casefold().lstrip("' ").removesuffix(".")  # ' keeps a spreadsheet from computing
    if whole := _WHOLE_NUMBER.fullmatch(key):
        return whole[1].lstrip("0") or "0"
    if _GROUPED.fullmatch(key):
        return re.sub("[, ]", "", key)
    if _EXPONENT.fullmatch(key) and (number := Decimal(key)) == int(number):
        return str(int(number))
    return key or text


def word_key(text: str) -> str:
    """As `code_key`, but usual_care, usual-care and usual care are one."""
    return re.sub(r"(?<=[^\W\d])[_-](?=[^\W\d])", " ", code_key(tidy(text)))


def row_keys(column: DataColumn) -> NDArray[np.object_]:
    """Each row's code in its one spelling, to match across tables; "" for a blank."""
    return column.each(lambda text: "" if text.lower() in column.missing else code_key(text))


def read_keys(column: DataColumn) -> NDArray[np.object_]:
    """As `row_keys`, where every row needs one; "" after a query."""
    column.query_missing()
    failed = column.each(_FAILED_FORMULA.fullmatch, bool)
    column.query_rows(failed, "is a spreadsheet error. Mend the formula, or type the value in.")
    return np.where(failed, "", row_keys(column))


@dataclass(frozen=True, slots=True)
class Groups:
    """Row i is in the group `labels[code[i]]`, or has the code UNKNOWN after a query."""

    code: NDArray[np.int32]
    labels: tuple[str, ...]

    def select(self, rows: NDArray[np.bool_ | np.intp]) -> "Groups":
        """Numbered afresh, so that no group is empty."""
        used, code = np.unique(self.code[rows], return_inverse=True)
        return Groups(code.astype(np.int32), tuple(self.labels[i] for i in used))


def read_groups(column: DataColumn) -> Groups:
    """Groups in their labels' natural order, so that the order of the rows does not matter."""
    of_row = read_keys(column)
    text_keys = np.full(len(column.text), "", dtype=object)
    text_keys[column.index] = of_row
    spellings: dict[str, dict[str, None]] = {}
    for text, key in zip(column.text, text_keys, strict=True):
        if key:
            spellings.setdefault(key, {})[text] = None
    keys = sorted(spellings, key=lambda key: (_DIGITS.sub(lambda run: run[0].zfill(20), key), key))
    if merged := [" and ".join(map(shown, s)) for s in spellings.values() if len(s) > 1]:
        column.notice(f"read as the same: {listed(merged, 3)}.")
    code = pd.Index(keys, dtype=object).get_indexer(pd.Index(of_row))
    labels = tuple(next(iter(spellings[key])) for key in keys)
    groups = Groups(code.astype(np.int32), labels)
    _notice_look_alikes(column, labels)
    _notice_lone_rows(column, groups)
    return groups


def _notice_lone_rows(column: DataColumn, groups: Groups) -> None:
    """A mistyped label makes a group of one, which stands out among large groups."""
    sizes = np.bincount(groups.code[groups.code >= 0], minlength=len(groups.labels))
    lone = [shown(groups.labels[i]) for i in np.flatnonzero(sizes == 1)]
    if lone and np.median(sizes) >= _SIZE_THAT_MAKES_ONE_ODD:
        column.notice(f"found in one row only: {listed(lone, 3)}. Check for a typing error.")


def _notice_look_alikes(column: DataColumn, labels: tuple[str, ...]) -> None:
    """North End and North-End stay apart, since A+ and A- must, but the user should know."""
    alike: dict[str, list[str]] = {}
    for label in labels:
        if not label.isdigit():
            alike.setdefault(_DECORATION.sub("", label.casefold()), []).append(label)
    if apart := [" and ".join(map(shown, group)) for group in alike.values() if len(group) > 1]:
        column.notice(
            f"read as different: {listed(apart, 3)}. If they are the same, spell them alike."
        )


def read_numbered(column: DataColumn, numbers: range, way_out: str) -> NDArray[np.int8]:
    """Each row's place among the `numbers`, or UNKNOWN after a query."""
    places = {str(number): place for place, number in enumerate(numbers)}
    code = column.each(lambda text: places.get(code_key(text), UNKNOWN), np.int8)
    first, last = numbers[0], numbers[-1]
    allowed = f"{first} or {last}" if len(numbers) == 2 else f"a number from {first} to {last}"
    column.query_unreadable(code == UNKNOWN, f"is not {allowed}. {way_out}")
    return code


def vocabulary(words: Mapping[int, Iterable[str]]) -> dict[str, int]:
    return {word_key(word): meaning for meaning, group in words.items() for word in group}


TICKS = vocabulary(dict(enumerate(zip(*FLAGS, strict=True))))


def look_up(
    column: DataColumn, given: Mapping[str, int], usual: Mapping[str, int]
) -> NDArray[np.int32]:
    """The meaning of each distinct value, or UNKNOWN. The user's codes come before usual ones.

    The user may name a labelled value by its label or its code. A label that is no usual word
    takes its code's usual meaning only if the other labels show that the codes are the usual ones.
    """
    coded = ((text, column.code(text)) for text in column.text)
    # Codes that share a label are told apart as "label (code)", but have the label's meaning.
    pairs = [(word_key(text.removesuffix(f" ({code})")), word_key(code)) for text, code in coded]
    agree = [usual[a] == usual.get(b) for a, b in pairs if a != b and a in usual]
    by_code = usual if agree and all(agree) else {}
    meanings = [
        given.get(label, given.get(code, usual.get(label, by_code.get(code, UNKNOWN))))
        for label, code in pairs
    ]
    return np.array(meanings, dtype=np.int32)


def values_found(column: DataColumn) -> dict[str, str]:
    """The first spelling of each code in the column, by key, in sorted order."""
    present = (text for text in reversed(column.text) if text.lower() not in column.missing)
    return dict(sorted({word_key(text): text for text in present}.items()))
