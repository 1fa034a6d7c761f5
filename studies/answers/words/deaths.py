"""Deaths by arm: the table, the figure and the words."""

from dataclasses import dataclass, replace
from math import isnan

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import SnapshotTables
from ....simulator.fits.follow_up import Status
from ...output.numbers import p_in_words, p_value, percent
from ...output.result import Chart, Table
from ...output.tables import Column, declared
from ..charts.data import snapshot_incidence_chart
from ..rules.analysis import TrialAnalysis, first_by_arm
from ..rules.conclusion import freedom_of
from ..rules.deaths import EITHER_WAY, Deaths, deaths_of
from .fitted import cause_of, ratio_columns, ratio_in_words, ratio_row
from .wording import paragraph


@dataclass(frozen=True, slots=True)
class DeathsShown:
    """All is empty if nobody has died."""

    trial: SnapshotTables
    deaths: Deaths | None

    @property
    def excess(self) -> str:
        """Ends a verdict, which must not be read alone if the intervention may cost lives."""
        found = self.deaths
        more = found and found.differ and found.more_with_intervention
        return ", but the death rate is higher with the intervention" if more else ""

    def finding(self) -> str:
        """Only of a clear difference."""
        if not (self.deaths and self.deaths.differ):
            return ""
        return paragraph(
            self.in_words(),
            "Those who die can have no event, so the outcome's ratio, which is among the living, "
            "cannot be read alone.",
        )

    def in_words(self) -> str:
        if (found := self.deaths) is None:
            return ""
        control, intervention = (
            f"{percent(deaths / people)} ({deaths:,} of {people:,})"
            for deaths, people in self._counts(found)
        )
        test = [] if isnan(found.p) else [p_in_words(found.p)]
        if found.fit.status is Status.OK:
            test.insert(0, f"a hazard ratio for death of {ratio_in_words(found.fit, EITHER_WAY)}")
        if found.data.periods:  # the arms' shares who died would mix in the trend
            return f"Within periods there was {', '.join(test)}." if test else ""
        return (
            f"With the intervention, {intervention} died{self._when}, against {control} in control"
            f"{': ' if test else ''}{', '.join(test)}."
        )

    def tables(self) -> dict[str, Table]:
        if (found := self.deaths) is None:
            return {}
        row: dict[str, object] = {}
        columns = []
        for arm, counts in zip(("control", "intervention"), self._counts(found), strict=True):
            keys = f"deaths_{arm}", f"people_{arm}"
            row |= dict(zip(keys, counts, strict=True))
            shares = Column(arm.title(), keys, _share_who_died)
            columns.append(Column(arm.title(), keys[0]) if found.data.periods else shares)
        row |= {"method": found.method.name, **ratio_row(found.fit, EITHER_WAY)}
        rows = pd.DataFrame([row | {"freedom": freedom_of(found.fit), "p": found.p}])
        columns += [*ratio_columns(rows, EITHER_WAY, "Hazard ratio"), Column("p", "p", p_value)]
        how = f"The ratio is by {found.method.phrase}."
        if found.fit.status is not Status.OK:
            how = paragraph(
                f"There is no ratio, because {cause_of(found.fit)}.",
                "" if isnan(found.p) else "p is the greater of the log-rank's and the risks' own.",
            )
        note = paragraph(how, "The test is two-sided, with no allowance for other tests or looks.")
        return {
            "deaths": declared(f"Deaths{self._when}", rows, columns, note, in_terminal=found.differ)
        }

    def charts(self) -> dict[str, Chart]:
        if self.deaths is None or not self.trial.design.schedule.is_parallel:
            return {}
        label = "Cumulative incidence of death"
        chart = snapshot_incidence_chart(self.trial, self.deaths.data, label=label)
        caption = (
            f"The share of each arm that has died{self._when} by each time, with pointwise 95% "
            "intervals that allow for any clusters."
        )
        return {"deaths": replace(chart, caption=caption)}

    @property
    def _when(self) -> str:
        """Nobody is followed beyond an event that does not recur."""
        return "" if self.trial.design.recurrent else " before the event"

    def _counts(self, found: Deaths) -> list[tuple[int, int]]:
        """Each arm's deaths and people. Someone who changes condition is in both."""
        data = found.data
        person = np.arange(data.arm.size) if data.person is None else data.person
        people = (np.unique(person[data.arm == arm]).size for arm in (0, 1))
        return list(zip(first_by_arm(data), people, strict=True))


def deaths_shown(tables: SnapshotTables, analysis: TrialAnalysis) -> DeathsShown:
    return DeathsShown(tables, deaths_of(tables, analysis))


def _share_who_died(deaths: int, people: int) -> str:
    return f"{deaths:,} / {people:,} ({percent(deaths / people)})"
