"""A trial in a few sentences, to be pasted into a protocol and checked by its reviewer.

Inputs stand as they were typed. What the model solved for from them is left to the methods.
"""

from collections.abc import Iterator
from math import isnan
from typing import NamedTuple

import numpy as np

from ....analytic.calibration import implied_risk
from ....analytic.trial import Outcome
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured
from ...inputs.scenario import Scenario
from ...inputs.scenario.schema import Settings
from ...output.numbers import count_of, number, rate
from ...output.spans import span
from ...running.versions import versions
from ..arms.outlook import ArmsOutlook
from ..arms.planned import powers_in_words
from ..comparison.names import row_of
from ..comparison.outlook import Outlook
from .arms import contrasts_in_words
from .description import (
    absolute_in_words,
    allocation_in_words,
    clustering_in_words,
    counted_in_words,
    departures_in_words,
    event_name,
    frailty_in_words,
    incidence_in_words,
    planned_ratios,
)
from .further_assumptions import further_assumptions
from .looks import looks_in_words
from .schedule import course_in_words
from .wording import aim_in_words, level_in_words, listed, null_in_words, paragraph

_FAR_APART = 1.25  # the ratio of two design effects at which a reviewer will want the reason
_COMMON = 0.5  # a risk
_KINDS = {
    "good": "The event is a good one, so a higher {} is better.",
    "bad": "The event is a bad one, so a lower {} is better.",
}
_FORMULAS = {"approximate": "a noncentral t approximation", "large_sample": "large-sample theory"}


class Claim(NamedTuple):
    """A comparison's power and its rejections under the null, by a `model`, over any looks.

    With several arms, the null is the chance of any rejection.
    """

    name: str
    model: str
    power: Measured
    null: Measured


def protocol_paragraph(
    outlook: Outlook, claim: Claim, seed: int | None, chosen: str, ratio_over: float | None = None
) -> str:
    """`chosen` says what was chosen to give the power, if anything was.

    `ratio_over` is the duration for which a marginal ratio was quoted, if it is another.
    """
    scenario, design, looks = outlook.scenario, outlook.design, outlook.scenario.settings.looks
    outcome = row_of(design, claim.name)["definition"]
    return paragraph(
        allocation_in_words(scenario),
        _strata(scenario),
        _assumptions(scenario, outlook.scale),
        _scale(scenario, ratio_over),
        course_in_words(design),
        departures_in_words(scenario, outlook.test),
        absolute_in_words(scenario, outcome),
        clustering_in_words(scenario, solved=False),
        _design_effect(outlook, claim.name),
        _people(scenario),
        _bias(scenario),
        further_assumptions(scenario.settings),
        _analysis(scenario, outlook.test, design.outcomes[outcome]),
        contrasts_in_words(design) if design.schedule.has_several_arms else "",
        looks_in_words(design, looks) if looks else "",
        chosen,
        _power(outlook, claim, seed),
    )


def _people(scenario: Scenario) -> str:
    family, variance = scenario.design.person_family, scenario.design.person_variance
    return f"People differ by {frailty_in_words(family, variance)}." if variance else ""


def protocol_excerpt(text: str | None) -> str:
    return f"For the protocol: {text}" if text else ""


def protocol_file(text: object) -> dict[str, str]:
    return {"protocol.txt": f"{text}\n"} if text else {}


def _strata(scenario: Scenario) -> str:
    if not (strata := scenario.settings.strata):
        return ""
    counts = np.bincount(scenario.design.clusters.stratum).tolist()
    each = (
        f"{count_of(counts[0], 'cluster')} each"
        if len(set(counts)) == 1
        else f"{listed([str(count) for count in counts])} clusters"
    )
    ratios = [f"{stratum.hazard_ratio:g}" for stratum in strata.values()]
    hazards = f", and relative hazards of {listed(ratios)}" if set(ratios) != {"1"} else ""
    return f"The strata ({', '.join(strata)}) have {each}{hazards}."


