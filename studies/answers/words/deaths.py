"""Deaths by arm: the table, the figure and the words. All is empty if nobody has died."""

from dataclasses import replace
from math import isnan

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import PooledTables
from ....simulator.fits.follow_up import Status
from ...output.numbers import p_in_words, p_value, percent
from ...output.result import Chart, Table
from ...output.tables import Column, declared
from ..charts.data import snapshot_incidence_chart
from ..rules.analysis import first_by_arm, person_of
from ..rules.conclusion import freedom_of
from ..rules.deaths import EITHER_WAY, Deaths
from .fitted import cause_of, ratio_columns, ratio_in_words, ratio_row
from .wording import paragraph


def deaths_finding(deaths: Deaths | None) -> str:
    """Only of a clear difference."""
    alone = (
        "Those who die can have no event, so the outcome's ratio, which is among the living, "
        "cannot be read alone."
    )
    return paragraph(deaths_in_words(deaths), alone) if deaths and deaths.differ else ""


def deaths_in_words(deaths: Deaths | None) -> str:
    if deaths is None:
        return ""
    control, intervention = (f"{percent(n / of)} ({n:,} of {of:,})" for n, of in _counts(deaths))
    test = [] if isnan(deaths.p) else [p_in_words(deaths.p)]
    if deaths.fit.status is Status.OK:
        test.insert(0, f"a hazard ratio for death of {ratio_in_words(deaths.fit, EITHER_WAY)}")
    if deaths.data.periods:  # the arms' shares who died would mix in the trend
        return f"Within periods there was {', '.join(test)}." if test else ""
    return (
        f"With the intervention, {intervention} died{_when(deaths)}, against {control} in control"
        f"{': ' if test else ''}{', '.join(test)}."
    )


def deaths_shown(
    deaths: Deaths | None, trial: PooledTables
) -> tuple[dict[str, Table], dict[str, Chart]]:
    if deaths is None:
        return {}, {}
    if deaths.data.periods:
        return {"deaths": _table(deaths)}, {}
    chart = snapshot_incidence_chart(trial, deaths.data, label="Cumulative incidence of death")
    caption = (
        f"The share of each arm that has died{_when(deaths)} by each time, with pointwise 95% "
        "intervals that allow for any clusters."
    )
    return {"deaths": _table(deaths)}, {"deaths": replace(chart, caption=caption)}


def _table(deaths: Deaths) -> Table:
    row, columns = dict[str, object](), []
    for arm, counts in zip(("control", "intervention"), _counts(deaths), strict=True):
        keys = f"deaths_{arm}", f"people_{arm}"
        row |= dict(zip(keys, counts, strict=True))
        shares = Column(arm.title(), keys, lambda n, of: f"{n:,} / {of:,} ({percent(n / of)})")
        columns.append(Column(arm.title(), keys[0]) if deaths.data.periods else shares)
    row |= {"method": deaths.method.name, **ratio_row(deaths.fit, EITHER_WAY)}
    rows = pd.DataFrame([row | {"freedom": freedom_of(deaths.fit), "p": deaths.p}])
    columns += [*ratio_columns(rows, EITHER_WAY, "Hazard ratio"), Column("p", "p", p_value)]
    how = f"The ratio is by {deaths.method.phrase}."
    if deaths.fit.status is not Status.OK:
        how = paragraph(
            f"There is no ratio, because {cause_of(deaths.fit)}.",
            "" if isnan(deaths.p) else "p is the greater of the log-rank's and the risks' own.",
        )
    note = paragraph(how, "The test is two-sided, with no allowance for other tests or looks.")
    return declared(f"Deaths{_when(deaths)}", rows, columns, note, in_terminal=deaths.differ)


def _when(deaths: Deaths) -> str:
    return "" if deaths.recurrent else " before the event"


def _counts(deaths: Deaths) -> list[tuple[int, int]]:
    """Each arm's deaths and people. Someone who changes condition is in both."""
    data = deaths.data
    people = (np.unique(person_of(data)[data.arm == arm]).size for arm in (0, 1))
    return list(zip(first_by_arm(data), people, strict=True))
