"""A trial in periods: each cluster's sequence, and whether the dates bear the schedule out."""

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Contrast
from ..tables.arms import read_arms
from ..tables.codes import UNKNOWN, Groups, read_numbered
from ..tables.column import DataColumn
from ..tables.dates import Days, iso_date
from ..tables.repeats import first_with_same
from ..tables.table import DataTable
from .map_file import SnapshotMap

_CHECK = "Correct it, or the map file's design.start_date or [schedule]."


def read_scheduled(column: DataColumn, count: int) -> NDArray[np.int8]:
    """Codes from 0, for a sequence or a period."""
    return read_numbered(column, range(1, count + 1), "Count as the map file's [schedule] does.")


def settle_sequences(
    table: DataTable,
    given: NDArray[np.int8] | None,
    clusters: Groups | None,
    entry: Days,
    plan: SnapshotMap,
) -> NDArray[np.int8]:
    """Each person's sequence: as `given`, or else the one that their cluster's arms at entry fit.

    Any columns of arms and periods must agree with the dates of entry.
    """
    if clusters is None or (given is None and "arm" not in table):
        role = "sequence" if clusters else "cluster"
        table.findings.query(
            table.file,
            f"{table.file} has no {role} column, which a trial with a [schedule] needs. Give "
            f"{table.findings.role(role, 'NAME')}.",
        )
    table.findings.raise_queries()
    assert clusters is not None
    first_days = plan.first_days()
    table["entry_date"].query_rows(
        entry < first_days[0],
        f"is before design.start_date, {iso_date(first_days[0])}. Correct one. Someone who was "
        "recruited before the first period enters on its first day.",
    )
    table.findings.raise_queries()
    period = np.searchsorted(first_days[1:-1], entry, "right")

    def dated(i: int) -> str:
        return (
            f"disagrees with the entry on {iso_date(entry[i])}, in period {period[i] + 1}, which "
            f"begins on {iso_date(first_days[period[i]])}"
        )

    if "period" in table:
        named = read_scheduled(table["period"], first_days.size - 1)
        wrong = (named != UNKNOWN) & (named != period)
        table["period"].query_rows(wrong, lambda i: f"{dated(i)}. {_CHECK}")
        table.findings.raise_queries()
    arms, sequence = Contrast().arms(plan.resolved().schedule), given
    if "arm" in table:
        arm = read_arms(table["arm"], plan.codes.control)
        table.findings.raise_queries()
        if given is None:
            sequence = _best_fit(table, clusters.code, arms[:, period] != arm)
        due = arms[sequence, period]
        table["arm"].query_rows(
            (due >= 0) & (due != arm),
            lambda i: f"{dated(i)}, when the cluster's sequence has the other arm. {_CHECK}",
        )
    assert sequence is not None
    for rows, what in (
        (entry >= first_days[-1], "after the last period, which was taken to hold on"),
        (arms[sequence, period] < 0, "in an unobserved period, whose time and events are left out"),
    ):
        table.notice_rows(rows, f"in {{rows}}, entry is {what}.")
    return sequence


def _best_fit(
    table: DataTable, cluster: NDArray[np.int32], unlike: NDArray[np.bool_]
) -> NDArray[np.int8]:
    """`unlike` says, by sequence and person, where the arm would be another."""
    misses = np.array([np.bincount(cluster, row) for row in unlike])
    tied = (misses == misses.min(axis=0)).sum(axis=0) > 1
    table["cluster"].query_rows(
        tied[cluster] & (first_with_same(cluster) == np.arange(cluster.size)),
        "has arms at entry that fit several sequences. Add a column named sequence, with each "
        "cluster's number in schedule.sequences, from 1.",
    )
    table.findings.raise_queries()
    return np.asarray(misses.argmin(axis=0)[cluster], np.int8)
