"""`interim`: from a running trial's own tables to B, the projections and their intervals."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import defaults
from ...inputs.arguments import RESAMPLES, checked
from ...inputs.data.snapshot import read_snapshot
from ...inputs.data.snapshot_map import MAP_NAME, read_map
from ...output.json_text import to_json
from ...output.result import Result
from ...running import open_run
from .closed_report import closed_report
from .reports import open_report

_BLINDED_FILE = "blinded-scenario.toml"


@checked(draws=RESAMPLES)
def interim(
    folder: str | Path,
    *,
    map_file: str | Path | None = None,
    closed: bool = False,
    draws: int = defaults.RESAMPLES,
    seed: int = defaults.SEED,
    out: str | Path | None = None,
) -> Result:
    """Read a snapshot and give the open report, which does not reveal the treatment effect.

    It writes blinded-scenario.toml to `out`. With `closed`, give instead the report that does
    reveal it, and write scenario.toml. A folder that holds one kind of report refuses the other.
    """
    tables = read_snapshot(Path(folder), None if map_file is None else Path(map_file))
    settings = read_map(Path(map_file) if map_file else Path(folder) / MAP_NAME)
    given = tables, settings.looks, draws, np.random.default_rng(seed)
    result = closed_report(*given, settings.analysis.outcome) if closed else open_report(*given)
    key, file = ("scenario", "scenario.toml") if closed else ("blinded_scenario", _BLINDED_FILE)
    result = replace(result, notices=(*tables.notices, *result.notices))
    if closed and out is None:
        hint = f"Give --out DIR to write {file}, for the other commands."
        result = replace(result, notices=(*result.notices, hint))
    # The run is not given the scenario: a folder that refuses another run quotes what differs.
    asked = {"closed": closed, "draws": draws, "month": round(tables.month, 2)}
    with open_run("interim", settings=asked, answer=to_json(result), seed=seed, out=out) as run:
        files = {file: str(result.details[key])}
        return run.finish(result, files, inputs=[Path(map_file)] if map_file else [])
