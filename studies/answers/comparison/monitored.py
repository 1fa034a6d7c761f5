"""A scenario's rates by formula, allowing for its interim looks."""

from dataclasses import replace
from math import isnan

from ...errors import InputError
from ..rules.boundaries import plan_boundaries
from ..rules.stopping import chances_over_looks, null_chances_over_looks
from .outlook import Outlook, exact_rates


def over_looks(fixed: Outlook) -> Outlook:
    """`fixed` itself if no looks are planned, or no formula can allow for them."""
    looks, model = fixed.scenario.settings.looks, fixed.formula_model
    if not (looks and model):
        return fixed
    test, trial, rates = fixed.test, fixed.trial, {}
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
    return replace(fixed, monitored=True, over_looks=rates) if rates else fixed
