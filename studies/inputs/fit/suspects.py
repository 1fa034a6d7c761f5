"""Warnings about unread columns that may change what `fit`'s rows mean."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..tables.codes import values_found
from ..tables.column import DataColumn, Findings, listed, shown
from ..tables.header import name_key
from ..tables.repeats import first_with_same
from . import signs
from .columns import COVARIATE
from .names import hints
from .people import RowsRead, check_unread_ids, where
from .signs import Codes

_NESTED = "within a stratum, each of its values lies in one arm"


class Suspect(NamedTuple):
    """`doubt` follows "The column was not read, but"."""

    column: DataColumn
    doubt: str


def check_unread(reading: RowsRead, person: Codes | None, findings: Findings) -> None:
    """One warning of each kind, about the likeliest column."""
    table = reading.table
    repeated = check_unread_ids(reading, person, findings)
    suspects = [
        _parameters(reading),
        _clusters(reading, person, repeated, findings) if "cluster" not in reading.declined else (),
        _starts(reading) if reading.seeks("start") else (),
        _counts(reading) if reading.seeks("count") else (),
    ]
    for found in suspects:
        for column, doubt in found:
            findings.warn(f"The column {column.name} was not read, but {doubt}")
            break
    if "start" in table and person is None and not repeated:
        _warn_of_chains(reading, findings)
    seen = {column.name for column in table.others}
    if unseen := [name for name in table.unread if name not in seen]:
        findings.notice(
            f"{table.file} is too large to look at every unread column, so nothing checked that "
            f"these leave the rows' meaning alone: {listed(unseen)}."
        )


def _by_name(reading: RowsRead, *kinds: str) -> list[tuple[DataColumn, bool]]:
    """The columns that vary, with those first whose names hint at one of `kinds`."""
    varied = (column for column in reading.table.others if len(column.text) > 1)
    found = [(column, any(hints(column.name, kind) for kind in kinds)) for column in varied]
    return sorted(found, key=lambda pair: (not pair[1], -len(pair[0].text)))


def _clusters(
    reading: RowsRead, person: Codes | None, repeated: bool, findings: Findings
) -> Iterator[Suspect]:
    """Groups of the units that the fit takes as independent, be those people or clusters."""
    unit = reading.cluster if reading.cluster is not None else person
    unit = np.arange(reading.arm.size) if unit is None else first_with_same(unit)
    first = unit == np.arange(unit.size)
    if reading.cluster is not None and signs.holding_several(unit, reading.arm).size:
        return
    for column, named in _by_name(reading, "cluster"):
        filled = first & ~column.blank()
        group, arm = column.index[filled], reading.arm[filled]
        groups = np.unique(group).size
        if not 1 < groups < group.size or np.mean(column.index != column.index[unit]) > 0.1:
            continue
        if hints(column.name, "person") or (repeated and not named and group.size < 4 * groups):
            continue
        stratum = None if reading.stratum is None else reading.stratum[filled]
        sign = _sign_of_clusters(column, group, arm, stratum, reading.cluster is not None)
        setting = f"--column cluster={column.name}" + (" --nested" if sign == _NESTED else "")
        if not sign:
            if named and reading.cluster is None and signs.holding_several(group, arm).size:
                findings.notice(
                    f"{column.place} was not read, and its values hold both arms. If outcomes may "
                    f"be alike within each, give --column stratum={column.name} or {setting}."
                )
            continue
        read = "No cluster was read" if reading.cluster is None else "Smaller clusters were read"
        unless = ", or --column cluster= if there are none" if reading.cluster is None else ""
        yield Suspect(
            column,
            f"looks like the cluster: {sign}. {read}, so the intervals may be too narrow and the "
            f"p-values too small. Give {setting}{unless}.",
        )


def _sign_of_clusters(
    column: DataColumn, group: Codes, arm: Codes, stratum: Codes | None, has_clusters: bool
) -> str:
    """What shows that these groups of independent units are clusters, if anything does."""
    named, groups = hints(column.name, "cluster"), signs.count_groups(group)
    mixed = bool(signs.holding_several(group, arm).size)
    # Where clusters were read, a few of them can share a value and an arm by chance.
    plain = named and not mixed and groups < 0.8 * group.size and (groups > 3 or not has_clusters)
    if plain or signs.follows_arm(group, arm):
        return f"{'nearly ' if mixed else ''}each of its {groups:,} values lies in one arm"
    if not named or has_clusters:
        return ""
    if stratum is not None and signs.randomised_within(stratum, group, arm):
        return _NESTED
    if "clust" in name_key(column.name):
        return "its name says so"
    small = groups >= 20 and 1.5 <= group.size / groups <= 6
    return "its rows come in small groups" if small else ""


def _starts(reading: RowsRead) -> Iterator[Suspect]:
    for column, named in _by_name(reading, "start"):
        values = reading.numbers.get(column.name)
        if values is None or not np.nanmax(values) > 0 or np.nanmin(values) < 0:
            continue
        # A plain "entry" counts unless it is a year or a date. "Weight at entry" needs the values.
        plain = named and hints(column.name, "bare start") and np.mean(values < reading.time) > 0.1
        if plain or (
            (named or not hints(column.name, "accrued")) and signs.stays_below(values, reading.time)
        ):
            yield Suspect(
                column,
                "may be the time at which each row comes to be at risk. Every row was taken to be "
                f"at risk from 0. If it is on the clock of {reading.table['time'].name}, give "
                f"--column start={column.name}. If it is not, as with a calendar month, give "
                "--column start=.",
            )


def _counts(reading: RowsRead) -> Iterator[Suspect]:
    table = reading.table
    for column, named in _by_name(reading, "count", "weight", "sampling"):
        values = reading.numbers.get(column.name)
        if values is None or np.nanmin(values) < 0:
            continue
        whole = bool(np.all(np.nan_to_num(values) % 1 == 0))
        if whole and np.ptp(values) + 1 == len(column.text) == values.size:  # it numbers the rows
            continue
        if hints(column.name, "weight"):
            named = not signs.is_body_weight(values)
        elif hints(column.name, "count"):
            named = whole
        if named and not whole:
            yield Suspect(
                column,
                "may hold weights. Every row had the same weight, and only whole counts of people "
                "can be fitted. If the analysis needs no weights, give --column count=.",
            )
        elif named or (
            whole and len(column.text) > 2 and "id" not in table and _is_tally(reading, column)
        ):
            yield Suspect(
                column,
                "may count the people in each row. Each row was taken as one person. Give "
                f"--column count={column.name}, or --column count= if that is right.",
            )


def _is_tally(reading: RowsRead, column: DataColumn) -> bool:
    table = reading.table
    kinds = [c for c in table.others if c is not column and len(c.text) <= table.rows.size / 4]
    used = [c.index for c in table.columns.values()]
    return signs.is_collapsed(used) or signs.is_collapsed(used + [c.index for c in kinds])


def _parameters(reading: RowsRead) -> Iterator[Suspect]:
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
            yield Suspect(
                column,
                f"its values ({listed(map(shown, values.values()), 4)}) may mark several outcomes "
                f"or copies of the same people, and all were pooled. Keep one, as with "
                f"{where(column)}.",
            )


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


def _warn_of_chains(reading: RowsRead, findings: Findings) -> None:
    """Late entry needs no id, but rows that begin where others end may be one person's."""
    start = signs.numbers_in(reading.table["start"])
    if start is None or not reading.seeks("id"):
        return
    late, wanted = np.unique(start[start > start.min()], return_counts=True)
    ends = np.sort(reading.time)
    ending = np.searchsorted(ends, late, "right") - np.searchsorted(ends, late)
    if late.size and np.minimum(wanted, ending).sum() > 0.95 * wanted.sum():
        findings.warn(
            "Rows start where others end, but no id was read, so each was taken as a person. If "
            "people have several rows, give --column id=NAME, and otherwise --column id=."
        )
