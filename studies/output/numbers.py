"""Numbers as people read them. `digits` counts decimal places; a missing value is a dash."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

DASH = "–"


def number(value: float | None, digits: int) -> str:
    """1234.56 to one digit is 1,234.6."""
    if value is None or pd.isna(value):
        return DASH
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= 1e15:  # beyond this, a float's last digits mean nothing
        return f"{value:.3g}"
    return f"{float(value):z,.{digits}f}"


def count_of(count: float, noun: str, plural: str = "", *, digits: int = 0) -> str:
    """1 event, or 1,200 events. A verb can agree too: "trial was", "trials were"."""
    shown = round(float(count), digits)
    return f"{shown:,.15g} {noun if shown == 1 else plural or f'{noun}s'}"


def percent(value: float | None, digits: int = 1) -> str:
    """0.7834 is 78.3%."""
    return DASH if value is None or pd.isna(value) else f"{number(100 * value, digits)}%"


def p_value(value: float) -> str:
    return "<0.0001" if value < 1e-4 else number(value, 4)


def p_in_words(value: float) -> str:
    """p = 0.0213, or p < 0.0001."""
    return "p < 0.0001" if value < 1e-4 else f"p = {p_value(value)}"


def with_mcse(value: float | None, mcse: float | None, digits: int) -> str:
    """For a table: 0.856 (0.004). A figure that is not simulated has no brackets."""
    return _beside(number(value, digits), _error(mcse, digits), "")


def number_in_words(value: float | None, mcse: float | None, digits: int) -> str:
    """For a sentence: 0.856 (MCSE 0.004)."""
    return _beside(number(value, digits), _error(mcse, digits), "MCSE ")


def rate(value: float | None, mcse: float | None = None, name: str = "") -> str:
    """For a table: 86.4% (0.3), with the MCSE in points."""
    if mcse == 0 and value in (0, 1):  # an MCSE of 0 would pass for certainty
        return f"{percent(value, 0)} ({'all' if value else 'none'}{' simulated' if name else ''})"
    return _beside(percent(value), _error(mcse and 100 * mcse, 1), name)


def rate_in_words(value: float | None, mcse: float | None = None) -> str:
    """For a sentence: 86.4% (MCSE 0.3)."""
    return rate(value, mcse, "MCSE ")


def _beside(figure: str, error: str, name: str) -> str:
    return figure if DASH in (figure, error) else f"{figure} ({name}{error})"


def _error(mcse: float | None, digits: int) -> str:
    """Rounding must not make an estimate look exact, so a tiny error shows as <0.001."""
    error = number(mcse, digits)
    if error != number(0, digits):
        return error
    return f"<{number(10.0**-digits, digits)}" if mcse else "0"


def interval(low: float | None, high: float | None, form: int | Callable[[float], str]) -> str:
    """0.978 to 1.304, or one figure if both read the same. `form` is digits, or a formatter.

    The word, unlike a dash, cannot be taken for a minus sign.
    """
    return " to ".join(dict.fromkeys(_formed(end, form) for end in (low, high)))


def with_interval(
    value: float, low: float, high: float, form: int | Callable[[float], str], name: str = ""
) -> str:
    """1.141 (0.978 to 1.304), with no brackets if the interval is a point or is undefined."""
    ends = {_formed(low, form), _formed(high, form)}
    known = len(ends) == 2 and DASH not in ends
    return _beside(_formed(value, form), interval(low, high, form) if known else DASH, name)


def _formed(value: float | None, form: int | Callable[[float], str]) -> str:
    if isinstance(form, int):
        return number(value, form)
    return DASH if value is None else form(value)


def default_format(value: object) -> str:
    """A cell that its study has not formatted. Floats get four significant digits, or more."""
    if value is None or value is pd.NA or value is pd.NaT:
        return DASH
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return _significant(float(value))
    return value if isinstance(value, str) else str(value)  # a `Phrase` keeps its parts


def _significant(value: float) -> str:
    if not math.isfinite(value) or value.is_integer():
        return number(value, 0)
    if abs(value) < 1e-4:
        return f"{value:.2e}"
    return number(value, max(3 - math.floor(math.log10(abs(value))), 1))
