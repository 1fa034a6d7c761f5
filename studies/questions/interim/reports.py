"""The open report, which anyone may see, and the closed one, which unblinds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....analytic.snapshot.blinding import MOST_DIGITS, blinded_draws
from ....analytic.snapshot.bootstrap import resample, widened_draws
from ....analytic.snapshot.estimator import SnapshotFit
from ...answers.estimated_scenario import estimated_scenario, with_inflation
from ...answers.interval_chart import intervals_chart
from ...answers.presentation import outcomes_table
from ...answers.uncertain_advice import preference_table, uncertain_advice
from ...answers.wording import level_in_words
from ...output.result import Methods, Result
from .cautions import cautions
from .closed_tables import arms_table, inputs_table
from .presentation import bias_finding, projection_finding, projections_table
from .projections import Projections, project_snapshot

BANNER = "CLOSED: this unblinds the trial. Keep it from anyone who must not know the effect."
_BOUNDS = ["low", "high", "low_mcse", "high_mcse"]


def open_report(fit: SnapshotFit, draws: int, rng: np.random.Generator) -> Result:
    """Every figure comes from the `blinded` counts, and is rounded so as to hide how it arose."""
    projections = project_snapshot(*blinded_draws(fit, resample(fit.units, draws, rng)))
    rows = projections.rows(("H_eff", "power"))
    rows.loc[rows["quantity"] == "P", _BOUNDS] = np.nan
    rows = rows.round({name: MOST_DIGITS + name.endswith("mcse") for name in rows.columns})
    definitions = projections.outlook.table().round(MOST_DIGITS)
    source = (
        "The projections, and the widths of the intervals, come from pooled data, split as the "
        "hypothesised hazard ratio would split them. P has no interval, whose width would give "
        "away the control arm's count."
    )
    result = _report("Open", fit, projections, rows, definitions, source)
    withheld = "This report holds no arm's count or risk, and cannot show the treatment's effect."
    return replace(result, findings=(*result.findings, withheld))


def closed_report(fit: SnapshotFit, draws: int, rng: np.random.Generator) -> Result:
    """`details["scenario"]` is the text of the scenario file."""
    projections = project_snapshot(fit, widened_draws(fit, resample(fit.units, draws, rng)))
    rows = projections.rows(("H_eff", "events_control", "events_intervention", "power"))
    definitions = projections.outlook.table()
    source = (
        "The projections start from the control arm's own risk, and apply the hypothesised hazard "
        "ratio, not the observed one. Events are confirmed first events at the close."
    )
    result = _report("Closed", fit, projections, rows, definitions, source)
    scenario = with_inflation(estimated_scenario(fit), fit)
    return replace(
        result,
        banner=BANNER,
        tables={
            **result.tables,
            "inputs": inputs_table(fit, projections),
            "arms": arms_table(fit),
        },
        details={**result.details, "scenario": f"# {BANNER}\n{scenario.to_toml()}"},
    )


def _report(
    kind: str,
    fit: SnapshotFit,
    projections: Projections,
    rows: pd.DataFrame,
    definitions: pd.DataFrame,
    source: str,
) -> Result:
    outlook = projections.outlook
    clusters = sum(map(len, fit.units.sizes)) if fit.units.sizes else None
    return Result(
        study="interim",
        title=f"{kind} interim report at month {fit.month:.1f}",
        findings=(
            uncertain_advice(projections.drawn, projections.power_bounds),
            bias_finding(rows),
            projection_finding(outlook, rows),
        ),
        notices=cautions(fit, projections),
        tables={
            "rows": projections_table(outlook, rows, f"{source} MCSEs are in brackets."),
            "preference": preference_table(projections.drawn),
            "definitions": outcomes_table(outlook, definitions),
        },
        charts={"projections": intervals_chart(outlook, rows)},
        details={
            "closed": kind == "Closed",
            "month": fit.month,
            "participants": sum(fit.people),
            "clusters": clusters,
            "test": outlook.test.name,
            "preferred_definition": projections.drawn.choice,
        },
        methods=_methods(fit, projections, clusters, source),
    )


def _methods(
    fit: SnapshotFit, projections: Projections, clusters: int | None, source: str
) -> Methods:
    design = projections.outlook.design
    return Methods(
        aims="To estimate ascertainment bias in a running trial, and project its effect on power.",
        data_generation=(
            f"Nothing is simulated. The snapshot holds {sum(fit.people):,} participants"
            f"{f' in {clusters:,} clusters' if clusters else ''}, at month {fit.month:.1f}. The "
            f"projections are for {design.clusters.people:,} participants, who enter evenly over "
            f"{design.enrollment.period:g} months of a {design.duration:g}-month trial, with "
            f"constant hazards and a test that is {level_in_words(design.hypothesis)}."
        ),
        estimands=(
            "B, P and k, from self-reported events; and each definition's marginal hazard ratio "
            "H_eff and power at the close, if the hypothesised hazard ratio is true."
        ),
        methods=(
            "The formulas of Greene et al., and numerical integration of a model with recurrent "
            "events, competing death and frailties. The deciding test is "
            f"{projections.outlook.test.phrase}. {source}"
        ),
        performance_measures=(
            f"95% intervals from {len(projections.draws.variances.cluster):,} resamples of whole "
            f"{'clusters' if clusters else 'people'} within arms, widened {fit.widening:.3f} times "
            "for their number. Each end has its Monte Carlo standard error (MCSE). Where the "
            "interval for H_eff includes 1, the lower end of power is its value there."
        ),
    )
