"""The one place that reads numbers from a user's table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .column import DataColumn, listed, shown

_NAMES = {".": "decimal points", ",": "decimal commas"}
_DURATION = r"-?[0-9]+ days?(?:,? \+?[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?)?"
_MOST_CODES = 6
_NO_CODE = re.compile(r"(?i)[0-9]|^[+-]?inf")  # a slip, or a time that never came
_THOUSANDS = {".": "[, '\u2019]", ",": "[. '\u2019]"}


def parse_numbers(column: DataColumn, decimal: str) -> NDArray[np.float64]:
    """Each distinct value as a number under that decimal mark, or NaN."""
    text = pd.Series(column.text, dtype="string[pyarrow]").str.replace("−", "-")
    values = np.full(len(text), np.nan)
    for mark, among in ((decimal, ~column.stored_number), (".", column.stored_number)):
        grouping, point = _THOUSANDS[mark], re.escape(mark)
        whole = f"(?:[1-9][0-9]{{0,2}}(?:{grouping}[0-9]{{3}})+|[0-9]+)"
        pattern = f"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"
        valid = among & text.str.fullmatch(pattern).to_numpy(dtype=np.bool_)
        plain = text[valid].str.replace(grouping, "", regex=True).str.replace(mark, ".")
        values[valid] = plain.to_numpy(dtype=object).astype(np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def likely_numbers(column: DataColumn) -> NDArray[np.float64]:
    """Each distinct value as a number under either decimal mark, or NaN. It asks no questions."""
    values = parse_numbers(column, ".")
    if np.isnan(values).any():
        values = np.where(np.isnan(values), parse_numbers(column, ","), values)
    return values


def read_times(column: DataColumn) -> NDArray[np.float64]:
    """Numbers of at least 0, or else durations, as pandas writes them, in days."""
    if any(" day" in text for text in column.text[:100]):
        text = pd.Series(column.text, dtype=object)
        spans = pd.to_timedelta(text.where(text.str.fullmatch(_DURATION)), errors="coerce")
        times = (spans / pd.Timedelta(days=1)).to_numpy(dtype=np.float64)[column.index]
        cause = "is not a duration in days, as others are. Write every time as a plain number."
        column.query_unreadable(np.isnan(times), cause)
        column.notice("durations were read in days.")
    else:
        times = read_numbers(column)
    cause = "is negative. Times count from entry."
    if len(codes := column.select(times < 0).text) == 1:
        cause += f" Give {column.findings.missing(*codes)} if it stands for a missing value."
    column.query_rows(times < 0, cause)
    return np.asarray(times, dtype=np.float64)


def read_numbers(column: DataColumn) -> NDArray[np.float64]:
    """A finite number a row, or NaN where a query was raised."""
    column = _without_labels(column)
    readings = {mark: parse_numbers(column, mark) for mark in _NAMES}
    mark = column.findings.decimal or _decimal_mark(column, readings)
    by_point, by_comma = readings["."][column.index], readings[","][column.index]
    no_number = np.isnan(by_point) & np.isnan(by_comma)
    blank = column.blank()
    column.query_missing(blank)
    words = column.select(no_number & ~blank).text
    cause = "is not a number. Correct it, or delete the row if it holds units or totals."
    if 0 < len(words) <= _MOST_CODES and not any(map(_NO_CODE.search, words)):
        cause += f" Give {column.findings.missing(*words)} if it stands for a missing value."
    column.query_rows(no_number & ~blank, cause)
    if mark is None:
        return np.full(column.rows.size, np.nan)
    values = readings[mark][column.index]
    column.query_rows(
        np.isnan(values) & ~no_number,
        f"does not fit a column read with {_NAMES[mark]}. Correct it, or check "
        f"{column.findings.setting('decimal')}.",
    )
    return values


def _without_labels(column: DataColumn) -> DataColumn:
    """The numbers behind any labels, as of a scale that is labelled at its ends."""
    present = {text for text in column.text if text.lower() not in column.missing}
    labels = {t: code for t, code in column.labelled_code.items() if t in present and t != code}
    if not labels:
        return column
    named = listed((f"{shown(text)} as {code}" for text, code in labels.items()), 5)
    column.notice(f"labelled values were read as their numbers: {named}.")
    return replace(column, text=[labels.get(text, text) for text in column.text])


def _decimal_mark(column: DataColumn, readings: dict[str, NDArray[np.float64]]) -> str | None:
    """The mark that the column's own values show, or None after a query if they show none."""
    point, comma = ~np.isnan(readings["."]), ~np.isnan(readings[","])
    only_point, only_comma = (point & ~comma)[column.index], (comma & ~point)[column.index]
    shown_mark = "," if only_comma.sum() > only_point.sum() else "."
    either = np.flatnonzero((point & comma & (readings["."] != readings[","]))[column.index])
    is_shown = only_point.any() or only_comma.any()
    # Values such as 1,234 that will be read as thousands, or that nothing vouches for.
    doubtful = [i for i in either.tolist() if not is_shown or shown_mark not in column.value(i)]
    if not doubtful:
        return shown_mark
    first = next((i for i in doubtful if "," in column.value(i)), doubtful[0])
    text, distinct = column.value(first), column.index[first]
    example, setting = f"{shown(text)} (row {column.rows[first]})", column.findings.setting
    if not is_shown and ("," in text or column.separator == ";"):
        column.query(
            f"{example} could be {readings['.'][distinct]:g} or {readings[','][distinct]:g}, and "
            f"no other value shows which. Give {setting('decimal', '.')} for the first, "
            f"or {setting('decimal', ',')} for the second."
        )
        return None
    if is_shown or column.separator != ",":  # between commas, a point is a decimal point
        column.notice(
            f"{example} was read as {readings[shown_mark][distinct]:g}, with "
            f"{_NAMES[shown_mark]}. If that is wrong, give {setting('decimal')}."
        )
    return shown_mark
