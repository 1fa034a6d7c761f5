"""The events of an ordinary trial, which has one type and no conversion or adjudication."""

from math import log

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats, Steps, Trial
from ..compiled import kernel
from ..selection import those_who
from .history import Events, People
from .people import Frailties
from .periods import Course
from .recurrences import Profile, arrivals, rates_by_profile


def ordinary_events(
    trial: Trial, people: People, frailties: Frailties, rng: np.random.Generator, recurrences: bool
) -> Events:
    """Each person's first event, and with `recurrences` their later ones.

    Those have a stream of their own, so the trial and `rng` are the same with them or without.
    """
    design = trial.design
    rates, profile = rates_by_profile(trial, frailties)
    course = None if design.schedule.is_parallel else Course(trial, people, rng)
    exposure = course.exposure if course else design.baseline.clock(people.follow_up)
    if pace := _pace(trial):
        exposure = np.where(frailties.treated, pace.integral(exposure), exposure)
    draws = rng.random(exposure.size)
    person, clock = _first_events(draws, exposure, frailties.shared, rates, profile)
    own_seed = rng.bit_generator.random_raw()

    if recurrences:
        left, own_rng = exposure[person] - clock, np.random.default_rng(own_seed)
        who, since, *_ = arrivals(
            left, frailties.shared[person], rates, profile[person], 1, own_rng
        )
        later = np.minimum(clock[who] + since, exposure[person[who]])
        person, clock = np.insert(person, who + 1, person[who]), np.insert(clock, who + 1, later)
    if pace:
        clock = np.where(frailties.treated[person], pace.inverse_integral(clock), clock)
    time = course.time_of(person, clock) if course else design.baseline.month(clock)
    kind = np.zeros(person.size, np.int32)
    confirmed = np.empty(kind.size, np.bool_)
    confirmed.fill(True)  # several times as fast here as np.ones
    return Events(person, time, kind, kind, confirmed)


def _pace(trial: Trial) -> Steps | None:
    """The treated's rate over its peak, on the baseline's clock, if the effect changes."""
    effect = trial.design.effect
    if effect.is_one:
        return None
    shares = trial.rates.hazard_ratio ** np.array(effect.values) / trial.peak_hazard_ratio
    return Steps(tuple(trial.design.baseline.clock(np.array(effect.months))), tuple(shares))


@kernel
def _first_events(
    draws: Floats, exposure: Floats, frailty: Floats, rates: Floats, profile: Profile
) -> tuple[NDArray[np.int32], Floats]:
    """Each person whose uniform draw gives a time within their `exposure`, and that time."""
    rate, possible = np.empty(draws.size), np.empty(draws.size, np.bool_)
    for i in range(draws.size):
        rate[i] = frailty[i] * rates[np.uint32(profile[i]), 0]
    for i in range(draws.size):  # as u ≤ −ln(1 − u), most people need no logarithm
        possible[i] = draws[i] < exposure[i] * rate[i]
    person = those_who(possible)
    clock, within, count = np.empty(person.size), np.empty(person.size, np.bool_), 0
    for k in range(person.size):
        who = np.uint32(person[k])
        clock[k] = -log(1.0 - draws[who]) / rate[who]
        within[k] = clock[k] < exposure[who]
    for k in range(person.size):  # apart, or each logarithm would wait for the one before
        person[np.uint64(count)], clock[np.uint64(count)] = person[k], clock[k]
        count += within[k]
    return person[:count], clock[:count]
