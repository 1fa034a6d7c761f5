"""A Dask cluster as a joblib backend, with checks that its workers run this very code."""

import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

from joblib.parallel import ParallelBackendBase, SequentialBackend

from ..errors import InputError
from .versions import code_version

Versions = dict[str, str | None]

LIBRARIES = ("numpy", "numba")  # they decide the random numbers and the arithmetic
SECONDS_TO_CONNECT = 3
SECONDS_FOR_A_WORKER = 5
GO_ON = "With --out, the same command goes on from the finished batches."


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    if find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Install Ascertain with its dask "
            'extra, or run: pip install "dask[distributed]"'
        )
    from distributed import Client

    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except Exception as error:  # Dask has a different one for each way that an address is wrong
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with _without_logged_tracebacks(), closing(client):
        _check_workers(client, address)
        yield Cluster(client, address)


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Dask logs a traceback when its scheduler goes, which would bury our own message."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(plain)
    try:
        yield
    finally:
        logger.removeFilter(plain)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=SECONDS_FOR_A_WORKER)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start some with "
            f"`dask worker {address}`, or wait for their jobs to leave the queue."
        ) from None
    _check_python_and_libraries(client)
    for worker, answer in client.run(_on_worker(), on_error="return").items():
        if not isinstance(answer, OSError):  # a worker that has just died does no harm
            _check_versions(worker, answer[0] if isinstance(answer, tuple) else None)


def _check_python_and_libraries(client: Any) -> None:
    """Through Dask's own question, since ours travels as bytecode, which kills another Python."""
    for worker, answer in client.get_versions(packages=list(LIBRARIES))["workers"].items():
        found = answer["packages"]
        python = ".".join(found["python"].split(".")[:2])
        _check_versions(worker, {"Python": python} | {name: found[name] for name in LIBRARIES})


@cache
def _our_versions() -> Versions:
    return {
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "Ascertain": code_version(),
        **{name: version(name) for name in LIBRARIES},
    }


def _check_versions(worker: str, found: Versions | None) -> None:
    for name, theirs in (found or {"Ascertain": None}).items():
        if theirs != (ours := _our_versions()[name]):
            has = f"has {name} {theirs}" if theirs else f"cannot import {name}"
            raise InputError(
                f"The Dask worker {worker} {has}, but this is version {ours}. Install the same "
                "versions of Ascertain, Python, NumPy and numba on every worker, and restart them."
            )


def _on_worker() -> Callable[..., tuple[Versions | None, object]]:
    """A function that returns a worker's versions and, if they are ours, the result of a job.

    Being nested, it is sent whole, so it runs where Ascertain is missing. The job is unpacked
    only after the check, which therefore holds for workers that join late.
    """
    wanted = _our_versions()

    def checked(job: bytes | None = None) -> tuple[Versions | None, object]:
        try:
            from ...simulator.batches import thread_pools
            from .versions import code_version as workers_version
        except ImportError:
            return None, None
        found = {name: import_module(name).__version__ for name in LIBRARIES}
        found["Ascertain"] = workers_version()
        if job is None or not found.items() <= wanted.items():
            return found, None
        thread_pools().limit(limits=1)  # for good, or one thread would lift another's limit
        return found, pickle.loads(job)()

    return checked


class Cluster(ParallelBackendBase):  # type: ignore[misc]
    """Sends joblib's jobs to a Dask client.

    joblib's own Dask backend waits for ever when Dask gives up on a task, and does the work
    locally if the cluster has one thread.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client, self._address = client, address
        self._pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int) -> int:
        # Given 1, joblib would do the work in this process.
        with self._explained():
            return max(2, sum(self._client.nthreads().values()))

    def get_nested_backend(self) -> tuple[object, None]:
        return SequentialBackend(nesting_level=1), None

    def submit(self, func: Callable[[], object], callback: Callable[[object], None]) -> Any:
        from distributed.protocol.pickle import dumps

        try:
            future = self._client.submit(_on_worker(), dumps(func), pure=False)
            self._pending.add(future)
        except Exception as error:  # raised in joblib's callback thread, it would go unseen
            future = Future()
            future.set_exception(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> object:
        with self._explained():
            found, result = future.result()
        self._pending.discard(future)
        future.release()
        _check_versions("that joined last", found)
        return result

    def abort_everything(self, ensure_ready: bool = True) -> None:
        while self._pending:
            self._pending.pop().release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            _check_python_and_libraries(self._client)  # of workers that joined late
            raise InputError(
                "Several Dask workers died on the same batch, most often for lack of memory or "
                f"time. Give them more, and check that all have the same Python. {GO_ON}"
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise InputError(
                f"The Dask scheduler at {self._address} was lost. Start it again. {GO_ON}"
            ) from error
