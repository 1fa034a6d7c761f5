"""Simulate a monitored trial, and report when and why it stops."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.trial import Trial
from ....simulator.fits.catalogue import Method
from ....simulator.looks import LooksTask
from ....simulator.monte_carlo import with_errors
from ... import defaults
from ...answers.comparison.outlook import Outlook
from ...answers.rules.boundaries import Boundaries, plan_boundaries, planned_looks, timeline_of
from ...answers.rules.deciding_test import (
    Analyses,
    deciding_test,
    liberal_test_warning,
    method_notices,
)
from ...answers.rules.plan import failure_notices, failures_by_outcome
from ...answers.rules.served import require_served
from ...answers.rules.stopping import Stopping, large_sample_stopping, simulated_stopping
from ...answers.words.advice import advice_on_known_inputs
from ...answers.words.description import data_generation, trials_simulated
from ...answers.words.looks import looks_in_words
from ...answers.words.summary import first_page
from ...answers.words.wording import level_in_words
from ...inputs.arguments import SOME_REPS, checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...inputs.scenario.looks import Looks
from ...output.findings import by_role
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from . import presentation, wording

_MODELS = ("large_sample", "simulated")
_QUESTION = "With interim looks that can stop it early, can the trial give a clear answer?"
_CUT_BACK = "Each was cut back to the month of each look."
Truths = dict[str, tuple[Trial, pd.DataFrame]]


@checked(reps=SOME_REPS)
def looks(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    analyses: Analyses | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Simulate `reps` trials that are monitored as the scenario's [looks] table says.

    As many again are run with no effect, with and without the bias, for the error rates. The first
    of `analyses` is the test at every look.
    """
    scenario = load_scenario(scenario)
    require_served("looks", scenario.design)
    test = deciding_test(scenario.design, analyses)
    scenario = scenario.decided_by(test)
    design, (schedule, notices) = scenario.design, planned_looks(scenario)
    trial = scenario.to_trial()
    plans = {
        name: plan_boundaries(trial, schedule, name, test.view, test.formula)
        for name in design.outcomes
    }
    notices = (*scenario.notices, *notices, *method_notices(design, [test], len(analyses or ())))
    with open_run(
        "looks", scenario=scenario.to_toml(), settings={"test": test.identity}, reps=reps, **options
    ) as run:
        truths = _simulate(run, trial, schedule, test, reps)
        return run.finish(_result(scenario, schedule, plans, truths, test, notices))


def _simulate(run: Run, trial: Trial, schedule: Looks, test: Method, reps: int) -> Truths:
    def simulated(label: str, version: Trial) -> tuple[Trial, pd.DataFrame]:
        task = LooksTask(version, test, tuple(schedule.months or ()), tuple(schedule.events or ()))
        return version, run.simulate(label, task, reps)

    given = simulated("as_given", trial)
    no_effect = simulated("no_effect", trial.under_null()) if trial.has_effect else given
    clean = trial.under_null().without_bias()
    null = simulated("no_effect_or_bias", clean) if trial.has_bias else no_effect
    return {"as_given": given, "no_effect": no_effect, "no_effect_or_bias": null}


def _result(
    scenario: Scenario,
    schedule: Looks,
    plans: dict[str, Boundaries],
    truths: Truths,
    test: Method,
    notices: tuple[str, ...],
) -> Result:
    (trial, given), design = truths["as_given"], scenario.design
    courses = [_Course(name, m, plans[name], schedule, truths) for name in plans for m in _MODELS]
    rows = pd.DataFrame(row for course in courses for row in course.by_look())
    overall = pd.DataFrame(course.overall() for course in courses)
    simulated = {course.outcome: course for course in courses if course.model == "simulated"}
    stops = {name: course.stopping("as_given") for name, course in simulated.items()}
    rates = {n: (stops[n].rates, c.unbound("no_effect").rates) for n, c in simulated.items()}
    errors = {name: c.unbound("no_effect_or_bias").rates.power for name, c in simulated.items()}
    outlook = Outlook(scenario, test, rates, monitored=True)
    warning = liberal_test_warning(design, test, max(errors.values()))
    failures = failures_by_outcome(design, list({id(t): t for _, t in truths.values()}.values()))
    plan = looks_in_words(design, schedule)
    error = "" if warning else wording.error_finding(design, errors)
    stopping = dict(zip(stops, wording.stopping_findings(design, stops), strict=True))
    answer = advice_on_known_inputs(outlook), stopping.pop(outlook.preference.choice or "", "")
    said = by_role(answer, alarm=warning, detail=(*stopping.values(), error, plan))
    return Result(
        study="looks",
        title=f"Interim looks for {scenario.name}",
        said=said,
        summary=first_page(outlook, said, question=_QUESTION, rests_on=[plan]),
        notices=(
            *notices,
            *wording.basis_notices(plans, why_no_design_effect(trial)),
            *_missed_looks(given),
            *failure_notices(design, failures),
        ),
        tables={
            "boundaries": presentation.boundaries_table(design, plans),
            "rows": presentation.stops_table(outlook, rows),
            "overall": presentation.overall_table(outlook, overall),
        },
        charts={
            "stopping": presentation.stopping_chart(design, rows),
            "boundaries": presentation.boundaries_chart(design, plans),
        },
        details={
            "test": test.name,
            "looks": schedule.model_dump(),
            "preferred_definition": outlook.preference.choice,
            "type_I_error_kept": not warning,
            "failed_fits": failures,
        },
        methods=_methods(scenario, test, len(given)),
        replicates=given,
    )


