"""The parts of a trial that change with time. Times are in months."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class TimeUnit(NamedTuple):
    name: str
    months: float


DAY, WEEK = TimeUnit("day", 1 / 30.4375), TimeUnit("week", 7 / 30.4375)
MONTH, YEAR = TimeUnit("month", 1.0), TimeUnit("year", 12.0)
UNITS = TimeUnit("hour", DAY.months / 24), DAY, WEEK, MONTH, YEAR


class Time(float):
    """A number of months that remembers how it was quoted. Arithmetic gives plain floats."""

    count: float
    unit: TimeUnit

    def __new__(cls, count: float, unit: TimeUnit = MONTH) -> Self:
        # Rounded, so that 4 weeks are exactly 28 days.
        time = super().__new__(cls, f"{count * unit.months:.13g}")
        time.count, time.unit = count, unit
        return time

    def __getnewargs__(self) -> tuple[float, TimeUnit]:  # type: ignore[override]
        return self.count, self.unit

    @property
    def text(self) -> str:
        return f"{self.count:.15g} {self.unit.name}{'' if self.count == 1 else 's'}"


@dataclass(frozen=True)
class Steps:
    """A step function: `values[i]` holds from `months[i]` on. The first month is 0."""

    months: tuple[float, ...] = (0.0,)
    values: tuple[float, ...] = (1.0,)

    @cached_property
    def is_constant(self) -> bool:
        return min(self.values) == max(self.values)

    @cached_property
    def is_one(self) -> bool:
        return self.is_constant and self.values[0] == 1

    def at(self, month: ArrayLike) -> Floats:
        step = np.searchsorted(self.months, month, side="right") - 1
        return np.asarray(np.asarray(self.values, float)[step])

    def integral(self, month: ArrayLike) -> Floats:
        step = np.searchsorted(self.months, month, side="right") - 1
        since = np.asarray(month) - np.asarray(self.months)[step]
        return np.asarray(self._areas()[step] + since * np.asarray(self.values)[step])

    def inverse_integral(self, area: ArrayLike) -> Floats:
        """The month by which `area` has built up, which must be less than the whole."""
        areas = self._areas()
        step = np.searchsorted(areas, area, side="right") - 1  # passes over steps of height 0
        since = (np.asarray(area) - areas[step]) / np.asarray(self.values)[step]
        return np.asarray(np.asarray(self.months)[step] + since)

    def _areas(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(np.diff(self.months) * self.values[:-1])))


@dataclass(frozen=True)
class Baseline:
    """How event rates change with time since entry: Weibull, or in steps, but not both.

    Rates are constant on a clock that is right at the month `anchor`, so the shape leaves the
    cumulative hazard by then as it is.
    """

    weibull_shape: float = 1.0
    steps: Steps = field(default_factory=Steps)
    anchor: float = 12.0

    @cached_property
    def is_constant(self) -> bool:
        return self.weibull_shape == 1 and self.steps.is_constant

    def clock(self, month: Floats) -> Floats:
        if self.is_constant:
            return month
        if self.weibull_shape != 1:
            return self.anchor * (month / self.anchor) ** self.weibull_shape
        return self.steps.integral(month) * (self.anchor / self.steps.integral(self.anchor))

    def month(self, clock: Floats) -> Floats:
        if self.is_constant:
            return clock
        if self.weibull_shape != 1:
            return self.anchor * (clock / self.anchor) ** (1 / self.weibull_shape)
        return self.steps.inverse_integral(clock * (self.steps.integral(self.anchor) / self.anchor))


@dataclass(frozen=True)
class Enrollment:
    """People enter over `period` months, at the relative `rates`, once their cluster is open."""

    period: float
    rates: Steps = field(default_factory=Steps)

    def mean_entry(self, opens: Floats) -> Floats:
        """The mean month of entry, in clusters that open at these months."""
        if self.period == 0:
            return np.zeros_like(opens)
        squared = Steps(tuple(month**2 for month in self.rates.months), self.rates.values)
        moment = (squared.integral(self.period**2) - squared.integral(opens**2)) / 2
        return moment / (self.rates.integral(self.period) - self.rates.integral(opens))

    def share_entered(self, month: ArrayLike, opens: ArrayLike) -> Floats:
        """The share of a cluster's people who have entered by `month`."""
        if self.period == 0:
            return np.ones(np.broadcast(month, opens).shape)
        missed = self.rates.integral(opens)
        entered = self.rates.integral(np.clip(month, 0, self.period)) - missed
        return np.maximum(entered, 0) / (self.rates.integral(self.period) - missed)
