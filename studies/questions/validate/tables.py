"""A validation's tables of simulated figures."""

from itertools import repeat

import pandas as pd

from ....analytic.trial import Design
from ...answers.comparison.expected import LABELS
from ...answers.comparison.presentation import (
    numbers_shown,
    outcomes_shown,
    quantities_shown,
    rates_shown,
)
from ...answers.rules.agreement import has_passed, verdicts_shown
from ...answers.rules.plan import Plan
from ...answers.words.wording import model_labels, null_heading, paragraph
from ...output.numbers import number, with_mcse
from ...output.result import Table
from .debiased import KEPT

_MEASURES = {"risk": "Risk", "rate": "Rate a year", "icc": "ICC"}
_OF_THE_FRAILTY_MODEL = "power_frailty", "H_conditional"


def comparison_shown(design: Design, rows: pd.DataFrame, paper_note: str) -> Table:
    """The powers of further analyses are left to their own table."""
    figures = rows[["paper", "large_sample", "simulated"]]
    of_rates = rows["quantity"].str.startswith("ratio_") | rows["large_sample"].notna()
    kept = rows[(rows["quantity"].isin(LABELS) | of_rates) & figures.notna().any(axis=1)]
    if design.bias is None:  # the table of analyses has the rest
        kept = kept[~kept["quantity"].isin(_OF_THE_FRAILTY_MODEL)]
    headings = {model: model_labels(design)[model] for model in map(str, figures)}
    shown = quantities_shown(design, kept, headings)
    reasons = list(kept["reason"].dropna().unique())
    shown["Agrees"] = [
        f"{verdict} [{reasons.index(reason) + 1}]" if reason else verdict
        for verdict, reason in zip(verdicts_shown(kept), kept["reason"], strict=True)
    ]
    footnotes = [f"[{n}] Not judged: {reason}." for n, reason in enumerate(reasons, start=1)]
    note = "MCSE in brackets. Agrees compares simulated with large sample."
    title = f"The {'formula' if design.bias is None else 'paper'}, the model and the simulation"
    return Table(title, rows, shown, paragraph(note, *footnotes, paper_note))


def inputs_shown(rows: pd.DataFrame) -> Table:
    shown = {
        "Input": list(rows["key"]),
        "As": [_MEASURES[measure] for measure in rows["measure"]],
        "By month": [f"{months:.3g}" for months in rows["months"]],
        "Scale": list(rows["scale"]),
        "Quoted": [number(value, 4) for value in rows["quoted"]],
        "Simulated": list(map(with_mcse, rows["simulated"], rows["mcse"], repeat(4))),
        "Agrees": verdicts_shown(rows),
    }
    note = paragraph(
        "MCSE in brackets. Each is from a large cohort of control participants. A conditional "
        "figure is of people with no frailty, and a marginal rate is the risk that it implies.",
        *(f"Not judged: {reason}." for reason in rows["reason"].dropna().unique()),
    )
    return Table(
        "The inputs, given back", rows, pd.DataFrame(shown), note, in_terminal=not has_passed(rows)
    )


def analyses_shown(design: Design, rows: pd.DataFrame, plan: Plan) -> Table:
    labels = {method.name: method.label + " *" * (method == plan.test) for method in plan.analyses}
    shown = outcomes_shown(design, rows) | {
        "Analysis": [labels[method] for method in rows["method"]],
        "Hazard ratio": numbers_shown(rows, "hazard_ratio", 3),
        "Power": rates_shown(rows, "power"),
        null_heading(design.hypothesis): rates_shown(rows, "rejection_at_H1"),
        "Type I error": rates_shown(rows, "type_I_error"),
    }
    if KEPT in rows:
        shown["If only category 3 changes"] = rates_shown(rows, KEPT)
    shown["Failed"] = list(rows["failed"])
    note = "* decides. MCSE in brackets."
    if design.bias is None:
        del shown["Type I error"]
    else:
        note += " The type I error is with no bias either."
    if KEPT in rows:
        note += " The next column's null keeps the bias, and category 3's own effect."
    if any(method.of_rates for method in plan.analyses):
        note += " A model of every event gives a rate ratio."
    if any(method.frailty for method in plan.analyses):
        note += " A frailty model's hazard ratio is conditional on the cluster; Cox's is marginal."
        if plan.frailty_every > 1:
            note += f" Frailty models were fitted to 1 replicate in {plan.frailty_every}."
    biased, clean = (int(rows[column].sum()) for column in ("failed_at_H1", "failed_null"))
    if biased or clean:
        split = f" with the bias, {clean:,} without" * (design.bias is not None)
        note += f" Fits that failed under the null: {biased:,}{split}."
    return Table("The analyses", rows, pd.DataFrame(shown), note)
