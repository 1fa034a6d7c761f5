"""Unread columns that would change what the rows of `fit`'s table mean."""

import numpy as np

from ..tables import signs
from ..tables.codes import values_found
from ..tables.column import DataColumn, listed, shown
from ..tables.covariates import COVARIATE
from ..tables.doubts import query_weights
from ..tables.names import hints
from .people import RowsRead, where


def query_unread(reading: RowsRead) -> None:
    """One query of each kind, about the likeliest column."""
    if reading.seeks("count"):
        query_weights(reading.table, "--column count=")
    _query_parameters(reading)
    if reading.seeks("start"):
        _query_starts(reading)
    if reading.seeks("count"):
        _query_counts(reading)


def _by_name(reading: RowsRead, *kinds: str) -> list[tuple[DataColumn, bool]]:
    """The columns that vary, with those first whose names hint at one of `kinds`."""
    varied = (column for column in reading.table.others if len(column.text) > 1)
    found = [(column, hints(column.name, *kinds)) for column in varied]
    return sorted(found, key=lambda pair: (not pair[1], -len(pair[0].text)))


def _query_starts(reading: RowsRead) -> None:
    for column, named in _by_name(reading, "start"):
        values = reading.numbers.get(column.name)
        if values is None or not np.nanmax(values) > 0 or np.nanmin(values) < 0:
            continue
        # A calendar month of entry often comes after the time, or else before every event.
        plain = hints(column.name, "bare start") and not hints(column.name, "calendar")
        plain = plain and bool(np.mean(values > reading.time) < 0.02)
        plain = plain and bool(np.nanmax(values) >= reading.time.min())
        if plain or (
            (named or not hints(column.name, "accrued")) and signs.stays_below(values, reading.time)
        ):
            column.query(
                "it may be the time at which each row comes to be at risk, but was not read. Give "
                f"{column.as_role('start')} if it is on the clock of "
                f"{reading.table['time'].name}, or --column start= if every row is at risk from 0."
            )
            return


def _query_counts(reading: RowsRead) -> None:
    for column, named in _by_name(reading, "count"):
        values = reading.numbers.get(column.name)
        if values is None or np.nanmin(values) < 0 or not signs.are_whole(values):
            continue
        if np.ptp(values) + 1 == len(column.text) == values.size:  # it numbers the rows
            continue
        if hints(column.name, "weight", "sampling"):
            continue
        if named or (
            len(column.text) > 2 and "id" not in reading.table and _is_tally(reading, column)
        ):
            column.query(
                "it may count the people in each row, but was not read. Give "
                f"{column.as_role('count')} if it does, or --column count= if each row "
                "is one person."
            )
            return


def _is_tally(reading: RowsRead, column: DataColumn) -> bool:
    table = reading.table
    kinds = [c for c in table.others if c is not column and len(c.text) <= table.rows.size / 4]
    used = [c.index for c in table.columns.values()]
    return signs.is_collapsed(used) or signs.is_collapsed(used + [c.index for c in kinds])


def _query_parameters(reading: RowsRead) -> None:
    for column, _ in _by_name(reading, "parameter"):
        if len(column.text) > 100 or len(values := values_found(column)) < 2:
            continue
        # One that only describes the status, as with the type of each event, stacks nothing.
        describes = (
            signs.holding_several(column.index, reading.status).size < len(column.text) / 2 + 0.5
        )
        sizes = np.bincount(column.index)
        even = sizes.min() >= 0.8 * sizes.max()
        named = hints(column.name, "parameter") or (even and hints(column.name, "kind"))
        if (named and not describes) or _lists_people_again(reading, column):
            column.query(
                f"its values ({listed(map(shown, values.values()), 4)}) may mark several outcomes "
                f"or copies of the same people, which must not be pooled. Keep one, as "
                f"{where(column)} would, or give {column.as_ignored()} if "
                "the rows are different people."
            )
            return


def _lists_people_again(reading: RowsRead, column: DataColumn) -> bool:
    """Whether each value's rows repeat the arms, and also the ages, say, or censoring times."""
    rows = signs.blocks(column.index)
    if rows is None or np.any(reading.arm[rows] != reading.arm[rows[0]]):
        return False
    table = reading.table
    covariates = [c for role, c in table.columns.items() if role.startswith(COVARIATE)]
    for trait in (*table.others, *covariates):
        line = trait.index[rows[0]]
        # Labels that run in order, or belong to a cluster, repeat in any balanced design.
        shuffled = min(np.unique(line).size, np.unique(np.diff(line)).size) >= 5
        shuffled &= np.mean(np.diff(line) != 0) > 0.6
        if reading.cluster is not None:
            shuffled &= signs.holding_several(reading.cluster, trait.index).size > 0
        if shuffled and np.all(trait.index[rows] == line):
            return True
    time = reading.time[rows]
    shared = time[0][time[0] == time[1]]
    by_chance = np.mean(time[0] == np.roll(time[1], 1))  # neighbours may be censored together
    return bool(np.unique(shared).size >= 8 and shared.size / time.shape[1] > 0.05 + 5 * by_chance)


def query_chains(reading: RowsRead) -> None:
    """Late entry needs no id, but rows that begin where others end may be one person's."""
    start = signs.numbers_in(reading.table["start"])
    if start is None or not reading.seeks("id"):
        return
    late, wanted = np.unique(start[start > start.min()], return_counts=True)
    ends = np.sort(reading.time)
    ending = np.searchsorted(ends, late, "right") - np.searchsorted(ends, late)
    if late.size and np.minimum(wanted, ending).sum() > 0.95 * wanted.sum():
        reading.table["start"].query(
            "rows start where others end, but no id was read. Give --column id=NAME if people have "
            "several rows, or --column id= if each row is a person."
        )
