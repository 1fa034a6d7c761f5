"""The clusters in `fit`'s table: their labels, within strata if need be, or none for one arm."""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..tables.codes import UNKNOWN, Groups, read_groups
from ..tables.column import DataColumn
from ..tables.names import hints, is_personal_trait
from ..tables.repeats import first_with_same
from ..tables.signs import Codes, count_groups, holding_several, randomised_within, stand_together
from ..tables.table import DataTable
from .people import RowsRead
from .rows import arm_without_clusters


def read_clusters(
    table: DataTable, strata: Groups | None, nested: bool
) -> tuple[Groups | None, NDArray[np.bool_]]:
    """The clusters, and the rows of an arm that has none, whose code is UNKNOWN."""
    alone = arm_without_clusters(table)
    if nested and (lacking := [role for role in ("cluster", "stratum") if role not in table]):
        raise InputError(
            f"--nested says that cluster labels start again in each stratum, but no {lacking[0]} "
            f"was read. Name it with --column {lacking[0]}=NAME."
        )
    if "cluster" not in table:
        return None, alone
    groups = read_groups(table["cluster"].select(~alone))
    code, labels = groups.code, groups.labels
    if nested and strata and UNKNOWN not in code and UNKNOWN not in strata.code:
        width = len(labels)
        pair = strata.code[~alone].astype(np.int64) * width + code
        pairs, code[:] = np.unique(pair, return_inverse=True)
        labels = tuple(f"{strata.labels[p // width]}: {labels[p % width]}" for p in pairs.tolist())
    every = np.full(alone.size, UNKNOWN, dtype=np.int32)
    every[~alone] = code
    return Groups(every, labels), alone


def check_clusters(reading: RowsRead, clusters: Groups, may_nest: bool) -> None:
    """Litters and centres hold both arms, and a stratum can be a person's sex."""
    table, stratum, own = reading.table, reading.stratum, clusters.code != UNKNOWN
    column, code, arm = table["cluster"], clusters.code[own], reading.arm[own]
    period = table["period"].index[own] if "period" in table else np.zeros_like(code)
    mixed = np.unique(code[holding_several(first_with_same(code, period), arm)])
    if mixed.size:
        column.notice(
            f"{mixed.size:,} of {len(clusters.labels):,} clusters hold both arms, "
            f"such as {clusters.labels[mixed[0]]!r}. If whole clusters were randomised, check the "
            "data, and that no two clusters share a label."
        )
    candidates = [] if stratum is None else [(table["stratum"], stratum[own], "--nested")]
    candidates += [
        (other, other.index[own], f"{other.as_role('stratum')} --nested")
        for other in table.others
        if 1 < len(other.text) < own.sum() / 4
    ]
    switching = not mixed.size and holding_several(code, arm).size  # the periods explain the arms
    for over, group, setting in candidates if may_nest and not switching else ():
        if _start_again(over, group, code, arm, is_stratum=setting == "--nested"):
            column.query(
                f"its labels seem to start again in each {over.name}. Give {setting} if they name "
                f"{count_groups(code, group):,} different places, or --not-nested if there are "
                f"{len(clusters.labels):,}. If clusters change arm from one period to the next, "
                f"give {over.as_role('period')}."
            )
            return


def _start_again(
    over: DataColumn, group: Codes, label: Codes, arm: Codes, is_stratum: bool
) -> bool:
    """Whether a label that is found in several groups may be another cluster in each."""
    if holding_several(label, group).size < 2:
        return False
    cells = first_with_same(label, group)
    if holding_several(cells, arm).size or is_personal_trait(over):
        return False
    if hints(over.name, "period", "calendar"):
        return False
    if holding_several(label, arm).size:
        return randomised_within(group, label, arm)
    # The arms say nothing, but the order of the rows may: a person's trait is mixed in a cluster.
    if stand_together(label) and not stand_together(cells):
        return False
    by_order = stand_together(cells) and not stand_together(label)
    return is_stratum or hints(over.name, "area") or (by_order and stand_together(group))
