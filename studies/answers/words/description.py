"""A trial in words: for a first page, a protocol and a methods appendix alike."""

from collections.abc import Sequence
from datetime import date
from math import isfinite, isnan

import numpy as np

from ....analytic.absolute import intention_to_treat_ratio, planned_risks
from ....analytic.trial import Clusters, Design, Floats, Outcome, Schedule
from ....simulator.fits.catalogue import Method
from ...inputs.scenario import Scenario
from ...inputs.scenario.incidence import QuotedIncidence
from ...inputs.scenario.scale import marginal_inputs
from ...output.numbers import count_of, number, percent
from ...output.spans import span, unit_for
from ..rules.deciding_test import deciding_test
from .arms import arms_in_words, contrasts_in_words, counts_by_arm, ratios_by_arm, risks_by_arm
from .assumptions import broken_assumptions
from .schedule import course_in_words, drift_in_words, schedule_in_words
from .wording import capitalised, listed, paragraph

_COUNTS = {
    (1,): "only the events that the intervention cannot make more noticeable",
    (1, 2): "all qualifying events, including borderline ones",
    (1, 2, 3): "every reported event, however minor",
}
_ALLOCATIONS = {
    "stratified": " within strata",
    "constrained": " by constrained randomisation",
    "paired": " within matched pairs",
}


def sample_in_words(people: int, clusters: int | None) -> str:
    units = f" in {count_of(clusters, 'cluster')}" if clusters else ", randomised one by one"
    return count_of(people, "participant") + units


def span_on_average(months: Floats) -> str:
    unit = unit_for(mean := float(months.mean()))
    return count_of(mean / unit.months, unit.name, digits=int(mean < 10 * unit.months))


def by_arm(control: int, intervention: int, noun: str, more: str = "") -> str:
    return counts_by_arm(Schedule().arms, (control, intervention), noun, more)


def _timing(design: Design) -> str:
    period, longest = design.enrollment.period, design.longest_follow_up
    events = design.close_at_events
    entry = f"over {span(period)}" if period else "together"
    if longest < design.duration:
        entry += f", and each is followed for at most {span(longest)}"
    sooner = f", or on reaching {count_of(events, 'event')}" if events else ""
    return (
        f"Participants enter {entry}. The trial closes {span(design.duration)} after the first "
        f"entry{sooner}."
    )


def design_in_words(name: str, design: Design) -> str:
    """In brief, for a first page."""
    clusters, several = design.clusters, design.schedule.has_several_arms
    randomised = clusters.clustered and not clusters.in_one_arm
    sample = sample_in_words(clusters.people, clusters.count if randomised else None)
    if design.schedule.is_parallel:
        sample += f", in {arms_in_words(design) if several else 'two arms'}"
    contrasts = contrasts_in_words(design) if several else ""
    return paragraph(f"{name}: {sample}.", _layout(design), contrasts)


def allocation_in_words(scenario: Scenario) -> str:
    """In full, for a protocol or the methods."""
    design, given = scenario.design, scenario.settings.clusters
    clusters, schedule = design.clusters, design.schedule

    def counted(counts: Sequence[int], noun: str) -> str:
        if schedule.is_parallel:
            return counts_by_arm(schedule.arms, counts, noun)
        return count_of(sum(counts), noun)

    units = counted(clusters.people_by_arm, "participant")
    arms = f" to {arms_in_words(design)}" if schedule.has_several_arms else ""
    if not given or clusters.in_one_arm:
        return paragraph(f"The trial will randomise {units}{arms}.", _layout(design))
    mean = clusters.people / clusters.count
    listed_sizes = isinstance(given.control, list) or isinstance(given.intervention, list)
    cv = number(clusters.sizes.std() / mean, 2) if listed_sizes else f"{given.size_cv:g}"
    spread = f", with a coefficient of variation of {cv}" if float(cv) else ""
    return paragraph(
        f"The trial will randomise {counted(np.bincount(clusters.arm).tolist(), 'cluster')}"
        f"{_ALLOCATIONS.get(clusters.randomisation, '')}{arms}, and enroll {units}. The mean "
        f"cluster size is {given.size or round(mean, 1):,g}{spread}.",
        _layout(design),
    )


def _layout(design: Design) -> str:
    return paragraph(_groups(design.clusters), schedule_in_words(design), _timing(design))


def _groups(clusters: Clusters) -> str:
    """Empty unless only one arm has clusters."""
    if not clusters.in_one_arm:
        return ""
    arm = int(clusters.arm[clusters.sizes.argmax()])
    count = count_of(int((clusters.arm == arm).sum()), "cluster")
    return f"Only the {('control', 'intervention')[arm]} arm is grouped, in {count}."


def lock_in_words(day: date | None) -> str:
    return f"The data were locked on {day.day} {day:%B} {day.year}." if day else ""


