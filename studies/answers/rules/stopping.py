"""When and why trials stop under given boundaries: in the simulation, and in large samples."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....analytic.forecast import Forecast, PowerFormula
from ....analytic.spending import Stops, rises_enough, stopping_chances
from ....analytic.trial import Hypothesis, Rejections, Trial
from ....simulator.monte_carlo import Measured, mean, proportion
from ....simulator.performance import RejectionRates
from ...inputs.scenario.looks import Looks
from ..words.wording import sides_in_words
from .boundaries import Boundaries, Timeline, timeline_of

REASONS = Stops._fields


def reasons_of(hypothesis: Hypothesis) -> dict[str, str]:
    """Those for which such a trial can stop, and their names."""
    return sides_in_words(hypothesis) | {"futility": "futility"}


@dataclass(frozen=True, slots=True)
class Stopping:
    """`by_look` holds the chance of each reason. `overall` adds them up.

    It also has `power`, which is benefit or harm, and `early_REASON`, which omits the close.
    """

    by_look: list[dict[str, Measured]]
    overall: dict[str, Measured]
    duration: Measured

    @property
    def rates(self) -> RejectionRates:
        return RejectionRates(*(self.overall[name] for name in RejectionRates._fields))


def simulated_stopping(
    replicates: pd.DataFrame, outcome: str, plan: Boundaries, hypothesis: Hypothesis
) -> Stopping:
    """A look that was not held, or whose fit failed, stops nothing."""
    z = replicates.filter(regex=f"^{outcome}_z_").to_numpy()
    benefit, harm = hypothesis.rejections(z, plan.critical)
    futility = (-hypothesis.direction * z > plan.futile) & ~(benefit | harm)
    ends = benefit | harm | futility
    ends[:, -1] = True
    first_end = ends & (ends.cumsum(axis=1) == 1)
    stops = {r: met & first_end for r, met in zip(REASONS, (benefit, harm, futility), strict=True)}
    overall = stops | {"power": stops["benefit"] | stops["harm"]}
    overall |= {f"early_{reason}": stops[reason][:, :-1] for reason in REASONS}
    return Stopping(
        [{r: proportion(stops[r][:, look]) for r in REASONS} for look in range(z.shape[1])],
        {reason: proportion(stopped.any(axis=1)) for reason, stopped in overall.items()},
        mean(replicates.filter(regex="^month_").to_numpy()[first_end]),
    )


def large_sample_stopping(timeline: Timeline, plan: Boundaries) -> Stopping:
    """NaN where the design effect is unknown, or grows as fast as the information."""
    held = np.append(timeline.month[:-1] < timeline.month[-1], True)
    information = timeline.effective_information[held]
    chances = np.full((len(REASONS), held.size), np.nan)
    if rises_enough(information):
        chances[:, ~held] = 0
        # Turned so that the planned direction is down, and scaled to an SD of 1.
        mean_z = -plan.hypothesis.direction * timeline.normal_mean(plan.critical)[held]
        critical, futile = (b[held] / timeline.spread[held] for b in (plan.critical, plan.futile))
        planned, other, futility = stopping_chances(
            information, mean_z, critical, futile, one_sided=plan.one_sided
        )
        for_benefit = plan.hypothesis.seeks_benefit
        chances[:, held] = *((planned, other) if for_benefit else (other, planned)), futility
    overall = dict(zip(REASONS, chances.sum(axis=1), strict=True))
    overall["power"] = overall["benefit"] + overall["harm"]
    overall |= {
        f"early_{r}": by_look[:-1].sum() for r, by_look in zip(REASONS, chances, strict=True)
    }
    close = timeline.month[-1]
    return Stopping(
        [dict(zip(REASONS, map(Measured, look), strict=True)) for look in chances.T.tolist()],
        {reason: Measured(float(chance)) for reason, chance in overall.items()},
        Measured(float(close - chances.sum(axis=0) @ (close - timeline.month))),
    )


def chances_over_looks(timeline: Timeline, plan: Boundaries) -> Rejections:
    """Where later looks add no information, they are taken to add no chance to the best one's."""
    found = large_sample_stopping(timeline, plan).rates
    if not np.isnan(found.power.value):
        return Rejections(np.asarray(found.benefit.value), np.asarray(found.harm.value))
    mean, hypothesis = timeline.normal_mean(plan.critical), plan.hypothesis
    each = hypothesis.chances(mean, spread=timeline.spread * hypothesis.critical() / plan.critical)
    return Rejections(*(np.max(chances) for chances in each))


def null_chances_over_looks(
    trial: Trial,
    looks: Looks,
    outcome: str,
    plan: Boundaries,
    close: Forecast,
    formula: PowerFormula | None,
) -> Rejections:
    """A board may overrule a stop for futility, so here it does.

    `close` is the null's forecast, which holds each outcome at any margin.
    """
    timeline = timeline_of(trial.under_null(), looks, outcome, plan.view, formula)
    z = close.for_test(formula).expected_z * np.sqrt(plan.fractions)
    return chances_over_looks(timeline._replace(expected_z=z), plan.ignoring_futility())
