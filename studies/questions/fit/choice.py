"""Which methods `fit` runs on a table, and which of them decides."""

from collections.abc import Iterator

import numpy as np

from ....analytic.trial import Hypothesis
from ....simulator.fits.catalogue import METHODS, Method
from ....simulator.fits.follow_up import DEATH
from ....simulator.fits.frames import Labels
from ...answers.rules.deciding_test import Analyses, deciding_test_of_data, named_methods
from ...errors import InputError
from ...inputs.fit.data import FitData


def choose_methods(table: FitData, analyses: Analyses | None) -> tuple[list[Method], Method | None]:
    """Those named, of which the first decides, or else all that suit. No test may be valid."""
    data = table.follow_up
    usual = deciding_test_of_data(data, table.correlated, Hypothesis())
    if analyses is not None:
        labels = Labels(table.has_clusters, covariates=table.covariate_names)
        chosen = list(named_methods(analyses, labels))
        if problems := [problem for method in chosen for problem in _unmet(method, table)]:
            raise InputError(*problems)
        return chosen, usual and chosen[0]
    deaths = bool(np.any(data.status == DEATH))
    suited = [
        method
        for method in METHODS.values()
        if not any(_unmet(method, table))
        and (deaths or "deaths" not in method.needs)
        and (data.start is not None or not method.of_rates)
    ]
    return suited, usual


def _unmet(method: Method, table: FitData) -> Iterator[str]:
    # With each person a cluster, the plain sandwich is still the robust variance.
    clusters = table.has_clusters or method.variance == "sandwich"
    strata = table.follow_up.stratum is not None
    for need, present, way_out in (
        ("cluster", clusters, "a cluster column. Name it with --column cluster=NAME"),
        ("stratum", strata, "strata. Name them with --column stratum=NAME"),
        ("covariates", table.covariate_names, "covariates. Name them with --covariates"),
        ("categories", False, "each event's category. Run `ascertain analyse` on a snapshot"),
    ):
        if need in method.needs and not present:
            yield f"--analyses has {method.name}, which needs {way_out}."
