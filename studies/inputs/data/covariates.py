"""Columns that a fit adjusts for: numbers as they are, categories as indicators."""

import numpy as np
from numpy.typing import NDArray

from ..limits import MODEL_TERMS, PERSON_VALUES
from .codes import read_groups
from .column import DataColumn, Findings, shown
from .numbers import parse_numbers, read_numbers

MOST_CATEGORIES = 100


def read_covariate(
    column: DataColumn, earlier: int, decimal: str | None, separator: str | None, findings: Findings
) -> dict[str, NDArray[np.float64]]:
    """The model's columns by name: `age`, or `site=B` and `site=C` with A as the reference.

    `earlier` is the number of terms that the model already has.
    """
    if _holds_numbers(column):
        _check_size(column, earlier + 1)
        values = read_numbers(column, decimal, separator, findings)
        constant, terms = bool(np.all(values == values[0])), {column.name: values}
    else:
        groups = read_groups(column, findings)
        if len(groups.labels) > MOST_CATEGORIES:
            findings.query_column(
                column,
                f"it has {len(groups.labels):,} categories, such as {shown(groups.labels[0])}, "
                f"above the limit of {MOST_CATEGORIES}. Merge some, or use it as the stratum.",
            )
            return {}
        _check_size(column, earlier + len(groups.labels) - 1)
        constant = len(groups.labels) == 1
        terms = {
            f"{column.name}={label}": (groups.code == code).astype(np.float64)
            for code, label in enumerate(groups.labels[1:], start=1)
        }
        if terms:
            findings.notice(
                f"{column.place}: read as {len(groups.labels)} categories, with "
                f"{shown(groups.labels[0])} as the reference."
            )
    if constant:
        findings.query_column(column, "every row is the same. Leave it out of --covariates.")
    return terms


def _check_size(column: DataColumn, terms: int) -> None:
    MODEL_TERMS.check(f"--covariates, as far as {column.name},", terms)
    PERSON_VALUES.check(f"{column.index.size:,} rows × {terms} terms", column.index.size * terms)


def _holds_numbers(column: DataColumn) -> bool:
    """Mostly numbers, so that one slip is queried and does not turn the rest into categories."""
    filled = column.index[~column.blank()]
    labelled = np.array([text in column.labelled_code for text in column.text])
    number = ~(np.isnan(parse_numbers(column, ".")) & np.isnan(parse_numbers(column, ",")))
    return bool(2 * (number & ~labelled)[filled].sum() >= filled.size)
