"""A snapshot's estimates as a scenario, with the evidence behind each."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import exprel

from ...analytic.cluster_layout import scale_sizes
from ...analytic.estimates import Estimates, build_trial
from ...analytic.large_sample.values import large_sample
from ...analytic.paper.projection import Values
from ...analytic.snapshot.estimator import SnapshotFit
from ...analytic.trial import DEFINITIONS, Floats, Outcome
from ...analytic.uncertainty.bounds import percentile_bounds
from ..inputs.scenario import Scenario, load_scenario
from ..inputs.scenario.checks import ARMS
from ..inputs.scenario.evidence import RATE_LIMITS, RATIO_LIMITS

_DIGITS = 6


def _planned_sizes(fit: SnapshotFit) -> tuple[int, int]:
    """Each arm's target, unless it has already been passed."""
    plan = fit.plan
    return max(plan.target_control, fit.people[0]), max(plan.target_intervention, fit.people[1])


def planned_trial(fit: SnapshotFit) -> Scenario:
    """The planned trial with the snapshot's estimates, without their evidence. V is left at 1."""
    scenario = load_scenario(_settings(fit))
    return replace(scenario, estimates=fit.estimates(fit.arms, fit.variances))


def estimated_scenario(fit: SnapshotFit) -> Scenario:
    """The same with the evidence, just as its file would give it."""
    settings, arms = _settings(fit), fit.arms
    settings["evidence"] = {
        "month": _short(fit.month),
        "first_events": min(sum(map(_whole, arms.first[0])), settings["participants"]["control"]),
        "deaths": round(arms.deaths.sum()),
        "withdrawals": round(arms.withdrawals.sum()),
    }
    if "clusters" in settings:
        settings["evidence"]["frailty_variance"] = list(map(_short, fit.cluster_variance_bounds))
    if fit.has_bias:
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
    if scenario.settings.clusters is None or not fit.has_bias:
        return scenario
    variances = np.array([scenario.estimates.frailty_variance, *fit.cluster_variance_bounds])
    changes: dict[str, object] = {}
    for definition in DEFINITIONS:
        V, *bounds = map(_short, inflation(scenario, definition, variances))
        changes[f"variance_inflation.{definition}"] = V
        changes[f"evidence.variance_inflation.{definition}"] = sorted(bounds)
    return load_scenario(scenario, changes)


def with_spread(scenario: Scenario, drawn: Estimates) -> Scenario:
    """Add the intervals of the snapshot's draws, which allow for clustering as no count does."""

    def bounds(estimate: Values, draws: Values, least: float, most: float) -> list[float]:
        found, centre = percentile_bounds(np.clip(draws, least, most)), float(estimate)
        return [min(_short(found.low), centre), max(_short(found.high), centre)]

    rate = scenario.settings.risk("event")[1] or 0.0
    changes = {"evidence.event": bounds(rate, 12 * drawn.hazard, *RATE_LIMITS)}
    if scenario.design.bias:
        changes["evidence.B"] = bounds(scenario.estimates.B, drawn.B, *RATIO_LIMITS)
    return load_scenario(scenario, changes)


def inflation(scenario: Scenario, definition: str, variances: Floats) -> Floats:
    """V at each frailty variance, read off a curve so that many draws cost no more than a few."""
    grid = np.linspace(0, np.sqrt(np.max(variances)), 33) ** 2
    trial = build_trial(scenario.design, replace(scenario.estimates, frailty_variance=grid))
    curve = np.nan_to_num(large_sample(trial, definition).design_effect, nan=1.0)
    return np.asarray(np.interp(variances, grid, np.clip(curve, 1, 1000)))


def risks(hazard: Values, competing: Values) -> tuple[Floats, Floats]:
    """The 12-month cumulative incidence of each of two competing events."""
    total = np.add(hazard, competing)
    # However common they are, the two must leave some people free of both.
    months_at_risk = np.minimum(12 * exprel(-12 * total), 0.99999 / np.maximum(total, 1e-9))
    return hazard * months_at_risk, competing * months_at_risk


def _settings(fit: SnapshotFit) -> dict[str, Any]:
    plan, arms, sizes = fit.plan, fit.arms, _planned_sizes(fit)
    found = fit.estimates(arms, fit.variances)
    close = _short(fit.month) if plan.final else max(plan.duration, _short(fit.month))
    settings: dict[str, Any] = {
        "name": f"Estimates at month {fit.month:.1f}",
        "trial": {
            "duration": close,
            "enrollment": min(plan.enrollment, close),
            "hazard_ratio": plan.hazard_ratio,
            "alpha": plan.alpha,
            "follow_up": plan.follow_up,
            "sides": plan.sides,
            "margin": plan.margin,
            "event": plan.event,
            "recurrent": plan.recurrent,
        },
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
            for name, outcome in fit.outcomes.items()
            if outcome.label or _counting(outcome)
        },
    }
    if fit.has_bias:
        revised = np.minimum(found.revised_hazard or 0.0, found.hazard)
        settings["rate_per_year"]["event_revised"] = _short(12 * revised)
        settings["types"] = {
            name: _event_type(fit, index, float(found.confirmed[index]))
            for index, name in enumerate(fit.type_names)
        }
    if fit.units.sizes is not None:
        settings["clusters"] = {
            arm: scale_sizes(seen, total).tolist()
            for arm, seen, total in zip(ARMS, fit.units.sizes, sizes, strict=True)
        } | {"frailty_variance": _short(fit.variances.cluster)}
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
