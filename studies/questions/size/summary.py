"""The report's first page, which describes the recommended trial."""

from collections.abc import Sequence
from dataclasses import replace

from ....simulator.fits.catalogue import Method
from ...answers.comparison.outlook import Outlook
from ...answers.words.summary import brief_page, first_page, power_verdict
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
    curves, row, warned = solution.curves, solution.choice, bool(solution.warning)
    sized = row and row.step and row.model != "ranking"
    scenario = curves.scenario(row.step) if row and row.step and sized else curves.scale.base
    question, test = _QUESTIONS[curves.scale.asked], curves.test(row.step if row else None)
    page = brief_page(scenario, question, findings, test=test)
    figure = "cost" if curves.scale.frontier else "plan"
    page = replace(page, figure=figure if curves.has_effect else None)
    if not (row and sized):
        return page
    outcomes = {row.definition: scenario.design.outcomes[row.definition]}
    alone = replace(scenario, design=replace(scenario.design, outcomes=outcomes))
    verdict = power_verdict(row.power, round(solution.target, 2))
    return replace(
        page,
        power="" if warned else verdict,
        rests_on=first_page(Outlook(alone, test), (), power="").rests_on,
    )
