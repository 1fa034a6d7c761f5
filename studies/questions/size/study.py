"""`size`: the smallest sound trial that has the target power."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from ... import defaults
from ...answers.arms.outlook import Aim
from ...answers.arms.planned import remarks_on
from ...answers.charts.schedule import schedule_charts
from ...answers.comparison.presentation import outcomes_table
from ...answers.grids.cells import Cell, first_possible, why_impossible
from ...answers.grids.grid import Vary, as_settings, grid_cells, read_grid
from ...answers.rules.deciding_test import Analyses, deciding_test, method_notices
from ...answers.rules.plan import failure_notices, failures_by_outcome
from ...answers.words.assumptions import paper_details, scenario_notices
from ...answers.words.description import data_generation
from ...answers.words.protocol import protocol_file
from ...answers.words.wording import level_in_words, sources
from ...errors import InputError
from ...inputs.arguments import check, checked, real
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from . import varied
from .arms import ArmCurves, ArmTrials
from .charts import power_charts
from .cost import cheapest_scale
from .cost_curve import costs_table
from .curves import SizeCurves
from .findings import cautions, findings
from .monitoring import with_looks
from .presentation import held, sizes_table
from .scale import Solve
from .sized import sized_paragraph, sized_scenario, summary_of, varied_summary
from .solution import Row, Solution, solved
from .start import scale_of
from .trials import Trials


@checked()
def size(
    scenario: ScenarioLike = "stride",
    *,
    power: float = defaults.POWER,
    solve: Solve = "participants",
    aim: Aim = "each",
    vary: Vary | None = None,
    reps: int | None = None,
    analyses: Analyses | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """The smallest sound trial that has this `power`, in the planned direction.

    Simulation of the deciding test finds the size, and `reps` fresh trials confirm it: by default
    10,000, or fewer for trials of over 20,000 people; 0 uses formulas alone. The first of
    `analyses` is the deciding test. `details["protocol_paragraph"]` describes the trial found.
    `vary` is as in `sweep`, and gives each cell 2,000 trials by default. With several arms, the
    `aim` is that each contrast has the power, or that any or all are shown with that chance.
    """
    scenario = load_scenario(scenario)
    curves, notices = _curves(scenario, power, solve, aim, analyses)
    settings: dict[str, object] = {"power": power, "solve": solve, "test": curves.test().identity}
    settings |= {"aim": aim} if curves.aim else {}
    cells: list[Cell] = []
    if vary is not None:
        grid = read_grid(vary, scenario.settings)
        if (solved_key := f"trial.{solve}") in grid:
            raise InputError(
                f"--vary has {solved_key}, which --solve finds. Leave one of them out."
            )
        cells, stale = grid_cells(scenario, grid)
        first_possible(cells, Cell.scenario)
        notices = (*notices, *stale)
        settings["vary"] = as_settings(grid)
        reps = defaults.SWEEP_REPS if reps is None else reps
    stated_reps, toml = defaults.REPS if reps is None else reps, scenario.to_toml()
    with open_run("size", scenario=toml, settings=settings, reps=stated_reps, **options) as run:
        trials = _trials(run, curves, reps)
        if cells:
            return run.finish(_varied(trials, cells, notices))
        solution = solved(trials)
        result = _result(trials, solution, notices)
        files = protocol_file(result.details["protocol_paragraph"])
        if sized := result.details["sized_scenario"]:
            files["sized.toml"] = str(sized)
        return run.finish(result, files)


def _curves(
    scenario: Scenario, power: float, solve: Solve, aim: Aim | None, analyses: Analyses | None
) -> tuple[SizeCurves, tuple[str, ...]]:
    alpha = scenario.design.hypothesis.alpha
    check("power", power, real("It must exceed alpha.", above=alpha, below=1))
    scale, notices = scale_of(scenario.decided_by(deciding_test(scenario.design, analyses)), solve)
    if solve == "cost":
        scale = cheapest_scale(SizeCurves(scale, analyses, power))
    kind, aim = (ArmCurves, aim) if scale.several_arms else (SizeCurves, None)
    return kind(scale, analyses, power, aim), (*scenario.notices, *notices)


def _trials(run: Run, curves: SizeCurves, reps: int | None) -> Trials:
    return (
        ArmTrials(run, curves, reps) if isinstance(curves, ArmCurves) else Trials(run, curves, reps)
    )


def _result(trials: Trials, solution: Solution, notices: Sequence[str]) -> Result:
    curves, base = trials.curves, trials.curves.scale.base
    choice, outlook, paper = solution.choice, solution.outlook, solution.paper_scenario[0]
    design, test, remarks = outlook.design, outlook.test, remarks_on(outlook)
    failures = failures_by_outcome(base.design, trials.tables)
    text = sized_paragraph(solution, trials.run.seed)
    error, said = solution.type_I_error, findings(solution, text, remarks)
    return Result(
        study="size",
        title=f"Size for {base.name}",
        said=said,
        notices=(
            *notices,
            *(n for n in scenario_notices(with_looks(paper, None)) if n not in paper.notices),
            *method_notices(design, [test], len(curves.analyses or ())),
            *cautions(solution, fewer_reps=trials.reps is None),
            *failure_notices(base.design, failures),
        ),
        tables={"rows": sizes_table(solution), **remarks.tables}
        | ({"powers": outcomes_table(outlook)} if curves.aim and choice else {})
        | ({"costs": costs_table(curves.scale)} if curves.scale.frontier else {}),
        charts=power_charts(solution) | schedule_charts(design) if curves.has_effect else {},
        details={
            **_details(curves),
            "test": test.name,
            "preferred_definition": choice and choice.definition,
            "type_I_error": error and error.value,
            "type_I_error_mcse": error and error.mcse,
            "protocol_paragraph": text,
            "sized_scenario": found.to_toml() if (found := sized_scenario(solution)) else None,
            "failed_fits": failures,
        },
        methods=_methods(trials),
        summary=summary_of(solution, said),
    )


def _varied(given: Trials, cells: Sequence[Cell], notices: Sequence[str]) -> Result:
    curves, scale = given.curves, given.curves.scale
    found = [_cell(given, given.run.part(json.dumps(cell.keys)), cell) for cell in cells]
    said = varied.varied_findings(found, curves)
    failures = failures_by_outcome(scale.base.design, given.tables)
    return Result(
        study="size",
        title=f"Size for {scale.base.name}, over {', '.join(cells[0].keys)}",
        said=said,
        notices=(*dict.fromkeys(notices), *failure_notices(scale.base.design, failures)),
        tables=varied.varied_tables(found, curves),
        charts=varied.varied_charts(found, scale),
        details={**_details(curves), "varied": list(cells[0].keys), "failed_fits": failures},
        methods=_methods(given),
        summary=varied_summary(curves, said),
    )


def _cell(given: Trials, run: Run, cell: Cell) -> varied.Sized:
    asked = given.curves
    try:
        curves, _ = _curves(
            cell.scenario(), asked.target, asked.scale.asked, asked.aim, asked.analyses
        )
    except InputError as error:
        return varied.Sized(cell.keys, [], Row("", "", reason=why_impossible(error)))
    trials = replace(_trials(run, curves, given.reps), tables=given.tables)
    return varied.sized(cell.keys, solved(trials))


def _details(curves: SizeCurves) -> dict[str, object]:
    return {
        "target_power": curves.target,
        "solve": curves.scale.asked,
        **({"aim": curves.aim} if curves.aim else {}),
        "test": curves.test().name,
        "preferred_definition": None,
        "protocol_paragraph": None,
        "sized_scenario": None,
        **paper_details(curves.scale.base),
    }


def _methods(trials: Trials) -> Methods:
    scale = trials.curves.scale
    formula = sources(scale.base.design)["paper"]
    search = (
        " From there, simulated trials on one stream of random numbers find the size, each size "
        "getting more of them while it is in doubt. Fresh trials give the power that is shown. A "
        "failed fit counts as not rejecting."
    )
    return Methods(
        aims=f"To find the {scale.asked.replace('_', ' ')} that the target power needs.",
        data_generation=f"The starting design: {data_generation(scale.base)} {held(scale)}",
        estimands="The smallest trial that rejects that often, in the planned direction.",
        methods=(
            "The deciding test is picked at each size, and is "
            f"{level_in_words(trials.curves.hypothesis)}. Sizes are found {formula}, by "
            "numerical integration of the model, and by a noncentral t for tests that are meant "
            f"for few clusters.{search if trials.reps != 0 else ''}"
        ),
        performance_measures=(
            "Power, and the rejection rate under the null, each with its Monte Carlo standard "
            "error (MCSE)."
        ),
    )
