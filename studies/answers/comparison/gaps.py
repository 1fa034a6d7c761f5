"""How far each of the paper's formulas is from the model, in plain sentences."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...output.numbers import DASH, number, number_in_words, percent, rate_in_words
from ..words.assumptions import misleading_V
from ..words.wording import SOURCES, capitalised, paragraph, stated
from .outlook import Outlook


def formula_gaps(outlook: Outlook, table: pd.DataFrame, against: str) -> Iterator[str]:
    """Compare the `paper` column with the column `against`: large_sample or simulated."""
    if not outlook.design.has_paper_pair:
        return
    rows = {(row["definition"], row["quantity"]): row for row in table.to_dict("records")}
    if isnan(rows["protocol", "H_eff"]["paper"]):
        yield (
            "The paper has no H_eff for this scenario: k times the intervention arm's chance of a "
            "first event reaches 1."
        )
    for outcome in DEFINITIONS:
        ratio, model = rows[outcome, "H_eff"], outlook.best_model
        power, by_paper = outlook.power(outcome, model), outlook.power(outcome, "paper").value
        events = [rows[outcome, f"events_{arm}"] for arm in ("control", "intervention")]
        paper_events, true = (sum(row[column] for row in events) for column in ("paper", against))
        # The paper's events are effective ones, which V has shrunk and no trial will count.
        V = float(getattr(outlook.scenario.estimates, f"V_{outcome}"))
        counted = "events" if V == 1 else "events, before they are divided by V,"
        parts = [
            stated(
                "H_eff is {paper} against {ours}",
                paper=number(ratio["paper"], 4),
                ours=number_in_words(ratio[against], ratio.get("mcse"), 4),
            )
        ]
        if outcome not in misleading_V(outlook.scenario):  # it scales both the power and the events
            parts += [
                stated(
                    "power is {paper} against {ours}, {gap}",
                    paper=percent(by_paper),
                    ours=rate_in_words(*power[:2]),
                    gap=_direction(100 * (by_paper - power.value), " points"),
                )
                if not outlook.test.of_rates
                else "",  # the paper's power is that of first events
                stated(
                    counted + " are {gap}", gap=_direction(100 * (V * paper_events / true - 1), "%")
                )
                if true > 0
                else "",
            ]
        if any(parts):
            name = capitalised(outlook.design.outcomes[outcome].phrase)
            found = "; ".join(filter(None, parts))
            ours = SOURCES[against] if against == "simulated" else "by the model"
            yield f"{name}, by the paper and {ours}: {found}."
    if (true_B := rows.get(("protocol", "B_true"))) and not isnan(true_B["large_sample"]):
        yield paragraph(
            stated(
                "The paper's estimate of B tends to {estimate}, but the intervention arm's true "
                "inflation is {true}.",
                estimate=number(rows["protocol", "B"]["large_sample"], 3),
                true=number(true_B["large_sample"], 3),
            ),
            "The estimate of B needs one effect on all types, and no bias in the control arm.",
        )


def _direction(gap: float, unit: str) -> str:
    size = number(abs(gap), 1)
    if size in (DASH, "0.0"):
        return DASH if size == DASH else "no different"
    return f"{size}{unit} too {'low' if gap < 0 else 'high'}"
