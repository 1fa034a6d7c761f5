"""What a trial's paper reports beside its result: who took part, the clustering, and the checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Outcome
from ....simulator.fits.follow_up import Status
from ....simulator.fits.variations import AtRisk, Model
from ...answers.enrolled import enrolled
from ...answers.rules.analysis import TrialAnalysis, first_events
from ...answers.rules.deciding_test import usual_estimator
from ...answers.words.wording import paragraph
from ...output.result import Result
from .checks import checks
from .clustering import clustering_table
from .subgroups import subgroups


def with_consort(
    result: Result,
    tables: SnapshotTables,
    analysis: TrialAnalysis,
    outcome: Outcome,
    times: Sequence[float],
) -> Result:
    """All are of this `outcome`. The ICC is at the first of `times` that the rows can show."""
    first, of_rates = first_events(tables, outcome), analysis.estimator.of_rates
    data, clustered = AtRisk.of(first, every_event=of_rates), tables.people.cluster is not None
    model, usual = Model(data), usual_estimator(analysis.design)
    whole = model.fit() if clustered or of_rates else analysis.fits(first, [usual])[usual.name]
    ratio, several = "rate ratio" if of_rates else "hazard ratio", len(tables.outcomes) > 1
    by = f", for {outcome.phrase}" if several else ""
    parts = [enrolled(tables, outcome)]
    if whole.status is Status.OK:
        if clustered:
            event = f"an event that {outcome.phrase} counts" if several else "the event"
            table = clustering_table(first, whole, _unclustered(data).fit(), [*times], event)
            parts.append(({"clustering": table}, {}))
        hypothesis = tables.design.hypothesis
        parts.append(subgroups(tables, data, whole, ratio, by))
        parts.append(checks(data, model, whole, tables.cluster_names, hypothesis, ratio, by))
    assert result.methods is not None
    said = (
        f"Subgroups and checks vary the corrected {'rate' if of_rates else 'Cox'} model, with its "
        "strata, covariates and variance. A test of interaction is Hotelling's."
    )
    return replace(
        result,
        tables={**result.tables, **{k: v for shown, _ in parts for k, v in shown.items()}},
        charts={**result.charts, **{k: v for _, drawn in parts for k, v in drawn.items()}},
        methods=replace(result.methods, methods=paragraph(result.methods.methods, said)),
    )


def _unclustered(data: AtRisk) -> Model:
    rows = data.rows
    person = np.arange(rows.arm.size, dtype=np.int32) if rows.person is None else rows.person
    return Model(replace(data, rows=replace(rows, cluster=person, clusters=int(person.max()) + 1)))
