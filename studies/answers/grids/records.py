"""What is kept of one cell: its rows, as in `validate`, and each definition's powers."""

from math import isnan, nan
from typing import Any

import pandas as pd

from ....analytic.trial import DEFINITIONS, Definition
from ....simulator.monte_carlo import Measured
from ...inputs.scenario import Scenario
from ..by_name.definitions import directions_of, preferred_definition
from ..by_name.simulated import Fits
from ..by_name.table import comparison_table
from .effort import Effort
from .formulas import formula_values

Record = dict[str, Any]

NO_ANSWER: Record = (
    {"definition": None, "quantity": None}
    | dict.fromkeys(("paper", "large_sample", "simulated", "mcse"), nan)
    | {"agrees": None, "n": 0, "failed": 0}
)


def cell_records(
    scenario: Scenario, replicates: pd.DataFrame | None, effort: Effort, stamp: Record
) -> tuple[list[Record], list[Record]]:
    """`stamp` says which cell and which run they come from."""
    table = comparison_table(scenario, replicates, effort.analyses)
    rows = [{str(k): v for k, v in row.items()} | stamp for row in table.to_dict("records")]
    powers = [_powers(scenario, d, replicates, effort.test) for d in DEFINITIONS]
    shared = {"preferred": _preferred(scenario, powers), "cell": stamp["cell"]}
    for power in powers:
        own = [row["agrees"] for row in rows if row["definition"] == power["definition"]]
        judged = [verdict for verdict in own if not pd.isna(verdict)]
        power.update(shared, agrees=all(judged) if judged else None, run=stamp["run"])
    return rows, powers


def _powers(
    scenario: Scenario, definition: Definition, replicates: pd.DataFrame | None, test: str
) -> Record:
    design = scenario.design
    values = formula_values(design, scenario.estimates, definition, robust=test != "logrank")
    record: Record = {"definition": definition} | {k: float(v) for k, v in values.items()}
    measures = dict.fromkeys(("H_eff", "power", "benefit", "harm"), Measured())
    failed = 0
    if replicates is not None:
        fits = Fits(replicates, definition, test)
        failed = sum(fits.failures.values())
        measures["H_eff"] = Fits(replicates, definition, "cox").hazard_ratio
        for quantity, direction in (("power", 0), ("benefit", -1), ("harm", 1)):
            measures[quantity] = fits.rejections(design.alpha, direction)
    for quantity, measured in measures.items():
        record |= {f"{quantity}_simulated": measured.value, f"{quantity}_mcse": measured.mcse}
    return record | {"n": measures["power"].n, "failed": failed}


def _preferred(scenario: Scenario, powers: list[Record]) -> Definition:
    """By the large-sample values or, where there are none, by the best figures at hand."""
    directions = directions_of(scenario.to_trial())
    for model in ("large_sample", "simulated", "paper"):
        protocol, revised = (power[f"{directions.aim}_{model}"] for power in powers)
        if not isnan(protocol):
            return preferred_definition(directions, protocol, revised)
    return "revised"
