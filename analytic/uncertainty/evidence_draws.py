"""Joint draws of a trial's estimates, from the counts and intervals behind them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ..design_effect import MOST_VARIANCE
from ..estimates import Estimates
from ..paper.events import event_probability
from ..trial import Design, Floats
from .input_draws import fitted_normal, fraction, nested_counts

Fields = dict[str, Any]


class Support(NamedTuple):
    """The data behind the estimates, as of `month`. Keys are fields of `Estimates`.

    `given` names those of B, P and ρ that rest on no count. `shares` holds the counts behind each
    type's share, and `reported` its events in each arm.
    """

    month: float
    given: Collection[str]
    events: Mapping[str, int | None]
    intervals: Mapping[str, Sequence[float] | None]
    shares: Sequence[tuple[int, int]]
    reported: Sequence[tuple[int, int]]
    adjudicated: Sequence[int | None]


class _Count(NamedTuple):
    """A count, and draws of its mean."""

    seen: int
    mean: Floats


class _ControlCounts(NamedTuple):
    """First events include those of category 1, and reported ones the first of category 2."""

    first_1: _Count
    revised: _Count
    first_2: _Count
    reported_2: _Count


def joint_draws(
    design: Design, estimates: Estimates, support: Support, draws: int, rng: np.random.Generator
) -> Estimates:
    """Each input with evidence gains a leading axis of `draws`. The others stay as they are.

    Every kind of input has a stream of its own, so evidence added for one moves no other's draws.
    """
    counts_rng, *streams = rng.spawn(7)
    counts = _control_counts(design, support, draws, counts_rng)
    return replace(
        estimates,
        **_bias(design, support, counts, draws, streams[0]),
        **_hazards(design, estimates, support, counts, draws, streams[1]),
        **_shares(design, support, draws, streams[2]),
        **_confirmation(estimates, support, draws, streams[3]),
        **_clustering(design, estimates, support, streams[4].standard_normal(draws)),
        **_hazard_ratio(estimates, support, streams[5].standard_normal(draws)),
    )


def _control_counts(
    design: Design, support: Support, draws: int, rng: np.random.Generator
) -> _ControlCounts:
    first_2, reported_2 = (
        _totals(design, each, 2)[0] for each in (support.shares, support.reported)
    )
    pairs = _totals(design, support.shares, 1), [first_2, reported_2]
    return _ControlCounts(
        *(
            _Count(*count)
            for pair, stream in zip(pairs, rng.spawn(2), strict=True)
            for count in zip(pair, nested_counts(pair, draws, stream), strict=True)
        )
    )


def _totals(design: Design, by_type: Sequence[tuple[int, int]], category: int) -> list[int]:
    return [int(total) for total in np.array(by_type)[design.category == category].sum(axis=0)]


def _bias(
    design: Design, support: Support, counts: _ControlCounts, draws: int, rng: np.random.Generator
) -> Fields:
    second, third = (_totals(design, support.reported, category) for category in (2, 3))
    control_3, treated_2, treated_3 = (
        nested_counts([seen], draws, rng)[0] for seen in (third[0], second[1], third[1])
    )
    rho = counts.reported_2.mean / (counts.reported_2.mean + control_3)
    drawn = {
        "B": treated_2 / (treated_2 + treated_3) / rho,
        "P": counts.first_2.mean / (counts.first_1.mean + counts.first_2.mean),
        "rho": rho,
    }
    return {key: value for key, value in drawn.items() if key not in support.given}


def _hazards(
    design: Design,
    estimates: Estimates,
    support: Support,
    counts: _ControlCounts,
    draws: int,
    rng: np.random.Generator,
) -> Fields:
    """A hazard is its events' mean over the months at risk, which are events/estimate."""
    drawn: Fields = {}
    first = _Count(*map(add, counts.first_1, counts.first_2))
    followed = _months_followed(design, estimates, support.month)
    rates = {"hazard": first, "revised_hazard": counts.revised, "death": None, "withdrawal": None}
    for (name, behind_P), stream in zip(rates.items(), rng.spawn(4), strict=True):
        if (seen := support.events[name]) is None:
            continue
        # A count that equals the types' total is of the same events.
        shared = behind_P.mean if behind_P and behind_P.seen == seen else None
        mean = nested_counts([seen], draws, stream)[0] if shared is None else shared
        drawn[name] = mean / (seen / getattr(estimates, name) if seen else followed)
    if "death" in drawn and estimates.revised_death is not None:
        ratio = estimates.revised_death / estimates.death if support.events["death"] else 1.0
        drawn["revised_death"] = drawn["death"] * ratio
    return drawn


