"""`generate`: write out one simulated trial, exactly as `validate` analyses it."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...analytic.trial import DEFINITIONS, Design
from ...simulator.batches import replicate_rng
from ...simulator.fits.follow_up import DEATH, EVENT
from ...simulator.generator import History, generate_trial
from .. import defaults
from ..answers.description import data_generation
from ..answers.snapshots import check_month, snapshot_of
from ..inputs.arguments import checked
from ..inputs.data.snapshot_writer import snapshot_contents
from ..inputs.scenario import ScenarioLike, load_scenario
from ..output.result import Methods, Result, Table
from ..running import open_run


@checked()
def generate(
    scenario: ScenarioLike = "stride",
    *,
    out: str | Path,
    replicate: int = 0,
    month: float | None = None,
    seed: int = defaults.SEED,
) -> Result:
    """Write a replicate as it stands at `month`, or at the close.

    participants.csv, events.csv and trial.toml are what `interim` reads, with times rounded to
    dates. protocol.csv and revised.csv are what `fit` reads, with exact times in months.
    """
    scenario = load_scenario(scenario)
    if month is not None:
        check_month(scenario, month)
    settings = {"replicate": replicate, "month": month}
    with open_run(
        "generate", scenario=scenario.to_toml(), settings=settings, seed=seed, out=out
    ) as run:
        history = generate_trial(scenario.to_trial(), replicate_rng(seed, replicate))
        history = history.cut(month or history.month)
        tables = {definition: _fit_table(history, definition) for definition in DEFINITIONS}
        files = snapshot_contents(snapshot_of(scenario, history))
        files |= {f"{definition}.csv": table for definition, table in tables.items()}
        finding = (
            f"Replicate {replicate} at month {history.month:.4g} has {history.people.arm.size:,} "
            f"participants and {history.events.person.size:,} self-reported events."
        )
        usage = (
            "`ascertain fit` reads protocol.csv or revised.csv. `ascertain interim` reads the "
            "folder, through participants.csv, events.csv and trial.toml."
        )
        return run.finish(
            Result(
                study="generate",
                title=f"A simulated trial of {scenario.name}",
                findings=(finding, usage),
                notices=scenario.notices,
                tables={"rows": Table("How follow-up ended", _summary(tables))},
                methods=Methods(
                    aims="To write out one simulated trial.",
                    data_generation=data_generation(scenario),
                    estimands="None.",
                    methods="Nothing is fitted.",
                    performance_measures="None: these are one trial's counts.",
                ),
            ),
            files,
            inputs=[Path(scenario.source)],
        )


def _fit_table(history: History, definition: str) -> pd.DataFrame:
    data, design = history.follow_up(definition), history.design
    table = pd.DataFrame({"time": data.time, "status": data.status, "arm": data.arm})
    return table.join(_cluster_traits(design).iloc[data.cluster].reset_index(drop=True))


def _cluster_traits(design: Design) -> pd.DataFrame:
    clusters = design.clusters
    traits = pd.DataFrame(
        clusters.covariates, range(clusters.count), list(clusters.covariate_names)
    )
    if clusters.stratum_names:
        traits.insert(0, "stratum", np.array(clusters.stratum_names)[clusters.stratum])
    if clusters.clustered:
        traits.insert(0, "cluster", traits.index + 1)
    return traits


def _summary(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "definition": definition,
            "arm": arm,
            "participants": len(status := table["status"][table["arm"] == code]),
            "events": int((status == EVENT).sum()),
            "deaths": int((status == DEATH).sum()),
        }
        for definition, table in tables.items()
        for code, arm in enumerate(("control", "intervention"))
    )
