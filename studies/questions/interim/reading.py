"""All that a report says of a snapshot, worked out once from real or from blinded counts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Design
from ....simulator.fits.catalogue import Method
from ...answers.bias_assumption import bias_assumption
from ...answers.trial_outcomes import deciding_test_of_trial
from ...answers.uncertain_advice import uncertain_power, which_outcome
from ...answers.wording import paragraph, stated
from ...inputs.data.snapshot_looks import LooksMap
from ...output.numbers import percent
from .pace import Pace, pace_of
from .progress import Progress
from .projections import Projections, project_snapshot
from .targets import heterogeneity, targets_of


@dataclass(frozen=True)
class Reading:
    """Only pooled figures are taken from the `snapshot`. What is by arm comes from the `fit`."""

    snapshot: SnapshotTables
    looks: LooksMap
    fit: SnapshotFit
    draws: Draws

    @cached_property
    def test(self) -> Method:
        test = deciding_test_of_trial(self.snapshot)
        assert test is not None  # a snapshot with an arm of one cluster has no fit
        return test

    @cached_property
    def planned(self) -> Projections:
        return project_snapshot(self.fit, self.draws, self.test)

    @property
    def design(self) -> Design:
        return self.planned.outlook.design

    @cached_property
    def pace(self) -> Pace:
        return pace_of(self.snapshot, self.planned.outlook)

    @cached_property
    def likely(self) -> Projections:
        """What the advice rests on: the plan, unless enrollment departs from it."""
        return self.planned.under(self.pace.design) if self.pace.departs else self.planned

    @property
    def choice(self) -> str | None:
        return self.likely.drawn.choice

    @property
    def leading(self) -> str:
        return self.choice or self.design.main_outcome

    @cached_property
    def progress(self) -> Progress:
        differences = heterogeneity(self.fit, self.draws)
        targets = targets_of(self.snapshot, self.looks, self.pace, differences)
        return Progress(self.snapshot, self.pace, targets, self.choice)

    def outcome_advice(self, *, brief: bool = False) -> str:
        several = len(self.design.outcomes) > 1
        return which_outcome(self.likely.drawn, brief=brief) if several else ""

    @property
    def premise(self) -> str:
        pace = " and the pace of enrollment seen" * self.pace.departs
        return (
            f"The power assumes the hypothesised hazard ratio of {self.fit.plan.hazard_ratio:g}"
            f"{pace}; it says nothing of the effect so far."
        )

    @property
    def power_advice(self) -> str:
        if self.choice is None:
            return ""
        bounds = self.likely.power_bounds(self.choice)
        action = self.progress.remedy() or None
        if self.pace.finished:
            action = (
                "The trial has reached its close, so that describes its design, not its result."
            )
        return uncertain_power(self.likely.drawn, self.choice, bounds, self.premise, action)

    @property
    def assumption(self) -> str:
        """What else would explain B, and what would then follow."""
        if not self.design.has_paper_pair:
            return ""
        outlook, drawn = self.likely.outlook, self.draws.estimates
        found = outlook.scenario.estimates
        unbiased = replace(
            outlook, scenario=replace(outlook.scenario, estimates=replace(found, B=1.0))
        )
        return paragraph(
            bias_assumption(float(np.round(found.B, 3)), float(found.rho), (drawn.B, drawn.rho)),
            stated(
                "In that case {outcome} would be sound, with a power of {power}.",
                outcome=self.design.outcomes["protocol"].phrase,
                power=percent(unbiased.power("protocol", outlook.formula_model).value, 0),
            ),
        )
