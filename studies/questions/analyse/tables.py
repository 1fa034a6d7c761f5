"""The final analysis's tables."""

from collections.abc import Iterable, Sequence
from math import nan

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import Ending
from ....analytic.trial import PROTOCOL, Hypothesis
from ....simulator.fits.catalogue import DEBIASED, Method, label_of_method
from ....simulator.fits.follow_up import Fit
from ...answers.charts.data import ARMS
from ...answers.rules.conclusion import level_of_interval, which_way_favours
from ...answers.words.fitted import ratio_of
from ...answers.words.wording import capitalised, paragraph
from ...output.numbers import interval, number, p_value, with_mcse
from ...output.result import Table
from .debiasing import Debiasing
from .effects import AnalysisPlan, OutcomeEffect, one_sided_p
from .findings import each_way


def ratios_table(
    plan: AnalysisPlan, effects: Sequence[OutcomeEffect], debiasing: Debiasing | None
) -> Table:
    records = []
    for effect in effects:
        name = effect.outcome.name
        records += [
            _row(plan, name, m, effect.fits[m.name], effect.p_mcse if m == plan.test else nan)
            for m in plan.methods
        ]
        if debiasing and name == PROTOCOL.name:
            records.append(_row(plan, name, DEBIASED, debiasing.fit))
    rows, two_sides = pd.DataFrame(records), len(plan.hypothesis.directions) == 2
    ps = zip(rows["p" if two_sides else "p_one_sided"], rows["p_mcse"], strict=True)
    shown = {
        "Outcome": _titles(plan, rows["definition"]),
        "Method": rows["method"].map(label_of_method) + np.where(rows["decides"], " (decides)", ""),
        **_ratio_columns(rows, plan.hypothesis),
        "p" if two_sides else "One-sided p": [
            with_mcse(p, mcse / (2 - two_sides), 4) if mcse > 0 else p_value(p) for p, mcse in ps
        ],
    }
    margin, delta = plan.hypothesis.margin, debiasing.delta if debiasing else 1
    note = paragraph(
        "A rate model's ratio counts every event, and the others each person's first."
        if any(method.of_rates for method in plan.methods)
        else "",
        which_way_favours(plan.hypothesis),
        f"Each p is for a ratio of {margin:g}." if margin else "",
        f"The debiased ratio takes δ as {delta:g}." * (delta != 1),
        "A p from random allocations has its Monte Carlo standard error in brackets."
        * bool((rows["p_mcse"] > 0).any()),
    )
    return Table("Intervention against control", rows, pd.DataFrame(shown), note)


def _row(
    plan: AnalysisPlan, name: str, method: Method, fit: Fit, p_mcse: float = nan
) -> dict[str, object]:
    return {
        "definition": name,
        "method": method.name,
        **ratio_of(fit, plan.hypothesis)._asdict(),
        "p": fit.p,
        "p_one_sided": one_sided_p(fit, plan.hypothesis),
        "p_mcse": p_mcse,
        "coef": fit.coef,
        "se": fit.se,
        "decides": method == plan.test,
        "status": fit.status.name.lower(),
    }


def _titles(plan: AnalysisPlan, names: Iterable[str]) -> list[str]:
    return [capitalised(plan.tables.outcomes[name].title) for name in names]


def _ratio_columns(
    rows: pd.DataFrame, hypothesis: Hypothesis, heading: str = "Ratio"
) -> dict[str, list[str]]:
    ends = zip(rows["low"], rows["high"], strict=True)
    return {
        heading: [number(ratio, 3) for ratio in rows["ratio"]],
        level_of_interval(hypothesis): [interval(low, high, 3) for low, high in ends],
    }


def arms_table(plan: AnalysisPlan) -> Table:
    people = plan.tables.people
    rows = pd.DataFrame({"arm": [arm.lower() for arm in ARMS]})
    if people.cluster is not None:
        rows["clusters"] = [np.unique(people.cluster[people.arm == arm]).size for arm in (0, 1)]
    rows["participants"] = np.bincount(people.arm)
    rows["person_years"] = np.bincount(people.arm, people.follow_up) / 12
    for name, ending in (("deaths", Ending.DEATH), ("withdrawals", Ending.WITHDRAWAL)):
        rows[name] = np.bincount(people.arm[people.ending == ending], minlength=2)
    shown = rows.assign(arm=ARMS, person_years=rows["person_years"].round())
    shown = shown.rename(columns=lambda name: name.replace("_", "-").capitalize())
    return Table("Who was followed", rows, shown, in_terminal=False)


def events_table(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Table:
    rows = pd.DataFrame(
        {
            "definition": effect.outcome.name,
            "arm": name.lower(),
            "first_events": int(effect.first[arm]),
            "years_at_risk": effect.years_at_risk[arm],
            "all_events": int(effect.every[arm]),
            "pending": effect.ways.pending[arm],
            "late": effect.ways.late[arm],
        }
        for effect in effects
        for arm, name in enumerate(ARMS)
    )
    shown = {
        "Outcome": _titles(plan, rows["definition"]),
        "Arm": rows["arm"].str.capitalize(),
        "First events" if plan.recurrent else "Events": rows["first_events"],
        "Years at risk": rows["years_at_risk"].round(),
        **({"All events": rows["all_events"]} if plan.recurrent else {}),
        "Pending": rows["pending"],
    }
    note = "Years at risk run to the first event. Pending events are in no other column."
    if rows["late"].any():
        shown["Late"] = rows["late"]
        note += " Nor are late ones, which were found after the last contact."
    return Table("Events", rows, pd.DataFrame(shown), note)


def ways_tables(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> dict[str, Table]:
    """`if_confirmed` holds the rows of `ways` that add the pending events alone."""
    tables = each_way(plan, effects).tables()
    if pending := {e.outcome.name: sum(e.ways.pending) for e in effects if any(e.ways.pending)}:
        ways = tables["ways"]
        assert ways.shown is not None
        own = ways.rows["with_pending"] & ~ways.rows["with_late"]
        rows, shown = (frame[own].reset_index(drop=True) for frame in (ways.rows, ways.shown))
        rows["pending"] = rows["definition"].map(pending)
        title = "If every pending event were confirmed"
        tables["if_confirmed"] = Table(title, rows, shown, in_terminal=False)
    return tables


def categories_table(plan: AnalysisPlan, debiasing: Debiasing) -> Table:
    rows = pd.DataFrame(
        {"categories": kind.name, **ratio_of(fit, plan.hypothesis)._asdict()}
        for kind, fit in debiasing.categories.items()
    )
    shown = {
        "Events": [kind.label for kind in debiasing.categories],
        **_ratio_columns(rows, plan.hypothesis, "Rate ratio"),
    }
    title = "The counts that the bias cannot move"
    return Table(title, rows, pd.DataFrame(shown), in_terminal=False)


def tipping_table(plan: AnalysisPlan, debiasing: Debiasing) -> Table:
    rows = debiasing.curve
    shown = {
        "δ": [number(d, 3) + " (tipping point)" * (d in debiasing.tipping) for d in rows["delta"]],
        **_ratio_columns(rows, plan.hypothesis, "Debiased ratio"),
    }
    note = "δ is the rate ratio of category 3 over that of category 2."
    title = "The debiased ratio if the effects differ"
    return Table(title, rows, pd.DataFrame(shown), note, in_terminal=False)
