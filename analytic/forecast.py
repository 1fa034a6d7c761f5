"""What a model expects of one outcome at the trial's close, and the power that follows."""

from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np

from .trial import Floats, Hypothesis, Rejections

# How a test meets clustering: by ignoring it, by a sandwich, or as a t test on the clusters would.
PowerFormula = Literal["plain", "robust", "t"]


@dataclass(frozen=True, slots=True)
class Forecast:
    """`H_eff` is marginal, and events are first events. `information` ignores clusters.

    `design_effect` is NaN where it has no value. The paper's power counts only the tail in which
    H_eff lies, so its forecasts have `one_tail`.
    """

    H_eff: Floats
    events_control: Floats
    events_intervention: Floats
    information: Floats
    design_effect: Floats
    hypothesis: Hypothesis
    clusters: int
    one_tail: bool = False

    @property
    def events(self) -> Floats:
        return self.events_control + self.events_intervention

    @property
    def expected_z(self) -> Floats:
        """The mean of the cluster-robust statistic. Below 0, the trial finds benefit."""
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

    def rejections(self, formula: PowerFormula | None = "robust") -> Rejections:
        """The chances of finding benefit and harm. NaN for a test that no formula describes."""
        z = self.expected_z
        if self.one_tail:
            benefit, harm = self.hypothesis.chances(z)
            return Rejections(benefit * (z <= 0), harm * (z > 0))
        if formula is None or (formula == "t" and self.clusters < 3):
            return self.hypothesis.chances(z * nan)
        if formula == "t":
            return self.hypothesis.chances(z, freedom=self.clusters - 2)
        spread = np.sqrt(self.design_effect) if formula == "plain" else 1.0
        return self.hypothesis.chances(z, spread=spread)

    @property
    def power_robust(self) -> Floats:
        return self.rejections().either

    @property
    def power_logrank(self) -> Floats:
        return self.rejections("plain").either
