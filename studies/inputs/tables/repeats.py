"""Rows that share their values, found by hashing so that the work stays linear."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .column import DataColumn, Mask


def first_with_same(*keys: NDArray[Any]) -> NDArray[np.intp]:
    """For each row, the position of the first row that equals it in all of `keys`."""
    group = np.zeros(keys[0].size, dtype=np.intp)
    for key in keys:
        code, distinct = pd.factorize(key, use_na_sentinel=False)
        group = pd.factorize(group * len(distinct) + code)[0]
    # Groups are numbered as they first appear, so their first rows come in that order.
    return np.flatnonzero(~pd.Series(group).duplicated().to_numpy())[group]


def find_rows(keys: list[NDArray[Any]], among: list[NDArray[Any]]) -> NDArray[np.intp]:
    """For each row of `keys`, the position of the first row of `among` that equals it, or -1."""
    size = among[0].size
    first = first_with_same(*(np.concatenate(pair) for pair in zip(among, keys, strict=True)))
    return np.where(first[size:] < size, first[size:], -1)


def best_rows(group: NDArray[Any], rank: NDArray[Any]) -> NDArray[np.intp]:
    """For each row, the first of those in its group that rank lowest."""
    return pd.Series(rank).groupby(group).transform("idxmin").to_numpy(np.intp)


def query_duplicates(
    column: DataColumn, keys: list[NDArray[Any]], known: Mask, advice: str
) -> None:
    """Query each `known` row whose keys an earlier row has too."""
    first = first_with_same(*keys)
    column.query_rows(
        (first != np.arange(first.size)) & known,
        lambda i: f"is a duplicate of row {column.rows[first[i]]}. {advice}",
    )
