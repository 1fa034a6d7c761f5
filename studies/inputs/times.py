"""Times as people type them: a number of months, or a number with its unit."""

import re

from ...analytic.trial import UNITS, Time

FORMS = 'months, with no quotes, or a time with its unit, as in "28 days" or "5 years"'

_TIME = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)[\s-]*([a-z]+)\.?")
_SHORT = {"hour": "h hr", "day": "d", "week": "w wk", "month": "mo mth", "year": "y yr"}
_UNIT_OF = {
    word + plural: unit
    for unit in UNITS
    for word in (unit.name, *_SHORT[unit.name].split())
    for plural in ("", "s")
}


def read_time(text: str) -> Time | None:
    """None unless the text is a number and a unit."""
    found = _TIME.fullmatch(text.strip().lower())
    return Time(float(found[1]), _UNIT_OF[found[2]]) if found and found[2] in _UNIT_OF else None


def as_typed(months: float) -> float | str:
    """As a file would give it."""
    return months.text if isinstance(months, Time) else months


def quoted(months: float) -> str:
    """For a message about the key that holds it."""
    return months.text if isinstance(months, Time) else f"{months:g}"
