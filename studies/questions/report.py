"""`report`: validation, design effect and intervals, joined into one report for a board."""

from dataclasses import replace
from typing import Unpack

from .. import defaults
from ..answers.plan import plan_analyses
from ..inputs.arguments import SOME_REPS, checked
from ..inputs.scenario import ScenarioLike, load_scenario
from ..output.result import Result
from ..running import RunOptions, open_run
from .design_effect.study import run_design_effect
from .interval.study import run_interval
from .validate.study import run_validation


@checked(reps=SOME_REPS)
def report(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    draws: int | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Run `validate`, `design_effect` and `interval`, whose results become the `parts`.

    The main table compares the two definitions, and `details["passed"]` is the validation's.
    """
    scenario = load_scenario(scenario)
    plan, settings = plan_analyses(scenario.design, None), {"draws": draws or "default"}
    with open_run(
        "report", scenario=scenario.to_toml(), settings=settings, reps=reps, **options
    ) as run:
        validation = run_validation(run.part("validate"), scenario, plan, reps)
        clustering = run_design_effect(run.part("design-effect"), scenario, reps)
        intervals = run_interval(run.part("interval"), scenario, draws)
        parts = validation, clustering, intervals
        return run.finish(
            Result(
                study="report",
                title=f"Report on {scenario.name}",
                banner=intervals.banner,
                findings=(
                    validation.findings[0],
                    *intervals.findings[:2],
                    clustering.findings[0],
                    validation.findings[1],
                ),
                notices=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
                tables={"rows": validation.tables["definitions"]},
                details={
                    key: validation.details[key] for key in ("passed", "preferred_definition")
                },
                parts=tuple(replace(part, banner="") for part in parts),
            )
        )
