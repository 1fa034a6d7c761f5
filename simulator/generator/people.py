"""Who takes part: their arm, their entry, their frailty, and when and why they leave."""

from math import log, sqrt
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Design, Family, Floats, Trial
from ..compiled import kernel
from .history import DIED, WITHDREW, People

Scalar = TypeVar("Scalar", bound=np.generic)


class Frailties(NamedTuple):
    """What multiplies each person's event rates: `shared` all of them, `by_category` one each."""

    shared: Floats
    by_category: Floats | None


def enroll(trial: Trial, rng: np.random.Generator) -> tuple[People, Frailties]:
    design, rates, clusters = trial.design, trial.rates, trial.design.clusters
    arm = _to_people(clusters.allocate(rng), design)
    entry_draw, death_draw, withdrawal_draw = rng.random((3, clusters.people))
    entry = _entry_months(design, entry_draw)
    shared = _to_people(_cluster_frailties(trial, rng) * clusters.hazard, design)

    follow_up, ending = design.duration - entry, np.zeros(clusters.people, np.int8)
    if design.follow_up:
        np.minimum(follow_up, design.follow_up, out=follow_up)
    own = None
    if design.person_variance:
        own = _frailties(design.person_family, design.person_variance, entry.shape, rng)
    for reason, draw, hazard, power in (
        (DIED, death_draw, rates.death, design.death_frailty),
        (WITHDREW, withdrawal_draw, rates.withdrawal, design.withdrawal_frailty),
    ):
        if own is not None and power:  # dividing −ln(1 − u) by a frailty multiplies the hazard
            draw = -np.expm1(np.log1p(-draw) / own**power)
        _leave(follow_up, ending, reason, draw, hazard, arm)

    by_category = None
    if design.type_variance:
        by_category = _frailties("lognormal", design.type_variance, (entry.size, 3), rng)
    frailties = Frailties(shared if own is None else shared * own, by_category)
    return People(clusters.of_person, arm, entry, follow_up, ending), frailties


def _to_people(by_cluster: NDArray[Scalar], design: Design) -> NDArray[Scalar]:
    return _repeat(by_cluster, design.clusters.sizes) if design.clusters.clustered else by_cluster


def _entry_months(design: Design, draw: Floats) -> Floats:
    period, rates, clusters = design.enrollment.period, design.enrollment.rates, design.clusters
    if period == 0 or (rates.is_constant and clusters.open_together):
        return draw * period
    missed = _to_people(rates.integral(clusters.opens), design)
    return rates.inverse_integral(missed + draw * (rates.integral(period) - missed))


def _cluster_frailties(trial: Trial, rng: np.random.Generator) -> Floats:
    clusters, variance = trial.design.clusters, float(trial.rates.frailty_variance)
    if not clusters.clustered:
        return np.ones(1)
    family, share = trial.design.frailty_family, clusters.pair_share
    if not (share and variance):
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
    if family == "gamma" and variance > 0:
        return rng.gamma(1 / variance, variance, shape)
    return rng.lognormal(-variance / 2, sqrt(variance), shape)


@kernel
def _repeat(values: NDArray[Scalar], sizes: NDArray[np.int64]) -> NDArray[Scalar]:
    """np.repeat, which is several times slower."""
    repeated, start = np.empty(sizes.sum(), values.dtype), 0
    for cluster in range(sizes.size):
        repeated[start : start + sizes[cluster]] = values[cluster]
        start += sizes[cluster]
    return repeated


@kernel
def _leave(
    follow_up: Floats,
    ending: NDArray[np.int8],
    reason: int,
    draw: Floats,
    hazard: Floats,
    arm: NDArray[np.int8],
) -> None:
    """End follow-up, in place, where an exponential time made from the uniform `draw` is sooner."""
    candidates, count = np.empty(draw.size, np.uint32), np.uint64(0)
    highest = max(hazard[0], hazard[1])
    for i in range(draw.size):  # u ≤ −ln(1 − u), so most people need no logarithm
        candidates[count] = i
        count += np.uint64(draw[i] < highest * follow_up[i])
    for i in candidates[:count]:
        time = -log(1.0 - draw[i]) / hazard[np.uint8(arm[i])]
        if time < follow_up[i]:
            follow_up[i], ending[i] = time, reason
