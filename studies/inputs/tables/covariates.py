"""Columns that a fit adjusts for: numbers as they are, categories as indicators."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ....analytic.trial import Floats
from ..limits import MODEL_TERMS, PERSON_VALUES
from .codes import Groups, read_groups
from .column import DataColumn, shown
from .numbers import likely_numbers, read_numbers

MOST_CATEGORIES = 100
COVARIATE = "covariate "  # followed by the column's name, it is that column's role


def read_covariates(columns: Iterable[DataColumn]) -> dict[str, Floats]:
    """The model's terms by name: `age`, or `site=B` and `site=C` with A as the reference."""
    terms: dict[str, Floats] = {}
    for column in columns:
        terms |= _terms(column, len(terms))
    return terms


def _terms(column: DataColumn, earlier: int) -> dict[str, Floats]:
    if holds_numbers(column):
        _check_size(column, earlier + 1)
        return {column.name: read_numbers(column)}
    groups = read_groups(column)
    if query_many(column, groups, MOST_CATEGORIES, "use it as the stratum"):
        return {}
    _check_size(column, earlier + len(groups.labels) - 1)
    if len(groups.labels) > 1:
        column.notice(
            f"read as {len(groups.labels)} categories, with "
            f"{shown(groups.labels[0])} as the reference."
        )
    # A lone category keeps its column of ones, so that the fit names it among those it drops.
    return {
        f"{column.name}={label}": (groups.code == code).astype(np.float64)
        for code, label in enumerate(groups.labels)
        if code or len(groups.labels) == 1
    }


def query_many(column: DataColumn, groups: Groups, most: int, way_out: str) -> bool:
    """Says whether there are too many categories."""
    if too_many := len(groups.labels) > most:
        column.query(
            f"it has {len(groups.labels):,} categories, such as {shown(groups.labels[0])}, "
            f"above the limit of {most}. Merge some, or {way_out}."
        )
    return too_many


def _check_size(column: DataColumn, terms: int) -> None:
    MODEL_TERMS.check(f"{column.findings.setting('covariates')}, as far as {column.name},", terms)
    PERSON_VALUES.check(f"{column.index.size:,} rows × {terms} terms", column.index.size * terms)


def holds_numbers(column: DataColumn) -> bool:
    """Mostly numbers, so that one slip is queried and does not turn the rest into categories.

    Value labels make categories, unless they are on only some points of a scale.
    """
    filled = column.index[~column.blank()]
    labelled = np.array([text in column.labelled_code for text in column.text], dtype=np.bool_)
    bare = ~np.isnan(likely_numbers(column)) & ~labelled
    if labelled.any() and bare.any():
        values = likely_numbers(replace(column, text=list(map(column.code, column.text))))
        at_ends = set(values[labelled]) == {np.nanmin(values), np.nanmax(values)}
        if at_ends or bare.sum() >= labelled.sum():
            return True
    return bool(2 * bare[filled].sum() >= filled.size)
