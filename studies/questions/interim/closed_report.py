"""The closed report, which unblinds."""

from dataclasses import replace

import numpy as np

from ....analytic.snapshot.bootstrap import resample, widened_draws
from ....analytic.snapshot.tables import SnapshotTables
from ...answers.snapshot_checks import checked_fit
from ...answers.wording import paragraph
from ...inputs.data.snapshot_looks import LooksMap
from ...output.closed import BANNER, CLOSED_NAME, closed
from ...output.result import Result, Summary
from .closed_tables import arms_table, inputs_table
from .effect import effects_so_far
from .effect_shown import EffectsShown
from .first_page import BLIND_CHOICE, bias_in_words, said, trial_in_words
from .presentation import (
    Row,
    bias_row,
)
from .reading import Reading
from .reports import scenario_text, shared_report


def closed_report(
    tables: SnapshotTables,
    looks: LooksMap,
    draws: int,
    rng: np.random.Generator,
    primary: str | None = None,
) -> Result:
    """`details["scenario"]` is the text of the scenario file. The `primary` outcome leads."""
    fit = checked_fit(tables)
    reading = Reading(tables, looks, fit, widened_draws(fit, resample(fit.units, draws, rng)))
    planned, progress = reading.planned, reading.progress
    rows = planned.rows(("H_eff", "events_control", "events_intervention", "power"))
    source = (
        "The projections start from the control arm's own risk, and apply the hypothesised hazard "
        "ratio, not the observed one. Events are confirmed first events at the close."
    )
    result = shared_report("Closed", reading, rows, planned.outlook.table(), source)
    test = reading.test
    effects = dict(effects_so_far(tables, test, looks, reading.pace, progress.targets, rng))
    B, doubtful = bias_row(rows), reading.likely.drawn.doubtful
    ends = (1.0, 1.0) if B is None else (B["low"], B["high"])
    shown = EffectsShown(tables, reading.design, test, looks.spending, effects, doubtful, ends)
    leading, why = _leading(reading, primary)
    findings = (
        paragraph(*shown.answer(leading), shown.prospect(leading)),
        why,
        *(shown.in_words(n) for n in effects if n != leading and not shown.has_crossed(n)),
        progress.shortfall(),
        *result.findings,
    )
    marks = {"name": f"{CLOSED_NAME} {fit.month:.1f}", "closed": True}
    result = replace(
        result,
        findings=tuple(filter(None, findings)),
        summary=closed_page(reading, B, shown, leading, why),
        notices=(*result.notices, *shown.notices()),
        tables={
            **shown.tables(),
            **result.tables,
            "inputs": inputs_table(fit, planned),
            "arms": arms_table(fit),
        },
        charts={**result.charts, **shown.charts()},
        details={**result.details, "scenario": f"# {BANNER}\n{scenario_text(reading, marks)}"},
    )
    return closed(result)


def _leading(reading: Reading, primary: str | None) -> tuple[str, str]:
    """The closed report's outcome, and why. One that the plan names is not set aside for bias."""
    outcomes, targets = reading.design.outcomes, reading.progress.targets
    planned = [name for name, target in targets.items() if target.plan]
    name, why = reading.leading, "which is the best of those that bias is unlikely to mislead"
    if primary is not None and primary in outcomes:
        name, why = primary, "the primary outcome"
    elif len(planned) == 1:
        name, why = planned[0], "which the monitoring plan follows"
    elif reading.choice is None:
        why = "for want of a better one"
    why += ", though bias could mislead it" * (name in reading.likely.drawn.doubtful)
    if len(outcomes) == 1:
        return name, ""
    goes_by = f"This report goes by {outcomes[name].phrase}, {why}."
    return name, paragraph(goes_by, BLIND_CHOICE * (not reading.pace.finished))


def closed_page(
    reading: Reading, B: Row | None, shown: EffectsShown, leading: str, why: str
) -> Summary:
    """`why` says why that outcome leads."""
    effect = shown.effects[leading]
    ended = effect.course and effect.course.is_final
    guide = "No monitoring plan was given, so the boundary is only a guide, for a first look."
    return Summary(
        trial_in_words(reading),
        "What does the trial show?" if ended else "What has the trial shown, and should it go on?",
        said(*shown.answer(leading), reading.progress.shortfall()),
        shown.enough(leading),
        said(why, bias_in_words(B), guide * (effect.plan is None and not ended)),
        figure="effect" if shown.charts() else "progress",
    )
