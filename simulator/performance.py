"""What a table of replicates says of each analysis and of the bias, with Monte Carlo errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..analytic.trial import Floats, Hypothesis, normal_deviate
from .fits.catalogue import Method
from .fits.follow_up import Status
from .monte_carlo import Measured, function_of_means, proportion, variance_ratio

if TYPE_CHECKING:
    import pandas as pd


class RejectionRates(NamedTuple):
    """`power` is the share of trials that reject in either direction."""

    power: Measured
    benefit: Measured
    harm: Measured

    def planned(self, hypothesis: Hypothesis) -> Measured:
        return self.benefit if hypothesis.seeks_benefit else self.harm


def rejection_rates(deviates: ArrayLike, hypothesis: Hypothesis) -> RejectionRates:
    """A failed fit, whose deviate is NaN, counts as not rejecting."""
    found = hypothesis.rejections(deviates)
    return RejectionRates(*map(proportion, (found.either, *found)))


def failed_fits(statuses: ArrayLike) -> dict[str, int]:
    """How many fits failed, by cause."""
    counts = np.bincount(np.ravel(statuses).astype(int), minlength=len(Status))
    causes = (cause for cause in Status if cause not in (Status.OK, Status.NOT_FITTED))
    return {cause.name.lower(): int(counts[cause]) for cause in causes if counts[cause]}


@dataclass(frozen=True)
class Fits:
    """One method's fits of one outcome, in a `TrialTask`'s replicates."""

    replicates: pd.DataFrame
    outcome: str
    method: Method

    def column(self, field: str) -> Floats:
        return self.replicates[f"{self.outcome}_{self.method.name}_{field}"].to_numpy()

    def successful(self, field: str) -> Floats:
        return np.asarray(self.column(field)[self.column("status") == Status.OK])

    @property
    def failures(self) -> dict[str, int]:
        return failed_fits(self.column("status"))

    @property
    def estimate(self) -> Measured:
        """The ratio or difference that the mean coefficient stands for."""
        if "coef" not in self.method.fields:
            return Measured()
        return function_of_means(self.method.measure.of, self.successful("coef"))

    @property
    def design_effect(self) -> Measured:
        return variance_ratio(self.successful("coef"), self.successful("se") ** 2)

    def variance_over(self, variance: float) -> Measured:
        """That of the estimate, across replicates."""
        coef = self.successful("coef")
        return variance_ratio(coef, np.full(coef.size, variance))

    def rates(self, hypothesis: Hypothesis) -> RejectionRates:
        return rejection_rates(self.deviates(hypothesis), hypothesis)

    def deviates(self, hypothesis: Hypothesis) -> Floats:
        """Of the replicates to which the method was fitted. A failure is NaN."""
        status, null = self.column("status"), self.method.measure.null_coef(hypothesis.margin)
        sign = self.column("z") if "z" in self.method.fields else self.column("coef") - null
        deviates = np.where(status == Status.OK, normal_deviate(self.column("p"), sign), np.nan)
        return np.asarray(deviates[status != Status.NOT_FITTED])


def measured_bias(replicates: pd.DataFrame) -> dict[str, Measured]:
    """Counts are pooled before dividing, since a mean of ratios is biased."""
    reported = [
        replicates[f"reported_{category}_{arm}"]
        for arm in ("control", "intervention")
        for category in (2, 3)
    ]
    first = replicates["first_1_control"], replicates["first_2_control"]
    converted, masked = replicates["converted"], replicates["masked"]
    true_2, true_3 = reported[2] - converted + masked, reported[3] + converted - masked

    def B(control_2: float, control_3: float, treated_2: float, treated_3: float) -> float:
        return treated_2 / (treated_2 + treated_3) * (control_2 + control_3) / control_2

    def P(first_1: float, first_2: float) -> float:
        return first_2 / (first_1 + first_2)

    def k(first_1: float, first_2: float, *counts: float) -> float:
        # With no such events P is 0, and any factor but 0 leaves k with P's own grain.
        return 1 + P(first_1, first_2) * (B(*counts) - 1 if first_2.real else 1)

    def conversion(up: float, down: float, second: float, third: float) -> float:
        return (up / third if third.real else 0) - down / second

    return {
        "B": function_of_means(B, *reported),
        "P": function_of_means(P, *first),
        "k": function_of_means(k, *first, *reported),
        "conversion": function_of_means(conversion, converted, masked, true_2, true_3),
        "B_true": function_of_means(np.divide, reported[2], true_2),
    }
