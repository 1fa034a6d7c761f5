"""`coverage`: simulate snapshots, and count how often each kind of interval holds the truth."""

from collections.abc import Iterator
from itertools import product
from math import isnan
from typing import Unpack

import pandas as pd

from ....analytic.large_sample.values import bias_limits, why_no_design_effect
from ....analytic.models import large_sample_forecasts
from ....analytic.trial import Trial
from ....analytic.uncertainty.propagation import Key
from ....simulator.monte_carlo import mean, proportion, with_errors
from ... import defaults
from ...answers.rules.served import require_served
from ...answers.words.assumptions import broken_assumptions
from ...answers.words.description import data_generation, trials_simulated
from ...answers.words.summary import brief_page
from ...inputs.arguments import RESAMPLES, SOME_REPS, checked
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.result import Methods, Result
from ...output.spans import moment
from ...running import RunOptions, open_run
from .presentation import coverage_chart, coverage_table, findings
from .task import METHODS, QUANTITIES, RECOMMENDED, CoverageTask, columns

# The one assumption of the paper's that a snapshot's model does without.
_ESTIMATED = "the same hazard for everyone"


@checked(reps=SOME_REPS, draws=RESAMPLES)
def coverage(
    scenario: ScenarioLike = "stride",
    *,
    month: float,
    reps: int = defaults.SNAPSHOTS,
    draws: int = defaults.RESAMPLES_A_SNAPSHOT,
    **options: Unpack[RunOptions],
) -> Result:
    """Take `reps` snapshots at `month`, and build each 95% interval from `draws` draws.

    The hazard ratio is known, and the truth is the scenario's large-sample value at the close.
    """
    scenario = load_scenario(scenario)
    require_served("coverage", scenario.design)
    scenario.require_bias("coverage")
    scenario.check_month(month)
    task = CoverageTask(scenario, month, draws)
    settings = {"month": task.month, "draws": task.draws}
    with open_run(
        "coverage", scenario=scenario.to_toml(), settings=settings, reps=reps, **options
    ) as run:
        intervals = run.simulate("snapshots", task, reps)
        rows = pd.DataFrame(_rows(intervals, _truths(task.trial)))
        refused = int(intervals.isna().all(axis=1).sum())
        found = findings(rows)
        question = "How often would an interim report's 95% intervals hold the truth?"
        return run.finish(
            Result(
                study="coverage",
                title=f"Coverage of the intervals for {scenario.name} at {moment(month)}",
                said=found,
                summary=brief_page(scenario, question, found),
                notices=(*scenario.notices, *_notices(task, refused, reps)),
                tables={"rows": coverage_table(rows)},
                charts={"coverage": coverage_chart(rows)},
                details={"recommended_method": RECOMMENDED, "refused_snapshots": refused},
                methods=_methods(scenario, task, reps),
                replicates=intervals,
            )
        )


def _truths(trial: Trial) -> dict[Key, float]:
    bias, limits = bias_limits(trial), large_sample_forecasts(trial)
    return {
        ("protocol", "B"): float(bias.B),
        ("protocol", "k"): float(bias.k),
        ("protocol", "H_eff"): float(limits["protocol"].H_eff),
        **{(d, "power"): float(limit.power_robust) for d, limit in limits.items()},
    }


def _rows(intervals: pd.DataFrame, truths: dict[Key, float]) -> Iterator[dict[str, object]]:
    """Coverage is among the snapshots that gave an interval. `no_interval` counts the rest."""
    for key, method in product(QUANTITIES, METHODS):
        if (method, key[0]) == ("paper", "revised"):
            continue
        truth = truths[key]
        low, high = intervals[columns(method, key)].dropna().to_numpy().T
        # The slack keeps a truth that is itself a bound, as α is of power, inside.
        too_high, too_low = low > truth + 1e-9, high < truth - 1e-9
        held, above, below = (
            proportion([] if isnan(truth) else flags)
            for flags in (~too_high & ~too_low, too_high, too_low)
        )
        yield (
            {"definition": key[0], "quantity": key[1], "method": method}
            | {"coverage": held.value, "mcse": held.mcse, "truth": truth}
            | with_errors({"too_high": above, "too_low": below, "width": mean(high - low)})
            | {"snapshots": low.size, "no_interval": len(intervals) - low.size}
        )


def _notices(task: CoverageTask, refused: int, reps: int) -> Iterator[str]:
    if refused:
        yield (
            f"{refused:,} of {reps:,} snapshots gave no interval: they had too few events or "
            "clusters. Coverage is counted among the others. A later --month gives more events."
        )
    if broken := [each for each in broken_assumptions(task.scenario) if each != _ESTIMATED]:
        yield (
            "The intervals are built as a closed interim report builds them, and this scenario "
            f"breaks its assumption of: {'; '.join(broken)}. The coverage shows what that costs."
        )
    if task.scenario.design.close_at_events or task.scenario.settings.looks:
        yield "The truth is that of one analysis, at trial.duration."
    if reason := why_no_design_effect(task.trial):
        yield f"Power has no large-sample value to cover: {reason}."


def _methods(scenario: Scenario, task: CoverageTask, reps: int) -> Methods:
    how = f" up to {moment(task.month)}, with every event adjudicated at once"
    return Methods(
        aims="To measure how often intervals built from an interim snapshot hold the truth.",
        data_generation=data_generation(scenario, trials_simulated(reps, how)),
        estimands="The large-sample values at the close of B, k, H_eff and the robust power.",
        methods=(
            "The hazard ratio is known, and every other input is estimated from the snapshot. Four "
            "95% intervals: the delta method of Greene et al., with V = 1; draws from the counts "
            "alone, taken as Poisson; the percentile bootstrap of whole clusters within arms; "
            "and that bootstrap widened for the number of clusters. The last three each take "
            f"{task.draws:,} draws through the large-sample model."
        ),
        performance_measures=(
            "Coverage, the misses on each side and the mean width, each with its Monte Carlo "
            "standard error (MCSE)."
        ),
    )
