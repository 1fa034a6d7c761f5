"""The report's first page, which describes the recommended trial."""

from collections.abc import Sequence
from dataclasses import replace

from ....simulator.fits.catalogue import Method
from ...answers.arms.outlook import outlook_of
from ...answers.comparison.names import titles_of
from ...answers.words.summary import brief_page, first_page, power_verdict, whose
from ...output.findings import Finding
from ...output.result import Summary
from .scale import Scale
from .solution import Solution

_QUESTIONS = {
    "participants": "How many participants does the trial need?",
    "clusters": "How many clusters does the trial need?",
    "duration": "How long must the trial run?",
    "hazard_ratio": "How small an effect can the trial be relied on to show?",
    "cost": "What number and size of clusters is cheapest?",
}


def varied_summary(scale: Scale, test: Method, findings: Sequence[Finding]) -> Summary:
    question = f"{_QUESTIONS[scale.asked][:-1]}, as its assumptions vary?"
    page = brief_page(scale.base, question, findings, test=test)
    return replace(page, trial=(*page.trial, "That is the starting design, before it is sized."))


def summary_of(solution: Solution, findings: Sequence[Finding]) -> Summary:
    curves, test = solution.curves, solution.outlook.test
    scenario = solution.outlook.scenario if solution.sized else curves.scale.base
    page = brief_page(scenario, _QUESTIONS[curves.scale.asked], findings, test=test)
    figure = "cost" if curves.scale.frontier else "plan"
    page = replace(page, figure=figure if curves.has_effect else None)
    if not solution.sized:
        return page
    row, design = solution.sized[0], scenario.design
    outcomes = {row.definition: design.outcomes[row.definition]}
    alone = outlook_of(replace(scenario, design=replace(design, outcomes=outcomes)), test)
    given = whose(design)
    if curves.aim in ("any", "all"):
        given = f"For an answer on {titles_of(design)[curves.aim]} of the comparisons"
    verdict = power_verdict(row.power, round(solution.target, 2), given=given)
    rests_on = first_page(alone, (), power="").rests_on
    return replace(page, power="" if solution.warning else verdict, rests_on=rests_on)
