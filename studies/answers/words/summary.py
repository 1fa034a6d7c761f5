"""A report's first page, for a reader who has never seen the formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isnan

from ....analytic.trial import Design
from ....simulator.fits.catalogue import Method
from ...inputs.scenario import Scenario
from ...output.findings import Finding, texts_of
from ...output.numbers import number, percent
from ...output.result import Summary
from ..comparison.outlook import Outlook
from ..rules.deciding_test import deciding_test
from ..rules.preference import ENOUGH_POWER
from .description import absolute_in_words, design_in_words, outcomes_in_words
from .schedule import course_in_words
from .wording import aim_in_words, paragraph, stated, under

_IF_REAL = "If the planned effect is real"


def first_page(
    outlook: Outlook,
    said: Sequence[Finding],
    *,
    question: str = "",
    power: str | None = None,
    rests_on: Sequence[str] = (),
) -> Summary:
    """For advice on a planned trial.

    By default the question is which outcome to rely on, and `power` is the verdict on that one's.
    """
    relied_on = outlook.preference.choice and not texts_of(said, "alarm")
    if power is None and relied_on and outlook.trial.has_effect:
        found = outlook.power(outlook.lead, outlook.best_model)
        # Just short of enough would otherwise round to "Yes", beside advice that says too little.
        short = round(found.value, 3) < ENOUGH_POWER <= round(found.value, 2)
        unsure = abs(found.value - ENOUGH_POWER) < 2 * found.mcse
        power = power_verdict(found.value, borderline=short or unsure, given=whose(outlook.design))
    question = question or _outcome_question(outlook.design)
    page = brief_page(outlook.scenario, question, said, test=outlook.test)
    rests_on = *assumptions(outlook, outlook.lead), *rests_on
    return replace(page, power=power or "", rests_on=rests_on)


def brief_page(
    scenario: Scenario, question: str, said: Sequence[Finding], *, test: Method | None = None
) -> Summary:
    """For a question that is not about the power."""
    design, test = scenario.design, test or deciding_test(scenario.design)
    trial = design_in_words(scenario.name, design), outcomes_in_words(design, test)
    return Summary(
        trial, question, texts_of(said, "answer", "caution"), warnings=texts_of(said, "alarm")
    )


def whose(design: Design) -> str:
    """What a verdict on the power of a plan takes as given."""
    return "For the weakest comparison" if design.schedule.has_several_arms else _IF_REAL


def _outcome_question(design: Design) -> str:
    if design.schedule.has_several_arms:
        return "Is the trial large enough to give a clear answer for each comparison?"
    which = (
        "Which outcome should the trial rely on, and is it"
        if len(design.outcomes) > 1
        else "Is the trial"
    )
    if margin := design.hypothesis.margin:
        aim = aim_in_words(design.hypothesis)
        return f"{which} large enough to {aim}, at a hazard ratio of {margin:g}?"
    return f"{which} large enough to give a clear answer?"


def is_enough(power: float, target: float = ENOUGH_POWER) -> bool:
    return round(power, 2) >= target


def power_verdict(
    power: float, target: float = ENOUGH_POWER, *, borderline: bool = False, given: str = _IF_REAL
) -> str:
    """The verdict, and what the power means. Empty where it is unknown."""
    if isnan(power):
        return ""
    misses, most = (round(100 * (1 - chance)) for chance in (power, target))
    verdict = "Borderline" if borderline else "Yes" if is_enough(power, target) else "No"
    return paragraph(
        f"{verdict}.",
        f"{given}, "
        f"{f'about {misses}' if misses else 'fewer than 1'} in 100 such trials would miss it. "
        f"Up to {most} in 100 is {'usually ' if target == ENOUGH_POWER else ''}accepted.",
    )


def assumptions(outlook: Outlook, outcome: str) -> Iterator[str]:
    design, scenario = outlook.design, outlook.scenario
    if design.schedule.has_several_arms:
        yield absolute_in_words(scenario, design.main_outcome)
        return
    forecast = outlook.forecasts["large_sample"][outcome].given
    ratio, counted = scenario.settings.trial.hazard_ratio, "" if outlook.test.of_rates else "first "
    yield (
        f"The planned effect, a {outlook.scale} ratio of {ratio:.3g}, is an assumption. "
        f"So are the rates that give about {number(float(forecast.events), 0)} "
        f"{counted}events{under(design, outcome)} by the close."
    )
    yield absolute_in_words(scenario, outcome)
    yield from filter(None, [course_in_words(design)])
    if outlook.test.within_clusters:
        forecast = forecast.for_test(outlook.test.formula)
    if design.clusters.clustered and not forecast.design_effect < 1.005:
        worth = number(round(design.clusters.people / float(forecast.design_effect), -1), 0)
        yield paragraph(
            "People in one cluster are taken to be somewhat alike.",
            stated("That makes the trial as precise as {n} people randomised one by one.", n=worth),
        )
    if outlook.trial.has_bias:
        change = float(scenario.estimates.B) - 1
        size = f"{percent(abs(change), 0)} {'more' if change > 0 else 'less'} often"
        how = size if abs(change) >= 0.005 else "differently"
        yield f"With the intervention, borderline events are taken to be counted as outcomes {how}."
