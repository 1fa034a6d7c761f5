"""A sweep's findings, and its table of powers."""

from collections.abc import Callable, Iterator
from math import nan

import pandas as pd

from ....analytic.trial import Design, Hypothesis
from ...answers.comparison.names import key_of, name_column, naming
from ...answers.comparison.presentation import APPROXIMATE, contrasts_note
from ...answers.grids.cells import Comparison
from ...answers.grids.checks import cells_in_words, key_columns, keys_in_words
from ...answers.grids.records import CLOSE, power_gap
from ...answers.rules.agreement import verdict_shown
from ...answers.rules.preference import ENOUGH_POWER
from ...answers.words.wording import (
    INPUTS_KNOWN,
    SOURCES,
    aim_in_words,
    capitalised,
    listed,
    minor_events_caution,
    model_labels,
    null_heading,
    null_in_words,
    paragraph,
    side_in_words,
    under,
)
from ...inputs.scenario.contrasts import ALL
from ...output.findings import Finding, Technical, by_role
from ...output.numbers import default_format, number, percent, rate_in_words
from ...output.result import Table
from ...output.tables import Column, declared, percentage
from ...phrases import Name, Phrase


def described(powers: pd.DataFrame) -> pd.DataFrame:
    """The powers, less the large-sample rates that are another test's."""
    rates = (f"{q}_large_sample" for q in ("power", "benefit", "harm", "rejection_at_H1"))
    own = powers["test"] == powers["large_sample_test"]
    return powers.assign(
        **{column: pd.Series(powers.get(column), own.index, float).where(own) for column in rates}
    )


def in_words(comparison: Comparison, words: Callable[[Hypothesis], str], mixed: str) -> str:
    """The words for the cells' hypothesis, or `mixed` if they differ."""
    first, *others = set(map(words, comparison.hypotheses))
    return mixed if others else first


def sweep_findings(comparison: Comparison) -> tuple[Finding, ...]:
    powers, design, alarm, answers, gaps = comparison.powers, comparison.design, "", [], []
    if len(invalid := powers[powers["warning"].notna()]):
        worst = invalid.sort_values("type_I_error").iloc[-1]
        alarm = Phrase(
            f"The deciding test rejects too often in {_some_cells(invalid, powers)}, and most at ",
            keys_in_words(worst, comparison.keys),
            f". {worst['warning']}",
        )
    weak, everywhere = _underpowered(comparison)
    if design.bias:  # where no cell has the power, a preference must not be read alone
        answers += [weak, _preference(comparison)] if everywhere else [_preference(comparison)]
    for _, rows in powers.groupby("test", sort=False):
        answers += _rates(comparison, rows, "" if weak in answers else weak)
        gaps.append(_formula_gap(comparison, rows[~rows["misleading_V"]]))
    reversals = (
        f"In {cells_in_words(len(rows))} the bias reverses the effect under "
        f"{design.outcomes[str(outcome)].phrase}, so its findings tend to mislead."
        for outcome, rows in powers[powers["reversed"]].groupby("definition", sort=False)
    )
    return by_role(paragraph(*answers, INPUTS_KNOWN), alarm=alarm, caution=reversals, detail=gaps)


def powers_table(comparison: Comparison) -> Table:
    rows, design = described(comparison.powers), comparison.design
    tests, titles = rows["test"].unique(), name_column(design)
    null = in_words(comparison, null_heading, "Rejects the null")
    side = in_words(comparison, lambda h: side_in_words(h, -h.benefit), "a higher hazard")
    two_sided = any(len(hypothesis.directions) == 2 for hypothesis in comparison.hypotheses)
    several = design.schedule.has_several_arms
    judged, labels = bool(rows["agrees"].notna().any()), model_labels(design)
    models = [m for m in labels if f"power_{m}" in rows and rows[f"power_{m}"].notna().any()]
    rows = rows.assign(
        harm=rows["harm_simulated"] if rows["n"].any() else _by_formula(rows, "harm"),
        null=_by_formula(rows, "rejection_at_H1"),
    )

    def marked(name: str, preferred: object) -> str:
        return f"{titles.form(name)}{' *' if name == preferred and not several else ''}"

    columns = (
        *key_columns(comparison.keys),
        Column(titles.heading, (key_of(design), "preferred"), marked, when=titles.when),
        Column("Sound", "sound", default_format, when=design.bias is not None),
        Column("Test", "test", lambda test: comparison.tests[test].label, when=len(tests) > 1),
        *(
            percentage(labels[m], f"power_{m}", "power_mcse" if m == "simulated" else "")
            for m in models
        ),
        Column("Agrees", "agrees", verdict_shown, when=judged),
        Column("Replicates", "n", when=rows["n"][rows["n"] > 0].nunique() > 1),
        percentage(f"Finds {side}", "harm", when=two_sided and not several),
        percentage(null, "null"),
    )
    keeps_bias = "" if design.bias is None else "keeps the bias, and "
    note = paragraph(
        contrasts_note(design) or ("* marks the preferred outcome." if titles.when else ""),
        f"“{null}” {keeps_bias}is by any formula for the test.",
        f"The column “{model_labels(design)['paper']}” is of first events."
        if "paper" in models and any(test.of_rates for test in comparison.tests.values())
        else "",
        APPROXIMATE if "approximate" in models else "",
        "Agrees compares simulated with large-sample power; a dash is not judged."
        if judged
        else "",
    )
    by = comparison.tests[tests[0]].phrase if len(tests) == 1 else "each setting's deciding test"
    return declared(f"Power, by {by}", comparison.powers, columns, note, showing=rows, main=True)


