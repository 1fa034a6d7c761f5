"""One column of a user's table, as tidy text, and the queries raised against it."""

import json
import re
import shlex
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError, Problem

Mask = NDArray[np.bool_]
MISSING_WORDS = frozenset({"", ".", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"})

_INVISIBLE = re.compile("[\x00\u00ad\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(slots=True)
class Findings:
    """Gathers the data queries and notices of one reading, so that all are reported at once.

    A reading that is `by_map` has its settings in a map file, and not in options. `decimal` is
    the mark that the user gave, if any.
    """

    by_map: bool = False
    decimal: str | None = None
    _queries: dict[str, list[tuple[int, Problem]]] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def setting(self, name: str, value: str = "") -> str:
        """A setting of the analysis, as this user would give it."""
        if self.by_map:
            return f"the map file's analysis.{name}" + (f' = "{value}"' if value else "")
        return f"--{name} {value}".rstrip()

    def role(self, role: str, name: str) -> str:
        """The setting that names a role's column, or with no name says that there is none."""
        if self.by_map:
            return f"{role} = {in_toml(name)} in the map file's participants.columns"
        return option("column", f"{role}={name}")

    def listing(self, name: str, *values: str) -> str:
        """The setting that adds these values to a list."""
        if self.by_map:
            return f"{name} = {in_toml(list(values))} at the top of the map file"
        return " ".join(option(name.removesuffix("s"), value) for value in values)

    def missing(self, *codes: str) -> str:
        """The settings that declare these codes, and let the reading go on."""
        return self.listing("missing", *codes) + ("" if self.by_map else " --complete-cases")

    def notice(self, *messages: str) -> None:
        self.notices = tuple(dict.fromkeys((*self.notices, *messages)))

    def query(self, file: str, message: str, row: int = 0, column: str = "") -> None:
        self._queries.setdefault(file, []).append((row, Problem(message, column=column)))

    def raise_queries(self) -> None:
        """Raise the queries, if there are any, file by file and row by row."""
        messages = [
            message
            for queries in self._queries.values()
            for _, message in sorted(queries, key=lambda query: query[0])
        ]
        if messages:
            raise InputError(*dict.fromkeys(messages))


@dataclass(frozen=True, slots=True)
class DataColumn:
    """Row i holds `text[index[i]]`, so each distinct value is parsed once, however often it occurs.

    `rows` are the numbers that the user sees. `stored_number` marks the values that the file
    holds as numbers, whose decimal mark is beyond doubt. Where the file labels its values,
    `text` has the labels and `labelled_code` the code behind each. `missing` are the words, in
    lower case, that stand for no value, and `if_missing` is any further way out of one.
    `separator` is None unless the file is text. Queries and notices go to the reading's `findings`.
    """

    file: str
    name: str
    rows: NDArray[np.int64]
    index: NDArray[np.intp]
    text: list[str]
    stored_number: Mask
    labelled_code: Mapping[str, str]
    findings: Findings
    separator: str | None = None
    missing: frozenset[str] = MISSING_WORDS
    if_missing: str = ""

    @property
    def place(self) -> str:
        return f"{self.file}, column {self.name}"

    def value(self, position: int) -> str:
        return self.text[int(self.index[position])]

    def code(self, text: str) -> str:
        """The code behind a label, or else the text itself."""
        return self.labelled_code.get(text, text)

    def each(self, read: Callable[[str], object], dtype: type = object) -> NDArray[Any]:
        """What `read` makes of each row's text."""
        return np.array([read(text) for text in self.text], dtype)[self.index]

    def blank(self) -> Mask:
        return self.each(lambda text: text.lower() in self.missing, bool)

    def filled_in(self, value: str) -> Self:
        return replace(self, text=[value if t.lower() in self.missing else t for t in self.text])

    def merged(self) -> Self:
        """With one entry for the values that differ only in letter case or stray spaces."""
        code = pd.factorize(np.array([text.casefold() for text in self.text], dtype=object))[0]
        first = np.unique(code, return_index=True)[1]
        text, stored = [self.text[i] for i in first], self.stored_number[first]
        return replace(self, index=code[self.index], text=text, stored_number=stored)

    def select(self, keep: Mask) -> Self:
        used, index = np.unique(self.index[keep], return_inverse=True)
        text, stored = [self.text[i] for i in used], self.stored_number[used]
        return replace(self, rows=self.rows[keep], index=index, text=text, stored_number=stored)

    def quiet(self) -> Self:
        """For a trial reading, whose queries and notices nobody sees."""
        return replace(self, findings=Findings())

    def as_role(self, role: str) -> str:
        """The setting that reads this column in a role."""
        return self.findings.role(role, self.name)

    def as_ignored(self) -> str:
        return self.findings.listing("ignore", self.name)

    def notice(self, message: str) -> None:
        self.findings.notice(f"{self.place}: {message}")

    def query(self, message: str) -> None:
        self.findings.query(self.file, f"{self.place}: {message}", column=self.name)

    def query_rows(self, wrong: Mask, cause: str | Callable[[int], str]) -> None:
        """One query for the `wrong` rows: the first in full, then the rest.

        `cause` follows the value. A function gets the first row's position.
        """
        if not wrong.any():
            return
        first, rows = int(wrong.argmax()), self.rows[wrong]
        value = self.value(first)
        message = (
            f"{self.file}, row {rows[0]}, column {self.name}: "
            f"{shown(value) if value else 'the cell'} "
            f"{cause if isinstance(cause, str) else cause(first)}{likewise(rows)}"
        )
        if others := [self.text[i] for i in pd.unique(self.index[wrong])[1:]]:
            message += f" Other values there: {listed(map(shown, others), 5)}."
        self.findings.query(self.file, message, int(rows[0]), self.name)

    def query_missing(self, among: Mask | bool = True) -> None:
        self.query_rows(
            self.blank() & among,
            "is a missing value. Fill it in, or delete the row only if it is no record (such as a "
            f"row of units, totals or notes). {self.if_missing}".rstrip(),
        )

    def query_unreadable(self, wrong: Mask, cause: str | Callable[[int], str]) -> None:
        """Query the `wrong` rows as missing if they are blank, and otherwise for this cause."""
        self.query_missing(wrong)
        self.query_rows(wrong & ~self.blank(), cause)


def as_text(value: Any) -> str:
    """A cell of any type as text that loses nothing."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, bytes):
        return tidy(value.decode(errors="backslashreplace"))
    if pd.isna(value) is True:
        return ""
    if isinstance(value, Decimal):  # which would write its zero as 0E-10
        return re.sub(r"\.0*$|(\.\d*?[1-9])0+$", r"\1", f"{value:f}")
    if isinstance(value, timedelta | np.timedelta64):
        return str(pd.Timedelta(value))
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def tidy(text: str) -> str:
    """Without stray spaces, invisible marks, or second ways to write one character."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def shown(text: str) -> str:
    """A value as messages quote it: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def option(name: str, value: str) -> str:
    """An option as it must be typed into a shell."""
    return f"--{name} {shlex.quote(value)}"


def in_toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted_rows(rows: NDArray[np.int64]) -> str:
    return f"1 row (row {rows[0]})" if rows.size == 1 else f"{rows.size:,} rows ({listed(rows, 5)})"


def likewise(rows: NDArray[np.int64]) -> str:
    """What follows a message about the first of these rows."""
    return f" In all, this fault is in {counted_rows(rows)}." if rows.size > 1 else ""
