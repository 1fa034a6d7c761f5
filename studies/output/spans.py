"""Spans of time, which are held in months, in a unit that suits them."""

from math import inf, isclose

from ...analytic.trial import DAY, MONTH, WEEK, YEAR, Time, TimeUnit
from .numbers import count_of


def unit_for(months: float) -> TimeUnit:
    """For an axis, or for the times of a trial whose follow-up is this long."""
    if isinstance(months, Time):
        return months.unit
    return DAY if months < 2 else WEEK if months < 6 else MONTH if months < 72 else YEAR


def span(months: float, unit: TimeUnit | None = None) -> str:
    """28 days, 1 month or 8 years. With no `unit`, a typed or round figure stays as it is."""
    if isinstance(months, Time) and unit in (None, months.unit):
        return months.text
    unit = unit or _roundest_unit(months)
    return count_of(months / unit.months, unit.name, digits=2 if unit == MONTH else 1)


def _roundest_unit(months: float) -> TimeUnit:
    suited = unit_for(months)
    if suited in (MONTH, YEAR):
        return suited if _is_round(months / suited.months) else MONTH
    return next((u for u in (MONTH, suited, DAY) if _is_round(months / u.months)), suited)


def _is_round(units: float) -> bool:
    return isclose(2 * units, round(2 * units), rel_tol=1e-4)


def calendar_unit(duration: float) -> TimeUnit:
    """For times since a trial's first entry: that in which its duration was typed, if it suits."""
    return MONTH if duration >= 6 and not isinstance(duration, Time) else unit_for(duration)


def moment(months: float, duration: float | None = None) -> str:
    """Month 12 or day 28: as it was typed, or else in the unit of a trial of this `duration`."""
    unit = months.unit if isinstance(months, Time) else calendar_unit(duration or inf)
    count = months / unit.months
    return f"{unit.name} {count:.3g}" if count < 100 else f"{unit.name} {count:,.0f}"


def axis_label(unit: TimeUnit, since: str) -> str:
    return f"{unit.name.title()}s since {since}"


def unit_of_rates(follow_up: float) -> TimeUnit:
    """Person-years, unless follow-up is a matter of days or weeks."""
    return YEAR if (unit := unit_for(follow_up)) == MONTH else unit
