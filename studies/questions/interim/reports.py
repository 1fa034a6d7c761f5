"""The open report, which anyone may see, and the closed one, which unblinds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....analytic.snapshot.blinding import MOST_DIGITS, blinded_draws
from ....analytic.snapshot.bootstrap import resample, widened_draws
from ....analytic.snapshot.estimator import SnapshotFit
from ...answers.by_name.definitions import definition_advice, directions_of, formula_rejections
from ...answers.by_name.presentation import definitions_table
from ...answers.estimated_scenario import estimated_scenario, with_inflation
from ...output.result import Methods, Result
from .cautions import cautions
from .closed_tables import arms_table, inputs_table
from .presentation import (
    bias_finding,
    doubt_finding,
    projection_finding,
    projections_chart,
    projections_table,
)
from .projections import Projections, project_snapshot

BANNER = "CLOSED: this unblinds the trial. Keep it from anyone who must not know the effect."
_BOUNDS = ["low", "high", "low_mcse", "high_mcse"]


def open_report(fit: SnapshotFit, draws: int, rng: np.random.Generator) -> Result:
    """Every figure comes from the `blinded` counts, and is rounded so as to hide how it arose."""
    projections = project_snapshot(*blinded_draws(fit, resample(fit.units, draws, rng)))
    rows = projections.rows(("H_eff", "power"))
    rows.loc[rows["quantity"] == "P", _BOUNDS] = np.nan
    rows = rows.round({name: MOST_DIGITS + name.endswith("mcse") for name in rows.columns})
    definitions = pd.DataFrame(formula_rejections(projections.scenario)).round(MOST_DIGITS)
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
    definitions = pd.DataFrame(formula_rejections(projections.scenario))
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
    preferred, advice = definition_advice(
        definitions, directions_of(projections.scenario.to_trial())
    )
    doubt = doubt_finding(projections.intervals["large_sample"].drawn["both", "power_difference"])
    clusters = sum(map(len, fit.units.sizes)) if fit.units.sizes else None
    return Result(
        study="interim",
        title=f"{kind} interim report at month {fit.month:.1f}",
        findings=(
            bias_finding(rows),
            projection_finding(rows, fit.plan.hazard_ratio),
            f"{advice} {doubt}",
        ),
        notices=cautions(fit, projections),
        tables={
            "rows": projections_table(rows, source),
            "definitions": definitions_table(definitions),
        },
        charts={"projections": projections_chart(rows)},
        details={
            "closed": kind == "Closed",
            "month": fit.month,
            "participants": sum(fit.people),
            "clusters": clusters,
            "preferred_definition": preferred,
        },
        methods=_methods(fit, projections, clusters, source),
    )


def _methods(
    fit: SnapshotFit, projections: Projections, clusters: int | None, source: str
) -> Methods:
    design = projections.scenario.design
    return Methods(
        aims="To estimate ascertainment bias in a running trial, and project its effect on power.",
        data_generation=(
            f"Nothing is simulated. The snapshot holds {sum(fit.people):,} participants"
            f"{f' in {clusters:,} clusters' if clusters else ''}, at month {fit.month:.1f}. The "
            f"projections are for {design.clusters.people:,} participants, who enter evenly over "
            f"{design.enrollment.period:g} months of a {design.duration:g}-month trial, with "
            f"constant hazards and a two-sided test at {design.alpha:g}."
        ),
        estimands=(
            "B, P and k, from self-reported events; and each definition's marginal hazard ratio "
            "H_eff and power at the close, if the hypothesised hazard ratio is true."
        ),
        methods=(
            "The formulas of Greene et al., and numerical integration of a model with recurrent "
            f"events, competing death and frailties, for the cluster-robust test. {source}"
        ),
        performance_measures=(
            f"95% intervals from {len(projections.draws.variances.cluster):,} resamples of whole "
            f"{'clusters' if clusters else 'people'} within arms, widened {fit.widening:.3f} times "
            "for their number. Each end has its Monte Carlo standard error (MCSE). Where the "
            "interval for H_eff includes 1, the lower end of power is its value there."
        ),
    )
