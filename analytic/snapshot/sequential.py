"""A real trial's boundaries at the information that it has reached, and its conditional power."""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..spending import LEAST_GAIN, Spending, boundaries, stagewise_chance, stopping_chances
from ..trial import Floats, Hypothesis

_FAR = 50  # beyond any boundary


class CourseOfLooks(NamedTuple):
    """Every look's share of the planned information, and its boundary. This look is `now`."""

    fractions: Floats
    critical: Floats
    now: int

    @property
    def is_final(self) -> bool:
        return self.now == self.fractions.size - 1


def course_of_looks(
    hypothesis: Hypothesis,
    spending: Spending,
    reached: Sequence[float],
    planned: Sequence[float] = (),
    *,
    final: bool = False,
) -> CourseOfLooks:
    """`reached` holds the fractions of the earlier looks and of this one, which must rise.

    The `planned` interim looks that they have not used up or passed are still to come. A look
    that is `final`, or has all the planned information, spends whatever alpha is left.
    """
    fractions = list(reached)
    if not final and fractions[-1] < 1 - LEAST_GAIN:
        later = (t for t in planned[len(reached) :] if fractions[-1] + LEAST_GAIN < t)
        fractions += [*(t for t in later if t < 1 - LEAST_GAIN), 1.0]
    one_sided = len(hypothesis.directions) == 1
    critical = boundaries(spending, fractions, 2 * hypothesis.tail, one_sided=one_sided)
    return CourseOfLooks(np.array(fractions), critical, len(reached) - 1)


def conditional_power(
    hypothesis: Hypothesis, course: CourseOfLooks, z: float, information: Floats, effect: float
) -> float:
    """The chance of crossing a later boundary in the planned direction (Lan and Wittes 1988).

    `information` is that of this look and of each later one. `effect` is the log ratio's distance
    from the null in the data still to come; the trend so far is z/√information[0].
    """
    score, gained = z * sqrt(information[0]), information[1:] - information[0]
    # What the score gains is a Brownian motion of its own, so each look is restated on its scale.
    mean = (score + effect * gained) / np.sqrt(gained)
    critical = course.critical[course.now + 1 :] * np.sqrt(information[1:] / gained)
    one_sided, toward = len(hypothesis.directions) == 1, -hypothesis.direction * mean
    stops = stopping_chances(gained, toward, critical, critical + inf, one_sided=one_sided)
    return float(np.clip(stops.benefit.sum(), 0, 1))


class Stagewise(NamedTuple):
    """`p` is two-sided. The rest are means of this look's z: the median unbiased, and limits."""

    p: float
    mean: float
    low: float
    high: float


def stagewise(hypothesis: Hypothesis, course: CourseOfLooks, z: float) -> Stagewise:
    """For a trial that ends at this look (Tsiatis, Rosner and Mehta 1984).

    p is at most alpha, and the limits leave out 0, just when z crosses the look's boundary.
    """
    information, earlier = course.fractions[: course.now + 1], course.critical[: course.now]
    one_sided, turn = len(hypothesis.directions) == 1, -hypothesis.direction

    def chance(mean: float, side: int = turn) -> float:
        return stagewise_chance(information, earlier, side * z, side * mean, one_sided=one_sided)

    def mean_at(level: float) -> float:
        reach = abs(z) + _FAR / sqrt(information[0] / information[-1])
        return float(brentq(lambda mean: chance(mean) - level, -reach, reach, xtol=1e-7))

    planned = chance(0)
    other = 1 - planned if one_sided else chance(0, -turn)
    limits = sorted(map(mean_at, (hypothesis.tail, 1 - hypothesis.tail)))
    return Stagewise(min(2 * planned, 2 * other, 1), mean_at(0.5), *limits)


def information_share(events_share: Floats | float, design_effect: float) -> Floats:
    """The share of a trial's information that a share of its events holds.

    The design effect, given for all the events, grows from 1 in step with them.
    """
    return np.asarray(events_share * design_effect / (1 + (design_effect - 1) * events_share))
