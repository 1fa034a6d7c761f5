"""Patterns in a column's values that an ordinary covariate would show only by a rare chance."""

from math import log
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import Floats
from .column import DataColumn
from .numbers import likely_numbers
from .repeats import first_with_same

Codes = NDArray[Any]
_RARE = log(1e-6)


def numbers_in(column: DataColumn) -> Floats | None:
    """Each row's number, if nearly every row has one."""
    values = likely_numbers(column)[column.index]
    return values if np.isnan(values).mean() <= 0.05 else None


def are_whole(values: Floats) -> bool:
    return bool(np.all(np.nan_to_num(values) % 1 == 0))


def count_groups(*keys: Codes) -> int:
    return int(np.sum(first_with_same(*keys) == np.arange(keys[0].size)))


def all_differ(*keys: Codes) -> bool:
    return count_groups(*keys) == keys[0].size


def same_groups(one: Codes, other: Codes | None) -> bool:
    return other is not None and np.array_equal(first_with_same(one), first_with_same(other))


def stand_together(group: Codes) -> bool:
    """Whether each group's rows are next to one another."""
    return int(np.sum(group[1:] != group[:-1])) + 1 == count_groups(group)


def holding_several(group: Codes, values: Codes) -> Codes:
    """The groups whose rows do not all have one value."""
    return np.unique(group[values != values[first_with_same(group)]])


def follows_arm(group: Codes, arm: Codes) -> bool:
    """Whether nearly every group lies in one arm, as if groups had been randomised.

    Each arm must have several, or else the column only restates the arm, as a dose does.
    """
    code, arm = pd.factorize(group)[0], np.minimum(arm, 1)  # further arms are pooled
    sizes, treated, share = np.bincount(code), np.bincount(code, arm), float(arm.mean())
    if min(np.sum((treated == side) & (sizes > 1)) for side in (0, sizes)) < 2:
        return False
    pure = (treated == 0) | (treated == sizes)
    log_chance = np.logaddexp(sizes * log(share), sizes * log(1 - share))
    expected_mixed = np.sum(1 - np.exp(log_chance))
    return bool(log_chance[pure].sum() < _RARE and np.sum(~pure) <= 0.2 * expected_mixed)


def randomised_within(over: Codes, group: Codes, arm: Codes) -> bool:
    """Whether groups follow the arm once they are told apart by `over`, which itself does not."""
    return bool(holding_several(over, arm).size) and follows_arm(first_with_same(over, group), arm)


def repeats_evenly(group: Codes) -> bool:
    """Many values, each in the same few rows."""
    sizes = np.bincount(pd.factorize(group)[0])
    return bool(sizes.size >= 20 and 1 < sizes.min() == sizes.max() <= 6)


def stays_below(values: Floats, time: Floats) -> bool:
    """Whether each value is below its own row's time, though many are above other rows'."""
    known = ~np.isnan(values) & ~np.isnan(time)
    values, time = values[known], time[known]
    below = values < time
    if (
        np.unique(values).size < 5
        or below.mean() < 0.98
        or np.any(values > time)
        or values.min() < 0
    ):
        return False
    if np.ptp(time) == 0 or np.corrcoef(values, time)[0, 1] > 0.995:  # the time, in another unit
        return False
    share_below = np.searchsorted(np.sort(values), np.sort(time[below])) / values.size
    return bool(np.log(share_below).sum() < _RARE)


def is_collapsed(keys: list[Codes]) -> bool:
    """Whether no two rows are alike, though among people many would be."""
    pairs = keys[0].size * (keys[0].size - 1) / 2
    for key in keys:
        sizes = np.bincount(pd.factorize(key, use_na_sentinel=False)[0])
        pairs *= np.sum(sizes * (sizes - 1.0)) / max(key.size * (key.size - 1.0), 1)
    return bool(pairs >= 6) and all_differ(*keys)


def is_body_weight(values: Floats) -> bool:
    """In any unit. Counts begin near 1, and sampling weights lie about 1 or vary widely."""
    low, middle, high = np.nanquantile(values, [0, 0.5, 1])
    few = values.size >= 50 and np.unique(values).size <= 8
    if few or middle < 2 or (low <= 3 and are_whole(values)):
        return False
    return bool(np.nanstd(values) < (0.75 if high <= 500 else 0.4) * np.nanmean(values))


def blocks(group: Codes) -> NDArray[np.intp] | None:
    """The positions of each value's rows, a line a value, if a few values have equally many."""
    code = pd.factorize(group)[0]
    sizes = np.bincount(code)
    if not (1 < sizes.size <= 100 and 10 <= sizes.min() == sizes.max()):
        return None
    return np.argsort(code, kind="stable").reshape(sizes.size, -1)


def previous_rows(person: Codes, start: Floats) -> NDArray[np.intp]:
    """The position of the same person's row that starts just before each, or -1."""
    order = np.lexsort((start, person))
    previous = np.full(order.size, -1)
    same = person[order[1:]] == person[order[:-1]]
    previous[order[1:][same]] = order[:-1][same]
    return previous
