"""Which rows `fit` takes with --complete-cases: those with no missing value."""

from collections.abc import Mapping

import numpy as np

from ...errors import InputError
from ..tables.codes import look_up, values_found
from ..tables.column import Mask, counted_rows, listed
from ..tables.table import DataTable


def arm_without_clusters(table: DataTable) -> Mask:
    """The rows of an arm in which nobody has a cluster, where some in the other arm do."""
    none = np.zeros(table.rows.size, dtype=np.bool_)
    if "cluster" not in table or not (blank := table["cluster"].blank()).any():
        return none
    without, within = (values_found(table["arm"].select(rows)).keys() for rows in (blank, ~blank))
    arms = dict.fromkeys(without - within if within else (), 1)
    return np.asarray(blank & (look_up(table["arm"], arms, {}) == 1)[table["arm"].index])


def complete_rows(table: DataTable, given_status: Mapping[str, int]) -> Mask:
    """Those that lack nothing which every fit needs."""
    needed = ["time", "arm", "stratum", "period", "start", "count", "events"]
    needed += ["id"] * ("start" in table)
    lacking = [table[role].blank() for role in needed if role in table]
    if status := table.columns.get("status"):
        lacking.append(status.blank() & (look_up(status, given_status, {}) < 0)[status.index])
    if "cluster" in table:
        lacking.append(table["cluster"].blank() & ~arm_without_clusters(table))
    return np.asarray(~np.any(lacking, axis=0))


def left_out(table: DataTable, kept: Mask, of: str) -> str:
    """A sentence on the rows that --complete-cases took from some of the fits."""
    if not kept.any():
        raise InputError(f"Every row of {table.file} has a missing value. Use fewer columns.")
    gone = table.select(~kept)
    names = (c.name for role, c in gone.columns.items() if role != "id" and c.blank().any())
    return (
        f"{of} leave out {counted_rows(gone.rows)} of {kept.size:,}, with a missing value in "
        f"{listed(dict.fromkeys(names)) or table['id'].name}. That can bias them unless the values "
        "are missing at random."
    )
