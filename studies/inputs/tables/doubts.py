"""Columns that would change the answer if they were read, in `fit`'s table and a snapshot alike.

Each doubt is a query that names the setting for either answer.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....analytic.trial import Floats
from . import signs
from .column import DataColumn, listed
from .header import name_key
from .names import hints
from .periods import Period, changing_arm, dates_in, query_periods
from .repeats import first_with_same
from .signs import Codes
from .table import DataTable

_FEWEST_BY_NAME = 4  # groups, below which "hospital" may be a yes or no


@dataclass(frozen=True)
class AsRandomised:
    """How the rows were taken to be randomised. `arm` is None for a reader who is blind.

    `declined` are the roles that the user says are absent. `person` joins a person's rows, `time`
    is their follow-up, and `entry` holds the days of entry, if those were read. `period` holds
    codes, where the analysis is by period.
    """

    table: DataTable
    arm: Codes | None
    cluster: Codes | None
    stratum: Codes | None
    declined: frozenset[str]
    time: Floats
    person: Codes | None = None
    entry: Period | None = None
    period: Codes | None = None

    @property
    def candidates(self) -> list[DataColumn]:
        """The columns that vary, and are unread or read only to adjust for."""
        columns = self.table.columns.items()
        read = [c for role, c in columns if role.split()[0] in ("stratum", "covariate")]
        return [column for column in (*self.table.others, *read) if len(column.text) > 1]


def query_allocation(rows: AsRandomised) -> bool:
    """Query the first sign of another unit of randomisation, or of periods. Says if one shows."""
    if "period" in rows.table and rows.period is None:
        query_periods(rows.table["period"], None)
        return True
    cluster = None if "cluster" in rows.declined else _unread_cluster(rows)
    # A date can pass for a cluster, and a cluster's own date for a period, so a name decides.
    if not (cluster and hints(cluster[0].name, "cluster")) and _query_dates(rows):
        return True
    if cluster:
        _query_cluster(rows, *cluster)
    return cluster is not None


def _query_dates(rows: AsRandomised) -> bool:
    table = rows.table
    if "period" in rows.declined:
        return False
    if rows.period is not None:
        return _query_long_periods(rows, rows.period)
    if rows.arm is None:
        for column in rows.candidates if rows.cluster is not None else ():
            if hints(column.name, "period") and not signs.all_differ(column.index):
                query_periods(column, None)
                return True
        return False
    if rows.cluster is not None:
        units: list[DataColumn | None] = [table["cluster"]]
    else:
        units = [*(c for c in rows.candidates if hints(c.name, "cluster")), None]
    for unit in units:
        group = np.zeros_like(rows.arm) if unit is None else unit.index
        group = group if rows.cluster is None else rows.cluster
        if found := changing_arm(rows.candidates, rows.entry, group, rows.arm, rows.time):
            query_periods(found, unit, seen=True)
            return True
    return False


def _query_long_periods(rows: AsRandomised, period: Codes) -> bool:
    if rows.arm is None or rows.cluster is None:
        return False
    cells = first_with_same(rows.cluster, period)
    if found := changing_arm(rows.candidates, rows.entry, cells, rows.arm, rows.time):
        found.query(
            f"the arm changes with it within a cluster's {rows.table['period'].name}, so a trend "
            "could still pass for an effect. Begin a new period at each switch, or give "
            f"{found.as_ignored()} if it does not mark time."
        )
    return found is not None


def _unread_cluster(rows: AsRandomised) -> tuple[DataColumn, str] | None:
    """The largest groups that seem to have been randomised, and what shows it."""
    unit = rows.cluster if rows.cluster is not None else rows.person
    unit = np.arange(rows.time.size) if unit is None else first_with_same(unit)
    grouped, found = rows.cluster is not None, None
    while not (grouped and (rows.arm is None or signs.holding_several(unit, rows.arm).size)):
        if not (larger := next(_groups_of(rows, unit, grouped), None)):
            break
        # Only a name can outweigh a name: a few clusters may share their number of beds.
        if found and hints(found[0].name, "cluster") > hints(larger[0].name, "cluster"):
            break
        found, grouped, blank = larger, True, larger[0].blank()
        unit = first_with_same(np.where(blank, -1 - unit, larger[0].index[unit]))
    return found


def _groups_of(rows: AsRandomised, unit: Codes, grouped: bool) -> Iterator[tuple[DataColumn, str]]:
    first = unit == np.arange(unit.size)
    for column in sorted(
        rows.candidates, key=lambda c: (not hints(c.name, "cluster"), -len(c.text))
    ):
        filled = first & ~column.blank()
        group = column.index[filled]
        groups = np.unique(group).size
        if not 1 < groups < group.size or np.mean(column.index != column.index[unit]) > 0.1:
            continue
        if hints(column.name, "person", "period"):
            continue
        # A multicentre trial has declared its sites, perhaps by their other column.
        declared = not any(column is other for other in rows.table.others)
        declared |= signs.same_groups(column.index, rows.stratum)
        named = hints(column.name, "cluster")
        sign, small = "", groups >= 20 and 1.5 <= group.size / groups <= 6
        if rows.arm is not None:
            arm = rows.arm[filled]
            mixed = bool(signs.holding_several(group, arm).size)
            # A few clusters can share a value and an arm by chance.
            plain = named and not mixed and groups < 0.8 * group.size
            if (plain and not (grouped and groups < _FEWEST_BY_NAME)) or signs.follows_arm(
                group, arm
            ):
                sign = f"{'nearly ' if mixed else ''}each of its {groups:,} values lies in one arm"
            elif not grouped and _switches(rows, column):
                sign = "within a period, each of its values lies in one arm"
            elif named and not grouped and _nests(rows, column):
                sign = "within a stratum, each of its values lies in one arm"
        if not sign and named and not grouped and not declared:
            if "clust" in name_key(column.name) or (rows.arm is None and groups >= _FEWEST_BY_NAME):
                sign = "its name says so"
            elif small:
                sign = "its rows come in small groups"
        if sign and not (grouped and dates_in(column) is not None):
            yield column, sign


def _switches(rows: AsRandomised, column: DataColumn) -> bool:
    if rows.arm is None or rows.period is None:
        return False
    return signs.randomised_within(rows.period, column.index, rows.arm)


def _nests(rows: AsRandomised, column: DataColumn) -> bool:
    """Whether its labels start again in each stratum."""
    if rows.arm is None or rows.stratum is None:
        return False
    mixed = signs.holding_several(column.index, rows.arm).size > 0
    return mixed and signs.randomised_within(rows.stratum, column.index, rows.arm)


def _query_cluster(rows: AsRandomised, column: DataColumn, sign: str) -> None:
    setting = column.as_role("cluster")
    if _nests(rows, column) and not (rows.table.findings.by_map or _switches(rows, column)):
        setting += " --nested"
    otherwise = (
        f"{rows.table.findings.role('cluster', '')} if people were randomised one by one"
        if rows.cluster is None
        else f"{column.as_ignored()} if the smaller clusters were"
    )
    column.query(
        f"it looks like the cluster, since {sign}, but was not read as that. The p-values could "
        f"be far too small. Give {setting} if its groups were randomised or treated together, or "
        f"{otherwise}."
    )


def query_weights(table: DataTable, decline: str | None) -> None:
    """`decline` is the setting that says there are none, if not to ignore the column."""
    for column in table.others:
        if len(column.text) < 2 or not hints(column.name, "weight", "sampling"):
            continue
        values = signs.numbers_in(column)
        if values is None or np.nanmin(values) < 0:
            continue
        plain = hints(column.name, "weight")
        if plain and signs.is_body_weight(values):
            continue
        counts = ""
        if plain and decline and signs.are_whole(values):
            setting = column.as_role("count")
            counts = f" Give {setting} only if each row stands for that many people in the trial."
        column.query(
            "it seems to hold sampling weights, which cannot be fitted, and without which the "
            f"ratio may be biased. Use software that takes weights, or give "
            f"{decline or column.as_ignored()} if the analysis needs none."
            f"{counts}"
        )
        return


def notice_unchecked(table: DataTable) -> None:
    seen = {column.name for column in table.others}
    if unseen := [name for name in table.unread if name not in seen]:
        table.findings.notice(
            f"{table.file} is too large to look at every unread column, so nothing checked that "
            f"these leave the rows' meaning alone: {listed(unseen)}."
        )
