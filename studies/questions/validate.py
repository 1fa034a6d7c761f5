"""`validate`: simulate the trial, check the simulator, and set the paper's formulas beside it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Unpack

import pandas as pd

from ...analytic.trial import DEFINITIONS, Trial
from ...simulator.audit import audit
from ...simulator.fits.catalogue import METHODS
from ...simulator.replicate import Engine
from .. import defaults
from ..answers import agreement
from ..answers.analyses import (
    Plan,
    analyses_table,
    permutation_notice,
    plan_analyses,
    recommend_analysis,
)
from ..answers.assumptions import broken_assumptions, revised_method, scenario_notices
from ..answers.definitions import definition_advice, directions_of, formula_rejections
from ..answers.description import data_generation
from ..answers.gaps import formula_gaps
from ..answers.presentation import definitions_chart, definitions_table, steps_table
from ..answers.simulated import Fits
from ..answers.table import comparison_table, has_passed
from ..answers.verdict import analyses_shown, comparison_shown, failure_notices, verdict
from ..errors import InputError
from ..inputs.scenario import Scenario, ScenarioLike, load_scenario
from ..output.result import Methods, Result
from ..running import Run, RunOptions, open_run

_MOST_NULL_REPS = 20_000
_RATES = ("power", "benefit", "harm", "rejection_at_H1")


def validate(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    analyses: Sequence[str] | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    engine: Engine = "numba",
    **options: Unpack[RunOptions],
) -> Result:
    """Simulate `reps` trials and compare them with the paper and the large-sample values.

    `details["passed"]` says whether the simulator agreed with the large-sample values. Up to
    20,000 more trials are run with no effect, with and without the bias, for the error rates.
    """
    scenario = load_scenario(scenario)
    plan = plan_analyses(scenario.design, analyses, frailty_every, engine)
    check_some_reps(reps)
    with open_run(
        "validate", scenario=scenario.to_toml(), settings=asdict(plan), reps=reps, **options
    ) as run:
        return run.finish(run_validation(run, scenario, plan, reps))


def check_some_reps(reps: int) -> None:
    if reps == 0:
        raise InputError("--reps is 0. Give 1 or more, or use `ascertain project` for formulas.")


def run_validation(run: Run, scenario: Scenario, plan: Plan, reps: int) -> Result:
    trial, design = scenario.to_trial(), scenario.design
    given, no_effect, null = _simulate(run, trial, plan, reps)
    rows = comparison_table(scenario, given, plan.analyses)
    analyses = analyses_table(plan, design.alpha, given, no_effect, null)
    checked = audit(trial, run.seed, reps)

    directions = directions_of(trial)
    test = "cox_robust" if "cox_robust" in plan.analyses else plan.analyses[0]
    definitions = _definitions(scenario, analyses[analyses["method"] == test])
    preferred, definition_sentence = definition_advice(definitions, directions)
    recommended, analysis_sentence = recommend_analysis(analyses, design, preferred, directions.aim)
    never_rejects = permutation_notice(design) if "permutation" in plan.analyses else None
    methods = plan.task(trial).methods
    failures = {d: {m: Fits(given, d, m).failures for m in methods} for d in DEFINITIONS}
    method, method_note = revised_method(scenario)
    test_note = f"Simulated rows use {METHODS[test].label}, with the MCSE in brackets."
    passed = has_passed(rows) and checked.passed
    answers = definition_sentence, verdict(rows, checked)
    return Result(
        study="validate",
        title=f"Validation of {scenario.name}",
        findings=(
            *(answers if passed else reversed(answers)),  # a failure must be read first
            *formula_gaps(rows, "simulated"),
            analysis_sentence,
        ),
        notices=(
            *scenario_notices(scenario),
            *failure_notices(failures),
            *filter(None, [never_rejects]),
        ),
        tables={
            "rows": comparison_shown(rows, method_note),
            "steps": steps_table(scenario),
            "definitions": definitions_table(definitions, test_note),
            "analyses": analyses_shown(analyses, plan),
        },
        charts={"definitions": definitions_chart(definitions, design.alpha)},
        details={
            "passed": passed,
            "preferred_definition": preferred,
            "recommended_analysis": recommended,
            "revised_method": method,
            "broken_assumptions": broken_assumptions(scenario),
            "failed_fits": failures,
            "lifelines_audit": asdict(checked),
        },
        methods=_methods(scenario, plan, reps, len(null)),
        replicates=given,
    )


def _simulate(run: Run, trial: Trial, plan: Plan, reps: int) -> tuple[pd.DataFrame, ...]:
    """The trial as given, with no effect, and with neither effect nor bias."""
    given = no_effect = run.simulate("The trial", plan.task(trial), reps)
    reps = min(reps, _MOST_NULL_REPS)
    if trial.has_effect:
        no_effect = run.simulate("With no effect", plan.task(trial.without_effect()), reps)
    null = no_effect
    if trial.has_bias:
        task = plan.task(trial.without_effect().without_bias())
        null = run.simulate("With no effect or bias", task, reps)
    return given, no_effect, null


def _definitions(scenario: Scenario, simulated: pd.DataFrame) -> pd.DataFrame:
    columns = ["definition", *_RATES, *(f"{rate}_mcse" for rate in _RATES)]
    parts = pd.DataFrame(formula_rejections(scenario)), simulated[columns].assign(model="simulated")
    return pd.concat(parts).sort_values("definition", kind="stable", ignore_index=True)


def _methods(scenario: Scenario, plan: Plan, reps: int, null_reps: int) -> Methods:
    return Methods(
        aims=(
            "To check the simulator against the model's large-sample values, and then the "
            "formulas of Greene et al. against the simulator."
        ),
        data_generation=(
            f"{data_generation(scenario)} {reps:,} trials were simulated as described, and "
            f"{null_reps:,} for the type I error, with no effect and no bias."
        ),
        estimands=(
            "B, P and k, from self-reported events pooled over replicates; the marginal hazard "
            "ratio H_eff; confirmed first events; and the design effect."
        ),
        methods=(
            f"{'; '.join(METHODS[name].label for name in plan.analyses)}. Tests are two-sided at "
            f"{scenario.design.alpha:g}, with Efron ties. A failed fit counts as not rejecting."
        ),
        performance_measures=(
            "Power and error rates; H_eff as exp(mean coefficient); the design effect as the "
            "estimate's variance over its mean model-based variance. Each has its Monte Carlo "
            f"standard error (MCSE). {agreement.RULE}"
        ),
    )
