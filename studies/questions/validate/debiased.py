"""The debiased rate ratio, beside the preferred outcome, and what its assumption can cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....analytic.trial import PROTOCOL, Trial
from ....simulator.fits.catalogue import COX, DEBIASED, Method
from ....simulator.monte_carlo import Measured, with_errors
from ....simulator.performance import Fits
from ...answers.comparison.outlook import Outlook
from ...answers.rules.deciding_test import too_liberal
from ...answers.rules.plan import Plan
from ...answers.words.wording import capitalised, paragraph, stated
from ...inputs.scenario import Scenario
from ...output.numbers import number_in_words, percent, rate_in_words

KEPT = "rejection_with_category_3"


def with_debiased(plan: Plan, scenario: Scenario) -> Plan:
    """The usual analyses gain it wherever there is bias, or something that would pass for it."""
    called_for = scenario.to_trial().has_bias or _own_effects(scenario).any()
    possible = scenario.design.has_paper_pair and scenario.design.recurrent
    if not (called_for and possible and plan.engine == "numba"):
        return plan
    return replace(plan, analyses=(*plan.analyses, DEBIASED))


def null_with_category_3(scenario: Scenario) -> Trial | None:
    """The null, but with each hazard ratio that the scenario gives to a type of category 3."""
    if not (own := _own_effects(scenario)).any():
        return None
    trial = scenario.to_trial()
    null = trial.under_null()
    ratios = np.where(own, trial.rates.hazard_ratio, null.rates.hazard_ratio)
    return replace(null, rates=replace(null.rates, hazard_ratio=ratios))


def _own_effects(scenario: Scenario) -> NDArray[np.bool_]:
    category = scenario.design.category
    given = np.isin(range(category.size), [*scenario.estimates.type_hazard_ratio])
    return np.asarray(given & (category == 3))


def with_kept_rates(
    outlook: Outlook, plan: Plan, rows: pd.DataFrame, kept: pd.DataFrame
) -> pd.DataFrame:
    """The rows of the analyses, with how often each rejects in replicates of that null."""
    methods = {method.name: method for method in plan.analyses}
    fits = (
        Fits(kept, o, methods[m]) for o, m in zip(rows["definition"], rows["method"], strict=True)
    )
    rates = (with_errors({KEPT: each.rates(outlook.design.hypothesis).power}) for each in fits)
    return rows.join(pd.DataFrame(rates))


def debiased_finding(
    outlook: Outlook, given: pd.DataFrame, biased_null: pd.DataFrame, kept: pd.DataFrame | None
) -> str:
    """From replicates of the trial, of its null with the bias, and of `null_with_category_3`."""
    design, hypothesis, test = outlook.design, outlook.design.hypothesis, outlook.test
    rival = outlook.lead
    ratios = outlook.trial.rates.hazard_ratio
    has_effect = np.any(ratios[design.category < 3] != outlook.trial.rates.null_ratio)

    def rejects(replicates: pd.DataFrame, outcome: str, method: Method) -> Measured:
        return Fits(replicates, outcome, method).rates(hypothesis).power

    def figures(outcome: str, method: Method) -> str:
        ratio = Fits(given, outcome, method if method.estimates else COX).estimate
        power = Fits(given, outcome, method).rates(hypothesis).planned(hypothesis)
        return stated(
            f"a ratio of {{ratio}}{', a power of {power}' if has_effect else ''} and a type "
            "I error, "
            "with the bias, of {error}",
            ratio=number_in_words(*ratio[:2], 3),
            power=rate_in_words(*power[:2]),
            error=rate_in_words(*rejects(biased_null, outcome, method)[:2]),
        )

    if not (own := figures(PROTOCOL.name, DEBIASED)):
        return ""
    beside, cost = figures(rival, test), ""
    if kept is not None and too_liberal(
        false := rejects(kept, PROTOCOL.name, DEBIASED), hypothesis.level
    ):
        cost = (
            f"With this scenario's effect on category 3 kept under the null, "
            f"it rejects {rate_in_words(*false[:2])} of trials, where {percent(hypothesis.level)} "
            "is allowed."
        )
    return paragraph(
        f"The debiased rate ratio ({DEBIASED.name}), which counts every event of categories 2 and "
        f"3 alike, has {own}.",
        f"That error is too high, where {percent(hypothesis.level)} is allowed."
        if too_liberal(rejects(biased_null, PROTOCOL.name, DEBIASED), hypothesis.level)
        else "",
        f"{capitalised(design.outcomes[rival].phrase)} has {beside}." if beside else "",
        "The debiased ratio assumes that the intervention has the same effect on categories 2 and "
        "3, and does not change whether an event is reported at all.",
        "This scenario breaks that assumption." if np.ptp(ratios[design.category > 1]) else "",
        cost,
        "A trial's data cannot check the assumption, so report the ratio with its tipping point, "
        "beside the main analysis and not in its place.",
    )