def outcomes_in_words(design: Design, test: Method) -> str:
    def counts(outcome: Outcome) -> str:
        kinds = _COUNTS.get(tuple(sorted(outcome.categories)), "some kinds of event")
        return f"{capitalised(outcome.phrase)} counts {kinds}."

    if len(design.outcomes) == 1:
        label = design.outcomes[design.main_outcome].label
        first = f"the time to {'a first' if design.recurrent else 'the'} event"
        measure = "the rate of all events" if test.of_rates else first
        return f"The outcome is {measure}{f': {label}' if label else ''}."
    return paragraph(*map(counts, design.outcomes.values()))


def trials_simulated(reps: int, how: str = "") -> str:
    counted = f"{count_of(reps, 'trial was', 'trials were')} simulated{how}."
    return counted if reps else "Nothing was simulated."


def data_generation(scenario: Scenario, *more: str) -> str:
    design, broken = scenario.design, "; ".join(broken_assumptions(scenario))
    fixed = design.clusters.clustered and design.clusters.is_fixed
    return paragraph(
        allocation_in_words(scenario),
        "The model holds each cluster's arm fixed." if fixed else "",
        contrasts_in_words(design) if design.schedule.has_several_arms else "",
        clustering_in_words(scenario),
        _events(scenario),
        course_in_words(design),
        _scale(scenario),
        departures_in_words(scenario),
        broken and f"The scenario, given in full below, departs from: {broken}.",
        *more,
    )


def incidence_in_words(given: QuotedIncidence) -> str:
    """As it was typed."""
    value = given.value or 0.0
    if given.kind == "median":
        return f"a median time of {span(given.months)}"
    if given.kind == "rate":
        return f"a rate of {value:g} a person-year"
    if given.table == "risk_12_months":
        return f"a 12-month risk of {100 * value:.4g}%"
    return f"a risk of {100 * value:.4g}% by {span(given.months)}"


def event_name(design: Design, outcome: str | None = None) -> str:
    """Of the main outcome by default: the user's own name for it, if they gave one."""
    counted = design.outcomes[outcome or design.main_outcome]
    if design.bias:
        return f"an event under {counted.phrase}"
    return counted.phrase if counted.label else "the event"


def people_needed(number_needed: float) -> str:
    """Rounded up, as is usual."""
    return number(np.ceil(round(number_needed, 6)), 0)


def absolute_in_words(scenario: Scenario, outcome: str | None = None) -> str:
    """Each arm's risk and, of two, their difference and the number needed to treat."""
    design, hypothesis = scenario.design, scenario.design.hypothesis
    if design.schedule.has_several_arms:
        return risks_by_arm(scenario.to_trial())
    risks = planned_risks(scenario.to_trial(), outcome or design.main_outcome)
    within = span(risks.months)
    if risks.months not in (design.follow_up, design.duration):
        within += ", the mean follow-up,"
    digits = 1 if min(risks.control, risks.intervention) > 0.01 else 3
    control, intervention = (percent(risk, digits) for risk in risks[1:])
    lead = f"{'Without the bias, the' if design.bias else 'The'} risk of "
    lead += f"{event_name(design, outcome)} within {within} is {control}"
    both, control_arm = "in both arms", "in the control arm"
    if not design.schedule.is_parallel:
        both, control_arm = "under either condition", "under control, before any trend,"
    if not isfinite(risks.number_needed):
        return f"{lead} {both}."
    harms = risks.difference * hypothesis.benefit < 0 and not hypothesis.is_neutral
    return (
        f"{lead} {control_arm} and {intervention} with the intervention: "
        f"{number(100 * abs(risks.difference), digits)} points "
        f"{'higher' if risks.difference > 0 else 'lower'}, or a number needed to "
        f"{'harm' if harms else 'treat'} of {people_needed(risks.number_needed)}."
    )


def departures_in_words(scenario: Scenario, test: Method | None = None) -> str:
    """With the intention-to-treat ratio that they leave, on the scale of the deciding test."""
    design, departures = scenario.design, scenario.design.departures
    shares = {
        "of the intervention arm get none of the effect": departures.non_adherence,
        "of controls get all of the effect": departures.contamination,
        "of clusters leave at a random time, keeping their data so far": departures.clusters_lost,
    }
    given = [f"{100 * share:.4g}% {words}" for words, share in shares.items() if share]
    assumed = f"We assume that {listed(given)}." if given else ""
    if not departures.people_cross or design.schedule.has_several_arms:
        return assumed
    test, scale = test or deciding_test(design), scenario.estimates.calibration
    ratio = intention_to_treat_ratio(scenario.to_trial(), test.view)
    margin = design.hypothesis.margin if design.hypothesis.is_non_inferiority else None
    return paragraph(
        assumed,
        ""
        if isnan(ratio)
        else f"So a {'rate' if test.of_rates else 'hazard'} ratio of "
        f"{scenario.estimates.hazard_ratio:g} in those who get the intervention leaves an "
        f"intention-to-treat ratio of {ratio:.3f}{', before any bias' if design.bias else ''}.",
        f"Departures hide harm too: ruling out {margin:g} between the arms rules out only about "
        f"{margin ** (scale.null / scale.effect):.3g} in those who get the intervention."
        if margin
        else "",
    )


