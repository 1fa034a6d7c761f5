"""The kinds of value that scenario keys take."""

from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    WrapValidator,
)

from ....analytic.trial import Time
from ..times import FORMS, as_typed, read_time

LONGEST = 1200  # months
_LARGEST_COUNT = 10**12
_SHORTEST = 1e-300
_LONGEST_LABEL = 60


def how_many(given: int | list[int] | str | None) -> int:
    """The clusters that are given by their number, by their sizes, or as "none"."""
    return len(given) if isinstance(given, list) else given if isinstance(given, int) else 0


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _not_a_percentage(value: object) -> object:
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(
            f"must be a proportion, from 0 to 1. For {value:g}%, write {value / 100:g}"
        )
    return value


def _count_or_list(value: object) -> int | list[int]:
    numbers = [_whole(item) for item in (value if isinstance(value, list) else [value])]
    counts = [n for n in numbers if type(n) is int and 0 < n <= _LARGEST_COUNT]
    if not counts or len(counts) < len(numbers):
        raise ValueError("must be a whole number above 0, or a list of such numbers")
    return counts if isinstance(value, list) else counts[0]


def _inflation(value: object) -> float | str:
    if value == "model":
        return "model"
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0.001 <= value <= 1000):
        raise ValueError('must be a number from 0.001 to 1000, or "model"')
    return float(value)


def _time(value: object) -> float:
    months = read_time(value) if isinstance(value, str) else value
    if isinstance(months, bool) or not isinstance(months, int | float):
        raise ValueError(f"must be {FORMS}")
    if not 0 <= months <= LONGEST:
        raise ValueError(f"must be from 0 to {LONGEST} months")
    return months if isinstance(months, Time) else float(months)


def _or_a_time(value: object, as_number: Callable[[object], float]) -> float:
    return _time(value) if isinstance(value, str | Time) else as_number(value)


def _above_zero(months: float) -> float:
    if months < _SHORTEST:
        raise ValueError("must be above 0")
    return months


def _from_zero_upwards(months: list[float]) -> list[float]:
    if not months or months[0] != 0 or any(a >= b for a, b in pairwise(months)):
        raise ValueError("must start at 0 and rise, as in [0, 6, 12]")
    return months


def _low_then_high(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise ValueError("must be a 95% interval, written [low, high]")
    return bounds


def _one_line(label: str) -> str:
    if not (label.strip() and label.isprintable() and len(label) <= _LONGEST_LABEL):
        raise ValueError(f"must be one line of 1 to {_LONGEST_LABEL} characters")
    return label.strip()


Label = Annotated[str, AfterValidator(_one_line)]
Count = Annotated[int, Field(ge=0, le=_LARGEST_COUNT), BeforeValidator(_whole)]
PositiveCount = Annotated[int, Field(gt=0, le=_LARGEST_COUNT), BeforeValidator(_whole)]
Sides = Annotated[int, Field(ge=1, le=2), BeforeValidator(_whole)]
Category = Annotated[int, Field(ge=1, le=3), BeforeValidator(_whole)]
CountOrList = Annotated[int | list[int], PlainValidator(_count_or_list)]
CountListOrNone = Annotated[
    int | list[int] | Literal["none"],
    PlainValidator(lambda given: given if given == "none" else _count_or_list(given)),
]
Proportion = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_percentage)]
BelowOne = Annotated[float, Field(ge=0, lt=1), BeforeValidator(_not_a_percentage)]
AboveZero = Annotated[float, Field(gt=0, le=1), BeforeValidator(_not_a_percentage)]
Inside = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_not_a_percentage)]
NonNegative = Annotated[float, Field(ge=0, le=1e6)]
Ratio = Annotated[float, Field(ge=0.001, le=1000)]
Inflation = Annotated[float | str, PlainValidator(_inflation)]
Variance = Annotated[float, Field(ge=0, le=5)]
Month = Annotated[float, PlainValidator(_time), PlainSerializer(as_typed)]
Span = Annotated[Month, AfterValidator(_above_zero)]
Months = Annotated[list[Month], AfterValidator(_from_zero_upwards)]
Bounds = Annotated[list[NonNegative], AfterValidator(_low_then_high)]
_NumberOrTime = Annotated[NonNegative, WrapValidator(_or_a_time), PlainSerializer(as_typed)]
EventBounds = Annotated[list[_NumberOrTime], AfterValidator(_low_then_high)]
