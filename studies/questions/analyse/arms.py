"""`analyse` for a trial of several arms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import SnapshotEvents, SnapshotTables, taken
from ....analytic.trial import Contrast, Hypothesis, Outcome, Schedule
from ....simulator.arm_rows import compared, renumbered
from ...answers.arms.real import Analysed, contrasts_result
from ...answers.enrolled import with_enrolled
from ...answers.rules.analysis import Effect, analysis_of, first_events
from ...answers.words.deaths import deaths_finding
from ...answers.words.wording import paragraph
from ...output.findings import by_role
from ...output.names import file_stem
from ...output.result import Result
from .effects import Final
from .results_paragraph import with_paragraph


def analyse_arms(
    tables: SnapshotTables,
    outcome: Outcome,
    seed: int,
    analyse_two: Callable[[SnapshotTables, str], tuple[Result, Final]],
) -> Result:
    """The contrasts are tested together on this `outcome`. Each has a folder of analysed rows."""
    design, people = tables.design, tables.people

    def see(contrast: Contrast) -> Effect:
        own = _tables_of(tables, contrast, design.hypothesis)
        return analysis_of(own, seed).effect(first_events(own, outcome))

    def analyse(contrast: Contrast, hypothesis: Hypothesis) -> Analysed:
        folder = f"{design.contrasts.index(contrast) + 1}-{file_stem(contrast.name)}/"
        result, final = analyse_two(_tables_of(tables, contrast, hypothesis), folder)
        details, deaths = {**result.details}, final.deaths
        del details["results"]  # a paragraph that speaks of two arms, and an unadjusted p
        withheld = final.outcomes[0].conclusion == "withheld"
        said = by_role(caution=result.texts("answer") if withheld else deaths_finding(deaths))
        result = replace(result, said=(*result.said, *said), details=details)
        return Analysed(result, deaths, withheld)

    result = contrasts_result(design, people.arm, people.cluster, see, analyse)
    kept = {key: result.parts[0].details[key] for key in ("closed", "early", "month")}
    details = {**kept, "definition": outcome.name, **result.details}
    page = result.summary
    assert page is not None
    named = f"The outcome is {outcome.phrase}." if len(tables.outcomes) > 1 else ""
    text = paragraph(*page.trial, named, *page.warnings, *page.answer, *page.rests_on)
    settled = not (kept["early"] or result.table["conclusion"].isin(["failed", "withheld"]).any())
    result = with_paragraph(replace(result, details=details), text if settled else None)
    return with_enrolled(result, tables, outcome)


def _tables_of(
    tables: SnapshotTables, contrast: Contrast, hypothesis: Hypothesis
) -> SnapshotTables:
    """As if the trial had only the two sides of this contrast."""
    design, people = tables.design, tables.people
    kept, arm, stratum = compared(design.schedule, contrast, people.arm, people.stratum)
    own, strata, clusters = taken(people, kept), tables.stratum_names, tables.cluster_names
    if stratum is not None:
        if len(contrast.treated) > 1:
            pairs = [
                f"{t} or {r}" for t, r in zip(contrast.treated, contrast.reference, strict=True)
            ]
            within = [] if people.stratum is None else strata[: people.stratum.max() + 1]
            strata = tuple([f"{pair}: {name}" for pair in pairs for name in within] or pairs)
        stratum, strata = renumbered(stratum), tuple(strata[k] for k in np.unique(stratum))
    if (cluster := own.cluster) is not None:
        clusters = clusters and tuple(clusters[code] for code in np.unique(cluster))
        cluster = renumbered(cluster)
    late = tables.late_events and _events_of(tables.late_events, kept)
    return replace(
        tables,
        design=replace(design, schedule=Schedule(), contrasts=(Contrast(),), hypothesis=hypothesis),
        people=replace(own, arm=arm, stratum=stratum, cluster=cluster),
        events=_events_of(tables.events, kept),
        late_events=late if late and late.person.size else None,
        stratum_names=strata,
        cluster_names=clusters,
        empty_clusters=(),
        excluded=0,
    )


def _events_of(events: SnapshotEvents, kept: NDArray[np.bool_]) -> SnapshotEvents:
    own = taken(events, kept[events.person])
    return replace(own, person=(np.cumsum(kept, dtype=np.int32) - 1)[own.person])
