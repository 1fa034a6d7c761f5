"""A snapshot's projections with their bootstrap intervals, from real or from blinded counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.prospects import MODELS, Model, paired
from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.intervals import Recommended, least_clustering, propagate_draws
from ....analytic.trial import DEFINITIONS, Design
from ....analytic.uncertainty.bounds import Bounds
from ....analytic.uncertainty.propagation import Key, Propagated, propagate, under_null
from ....simulator.fits.catalogue import Method
from ...answers.comparison.outlook import Outlook
from ...answers.estimated_scenario import inflation, planned_trial
from ...answers.rules.deciding_test import deciding_test
from ...answers.words.uncertain_advice import DrawnOutlook


@dataclass(frozen=True)
class Projections:
    """The outlook's scenario holds the point estimates, and `draws` their resamples, with V."""

    outlook: Outlook
    draws: Draws
    least_clustered: Draws

    def under(self, design: Design) -> "Projections":
        """The same estimates, in a trial of another size or length."""
        scenario = replace(self.outlook.scenario, design=design)
        return replace(self, outlook=replace(self.outlook, scenario=scenario))

    @cached_property
    def modelled(self) -> Recommended:
        return self._intervals("large_sample")

    @cached_property
    def by_paper(self) -> Recommended:
        return self._intervals("paper")

    @cached_property
    def drawn(self) -> DrawnOutlook:
        design = self.outlook.design
        no_effect = self.draws._replace(estimates=under_null(design, self.draws.estimates))
        null = propagate_draws(design, no_effect, "large_sample", view=self.outlook.test.view)
        return DrawnOutlook(self.outlook, paired(self.modelled.drawn.forecasts, null.forecasts))

    def power_bounds(self, outcome: str) -> Bounds:
        return self.modelled.bounds((outcome, "power_test"))

    def rows(self, projected: tuple[str, ...]) -> pd.DataFrame:
        """B, k and P, which need no model, and then the projected quantities."""
        return pd.DataFrame(self._rows(projected))

    def _rows(self, projected: tuple[str, ...]) -> Iterator[dict[str, object]]:
        design = self.outlook.design
        for quantity in "BkP" if design.has_paper_pair else "":
            yield self._row(("protocol", quantity), "paper") | {"model": None}
        for outcome in design.outcomes:
            models = MODELS if outcome in DEFINITIONS else MODELS[1:]
            for quantity in projected:
                yield from (self._row((outcome, quantity), model) for model in models)
            of_test = {"model": self.outlook.formula_model}
            yield self._row((outcome, "power_test"), "large_sample") | of_test

    def _row(self, key: Key, model: Model) -> dict[str, object]:
        names = {"definition": key[0], "quantity": key[1], "model": model}
        intervals = self.by_paper if model == "paper" else self.modelled
        return names | with_bounds(self._points[model][key][0], intervals.bounds(key))

    @cached_property
    def _points(self) -> dict[Model, Propagated]:
        design, test = self.outlook.design, self.outlook.test
        found = self.outlook.scenario.estimates
        return {
            model: propagate(design, found, model, test.formula, break_even=False, view=test.view)
            for model in MODELS
        }

    def _intervals(self, model: Model) -> Recommended:
        design, formula = self.outlook.design, self.outlook.test.formula
        both = self.draws, self.least_clustered
        return Recommended(
            *(
                propagate_draws(design, each, model, formula, self.outlook.test.view)
                for each in both
            )
        )


def with_bounds(estimate: float, bounds: Bounds) -> dict[str, object]:
    ends = {name: getattr(bounds, name) for name in ("low", "high", "low_mcse", "high_mcse")}
    return {"estimate": float(estimate), **ends}


def project_snapshot(fit: SnapshotFit, draws: Draws, test: Method) -> Projections:
    """For the trial as planned. A `test` that no formula describes gives way to the usual one."""
    plain = planned_trial(fit)

    def completed(estimates: Estimates) -> Estimates:
        """Add V. As in the scenario file, the revised hazard is at most the protocol's."""
        if not plain.design.has_paper_pair:
            return estimates
        assert estimates.revised_hazard is not None
        hazard = np.minimum(estimates.revised_hazard, estimates.hazard)
        estimates = replace(estimates, revised_hazard=hazard, revised_death=estimates.death)
        variances = np.asarray(estimates.frailty_variance)
        protocol, revised = (inflation(plain, d, variances) for d in DEFINITIONS)
        return replace(estimates, V_protocol=protocol, V_revised=revised)

    scenario = replace(plain, estimates=completed(plain.estimates))
    if not test.formula:
        test = deciding_test(replace(plain.design, analysis=None))
    both = (
        d._replace(estimates=completed(d.estimates)) for d in (draws, least_clustering(fit, draws))
    )
    return Projections(Outlook(scenario, test), *both)
