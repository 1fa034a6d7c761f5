"""Simulate a monitored trial, and report when and why it stops."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.trial import DEFINITIONS, Definition, Trial
from ....simulator.fits.catalogue import METHODS
from ....simulator.looks import LooksTask
from ... import defaults
from ...answers.by_name.analyses import with_errors
from ...answers.by_name.definitions import definition_advice, directions_of
from ...answers.by_name.single_test import choose_test, count_failures, failed_test_notices
from ...answers.description import data_generation
from ...inputs.arguments import SOME_REPS, checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...inputs.scenario.looks import Looks
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from . import presentation, wording
from .plan import Boundaries, outlook_of, plan_boundaries, planned_looks
from .stopping import Stopping, large_sample_stopping, simulated_stopping

_MODELS = ("large_sample", "simulated")
Truths = dict[str, tuple[Trial, pd.DataFrame]]


@checked(reps=SOME_REPS)
def looks(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    analyses: Sequence[str] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Simulate `reps` trials that are monitored as the scenario's [looks] table says.

    As many again are run with no effect, with and without the bias, for the error rates. The first
    of `analyses` is the test at every look.
    """
    scenario = load_scenario(scenario)
    test, notices = choose_test(scenario.design, analyses)
    schedule, schedule_notices = planned_looks(scenario)
    plans = {d: plan_boundaries(scenario.to_trial(), schedule, d) for d in DEFINITIONS}
    with open_run(
        "looks", scenario=scenario.to_toml(), settings={"test": test}, reps=reps, **options
    ) as run:
        truths = _simulate(run, scenario.to_trial(), schedule, test, reps)
        notices = (*scenario.notices, *schedule_notices, *notices)
        return run.finish(_result(scenario, schedule, plans, truths, test, notices))


def _simulate(run: Run, trial: Trial, schedule: Looks, test: str, reps: int) -> Truths:
    def simulated(label: str, version: Trial) -> tuple[Trial, pd.DataFrame]:
        task = LooksTask(version, test, tuple(schedule.months or ()), tuple(schedule.events or ()))
        return version, run.simulate(label, task, reps)

    given = simulated("The trial", trial)
    no_effect = simulated("With no effect", trial.without_effect()) if trial.has_effect else given
    clean = trial.without_effect().without_bias()
    null = simulated("With no effect or bias", clean) if trial.has_bias else no_effect
    return {"as_given": given, "no_effect": no_effect, "no_effect_or_bias": null}


def _result(
    scenario: Scenario,
    schedule: Looks,
    plans: dict[Definition, Boundaries],
    truths: Truths,
    test: str,
    notices: tuple[str, ...],
) -> Result:
    trial, given = truths["as_given"]
    courses = [_Course(d, m, plans[d], schedule, truths) for d in DEFINITIONS for m in _MODELS]
    rows = pd.DataFrame(row for course in courses for row in course.by_look())
    overall = pd.DataFrame(course.overall() for course in courses)
    directions = directions_of(trial)
    preferred, advice = definition_advice(overall, directions)
    distinct = list({id(table): table for _, table in truths.values()}.values())
    failures = count_failures(distinct)
    simulated = overall[overall["model"] == "simulated"].set_index("definition")
    keeps_alpha, error_finding = wording.error_finding(simulated, trial.design.alpha, len(given))
    stops = tuple(wording.stopping_findings(simulated, preferred, directions.aim))
    return Result(
        study="looks",
        title=f"Interim looks for {scenario.name}",
        findings=(
            *((*stops, error_finding) if keeps_alpha else (error_finding, *stops)),
            advice,
            wording.plan_finding(schedule),
        ),
        notices=(
            *notices,
            *wording.basis_notices(plans, why_no_design_effect(trial)),
            *_missed_looks(given),
            *failed_test_notices(failures),
        ),
        tables={
            "boundaries": presentation.boundaries_table(plans),
            "rows": presentation.stops_table(rows),
            "overall": presentation.overall_table(overall, directions.aim, METHODS[test].label),
        },
        charts={
            "stopping": presentation.stopping_chart(rows),
            "boundaries": presentation.boundaries_chart(plans),
        },
        details={
            "test": test,
            "looks": schedule.model_dump(),
            "preferred_definition": preferred,
            "type_I_error_kept": keeps_alpha,
            "failed_fits": failures,
        },
        methods=_methods(scenario, schedule, test, len(given)),
        replicates=given,
    )


@dataclass(frozen=True, slots=True)
class _Course:
    """What one model says of one definition's monitoring."""

    definition: Definition
    model: str
    plan: Boundaries
    schedule: Looks
    truths: Truths

    def by_look(self) -> Iterator[dict[str, object]]:
        for truth, (trial, _) in self.truths.items():
            months = outlook_of(trial, self.schedule, self.definition).month
            for index, chances in enumerate(self._stopping(truth, self.plan).by_look):
                yield {
                    "definition": self.definition,
                    "model": self.model,
                    "truth": truth,
                    "look": index + 1,
                    "month": months[index],
                } | with_errors(chances)

    def overall(self) -> dict[str, object]:
        given, no_effect = (self._stopping(t, self.plan) for t in ("as_given", "no_effect"))
        # A board may overrule a futility stop, so the error rates cannot count on one.
        biased, null = (
            self._stopping(truth, self.plan.ignoring_futility()).overall["power"]
            for truth in ("no_effect", "no_effect_or_bias")
        )
        measures = given.overall | {
            "duration": given.duration,
            "duration_at_H1": no_effect.duration,
            "rejection_at_H1": biased,
            "rejection_at_H1_obeying_futility": no_effect.overall["power"],
            "type_I_error": null,
        }
        return {"definition": self.definition, "model": self.model} | with_errors(measures)

    def _stopping(self, truth: str, plan: Boundaries) -> Stopping:
        trial, replicates = self.truths[truth]
        if self.model == "simulated":
            return simulated_stopping(replicates, self.definition, plan)
        return large_sample_stopping(outlook_of(trial, self.schedule, self.definition), plan)


def _missed_looks(replicates: pd.DataFrame) -> Iterator[str]:
    for look, missed in enumerate(replicates.filter(like="month_").isna().sum(), start=1):
        if missed:
            yield (
                f"{missed:,} of {len(replicates):,} trials closed before look {look}. They did not "
                "hold it, and kept the planned final boundary. The large-sample values ignore this."
            )


def _methods(scenario: Scenario, schedule: Looks, test: str, reps: int) -> Methods:
    return Methods(
        aims="To find when and why a monitored trial stops, and to check its type I error.",
        data_generation=(
            f"{data_generation(scenario)} {reps:,} trials were simulated as described, with no "
            "effect, and with neither effect nor bias. Each was cut back to the month of each look."
        ),
        estimands="The chance of each reason to stop at each look, and the trial's duration.",
        methods=(
            f"{METHODS[test].label} at each look. {wording.plan_finding(schedule)} The "
            "boundaries are fixed in advance, from the large-sample information divided by the "
            "design effect at each look, with no effect or bias. A failed fit stops nothing."
        ),
        performance_measures=(
            "Power; the rejection rate with no effect and the type I error, both with futility "
            "stops ignored; and the mean duration. Each has its Monte Carlo standard error (MCSE)."
        ),
    )
