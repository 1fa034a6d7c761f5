"""The final analysis's tables."""

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import Ending
from ....analytic.trial import PROTOCOL, TimeUnit
from ....simulator.fits.catalogue import DEBIASED, label_of_method
from ...answers.charts.data import ARMS
from ...answers.rules.conclusion import one_sided_p, which_way_favours
from ...answers.words.fitted import ARM_COLUMN, fit_row, p_column, ratio_columns, ratio_row
from ...answers.words.wording import capitalised, paragraph
from ...output.numbers import number
from ...output.result import Table
from ...output.spans import unit_of_rates
from ...output.tables import Column, declared, labelled
from .debiasing import Debiasing
from .effects import Final, years_at_risk


def ratios_table(final: Final, debiasing: Debiasing | None) -> Table:
    records = []
    for ways in final.outcomes:
        name, fits = ways.outcome.name, dict(ways.usual.fits)
        if debiasing and name == PROTOCOL.name:
            fits[DEBIASED] = debiasing.fit
        records += [
            {"definition": name, "method": method.name, **fit_row(fit, final.hypothesis)}
            | {"decides": method == final.analysis.test}
            for method, fit in fits.items()
        ]
    rows = pd.DataFrame(records)
    columns = (
        _outcome(final),
        Column("Method", ("method", "decides"), _method_shown),
        *ratio_columns(rows, final.hypothesis),
        p_column(final.hypothesis),
    )
    margin, delta = final.hypothesis.margin, debiasing.delta if debiasing else 1
    note = paragraph(
        "A rate model's ratio counts every event, and the others each person's first."
        if any(method.of_rates for method in final.methods)
        else "",
        which_way_favours(final.hypothesis),
        f"Each p is for a ratio of {margin:g}." if margin else "",
        f"The debiased ratio takes δ as {delta:g}." if delta != 1 else "",
    )
    return declared("Intervention against control", rows, columns, note)


def after_looks_tables(final: Final) -> dict[str, Table]:
    hypothesis = final.hypothesis
    rows = pd.DataFrame(
        {"definition": ways.outcome.name, **found.ratio._asdict()}
        | {"p": found.p, "p_one_sided": one_sided_p(found, hypothesis)}
        for ways in final.outcomes
        if (found := ways.usual.after_looks) and ways.conclusion != "withheld"
    )
    columns = _outcome(final), *ratio_columns(rows, hypothesis), p_column(hypothesis)
    title = "The deciding test, allowing for the earlier looks"
    note = "By the stagewise ordering. The ratio is median unbiased."
    return {"after_looks": declared(title, rows, columns, note, main=True)} if len(rows) else {}


def _method_shown(name: str, decides: bool) -> str:
    return label_of_method(name) + (" (decides)" if decides else "")


def _outcome(final: Final) -> Column:
    titles = {name: capitalised(outcome.title) for name, outcome in final.tables.outcomes.items()}
    return labelled("Outcome", "definition", titles)


def _time(heading: str, key: str, unit: TimeUnit) -> Column:
    return Column(heading, key, lambda years: number(12 * years / unit.months, 0))


def arms_table(final: Final) -> Table:
    """By what was randomised: the arm, or else the sequence."""
    people, groups = final.tables.people, len(final.tables.design.schedule.sequences)
    rows, group = pd.DataFrame({"arm": [arm.lower() for arm in ARMS]}), ARM_COLUMN
    if final.in_periods:
        rows, group = (
            pd.DataFrame({"sequence": range(1, groups + 1)}),
            Column("Sequence", "sequence"),
        )
    if people.cluster is not None:
        rows["clusters"] = [np.unique(people.cluster[people.arm == k]).size for k in range(groups)]
    rows["participants"] = np.bincount(people.arm, minlength=groups)
    rows["person_years"] = np.bincount(people.arm, people.follow_up, groups) / 12
    for name, ending in (("deaths", Ending.DEATH), ("withdrawals", Ending.WITHDRAWAL)):
        rows[name] = np.bincount(people.arm[people.ending == ending], minlength=groups)
    unit = unit_of_rates(people.follow_up.max())
    followed = _time(f"Person-{unit.name}s", "person_years", unit)
    counts = (followed if k == "person_years" else Column(k.title(), k) for k in rows.columns[1:])
    return declared("Who was followed", rows, [group, *counts], in_terminal=False)


def events_table(final: Final) -> Table:
    rows = pd.DataFrame(
        {
            "definition": ways.outcome.name,
            "arm": name.lower(),
            "first_events": ways.usual.events[arm],
            "years_at_risk": years_at_risk(ways.usual.data)[arm],
            "all_events": ways.every[arm],
            "pending": ways.pending[arm],
            "late": ways.late[arm],
        }
        for ways in final.outcomes
        for arm, name in enumerate(ARMS)
    )
    late, unit = bool(rows["late"].any()), unit_of_rates(final.tables.people.follow_up.max())
    pending = bool(rows["pending"].any())
    at_risk = f"{unit.name.title()}s at risk"
    columns = (
        _outcome(final),
        ARM_COLUMN,
        Column("First events" if final.recurrent else "Events", "first_events"),
        _time(at_risk, "years_at_risk", unit),
        Column("All events", "all_events", when=final.recurrent),
        Column("Pending", "pending", when=pending),
        Column("Late", "late", when=late),
    )
    note = paragraph(
        f"{at_risk} run to the {'first ' if final.recurrent else ''}event.",
        "Pending events are in no other column." if pending else "",
        "Late events were found after the last contact, and are in no other column."
        if late
        else "",
        "The arms were followed at different times, so do not compare these counts."
        if final.in_periods
        else "",
    )
    return declared("Events", rows, columns, note)


def if_confirmed(final: Final, ways: Table) -> dict[str, Table]:
    """The rows of `ways` that add the pending events alone."""
    own = ways.rows["with_pending"] & ~ways.rows["with_late"]
    assert ways.shown is not None
    rows, shown = (frame[own].reset_index(drop=True) for frame in (ways.rows, ways.shown))
    rows["pending"] = rows["definition"].map(
        {w.outcome.name: sum(w.pending) for w in final.outcomes}
    )
    table = Table("If every pending event were confirmed", rows, shown, in_terminal=False)
    return {"if_confirmed": table} if own.any() else {}


def categories_table(final: Final, debiasing: Debiasing) -> Table:
    rows = pd.DataFrame(
        {"categories": kind.name, **ratio_row(fit, final.hypothesis)}
        for kind, fit in debiasing.categories.items()
    )
    kinds = labelled("Events", "categories", {k.name: k.label or "" for k in debiasing.categories})
    columns = kinds, *ratio_columns(rows, final.hypothesis, "Rate ratio")
    title = "The counts that the bias cannot move"
    return declared(title, rows, columns, in_terminal=False)


def tipping_table(final: Final, debiasing: Debiasing) -> Table:
    rows = debiasing.curve
    tips = {delta: f"{number(delta, 3)} (tipping point)" for delta in debiasing.tipping}
    delta = Column("δ", "delta", lambda delta: tips.get(delta, number(delta, 3)))
    columns = delta, *ratio_columns(rows, final.hypothesis, "Debiased ratio")
    note = "δ is the rate ratio of category 3 over that of category 2."
    title = "The debiased ratio if the effects differ"
    return declared(title, rows, columns, note, in_terminal=False)
