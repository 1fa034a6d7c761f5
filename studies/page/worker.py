"""Simulations run in a process of their own, one for each tab.

So the page stays quick, and a study's thread limits, signal masks and warning filters, which
belong to a whole process, touch nothing else.
"""

import multiprocessing
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from threading import Event
from time import monotonic

from ..errors import InputError
from ..output.result import Result
from .asking import Question
from .views import chart_view, whole_report

_SECONDS_BETWEEN_LOOKS = 0.05
_SECONDS_TO_STOP = 1.5  # a batch takes less, unless it is compiling
_STOP = "stop"


class Cancelled(Exception):
    """Nobody wants this answer any more."""


@dataclass(frozen=True, slots=True)
class Simulated:
    """A result without its charts, which cannot travel, but with what was drawn from them."""

    result: Result
    charts: tuple[str, str]  # for a wide screen and for a narrow one
    report: str


class Worker:
    """For one thread. The process starts when first needed, and stays warm for the next study."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None

    def start(self) -> Connection:
        """Called ahead, this lets the process load while the user chooses what to simulate."""
        if self._running and not self._running[0].is_alive():
            self.close()
        self._running = self._running or _new_process()
        return self._running[1]

    def simulate(
        self, question: Question, progress: Callable[[str, float], object], cancel: Event
    ) -> Simulated:
        if cancel.is_set():
            raise Cancelled
        pipe = self.start()
        try:
            pipe.send(question)
            while not cancel.is_set():
                news = pipe.recv() if pipe.poll(_SECONDS_BETWEEN_LOOKS) else None
                if isinstance(news, tuple):
                    progress(*news)
                elif news:
                    break
            else:
                self._stop(pipe)
                raise Cancelled
        except (EOFError, OSError):
            self.close()
            raise InputError(
                "The simulation's process ended, most often for lack of memory. Try fewer trials, "
                "or a smaller trial."
            ) from None
        if isinstance(news, Exception):
            raise news
        assert isinstance(news, Simulated)
        return news

    def close(self, patience: float = _SECONDS_TO_STOP) -> None:
        if self._running:
            (process, pipe), self._running = self._running, None
            pipe.close()
            process.join(patience)
            process.kill()  # its own workers end when it does
            process.join()

    def _stop(self, pipe: Connection) -> None:
        """Ask the study to stop, and end the process if it does not."""
        deadline = monotonic() + _SECONDS_TO_STOP
        with suppress(EOFError, OSError):
            pipe.send(_STOP)
            while pipe.poll(max(deadline - monotonic(), 0)):
                if not isinstance(pipe.recv(), tuple):
                    return
        self.close(patience=0)


def _new_process() -> tuple[BaseProcess, Connection]:
    if sys.platform != "win32":  # the process inherits this thread's mask, and so misses Ctrl-C
        resource_tracker.ensure_running()  # starting it later would lift the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs,))
    with theirs:
        process.start()
    return process, ours


def _work(pipe: Connection) -> None:
    """Send each question's progress, and then its answer or its error, until the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Being killed is a usual end here. joblib's tracker then tidies up, and need not say so.
    sys.warnoptions.append("ignore:resource_tracker")

    def progress(title: str, share: float) -> None:
        if pipe.poll():
            raise Cancelled
        pipe.send((title, share))

    with suppress(EOFError, OSError):
        while True:
            if (question := pipe.recv()) != _STOP:
                pipe.send(_outcome(question, progress))


def _outcome(question: Question, progress: Callable[[str, float], None]) -> Simulated | Exception:
    try:
        result = question.answer(progress)
        progress("Writing the report", 0)
        chart = next(iter(result.charts.values()), None)
        bare = replace(result, charts={}, parts=(), replicates=None)
        return Simulated(bare, (chart_view(chart), chart_view(chart, True)), whole_report(result))
    except (InputError, Cancelled) as error:
        return error
    except Exception as error:
        return RuntimeError("".join(traceback.format_exception(error)))
