"""Who takes part: their arm, their entry, their frailty, and when and why they leave."""

from math import log, sqrt
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Family, Floats, Trial
from ..compiled import kernel, kernel_part
from ..selection import those_who
from .history import DIED, FOLLOWED, WITHDREW, People
from .periods import entry_when_observed

Scalar = TypeVar("Scalar", bound=np.generic)
_NONE = np.empty(0)


class Frailties(NamedTuple):
    """What multiplies each person's event rates: `shared` all of them, `by_category` one each.

    The hazard ratios do if they are `treated`, which is their arm unless they cross.
    """

    shared: Floats
    by_category: Floats | None
    treated: NDArray[np.int8]


def enroll(trial: Trial, rng: np.random.Generator) -> tuple[People, Frailties]:
    design, rates, clusters = trial.design, trial.rates, trial.design.clusters
    size, fixed = clusters.people, clusters.is_fixed
    arm = clusters.arm_of_person if fixed else _to_people(clusters.allocate(rng), design)
    dying, withdrawing = trial.ways_to_leave
    draws = rng.random((1 + dying + withdrawing, size))
    entry = _entry_months(design, arm, draws[0])
    # In periods, the condition is left to each person's course.
    treated = arm if design.schedule.is_parallel else np.zeros(size, np.int8)
    death_draw, withdrawal_draw = draws[1] if dying else _NONE, draws[-1] if withdrawing else _NONE

    if clusters.clustered and rates.frailty_variance and not design.drifts:
        shared = _to_people(_cluster_frailties(trial, rng) * clusters.hazard, design)
    else:
        shared = clusters.hazard_of_person
        if clusters.clustered:
            rng.standard_normal(clusters.count)  # for common numbers with clusters that vary
    if design.person_variance:
        own = _frailties(design.person_family, design.person_variance, (size,), rng)
        shared = shared * own
        death_draw = _hastened(death_draw, own, design.death_frailty)
        withdrawal_draw = _hastened(withdrawal_draw, own, design.withdrawal_frailty)
    by_category = None
    if design.type_variance:
        by_category = _frailties("lognormal", design.type_variance, (size, 3), rng)

    limits = float(design.duration), float(design.longest_follow_up)
    leaving = death_draw, rates.death, withdrawal_draw, rates.withdrawal
    follow_up, ending = _follow(entry, *limits, treated, *leaving)
    people = People(clusters.of_person, arm, entry, follow_up, ending)
    if design.departures.people_cross:
        treated = arm ^ (rng.random(size) < design.departures.crossing[arm])
    frailties = Frailties(shared, by_category, treated)
    if design.departures.clusters_lost:
        return _lose_clusters(design, people, frailties, rng)
    return people, frailties


def _lose_clusters(
    design: Design, people: People, frailties: Frailties, rng: np.random.Generator
) -> tuple[People, Frailties]:
    """When a cluster leaves, its people are withdrawn, and those still to come never enter."""
    # A uniform draw that falls below the chance is uniform again, once rescaled.
    leaves = rng.random(design.clusters.count) * (design.duration / design.departures.clusters_lost)
    left = leaves[people.cluster] - people.entry
    people = people._replace(
        follow_up=np.minimum(people.follow_up, left),
        ending=np.where(left < people.follow_up, np.int8(WITHDREW), people.ending),
    )
    entered = left > 0
    return (
        People._make(column[entered] for column in people),
        Frailties._make(None if column is None else column[entered] for column in frailties),
    )


def _to_people(by_cluster: NDArray[Scalar], design: Design) -> NDArray[Scalar]:
    clusters = design.clusters
    if not clusters.clustered:
        return by_cluster
    by_person = np.empty(clusters.people, by_cluster.dtype)
    _repeat(by_cluster, clusters.sizes, by_person)
    return by_person


def _hastened(draw: Floats, frailty: Floats, power: float) -> Floats:
    """Dividing −ln(1 − u) by a frailty multiplies the hazard."""
    return -np.expm1(np.log1p(-draw) / frailty**power) if power and draw.size else draw


