"""What a trial's paper reports beside its result: who took part, the clustering, and the checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....simulator.fits.variations import AtRisk, Model
from ...answers.enrolled import enrolled
from ...output.result import Chart, Table
from .clustering import clustering_table
from .effects import AnalysisPlan, OutcomeEffect


def consort(
    plan: AnalysisPlan, effect: OutcomeEffect, times: Sequence[float]
) -> tuple[dict[str, Table], dict[str, Chart]]:
    """Of the leading outcome. The ICC is at the first of `times` that the rows can show."""
    tables, charts = enrolled(plan.tables, effect.outcome)
    data = AtRisk.of(effect.data, every_event=plan.estimator.of_rates)
    fit = Model(data).fit()
    if plan.clustered:
        people = np.arange(data.rows.arm.size, dtype=np.int32)
        alone = replace(data, rows=replace(data.rows, cluster=people, clusters=people.size))
        several = len(plan.tables.outcomes) > 1
        of = f"an event that {effect.outcome.phrase} counts" if several else "the event"
        tables["clustering"] = clustering_table(effect.data, fit, Model(alone).fit(), [*times], of)
    return tables, charts
