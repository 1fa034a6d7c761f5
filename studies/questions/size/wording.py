"""The findings on a trial's size, in words for a board."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

import pandas as pd
from scipy.special import ndtr, ndtri

from ....analytic.trial import DEFINITIONS, Definition
from ... import defaults
from ...answers.by_name.agreement import ENOUGH_CLUSTERS
from ...answers.by_name.definitions import Directions, directions_of, preferred_definition
from ...answers.by_name.single_test import clearly_above, critical_z
from ...output.numbers import number, percent
from .curves import SizeCurves
from .scale import Scale, Solve
from .search import smallest_step

Row = Mapping[Any, Any]
_SOURCES = {
    "large_sample": "in large samples",
    "simulated": "by simulation",
    "paper": "by the paper",
}
_FEW_EVENTS = 100
_FAR_LONGER = 4  # times the duration found: nobody plans beyond that


def findings(
    rows: pd.DataFrame, scale: Scale, target: float
) -> tuple[Definition | None, list[str]]:
    """The definition to plan for, if any, and the sentences that give the answer."""
    directions = directions_of(scale.base.to_trial())
    if not directions.effect:
        return None, [
            "No size is enough: the scenario has no true effect to find. Set trial.hazard_ratio to "
            "the effect that the trial should detect."
        ]
    by = {d: rows[rows["definition"] == d].set_index("model").to_dict("index") for d in DEFINITIONS}
    model = next(
        m for m in _SOURCES if m in by["revised"] and not _has_no_formula(by["revised"][m])
    )
    best = {definition: by[definition][model] for definition in DEFINITIONS}
    choice = preferred_definition(directions, *(-_cost(row) for row in best.values()))
    alpha = scale.base.design.alpha
    sentences = [
        _advice(choice, best, directions, scale.solve, f"{100 * target:g}% power {_SOURCES[model]}")
        + _margin(by[choice].get("simulated"), target, alpha)
        + _liberal_test(by["revised"].get("simulated"), alpha),
        *_bias_warnings(best["protocol"], directions),
        *(_detail(definition, by[definition], scale.solve) for definition in DEFINITIONS),
    ]
    return (choice if best[choice]["reason"] is None else None), sentences


def _has_no_formula(row: Row) -> bool:
    return str(row["reason"]).startswith("no formula")


def _cost(row: Row) -> float:
    return float("inf") if row["reason"] else float(row["control"] * row["duration"])


def _in_words(row: Row, solve: Solve) -> str:
    if solve == "duration":
        return f"{row['duration']:g} months"
    people = row["control"] + row["intervention"]
    if solve == "clusters":
        return f"{row['clusters']:,} clusters ({people:,} participants)"
    if row["control"] == row["intervention"]:
        return f"{row['control']:,} participants an arm"
    arms = f"{row['control']:,} control, {row['intervention']:,} intervention"
    return f"{people:,} participants ({arms})"


def _advice(
    choice: Definition,
    best: Mapping[Definition, Row],
    directions: Directions,
    solve: Solve,
    goal: str,
) -> str:
    if reason := best[choice]["reason"]:
        which = "the revised definition" if directions.exaggerates else "either definition"
        amount = "duration" if solve == "duration" else f"number of {solve}"
        advice = f"No {amount} gives {which} {goal}."
        if solve == "participants" and "clusters" in reason:
            advice += " Add clusters instead: try --solve clusters."
    else:
        advice = (
            f"Plan for the {choice} definition, with {_in_words(best[choice], solve)} for {goal}."
        )
    return advice


def _bias_warnings(protocol: Row, directions: Directions) -> Iterator[str]:
    if directions.exaggerates:
        yield "Do not size the trial for the protocol definition: the bias exaggerates its effect."
    if directions.bias and protocol["reason"] is None:
        yield (
            "A larger trial does not cure the bias. At the size that it needs, the protocol "
            f"definition rejects {percent(protocol['rejection_at_H1'])} of trials with no effect."
        )


def _detail(definition: Definition, by_model: Mapping[Any, Row], solve: Solve) -> str:
    formula = not _has_no_formula(by_model["large_sample"])
    models = ("large_sample" if formula else "simulated", "paper")
    parts = [
        f"{_SOURCES[model]}, "
        + (f"no size is enough: {row['reason']}" if row["reason"] else _in_words(row, solve))
        for model in models
        if (row := by_model.get(model))
    ]
    sentence = f"{definition.title()} definition: {'; '.join(parts)}."
    if (row := by_model.get("simulated")) is None or row["reason"]:
        return sentence
    sentence += (
        f" {'Simulated trials of the large-sample' if formula else 'Fresh trials of the simulated'}"
        " size have "
        f"{percent(row['power'])} power (MCSE {number(100 * row['mcse'], 1)})."
    )
    return sentence


def _margin(simulated: Row | None, target: float, alpha: float) -> str:
    """Where the simulated power is clearly short, the target that would make up for it."""
    if simulated is None or simulated["reason"]:
        return ""
    power, critical = simulated["power"], critical_z(alpha)
    if 1 - power <= clearly_above(1 - target, simulated["n"]):
        return ""
    wanted, reached = critical + ndtri([target, max(power, alpha)])
    raised = ceil(1000 * ndtr(wanted**2 / reached - critical)) / 1000
    way_out = f"run again with --power {raised:g}" if raised < 1 else "try a far larger trial"
    return f" Simulated trials of that size reach only {percent(power)}: to make up, {way_out}."


def _liberal_test(revised: Row | None, alpha: float) -> str:
    """No bias reaches the revised definition, so its rate at H = 1 is the test's type I error."""
    if revised is None or revised["reason"]:
        return ""
    if revised["rejection_at_H1"] <= clearly_above(alpha, revised["n"]):
        return ""
    return (
        f" But the simulated test has a type I error of {percent(revised['rejection_at_H1'])} "
        f"(MCSE {number(100 * revised['rejection_at_H1_mcse'], 1)}), which flatters its power. "
        "Choose another with --analyses."
    )