def _entry_months(design: Design, arm: NDArray[np.int8], draw: Floats) -> Floats:
    period, rates, clusters = design.enrollment.period, design.enrollment.rates, design.clusters
    if period and design.schedule.has_gaps:
        return entry_when_observed(design, arm, draw)
    if period == 0 or (rates.is_constant and clusters.open_together):
        return draw * period
    missed = _to_people(rates.integral(clusters.opens), design)
    return rates.inverse_integral(missed + draw * (rates.integral(period) - missed))


def _cluster_frailties(trial: Trial, rng: np.random.Generator) -> Floats:
    clusters, variance = trial.design.clusters, float(trial.rates.frailty_variance)
    family, share = trial.design.frailty_family, float(trial.rates.pair_share)
    if not share:
        return _frailties(family, variance, (clusters.count,), rng)
    # A pair's part and a cluster's own make up a frailty of the same family and variance.
    parts = (share, clusters.count // 2), (1 - share, clusters.count)
    if family == "gamma":
        pair, own = (rng.gamma(part / variance, variance, count) for part, count in parts)
        return np.asarray(pair[clusters.stratum] + own)
    pair, own = (_frailties(family, part * variance, (count,), rng) for part, count in parts)
    return np.asarray(pair[clusters.stratum] * own)


def _frailties(
    family: Family, variance: float, shape: tuple[int, ...], rng: np.random.Generator
) -> Floats:
    if family == "gamma":
        return rng.gamma(1 / variance, variance, shape)
    return rng.lognormal(-variance / 2, sqrt(variance), shape)


@kernel
def _repeat(values: NDArray[Scalar], sizes: NDArray[np.int64], repeated: NDArray[Scalar]) -> None:
    """np.repeat, which is several times slower."""
    stop = 0
    for cluster in range(sizes.size):
        start, stop, value = stop, stop + sizes[cluster], values[cluster]
        for i in range(np.uint64(start), np.uint64(stop)):
            repeated[i] = value


@kernel
def _follow(
    entry: Floats,
    close: float,
    longest: float,
    arm: NDArray[np.int8],
    death_draw: Floats,
    death: Floats,
    withdrawal_draw: Floats,
    withdrawal: Floats,
) -> tuple[Floats, NDArray[np.int8]]:
    """For how long each person is followed, and why that ends."""
    follow_up, ending = np.empty(entry.size), np.empty(entry.size, np.int8)
    for i in range(entry.size):
        left = close - entry[i]
        follow_up[i], ending[i] = left if left < longest else longest, FOLLOWED
    _leave(follow_up, ending, arm, DIED, death_draw, death)
    _leave(follow_up, ending, arm, WITHDREW, withdrawal_draw, withdrawal)
    return follow_up, ending


@kernel_part
def _leave(
    follow_up: Floats,
    ending: NDArray[np.int8],
    arm: NDArray[np.int8],
    reason: int,
    draw: Floats,
    hazard: Floats,
) -> None:
    """End follow-up where an exponential time made from the uniform `draw`, if any, is sooner."""
    highest = hazard[0] if hazard[0] > hazard[1] else hazard[1]
    possible = np.empty(draw.size, np.bool_)
    for i in range(draw.size):  # as u ≤ −ln(1 − u), most people need no logarithm
        possible[i] = draw[i] < highest * follow_up[i]
    candidates = those_who(possible)
    time = np.empty(candidates.size)
    for k in range(time.size):
        who = np.uint32(candidates[k])
        time[k] = -log(1.0 - draw[who]) / hazard[np.uint8(arm[who])]
    for k in range(time.size):
        who = np.uint32(candidates[k])
        sooner = time[k] < follow_up[who]
        ending[who] += sooner * (reason - ending[who])  # with no branch
        follow_up[who] = np.minimum(follow_up[who], time[k])
