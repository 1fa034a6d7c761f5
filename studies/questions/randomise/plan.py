"""What is asked of the draw, by the options and any scenario."""

from dataclasses import dataclass
from math import gcd

import numpy as np

from ....analytic.trial import Hypothesis
from ....analytic.trial.conditions import Schedule
from ...errors import InputError
from ...inputs.cluster_table import ClusterTable
from ...inputs.limits import CANDIDATE_CELLS
from ...inputs.scenario import Scenario
from ...inputs.scenario.schema import RandomisationSection


@dataclass(frozen=True, slots=True)
class DrawPlan:
    """Clusters go to the `groups` in the ratio of `shares`. The test's `level` is two-sided."""

    groups: tuple[str, ...]
    shares: tuple[int, ...]
    level: float
    best_share: float
    candidates: int
    notices: tuple[str, ...] = ()
    in_periods: bool = False

    @property
    def kind(self) -> str:
        """What a group is."""
        return "sequence" if self.in_periods else "arm"

    @property
    def one_group(self) -> str:
        return "a sequence" if self.in_periods else "an arm"

    @property
    def constrained(self) -> bool:
        return self.best_share < 1


def plan_of(table: ClusterTable, scenario: Scenario | None, best_share: float | None) -> DrawPlan:
    if best_share is not None and best_share < 1 and not table.covariates:
        raise InputError("--best-share needs columns to balance. Name them with --balance.")
    given = scenario.settings.randomisation if scenario else RandomisationSection()
    best_share = (best_share or given.best_share) if table.covariates else 1.0
    count = len(table.names)
    candidates = min(given.candidates, CANDIDATE_CELLS // count)
    if scenario is None:
        return DrawPlan(_names(Schedule()), (1, 1), Hypothesis().alpha, best_share, candidates)
    _check_as_planned(table, scenario)
    design, notices = scenario.design, []
    planned = np.bincount(design.clusters.arm).tolist()
    if sum(planned) != count:
        notices.append(
            f"The scenario randomises {sum(planned):,}, but the table has {count:,} clusters. The "
            "ratio was kept, and the power may differ."
        )
    in_periods = not design.schedule.is_parallel
    if in_periods and sum(planned) != count:  # the plan's odd clusters are no ratio to keep
        planned = [1] * len(planned)
    shares = tuple(number // gcd(*planned) for number in planned)
    level = 2 * design.hypothesis.tail
    names = _names(design.schedule)
    return DrawPlan(names, shares, level, best_share, candidates, tuple(notices), in_periods)


def is_paired(table: ClusterTable) -> bool:
    return bool(np.all(np.bincount(table.stratum) == 2))


def _names(schedule: Schedule) -> tuple[str, ...]:
    if not schedule.is_parallel:
        return tuple(f"sequence {k + 1}" for k in range(len(schedule.sequences)))
    return tuple(condition for (condition,) in schedule.sequences)


def _check_as_planned(table: ClusterTable, scenario: Scenario) -> None:
    """The plan's power rests on its restrictions, so none may be forgotten."""
    clusters = scenario.design.clusters
    method = clusters.randomisation
    for unmet, planned, way_out in (
        (method == "constrained" and not table.covariates, method, "its columns with --balance"),
        (clusters.paired and not is_paired(table), "paired", "a column of pairs with --stratum"),
        (
            method in ("stratified", "constrained") and clusters.stratum.any() and not table.strata,
            "stratified",
            "the strata's column with --stratum",
        ),
    ):
        if unmet:
            raise InputError(
                f"The scenario plans {planned} randomisation. Name {way_out}, or change its "
                "randomisation.method."
            )
