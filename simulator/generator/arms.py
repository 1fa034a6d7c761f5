"""A trial of several arms. Its clusters are independent, so each arm is a trial of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...analytic.trial import Contrast, Schedule, Trial
from .history import Events, History, People


def arm_by_arm(
    trial: Trial, rng: np.random.Generator, generate: Callable[[Trial], History]
) -> History:
    people, events, before = list[People](), list[Events](), 0
    allocation = trial.design.clusters.allocate(rng)
    for arm, (own, alone) in enumerate(_arms_alone(trial, allocation.tobytes())):
        part = generate(alone)
        cluster = own[part.people.cluster]
        people.append(part.people._replace(cluster=cluster, arm=np.full_like(part.people.arm, arm)))
        events.append(part.events._replace(person=part.events.person + before))
        before += cluster.size
    return History(
        trial.design,
        trial.design.duration,
        People._make(map(np.concatenate, zip(*people, strict=True))),
        Events._make(map(np.concatenate, zip(*events, strict=True))),
    )


@lru_cache(maxsize=1)  # a fixed allocation is the same in every replicate
def _arms_alone(trial: Trial, allocation: bytes) -> list[tuple[NDArray[np.int32], Trial]]:
    """Each arm's clusters, and a two-arm trial that has only those."""
    design, arms = replace(trial.design, schedule=Schedule(), contrasts=(Contrast(),)), []
    for arm, ratio in enumerate(trial.rates.arm_ratios):
        own = np.flatnonzero(np.frombuffer(allocation, np.int8) == arm).astype(np.int32)
        clusters = design.clusters.taken(own, np.full(own.size, arm > 0, np.int8))
        rates = replace(trial.rates, hazard_ratio=np.array([ratio]), arm_ratios=())
        arms.append((own, Trial(replace(design, clusters=clusters), rates)))
    return arms
