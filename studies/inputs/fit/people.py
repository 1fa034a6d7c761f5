"""Whose rows are whose in `fit`'s table, and what to say when one person has several."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....analytic.trial import Floats
from ..tables.codes import read_keys, values_found
from ..tables.column import DataColumn, option
from ..tables.doubts import AsRandomised
from ..tables.header import name_key
from ..tables.names import hints
from ..tables.periods import dates_in
from ..tables.repeats import first_with_same, query_duplicates
from ..tables.signs import (
    Codes,
    all_differ,
    count_groups,
    holding_several,
    numbers_in,
    previous_rows,
    repeats_evenly,
    same_groups,
    stays_below,
)
from ..tables.table import DataTable


@dataclass(frozen=True)
class RowsRead(AsRandomised):
    """The rows as they have been read. In an arm without clusters, the cluster is UNKNOWN."""

    arm: NDArray[np.int8]
    status: NDArray[np.int8] = field(kw_only=True)

    @cached_property
    def numbers(self) -> dict[str, Floats]:
        """The unread columns that hold numbers, by name."""
        found = {column.name: numbers_in(column) for column in self.table.others}
        return {name: values for name, values in found.items() if values is not None}

    def seeks(self, role: str) -> bool:
        return role not in self.table and role not in self.declined

    def within_cluster(self, codes: Codes) -> list[Codes]:
        """Ids may start again in each cluster."""
        return [codes] if self.cluster is None else [codes, self.cluster]


def person_column(table: DataTable) -> DataColumn | None:
    """The id, or else a cluster that is named as one."""
    if "id" not in table and "cluster" in table and hints(table["cluster"].name, "person"):
        return table["cluster"]
    return table.columns.get("id")


def read_people(reading: RowsRead) -> Codes | None:
    """For each row, the position of its person's first. Only intervals may share a person."""
    table, column = reading.table, person_column(reading.table)
    if column is None:
        _query_hidden_intervals(reading, reading.cluster)
        return None
    # Other rows need no id, so there it may be blank.
    ids = read_keys(column if "start" in table else column.quiet())
    person = first_with_same(*reading.within_cluster(ids))
    person = np.where(ids == "", np.arange(ids.size), person)
    if "start" in table or all_differ(person):
        return person
    if same_groups(ids, reading.cluster):
        _query_hidden_intervals(reading, person)  # else they are, say, two eyes
    else:
        query_duplicates(column, [person], ids != "", way_out(reading, column, person))
    return person


def way_out(reading: RowsRead, column: DataColumn, person: Codes) -> str:
    """What the other columns suggest, when a person's rows cannot all be fitted as they are."""
    table = reading.table
    varied = [c for c in table.others if len(c.text) <= 100 and len(values_found(c)) > 1]
    telling = [c for c in varied if all_differ(person, c.index)]
    if stacked := [c for c in varied if hints(c.name, "parameter")]:
        best = min(stacked, key=lambda c: name_key(c.name) != "paramcd")
        return f"The table holds several values of {best.name}. Keep one, as {where(best)} would."
    if "start" in reading.table:
        return "Correct the times or the ids, or keep one outcome's rows with --where."
    if start := _start_of(reading, person):
        setting = start.as_role("start")
        if column is not person_column(reading.table):
            setting += " " + column.as_role("id")
        return f"The rows look like intervals at risk. Give {setting} if they are."
    if site := next((c for c in telling if hints(c.name, "cluster")), None):
        return f"Give {site.as_role('cluster')} if ids start again in each."
    kinds = [c for c in telling if hints(c.name, "kind")] or telling
    # A person as the cluster must not displace the clusters that were randomised.
    eyes = "id=" if "cluster" in table else f"cluster={column.name}"
    return (
        f"Keep one row a person{f', as {where(kinds[0])} would' if kinds else ''}. Give --column "
        f"start=NAME if the rows are intervals at risk, {option('column', eyes)} if each is at "
        "risk from time 0, as two eyes are, or --column id= if they are different people."
    )


