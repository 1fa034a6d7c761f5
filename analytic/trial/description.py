"""A trial as the model sees it: a design, and the rates at which things happen in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from .clusters import Clusters
from .conditions import Contrast, Multiplicity, Schedule
from .departures import Departures
from .hypothesis import Hypothesis
from .outcomes import DEFINITIONS, PRIMARY, Outcome
from .schedules import MONTH, WEEK, Baseline, Enrollment, Steps, TimeUnit
from .schedules import Floats as Floats

Family = Literal["lognormal", "gamma"]
_SHORT = 6  # months


@dataclass(frozen=True, slots=True)
class Bias:
    """Events of categories 2 and 3 can be reported as one another. `Rates` says how often.

    `strength` scales that chance by time since entry, and `icc` correlates it within a cluster.
    """

    strength: Steps = field(default_factory=Steps)
    icc: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Design:
    """What is taken as known about a trial, whether simulated or real. Times are in months.

    An ordinary trial has no `bias`. The trial closes at `duration`, or sooner on reaching
    `close_at_events` of its first outcome. Nobody is followed for longer than `follow_up`, nor
    after that outcome unless it is `recurrent`. `analysis` names the deciding test, if the protocol
    does. `effect` scales each log hazard ratio by time since entry. The two variances are those
    of a person's log frailty: one shared by all event types, one drawn for each category. The
    shared frailty, raised to `death_frailty` or `withdrawal_frailty`, multiplies that hazard.
    It is of `person_family`, and a gamma's variance is its own, not its log's. A cluster's log
    frailty has the `autocorrelation` between any two periods, or with `decay` between neighbours.

    `hazard_ratio` is the one planned for, as quoted: `marginal`, or else given the frailties. The
    true one is in `Rates`. Several arms have `planned_ratios` too, from the control's 1 on.
    """

    duration: float
    enrollment: Enrollment
    clusters: Clusters
    schedule: Schedule = field(default_factory=Schedule)
    contrasts: tuple[Contrast, ...] = (Contrast(),)
    multiplicity: Multiplicity = "none"
    planned_ratios: tuple[float, ...] = ()
    type_names: tuple[str, ...] = ("event",)
    category: NDArray[np.int8] = field(default_factory=lambda: np.ones(1, np.int8))
    outcomes: Mapping[str, Outcome] = field(default_factory=lambda: {PRIMARY.name: PRIMARY})
    bias: Bias | None = None
    hypothesis: Hypothesis = field(default_factory=Hypothesis)
    hazard_ratio: float = 1.0
    marginal: bool = False
    analysis: str | None = None
    close_at_events: int | None = None
    follow_up: float | None = None
    recurrent: bool = True
    baseline: Baseline = field(default_factory=Baseline)
    effect: Steps = field(default_factory=Steps)
    departures: Departures = field(default_factory=Departures)
    frailty_family: Family = "lognormal"
    autocorrelation: float = 1.0
    decay: bool = False
    person_family: Family = "lognormal"
    person_variance: float = 0.0
    type_variance: float = 0.0
    death_frailty: float = 0.0
    withdrawal_frailty: float = 0.0

    @cached_property
    def main_outcome(self) -> str:
        return next(iter(self.outcomes))

    @cached_property
    def drifts(self) -> bool:
        """Whether a cluster's frailty changes between periods."""
        return self.autocorrelation < 1 and not self.schedule.is_parallel

    @cached_property
    def entry_rates(self) -> tuple[Steps, ...]:
        """By sequence. Nobody enters in an unobserved period."""
        schedule, rates = self.schedule, self.enrollment.rates
        months = np.union1d(schedule.starts, rates.months)
        values = rates.at(months) * schedule.observed[:, schedule.period_at(months)]
        return tuple(Steps(tuple(months), tuple(row)) for row in values)

    @cached_property
    def in_parallel(self) -> Self:
        """Without the periods: each cluster keeps one condition, and there is no trend."""
        if self.schedule.is_parallel:
            return self
        arm = np.arange(self.clusters.count) % 2
        clusters = replace(
            self.clusters, arm=arm.astype(np.int8), randomisation="simple", allocations=None
        )
        return replace(self, schedule=Schedule(), clusters=clusters)

    @cached_property
    def period_correlation(self) -> Floats:
        """That of a cluster's log frailty, between each two periods."""
        period = np.arange(self.schedule.periods)
        distance = np.abs(period[:, None] - period)
        return np.asarray(self.autocorrelation ** (distance if self.decay else distance > 0), float)

    @property
    def unit(self) -> TimeUnit:
        """That in which the trial's progress is measured, and a change of plan is made."""
        return WEEK if self.duration < _SHORT else MONTH

    @cached_property
    def longest_follow_up(self) -> float:
        return min(self.duration, self.follow_up or self.duration)

    @cached_property
    def planned_follow_up(self) -> float:
        """`follow_up`, if anyone can reach it, or else the mean time from entry to the close."""
        if self.follow_up and self.follow_up <= self.duration:
            return self.follow_up
        entry = self.enrollment.mean_entry(self.clusters.opens)
        mean = float(np.average(entry, weights=self.clusters.sizes))
        return self.duration - mean if mean else self.duration

    @property
    def events_end_follow_up(self) -> bool:
        """Whether the main outcome's events can: their own person's, or everyone's by the close."""
        return not self.recurrent or self.close_at_events is not None

    @property
    def is_factorial(self) -> bool:
        """Whether a contrast is stratified by pairs of arms."""
        return any(len(contrast.treated) > 1 for contrast in self.contrasts)

    @property
    def has_paper_pair(self) -> bool:
        """Whether the paper's own question arises."""
        return all(name in self.outcomes for name in DEFINITIONS)

    @property
    def under_null(self) -> Self:
        if not self.hypothesis.margin:
            return self
        return replace(self, effect=Steps(), schedule=replace(self.schedule, exposure=(1.0,)))

    @cached_property
    def outcome_types(self) -> dict[str, NDArray[np.bool_]]:
        """Which reported types each outcome counts."""
        return {name: np.isin(self.category, o.categories) for name, o in self.outcomes.items()}


