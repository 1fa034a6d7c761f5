"""What a trial in periods adds to the final analysis."""

from dataclasses import replace

from ...answers.words.periods import by_period_table, with_periods
from ...output.result import Result
from ...output.spans import unit_of_rates
from .effects import AnalysisPlan, OutcomeEffect


def with_its_periods(result: Result, plan: AnalysisPlan, effect: OutcomeEffect) -> Result:
    """Of the leading outcome. With no verdict, there is no effect by time either."""
    data = effect.data
    if data.periods is None:
        return result
    unit, numbers = unit_of_rates(data.time.max()), range(1, data.periods.arms.shape[1] + 1)
    at_risk = f"{unit.name.title()}s at risk"
    counts = by_period_table(data, data.periods.of_row, numbers, at_risk, unit.months)
    if effect.conclusion == "withheld":
        data = replace(data, periods=None, in_full=None)
    fits = {method: effect.fits[method.name] for method in plan.methods}
    return with_periods(result, plan.analysis, data, fits, counts)