def paper_decline(curves: SizeCurves, found: pd.DataFrame, target: float) -> Iterator[str]:
    """The paper takes withdrawal over the whole trial off every count, so its power can fall."""
    if curves.scale.solve != "duration":
        return
    for row in found.query("model == 'paper' and step > 0").to_dict("records"):

        def shortfall(step: int, definition: Definition = row["definition"]) -> float:
            return 1 - curves.power(definition, "paper", step)

        first = int(row["step"])
        last = min(_FAR_LONGER * first, curves.scale.steps[1])
        later = smallest_step(shortfall, 1 - target, first, last)
        if later.reached:
            yield (
                f"By the paper, longer is not always better: the {row['definition']} definition's "
                f"power is under the target again from month "
                f"{curves.scale.size_at(later.step).duration:g}."
            )


def cautions(rows: pd.DataFrame, scale: Scale, *, fewer_reps: bool) -> Iterator[str]:
    """`fewer_reps` says that the number of replicates was left to us."""
    if (fewest := rows["clusters"][rows["model"] != "paper"].dropna()).lt(ENOUGH_CLUSTERS).any():
        yield (
            f"With {fewest.min()} clusters the large-sample power may be too high. Go by the "
            "simulated power, and raise --power until that is enough."
        )
    if (events := rows["events"].dropna()).lt(_FEW_EVENTS).any():
        yield f"With only {events.min():.0f} events the formulas are rough. Go by the simulation."
    if scale.base.design.clusters.clustered and scale.solve != "clusters":
        yield ("The paper's rows hold V fixed, though it grows with each cluster's events.")
    if fewer_reps and (reps := rows["n"].dropna()).lt(defaults.REPS).any():
        yield f"These trials are large, so only {reps.min():,} were simulated. --reps runs more."
