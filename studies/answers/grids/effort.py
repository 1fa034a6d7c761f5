"""How many replicates a cell gets: a fixed number, or enough for a given precision."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from ....analytic.trial import Design
from ....simulator.fits.catalogue import COX_ROBUST, LOG_RANK
from ... import defaults
from ...errors import InputError
from ...inputs import limits
from ...output.numbers import count_of
from ..rules.deciding_test import Analyses, named_methods
from ..rules.plan import Plan, plan_analyses
from ..words.description import trials_simulated

YARDSTICK = COX_ROBUST.name, LOG_RANK.name  # for studies of the paper's formulas
FIRST_COUNT = 250


@dataclass(frozen=True, slots=True)
class Effort:
    """With a `precision`, `reps` is the most that a cell's first run may take."""

    reps: int
    precision: float | None = None
    analyses: Analyses | None = None
    frailty_every: int = defaults.FRAILTY_EVERY

    def plan(self, design: Design) -> Plan:
        usual = () if design.schedule.has_several_arms else (LOG_RANK, COX_ROBUST)
        return plan_analyses(design, self.analyses, self.frailty_every, usual=usual)

    @property
    def first_count(self) -> int:
        return self.reps if self.precision is None else min(FIRST_COUNT, self.reps)

    def in_words(self, cells: int) -> str:
        """For a methods appendix."""
        how = f" in each of {count_of(cells, 'setting')}, on common random numbers"
        if not self.precision:
            return trials_simulated(self.reps, how)
        return (
            f"Trials were simulated{how}, until its powers had an MCSE of {self.precision:g}, "
            f"stopping only at {FIRST_COUNT} replicates, a doubling of that, or the limit of "
            f"{self.reps:,}."
        )

    def check_total(self, cells: int) -> None:
        limits.REPLICATES.check(f"{cells:,} cells of {self.reps:,} replicates", cells * self.reps)

    def shortfalls(self, rows: pd.DataFrame) -> dict[int, float]:
        """By cell, for those not yet precise enough: how many times more replicates they need."""
        powers = rows[rows["quantity"].str.startswith("power", na=False) & (rows["n"] > 0)]
        # Two successes and two failures are added, or a run of 100% would pass for exact.
        share = (powers["simulated"] * powers["n"] + 2) / (powers["n"] + 4)
        ratio = share * (1 - share) / powers["n"] / (self.precision or np.inf) ** 2
        worst = ratio.groupby(powers["cell"]).max()
        short = worst[worst > 1 + 1e-9]
        return dict(zip(short.index.tolist(), short.tolist(), strict=True))

    def next_count(self, count: int, shortfall: float) -> int:
        """The first of 250, 500, 1,000 and so on that should be enough."""
        return int(min(count * 2 ** ceil(np.log2(shortfall)), self.reps))


def plan_effort(
    design: Design, reps: int | None, precision: float | None, analyses: Analyses | None, every: int
) -> Effort:
    methods = Effort(0).plan(design).analyses if analyses is None else named_methods(analyses)
    if precision is None:
        return Effort(defaults.SWEEP_REPS if reps is None else reps, None, analyses, every)
    if reps == 0:
        raise InputError("--precision needs simulation, but --reps is 0. Leave one of them out.")
    thinning = every if any(method.frailty for method in methods) else 1
    enough = max(ceil(0.25 / precision**2) * thinning, FIRST_COUNT)  # even for a power of 50%
    return Effort(min(enough, reps or enough), precision, analyses, every)
