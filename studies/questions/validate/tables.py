"""A validation's tables of simulated figures."""

import pandas as pd

from ....analytic.models import has_published_formula
from ....analytic.trial import Design
from ...answers.comparison.formulas import LABELS
from ...answers.comparison.names import aim_of, key_of, name_column, row_of
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import quantity_columns
from ...answers.rules.agreement import has_passed, misses, verdict_shown
from ...answers.rules.plan import Plan
from ...answers.words.wording import aim_in_words, null_heading, paragraph
from ...output.result import Table
from ...output.spans import span
from ...output.tables import Column, declared, labelled, numeric, percentage
from .debiased import KEPT

_COLUMNS = ["paper", "large_sample", "simulated"]
_MEASURES = {"risk": "Risk", "rate": "Rate a year", "icc": "ICC"}
_OF_THE_FRAILTY_MODEL = "power_frailty", "H_conditional"


def headline_shown(outlook: Outlook, rows: pd.DataFrame) -> Table:
    """B, the ratio and the deciding test's power, and any figure that fails its check."""
    design, test, lines = outlook.design, outlook.test, []
    ratio = f"ratio_{test.name}" if test.of_rates else "H_eff"
    for outcome, own in rows.groupby(key_of(design), sort=False):
        lines += own[own["quantity"].isin(["B", ratio]) | misses(own)].to_dict("records")
        paper, model, simulated = (
            outlook.power(str(outcome), model)
            for model in (None if test.of_rates else "paper", outlook.formula_model, "simulated")
        )
        lines.append(
            row_of(design, str(outcome))
            | {"quantity": "power", "paper": paper.value}
            | {"large_sample": model.value, "simulated": simulated.value, "mcse": simulated.mcse}
        )
    kept = pd.DataFrame(lines)[[key_of(design), "quantity", *_COLUMNS, "mcse"]]
    columns = quantity_columns(design, _COLUMNS, large_sample="Model")
    aim = f"to {aim_in_words(design.hypothesis)}" if aim_of(design) != "power" else "adjusted"
    return declared(_title(design), kept, columns, f"Power is {aim}, by {test.phrase}.")


def _title(design: Design) -> str:
    if not has_published_formula(design):
        return "The model and the simulation"
    return f"The {'formula' if design.bias is None else 'paper'}, the model and the simulation"


def comparison_shown(design: Design, rows: pd.DataFrame, paper_note: str) -> Table:
    """The powers of further analyses are left to their own table."""
    figures = rows[_COLUMNS]
    of_rates = rows["quantity"].str.startswith("ratio_") | rows["large_sample"].notna()
    kept = rows[(rows["quantity"].isin(LABELS) | of_rates) & figures.notna().any(axis=1)]
    if design.bias is None:  # the table of analyses has the rest
        kept = kept[~kept["quantity"].isin(_OF_THE_FRAILTY_MODEL)]
    marks = {reason: f"[{n}]" for n, reason in enumerate(kept["reason"].dropna().unique(), start=1)}

    def marked(agrees: bool | None, reason: str | None) -> str:
        return f"{verdict_shown(agrees)} {marks.get(reason, '')}".strip()

    columns = *quantity_columns(design, _COLUMNS), Column("Agrees", ("agrees", "reason"), marked)
    footnotes = (f"{mark} Not judged: {reason}." for reason, mark in marks.items())
    note = paragraph("Agrees compares simulated with large sample.", *footnotes, paper_note)
    return declared(_title(design), rows, columns, note, showing=kept)


def inputs_shown(rows: pd.DataFrame) -> Table:
    columns = (
        Column("Input", "key"),
        labelled("As", "measure", _MEASURES),
        Column("By", "months", span),
        Column("Scale", "scale"),
        numeric("Quoted", "quoted", 4),
        numeric("Simulated", "simulated", 4, "mcse"),
        Column("Agrees", "agrees", verdict_shown),
    )
    note = paragraph(
        "Each is from a large cohort of control participants. A conditional figure is of "
        "people with no frailty, and a marginal rate is the risk that it implies.",
        *(f"Not judged: {reason}." for reason in rows["reason"].dropna().unique()),
    )
    return declared("The inputs, given back", rows, columns, note, in_terminal=not has_passed(rows))


def analyses_shown(design: Design, rows: pd.DataFrame, plan: Plan) -> Table:
    labels = {
        method.name: method.label + (" *" if method == plan.test else "")
        for method in plan.analyses
    }
    biased_trial = design.bias is not None
    columns = (
        name_column(design),
        labelled("Analysis", "method", labels),
        numeric("Hazard ratio", "hazard_ratio", 3),
        percentage("Power", "power"),
        percentage(null_heading(design.hypothesis), "rejection_at_H1"),
        percentage("Type I error", "type_I_error", when=biased_trial),
        percentage("If only category 3 changes", KEPT, when=KEPT in rows),
        Column("Failed", "failed"),
    )
    note = "* decides."
    if biased_trial:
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
        split = f" with the bias, {clean:,} without" if design.bias is not None else ""
        note += f" Fits that failed under the null: {biased:,}{split}."
    return declared("The analyses", rows, columns, note)
