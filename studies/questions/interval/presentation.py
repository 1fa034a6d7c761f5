"""The tables of an interval study, as people see them."""

import pandas as pd

from ....analytic.trial import DEFINITIONS, Design
from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import (
    APPROXIMATE,
    rejection_columns,
)
from ...answers.words.wording import capitalised, one_tail_note, paragraph
from ...output.numbers import DASH, interval, number, with_mcse
from ...output.result import Table
from ...output.style import MODEL_LABELS
from ...output.tables import Column, declared, labelled, percentage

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
_INPUTS_THEMSELVES = ("B", "P", "k")
_BASES = {"data": "data", "assumed": "ASSUMED", "prior": "prior", "known": "taken as known"}


def explained(design: Design, name: str) -> str:
    """What a share of the variance is a share of."""
    return "Difference" if name == "both" else capitalised(f"{design.outcomes[name].title} power")


def _cells(design: Design, rows: pd.DataFrame) -> pd.DataFrame:
    shown = []
    for row in rows.to_dict("records"):
        is_input = row["quantity"] in _INPUTS_THEMSELVES
        if is_input and row["model"] != "paper":
            continue
        label, scale, digits = QUANTITIES[row["quantity"]]
        if design.bias is None:
            label = capitalised("hazard ratio" if row["quantity"] == "H_eff" else label)
        elif not is_input and row["definition"] != "both":
            label = capitalised(f"{design.outcomes[row['definition']].title} {label}")
        shown.append(
            {
                "Quantity": label,
                "By": "Both" if is_input else MODEL_LABELS[row["model"]],
                "Estimate": number(scale * row["estimate"], digits),
                "Low": with_mcse(scale * row["low"], scale * row["low_mcse"], digits),
                "High": with_mcse(scale * row["high"], scale * row["high_mcse"], digits),
                "Delta method": interval(
                    scale * row["delta_low"], scale * row["delta_high"], digits
                ),
            }
        )
    cells = pd.DataFrame(shown)
    cells.loc[cells["Quantity"].duplicated(), "Quantity"] = ""
    return cells.drop(columns="Delta method") if rows["delta_low"].isna().all() else cells


def intervals_table(outlook: Outlook, rows: pd.DataFrame, method_note: str) -> Table:
    design = outlook.design
    note = paragraph(
        f"MCSEs are in brackets. The deciding test is {outlook.test.phrase}, and its power is in "
        "the planned direction.",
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
    papers_power = (rows["quantity"] == "power") & (rows["model"] == "paper")
    few = rows[rows["quantity"].isin(["B", "H_eff", "power_test"]) | papers_power]
    cells = _cells(design, few).drop(columns=["Low", "High"] if draws == 1 else [])
    brief = Table(title, few, cells, "MCSEs are in brackets." if draws > 1 else "")
    return Table(title, rows, _cells(design, rows), note, brief=brief)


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
    shown: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows.to_dict("records"):
        model, group = MODEL_LABELS[row["model"]], capitalised(INPUT_GROUPS[row["input"]])
        line = shown.setdefault((model, group), {"By": model, "Input": group})
        share = with_mcse(100 * row["share"], 100 * row["mcse"], 1)
        line[explained(design, row["definition"])] = share
    note = (
        "B, P and the event risk share events, so their shares include their covariance and can "
        "fall below 0 or pass 100%. The column `own`, in the saved table, leaves it out."
        if design.has_paper_pair
        else ""
    )
    return Table("Shares of the variance, %", rows, pd.DataFrame(shown.values()).fillna(DASH), note)


def inputs_table(rows: pd.DataFrame) -> Table:
    columns = (
        Column("Input", "label"),
        Column("Estimate", "estimate", "{:.5g}".format),
        Column("Evidence", "evidence", lambda evidence: evidence or DASH),
        labelled("Basis", "basis", _BASES),
    )
    note = "The design, and whatever else the scenario sets, is taken as known too."
    return declared("The inputs and their evidence", rows, columns, note)