@dataclass(frozen=True, slots=True)
class _Course:
    """What one model says of one outcome's monitoring."""

    outcome: str
    model: str
    plan: Boundaries
    schedule: Looks
    truths: Truths

    def by_look(self) -> Iterator[dict[str, object]]:
        for truth, (trial, _) in self.truths.items():
            months = timeline_of(trial, self.schedule, self.outcome, self.plan.view, None).month
            for index, chances in enumerate(self.stopping(truth).by_look):
                yield {
                    "definition": self.outcome,
                    "model": self.model,
                    "truth": truth,
                    "look": index + 1,
                    "month": months[index],
                } | with_errors(chances)

    def overall(self) -> dict[str, object]:
        given, no_effect = self.stopping("as_given"), self.stopping("no_effect")
        measures = given.overall | {
            "duration": given.duration,
            "duration_at_H1": no_effect.duration,
            "rejection_at_H1": self.unbound("no_effect").rates.power,
            "rejection_at_H1_obeying_futility": no_effect.overall["power"],
            "type_I_error": self.unbound("no_effect_or_bias").rates.power,
        }
        return {"definition": self.outcome, "model": self.model} | with_errors(measures)

    def unbound(self, truth: str) -> Stopping:
        """A board may overrule a futility stop, so the error rates cannot count on one."""
        return self.stopping(truth, self.plan.ignoring_futility())

    def stopping(self, truth: str, plan: Boundaries | None = None) -> Stopping:
        (trial, replicates), plan = self.truths[truth], plan or self.plan
        if self.model == "simulated":
            return simulated_stopping(replicates, self.outcome, plan, trial.design.hypothesis)
        timeline = timeline_of(trial, self.schedule, self.outcome, plan.view, plan.formula)
        return large_sample_stopping(timeline, plan)


def _missed_looks(replicates: pd.DataFrame) -> Iterator[str]:
    for look, missed in enumerate(replicates.filter(regex="^month_").isna().sum(), start=1):
        if missed:
            yield (
                f"{missed:,} of {len(replicates):,} trials closed before look {look}. They did not "
                "hold it, and kept the planned final boundary. The large-sample values ignore this."
            )


def _methods(scenario: Scenario, test: Method, reps: int) -> Methods:
    ordinary = scenario.design.bias is None
    how = f" as described, and under the null{'' if ordinary else ' with and without the bias'}"
    errors = "the type I error," if ordinary else "the rates under both nulls,"
    return Methods(
        aims="To find when and why a monitored trial stops, and to check its type I error.",
        data_generation=data_generation(scenario, trials_simulated(reps, how), _CUT_BACK),
        estimands="The chance of each reason to stop at each look, and the trial's duration.",
        methods=(
            f"{test.label} at each look, {level_in_words(scenario.design.hypothesis)}. The "
            "boundaries are fixed in advance, from the large-sample information divided by the "
            "design effect at each look, under the null"
            f"{'' if ordinary else ' with no bias'}. A failed fit stops nothing."
        ),
        performance_measures=(
            f"Power; {errors} with futility stops ignored; and the mean duration. Each "
            "has its Monte Carlo standard error (MCSE)."
        ),
    )
