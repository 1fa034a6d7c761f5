"""The one place that reads dates from a user's table. A time of day is left off."""

import re
from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import islice
from math import floor, nan
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .column import DataColumn, shown

DateOrder = Literal["day-first", "month-first"]
DayNumbers = Literal["excel", "excel-1904", "sas", "r"]
Days = NDArray[np.float64]  # as date.toordinal counts them; NaN where there is no date

_DAY_ZERO: dict[DayNumbers, date] = {
    "excel": date(1899, 12, 30),
    "excel-1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),  # and Stata
    "r": date(1970, 1, 1),
}
_FIRST_DAY, _LAST_DAY = date(1900, 1, 1).toordinal(), date(2199, 12, 31).toordinal()
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_ISO_TIME = r"t(?:(?:\d\d?|-|un)(?::?(?:\d\d|-|un)){0,2})?"  # any part may be unknown
_CLOCK = r"(?:t|:|,? )\d\d?:\d\d(?::\d\d)?"
_TIME = rf"(?:(?:{_ISO_TIME}|{_CLOCK})(?:[.,]\d+)? ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]{{2,5}})?)?"
_DAY, _YEAR, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)", "[a-z]{3,9}"
_CLEAR_FORMS = [
    re.compile(form + _TIME)
    for form in (
        rf"(?P<year>\d{{4}})[-/. ](?P<month>\d\d?|{_NAME})[-/. ]{_DAY}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?",
        rf"{_DAY}[-/. ]*(?P<month>{_NAME})[-/., ]*{_YEAR}",
        rf"(?P<month>{_NAME})[-/. ]*{_DAY}[-/., ]+{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?{_YEAR}{_TIME}")
_GAP, _FULL_YEAR = r"(?:un?k?n?|nk|xx|\?\?|--?|0?0|99)", r"(?P<year>(?:19|2[01])\d\d)"
_MONTH = rf"(?:{_GAP}|xxx|(?P<month>\d\d?|{_NAME}))"
_IDLE_DAY = r"(?:[0-2]?\d|3[01])"  # with no month, it leaves the whole year open
_PARTIAL_FORMS = [
    re.compile(form)
    for form in (
        rf"{_FULL_YEAR}(?:[-/ ]{_MONTH}(?:[-/ ]{_GAP})?-*{_TIME})?",
        rf"{_FULL_YEAR}[-/ ](?:{_GAP}|xxx)[-/ ]{_IDLE_DAY}{_TIME}",
        rf"{_IDLE_DAY}[-/ ]?(?:unk|xxx)[-/ ]?{_FULL_YEAR}",
        rf"(?:{_GAP}[-/. ]*)?{_MONTH}(?:[-/., ]+|(?<!\d)){_FULL_YEAR}",
        rf"(?P<month>\d\d?|{_NAME})[-/. ]{_GAP}[-/., ]+{_FULL_YEAR}",
    )
]
_INTERVAL = re.compile(r"(\d{4}(?:-[^/]+)?)/(\d{4}(?:-[^/]+)?)")  # ISO 8601's: at some time within
_DAY_NUMBER = re.compile(r"(\d{1,2},\d{3})|\d{1,6}(?:[.,]\d+)?|\d\.\d+e\+?0?[0-5]")


@dataclass(frozen=True, slots=True)
class DateSettings:
    """`section` is where the map file sets the others. Most dates should lie within `span`."""

    section: str
    order: DateOrder | None
    day_numbers: DayNumbers | None
    span: tuple[float, float]


class _Readings(NamedTuple):
    """Each row's date under either order (the same where the form is clear), or its day number."""

    day_first: Days
    month_first: Days
    number: NDArray[np.float64]


def read_dates(columns: Mapping[str, DataColumn], settings: DateSettings) -> dict[str, Days]:
    """The date columns of one table, by role. A blank is NaN; any other NaN has had its query."""
    readings = {role: _read(column) for role, column in columns.items()}
    counts = {count for each in readings.values() for count in _counts_shown(each, settings.span)}
    orders = {order for order in map(_order_shown, readings.values()) if order}
    days = {}
    for role, column in columns.items():
        reading = readings[role]
        unread = np.isnan(reading.day_first) & np.isnan(reading.month_first)
        wrong = unread & np.isnan(reading.number) & ~column.blank()
        partial = wrong & ~np.isnan(partial_dates(column)[0]) if wrong.any() else wrong
        cause = (
            "is a partial date, which only an event may have. Give the day that your plan imputes."
        )
        column.query_rows(partial, cause)
        column.query_rows(
            wrong & ~partial,
            "is not a date from 1900 to 2199. Write it as 2016-01-31, or leave it blank if there "
            "is none; delete the row if it holds units or totals.",
        )
        written = _in_order(column, reading, orders, settings)
        counted = _from_day_numbers(column, reading.number, counts, settings)
        days[role] = np.where(unread, counted, written)
    return days


def likely_days(column: DataColumn) -> Days:
    """Each row's date in the likelier order, or NaN. It asks no questions, and takes no numbers."""
    filled = (text for text in column.text if text.lower() not in column.missing)
    if all(np.isnan(_parse(text.lower())[:2]).all() for text in islice(filled, 5)):
        return np.full(column.rows.size, nan)
    reading = _read(column)
    return reading.month_first if _order_shown(reading) == "month-first" else reading.day_first


def partial_dates(column: DataColumn) -> tuple[Days, Days]:
    """The first and last days that a date such as 2022-11 or UNUNK2022 allows, or else NaN."""
    windows = np.array([_window(text.lower()) for text in column.text]).reshape(-1, 2)
    return windows[column.index, 0], windows[column.index, 1]


def _window(text: str) -> tuple[float, float]:
    first, last = _interval(text)
    if first < last:
        return first, last
    for parts in filter(None, (form.fullmatch(text) for form in _PARTIAL_FORMS)):
        given = parts.groupdict().get("month")
        first = _day(parts["year"], given or "1", "1")
        if not np.isnan(first):
            year, month = int(parts["year"]), date.fromordinal(int(first)).month
            month = month if given else 12
            return first, date(year, month, monthrange(year, month)[1]).toordinal()
    return nan, nan


def _interval(text: str) -> tuple[float, float]:
    if not (ends := _INTERVAL.fullmatch(text)):
        return nan, nan
    start, end = (np.fmax(_window(part), _parse(part)[0]) for part in ends.groups())
    return start[0], end[1]


def iso_date(day: float) -> str:
    return date.fromordinal(int(day)).isoformat()


def _read(column: DataColumn) -> _Readings:
    parsed = np.array([_parse(text.lower()) for text in column.text]).reshape(-1, 3)
    return _Readings(*parsed[column.index].T)


def _parse(text: str) -> tuple[float, float, float]:
    for form in _CLEAR_FORMS:
        if parts := form.fullmatch(text):
            day = _day(parts["year"], parts["month"], parts["day"])
            return day, day, nan
    if parts := _EITHER_ORDER.fullmatch(text):
        first, second, year = parts.groups()
        return _day(year, second, first), _day(year, first, second), nan
    if parts := _DAY_NUMBER.fullmatch(text):
        return nan, nan, floor(float(text.replace(",", "" if parts[1] else ".")))
    start, end = _interval(text)
    return (start, end, nan) if start == end else (nan, nan, nan)


def _day(year: str, month: str, day: str) -> float:
    named = (number for number, name in enumerate(_MONTHS, start=1) if name.startswith(month))
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
    try:
        found = date(century + int(year), next(named, 0) or int(month), int(day)).toordinal()
    except ValueError:
        return nan
    return found if _FIRST_DAY <= found <= _LAST_DAY else nan


def _order_shown(reading: _Readings) -> DateOrder | None:
    """The order under which more of the dates exist, as 31/01/2016 does only day first."""
    lead = np.isnan(reading.month_first).sum() - np.isnan(reading.day_first).sum()
    return None if lead == 0 else "day-first" if lead > 0 else "month-first"


def _in_order(
    column: DataColumn, reading: _Readings, orders_in_table: set[DateOrder], settings: DateSettings
) -> Days:
    differ = np.nan_to_num(reading.day_first) != np.nan_to_num(reading.month_first)
    if not differ.any():
        return reading.day_first
    order, section = settings.order or _order_shown(reading), settings.section
    if order is None and len(orders_in_table) == 1:
        (order,) = orders_in_table
        column.notice(f"read {order}, like the table's other dates.")
    if order is None:
        first = int(differ.argmax())
        column.query(
            f"the dates, such as {shown(column.value(first))} in row {column.rows[first]}, do not "
            f"show whether the day or the month comes first. Under [{section}] in the map file, "
            'set date_order = "day-first" or "month-first".'
        )
        return np.where(differ, nan, reading.day_first)
    days = reading.day_first if order == "day-first" else reading.month_first
    column.query_rows(
        differ & np.isnan(days),
        f"is not a date when read {order}, as this column is. Correct it, or check date_order "
        f"under [{section}] in the map file.",
    )
    return days


def _counts_shown(reading: _Readings, span: tuple[float, float]) -> list[DayNumbers]:
    """The ways of counting days that put the column's median within the trial."""
    if np.isnan(reading.number).all():
        return []
    middle = np.nanmedian(reading.number)
    return [
        name for name, day in _DAY_ZERO.items() if span[0] <= day.toordinal() + middle <= span[1]
    ]


def _from_day_numbers(
    column: DataColumn,
    number: NDArray[np.float64],
    counts_in_table: set[DayNumbers],
    settings: DateSettings,
) -> Days:
    present = np.flatnonzero(~np.isnan(number))
    if not present.size:
        return number
    example = f"{shown(column.value(int(present[0])))} in row {column.rows[present[0]]}"
    count = settings.day_numbers
    if count is None:
        setting = f"day_numbers under [{settings.section}] in the map file"
        if len(counts_in_table) != 1:
            column.query(
                f"numbers such as {example} may count days, but lock_date does not show from "
                f'when. Write dates, or set {setting} to "excel", "excel-1904", "sas" (also for '
                'Stata) or "r".'
            )
            return np.full(number.size, nan)
        (count,) = counts_in_table
        column.notice(
            f'numbers were read as "{count}" days, the only count that falls '
            f"within the trial. If that is wrong, set {setting}."
        )
    days = number + _DAY_ZERO[count].toordinal()
    impossible = (days < _FIRST_DAY) | (days > _LAST_DAY)
    column.query_rows(impossible, "is not a day from 1900 to 2199. Correct it.")
    return np.where(impossible, nan, days)
