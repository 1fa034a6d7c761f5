"""A stand-in for a simulated trial, which takes no kernel to make."""

import numpy as np

from ...analytic.trial import Design
from .history import Events, History, People


def made_up(design: Design) -> History:
    """Every other person has an event. It serves to compile the fits, and means nothing."""
    rng, clusters = np.random.default_rng(0), design.clusters
    size = clusters.people
    arm, ending = clusters.arm[clusters.of_person], np.zeros(size, np.int8)
    people = People(clusters.of_person, arm, np.zeros(size), np.ones(size), ending)
    person = np.arange(0, size, 2, dtype=np.int32)
    kind = rng.integers(design.category.size, size=person.size, dtype=np.int32)
    return History(design, 1, people, Events(person, rng.random(kind.size), kind, kind, kind >= 0))
