"""The planned trial with a snapshot's estimates, as a scenario with the evidence behind each."""

from contextlib import suppress
from dataclasses import replace
from math import isnan
from typing import Any

import numpy as np

from ....analytic.calibration import marginal_hazard
from ....analytic.cluster_layout import scale_sizes
from ....analytic.estimates import Estimates, build_trial
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.projection import Values
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.trial import DEFINITIONS, Design, Floats, Outcome, Steps
from ....analytic.uncertainty.bounds import percentile_bounds
from ...errors import InputError
from ..times import as_typed
from .checks import ARMS
from .evidence import RATE_LIMITS, RATIO_LIMITS
from .load import Scenario, load_scenario
from .scale import estimand_of

_DIGITS = 6


def planned_trial(fit: SnapshotFit) -> Scenario:
    """Without the evidence, and with V left at 1.

    The ratio is conditional if the plan's is, or if no effect gives it with the frailties seen.
    """
    scenario = load_scenario(_settings(fit))
    design, anchor = scenario.design, scenario.design.baseline.anchor
    on_own_clock = float(fit.plan.baseline.clock(np.asarray(anchor))) / anchor
    if on_own_clock != 1:
        scenario = load_scenario(scenario, _rates_times(scenario, on_own_clock))
    if not fit.plan.marginal:
        return scenario
    factor = 1.0
    if not estimand_of(design).rate:
        factor = marginal_hazard(design, scenario.estimates) / float(scenario.estimates.hazard)
    if not isnan(factor):
        with suppress(InputError):
            changes = {"trial.scale": "marginal", **_rates_times(scenario, factor)}
            scenario = load_scenario(scenario, changes)
    return scenario


def _rates_times(scenario: Scenario, factor: float) -> dict[str, object]:
    rates = {key: scenario.settings.incidence(key).value for key in ("event", "event_revised")}
    return {f"rate_per_year.{key}": _short(rate * factor) for key, rate in rates.items() if rate}


def as_quoted(scenario: Scenario, fit: SnapshotFit, found: Estimates) -> Estimates:
    """The fit's estimates, or draws of them, on the scale of its `planned_trial`."""
    factor = scenario.estimates.hazard / fit.point.hazard
    return replace(
        found,
        hazard=found.hazard * factor,
        revised_hazard=None if found.revised_hazard is None else found.revised_hazard * factor,
        calibration=scenario.estimates.calibration,
    )


def estimated_scenario(fit: SnapshotFit) -> Scenario:
    """The `planned_trial` with the evidence, just as its file would give it."""
    planned, arms = planned_trial(fit), fit.arms
    settings = planned.settings.as_given()
    settings["evidence"] = {
        "month": _short(fit.month),
        "first_events": min(sum(map(_whole, arms.first[0])), settings["participants"]["control"]),
        "deaths": round(arms.deaths.sum()),
        "withdrawals": round(arms.withdrawals.sum()),
    }
    if "clusters" in settings:
        ends = fit.clustered(planned.estimates, np.array(fit.cluster_variance_bounds))
        settings["evidence"]["frailty_variance"] = list(
            map(_short, np.ravel(ends.frailty_variance))
        )
    if fit.plan.bias:
        revised = sum(map(_whole, arms.first_revised[0]))
        settings["evidence"]["first_events_revised"] = min(
            revised, settings["evidence"]["first_events"]
        )
        verdicts = (arms.confirmed + arms.refuted).sum(axis=0)
        for kind, adjudicated in zip(settings["types"].values(), verdicts, strict=True):
            # Adjudication can move more events into a type than were reported in it.
            most = sum(kind["reported"].values()) if "reported" in kind else adjudicated
            if kind["category"] < 3:
                kind["adjudicated"] = round(min(adjudicated, most))
    return load_scenario(settings)


def with_inflation(scenario: Scenario, fit: SnapshotFit) -> Scenario:
    """Add V: the design effect at the close that the clusters' frailty variance implies."""
    if scenario.settings.clusters is None or fit.plan.bias is None:
        return scenario
    variances = np.array([fit.variances.cluster, *fit.cluster_variance_bounds])
    changes: dict[str, object] = {}
    for definition in DEFINITIONS:
        V, *bounds = map(_short, inflation(scenario, fit, definition, variances))
        changes[f"variance_inflation.{definition}"] = V
        changes[f"evidence.variance_inflation.{definition}"] = sorted(bounds)
    return load_scenario(scenario, changes)


def with_spread(scenario: Scenario, drawn: Estimates) -> Scenario:
    """Add the intervals of the snapshot's draws, which allow for clustering as no count does."""

    def bounds(estimate: Values, draws: Values, least: float, most: float) -> list[float]:
        found, centre = percentile_bounds(np.clip(draws, least, most)), float(estimate)
        return [min(_short(found.low), centre), max(_short(found.high), centre)]

    rate = scenario.settings.incidence("event").value or 0.0
    changes = {"evidence.event": bounds(rate, 12 * drawn.hazard, *RATE_LIMITS)}
    if scenario.design.bias:
        changes["evidence.B"] = bounds(scenario.estimates.B, drawn.B, *RATIO_LIMITS)
    return load_scenario(scenario, changes)


def inflation(scenario: Scenario, fit: SnapshotFit, definition: str, variances: Floats) -> Floats:
    """V at each variance within strata, read off a curve so that many draws cost little."""
    grid = np.linspace(0, np.sqrt(np.max(variances)), 33) ** 2
    balanced = replace(scenario.estimates, measured={definition: 1.0})
    trial = build_trial(scenario.design, fit.clustered(balanced, grid))
    curve = np.nan_to_num(large_sample(trial, definition).design_effect, nan=1.0)
    return np.asarray(np.interp(variances, grid, np.clip(curve, 1, 1000)))


