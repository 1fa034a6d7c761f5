"""`report`: validation, design effect and intervals, joined into one report for a board."""

from dataclasses import replace
from typing import Unpack

from ...simulator.fits.catalogue import Method
from .. import defaults
from ..answers.rules.served import require_served
from ..answers.words.uncertain_advice import powers_by_outcome
from ..answers.words.wording import aim_in_words
from ..inputs.arguments import SOME_REPS, checked
from ..inputs.scenario import Scenario, ScenarioLike, load_scenario
from ..output.findings import Finding, by_role
from ..output.result import Result
from ..running import RunOptions, open_run
from .design_effect.study import run_design_effect
from .interval.study import run_interval
from .validate.study import plan_validation, run_validation


@checked(reps=SOME_REPS)
def report(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    draws: int | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Run `validate`, `design_effect` and `interval`, whose results become the `parts`.

    The main table compares the outcomes, and `details["passed"]` is the validation's.
    """
    scenario = load_scenario(scenario)
    require_served("report", scenario.design)
    plan = plan_validation(scenario)
    settings = {"draws": draws or "default"}
    with open_run(
        "report", scenario=scenario.to_toml(), settings=settings, reps=reps, **options
    ) as run:
        validation = run_validation(run.part("validate"), scenario, plan, reps)
        clustering = run_design_effect(run.part("design-effect"), scenario, reps)
        intervals = run_interval(run.part("interval"), scenario, draws)
        return run.finish(_joined(scenario, plan.test, validation, clustering, intervals))


def _joined(
    scenario: Scenario, test: Method, validation: Result, clustering: Result, intervals: Result
) -> Result:
    """The report gives its advice once. Where inputs are uncertain, it is that of the draws."""
    uncertain, choice = intervals.details["uncertain"], intervals.details["preferred_definition"]
    lead, passed = intervals if uncertain else validation, validation.details["passed"]
    powers = _simulated_powers(scenario, test, validation) if uncertain else ""
    parts = (
        replace(
            validation,
            said=(*_unadvised(validation), *by_role(detail=powers)),
            details={**validation.details, "preferred_definition": choice},
        ),
        clustering,
        replace(intervals, banner="", said=_unadvised(intervals)),
    )
    design_effect = clustering.texts("answer") if scenario.design.clusters.clustered else ()
    assert lead.summary
    return Result(
        study="report",
        title=f"Report on {scenario.name}",
        banner=intervals.banner,
        said=by_role(
            lead.texts("answer"),
            alarm=validation.texts("alarm"),
            caution=clustering.texts("alarm"),
            detail=(powers, *design_effect),
            check=validation.texts("check"),
        ),
        summary=replace(lead.summary, warnings=validation.texts("alarm"), figure="definitions"),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        tables={"rows": validation.tables["definitions"]},
        details={"passed": passed, "test": test.name, "preferred_definition": choice},
        parts=parts,
    )


def _unadvised(part: Result) -> tuple[Finding, ...]:
    return tuple(finding for finding in part.said if finding.role != "answer")


def _simulated_powers(scenario: Scenario, test: Method, validation: Result) -> str:
    powers = powers_by_outcome(scenario.design, validation.tables["definitions"].rows, "simulated")
    return (
        f"With the inputs at their estimates, the share of simulated trials that "
        f"{aim_in_words(scenario.design.hypothesis)} by {test.phrase} is {powers}."
    )
