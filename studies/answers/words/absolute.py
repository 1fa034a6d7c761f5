"""A real trial's absolute effects, as tables and in words."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import pandas as pd

from ....analytic.trial import DAY, DOWN, Hypothesis, Outcome, TimeUnit
from ....simulator.fits.follow_up import FollowUp
from ...output.numbers import DASH, interval, number, percent, with_interval
from ...output.result import Table
from ...output.spans import span, unit_for
from ...output.tables import Column, declared, labelled
from ..rules.absolute import DEATH_TIME, RISK, absolute_rows, median_rows
from ..rules.conclusion import level_of_interval
from .description import people_needed
from .fitted import ARM_COLUMN
from .wording import capitalised, listed, paragraph

Row = Mapping[Any, Any]
METHOD = (
    "Risks, restricted means and medians are from the Aalen-Johansen curves. Differences are by "
    "least squares of their pseudo-values, with the bias-reduced sandwich and Satterthwaite's "
    "degrees of freedom. A median's interval is Woodruff's."
)


@dataclass(frozen=True, slots=True)
class AbsoluteShown:
    """`rows` and `medians` are in months, or with no `unit` in the data's own.

    With several outcomes they have a `definition`, which `titles` names. The differences
    `allow_for` parts of the design.
    """

    rows: pd.DataFrame
    medians: pd.DataFrame
    hypothesis: Hypothesis
    allow_for: tuple[str, ...]
    recurrent: bool
    unit: TimeUnit | None
    titles: Mapping[str, str]

    def tables(
        self, remark: str = "", *, in_terminal: bool = True, main: bool = False
    ) -> dict[str, Table]:
        level = level_of_interval(self.hypothesis)
        outcome = labelled("Outcome", "definition", self.titles, when=len(self.titles) > 1)
        lines = pd.DataFrame(
            {"definition": row.get("definition"), "by": self._by(row), **dict(enumerate(cells))}
            for row in self.rows.to_dict("records")
            for cells in self._lines(row)
        ).rename(columns=str)
        headings = "Measure", "Control", "Intervention", "Difference", level
        columns = outcome, Column("By", "by"), *(Column(h, str(i)) for i, h in enumerate(headings))
        title = f"Absolute effects{', for first events' if self.recurrent else ''}"
        note = paragraph(*self._notes(), remark)
        shown = declared(
            title, self.rows, columns, note, showing=lines, in_terminal=in_terminal, main=main
        )
        if self.medians["estimate"].isna().all():
            return {"absolute": shown}
        title = f"Median time to {self._event}{self._units and f', in{self._units}'}"
        columns = (
            outcome,
            ARM_COLUMN,
            Column("Median", "estimate", self._reached),
            Column(level, ("low", "high"), self._median_interval),
        )
        note = "The time by which half of all in the arm have had it."
        medians = declared(title, self.medians, columns, note, in_terminal=False)
        return {"absolute": shown, "medians": medians}

    def sentences(self, outcome: str, *, with_number_needed: bool) -> Iterator[str]:
        """For a paper, at the first time that has figures."""
        rows = self.rows[self.rows["definition"] == outcome].dropna(subset="estimate")
        found = {row["measure"]: row for row in rows.drop_duplicates("measure").to_dict("records")}
        if (risk := found.get(RISK)) is None:
            return
        level, digits = f"{level_of_interval(self.hypothesis)} ", _digits(risk)
        adjusted = "an adjusted" if set(self.allow_for) - {"clusters"} else "a"
        points, low, high = (100 * risk[key] for key in ("estimate", "low", "high"))
        yield (
            f"By {self._by(risk)}, the cumulative incidence was "
            f"{percent(risk['intervention'], digits)} with the intervention and "
            f"{percent(risk['control'], digits)} in control, {adjusted} difference in percentage "
            f"points of {with_interval(points, low, high, digits, level)}."
        )
        if with_number_needed and risk["low"] * risk["high"] > 0:
            yield (
                f"The number needed to treat for {_one_more(risk)} to have the event was "
                f"{people_needed(risk['number_needed'])} ({level}{_needed_interval(risk)})."
            )
        changes = [
            f"in the {name.lower()} was {estimate}{self._units}"
            + ("" if ends == DASH else f" ({level}{ends})")
            for name, *_, estimate, ends in (self._time_line(found[m]) for m in found if m != RISK)
        ]
        yield f"Up to then, the difference {', and '.join(changes)}."
        control, intervention = self.medians[self.medians["definition"] == outcome]["estimate"]
        if not (isnan(control) and isnan(intervention)):
            yield (
                f"The median time to {self._event} was {self._reached(intervention, self._units)} "
                f"with the intervention and {self._reached(control, self._units)} in control."
            )

    @property
    def _event(self) -> str:
        return "a first event" if self.recurrent else "the event"

    @property
    def _units(self) -> str:
        return f" {self.unit.name}s" if self.unit else ""

    @property
    def _competing(self) -> bool:
        return bool((self.rows["measure"] == DEATH_TIME).any())

    def _by(self, row: Row) -> str:
        return span(row["at"]) if self.unit else f"{row['at']:g}"

    def _time(self, time: float) -> str:
        """To about three figures of the earliest time."""
        scale = self.unit.months if self.unit else 1.0
        at = self.rows["at"].min() / scale
        if 0 < at < 0.1:
            return DASH if isnan(time) else f"{time / scale:.3g}"
        return number(time / scale, 1 if at >= 20 else 2 if at >= 1 else 3)

    def _reached(self, median: float, units: str = "") -> str:
        return "not reached" if isnan(median) else self._time(median) + units

    def _median_interval(self, low: float, high: float) -> str:
        return DASH if isnan(low) else interval(low, high, self._reached)

    def _lines(self, row: Row) -> Iterator[tuple[str, ...]]:
        if row["measure"] != RISK:
            name, *cells = self._time_line(row)
            yield f"{name}, {self.unit.name}s" if self.unit else name, *cells
            return
        yield "Have had the event, %", *_cells(row, lambda share: number(100 * share, _digits(row)))
        if not isnan(needed := row["number_needed"]):
            name = f"Number needed to treat, for {_one_more(row)}"
            yield name, "", "", people_needed(needed), _needed_interval(row)

    def _time_line(self, row: Row) -> tuple[str, ...]:
        """The dead have no events, so with deaths a longer time free of the event is no gain."""
        if row["measure"] == DEATH_TIME:
            return "Mean time lost to death", *_cells(row, self._time)
        if not self._competing:
            return "Restricted mean time free of the event", *_cells(row, self._time)
        lost = {arm: row["at"] - row[arm] for arm in ("control", "intervention")}
        lost |= {"estimate": -row["estimate"], "low": -row["high"], "high": -row["low"]}
        bad = self.hypothesis.benefit == DOWN and not self.hypothesis.is_neutral
        return f"Mean time {'lost to' if bad else 'after'} the event", *_cells(lost, self._time)

    def _notes(self) -> Iterator[str]:
        allow = f", and allow for {listed(self.allow_for)}" if self.allow_for else ""
        yield f"Differences are the intervention less control{allow}."
        if set(self.allow_for) - {"clusters"}:
            yield "Each arm's own figure is unadjusted."
        if self._competing:
            yield "Death competes with the event, and counts here only if it comes first."
        risks = self.rows[self.rows["measure"] == RISK]
        if (risks["low"] * risks["high"] < 0).any():
            yield "Past ∞, a number needed to treat is for the opposite effect."
        if risks["control"].isna().any():
            yield "There is no figure for a time beyond an arm's follow-up."


def absolute_effects(
    data: Sequence[FollowUp],
    times: Sequence[float],
    hypothesis: Hypothesis,
    clustered: bool,
    recurrent: bool,
    outcomes: Sequence[Outcome] = (),
) -> AbsoluteShown:
    """Of one table, or of each of a snapshot's `outcomes`, whose times are whole days in months."""
    grace, unit = (DAY.months, unit_for(float(min(times)))) if outcomes else (0.0, None)
    titles = {outcome.name: capitalised(outcome.title) for outcome in outcomes}

    def joined(each: list[pd.DataFrame]) -> pd.DataFrame:
        rows = pd.concat(each, keys=list(titles) or [""], names=["definition"])
        return rows.reset_index(level=0, drop=not titles).reset_index(drop=True)

    rows = joined([absolute_rows(own, times, hypothesis, grace) for own in data])
    medians = joined([median_rows(own, hypothesis) for own in data])
    strata, covariates = data[0].stratum, data[0].covariates is not None
    stratified = strata is not None and strata.min() < strata.max()
    parts = {"clusters": clustered, "strata": stratified, "covariates": covariates}
    allow_for = tuple(part for part, present in parts.items() if present)
    return AbsoluteShown(rows, medians, hypothesis, allow_for, recurrent, unit, titles)


def _cells(row: Row, form: Callable[[float], str]) -> tuple[str, ...]:
    figures = (form(row[key]) for key in ("control", "intervention", "estimate"))
    return *figures, interval(row["low"], row["high"], form)


def _digits(risk: Row) -> int:
    return 3 if 0 < max(risk["control"], risk["intervention"]) < 0.01 else 1


def _one_more(risk: Row) -> str:
    return "one more" if risk["estimate"] > 0 else "one fewer"


def _needed_interval(risk: Row) -> str:
    """The inverse of the difference's, which passes through infinity if that holds 0 (Altman)."""
    if isnan(risk["low"]):
        return DASH
    sign = 1 if risk["estimate"] > 0 else -1
    least, most = sorted(sign * risk[end] for end in ("low", "high"))
    if least > 0:
        return interval(1 / most, 1 / least, people_needed)
    return f"{people_needed(1 / most)} to ∞" + (
        f" to -{people_needed(-1 / least)}" if least else ""
    )
