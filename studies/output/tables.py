"""Tables declared as columns, each with a heading and a formatter."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ...analytic.trial import YEAR, TimeUnit
from .contents import Table
from .findings import Paragraph
from .numbers import interval, rate, with_mcse


@dataclass(frozen=True, slots=True)
class Column:
    """`form` makes a cell from a row's values under `keys`, and then that under any `mcse`.

    It is shown only `when` that holds.
    """

    heading: str
    keys: str | tuple[str, ...]
    form: Callable[..., object] = lambda value: value
    when: bool = True
    mcse: str = ""

    def cells(self, rows: pd.DataFrame) -> list[object]:
        keys = [self.keys] if isinstance(self.keys, str) else self.keys
        errors = [rows.get(self.mcse, [None] * len(rows))] if self.mcse else []
        return list(map(self.form, *(rows[key] for key in keys), *errors))

    def shows_mcse(self, rows: pd.DataFrame) -> bool:
        return self.when and self.mcse in rows and bool(rows[self.mcse].dropna().any())


def numeric(heading: str, key: str, digits: int, mcse: str = "", *, when: bool = True) -> Column:
    """A number, with any MCSE under `mcse`, by default KEY_mcse."""
    return Column(heading, key, partial(with_mcse, digits=digits), when, mcse or f"{key}_mcse")


def timed(heading: str, key: str, unit: TimeUnit, *, when: bool = True) -> Column:
    """Months, with any MCSE, shown in this unit. Its name fills the {} in the `heading`."""

    def form(months: float | None, mcse: float | None) -> str:
        value, error = (None if x is None else x / unit.months for x in (months, mcse))
        return with_mcse(value, error, 2 if unit == YEAR else 1)

    return Column(heading.format(unit.name.title()), key, form, when, f"{key}_mcse")


def percentage(heading: str, key: str, mcse: str = "", *, when: bool = True) -> Column:
    """A percentage, with any MCSE as for `numeric`."""
    return Column(heading, key, rate, when, mcse or f"{key}_mcse")


def low_to_high(heading: str, digits: int) -> Column:
    return Column(heading, ("low", "high"), partial(interval, form=digits))


def labelled(heading: str, key: str, labels: Mapping[Any, str], *, when: bool = True) -> Column:
    """A value that has no label stands as it is."""
    return Column(heading, key, lambda value: labels.get(value, value), when)


def as_they_are(*keys: str) -> list[Column]:
    return [Column(key.capitalize(), key) for key in keys]


def side_by_side(rows: pd.DataFrame, labels: list[str], by: str) -> pd.DataFrame:
    """A row for each set of `labels`, in order. Each VALUE under `by` has its own VALUE_KEY."""
    wide = rows.pivot(index=labels, columns=by)
    wide.columns = wide.columns.map("{0[1]}_{0[0]}".format)
    return rows[labels].drop_duplicates().join(wide, on=labels)


def declared(
    title: str,
    rows: pd.DataFrame,
    columns: Iterable[Column],
    note: str = "",
    *,
    showing: pd.DataFrame | None = None,
    in_terminal: bool = True,
    main: bool = False,
    brief: Table | None = None,
) -> Table:
    """People see the `columns` of `rows`, or of those that it is `showing`."""
    showing, columns = rows if showing is None else showing, list(columns)
    if any(column.shows_mcse(showing) for column in columns):
        note = Paragraph.of((note, "MCSE in brackets."))
    return Table(title, rows, shown_as(showing, columns), note, in_terminal, main=main, brief=brief)


def shown_as(rows: pd.DataFrame, columns: Iterable[Column]) -> pd.DataFrame:
    return pd.DataFrame({column.heading: column.cells(rows) for column in columns if column.when})
