"""Which rows `fit` takes: those that --where keeps, and those with no missing value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..tables.codes import look_up, values_found
from ..tables.column import DataColumn, Findings, Mask, counted_rows, listed, option
from ..tables.covariates import holds_numbers
from ..tables.table import DataTable
from .columns import COVARIATE

_REGIONS = {"eu", "emea", "apac", "latam", "europe", "row"}  # beside these, NA is North America
_LABEL_OF_NO_VALUE = re.compile(
    r"(?i)missing|unknown|refused|don.?t know|no answer|not (known|applicable|done|recorded)"
)


def settle_missing_words(table: DataTable, labels: Sequence[str], findings: Findings) -> DataTable:
    """Say of each column which words are missing values there. `labels` are real ones."""

    def settled(role: str, column: DataColumn) -> DataColumn:
        real, advice = set[str](), "Or give --complete-cases to leave such rows out."
        if role in ("time", "start", "count", "events") or (
            role.startswith(COVARIATE) and holds_numbers(column)
        ):
            # As with an age of 99 that is labelled "Unknown".
            unknown = {t.lower() for t in column.labelled_code if _LABEL_OF_NO_VALUE.search(t)}
            return replace(column, missing=column.missing | unknown, if_missing=advice)
        if role != "status":
            real = {label.strip().lower() for label in labels} - {""}
            if "NA" in column.text and "na" not in real and _REGIONS & values_found(column).keys():
                findings.notice(f"{column.place}: beside other regions, 'NA' was read as a label.")
                real.add("na")
            words = (t for t in column.text if t.lower() in column.missing - real)
            if word := next(filter(str.isalpha, words), None):
                advice += f" Give {option('label', word)} if that is a real label."
        return replace(column, missing=column.missing - real, if_missing=advice)

    return replace(table, columns={role: settled(role, c) for role, c in table.columns.items()})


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
