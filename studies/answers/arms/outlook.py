"""A scenario's contrasts under its deciding test: their powers by formula and in simulation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....analytic.contrasts import (
    ContrastForecast,
    contrast_forecast,
    joint_deviates,
    pair_design,
    pair_trial,
)
from ....analytic.forecast import PowerFormula
from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.multiplicity import Adjustment
from ....analytic.trial import Contrast, Design, Floats, Trial
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, mean, proportion
from ....simulator.performance import Fits
from ....simulator.replicate import Engine, TrialTask
from ... import defaults
from ...inputs.scenario import Scenario
from ...inputs.scenario.arms import arms_of, estimates_of_arm
from ...inputs.scenario.contrasts import ALL, ANY
from ..rules.agreement import agrees, why_not_judged
from ..rules.deciding_test import estimator_for, why_no_valid_test

Aim = Literal["each", "any", "all"]
Powers = dict[str, Measured]  # by contrast, and then for any and for all
_NO_EFFECT = 1e-9


def against_control(scenario: Scenario, arm: int) -> Scenario:
    """The two-arm trial of this arm, counted from 1."""
    arms, design = [*arms_of(scenario.settings).values()], scenario.design
    return replace(
        scenario,
        settings=scenario.settings.with_people(arms[0].people, arms[arm].people),
        design=pair_design(design, arm, 0),
        estimates=estimates_of_arm(design, scenario.estimates, arm),
    )


def pair_ratios(design: Design, contrast: Contrast) -> Floats:
    """As planned, for each of the contrast's pairs of arms."""
    ratios = design.planned_ratios
    return np.array([ratios[t] / ratios[r] for t, r in contrast.pairs(design.schedule)])


