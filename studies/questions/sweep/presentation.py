"""A sweep's findings, and its table of powers."""

from collections.abc import Callable, Iterator

import pandas as pd

from ....analytic.trial import Hypothesis
from ...answers.grids.cells import Comparison
from ...answers.grids.checks import cells_in_words, keys_shown, value_in_words
from ...answers.grids.records import CLOSE, power_gap
from ...answers.preference import ENOUGH_POWER
from ...answers.presentation import APPROXIMATE, outcomes_shown, rates_shown
from ...answers.verdict import verdicts_shown
from ...answers.wording import (
    INPUTS_KNOWN,
    SOURCES,
    aim_in_words,
    capitalised,
    listed,
    model_labels,
    null_heading,
    null_in_words,
    paragraph,
    stated,
)
from ...output.numbers import DASH, number, percent, rate_in_words
from ...output.result import Table


def described(powers: pd.DataFrame) -> pd.DataFrame:
    """The powers, less the large-sample rates that are another test's."""
    rates = (f"{q}_large_sample" for q in ("power", "benefit", "harm", "rejection_at_H1"))
    own = powers["test"] == powers["large_sample_test"]
    return powers.assign(**{column: powers[column].where(own) for column in rates})


def in_words(comparison: Comparison, words: Callable[[Hypothesis], str], mixed: str) -> str:
    """The words for the cells' hypothesis, or `mixed` if they differ."""
    first, *others = {words(design.hypothesis) for design in comparison.designs}
    return mixed if others else first


def sweep_findings(comparison: Comparison) -> Iterator[str]:
    powers = comparison.powers
    if len(invalid := powers[powers["warning"].notna()]):
        worst = invalid.sort_values("type_I_error").iloc[-1]
        yield (
            f"The deciding test rejects too often in {_some_cells(invalid, powers)}, and most at "
            f"{_where(comparison, worst)}. {worst['warning']}"
        )
    if not _is_ordinary(comparison):
        yield paragraph(_preference(comparison), INPUTS_KNOWN)
    for _, rows in powers.groupby("test", sort=False):
        yield paragraph(*_rates(comparison, rows), INPUTS_KNOWN * _is_ordinary(comparison))
        if gap := _formula_gap(comparison, rows[~rows["misleading_V"]]):
            yield gap
    for outcome, rows in powers[powers["reversed"]].groupby("definition", sort=False):
        yield (
            f"In {cells_in_words(len(rows))} the bias reverses the effect under "
            f"{comparison.outcomes[str(outcome)].phrase}, so its findings tend to mislead."
        )


def powers_table(comparison: Comparison) -> Table:
    rows = described(comparison.powers)
    shown, tests = keys_shown(rows, comparison.keys), rows["test"].unique()
    marks = [" *" * chosen for chosen in rows["definition"] == rows["preferred"]]
    for heading, titles in outcomes_shown(comparison.designs[0], rows).items():
        shown[heading] = [title + mark for title, mark in zip(titles, marks, strict=True)]
    ordinary = _is_ordinary(comparison)
    if not ordinary:
        shown["Sound"] = rows["sound"].map({True: "yes", False: "no"})
    if len(tests) > 1:
        shown["Test"] = [comparison.tests[test].label for test in rows["test"]]
    for model, heading in model_labels(comparison.designs[0]).items():
        if f"power_{model}" in rows and rows[f"power_{model}"].notna().any():
            shown[heading] = _shown(rows, "power", model)
    if rows["agrees"].notna().any():
        shown["Agrees"] = verdicts_shown(rows)
    if rows["n"].nunique() > 1:
        shown["Replicates"] = rows["n"]
    by_formula = rows.assign(
        **{f"{q}_formula": _by_formula(rows, q) for q in ("harm", "rejection_at_H1")}
    )
    if any(len(design.hypothesis.directions) == 2 for design in comparison.designs):
        shown["Finds harm"] = _shown(by_formula, "harm", _best_model(rows, "formula"))
    null = in_words(comparison, null_heading, "Rejects the null")
    shown[null] = _shown(by_formula, "rejection_at_H1", "formula")
    note = paragraph(
        "* marks the preferred outcome." * ("Outcome" in shown),
        f"“{null}” {'keeps the bias, and ' * (not ordinary)}is by any formula for the test.",
        APPROXIMATE * ("Approximate" in shown),
        "MCSE in brackets." * ("Simulated" in shown),
        "Agrees compares simulated with large-sample power; a dash is not judged."
        * ("Agrees" in shown),
    )
    by = comparison.tests[tests[0]].phrase if len(tests) == 1 else "each cell's deciding test"
    return Table(f"Power, by {by}", comparison.powers, shown, note)


def _is_ordinary(comparison: Comparison) -> bool:
    return all(design.is_ordinary for design in comparison.designs)


def _shown(rows: pd.DataFrame, quantity: str, model: str) -> list[str]:
    return rates_shown(rows, f"{quantity}_{model}", f"{quantity}_mcse" * (model == "simulated"))


