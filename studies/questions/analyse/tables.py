"""The final analysis's tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import Ending
from ....analytic.trial import PROTOCOL, Hypothesis
from ....simulator.fits.catalogue import DEBIASED, Method, label_of_method
from ....simulator.fits.follow_up import Fit
from ...answers.charts.data import ARMS
from ...answers.rules.conclusion import level_of_interval, one_sided_p, which_way_favours
from ...answers.words.fitted import freedom_of, ratio_of
from ...answers.words.wording import capitalised, paragraph
from ...output.numbers import number, p_value, with_mcse
from ...output.result import Table
from ...output.spans import unit_of_rates
from ...output.tables import Column, declared, labelled, low_to_high, numeric
from .debiasing import Debiasing
from .effects import AnalysisPlan, OutcomeEffect
from .findings import each_way

_ARM = Column("Arm", "arm", capitalised)


def ratios_table(
    plan: AnalysisPlan, effects: Sequence[OutcomeEffect], debiasing: Debiasing | None
) -> Table:
    records = []
    for effect in effects:
        name = effect.outcome.name
        records += [_row(plan, name, m, effect.fits[m.name]) for m in plan.methods]
        if debiasing and name == PROTOCOL.name:
            records.append(_row(plan, name, DEBIASED, debiasing.fit))
    rows, two_sides = pd.DataFrame(records), len(plan.hypothesis.directions) == 2

    def p_shown(p: float, mcse: float) -> str:
        return with_mcse(p, mcse / (2 - two_sides), 4) if mcse > 0 else p_value(p)

    columns = (
        _outcome(plan),
        Column("Method", ("method", "decides"), _method_shown),
        *_ratio_columns(plan.hypothesis),
        numeric("df", "freedom", 1, when=bool(rows["freedom"].notna().any())),
        Column("p", ("p", "p_mcse"), p_shown, when=two_sides),
        Column("One-sided p", ("p_one_sided", "p_mcse"), p_shown, when=not two_sides),
    )
    margin, delta = plan.hypothesis.margin, debiasing.delta if debiasing else 1
    note = paragraph(
        "A rate model's ratio counts every event, and the others each person's first."
        if any(method.of_rates for method in plan.methods)
        else "",
        which_way_favours(plan.hypothesis),
        f"Each p is for a ratio of {margin:g}." if margin else "",
        f"The debiased ratio takes δ as {delta:g}." if delta != 1 else "",
        "A p from random allocations has its Monte Carlo standard error in brackets."
        if (rows["p_mcse"] > 0).any()
        else "",
    )
    return declared("Intervention against control", rows, columns, note)


def after_looks_tables(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> dict[str, Table]:
    hypothesis, two_sides = plan.hypothesis, len(plan.hypothesis.directions) == 2
    rows = pd.DataFrame(
        {"definition": effect.outcome.name, **found.ratio._asdict()}
        | {"p": found.p, "p_one_sided": one_sided_p(found, hypothesis)}
        for effect in effects
        if (found := effect.after_looks) and effect.conclusion != "withheld"
    )
    p = Column("p", "p", p_value) if two_sides else Column("One-sided p", "p_one_sided", p_value)
    columns = _outcome(plan), *_ratio_columns(hypothesis), p
    title = "The deciding test, allowing for the earlier looks"
    note = "By the stagewise ordering. The ratio is median unbiased."
    return {"after_looks": declared(title, rows, columns, note, main=True)} if len(rows) else {}


def _row(plan: AnalysisPlan, name: str, method: Method, fit: Fit) -> dict[str, object]:
    return {
        "definition": name,
        "method": method.name,
        **ratio_of(fit, plan.hypothesis)._asdict(),
        "p": fit.p,
        "p_one_sided": one_sided_p(fit, plan.hypothesis),
        "p_mcse": fit.p_mcse,
        "coef": fit.coef,
        "se": fit.se,
        "freedom": freedom_of(fit),
        "decides": method == plan.test,
        "status": fit.status.name.lower(),
    }


def _method_shown(name: str, decides: bool) -> str:
    return label_of_method(name) + (" (decides)" if decides else "")


def _outcome(plan: AnalysisPlan) -> Column:
    titles = {name: capitalised(outcome.title) for name, outcome in plan.tables.outcomes.items()}
    return labelled("Outcome", "definition", titles)


def _ratio_columns(hypothesis: Hypothesis, heading: str = "Ratio") -> tuple[Column, Column]:
    return numeric(heading, "ratio", 3), low_to_high(level_of_interval(hypothesis), 3)


def arms_table(plan: AnalysisPlan) -> Table:
    """By what was randomised: the arm, or else the sequence."""
    people, group = plan.tables.people, _ARM
    rows = pd.DataFrame({"arm": [arm.lower() for arm in ARMS]})
    if plan.in_periods:
        rows = pd.DataFrame({"sequence": np.arange(len(plan.tables.design.schedule.sequences)) + 1})
        group = Column("Sequence", "sequence")
    groups = len(rows)
    if people.cluster is not None:
        rows["clusters"] = [np.unique(people.cluster[people.arm == k]).size for k in range(groups)]
    rows["participants"] = np.bincount(people.arm, minlength=groups)
    rows["person_years"] = np.bincount(people.arm, people.follow_up, groups) / 12
    for name, ending in (("deaths", Ending.DEATH), ("withdrawals", Ending.WITHDRAWAL)):
        rows[name] = np.bincount(people.arm[people.ending == ending], minlength=groups)
    unit = unit_of_rates(people.follow_up.max())
    followed = Column(
        f"Person-{unit.name}s", "person_years", lambda years: number(12 * years / unit.months, 0)
    )
    counts = (followed if k == "person_years" else Column(k.title(), k) for k in rows.columns[1:])
    return declared("Who was followed", rows, [group, *counts], in_terminal=False)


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
    late, unit = bool(rows["late"].any()), unit_of_rates(plan.tables.people.follow_up.max())
    pending = bool(rows["pending"].any())
    at_risk = f"{unit.name.title()}s at risk"
    columns = (
        _outcome(plan),
        _ARM,
        Column("First events" if plan.recurrent else "Events", "first_events"),
        Column(at_risk, "years_at_risk", lambda years: number(12 * years / unit.months, 0)),
        Column("All events", "all_events", when=plan.recurrent),
        Column("Pending", "pending", when=pending),
        Column("Late", "late", when=late),
    )
    note = f"{at_risk} run to the {'first ' if plan.recurrent else ''}event."
    if pending:
        note += " Pending events are in no other column."
    if late:
        note += " Late events were found after the last contact, and are in no other column."
    if plan.in_periods:
        note += " The arms were followed at different times, so do not compare these counts."
    return declared("Events", rows, columns, note)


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
    kinds = labelled("Events", "categories", {k.name: k.label or "" for k in debiasing.categories})
    columns = kinds, *_ratio_columns(plan.hypothesis, "Rate ratio")
    title = "The counts that the bias cannot move"
    return declared(title, rows, columns, in_terminal=False)


def tipping_table(plan: AnalysisPlan, debiasing: Debiasing) -> Table:
    rows = debiasing.curve
    tips = {delta: f"{number(delta, 3)} (tipping point)" for delta in debiasing.tipping}
    delta = Column("δ", "delta", lambda delta: tips.get(delta, number(delta, 3)))
    columns = delta, *_ratio_columns(plan.hypothesis, "Debiased ratio")
    note = "δ is the rate ratio of category 3 over that of category 2."
    title = "The debiased ratio if the effects differ"
    return declared(title, rows, columns, note, in_terminal=False)
