"""The outlook of several arms, whose comparisons are contrasts that are decided together."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Literal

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
from ....analytic.forecast import Forecast, PowerFormula, View
from ....analytic.large_sample.values import why_no_design_effect
from ....analytic.models import ForecastPair, ForecastPairs, Model, forecasts
from ....analytic.multiplicity import Adjustment
from ....analytic.trial import Contrast, Design, Floats
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, proportion
from ....simulator.performance import Fits, RejectionRates
from ...inputs.scenario import Scenario
from ...inputs.scenario.arms import arms_of, estimates_of_arm
from ...inputs.scenario.contrasts import ALL, ANY
from ..comparison.names import titles_of
from ..comparison.outlook import NO_RATES, Outlook, RatePair
from ..rules.agreement import why_not_judged
from ..rules.deciding_test import why_no_valid_test
from ..rules.preference import Preference

Aim = Literal["each", "any", "all"]
_NO_EFFECT = 1e-9


def outlook_of(
    scenario: Scenario, test: Method, simulated: Mapping[str, RatePair] | None = None
) -> Outlook:
    kind = ArmsOutlook if scenario.design.schedule.has_several_arms else Outlook
    return kind(scenario, test, simulated)


def against_control(scenario: Scenario, arm: int) -> Scenario:
    """The two-arm trial of this arm, counted from 1."""
    arms, design = [*arms_of(scenario.settings).values()], scenario.design
    if not design.schedule.has_several_arms:
        return scenario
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


class ArmsOutlook(Outlook):
    """Of each comparison's rates only `power` is known, which allows for the adjustment.

    It counts rejections in the direction of the contrast's own effect, or in either if it has none.
    Any and all are of those with an effect. Under the null, any is the family's error.
    """

    @cached_property
    def contrasts(self) -> dict[str, Contrast]:
        return {contrast.name: contrast for contrast in self.design.contrasts}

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
        return [name for name, side in zip(self.contrasts, self.sides, strict=True) if side]

    @cached_property
    def preference(self) -> Preference:
        """There is one outcome, and no bias."""
        yes = np.asarray(True)
        sound = dict.fromkeys(titles_of(self.design), yes)
        return Preference(sound, {self.design.main_outcome: yes})

    @property
    def lead(self) -> str:
        """The weakest that has an effect, or else all, whose power then has no value."""
        return min(self.with_effect, key=lambda n: self.power(n, self.best_model), default=ALL)

    @property
    def held_to_alpha(self) -> list[str]:
        return [*self.contrasts] if self.design.multiplicity == "none" else [ANY]

    @cached_property
    def formula(self) -> PowerFormula | None:
        """That which describes the test, if any does."""
        test, design = self.test, self.design
        if design.is_factorial and not (test.stratified or test.variance == "permutation"):
            return None
        if not design.clusters.clustered and test.model in ("cox", "log_rank"):
            return "plain"
        return (
            None
            if why_no_design_effect(self.trial) and test.formula != "corrected"
            else test.formula
        )

    @property
    def formula_model(self) -> str | None:
        valid = self.formula and not why_no_valid_test(self.design, self.test)
        return "approximate" if valid else None

    @cached_property
    def _tested(self) -> list[ContrastForecast]:
        """Where no formula describes the test, those of the corrected one."""
        view, formula = self.test.view, self.formula or "corrected"
        return [contrast_forecast(self.trial, c, view, formula) for c in self.design.contrasts]

    @cached_property
    def forecasts(self) -> dict[Model, ForecastPairs]:
        (unknown,) = forecasts(self.design, self.scenario.estimates, "paper").values()
        null = np.asarray(self.design.hypothesis.null_ratio)
        pairs = (ForecastPair(given, replace(given, H_eff=null)) for given, _ in self._tested)
        return {
            "paper": dict.fromkeys(self.contrasts, unknown),
            "large_sample": dict(zip(self.contrasts, pairs, strict=True)),
        }

    def limit(self, name: str, view: View = "first_events") -> Forecast:
        return contrast_forecast(self.trial, self.contrasts[name], view, "robust").forecast

    @cached_property
    def rates(self) -> dict[tuple[str, str], RatePair]:
        given, null = self.by_formula(), self.by_formula(null=True)
        models = {"approximate": {name: (given[name], null[name]) for name in given}}
        models |= {"simulated": {**self.simulated}} if self.simulated else {}
        return {(name, model): models[model][name] for name in given for model in models}

    def by_formula(self, *, null: bool = False) -> dict[str, RejectionRates]:
        freedom = np.array([each.forecast.freedom for each in self._tested])
        known = np.isfinite([each.forecast.expected_z for each in self._tested]) & (freedom > 0)
        if not (self.formula_model and known.all()):
            return dict.fromkeys(titles_of(self.design), NO_RATES)
        found = self._adjusted(joint_deviates(self._tested, null=null), freedom, null)
        return {n: rates._replace(power=Measured(rates.power.value)) for n, rates in found.items()}

    def rates_in(
        self, replicates: pd.DataFrame, method: Method, *, null: bool = False
    ) -> dict[str, RejectionRates]:
        fits = [Fits(replicates, name, method) for name in self.contrasts]
        deviates = np.column_stack([each.deviates(self.design.hypothesis) for each in fits])
        freedom: ArrayLike = inf
        if "freedom" in method.fields:
            freedom = np.column_stack([each.column("freedom") for each in fits])
        return self._adjusted(deviates, freedom, null)

    def _adjusted(
        self, deviates: Floats, freedom: ArrayLike, null: bool
    ) -> dict[str, RejectionRates]:
        found = Adjustment.of(self.design).rejections(deviates, freedom)
        side = self.sides * self.design.hypothesis.benefit * (not null)
        shown = np.select([side > 0, side < 0], found, found.either)
        flags, real = dict(zip(self.contrasts, shown.T, strict=True)), shown[:, side != 0]
        if null:
            flags[ANY] = shown.any(axis=1)
        elif side.any():
            flags |= {ANY: real.any(axis=1), ALL: real.all(axis=1)}
        return {
            name: NO_RATES._replace(power=proportion(flags.get(name, ())))
            for name in titles_of(self.design)
        }

    def why_not_judged(self, name: str, quantity: str, events: float, seen: Measured) -> str | None:
        design, pairs = self.design, self.contrasts[name].pairs(self.design.schedule)
        steady = design.effect.is_one and not design.departures.people_cross
        exact = design.clusters.is_fixed and (steady or not any(r for _, r in pairs))
        if not exact or (pairs[1:] and not quantity.startswith("events")):
            return "the formula is approximate"
        return why_not_judged(pair_trial(self.trial, *pairs[0]), quantity, events, seen)

    def is_reversed(self, name: str) -> bool:
        return False

    def table(self) -> pd.DataFrame:
        rows, planned = super().table(), dict(zip(self.contrasts, self.planned, strict=True))
        return rows.assign(hazard_ratio=rows["contrast"].map(planned))
