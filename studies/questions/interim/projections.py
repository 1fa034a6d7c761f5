"""A snapshot's projections with their bootstrap intervals, from real or from blinded counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates
from ....analytic.paper.events import hazards_from_risks
from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.intervals import Recommended, least_clustering, propagate_draws
from ....analytic.trial import DEFINITIONS
from ....analytic.uncertainty.bounds import Bounds
from ....analytic.uncertainty.propagation import MODELS, Key, Model, Propagated, propagate
from ...answers.estimated_scenario import inflation, planned_trial, risks
from ...inputs.scenario import Scenario


@dataclass(frozen=True, slots=True)
class Projections:
    """`scenario` holds the point estimates, and `draws` their resamples, both with V."""

    scenario: Scenario
    draws: Draws
    points: dict[Model, Propagated]
    intervals: dict[Model, Recommended]

    def rows(self, projected: tuple[str, ...]) -> pd.DataFrame:
        """B, k and P, which need no model, and then the projected quantities."""
        return pd.DataFrame(self._rows(projected))

    def _rows(self, projected: tuple[str, ...]) -> Iterator[dict[str, object]]:
        for quantity in ("B", "k", "P"):
            yield self._row(("protocol", quantity), "paper") | {"model": None}
        for definition in DEFINITIONS:
            for quantity in projected:
                yield from (self._row((definition, quantity), model) for model in MODELS)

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
    return Projections(
        scenario,
        both[0],
        {m: propagate(design, scenario.estimates, m, break_even=False) for m in MODELS},
        {m: Recommended(*(propagate_draws(design, each, m) for each in both)) for m in MODELS},
    )
