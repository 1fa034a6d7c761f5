"""Power at the pace of enrollment seen, and what more time or more people would restore."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....analytic.estimates import build_trial
from ....analytic.forecast import View
from ....analytic.large_sample.values import expected_close
from ....analytic.models import Forecasts, large_sample_forecasts
from ....analytic.snapshot.recruitment import RECENT, Recruitment, design_after, recruitment_seen
from ....analytic.snapshot.tables import PooledTables
from ....analytic.trial import Design
from ...answers.comparison.outlook import Outlook
from ...answers.rules.looks_taken import is_last_look
from ...answers.rules.preference import ENOUGH_POWER
from ...inputs.snapshot.looks import LooksMap
from .projections import SnapshotOutlook

LONGEST_EXTENSION = 60  # in the plan's unit of time, as the usual one is
_ON_COURSE = 0.95  # of the people that are due
_AS_PLANNED = 0.02  # a change in the events that is too small to matter
_USUAL_EXTENSION = 6
_MOST_GROWTH = 3


@dataclass(frozen=True)
class Pace:
    """The `projection` is for when the targets are met on time."""

    plan: Design
    recruitment: Recruitment
    projection: SnapshotOutlook
    finished: bool

    @property
    def planned(self) -> Outlook:
        return self.projection.outlook

    @property
    def close(self) -> float:
        return self.planned.design.duration

    @property
    def due(self) -> int:
        """How many people the plan has enrolled by the lock."""
        share = float(self.plan.enrollment.share_entered(self.recruitment.month, 0.0))
        return round(share * self.recruitment.target)

    @cached_property
    def design(self) -> Design:
        """If the pace lasts until the target is met, or else to the close."""
        return design_after(self.planned.design, self.recruitment, self.close)

    @cached_property
    def departs(self) -> bool:
        """Whether the pace leads to noticeably more or fewer events than the plan."""
        return abs(self._share_of_events - 1) > _AS_PLANNED

    @property
    def behind(self) -> bool:
        fewer = self.recruitment.entered.size < _ON_COURSE * self.due
        return fewer and self._share_of_events < 1 - _AS_PLANNED

    @cached_property
    def _share_of_events(self) -> float:
        main = self.design.main_outcome
        planned, paced = (
            self.forecasts(d)[main].events for d in (self.planned.design, self.design)
        )
        return float(paced / planned)

    @cached_property
    def closes_by_events(self) -> bool:
        """Whether it should have its planned events before its planned close."""
        return (
            expected_close(build_trial(self.design, self.planned.scenario.estimates)) < self.close
        )

    def forecasts(self, design: Design, view: View = "first_events") -> Forecasts:
        trial = build_trial(design, self.planned.scenario.estimates)
        return large_sample_forecasts(trial, view=view)

    def powers(self, design: Design) -> dict[str, float]:
        return self.projection.under(design).powers

    def courses(self, outcome: str | None) -> dict[str, Design]:
        """Where `outcome` lacks power, the last two are the least changes that restore it."""
        return dict(self._courses(outcome))

    def _courses(self, outcome: str | None) -> Iterator[tuple[str, Design]]:
        month, period = self.recruitment.month, self.plan.enrollment.period
        yield "planned", self.planned.design
        yield "pace", self.design
        if self.finished or self.closes_by_events:
            return
        if self.behind and self.recruitment.end > max(month, period):
            stopped = replace(self.recruitment, until=max(month, period))
            yield "stop_on_time", design_after(self.planned.design, stopped, self.close)
        yield "extended", self._longer(_USUAL_EXTENSION)
        if outcome is None or not self.powers(self.design)[outcome] < ENOUGH_POWER:
            return
        step = int(10 ** max(np.floor(np.log10(self.recruitment.target)) - 2, 0)) * 5
        for name, changed, amounts in (
            ("longer", self._longer, range(1, LONGEST_EXTENSION + 1)),
            ("larger", self._larger, range(step, _MOST_GROWTH * self.recruitment.target, step)),
        ):
            if design := self._least(outcome, changed, amounts):
                yield name, design

    def _least(
        self, outcome: str, changed: Callable[[int], Design], amounts: range
    ) -> Design | None:
        def enough(amount: int) -> bool:
            return self.powers(changed(amount))[outcome] >= ENOUGH_POWER

        place = bisect_left(amounts, True, key=enough)
        return changed(amounts[place]) if place < len(amounts) else None

    @property
    def _going_on(self) -> Design:
        return replace(self.planned.design, close_at_events=None)

    def _longer(self, units: int) -> Design:
        close = self.close + units * self.plan.unit.months
        return design_after(self._going_on, self.recruitment, close)

    def _larger(self, more: int) -> Design:
        """They enter evenly with the rest, in the time that those will take, or in six units."""
        now = self.recruitment
        until = min(max(now.end, now.month + RECENT * self.plan.unit.months), self.close)
        target = self.design.clusters.people + more
        pace = (target - now.entered.size) / (until - now.month)
        return design_after(self._going_on, replace(now, pace=pace, target=target), self.close)


def pace_of(tables: PooledTables, looks: LooksMap, planned: SnapshotOutlook) -> Pace:
    plan, entry = tables.design, tables.people.entry
    target, period = plan.clusters.people, plan.enrollment.period
    seen = recruitment_seen(entry, tables.month, target, period, plan.unit.months)
    return Pace(plan, seen, planned, is_last_look(tables, looks))
