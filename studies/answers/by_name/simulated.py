"""What a table of replicates says about each quantity and each analysis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....analytic.trial import DEFINITIONS, Definition, Floats
from ....simulator.fits.catalogue import METHODS
from ....simulator.fits.follow_up import Status
from ....simulator.monte_carlo import Measured, function_of_means, mean, proportion, variance_ratio
from .expected import Key

_SHORT_NAMES = {"cox_robust": "power_robust", "frailty_lognormal": "power_frailty"}


def power_quantity(method: str) -> str:
    return _SHORT_NAMES.get(method, f"power_{method}")


@dataclass(frozen=True)
class Fits:
    """One method's fits under one definition. A failed fit counts as not rejecting."""

    replicates: pd.DataFrame
    definition: Definition
    method: str

    def column(self, field: str) -> Floats:
        return self.replicates[f"{self.definition}_{self.method}_{field}"].to_numpy()

    def successful(self, field: str) -> Floats:
        return np.asarray(self.column(field)[self.column("status") == Status.OK])

    @property
    def failures(self) -> dict[str, int]:
        status = self.column("status")
        causes = (cause for cause in Status if cause not in (Status.OK, Status.NOT_FITTED))
        return {c.name.lower(): n for c in causes if (n := int(np.count_nonzero(status == c)))}

    @property
    def hazard_ratio(self) -> Measured:
        """exp(mean coefficient)."""
        if "coef" not in METHODS[self.method].fields:
            return Measured()
        return function_of_means(np.exp, self.successful("coef"))

    def rejections(self, alpha: float, direction: float = 0) -> Measured:
        """The share that reject: for benefit if `direction` < 0, for harm if > 0, else either."""
        rejected = (self.column("p") <= alpha) & (self.column("status") == Status.OK)
        if direction:
            rejected &= self.column(METHODS[self.method].fields[0]) * direction > 0
        return proportion(rejected[self.column("status") != Status.NOT_FITTED])


def simulated_values(
    replicates: pd.DataFrame, analyses: tuple[str, ...], alpha: float
) -> dict[Key, tuple[Measured, int]]:
    """Each quantity's estimate, and how many of the fits behind it failed."""
    values: dict[Key, tuple[Measured, int]] = {
        ("protocol", quantity): (value, 0) for quantity, value in _bias_values(replicates).items()
    }
    if "duration" in replicates:
        values["protocol", "duration"] = mean(replicates["duration"]), 0
    for definition in DEFINITIONS:
        for quantity in ("events_control", "events_intervention"):
            values[definition, quantity] = mean(replicates[f"{definition}_{quantity}"]), 0
        cox = Fits(replicates, definition, "cox")
        failed = sum(cox.failures.values())
        design_effect = variance_ratio(cox.successful("coef"), cox.successful("se") ** 2)
        values[definition, "H_eff"] = cox.hazard_ratio, failed
        values[definition, "design_effect"] = design_effect, failed
        for fits in (Fits(replicates, definition, method) for method in analyses):
            failed = sum(fits.failures.values())
            values[definition, power_quantity(fits.method)] = fits.rejections(alpha), failed
            if fits.method == "frailty_lognormal":
                values[definition, "H_conditional"] = fits.hazard_ratio, failed
    return values


def _bias_values(replicates: pd.DataFrame) -> dict[str, Measured]:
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
        return 1 + P(first_1, first_2) * (B(*counts) - 1 if first_2.real else 0)

    def conversion(up: float, down: float, second: float, third: float) -> float:
        return (up / third if third.real else 0) - down / second

    return {
        "B": function_of_means(B, *reported),
        "P": function_of_means(P, *first),
        "k": function_of_means(k, *first, *reported),
        "conversion": function_of_means(conversion, converted, masked, true_2, true_3),
        "B_true": function_of_means(np.divide, reported[2], true_2),
    }
