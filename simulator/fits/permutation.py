"""The cluster permutation test, on the clusters' log-rank scores."""

from collections.abc import Callable
from functools import lru_cache, reduce
from math import comb, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..compiled import kernel
from .allocations import DRAWS, count_listed
from .arm_model import residuals
from .cells import Cells
from .follow_up import Fit, Status
from .likelihood import dot
from .risk_sets import Codes, RiskSets

Groups = NDArray[np.int8]  # each cluster's arm or sequence
_ROUNDING = 1e-9
_BY_ARM = np.array([0.0, 1.0])


class Chance(NamedTuple):
    """The allocations that might have been: the rows of `allocations`, or else `draws` of them.

    Without `rng`, any draws come from a fixed seed.
    """

    rng: Generator | None = None
    allocations: Groups | None = None
    draws: int = DRAWS


def permute_arms(cells: Cells, sets_by: Callable[[bool], RiskSets], chance: Chance) -> Fit:
    """Compare the log-rank O − E with its value under the allocations that might have been.

    Unless those are given, whole clusters swap arms, within strata if they nest in them. z is
    O − E, centred and scaled by its mean and SD over the allocations. `sets_by` gives the risk
    sets, by stratum or not.
    """
    used, arm, stratum, one_arm_each, nested = _by_cluster(cells.cluster, cells.arm, cells.stratum)
    if not one_arm_each:
        return Fit(Status.ARM_VARIES_IN_CLUSTER)
    sets = sets_by(nested)
    if not sets.time.size:
        return Fit(Status.NO_EVENTS)
    martingale = residuals(cells, sets, 0.0, "breslow").martingale
    scores = np.asarray(np.bincount(cells.cluster, martingale)[used], np.float64)
    if chance.allocations is not None:
        return over_allowed(scores[:, None] * _BY_ARM, arm, chance.allocations, used)

    # In an order that does not depend on how clusters and strata are labelled.
    order = np.lexsort(_sort_keys(scores, arm, stratum))
    scores, arm = scores[order], arm[order]
    sizes, treated = _runs(stratum[order], arm)
    if count_listed(sizes, treated) == inf:
        return over_drawn(scores[:, None] * _BY_ARM, arm, sizes, chance)
    by_stratum = map(_subset_sums, np.split(scores, np.cumsum(sizes)[:-1]), treated)
    every = reduce(lambda so_far, sums: np.add.outer(so_far, sums).ravel(), by_stratum)
    return compare(float(scores @ arm), every, exact=True)


def over_allowed(scores: Floats, own: Groups, allowed: Groups, used: NDArray[np.integer]) -> Fit:
    """`scores` are what each of the `used` clusters would add to the statistic, in each group."""
    dealt = np.ascontiguousarray(allowed.T if used.size == allowed.shape[1] else allowed.T[used])
    totals, observed = totals_of(scores, dealt), totals_of(scores, own.reshape(-1, 1))[0]
    exact = bool((dealt[:, totals == observed].T == own).all(axis=1).any())
    if not exact:  # they are then a sample of the set, which the trial's own must join
        totals = np.append(totals, observed)
    centre = totals.sum() / totals.size
    return compare(observed - centre, totals - centre, exact=exact)


def over_drawn(scores: Floats, own: Groups, sizes: NDArray[np.int64], chance: Chance) -> Fit:
    """Clusters swap within runs of these `sizes`, each of which is in order of their `own` groups.
    The statistic must have a mean of 0 if they do.

    One sample of allocations serves every trial of this shape. The clusters are relabelled at
    random so that a random member of it is the trial's own, which keeps the test exact (Ramdas,
    Barber, Candès and Tibshirani, Sankhya A 2023).
    """
    dealt = _sample(own.tobytes(), tuple(sizes.tolist()), chance.draws + 1)
    chances = (chance.rng or np.random.default_rng(0)).random(own.size + 1)
    member = int(chances[-1] * dealt.shape[1])
    totals = totals_of(_relabelled(scores, own, sizes, dealt[:, member].copy(), chances), dealt)
    return compare(totals[member], totals, exact=False)


def compare(observed: float, totals: Floats, *, exact: bool) -> Fit:
    """`totals` include the observed one, so a Monte Carlo p is (1 + b) / (1 + draws)."""
    spread, p, least = _spread_and_tails(totals, observed)
    if spread < _ROUNDING:
        return Fit(Status.NO_INFORMATION)
    mcse = 0.0 if exact else sqrt(p * (1 - p) / (totals.size - 1))
    return Fit(Status.OK, nan, nan, float(observed / spread), p, p_mcse=mcse, smallest_p=least)


@lru_cache(32)  # strata of odd size give a design several shapes
def _sample(groups: bytes, sizes: tuple[int, ...], count: int) -> Groups:
    """A column for each of `count` rearrangements of the `groups`, within runs of these `sizes`."""
    rows, rng = np.tile(np.frombuffer(groups, np.int8), (count, 1)), np.random.default_rng(0)
    for run in np.split(rows, np.cumsum(sizes)[:-1], axis=1):
        rng.permuted(run, axis=1, out=run)
    return np.ascontiguousarray(rows.T)


