"""What only the closed report knows: the effect so far, its boundary and the conditional power."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import isnan, nan

import numpy as np

from ....analytic.snapshot.sequential import CourseOfLooks, conditional_power, information_share
from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import normal_deviate
from ....simulator.fits.follow_up import FollowUp, Status
from ...answers.rules.analysis import ByArm, Tested, TrialAnalysis, first_by_arm, first_events
from ...answers.rules.conclusion import Conclusion, conclusion_at
from ...answers.rules.looks_taken import AfterLooks, after_looks, course_at
from ...answers.rules.ways import Ways, ways_of
from ...answers.words.fitted import Ratio, ratio_of
from ...inputs.snapshot.looks import LooksMap, OutcomeLooks
from .pace import Pace
from .targets import Target

FUTILE = 0.2
_NO_RATIO = Ratio(nan, nan, nan)


@dataclass(frozen=True, slots=True)
class EffectSoFar:
    """One outcome at this look. `z` is the normal deviate of the deciding test's p.

    `information` is one over the variance of the log ratio. `course` is None if a fit failed.
    """

    events: ByArm
    status: Status
    plan: OutcomeLooks | None
    conclusion: Conclusion = "failed"
    ratio: Ratio = _NO_RATIO
    z: float = nan
    p: float = nan
    information: float = nan
    final_information: float = nan
    course: CourseOfLooks | None = None
    power_hypothesised: float = nan
    power_trend: float = nan
    after_looks: AfterLooks | None = None

    @property
    def critical(self) -> float:
        return float(self.course.critical[self.course.now]) if self.course else nan

    @property
    def fraction(self) -> float:
        return float(self.course.fractions[self.course.now]) if self.course else nan

    @property
    def is_final(self) -> bool:
        return bool(self.course and self.course.is_final)

    @property
    def tested(self) -> Tested:
        return Tested(self.events, self.ratio, self.p, self.conclusion)


@dataclass(frozen=True, slots=True)
class _Look:
    """What an outcome's effect needs but its events. `hoped` is a log distance from the null.

    Each event adds `excess` to the deciding test's design effect.
    """

    tables: SnapshotTables
    analysis: TrialAnalysis
    looks: LooksMap
    name: str
    plan: OutcomeLooks | None
    excess: float
    at_close: float
    hoped: float
    final: bool
    may_be_futile: bool

    def effect(self, data: FollowUp, course: CourseOfLooks | None = None) -> EffectSoFar:
        """Against the boundaries of `course`, or else those that these events give."""
        analysis, events = self.analysis, first_by_arm(data)
        hypothesis, fits = analysis.design.hypothesis, analysis.fits(data)
        estimate, tested = fits[analysis.estimator.name], fits[analysis.test.name]
        status = estimate.status or tested.status
        if status is not Status.OK or not 0 < estimate.se < np.inf:
            return EffectSoFar(events, status or Status.NO_INFORMATION, self.plan)
        z, information = float(normal_deviate(tested.p, tested.z)), estimate.se**-2
        expected = max(self.at_close, sum(events))
        course = course or course_at(
            self.tables,
            self.looks,
            self.name,
            events=sum(events),
            information=information,
            final=self.final,
            events_at_close=expected,
        )
        shares = _information_shares(course, self.plan, self.excess, expected)
        ahead = information * shares / shares[0]
        found = conclusion_at(z, hypothesis, float(course.critical[course.now]))
        powers = [
            nan
            if course.is_final or isnan(effect) or found != "none"
            else conditional_power(hypothesis, course, z, ahead, effect)
            for effect in (self.hoped, z * estimate.se)
        ]
        if self.may_be_futile and all(power < FUTILE for power in powers):
            found = "futility"
        seen = ratio_of(estimate, hypothesis), z, tested.p, information, float(ahead[-1]), course
        allowed = after_looks(hypothesis, course, tested, estimate)
        return EffectSoFar(events, status, self.plan, found, *seen, powers[0], powers[1], allowed)

    def tested(self, data: FollowUp, course: CourseOfLooks | None) -> Tested:
        return self.effect(data, course).tested


def effects_so_far(
    tables: SnapshotTables,
    analysis: TrialAnalysis,
    looks: LooksMap,
    pace: Pace,
    targets: dict[str, Target],
    leading: str,
) -> Iterator[tuple[str, EffectSoFar, Ways]]:
    """Only the `leading` outcome can be futile. Every way is held to the usual way's boundary."""
    hypothesis, hoped = tables.design.hypothesis, pace.forecasts(pace.design, analysis.test.view)
    formula = pace.planned.test.formula
    for name, forecast in pace.forecasts(pace.design).items():
        tested = hoped[name].for_test(formula)
        planned = hypothesis.distance(tested.H_eff) if pace.planned.trial.has_effect else nan
        look = _Look(
            tables,
            analysis,
            looks,
            name,
            targets[name].plan,
            float(np.nan_to_num((tested.design_effect - 1) / forecast.events)),
            at_close=targets[name].accrual.expected_by(pace.close),
            hoped=float(planned),
            final=pace.finished,
            may_be_futile=name == leading,
        )
        outcome = tables.outcomes[name]
        usual = look.effect(first_events(tables, outcome))
        ways = ways_of(tables, outcome, usual.tested, partial(look.tested, course=usual.course))
        yield name, usual, replace(ways, at_interim=not (usual.is_final or pace.finished))


def _information_shares(
    course: CourseOfLooks, plan: OutcomeLooks | None, excess: float, expected: float
) -> np.ndarray:
    """Of this look and each later one. In clusters, later events add less than earlier ones."""
    fractions = course.fractions[course.now :]
    if plan and plan.unit == "information":
        return fractions
    return information_share(fractions, 1 + max(excess, 0) * (plan.final if plan else expected))
