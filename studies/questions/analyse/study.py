"""`analyse`: from a trial's own tables to its hazard ratios, rate ratios and debiased ratio."""

from pathlib import Path

from ....analytic.snapshot.tables import SnapshotTables
from ... import defaults
from ...answers.rules.looks_taken import is_last_look
from ...errors import InputError
from ...inputs.arguments import RESAMPLES, checked, real
from ...inputs.snapshot.map_file import MAP_NAME, read_map
from ...inputs.snapshot.read import read_snapshot
from ...output.closed import closed as with_banner
from ...output.closed import closed_text
from ...output.folder import Files
from ...output.json_text import to_json
from ...output.result import Result
from ...output.spans import moment
from ...running import open_run
from .analysis_files import analysis_files
from .arms import analyse_arms
from .debiasing import can_debias, debias
from .effects import Final, final_analysis
from .presentation import present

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
    by_folder: dict[str, Final] = {}

    def analyse_two(own: SnapshotTables, folder: str = "") -> tuple[Result, Final]:
        final = by_folder[folder] = final_analysis(own, settings, early, seed)
        if delta != 1 and not can_debias(own):
            raise InputError(
                "--delta serves the debiased ratio, which needs events of categories 2 and 3 in "
                "the control arm. Leave it out, or check [types] in the map file."
            )
        debiasing = debias(final, delta, draws, seed) if can_debias(own) else None
        return present(final, debiasing, settings), final

    if tables.design.schedule.has_several_arms:
        primary = tables.outcomes[settings.analysis.outcome or tables.design.main_outcome]
        result = with_banner(analyse_arms(tables, primary, seed, analyse_two))
    else:
        result = with_banner(analyse_two(tables)[0])
    asked = {"delta": delta, "draws": draws, "month": round(tables.month, 2)}
    with open_run("analyse", settings=asked, answer=to_json(result), seed=seed, out=out) as run:
        saved = None if out is None else _files(by_folder, result.details["results"])
        return run.finish(result, saved, inputs=[map_path, *settings.other_files])


def _files(by_folder: dict[str, Final], results: object) -> Files:
    rows = {
        folder + name: table
        for folder, final in by_folder.items()
        for name, table in analysis_files(final).items()
    }
    return {**rows, "results.txt": closed_text(f"{results}\n")} if results else rows
