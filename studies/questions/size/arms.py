"""For several arms, the power that is sought is that of each contrast, of any or of all."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan

from ....analytic.forecast import Forecast
from ....analytic.trial import Design
from ....simulator.fits.catalogue import RATE_CORRECTED, Method
from ....simulator.monte_carlo import Measured
from ....simulator.performance import RejectionRates
from ....simulator.replicate import TrialTask
from ...answers.arms.outlook import ArmsOutlook
from ...answers.comparison.outlook import RatePair
from ...answers.rules.deciding_test import usual_test
from .curves import SizeCurves, remembered, signal_of
from .trials import MOST_NULL_REPS, Trials

_Rates = Mapping[str, RejectionRates]
_AIMS = {
    "each": "each comparison{}",
    "any": "at least one comparison",
    "all": "all comparisons{} at once",
}


class ArmCurves(SizeCurves):
    """There is one outcome and one model. A forecast is that of the weakest contrast."""

    @cached_property
    def given(self) -> ArmsOutlook:
        return ArmsOutlook(self.scale.base, self.test())

    @property
    def has_effect(self) -> bool:
        return bool(self.given.with_effect)

    @property
    def goal(self) -> str:
        idle = len(self.given.with_effect) < len(self.given.contrasts)
        aim = _AIMS[self.aim or "each"].format(" with an effect" if idle else "")
        return f"{super().goal} for {aim}"

    def aimed_at(self, rates: _Rates) -> Measured:
        """For each contrast to have the power, the weakest must."""
        names = self.given.with_effect if self.aim == "each" else [str(self.aim)]
        return min(rates[name].power for name in names)

    def error_in(self, rates: _Rates) -> Measured:
        return max(rates[name].power for name in self.given.held_to_alpha)

    def test_described(self, model: str, step: int | None = None) -> Method:
        if self.given.formula or model == "simulated":
            return self.test()
        return RATE_CORRECTED if self.test().of_rates else usual_test(self.given.design)

    @remembered
    def _outlook(self, step: int) -> ArmsOutlook:
        return ArmsOutlook(self.scenario(step), self.test_described(""))

    def forecast(self, outcome: str, model: str, step: int, *, null: bool = False) -> Forecast:
        outlook = self._outlook(step)
        return outlook.forecasts["large_sample"][outlook.lead][null]

    @remembered
    def power(self, outcome: str, model: str, step: int) -> float:
        return self.aimed_at(self._outlook(step).by_formula()).value if self.can_run(step) else nan

    def signal(self, outcome: str, step: int) -> float:
        return signal_of(self.hypothesis, self.power(outcome, "approximate", step))

    def null_rate(self, outcome: str, model: str, step: int) -> float:
        return self.error_in(self._outlook(step).by_formula(null=True)).value

    def _why_no_signal(self, outcome: str, model: str, step: int | None = None) -> None:
        """With no bias, an effect is never hidden."""

    def _power_with(self, design: Design, outcome: str, model: str) -> float:
        outlook = ArmsOutlook(replace(self.scale.base, design=design), self.test_described(""))
        return self.aimed_at(outlook.by_formula()).value


@dataclass(frozen=True)
class ArmTrials(Trials):
    """`_latest` holds the rates last simulated, by step and by whether under the null."""

    curves: ArmCurves
    _latest: dict[tuple[int, bool], _Rates] = field(default_factory=dict)

    def rates_at(self, step: int) -> dict[str, RatePair]:
        given, null = self._latest[step, False], self._latest[step, True]
        return {name: (given[name], null[name]) for name in given}

    def null_rate(self, outcome: str, step: int, *, biased: bool = True) -> Measured:
        reps = min(self._reps(step), MOST_NULL_REPS)
        return self.curves.error_in(self._by_contrast(outcome, step, reps, 0, null=True))

    def _power(self, outcome: str, step: int, reps: int, stream: int) -> Measured:
        return self.curves.aimed_at(self._by_contrast(outcome, step, reps, stream, null=False))

    def _by_contrast(self, outcome: str, step: int, reps: int, stream: int, null: bool) -> _Rates:
        test = self.curves.test()
        outlook = ArmsOutlook(self.curves.scenario(step), test)
        task = TrialTask(outlook.trial.under_null() if null else outlook.trial, (test,))
        table = self.run.simulate((step, null), task, reps, stream=stream)
        statuses = table[[f"{name}_{test.name}_status" for name in outlook.contrasts]]
        self._note(statuses.add_prefix(f"{outcome}_status_"), stream)
        self._latest[step, null] = outlook.rates_in(table, test, null=null)
        return self._latest[step, null]
