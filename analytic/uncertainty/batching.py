"""Taking some of the draws that an `Estimates` holds."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..estimates import Estimates
from ..trial import Floats

_BY_TYPE = ("share", "share_revised", "confirmed")
_FACTORS = ("hazard", "death", "effect")


def drawn_fields(estimates: Estimates) -> dict[str, Floats]:
    """The fields that have an axis of draws."""
    values = {field.name: getattr(estimates, field.name) for field in fields(estimates)}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, np.ndarray) and value.ndim > (name in _BY_TYPE)
    }


def count_draws(estimates: Estimates) -> int:
    """1 if every input is known."""
    return max(map(len, drawn_fields(estimates).values()), default=1)


def take(estimates: Estimates, which: Any) -> Estimates:
    """`which` is an index, a slice or an array of indices."""
    chosen: dict[str, Any] = {name: value[which] for name, value in drawn_fields(estimates).items()}
    factors = {name: getattr(estimates.calibration, name) for name in _FACTORS}
    if drawn := {name: value[which] for name, value in factors.items() if np.ndim(value)}:
        chosen["calibration"] = replace(estimates.calibration, **drawn)
    return replace(estimates, **chosen)
