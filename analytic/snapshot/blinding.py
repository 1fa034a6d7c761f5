"""A snapshot's estimates without its allocation: pooled counts, split as the plan has them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..trial import Design, Floats
from .bootstrap import Draws, bootstrap, resample, widened_draws
from .counts import Counts, membership
from .estimator import SnapshotFit, fit_units
from .frailties import conditional_hazard, first_event_outlook
from .rates import shares
from .tables import PooledTables
from .units import units_of

_RESAMPLES_OF_B = 2000
_TINY = 1e-12


class RoundedBias(NamedTuple):
    """B and the standard error of its log, each to two decimals."""

    B: float
    error: float


NO_BIAS = RoundedBias(1.0, 0.0)


@dataclass(frozen=True, slots=True)
class BlindSnapshot:
    """All that an open report may know. An ordinary trial has `NO_BIAS`."""

    tables: PooledTables
    bias: RoundedBias = NO_BIAS


def rounded_bias(unblinded: SnapshotFit) -> RoundedBias:
    """The one step from the allocation to the blind side.

    The resamples have a seed of their own, so that reports with other seeds add no decimal.
    """
    drawn = bootstrap(unblinded, _RESAMPLES_OF_B, np.random.default_rng(0))
    B, error = unblinded.point.B, np.log(drawn.estimates.B).std()
    return RoundedBias(*(max(round(float(value), 2), 0.01) for value in (B, error)))


def blind_fit(blind: BlindSnapshot, effect: float = 1.0) -> SnapshotFit:
    """Its `arms`, `people` and cluster sizes are those that the plan and B would lead to."""
    tables, plan, people = blind.tables, blind.tables.design, blind.tables.people.entry.size
    # The arm is a frailty with two values, whose mean square, over its squared mean, is exp(v).
    variance = float(np.log(np.sum(_event_shares(plan, effect) ** 2 / _people_shares(plan))))
    units, treated = units_of(tables, dealt_arms(tables), variance), _treated(plan, people)
    pooled = replace(fit_units(tables, units, (people - treated, treated)), effect=effect)
    bounds = pooled.cluster_variance_bounds[0], float(pooled.likely_variances(20)[-1])  # 97.5%
    arms = _split(pooled, pooled.arms, np.asarray(blind.bias.B))
    return replace(pooled, arms=arms, cluster_variance_bounds=bounds)


def blind_draws(fit: SnapshotFit, bias: RoundedBias, draws: int, rng: np.random.Generator) -> Draws:
    """Resample all the clusters together, and split each resample at a lognormal draw of B."""
    resamples = resample(fit.units, draws, rng)
    B = bias.B * np.exp(bias.error * ndtri(np.arange(1, draws + 1) / (draws + 1)))
    found = widened_draws(fit, resamples, _split(fit, resamples.arms, B))
    # Taking off the hypothesised effect can leave nearly every resample's variance at 0.
    within = np.empty(draws)
    within[np.argsort(found.variances.cluster, kind="stable")] = fit.likely_variances(draws)
    estimates = fit.clustered(replace(found.estimates, B=B), within)
    return Draws(estimates, found.variances._replace(cluster=within))


def dealt_arms(tables: PooledTables) -> NDArray[np.int8]:
    """A made-up arm for each person, in a trial of four clusters or more.

    The clusters are lined up by stratum and size, and dealt out in the ratio of the targets. Each
    arm has one of every pair.
    """
    people = tables.people
    _, first, cluster, sizes = np.unique(
        people.unit, return_index=True, return_inverse=True, return_counts=True
    )
    stratum = np.zeros_like(sizes) if people.stratum is None else people.stratum[first]
    count, arm = sizes.size, np.empty(sizes.size, np.int8)
    dealt = (np.arange(count + 1) * _treated(tables.design, count) + count // 2) // count
    paired = np.bincount(stratum).max() == 2
    arm[np.lexsort((sizes, stratum))] = np.arange(count) % 2 if paired else np.diff(dealt)
    return arm[cluster]


def _treated(plan: Design, count: int) -> int:
    return int(np.clip(round(count * _people_shares(plan)[1]), 2, count - 2))


def _people_shares(plan: Design) -> Floats:
    return _normalised(np.array(plan.clusters.people_by_arm, float))


def _event_shares(plan: Design, effect: float) -> Floats:
    return _normalised(_people_shares(plan) * [1, plan.hazard_ratio**effect])


def _split(fit: SnapshotFit, pooled: Counts, B: Floats) -> Counts:
    """From counts of one group to those of two arms. `B` has the counts' leading axes."""
    to_category = membership(fit.units.categories)
    people, events = _people_shares(fit.plan), _event_shares(fit.plan, fit.effect)
    noticed = np.stack([np.ones_like(B), B], axis=-1)
    mean_noticed = np.asarray(noticed @ events)[..., None]

    def by_category(counts: Floats) -> Floats:
        return np.moveaxis(counts @ to_category, -1, 0)

    def by_type(counts: Floats, *categories: Floats) -> Floats:
        in_each = np.stack(np.broadcast_arrays(*categories), axis=-1)
        return np.asarray(in_each @ to_category.T * shares(counts, to_category))

    n1, n2, n3 = by_category(pooled.reported)
    rho = n2 / np.maximum(n2 + n3, _TINY) / mean_noticed
    rho = np.minimum(rho, 0.999 / noticed.max(axis=-1, keepdims=True)) * noticed
    reported = by_type(pooled.reported, n1, rho * (n2 + n3), (1 - rho) * (n2 + n3))

    f1, f2, none = by_category(pooled.first)
    P = f2 / np.maximum(f2 + f1 * mean_noticed, _TINY)
    k = 1 + P * (noticed - 1)
    first, at_risk = _split_first(fit, pooled.first, pooled.at_risk, k)
    revised, at_risk_revised = _split_first(
        fit, pooled.first_revised, pooled.at_risk_revised, np.ones(2)
    )
    return Counts(
        months=pooled.months * people,
        deaths=pooled.deaths * people,
        withdrawals=pooled.withdrawals * people,
        at_risk=at_risk,
        at_risk_revised=at_risk_revised,
        first=by_type(pooled.first, first * (1 - P) / k, first * P * noticed / k, none),
        first_revised=by_type(pooled.first_revised, revised, none, none),
        reported=reported * events[:, None],
        confirmed=pooled.confirmed * events[:, None],
        refuted=pooled.refuted * events[:, None],
    )


def _split_first(
    fit: SnapshotFit, first: Floats, at_risk: Floats, k: Floats
) -> tuple[Floats, Floats]:
    """Each arm's first outcomes and months at risk. Bias multiplies its hazard by its `k`.

    The arm with the higher hazard uses up its people sooner, so it has less of the time at risk.
    """
    people, variance = _people_shares(fit.plan), np.asarray(fit.variances.total)
    total, relative = first.sum(axis=-1), k * [1, fit.plan.hazard_ratio**fit.effect]
    mean = conditional_hazard(total / np.maximum(at_risk, _TINY), variance, fit.follow_up)
    hazards = mean * _normalised(people * relative) / people
    chance, months = first_event_outlook(hazards, variance, fit.follow_up)
    return total * _normalised(people * chance), at_risk * _normalised(people * months)


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
