"""The recommended trial: as a scenario of its own, for a protocol, and on a first page."""

from collections.abc import Sequence
from dataclasses import replace

from ....simulator.fits.catalogue import METHODS
from ....simulator.monte_carlo import Measured
from ...answers.comparison.names import titles_of
from ...answers.rules.deciding_test import deciding_test
from ...answers.words.advice import for_a_protocol
from ...answers.words.protocol import Claim, protocol_paragraph
from ...answers.words.summary import assumptions, brief_page, power_verdict, whose
from ...inputs.scenario import Scenario, load_scenario
from ...inputs.scenario.stale_evidence import stale_evidence
from ...output.findings import Finding
from ...output.result import Summary
from .curves import SizeCurves
from .solution import Solution

_ROUNDS = 8
_DIGITS = 5
_SET = {
    "participants": ["participants"],
    "clusters": ["participants", "clusters.control"],
    "duration": ["trial.duration"],
    "hazard_ratio": ["trial.hazard_ratio"],
}
_CHOSEN = {
    "duration": "The duration is chosen to give {}.",
    "hazard_ratio": "The ratio above is not a forecast, but the nearest to the null that gives {}.",
    "cost": "The number and size of the clusters are chosen to give {} at the least cost.",
}
_QUESTIONS = {
    "participants": "How many participants does the trial need?",
    "clusters": "How many clusters does the trial need?",
    "duration": "How long must the trial run?",
    "hazard_ratio": "How small an effect can the trial be relied on to show?",
    "cost": "What number and size of clusters is cheapest?",
}


def sized_scenario(solution: Solution) -> Scenario | None:
    """Every other study takes it as it is."""
    if not solution.sized:
        return None
    curves, test = solution.curves, solution.outlook.test
    found = curves.scale.scenario_at(solution.sized[1])
    named = test.name in METHODS and test != deciding_test(found.design)
    # A scenario is loaded anew only with an override, so the name is always given.
    changes: dict[str, object] = {"name": found.name}
    changes |= {"analysis.method": test.name} if named else {}
    stale = stale_evidence(
        found.settings.model_dump(exclude_none=True), (), _SET[curves.scale.solve]
    )
    changes |= {".".join(path): None for path in stale}
    sized = load_scenario(found, changes)
    return _requoted(sized, found) if curves.scale.solve == "duration" else sized


def _requoted(sized: Scenario, found: Scenario) -> Scenario:
    """A marginal ratio or rate holds over one duration. Find those that give the model's own."""
    for _ in range(_ROUNDS):
        ours, theirs = sized.estimates, found.estimates
        ratio = theirs.hazard_ratio ** (theirs.calibration.effect / ours.calibration.effect)
        values = {"trial.hazard_ratio": (float(ratio), float(ours.hazard_ratio))}
        for name, field in (("event", "hazard"), ("death", "death")):
            given = found.settings.incidence(name)
            if given.kind == "rate" and given.value:
                factor = getattr(theirs.calibration, field) / getattr(ours.calibration, field)
                values[given.key] = given.value * factor, sized.settings.incidence(name).value or 0
        changes = {
            key: float(f"{new:.{_DIGITS}g}")
            for key, (new, old) in values.items()
            if abs(new / old - 1) > 10 ** (1 - _DIGITS)
        }
        if not changes:
            break
        sized = load_scenario(sized, changes)
    return sized


def sized_paragraph(solution: Solution, seed: int) -> str | None:
    """None unless there is a trial to stand behind."""
    curves, scale, outlook = solution.curves, solution.curves.scale, solution.outlook
    if not solution.sized or solution.warning:
        return None
    row, _ = solution.sized
    if row.test != outlook.test.name:  # the row's formula is another test's
        return None
    chosen = _CHOSEN.get(scale.asked, "The size is chosen to give {}.").format(curves.goal)
    if scale.asked == "cost" and (cost := scale.base.settings.cost):
        chosen += f" A cluster costs {cost.cluster:,.15g}, and a participant {cost.person:,.15g}."
    if scale.several_arms:
        return for_a_protocol(outlook, seed, chosen)
    claim = Claim(row.definition, row.model, Measured(row.power, row.mcse, row.n or 0), row.null)
    ratio_over = scale.given.duration if row.duration != scale.given.duration else None
    return protocol_paragraph(outlook, claim, seed, chosen, ratio_over)


def varied_summary(curves: SizeCurves, findings: Sequence[Finding]) -> Summary:
    question = f"{_QUESTIONS[curves.scale.asked][:-1]}, as its assumptions vary?"
    page = brief_page(curves.scale.base, question, findings, test=curves.test())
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
    given = whose(design)
    if curves.aim in ("any", "all"):
        given = f"For an answer on {titles_of(design)[curves.aim]} of the comparisons"
    verdict = power_verdict(row.power, round(solution.curves.target, 2), given=given)
    rests_on = tuple(assumptions(solution.outlook, row.definition))
    return replace(page, power="" if solution.warning else verdict, rests_on=rests_on)
