"""`analyse`: from a trial's own tables to its hazard ratios, rate ratios and debiased ratio."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from ....analytic.snapshot.tables import SnapshotTables
from ... import defaults
from ...answers.rules.analysis import TrialAnalysis, analysis_of
from ...answers.rules.looks_taken import is_last_look
from ...errors import InputError
from ...inputs.arguments import RESAMPLES, checked, real
from ...inputs.snapshot.map_file import MAP_NAME, SnapshotMap, read_map
from ...inputs.snapshot.read import read_snapshot
from ...output.closed import closed as with_banner
from ...output.folder import Files
from ...output.json_text import to_json
from ...output.result import Result
from ...output.spans import moment
from ...running import open_run
from .analysis_files import analysis_files
from .arms import analyse_arms
from .consort import with_consort
from .debiasing import can_debias, debias
from .effects import analysis_plan, effect_of
from .periods import with_its_periods
from .presentation import present
from .results_paragraph import results_file, with_results

_DELTA = real("It is category 3's rate ratio over category 2's. Try 1.25.", least=1e-4, below=1e4)


@checked(draws=RESAMPLES, delta=_DELTA)
def analyse(
    folder: str | Path,
    *,
    map_file: str | Path | None = None,
    closed: bool = False,
    delta: float = 1.0,
    draws: int = defaults.RESAMPLES,
    seed: int = defaults.SEED,
    out: str | Path | None = None,
) -> Result:
    """Compare the arms of the trial whose tables are in `folder`. This unblinds it.

    Before the planned close, `closed` must confirm that this is meant. `delta` is the effect on
    category 3 over that on category 2, which the debiased ratio assumes. `draws` and `seed` serve
    B's interval, and a permutation test with too many allocations to list.
    """
    map_path = Path(map_file or Path(folder) / MAP_NAME)
    tables, settings = read_snapshot(Path(folder), map_path), read_map(map_path)
    early = not is_last_look(tables, settings.looks)
    if early and not closed:
        close = tables.design.duration
        raise InputError(
            f"The lock is at {moment(tables.month, close)}, before the planned close at "
            f"{moment(close, close)}, and this analysis unblinds the trial. If that is meant, "
            "add --closed. If the trial has closed early, set final = true under [design] in the "
            "map file. For a report that keeps the blind, use ascertain interim."
        )
    analyse_two = partial(_analyse_two_arms, settings, early, delta, draws, seed)
    if tables.design.schedule.has_several_arms:
        primary = tables.outcomes[settings.analysis.outcome or tables.design.main_outcome]
        result, files = analyse_arms(tables, primary, partial(_analysis, seed=seed), analyse_two)
    else:
        result, files = analyse_two(tables)
    result = with_banner(result)
    asked = {"delta": delta, "draws": draws, "month": round(tables.month, 2)}
    with open_run("analyse", settings=asked, answer=to_json(result), seed=seed, out=out) as run:
        saved = None if out is None else {**files(), **results_file(result)}
        return run.finish(result, saved, inputs=[map_path, *settings.other_files])


def _analysis(tables: SnapshotTables, seed: int) -> TrialAnalysis:
    analysis = analysis_of(tables, seed)
    if analysis is None and not tables.design.schedule.is_parallel:
        raise InputError(
            "Up to the lock, fewer than two clusters have been followed under one of the "
            "conditions, so no test is valid. Check lock_date, design.start_date and [schedule] in "
            "the map file."
        )
    if analysis is None:
        raise InputError(
            "An arm has only one cluster, so no test is valid: the arm's effect cannot be told "
            "from its cluster's. Check the cluster column. If that arm's people were not in "
            "clusters, give each a cluster of their own."
        )
    return analysis


def _analyse_two_arms(
    settings: SnapshotMap, early: bool, delta: float, draws: int, seed: int, tables: SnapshotTables
) -> tuple[Result, Callable[[], Files]]:
    """With the rows that were analysed, which are made only to be saved."""
    analysis = _analysis(tables, seed)
    if delta != 1 and not can_debias(tables):
        raise InputError(
            "--delta serves the debiased ratio, which needs events of categories 2 and 3 in the "
            "control arm. Leave it out, or check [types] in the map file."
        )
    plan = analysis_plan(tables, analysis, settings.looks, early)
    plan = replace(plan, times=tuple(dict.fromkeys(settings.analysis.at)))
    outcomes = sorted(tables.outcomes.values(), key=lambda o: o.name != settings.analysis.outcome)
    effects = [effect_of(plan, outcome) for outcome in outcomes]
    debiasing = debias(plan, delta, draws, seed) if can_debias(tables) else None
    result = present(plan, effects, debiasing, settings.analysis.outcome is not None)
    result = with_consort(result, tables, analysis, outcomes[0], settings.icc_times)
    result = with_results(with_its_periods(result, plan, effects[0]), plan)
    return result, lambda: analysis_files(tables, effects)
