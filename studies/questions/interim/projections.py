"""A snapshot's projections with their bootstrap intervals, from real or from blinded counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ....analytic.estimates import Estimates, build_trial
from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.models import MODELS, Forecasts, Model, large_sample_forecasts, paired
from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.intervals import Recommended, least_clustering, propagate_draws
from ....analytic.trial import DEFINITIONS, Design, Floats
from ....analytic.uncertainty.bounds import Bounds
from ....analytic.uncertainty.propagation import Key, Propagated, propagate, under_null
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured
from ...answers.comparison.outlook import Outlook
from ...answers.words.uncertain_advice import DrawnOutlook
from ...inputs.scenario.from_snapshot import as_quoted, inflation, planned_trial
from .simulated import FORMULA, measured_inflation, simulated_power

_VARIANCES = 12


@dataclass(frozen=True)
class SnapshotOutlook:
    """The outlook's scenario holds the point estimates, and `draws` their resamples, with V.

    Where the formula declines, each outcome's power was `simulated`, and the formula only says how
    that changes with the inputs. `varied` is the point estimates with each likely variance of the
    clusters, over which the deciding test's power is averaged.
    """

    outlook: Outlook
    simulated: Mapping[str, Measured]
    varied: Estimates
    draws: Draws
    least_clustered: Draws

    def under(self, design: Design) -> "SnapshotOutlook":
        """The same estimates, in a trial of another size or length."""
        scenario = replace(self.outlook.scenario, design=design)
        return replace(self, outlook=replace(self.outlook, scenario=scenario))

    @cached_property
    def tested(self) -> Forecasts:
        """In the deciding test's view, at each likely variance."""
        trial = build_trial(self.outlook.design, self.varied)
        return large_sample_forecasts(trial, view=self.outlook.test.view)

    @cached_property
    def powers(self) -> dict[str, float]:
        """By outcome, the deciding test's in the planned direction."""
        design, test = self.outlook.design, self.outlook.test
        return {
            outcome: float(np.mean(forecast.rejections(test.formula).planned(design.hypothesis)))
            for outcome, forecast in self.tested.items()
        }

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

    def rows(self, projected: tuple[str, ...]) -> pd.DataFrame:
        """B, k and P, which need no model, and then the projected quantities."""
        return pd.DataFrame(self._rows(projected))

    def definitions(self) -> pd.DataFrame:
        rows = self.outlook.table()
        return rows[rows["model"] != "large_sample"] if self.simulated else rows

    def _rows(self, projected: tuple[str, ...]) -> Iterator[dict[str, object]]:
        design = self.outlook.design
        for quantity in "BkP" if design.has_paper_pair else "":
            yield self._row(("protocol", quantity), "paper") | {"model": None}
        for outcome in design.outcomes:
            models = MODELS if outcome in DEFINITIONS else MODELS[1:]
            for quantity in projected:
                declines = "large_sample" if self.simulated and quantity == "power" else None
                yield from (self._row((outcome, quantity), m) for m in models if m != declines)
            of_test = {"model": self.outlook.formula_model, "estimate": self.powers[outcome]}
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
        design, test = self.outlook.design, self.outlook.test
        carry = partial(propagate_draws, design, model=model, formula=test.formula, view=test.view)
        return Recommended(carry(self.draws), carry(self.least_clustered))


def with_bounds(estimate: float, bounds: Bounds) -> dict[str, object]:
    ends = {name: getattr(bounds, name) for name in ("low", "high", "low_mcse", "high_mcse")}
    return {"estimate": float(estimate), **ends}


def project_snapshot(fit: SnapshotFit, draws: Draws, test: Method) -> SnapshotOutlook:
    """The planned design with the estimated rates, by simulation where the formula declines."""
    plain = planned_trial(fit)
    design, simulated, measured = plain.design, {}, dict[str, float]()

    def completed(estimates: Estimates, within: Floats | float) -> Estimates:
        """Add V. As in the scenario file, the revised hazard is at most the protocol's."""
        estimates = replace(as_quoted(plain, fit, estimates), measured=measured)
        if not design.has_paper_pair:
            return estimates
        assert estimates.revised_hazard is not None
        hazard = np.minimum(estimates.revised_hazard, estimates.hazard)
        estimates = replace(estimates, revised_hazard=hazard, revised_death=estimates.death)
        protocol, revised = (inflation(plain, fit, d, np.asarray(within)) for d in DEFINITIONS)
        return replace(estimates, V_protocol=protocol, V_revised=revised)

    trial = build_trial(design, as_quoted(plain, fit, fit.point))
    if not design.clusters.clustered and test.model in ("log_rank", "cox"):
        test = replace(test, formula="plain")  # people's strata and covariates are not projected
    if not test.formula or (test.formula != "corrected" and why_no_design_effect(trial)):
        simulated = simulated_power(trial, test)
        measured = {o: measured_inflation(trial, o, test, p) for o, p in simulated.items()}
        test = replace(test, formula=FORMULA)
    scenario = replace(plain, estimates=completed(fit.point, fit.variances.cluster))
    both = (
        each._replace(estimates=completed(each.estimates, within))
        for each, within in (
            (draws, draws.variances.cluster),
            (least_clustering(fit, draws), fit.cluster_variance_bounds[0]),
        )
    )
    varied = scenario.estimates
    if design.clusters.clustered:
        varied = fit.clustered(varied, fit.likely_variances(_VARIANCES))
    return SnapshotOutlook(Outlook(scenario, test), simulated, varied, *both)