def _months_followed(design: Design, estimates: Estimates, month: float) -> float:
    """The expected months of follow-up by the snapshot, over all participants."""
    leaving = float(estimates.death + estimates.withdrawal)
    tiny = 1e-12  # a rare event's probability, over its hazard, is the time at risk
    return design.clusters.people * _chance_by(design, month, tiny, leaving) / tiny


def _chance_by(design: Design, month: float, hazard: float, leaving: float) -> float:
    """A participant's chance of an event by this month of the trial."""
    entering = min(design.enrollment.period, month)
    entered = entering / design.enrollment.period if entering else 1.0
    return entered * float(event_probability(hazard, leaving, month, entering))


def _shares(design: Design, support: Support, draws: int, rng: np.random.Generator) -> Fields:
    """Each type's share of its category, under each definition."""
    category = design.category
    several = np.bincount(category)[category] > 1
    if not several.any():
        return {}
    means = np.ones((2, category.size, draws))
    for index, counts in enumerate(support.shares):
        if several[index]:
            means[:, index] = nested_counts(counts, draws, rng)
    for each in np.unique(category[several]):
        means[:, category == each] /= means[:, category == each].sum(axis=1, keepdims=True)
    return {"share": means[0].T, "share_revised": means[1].T}


def _confirmation(
    estimates: Estimates, support: Support, draws: int, rng: np.random.Generator
) -> Fields:
    if all(seen is None for seen in support.adjudicated):
        return {}
    columns = [
        np.full(draws, share) if seen is None else fraction(share, seen, draws, rng)
        for share, seen in zip(estimates.confirmed, support.adjudicated, strict=True)
    ]
    return {"confirmed": np.array(columns).T}


def _clustering(design: Design, estimates: Estimates, support: Support, deviates: Floats) -> Fields:
    """V and the frailty variance measure one thing, so one deviate moves them all."""
    drawn: Fields = {}
    variance = None
    for definition in ("protocol", "revised"):  # the revised V, free of bias, has the last word
        bounds = support.intervals[f"V_{definition}"]
        if bounds is None or bounds[0] == bounds[1]:
            continue
        V = float(getattr(estimates, f"V_{definition}"))
        unfloored = fitted_normal(V, bounds, deviates, floor=1.0)
        drawn[f"V_{definition}"] = np.maximum(unfloored, min(1.0, bounds[0]))
        if (slope := _inflation_per_variance(design, estimates, support.month, definition)) > 0:
            variance = estimates.frailty_variance + (unfloored - V) / slope
    if bounds := support.intervals["frailty_variance"]:
        estimate = float(estimates.frailty_variance)
        variance = fitted_normal(estimate, bounds, deviates, floor=0.0)
    if variance is not None:
        drawn["frailty_variance"] = np.clip(variance, 0, MOST_VARIANCE)
    return drawn


def _inflation_per_variance(
    design: Design, estimates: Estimates, month: float, definition: str
) -> float:
    """To first order V = 1 + variance × the events expected among a person's clustermates."""
    sizes = design.clusters.sizes.astype(float)
    hazard = estimates.hazard * (1 + estimates.hazard_ratio) / 2
    hazard = hazard * (1 - estimates.P if definition == "revised" else 1)
    leaving = float(estimates.death + estimates.withdrawal)
    clustermates = float(sizes @ (sizes - 1) / sizes.sum())
    return clustermates * _chance_by(design, month, float(hazard), leaving)


def _hazard_ratio(estimates: Estimates, support: Support, deviates: Floats) -> Fields:
    if (bounds := support.intervals["hazard_ratio"]) is None:
        return {}
    median = float(np.log(estimates.hazard_ratio))
    logs = fitted_normal(median, np.log(bounds).tolist(), deviates)
    return {"hazard_ratio": np.exp(logs)}