def frailty_in_words(family: str, variance: float) -> str:
    of = "log-scale variance" if family == "lognormal" else "variance"
    return f"a {family} frailty with a {of} of {variance:.3g}"


def clustering_in_words(scenario: Scenario, *, solved: bool = True) -> str:
    """Only if `solved` does it give the frailty variance that an ICC or a k implies."""
    drift = drift_in_words(scenario.design) if scenario.estimates.frailty_variance else ""
    return paragraph(_between_clusters(scenario, solved), drift)


def _between_clusters(scenario: Scenario, solved: bool) -> str:
    if (clusters := scenario.settings.clusters) is None:
        return ""
    variance = float(scenario.estimates.frailty_variance)
    frailty = frailty_in_words(clusters.frailty, variance)
    if not (solved or clusters.frailty_variance):
        frailty = f"a {clusters.frailty} frailty"
    share = float(scenario.estimates.pair_share)
    pairs = (
        f", with {100 * share:g}% of it between pairs" if scenario.design.clusters.paired else ""
    )
    if not variance:
        return "Outcomes are taken to be uncorrelated within clusters."
    if clusters.k is not None:
        return (
            f"The clusters' rates have a coefficient of variation, k, of {clusters.k:g}, modelled "
            f"as {frailty}{pairs}."
        )
    had = "the outcome" if scenario.design.bias else event_name(scenario.design)
    if clusters.icc is None or (months := scenario.settings.icc_months) is None:
        return f"Clusters differ by {frailty}{pairs}."
    return (
        f"The intracluster correlation of having had {had} by {span(months)} "
        f"is {clusters.icc:g}, modelled as {frailty}{pairs}."
    )


def planned_ratios(scenario: Scenario) -> str:
    several = scenario.design.schedule.has_several_arms
    return ratios_by_arm(scenario.design) if several else f"{scenario.estimates.hazard_ratio:g}"


def counted_in_words(outcome: Outcome) -> str:
    kind = "confirmed" if outcome.adjudicated else "reported"
    return f"{kind} event of category {listed(map(str, outcome.categories), 'or')}"


def _events(scenario: Scenario) -> str:
    design, estimates = scenario.design, scenario.estimates
    process = (
        f"with a hazard ratio of {planned_ratios(scenario)}; death competes and withdrawal censors."
    )
    if design.bias is None and not design.recurrent:
        return f"{capitalised(event_name(design))} ends follow-up, and comes {process}"
    if design.bias is None:
        counted = "The outcome is the first event, or every event for a method of rates."
        return f"Events recur as a Poisson process, {process} {counted}"
    main = design.outcomes[design.main_outcome].phrase
    return paragraph(
        f"Events of each type recur as Poisson processes, {process} Bias (B = {estimates.B:.4g}) "
        "moves events between categories 3 and 2 one at a time, and each reported event is then "
        "confirmed or refuted.",
        *(
            f"{capitalised(outcome.phrase)} is the first {counted_in_words(outcome)}."
            for outcome in design.outcomes.values()
        ),
        "A method of rates counts every such event."
        if design.recurrent
        else f"A person's first outcome under {main} ends their follow-up.",
    )


def _scale(scenario: Scenario) -> str:
    scale, margin = scenario.estimates.calibration, scenario.design.hypothesis.margin
    if scenario.design.schedule.has_several_arms:  # each has a ratio of its own
        return "The risks and the ratios are marginal." if scenario.design.marginal else ""
    sentences = []
    if scenario.settings.is_marginal:
        ratio = scenario.estimates.hazard_ratio**scale.effect
        sentences.append(
            "The risks and the ratio are marginal, as a study would see them. Given the frailties, "
            f"the hazard ratio is {ratio:.4g}."
        )
    risk = marginal_inputs(scenario.settings, scenario.design, scenario.estimates).get("event")
    if risk and scenario.settings.incidence("event").kind == "rate":
        by = f"{percent(risk.value)} by {span(risk.months)}"
        sentences.append(f"The event rate stands for a risk of {by}.")
    if margin and scale.null != 1:
        sentences.append(
            f"Under the null the deciding test's own ratio is {margin:g}, which given the "
            f"frailties is {margin**scale.null:.4g}."
        )
    return paragraph(*sentences)
