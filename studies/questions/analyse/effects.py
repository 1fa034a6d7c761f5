"""Each outcome's fits, and what its deciding test concludes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....analytic.snapshot.counts import totals
from ....analytic.snapshot.sequential import CourseOfLooks
from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Floats, Hypothesis, Outcome
from ....simulator.fits.catalogue import RATE_CORRECTED, RATE_ROBUST, Method
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp
from ...answers.rules.analysis import TrialAnalysis, events_by_arm, first_events
from ...answers.rules.conclusion import Conclusion
from ...answers.rules.deciding_test import beside, usual_estimator
from ...answers.rules.looks_taken import AfterLooks, after_looks, course_at, plan_of
from ...answers.rules.ways import Ways, ways_of
from ...inputs.snapshot.looks import LooksMap


@dataclass(frozen=True, slots=True)
class AnalysisPlan:
    """How every outcome is analysed. `estimator` gives the ratio that goes with the `test`.

    `methods` hold both, a hazard ratio, any `adjusted` fit and, if events recur, the `rate` ratio.
    An `early` analysis comes before the planned close. `times` are for absolute effects.
    """

    tables: SnapshotTables
    looks: LooksMap
    early: bool
    analysis: TrialAnalysis
    rate: Method
    adjusted: Method | None
    methods: tuple[Method, ...]
    times: tuple[float, ...] = ()

    @property
    def test(self) -> Method:
        return self.analysis.test

    @property
    def estimator(self) -> Method:
        return self.analysis.estimator

    @property
    def hypothesis(self) -> Hypothesis:
        return self.tables.design.hypothesis

    @property
    def clustered(self) -> bool:
        return self.tables.people.cluster is not None

    @property
    def in_periods(self) -> bool:
        return not self.tables.design.schedule.is_parallel

    @property
    def recurrent(self) -> bool:
        return self.tables.design.recurrent


@dataclass(frozen=True, slots=True)
class OutcomeEffect:
    """Counts are by arm. `critical` is the monitoring plan's boundary, where one applies.

    All but `ways` count events in the usual way.
    """

    outcome: Outcome
    data: FollowUp
    fits: Mapping[str, Fit]
    critical: float | None
    first: Floats
    every: Floats
    ways: Ways
    after_looks: AfterLooks | None

    @property
    def conclusion(self) -> Conclusion:
        return self.ways.conclusion

    @property
    def years_at_risk(self) -> Floats:
        start = 0 if self.data.start is None else self.data.start
        return np.bincount(self.data.arm, self.data.time - start, 2) / 12


def analysis_plan(
    tables: SnapshotTables, analysis: TrialAnalysis, looks: LooksMap, early: bool
) -> AnalysisPlan:
    people, clustered = tables.people, tables.people.cluster is not None
    test, estimator = analysis.test, analysis.estimator
    rate = test if test.of_rates else RATE_CORRECTED if clustered else RATE_ROBUST
    hazard = usual_estimator(analysis.design) if test.of_rates else estimator
    has_terms = people.covariates is not None or people.stratum is not None
    adjusted = usual_estimator(analysis.design) if has_terms else None
    exact = beside(analysis.design, test)
    of_all = rate if tables.design.recurrent else None
    methods = dict.fromkeys(filter(None, (test, *exact, estimator, hazard, adjusted, of_all)))
    return AnalysisPlan(tables, looks, early, analysis, rate, adjusted, tuple(methods))


def effect_of(plan: AnalysisPlan, outcome: Outcome) -> OutcomeEffect:
    tables, analysis = plan.tables, plan.analysis
    data = first_events(tables, outcome)
    every = events_by_arm(tables, tables.counted_events(outcome)).astype(float)
    fits, first = analysis.fits(data, plan.methods), totals(data.arm[data.status == EVENT], 2)
    tested, estimate = fits[plan.test.name], fits[plan.estimator.name]
    course = _course(plan, outcome.name, int(first.sum()), estimate.se**-2)
    critical = None if course is None else float(course.critical[course.now])
    allowed = after_looks(plan.hypothesis, course, tested, estimate)
    usual = analysis.tested(data, critical, fits)
    ways = ways_of(tables, outcome, usual, partial(analysis.tested, critical=critical))
    return OutcomeEffect(outcome, data, fits, critical, first, every, ways, allowed)


def _course(plan: AnalysisPlan, name: str, events: int, information: float) -> CourseOfLooks | None:
    tables, looks = plan.tables, plan_of(plan.tables, plan.looks, name)
    if looks is None or not (looks.earlier or plan.early) or not information > 0:
        return None
    final = not plan.early
    return course_at(tables, plan.looks, name, events=events, information=information, final=final)
