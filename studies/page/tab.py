"""One browser tab's work. None of it holds up the server's own thread."""

import traceback
from collections.abc import Callable, Container, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial
from threading import Event, Lock

from ..errors import InputError
from .answering import Answering
from .asking import Asked, Options, Question, power_question, simulation_question
from .draft import Draft, draft_of_file, marks, scenario_of
from .language import in_page_words
from .worker import Cancelled, Simulated, Worker

Send = Callable[[str, dict[str, object]], None]
Placing = Callable[[InputError], dict[str, list[str]]]

_ANSWERS_KEPT, _SIMULATIONS_KEPT = 16, 24
_FAULT = (
    "Ascertain met a fault of its own, which the terminal shows. Please report it, with the "
    "scenario."
)


def _general_marks(error: InputError, controls: Container[str] = ()) -> dict[str, list[str]]:
    """A problem with one of the `controls` stands beside it."""
    found: dict[str, list[str]] = {}
    for problem in error.faults:
        place = problem.argument if problem.argument in controls else ""
        found.setdefault(place, []).append(in_page_words(problem.text))
    return found


class Simulations:
    """The latest that have finished. All tabs share them, so they outlast a reload."""

    def __init__(self) -> None:
        self.kept: dict[Question, Simulated] = {}  # replaced whole, so that readers need no lock
        self._lock = Lock()

    def add(self, question: Question, simulated: Simulated) -> None:
        with self._lock:
            others = [pair for pair in self.kept.items() if pair[0] != question]
            self.kept = dict([*others, (question, simulated)][-_SIMULATIONS_KEPT:])


class Tab:
    """Every method returns at once. `send` takes a message's kind and content, on any thread."""

    def __init__(self, send: Send, simulations: Simulations) -> None:
        self._send, self._worker = send, Worker()
        self._answering, self._simulating = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._asked: Asked | None = None
        self._at_work: Asked | None = None
        self._cancel = Event()
        self._simulations = simulations
        self._answer = lru_cache(_ANSWERS_KEPT)(lambda question: question.answer(self._go_on))

    def ask(self, asked: Asked) -> None:
        """Work on any earlier question stops at its next step."""
        self._asked = asked
        self._answering.submit(self._show, asked)
        if asked.panel == "simulate":
            self._simulating.submit(self._worker.start)

    def download(self, asked: Asked, kind: str) -> None:
        self._answering.submit(self._download, asked, kind)

    def pin(self, draft: Draft) -> None:
        self._answering.submit(self._pin, draft)

    def open_file(self, name: str, content: bytes) -> None:
        self._answering.submit(self._open_file, name, content)

    def simulate(self, asked: Asked, run: int) -> None:
        """News of it carries the number `run`."""
        self.cancel()
        self._cancel = Event()
        self._simulating.submit(self._simulate, asked, run, self._cancel)

    def cancel(self) -> None:
        self._cancel.set()

    def close(self) -> None:
        self._asked = None
        self.cancel()
        self._simulating.submit(self._worker.close)
        self._simulating.shutdown(wait=False)
        self._answering.shutdown(wait=False, cancel_futures=True)

    def _go_on(self, *progress: object) -> None:
        if self._at_work and self._at_work is not self._asked:
            raise Cancelled

    def _show(self, asked: Asked) -> None:
        self._at_work, stamp = asked, {"revision": asked.revision}
        place: Placing = partial(marks, values=asked.draft.values)
        with self._explained("refused", stamp | {"slot": "power"}, place):
            self._go_on()
            answering = self._answers_to(asked)
            self._send("answer", stamp | answering.power())
            self._go_on()
            self._send("answer", stamp | answering.schedule())
            place = partial(_general_marks, controls=Options.model_fields)
            with self._explained("refused", stamp | {"slot": asked.panel}, place):
                self._go_on()
                for piece in answering.panel():
                    self._send("answer", stamp | piece)
                    self._go_on()
        self._at_work = None

    def _download(self, asked: Asked, kind: str) -> None:
        with self._explained("undelivered", {}):
            name, text = self._answers_to(asked).file(kind)
            self._send("file", {"name": name, "text": text})

    def _pin(self, draft: Draft) -> None:
        with self._explained("unpinnable", {}):
            self._answer(power_question(scenario_of(draft)))
            self._send("pinned", {"draft": draft.model_dump()})

    def _open_file(self, name: str, content: bytes) -> None:
        with self._explained("unopened", {}, lambda error: {"": [*error.problems]}):
            self._send("opened", {"draft": draft_of_file(name, content).model_dump()})

    def _simulate(self, asked: Asked, run: int, cancel: Event) -> None:
        def progress(title: str, share: float) -> None:
            self._send("progress", {"run": run, "title": title, "share": share})

        with self._explained("failed", {"run": run}):
            question = simulation_question(scenario_of(asked.draft), asked.options)
            simulated = self._worker.simulate(question, progress, cancel)
            self._simulations.add(question, simulated)
            self._send("simulated", {"run": run})

    def _answers_to(self, asked: Asked) -> Answering:
        return Answering(asked, scenario_of(asked.draft), self._answer, self._simulations.kept)

    @contextmanager
    def _explained(
        self, kind: str, stamp: dict[str, object], place: Placing = _general_marks
    ) -> Iterator[None]:
        """Send any error as `marks`: its problems, by the control that each is about."""
        try:
            yield
        except Cancelled:
            pass
        except InputError as error:
            self._send(kind, stamp | {"marks": place(error)})
        except Exception:
            traceback.print_exc()
            self._send(kind, stamp | {"marks": {"": [_FAULT]}})