def _assumptions(scenario: Scenario, ratio: str) -> str:
    settings, design = scenario.settings, scenario.design
    main = design.outcomes[design.main_outcome].phrase
    event = event_name(design) if design.bias is None else f"a reported event under {main}"
    names = {"event": event, "death": "death", "withdrawal": "withdrawal"}
    given = [(name, settings.incidence(key)) for key, name in names.items()]
    risks = [f"{incidence_in_words(each)} for {name}" for name, each in given if each.value]
    kind = _KINDS.get(design.hypothesis.event or ("bad" if design.hypothesis.margin else ""), "")
    return paragraph(
        f"We assume a {ratio} ratio of {planned_ratios(scenario)} and, "
        f"{'in the control arm' if design.schedule.is_parallel else 'under control'}, "
        f"{listed(risks)}.",
        f"{'Death' if scenario.estimates.death else 'Nothing'} competes with the event"
        f"{'' if scenario.estimates.withdrawal else ', and no participant withdraws'}.",
        "" if design.recurrent else "The event ends a participant's follow-up.",
        kind.format(ratio),
    )


def _scale(scenario: Scenario, ratio_over: float | None) -> str:
    design = scenario.design
    constant = design.baseline.is_constant and design.effect.is_one
    within = "" if design.schedule.is_parallel else " within a period"
    hazards = f"Each person's hazards are constant{within}." if constant else ""
    if not (scenario.estimates.frailty_variance or design.person_variance or design.type_variance):
        return hazards
    if not scenario.settings.is_marginal:
        return paragraph(hazards, "The risks and the ratio hold given the frailties.")
    over = f", as a trial of {span(ratio_over)} would see them" if ratio_over else ""
    return paragraph(hazards, f"The risks and the ratio are marginal (population averages){over}.")


def _design_effect(outlook: Outlook, name: str) -> str:
    """Beside the textbook's, which is what a reviewer will work out."""
    scenario, forecast = outlook.scenario, outlook.forecasts["large_sample"][name].given
    settings, clusters = scenario.settings, scenario.design.clusters
    effect, in_periods = float(forecast.design_effect), not scenario.design.schedule.is_parallel
    if isnan(effect) or in_periods:  # only the test's own is known
        effect = float(forecast.for_test(outlook.test.formula).design_effect)
    if not (settings.clusters and scenario.estimates.frailty_variance) or isnan(effect):
        return ""
    ours, months = f"The design effect is {number(effect, 1)}", settings.icc_months
    if not (settings.clusters.icc and months) or clusters.in_one_arm or in_periods:
        return f"{ours}."
    weighted = float(clusters.sizes @ clusters.sizes) / clusters.people
    usual = 1 + (weighted - 1) * settings.clusters.icc
    size = "(1 + CV²)m" if weighted > 1.001 * clusters.people / clusters.count else "m"
    both = (
        f"{ours}, where the usual formula for a proportion, 1 + ({size} − 1) × ICC, gives "
        f"{number(usual, 1)}."
    )
    if 1 / _FAR_APART < effect / usual < _FAR_APART:
        return both
    larger = effect > usual
    causes = [*(_why_larger(outlook, months) if larger else _why_smaller(scenario, name, months))]
    which = "larger" if larger else "smaller"
    return paragraph(both, f"It is {which} because {listed(causes)}." if causes else "")


def _why_larger(outlook: Outlook, icc_months: float) -> Iterator[str]:
    estimates = outlook.scenario.estimates
    if implied_risk(float(estimates.hazard), float(estimates.death), icc_months).value > _COMMON:
        yield "the event is common, so clusters differ more in how soon it comes than in whether"
    if outlook.design.planned_follow_up > _FAR_APART * icc_months:
        yield "clustering grows with follow-up, which is longer here than that of the ICC"
    if outlook.test.of_rates:
        yield "every event counts, and not only the first"


