"""The closed report, which unblinds."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....analytic.snapshot.bootstrap import bootstrap
from ....analytic.snapshot.tables import SnapshotTables
from ... import defaults
from ...answers.enrolled import with_enrolled
from ...answers.rules.analysis import analysis_of
from ...answers.rules.deaths import deaths_of
from ...answers.rules.snapshot_checks import checked_fit
from ...answers.words.deaths import deaths_finding, deaths_shown
from ...answers.words.fitted import unless_empty
from ...answers.words.wording import paragraph
from ...inputs.snapshot.looks import LooksMap
from ...output.closed import BANNER, CLOSED_NAME, closed
from ...output.findings import by_role
from ...output.result import Result, Summary
from .board_advice import BoardAdvice
from .closed_tables import arms_table, inputs_table
from .effect import effect_so_far
from .effect_shown import effects_shown
from .first_page import BLIND_CHOICE, bias_in_words, trial_in_words
from .reading import Reading
from .reports import scenario_text, shared_report

_SOURCE = (
    "The projections start from the control arm's own risk, and apply the hypothesised hazard "
    "ratio, not the observed one. Events are confirmed first events at the close."
)


def closed_report(
    tables: SnapshotTables,
    looks: LooksMap,
    draws: int,
    rng: np.random.Generator,
    primary: str | None = None,
    seed: int = defaults.SEED,
) -> Result:
    """`details["scenario"]` is the text of the scenario file. The `primary` outcome leads."""
    fit, analysis = checked_fit(tables), analysis_of(tables, seed)
    reading = Reading(tables, looks, fit, bootstrap(fit, draws, rng), analysis.test, closed=True)
    result, progress = shared_report(reading, _SOURCE), reading.progress
    deciding = _deciding(reading, primary)
    leading, why = _leading(reading, primary, deciding)
    effects = {
        n: effect_so_far(tables, analysis, reading, n, n == leading) for n in progress.targets
    }
    shown, charts = effects_shown(reading.design, list(effects.values()), looks.spending)
    deaths = deaths_of(tables, analysis)
    deaths_table, deaths_chart = deaths_shown(deaths, tables)
    advice = BoardAdvice(reading, effects, leading, deciding, deaths)
    first, others = advice.findings()
    caution = why, *map(advice.left_out, effects), progress.shortfall()
    marks = {"name": f"{CLOSED_NAME} {fit.month:.1f}", "closed": True}
    result = replace(
        result,
        said=by_role(
            (first, deaths_finding(deaths)),
            caution=caution,
            detail=(*others, *result.texts("detail")),
        ),
        summary=_first_page(advice, why, charts),
        notices=(*result.notices, *advice.notices()),
        tables={
            **shown,
            **deaths_table,
            **result.tables,
            "inputs": inputs_table(fit, reading.planned),
            "arms": arms_table(fit, progress.unit),
        },
        charts={**result.charts, **charts, **deaths_chart},
        details={**result.details, "scenario": f"# {BANNER}\n{scenario_text(reading, marks)}"},
    )
    return closed(with_enrolled(result, tables, tables.outcomes[leading]))


def _deciding(reading: Reading, primary: str | None) -> list[str]:
    """The outcomes that can lead to a stop. Without bias, the main outcome is the primary one."""
    if primary is None and reading.design.bias is None:
        primary = reading.design.main_outcome
    return [n for n, target in reading.progress.targets.items() if target.plan or n == primary]


def _leading(reading: Reading, primary: str | None, deciding: list[str]) -> tuple[str, str]:
    """The closed report's outcome, and why. One that the plan names is not set aside for bias."""
    outcomes = reading.design.outcomes
    name, why = reading.leading, "which is the best of those that bias is unlikely to mislead"
    if primary is not None and primary in outcomes:
        name, why = primary, "the primary outcome"
    elif len(deciding) == 1 or (deciding and name not in deciding):
        name, why = deciding[0], "which the monitoring plan follows"
    elif reading.choice is None:
        why = "for want of a better one"
    why += ", though bias could mislead it" if name in reading.likely.drawn.doubtful else ""
    if len(outcomes) == 1:
        return name, ""
    goes_by = f"This report goes by {outcomes[name].phrase}, {why}."
    return name, paragraph(goes_by, "" if reading.pace.finished else BLIND_CHOICE)


def _first_page(advice: BoardAdvice, why: str, charts: Collection[str]) -> Summary:
    """`why` says why the leading outcome leads."""
    reading, leading, guide = advice.reading, advice.leading, ""
    final = advice.outcomes[leading].usual.is_final
    if not (final or reading.progress.targets[leading].plan):
        guide = "No monitoring plan was given, so the boundary is only a guide, for a first look."
    figure = "ways" if advice.outcomes[leading].rivals else "effect"
    return Summary(
        trial_in_words(reading),
        "What does the trial show?" if final else "What has the trial shown, and should it go on?",
        unless_empty(*advice.answer(), deaths_finding(advice.deaths), reading.progress.shortfall()),
        advice.enough(),
        unless_empty(
            why, advice.signals(), advice.left_out(leading), bias_in_words(reading.B), guide
        ),
        figure=figure if figure in charts else "progress",
    )
