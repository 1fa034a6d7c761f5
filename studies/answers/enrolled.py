"""Who took part, as CONSORT asks: the flow of clusters and people, and their baseline.

Pooled tables hold no arm, so what is made of them is blind.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...analytic.snapshot.tables import Ending, PooledTables, SnapshotTables, Trait
from ...analytic.trial import DAY, Floats, Outcome
from ...analytic.trial.conditions import CONTROL, INTERVENTION
from ...simulator.fits.follow_up import EVENT
from ..inputs.tables.column import Mask
from ..output.numbers import DASH, interval, number, percent
from ..output.result import Result, Table
from .charts.flow import flow_chart
from .rules.analysis import first_events
from .words.wording import capitalised, paragraph

ALL = "all"
_ROUNDING = 2.5 * DAY.months  # of the dates of entry, last contact and the close
_COMPLETE = 0.9  # of the follow-up that was possible
_FIGURES = ("category", "arm", "count", "share", "mean", "sd", "median", "q1", "q3")
_MOST_SEQUENCES = 12  # that fit side by side


def with_enrolled(result: Result, tables: PooledTables, outcome: Outcome) -> Result:
    """With the tables `flow` and `baseline`, and the figure `flow`."""
    groups = _groups(tables)
    rows, fates = _flow_rows(tables, outcome, groups), _fates(tables)
    by = f", by {outcome.phrase}" if len(tables.outcomes) > 1 else ""
    note = paragraph(
        f"Each person is counted once under follow-up{by}.",
        f"Those last seen early had under {percent(_COMPLETE, 0)} of their possible follow-up."
        if rows["last_seen_early"].any()
        else "",
        "Everyone is analysed as randomised, for as long as they were followed"
        f"{' in an observed period' if tables.design.schedule.has_gaps else ''}.",
    )
    fates = {key: label for key, label in fates.items() if rows[key].any()}
    shown = {
        "flow": Table("Flow through the trial", rows, _flow_shown(rows, fates), note, False),
        "baseline": _baseline_table(tables, groups),
        **_by_condition(tables),
    }
    return result.adding(shown, {"flow": flow_chart(rows, fates, note)})


def _groups(tables: PooledTables) -> dict[str, Mask]:
    everyone = {ALL: np.ones(tables.people.entry.size, np.bool_)}
    if not isinstance(tables, SnapshotTables):
        return everyone
    if not tables.design.schedule.is_parallel:
        dealt = np.unique(tables.people.arm).tolist()
        shown = dealt if len(dealt) <= _MOST_SEQUENCES else []
        return {f"sequence {k + 1}": tables.people.arm == k for k in shown} | everyone
    arms = enumerate(tables.design.schedule.arms)
    return {name: tables.people.arm == arm for arm, name in arms} | everyone


def _fates(tables: PooledTables) -> dict[str, str]:
    return {
        "had_event": "Had an event" if tables.design.recurrent else "Had the event",
        "died": "Died with no event",
        "withdrew": "Withdrew with no event",
        "last_seen_early": "Last seen early, with no event",
        "followed": "Followed with no event",
        "unobserved_event": "First event in an unobserved period",
    }


def _flow_rows(tables: PooledTables, outcome: Outcome, groups: Mapping[str, Mask]) -> pd.DataFrame:
    """A row a group. The fates sum to `participants`."""
    people, design = tables.people, tables.design
    had_event = np.zeros(people.entry.size, np.bool_)
    had_event[tables.events.person[tables.counted_events(outcome)]] = True
    close = min((people.entry + people.follow_up).max(), design.duration)
    possible = np.minimum(close - people.entry, design.follow_up or np.inf)
    early = people.follow_up < np.minimum(_COMPLETE * possible, possible - _ROUNDING)
    ended = people.ending == Ending.DEATH, people.ending == Ending.WITHDRAWAL
    fate, records = np.select([had_event, *ended, early], range(4), 4), []
    analysed = np.ones(fate.size, np.bool_)
    if isinstance(tables, SnapshotTables) and design.schedule.has_gaps:
        fitted = first_events(tables, outcome)
        assert fitted.person is not None
        analysed = np.bincount(fitted.person, minlength=fate.size) > 0
        fate[had_event] = 5
        fate[fitted.person[fitted.status == EVENT]] = 0
    for name, own in groups.items():
        record: dict[str, object] = {"arm": name}
        if people.cluster is not None:
            sizes = np.bincount(people.cluster[own])
            sizes = sizes[sizes > 0]
            record |= {"clusters": sizes.size, "smallest": sizes.min(), "largest": sizes.max()}
            record["empty_clusters"] = _empty_clusters(tables, own, name)
        record["excluded"] = tables.excluded if name == ALL else 0
        record["participants"] = own.sum()
        record |= dict(zip(_fates(tables), np.bincount(fate[own], minlength=6), strict=True))
        record["analysed"] = analysed[own].sum()
        records.append(record)
    return pd.DataFrame(records)


def _empty_clusters(tables: PooledTables, own: Mask, name: str) -> int:
    if not isinstance(tables, SnapshotTables):
        return 0
    arms = tables.empty_clusters
    return len(arms) if name == ALL else arms.count(tables.people.arm[own.argmax()])


def _by_condition(tables: PooledTables) -> dict[str, Table]:
    """In a trial in periods, recruiters may know the condition, and so enroll other people."""
    schedule, people = tables.design.schedule, tables.people
    if schedule.is_parallel or not isinstance(tables, SnapshotTables) or not tables.traits:
        return {}
    cells = np.array(schedule.sequences)
    entered = cells[tables.people.arm, schedule.period_at(people.entry + 1e-9)]
    groups = {name: entered == name for name in (CONTROL, INTERVENTION)}
    if not all(own.any() for own in groups.values()):
        return {}
    table = _baseline_table(replace(tables, people=replace(tables.people, cluster=None)), groups)
    return {"baseline_by_condition": replace(table, title="People, by the condition at entry")}


def _flow_shown(rows: pd.DataFrame, fates: Mapping[str, str]) -> pd.DataFrame:
    stages = {"clusters": "Clusters", "participants": "People", **fates, "analysed": "Analysed"}
    stages = {key: label for key, label in stages.items() if key in rows}
    counts = {capitalised(row["arm"]): map(row.get, stages) for row in rows.to_dict("records")}
    return pd.DataFrame({"Stage": stages.values()} | {k: list(v) for k, v in counts.items()})


def _baseline_table(tables: PooledTables, groups: Mapping[str, Mask]) -> Table:
    records: list[dict[str, object]] = []
    lines: list[dict[str, str]] = []
    for level, trait, values, person in _characteristics(tables):
        cells: dict[str, dict[str, str]] = {}
        for name, own in groups.items():
            named = {"level": level, "characteristic": trait.name, "arm": name}
            for record, shown in _summaries(trait, values[own[person]], values):
                records.append(named | record)
                for label, cell in shown.items():
                    cells.setdefault(label, {})[capitalised(name)] = cell
        lines += [{"Level": level.title(), "Characteristic": k, **v} for k, v in cells.items()]
    note = "Percentages are of those with a value. The map file's analysis.baseline adds columns."
    rows = pd.DataFrame(records).reindex(columns=["level", "characteristic", *_FIGURES])
    return Table("Baseline", rows, pd.DataFrame(lines), note, in_terminal=False)


def _characteristics(tables: PooledTables) -> Iterator[tuple[str, Trait, Floats, NDArray[np.intp]]]:
    """Each with its level, its values, and a person who stands for each value.

    What never varies within a cluster describes the clusters.
    """
    people = tables.people
    columns = dict(
        zip(tables.traits, () if people.traits is None else people.traits.T, strict=True)
    )
    if people.cluster is not None:
        _, first, cluster, sizes = np.unique(
            people.cluster, return_index=True, return_inverse=True, return_counts=True
        )
        yield "clusters", Trait("Number", ("",)), np.zeros(sizes.size), first
        yield "clusters", Trait("People a cluster"), sizes.astype(float), first
        for trait, values in list(columns.items()):
            if np.array_equal(values[first][cluster], values, equal_nan=True):
                yield "clusters", trait, columns.pop(trait)[first], first
    everyone = np.arange(people.entry.size)
    yield "people", Trait("Number", ("",)), np.zeros(everyone.size), everyone
    for trait, values in columns.items():
        yield "people", trait, values, everyone


def _summaries(
    trait: Trait, own: Floats, everyones: Floats
) -> Iterator[tuple[dict[str, object], dict[str, str]]]:
    """Each row of the table, with the cells that show it by their labels."""
    known, name = own[~np.isnan(own)], trait.name
    if trait.labels == ("",):
        yield {"category": "", "count": own.size}, {name: number(own.size, 0)}
    elif trait.labels:
        counts = np.bincount(known.astype(int), minlength=len(trait.labels))
        for label, count in zip(trait.labels, counts.tolist(), strict=True):
            share = count / known.size if known.size else np.nan
            cell = f"{count:,} ({percent(share)})" if known.size else DASH
            yield {"category": label, "count": count, "share": share}, {f"{name}: {label}": cell}
    elif not np.isnan(everyones).all():
        series = pd.Series(known)
        mean, sd, (q1, median, q3) = series.mean(), series.std(), series.quantile([0.25, 0.5, 0.75])
        spread = np.nanstd(everyones) or np.inf
        digits = int(np.clip(np.ceil(1.5 - np.log10(spread)), 0, 8))
        record = {"category": "", "count": known.size, "mean": mean, "sd": sd, "median": median}
        yield (
            record | {"q1": q1, "q3": q3},
            {
                f"{name}, mean (SD)": f"{number(mean, digits)} ({number(sd, digits)})",
                f"{name}, median (IQR)": f"{number(median, digits)} ({interval(q1, q3, digits)})",
            },
        )
    if np.isnan(everyones).any():
        missing = own.size - known.size
        yield {"category": "(missing)", "count": missing}, {f"{name}, missing": f"{missing:,}"}
