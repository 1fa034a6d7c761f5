"""Dealing clusters to groups, which are arms or sequences, for a real trial or a simulated one.

An allocation is a row that holds each cluster's group, from 0. `shares` are whole numbers in the
ratio of the groups, and `stratum` holds a code from 0 for each cluster.
"""

from collections.abc import Sequence
from math import ceil, factorial, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .schedules import Floats

Allocations = NDArray[np.int8]
MOST_LISTED = 200_000  # enough for ten clusters an arm
_TIE = 1e-9  # so that equal scores tie on every machine


class AllowedSet(NamedTuple):
    """The `kept` allocations, of so many distinct `candidates`: all there are, if `listed`."""

    kept: Allocations
    candidates: int
    listed: bool


def draw_allocations(
    stratum: NDArray[np.int32], shares: Sequence[int], count: int, rng: np.random.Generator
) -> Allocations:
    """Draw `count` allocations, which keep to the shares in each stratum and over all.

    Clusters are lined up stratum by stratum, in a random order. Each group takes from those that
    are left at even intervals, from a random start. So a cluster's chance of a group is exactly
    its share, even where a stratum does not divide.
    """
    place = rng.random((count, int(stratum.max()) + 1)).argsort(axis=1)[:, stratum]
    line = np.argsort(place + rng.random((count, stratum.size)), axis=1)
    dealt = np.zeros(line.shape, np.int8)
    for group in range(len(shares) - 1, 0, -1):
        left, whole = dealt == 0, sum(shares[: group + 1])
        reach = left.cumsum(axis=1) * shares[group] + rng.integers(whole, size=(count, 1))
        dealt[left & (reach % whole < shares[group])] = group
    allocations = np.empty_like(dealt)
    np.put_along_axis(allocations, line, dealt, axis=1)
    return allocations


def numbers_dealt(stratum: NDArray[np.int32], allocation: Allocations) -> NDArray[np.int64]:
    """How many clusters each stratum (a row) gives to each group (a column)."""
    numbers = np.zeros((stratum.max() + 1, allocation.max() + 1), np.int64)
    np.add.at(numbers, (stratum, allocation), 1)
    return numbers


def count_rearrangements(stratum: NDArray[np.int32], allocation: Allocations) -> int:
    """The allocations that have this one's numbers in each stratum."""
    numbers = numbers_dealt(stratum, allocation).tolist()
    return prod(factorial(sum(row)) // prod(map(factorial, row)) for row in numbers)


def list_allocations(stratum: NDArray[np.int32], shares: Sequence[int]) -> Allocations | None:
    """All that give each group its share, rounded either way, of each stratum and of the whole.

    None if they are too many.
    """
    one = draw_allocations(stratum, shares, 1, np.random.default_rng(0))[0]
    if count_rearrangements(stratum, one) > MOST_LISTED:
        return None
    groups = np.arange(len(shares), dtype=np.int8)

    def can_end_well(dealt: NDArray[np.int32], size: int) -> NDArray[np.bool_]:
        least, spare = np.divmod(size * np.array(shares), sum(shares))
        fits = np.all(dealt <= least + (spare > 0), axis=1)
        return np.asarray(fits & (np.maximum(dealt, least).sum(axis=1) <= size))

    rows, in_all = np.zeros((1, 0), np.int8), np.zeros((1, groups.size), np.int32)
    for size in np.bincount(stratum).tolist():
        before = in_all
        for _ in range(size):
            parent, group = np.arange(len(rows)).repeat(groups.size), np.tile(groups, len(rows))
            in_all, before = in_all[parent] + (group[:, None] == groups), before[parent]
            good = can_end_well(in_all - before, size) & can_end_well(in_all, stratum.size)
            if good.sum() > MOST_LISTED:
                return None
            rows = np.column_stack([rows[parent[good]], group[good]])
            in_all, before = in_all[good], before[good]
    return rows[:, np.argsort(stratum, kind="stable").argsort()]


def allowed_set(
    covariates: Floats,
    stratum: NDArray[np.int32],
    shares: Sequence[int],
    candidates: int,
    best_share: float,
    rng: np.random.Generator,
) -> AllowedSet:
    """The `best_share` of allocations whose groups have the closest covariate means, with ties.

    So many `candidates` are drawn if there are too many to list. With equal shares, each is joined
    by those that rotate its groups (its mirror image, for two), which keeps every chance equal.
    """
    listed = list_allocations(stratum, shares)
    rows = draw_allocations(stratum, shares, candidates, rng) if listed is None else listed
    turns = len(shares) if len(set(shares)) == 1 else 1
    rows = _distinct((rows - rows[:, :1]) % turns if turns > 1 else rows)
    score = _imbalance(rows, covariates, len(shares))
    last = max(ceil(best_share * score.size - _TIE), 1) - 1
    best = rows[score <= np.sort(score)[last] + _TIE]
    kept = np.concatenate([(best + turn) % len(shares) for turn in range(turns)])
    # A cluster's groups lie together, as the permutation test reads them.
    return AllowedSet(np.asfortranarray(kept, np.int8), turns * len(rows), listed is not None)


def _distinct(rows: Allocations) -> Allocations:
    """As `np.unique(rows, axis=0)`, which is slow for wide rows."""
    whole_rows = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    return rows[np.unique(whole_rows, return_index=True)[1]]


def _imbalance(rows: Allocations, covariates: Floats, groups: int) -> Floats:
    """The sum of squares between groups, over the standardised covariates.

    For two groups it ranks allocations as the sum of squared differences in means does.
    """
    standardised = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
    score = np.zeros(len(rows))
    for group in range(groups):
        member = rows == group
        score += np.sum((member @ standardised) ** 2, axis=1) / np.maximum(member.sum(axis=1), 1)
    return score
