"""The bias itself: events of category 3 reported as category 2, or the reverse."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats, Trial
from ..compiled import kernel
from .history import People
from .recurrences import CONVERSION, TrueEvents

_NONE = np.empty(0)


def convert(
    trial: Trial, people: People, events: TrueEvents, rng: np.random.Generator
) -> NDArray[np.int32]:
    """Return the type that each event is reported as."""
    design, bias = trial.design, trial.design.bias
    if bias is None:
        return events.true_type
    by_arm_and_cluster = trial.cluster_conversion
    if bias.icc:
        by_arm_and_cluster = _vary(by_arm_and_cluster, bias.icc, rng)
    if not trial.has_bias:
        return events.true_type
    strength = _NONE if bias.strength.is_one else bias.strength.at(events.time)
    whose, reported = (people.arm, people.cluster, events.person), np.empty_like(events.true_type)
    kinds = design.category, trial.rates.share, events.true_type
    _report(by_arm_and_cluster, *whose, strength, events.draws, *kinds, reported)
    return reported


def _vary(signed: Floats, icc: float, rng: np.random.Generator) -> Floats:
    """Give each cluster a chance of its own, from a beta distribution with the same mean."""
    mean, total = np.abs(signed), 1 / icc - 1
    shapes = np.maximum(total * np.array([mean, 1 - mean]), 1e-12)
    return np.asarray(np.sign(signed) * rng.beta(*shapes))


@kernel
def _report(
    chances: Floats,
    arm: NDArray[np.int8],
    cluster: NDArray[np.int32],
    person: NDArray[np.int32],
    strength: Floats,
    draws: Floats,
    category: NDArray[np.int8],
    share: Floats,
    true_types: NDArray[np.int32],
    types: NDArray[np.int32],
) -> None:
    """Fill in the `types` that are reported. `strength` is by event, or empty if all 1."""
    for j in range(types.size):
        types[j] = true_types[j]
        who = np.uint32(person[j])
        chance = chances[np.uint8(arm[who]), np.uint32(cluster[who])]
        chance *= strength[j] if strength.size else 1.0
        if draws[j, CONVERSION] < abs(chance):
            source, target = (3, 2) if chance > 0 else (2, 3)
            if category[types[j]] == source:
                # The draw is uniform again once rescaled, so it also picks the new type.
                remaining = draws[j, CONVERSION] / abs(chance)
                for k in range(category.size):
                    if category[k] == target and remaining >= 0:
                        types[j] = k
                        remaining -= share[k]
