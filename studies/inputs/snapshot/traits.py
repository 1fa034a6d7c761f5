"""The participants' columns that describe them at entry, for the baseline table and subgroups."""

import numpy as np

from ....analytic.snapshot.tables import Trait
from ....analytic.trial import Floats
from ..limits import PERSON_VALUES
from ..tables.codes import Groups, read_groups
from ..tables.column import in_toml
from ..tables.covariates import COVARIATE, MOST_CATEGORIES, holds_numbers, query_many
from ..tables.header import name_key
from ..tables.numbers import read_numbers
from ..tables.table import DataTable
from .map_file import MOST_LEVELS, AnalysisMap

_MOST_CODES = 6
_MOST_STRATA = 12  # more are pairs or blocks, which describe nobody


def read_traits(
    table: DataTable, strata: Groups | None, analysis: AnalysisMap
) -> dict[Trait, Floats]:
    """Each person's number, or the index of their label. It is NaN if the cell is blank."""
    names = {name_key(name): name for name in analysis.described}
    subgroups = set(map(name_key, analysis.subgroups))
    cuts = {name_key(name): tuple(sorted({*points})) for name, points in analysis.cuts.items()}
    PERSON_VALUES.check(
        f"{table.rows.size:,} rows × {len(names)} columns", table.rows.size * len(names)
    )
    traits = {}
    if (
        strata
        and len(strata.labels) <= _MOST_STRATA
        and name_key(table["stratum"].name) not in names
    ):
        traits[Trait(table["stratum"].name, strata.labels)] = strata.code.astype(float)
    for key, name in names.items():
        column, values = table[COVARIATE + name], np.full(table.rows.size, np.nan)
        labels, known = tuple[str, ...](), ~column.blank()
        given = column.select(known)
        if known.any() and (key in cuts or holds_numbers(given)):
            numbers = read_numbers(given)
            labels, values[known] = ((), numbers) if key in cuts else _if_codes(numbers)
        elif known.any():
            groups = read_groups(given)
            labels, values[known] = groups.labels, groups.code
            if key in subgroups or name not in analysis.covariates:
                setting = table.findings.setting("subgroups" if key in subgroups else "baseline")
                most = MOST_LEVELS if key in subgroups else MOST_CATEGORIES
                query_many(column, groups, most, f"take {in_toml(column.name)} out of {setting}")
        traits[Trait(column.name, labels, key in subgroups, cuts.get(key, ()))] = values
    return traits


def _if_codes(numbers: Floats) -> tuple[tuple[str, ...], Floats]:
    """Two values, or a few single digits, stand for categories."""
    distinct, code = np.unique(numbers, return_inverse=True)
    digits = distinct.size <= _MOST_CODES and np.isin(distinct, range(10)).all()
    if distinct.size <= 2 or digits:
        return tuple(f"{value:.15g}" for value in distinct), code.astype(float)
    return (), numbers
