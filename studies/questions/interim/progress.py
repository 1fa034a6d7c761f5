"""Progress against the plan, as people see it. All of it is over both arms together."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isnan
from typing import Any

import pandas as pd

from ....analytic.snapshot.recruitment import RECENT
from ....analytic.snapshot.tables import PooledTables
from ....analytic.trial import MONTH, Design, TimeUnit
from ...answers.comparison.presentation import outcome_column
from ...answers.rules.preference import ENOUGH_POWER
from ...answers.words.uncertain_advice import share_in_words
from ...answers.words.wording import capitalised, listed, paragraph, under
from ...output.numbers import DASH, count_of, percent
from ...output.result import Table
from ...output.spans import span
from ...output.tables import Column, declared, numeric
from .pace import LONGEST_EXTENSION, Pace
from .targets import DATE_LEVEL, Target, date_of, target_rows

_ENOUGH = percent(ENOUGH_POWER, 0)
_COURSES = {
    "planned": "Targets met on time",
    "pace": "At the pace seen",
    "stop_on_time": "That pace, stopping when planned",
    "extended": "That pace, with a later close",
    "longer": f"The first close with {_ENOUGH} power",
    "larger": f"The fewest people for {_ENOUGH} power",
}


@dataclass(frozen=True)
class Progress:
    """`advised` is the outcome that the report advises, if any."""

    snapshot: PooledTables
    pace: Pace
    targets: dict[str, Target]
    advised: str | None

    @cached_property
    def courses(self) -> dict[str, Design]:
        return self.pace.courses(self.advised)

    @cached_property
    def powers(self) -> dict[str, dict[str, float]]:
        return {course: self.pace.powers(design) for course, design in self.courses.items()}

    @cached_property
    def events(self) -> pd.DataFrame:
        return target_rows(self.snapshot, self.pace, self.targets)

    @property
    def unit(self) -> TimeUnit:
        return self.snapshot.design.unit

    def when(self, month: float, before_year: str = " ") -> str:
        """To the month, or in a short trial to the day."""
        day, start = date_of(self.snapshot, month), date_of(self.snapshot, 0)
        if not (day and start):
            return f"{self.unit.name} {month / self.unit.months:.0f}"
        if self.unit != MONTH:
            return f"{day.day} {day:%B}{before_year}{day.year}"
        if month == round(month):  # by the calendar, or a start on the 1st would slip a month back
            years, index = divmod(start.month - 1 + round(month), 12)
            day = date(min(start.year + years, date.max.year), index + 1, 1)
        return f"{day:%B}{before_year}{day.year}"

    def at(self, month: float) -> str:
        to_the_day = self.snapshot.lock_date and self.unit != MONTH
        return f"{'on' if to_the_day else 'in'} {self.when(month)}"

    def length(self, months: float) -> str:
        return span(round(months / self.unit.months, 1) * self.unit.months, self.unit)

    def _pace(self, a_month: float) -> str:
        return f"{count_of(a_month * self.unit.months, 'person', 'people')} a {self.unit.name}"

    def enrollment_in_words(self) -> str:
        pace, now = self.pace, self.pace.recruitment
        stands = f"{now.entered.size:,} of the planned {now.target:,} people"
        if now.end <= now.month:
            short = now.entered.size < now.target
            return f"Enrollment has ended, with {stands}." if short else "Enrollment is complete."
        ahead = f"will be complete {self.at(now.end)}"
        if now.end > pace.close:
            ahead = f"will reach only {pace.design.clusters.people:,} by the close"
        due = f", where {pace.due:,} were due by now" if pace.due < now.target else ""
        return (
            f"Enrollment stands at {stands}{due}. At its recent pace of {self._pace(now.pace)} it "
            f"{ahead}; it was planned to end {self.at(pace.plan.enrollment.period)}."
        )

    def in_words(self, name: str) -> str:
        """Enrollment, unless it is behind and so has led, and then the outcome's events."""
        enrollment = "" if self.pace.behind else self.enrollment_in_words()
        return paragraph(enrollment, self.target_in_words(name))

    @property
    def lag(self) -> str:
        """Follows "the trial", for one that has too few people."""
        return "has closed short of its target" if self.pace.finished else "is behind its plan"

    def shortfall(self) -> str:
        return f"The trial {self.lag}. {self.enrollment_in_words()}" if self.pace.behind else ""

    def other_paces(self, name: str) -> str:
        """For a trial that is behind its plan."""
        power = {course: percent(powers[name], 0) for course, powers in self.powers.items()}
        stopped = power.get("stop_on_time")
        stop = f", and stopping enrollment when planned {stopped}" if stopped else ""
        return f"Meeting the targets on time would give {power['planned']}{stop}."

    def remedy(self) -> str:
        """What would bring the advised outcome's power up to the usual least."""
        name, close = self.advised, self.pace.close
        if self.pace.finished or not self.pace.planned.trial.has_effect:
            return ""
        if name is None or not self.powers["pace"][name] < ENOUGH_POWER:
            return ""
        if self.pace.closes_by_events:
            return f"To reach {_ENOUGH} power, raise the events at which the trial closes."
        ways = []
        if longer := self.courses.get("longer"):
            later = self.length(longer.duration - close)
            ways.append(f"close {later} later, {self.at(longer.duration)}")
        if larger := self.courses.get("larger"):
            people, end = larger.clusters.people, larger.enrollment.period
            pace = (people - self.snapshot.people.entry.size) / (end - self.snapshot.month)
            reopen = "" if self.pace.recruitment.pace else "reopen and "
            ways.append(
                f"{reopen}enroll {self._pace(pace)} until {self.when(end)}, for {people:,} in all"
            )
        if ways:
            return f"To reach {_ENOUGH} power, {', or '.join(ways)}."
        more = "more clusters" if self.pace.design.clusters.clustered else "a new design"
        return (
            f"Neither {LONGEST_EXTENSION} more {self.unit.name}s nor far more people would reach "
            f"{_ENOUGH} power: that needs {more}."
        )

    def target_in_words(self, name: str) -> str:
        row = next(row for row in self.events.to_dict("records") if row["definition"] == name)
        lead = capitalised(under(self.pace.design, name).strip() or "so far")
        had = "a confirmed outcome" if self.snapshot.outcomes[name].adjudicated else "the outcome"
        pending = (
            f", and {count_of(row['pending'], 'more awaits', 'more await')} a verdict"
            if row["pending"]
            else ""
        )
        so_far = (
            f"{lead}, {count_of(row['confirmed'], 'person has', 'people have')} had {had}{pending}"
        )
        if isnan(row["target"]):
            return f"{so_far}. No number of events would give {_ENOUGH} power."
        target = f"{row['target']:,.0f}"
        if_so = " at the clustering seen so far" if self.pace.design.clusters.clustered else ""
        target = (
            f"the planned {target}"
            if row["basis"] == "plan"
            else f"the {target} that {_ENOUGH} power needs{if_so}"
        )
        if row["confirmed"] >= row["target"]:
            return f"{so_far}, so the trial has {target}."
        if self.pace.finished:
            return f"{so_far}, against {target}."
        if isnan(row["month"]):
            even = f"Even {LONGEST_EXTENSION} {self.unit.name}s after its close"
            return f"{so_far}. {even}, the trial is unlikely to have {target}."
        return (
            f"{so_far}. The trial should have {target} {self.at(row['month'])} "
            f"({percent(DATE_LEVEL, 0)} interval {self._span(row)}). The chance that it has them "
            f"by the planned close, {self.at(self.pace.close)}, is "
            f"{share_in_words(row['chance_by_close'])}."
        )

    def tables(self, main: bool) -> dict[str, Table]:
        return {"courses": self._courses_table(main), "events": self._events_table()}

    def details(self) -> dict[str, object]:
        now = self.pace.recruitment
        return {
            "target": now.target,
            "due": self.pace.due,
            "pace": round(now.pace, 1),
            "at_close": self.pace.design.clusters.people,
            "behind": self.pace.behind,
        }

    def _span(self, row: Mapping[Any, Any]) -> str:
        first = self.when(row["month_low"])
        if isnan(row["month_high"]):
            return f"{first} or later"
        last = self.when(row["month_high"])
        return f"within {first}" if last == first else f"{first} to {last}"

    def _courses_table(self, main: bool) -> Table:
        def power(name: str, title: str) -> Column:
            return Column(f"Power, {title}", "course", lambda c: percent(self.powers[c][name]))

        columns = (
            Column("Course", "course", _COURSES.get),
            numeric("People", "people", 0),
            Column("Last entry", "course", lambda c: self.when(self.courses[c].enrollment.period)),
            Column("Close", "course", lambda c: self.when(self.courses[c].duration)),
            *(power(name, outcome.title) for name, outcome in self.pace.design.outcomes.items()),
        )
        note = (
            f"Power is that of {self.pace.planned.test.phrase}, if the hypothesised effect is "
            f"true. The pace is that of the last {RECENT} {self.unit.name}s, and any new people "
            "join the present clusters."
        )
        rows = pd.DataFrame(
            {
                "course": course,
                "definition": name,
                "people": design.clusters.people,
                "enrollment": round(design.enrollment.period, 2),
                "duration": round(design.duration, 2),
                "power": round(power, 3),
            }
            for course, design in self.courses.items()
            for name, power in self.powers[course].items()
        )
        title, each = "Power, by how the trial goes on", rows.drop_duplicates("course")
        return declared(title, rows, columns, note, showing=each, main=main)

    def _events_table(self) -> Table:
        rows, records = self.events, self.events.to_dict("records")

        def reached(row: Mapping[Any, Any]) -> str:
            if isnan(row["month"]):
                return "already" if row["confirmed"] >= row["target"] else DASH
            return f"{self.when(row['month'])} ({self._span(row)})"

        dates = f"Reached ({percent(DATE_LEVEL, 0)} interval)"
        columns = (
            outcome_column(self.pace.design),
            numeric("Confirmed", "confirmed", 0),
            numeric("Pending", "pending", 0),
            numeric("At the close", "at_close", 0),
            numeric("Target", "target", 0),
            Column(dates, "reached"),
        )
        outcomes = self.pace.design.outcomes
        unplanned = [outcomes[n].phrase for n, target in self.targets.items() if not target.planned]
        note = paragraph(
            "People with a first outcome, in both arms, at the pace seen. An event counts from the "
            "day it happens, so allow more time to find and confirm it.",
            f"The plan gives no target for {listed(unplanned, 'or')}, so it is the number that "
            f"{_ENOUGH} power needs."
            if unplanned
            else "",
        )
        dated = rows.assign(reached=list(map(reached, records)))
        return declared("Outcomes against their targets", rows, columns, note, showing=dated)
