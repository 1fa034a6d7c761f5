"""One replicate: simulate a trial to the snapshot, and build every kind of interval from it."""

from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from ....analytic.snapshot.bootstrap import Draws, plain_draws, resample, widened_draws
from ....analytic.snapshot.intervals import Recommended, least_clustering, propagate_draws
from ....analytic.trial import Trial
from ....analytic.uncertainty.bounds import bounds_of
from ....analytic.uncertainty.propagation import Key, propagate
from ....simulator.generator import generate_trial
from ...answers.comparison.evidence import draw_estimates
from ...answers.comparison.published import paper_intervals
from ...answers.rules.snapshot_checks import checked_fit
from ...errors import InputError
from ...inputs.scenario import Scenario
from ...inputs.scenario.from_snapshot import as_quoted, estimated_scenario
from ...inputs.snapshot.simulated import snapshot_of

METHODS = {
    "paper": "Paper's delta method",
    "evidence": "Evidence draws",
    "percentile": "Percentile bootstrap",
    "widened": "Widened bootstrap",
}
RECOMMENDED = "widened"
QUANTITIES: tuple[Key, ...] = (
    ("protocol", "B"),
    ("protocol", "k"),
    ("protocol", "H_eff"),
    ("protocol", "power"),
    ("revised", "power"),
)
_COST_IN_PEOPLE = 300_000


def columns(method: str, key: Key) -> list[str]:
    return ["_".join((method, *key, end)) for end in ("low", "high")]


@dataclass(frozen=True)
class CoverageTask:
    """A row holds each interval's ends. They are NaN where the snapshot gives no interval."""

    scenario: Scenario
    month: float
    draws: int

    @property
    def people(self) -> int:
        return self.scenario.design.clusters.people + _COST_IN_PEOPLE

    @cached_property
    def trial(self) -> Trial:
        """The truth is that of a trial that runs its planned time."""
        return self.scenario.to_trial().closed_at(self.scenario.design.duration)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        names = [name for method in METHODS for key in QUANTITIES for name in columns(method, key)]
        return np.dtype([(name, "f8") for name in names])

    def __call__(self, index: int, rng: np.random.Generator, /) -> tuple[float, ...]:
        tables = snapshot_of(self.scenario, generate_trial(self.trial, rng).cut(self.month))
        try:
            fit = checked_fit(tables)
            estimated = estimated_scenario(fit)
        except InputError:  # `interim` would refuse this snapshot
            return (nan,) * len(self.dtype.descr)
        design, resamples = estimated.design, resample(fit.units, self.draws, rng)
        evidence = draw_estimates(estimated, self.draws, rng)
        from_evidence = propagate(design, evidence, "large_sample", break_even=False)
        widened = widened_draws(fit, resamples)
        plain, *recommended = (
            propagate_draws(
                design, Draws(as_quoted(estimated, fit, drawn), variances), "large_sample"
            )
            for drawn, variances in (
                plain_draws(fit, resamples),
                widened,
                least_clustering(fit, widened),
            )
        )
        bounds = [bounds_of(each, key) for each in (from_evidence, plain) for key in QUANTITIES]
        bounds += map(Recommended(*recommended).bounds, QUANTITIES)
        published = paper_intervals(estimated)  # with V = 1, and none for the revised power
        keys = ((name, "power_robust" if what == "power" else what) for name, what in QUANTITIES)
        ends = [published.get(key, (nan, nan)) for key in keys] + [each[:2] for each in bounds]
        return tuple(np.ravel(ends))
