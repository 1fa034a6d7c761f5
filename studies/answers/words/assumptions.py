"""Which of the paper's assumptions a scenario breaks. The paper's column stays as published."""

from functools import lru_cache
from math import isnan

from ....analytic.large_sample.values import large_sample, why_no_design_effect
from ....analytic.models import has_published_formula
from ....analytic.trial import DEFINITIONS
from ...inputs.scenario import Scenario
from ...output.numbers import number
from ...phrases import Phrase, TerminalOnly
from .bias_assumption import bias_assumption
from .wording import listed, paragraph

_FAR_FROM_THE_MODEL = 0.1


def broken_assumptions(scenario: Scenario) -> list[str]:
    design, estimates = scenario.design, scenario.estimates
    clusters = design.clusters
    even_leaving = estimates.death_hazard_ratio == estimates.withdrawal_hazard_ratio == 1
    holds = {
        "uniform enrollment": design.enrollment.rates.is_constant and clusters.open_together,
        "a fixed duration": design.close_at_events is None,
        "follow-up until the close": design.bias is None
        or (design.recurrent and design.longest_follow_up == design.duration),
        "constant hazards": design.baseline.is_constant,
        "an effect that is constant in time": design.effect.is_one,
        "one hazard ratio for all event types": all(
            ratio == estimates.hazard_ratio for ratio in estimates.type_hazard_ratio.values()
        ),
        "the same hazard for everyone": not (design.person_variance or design.type_variance),
        "the same death and withdrawal in both arms": even_leaving,
        "death and withdrawal unrelated to events": not (
            design.death_frailty or design.withdrawal_frailty
        ),
        "bias in the intervention arm only": estimates.B_control == 1,
        "the same bias in every stratum and cluster": not (design.bias and design.bias.icc)
        and all(B == estimates.B for B in estimates.stratum_B.values()),
        "a bias that is constant in time": not design.bias or design.bias.strength.is_one,
        "no strata or covariates": not (scenario.settings.strata or clusters.covariate_names),
        "unconstrained randomisation": clusters.allocations is None
        and (design.bias is None or not clusters.paired),
        "no clusters lost": not design.departures.clusters_lost,
        "full adherence and no contamination": design.bias is None
        or not design.departures.people_cross,
        "a single analysis": scenario.settings.looks is None,
    }
    return [assumption for assumption, kept in holds.items() if not kept]


def scenario_notices(
    scenario: Scenario, *, of_V: bool = True, monitored: bool = False
) -> tuple[str, ...]:
    """What a reader must know of any study that shows the paper's column.

    A grid leaves out the notice `of_V`, whose figures differ in each cell, and counts such cells.
    """
    notices = list(scenario.notices)
    if has_published_formula(scenario.design) and (broken := broken_assumptions(scenario)):
        lead = "The paper's column is as published"
        if scenario.design.bias is None:
            lead = "Schoenfeld's formula is shown"
        notices.append(
            f"{lead}, though this scenario breaks its assumption of: {'; '.join(broken)}."
        )
    if of_V and (warning := _V_warning(scenario)):
        notices.append(warning)
    if scenario.design.hypothesis.margin and _ratios_differ(scenario):
        main = scenario.design.outcomes[scenario.design.main_outcome].phrase
        notices.append(
            f"The simulated null puts {main} at the margin. Frailties dilute each outcome's ratio "
            "differently, so the others lie a little to one side of it."
        )
    if scenario.settings.looks and not monitored:
        way_out = TerminalOnly(" `ascertain looks` allows for them.")
        notices.append(Phrase("These figures ignore [looks].", way_out))
    return tuple(notices)


def _ratios_differ(scenario: Scenario) -> bool:
    return len(scenario.design.outcomes) > 1 and scenario.estimates.calibration.null > 1.02


@lru_cache(maxsize=1)  # a study asks several times, and each answer takes two integrations
def misleading_V(scenario: Scenario) -> dict[str, float]:
    """The model's design effect, for each definition whose V is absent, or is far from it."""
    if not (scenario.design.clusters.clustered and scenario.design.has_paper_pair):
        return {}
    trial, given, found = scenario.to_trial(), scenario.settings.variance_inflation, {}
    for name in DEFINITIONS:
        V = getattr(scenario.estimates, f"V_{name}")
        effect = float(large_sample(trial, name).design_effect)
        chosen = name in given.model_fields_set and getattr(given, name) != "model"
        if isnan(effect):
            if not chosen and why_no_design_effect(trial):
                found[name] = effect
        elif abs(V / effect - 1) > (_FAR_FROM_THE_MODEL if chosen else 0.005):
            found[name] = effect
    return found


def _V_warning(scenario: Scenario) -> str:
    if not (effects := misleading_V(scenario)):
        return ""
    taken = listed(f"{getattr(scenario.estimates, f'V_{name}'):g} ({name})" for name in effects)
    lead = f"The paper's rows take its variance inflation V as {taken}"
    if any(map(isnan, effects.values())):
        return f"{lead}, since no formula gives this trial's design effect. Do not rely on them."
    true = listed(number(effect, 2) for effect in effects.values())
    return (
        f"{lead}, but the design effect is {true}. Do not rely on them; to use the design effect, "
        'set variance_inflation to "model".'
    )


def paper_note(scenario: Scenario) -> str:
    """What stands beside the paper's rows."""
    if scenario.design.bias is None:
        return (
            "Schoenfeld's formula takes the model's design effect."
            if scenario.design.clusters.clustered and has_published_formula(scenario.design)
            else ""
        )
    separate = scenario.estimates.revised_hazard is not None
    method = "uses a separate hazard" if separate else "scales the events by 1 − P"
    B, rho = float(scenario.estimates.B), float(scenario.estimates.rho)
    assumption = bias_assumption(B, rho) if scenario.bias and scenario.bias.B.variance > 0 else ""
    margin = "Its power is measured from the margin." if scenario.design.hypothesis.margin else ""
    return paragraph(
        f"The paper's revised power {method}.", margin, _V_warning(scenario), assumption
    )


def paper_details(scenario: Scenario) -> dict[str, object]:
    """The same for programs."""
    method = "scaled_events" if scenario.estimates.revised_hazard is None else "separate_hazard"
    return {
        "revised_method": method if scenario.design.has_paper_pair else None,
        "broken_assumptions": broken_assumptions(scenario),
    }
