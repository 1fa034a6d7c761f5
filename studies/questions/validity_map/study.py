"""`validity-map`: the formulas over a wide grid around `planning`, confirmed by simulation."""

from math import prod
from typing import Unpack

import numpy as np
import pandas as pd

from ... import defaults
from ...answers.grids.cells import compare_cells
from ...answers.grids.checks import RULE, with_checks
from ...answers.grids.effort import YARDSTICK, Effort
from ...errors import InputError
from ...inputs.arguments import checked
from ...output.findings import by_role
from ...output.result import Methods, Result
from ...running import RunOptions, open_run
from .charts import map_charts
from .follow_up import (
    curves_table,
    falls,
    falls_table,
    follow_up_findings,
    planning_curves,
    with_simulation,
)
from .grid import CALIBRATIONS, CLUSTERS_AN_ARM, FACTORS, KEYS, cell_of, map_table
from .summary import factors_table, map_findings, regions_table, where_they_hold


@checked()
def validity_map(
    *,
    reps: int = defaults.GRID_REPS,
    cells: int = defaults.MAP_CELLS,
    **options: Unpack[RunOptions],
) -> Result:
    """Show where the paper's power is right, and where it would lead to the wrong definition.

    The formulas cover the whole grid, which is in `charts["power-gap"].data`. `cells` of it, drawn
    at random, are simulated `reps` times each, and so are points along the planning example's
    event risk and duration. `details["passed"]` is False only if a cell missed twice.
    """
    size = len(CALIBRATIONS) * prod(len(factor.values) for factor in FACTORS.values())
    if cells > size:
        raise InputError(f"--cells is {cells!r}. Give a whole number from 0 to {size:,}.")
    effort, curves = Effort(reps, analyses=YARDSTICK), planning_curves()
    effort.check_total(cells + int(curves["chosen"].sum()))
    with open_run("validity-map", settings={"cells": cells}, reps=reps, **options) as run:
        table = map_table({name: factor.values for name, factor in FACTORS.items()})
        drawn = np.random.default_rng(run.seed).permutation(len(table))[: cells if reps else 0]
        chosen = pd.concat([curves[curves["chosen"]], table.iloc[np.sort(drawn)]])
        simulated = [cell_of(row) for row in chosen.drop_duplicates(KEYS).to_dict("records")]
        comparison = compare_cells(run, simulated, effort)
        curves = with_simulation(curves, comparison.powers)
        regions, counts = regions_table(table), falls(table)
        result = Result(
            study="validity-map",
            title="Where the paper's formulas hold",
            said=by_role(
                where_they_hold(regions.rows),
                detail=(*follow_up_findings(counts, curves), *map_findings(table)),
            ),
            notices=(
                f"{size - len(table):,} of the {size:,} cells are left out: no bias on each event "
                "could raise their first events by k.",
            ),
            tables={
                "rows": regions,
                "factors": factors_table(table),
                "falls": falls_table(counts),
                "curves": curves_table(curves),
            },
            charts=map_charts(table, curves),
            details={"cells": len(table)},
            methods=_methods(effort.in_words(len(simulated))),
        )
        return run.finish(with_checks(result, comparison))


def _methods(simulated: str) -> Methods:
    factors = "; ".join(
        f"{factor.key} = {', '.join(f'{value:g}' for value in factor.values)}"
        for factor in FACTORS.values()
    )
    return Methods(
        aims="To find where the formulas of Greene et al. give the right power and definition.",
        data_generation=(
            f"The planning example, with every combination of: {factors}; and both values of "
            f"bias.calibrate. With frailty, each arm has {CLUSTERS_AN_ARM} clusters of even size. "
            f"{simulated}"
        ),
        estimands="Each definition's power to find the benefit, and to find harm.",
        methods=(
            "The paper's formulas, with the large-sample design effect as V, against the "
            "large-sample power of the cluster-robust Cox test."
        ),
        performance_measures=(
            "The formula holds where the chances of finding benefit and harm are both within 2 "
            "points. Each model chooses the more powerful of the definitions that it finds sound, "
            f"and the paper's choice is wrong where it loses more than 2 points of power. {RULE}"
        ),
    )
