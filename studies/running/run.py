"""A study's run, from the check of its options to the saving of its result."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Self, TypeVar, Unpack

import pandas as pd

from ...simulator.batches import Task, Workers
from .. import defaults
from ..inputs.arguments import checked
from ..output.closed import closed, closed_text, is_closed_scenario
from ..output.folder import REPORT, Files, save_result
from ..output.result import Provenance, Result
from .claim import claim, writer_of
from .cluster import connect
from .identity import Identity, fingerprint, identify
from .options import RunOptions
from .simulation import Simulation
from .store import BatchStore
from .versions import versions

Answer = TypeVar("Answer")
Label = str | tuple[object, ...]  # one word, or the values that set a task apart


@dataclass(frozen=True, slots=True)
class Run:
    """Made by `open_run`."""

    seed: int
    _identity: Identity
    _provenance: Provenance
    _simulation: Simulation
    _cleanup: ExitStack
    _parts: tuple[str, ...] = ()

    def simulate(self, label: Label, task: Task, reps: int, *, stream: int = 0) -> pd.DataFrame:
        """Replicates 0 to reps − 1 of `task`, in order. `label` names the task within the run.

        Stored rows are reused, and so are those of the latest label. Tasks on one stream share
        their random numbers; another stream has fresh ones.
        """
        return self._simulation.one(self._labelled(label), task, reps, stream)

    def simulate_each(
        self, work: Iterable[tuple[Label, Task, int]], *, stream: int = 0, total: int | None = None
    ) -> Iterator[pd.DataFrame]:
        """A table for each (label, task, reps) of `work`, in order. `total` is their number.

        `work` is read a bounded way ahead, so that the workers can share small cells.
        """
        if total is None and isinstance(work, Sized):
            total = len(work)
        labelled = ((self._labelled(label), task, reps) for label, task, reps in work)
        return self._cleanup.enter_context(closing(self._simulation.each(labelled, stream, total)))

    def meanwhile(self, job: Callable[[], Answer]) -> Callable[[], Answer]:
        """Do `job` while workers simulate, or else when its answer is first asked for."""
        once = cache(job)
        self._simulation.workers.side_jobs.append(once)
        return once

    def part(self, name: str) -> Self:
        """A run for one study among several: it has labels of its own, and saves nothing."""
        return replace(self, _parts=(*self._parts, name))

    def finish(
        self, result: Result, files: Files | None = None, inputs: Iterable[Path] = ()
    ) -> Result:
        """Add the provenance to `result`. If there is a folder, save it and the study's `files`.

        `inputs` are the files that the study read. None of them is moved or removed.
        """
        store, exceptions = self._simulation.store, self._simulation.exceptions
        result = with_exceptions(replace(result, provenance=self._provenance), exceptions)
        if is_closed_scenario(self._provenance.scenario or ""):
            result = closed(result)
        if store is None or self._parts:
            return result
        if damaged := store.damaged:
            notice = (
                f"Damaged batches in the output folder were computed again ({len(damaged):,}, "
                f"starting with {damaged[0]}). The results are not affected."
            )
            result = replace(result, notices=(*result.notices, notice))
        writer = writer_of(store.folder, self._identity, inputs, files or ())
        save_result(result, writer, files)
        notices = (*result.notices, *writer.notices())
        return replace(result, notices=notices, report_file=writer.name_given(REPORT))

    def _labelled(self, label: Label) -> str:
        if self._simulation.store and isinstance(label, str) and " " in label:
            raise ValueError(f"{label!r} would name stored batches, which rewording must not void.")
        return json.dumps([*self._parts, label], default=str)


@contextmanager
@checked()
def open_run(
    study: str,
    *,
    scenario: str | None = None,
    settings: Mapping[str, object] = MappingProxyType({}),
    reps: int | None = None,
    answer: str | None = None,
    **options: Unpack[RunOptions],
) -> Iterator[Run]:
    """Check the options, claim the output folder and reach the cluster, before any work.

    `scenario` is the resolved scenario as TOML, and `settings` holds, as JSON values, whatever
    else changes the rows. With the study, the seed and the code, they identify the run.
    A study of confidential data gives the `answer` that it will publish, in place of the data: its
    digest tells one data set from another, and can reveal no more than the answer does.
    `reps=0` says that nothing is random, so no default seed is recorded.
    """
    seed = options.get("seed", defaults.SEED)
    if scenario and is_closed_scenario(scenario):
        scenario = closed_text(scenario, "# ")
    with ExitStack() as cleanup:
        identity: Identity = {}
        store, cluster = None, None
        if (address := options.get("scheduler")) is not None:
            cluster = cleanup.enter_context(connect(address))
        if (out := options.get("out")) is not None:
            identity = identify(study, scenario, settings, seed, answer)
            cleanup.enter_context(claim(Path(out), identity))
            store = BatchStore(Path(out), fingerprint(identity))
        workers = Workers(options.get("jobs"), cluster)
        simulation = Simulation(seed, workers, store, options.get("progress", False))
        stated_seed = seed if "seed" in options or reps != 0 else None
        provenance = Provenance(scenario, stated_seed, reps, dict(settings), versions())
        yield Run(seed, identity, provenance, simulation, cleanup)


def with_exceptions(result: Result, exceptions: Mapping[str, Mapping[str, object]]) -> Result:
    """A user's function that failed has an `error`, a `traceback` and perhaps a `replicate`."""
    if not exceptions:
        return result
    notices = (
        f"Your function {name} failed"
        + (f", first in replicate {first.get('replicate')}" if "replicate" in first else "")
        + f": {first['error']}. The traceback is in `details`, under exceptions."
        for name, first in exceptions.items()
    )
    details = {**result.details, "exceptions": dict(exceptions)}
    return replace(result, notices=(*notices, *result.notices), details=details)
