"""What a reader must know of any simulated grid: whether it agreed, and what could not be run."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ...output.findings import Finding, by_role
from ...output.numbers import DASH, count_of
from ...output.result import Result, Table
from ...output.tables import Column, declared
from ...phrases import Name, Phrase
from ..comparison.names import key_of
from ..comparison.presentation import quantity_columns
from ..rules import agreement as verdict
from ..words.wording import paragraph
from .cells import RERUN_FACTOR, Comparison

RULE = (
    f"{verdict.RULE} A setting that misses is run again, on a fresh stream with {RERUN_FACTOR} "
    "times the replicates, and only a second miss fails."
)
_LONG_KEY = 14


def cells_in_words(count: int) -> str:
    return count_of(count, "setting")


def with_checks(result: Result, comparison: Comparison, key: str = "simulations") -> Result:
    """Add the grid's verdict, notices and tables. The table of every figure goes under `key`."""
    tables = dict(result.tables)
    if len(comparison.reruns):
        tables["reruns"] = _reruns_table(comparison)
    if len(impossible := comparison.impossible):
        columns = *key_columns(comparison.keys), Column("Why", "reason")
        tables["impossible"] = declared("Impossible settings", impossible, columns)
    tables[key] = _every_figure(comparison)
    first, *others = comparison.tests
    return replace(
        result,
        said=_with_verdict(result.said, comparison),
        notices=(*result.notices, *_notices(comparison)),
        tables=tables,
        details={"passed": comparison.passed, "test": None if others else first, **result.details},
    )


def _with_verdict(said: tuple[Finding, ...], comparison: Comparison) -> tuple[Finding, ...]:
    """Add the check of the simulator: first if it failed, and otherwise last."""
    rows = comparison.rows
    if not comparison.passed:
        twice = cells_in_words(rows.loc[verdict.misses(rows), "cell"].nunique())
        fault = f"in {twice} the simulator missed its large-sample value twice"
        return *by_role(alarm=verdict.verdict(rows, [fault])), *said
    if not rows["n"].any():
        return *said, Finding(
            "check", "Nothing was simulated: these figures come from formulas alone."
        )
    again = comparison.reruns["cell"].nunique()
    unjudged = comparison.powers.query("agrees.isna()")["cell"].nunique()
    check = paragraph(
        verdict.verdict(rows, []),
        f"It took a second, longer run in {cells_in_words(again)}." if again else "",
        f"In {cells_in_words(unjudged)} a simulated power is not judged." if unjudged else "",
    )
    return *said, Finding("check", check)


def _notices(comparison: Comparison) -> Iterator[str]:
    if count := len(comparison.impossible):
        yield f"The model cannot run {cells_in_words(count)}. Their table says why."
    rows = comparison.rows
    if failing := rows.loc[rows["failed"] > 0, "cell"].nunique():
        yield (
            f"Some fits failed in {cells_in_words(failing)}; the column `failed` counts them. They "
            "count as not rejecting, and are left out of hazard ratios and design effects."
        )


def key_columns(keys: tuple[str, ...]) -> list[Column]:
    """A long key gets a space after each dot, so that its heading can wrap there."""
    headings = {key: key.replace(".", ". ") if len(key) > _LONG_KEY else key for key in keys}
    return [Column(headings[key], key, value_in_words) for key in keys]


def keys_in_words(row: "pd.Series[float] | Mapping[str, object]", keys: Iterable[str]) -> str:
    parts = [part for key in keys for part in (", ", Name(key), f" = {value_in_words(row[key])}")]
    return Phrase(*parts[1:])


def value_in_words(value: object) -> str:
    if isinstance(value, float):
        return DASH if pd.isna(value) else f"{value:.12g}"
    return DASH if value is None else str(value)


def _reruns_table(comparison: Comparison) -> Table:
    reruns, figure = comparison.reruns, ["cell", key_of(comparison.design), "quantity"]
    missed = verdict.misses(reruns)
    rows = reruns[missed.groupby([reruns[column] for column in figure]).transform("any")]
    rows = rows.sort_values([*figure, "run"])
    columns = (
        *_columns(comparison, "large_sample", "simulated"),
        Column("Run", "run"),
        Column("Replicates", "n"),
    )
    note = "The figures that missed in either run. Every other table holds the second run."
    return declared("Settings run twice", reruns, columns, note, showing=rows)


def _every_figure(comparison: Comparison) -> Table:
    rows = comparison.rows
    columns = _columns(comparison, "paper", "large_sample", *["simulated"] * bool(rows["n"].any()))
    known = rows[rows[["paper", "large_sample", "simulated"]].notna().any(axis=1)]
    return declared("Every figure", rows, columns, showing=known, in_terminal=False)


def _columns(comparison: Comparison, *models: str) -> list[Column]:
    figures = quantity_columns(comparison.design, models)
    agrees = Column("Agrees", "agrees", verdict.verdict_shown)
    return [*key_columns(comparison.keys), *figures, agrees]
