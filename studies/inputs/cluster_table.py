"""A table of the clusters to randomise, in an order that their names alone decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...analytic.trial import Floats
from ..errors import InputError
from .limits import COVARIATES, RANDOMISED_CLUSTERS
from .tables.codes import UNKNOWN, Groups, code_key, read_groups
from .tables.column import DataColumn, Findings, listed, shown
from .tables.covariates import holds_numbers
from .tables.header import Selection, Wanted, name_key
from .tables.numbers import read_numbers
from .tables.repeats import query_duplicates
from .tables.table import DataTable, open_table

_SUMMARIES = {"total", "totals", "subtotal", "grandtotal", "sum", "mean", "average", "overall"}
_USUALLY = 0.8


@dataclass(frozen=True, slots=True)
class ClusterTable:
    """Each covariate is numbers or categories, with an entry for each of the `names`."""

    names: tuple[str, ...]
    strata: Groups | None
    covariates: Mapping[str, Floats | Groups]
    notices: tuple[str, ...]

    @property
    def stratum(self) -> NDArray[np.int32]:
        return self.strata.code if self.strata else np.zeros(len(self.names), np.int32)

    @property
    def terms(self) -> Floats:
        """A column a number or a category, so that none is a reference. Two need only one."""
        columns = []
        for values in self.covariates.values():
            if isinstance(values, Groups):
                count = len(values.labels)
                columns += [values.code == code for code in range(count if count > 2 else 1)]
            else:
                columns.append(values)
        return np.column_stack(columns).astype(np.float64)

    @property
    def fingerprint(self) -> str:
        """Of all that the draw takes from the table."""
        terms = self.terms.tolist() if self.covariates else []
        read = list(map(code_key, self.names)), self.stratum.tolist(), terms
        return sha256(repr(read).encode()).hexdigest()[:16]


def read_clusters(
    source: Path | pd.DataFrame,
    cluster: str,
    stratum: str | None,
    balance: Sequence[str],
    decimal: str | None,
    sheet: str | None,
) -> ClusterTable:
    """A slip cannot be mended after the draw, so whatever is in doubt is refused."""
    COVARIATES.check("--balance", len(balance))
    named = {f"balance {name_key(name)}": name for name in balance}
    wanted = {"cluster": Wanted((cluster,), "Name the clusters' column with --cluster.")}
    wanted |= {"stratum": Wanted((stratum,), "Check --stratum.")} if stratum else {}
    wanted |= {role: Wanted((name,), "Check --balance.") for role, name in named.items()}
    findings = Findings(decimal=decimal)
    request = Selection(wanted, sheet, limit=RANDOMISED_CLUSTERS, telling=lambda name: True)
    table = open_table(source, request, findings)
    table.require_rows("no clusters. Give one row to each.")
    clusters = _clusters(table)
    strata = read_groups(table["stratum"]) if stratum else None
    covariates = {table[role].name: _covariate(table[role]) for role in sorted(named)}
    findings.raise_queries()
    if strata and (lone := np.flatnonzero(np.bincount(strata.code) == 1)).size:
        raise InputError(
            f"{table['stratum'].place}: a stratum of one cluster has nothing to be compared with: "
            f"{listed(shown(strata.labels[i]) for i in lone)}. Check the spelling, or join it to "
            "another. For a measurement, use --balance."
        )
    order = np.argsort(clusters.code)
    return ClusterTable(
        clusters.labels,
        strata and strata.select(order),
        {
            name: v.select(order) if isinstance(v, Groups) else v[order]
            for name, v in covariates.items()
        },
        findings.notices,
    )


def _clusters(table: DataTable) -> Groups:
    column = table["cluster"]
    clusters = read_groups(column)
    known = clusters.code != UNKNOWN
    query_duplicates(column, [clusters.code], known, "Keep one row a cluster.")
    words = _SUMMARIES | {name_key(column.name)}
    stray = column.each(lambda text: name_key(text) in words, bool)
    cause = "looks like a total or a heading. Delete the row, or rename the cluster."
    column.query_rows(stray, cause)
    if table.others and len(table.columns) == 1:  # or else its blank cells are queried anyway
        bare = np.all([other.blank() for other in table.others], axis=0)
        cause = "stands alone in its row, like a note. Delete the row, or fill in another cell."
        column.query_rows(bare & known & ~stray & (1 - bare.mean() >= _USUALLY), cause)
    return clusters


def _covariate(column: DataColumn) -> Floats | Groups:
    values: Floats | Groups
    if holds_numbers(column):
        values = read_numbers(column)
        constant = np.ptp(values) == 0
    else:
        values = read_groups(column)
        constant = len(values.labels) == 1
        if 2 * len(values.labels) > column.rows.size:
            column.query(
                f"it has {len(values.labels):,} categories, such as {shown(values.labels[0])}, too "
                "many to balance. Merge some or, if they are numbers, take out any units."
            )
    if constant:
        column.query("it is the same in every row. Leave it out of --balance.")
    return values
