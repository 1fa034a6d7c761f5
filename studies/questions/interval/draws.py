"""Joint draws of a scenario's estimates, from the evidence that it states."""

from dataclasses import replace
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ....analytic.estimates import Estimates
from ....analytic.paper.events import event_probability
from ....analytic.trial import Floats
from ....analytic.uncertainty.input_draws import fitted_normal, fraction, nested_counts
from ...inputs.scenario import Scenario
from ...inputs.scenario.schema import EventType, Settings

Fields = dict[str, Any]
_MOST_FRAILTY_VARIANCE = 5.0  # as in a scenario file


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


def draw_estimates(scenario: Scenario, draws: int, rng: np.random.Generator) -> Estimates:
    """Each input with evidence gains a leading axis of `draws`. The others stay as they are.

    Every kind of input has a stream of its own, so evidence added for one moves no other's draws.
    """
    counts_rng, *streams = rng.spawn(7)
    counts = _control_counts(scenario.settings, draws, counts_rng)
    return replace(
        scenario.estimates,
        **_bias(scenario.settings, counts, draws, streams[0]),
        **_hazards(scenario, counts, draws, streams[1]),
        **_shares(scenario, draws, streams[2]),
        **_confirmation(scenario, draws, streams[3]),
        **_clustering(scenario, draws, streams[4]),
        **_hazard_ratio(scenario, draws, streams[5]),
    )


def _control_counts(settings: Settings, draws: int, rng: np.random.Generator) -> _ControlCounts:
    first_1, first_2 = (
        sum(kind.first_events or 0 for kind in settings.types_in(category).values())
        for category in (1, 2)
    )
    revised = sum(_type_counts(kind)[1] for kind in settings.types_in(1).values())
    pairs = (first_1, revised), (first_2, _reported(settings, 2, "control"))
    return _ControlCounts(
        *(
            _Count(*count)
            for pair, stream in zip(pairs, rng.spawn(2), strict=True)
            for count in zip(pair, nested_counts(pair, draws, stream), strict=True)
        )
    )


def _reported(settings: Settings, category: int, arm: str) -> int:
    return sum(getattr(kind.reported, arm, 0) for kind in settings.types_in(category).values())


def _bias(
    settings: Settings, counts: _ControlCounts, draws: int, rng: np.random.Generator
) -> Fields:
    control_3, treated_2, treated_3 = (
        nested_counts([_reported(settings, category, arm)], draws, rng)[0]
        for category, arm in ((3, "control"), (2, "intervention"), (3, "intervention"))
    )
    rho = counts.reported_2.mean / (counts.reported_2.mean + control_3)
    drawn = {
        "B": treated_2 / (treated_2 + treated_3) / rho,
        "P": counts.first_2.mean / (counts.first_1.mean + counts.first_2.mean),
        "rho": rho,
    }
    return {key: value for key, value in drawn.items() if getattr(settings.bias, key) is None}


def _hazards(
    scenario: Scenario, counts: _ControlCounts, draws: int, rng: np.random.Generator
) -> Fields:
    """A hazard is its events' mean over the months at risk, which are events/estimate."""
    evidence, estimates = scenario.settings.evidence, scenario.estimates
    drawn: Fields = {}
    first = _Count(*map(add, counts.first_1, counts.first_2))
    for (name, seen, behind_P), stream in zip(
        (
            ("hazard", evidence.first_events, first),
            ("revised_hazard", evidence.first_events_revised, counts.revised),
            ("death", evidence.deaths, None),
            ("withdrawal", evidence.withdrawals, None),
        ),
        rng.spawn(4),
        strict=True,
    ):
        if seen is None:
            continue
        # A count that equals the types' total is of the same events.
        shared = behind_P.mean if behind_P and behind_P.seen == seen else None
        mean = nested_counts([seen], draws, stream)[0] if shared is None else shared
        months = seen / getattr(estimates, name) if seen else _months_followed(scenario)
        drawn[name] = mean / months
    if "death" in drawn and estimates.revised_death is not None:
        ratio = estimates.revised_death / estimates.death if evidence.deaths else 1.0
        drawn["revised_death"] = drawn["death"] * ratio
    return drawn