def _why_smaller(scenario: Scenario, name: str, icc_months: float) -> Iterator[str]:
    if scenario.design.planned_follow_up < icc_months:
        yield "clustering grows with follow-up, which is shorter here than that of the ICC"
    settings = scenario.settings
    if scenario.design.clusters.paired or settings.strata or settings.covariates:
        yield "the analysis takes out part of the differences between clusters"
    if name in scenario.design.outcomes and name != scenario.design.main_outcome:
        yield "the ICC is that of another outcome"


def _bias(scenario: Scenario) -> str:
    estimates, settings = scenario.estimates, scenario.settings
    if scenario.design.bias is None:
        return ""
    types = [
        f"{name} (category {kind.category}{f', {100 * share:.0f}% of it' if share < 1 else ''}"
        f"{f', {100 * kind.confirmed:.3g}% confirmed' if kind.confirmed < 1 else ''}"
        f"{f', hazard ratio {kind.hazard_ratio:g}' if kind.hazard_ratio else ''})"
        for (name, kind), share in zip(
            settings.types.items(), estimates.share.tolist(), strict=True
        )
    ]
    own_types = settings.types != Settings.model_fields["types"].default
    return paragraph(
        "Following Greene et al., events are outcomes that the intervention cannot make more "
        "visible (category 1), outcomes that it can (category 2), or lesser events that may be "
        "reported as category 2 (category 3).",
        f"In the control arm, category 2 makes up P = {estimates.P:.3g} of first outcomes, and "
        f"ρ = {estimates.rho:.3g} of the events of categories 2 and 3. Ascertainment bias "
        f"multiplies that last share by B = {estimates.B:.4g} in the intervention arm.",
        f"The event types are {listed(types)}." if own_types else "",
    )


def _analysis(scenario: Scenario, test: Method, outcome: Outcome) -> str:
    design, settings = scenario.design, scenario.settings
    counts = "the rate of all events" if test.of_rates else "the time to a first event"
    if design.bias:
        counts += f" under {outcome.phrase} (any {counted_in_words(outcome)})"
    how = " on the log-rank statistic" if test.variance == "permutation" else ""
    if test.follows_design:
        terms = (
            "the CR2 cluster sandwich variance, with Satterthwaite's degrees of freedom",
            "stratified by pair" if design.clusters.paired else settings.strata and "stratified",
            not design.schedule.is_parallel and "with risk sets by period and time since entry",
            test.within_clusters and "with a term for each cluster",
            settings.covariates and f"adjusted for {listed(settings.covariates)}",
        )
        how = f" ({'; '.join(str(term) for term in terms if term)})"
    return (
        f"The analysis of {counts} will use {test.phrase}{how}, "
        f"{level_in_words(design.hypothesis)}."
    )


def _source(claim: Claim, seed: int | None) -> str:
    software = f"Ascertain {versions()['ascertain']}"
    if claim.model == "simulated":
        return f"{claim.power.n:,} simulated trials ({software}, seed {seed})"
    return f"{_FORMULAS.get(claim.model)} ({software})"


def _power(outlook: Outlook, claim: Claim, seed: int | None) -> str:
    hypothesis, source = outlook.design.hypothesis, _source(claim, seed)
    null = f"{rate(claim.null.value, claim.null.mcse, 'SE ')} of trials"
    if isinstance(outlook, ArmsOutlook):
        errors = f"{null_in_words(hypothesis)}, some comparison rejects in {null}"
        return paragraph(powers_in_words(outlook), f"That is by {source}; {errors}.")
    aim = aim_in_words(hypothesis) if hypothesis.margin else "detect that effect"
    looks, forecast = outlook.scenario.settings.looks, outlook.forecasts["large_sample"][claim.name]
    allowance = "allowing for the" if looks else "with no allowance for"
    events = count_of(float(forecast.given.events), "event is", "events are")
    return paragraph(
        f"About {events} expected{' if the trial does not stop early' if looks else ''}.",
        f"By {source}, and {allowance} interim analyses, the power to {aim} is "
        f"{rate(claim.power.value, claim.power.mcse, 'Monte Carlo SE ')}; "
        f"{null_in_words(hypothesis)}, the test rejects in {null}.",
    )
