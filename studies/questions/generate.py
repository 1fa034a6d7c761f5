"""`generate`: write out one simulated trial, exactly as `validate` analyses it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...analytic.trial import Contrast, Design, Schedule
from ...simulator.batches import replicate_rng
from ...simulator.fits.follow_up import DEATH, EVENT
from ...simulator.fits.frames import as_frame, labels_of
from ...simulator.generator import History, generate_trial
from .. import defaults
from ..answers.comparison.presentation import outcome_column
from ..answers.words.description import data_generation
from ..answers.words.wording import listed
from ..inputs.arguments import checked
from ..inputs.scenario import ScenarioLike, load_scenario
from ..inputs.snapshot.simulated import snapshot_of
from ..inputs.snapshot.writer import snapshot_contents
from ..output.findings import Technical, by_role
from ..output.numbers import count_of
from ..output.result import Methods, Result, Table
from ..output.spans import moment
from ..output.tables import as_they_are, declared
from ..running import open_run


@checked()
def generate(
    scenario: ScenarioLike = "stride",
    *,
    out: str | Path | None = None,
    replicate: int = 0,
    month: float | None = None,
    seed: int = defaults.SEED,
) -> Result:
    """A replicate as it stands at `month`, or at the close. `out` saves each table as a CSV file.

    The tables `participants` and `events` are what `interim` reads, with times rounded to dates.
    Each outcome has a table that `fit` reads, with exact times in months.
    """
    scenario = load_scenario(scenario)
    if month is not None:
        scenario.check_month(month)
    settings = {"replicate": replicate, "month": month}
    with open_run(
        "generate", scenario=scenario.to_toml(), settings=settings, seed=seed, out=out
    ) as run:
        history = generate_trial(scenario.to_trial(), replicate_rng(seed, replicate))
        history = history.cut(month or history.month)
        fitted = {name: _rows(history, name) for name in scenario.design.outcomes}
        files = snapshot_contents(snapshot_of(scenario, history), scenario)
        raw = {name: pd.DataFrame(files.pop(f"{name}.csv")) for name in ("participants", "events")}
        data = {name: Table(name, rows, is_data=True) for name, rows in (raw | fitted).items()}
        finding = (
            f"Replicate {replicate} at {moment(history.month, scenario.design.duration)} has "
            f"{history.people.arm.size:,} participants and "
            f"{count_of(history.events.person.size, 'reported event')}."
        )
        usage = (
            f"`ascertain fit` reads {listed((f'{name}.csv' for name in fitted), 'or')}. "
            "`ascertain interim` and `ascertain analyse` read the folder, through "
            "participants.csv, events.csv and trial.toml."
        )
        return run.finish(
            Result(
                study="generate",
                title=f"A simulated trial of {scenario.name}",
                said=by_role(finding, detail=Technical(usage)),
                notices=scenario.notices,
                tables={"rows": _summary(scenario.design, fitted), **data},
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


def _rows(history: History, outcome: str) -> pd.DataFrame:
    """Several arms go by their names."""
    design, arm, labels = history.design, history.people.arm, labels_of(history.design.clusters)
    if not design.schedule.has_several_arms:
        return as_frame(history.follow_up(outcome), labels)
    pooled = history._replace(
        design=replace(design, schedule=Schedule(), contrasts=(Contrast(),)),
        people=history.people._replace(arm=np.minimum(arm, 1)),
    )
    return _rows(pooled, outcome).assign(arm=np.array(design.schedule.arms)[arm])


def _summary(design: Design, tables: dict[str, pd.DataFrame]) -> Table:
    several = design.schedule.has_several_arms
    rows = pd.DataFrame(
        {
            "definition": definition,
            "arm": arm,
            "participants": own["id"].nunique() if "id" in own else len(own),
            "events": int((own["status"] == EVENT).sum()),
            "deaths": int((own["status"] == DEATH).sum()),
        }
        for definition, table in tables.items()
        for code, arm in enumerate((design.schedule if several else Schedule()).arms)
        for own in [table[table["arm"] == (arm if several else code)]]
    )
    columns = outcome_column(design), *as_they_are(*rows.columns[1:])
    split = any("id" in table for table in tables.values())
    note = "A participant counts under each condition in which they were at risk." if split else ""
    return declared("How follow-up ended", rows, columns, note)
