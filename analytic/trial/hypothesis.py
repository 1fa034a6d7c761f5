"""What a rejection is. Everywhere, a statistic below 0 is a ratio below the null."""

from dataclasses import dataclass
from math import inf, log
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import nctdtr, ndtr, ndtri, stdtrit

from .schedules import Floats

DOWN, UP = -1, 1  # the sides of the null
EventKind = Literal["bad", "good"]
_ROUNDING = 1e-9  # a permutation test's p can equal alpha exactly, and then rejects


class Rejections(NamedTuple):
    """Which trials find benefit and which harm, or the chances that one does."""

    benefit: NDArray[Any]
    harm: NDArray[Any]

    @property
    def either(self) -> NDArray[Any]:
        return np.asarray(self.benefit + self.harm)

    def planned(self, hypothesis: "Hypothesis") -> NDArray[Any]:
        return self.benefit if hypothesis.seeks_benefit else self.harm


@dataclass(frozen=True, slots=True)
class Hypothesis:
    """A test at `alpha` of the ratio 1, or of a `margin` on either side of it.

    `direction` is the planned one. With one side, all of alpha is spent there. With a margin,
    only a ratio on its better side rejects, so a two-sided 0.05 means a one-sided 0.025.
    `event` is None if the trial does not say whether it is bad or good.
    """

    alpha: float = 0.05
    sides: int = 2
    margin: float | None = None
    direction: int = DOWN
    event: EventKind | None = None

    @classmethod
    def of_plan(
        cls, ratio: float, alpha: float, sides: int, margin: float | None, event: EventKind | None
    ) -> Self:
        """The planned direction is that of the hypothesised `ratio`, or else benefit."""
        direction = UP if ratio > 1 else DOWN
        if margin or ratio == 1:
            direction = cls(event=event).benefit
        return cls(alpha, sides, margin, direction, event)

    @property
    def benefit(self) -> int:
        """The side of the null that the key `benefit` stands for."""
        return UP if self.event == "good" else DOWN

    @property
    def seeks_benefit(self) -> bool:
        return self.direction == self.benefit

    @property
    def is_neutral(self) -> bool:
        """Whether no side may be called benefit or harm: a rise is planned, with no reason."""
        return self.event is None and self.direction == UP

    @property
    def is_non_inferiority(self) -> bool:
        """A margin on the side of benefit asks for superiority by that much."""
        return self.benefit * log(self.null_ratio) < 0

    @property
    def null_ratio(self) -> float:
        return self.margin or 1.0

    @property
    def tail(self) -> float:
        """How often a valid test rejects the null in the planned direction."""
        return self.alpha / self.sides

    @property
    def directions(self) -> tuple[int, ...]:
        """Those in which the test can reject."""
        return self._both if self.sides == 2 and not self.margin else (self.direction,)

    @property
    def level(self) -> float:
        """How often a valid test rejects the null in all."""
        return self.tail * len(self.directions)

    def critical(self, freedom: float = inf) -> float:
        return -float(ndtri(self.tail) if freedom == inf else stdtrit(freedom, self.tail))

    def distance(self, ratio: ArrayLike) -> Floats:
        """From the null to this ratio, on the log scale."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(ratio) - log(self.null_ratio))

    def rejections(self, deviates: ArrayLike, critical: ArrayLike | None = None) -> Rejections:
        """Judge `normal_deviate`s, against a look's own boundary if given. NaN never rejects."""
        bound = np.subtract(self.critical() if critical is None else critical, _ROUNDING)
        z = np.asarray(deviates)
        return Rejections(*((d * z >= bound) & (d in self.directions) for d in self._both))

    def chances(self, mean: Floats, *, spread: ArrayLike = 1.0, freedom: float = inf) -> Rejections:
        """For a normal statistic with this `mean`, which the test takes to be `spread` times
        narrower than it is. With finite `freedom`, for a noncentral t.
        """
        bound = np.divide(self.critical(freedom), spread)

        def beyond(direction: int) -> Floats:
            signal = direction * mean
            chance = ndtr(signal - bound)
            if freedom < inf:  # far out, SciPy's t gives NaN, and the normal is as good
                by_t = nctdtr(freedom, -signal, -bound)
                chance = np.where(np.isnan(by_t), chance, by_t)
            return np.asarray(chance * (direction in self.directions))

        return Rejections(*map(beyond, self._both))

    @property
    def _both(self) -> tuple[int, int]:
        return self.benefit, -self.benefit


def normal_deviate(p: ArrayLike, sign: ArrayLike) -> Floats:
    """The z of a two-sided p, so that a t or permutation test meets a normal boundary fairly."""
    return np.asarray(np.copysign(ndtri(np.maximum(p, 1e-300) / 2), sign))
