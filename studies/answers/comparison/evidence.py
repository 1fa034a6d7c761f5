"""Draws of a scenario's estimates, from the evidence that it states."""

import numpy as np

from ....analytic.estimates import Estimates
from ....analytic.uncertainty.evidence_draws import Support, joint_draws
from ...inputs.limits import TYPE_DRAWS
from ...inputs.scenario import Scenario
from ...inputs.scenario.resolve_estimates import share_counts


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
    return joint_draws(scenario.design, scenario.estimates, support, draws, rng)


def _hazard_bounds(scenario: Scenario) -> list[float] | None:
    """`evidence.event` as hazards, which are taken to be in proportion to −ln(1 − risk)."""
    section, event = scenario.settings.risk("event")
    if not (event and (bounds := scenario.settings.evidence.event)):
        return None
    quoted = np.array([event, *bounds])
    rates = quoted if section == "rate_per_year" else -np.log1p(-quoted)
    return list(scenario.estimates.hazard * rates[1:] / rates[0])