def _months_followed(scenario: Scenario) -> float:
    """The expected months of follow-up by the snapshot, over all participants."""
    leaving = float(scenario.estimates.death + scenario.estimates.withdrawal)
    tiny = 1e-12  # a rare event's probability, over its hazard, is the time at risk
    return scenario.design.clusters.people * _chance_by_snapshot(scenario, tiny, leaving) / tiny


def _chance_by_snapshot(scenario: Scenario, hazard: float, leaving: float) -> float:
    """A participant's chance of an event by the evidence's month, or else by the close."""
    design = scenario.design
    month = scenario.settings.evidence.month or design.duration
    entering = min(design.enrollment.period, month)
    entered = entering / design.enrollment.period if entering else 1.0
    return entered * float(event_probability(hazard, leaving, month, entering))


def _shares(scenario: Scenario, draws: int, rng: np.random.Generator) -> Fields:
    """Each type's share of its category, under each definition."""
    category = scenario.design.category
    several = np.bincount(category)[category] > 1
    if not several.any():
        return {}
    means = np.ones((2, category.size, draws))
    for index, kind in enumerate(scenario.settings.types.values()):
        if several[index]:
            means[:, index] = nested_counts(_type_counts(kind), draws, rng)
    for each in np.unique(category[several]):
        means[:, category == each] /= means[:, category == each].sum(axis=1, keepdims=True)
    return {"share": means[0].T, "share_revised": means[1].T}


def _type_counts(kind: EventType) -> tuple[int, int]:
    count = (kind.reported.control if kind.reported else 0) if kind.category == 3 else None
    first = kind.first_events or count or 0
    return first, first if kind.first_events_revised is None else kind.first_events_revised


def _confirmation(scenario: Scenario, draws: int, rng: np.random.Generator) -> Fields:
    types = scenario.settings.types.values()
    if all(kind.adjudicated is None for kind in types):
        return {}
    columns = [
        np.full(draws, kind.confirmed)
        if kind.adjudicated is None
        else fraction(kind.confirmed, kind.adjudicated, draws, rng)
        for kind in types
    ]
    return {"confirmed": np.array(columns).T}


def _clustering(scenario: Scenario, draws: int, rng: np.random.Generator) -> Fields:
    """V and the frailty variance measure one thing, so one deviate moves them all."""
    evidence, estimates = scenario.settings.evidence, scenario.estimates
    deviates = rng.standard_normal(draws)
    drawn: Fields = {}
    variance = None
    for definition in ("protocol", "revised"):  # the revised V, free of bias, has the last word
        bounds = getattr(evidence.variance_inflation, definition, None)
        if bounds is None or bounds[0] == bounds[1]:
            continue
        V = float(getattr(estimates, f"V_{definition}"))
        unfloored = fitted_normal(V, bounds, deviates, floor=1.0)
        drawn[f"V_{definition}"] = np.maximum(unfloored, min(1.0, bounds[0]))
        if (slope := _inflation_per_variance(scenario, definition)) > 0:
            variance = estimates.frailty_variance + (unfloored - V) / slope
    if evidence.frailty_variance:
        estimate = float(estimates.frailty_variance)
        variance = fitted_normal(estimate, evidence.frailty_variance, deviates, floor=0.0)
    if variance is not None:
        drawn["frailty_variance"] = np.clip(variance, 0, _MOST_FRAILTY_VARIANCE)
    return drawn


def _inflation_per_variance(scenario: Scenario, definition: str) -> float:
    """To first order V = 1 + variance × the events expected among a person's clustermates."""
    estimates, sizes = scenario.estimates, scenario.design.clusters.sizes.astype(float)
    hazard = estimates.hazard * (1 + estimates.hazard_ratio) / 2
    hazard = hazard * (1 - estimates.P if definition == "revised" else 1)
    leaving = float(estimates.death + estimates.withdrawal)
    clustermates = float(sizes @ (sizes - 1) / sizes.sum())
    return clustermates * _chance_by_snapshot(scenario, float(hazard), leaving)


def _hazard_ratio(scenario: Scenario, draws: int, rng: np.random.Generator) -> Fields:
    if (bounds := scenario.settings.evidence.hazard_ratio) is None:
        return {}
    median = float(np.log(scenario.estimates.hazard_ratio))
    logs = fitted_normal(median, np.log(bounds).tolist(), rng.standard_normal(draws))
    return {"hazard_ratio": np.exp(logs)}
