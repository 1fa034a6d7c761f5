"""What every fit takes and what every fit returns."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from math import inf, nan
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

CENSORED, EVENT, DEATH = 0, 1, 2
Ties = Literal["efron", "breslow"]


class EveryEvent(NamedTuple):
    """All that people reported, and which of it the `outcome` of this name counts.

    Each person is at risk from 0 to their `follow_up`. Each event, in any order, has a `person`,
    a `time` within their follow-up, a `type`, and whether it was `confirmed` or its verdict is
    `pending`. Each type has a `category`, and may be `counted`.
    """

    outcome: str
    follow_up: NDArray[np.float64]
    person: NDArray[np.int32]
    time: NDArray[np.float64]
    type: NDArray[np.int32]
    confirmed: NDArray[np.bool_]
    category: NDArray[np.int8]
    counted: NDArray[np.bool_]
    pending: NDArray[np.bool_] | None = None


class Periods(NamedTuple):
    """Each row's period, from 0; each cluster code's sequence; and the `arms`, by sequence and
    period, of which −1 is unobserved.
    """

    of_row: NDArray[np.int32]
    sequence: NDArray[np.int8]
    arms: NDArray[np.int8]


@dataclass(frozen=True, slots=True)
class FollowUp:
    """One row a person or an interval, in any order. The arrays are contiguous, and checked.

    `time` is finite and at least 0. `status` is CENSORED, EVENT or DEATH. `arm` is 1 for the
    intervention. `cluster` holds codes below `clusters`, of which some may be unused; without
    clustering each person has a code of their own. `stratum` holds codes from 0, and `covariates`
    has one column a covariate.

    With `start`, which is below `time`, a row is at risk over (start, time], as in R's
    Surv(start, stop, status). `person` then holds codes that join a person's rows, which do not
    overlap. Without it each row is a person.

    Where rows end at a person's first event, `events` may hold all of theirs, for methods of rates.
    With `periods`, no stratum has rows of two periods. `in_full` then makes the rows that go on
    past a first event, whose `events` the methods of rates read, by row in place of person.
    """

    time: NDArray[np.float64]
    status: NDArray[np.int8]
    arm: NDArray[np.int8]
    cluster: NDArray[np.int32]
    clusters: int
    stratum: NDArray[np.int32] | None = None
    covariates: NDArray[np.float64] | None = None
    start: NDArray[np.float64] | None = None
    person: NDArray[np.int32] | None = None
    events: EveryEvent | None = None
    periods: Periods | None = None
    in_full: Callable[[], "FollowUp"] | None = None


class Status(IntEnum):
    """How a fit ended. The codes are stored with each replicate, so they never change."""

    OK = 0
    NO_EVENTS = 1
    INFINITE_ESTIMATE = 2  # as when one arm has no events
    NO_INFORMATION = 3  # the arms are never at risk together, or the covariates determine the arm
    NOT_CONVERGED = 4
    TOO_FEW_CLUSTERS = 5
    NOT_FITTED = 6  # left out by plan, which is no failure
    ARM_VARIES_IN_CLUSTER = 7  # so there is no allocation of clusters to permute
    NEEDS_ONE_ROW = 8  # a person, followed from time 0: the method cannot take intervals
    ONE_CLUSTER_ARM = 9  # so that arm's effect cannot be told from its cluster's
    EXCEPTION = 10  # in a user's own function
    UNLIKE_PERIODS = 11  # the sequences are observed in different periods, so cannot be permuted


class Fit(NamedTuple):
    """One method's answer. What the method does not give, or could not find, is NaN.

    `coef` is the intervention's effect, which the method's `Measure` turns into an estimate, and
    `z` has its sign. `p` is two-sided. `variance` is that of the frailty, or a count's dispersion.
    `freedom` is that of the t to which `z` is referred. The last two are a permutation test's.
    """

    status: Status
    coef: float = nan
    se: float = nan
    z: float = nan
    p: float = nan
    variance: float = nan
    freedom: float = inf
    p_mcse: float = nan
    smallest_p: float = nan
