"""The participants of a snapshot: who they are, their arms, and when follow-up began and ended."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....analytic.snapshot.tables import Ending, Trait
from ..tables.arms import read_arms
from ..tables.codes import UNKNOWN, Groups, read_groups, read_keys
from ..tables.column import DataColumn, Mask
from ..tables.covariates import COVARIATE, read_covariates
from ..tables.dates import DateSettings, Days, iso_date, read_dates
from ..tables.doubts import AsRandomised
from ..tables.periods import Period
from ..tables.repeats import find_rows, first_with_same, query_duplicates
from ..tables.table import DataTable
from .doubts import query_participants
from .files import SnapshotFiles
from .map_file import PERSON_DATES, SnapshotMap
from .sequences import read_scheduled, settle_sequences
from .traits import read_traits

Reader = Callable[[DataColumn], NDArray[np.int8]]
_MOVED = " For someone who moved, use the cluster at randomisation."


@dataclass(frozen=True, slots=True)
class ParticipantRows:
    """Every row of the table, whatever the lock. `end` is NaN where a query leaves it open.

    Where the files were opened blind, every `arm` is UNKNOWN.
    """

    table: DataTable
    id: NDArray[np.object_]
    clusters: Groups | None
    arm: NDArray[np.int8]
    entry: Days
    end: Days
    ending: NDArray[np.int8]
    strata: Groups | None
    covariates: dict[str, NDArray[np.float64]]
    traits: dict[Trait, NDArray[np.float64]]
    allocated: NDArray[np.int8] | None  # each cluster's arm, if a table lists them


def read_participants(files: SnapshotFiles, plan: SnapshotMap) -> ParticipantRows:
    table, settings = files.participants, plan.date_settings("participants")
    ids = read_keys(table["id"])
    advice = f"Keep one row a person.{_MOVED if 'cluster' in table else ''}"
    query_duplicates(table["id"], [ids], ids != "", advice)
    clusters = read_groups(table["cluster"]) if "cluster" in table else None
    dealt, read = "arm", partial(read_arms, control=plan.codes.control, arms=plan.analysis.arms)
    if plan.schedule and plan.in_periods:
        dealt, read = "sequence", partial(read_scheduled, count=len(plan.schedule.sequences))
    arm = _arms(table, files.allocation, dealt, read)
    if not clusters:
        table.findings.notice(
            f"{table.file} has no clusters, so people count as randomised one by one."
        )
    days = read_dates({role: table[role] for role in PERSON_DATES if role in table}, settings)
    entry, contact, death, withdrawal = (
        days.get(r, np.full(ids.size, np.nan)) for r in PERSON_DATES
    )
    _query_dates(table, days, settings)
    left = np.fmin(death, withdrawal)
    end = np.where(np.isnan(left), contact, left)
    for role in PERSON_DATES[2:]:  # an unreadable date must not set off further queries
        if role in table:
            end[np.isnan(days[role]) & ~table[role].blank()] = np.nan
    ending = np.select([end == death, end == withdrawal], [Ending.DEATH, Ending.WITHDRAWAL])
    message = "in {rows}, follow-up runs past the last contact to a later death or withdrawal."
    table.notice_rows(left > contact, message)
    strata = read_groups(table["stratum"]) if "stratum" in table else None
    cluster, stratum = (groups.code if groups else None for groups in (clusters, strata))
    declined = frozenset(role for role, name in plan.participants.columns.items() if not name)
    seen, entered = None if np.all(arm == UNKNOWN) else arm, Period(table["entry_date"], entry)
    rows = AsRandomised(table, seen, cluster, stratum, declined, end - entry, entry=entered)
    if not query_participants(rows, plan) and clusters:
        _query_split_clusters(table, clusters, arm, dealt)
    if plan.in_periods:
        given = arm if files.allocation or dealt in table else None
        arm = settle_sequences(table, given, clusters, entry, plan)
    terms = read_covariates(
        table[COVARIATE + name] for name in dict.fromkeys(plan.analysis.covariates)
    )
    traits = read_traits(table, strata, plan.analysis)
    allocation, allocated = files.allocation, None
    if clusters and allocation and "cluster" in allocation and _one_row_a_cluster(allocation):
        allocated = read(allocation[dealt])
    return ParticipantRows(
        table,
        ids,
        clusters,
        arm,
        entry,
        end,
        ending.astype(np.int8),
        strata,
        terms,
        traits,
        allocated,
    )


def _arms(
    table: DataTable, allocation: DataTable | None, given: str, read: Reader
) -> NDArray[np.int8]:
    """What was allocated, of which `given` is the role: the arm or the sequence."""
    if allocation is None and given not in table:
        return np.full(table.rows.size, UNKNOWN, dtype=np.int8)
    if allocation is None:
        return read(table[given])
    arm = _allocated_arms(table, allocation, given, read)
    if given in table and (filled := ~table[given].blank()).any():
        column = table[given].select(filled)
        own = read(column)
        differ = (own != arm[filled]) & (own != UNKNOWN) & (arm[filled] != UNKNOWN)
        cause = (
            f"disagrees with {allocation.file}. Correct one.{_MOVED if 'cluster' in table else ''}"
        )
        column.query_rows(differ, cause)
    return arm


def _allocated_arms(
    table: DataTable, allocation: DataTable, given: str, read: Reader
) -> NDArray[np.int8]:
    role = "id" if "id" in allocation else "cluster"
    if "cluster" in allocation and "cluster" in table and _one_row_a_cluster(allocation):
        role = "cluster"
    if role not in allocation or role not in table:
        table.findings.query(
            allocation.file,
            f"{allocation.file} shares neither a cluster nor an id column with {table.file}. Name "
            "one under [allocation.columns] and [participants.columns] in the map file.",
        )
        return np.full(table.rows.size, UNKNOWN, dtype=np.int8)
    keys, wanted = read_keys(allocation[role]), read_keys(table[role])
    query_duplicates(allocation[role], [keys], keys != "", "Allocate each once.")
    row = find_rows([wanted], [keys])
    table[role].query_rows(
        (row < 0) & (wanted != ""), f"has no {given} in {allocation.file}. Add it there."
    )
    arms = read(allocation[given])
    return np.append(arms, np.int8(UNKNOWN))[row]


def _one_row_a_cluster(allocation: DataTable) -> bool:
    """Then an id column beside the clusters only numbers the rows."""
    return len(allocation["cluster"].text) == allocation.rows.size


def _query_split_clusters(
    table: DataTable, clusters: Groups, arm: NDArray[np.int8], role: str
) -> None:
    """One query a cluster, so that their number tells nothing of the arms' sizes."""
    known = (arm != UNKNOWN) & (clusters.code != UNKNOWN)
    first = first_with_same(clusters.code, known)
    first_in_arm = first_with_same(clusters.code, arm) == np.arange(arm.size)
    table["cluster"].query_rows(
        known & first_in_arm & (arm != arm[first]),
        lambda i: (
            f"is a cluster in {'both arms' if role == 'arm' else 'two sequences'}: compare row "
            f"{table.rows[first[i]]}. Clusters are randomised whole, so correct the {role} or "
            f"the cluster.{_MOVED}"
        ),
    )


def _query_dates(table: DataTable, days: dict[str, Days], settings: DateSettings) -> None:
    entry, exits = days["entry_date"], [role for role in PERSON_DATES[1:] if role in table]
    table["entry_date"].query_missing()
    no_exit: Mask = np.all([table[role].blank() for role in exits], axis=0)
    table["last_contact"].query_missing(no_exit)
    for role in exits:
        table[role].query_rows(
            days[role] < entry,
            lambda i: f"is before entry, on {iso_date(entry[i])}. Correct one of the dates.",
        )
        if "death_date" in days:
            table[role].query_rows(
                (days[role] > days["death_date"]) & ~(days["death_date"] < entry),
                lambda i: f"is after death, on {iso_date(days['death_date'][i])}. Correct one.",
            )
    if not np.isnan(entry).all():
        # The first entry starts the trial's clock, so a mistyped year there would move everything.
        earliest, latest = settings.span
        table["entry_date"].query_rows(
            entry < np.nanmedian(entry) - (latest - earliest),
            "is more than design.duration before most entries. Correct the date or the duration.",
        )
