"""How clusters and people differ, by the method of moments on all the recurrent events.

Two events that share a lognormal frailty of variance v fall together exp(v) times as often as
chance has it. Events are compared with their own arm's rate, so that no effect enters. Where the
arms are pooled, what the hypothesised effect would add is taken away instead. With strata, the
clusters' variance is that within them.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from ..design_effect import MOST_VARIANCE
from ..trial import Floats
from .counts import Counts, membership
from .units import Moments, Units

_TINY = 1e-6
_NODES, _WEIGHTS = hermegauss(12)


class Dispersion(NamedTuple):
    """The variance of the clusters' counts, as a `ratio` to that of independent people's.

    The ratio is 1 + (exp(v + `effect_variance`) − 1)·`slope`.
    """

    ratio: Floats
    slope: Floats
    effect_variance: float

    @property
    def variance(self) -> Floats:
        excess = np.maximum(self.ratio - 1, 0) / np.maximum(self.slope, _TINY)
        variance = np.clip(np.log1p(excess) - self.effect_variance, 0, MOST_VARIANCE)
        return np.asarray(variance * (self.slope > _TINY))


class EstimatedFrailties(NamedTuple):
    """Which of a person's two frailties are estimated. The others are taken as absent."""

    person: bool
    type: bool


def dispersion(arms: Counts, moments: Moments, units: Units) -> Dispersion:
    months = np.maximum(moments.exposure, _TINY)
    rate = arms.reported.sum(-1) / months

    def about_the_rate(sums: Floats) -> Floats:
        squares = sums[..., 0] - 2 * rate * sums[..., 1] + rate**2 * sums[..., 2]
        # Fitting the rate uses up one of the effective number of clusters, or of people.
        free = np.maximum(1 - sums[..., 2] / months**2, _TINY)
        return np.asarray(np.maximum(np.sum(squares / free, axis=-1), _TINY))

    within = about_the_rate(moments.person)
    clustermates = np.sum(rate**2 * (moments.cluster - moments.person)[..., 2], axis=-1)
    ratio = about_the_rate(moments.cluster) / within
    return Dispersion(ratio, clustermates / within, units.effect_variance)


def person_variances(
    arms: Counts, moments: Moments, units: Units, fitted: EstimatedFrailties
) -> tuple[Floats, Floats]:
    """The variances of the shared frailty and of that drawn for each category. Either may be < 0.

    Pairs across categories share the first frailty, and pairs within one share both.
    """
    reported = arms.reported @ membership(units.categories)
    first, rest = reported[..., 0], reported[..., 1] + reported[..., 2]
    exposure = moments.person[..., 2] / np.maximum(moments.exposure, _TINY) ** 2
    by_chance = np.stack([first**2, rest**2, 2 * first * rest], axis=-1) * exposure[..., None]
    expected, seen = np.maximum(by_chance.sum(-2), _TINY), moments.pairs.sum(-2)

    cluster = shared = np.exp(dispersion(arms, moments, units).variance + units.effect_variance)
    if fitted.person:
        used = slice(2 if fitted.type else 0, None)
        shared = np.maximum(seen[..., used].sum(-1) / expected[..., used].sum(-1), _TINY)
    rho = reported[..., 1].sum(-1) / np.maximum(rest.sum(-1), _TINY)
    in_one_category = expected[..., 0] + expected[..., 1] * (rho**2 + (1 - rho) ** 2)
    excess = (seen[..., :2].sum(-1) / shared - expected[..., :2].sum(-1)) / in_one_category
    return np.log(shared / cluster), np.log(np.maximum(1 + excess * fitted.type, _TINY))


def first_event_outlook(
    hazard: Floats, variance: Floats, follow_up: Floats
) -> tuple[Floats, Floats]:
    """A person's chance of a first event, and their months at risk, under a lognormal frailty.

    `follow_up` holds typical months of follow-up, each as likely as the next.
    """
    spread = np.asarray(variance)[..., None]
    own = hazard[..., None] * np.exp(np.sqrt(spread) * _NODES - spread / 2)
    chance = -np.expm1(-own[..., None] * follow_up).mean(-1)
    return chance @ _WEIGHTS / _WEIGHTS.sum(), (chance / own) @ _WEIGHTS / _WEIGHTS.sum()


def conditional_hazard(crude: Floats, variance: Floats, follow_up: Floats) -> Floats:
    """The mean rate that gives this `crude` rate of first events.

    The frail have their first events early, so the crude rate is the lower.
    """
    hazard = crude = np.maximum(crude, 1e-12)
    for _ in range(50):
        chance, months = first_event_outlook(hazard, variance, follow_up)
        earlier, hazard = hazard, hazard * crude * months / chance
        if not np.any(np.abs(hazard - earlier) > 1e-3 * hazard):
            break
    return np.asarray(hazard)
