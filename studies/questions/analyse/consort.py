"""What a trial's paper reports beside its result: who took part, the clustering, and the checks."""

from collections.abc import Sequence
from dataclasses import replace

from ....simulator.fits.follow_up import Status
from ....simulator.fits.variations import AtRisk, Model
from ...answers.enrolled import with_enrolled
from ...answers.rules.analysis import person_of
from ...answers.rules.deciding_test import usual_estimator
from ...answers.words.wording import paragraph
from ...output.result import Result
from .checks import checks
from .clustering import clustering_table
from .effects import Final
from .subgroups import subgroups


def with_consort(result: Result, final: Final, times: Sequence[float]) -> Result:
    """All are of the leading outcome. The ICC is at the first of `times` that the rows can show."""
    tables, analysis, lead = final.tables, final.analysis, final.outcomes[0]
    first, outcome, of_rates = lead.usual.data, lead.outcome, analysis.estimator.of_rates
    data, clustered = AtRisk.of(first, every_event=of_rates), final.clustered
    model, usual = Model(data), usual_estimator(analysis.design)
    whole = model.fit() if clustered or of_rates else analysis.fits(first, [usual])[usual]
    ratio, by = final.analysis.ratio_name, f", for {outcome.phrase}" if final.several else ""
    result, hypothesis = with_enrolled(result, tables, outcome), final.hypothesis
    if whole.status is not Status.OK:
        return result
    if clustered:
        event = f"an event that {outcome.phrase} counts" if final.several else "the event"
        table = clustering_table(first, whole, _unclustered(data).fit(), [*times], event)
        result = result.adding({"clustering": table}, {})
    result = result.adding(*subgroups(tables, data, whole, ratio, by))
    result = result.adding(*checks(data, model, whole, tables.cluster_names, hypothesis, ratio, by))
    assert result.methods is not None
    methods = paragraph(
        result.methods.methods,
        f"Any subgroups and checks vary the corrected {'rate' if of_rates else 'Cox'} model, and "
        "keep its strata, covariates and variance. Levels are compared by Hotelling's test.",
    )
    return replace(result, methods=replace(result.methods, methods=methods))


def _unclustered(data: AtRisk) -> Model:
    rows, person = data.rows, person_of(data.rows)
    return Model(replace(data, rows=replace(rows, cluster=person, clusters=int(person.max()) + 1)))
