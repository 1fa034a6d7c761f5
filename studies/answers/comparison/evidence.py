"""Draws of a scenario's estimates, from the evidence that it states."""

import numpy as np

from ....analytic.estimates import Estimates
from ....analytic.trial import Floats
from ....analytic.uncertainty.evidence_draws import Support, joint_draws
from ....analytic.uncertainty.input_draws import fitted_normal
from ....analytic.uncertainty.recalibration import recalibrated
from ...errors import InputError
from ...inputs.limits import TYPE_DRAWS
from ...inputs.scenario import Scenario
from ...inputs.scenario.resolve_estimates import share_counts
from ...inputs.scenario.scale import marginal_inputs


def draw_estimates(scenario: Scenario, draws: int, rng: np.random.Generator) -> Estimates:
    settings = scenario.settings
    evidence, types = settings.evidence, settings.types.values()
    TYPE_DRAWS.check(f"{draws:,} draws × {len(types):,} event types", draws * len(types))
    support = Support(
        month=evidence.month or scenario.design.duration,
        given=[key for key in ("B", "P", "rho") if settings.gives(key)],
        events={
            "hazard": evidence.first_events,
            "revised_hazard": evidence.first_events_revised,
            "death": evidence.deaths,
            "withdrawal": evidence.withdrawals,
        },
        intervals={
            "V_protocol": getattr(evidence.variance_inflation, "protocol", None),
            "V_revised": getattr(evidence.variance_inflation, "revised", None),
            "frailty_variance": evidence.frailty_variance,
            "hazard_ratio": evidence.hazard_ratio,
            "B": evidence.B,
            "hazard": _hazard_bounds(scenario),
        },
        shares=[share_counts(kind) for kind in types],
        reported=[
            (kind.reported.control, kind.reported.intervention) if kind.reported else (0, 0)
            for kind in types
        ],
        adjudicated=[kind.adjudicated for kind in types],
    )
    drawn = joint_draws(scenario.design, scenario.estimates, support, draws, rng)
    return _as_quoted(scenario, drawn, rng.standard_normal(draws))


def _as_quoted(scenario: Scenario, drawn: Estimates, deviates: Floats) -> Estimates:
    """A plain range means what the number within it does, whatever the other inputs' draws."""
    settings, design, point = scenario.settings, scenario.design, scenario.estimates
    evidence, quoted = settings.evidence, marginal_inputs(settings, design, point)
    icc = None
    if evidence.icc:
        icc = np.maximum(fitted_normal(quoted["icc"].value, evidence.icc, deviates, floor=0.0), 0)
    elif np.ndim(drawn.frailty_variance) or not (evidence.event or evidence.hazard_ratio):
        return drawn
    if not (quoted or settings.is_marginal):
        return drawn
    found = recalibrated(design, point, drawn, quoted, icc, marginal=settings.is_marginal)
    if found is None:
        raise InputError(
            "The ranges in [evidence] reach a trial that no clustering gives: an ICC cannot be "
            "large where the risk is near 0 or 1. Narrow evidence.icc or evidence.event."
        ).at(source=scenario.source, key="evidence")
    return found


def _hazard_bounds(scenario: Scenario) -> list[float] | None:
    """`evidence.event` as hazards, which are taken to be in proportion to −ln(1 − risk)."""
    event = scenario.settings.incidence("event")
    if not (event.value and (bounds := scenario.settings.evidence.event)):
        return None
    return sorted(scenario.estimates.hazard * event.hazard_at(bounds) / event.hazard)
