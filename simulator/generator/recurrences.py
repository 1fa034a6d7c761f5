"""The events that truly happen: one Poisson process for each person and type."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Floats, Trial
from ..compiled import kernel, kernel_part
from .history import People
from .people import Frailties

# Which row of a table of rates applies to each person: by their treatment, or their own.
Profile = NDArray[np.int8] | NDArray[np.int32]
# Each event has a row of uniform draws, with a column for each of these.
GAP, TYPE, CONVERSION, ADJUDICATION = range(4)


class TrueEvents(NamedTuple):
    """Sorted by person, then time."""

    person: NDArray[np.int32]
    time: Floats
    true_type: NDArray[np.int32]
    draws: Floats


def draw_events(
    trial: Trial, people: People, frailties: Frailties, rng: np.random.Generator
) -> TrueEvents:
    """Draw events at each type's peak rate, which is its only rate unless the effect changes."""
    design = trial.design
    rates, profile = rates_by_profile(trial, frailties)
    exposure = design.baseline.clock(people.follow_up)
    person, clock, true_type, draws = arrivals(exposure, frailties.shared, rates, profile, 4, rng)
    return TrueEvents(person, design.baseline.month(clock), true_type, draws)


def rates_by_profile(trial: Trial, frailties: Frailties) -> tuple[Floats, Profile]:
    """Peak rates as running totals over the types, and each person's row of them."""
    if frailties.by_category is None:
        return trial.running_peak_rates, frailties.treated
    own = frailties.by_category[:, trial.design.category - 1]
    rates = trial.peak_rates[frailties.treated] * own
    return np.ascontiguousarray(rates.cumsum(axis=1)), np.arange(len(rates), dtype=np.int32)


def arrivals(
    exposure: Floats,
    frailty: Floats,
    rates: Floats,
    profile: Profile,
    draws_each: int,
    rng: np.random.Generator,
) -> TrueEvents:
    """Events whose `time` is how far into their person's `exposure` they come.

    Everyone's expected events are laid end to end, and one unit-rate process runs along the
    line. That costs a random number an event, and none for the many people who have no event.
    """
    line, nearby = np.empty(exposure.size + 1), np.empty(exposure.size + 2, np.uint32)
    end = _lay_end_to_end(exposure, frailty, rates, profile, line)
    block = int(end + 3 * sqrt(end)) + 1
    draws = rng.random((block, draws_each))
    while True:
        places = np.empty(most := len(draws))
        person, types = np.empty(most, np.int32), np.empty(most, np.int32)
        count = _arrive(draws, line, exposure, rates, profile, nearby, person, places, types)
        if count < most:
            return TrueEvents(person[:count], places[:count], types[:count], draws[:count])
        draws = np.vstack([draws, rng.random((block, draws_each))])


def thin_to_effect(
    trial: Trial, treated: NDArray[np.int8], events: TrueEvents, rng: np.random.Generator
) -> TrueEvents:
    """Keep each event of the treated with the chance that its rate then bears to its peak."""
    ratio = trial.rates.hazard_ratio[events.true_type] ** trial.design.effect.at(events.time)
    kept = rng.random(ratio.size) * trial.peak_hazard_ratio[events.true_type] < ratio
    kept |= treated[events.person] == 0
    return TrueEvents._make(field.compress(kept, axis=0) for field in events)


@kernel
def _lay_end_to_end(
    exposure: Floats, frailty: Floats, rates: Floats, profile: Profile, line: Floats
) -> float:
    """Fill `line` with the bounds of people's stretches, and return the last."""
    line[0] = end = 0.0
    last = np.uint64(rates.shape[1] - 1)
    for i in range(exposure.size):
        end += exposure[i] * frailty[i] * rates[np.uint32(profile[i]), last]
        line[i + 1] = end
    return end


@kernel
def _arrive(
    draws: Floats,
    line: Floats,
    exposure: Floats,
    rates: Floats,
    profile: Profile,
    nearby: NDArray[np.uint32],
    person: NDArray[np.int32],
    places: Floats,
    types: NDArray[np.int32],
) -> int:
    """Fill in whose each arrival is, how far along, and of what type, and return their number."""
    count = _run_along(draws, line[-1], places)
    _find_people(places[:count], line, exposure, nearby, person)
    _choose_types(draws, rates, profile, person[:count], types)
    return count


@kernel_part
def _run_along(draws: Floats, end: float, places: Floats) -> int:
    """Fill `places` with those of the arrivals before `end`, and return their number."""
    place = 0.0
    for j in range(places.size):
        places[j] = place = place - log(1.0 - draws[j, GAP])
        if place >= end:
            return j
    return places.size


@kernel_part
def _find_people(
    places: Floats,
    line: Floats,
    exposure: Floats,
    nearby: NDArray[np.uint32],
    person: NDArray[np.int32],
) -> None:
    """Find the `person` in whose stretch each place falls, and turn it into how far along."""
    # A table of who stands at evenly spaced points is faster than a merge, whose branch no
    # processor can predict.
    one, scale = np.uint64(1), exposure.size / (line[-1] + 1e-290)
    for point in range(nearby.size):
        nearby[point] = 0
    for i in range(exposure.size):
        nearby[np.uint32(line[i] * scale) + one] += 1
    passed = np.uint32(0)
    for point in range(nearby.size):
        passed += nearby[point]
        nearby[point] = passed
    for j in range(places.size):
        person[j] = np.int32(places[j] * scale)  # apart, for vector instructions
    for j in range(places.size):
        after = np.uint64(nearby[np.uint32(person[j])])
        after += np.uint64(line[after] <= places[j])
        after += np.uint64(line[after] <= places[j])
        while line[after] <= places[j]:
            after += one
        person[j] = after - one
    for j in range(places.size):
        who = np.uint32(person[j])
        places[j] = (places[j] - line[who]) / (line[who + one] - line[who]) * exposure[who]


@kernel_part
def _choose_types(
    draws: Floats,
    rates: Floats,
    profile: Profile,
    person: NDArray[np.int32],
    types: NDArray[np.int32],
) -> None:
    """Count the running totals that each event's draw passes, three at a time."""
    for j in range(types.size):
        types[j] = 0
    last = rates.shape[1] - 1
    total = np.uint64(last)
    for k in range(0, last, 3):
        # No draw passes the whole, which so stands in for any types that are lacking.
        first, second, third = np.uint64(k), np.uint64(k + 1), np.uint64(k + 1 + (k + 1 < last))
        for j in range(person.size):
            row = np.uint32(profile[np.uint32(person[j])])
            point = draws[j, TYPE] * rates[row, total]
            types[j] += (
                (point >= rates[row, first])
                + (point >= rates[row, second])
                + (point >= rates[row, third])
            )
