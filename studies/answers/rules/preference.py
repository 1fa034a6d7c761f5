"""Which outcome to prefer: the most powerful of those that the bias leaves sound.

Every figure may be an array, with a value for each draw of the inputs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analytic.models import ForecastPairs
from ....analytic.trial import Floats, Hypothesis, Trial
from .deciding_test import TOLERATED

Flags = NDArray[np.bool_]

TOLERATED_IN_ALL = 1.5
ENOUGH_POWER = 0.8
_TIE = 1e-9


@dataclass(frozen=True, slots=True)
class Preference:
    """By outcome. In each draw at most one is `preferred`, and of equals the first."""

    sound: dict[str, Flags]
    preferred: dict[str, Flags]

    @property
    def choice(self) -> str | None:
        """For known inputs. None if no outcome is sound."""
        return next((outcome for outcome, chosen in self.preferred.items() if chosen), None)


def is_sound(hypothesis: Hypothesis, null_z: Floats) -> Flags:
    """Whether, in large samples and with the bias, a true null is rejected rarely enough."""
    false = hypothesis.chances(null_z)
    planned = false.planned(hypothesis) <= TOLERATED * hypothesis.tail
    return np.asarray(planned & (false.either <= TOLERATED_IN_ALL * hypothesis.level))


def preference_of(trial: Trial, large_sample: ForecastPairs) -> Preference:
    """Power is compared by the expected statistic, which tells apart two that round to 100%."""
    hypothesis = trial.design.hypothesis
    by_power = trial.has_effect or hypothesis.margin
    sound = {o: is_sound(hypothesis, null.ranking_z) for o, (_, null) in large_sample.items()}
    merits = {
        outcome: np.where(
            sound[outcome],
            hypothesis.direction * given.ranking_z if by_power else given.effective_information,
            -np.inf,
        )
        for outcome, (given, _) in large_sample.items()
    }
    best = np.fmax.reduce(np.broadcast_arrays(*merits.values()))
    preferred, open_ = {}, np.asarray(True)
    for outcome, merit in merits.items():
        preferred[outcome] = open_ & sound[outcome] & np.isclose(merit, best, _TIE, _TIE)
        open_ = open_ & ~preferred[outcome]
    return Preference(sound, preferred)
