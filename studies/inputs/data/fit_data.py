"""The table that `fit` reads: one row a person, with a time, a status and an arm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....simulator.fits.follow_up import FollowUp
from ...errors import InputError, suggest
from ..limits import MODEL_TERMS
from .arms import read_arms
from .codes import Groups, read_groups, read_keys
from .column import Findings
from .covariates import read_covariate
from .header import Selection, Wanted, name_key
from .numbers import read_numbers
from .repeats import first_with_same, query_duplicates
from .status import parse_status_codes, read_status
from .table import DataTable, open_table

_REQUIRED = ("time", "status", "arm")
_ROLES = (*_REQUIRED, "cluster", "stratum", "id")
_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True, slots=True)
class FitData:
    """`cluster_labels` are in the order of the cluster codes, and empty without such a column.

    `covariate_names` name the columns of `follow_up.covariates`.
    """

    follow_up: FollowUp
    has_clusters: bool
    cluster_labels: tuple[str, ...]
    covariate_names: tuple[str, ...]
    notices: tuple[str, ...]


def read_follow_up(
    source: Path | pd.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    control: str | None = None,
    status_codes: Mapping[str, str] | None = None,
    covariates: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
) -> FitData:
    """Read and check the table, keeping the order of its rows. InputError lists every query.

    `columns` maps time, status, arm, cluster, stratum and id to the file's names; an empty name
    leaves an optional column unread. `status_codes` maps censored, event and death to the file's
    codes, comma-separated. `decimal` is "." or ",".
    """
    mark, given = _decimal_mark(decimal), parse_status_codes(status_codes or {})
    MODEL_TERMS.check("--covariates", len(covariates))
    findings = Findings()
    table = open_table(source, Selection(_wanted(columns or {}, covariates), sheet), findings)
    if not table.rows.size:
        findings.raise_queries()
        raise InputError(f"{table.file} has column names but no rows. Check the export.")
    time = read_numbers(table["time"], mark, table.separator, findings)
    findings.query_rows(table["time"], time < 0, "is negative. Times count from entry.")
    status = read_status(table["status"], given, findings)
    arm = read_arms(table["arm"], control, "--control {}", findings)
    clusters = read_groups(table["cluster"], findings) if "cluster" in table else None
    stratum = read_groups(table["stratum"], findings).code if "stratum" in table else None
    terms: dict[str, NDArray[np.float64]] = {}
    for role in (role for role in table.columns if role not in _ROLES):
        terms |= read_covariate(table[role], len(terms), mark, table.separator, findings)
    _query_repeated_people(table, clusters, findings)
    findings.raise_queries()
    follow_up = FollowUp(
        time,
        status,
        arm,
        cluster=clusters.code if clusters else np.arange(time.size, dtype=np.int32),
        clusters=len(clusters.labels) if clusters else time.size,
        stratum=stratum,
        covariates=np.column_stack(list(terms.values())) if terms else None,
    )
    if clusters:
        _notice_mixed_clusters(table, clusters, arm, findings)
    labels = clusters.labels if clusters else ()
    return FitData(follow_up, clusters is not None, labels, tuple(terms), findings.notices)


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal.lower() not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is {decimal!r}. Give . (or point), or , (or comma).")
    return None if decimal is None else _DECIMAL_MARKS[decimal.lower()]


def _wanted(columns: Mapping[str, str], covariates: Sequence[str]) -> dict[str, Wanted]:
    named = {role.strip().lower(): name.strip() for role, name in columns.items()}
    for role, name in named.items():
        if role not in _ROLES:
            raise InputError(f"--column {role}={name}: no such role. {suggest(role, _ROLES)}")
        if role in _REQUIRED and not name:
            raise InputError(f"--column {role}= lacks a name. Write --column {role}=NAME.")
    wanted = {
        role: Wanted(
            (name,),
            f"Name the column with --column {role}=NAME.",
            required=role in _REQUIRED or role in named,
            near_miss_matters=role != "id",
        )
        for role in _ROLES
        if (name := named.get(role, role))
    }
    extra = {f"covariate {name}": Wanted((name,), "Check --covariates.") for name in covariates}
    taken: dict[str, str] = {}
    for role, column in ({role: wanted[role] for role in _REQUIRED} | extra).items():
        if (earlier := taken.setdefault(name_key(column.names[0]), role)) != role:
            raise InputError(
                f"The column {column.names[0]} cannot be both the {earlier} and the {role}. "
                "Check --column and --covariates."
            )
    return wanted | extra


def _query_repeated_people(table: DataTable, clusters: Groups | None, findings: Findings) -> None:
    """Ids may restart in each cluster, or be the clusters, as with a person's two eyes."""
    if "id" not in table:
        return
    person = read_keys(table["id"], Findings())  # no fit needs the id, so it may be blank
    if clusters and np.array_equal(first_with_same(person), first_with_same(clusters.code)):
        return
    advice = (
        "Keep one row a person. If rows share an id on purpose, give --column cluster=id, or "
        "--column id= to leave it unread."
    )
    keys = [person, clusters.code] if clusters else [person]
    query_duplicates(table["id"], keys, person != "", advice, findings)


def _notice_mixed_clusters(
    table: DataTable, clusters: Groups, arm: NDArray[np.int8], findings: Findings
) -> None:
    """No query, since litters and centres hold both arms and the fits allow for that."""
    mixed = np.unique(clusters.code[arm != arm[first_with_same(clusters.code)]])
    if mixed.size:
        findings.notice(
            f"{table['cluster'].place}: {mixed.size:,} of {len(clusters.labels):,} clusters hold "
            f"both arms, such as {clusters.labels[mixed[0]]!r}. If whole clusters were "
            "randomised, check the data."
        )
