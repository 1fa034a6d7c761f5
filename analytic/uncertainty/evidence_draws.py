"""Joint draws of a trial's estimates, from the counts and intervals behind them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..design_effect import MOST_VARIANCE
from ..estimates import Estimates
from ..paper.events import event_probability
from ..trial import Design, Floats
from .input_draws import fitted_normal, fraction, nested_counts

Fields = dict[str, Any]
# Draws of the mean behind a count of first events, by the hazard that it measures and the count.
_Means = dict[tuple[str, int], Floats]


class Support(NamedTuple):
    """The data behind the estimates, as of `month`. Keys are fields of `Estimates`.

    `given` names those of B, P and ρ that rest on no count. `shares` holds the counts behind each
    type's share, and `reported` its events in each arm. An input's interval overrules its counts.
    """

    month: float
    given: Collection[str]
    events: Mapping[str, int | None]
    intervals: Mapping[str, Sequence[float] | None]
    shares: Sequence[tuple[int, int]]
    reported: Sequence[tuple[int, int]]
    adjudicated: Sequence[int | None]


def joint_draws(
    design: Design, estimates: Estimates, support: Support, draws: int, rng: np.random.Generator
) -> Estimates:
    """Each input with evidence gains a leading axis of `draws`. The others stay as they are.

    Every kind of input has a stream of its own, so evidence added for one moves no other's draws.
    """
    control_rng, *streams = rng.spawn(9)
    bias, first_events = _bias(design, support, draws, [*control_rng.spawn(2), streams[0]])
    counted = replace(
        estimates,
        **{key: value for key, value in bias.items() if key not in support.given},
        **_hazards(design, estimates, support, first_events, draws, streams[1]),
        **_shares(design, support, draws, streams[2]),
        **_confirmation(estimates, support, draws, streams[3]),
        **_clustering(design, estimates, support, streams[4].standard_normal(draws)),
    )
    ranged: Fields = {
        name: _lognormal(getattr(estimates, name), bounds, stream.standard_normal(draws))
        for name, stream in zip(("hazard_ratio", "B", "hazard"), streams[5:], strict=True)
        if (bounds := support.intervals[name])
    }
    if "hazard" in ranged and counted.revised_hazard is not None:  # it is a share of the hazard
        whole = counted if support.events["revised_hazard"] else estimates
        ranged["revised_hazard"] = ranged["hazard"] * counted.revised_hazard / whole.hazard
    return replace(counted, **ranged)


def _totals(design: Design, by_type: Sequence[tuple[int, int]], category: int) -> list[int]:
    return [int(total) for total in np.array(by_type)[design.category == category].sum(axis=0)]


def _bias(
    design: Design, support: Support, draws: int, streams: Sequence[np.random.Generator]
) -> tuple[Fields, _Means]:
    """B, P and ρ, and the control arm's first events behind P.

    Revised first events include those of category 1, and reported ones the first of category 2.
    """
    (seen_1, seen_revised), (seen_2, _) = (_totals(design, support.shares, c) for c in (1, 2))
    second, third = (_totals(design, support.reported, category) for category in (2, 3))
    first_1, revised = nested_counts([seen_1, seen_revised], draws, streams[0])
    first_2, control_2 = nested_counts([seen_2, second[0]], draws, streams[1])
    control_3, treated_2, treated_3 = (
        nested_counts([seen], draws, streams[2])[0] for seen in (third[0], second[1], third[1])
    )
    rho, first = control_2 / (control_2 + control_3), first_1 + first_2
    bias = {"B": treated_2 / (treated_2 + treated_3) / rho, "P": first_2 / first, "rho": rho}
    return bias, {("hazard", seen_1 + seen_2): first, ("revised_hazard", seen_revised): revised}


def _hazards(
    design: Design,
    estimates: Estimates,
    support: Support,
    first_events: _Means,
    draws: int,
    rng: np.random.Generator,
) -> Fields:
    """A hazard is its events' mean over the months at risk, which are events/estimate."""
    drawn: Fields = {}
    followed = _months_followed(design, estimates, support.month)
    names = "hazard", "revised_hazard", "death", "withdrawal"
    for name, stream in zip(names, rng.spawn(4), strict=True):
        if (seen := support.events[name]) is None:
            continue
        # A count that equals the types' total is of the same events.
        shared = first_events.get((name, seen))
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
    longest = min(month, design.follow_up or month)
    late = max(longest - month + entering, 0)  # those who entered in these months are cut short
    whole, part = (float(event_probability(hazard, leaving, longest, span)) for span in (0, late))
    return entered * (whole + (part - whole) * (late / entering if entering else 0))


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


def _lognormal(median: float, bounds: Sequence[float], deviates: Floats) -> Floats:
    return np.exp(fitted_normal(float(np.log(median)), np.log(bounds).tolist(), deviates))
