"""Find each outcome's size by the formulas, and confirm it by simulation."""

from collections.abc import Iterator
from typing import Unpack

import pandas as pd

from ....analytic.large_sample.values import why_no_design_effect
from ... import defaults
from ...answers.assumptions import paper_details, paper_note, scenario_notices
from ...answers.deciding_test import Analyses, method_notices
from ...answers.description import data_generation
from ...answers.plan import failure_notices, failures_by_outcome
from ...answers.wording import level_in_words
from ...inputs.arguments import check, checked, real
from ...inputs.scenario import ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...running import RunOptions, open_run
from .curves import SizeCurves
from .findings import cautions, findings
from .presentation import HELD, power_chart, sizes_table
from .scale import Solve, scale_of
from .solution import Row, Solution
from .trials import Trials


@checked()
def size(
    scenario: ScenarioLike = "stride",
    *,
    power: float = defaults.POWER,
    solve: Solve = "participants",
    reps: int | None = None,
    analyses: Analyses | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """The smallest trial that finds the true effect, in its own direction, with chance `power`.

    `reps` trials are simulated at each outcome's size, and as many under the null. By default
    that is 10,000, or fewer for trials of over 20,000 people; 0 uses formulas alone. The first of
    `analyses` is the deciding test.
    """
    scenario = load_scenario(scenario)
    alpha = scenario.design.hypothesis.alpha
    check("power", power, real("It must exceed trial.alpha.", above=alpha, below=1))
    scale, notices = scale_of(scenario, solve)
    curves = SizeCurves(scale, analyses)
    settings = {"power": power, "solve": solve, "test": curves.test().name}
    stated_reps = defaults.REPS if reps is None else reps
    with open_run(
        "size", scenario=scenario.to_toml(), settings=settings, reps=stated_reps, **options
    ) as run:
        return run.finish(_result(Trials(run, curves, reps), power, (*scenario.notices, *notices)))


def _result(trials: Trials, target: float, notices: tuple[str, ...]) -> Result:
    curves, base = trials.curves, trials.curves.scale.base
    found = (row for outcome in base.design.outcomes for row in _rows(trials, outcome, target))
    solution = Solution(curves, target, {(row.definition, row.model): row for row in found})
    choice, paper = solution.choice, solution.paper_scenario
    test = curves.test(choice.step if choice else None)
    design = curves.scenario(choice.step).design if choice and choice.step else base.design
    failures = failures_by_outcome(base.design, trials.tables)
    rows = pd.DataFrame(map(vars, solution.rows.values()))
    return Result(
        study="size",
        title=f"Size for {base.name}",
        findings=tuple(filter(None, findings(solution))),
        notices=(
            *notices,
            *(notice for notice in scenario_notices(paper) if notice not in paper.notices),
            *method_notices(design, [test], len(curves.analyses or ())),
            *cautions(solution, fewer_reps=trials.reps is None),
            *failure_notices(base.design, failures),
        ),
        tables={"rows": sizes_table(rows, curves.scale, target, paper_note(paper))},
        charts={"power": power_chart(solution)} if base.to_trial().has_effect else {},
        details={
            "target_power": target,
            "solve": curves.scale.solve,
            "test": test.name,
            "preferred_definition": choice and choice.definition,
            **paper_details(base),
            "failed_fits": failures,
        },
        methods=Methods(
            aims=f"To find the {curves.scale.solve} that the target power needs.",
            data_generation=f"{data_generation(base)} {HELD[curves.scale.solve]}",
            estimands="The smallest size that finds the true effect that often.",
            methods=(
                "The formulas of Greene et al., the large-sample power of the cluster-robust Cox "
                "test, and a noncentral t for tests meant for few clusters. Where those have no "
                "value, two pilot simulations measure the design effect. The deciding test is "
                f"picked at each size, and is {level_in_words(design.hypothesis)}. A failed fit "
                "counts as not rejecting."
            ),
            performance_measures=(
                "Power, and the rejection rate under the null, each with its Monte Carlo standard "
                "error (MCSE)."
            ),
        ),
    )


def _rows(trials: Trials, outcome: str, target: float) -> Iterator[Row]:
    curves = trials.curves
    answers = {model: curves.solve(outcome, model, target) for model in curves.models}
    for model, answer in answers.items():
        yield Row.by_formula(curves, outcome, model, answer)
    if trials.reps != 0:
        unknown = why_no_design_effect(curves.scale.base.to_trial())
        answer = trials.solve(outcome, target) if unknown else answers[curves.models[-1]]
        yield Row.by_simulation(trials, outcome, answer)
