"""The two columns that need no simulation: the paper's formulas and the large-sample values."""

from math import nan
from typing import NamedTuple

from ....analytic.estimates import conversion_probability, paper_inputs
from ....analytic.large_sample.values import (
    bias_limits,
    expected_close,
    large_sample,
    why_no_design_effect,
)
from ....analytic.paper.projection import project_protocol, project_revised
from ....analytic.trial import DEFINITIONS, Definition
from ...inputs.scenario import Scenario

Key = tuple[Definition, str]

LABELS = {
    "B": "B",
    "P": "P",
    "k": "k",
    "conversion": "True conversion",
    "B_true": "True B",
    "duration": "Months to the close",
    "H_eff": "H_eff (marginal)",
    "H_conditional": "HR given the cluster",
    "events_control": "Control events",
    "events_intervention": "Intervention events",
    "design_effect": "Design effect",
    "power_logrank": "Power, log-rank",
    "power_robust": "Power, robust",
    "power_frailty": "Power, frailty",
}


class Expected(NamedTuple):
    """`reason` says why there is no large-sample value, where there is none."""

    paper: float = nan
    large_sample: float = nan
    reason: str | None = None


def expected_values(scenario: Scenario) -> dict[Key, Expected]:
    trial = scenario.to_trial()
    inputs = paper_inputs(scenario.design, scenario.estimates)
    values: dict[Key, Expected] = {("protocol", q): v for q, v in _bias_values(scenario).items()}
    if trial.design.close_at_events:
        values["protocol", "duration"] = Expected(trial.design.duration, expected_close(trial))
    papers = project_protocol(inputs), project_revised(inputs)
    inflations = inputs.V_protocol, inputs.V_revised
    for definition, paper, V in zip(DEFINITIONS, papers, inflations, strict=True):
        limit = large_sample(trial, definition)
        no_events = None if limit.information > 0 else "the definition counts no events"
        no_variance = no_events or why_no_design_effect(trial)
        for quantity, by_paper, by_model, reason in (
            ("H_eff", paper.H_eff, limit.H_eff, no_events),
            ("events_control", paper.events_control, limit.events_control, None),
            ("events_intervention", paper.events_intervention, limit.events_intervention, None),
            ("design_effect", V, limit.design_effect, no_variance),
            ("power_logrank", paper.power, limit.power_logrank, no_variance),
            ("power_robust", paper.power, limit.power_robust, no_variance),
        ):
            values[definition, quantity] = Expected(float(by_paper), float(by_model), reason)
    return values


def _bias_values(scenario: Scenario) -> dict[str, Expected]:
    estimates, limits = scenario.estimates, bias_limits(scenario.to_trial())
    values = {
        "B": Expected(float(estimates.B), float(limits.B)),
        "P": Expected(float(estimates.P), float(limits.P)),
        "k": Expected(float(scenario.bias.k.value), float(limits.k)),
        "conversion": Expected(
            float(conversion_probability(estimates.B, estimates.rho)), float(limits.conversion)
        ),
    }
    if estimates.type_hazard_ratio or estimates.B_control != 1:  # the estimate of B is then off
        values["B_true"] = Expected(float(estimates.B), float(limits.B_true))
    if estimates.P == 0:
        undefined = Expected(reason="there are no events of category 2")
        values |= dict.fromkeys(values.keys() - {"P", "k"}, undefined)
    return values
