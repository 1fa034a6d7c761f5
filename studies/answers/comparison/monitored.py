"""A scenario's rates by formula, allowing for its interim looks."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan

from ...errors import InputError
from ..rules.boundaries import plan_boundaries
from ..rules.stopping import chances_over_looks, null_chances_over_looks
from .outlook import Outlook, RatePair, exact_rates


def over_looks(fixed: Outlook) -> Outlook:
    """`fixed` itself if no looks are planned, or no formula can allow for them."""
    looks, model, test, trial = (
        fixed.scenario.settings.looks,
        fixed.formula_model,
        fixed.test,
        fixed.trial,
    )
    if not (looks and model):
        return fixed
    rates = {}
    for outcome in fixed.design.outcomes:
        if isnan(fixed.power(outcome, model).value):
            continue
        try:
            plan = plan_boundaries(trial, looks, outcome, test.view, test.formula)
        except InputError:  # `looks` says what is wrong with them
            return fixed
        close = fixed.forecasts["large_sample"][outcome].null
        null = null_chances_over_looks(trial, looks, outcome, plan, close, test.formula)
        rates[outcome, model] = (
            exact_rates(chances_over_looks(plan.timeline, plan)),
            exact_rates(null),
        )
    if not rates:
        return fixed
    return _Monitored(fixed.scenario, test, monitored=True, known=fixed.rates | rates)


@dataclass(frozen=True, kw_only=True)
class _Monitored(Outlook):
    known: dict[tuple[str, str], RatePair]

    @cached_property
    def rates(self) -> dict[tuple[str, str], RatePair]:
        return self.known
