"""A scenario's outcomes under its deciding test: their rates by each model, and the preference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isnan

import pandas as pd

from ....analytic.forecast import APPROXIMATE, Declined, Forecast, PowerFormula, View
from ....analytic.large_sample.values import large_sample, why_no_design_effect
from ....analytic.models import MODELS, ForecastPairs, Model, forecasts
from ....analytic.trial import Design, Rejections, Trial
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, with_errors
from ....simulator.performance import RejectionRates
from ...inputs.scenario import Scenario
from ..rules.deciding_test import robust_test, why_no_valid_test
from ..rules.preference import Preference, preference_of
from ..words.wording import sources

# An outcome's rates as the trial is planned, and under the null with any bias kept.
RatePair = tuple[RejectionRates, RejectionRates]


@dataclass(frozen=True)
class Outlook:
    """`simulated` holds the deciding test's rates by outcome, where trials were simulated.

    The model "large_sample" is for the cluster-robust test, unless the deciding test ignores
    clusters. "approximate" is the noncentral t, for the tests that are meant for few clusters.
    The deciding test's rates allow for the scenario's interim looks only if it is `monitored`.
    """

    scenario: Scenario
    test: Method
    simulated: Mapping[str, RatePair] | None = None
    monitored: bool = False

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

    def limit(self, outcome: str, view: View = "first_events") -> Forecast:
        """The large-sample forecast in any view."""
        if view == self.test.view:
            return self.forecasts["large_sample"][outcome].given
        return large_sample(self.trial, outcome, view=view)

    @cached_property
    def preference(self) -> Preference:
        return preference_of(self.trial, self.forecasts["large_sample"])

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
        """By outcome and model."""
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
        return rates

    def power(self, outcome: str, model: str | None) -> Measured:
        """In the planned direction."""
        if model is None:
            return Measured()
        return self.rates[outcome, model][0].planned(self.design.hypothesis)

    def source(self, model: str | None) -> str:
        return f"{sources(self.design)[model]}, for {self.test.phrase}" if model else ""

    def counts_events(self, outcome: str) -> bool:
        return not isnan(self.forecasts["large_sample"][outcome].given.H_eff)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[dict[str, object]]:
        for (outcome, model), (given, null) in self.rates.items():
            described = model in (self.formula_model, "simulated")
            test = self.test if described else robust_test(self.test)
            if not (described or self.design.schedule.is_parallel) and self.best_model:
                continue
            measures = {**given._asdict(), "rejection_at_H1": null.power}
            measures |= {"benefit_at_H1": null.benefit, "harm_at_H1": null.harm}
            yield (
                {"definition": outcome, "model": model}
                | with_errors(measures)
                | {"test": None if model == "paper" else test.name}
                | {"sound": bool(self.preference.sound[outcome])}
            )


def exact_rates(chances: Rejections) -> RejectionRates:
    return RejectionRates(*(Measured(float(chance)) for chance in (chances.either, *chances)))
