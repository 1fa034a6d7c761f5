"""The tables of an interval study, as people see them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ....analytic.trial import DEFINITIONS, Design
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import APPROXIMATE, rejection_columns
from ...answers.words.wording import capitalised, one_tail_note, paragraph
from ...output.numbers import DASH, interval, number, with_mcse
from ...output.result import Table
from ...output.style import MODEL_LABELS
from ...output.tables import Column, declared, labelled, percentage, side_by_side
from .answers import INPUTS

# Each quantity's label, the factor by which it is shown, and its decimal places.
QUANTITIES = {
    "B": ("B", 1, 3),
    "P": ("P", 1, 3),
    "k": ("k", 1, 3),
    "H_eff": ("H_eff", 1, 3),
    "events_control": ("control events", 1, 0),
    "events_intervention": ("intervention events", 1, 0),
    "power": ("robust power, %", 100, 1),
    "power_test": ("power of the deciding test, %", 100, 1),
    "power_difference": ("Power difference, points", 100, 1),
    "break_even_B": ("Break-even B", 1, 3),
}
INPUT_GROUPS = {
    "B_and_P": "B and P",
    "hazard_ratio": "the hazard ratio",
    "event_risk": "the event risk",
    "death_and_withdrawal": "death and withdrawal",
    "confirmation": "confirmation",
    "clustering": "clustering",
    "interactions": "interactions",
}
_BASES = {"data": "data", "assumed": "ASSUMED", "prior": "prior", "known": "taken as known"}


def explained(design: Design, name: str) -> str:
    """What a share of the variance is a share of."""
    return "Difference" if name == "both" else capitalised(f"{design.outcomes[name].title} power")


def _label(design: Design, outcome: str, quantity: str) -> str:
    label = QUANTITIES[quantity][0]
    if design.bias is None:
        return capitalised("hazard ratio" if quantity == "H_eff" else label)
    if quantity in INPUTS or outcome == "both":
        return label
    return capitalised(f"{design.outcomes[outcome].title} {label}")


def _scaled(heading: str, form: Callable[..., str], *keys: str, **more: Any) -> Column:
    def cell(quantity: str, *values: float) -> str:
        _, scale, digits = QUANTITIES[quantity]
        return form(*(scale * value for value in values), digits)

    return Column(heading, ("quantity", *keys), cell, **more)


def intervals_table(outlook: Outlook, rows: pd.DataFrame, method_note: str) -> Table:
    design = outlook.design
    note = paragraph(
        f"The deciding test is {outlook.test.phrase}, and its power is in the planned direction.",
        "Robust power counts both directions alike."
        if len(design.hypothesis.directions) == 2
        else "",
        APPROXIMATE if outlook.formula_model == "approximate" else "",
        "The delta-method interval is the paper's, and takes all but k as known. The difference, "
        "revised less protocol, counts only rejections in the true effect's direction."
        if design.has_paper_pair
        else "",
        method_note if design.has_paper_pair else "",
    )
    draws = rows["draws"].max()
    title = f"95% intervals, from {draws:,} draws" if draws > 1 else "Estimates"
    labels = pd.Series(map(partial(_label, design), rows["definition"], rows["quantity"]))
    by = rows["model"].map(MODEL_LABELS).mask(rows["quantity"].isin(INPUTS), "Both")
    shown = rows.assign(label=labels, by=by)
    papers_power = (rows["quantity"] == "power") & (rows["model"] == "paper")
    few = shown[rows["quantity"].isin(["B", "H_eff", "power_test"]) | papers_power].copy()
    published = bool(rows["delta_low"].notna().any())
    columns = (
        Column("Quantity", "label"),
        Column("By", "by"),
        _scaled("Estimate", number, "estimate"),
        _scaled("Low", with_mcse, "low", mcse="low_mcse", when=draws > 1),
        _scaled("High", with_mcse, "high", mcse="high_mcse", when=draws > 1),
        _scaled("Delta method", interval, "delta_low", "delta_high", when=published),
    )
    for part in (few, shown):
        part.loc[part["label"].duplicated(), "label"] = ""
    return declared(title, rows, columns, note, showing=shown, brief=declared(title, few, columns))


def comparison_table(design: Design, rows: pd.DataFrame) -> Table:
    protocol, revised = (design.outcomes[name] for name in DEFINITIONS)
    name = capitalised(revised.title)
    columns = (
        labelled("By", "model", MODEL_LABELS),
        percentage(f"{name} has more power", "more_power"),
        percentage("Bias exaggerates the effect", "exaggerates"),
        percentage(f"{name} is preferred", "preferred"),
    )
    note = f"Power that {protocol.phrase} owes to the bias is no reason to keep it."
    title = f"{name} against {protocol.title}"
    return declared(title, rows, columns, note, in_terminal=False)


def assurance_table(design: Design, rows: pd.DataFrame) -> Table:
    rows = rows.sort_values("definition", kind="stable", ignore_index=True)
    columns = rejection_columns(design, "assurance")
    note = one_tail_note(design) if design.has_paper_pair else ""
    return declared("Assurance: power averaged over the draws", rows, columns, note)


def shares_table(design: Design, rows: pd.DataFrame) -> Table:
    columns = (
        labelled("By", "model", MODEL_LABELS),
        Column("Input", "input", lambda group: capitalised(INPUT_GROUPS[group])),
        *(
            percentage(explained(design, name), f"{name}_share", f"{name}_mcse")
            for name in rows["definition"].unique()
        ),
    )
    note = (
        "B, P and the event risk share events, so their shares include their covariance and can "
        "fall below 0 or pass 100%. The column `own`, in the saved table, leaves it out."
        if design.has_paper_pair
        else ""
    )
    showing = side_by_side(rows, ["model", "input"], "definition")
    return declared("Shares of the variance", rows, columns, note, showing=showing)


def inputs_table(rows: pd.DataFrame) -> Table:
    columns = (
        Column("Input", "label"),
        Column("Estimate", "estimate", "{:.5g}".format),
        Column("Evidence", "evidence", lambda evidence: evidence or DASH),
        labelled("Basis", "basis", _BASES),
    )
    note = "The design, and whatever else the scenario sets, is taken as known too."
    return declared("The inputs and their evidence", rows, columns, note)
