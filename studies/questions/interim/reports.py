"""The open report, which anyone may see, and what the closed one shares with it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....analytic.snapshot.blinding import MOST_DIGITS, blinded_draws
from ....analytic.snapshot.bootstrap import resample
from ....analytic.snapshot.tables import SnapshotTables
from ...answers.estimated_scenario import estimated_scenario, with_inflation
from ...answers.interval_chart import intervals_chart
from ...answers.presentation import outcomes_table
from ...answers.snapshot_checks import checked_fit
from ...answers.uncertain_advice import preference_table, risks
from ...answers.wording import level_in_words, paragraph, ratio_name
from ...inputs.data.snapshot_looks import LooksMap
from ...inputs.scenario import load_scenario
from ...output.result import Methods, Result
from .cautions import cautions
from .first_page import WITHHELD, open_page
from .presentation import bias_estimate, bias_row, bias_size, projection_finding, projections_table
from .progress_chart import progress_chart
from .reading import Reading

_BLINDED_FILE = """\
# Blinded estimates, which a blinded committee may see. No count here is an arm's own: each is a
# pooled count, split as the hypothesised hazard ratio would split it. The sizes are as planned.
# Of the commands that read this file, only interval and report allow for the error in B.
"""


def open_report(
    tables: SnapshotTables, looks: LooksMap, draws: int, rng: np.random.Generator
) -> Result:
    """Every figure is pooled or comes from the `blinded` counts, and is rounded."""
    real = checked_fit(tables)
    reading = Reading(tables, looks, *blinded_draws(real, resample(real.units, draws, rng)))
    rows = reading.planned.rows(("H_eff", "power"))
    rows = rows.round({name: MOST_DIGITS + name.endswith("mcse") for name in rows.columns})
    source = (
        "Everything but B and the frailty variances comes from pooled data, split as the "
        "hypothesised hazard ratio would split them."
    )
    definitions = reading.planned.outlook.table().round(MOST_DIGITS)
    result = shared_report("Open", reading, rows, definitions, source)
    findings = (
        paragraph(reading.course, reading.outcome_advice),
        *result.findings,
        WITHHELD,
    )
    scenario = scenario_text(reading, {"name": f"Blinded estimates at month {real.month:.1f}"})
    return replace(
        result,
        findings=tuple(filter(None, findings)),
        summary=open_page(reading, bias_row(rows)),
        details={**result.details, "blinded_scenario": _BLINDED_FILE + scenario},
    )


def scenario_text(reading: Reading, marks: dict[str, object]) -> str:
    if reading.snapshot.analysis == reading.planned.outlook.test.name:
        marks = marks | {"analysis.method": reading.snapshot.analysis}
    scenario = with_inflation(estimated_scenario(reading.fit), reading.fit)
    return load_scenario(scenario, marks).to_toml()


def shared_report(
    kind: str, reading: Reading, rows: pd.DataFrame, definitions: pd.DataFrame, source: str
) -> Result:
    """What the two reports share. Its findings follow their own."""
    fit, outlook, progress = reading.fit, reading.planned.outlook, reading.progress
    clusters = sum(map(len, fit.units.sizes)) if fit.units.sizes else None
    several, departs = len(reading.design.outcomes) > 1, reading.pace.departs
    likely = reading.likely.rows(("H_eff",)).round(MOST_DIGITS) if departs else rows
    note = f"The targets are taken as met on time. {source} MCSEs are in brackets."
    name, B = reading.snapshot.name, bias_row(rows)
    projected = projection_finding(reading.likely.outlook, likely, departs)
    return Result(
        study="interim",
        title=f"{kind} interim report at month {round(fit.month, 1):g}{f': {name}' * bool(name)}",
        findings=(
            progress.in_words(reading.leading),
            "" if B is None else paragraph(bias_estimate(B), reading.assumption),
            "" if B is None else paragraph(bias_size(rows), risks(reading.likely.drawn)),
            paragraph(projected * (several or kind != "Open"), reading.power_source),
        ),
        notices=cautions(reading),
        tables={
            "rows": projections_table(outlook, rows, note),
            **progress.tables(),
            **({"preference": preference_table(reading.likely.drawn)} if several else {}),
            "definitions": replace(outcomes_table(outlook, definitions), in_terminal=False),
        },
        charts={
            "projections": intervals_chart(reading.likely.outlook, likely),
            "progress": progress_chart(progress, reading.leading),
        },
        details={
            "closed": kind == "Closed",
            "month": fit.month,
            "participants": sum(fit.people),
            "clusters": clusters,
            "test": reading.test.name,
            "preferred_definition": reading.choice,
            "enrollment": progress.details(),
        },
        methods=_methods(reading, clusters, source),
    )


def _methods(reading: Reading, clusters: int | None, source: str) -> Methods:
    fit, design = reading.fit, reading.design
    bias = "B, P and k, from self-reported events; " * design.has_paper_pair
    return Methods(
        aims="To set a running trial's progress against its plan, and to project its power.",
        data_generation=(
            f"Nothing is simulated. The snapshot holds {sum(fit.people):,} participants"
            f"{f' in {clusters:,} clusters' if clusters else ''}, at month {fit.month:.1f}. The "
            f"plan is for {design.clusters.people:,} participants, who enter evenly over "
            f"{design.enrollment.period:g} months of a {design.duration:g}-month trial, with "
            f"constant hazards and a test that is {level_in_words(design.hypothesis)}."
        ),
        estimands=(
            f"{bias}the date of the target events; and the marginal {ratio_name(design)} and the "
            "power at the close, if the hypothesised hazard ratio is true."
        ).replace("the", "The", not bias),
        methods=paragraph(
            "Numerical integration of a model with recurrent events, competing death and "
            f"frailties, for {reading.planned.outlook.test.phrase}.",
            "The paper's rows use the formulas of Greene et al." * design.has_paper_pair,
            source,
            "Dates are predicted from the pooled rate of first outcomes and the recent pace of "
            "enrollment, allowing for the error in both and for pending verdicts.",
        ),
        performance_measures=(
            f"95% intervals from {len(reading.draws.variances.cluster):,} resamples of whole "
            f"{'clusters' if clusters else 'people'} within arms, widened {fit.widening:.3f} times "
            "for their number. Each end has its Monte Carlo standard error (MCSE). Where the "
            "ratio's interval includes 1, the lower end of two-sided power is its value there."
        ),
    )
