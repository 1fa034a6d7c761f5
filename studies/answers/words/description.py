"""A scenario's model in words, for the methods appendix of any study."""

from ....analytic.trial import DEFINITIONS
from ...inputs.scenario import Scenario
from ...inputs.scenario.scale import marginal_inputs
from ...output.numbers import percent
from .assumptions import broken_assumptions
from .wording import capitalised, listed, paragraph


def data_generation(scenario: Scenario) -> str:
    design, people = scenario.design, scenario.settings.participants
    each = f", and each is followed for up to {design.follow_up:g}" if design.follow_up else ""
    broken = "; ".join(broken_assumptions(scenario))
    return paragraph(
        f"{people.control:,} control and {people.intervention:,} intervention participants, "
        f"{_clustering(scenario)}, enter over {design.enrollment.period:g} months of a "
        f"{design.duration:g}-month trial{each}.",
        _events(scenario),
        _scale(scenario),
        broken and f"The scenario, given in full below, departs from: {broken}.",
    )


def _clustering(scenario: Scenario) -> str:
    clusters, given = scenario.design.clusters, scenario.settings.clusters
    if given is None:
        return "individually randomised"
    icc = f" (an ICC of {given.icc:g} at {given.icc_months:g} months)" if given.icc else ""
    pairs = f", a share {scenario.estimates.pair_share:g} of it between pairs" * clusters.paired
    return (
        f"in {clusters.count} clusters with {clusters.randomisation} allocation and a "
        f"{given.frailty} frailty of variance {scenario.estimates.frailty_variance:.4g}{icc}{pairs}"
    )


def _events(scenario: Scenario) -> str:
    design, estimates = scenario.design, scenario.estimates
    process = (
        f"with a hazard ratio of {estimates.hazard_ratio:g}; death competes and withdrawal censors."
    )
    if design.bias is None and not design.recurrent:
        return f"The event ends follow-up, and comes {process}"
    if design.bias is None:
        counted = "The outcome is the first event, or every event for a method of rates."
        return f"Events recur as a Poisson process, {process} {counted}"
    added = (
        f"{capitalised(outcome.phrase)} is the first "
        f"{'confirmed' if outcome.adjudicated else 'reported'} event of category "
        f"{listed(map(str, outcome.categories), 'or')}."
        for name, outcome in design.outcomes.items()
        if name not in DEFINITIONS
    )
    protocol, revised = (design.outcomes[name].phrase for name in DEFINITIONS)
    return paragraph(
        f"Events of each type recur as Poisson processes, {process} Bias (B = {estimates.B:.4g}) "
        "moves events between categories 3 and 2 one at a time, and each reported event is then "
        "confirmed or refuted. The outcome is the first confirmed event: of category 1 or 2 under "
        f"{protocol}, and of category 1 under {revised}.",
        *added,
        "A method of rates counts every such event."
        if design.recurrent
        else f"A person's first outcome under {protocol} ends their follow-up.",
    )


def _scale(scenario: Scenario) -> str:
    scale, margin = scenario.estimates.calibration, scenario.design.hypothesis.margin
    sentences = []
    if scenario.settings.is_marginal:
        ratio = scenario.estimates.hazard_ratio**scale.effect
        sentences.append(
            "The risks and the ratio are marginal, as a study would see them. Given the frailties, "
            f"the hazard ratio is {ratio:.4g}."
        )
    risk = marginal_inputs(scenario.settings, scenario.design, scenario.estimates).get("event")
    if risk and scenario.settings.risk("event")[0] == "rate_per_year":
        by = f"{percent(risk.value)} by {risk.months:.3g} months"
        sentences.append(f"The event rate stands for a risk of {by}.")
    if margin and scale.null != 1:
        sentences.append(
            f"Under the null the deciding test's own ratio is {margin:g}, which given the "
            f"frailties is {margin**scale.null:.4g}."
        )
    return paragraph(*sentences)
