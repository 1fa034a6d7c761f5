"""Each outcome's fits, and what its deciding test concludes."""

from dataclasses import dataclass

import numpy as np

from ....analytic.snapshot.tables import SnapshotTables
from ....analytic.trial import Floats, Hypothesis, Outcome
from ....simulator.fits.catalogue import RATE_CORRECTED, RATE_ROBUST, Method
from ....simulator.fits.follow_up import FollowUp
from ...answers.rules.analysis import TrialAnalysis, analysis_of, first_events
from ...answers.rules.deaths import Deaths, deaths_of
from ...answers.rules.deciding_test import beside, usual_estimator
from ...answers.rules.looks_taken import course_at, plan_of
from ...answers.rules.ways import Ways, ways_of
from ...inputs.snapshot.map_file import SnapshotMap


@dataclass(frozen=True, slots=True)
class Final:
    """The first of the `outcomes` leads, and the map may have named it `primary`.

    Each is fitted by the test and its estimator, for a hazard ratio, by any `adjusted` model and,
    if events recur, for the `rate` ratio. An `early` analysis comes before the planned close.
    """

    tables: SnapshotTables
    analysis: TrialAnalysis
    rate: Method
    adjusted: Method | None
    outcomes: list[Ways]
    deaths: Deaths | None
    primary: bool
    early: bool

    @property
    def methods(self) -> list[Method]:
        return list(self.outcomes[0].usual.fits)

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

    @property
    def several(self) -> bool:
        return len(self.outcomes) > 1

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name.partition("=")[0] for name in self.tables.covariate_names))

    def by(self, ways: Ways) -> str:
        """Names the outcome within a sentence, unless it is the only one."""
        return f" by {ways.outcome.phrase}" if self.several else ""


def final_analysis(tables: SnapshotTables, settings: SnapshotMap, early: bool, seed: int) -> Final:
    people, analysis, primary = tables.people, analysis_of(tables, seed), settings.analysis.outcome
    test, estimator, usual = analysis.test, analysis.estimator, usual_estimator(analysis.design)
    rate = test if test.of_rates else RATE_ROBUST if people.cluster is None else RATE_CORRECTED
    adjusted = None if people.covariates is None and people.stratum is None else usual
    further = usual if test.of_rates else None, adjusted, rate if tables.design.recurrent else None
    methods = test, *beside(analysis.design, test), estimator, *filter(None, further)

    def counted(outcome: Outcome) -> Ways:
        data, name, course = first_events(tables, outcome), outcome.name, None
        effect = analysis.effect(data, analysis.fits(data, methods))
        plan, information = plan_of(tables, settings.looks, name), effect.estimate.se**-2
        if plan and (plan.earlier or early) and information > 0:
            course = course_at(
                tables, settings.looks, name, sum(effect.events), information, final=not early
            )
        return ways_of(tables, outcome, effect.at(course), lambda d: analysis.effect(d).at(course))

    outcomes = [*map(counted, sorted(tables.outcomes.values(), key=lambda o: o.name != primary))]
    deaths = deaths_of(tables, analysis)
    return Final(tables, analysis, rate, adjusted, outcomes, deaths, primary is not None, early)


def years_at_risk(data: FollowUp) -> Floats:
    return np.bincount(data.arm, data.time - (0 if data.start is None else data.start), 2) / 12
