"""The events of an ordinary trial, which has one type and no conversion or adjudication."""

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats, Trial
from ..compiled import lean_kernel
from .exponential import exponential
from .history import Events, People
from .people import Frailties
from .recurrences import Profile, TrueEvents, arrivals, rates_by_profile, thin_to_effect


def ordinary_events(
    trial: Trial, people: People, frailties: Frailties, rng: np.random.Generator, recurrences: bool
) -> Events:
    """Each person's first event, and with `recurrences` their later ones.

    Those have a stream of their own, so the trial and `rng` are the same with them or without.
    """
    design = trial.design
    rates, profile = rates_by_profile(trial, people, frailties)
    exposure = design.baseline.clock(people.follow_up)
    clock, person = rng.random(exposure.size), np.empty(exposure.size, np.int32)
    count = _first_events(clock, exposure, frailties.shared, rates, profile, person)
    person, clock, own_seed = person[:count], clock[:count], rng.bit_generator.random_raw()

    thinned = not design.effect.is_one  # a later event may then turn out to be the first
    if recurrences or thinned:
        left, own_rng = exposure[person] - clock, np.random.default_rng(own_seed)
        who, since, *_ = arrivals(
            left, frailties.shared[person], rates, profile[person], 1, own_rng
        )
        later = np.minimum(clock[who] + since, exposure[person[who]])
        person, clock = np.insert(person, who + 1, person[who]), np.insert(clock, who + 1, later)
    time, kind = design.baseline.month(clock), np.zeros(person.size, np.int32)
    if thinned:
        events = TrueEvents(person, time, kind, np.empty((0, person.size)))
        person, time, kind, _ = thin_to_effect(trial, people, events, rng)
    return Events(person, time, kind, kind, kind == 0)


@lean_kernel
def _first_events(
    clock: Floats,
    exposure: Floats,
    frailty: Floats,
    rates: Floats,
    profile: Profile,
    person: NDArray[np.int32],
) -> int:
    """Turn the uniform draws in `clock` into times, and list first those within the `exposure`."""
    for i in range(clock.size):
        clock[i] = exponential(clock[i]) / frailty[i]
    count = 0
    for i in range(clock.size):
        time = clock[i] / rates[np.uint32(profile[i]), 0]
        clock[np.uint64(count)], person[np.uint64(count)] = time, i
        count += time < exposure[i]
    return count
