"""`size` for several arms: the smallest trial that has the power for each, any or all contrasts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isnan, nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....simulator.fits.catalogue import METHODS
from ....simulator.monte_carlo import Measured
from ... import defaults
from ...answers.arms.outlook import Aim, ArmsOutlook
from ...answers.arms.planned import methods_of, planned_result
from ...answers.grids.cells import Cell, first_possible, why_impossible
from ...answers.grids.checks import keys_in_words, value_in_words
from ...answers.grids.grid import Vary, grid_cells, plain, read_grid
from ...answers.rules.deciding_test import Analyses, deciding_test
from ...answers.words.arms import ratios_by_arm, sample_by_arm
from ...answers.words.protocol import protocol_file
from ...answers.words.summary import brief_page
from ...answers.words.wording import paragraph
from ...errors import InputError
from ...inputs.arguments import check, real
from ...inputs.scenario import Scenario, load_scenario
from ...output.contents import NO_TABLE
from ...output.findings import Technical, by_role
from ...output.numbers import percent
from ...output.result import Result, Table
from ...output.spans import calendar_unit, span
from ...output.tables import Column, declared, labelled, numeric, percentage, timed
from ...phrases import Name, TerminalOnly
from ...running import Run, RunOptions, open_run
from .arm_scale import ArmScale
from .findings import AMOUNTS
from .scale import Solve
from .search import first_step
from .trials import DEFAULT_PEOPLE, FRESH_STREAMS, MOST_NULL_REPS, SEARCH_STREAM

_AIMS = {
    "each": "each comparison",
    "any": "at least one comparison",
    "all": "all comparisons at once",
}
_NEARLY = 1e-6
_FEWEST_REPS = 100


class SizeFound(NamedTuple):
    """Unless the target is `reached`, the `outlook` is of the best trial tried."""

    outlook: ArmsOutlook
    reached: bool


@dataclass(frozen=True)
class Search:
    scale: ArmScale
    analyses: Analyses | None
    target: float
    aim: Aim
    _tried: dict[int, tuple[ArmsOutlook | None, float]] = field(default_factory=dict)

    def at(self, step: int) -> tuple[ArmsOutlook | None, float]:
        """The trial, if there is one, and its power by the formula nearest to its test's."""
        if step not in self._tried:
            try:
                scenario = self.scale.scenario_at(step)
                outlook = ArmsOutlook(scenario, deciding_test(scenario.design, self.analyses))
                power = outlook.aimed_at(outlook.by_forecasts(), self.aim).value
                self._tried[step] = outlook, power
            except InputError:
                self._tried[step] = None, nan
        return self._tried[step]

    def solved(self, run: Run, reps: int | None) -> SizeFound:
        """Simulation shifts the formula's curve, and fresh trials confirm the size found."""
        base = ArmsOutlook(self.scale.base, deciding_test(self.scale.base.design, self.analyses))
        if not base.with_effect:
            return SizeFound(base, False)
        step, least = self._first(0.0, self.scale.given_step, 0), 0
        for stream in (SEARCH_STREAM, *FRESH_STREAMS):
            if step is None or (outlook := self.at(step)[0]) is None:
                break
            if reps == 0:
                return SizeFound(outlook, outlook.formula is not None)
            affordable = max(DEFAULT_PEOPLE // outlook.design.clusters.people, _FEWEST_REPS)
            count, task = reps or min(defaults.REPS, affordable), outlook.task(outlook.trial)
            outlook = replace(
                outlook, given=run.simulate(f"step {step}", task, count, stream=stream)
            )
            power = outlook.aimed_at(outlook.best[0], self.aim)
            if stream != SEARCH_STREAM and power.value >= self.target:
                null = replace(task, trial=outlook.trial.under_null())
                nulls = run.simulate(f"step {step}, null", null, min(count, MOST_NULL_REPS))
                return SizeFound(replace(outlook, null=nulls), True)
            least = 0 if stream == SEARCH_STREAM else step + 1
            step = self._first(self._shift(step, power), step, least)
        tried = [each for each in self._tried.values() if not isnan(each[1])]
        return SizeFound(
            max(tried, key=lambda each: each[1], default=(None, nan))[0] or base, False
        )

    def _shift(self, step: int, simulated: Measured) -> float:
        """The half keeps it finite where every trial rejects."""
        seen = (simulated.value * simulated.n + 0.5) / (simulated.n + 1)
        return _probit(seen) - _probit(self.at(step)[1])

    def _first(self, shift: float, start: int, least: int) -> int | None:
        def signal(step: int) -> float:
            return critical + shift + _probit(self.at(step)[1])

        critical, (low, high) = self.scale.base.design.hypothesis.critical(), self.scale.steps
        if least > high:
            return None
        found = first_step(signal, critical + _probit(self.target), max(low, least), high, start)
        return found.step if found.reached else None

    @property
    def goal(self) -> str:
        return f"{100 * self.target:g}% power for {_AIMS[self.aim]}"


def _probit(power: float) -> float:
    return float(ndtri(np.clip(power, _NEARLY, 1 - _NEARLY)))


def size_arms(
    scenario: Scenario,
    power: float,
    solve: Solve,
    aim: Aim,
    vary: Vary | None,
    reps: int | None,
    analyses: Analyses | None,
    options: RunOptions,
) -> Result:
    def search_from(given: Scenario) -> Search:
        if not given.design.schedule.has_several_arms:
            raise InputError("the trial has only two arms.")
        scaled = given.decided_by(deciding_test(given.design, analyses))
        return Search(ArmScale(scaled, solve), analyses, power, aim)

    alpha, test = scenario.design.hypothesis.alpha, deciding_test(scenario.design, analyses)
    check("power", power, real("It must exceed alpha.", above=alpha, below=1))
    search, cells = search_from(scenario), list[Cell]()
    settings: dict[str, object] = {
        "power": power,
        "solve": solve,
        "aim": aim,
        "test": test.identity,
    }
    if vary is not None:
        grid = read_grid(vary, scenario.settings)
        cells, reps = grid_cells(scenario, grid)[0], defaults.SWEEP_REPS if reps is None else reps
        first_possible(cells, lambda cell: search_from(load_scenario(cell.source, cell.overrides)))
        settings["vary"] = [[key, *map(plain, values)] for key, values in grid.items()]
    stated, toml = defaults.REPS if reps is None else reps, scenario.to_toml()
    with open_run("size", scenario=toml, settings=settings, reps=stated, **options) as run:
        if not cells:
            return _finished(run, search, search.solved(run, reps))
        found: list[tuple[Cell, SizeFound | str]] = []
        for cell in cells:
            try:
                own = search_from(load_scenario(cell.source, cell.overrides))
                found.append((cell, own.solved(run.part(json.dumps(cell.keys)), reps)))
            except InputError as error:
                found.append((cell, why_impossible(error)))
        return run.finish(_varied(search, found))


def _finished(run: Run, search: Search, sized: SizeFound) -> Result:
    outlook, base = sized.outlook, search.scale.base
    title, details = f"Size for {base.name}", _details(search)
    if not sized.reached:
        said = by_role(_why_none(search, outlook))
        result = Result(
            study="size",
            title=title,
            said=said,
            summary=brief_page(base, "How large must the trial be?", said, test=outlook.test),
            notices=base.notices,
            tables={"rows": replace(_table(search, _rows(sized)), brief=NO_TABLE)},
            details=details | {"test": outlook.test.name, "protocol_paragraph": None},
            methods=methods_of(outlook),
        )
        return run.finish(result)
    amount = AMOUNTS[search.scale.solve]
    result = planned_result(
        "size",
        title,
        outlook,
        seed=run.seed,
        lead=f"For {search.goal}, {_plan_in_words(search, outlook)}.",
        chosen=f"The {amount} is chosen to give {search.goal}.",
    )
    tables = {**result.tables, "rows": _table(search, _rows(sized))}
    tables["powers"] = replace(tables["powers"], title="Power by contrast, at that size")
    files, found = protocol_file(result.details["protocol_paragraph"]), outlook.scenario
    if outlook.test.name in METHODS and outlook.test != deciding_test(found.design):
        found = load_scenario(found, {"analysis.method": outlook.test.name})
    # The notices of the trials tried speak of the search's own changes.
    notices = (*base.notices, *(n for n in result.notices if n not in outlook.scenario.notices))
    details["sized_scenario"] = found.to_toml()
    result = replace(result, tables=tables, details={**result.details, **details}, notices=notices)
    return run.finish(replace(result, replicates=None), files | {"sized.toml": found.to_toml()})


def _details(search: Search) -> dict[str, object]:
    asked = {"target_power": search.target, "solve": search.scale.solve, "aim": search.aim}
    return {**asked, "sized_scenario": None}


def _plan_in_words(search: Search, outlook: ArmsOutlook) -> str:
    design = outlook.design
    if search.scale.solve == "duration":
        return f"plan for {span(design.duration)} from the first entry to the close"
    if search.scale.solve == "hazard_ratio":
        return f"the trial needs true ratios of {ratios_by_arm(design)}, or stronger"
    return f"plan for {sample_by_arm(design)}"


def _why_none(search: Search, outlook: ArmsOutlook) -> str:
    if not outlook.with_effect:
        return "No size is enough: no comparison has a true effect to find."
    if outlook.formula is None:
        return (
            f"No formula gives a size for {outlook.test.phrase}, and no simulation has found one."
        )
    most, solve = outlook.aimed_at(outlook.best[0], search.aim).value, search.scale.solve
    if most >= search.target:
        return paragraph(
            f"The simulation confirms no {AMOUNTS[solve]} for {search.goal}, though the formula "
            f"reaches {percent(most)}.",
            Technical(
                "Try more ",
                Name("--reps"),
                TerminalOnly(", or --reps 0 for the formula's size"),
                ".",
            ),
        )
    more = "clusters" if outlook.design.clusters.clustered else "participants"
    return paragraph(
        f"No {AMOUNTS[solve]} gives {search.goal}: the most is {percent(most)}, by the formula.",
        Technical("Try ", Name(f"--solve {more}"), ".") if solve != more else "",
    )


def _rows(sized: SizeFound) -> pd.DataFrame:
    """A row for each contrast, for any and for all. The sizes are the whole trial's."""
    outlook, design, clusters = sized.outlook, sized.outlook.design, sized.outlook.design.clusters
    powers, errors = outlook.best
    size = {
        "control": clusters.people_by_arm[0],
        "participants": clusters.people,
        "clusters_control": int(np.sum(clusters.arm == 0)) if clusters.clustered else None,
        "clusters": clusters.count if clusters.clustered else None,
        "duration": float(design.duration),
    }
    ratios = dict(zip(outlook.names, outlook.planned.tolist(), strict=True))
    rows = pd.DataFrame(
        {"contrast": name, "model": "approximate" if outlook.given is None else "simulated"}
        | size
        | {"hazard_ratio": ratios.get(name, nan), "power": power.value, "mcse": power.mcse}
        | {"rejection_at_H1": errors[name].value, "rejection_at_H1_mcse": errors[name].mcse}
        for name, power in powers.items()
    )
    if not sized.reached:
        rows[rows.columns[2:]] = nan
    return rows.astype(dict.fromkeys(list(size)[:4], "Int64"))


def _table(search: Search, rows: pd.DataFrame, *before: Column) -> Table:
    clustered, solve = search.scale.base.design.clusters.clustered, search.scale.solve
    columns = (
        *before,
        labelled("Contrast", "contrast", {"any": "At least one", "all": "All"}),
        numeric("Control clusters", "clusters_control", 0, when=clustered),
        numeric("All clusters", "clusters", 0, when=clustered),
        numeric("Controls", "control", 0),
        numeric("All participants", "participants", 0),
        replace(
            timed("{}s", "duration", calendar_unit(search.scale.base.design.duration)),
            when=solve == "duration",
        ),
        numeric("Ratio", "hazard_ratio", 3, when=solve == "hazard_ratio"),
        percentage("Power", "power", "mcse"),
    )
    return declared(f"The size for {search.goal}", rows, columns, in_terminal=bool(before))


def _varied(search: Search, found: Sequence[tuple[Cell, SizeFound | str]]) -> Result:
    base, keys, lines, rows = search.scale.base, list(found[0][0].keys), [], []
    for cell, sized in found:
        where = keys_in_words(pd.Series(cell.keys, dtype=object), keys)
        if isinstance(sized, str):
            lines.append(f"With {where}, {sized}")
            continue
        rows.append(pd.DataFrame([cell.keys]).merge(_rows(sized), how="cross"))
        plan = _plan_in_words(search, sized.outlook) if sized.reached else "no size is enough"
        lines.append(f"With {where}, {plan}.")
    said = by_role(paragraph(f"Each size is for {search.goal}.", *lines))
    leading = (Column(key, key, value_in_words) for key in keys)
    outlook = next(sized.outlook for _, sized in found if not isinstance(sized, str))
    return Result(
        study="size",
        title=f"Size for {base.name}, over {', '.join(keys)}",
        said=said,
        summary=brief_page(base, "How does the size change?", said, test=outlook.test),
        notices=base.notices,
        tables={"rows": _table(search, pd.concat(rows, ignore_index=True), *leading)},
        details=_details(search) | {"test": outlook.test.name, "varied": keys},
        methods=methods_of(outlook),
    )
