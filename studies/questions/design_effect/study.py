"""Simulate the trial, and set its design effect beside each way of estimating one."""

from typing import Unpack

import pandas as pd

from ....analytic.clustering import IccKind
from ....analytic.large_sample.values import expected_close
from ....analytic.trial import Trial
from ....simulator.replicate import TrialTask
from ... import defaults
from ...answers.arms.outlook import against_control
from ...answers.rules.agreement import has_passed, verdict
from ...answers.rules.plan import failure_notices, failures_by_method
from ...answers.words.description import data_generation, trials_simulated
from ...answers.words.summary import brief_page
from ...errors import InputError
from ...inputs.arguments import checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.findings import by_role
from ...output.result import Methods, Result, Table
from ...output.spans import moment
from ...running import Run, RunOptions, open_run
from . import findings, tables
from .arms import joined
from .backwards import figure_seen, work_back
from .charts import growth_chart, scatter_chart
from .measured import implied_table, methods_table, methods_to_fit, scatter_table
from .periods import run_in_periods

_CURVE_POINTS = 20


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
    given = {"--month": month, "--seen-v": seen_v, "--icc": icc}
    for option in (name for name in given if given[name] is not None):
        if not scenario.design.schedule.is_parallel:
            raise InputError(f"{option} does not take a trial in periods. Leave it out.")
    if month is not None:
        scenario.check_month(month)
    seen = figure_seen(seen_v, icc, icc_kind, month)
    pairs = {
        arm: against_control(scenario, number)
        for number, arm in enumerate(scenario.settings.arms, 1)
    }
    # Here, since a refusal must not claim the folder.
    backwards = [work_back(each, seen) if seen else None for each in pairs.values() or [scenario]]
    settings = {"month": month, "seen_v": seen_v, "icc": icc, "icc_kind": icc_kind}
    settings["frailty_every"] = frailty_every
    with open_run(
        "design-effect", scenario=scenario.to_toml(), settings=settings, reps=reps, **options
    ) as run:
        asked = reps, month, frailty_every
        if not pairs:
            return run.finish(run_design_effect(run, scenario, *asked, backwards[0]))
        parts = {
            arm: run_design_effect(run.part(arm), pair, *asked, back)
            for (arm, pair), back in zip(pairs.items(), backwards, strict=True)
        }
        return run.finish(joined(scenario, parts))


def run_design_effect(
    run: Run,
    scenario: Scenario,
    reps: int,
    month: float | None = None,
    frailty_every: int = defaults.FRAILTY_EVERY,
    backwards: tuple[str, Table] | None = None,
) -> Result:
    if not scenario.design.schedule.is_parallel:
        return run_in_periods(run, scenario, reps)
    trial, design = scenario.to_trial(), scenario.design
    close, methods = expected_close(trial), methods_to_fit(trial)
    look = month if month is not None and month < close else None
    notices = [*scenario.notices, *_design_notices(scenario, month, close)]
    replicates, rows, failures = {}, [], []
    for cut in dict.fromkeys((look, None)):  # on one stream, so both see the same trials
        fits = run.simulate(("cut", cut), TrialTask(trial, methods, frailty_every, month=cut), reps)
        replicates[cut or close] = fits
        rows.append(methods_table(trial, cut, fits))
        failures.append(failures_by_method(design, fits, methods))
        notices += (
            (f"At {moment(cut)}: " if cut else "") + n
            for n in failure_notices(design, failures[-1])
        )
    every_row, scatter = pd.concat(rows, ignore_index=True), scatter_table(trial, replicates)
    implied = implied_table(trial, [look or close / 2, None])
    months = [close * step / _CURVE_POINTS for step in range(1, _CURVE_POINTS + 1)]
    growth = implied_table(trial, months).drop(columns=["frailty_variance", "kendall_tau"])

    lead, shown = (backwards[0], {"backwards": backwards[1]}) if backwards else ("", {})
    note = _note(trial, frailty_every, reps)
    shown["rows"] = tables.methods_shown(design, rows[-1], "the close", note)
    if look is not None:
        shown["interim"] = tables.methods_shown(design, rows[0], moment(look))
    if len(scatter):
        shown["scatter"] = tables.scatter_shown(design, scatter)
    shown["implied"] = tables.implied_shown(design, implied)
    shown["growth"] = tables.growth_shown(design, growth)
    charts = {"growth": growth_chart(design, growth, every_row)}
    if histogram := scatter_chart(design, replicates[look or close], rows[0]):
        charts["scatter"] = histogram

    fault = "the empirical design effect misses its large-sample value"
    given = f"With a frailty variance of {float(trial.rates.frailty_variance):.3g}"
    main = findings.main_finding(design, rows[-1], given, f"{design.clusters.people:,}")
    said = by_role(
        lead or main,
        alarm="" if has_passed(every_row) else verdict(every_row, [fault]),
        detail=(
            lead and main,
            *findings.scatter_finding(design, scatter),
            *findings.growth_finding(design, implied),
            *findings.formulas_finding(rows[-1]),
        ),
    )
    question = "How much precision does the trial lose by randomising whole clusters?"
    return Result(
        study="design-effect",
        title=f"Design effect of {scenario.name}",
        said=said,
        summary=brief_page(scenario, question, said),
        notices=tuple(notices),
        tables=shown,
        charts=charts,
        details={
            "failed_fits": failures[-1],
            "failed_fits_interim": None if look is None else failures[0],
        },
        methods=_methods(scenario, reps),
        replicates=replicates[close] if reps else None,
    )


def _note(trial: Trial, frailty_every: int, reps: int) -> str:
    clusters = trial.design.clusters
    cv = clusters.sizes.std() / clusters.sizes.mean()
    note = f"The mean cluster size m is {clusters.sizes.mean():.1f}, with a CV of {cv:.2f}."
    if reps and clusters.clustered and frailty_every > 1:
        note += f" V comes from 1 replicate in {frailty_every}; --frailty-every 1 uses them all."
    return note


def _design_notices(scenario: Scenario, month: float | None, close: float) -> list[str]:
    clusters = scenario.design.clusters
    closing = moment(close, scenario.design.duration)
    notices = {
        "This scenario has no clusters, so each person is a cluster, the true design effect is "
        "1, and no frailty model is fitted.": not clusters.clustered,
        "Every figure is for the unadjusted Cox model. Only the empirical one gives credit for "
        "strata or covariates that are balanced between the arms; the others overstate the "
        "design effect then.": bool(scenario.settings.strata or clusters.covariate_names),
        "Only the empirical and large-sample figures give credit for the matched pairs. The others "
        "overstate the design effect.": bool(scenario.estimates.pair_share),
        f"The trial is expected to reach trial.close_at_events by {closing}, so --month is taken "
        "as the close.": (month or 0) > close,
    }
    return [notice for notice, applies in notices.items() if applies]


def _methods(scenario: Scenario, reps: int) -> Methods:
    of_paper = ", as in Greene et al." if scenario.design.has_paper_pair else ""
    return Methods(
        aims="To measure the design effect, and to compare the ways of estimating it.",
        data_generation=data_generation(scenario, trials_simulated(reps)),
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
