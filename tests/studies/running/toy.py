"""A small task that worker processes can import."""

import os
import signal
import time
from dataclasses import dataclass, field

import numpy as np

COLUMNS = [("index", "i8"), ("mean", "f8"), ("heads", "?"), ("sometimes", "f4")]


@dataclass(frozen=True)
class Toy:
    """At this size a batch has 10 replicates. `calls` lists those computed in this process."""

    shift: float = 0.0
    people: int = 249_500
    pause: float = 0.0
    calls: list = field(default_factory=list)
    dtype = np.dtype(COLUMNS)

    def __call__(self, index, rng):
        self.calls.append(index)
        time.sleep(self.pause)
        draws = rng.normal(self.shift, size=5)
        return index, draws.mean(), draws[0] > 0, draws[1] if index % 3 else np.nan


def expected_means(seed, reps, stream=0, shift=0.0):
    """What Toy must give, from NumPy's own jumps and none of the code under test."""
    bits = np.random.PCG64DXSM(np.random.SeedSequence(seed).spawn(stream + 1)[stream])
    children = map(bits.jumped, range(reps))
    return [np.random.default_rng(child).normal(shift, size=5).mean() for child in children]


class Whereabouts:
    """Reports the process that ran it, and the most threads that a BLAS there would use."""

    people = 249_500
    dtype = np.dtype([("process", "i8"), ("threads", "i8")])

    def __call__(self, index, rng):
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_info

        return os.getpid(), max((pool["num_threads"] for pool in threadpool_info()), default=1)


@dataclass(frozen=True)
class Fatal(Toy):
    """Kills the worker that reaches replicate `at`, as a lack of memory would."""

    at: int = 25
    spared: int = field(default_factory=os.getpid)

    def __call__(self, index, rng):
        if index == self.at and os.getpid() != self.spared:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().__call__(index, rng)


class Faulty(Toy):
    def __call__(self, index, rng):
        if index == 25:
            raise ZeroDivisionError("replicate 25")
        return super().__call__(index, rng)


class Wide:
    """Rows of 256 bytes."""

    people = 5_451
    dtype = np.dtype([(f"column{number}", "f8") for number in range(32)])

    def __call__(self, index, rng):
        return (rng.random(),) * 32
