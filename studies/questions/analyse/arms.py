"""`analyse` for a trial of several arms."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import SnapshotEvents, SnapshotTables
from ....analytic.trial import Contrast, Hypothesis, Outcome, Schedule
from ....simulator.arm_rows import compared, renumbered
from ...answers.arms.real import Analysed, ContrastFits, contrasts_result
from ...answers.enrolled import with_enrolled
from ...answers.rules.analysis import TrialAnalysis, first_events
from ...answers.words.deaths import deaths_shown
from ...output.findings import by_role
from ...output.folder import Files
from ...output.names import file_stem
from ...output.result import Result


def analyse_arms(
    tables: SnapshotTables,
    outcome: Outcome,
    analysis_of: Callable[[SnapshotTables], TrialAnalysis],
    analyse_two: Callable[[SnapshotTables], tuple[Result, Callable[[], Files]]],
) -> tuple[Result, Callable[[], Files]]:
    """The contrasts are tested together on this `outcome`. Each has a folder of analysed rows."""
    files, titles = dict[str, Callable[[], Files]](), list[str]()

    def see(contrast: Contrast) -> ContrastFits:
        analysis = analysis_of(own := _tables_of(tables, contrast, tables.design.hypothesis))
        fits = analysis.fits(first_events(own, outcome))
        return ContrastFits(analysis.test, fits[analysis.test.name], fits[analysis.estimator.name])

    def analyse(contrast: Contrast, hypothesis: Hypothesis) -> Analysed:
        own = _tables_of(tables, contrast, hypothesis)
        result, files[f"{len(files) + 1}-{file_stem(contrast.name)}"] = analyse_two(own)
        titles.append(result.title)
        deaths, details = deaths_shown(own, analysis_of(own)), dict[str, Any](result.details)
        details.pop("results", None)  # a paragraph that speaks of two arms, and an unadjusted p
        withheld = details["conclusions"][outcome.name] == "withheld"
        said = by_role(
            caution=(*(result.texts("answer")[:1] if withheld else ()), deaths.finding())
        )
        result = replace(result, said=(*result.said, *said), details=details)
        return Analysed(result, withheld, deaths.excess)

    people = tables.people
    result = contrasts_result("", tables.design, people.arm, people.cluster, see, analyse)
    kept = {key: result.parts[0].details[key] for key in ("closed", "early", "month")}
    details = {**kept, "definition": outcome.name, **result.details}
    result = with_enrolled(replace(result, title=titles[0], details=details), tables, outcome)
    return result, lambda: {
        f"{folder}/{name}": rows for folder, own in files.items() for name, rows in own().items()
    }


def _tables_of(
    tables: SnapshotTables, contrast: Contrast, hypothesis: Hypothesis
) -> SnapshotTables:
    """As if the trial had only the two sides of this contrast."""
    design, people = tables.design, tables.people
    kept, arm, stratum = compared(design.schedule, contrast, people.arm, people.stratum)
    own, strata, clusters = _taken(people, kept), tables.stratum_names, list[str]()
    own["arm"] = arm
    if stratum is not None:
        if len(contrast.treated) > 1:
            pairs = [
                f"{t} or {r}" for t, r in zip(contrast.treated, contrast.reference, strict=True)
            ]
            within = [] if people.stratum is None else strata[: people.stratum.max() + 1]
            strata = tuple([f"{pair}: {name}" for pair in pairs for name in within] or pairs)
        own["stratum"], strata = renumbered(stratum), tuple(strata[k] for k in np.unique(stratum))
    if people.cluster is not None:
        names = tables.cluster_names
        clusters = [names[code] for code in np.unique(own["cluster"])] if names else []
        own["cluster"] = renumbered(own["cluster"])
    late = tables.late_events and _events_of(tables.late_events, kept)
    return replace(
        tables,
        design=replace(design, schedule=Schedule(), contrasts=(Contrast(),), hypothesis=hypothesis),
        people=replace(people, **own),
        events=_events_of(tables.events, kept),
        late_events=late if late and late.person.size else None,
        stratum_names=strata,
        cluster_names=tuple(clusters),
        empty_clusters=(),
        excluded=0,
    )


def _taken(rows: Any, kept: NDArray[np.bool_]) -> dict[str, Any]:
    columns = ((field.name, getattr(rows, field.name)) for field in fields(rows))
    return {name: column[kept] for name, column in columns if column is not None}


def _events_of(events: SnapshotEvents, kept: NDArray[np.bool_]) -> SnapshotEvents:
    own = _taken(events, kept[events.person])
    own["person"] = (np.cumsum(kept, dtype=np.int32) - 1)[own["person"]]
    return replace(events, **own)
