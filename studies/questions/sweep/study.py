"""`sweep`: vary any scenario keys over a grid, and validate every cell."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

from ... import defaults
from ...answers.grids.cells import Comparison, compare_cells, first_possible
from ...answers.grids.checks import RULE, cells_in_words, with_checks
from ...answers.grids.effort import Effort, plan_effort
from ...answers.grids.grid import Vary, as_settings, grid_cells, read_grid
from ...answers.rules.deciding_test import Analyses
from ...answers.words.description import data_generation
from ...answers.words.summary import brief_page
from ...answers.words.wording import listed, ratio_name, sources
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...phrases import Phrase, TerminalOnly
from ...running import RunOptions, open_run
from .charts import sweep_charts
from .presentation import powers_table, sweep_findings

_QUESTION = "How does the power change when the assumptions in the title are varied?"
_MOST_NOTICES = 8


@checked()
def sweep(
    scenario: ScenarioLike = "stride",
    *,
    vary: Vary,
    reps: int | None = None,
    precision: float | None = None,
    analyses: Analyses | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    **options: Unpack[RunOptions],
) -> Result:
    """Set the three answers side by side in every cell of a grid, on common random numbers.

    `vary` gives each dotted key its values: a sequence, "start:stop:step" or "a,b,c". Each cell
    gets `reps` replicates, by default 2,000; with 0, only the formulas are used. With `precision`,
    a cell runs until its powers have that MCSE, and `reps`, if given, is the most it may take.
    The first of `analyses` is the deciding test; without them, each cell's design picks its own.
    `details["passed"]` is False only if a cell missed its large-sample value twice.
    """
    scenario = load_scenario(scenario)
    grid = read_grid(vary, scenario.settings)
    effort = plan_effort(scenario.design, reps, precision, analyses, frailty_every)
    cells, notices = grid_cells(scenario, grid)
    effort.check_total(len(cells))
    _, first_plan = first_possible(cells, lambda cell: cell.build(effort))
    settings = {
        "vary": as_settings(grid),
        "analyses": first_plan.settings["analyses"],
        "frailty_every": frailty_every,
    }
    toml, stated_reps = scenario.to_toml(), None if precision else effort.reps
    with open_run("sweep", scenario=toml, settings=settings, reps=stated_reps, **options) as run:
        comparison = compare_cells(run, cells, effort, progress=options.get("progress", False))
        result = Result(
            study="sweep",
            title=f"Sweep of {scenario.name} over {', '.join(grid)}",
            said=sweep_findings(comparison),
            notices=tuple(_notices(notices, effort, comparison)),
            tables={"powers": powers_table(comparison)},
            charts=sweep_charts(comparison),
            details={"varied": list(grid), "cells": len(cells), "precision": effort.precision},
            methods=_methods(scenario, len(cells), effort, comparison),
        )
        result = with_checks(result, comparison, "rows")
        page = brief_page(scenario, _QUESTION, result.said, test=first_plan.test)
        return run.finish(replace(result, summary=page))


def _notices(shared: list[str], effort: Effort, comparison: Comparison) -> Iterator[str]:
    """Each notice once. One that quotes a varied value can still differ in every cell."""
    distinct = list(dict.fromkeys([*shared, *comparison.notices]))
    yield from distinct[:_MOST_NOTICES]
    if (more := len(distinct) - _MOST_NOTICES) > 0:
        yield Phrase(
            f"Other settings have {more:,} more notices.",
            TerminalOnly(" Run one with --set to see its own."),
        )
    if misled := comparison.powers.query("misleading_V")["cell"].nunique():
        yield (
            f"In {cells_in_words(misled)} the paper's variance inflation V is not the design "
            "effect, so do not rely on the paper's figures there. Where a formula gives the design "
            'effect, set variance_inflation to "model" to use it.'
        )
    if short := len(effort.shortfalls(comparison.rows)):
        yield (
            f"--reps {effort.reps} stopped {cells_in_words(short)} short of an MCSE of "
            f"{effort.precision:g}. Raise it, or leave it out."
        )


def _methods(scenario: Scenario, cells: int, effort: Effort, comparison: Comparison) -> Methods:
    tests = listed((test.phrase for test in comparison.tests.values()), "or")
    design, generated = scenario.design, data_generation(scenario, effort.in_words(cells))
    return Methods(
        aims=f"To show how power and the hazard ratio depend on {', '.join(comparison.keys)}.",
        data_generation=f"The scenario before any key is varied: {generated}",
        estimands=("The" if design.bias is None else "B, P, k, the")
        + f" marginal {ratio_name(design)}, events and the design effect.",
        methods=(
            f"Values are found {sources(design)['paper']}, by numerical integration of the model, "
            f"and in simulated trials. The deciding test is {tests}."
        ),
        performance_measures=(
            "Power in each direction, with its Monte Carlo standard error (MCSE), and the "
            f"rejection rate under the null, which is not simulated. {RULE}"
        ),
    )
