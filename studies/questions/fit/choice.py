"""Which methods `fit` runs on a table, which of them decides, and their fits."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import isnan, log
from typing import NamedTuple

import numpy as np

from ....analytic.trial import Design, Enrollment, Hypothesis, Schedule
from ....simulator.fits.catalogue import METHODS, NEGATIVE_BINOMIAL_CORRECTED, Method
from ....simulator.fits.follow_up import DEATH, Fit, Ties
from ....simulator.fits.frailty import FrailtyModel, describe_frailty
from ....simulator.fits.frames import Labels
from ....simulator.fits.risk_sets import risk_sets
from ....simulator.fits.wald import against, has_one_cluster_arm
from ...answers.rules.analysis import TrialAnalysis, clusters_seen
from ...answers.rules.deaths import Deaths, deaths_in
from ...answers.rules.deciding_test import (
    Analyses,
    beside,
    ignores_periods,
    named_methods,
    usual_estimator,
    usual_test,
)
from ...errors import InputError
from ...inputs.fit.data import FitData


@dataclass(frozen=True)
class TableFits:
    """Only the `leading` fits are put before the reader. `test` is None if none is valid."""

    table: FitData
    analysis: TrialAnalysis
    test: Method | None
    fits: dict[Method, Fit]
    leading: dict[Method, Fit]
    frailties: dict[Method, FrailtyModel]

    @property
    def hypothesis(self) -> Hypothesis:
        return self.analysis.design.hypothesis

    @cached_property
    def deaths(self) -> Deaths | None:
        table = self.table
        return deaths_in(table.adjusted, self.analysis, table.recurrent) if self.test else None

    @property
    def estimator(self) -> Method | None:
        """The method whose ratio and interval stand beside the deciding test."""
        if self.test is None:
            return None
        design = self.analysis.design
        given = [method for method, fit in self.leading.items() if not isnan(fit.se)]
        fair = (m for m in given if m.allows_for_clusters or not design.clusters.clustered)
        return next((m for m in (self.test, usual_estimator(design), *fair) if m in given), None)


class FitOptions(NamedTuple):
    """How to fit any table of two arms."""

    analyses: Analyses | None
    ties: Ties
    seed: int


def design_of(table: FitData, hypothesis: Hypothesis) -> Design:
    """What the columns show, with the hypothesis that the options give."""
    return Design(
        duration=float(table.adjusted.time.max()),
        enrollment=Enrollment(0),
        clusters=clusters_seen(table.adjusted, table.correlated),
        schedule=(table.periods and table.periods.schedule) or Schedule(),
        hypothesis=hypothesis,
    )


def fit_table(
    table: FitData, hypothesis: Hypothesis, asked: FitOptions, *, only_deciding: bool = False
) -> TableFits:
    design = design_of(table, hypothesis)
    methods, test = _choose(table, design, asked.analyses)
    analysis = TrialAnalysis(design, test or methods[0], asked.seed, asked.ties)
    leading = methods = [analysis.test, analysis.estimator] if only_deciding else methods
    if asked.analyses is None and not only_deciding:
        if test:
            leading = [test, analysis.estimator, *beside(design, test)]
        elif not table.counted:  # with no valid test there is still a ratio
            leading = [usual_estimator(design)]
    fits, frailties = dict[Method, Fit](), dict[Method, FrailtyModel]()
    for adjusted, data in ((False, table.follow_up), (True, table.adjusted)):
        # A user's function, which has a digest, may use the covariates too.
        chosen = [m for m in methods if (m.adjusted or bool(m.digest)) == adjusted]
        fits |= analysis.fits(data, (m for m in chosen if not m.frailty))
        for method in chosen:
            if family := method.frailty:
                sets = risk_sets(data, stratified=method.stratified)
                model = describe_frailty(
                    data, sets, family=family, ties=asked.ties, adjusted=adjusted
                )
                margin, frailties[method] = hypothesis.margin, model
                fits[method] = against(log(margin), model.fit) if margin else model.fit
    every, shown = ({method: fits[method] for method in each} for each in (methods, leading))
    return TableFits(table, analysis, test, every, shown, frailties)


def _choose(
    table: FitData, design: Design, analyses: Analyses | None
) -> tuple[list[Method], Method | None]:
    """Those named, of which the first decides, or else all that suit. No test may be valid."""
    data, margin = table.follow_up, design.hypothesis.margin
    usual = None if table.correlated and has_one_cluster_arm(data) else usual_test(design)
    usual = usual and (NEGATIVE_BINOMIAL_CORRECTED if table.counted else usual)
    if analyses is not None:
        labels = Labels(table.has_clusters, covariates=table.covariate_names)
        chosen = list(named_methods(analyses, labels, margin))
        if problems := [problem for m in chosen for problem in _unmet(m, table, margin)]:
            raise InputError(*problems)
        return chosen, usual and chosen[0]
    deaths = bool(np.any(data.status == DEATH))
    suited = [
        method
        for method in METHODS.values()
        if not any(_unmet(method, table, margin))
        and (table.correlated or not method.follows_design)
        and (deaths or "deaths" not in method.needs)
        and (data.start is not None or not method.of_rates)
    ]
    return suited, usual


def _unmet(method: Method, table: FitData, margin: float | None) -> Iterator[str]:
    if table.counted and method.view != "counts":
        yield (
            f"--analyses has {method.name}, which needs the events' times, but the table has only "
            f"their number. Use {NEGATIVE_BINOMIAL_CORRECTED.name}."
        )
    if margin and (not method.estimates or "deaths" in method.needs):
        yield (
            f"--analyses has {method.name}, which gives no ratio of hazards or rates to set "
            "against --margin. Leave it out."
        )
    if table.periods and ignores_periods(method):
        yield (
            f"--analyses has {method.name}, which ignores the periods, so that a trend over time "
            "would pass for an effect. Use a stratified or a corrected method."
        )
    # With each person a cluster, the plain sandwich is still the robust variance.
    robust = method.variance == "sandwich" or method.follows_design or table.counted
    clusters = table.has_clusters or robust
    switching = table.periods and table.has_clusters
    strata = table.follow_up.stratum is not None
    for need, present, way_out in (
        ("cluster", clusters, "a cluster column. Name it with --column cluster=NAME"),
        ("stratum", strata, "strata. Name them with --column stratum=NAME"),
        ("covariates", table.covariate_names, "covariates. Name them with --covariates"),
        ("periods", switching, "clusters that change arm. Give --column period=NAME"),
        ("categories", False, "each event's category. Run `ascertain analyse` on a snapshot"),
    ):
        if need in method.needs and not present:
            yield f"--analyses has {method.name}, which needs {way_out}."