def _by_formula(rows: pd.DataFrame, quantity: str) -> "pd.Series[float]":
    limit = rows[f"{quantity}_large_sample"]
    return limit.fillna(rows.get(f"{quantity}_approximate", limit))


def _some_cells(some: pd.DataFrame, rows: pd.DataFrame) -> str:
    count, total = some["cell"].nunique(), rows["cell"].nunique()
    return "every setting" if count == total else f"{count:,} of {cells_in_words(total)}"


def _preference(comparison: Comparison) -> str:
    powers, outcomes = comparison.powers, comparison.design.outcomes
    choices = [
        f"{outcomes[str(outcome)].phrase} in {_some_cells(rows, powers)}"
        for outcome, rows in powers.groupby("preferred", sort=False)
    ]
    preferred, unsound = powers["preferred"].dropna().unique(), powers[powers["preferred"].isna()]
    lead = "No outcome is sound" if len(outcomes) > 1 else "The outcome is not sound"
    return paragraph(
        f"Prefer {listed(choices)}: the most powerful outcome of those that the bias leaves sound."
        if choices and len(outcomes) > 1
        else "",
        *(minor_events_caution(comparison.design, name, named=True) for name in preferred),
        f"{lead} in {_some_cells(unsound, powers)}, so do not run the trial as it stands there."
        if len(unsound)
        else ("The outcome is sound in every setting." if len(outcomes) == 1 else ""),
    )


def _aimed(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows with an effect to find, with its `rate` by their best model; and that model."""
    model = "simulated" if rows["n"].any() else rows["formula"].fillna("").iloc[0]
    aimed = rows[rows["aim"].notna()]
    figures = {
        column: [row.get(f"{row['aim']}_{key}", nan) for row in aimed.to_dict("records")]
        for column, key in (("rate", model), ("mcse", "mcse"))
    }
    return aimed.assign(**figures), model


def _underpowered(comparison: Comparison) -> tuple[str, bool]:
    """A sentence on any such cells, and whether they are all that have a sound outcome."""
    design, powers = comparison.design, comparison.powers
    aimed = pd.concat(_aimed(rows)[0] for _, rows in powers.groupby("test"))
    chosen = aimed[aimed["definition"] == aimed["preferred"]]
    weak = chosen[chosen["rate"].astype(float).round(3) < ENOUGH_POWER]
    which = "weakest comparison" if design.schedule.has_several_arms else "trial"
    sentence = (
        f"In {_some_cells(weak, powers)} the {'best sound outcome' if design.bias else which} is "
        f"underpowered, at below {percent(ENOUGH_POWER, 0)}."
    )
    return sentence if len(weak) else "", weak["cell"].nunique() == chosen["cell"].nunique()


def _rates(comparison: Comparison, rows: pd.DataFrame, weak: str) -> Iterator[str]:
    """`rows` share their deciding test."""
    test, formula = comparison.tests[rows["test"].iloc[0]], rows["formula"].fillna("").iloc[0]
    cells, (aimed, model) = _some_cells(rows, comparison.powers), _aimed(rows)
    where = "Over the settings" if len(rows) == len(comparison.powers) else f"In {cells}"
    if spans := _spans(comparison.design, aimed):
        mixed = "find the planned effect"
        several = comparison.design.schedule.has_several_arms
        aim = mixed if several else in_words(comparison, aim_in_words, mixed)
        yield f"{where}, {SOURCES[model]}, the power to {aim} is {spans}."
    yield weak
    yield f"In {cells} the deciding test is {test.phrase}."
    null = in_words(comparison, null_in_words, "under the null")
    false = _by_formula(described(rows), "rejection_at_H1")
    if formula and (spans := _spans(comparison.design, rows.assign(rate=false, mcse=None))):
        yield f"{capitalised(null)}, {SOURCES[formula]}, it rejects {spans}."
    if unknown := (false.isna() & (rows.get("contrast") != ALL)).groupby(rows["cell"]).any().sum():
        yield Technical(
            f"In {cells_in_words(unknown)} no formula gives its power, or how often it rejects "
            f"{null}. ",
            Name("`ascertain validate`"),
            " simulates both.",
        )


def _spans(design: Design, rows: pd.DataFrame) -> str:
    """Each comparison's least and greatest `rate`."""
    spans = []
    for outcome, own in rows.dropna(subset="rate").groupby(key_of(design), sort=False):
        ends = own.sort_values("rate").iloc[[0, -1]]
        span = " to ".join(dict.fromkeys(map(rate_in_words, ends["rate"], ends["mcse"])))
        spans.append(span + naming(design, str(outcome)))
    return listed(spans) if spans else ""


def _formula_gap(comparison: Comparison, rows: pd.DataFrame) -> str:
    """Against the test's formula, which has no Monte Carlo error to pass for a gap."""
    if rows.empty or pd.isna(model := rows["formula"].iloc[0]):
        return ""
    if comparison.tests[rows["test"].iloc[0]].of_rates:  # the paper's power is that of first events
        return ""
    rows = rows.assign(gap=power_gap(rows, model)).dropna(subset="gap").sort_values("gap")
    design, source = comparison.design, SOURCES[model]
    whose = "Schoenfeld's" if design.bias is None else "The paper's"
    if (far := rows[rows["gap"] > CLOSE]).empty:
        cells = _some_cells(rows, comparison.powers)
        return f"{whose} power is within 2 points of that {source} in {cells}." if len(rows) else ""
    worst, gap = far.iloc[-1], number(100 * far["gap"].max(), 1)
    return Phrase(
        f"{whose} power is more than 2 points from that {source} in "
        f"{_some_cells(far, comparison.powers)}. The largest gap is {gap} points"
        f"{under(design, worst['definition'])}, at ",
        keys_in_words(worst, comparison.keys),
        ".",
    )
