"""An interval study in plain words. Large-sample figures lead, where there are any."""

from collections.abc import Iterator, Mapping
from math import hypot, isnan
from typing import Any

import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...output.numbers import interval, number, percent
from .presentation import INPUT_GROUPS

_SOURCES = {"large_sample": "in large samples", "paper": "by the paper's formulas"}
_ROUNDING = 1e-9
_ROBUST_ALLOWANCE = 0.03  # as in `validate`: the sandwich variance runs low


def findings(tables: Mapping[str, pd.DataFrame], *, uncertain: bool) -> Iterator[str]:
    rows, assurance = tables["rows"], tables["assurance"]
    models = [
        model
        for model in _SOURCES
        if not isnan(_one(rows, model=model, definition="protocol", quantity="power")["estimate"])
    ] or ["paper"]
    if uncertain:
        yield from _which_definition(tables["comparison"], models)
    else:
        yield (
            "No input has evidence, so each is taken as known and every interval is a point. Add "
            "the counts behind the estimates, under [types] and [evidence]."
        )
        yield from _exaggeration(_one(tables["comparison"], model=models[0]))
    for model in models:
        yield _intervals(rows, model)
    yield _assurance(assurance, models[0])
    if (assurance["model"] == "simulated").any():
        yield _nested(assurance)
    if "variance_shares" in tables:
        yield from _causes(tables["variance_shares"], models[0])
    if uncertain and (known := list(tables["inputs"].query("basis == 'known'")["label"])):
        yield f"Taken as known, so adding nothing to the intervals: {', '.join(known)}."


def _one(rows: pd.DataFrame, **values: str) -> Any:
    return rows[(rows[list(values)] == list(values.values())).all(axis=1)].iloc[0]


def _chance(probability: float) -> str:
    """Draws cannot show that anything is certain."""
    if 0.01 <= probability <= 0.99:
        return percent(probability, 0)
    return "under 1%" if probability < 0.01 else "over 99%"


def _exaggeration(row: Any) -> Iterator[str]:
    if row["exaggerates"] > 0.5:
        yield (
            "Prefer the revised definition, whatever the power: with probability "
            f"{_chance(row['exaggerates'])} the bias exaggerates the effect, or invents one."
        )


def _which_definition(comparison: pd.DataFrame, models: list[str]) -> Iterator[str]:
    rows = [_one(comparison, model=model) for model in models]
    lead = rows[0]
    yield from _exaggeration(lead)
    if isnan(lead["more_power"]):
        yield "There is no true effect to find, so every rejection is an error."
        return
    chances = " and ".join(f"{_chance(r['more_power'])} {_SOURCES[r['model']]}" for r in rows)
    sentence = (
        f"The revised definition has more power to find the true effect with probability {chances}."
    )
    if lead["preferred"] - lead["more_power"] >= 0.005 and lead["exaggerates"] <= 0.5:
        sentence += (
            " Counting the draws in which the bias exaggerates the effect, it is the one to prefer "
            f"with probability {_chance(lead['preferred'])} {_SOURCES[lead['model']]}."
        )
    yield sentence


def _intervals(rows: pd.DataFrame, model: str) -> str:
    protocol, revised = (
        f"{percent(row['estimate'], 0)} ({percent(row['low'], 0)} to {percent(row['high'], 0)})"
        for row in (_one(rows, model=model, definition=d, quantity="power") for d in DEFINITIONS)
    )
    H_eff = _one(rows, model=model, definition="protocol", quantity="H_eff")
    source = _SOURCES[model]
    sentence = (
        f"{source[0].upper()}{source[1:]}, with 95% intervals, the protocol power is {protocol} "
        f"and the revised power {revised}. The protocol's H_eff is {number(H_eff['estimate'], 3)} "
        f"({interval(H_eff['low'], H_eff['high'], 3)})."
    )
    if H_eff["low"] < 1 < H_eff["high"]:
        sentence += " That includes 1, where the trial has no more than chance to go on."
    true = _one(rows, model=model, definition="revised", quantity="H_eff")["estimate"]
    if (H_eff["estimate"] - 1) * (true - 1) < -_ROUNDING:
        sentence += " The bias reverses the effect, so that power is to reach the wrong conclusion."
    return sentence


def _assurance(assurance: pd.DataFrame, model: str) -> str:
    protocol, revised = (_one(assurance, model=model, definition=d) for d in DEFINITIONS)
    benefit, harm, false = (
        (percent(protocol[column]), percent(revised[column]))
        for column in ("benefit", "harm", "rejection_at_H1")
    )
    return (
        f"Averaged over the uncertainty {_SOURCES[model]}, the protocol definition finds benefit "
        f"in {benefit[0]} of trials and harm in {harm[0]}; the revised one in {benefit[1]} and "
        f"{harm[1]}. With no true effect (H = 1) they reject {false[0]} and {false[1]}."
    )


def _nested(assurance: pd.DataFrame) -> str:
    simulated, limits = (
        [_one(assurance, model=model, definition=d) for d in DEFINITIONS]
        for model in ("simulated", "large_sample")
    )
    protocol, revised = (
        f"{percent(row['assurance'])} (MCSE {number(100 * row['assurance_mcse'], 1)})"
        for row in simulated
    )
    sentence = (
        f"With one simulated trial a draw, the assurance is {protocol} under the protocol "
        f"definition and {revised} under the revised one."
    )
    if any(isnan(row["assurance"]) for row in limits):
        return sentence
    agrees = all(
        abs(ours["assurance"] - limit["assurance"])
        <= 4 * hypot(ours["assurance_mcse"], _or_zero(limit["assurance_mcse"])) + _ROBUST_ALLOWANCE
        for ours, limit in zip(simulated, limits, strict=True)
    )
    if agrees:
        return f"{sentence} Both are within 4 MCSE and 3 points of the large-sample values."
    return f"{sentence} The large-sample values do not fit this trial: rely on the simulation."


def _or_zero(value: float) -> float:
    return 0.0 if isnan(value) else value


def _causes(shares: pd.DataFrame, model: str) -> Iterator[str]:
    causes = []
    for definition in DEFINITIONS:
        rows = shares[(shares["model"] == model) & (shares["definition"] == definition)]
        if len(rows):
            largest = rows.sort_values("share").iloc[-1]
            name = INPUT_GROUPS[largest["input"]]
            name = name if largest["input"] == "B_and_P" else name.lower()
            causes.append(f"{name} for the {definition} power ({percent(largest['share'], 0)})")
    if causes:
        yield f"The largest share of the variance comes from {', and from '.join(causes)}."
