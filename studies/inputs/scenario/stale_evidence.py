"""Dropping the evidence that an override leaves describing some other trial.

Counts outlive a change of design: they still say how well a risk is known. The snapshot's month
ties them to this trial's follow-up, so it does not.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..times import read_time
from .evidence import COUNTS
from .evidence_checks import table_in, value_at
from .incidence import TABLES

Path = tuple[str, ...]

_PEOPLE = ("participants.control", "participants.intervention", "clusters.size")
_FOLLOW_UP = (*_PEOPLE, "trial.enrollment", "enrollment")
_GOES_STALE = {
    "month": _FOLLOW_UP,
    **{key: [f"{table}.{risk}" for table in TABLES] for key, (risk, _) in COUNTS.items()},
    "variance_inflation.protocol": ["variance_inflation.protocol", "clusters"],
    "variance_inflation.revised": ["variance_inflation.revised", "clusters"],
    "frailty_variance": [f"clusters.{key}" for key in ("frailty", "frailty_variance", "icc", "k")],
    "icc": ["clusters.icc"],
    "hazard_ratio": ["trial.hazard_ratio"],
    "event": [f"{table}.event" for table in TABLES],
}


def stale_evidence(
    settings: Mapping[str, Any], given: Sequence[str], changed: Sequence[str]
) -> Iterator[Path]:
    """Yield each key that `changed` leaves stale. What is `given` anew is not stale."""
    lost_month = False
    for path, causes in _candidates(settings):
        if value_at(settings, *path) is None or any(
            path[: len(key)] == key for key in _paths(given)
        ):
            continue
        if lost_month and value_at(settings, *path) == 0 and path[0] == "evidence":
            causes += _paths(_FOLLOW_UP) + _paths(["trial.duration"])  # a 0 needs its month
        if any(_touches(key, cause) for key in _paths(changed) for cause in causes):
            lost_month |= path == ("evidence", "month")
            yield path


def _candidates(settings: Mapping[str, Any]) -> Iterator[tuple[Path, list[Path]]]:
    for key, causes in _GOES_STALE.items():
        path = ("evidence", *key.split("."))
        limits = ["trial.duration"] if key == "month" else []
        if key in COUNTS:
            limits = [f"participants.{arm}" for arm in COUNTS[key][1]]
        yield path, _paths([*causes, *(limits if _exceeds(settings, path, limits) else [])])
    kinds = [("types", name) for name in table_in(settings, "types")]
    counts = [(*kind, key) for kind in kinds for key in ("reported", "category")]
    yield ("evidence", "B"), [("bias", "B"), ("bias", "noticed"), *counts]
    for kind in kinds:
        yield (*kind, "adjudicated"), [(*kind, k) for k in ("confirmed", "reported", "category")]


def _exceeds(settings: Mapping[str, Any], path: Path, limits: Sequence[str]) -> bool:
    value, *parts = numbers = [_in_months(value_at(settings, *k)) for k in (path, *_paths(limits))]
    return all(isinstance(number, int | float) for number in numbers) and value > sum(parts)


def _in_months(value: Any) -> Any:
    return read_time(value) if isinstance(value, str) else value


def _touches(key: Path, cause: Path) -> bool:
    """Whether one holds the other: changing a table changes its keys, and the reverse."""
    return all(a == b for a, b in zip(key, cause, strict=False))


def _paths(keys: Sequence[str]) -> list[Path]:
    return [tuple(key.split(".")) for key in keys]
