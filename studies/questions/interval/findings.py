"""An interval study in plain words. Every power is the deciding test's."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...answers.comparison.outlook import Outlook
from ...answers.words.uncertain_advice import by_outcome, powers_by_outcome
from ...answers.words.wording import SOURCES, aim_in_words, stated
from ...output.numbers import percent, with_interval
from .presentation import INPUT_GROUPS


def details_in_words(
    outlook: Outlook, tables: Mapping[str, pd.DataFrame], *, uncertain: bool
) -> Iterator[str]:
    """What follows the advice."""
    design, rows, assurance = outlook.design, tables["rows"], tables["assurance"]
    aim = aim_in_words(design.hypothesis)
    several = len(design.outcomes) > 1  # the answer gives the chosen one's
    averaged = f"Averaged over the draws, the power to {aim} is {{powers}} {{source}}."
    for model in filter(None, [outlook.formula_model] * (uncertain and several) + ["simulated"]):
        if outlook.trial.has_effect:
            powers = powers_by_outcome(design, assurance, model)
            yield stated(averaged, powers=powers, source=outlook.source(model))
    ratios = {
        row["definition"]: with_interval(row["estimate"], row["low"], row["high"], 3)
        for row in _where(rows, model="large_sample", quantity="H_eff")
    }
    yield stated(
        "The {scale} ratio that the trial will show{symbol} is {ratios} {source}.",
        scale=outlook.scale,
        symbol=", H_eff," if design.has_paper_pair and not outlook.test.of_rates else "",
        ratios=by_outcome(design, ratios),
        source=SOURCES["large_sample"] + (", with 95% intervals" if uncertain else ""),
    )
    causes = {}
    for name in design.outcomes if "variance_shares" in tables else ():
        if shares := _where(tables["variance_shares"], model="large_sample", definition=name):
            largest = max(shares, key=lambda row: row["share"])
            causes[name] = f"{INPUT_GROUPS[largest['input']]} ({percent(largest['share'], 0)})"
    yield stated(
        "The largest share of the power's variance comes from {causes}.",
        causes=by_outcome(design, causes),
    )
    if uncertain and (known := list(tables["inputs"].query("basis == 'known'")["label"])):
        yield f"Taken as known, so adding nothing to the intervals: {', '.join(known)}."


def _where(rows: pd.DataFrame, **values: str) -> list[Any]:
    return rows[(rows[list(values)] == list(values.values())).all(axis=1)].to_dict("records")
