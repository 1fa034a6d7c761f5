"""A snapshot's projections with their bootstrap intervals, from real or from blinded counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.paper.events import hazards_from_risks
from ....analytic.prospects import MODELS, Model, paired
from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.intervals import Recommended, least_clustering, propagate_draws
from ....analytic.trial import DEFINITIONS
from ....analytic.uncertainty.bounds import Bounds
from ....analytic.uncertainty.propagation import Key, Propagated, propagate, under_null
from ...answers.deciding_test import deciding_test
from ...answers.estimated_scenario import inflation, planned_trial, risks
from ...answers.outlook import Outlook
from ...answers.uncertain_advice import DrawnOutlook


@dataclass(frozen=True, slots=True)
class Projections:
    """The outlook's scenario holds the point estimates, and `draws` their resamples, with V."""

    drawn: DrawnOutlook
    draws: Draws
    points: dict[Model, Propagated]
    intervals: dict[Model, Recommended]

    @property
    def outlook(self) -> Outlook:
        return self.drawn.outlook

    def power_bounds(self, outcome: str) -> Bounds:
        return self.intervals["large_sample"].bounds((outcome, "power_test"))

    def rows(self, projected: tuple[str, ...]) -> pd.DataFrame:
        """B, k and P, which need no model, and then the projected quantities."""
        return pd.DataFrame(self._rows(projected))

    def _rows(self, projected: tuple[str, ...]) -> Iterator[dict[str, object]]:
        for quantity in ("B", "k", "P"):
            yield self._row(("protocol", quantity), "paper") | {"model": None}
        for definition in DEFINITIONS:
            for quantity in projected:
                yield from (self._row((definition, quantity), model) for model in MODELS)
            of_test = {"model": self.outlook.formula_model}
            yield self._row((definition, "power_test"), "large_sample") | of_test

    def _row(self, key: Key, model: Model) -> dict[str, object]:
        names = {"definition": key[0], "quantity": key[1], "model": model}
        return names | with_bounds(self.points[model][key][0], self.intervals[model].bounds(key))


def with_bounds(estimate: float, bounds: Bounds) -> dict[str, object]:
    ends = {name: getattr(bounds, name) for name in ("low", "high", "low_mcse", "high_mcse")}
    return {"estimate": float(estimate), **ends}


def project_snapshot(fit: SnapshotFit, draws: Draws) -> Projections:
    plain = planned_trial(fit)

    def completed(estimates: Estimates) -> Estimates:
        """Add V. As in the paper and the scenario file, both definitions share one death risk."""
        assert estimates.revised_hazard is not None
        event, death_risk = risks(estimates.hazard, estimates.death)
        event = np.minimum(event, risks(estimates.revised_hazard, estimates.death)[0])
        hazard, death = hazards_from_risks(event, death_risk)
        estimates = replace(estimates, revised_hazard=hazard, revised_death=death)
        variances = np.asarray(estimates.frailty_variance)
        protocol, revised = (inflation(plain, d, variances) for d in DEFINITIONS)
        return replace(estimates, V_protocol=protocol, V_revised=revised)

    scenario = replace(plain, estimates=completed(plain.estimates))
    design = scenario.design
    both = [
        d._replace(estimates=completed(d.estimates)) for d in (draws, least_clustering(fit, draws))
    ]
    outlook = Outlook(scenario, deciding_test(design))
    formula = outlook.test.formula
    points = {
        m: propagate(design, scenario.estimates, m, formula, break_even=False) for m in MODELS
    }
    intervals = {
        m: Recommended(*(propagate_draws(design, each, m, formula) for each in both))
        for m in MODELS
    }
    no_effect = both[0]._replace(estimates=under_null(design, both[0].estimates))
    null = propagate_draws(design, no_effect, "large_sample")
    prospects = paired(intervals["large_sample"].drawn.forecasts, null.forecasts)
    return Projections(DrawnOutlook(outlook, prospects), both[0], points, intervals)
