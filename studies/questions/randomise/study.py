"""`randomise`: allocate a real trial's named clusters, once."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from os.path import lexists
from pathlib import Path
from typing import Literal

import pandas as pd

from ...errors import InputError
from ...inputs.arguments import checked, kind, path, real, several, whole
from ...inputs.cluster_table import read_clusters
from ...inputs.scenario import ScenarioLike, load_scenario
from ...output.closed import closed
from ...output.result import Result
from ...running import open_run
from ...running.claim import MANIFEST
from .draw import draw
from .plan import plan_of
from .presentation import present
from .record import record_files

_SEEDS = 10**15  # too many to search, and few enough digits for R or a spreadsheet to keep
_COLUMN = kind(str, "name a column", blank=False)
_SHARE = real("To keep the best tenth, write 0.1.", above=0, below=1)
_UNSAVED = "Nothing was saved. For a real trial, give --out, and this --seed to keep this draw."


@checked(
    data=lambda name, data: data if isinstance(data, pd.DataFrame) else path(name, data),
    cluster=_COLUMN,
    stratum=_COLUMN,
    balance=several(_COLUMN, 1, of="columns"),
    best_share=lambda name, share: 1.0 if str(share) in ("1", "1.0") else _SHARE(name, share),
    seed=whole(0, "Leave it out to take one from the system."),
)
def randomise(
    data: str | Path | pd.DataFrame,
    *,
    cluster: str = "cluster",
    stratum: str | None = None,
    balance: Sequence[str] | None = None,
    best_share: float | None = None,
    scenario: ScenarioLike | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
) -> Result:
    """Allocate the clusters of a table that has one row for each, within any `stratum` or pair.

    With `balance`, the draw is from the `best_share` of allocations that best balance those
    columns. A `scenario` gives the ratio or sequences, alpha and the default share. The `seed`
    comes from the system unless it is given.
    """
    if out is not None and lexists(Path(out) / MANIFEST):
        raise InputError(
            f"{out} already holds a draw, or another run. Nothing was drawn or changed. A trial is "
            "randomised once: to check a draw, follow its record.txt. If this trial has had none, "
            "choose another --out."
        ).at(argument="out")
    planned = None if scenario is None else load_scenario(scenario)
    source = data if isinstance(data, pd.DataFrame) else Path(data)
    mark = decimal and {"point": ".", "comma": ","}[decimal]
    table = read_clusters(source, cluster, stratum, balance or (), mark, sheet)
    plan = plan_of(table, planned, best_share)
    used = secrets.randbelow(_SEEDS) if seed is None else seed
    drawn = draw(table, plan, used)
    result = closed(present(table, plan, drawn))
    settings = {
        "data": table.fingerprint,
        "stratum": stratum,
        "balance": list(table.covariates),
        "best_share": plan.best_share,
    }
    text = planned.to_toml() if planned else None
    with open_run("randomise", scenario=text, settings=settings, seed=used, out=out) as run:
        if out is None:
            return run.finish(replace(result, notices=(*result.notices, _UNSAVED)))
        files = record_files(
            result, table, plan, drawn, seed=used, chosen=seed is not None, planned=bool(planned)
        )
        return run.finish(result, files, inputs=[source] if isinstance(source, Path) else [])
