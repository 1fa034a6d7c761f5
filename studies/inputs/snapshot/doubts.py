"""Doubts about a snapshot's columns and codes, by the checks that `fit`'s table gets."""

from dataclasses import replace

import numpy as np

from ..tables.codes import UNKNOWN, Groups
from ..tables.column import DataColumn, Findings
from ..tables.dates import Days
from ..tables.doubts import AsRandomised, query_allocation, query_weights
from ..tables.header import name_key
from ..tables.missing import query_missing_codes
from ..tables.names import hints
from ..tables.periods import Period
from ..tables.signs import Codes, are_whole, numbers_in
from ..tables.table import DataTable
from .map_file import SnapshotMap

_NO_COVARIATE = (
    "Nobody is left out for a missing covariate, so impute it as the analysis plan says, or take "
    "the column out of analysis.covariates."
)


def with_others(own: DataTable, opened: DataTable, plan: SnapshotMap, blind: bool) -> DataTable:
    """The participants, with the unread columns of their rows. The blind go by names alone."""
    arm = name_key(plan.participants.columns.get("arm", "arm"))
    others = tuple(
        column.select(np.isin(column.rows, own.rows))
        for column in opened.ignoring(plan.ignore).others
        if not blind or (name_key(column.name) != arm and _tells_the_blind(column))
    )
    adjusted = {f"covariate {name}" for name in plan.analysis.covariates}
    columns = {
        role: replace(column, if_missing=_NO_COVARIATE) if role in adjusted else column
        for role, column in own.columns.items()
    }
    return replace(own, columns=columns, others=others)


def _tells_the_blind(column: DataColumn) -> bool:
    return hints(column.name, "cluster", "period", "weight", "sampling")


def query_event_counts(
    events: DataTable, opened: DataTable, plan: SnapshotMap, findings: Findings
) -> None:
    """A row that stands for several events, as a month of a diary may."""
    for column in opened.ignoring(plan.ignore).others:
        if not hints(column.name, "events", "count"):
            continue
        dated = column.select(~column.blank() & np.isin(column.rows, events.rows))
        counts = numbers_in(dated) if dated.rows.size else None
        if counts is None or not are_whole(counts) or np.all(counts == 1):
            continue
        # A person's total, or their running one, only restates the rows.
        person = opened["id"].index[np.isin(opened.rows, dated.rows)]
        if np.nanmin(counts) > 0 and np.all(counts <= np.bincount(person)[person]):
            continue
        findings.query_column(
            column,
            "it seems to count events, but each row is taken as one. Write a row for each event, "
            f"or give {findings.listing('ignore', column.name)} if each row is one already.",
        )


def query_participants(
    table: DataTable,
    arm: Codes,
    groups: tuple[Groups | None, Groups | None],
    days: tuple[Days, Days],
    plan: SnapshotMap,
    findings: Findings,
) -> bool:
    """Says whether the allocation is in doubt. Given the clusters and strata, entries and ends."""
    query_missing_codes(table, plan.labels, findings)
    query_weights(table, None, findings)
    cluster, stratum = (each.code if each else None for each in groups)
    if plan.in_periods:
        return False
    blind = bool(np.all(arm == UNKNOWN))
    if (UNKNOWN in arm and not blind) or (cluster is not None and UNKNOWN in cluster):
        return False  # those queries come first
    (entry, end), named = days, plan.participants.columns
    declined = frozenset(role for role, name in named.items() if not name)
    rows = AsRandomised(table, None if blind else arm, cluster, stratum, declined, end - entry)
    return query_allocation(replace(rows, entry=Period(table["entry_date"], entry)), findings)
