"""The findings on a monitored trial, in words for a board."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ....analytic.trial import Definition
from ...answers.by_name.single_test import MCSES, clearly_above
from ...inputs.scenario.looks import Looks
from ...output.numbers import number, percent
from .plan import Boundaries
from .stopping import REASONS

_SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock"}
_NONE_EARLY = "No simulated trial stopped early."


def plan_finding(looks: Looks) -> str:
    times = ", ".join(f"{time:g}" for time in looks.months or looks.events or [])
    when = (
        f"{'months' if ',' in times else 'month'} {times}"
        if looks.months
        else f"{times} protocol events"
    )
    plan = (
        f"The plan: look at {when} and at the close, with two-sided Lan-DeMets "
        f"{_SPENDING[looks.spending]} spending."
    )
    if looks.futility is None:
        return f"{plan} There is no futility rule."
    return (
        f"{plan} Stop for futility if, on the trend so far, the chance of finding benefit at the "
        f"close is under {100 * looks.futility:g}%. That rule is not binding."
    )


def _rate(row: Mapping[Any, Any], column: str) -> str:
    return f"{percent(row[column])} (MCSE {number(100 * row[f'{column}_mcse'], 1)})"


def stopping_findings(simulated: pd.DataFrame, first: Definition, aim: str) -> Iterator[str]:
    goal = "rejecting" if aim == "power" else f"finding {aim}"
    rows = simulated.to_dict("index")
    for definition in sorted(rows, key=lambda name: name != first):
        row = rows[definition]
        early = [f"{_rate(row, f'early_{r}')} for {r}" for r in REASONS if row[f"early_{r}"]]
        yield (
            f"Under the {definition} definition the chance of {goal} is {_rate(row, aim)}, and the "
            f"trial lasts {number(row['duration'], 1)} months on average. "
            + (f"The chance of stopping early is {' and '.join(early)}." if early else _NONE_EARLY)
        )


def error_finding(simulated: pd.DataFrame, alpha: float, reps: int) -> tuple[bool, str]:
    """Whether no definition's type I error is clearly above alpha, and a sentence that says so."""
    kept = simulated["type_I_error"].max() <= clearly_above(alpha, reps)
    rates = " and ".join(
        f"{_rate(row, 'type_I_error')} for the {definition} definition"
        for definition, row in simulated.to_dict("index").items()
    )
    verdict = (
        f"That is no more than {MCSES} MCSE above the planned {percent(alpha)}."
        if kept
        else f"That is clearly above the planned {percent(alpha)}: do not use these boundaries "
        "with this test. Try --analyses cox_mancl_derouen or --analyses permutation."
    )
    return bool(kept), f"With no effect and no bias, the type I error is {rates}. {verdict}"


def basis_notices(plans: dict[Definition, Boundaries], unknown: str | None) -> Iterator[str]:
    if unknown:
        yield f"Stopping has no large-sample value: {unknown}."
    if plain := [definition for definition, plan in plans.items() if plan.basis == "unclustered"]:
        cause = "is unknown" if unknown else "grows as fast as the events"
        yield (
            f"The design effect {cause}, so the information fractions ignore it "
            f"({', '.join(plain)}). Go by the simulated type I error."
        )
