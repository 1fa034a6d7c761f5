"""The projections as people see them: in words, and as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...answers.comparison.outlook import Outlook
from ...answers.comparison.presentation import figure_shown, label_of, outcome_column
from ...answers.words.uncertain_advice import by_outcome
from ...answers.words.wording import aim_in_words, paragraph, stated
from ...output import style
from ...output.numbers import percent, with_interval
from ...output.result import Table
from ...output.tables import Column, declared

Row = Mapping[Any, Any]
_LABELS = {"power": "Power, robust", "power_test": "Power, deciding test"}


ESTIMATES = (
    Column("Estimate", ("quantity", "estimate"), figure_shown),
    Column("95% interval, low", ("quantity", "low"), figure_shown, mcse="low_mcse"),
    Column("95% interval, high", ("quantity", "high"), figure_shown, mcse="high_mcse"),
)


def bias_estimate(B: Row) -> str:
    verdict = "The data leave open whether there is any bias."
    if B["low"] > 1 or B["high"] < 1:
        change = "more" if B["low"] > 1 else "less"
        verdict = (
            f"Borderline events are reported {change} often, against minor ones, than in control."
        )
    figure = with_interval(B["estimate"], B["low"], B["high"], 2, "95% interval ")
    return f"The ascertainment bias, B, is estimated at {figure}, where 1 is none. {verdict}"


def bias_size(rows: pd.DataFrame) -> str:
    k, P = (_rows(rows, quantity)[0] for quantity in ("k", "P"))
    return (
        f"Borderline events make up {percent(P['estimate'])} of first outcomes (P), so a bias of "
        f"that size would multiply the intervention arm's outcomes by k = {_in_words(k)}."
    )


def projection_finding(outlook: Outlook, rows: pd.DataFrame, at_pace: bool) -> str:
    design, modelled = outlook.design, rows[rows["model"] != "paper"]
    ratios, powers = (
        by_outcome(design, {row["definition"]: _in_words(row) for row in _rows(modelled, quantity)})
        for quantity in ("H_eff", "power_test")
    )
    return paragraph(
        f"If the true hazard ratio is the hypothesised {outlook.scenario.estimates.hazard_ratio:g}"
        f"{' and the pace seen lasts' if at_pace else ''}, a trial like this is expected to "
        f"show {ratios}, "
        "whatever this one has shown so far.",
        stated(
            "The power to {aim} at the close is then {powers}.",
            aim=aim_in_words(design.hypothesis),
            powers=powers,
        ),
    )


def projections_table(outlook: Outlook, rows: pd.DataFrame, note: str) -> Table:
    labels = _LABELS | ({"H_eff": "Marginal ratio"} if outlook.design.bias is None else {})
    columns = (
        outcome_column(outlook.design),
        Column("Quantity", "quantity", lambda name: labels.get(name) or label_of(name)),
        Column("By", "model", lambda model: style.MODEL_LABELS.get(model, "")),
    )
    return declared("Bias and projections", rows, (*columns, *ESTIMATES), note)


def _rows(rows: pd.DataFrame, quantity: str) -> Sequence[Row]:
    return rows[rows["quantity"] == quantity].to_dict("records")


def _in_words(row: Row) -> str:
    form = percent if row["quantity"].startswith("power") else 3
    return with_interval(row["estimate"], row["low"], row["high"], form, "95% interval ")