def trial_keys(design: Design) -> dict[str, Any]:
    """The [trial] of a scenario with this design."""
    hypothesis = design.hypothesis
    return {
        "duration": as_typed(design.duration),
        "enrollment": as_typed(design.enrollment.period),
        "follow_up": design.follow_up and as_typed(design.follow_up),
        "hazard_ratio": design.hazard_ratio,
        "scale": "marginal" if design.marginal else "conditional",
        **{key: getattr(hypothesis, key) for key in ("alpha", "sides", "margin", "event")},
        **{key: getattr(design, key) for key in ("close_at_events", "recurrent")},
    }


def _settings(fit: SnapshotFit) -> dict[str, Any]:
    """On the conditional scale. An arm has its target size, unless it has passed that."""
    plan, arms = fit.plan, fit.arms
    sizes = list(map(max, plan.clusters.people_by_arm, fit.people))
    found = fit.estimates(arms, fit.variances)
    close = _short(fit.month) if fit.final else max(plan.duration, _short(fit.month))
    settings: dict[str, Any] = {
        "name": f"Estimates at month {fit.month:.1f}",
        "trial": trial_keys(plan)
        | {
            "duration": close,
            "enrollment": min(plan.enrollment.period, close),
            "scale": "conditional",
            "close_at_events": plan.close_at_events and min(plan.close_at_events, sum(sizes)),
        },
        "analysis": {"method": plan.analysis},
        "baseline": {"weibull_shape": plan.baseline.weibull_shape}
        | _steps("rates", plan.baseline.steps),
        "effect": _steps("strength", plan.effect),
        "enrollment": _steps(
            "rates", plan.enrollment.rates if plan.enrollment.period <= close else Steps()
        ),
        "participants": {
            **dict(zip(ARMS, sizes, strict=True)),
            "frailty_variance": _short(fit.variances.person),
            "type_variance": _short(fit.variances.type),
        },
        "rate_per_year": {  # a 12-month risk would be 1 for any fast event
            "event": _short(12 * found.hazard),
            "death": _short(12 * found.death),
            "withdrawal": _short(12 * found.withdrawal),
        },
        "outcomes": {
            name: {"label": outcome.label or None} | _counting(outcome)
            for name, outcome in fit.plan.outcomes.items()
            if outcome.label or _counting(outcome)
        },
    }
    if fit.plan.bias:
        revised = np.minimum(found.revised_hazard or 0.0, found.hazard)
        settings["rate_per_year"]["event_revised"] = _short(12 * revised)
        settings["types"] = {
            name: _event_type(fit, index, float(found.confirmed[index]))
            for index, name in enumerate(fit.plan.type_names)
        }
    return settings | _clusters(fit, found, sizes)


def _steps(key: str, steps: Steps) -> dict[str, Any]:
    return {"months": list(steps.months), key: list(steps.values)}


def _clusters(fit: SnapshotFit, found: Estimates, people: list[int]) -> dict[str, Any]:
    sizes, codes, strata = fit.units.sizes, fit.units.stratum_codes, fit.units.strata
    if sizes is None:
        return {}
    settings: dict[str, Any] = {}
    if codes and fit.units.paired:  # a cluster that has yet to enroll is taken as like its partner
        pairs = np.zeros((2, len(fit.stratum_names)), np.intp)
        pairs[0, codes[0]], pairs[1, codes[1]] = sizes
        sizes = tuple(np.where(pairs, pairs, pairs[::-1])[:, pairs.any(axis=0)])
        settings["randomisation"] = {"method": "paired", "pair_share": _short(found.pair_share)}
    elif codes and strata:
        stratum = np.concatenate(codes)
        settings["strata"] = {
            fit.stratum_names[code]: {
                "clusters": (np.flatnonzero(stratum == code) + 1).tolist(),
                "hazard_ratio": _short(np.clip(strata.hazard[code], *RATIO_LIMITS)),
            }
            for code in np.unique(stratum)
        }
    settings["clusters"] = {
        arm: scale_sizes(seen, max(total, seen.size)).tolist()
        for arm, seen, total in zip(ARMS, sizes, people, strict=True)
    } | {"frailty_variance": _short(found.frailty_variance)}
    return settings


def _counting(outcome: Outcome) -> dict[str, Any]:
    """The usual outcomes' names say what they count."""
    if outcome.name in (*DEFINITIONS, "primary"):
        return {}
    return {"categories": list(outcome.categories), "adjudicated": outcome.adjudicated}


def _event_type(fit: SnapshotFit, index: int, confirmed: float) -> dict[str, Any]:
    arms, category = fit.arms, fit.units.categories[index]
    kind: dict[str, Any] = {"category": int(category)}
    if category < 3:
        kind |= {"first_events": _whole(arms.first[0, index]), "confirmed": _short(confirmed)}
    if category == 1:
        kind["first_events_revised"] = _whole(arms.first_revised[0, index])
    else:
        kind["reported"] = dict(zip(ARMS, map(_whole, arms.reported[:, index]), strict=True))
    return kind


def _whole(count: float) -> int:
    """A count that a hypothesis has split need not be whole, and must not vanish."""
    return max(round(count), int(count > 0))


def _short(value: Values) -> float:
    return float(f"{float(value):.{_DIGITS}g}")
