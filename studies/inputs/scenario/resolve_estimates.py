"""From checked settings to the numbers that the formulas and the model read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....analytic.estimates import Estimates, build_trial
from ....analytic.large_sample.values import large_sample
from ....analytic.paper.bias import DeltaEstimate, bias_ratio, category_share, event_inflation
from ....analytic.paper.events import hazards_from_risks, withdrawal_hazard
from ....analytic.trial import Design, Floats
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

    return BiasEstimates(
        B=given_or(settings.bias.B, bias_ratio(rho("intervention"), rho("control"))),
        P=given_or(settings.bias.P, category_share(first_events(2), first_events(1))),
        rho=given_or(settings.bias.rho, rho("control")),
    )


def resolve_estimates(settings: Settings, bias: BiasEstimates) -> Estimates:
    given = settings.risk_12_months or settings.rate_per_year
    assert given is not None

    def hazards(event: float) -> tuple[float, float]:
        if settings.rate_per_year:
            return event / 12, given.death / 12
        hazard, death = hazards_from_risks(event, given.death)
        return float(hazard), float(death)

    hazard, death = hazards(given.event)
    revised = hazards(given.event_revised) if given.event_revised else (None, None)
    withdrawal = (
        given.withdrawal / 12 if settings.rate_per_year else withdrawal_hazard(given.withdrawal)
    )
    types, strata = list(settings.types.values()), settings.strata.values()
    counts, revised_counts = zip(*map(share_counts, types), strict=True)
    return Estimates(
        hazard_ratio=settings.trial.hazard_ratio,
        hazard=hazard,
        death=death,
        withdrawal=float(withdrawal),
        B=float(bias.B.value),
        P=float(bias.P.value),
        rho=float(bias.rho.value),
        share=_shares(types, counts),
        share_revised=_shares(types, revised_counts),
        confirmed=np.array([kind.confirmed for kind in types], float),
        frailty_variance=settings.clusters.frailty_variance if settings.clusters else 0.0,
        revised_hazard=revised[0],
        revised_death=revised[1],
        B_control=settings.bias.B_control,
        calibrate=settings.bias.calibrate,
        death_hazard_ratio=settings.death.hazard_ratio,
        withdrawal_hazard_ratio=settings.withdrawal.hazard_ratio,
        type_hazard_ratio={i: t.hazard_ratio for i, t in enumerate(types) if t.hazard_ratio},
        stratum_B={i: s.B for i, s in enumerate(strata) if s.B is not None},
    )


def share_counts(kind: EventType) -> tuple[int, int]:
    """The control arm's events behind a type's share of its category, under each definition."""
    reported = kind.reported.control if kind.reported else 0
    count = reported if kind.category == 3 else kind.first_events or 0
    return count, count if kind.first_events_revised is None else kind.first_events_revised


def with_variance_inflation(settings: Settings, design: Design, estimates: Estimates) -> Estimates:
    """Add the paper's V. "model" is the large-sample design effect, or 1 where there is none."""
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
