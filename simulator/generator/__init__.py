"""One simulated trial, person by person: a pipeline of parts, each in a file of its own."""

from functools import partial

import numpy as np

from ...analytic.trial import Trial
from .adjudication import adjudicate
from .arms import arm_by_arm
from .conversion import convert
from .history import Events, History, People
from .ordinary import ordinary_events
from .people import enroll
from .recurrences import TrueEvents, draw_events, thin_to_effect

__all__ = ["History", "generate_trial", "report", "what_happens"]


def generate_trial(trial: Trial, rng: np.random.Generator, *, recurrences: bool = True) -> History:
    """Simulate a trial to its close. Without `recurrences`, those may be left out.

    Draws of fixed size come first, and each event has its own four numbers. So scenarios that
    share a stream stay in step as far as they can, which gives common random numbers.
    """
    if trial.rates.arm_ratios:
        return arm_by_arm(trial, rng, partial(generate_trial, rng=rng, recurrences=recurrences))
    if trial.design.bias:
        return report(trial, *what_happens(trial, rng), rng)
    people, frailties = enroll(trial, rng)
    recurrences &= trial.design.recurrent
    return _closed(trial, people, ordinary_events(trial, people, frailties, rng, recurrences))


def what_happens(trial: Trial, rng: np.random.Generator) -> tuple[People, TrueEvents]:
    """The part of a trial that no bias touches."""
    people, frailties = enroll(trial, rng)
    events = draw_events(trial, people, frailties, rng)
    if not trial.design.effect.is_one:
        events = thin_to_effect(trial, frailties.treated, events, rng)
    return people, events


def report(trial: Trial, people: People, events: TrueEvents, rng: np.random.Generator) -> History:
    """What the trial records of it."""
    reported = convert(trial, people, events, rng)
    confirmed = adjudicate(reported, events.draws, trial.rates.confirmed)
    recorded = Events(events.person, events.time, events.true_type, reported, confirmed)
    return _closed(trial, people, recorded)


def _closed(trial: Trial, people: People, events: Events) -> History:
    design = trial.design
    history = History(design, design.duration, people, events)
    if not design.recurrent:
        history = history.ended_at_outcome()
    if design.close_at_events is None:
        return history
    return history.cut(history.month_of_outcome(design.close_at_events))
