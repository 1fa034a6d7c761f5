"""Doubts about a snapshot's columns and codes, by the checks that `fit`'s table gets."""

from dataclasses import replace

import numpy as np

from ..tables.codes import UNKNOWN
from ..tables.doubts import AsRandomised, query_allocation, query_weights
from ..tables.missing import query_missing_codes
from ..tables.names import hints
from ..tables.signs import are_whole, numbers_in
from ..tables.table import DataTable
from .map_file import SnapshotMap


def for_the_blind(people: DataTable, plan: SnapshotMap) -> DataTable:
    """With only those unread columns that can be doubted by their names alone."""
    others = people.ignoring([plan.participants.columns.get("arm", "arm")]).others
    telling = (c for c in others if hints(c.name, "cluster", "period", "weight", "sampling"))
    return replace(people, others=tuple(telling))


def query_event_counts(events: DataTable) -> None:
    """A row that stands for several events, as a month of a diary may."""
    for column in events.others:
        if not hints(column.name, "events", "count"):
            continue
        dated = column.select(~column.blank())
        counts = numbers_in(dated) if dated.rows.size else None
        if counts is None or not are_whole(counts) or np.all(counts == 1):
            continue
        # A person's total, or their running one, only restates the rows.
        person = events["id"].index[~column.blank()]
        if np.nanmin(counts) > 0 and np.all(counts <= np.bincount(person)[person]):
            continue
        column.query(
            "it seems to count events, but each row is taken as one. Write a row for each event, "
            f"or give {column.as_ignored()} if each row is one already."
        )


def query_participants(rows: AsRandomised, plan: SnapshotMap) -> bool:
    """Says whether the allocation is in doubt."""
    query_missing_codes(rows.table, plan.labels)
    query_weights(rows.table, None)
    queried = any(codes is not None and UNKNOWN in codes for codes in (rows.arm, rows.cluster))
    return not (plan.in_periods or queried) and query_allocation(rows)  # those queries come first
