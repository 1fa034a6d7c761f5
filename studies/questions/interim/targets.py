"""When each outcome will have its target events, from both arms together."""

from dataclasses import replace
from datetime import date, timedelta
from math import isnan, nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ....analytic.forecast import Forecast, PowerFormula
from ....analytic.snapshot.accrual import Accrual, Heterogeneity, predict_accrual
from ....analytic.snapshot.bootstrap import Draws
from ....analytic.snapshot.estimator import SnapshotFit
from ....analytic.snapshot.tables import PooledTables
from ...answers.rules.looks_taken import plan_of
from ...answers.rules.preference import ENOUGH_POWER
from ...inputs.snapshot.looks import LooksMap, OutcomeLooks
from ...inputs.snapshot.map_file import DAYS_A_MONTH
from .pace import LONGEST_EXTENSION, Pace

DATE_LEVEL = 0.9
_ENDS = {"": 0.5, "_low": (1 - DATE_LEVEL) / 2, "_high": (1 + DATE_LEVEL) / 2}
_SHARES_SEARCHED = 1e-3, 20.0


class Target(NamedTuple):
    """`events` are the plan's, or else those that give enough power. NaN if no number does."""

    events: float
    plan: OutcomeLooks | None
    accrual: Accrual

    @property
    def planned(self) -> bool:
        return bool(self.plan and self.plan.unit == "events")


def heterogeneity(fit: SnapshotFit, draws: Draws) -> Heterogeneity:
    """A category's own frailty is taken as the whole outcome's, which it is for most events."""
    return Heterogeneity(float(fit.variances.total), float(np.std(draws.variances.total)))


def targets_of(
    tables: PooledTables, looks: LooksMap, pace: Pace, differences: Heterogeneity
) -> dict[str, Target]:
    targets, horizon = {}, pace.close + LONGEST_EXTENSION * tables.design.unit.months
    test = pace.planned.test
    tested = pace.projection.under(pace.design).tested
    for name, forecast in pace.forecasts(pace.design).items():
        plan = plan_of(tables, looks, name)
        needed = float(np.ceil(_share_needed(tested[name], test.formula) * forecast.events))
        events = plan.final if plan and plan.unit == "events" else needed
        outcome = tables.outcomes[name]
        accrual = predict_accrual(tables, outcome, pace.recruitment, differences, horizon)
        targets[name] = Target(events, plan, accrual)
    return targets


def target_rows(tables: PooledTables, pace: Pace, targets: dict[str, Target]) -> pd.DataFrame:
    """Months count from the first entry. A target that is already met has no date."""
    rows = []
    for name, (events, _, accrual) in targets.items():
        ahead = accrual.confirmed < events
        months = {end: accrual.month_of(events, p) if ahead else nan for end, p in _ENDS.items()}
        chance = float(np.interp(pace.close, accrual.months, accrual.chances(events)))
        rows.append(
            {
                "definition": name,
                "confirmed": accrual.confirmed,
                "pending": accrual.pending,
                "target": events,
                "basis": "plan" if targets[name].planned else "power",
                "at_close": round(accrual.expected_by(pace.close)),
                "chance_by_close": round(chance, 3),
                **{f"month{end}": round(month, 2) for end, month in months.items()},
                **{f"date{end}": _iso(date_of(tables, month)) for end, month in months.items()},
            }
        )
    return pd.DataFrame(rows)


def date_of(tables: PooledTables, month: float) -> date | None:
    if tables.lock_date is None or isnan(month):
        return None
    days = round((month - tables.month) * DAYS_A_MONTH)
    return tables.lock_date + timedelta(min(days, (date.max - tables.lock_date).days))


def _iso(day: date | None) -> str | None:
    return day.isoformat() if day else None


def _share_needed(forecast: Forecast, formula: PowerFormula | None) -> float:
    """Of the forecast's events. The design effect grows with them, in the same clusters."""
    forecast = forecast.for_test(formula)

    def surplus(share: float) -> float:
        scaled = replace(forecast, information=forecast.information * share)
        scaled = scaled.inflated(
            lambda effect: np.maximum(1 + (effect - 1) * share, np.minimum(effect, 1))
        )
        found = scaled.rejections(formula).planned(forecast.hypothesis)
        return float(np.mean(found)) - ENOUGH_POWER

    least, most = _SHARES_SEARCHED
    if not surplus(least) < 0 < surplus(most):
        return nan
    return float(brentq(surplus, least, most))