def where(column: DataColumn) -> str:
    return option("where", f"{column.name}={column.value(int(np.argmin(column.blank())))}")


def with_own_start(table: DataTable) -> DataTable:
    """Reads a column named start unasked, if each row begins at 0 or as its person's last ended.

    Periods may leave gaps.
    """
    column = next((c for c in table.others if name_key(c.name) == "start"), None)
    if column is None or "id" not in table:
        return table
    start, time = numbers_in(column), numbers_in(table["time"])
    if start is None or time is None:
        return table
    previous = previous_rows(table["id"].index, start)
    gap = start - np.where(previous < 0, 0, time[previous])
    split = "period" in table and previous.max() >= 0 and np.all((gap > -1e-6) & (start <= time))
    chained = split or np.allclose(start, start - gap)
    return table.reading("start", column) if chained and start.any() else table


def _start_of(reading: RowsRead, person: Codes) -> DataColumn | None:
    """A column by which each person's rows follow one another in time."""
    if not reading.seeks("start"):
        return None
    for column in reading.table.others:
        start = reading.numbers.get(column.name)
        if start is None or np.mean((start >= 0) & (start <= reading.time)) < 0.9:
            continue
        previous = previous_rows(person, start)
        gap = (start - reading.time[previous])[previous >= 0]
        if gap.size and np.mean(gap >= -1e-6) >= 0.9:
            likely = hints(column.name, "start") or stays_below(start, reading.time)
            if likely or np.mean(np.abs(gap) <= 1e-6) > 0.5:
                return column
    return None


def _query_hidden_intervals(reading: RowsRead, unit: Codes | None) -> None:
    """With the person as the cluster, an unread start would put each row at risk from time 0."""
    if unit is not None and (start := _start_of(reading, unit)):
        start.query(
            f"each {reading.table['cluster'].name}'s rows follow one another in time, so they are "
            f"intervals at risk, and cannot all begin at 0. Give "
            f"{start.as_role('start')} if so, or --column start= to leave it unread."
        )


def check_unread_ids(reading: RowsRead) -> bool:
    """Query an unread column that shows people in several rows. Says if one does."""
    table, person = reading.table, reading.person
    unique_by_standard = "id" in table and name_key(table["id"].name) == "usubjid"
    if unique_by_standard or "id" in reading.declined or not (person is None or all_differ(person)):
        return False
    sites = [column for column in table.others if hints(column.name, "cluster")]
    for column in sorted(table.others, key=lambda c: not hints(c.name, "person")):
        named = hints(column.name, "person") and len(column.text) >= max(5, table.rows.size / 200)
        if not named and (hints(column.name, "cluster") or not repeats_evenly(column.index)):
            continue
        # Pairs, blocks and days of entry repeat evenly too, but a person keeps to one arm.
        if not named and (
            holding_several(column.index, reading.arm).size or dates_in(column) is not None
        ):
            continue
        filled = ~column.blank()
        ids = first_with_same(*reading.within_cluster(column.index))
        ids = np.where(filled, ids, np.arange(ids.size))
        if same_groups(ids, reading.cluster) or same_groups(ids, reading.stratum):
            continue
        if all_differ(ids) or any(len(s.text) > 2 and all_differ(ids, s.index) for s in sites):
            continue
        # Numbers that start again in each stratum belong to different people.
        if reading.stratum is not None and all_differ(ids, reading.stratum):
            continue
        advice = way_out(reading, column, ids)
        if "start" in table:
            advice = (
                f"Give {column.as_role('id')} if its rows are one person's intervals, "
                "or --column id= if they are different people."
            )
        column.query(
            f"it seems to name people, with {count_groups(ids):,} values in {ids.size:,} rows, but "
            f"each row was taken as a person. {advice}"
        )
        return True
    return False
