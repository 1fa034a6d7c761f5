"""Each outcome's fits, and what its deciding test concludes."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

import numpy as np

from ....analytic.snapshot.counts import totals
from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Floats, Hypothesis, Outcome, normal_deviate
from ....simulator.fits.catalogue import (
    METHODS,
    PERMUTATION,
    RATE_MANCL_DEROUEN,
    RATE_ROBUST,
    Method,
)
from ....simulator.fits.follow_up import EVENT, Fit, FollowUp, Status
from ....simulator.fits.methods import fit_methods
from ....simulator.fits.permutation import permutation_test
from ...answers.rules.conclusion import Conclusion, conclusion_at
from ...answers.rules.deciding_test import deciding_test_of_data
from ...answers.rules.looks_taken import course_at, plan_of
from ...answers.rules.ways import Tested, Ways, first_by_arm, ways_of
from ...answers.trial_outcomes import counted_events, estimator_for, first_events
from ...answers.words.fitted import ratio_of
from ...inputs.snapshot.looks import LooksMap

_ALLOCATIONS = 199_999  # one real trial can afford a p near 0.05 with an MCSE of 0.0005


@dataclass(frozen=True, slots=True)
class AnalysisPlan:
    """How every outcome is analysed. `estimator` gives the ratio that goes with the `test`.

    `methods` hold both, a hazard ratio, any `adjusted` fit and, if events recur, the `rate` ratio.
    An `early` analysis comes before the planned close.
    """

    tables: SnapshotTables
    looks: LooksMap
    early: bool
    test: Method
    estimator: Method
    rate: Method
    adjusted: Method | None
    methods: tuple[Method, ...]

    @property
    def hypothesis(self) -> Hypothesis:
        return self.tables.design.hypothesis

    @property
    def clustered(self) -> bool:
        return self.tables.people.cluster is not None

    @property
    def recurrent(self) -> bool:
        return self.tables.design.recurrent


@dataclass(frozen=True, slots=True)
class OutcomeEffect:
    """Counts are by arm. `critical` is the monitoring plan's boundary, where one applies.

    All but `ways` count events in the usual way. `p_mcse` is that of a permutation test.
    """

    outcome: Outcome
    data: FollowUp
    fits: Mapping[str, Fit]
    p_mcse: float
    critical: float | None
    first: Floats
    every: Floats
    ways: Ways

    @property
    def conclusion(self) -> Conclusion:
        return self.ways.conclusion

    @property
    def years_at_risk(self) -> Floats:
        return np.bincount(self.data.arm, self.data.time, 2) / 12


def analysis_plan(
    tables: SnapshotTables, test: Method, looks: LooksMap, early: bool
) -> AnalysisPlan:
    people, clustered = tables.people, tables.people.cluster is not None
    estimator = estimator_for(test, clustered)
    rate = test if test.of_rates else RATE_MANCL_DEROUEN if clustered else RATE_ROBUST
    data = first_events(tables, tables.outcomes[tables.main_outcome])
    usual = deciding_test_of_data(data, clustered, tables.design.hypothesis) or test
    hazard = estimator_for(usual, clustered) if test.of_rates else estimator
    adjusted = None
    if people.covariates is not None or people.stratum is not None:
        need = "stratum" if people.covariates is None else "covariates"
        wanted = {need, "cluster"} if clustered else {need}
        adjusted = next(m for m in METHODS.values() if m.needs == wanted and m.estimates)
    of_all = rate if tables.design.recurrent else None
    methods = dict.fromkeys(filter(None, (test, estimator, hazard, adjusted, of_all)))
    return AnalysisPlan(tables, looks, early, test, estimator, rate, adjusted, tuple(methods))


def effect_of(plan: AnalysisPlan, outcome: Outcome, seed: int) -> OutcomeEffect:
    def fitted(data: FollowUp, *methods: Method) -> tuple[dict[str, Fit], float]:
        others = [method for method in methods if method != PERMUTATION]
        fits = fit_methods(data, others, margin=plan.hypothesis.margin)
        if plan.test != PERMUTATION:
            return fits, nan
        test = permutation_test(data, rng=np.random.default_rng(seed), draws=_ALLOCATIONS)
        return fits | {PERMUTATION.name: test.fit}, test.mcse

    tables = plan.tables
    data, arm = first_events(tables, outcome), tables.people.arm[tables.events.person]
    every = totals(arm[counted_events(tables, outcome)], 2)
    fits, p_mcse = fitted(data, *plan.methods)
    first = totals(data.arm[data.status == EVENT], 2)
    critical = _boundary(plan, outcome.name, int(first.sum()), fits[plan.estimator.name].se ** -2)

    def tested(data: FollowUp, known: Mapping[str, Fit] | None = None) -> Tested:
        found = known or fitted(data, plan.test, plan.estimator)[0]
        test, ratio = found[plan.test.name], ratio_of(found[plan.estimator.name], plan.hypothesis)
        conclusion = conclusion_of(test, plan.hypothesis, critical)
        return Tested(first_by_arm(data), ratio, test.p, conclusion)

    ways = ways_of(tables, outcome, tested(data, fits), tested)
    return OutcomeEffect(outcome, data, fits, p_mcse, critical, first, every, ways)


def conclusion_of(fit: Fit, hypothesis: Hypothesis, critical: float | None = None) -> Conclusion:
    if fit.status is not Status.OK:
        return "failed"
    return conclusion_at(float(normal_deviate(fit.p, fit.z)), hypothesis, critical)


def one_sided_p(fit: Fit, hypothesis: Hypothesis) -> float:
    """In the planned direction. NaN for a hypothesis with two sides."""
    if len(hypothesis.directions) == 2:
        return nan
    return fit.p / 2 if fit.z * hypothesis.direction > 0 else 1 - fit.p / 2


def _boundary(plan: AnalysisPlan, name: str, events: int, information: float) -> float | None:
    tables, looks = plan.tables, plan_of(plan.tables, plan.looks, name)
    if looks is None or not (looks.earlier or plan.early) or not information > 0:
        return None
    final = not plan.early
    course = course_at(
        tables, plan.looks, name, events=events, information=information, final=final
    )
    return float(course.critical[course.now])