def _by_formula(rows: pd.DataFrame, quantity: str) -> "pd.Series[float]":
    limit = rows[f"{quantity}_large_sample"]
    return limit.fillna(rows.get(f"{quantity}_approximate", limit))


def _best_model(rows: pd.DataFrame, formula: str) -> str:
    return "simulated" if rows["n"].any() else formula


def _some_cells(some: pd.DataFrame, rows: pd.DataFrame) -> str:
    count, total = some["cell"].nunique(), rows["cell"].nunique()
    return "every cell" if count == total else f"{count:,} of {cells_in_words(total)}"


def _where(comparison: Comparison, row: "pd.Series[float]") -> str:
    return ", ".join(f"{key} = {value_in_words(row[key])}" for key in comparison.keys)


def _preference(comparison: Comparison) -> str:
    powers, outcomes = comparison.powers, comparison.outcomes
    choices = [
        f"{outcomes[str(outcome)].phrase} in {_some_cells(rows, powers)}"
        for outcome, rows in powers.groupby("preferred", sort=False)
    ]
    unsound = powers[powers["preferred"].isna()]
    lead = "No outcome is sound" if len(outcomes) > 1 else "The outcome is not sound"
    return paragraph(
        f"Prefer {listed(choices)}: the most powerful outcome of those that the bias leaves sound."
        if choices and len(outcomes) > 1
        else "",
        f"{lead} in {_some_cells(unsound, powers)}, so do not run the trial as it stands there."
        if len(unsound)
        else "The outcome is sound in every cell." * (len(outcomes) == 1),
    )


def _rates(comparison: Comparison, rows: pd.DataFrame) -> Iterator[str]:
    """`rows` share their deciding test."""
    test, formula = comparison.tests[rows["test"].iloc[0]], rows["formula"].fillna("").iloc[0]
    yield f"In {_some_cells(rows, comparison.powers)} the deciding test is {test.phrase}."
    model, effective = _best_model(rows, formula), rows[rows["aim"].notna()]
    if model and len(effective):
        power, mcse = (
            effective[f"benefit_{end}"].where(
                effective["aim"] == "benefit", effective[f"harm_{end}"]
            )
            for end in (model, "mcse")
        )
        if spans := _spans(comparison, effective.assign(rate=power, mcse=mcse)):
            aim = in_words(comparison, aim_in_words, "find the planned effect")
            yield f"{capitalised(SOURCES[model])}, its power to {aim} is {spans}."
        chosen = effective["definition"] == effective["preferred"]
        if weak := int((chosen & (power.round(3) < ENOUGH_POWER)).sum()):
            which = "trial" if _is_ordinary(comparison) else "best sound outcome"
            yield (
                f"In {cells_in_words(weak)} the {which} is underpowered, at below "
                f"{percent(ENOUGH_POWER, 0)}."
            )
    null = in_words(comparison, null_in_words, "under the null")
    false = _by_formula(described(rows), "rejection_at_H1")
    if spans := _spans(comparison, rows.assign(rate=false, mcse=None)):
        yield f"{capitalised(null)}, {SOURCES[formula]}, it rejects {spans}."
    if unknown := rows.loc[false.isna(), "cell"].nunique():
        yield (
            f"In {cells_in_words(unknown)} no formula gives its power, or how often it rejects "
            f"{null}: `ascertain validate` simulates both."
        )


def _spans(comparison: Comparison, rows: pd.DataFrame) -> str:
    """Each outcome's least and greatest `rate`."""
    spans = []
    for outcome, own in rows.dropna(subset="rate").groupby("definition", sort=False):
        ends = own.sort_values("rate").iloc[[0, -1]]
        span = " to ".join(dict.fromkeys(map(rate_in_words, ends["rate"], ends["mcse"])))
        phrase = comparison.outcomes[str(outcome)].phrase
        spans.append(span + f" under {phrase}" * (len(comparison.outcomes) > 1))
    return listed(spans) if spans else ""


def _formula_gap(comparison: Comparison, rows: pd.DataFrame) -> str:
    """Against the test's formula, which has no Monte Carlo error to pass for a gap."""
    if rows.empty or pd.isna(model := rows["formula"].iloc[0]):
        return ""
    rows = rows.assign(gap=power_gap(rows, model)).dropna(subset="gap").sort_values("gap")
    whose = "Schoenfeld's" if _is_ordinary(comparison) else "The paper's"
    if (far := rows[rows["gap"] > CLOSE]).empty:
        return stated(
            "{whose} power is within 2 points of that {source} in {cells}.",
            whose=whose,
            source=SOURCES[model],
            cells=_some_cells(rows, comparison.powers) if len(rows) else DASH,
        )
    worst = far.iloc[-1]
    outcome = f"for {comparison.outcomes[worst['definition']].phrase} " * (
        len(comparison.outcomes) > 1
    )
    return (
        f"{whose} power is more than 2 points from that {SOURCES[model]} in "
        f"{_some_cells(far, comparison.powers)}. The largest gap is "
        f"{number(100 * worst['gap'], 1)} points, {outcome}at {_where(comparison, worst)}."
    )
