"""Simulate the trial as planned and under the null, and judge the figures."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Unpack

import pandas as pd

from ....analytic.trial import Design, Trial
from ....simulator.audit import Audit, audit
from ....simulator.fits.catalogue import DEBIASED
from ....simulator.replicate import Engine
from ....simulator.with_and_without_bias import WithAndWithoutBias
from ... import defaults
from ...answers.arms.outlook import against_control, outlook_of
from ...answers.arms.planned import remarks_on
from ...answers.charts.schedule import schedule_charts
from ...answers.comparison.gaps import formula_gaps
from ...answers.comparison.names import key_of, naming, rates_key
from ...answers.comparison.presentation import (
    label_of,
    outcomes_chart,
    outcomes_table,
    steps_tables,
)
from ...answers.comparison.table import comparison_table
from ...answers.rules.agreement import RULE, misses, verdict
from ...answers.rules.deciding_test import Analyses, method_notices
from ...answers.rules.plan import Plan, failure_notices, failures_by_method, plan_analyses
from ...answers.words.advice import advice_on_known_inputs, for_a_protocol, paper_choice
from ...answers.words.assumptions import paper_details, paper_note, scenario_notices
from ...answers.words.description import data_generation, trials_simulated
from ...answers.words.summary import first_page
from ...answers.words.wording import level_in_words, listed, paragraph, ratio_name
from ...inputs.arguments import SOME_REPS, checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.findings import by_role
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from .analyses import analyses_rows, judge_test
from .debiased import debiased_finding, null_with_category_3, with_debiased, with_kept_rates
from .inputs import inputs_rows
from .tables import analyses_shown, comparison_shown, headline_shown, inputs_shown

_MOST_NULL_REPS = 20_000


@checked(reps=SOME_REPS)
def validate(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    analyses: Analyses | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    engine: Engine = "numba",
    **options: Unpack[RunOptions],
) -> Result:
    """Simulate `reps` trials and compare them with the paper and the large-sample values.

    `details["passed"]` says whether the simulator agreed with the large-sample values, and gave
    back the inputs. Up to 20,000 more trials are run under the null, with and without the bias.
    The first of `analyses` is the deciding test. Where a type of category 3 has a hazard ratio of
    its own, a further null keeps it.
    """
    scenario = load_scenario(scenario)
    plan = plan_validation(scenario, analyses, frailty_every, engine)
    scenario = scenario.decided_by(plan.test)
    with open_run(
        "validate", scenario=scenario.to_toml(), settings=plan.settings, reps=reps, **options
    ) as run:
        return run.finish(run_validation(run, scenario, plan, reps))


def plan_validation(
    scenario: Scenario,
    analyses: Analyses | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    engine: Engine = "numba",
) -> Plan:
    plan = plan_analyses(scenario.design, analyses, frailty_every, engine)
    return with_debiased(plan, scenario) if analyses is None else plan


def run_validation(run: Run, scenario: Scenario, plan: Plan, reps: int) -> Result:
    trial, design = scenario.to_trial(), scenario.design
    audited = run.meanwhile(lambda: audit(against_control(scenario, 1).to_trial(), run.seed, reps))
    given, biased_null, null = _simulate(run, trial, plan, reps)
    outlook = outlook_of(scenario, plan.test).seen_in(given, biased_null)
    rows = comparison_table(outlook, given, plan.analyses)
    analyses = analyses_rows(outlook, plan, given, biased_null, null)
    kept = None
    if partial_null := null_with_category_3(scenario):
        kept = run.simulate("partial_null", plan.task(partial_null), len(null))
        analyses = with_kept_rates(outlook, plan, analyses, kept)
    recommended, warning, test_finding = judge_test(outlook, plan, analyses)
    refitted = audited()
    inputs = inputs_rows(scenario, run.seed)
    faults = list(_faults(design, rows, inputs, refitted))
    check = verdict(rows, faults)
    if not faults:
        check = paragraph(check, _inputs_in_words(inputs), _audit_in_words(refitted))
    failures = failures_by_method(design, given, plan.fitted)
    remarks = remarks_on(outlook)
    said = by_role(
        advice_on_known_inputs(outlook),
        alarm=(check if faults else "", warning),
        caution=remarks.caution,
        check="" if faults else check,
        detail=(
            test_finding,
            remarks.detail,
            debiased_finding(outlook, given, biased_null, kept)
            if DEBIASED in plan.analyses
            else "",
            paper_choice(outlook),
            *formula_gaps(outlook, rows, "simulated"),
        ),
    )
    compares = design.bias is not None or design.schedule.has_several_arms
    return Result(
        study="validate",
        title=f"Validation of {scenario.name}",
        said=said,
        summary=first_page(outlook, said),
        notices=(
            *scenario_notices(scenario),
            *failure_notices(design, failures),
            *method_notices(design, plan.analyses),
        ),
        tables={
            "rows": replace(
                comparison_shown(design, rows, paper_note(scenario)),
                brief=headline_shown(outlook, rows),
            ),
            **steps_tables(scenario),
            rates_key(design): replace(outcomes_table(outlook), in_terminal=compares),
            "analyses": analyses_shown(design, analyses, plan),
            **remarks.tables,
            "inputs": inputs_shown(inputs),
        },
        charts={rates_key(design): outcomes_chart(outlook), **schedule_charts(design)},
        details={
            "passed": not faults,
            "test": plan.test.name,
            "preferred_definition": outlook.preference.choice,
            "protocol_paragraph": None if faults or warning else for_a_protocol(outlook, run.seed),
            "recommended_analysis": recommended and recommended.name,
            **paper_details(scenario),
            "failed_fits": failures,
            "lifelines_audit": asdict(refitted),
        },
        methods=_methods(scenario, plan, reps, len(null)),
        replicates=given,
    )


def _simulate(run: Run, trial: Trial, plan: Plan, reps: int) -> tuple[pd.DataFrame, ...]:
    """The trial as given, under the null, and under the null with no bias."""
    given = run.simulate("as_given", plan.task(trial), reps)
    reps, null = min(reps, _MOST_NULL_REPS), trial.under_null()
    if not trial.has_bias:
        table = run.simulate("no_effect", plan.task(null), reps) if trial.has_effect else given
        return given, table, table
    if not trial.has_effect:
        unbiased = plan.task(null.without_bias())
        return given, given, run.simulate("no_effect_or_bias", unbiased, reps)
    pair = WithAndWithoutBias(
        plan.task(null), _moved_by_bias(plan, trial).task(null.without_bias())
    )
    both, columns = run.simulate("no_effect", pair, reps), pair.unbiased_columns
    biased = both.drop(columns=list(columns))
    return given, biased, biased.assign(**{own: both[here] for here, own in columns.items()})


def _moved_by_bias(plan: Plan, trial: Trial) -> Plan:
    """A debiased fit is the same without the bias, unless that moves its weight or the close."""
    if trial.rates.conversion[0].any() or trial.design.close_at_events:
        return plan
    return replace(plan, analyses=tuple(method for method in plan.analyses if method != DEBIASED))


def _faults(
    design: Design, rows: pd.DataFrame, inputs: pd.DataFrame, refitted: Audit
) -> Iterator[str]:
    if keys := list(inputs["key"][misses(inputs)]):
        yield f"the simulated control arm does not give back {listed(keys)} as quoted"
    missed = rows[misses(rows)].to_dict("records")
    labels = (
        label_of(row["quantity"], design) + naming(design, row[key_of(design)]) for row in missed
    )
    if names := ", ".join(labels):
        yield f"the simulator misses its large-sample value for {names}"
    if not refitted.passed:
        how = ", in which of them succeed" if refitted.differing_statuses else ""
        yield f"our fits differ from those of lifelines{how}"


def _inputs_in_words(inputs: pd.DataFrame) -> str:
    return "It gives back the inputs as quoted." if inputs["agrees"].notna().any() else ""


def _audit_in_words(refitted: Audit) -> str:
    if not refitted.fits:
        return "No fit succeeded, so lifelines had nothing to check."
    return (
        f"lifelines refitted {refitted.replicates} of the replicates, to within "
        f"{refitted.largest_difference:.1e} of our fits."
    )


def _methods(scenario: Scenario, plan: Plan, reps: int, null_reps: int) -> Methods:
    ratio = ratio_name(scenario.design)
    rates = (
        "the rate ratio of all events; " if any(method.of_rates for method in plan.analyses) else ""
    )
    bias = "B, P and k, from self-reported events pooled over replicates; "
    how = f" as described, and {null_reps:,} for the type I error"
    return Methods(
        aims=(
            "To check the simulator against the model's large-sample values, and then the "
            "published formulas against the simulator."
        ),
        data_generation=data_generation(scenario, trials_simulated(reps, how)),
        estimands=(
            f"{bias if scenario.design.has_paper_pair else 'The power; '}the marginal {ratio}; "
            f"first events; {rates}and the design effect."
        ),
        methods=(
            f"{'; '.join(method.label for method in plan.analyses)}. The deciding test is "
            f"{plan.test.phrase}. Tests are {level_in_words(scenario.design.hypothesis)}, with "
            "Efron ties. A failed fit counts as not rejecting."
        ),
        performance_measures=(
            f"Power and error rates; the {ratio} as exp(mean coefficient); the design effect as "
            "the estimate's variance over its mean model-based variance. Each has its Monte Carlo "
            f"standard error (MCSE). {RULE}"
        ),
    )
