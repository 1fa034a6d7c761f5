"""The table that sets the three answers side by side."""

from collections.abc import Iterator, Sequence
from math import isnan

import pandas as pd

from ....analytic.forecast import Declined
from ....simulator.fits.catalogue import Method
from ....simulator.monte_carlo import Measured, mean
from ....simulator.performance import Fits, measured_bias
from ..rules.agreement import agrees
from ..rules.plan import reference_fit
from .formulas import LABELS, FormulaValues, Key, formula_values
from .names import fitted_names, row_of
from .outlook import Outlook

_NOT_FITTED = "the analysis was not run"
_EVENTS = "events_control", "events_intervention"
_SHORT_NAMES = {"cox_robust": "power_robust", "frailty_lognormal": "power_frailty"}


def power_quantity(method: Method) -> str:
    return _SHORT_NAMES.get(method.name, f"power_{method.name}")


def comparison_table(
    outlook: Outlook, replicates: pd.DataFrame | None, analyses: Sequence[Method]
) -> pd.DataFrame:
    """One row a comparison and quantity. Where `agrees` is null, `reason` says why.

    `n` replicates are behind each simulated figure, and `failed` of its fits gave no answer.
    """
    simulated = {} if replicates is None else _simulated(outlook, replicates, analyses)
    rows = _rows(outlook, formula_values(outlook, analyses), simulated)
    return pd.DataFrame(rows).astype({"agrees": "boolean"})


def _simulated(
    outlook: Outlook, replicates: pd.DataFrame, analyses: Sequence[Method]
) -> dict[Key, tuple[Measured, int]]:
    """Each quantity's estimate, and how many of the fits behind it failed."""
    design = outlook.design
    of_trial = measured_bias(replicates) if design.has_paper_pair else {}
    if "duration" in replicates:
        of_trial["duration"] = mean(replicates["duration"])
    values = {(design.main_outcome, quantity): (value, 0) for quantity, value in of_trial.items()}
    rates = {method: outlook.rates_in(replicates, method) for method in analyses}
    for outcome in fitted_names(design):
        for quantity in _EVENTS:
            values[outcome, quantity] = mean(replicates[f"{outcome}_{quantity}"]), 0
        cox = Fits(replicates, outcome, reference_fit(design))
        failed = sum(cox.failures.values())
        values[outcome, "H_eff"] = cox.estimate, failed
        effect = cox.design_effect
        if not design.schedule.is_parallel:
            effect = cox.variance_over(1 / float(outlook.limit(outcome).information))
        values[outcome, "design_effect"] = effect, failed
        for fits in (Fits(replicates, outcome, m) for m in analyses if outcome in rates[m]):
            failed, quantity = sum(fits.failures.values()), power_quantity(fits.method)
            values[outcome, quantity] = rates[fits.method][outcome].power, failed
            if quantity == "power_frailty":
                values[outcome, "H_conditional"] = fits.estimate, failed
            if fits.method.of_rates:
                values[outcome, f"ratio_{fits.method.name}"] = fits.estimate, failed
    return values


def _rows(
    outlook: Outlook, expected: dict[Key, FormulaValues], simulated: dict[Key, tuple[Measured, int]]
) -> Iterator[dict[str, object]]:
    for outcome in fitted_names(outlook.design):
        events = sum(expected[outcome, quantity].large_sample for quantity in _EVENTS)
        listed = [q for q in LABELS if (outcome, q) in expected or q == "power_frailty"]
        listed += [q for (d, q), value in expected.items() if d == outcome and value.like]
        further = [q for d, q in simulated if d == outcome and q.startswith(("power", "H_"))]
        for quantity in dict.fromkeys(listed + further):
            value = expected.get((outcome, quantity), FormulaValues(reason=Declined.NO_FORMULA))
            measured, failed = simulated.get((outcome, quantity), (Measured(), 0))
            rule = value.like or quantity
            reason: str | None = value.reason.value if value.reason else None
            if value.reason in (None, Declined.NO_FORMULA) and (outcome, quantity) not in simulated:
                reason = _NOT_FITTED
            elif reason is None and isnan(value.large_sample):
                reason = "it is undefined for this scenario"
            reason = reason or outlook.why_not_judged(outcome, rule, events, measured)
            yield {
                **row_of(outlook.design, outcome),
                "quantity": quantity,
                "paper": value.paper,
                "large_sample": value.large_sample,
                "simulated": measured.value,
                "mcse": measured.mcse,
                "agrees": None if reason else agrees(rule, value.large_sample, measured),
                "n": measured.n,
                "failed": failed,
                "reason": reason,
            }
