"""What a reader must know of any simulated grid: whether it agreed, and what could not be run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...output.numbers import DASH, number, percent
from ...output.result import Table
from ..by_name import agreement
from ..by_name.presentation import quantities_shown
from .cells import RERUN_FACTOR, Comparison, misses

RULE = (
    f"{agreement.RULE} A cell that misses is run again, on a fresh stream with {RERUN_FACTOR} "
    "times the replicates, and only a second miss fails."
)
_LONG_KEY = 14
_VERDICTS = {True: "yes", False: "NO"}


def cells_in_words(count: int) -> str:
    return f"{count:,} cell{'' if count == 1 else 's'}"


def with_verdict(findings: list[str], comparison: Comparison) -> tuple[str, ...]:
    """Add the check of the simulator: first if it failed, and otherwise last."""
    rows, powers = comparison.rows, comparison.powers
    if not comparison.passed:
        twice = rows.loc[misses(rows), "cell"].nunique()
        lead = (
            f"VALIDATION FAILED. In {cells_in_words(twice)} the simulator missed its large-sample "
            "value twice; see the cells run twice. Do not rely on this run, and report it as a bug."
        )
        return lead, *findings
    judged = int(rows["agrees"].notna().sum())
    if not powers["n"].any():
        return *findings, "Nothing was simulated: these figures come from formulas alone."
    if not judged:
        return *findings, "The simulator could not be checked: no figure can be judged."
    again = comparison.reruns["cell"].nunique()
    retried = f" It took a second, longer run in {cells_in_words(again)}." if again else ""
    return *findings, (
        f"The simulation of {cells_in_words(powers['cell'].nunique())} agrees with the "
        f"large-sample values in all {judged:,} figures that can be judged.{retried}"
    )


def check_notices(comparison: Comparison) -> Iterator[str]:
    if count := len(comparison.impossible):
        yield f"The model cannot run {cells_in_words(count)}. The impossible cells' table says why."
    rows = comparison.rows
    if failing := rows.loc[rows["failed"] > 0, "cell"].nunique():
        yield (
            f"Some fits failed in {cells_in_words(failing)}; the column `failed` counts them. They "
            "count as not rejecting, and are left out of hazard ratios and design effects."
        )


def check_tables(comparison: Comparison) -> dict[str, Table]:
    """The second runs and the impossible cells, where there are any."""
    tables = {}
    if len(comparison.reruns):
        tables["reruns"] = _reruns_table(comparison)
    if len(impossible := comparison.impossible):
        shown = keys_shown(impossible, comparison.keys).assign(Why=impossible["reason"])
        tables["impossible"] = Table("Impossible cells", impossible, shown)
    return tables


def every_figure(comparison: Comparison) -> Table:
    rows = comparison.rows
    return Table("Every figure", rows, _figures_shown(rows, comparison.keys), in_terminal=False)


def keys_shown(rows: pd.DataFrame, keys: tuple[str, ...]) -> pd.DataFrame:
    """A long key gets a space after each dot, so that its heading can wrap there."""
    headings = {key: key.replace(".", ". ") if len(key) > _LONG_KEY else key for key in keys}
    return pd.DataFrame({headings[key]: rows[key].map(value_in_words) for key in keys})


def value_in_words(value: object) -> str:
    if isinstance(value, float):
        return DASH if pd.isna(value) else f"{value:.12g}"
    return DASH if value is None else str(value)


def verdicts_shown(rows: pd.DataFrame) -> list[str]:
    return [DASH if pd.isna(agrees) else _VERDICTS[agrees] for agrees in rows["agrees"]]


def _reruns_table(comparison: Comparison) -> Table:
    reruns, figure = comparison.reruns, ["cell", "definition", "quantity"]
    missed = misses(reruns)
    rows = reruns[missed.groupby([reruns[column] for column in figure]).transform("any")]
    rows = rows.sort_values([*figure, "run"])
    shown = _figures_shown(rows, comparison.keys).assign(Run=rows["run"], Replicates=rows["n"])
    note = "The figures that missed in either run. Every other table holds the second run."
    return Table("Cells run twice", reruns, shown.drop(columns="Paper"), note)


def _figures_shown(rows: pd.DataFrame, keys: tuple[str, ...]) -> pd.DataFrame:
    rows = rows[rows[["paper", "large_sample", "simulated"]].notna().any(axis=1)]
    headings = {"paper": "Paper", "large_sample": "Large sample"}
    if rows["n"].any():
        headings |= {"simulated": "Simulated", "mcse": "MCSE"}
    figures = quantities_shown(rows, headings).set_axis(rows.index)
    return keys_shown(rows, keys).join(figures).assign(Agrees=verdicts_shown(rows))


def simulated_shown(rows: pd.DataFrame, quantity: str) -> list[str]:
    return [
        DASH if np.isnan(rate) else f"{percent(rate)} ({number(100 * mcse, 1)})"
        for rate, mcse in zip(rows[f"{quantity}_simulated"], rows[f"{quantity}_mcse"], strict=True)
    ]
