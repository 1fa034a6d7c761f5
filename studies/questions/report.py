"""`report`: validation, design effect and intervals, joined into one report for a board."""

from dataclasses import replace
from typing import Unpack, cast

from ...simulator.fits.catalogue import Method
from .. import defaults
from ..answers.words.uncertain_advice import by_outcome
from ..answers.words.wording import aim_column, aim_in_words
from ..inputs.arguments import SOME_REPS, checked
from ..inputs.scenario import Scenario, ScenarioLike, load_scenario
from ..output.numbers import rate_in_words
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
    warnings = cast("list[str]", validation.details["warnings"])
    advice, *checks = validation.findings[len(warnings) :]
    choice, powers = intervals.details["preferred_definition"], []
    if intervals.details["uncertain"]:
        advice, powers = intervals.findings[0], [_simulated_powers(scenario, test, validation)]
    parts = (
        replace(
            validation,
            findings=(*warnings, *powers, *checks),
            details={**validation.details, "preferred_definition": choice},
        ),
        clustering,
        replace(intervals, banner="", findings=intervals.findings[1:]),
    )
    passed, lead = validation.details["passed"], intervals if powers else validation
    assert lead.summary
    return Result(
        study="report",
        title=f"Report on {scenario.name}",
        banner=intervals.banner,
        findings=(
            *warnings,
            advice,
            *powers,
            *clustering.findings[: scenario.design.clusters.clustered],
            *(checks[:1] if passed else ()),
        ),
        summary=replace(lead.summary, warnings=tuple(warnings), figure="definitions"),
        notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        tables={"rows": validation.tables["definitions"]},
        details={"passed": passed, "test": test.name, "preferred_definition": choice},
        parts=parts,
    )


def _simulated_powers(scenario: Scenario, test: Method, validation: Result) -> str:
    design, aim = scenario.design, aim_column(scenario.design.hypothesis)
    rows = validation.tables["definitions"].rows.query("model == 'simulated'").to_dict("records")
    powers = {row["definition"]: rate_in_words(row[aim], row[f"{aim}_mcse"]) for row in rows}
    return (
        f"With the inputs at their estimates, the share of simulated trials that "
        f"{aim_in_words(design.hypothesis)} by {test.phrase} is {by_outcome(design, powers)}."
    )
