"""A scenario's comparisons under its deciding test: their rates by each model, and the choice."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isnan
from typing import Self

import pandas as pd

from ....analytic.forecast import APPROXIMATE, Declined, Forecast, PowerFormula, View
from ....analytic.large_sample.values import large_sample, why_no_design_effect
from ....analytic.models import MODELS, ForecastPairs, Model, forecasts, has_published_formula
from ....analytic.trial import Design, Rejections, Trial
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, with_errors
from ....simulator.performance import Fits, RejectionRates
from ...inputs.scenario import Scenario
from ..rules.agreement import why_not_judged
from ..rules.deciding_test import robust_test, why_no_valid_test
from ..rules.preference import Preference, preference_of
from ..words.wording import sources
from .names import aim_of, row_of

# An outcome's rates as the trial is planned, and under the null with any bias kept.
RatePair = tuple[RejectionRates, RejectionRates]
NO_RATES = RejectionRates(Measured(), Measured(), Measured())


@dataclass(frozen=True)
class Outlook:
    """`simulated` holds the deciding test's rates by comparison, where trials were simulated.

    The model "large_sample" is for the cluster-robust test, unless the deciding test ignores
    clusters. "approximate" is the noncentral t, for the tests that are meant for few clusters.
    The deciding test's rates allow for the scenario's interim looks only if it is `monitored`.
    Those by formula are then `over_looks`, by outcome and model.
    """

    scenario: Scenario
    test: Method
    simulated: Mapping[str, RatePair] | None = None
    monitored: bool = False
    over_looks: Mapping[tuple[str, str], RatePair] = field(default_factory=dict)

    @property
    def design(self) -> Design:
        return self.scenario.design

    @cached_property
    def trial(self) -> Trial:
        return self.scenario.to_trial()

    @cached_property
    def forecasts(self) -> dict[Model, ForecastPairs]:
        """In the deciding test's view, but for the paper's, which are of first events."""
        estimates, view = self.scenario.estimates, self.test.view
        return {model: forecasts(self.design, estimates, model, view) for model in MODELS}

    def limit(self, name: str, view: View = "first_events") -> Forecast:
        """The large-sample forecast in any view."""
        if view == self.test.view:
            return self.forecasts["large_sample"][name].given
        return large_sample(self.trial, name, view=view)

    @cached_property
    def preference(self) -> Preference:
        return preference_of(self.trial, self.forecasts["large_sample"])

    @property
    def with_effect(self) -> list[str]:
        """The comparisons that have one to find."""
        return [*self.design.outcomes] if self.trial.has_effect else []

    @property
    def lead(self) -> str:
        """The comparison whose power is the trial's."""
        return self.preference.choice or self.design.main_outcome

    @property
    def held_to_alpha(self) -> list[str]:
        """The comparisons whose greatest rate of false findings is the trial's."""
        return [self.lead]

    @property
    def scale(self) -> str:
        """Of the ratio that the deciding test estimates."""
        return "rate" if self.test.of_rates else "hazard"

    @property
    def formula_model(self) -> str | None:
        """The model, other than the paper, that describes the deciding test."""
        if why_no_valid_test(self.design, self.test):
            return None
        return self.test.formula and (
            "approximate" if self.test.formula in APPROXIMATE else "large_sample"
        )

    @property
    def why_no_power(self) -> Declined | None:
        """The deciding test's, where the formula that describes it declines."""
        return None if self.test.formula == "corrected" else why_no_design_effect(self.trial)

    @property
    def best_model(self) -> str | None:
        return "simulated" if self.simulated else self.formula_model

    @cached_property
    def rates(self) -> dict[tuple[str, str], RatePair]:
        """By comparison and model."""
        formulas: list[tuple[str, Model, PowerFormula | None]] = [
            ("paper", "paper", "robust"),
            ("large_sample", "large_sample", "plain" if self.test.formula == "plain" else "robust"),
        ]
        if not self.design.schedule.is_parallel:  # no test that it describes allows for periods
            formulas[1] = "large_sample", "large_sample", None
        if (formula := self.test.formula) and formula in APPROXIMATE:
            formulas.append(("approximate", "large_sample", formula))
        rates = {}
        for outcome in self.design.outcomes:
            for name, model, formula in formulas:
                given, null = (
                    exact_rates(f.rejections(formula)) for f in self.forecasts[model][outcome]
                )
                rates[outcome, name] = given, null
            if self.simulated:
                rates[outcome, "simulated"] = self.simulated[outcome]
        return rates | {**self.over_looks}

    def rates_in(
        self, replicates: pd.DataFrame, method: Method, *, null: bool = False
    ) -> dict[str, RejectionRates]:
        """By comparison, in a `TrialTask`'s replicates, which may be under the `null`."""
        return {
            outcome: Fits(replicates, outcome, method).rates(self.design.hypothesis)
            for outcome in self.design.outcomes
            if method.applies_to(outcome)
        }

    def seen_in(self, given: pd.DataFrame, null: pd.DataFrame) -> Self:
        """With the deciding test's rates in these replicates."""
        rates, errors = self.rates_in(given, self.test), self.rates_in(null, self.test, null=True)
        return replace(self, simulated={name: (rates[name], errors[name]) for name in rates})

    def power(self, name: str, model: str | None) -> Measured:
        """In the planned direction."""
        given, _ = self.rates.get((name, model or ""), (NO_RATES, NO_RATES))
        return Measured(*getattr(given, aim_of(self.design)))

    def why_not_judged(self, name: str, quantity: str, events: float, seen: Measured) -> str | None:
        return why_not_judged(self.trial, quantity, events, seen)

    def source(self, model: str | None) -> str:
        return f"{sources(self.design)[model]}, for {self.test.phrase}" if model else ""

    def is_reversed(self, name: str) -> bool:
        """Whether the trial will show the opposite of the planned effect."""
        z = self.forecasts["large_sample"][name].given.ranking_z
        return self.trial.has_effect and bool(z * self.design.hypothesis.direction < 0)

    def counts_events(self, outcome: str) -> bool:
        return not isnan(self.forecasts["large_sample"][outcome].given.H_eff)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[dict[str, object]]:
        for (name, model), (given, null) in self.rates.items():
            described = model in (self.formula_model, "simulated")
            test = self.test if described else robust_test(self.test)
            if not (described or has_published_formula(self.design)) and self.best_model:
                continue
            measures = {**given._asdict(), "rejection_at_H1": null.power}
            measures |= {"benefit_at_H1": null.benefit, "harm_at_H1": null.harm}
            yield (
                row_of(self.design, name)
                | {"model": model}
                | with_errors(measures)
                | {"test": None if model == "paper" else test.name}
                | {"sound": bool(self.preference.sound[name])}
            )


def exact_rates(chances: Rejections) -> RejectionRates:
    return RejectionRates(*(Measured(float(chance)) for chance in (chances.either, *chances)))
