"""Read a running trial's own tables, as they stood at the data lock."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analytic.snapshot.tables import (
    Ending,
    PooledTables,
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ....analytic.trial.allocation import Allocations
from ...errors import InputError
from ..limits import PARTICIPANTS
from ..tables.codes import Groups
from ..tables.column import Findings, Mask
from ..tables.dates import iso_date
from .allowed import read_allowed
from .event_types import with_unticked_type
from .events import ReportedEvents, read_events
from .files import SnapshotFiles, open_files
from .last_contact import notice_silent_months, recurs, settle_follow_up
from .map_file import DAYS_A_MONTH, MAP_NAME, SnapshotMap, file_in, read_map
from .people import ParticipantRows, read_participants


def read_snapshot(folder: Path, map_file: Path | None = None) -> SnapshotTables:
    """People keep the order of their rows. InputError lists every query in every table."""
    return _read(folder, map_file, blind=False)


def read_pooled(folder: Path, map_file: Path | None = None) -> PooledTables:
    """The same, with no look at an arm column or an allocation table, which need not be there."""
    return _read(folder, map_file, blind=True).pooled()


def _read(folder: Path, map_file: Path | None, *, blind: bool) -> SnapshotTables:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds the trial's tables.")
    plan = read_map(map_file or folder / MAP_NAME)
    findings = Findings(by_map=True, decimal=plan.analysis.decimal, notices=plan.notices)
    files = open_files(folder, plan, findings, blind=blind)
    plan = with_unticked_type(plan, files.events)
    PARTICIPANTS.check(files.participants.file, files.participants.rows.size)
    files.participants.require_rows("no participants. Check the export.")
    people = read_participants(files, plan)
    events = read_events(files, people, plan)
    tables = _at_lock(plan, files, people, events)
    if blind:
        return tables
    return replace(tables, allocations=_allowed(folder, plan, people), notices=findings.notices)


def _allowed(folder: Path, plan: SnapshotMap, people: ParticipantRows) -> Allocations | None:
    """For the clusters that had opened by the lock, in the order of their codes."""
    if len(plan.analysis.arms) > 1:
        if plan.analysis.allocations:
            people.table.findings.notice(
                "With several arms, a permutation test swaps a contrast's own clusters, and does "
                "not read analysis.allocations."
            )
        return None
    if plan.analysis.allocations is None:
        if plan.scenario and plan.scenario.design.clusters.allocations is not None:
            people.table.findings.notice(
                "The plan's randomisation is constrained, but the analysis cannot follow it until "
                "the map file's analysis.allocations names the allowed set."
            )
        return None
    if people.clusters is None:
        raise InputError(
            "The map file has analysis.allocations, but the participants have no clusters. Name "
            "that column under [participants.columns]."
        )
    path = file_in(folder, plan.analysis.allocations)
    code = people.clusters.code
    arm = people.arm[np.unique(code, return_index=True)[1]]
    groups, first = len(plan.resolved().schedule.sequences), int(plan.in_periods)
    numbers = range(first, first + groups)
    allowed = read_allowed(path, people.clusters.labels, arm, people.table.findings, numbers)
    return allowed[:, np.unique(code[people.entry <= plan.lock_date.toordinal()])]


def _at_lock(
    plan: SnapshotMap, files: SnapshotFiles, people: ParticipantRows, events: ReportedEvents
) -> SnapshotTables:
    people, within, late = settle_follow_up(people, events, plan)
    lock, start = plan.lock_date.toordinal(), people.entry.min()
    start = plan.first_days()[0] if plan.in_periods else start
    entered, reported = people.entry <= lock, events.day <= lock
    if np.unique(people.arm[entered]).size < np.unique(people.arm).size:
        raise InputError(
            f"The map file's lock_date is {plan.lock_date}, before both arms had participants. "
            f"The first entry is on {iso_date(start)}. Check the date."
        )
    left_later = entered & (people.end > lock) & (people.ending != Ending.FOLLOWED)
    when = "after the lock, in {rows}."
    people.table.notice_rows(~entered, f"set aside participants who entered {when}")
    people.table.notice_rows(left_later, f"set aside deaths and withdrawals {when}")
    events.table.notice_rows(~reported, f"set aside events {when}")
    if not reported.any():
        files.events.findings.notice(f"{files.events.file} holds no events up to the lock.")
    opened = people.clusters and people.clusters.select(entered)  # others may open after the lock
    followed = _people(people, entered, opened, start, lock)
    seen = _events(events, within, people, entered)
    notice_silent_months(people.table, followed, seen)
    return SnapshotTables(
        replace(plan.resolved(), recurrent=recurs(plan, followed, seen)),
        month=float(lock - start) / DAYS_A_MONTH,
        people=followed,
        events=seen,
        notices=files.events.findings.notices,
        name=plan.name,
        lock_date=plan.lock_date,
        final=plan.design.final,
        stratum_names=people.strata.labels if people.strata else (),
        covariate_names=tuple(people.covariates),
        late_events=_events(events, late, people, entered) if late.any() else None,
        traits=tuple(people.traits),
        cluster_names=opened.labels if opened else (),
        excluded=files.excluded,
        empty_clusters=_empty_clusters(people, followed),
    )


def _empty_clusters(people: ParticipantRows, followed: SnapshotPeople) -> tuple[int, ...]:
    if people.allocated is None or followed.cluster is None:
        return ()
    filled = followed.arm[np.unique(followed.cluster, return_index=True)[1]]
    return tuple((Counter(people.allocated.tolist()) - Counter(filled.tolist())).elements())


def _people(
    people: ParticipantRows, entered: Mask, opened: Groups | None, start: float, lock: int
) -> SnapshotPeople:
    entry, end = people.entry[entered], people.end[entered]
    terms = list(people.covariates.values())
    return SnapshotPeople(
        opened.code if opened else None,
        arm=people.arm[entered],
        entry=(entry - start) / DAYS_A_MONTH,
        follow_up=(np.minimum(end, lock) - entry) / DAYS_A_MONTH,
        ending=np.where(end > lock, Ending.FOLLOWED, people.ending[entered]).astype(np.int8),
        stratum=people.strata.code[entered] if people.strata else None,
        covariates=np.column_stack(terms)[entered] if terms else None,
        traits=np.column_stack([*people.traits.values()])[entered] if people.traits else None,
    )


def _events(
    events: ReportedEvents, reported: Mask, people: ParticipantRows, entered: Mask
) -> SnapshotEvents:
    """Events of one person on one day keep the order of their rows."""
    order = np.lexsort((events.day, events.person))
    order = order[reported[order]]
    row, kind, final = events.person[order], events.type[order], events.final_type[order]
    return SnapshotEvents(
        person=(np.cumsum(entered) - 1)[row].astype(np.int32),
        time=(events.day[order] - people.entry[row]) / DAYS_A_MONTH,
        type=kind,
        adjudication=events.adjudication[order],
        adjudicated_type=None if np.array_equal(kind, final) else final,
    )
