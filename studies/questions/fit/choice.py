"""Which methods `fit` runs on a table, and which of them decides."""

from collections.abc import Iterator

import numpy as np

from ....analytic.trial import Design, Enrollment, Schedule
from ....simulator.fits.catalogue import METHODS, NEGATIVE_BINOMIAL_CORRECTED, Method
from ....simulator.fits.follow_up import DEATH
from ....simulator.fits.frames import Labels
from ....simulator.fits.wald import has_one_cluster_arm
from ...answers.rules.analysis import clusters_seen
from ...answers.rules.deciding_test import (
    Analyses,
    beside,
    estimator_for,
    ignores_periods,
    named_methods,
    usual_estimator,
    usual_test,
)
from ...errors import InputError
from ...inputs.fit.data import FitData
from ...inputs.scenario.schema import HypothesisSection


def design_of(table: FitData, tested: HypothesisSection) -> Design:
    """What the columns show, with the hypothesis that the options give."""
    data = table.adjusted
    clusters, hypothesis = clusters_seen(data, table.correlated), tested.hypothesis()
    return Design(
        duration=float(data.time.max()),
        enrollment=Enrollment(0),
        clusters=clusters,
        schedule=(table.periods and table.periods.schedule) or Schedule(),
        hypothesis=hypothesis,
    )


def choose_methods(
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


def leading_methods(design: Design, test: Method | None) -> list[Method]:
    """Those of the main table. With no valid test there is still a ratio."""
    if test is None:
        return [usual_estimator(design)]
    return list(dict.fromkeys((test, estimator_for(test, design), *beside(design, test))))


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
