"""`interval`: draw every input jointly, and carry the draws through to H_eff and the power."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.trial import DEFINITIONS, Definition, Design
from ....analytic.uncertainty.batching import count_draws, drawn_fields, take
from ....analytic.uncertainty.bounds import LEVEL
from ....analytic.uncertainty.propagation import large_sample_cost, possible_trial
from ... import defaults
from ...answers.assumptions import revised_method, scenario_notices
from ...answers.by_name.simulated import Fits
from ...answers.by_name.verdict import failure_notices
from ...answers.description import data_generation
from ...answers.evidence import draw_estimates
from ...errors import InputError
from ...inputs import limits
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...inputs.scenario.feasibility import check_event_load
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from . import answers, charts, presentation
from .answers import ModelDraws
from .findings import findings
from .inputs import assumed_warning, evidence_notices, inputs_of

_TEST = "cox_robust"
_ENOUGH_DRAWS = 1_000
_DEFAULT_INTEGRATION = 40_000_000  # in the units of `large_sample_cost`: some seconds
_DRAWS_A_TASK = 10_000  # a task carries its draws to the workers


@checked()
def interval(
    scenario: ScenarioLike = "stride",
    *,
    draws: int | None = None,
    nested: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """95% intervals for B, H_eff, the events and the power, with every input's uncertainty.

    By default there are 20,000 `draws`, of which a design that is slow to integrate takes only
    the first through the large-sample model. `nested` also simulates one trial for each draw.
    """
    scenario = load_scenario(scenario)
    settings = {"draws": draws or "default", "nested": nested}
    with open_run("interval", scenario=scenario.to_toml(), settings=settings, **options) as run:
        return run.finish(run_interval(run, scenario, draws, nested=nested))


def run_interval(
    run: Run, scenario: Scenario, draws: int | None = None, *, nested: bool = False
) -> Result:
    design, count = scenario.design, draws or defaults.DRAWS
    # The second word keeps these streams apart from those of the simulated trials.
    inputs = draw_estimates(scenario, count, np.random.default_rng([run.seed, 1]))
    replicates = _simulate(run, design, inputs, count) if nested else None
    integrated = take(inputs, slice(draws or _affordable_draws(design, inputs)))
    models = [
        answers.model_draws(design, scenario.estimates, inputs, "paper"),
        answers.model_draws(design, scenario.estimates, integrated, "large_sample"),
    ]
    simulated, failures = _summarise(replicates, design.alpha)
    assurance = [row for each in models for row in answers.assurance_rows(each)] + simulated
    shares = [row for each in models for row in answers.share_rows(each)]
    tables = {
        "rows": presentation.intervals_table(
            pd.DataFrame(answers.interval_rows(scenario, models)), revised_method(scenario)[1]
        ),
        "comparison": presentation.comparison_table(
            pd.DataFrame([answers.comparison_row(scenario, each) for each in models])
        ),
        "assurance": presentation.assurance_table(pd.DataFrame(assurance)),
        **({"variance_shares": presentation.shares_table(pd.DataFrame(shares))} if shares else {}),
        "inputs": presentation.inputs_table(pd.DataFrame(inputs_of(scenario))),
    }
    rows = {name: table.rows for name, table in tables.items()}
    return Result(
        study="interval",
        title=f"Intervals for {scenario.name}",
        banner=assumed_warning(scenario),
        findings=tuple(findings(rows, uncertain=bool(drawn_fields(inputs)))),
        notices=(
            *scenario_notices(scenario),
            *evidence_notices(scenario),
            *_draw_notices(scenario, models),
            *failure_notices(failures),
        ),
        tables=tables,
        charts=charts.interval_charts(rows, models, assumed_warning(scenario)),
        details={**_details(scenario, models), **({"failed_fits": failures} if nested else {})},
        methods=_methods(scenario, models, nested),
        replicates=replicates,
    )


def _affordable_draws(design: Design, inputs: Estimates) -> int:
    cost = large_sample_cost(design, inputs)
    count = max(_DEFAULT_INTEGRATION // cost // 100 * 100, 500)
    if (drawn := min(count, count_draws(inputs))) > 1:
        limits.DEFAULT_DRAWS_INTEGRATION.check(f"Integrating {drawn} draws", drawn * cost)
    return count


def _simulate(run: Run, design: Design, inputs: Estimates, count: int) -> pd.DataFrame:
    from .nested import NestedTask  # only now is the simulator needed

    rates = possible_trial(design, inputs)[0].rates
    busiest = np.argmax(np.sum(rates.event * np.maximum(rates.hazard_ratio, 1), axis=-1))
    try:
        check_event_load(possible_trial(design, take(inputs, busiest))[0])
    except InputError as error:
        raise InputError(
            f"In the most extreme draw, {error} Or narrow the evidence, or leave out --nested."
        ) from None
    parts = []
    for stream, start in enumerate(range(0, count, _DRAWS_A_TASK)):
        stop = min(start + _DRAWS_A_TASK, count)
        task = NestedTask(design, take(inputs, slice(start, stop)), _TEST)
        label = f"A trial for each of draws {start + 1:,} to {stop:,}"
        parts.append(run.simulate(label, task, stop - start, stream=stream))
    return pd.concat(parts, ignore_index=True).rename_axis("replicate")


def _summarise(
    replicates: pd.DataFrame | None, alpha: float
) -> tuple[list[answers.Row], dict[Definition, dict[str, dict[str, int]]]]:
    if replicates is None:
        return [], {}
    failures = {d: {_TEST: Fits(replicates, d, _TEST).failures} for d in DEFINITIONS}
    return list(answers.simulated_assurance_rows(replicates, _TEST, alpha)), failures


def _draw_notices(scenario: Scenario, models: list[ModelDraws]) -> Iterator[str]:
    paper, large = models
    if 1 < paper.count < _ENOUGH_DRAWS:
        yield f"{paper.count} draws give rough bounds. Use {_ENOUGH_DRAWS:,} or more."
    if large.count < paper.count:
        yield (
            f"This design is slow to integrate, so the large-sample model took the first "
            f"{large.count:,} of the {paper.count:,} draws. With --draws it takes them all."
        )
    if reason := why_no_design_effect(scenario.to_trial()):
        yield f"Power has no large-sample value: {reason}. --nested simulates the assurance."
    for each, source in zip(models, ("By the paper", "In large samples"), strict=True):
        lead, drawn = f"{source}, {{:,}} of {each.count:,} draws", each.drawn
        if drawn.no_H_eff:
            yield (
                f"{lead.format(drawn.no_H_eff)} have no H_eff, because the bias asks for more "
                "first events than there are people. They count as an infinite H_eff, finding harm."
            )
        if drawn.impossible_B:
            yield (
                f"{lead.format(drawn.impossible_B)} have an impossible B. They are taken at 1/ρ, "
                "where every category 3 event is converted."
            )
        if 0 < (missing := _no_break_even(each)) < each.count:
            yield f"{lead.format(missing)} have no break-even B. Its interval is of the rest."


def _no_break_even(each: ModelDraws) -> int:
    return int(np.isnan(each.drawn["both", "break_even_B"]).sum())


def _details(scenario: Scenario, models: list[ModelDraws]) -> dict[str, object]:
    return {
        "level": LEVEL,
        "draws": {each.model: each.count for each in models},
        "no_H_eff": {each.model: each.drawn.no_H_eff for each in models},
        "impossible_B": {each.model: each.drawn.impossible_B for each in models},
        "no_break_even_B": {each.model: _no_break_even(each) for each in models},
        "known": [each.input for each in inputs_of(scenario) if each.basis == "known"],
        "assumed": list(scenario.settings.evidence.assumed or ()),
        "revised_method": revised_method(scenario)[0],
    }


def _methods(scenario: Scenario, models: list[ModelDraws], nested: bool) -> Methods:
    return Methods(
        aims="To carry the uncertainty of every estimated input through to H_eff and the power.",
        data_generation=(
            "Inputs with evidence are drawn jointly: counts by Jeffreys gammas, betas and "
            "Dirichlets, with shared events drawn once; V and the frailty variance by normals "
            "fitted to their intervals; any prior for the hazard ratio on the log scale. "
            f"{assumed_warning(scenario)} The model: {data_generation(scenario)}"
        ),
        estimands="B, P, k, H_eff, events, power, the difference in power and the break-even B.",
        methods=(
            f"{models[0].count:,} draws go through the formulas of Greene et al., and "
            f"{models[1].count:,} through numerical integration of the model, for the "
            "cluster-robust test."
            + " One trial is also simulated for each draw, and a failed fit does not reject."
            * nested
        ),
        performance_measures=(
            "95% percentile intervals, except that power's lower bound is its value at H_eff = 1 "
            "where the interval for H_eff includes 1; assurance, the mean power; and shares of the "
            "variance, from an additive fit. Each has its Monte Carlo standard error (MCSE)."
        ),
    )
