"""Replicates in batches, on any number of workers, with the same rows wherever they run."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
import timeit
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, Protocol

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import get_reusable_executor
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Rows = NDArray[np.void]

# Costs are counted in people. A batch is about 400 STRIDE trials: long enough to hide the cost
# of sending and storing it, and short enough to lose.
BATCH_COST = 2_500_000
FIXED_COST = 500
ROUND_BATCHES_A_WORKER = 64
SECONDS_WORTH_WORKERS = 3.0
BYTES_OF_A_LARGE_RUN = 100_000_000
OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's 700, a tenth of importing and compiling
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # that of NumPy's `jumped`: 2¹²⁸ over the golden ratio


class Task(Protocol):
    """One replicate's work. It must pickle, and draw every random number from `rng`.

    That is only lent, and what it would `spawn` is not the replicate's own.
    """

    @property
    def dtype(self) -> np.dtype[Any]:
        """The structured type of a row, with one field a column."""

    @property
    def people(self) -> int:
        """The rough cost of a replicate, as the size of a trial that would take as long."""

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[Any, ...]: ...


def replicate_rng(seed: int, index: int, stream: int = 0) -> np.random.Generator:
    """The random numbers of one replicate. Tasks that share all three arguments share them."""
    return next(_placed(seed, stream, [index]))


def _placed(seed: int, stream: int, indices: Iterable[int]) -> Iterator[np.random.Generator]:
    """One generator, moved to each replicate's place: five times as fast as seeding another."""
    bits = np.random.PCG64DXSM(np.random.SeedSequence(seed, spawn_key=(stream,)))
    rng, start = np.random.Generator(bits), bits.state
    for index in indices:
        bits.state = start
        bits.advance(index * _JUMP % 2**128)
        yield rng


def replicate_cost(task: Task) -> int:
    return task.people + FIXED_COST


def batch_length(task: Task) -> int:
    return max(1, BATCH_COST // replicate_cost(task))


@dataclass(frozen=True, slots=True)
class Batch:
    task: Task
    seed: int
    stream: int
    indices: range

    @property
    def cost(self) -> int:
        return len(self.indices) * replicate_cost(self.task)

    def compute(self) -> Rows:
        _keep_freed_memory()
        # A threaded BLAS adds in another order.
        with thread_pools().limit(limits=1), _rare_collections():
            rngs = _placed(self.seed, self.stream, self.indices)
            return np.array(list(map(self.task, self.indices, rngs)), self.task.dtype)


@contextmanager
def _rare_collections() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing a replicate's arrays back to the system, only to fault them in again.

    It keeps up to twice the largest block, below 32 MiB, that it has seen freed: see mallopt(3).
    """
    np.empty(30_000_000, np.uint8)


@cache
def thread_pools() -> Any:
    import_module("scipy.linalg")  # its BLAS, which kernels load late, must be there to be found
    return ThreadpoolController()


class Workers:
    """Where batches run: in this process, in `jobs` others, or on the joblib backend `cluster`.

    With `jobs` None, every core is used once there is enough work to repay starting them.
    """

    def __init__(self, jobs: int | None = None, cluster: object = None) -> None:
        self._always = jobs is not None
        self._jobs: int = min(jobs or cpu_count(), cpu_count())
        self._cluster = cluster
        self._seconds_per_cost: dict[tuple[type, np.dtype[Any]], float] = {}
        self._seconds_of_work = 0.0
        self._large_run = False
        self.side_jobs: list[Callable[[], object]] = []  # for this process, while it would be idle

    @property
    def count(self) -> int:
        with self._configured():
            return int(effective_n_jobs(self._jobs))

    def compute(self, batches: Sequence[Batch]) -> Generator[tuple[int, Rows], None, None]:
        """Yield each batch's position and rows, in the order in which they finish."""
        if not batches or not (self._cluster or self._worth_sharing(batches)):
            yield from (_numbered(*pair) for pair in enumerate(batches))
            return
        # Small batches, as in a sweep with few replicates, travel together.
        count = self.count
        together = BATCH_COST // max(batch.cost for batch in batches)
        together = max(1, min(together, len(batches) // count))
        # joblib does not wait for a slow reader, so rounds bound the rows that can pile up.
        numbered = enumerate(batches)
        while this_round := list(islice(numbered, ROUND_BATCHES_A_WORKER * count * together)):
            yield from self._share(this_round, together)
        size = sum(len(batch.indices) * batch.task.dtype.itemsize for batch in batches)
        self._large_run |= size > BYTES_OF_A_LARGE_RUN
        if self._large_run and not self._cluster:
            # Idle workers are kept for the next task, unless their memory is worth more.
            get_reusable_executor(reuse=True).shutdown()

    def _share(
        self, numbered: list[tuple[int, Batch]], together: int
    ) -> Iterator[tuple[int, Rows]]:
        with self._configured():
            parallel = Parallel(
                self._jobs, return_as="generator_unordered", batch_size=together, max_nbytes=None
            )
        with _ctrl_c_held_back():
            finished = parallel([delayed(_numbered)(*pair) for pair in numbered])
        try:
            while self.side_jobs:
                self.side_jobs.pop()()
            for pair in finished:  # noqa: UP028 (yield from would close it outside the filter)
                yield pair
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of the unused batches
                finished.close()

    def _configured(self) -> Any:
        if self._cluster:
            return parallel_config(self._cluster)
        return parallel_config(
            "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
        )

    def _worth_sharing(self, batches: Sequence[Batch]) -> bool:
        if self.count == 1 or len(batches) == 1:
            return False
        self._seconds_of_work += sum(batch.cost * self._warm_up(batch) for batch in batches)
        return self._always or self._seconds_of_work > SECONDS_WORTH_WORKERS

    def _warm_up(self, batch: Batch) -> float:
        """Compile the task's kernels here, for the workers to load, and time a unit of cost."""
        kind = type(batch.task), batch.task.dtype
        if kind not in self._seconds_per_cost:
            one = replace(batch, indices=batch.indices[:1])
            seconds = min(timeit.repeat(one.compute, number=1, repeat=2))
            self._seconds_per_cost[kind] = seconds / one.cost
        return self._seconds_per_cost[kind]


def _numbered(position: int, batch: Batch) -> tuple[int, Rows]:
    return position, batch.compute()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers inherit the block, so Ctrl-C cannot catch them halfway through their imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Make a new worker leave Ctrl-C to its parent, and end when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    gc.callbacks.append(_freeze_survivors)
    atexit.register(gc.freeze)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _freeze_survivors(phase: str, collection: dict[str, int]) -> None:
    """Without psutil a worker collects every second, and would go through all of numba."""
    if phase == "stop" and collection["generation"] == 2:
        gc.freeze()


def _exit_after(parent: int) -> None:
    # Windows never reports a new parent, and its virtual environments put a launcher in between.
    while sys.platform == "win32" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
