"""A sweep's findings, and its table of powers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....simulator.fits.catalogue import METHODS
from ...answers.grids.cells import Comparison
from ...answers.grids.checks import (
    cells_in_words,
    keys_shown,
    simulated_shown,
    value_in_words,
    verdicts_shown,
)
from ...answers.grids.effort import ANALYSES
from ...answers.grids.formulas import CLOSE, power_gap
from ...output.numbers import number, percent
from ...output.result import Table

_SOURCES = {
    "large_sample": "In large samples",
    "simulated": "In the simulation",
    "paper": "By the paper's formulas",
}


def sweep_findings(comparison: Comparison) -> Iterator[str]:
    powers = comparison.powers
    protocol, revised = (powers[powers["definition"] == d] for d in ("protocol", "revised"))
    model, null = _fullest(protocol, "power"), _fullest(protocol, "rejection_at_H1")
    favoured = int((protocol["preferred"] == "revised").sum())
    yield (
        f"{_SOURCES[model]}, power is {_span(protocol[f'power_{model}'])} under the protocol "
        f"definition and {_span(revised[f'power_{model}'])} under the revised one. With no true "
        f"effect (H = 1) they reject {_span(protocol[f'rejection_at_H1_{null}'])} and "
        f"{_span(revised[f'rejection_at_H1_{null}'])} of trials"
        f"{', by the paper' if null == 'paper' != model else ''}."
    )
    yield (
        f"The revised definition is preferred in {favoured:,} of {cells_in_words(len(protocol))}: "
        "wherever it has more power to find the true effect, or the bias exaggerates that effect."
    )
    # The revised definition keeps the true effect.
    biased, true = (rows["H_eff_large_sample"].to_numpy() - 1 for rows in (protocol, revised))
    if reversed_in := int(np.sum((biased * true < 0) & (np.abs(true) > 1e-9))):
        yield (
            f"In {cells_in_words(reversed_in)} the bias reverses the effect, so the protocol "
            "definition's power is mostly the chance of a finding in the wrong direction."
        )
    if model != "paper":
        yield _formula_gap(comparison, model)


def powers_table(comparison: Comparison, test: str) -> Table:
    rows = comparison.powers
    protocol = rows[rows["definition"] == "protocol"]
    model, null = _fullest(protocol, "power"), _fullest(protocol, "rejection_at_H1")
    shown = keys_shown(rows, comparison.keys)
    shown["Definition"] = rows["definition"] + np.where(
        rows["definition"] == rows["preferred"], " *", ""
    )
    shown["Paper"] = rows["power_paper"].map(percent)
    shown["Large sample"] = rows["power_large_sample"].map(percent)
    note = f"* marks the preferred definition. The test is {METHODS[test].label}."
    if test not in ANALYSES:
        note += " Its large-sample power is not known, so that of the robust Cox test is shown."
    if rows["n"].any():
        shown["Simulated"] = simulated_shown(rows, "power")
        shown["Agrees"] = verdicts_shown(rows)
        note += " The MCSE is in brackets."
    if rows.loc[rows["n"] > 0, "n"].nunique() > 1:
        shown["Replicates"] = rows["n"]
    shown["Harm"] = rows[f"harm_{model}"].map(percent)
    shown["At H = 1"] = rows[f"rejection_at_H1_{null}"].map(percent)
    sources = " and ".join(dict.fromkeys(_SOURCES[source].lower() for source in (model, null)))
    note += f" The rates of finding harm, and of rejecting at H = 1, are {sources}."
    return Table("Power", rows, shown, note)


def _fullest(rows: pd.DataFrame, quantity: str) -> str:
    """The best model that has this quantity in every cell, or else in any."""
    known = {m: rows[c].notna() for m in _SOURCES if (c := f"{quantity}_{m}") in rows}
    return max(known, key=lambda model: (known[model].all(), known[model].any()))


def _span(rates: "pd.Series[float]") -> str:
    if rates.isna().all():
        return "undefined"
    return " to ".join(dict.fromkeys(map(percent, (rates.min(), rates.max()))))


def _formula_gap(comparison: Comparison, model: str) -> str:
    rows = comparison.powers[comparison.powers[f"power_{model}"].notna()]
    gaps = power_gap(rows, model)
    close = (gaps <= CLOSE).groupby(rows["cell"]).all()
    sentence = (
        f"The paper's power is within 2 points of that {_SOURCES[model].lower()}, for both "
        f"definitions, in {int(close.sum()):,} of {cells_in_words(len(close))}."
    )
    if gaps.max() > CLOSE:
        worst = rows.iloc[int(np.nanargmax(gaps))]
        where = ", ".join(f"{key} = {value_in_words(worst[key])}" for key in comparison.keys)
        sentence += (
            f" The largest gap is {number(100 * gaps.max(), 1)} points, for the "
            f"{worst['definition']} definition at {where}."
        )
    if unanswered := int(gaps.isna().sum()):
        sentence += f" In {cells_in_words(unanswered)} the paper's H_eff does not exist."
    return sentence