@dataclass(frozen=True, kw_only=True)
class Rates:
    """The model's numbers, a month. Leading axes, where present, hold many trials at once.

    `event` (in the control arm), `share` (of its category), `hazard_ratio` and `confirmed` end in
    an axis of event types; `death` and `withdrawal` in one of arms. `conversion` ends in arms and
    strata, of which one stands for all if they are alike. Where positive it is the chance that a
    category 3 event is reported as category 2; where negative, minus the chance of the reverse.
    `pair_share` of the clusters' `frailty_variance` lies between matched pairs.
    `null_ratio` is the hazard ratio, given the frailties, that makes the null hypothesis true.
    With several arms, `arm_ratios` stand in for `hazard_ratio`, from the control's 1 on.
    `measured` is as in `Estimates`, and only formulas read it.
    """

    event: Floats
    share: Floats
    hazard_ratio: Floats
    confirmed: Floats
    conversion: Floats
    death: Floats
    withdrawal: Floats
    frailty_variance: Floats
    pair_share: Floats | float = 0.0
    null_ratio: float = 1.0
    arm_ratios: tuple[float, ...] = ()
    measured: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Trial:
    design: Design
    rates: Rates

    @property
    def has_effect(self) -> bool:
        """Whether the truth differs from the null."""
        ratios = np.asarray(self.rates.arm_ratios[1:] or self.rates.hazard_ratio)
        return bool(np.any(ratios != self.rates.null_ratio))

    @cached_property
    def has_bias(self) -> bool:
        return bool(np.any(self.rates.conversion != 0))

    @cached_property
    def ways_to_leave(self) -> tuple[bool, bool]:
        """Whether anyone dies, and whether anyone withdraws."""
        return bool(self.rates.death.any()), bool(self.rates.withdrawal.any())

    @cached_property
    def peak_hazard_ratio(self) -> Floats:
        """Each type's highest hazard ratio at any time since entry."""
        ratio, strengths = self.rates.hazard_ratio, self.design.effect.values
        return np.maximum(ratio ** min(strengths), ratio ** max(strengths))

    @cached_property
    def peak_rates(self) -> Floats:
        """Event rates at that peak, by arm and type."""
        return np.array([self.rates.event, self.rates.event * self.peak_hazard_ratio])

    @cached_property
    def running_peak_rates(self) -> Floats:
        return self.peak_rates.cumsum(axis=1)

    @cached_property
    def cluster_conversion(self) -> Floats:
        """`rates.conversion` by arm and cluster."""
        return self.rates.conversion.take(self.design.clusters.stratum, axis=1, mode="clip")

    def under_null(self) -> Self:
        """With any bias kept. A margin holds at every time since entry."""
        null = np.full_like(self.rates.hazard_ratio, self.rates.null_ratio)
        ratios = enumerate(self.rates.arm_ratios)
        by_arm = tuple(self.rates.null_ratio if arm else ratio for arm, ratio in ratios)
        rates = replace(self.rates, hazard_ratio=null, arm_ratios=by_arm)
        return replace(self, design=self.design.under_null, rates=rates)

    def without_bias(self) -> Self:
        zeros = np.zeros_like(self.rates.conversion)
        return replace(self, rates=replace(self.rates, conversion=zeros))

    def closed_at(self, month: float) -> Self:
        """Clusters leave at the same pace, so fewer have left by an earlier month."""
        design, departures = self.design, self.design.departures
        lost = min(departures.clusters_lost * (month / design.duration), 1.0)
        departures = replace(departures, clusters_lost=lost)
        design = replace(design, duration=month, close_at_events=None, departures=departures)
        return replace(self, design=design)
