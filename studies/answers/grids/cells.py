"""Compare many scenarios with their formulas, on common random numbers.

Only summaries are kept: a cell's scenario and replicates are dropped once it has been read.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import TypeVar

import pandas as pd

from ....analytic.forecast import APPROXIMATE
from ....analytic.trial import Design, Hypothesis
from ....simulator.batches import Task
from ....simulator.fits.catalogue import Method
from ...errors import InputError
from ...inputs import limits
from ...inputs.scenario import Scenario, ScenarioLike, load_scenario
from ...output.findings import Paragraph
from ...phrases import Name, Phrase
from ...running import Run
from ...running.options import Progress
from ...running.progress import Meter
from ...running.run import Label
from ..rules.agreement import ENOUGH_CLUSTERS, has_passed, misses
from ..rules.deciding_test import method_notices
from ..rules.plan import Plan
from ..words.assumptions import scenario_notices
from ..words.wording import capitalised
from .effort import Effort
from .records import NO_ANSWER, Record, cell_records

RERUN_FACTOR = 4
_FRESH_STREAM = 1
_CELLS_A_CHUNK = 200

T = TypeVar("T")
_Built = tuple[int, Scenario, Plan]


@dataclass(frozen=True, slots=True)
class Cell:
    """`keys` name the cell in tables. Its scenario is `source` with `overrides`."""

    keys: Mapping[str, object]
    source: ScenarioLike
    overrides: Mapping[str, object]
    several_arms: bool = False

    def scenario(self) -> Scenario:
        scenario = load_scenario(self.source, self.overrides)
        if scenario.design.schedule.has_several_arms != self.several_arms:
            raise InputError(f"the trial has {'only' if self.several_arms else 'over'} two arms.")
        return scenario

    def build(self, effort: Effort) -> tuple[Scenario, Plan]:
        scenario = self.scenario()
        plan = effort.plan(scenario.design)
        return scenario.decided_by(plan.test), plan


@dataclass(frozen=True, slots=True)
class Comparison:
    """Each table starts with the cells' keys, and has `cell`, which counts them from 0.

    `rows` is as in `validate`, and `powers` has a row for each possible cell and comparison.
    Both hold a cell's last run. `reruns` holds both runs of every cell that missed at first.
    `design` is for wording: it has every cell's comparisons, and is ordinary only if all cells are.
    """

    keys: tuple[str, ...]
    rows: pd.DataFrame
    powers: pd.DataFrame
    reruns: pd.DataFrame
    notices: tuple[str, ...]
    design: Design
    hypotheses: set[Hypothesis]
    tests: Mapping[str, Method]

    @property
    def passed(self) -> bool:
        return has_passed(self.rows)

    @property
    def impossible(self) -> pd.DataFrame:
        return self.rows.loc[self.rows["impossible"], [*self.keys, "reason"]]


def compare_cells(
    run: Run, cells: Sequence[Cell], effort: Effort, *, progress: Progress = False
) -> Comparison:
    """At least one cell must be possible. `progress` is for a run of formulas alone."""
    runner = _Runner(run, cells, effort, progress)
    counts = dict.fromkeys(range(len(cells)), effort.first_count)
    rows, powers = runner.tables(counts)
    while more := {
        cell: effort.next_count(counts[cell], shortfall)
        for cell, shortfall in effort.shortfalls(rows).items()
        if counts[cell] < effort.reps
    }:
        counts |= more
        rows, powers = map(_replaced, (rows, powers), runner.tables(more))

    missed = rows.loc[misses(rows), "cell"].unique().tolist()
    reruns = rows[rows["cell"].isin(missed)]
    if missed:
        longer = {cell: min(RERUN_FACTOR * counts[cell], limits.REPLICATES.most) for cell in missed}
        second = runner.tables(longer, _FRESH_STREAM)
        reruns = pd.concat([reruns, second[0]]).sort_values("cell", kind="stable")
        rows, powers = map(_replaced, (rows, powers), second)
    if runner.impossible:
        rows = _replaced(rows, _frame([runner.impossible]))
    keys = pd.DataFrame([cell.keys for cell in cells])
    rows, powers, reruns = (_with_keys(keys, table) for table in (rows, powers, reruns))
    designs = sorted(runner.designs.values(), key=lambda design: design.bias is None)
    outcomes = {name: outcome for each in designs for name, outcome in each.outcomes.items()}
    contrasts = {contrast.name: contrast for each in designs for contrast in each.contrasts}
    design = replace(designs[0], outcomes=outcomes, contrasts=(*contrasts.values(),))
    names, notices = tuple(keys.columns), tuple(runner.notices)
    hypotheses = {each.hypothesis for each in designs}
    return Comparison(names, rows, powers, reruns, notices, design, hypotheses, runner.tests)


def first_possible(cells: Sequence[Cell], build: Callable[[Cell], T]) -> T:
    """What `build` makes of the first cell that it does not refuse."""
    reason = ""
    for cell in cells:
        try:
            return build(cell)
        except InputError as error:
            reason = reason or why_impossible(error)
    raise InputError(Phrase("None of the settings can be run. In the first, ", reason))


def why_impossible(error: InputError) -> str:
    return Paragraph.of(problem.text for problem in error.faults)


@dataclass(frozen=True)
class _Runner:
    run: Run
    cells: Sequence[Cell]
    effort: Effort
    progress: Progress
    notices: dict[str, None] = field(default_factory=dict)
    tests: dict[str, Method] = field(default_factory=dict)
    designs: dict[object, Design] = field(default_factory=dict)
    impossible: list[Record] = field(default_factory=list)

    def tables(self, counts: Mapping[int, int], stream: int = 0) -> list[pd.DataFrame]:
        """The rows and powers of the possible cells in `counts`, each from that many replicates."""
        cells = self._simulated(counts, stream) if self.effort.reps else self._unsimulated(counts)
        chunks, records = [], (self._records(*cell, run=stream + 1) for cell in cells)
        while chunk := list(islice(records, _CELLS_A_CHUNK)):
            chunks.append([_frame(table) for table in zip(*chunk, strict=True)])
        return [pd.concat(frames, ignore_index=True) for frames in zip(*chunks, strict=True)]

    def _records(
        self, cell: int, scenario: Scenario, plan: Plan, replicates: pd.DataFrame | None, run: int
    ) -> tuple[list[Record], list[Record]]:
        design, stamp = scenario.design, {"cell": cell, "run": run}
        self.designs.setdefault((design.hypothesis, *design.outcomes, *design.contrasts), design)
        self.notices.update(dict.fromkeys(_notices(scenario, plan)))
        self.tests[plan.test.name] = plan.test
        rows, powers = cell_records(scenario, plan, replicates)
        return [r | stamp | {"impossible": False} for r in rows], [p | stamp for p in powers]

    def _possible(self, cells: Iterable[int]) -> Iterator[_Built]:
        for cell in cells:
            try:
                yield cell, *self.cells[cell].build(self.effort)
            except InputError as error:
                refusal = {"reason": why_impossible(error), "cell": cell, "run": 1}
                self.impossible.append(NO_ANSWER | refusal | {"impossible": True})

    def _unsimulated(self, counts: Mapping[int, int]) -> Iterator[tuple[*_Built, None]]:
        with Meter(f"Computing {len(counts):,} cells", len(counts), shown=self.progress) as meter:
            for built in self._possible(counts):
                yield *built, None
                meter.computed(1)

    def _simulated(
        self, counts: Mapping[int, int], stream: int
    ) -> Iterator[tuple[*_Built, pd.DataFrame | None]]:
        waiting: deque[_Built] = deque()  # the workers read a little way ahead

        def work() -> Iterator[tuple[Label, Task, int]]:
            for cell, scenario, plan in self._possible(counts):
                waiting.append((cell, scenario, plan))
                label = self.cells[cell].keys, self.cells[cell].overrides
                yield label, plan.task(scenario.to_trial()), counts[cell]

        for replicates in self.run.simulate_each(work(), stream=stream, total=len(counts)):
            yield *waiting.popleft(), replicates


def _notices(scenario: Scenario, plan: Plan) -> Iterator[str]:
    design = scenario.design
    yield from scenario_notices(scenario, of_V=False)
    yield from method_notices(design, plan.analyses)
    few = design.clusters.clustered and design.clusters.effective_count < ENOUGH_CLUSTERS
    ignored = design.clusters.clustered and not plan.test.allows_for_clusters
    if ignored or (few and plan.test.formula not in APPROXIMATE):
        yield Phrase(
            f"{capitalised(plan.test.phrase)} can reject too often "
            f"{'in a clustered trial' if ignored else 'with so few clusters'}, which would flatter "
            "its power. ",
            Name("`ascertain validate`"),
            " simulates its type I error.",
        )


def _frame(records: Iterable[list[Record]]) -> pd.DataFrame:
    return pd.DataFrame(chain.from_iterable(records)).astype({"agrees": "boolean"})


def _replaced(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    kept = old[~old["cell"].isin(new["cell"])]
    return (pd.concat([kept, new]) if len(kept) else new).sort_values("cell", kind="stable")


def _with_keys(keys: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    parts = keys.iloc[table["cell"].to_numpy()], table
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