def _subset_sums(scores: Floats, chosen: int) -> Floats:
    """The sum of every subset of `chosen` scores."""
    if 2 * chosen > scores.size:
        return float(scores.sum()) - _subset_sums(scores, scores.size - chosen)
    if chosen == 0:
        return np.zeros(1)
    sums = scores
    for size in range(1, chosen):
        # Sums stay ordered by their last member, so those that can take member m come first.
        members = range(size, scores.size - chosen + size + 1)
        sums = np.concatenate([sums[: comb(m, size)] + scores[m] for m in members])
    return sums


@kernel
def _relabelled(
    scores: Floats, own: Groups, sizes: NDArray[np.int64], wanted: Groups, chances: Floats
) -> Floats:
    """Each place of a run takes one of its clusters whose `own` group is `wanted`, at random."""
    left, relabelled, start = np.arange(own.size), np.empty_like(scores), 0
    first, count = np.empty(scores.shape[1], np.int64), np.zeros(scores.shape[1], np.int64)
    for size in sizes:
        for c in range(start + size - 1, start - 1, -1):
            first[own[c]], count[own[c]] = c, count[own[c]] + 1
        for place in range(start, start + size):
            group = wanted[place]
            taken = first[group] + int(chances[place] * count[group])
            for k in range(scores.shape[1]):
                relabelled[place, k] = scores[left[taken], k]
            count[group] -= 1
            left[taken] = left[first[group] + count[group]]
        start += size
    return relabelled


@kernel
def totals_of(scores: Floats, dealt: Groups) -> Floats:
    """Of each allocation, which is a column of `dealt`."""
    totals = np.zeros(dealt.shape[1])
    for c in range(scores.shape[0]):
        for group in range(scores.shape[1]):
            score, own, wanted = scores[c, group], dealt[c], np.int8(group)
            for k in range(totals.size if score else 0):  # not looked up, for vector instructions
                totals[k] += score if own[k] == wanted else 0.0
    return totals


@kernel
def _spread_and_tails(totals: Floats, observed: float) -> tuple[float, float, float]:
    """The root mean square; and the shares as far out as the `observed`, and as the furthest."""
    spread, furthest, beyond, at_the_end = sqrt(dot(totals, totals) / totals.size), 0.0, 0, 0
    for total in totals:
        furthest = abs(total) if abs(total) > furthest else furthest
    for k in range(totals.size):
        beyond += abs(totals[k]) >= abs(observed) - _ROUNDING * spread
        at_the_end += abs(totals[k]) >= furthest - _ROUNDING * spread
    return spread, beyond / totals.size, at_the_end / totals.size


@kernel
def _by_cluster(
    cluster: Codes, arm: Groups, stratum: Codes
) -> tuple[NDArray[np.int64], Groups, Codes, bool, bool]:
    """The code, arm and stratum of each that has cells; whether each has one arm; and whether they
    nest in several strata. If not, all are given stratum 0.
    """
    highest, one_arm_each, nested, several = 0, True, True, False
    for code in cluster:
        highest = max(highest, code)
    latest = np.zeros(highest + 1, np.int64)  # cell + 1
    for k in range(cluster.size):
        other = latest[cluster[k]] - 1 if latest[cluster[k]] else k
        one_arm_each &= arm[other] == arm[k]
        nested &= stratum[other] == stratum[k]
        several |= stratum[k] != stratum[0]
        latest[cluster[k]] = k + 1
    codes, count = np.empty(latest.size, np.int64), 0
    own_arm, own_stratum = np.empty(latest.size, np.int8), np.empty(latest.size, np.int32)
    for code in range(latest.size):
        if latest[code]:
            codes[count], own_arm[count] = code, arm[latest[code] - 1]
            own_stratum[count] = stratum[latest[code] - 1] * nested
            count += 1
    return codes[:count], own_arm[:count], own_stratum[:count], one_arm_each, nested & several


@kernel
def _sort_keys(scores: Floats, arm: Groups, stratum: Codes) -> Floats:
    """From the last: its stratum's size, number treated, least score and code; arm; and score."""
    strata = 0
    for s in stratum:
        strata = max(strata, s + 1)
    by_stratum, keys = np.zeros((3, strata)), np.empty((6, scores.size))
    for c in range(scores.size):  # a stratum's scores sum to zero, so the least is not above it
        by_stratum[0, stratum[c]] = min(by_stratum[0, stratum[c]], scores[c])
        by_stratum[1, stratum[c]] += arm[c]
        by_stratum[2, stratum[c]] += 1
    for c in range(scores.size):
        keys[0, c], keys[1, c], keys[2, c] = scores[c], arm[c], stratum[c]
        for key in range(3):
            keys[3 + key, c] = by_stratum[key, stratum[c]]
    return keys


@kernel
def _runs(stratum: Codes, arm: Groups) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The clusters in each run of one stratum, and how many of them are treated."""
    sizes, treated, run = np.zeros(arm.size, np.int64), np.zeros(arm.size, np.int64), 0
    for c in range(arm.size):
        run += c > 0 and stratum[c] != stratum[c - 1]
        sizes[run] += 1
        treated[run] += arm[c]
    return sizes[: run + 1], treated[: run + 1]
