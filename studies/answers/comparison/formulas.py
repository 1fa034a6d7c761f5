"""The two columns that need no simulation: the paper's formulas and the large-sample values."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import NamedTuple

from ....analytic.estimates import conversion_probability
from ....analytic.forecast import Declined
from ....analytic.large_sample.values import bias_limits, expected_close, why_no_design_effect
from ....analytic.models import has_published_formula
from ....simulator.fits.catalogue import Method
from ...inputs.scenario import Scenario
from .names import fitted_names
from .outlook import Outlook

Key = tuple[str, str]

LABELS = {
    "B": "B",
    "P": "P",
    "k": "k",
    "conversion": "True conversion",
    "B_true": "True B",
    "duration": "Time to the close",
    "H_eff": "H_eff (marginal)",
    "H_conditional": "HR given the cluster",
    "events_control": "Control events",
    "events_intervention": "Intervention events",
    "design_effect": "Design effect",
    "power_logrank": "Power, log-rank",
    "power_robust": "Power, robust",
    "power_frailty": "Power, frailty",
}


class FormulaValues(NamedTuple):
    """`reason` says why there is no large-sample value, where there is none.

    A figure of a rate method is judged by the rule of the quantity that it is `like`.
    """

    paper: float = nan
    large_sample: float = nan
    reason: Declined | None = None
    like: str | None = None


def formula_values(outlook: Outlook, analyses: Sequence[Method] = ()) -> dict[Key, FormulaValues]:
    trial, design = outlook.trial, outlook.design
    of_trial = _bias_values(outlook.scenario) if design.has_paper_pair else {}
    if design.close_at_events:
        of_trial["duration"] = FormulaValues(design.duration, expected_close(trial))
    values = {(design.main_outcome, quantity): value for quantity, value in of_trial.items()}
    # The log-rank test gives no ratio, and so cannot test a margin.
    powers = ["power_robust"] if design.hypothesis.margin else ["power_logrank", "power_robust"]
    powers = powers if has_published_formula(design) else []  # they ignore periods and adjustments
    for outcome in fitted_names(design):
        paper, limit = outlook.forecasts["paper"][outcome].given, outlook.limit(outcome)
        no_events = None if limit.information > 0 else Declined.NO_EVENTS
        for quantities, reason in (
            (["H_eff"], no_events),
            (["events_control", "events_intervention"], None),
            (["design_effect", *powers], no_events or why_no_design_effect(trial)),
        ):
            for quantity in quantities:
                by_paper, by_model = (float(getattr(each, quantity)) for each in (paper, limit))
                values[outcome, quantity] = FormulaValues(by_paper, by_model, reason)
        for method in dict.fromkeys((outlook.test, *analyses)):
            if method.of_rates and method.applies_to(outcome):
                values |= _rate_values(outlook, outcome, method)
    return values


def _rate_values(
    outlook: Outlook, outcome: str, method: Method
) -> Iterator[tuple[Key, FormulaValues]]:
    limit = outlook.limit(outcome, method.view)
    reason = None if limit.information > 0 else Declined.NO_EVENTS
    ratio = float((limit.for_test("within") if method.within_clusters else limit).H_eff)
    yield (outcome, f"ratio_{method.name}"), FormulaValues(nan, ratio, reason, "H_eff")
    if method.formula == "robust" and not outlook.design.schedule.has_several_arms:
        power, reason = float(limit.power_robust), reason or why_no_design_effect(outlook.trial)
        yield (outcome, f"power_{method.name}"), FormulaValues(nan, power, reason, "power_robust")


def _bias_values(scenario: Scenario) -> dict[str, FormulaValues]:
    estimates, limits = scenario.estimates, bias_limits(scenario.to_trial())
    values = {
        "B": FormulaValues(float(estimates.B), float(limits.B)),
        "P": FormulaValues(float(estimates.P), float(limits.P)),
        "k": FormulaValues(float(1 + estimates.P * (estimates.B - 1)), float(limits.k)),
        "conversion": FormulaValues(
            float(conversion_probability(estimates.B, estimates.rho)), float(limits.conversion)
        ),
    }
    if estimates.type_hazard_ratio or estimates.B_control != 1:  # the estimate of B is then off
        values["B_true"] = FormulaValues(float(estimates.B), float(limits.B_true))
    if estimates.P == 0:
        undefined = FormulaValues(reason=Declined.NO_CATEGORY_2)
        values |= dict.fromkeys(values.keys() - {"P", "k"}, undefined)
    return values
