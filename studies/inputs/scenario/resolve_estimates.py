"""From checked settings to the numbers that the formulas and the model read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from ....analytic.estimates import Estimates, build_trial
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.bias import DeltaEstimate, bias_ratio, category_share, event_inflation
from ....analytic.paper.events import hazards_from_risks
from ....analytic.trial import Design, Floats
from .incidence import QuotedIncidence
from .schema import EventType, Settings


@dataclass(frozen=True, slots=True)
class BiasEstimates:
    """With the paper's variances. A value that [bias] gives is known, so its variance is 0."""

    B: DeltaEstimate
    P: DeltaEstimate
    rho: DeltaEstimate

    @property
    def k(self) -> DeltaEstimate:
        return event_inflation(self.B, self.P)


def resolve_bias(settings: Settings) -> BiasEstimates:
    def first_events(category: int) -> int:
        return sum(kind.first_events or 0 for kind in settings.types_in(category).values())

    def rho(arm: str) -> DeltaEstimate:
        second, third = (
            sum(getattr(kind.reported, arm, 0) for kind in settings.types_in(category).values())
            for category in (2, 3)
        )
        return category_share(second, third)

    def given_or(value: float | None, counted: DeltaEstimate) -> DeltaEstimate:
        return counted if value is None else DeltaEstimate(np.asarray(value, float), np.zeros(()))

    bias = settings.bias
    control = given_or(bias.rho, rho("control"))
    B = bias.B
    if bias.noticed is not None and control.value > 0:
        B = 1 + bias.noticed * float(1 / control.value - 1)
    return BiasEstimates(
        B=given_or(B, bias_ratio(rho("intervention"), rho("control"))),
        P=given_or(bias.P, category_share(first_events(2), first_events(1))),
        rho=control,
    )


def resolve_estimates(settings: Settings, bias: BiasEstimates | None) -> Estimates:
    hazard, death = _hazards(settings, "event", "death")
    has_revised = settings.incidence("event_revised").value
    revised = _hazards(settings, "event_revised", "death") if has_revised else (None, None)
    types, strata = list(settings.types.values()), settings.strata.values()
    counts, revised_counts = zip(*map(share_counts, types), strict=True)
    estimates = Estimates(
        hazard_ratio=settings.trial.hazard_ratio,
        hazard=hazard,
        death=death,
        withdrawal=settings.incidence("withdrawal").hazard,
        share=_shares(types, counts),
        share_revised=_shares(types, revised_counts),
        confirmed=np.array([kind.confirmed for kind in types], float),
        frailty_variance=settings.clusters.frailty_variance if settings.clusters else 0.0,
        pair_share=settings.randomisation.pair_share or 0.0,
        revised_hazard=revised[0],
        revised_death=revised[1],
        B_control=settings.bias.B_control,
        calibrate=settings.bias.calibrate,
        death_hazard_ratio=settings.death.hazard_ratio,
        withdrawal_hazard_ratio=settings.withdrawal.hazard_ratio,
        type_hazard_ratio={i: t.hazard_ratio for i, t in enumerate(types) if t.hazard_ratio},
        stratum_B={i: s.B for i, s in enumerate(strata) if s.B is not None},
    )
    if bias is None:
        return estimates
    B, P, rho = (float(each.value) for each in (bias.B, bias.P, bias.rho))
    return replace(estimates, B=B, P=P, rho=rho)


def _hazards(settings: Settings, *keys: str) -> tuple[float, float]:
    """A month, of two events that compete. If both are risks, they are by the same time."""
    first, second = map(settings.incidence, keys)
    if first.kind == second.kind == "risk":
        yearly = hazards_from_risks(first.value or 0.0, second.value or 0.0)
        return float(yearly[0]) * (12 / first.months), float(yearly[1]) * (12 / first.months)
    return _hazard_beside(second.hazard, first), _hazard_beside(first.hazard, second)


def _hazard_beside(competing: float, given: QuotedIncidence) -> float:
    """Only a risk depends on the competing hazard."""
    risk, months = given.value, given.months
    if not risk or given.kind != "risk":
        return given.hazard

    def excess(hazard: float) -> float:
        return float(months * hazard * exprel(-months * (hazard + competing))) - risk

    most = 2 * (competing + 12 / months) / (1 - risk)
    return float(brentq(excess, 0, most, xtol=1e-300, rtol=1e-14, maxiter=2000))


def share_counts(kind: EventType) -> tuple[int, int]:
    """The control arm's events behind a type's share of its category, under each definition."""
    reported = kind.reported.control if kind.reported else 0
    count = reported if kind.category == 3 else kind.first_events or 0
    return count, count if kind.first_events_revised is None else kind.first_events_revised


def with_variance_inflation(settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    """Add the paper's V. "model" is the large-sample design effect, or 1 where there is none."""
    if not design.schedule.is_parallel:  # no published formula reads it
        return estimates
    if design.bias is None:  # Schoenfeld's formula always takes the model's, and may have none
        effect = large_sample(build_trial(design, estimates), design.main_outcome).design_effect
        return replace(estimates, V_protocol=float(effect))
    inflations: dict[str, Any] = {}
    for name, V in settings.variance_inflation:
        if V == "model":
            effect = large_sample(build_trial(design, estimates), name).design_effect
            V = float(np.nan_to_num(effect, nan=1.0))
        inflations[f"V_{name}"] = V
    return replace(estimates, **inflations)


def _shares(types: Sequence[EventType], counts: Sequence[int]) -> Floats:
    """Each type's share of its category: by its count, or equal where the category has none."""
    category, count = np.array([kind.category for kind in types]), np.array(counts, float)
    count[np.bincount(category, count)[category] == 0] = 1
    return np.asarray(count / np.bincount(category, count)[category])
