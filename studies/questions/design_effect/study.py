"""Simulate the trial, and set its design effect beside each way of estimating one."""

from dataclasses import asdict
from typing import Unpack

import pandas as pd

from ....analytic.clustering import IccKind
from ....analytic.large_sample.values import expected_close
from ....analytic.trial import Trial
from ....simulator.replicate import TrialTask
from ... import defaults
from ...answers.description import data_generation
from ...answers.plan import failure_notices, failures_by_method
from ...answers.summary import brief_page
from ...answers.verdict import has_passed, verdict
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...running import Run, RunOptions, open_run
from . import findings, tables
from .charts import growth_chart, scatter_chart
from .expected import backwards_table, growth_table, implied_table
from .measured import methods_table, methods_to_fit, scatter_table
from .request import Request, check_request

_USUAL = Request()


@checked()
def design_effect(
    scenario: ScenarioLike = "stride",
    *,
    reps: int = defaults.REPS,
    month: float | None = None,
    seen_v: float | None = None,
    icc: float | None = None,
    icc_kind: IccKind | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    **options: Unpack[RunOptions],
) -> Result:
    """Measure the design effect on `reps` trials, at the close and at any interim `month`.

    Given a V (`seen_v`) or an `icc` of a stated kind, as seen at `month` or else at the close, it
    also finds the frailty variance behind that figure. With `reps=0` nothing is simulated.
    """
    scenario = load_scenario(scenario)
    request = Request(month, seen_v, icc, icc_kind, frailty_every)
    check_request(scenario, request)
    if request.runs_backwards:  # a figure that no variance gives must not claim the folder
        backwards_table(scenario.to_trial(), request)
    with open_run(
        "design-effect", scenario=scenario.to_toml(), settings=asdict(request), reps=reps, **options
    ) as run:
        return run.finish(run_design_effect(run, scenario, reps, request))


def run_design_effect(run: Run, scenario: Scenario, reps: int, request: Request = _USUAL) -> Result:
    trial, design = scenario.to_trial(), scenario.design
    close = expected_close(trial)
    look = request.month if request.month is not None and request.month < close else None
    months = [None] if look is None else [look, None]
    replicates = [_simulate(run, trial, month, request.frailty_every, reps) for month in months]
    rows = [methods_table(trial, *pair) for pair in zip(months, replicates, strict=True)]
    every_row = pd.concat(rows, ignore_index=True)
    scatter = scatter_table(trial, {m or close: r for m, r in zip(months, replicates, strict=True)})
    implied, growth = implied_table(trial, [look or close / 2, None]), growth_table(trial)

    lead, shown = [], {}
    if request.runs_backwards:
        backwards = backwards_table(trial, request)
        lead.append(findings.backwards_finding(scenario, backwards, request))
        shown["backwards"] = tables.backwards_shown(design, backwards, request)
    shown["rows"] = tables.methods_shown(design, rows[-1], "the close", _note(trial, request, reps))
    if look is not None:
        shown["interim"] = tables.methods_shown(design, rows[0], f"month {look:g}")
    if len(scatter):
        shown["scatter"] = tables.scatter_shown(design, scatter)
    shown["implied"] = tables.implied_shown(design, implied)
    shown["growth"] = tables.growth_shown(design, growth)
    charts = {"growth": growth_chart(design, growth, every_row)}
    if histogram := scatter_chart(design, replicates[0], rows[0]):
        charts["scatter"] = histogram

    failures = [failures_by_method(design, table, methods_to_fit(trial)) for table in replicates]
    notices = [*scenario.notices, *_design_notices(scenario, request, close)]
    for month, failed in zip(months, failures, strict=True):
        when = "" if month is None else f"At month {month:g}: "
        notices += (when + notice for notice in failure_notices(design, failed))
    if failed_check := not has_passed(every_row):
        fault = "the empirical design effect misses its large-sample value"
        lead.insert(0, verdict(every_row, [fault]))
    lead.append(findings.main_finding(trial, rows[-1]))
    question = "How much precision does the trial lose by randomising whole clusters?"
    return Result(
        study="design-effect",
        title=f"Design effect of {scenario.name}",
        findings=(
            *lead,
            *findings.scatter_finding(design, scatter),
            *findings.growth_finding(design, implied),
            *findings.formulas_finding(rows[-1]),
        ),
        summary=brief_page(scenario, question, lead, failed=failed_check),
        notices=tuple(notices),
        tables=shown,
        charts=charts,
        details={
            "failed_fits": failures[-1],
            "failed_fits_interim": None if look is None else failures[0],
        },
        methods=_methods(scenario, reps),
        replicates=replicates[-1] if reps else None,
    )


def _simulate(
    run: Run, trial: Trial, month: float | None, frailty_every: int, reps: int
) -> pd.DataFrame:
    """Every month is on one stream, so a look and the close see the same trials."""
    task = TrialTask(trial, methods_to_fit(trial), frailty_every, month=month)
    return run.simulate("At the close" if month is None else f"At month {month:g}", task, reps)


def _note(trial: Trial, request: Request, reps: int) -> str:
    clusters = trial.design.clusters
    cv = clusters.sizes.std() / clusters.sizes.mean()
    note = f"The mean cluster size m is {clusters.sizes.mean():.1f}, with a CV of {cv:.2f}."
    if reps and clusters.clustered and request.frailty_every > 1:
        note += (
            f" V comes from 1 replicate in {request.frailty_every}; --frailty-every 1 uses them "
            "all."
        )
    return note


def _design_notices(scenario: Scenario, request: Request, close: float) -> list[str]:
    clusters = scenario.design.clusters
    notices = {
        "This scenario has no [clusters], so each person is a cluster, the true design effect is "
        "1, and no frailty model is fitted.": not clusters.clustered,
        "Every figure is for the unadjusted Cox model. Only the empirical one gives credit for "
        "strata or covariates that are balanced between the arms; the others overstate the "
        "design effect then.": bool(scenario.settings.strata or clusters.covariate_names),
        "Only the empirical and large-sample figures give credit for the matched pairs. The others "
        "overstate the design effect.": clusters.pair_share > 0,
        f"The trial is expected to reach trial.close_at_events by month {close:.3g}, so --month "
        "is taken as the close.": (request.month or 0) > close,
    }
    return [notice for notice, applies in notices.items() if applies]


def _methods(scenario: Scenario, reps: int) -> Methods:
    of_paper = ", as in Greene et al." * scenario.design.has_paper_pair
    return Methods(
        aims="To measure the design effect, and to compare the ways of estimating it.",
        data_generation=f"{data_generation(scenario)} {reps:,} trials were simulated.",
        estimands=(
            "The design effect: the variance of the unadjusted Cox estimate of the log hazard "
            "ratio, over the variance that the Cox model reports for it."
        ),
        methods=(
            "The large-sample value; the cluster-robust and the lognormal frailty model's variance "
            f"over Cox's (the latter is V{of_paper}); and the formulas of Xie and "
            "Waksman, Gangnon and Kosorok, and Eldridge et al., given the ICCs that the model "
            "implies. Fits use first events and Efron ties. Failed fits are left out."
        ),
        performance_measures=(
            "The empirical design effect, as the estimate's variance across trials over its mean "
            "model-based variance; and the mean and quantiles of each ratio. Each has its Monte "
            "Carlo standard error (MCSE)."
        ),
    )
