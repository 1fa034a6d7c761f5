"""`interim`: from a running trial's own tables to B, the projections and their intervals."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....analytic.snapshot.blinding import BlindSnapshot, rounded_bias
from ....analytic.snapshot.tables import SnapshotTables
from ... import defaults
from ...answers.rules.served import require_served
from ...answers.rules.snapshot_checks import checked_fit
from ...inputs.arguments import RESAMPLES, checked
from ...inputs.snapshot.map_file import MAP_NAME, read_map
from ...inputs.snapshot.read import read_pooled, read_snapshot
from ...output.closed import closed as with_banner
from ...output.closed import is_closed_file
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

    It writes blinded-scenario.toml to `out`, and reads the arms only to measure a bias. With
    `closed`, give instead the report that does reveal it, and write scenario.toml. A folder that
    holds one kind of report refuses the other.
    """
    place = Path(folder), Path(map_file) if map_file else Path(folder) / MAP_NAME
    if place[1].is_file():  # before the tables, whose queries could tell of the allocation
        require_served("interim", read_map(place[1]).resolved())
    tables = read_snapshot(*place) if closed else read_pooled(*place)
    settings = read_map(place[1])
    given = settings.looks, draws, np.random.default_rng(seed)
    if isinstance(tables, SnapshotTables):
        result = closed_report(tables, *given, settings.analysis.outcome, seed)
    elif tables.design.bias:
        bias = rounded_bias(checked_fit(read_snapshot(*place)))
        result = open_report(BlindSnapshot(tables, bias), *given)
    else:
        result = open_report(BlindSnapshot(tables), *given)
    key, file = ("scenario", "scenario.toml") if closed else ("blinded_scenario", _BLINDED_FILE)
    result = replace(result, notices=(*tables.notices, *result.notices))
    if closed and out is None:
        hint = f"Give --out DIR to write {file}, for the other commands."
        result = replace(result, notices=(*result.notices, hint))
    if is_closed_file(place[1]) or (settings.scenario and settings.scenario.settings.closed):
        result = with_banner(result)
    # The run is not given the scenario: a folder that refuses another run quotes what differs.
    asked = {"closed": closed, "draws": draws, "month": round(tables.month, 2)}
    with open_run("interim", settings=asked, answer=to_json(result), seed=seed, out=out) as run:
        files = {file: str(result.details[key])}
        inputs = [Path(map_file)] if map_file else []
        return run.finish(result, files, inputs=inputs + settings.other_files)
