"""Which of the paper's assumptions a scenario breaks. The paper's column stays as published."""

from ..inputs.scenario import Scenario


def broken_assumptions(scenario: Scenario) -> list[str]:
    design, estimates = scenario.design, scenario.estimates
    clusters = design.clusters
    even_leaving = estimates.death_hazard_ratio == estimates.withdrawal_hazard_ratio == 1
    holds = {
        "uniform enrollment": design.enrollment.rates.is_constant and clusters.open_together,
        "a fixed duration": design.close_at_events is None,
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
        "the same bias in every stratum and cluster": not design.bias_icc
        and all(B == estimates.B for B in estimates.stratum_B.values()),
        "a bias that is constant in time": design.bias_strength.is_one,
        "no strata or covariates": not (clusters.stratum_names or clusters.covariate_names),
        "unconstrained randomisation": clusters.allocations is None,
        "a single analysis": scenario.settings.looks is None,
    }
    return [assumption for assumption, kept in holds.items() if not kept]


def scenario_notices(scenario: Scenario) -> tuple[str, ...]:
    """What a reader must know of any study that shows the paper's column."""
    notices = list(scenario.notices)
    if broken := broken_assumptions(scenario):
        notices.append(
            "The paper's column is as published, though this scenario breaks its assumption of: "
            f"{'; '.join(broken)}."
        )
    if scenario.settings.looks:
        notices.append("These figures ignore [looks]. `ascertain looks` allows for them.")
    return tuple(notices)


def revised_method(scenario: Scenario) -> tuple[str, str]:
    """Which of the paper's two methods gives its revised power: a key, and a sentence."""
    if scenario.estimates.revised_hazard is None:
        return "scaled_events", "The paper's revised power scales the events by 1 − P."
    return "separate_hazard", "The paper's revised power uses a separate hazard (event_revised)."
