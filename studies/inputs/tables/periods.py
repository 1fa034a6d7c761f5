"""Whether the arm changes with the calendar, as in a stepped wedge or a cluster crossover."""

from collections.abc import Iterator, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....analytic.trial import Floats
from .codes import read_groups
from .column import DataColumn
from .dates import likely_days
from .names import hints
from .repeats import first_with_same
from .signs import Codes, holding_several

_BEYOND_CHANCE = 4.5  # standard deviations
_MOST_STEPS = 60


class Period(NamedTuple):
    """A column, and each row's place in time by it."""

    column: DataColumn
    when: Floats


def query_periods(column: DataColumn, unit: DataColumn | None, *, seen: bool = False) -> None:
    """Ask for a trial's periods. `seen` says that the arm changes with the column."""
    sign = "it seems to give periods"
    if seen:
        sign = f"the arm changes with it{f' within each {unit.name}' if unit else ''}"
    if column.findings.by_map:
        way = "Give the map file design.start_date, and a [schedule] with its period and sequences"
    elif dates_in(column) is None and len(column.text) <= _MOST_STEPS:
        way = f"Give {column.as_role('period')}"
    else:
        way = "Add a column named period, which numbers the periods between switches"
    column.query(
        f"{sign}, as in a stepped wedge, a cluster crossover or a before-and-after study. Such a "
        f"trial must be analysed by period, or a trend over time passes for an effect. {way}, or "
        f"give {column.findings.role('period', '')} only if the chance of each arm was the same at "
        "every date of entry."
    )


def dates_in(column: DataColumn) -> Floats | None:
    """Each row's day, if nearly every row has a date."""
    days = likely_days(column)
    return days if np.isnan(days).mean() <= 0.1 else None


def changing_arm(
    columns: Sequence[DataColumn], entry: Period | None, group: Codes, arm: Codes, time: Floats
) -> DataColumn | None:
    """A column of dates or periods with which the arm changes inside the groups."""
    arm = np.minimum(arm, 1)  # further arms are pooled
    if not holding_several(group, arm).size:
        return None
    for column, when in (*_periods(columns, group, arm, time), *([entry] if entry else [])):
        known = ~np.isnan(when)
        if _comes_in_runs(group[known], when[known], arm[known]):
            return column
    return None


def _periods(
    columns: Sequence[DataColumn], group: Codes, arm: Codes, time: Floats
) -> Iterator[Period]:
    for column in sorted(columns, key=lambda c: not hints(c.name, "period")):
        if (days := dates_in(column)) is not None:
            if not marks_the_end(days, time, arm):
                yield Period(column, days)
            continue
        named = hints(column.name, "period", "calendar", "day")
        named &= not hints(column.name, "accrued")
        few = len(column.text) <= _MOST_STEPS and not hints(column.name, "area", "cluster")
        if named or (few and not holding_several(first_with_same(group, column.index), arm).size):
            code = read_groups(column.quiet()).code
            when = np.where(code < 0, np.nan, code)
            if not marks_the_end(when, time, arm) if named else _is_staircase(group, code, arm):
                yield Period(column, when)


def marks_the_end(when: Floats, time: Floats, arm: Codes) -> bool:
    """Whether it marks the end of follow-up, which an effect moves."""
    both = pd.DataFrame({"when": when, "time": time}).dropna().rank()
    both -= both.groupby(arm[both.index]).transform("mean")
    spread = sqrt((both["when"] ** 2).sum() * (both["time"] ** 2).sum())
    return bool((both["when"] * both["time"]).sum() > 0.6 * spread)


def _is_staircase(group: Codes, step: Codes, arm: Codes) -> bool:
    """Whether groups cross to the intervention at different steps, and never back."""
    order = np.lexsort((step, group))
    within = np.diff(group[order]) == 0
    change = np.diff(arm[order])[within]
    crossings = step[order][1:][within][change > 0]
    # A dose, which only restates the arm, has no step at which the arms meet.
    shared = holding_several(step, arm).size > 0
    return bool(shared and crossings.size >= 3 and not np.any(change < 0))


def _comes_in_runs(group: Codes, when: Floats, arm: Codes) -> bool:
    """Wald and Wolfowitz's runs test, summed over groups, with far fewer runs than chance gives."""
    shuffled = np.random.default_rng(0).random(arm.size)  # a file may list a day's rows by arm
    order = np.lexsort((shuffled, when, group))
    changes = np.sum((np.diff(arm[order]) != 0) & (np.diff(group[order]) == 0))
    code = pd.factorize(group)[0]
    size, treated = np.bincount(code), np.bincount(code, arm)
    each = 2 * treated * (size - treated) / size
    variance = np.sum(each * (each - 1) / np.maximum(size - 1, 1))
    expected = each.sum()
    return bool(changes < min(0.8 * expected, expected - _BEYOND_CHANCE * sqrt(max(variance, 1))))
