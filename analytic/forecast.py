"""What a model expects of one outcome at the trial's close, and the power that follows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from math import inf, nan
from typing import Literal

import numpy as np

from .trial import Floats, Hypothesis, Rejections
from .trial import View as View

# How a test meets clustering: by ignoring it, by a sandwich, or as a t test on the clusters would.
# A permutation test is taken as a t test too, but one that gains from pairs. The corrected test
# allows for strata, pairs and covariates, and has degrees of freedom of its own. So has that
# `within` clusters.
PowerFormula = Literal["plain", "robust", "t", "permutation", "corrected", "within"]
APPROXIMATE = ("t", "permutation", "corrected", "within")


class Declined(StrEnum):
    """Why a formula gives no value. The trial is then simulated."""

    NO_FORMULA = "no formula gives it"
    NO_EVENTS = "the outcome counts no events"
    NO_CATEGORY_2 = "there are no events of category 2"
    UNLIKE_CLUSTERS = (
        "strata or covariates set clusters apart, so the variance depends on how randomisation "
        "balances them"
    )


@dataclass(frozen=True, slots=True)
class Forecast:
    """`H_eff` is marginal, and events are first events. `information` ignores clusters.

    In any other `View`, `H_eff` is a rate ratio, and events are all that it counts.
    `design_effect` is NaN where it has no value. The paper's power counts only the tail in which
    H_eff lies, so its forecasts have `one_tail`. `sandwich_effect` is the design effect that a
    cluster sandwich finds, if that is another: larger where it knows nothing of matched pairs.
    A clustered trial has a `corrected` forecast too, of the ratio within strata and pairs. In
    periods the forecast is itself the corrected test's, and has one `within` clusters beside it.
    """

    H_eff: Floats
    events_control: Floats
    events_intervention: Floats
    information: Floats
    design_effect: Floats
    hypothesis: Hypothesis
    clusters: int
    one_tail: bool = False
    sandwich_effect: Floats | None = None
    freedom: float = inf
    corrected: "Forecast | None" = None
    within: "Forecast | None" = None

    @property
    def events(self) -> Floats:
        return self.events_control + self.events_intervention

    @property
    def expected_z(self) -> Floats:
        """The mean of the cluster-robust statistic. Below 0, the ratio is below the null."""
        return np.where(np.isnan(self.design_effect), nan, self.ranking_z)

    @property
    def effective_information(self) -> Floats:
        """One over the variance of the log ratio, taking an unknown design effect as 1."""
        return self.information / np.nan_to_num(self.design_effect, nan=1.0)

    @property
    def ranking_z(self) -> Floats:
        """`expected_z`, taking an unknown design effect as 1."""
        with np.errstate(invalid="ignore"):
            distance = self.hypothesis.distance(self.H_eff)
            return np.asarray(distance * np.sqrt(self.effective_information))

    def inflated(self, design_effect: Callable[[Floats], Floats]) -> "Forecast":
        """With each of its design effects changed by this function."""
        seen = None if self.sandwich_effect is None else design_effect(self.sandwich_effect)
        return replace(self, design_effect=design_effect(self.design_effect), sandwich_effect=seen)

    def for_test(self, formula: PowerFormula | None) -> "Forecast":
        """As such a test sees the trial, with its degrees of freedom."""
        if formula == "within" and self.within:
            return self.within
        if formula not in APPROXIMATE or self.freedom != inf or self.one_tail:
            return self
        if formula == "corrected" and self.corrected:
            return self.corrected
        if formula == "permutation" and self.sandwich_effect is not None:
            return replace(self, sandwich_effect=None, freedom=self.clusters // 2 - 1)
        return replace(self, freedom=self.clusters - 2)

    def rejections(self, formula: PowerFormula | None = "robust") -> Rejections:
        """The chances of finding benefit and harm. NaN for a test that no formula describes."""
        seen, hypothesis = self.for_test(formula), self.hypothesis
        z = seen.expected_z
        if self.one_tail:
            benefit, harm = found = hypothesis.chances(z)
            two_sided = len(hypothesis.directions) == 2
            better = hypothesis.benefit * z >= 0
            return Rejections(benefit * better, harm * ~better) if two_sided else found
        if formula is None or not seen.freedom > 0:
            return hypothesis.chances(z * nan)
        if formula == "plain":
            return hypothesis.chances(z, spread=np.sqrt(self.design_effect))
        return hypothesis.chances(z, spread=seen.sandwich_spread, freedom=seen.freedom)

    @property
    def sandwich_spread(self) -> Floats:
        """The SD of the cluster-robust statistic."""
        if self.sandwich_effect is None:
            return np.ones(())
        return np.sqrt(self.design_effect / self.sandwich_effect)

    @property
    def power_robust(self) -> Floats:
        return self.rejections().either

    @property
    def power_logrank(self) -> Floats:
        return self.rejections("plain").either