@dataclass(frozen=True, eq=False)
class ArmsOutlook:
    """`given` and `null` are replicates of its `task`, where trials were simulated."""

    scenario: Scenario
    test: Method
    given: pd.DataFrame | None = None
    null: pd.DataFrame | None = None

    @property
    def design(self) -> Design:
        return self.scenario.design

    @cached_property
    def trial(self) -> Trial:
        return self.scenario.to_trial()

    @cached_property
    def names(self) -> list[str]:
        return [contrast.name for contrast in self.design.contrasts]

    @cached_property
    def planned(self) -> Floats:
        logs = (np.log(pair_ratios(self.design, c)).mean() for c in self.design.contrasts)
        return np.exp([*logs])

    @cached_property
    def sides(self) -> Floats:
        """The side of the null on which each contrast has an effect to find, or else 0."""
        hypothesis = self.design.hypothesis
        distance = hypothesis.distance(self.planned)
        side = np.sign(distance) * (np.abs(distance) > _NO_EFFECT)
        return np.asarray(side * np.isin(side, hypothesis.directions))

    @property
    def with_effect(self) -> list[str]:
        return [name for name, side in zip(self.names, self.sides, strict=True) if side]

    def task(
        self,
        trial: Trial,
        others: tuple[Method, ...] = (),
        frailty_every: int = defaults.FRAILTY_EVERY,
        engine: Engine = "numba",
    ) -> TrialTask:
        methods = dict.fromkeys((self.test, estimator_for(self.test, self.design), *others))
        return TrialTask(trial, tuple(methods), frailty_every, engine)

    @cached_property
    def formula(self) -> PowerFormula | None:
        """That which describes the test, if any does."""
        test, design = self.test, self.design
        if design.is_factorial and not (test.stratified or test.variance == "permutation"):
            return None
        if not design.clusters.clustered and test.model in ("cox", "log_rank"):
            return "plain"
        unlike = why_no_design_effect(self.trial) and test.formula != "corrected"
        return None if unlike else test.formula

    @cached_property
    def forecasts(self) -> list[ContrastForecast]:
        """Where no formula describes the test, those of the corrected one."""
        view, formula = self.test.view, self.formula or "corrected"
        return [contrast_forecast(self.trial, c, view, formula) for c in self.design.contrasts]

    def by_forecasts(self, *, null: bool = False) -> Powers:
        freedom = np.array([each.forecast.freedom for each in self.forecasts])
        known = np.isfinite([each.forecast.expected_z for each in self.forecasts]) & (freedom > 0)
        if why_no_valid_test(self.design, self.test) or not known.all():
            return self._unknown
        found = self._powers(joint_deviates(self.forecasts, null=null), freedom, null)
        return {name: Measured(power.value) for name, power in found.items()}

    @cached_property
    def approximate(self) -> tuple[Powers, Powers]:
        """As planned, and under the null."""
        if self.formula is None:
            return self._unknown, self._unknown
        return self.by_forecasts(), self.by_forecasts(null=True)

    def simulated(self, method: Method | None = None, *, null: bool = False) -> Powers:
        if (replicates := self.null if null else self.given) is None:
            return self._unknown
        fits = [Fits(replicates, name, method or self.test) for name in self.names]
        deviates = np.column_stack([each.deviates(self.design.hypothesis) for each in fits])
        freedom: ArrayLike = inf
        if "freedom" in fits[0].method.fields:
            freedom = np.column_stack([each.column("freedom") for each in fits])
        return self._powers(deviates, freedom, null)

    @cached_property
    def best(self) -> tuple[Powers, Powers]:
        """As `approximate`, but from simulated trials where there are some."""
        return (
            self.approximate[0] if self.given is None else self.simulated(),
            self.approximate[1] if self.null is None else self.simulated(null=True),
        )

    def aimed_at(self, powers: Powers, aim: Aim) -> Measured:
        """For each contrast to have the power, the weakest must."""
        if aim != "each":
            return powers[aim]
        return min((powers[name] for name in self.with_effect), default=Measured())

    def with_ratios(self, ratios: Floats) -> Self:
        """Where the arms have these ratios, given the frailties."""
        by_arm = tuple(ratios.tolist())
        estimates = replace(self.scenario.estimates, arm_ratios=by_arm)
        scenario = replace(self.scenario, estimates=estimates)
        return replace(self, scenario=scenario, given=None, null=None)

    @property
    def _unknown(self) -> Powers:
        return dict.fromkeys((*self.names, ANY, ALL), Measured())

    def _powers(self, deviates: Floats, freedom: ArrayLike, null: bool) -> Powers:
        """Any and all are of those with an effect. Under the null, any is the family's error."""
        found = Adjustment.of(self.design).rejections(deviates, freedom)
        side = self.sides * self.design.hypothesis.benefit * (not null)
        shown = np.select([side > 0, side < 0], found, found.either)
        powers = self._unknown | dict(zip(self.names, map(proportion, shown.T), strict=True))
        if null:
            return powers | {ANY: proportion(shown.any(axis=1))}
        if side.any():
            real = shown[:, side != 0]
            powers |= {ANY: proportion(real.any(axis=1)), ALL: proportion(real.all(axis=1))}
        return powers

    def powers(self, method: Method | None = None) -> pd.DataFrame:
        """A row for each contrast, then for any and for all. Another `method` has no formula."""
        given, null = self.simulated(method), self.simulated(method, null=True)
        formula, null_formula = (self._unknown,) * 2 if method else self.approximate
        planned = dict(zip(self.names, self.planned.tolist(), strict=True))
        return pd.DataFrame(
            {
                "contrast": name,
                "test": (method or self.test).name,
                "hazard_ratio": planned.get(name, nan),
                "has_effect": name in self.with_effect if name in planned else None,
                "power_approximate": formula[name].value,
                "power_simulated": given[name].value,
                "power_mcse": given[name].mcse,
                "n": given[name].n,
                "rejection_at_H1_approximate": null_formula[name].value,
                "rejection_at_H1_simulated": null[name].value,
                "rejection_at_H1_mcse": null[name].mcse,
                "n_null": null[name].n,
            }
            for name in given
        )

    def rows(self) -> pd.DataFrame:
        """As a two-arm trial's: each quantity in large samples and simulated, and the verdict."""
        rows = (
            {"contrast": contrast.name, "definition": self.design.main_outcome} | row
            for contrast, each in zip(self.design.contrasts, self.forecasts, strict=True)
            for row in self._quantities(contrast, each)
        )
        return pd.DataFrame(rows).astype({"agrees": "boolean"})

    def _quantities(self, contrast: Contrast, own: ContrastForecast) -> Iterator[dict[str, object]]:
        design, trial, name, seen = self.design, self.trial, contrast.name, own.forecast
        first = seen
        if self.test.of_rates:
            first = contrast_forecast(trial, contrast, "first_events", "corrected").forecast
        expected = {
            "H_eff": float(seen.H_eff) if self.formula else nan,
            "events_control": float(first.events_control),
            "events_intervention": float(first.events_intervention),
            "design_effect": float(seen.design_effect),
        }
        simulated, failed = dict[str, Measured](), 0
        if self.given is not None:
            fits = Fits(self.given, name, estimator_for(self.test, design))
            simulated = {q: mean(self.given[f"{name}_{q}"]) for q in expected if "events" in q}
            simulated["H_eff"], failed = fits.estimate, sum(fits.failures.values())
        pairs = contrast.pairs(design.schedule)
        steady = design.effect.is_one and not design.departures.people_cross
        exact = design.clusters.is_fixed and (steady or not any(r for _, r in pairs))
        plain = exact and len(pairs) == 1 and self.formula and not why_no_design_effect(trial)
        for quantity, value in expected.items():
            found, of_ratio = simulated.get(quantity, Measured()), quantity == "H_eff"
            reason: str | None = "it was not simulated"
            if quantity in simulated:
                pair = pair_trial(trial, *pairs[0])
                reason = why_not_judged(pair, quantity, float(first.events), found)
                reason = reason if (plain if of_ratio else exact) else "the formula is approximate"
            yield {
                "quantity": quantity,
                "large_sample": value,
                "simulated": found.value,
                "mcse": found.mcse,
                "agrees": None if reason else agrees(quantity, value, found),
                "n": found.n,
                "failed": failed * of_ratio,
                "reason": reason,
            }
