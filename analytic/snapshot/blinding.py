"""Counts that keep B but not the effect: pooled, then split as the hypothesis has them."""

from dataclasses import replace
from math import floor, log10

import numpy as np

from ..trial import Floats
from .bootstrap import Draws, Resamples, widened_draws
from .counts import Counts, membership
from .estimator import SnapshotFit
from .rates import crude_estimates, shares

MOST_DIGITS = 3
_STEP = 0.1  # between the values that a coarse count can take, on the log scale


def blinded_draws(fit: SnapshotFit, resamples: Resamples) -> tuple[SnapshotFit, Draws]:
    """The `blinded` fit, and the recommended draws about it."""
    split = blinded(fit)
    arms = _blinded_resamples(fit.arms, resamples.arms, split.arms)
    return split, widened_draws(split, resamples, arms)


def blinded(fit: SnapshotFit) -> SnapshotFit:
    """Of the arms' events, the result depends only on their totals and on B, rounded.

    The control arm's own P or ρ, set beside B and the totals, would give away the split. And
    events repeat more where they are concentrated, as an effect concentrates them in one arm. So
    only the totals of first outcomes are kept exact, and not those of all events.
    """
    real, categories, H = fit.arms, fit.units.categories, fit.plan.hazard_ratio
    to_category = membership(categories)
    followed = real.months / real.months.sum()
    expected = _normalised(followed * [1, H])
    digits = safe_digits(real.first.sum() * expected[0])
    B = max(round(float(crude_estimates(real, categories, H).B), digits), 10.0**-digits)
    real = _coarse_repeats(fit)

    def split(counts: Floats, by_arm: Floats) -> Floats:
        return np.asarray(np.multiply.outer(by_arm, counts.sum(axis=0)))

    def among_types(by_category: Floats, counts: Floats) -> Floats:
        return np.asarray(by_category @ to_category.T * shares(counts.sum(axis=0), to_category))

    n1, n2, n3 = real.reported.sum(axis=0) @ to_category
    rho = min(n2 / max(n2 + n3, 1) / (expected @ [1, B]), 0.999 / max(B, 1)) * np.array([1, B])
    reported = expected[:, None] * np.column_stack(
        [[n1, n1], *np.array([rho, 1 - rho]) * (n2 + n3)]
    )
    f1, f2, _ = real.first.sum(axis=0) @ to_category
    mix = np.column_stack([f1 * expected, f2 * _normalised(expected * [1, B]), [0, 0]])
    first = among_types(mix, real.first)
    at_risk = _at_risk(real.at_risk, real.months, first.sum(axis=1))
    arms = Counts(
        months=real.months,
        deaths=split(real.deaths, followed),
        withdrawals=split(real.withdrawals, followed),
        at_risk=at_risk,
        first=first,
        # Category 1's own hazard among first outcomes stands in for the revised outcome's.
        at_risk_revised=at_risk,
        first_revised=first * to_category[:, 0],
        reported=among_types(reported, real.reported),
        confirmed=split(real.confirmed, expected),
        refuted=split(real.refuted, expected),
    )
    return replace(fit, arms=arms)


def safe_digits(control_events: float) -> int:
    """The decimals to which a share of about so many events leaves its denominator open.

    A denominator n can give a share rounded to d decimals with a chance of about n/10^d. This
    keeps that chance above a quarter.
    """
    return min(max(floor(log10(4 * control_events)), 1), MOST_DIGITS)


def _coarse_repeats(fit: SnapshotFit) -> Counts:
    """The counts, with those of all events scaled to round totals. Their ratios B and ρ stay."""
    real, first_category = fit.arms, np.equal(fit.units.categories, 1)
    reported = real.reported.sum(axis=0)
    by_set = _to_round(np.where(first_category, reported, reported[~first_category].sum()))
    by_type = _to_round((real.confirmed + real.refuted).sum(axis=0))
    return real._replace(
        reported=real.reported * by_set,
        confirmed=real.confirmed * by_type,
        refuted=real.refuted * by_type,
    )


def _to_round(values: Floats) -> Floats:
    """The factor that takes each value to the nearest of a series that rises by a tenth."""
    steps = np.log(np.maximum(values, 1e-9)) / _STEP
    return np.asarray(np.exp(_STEP * (steps.round() - steps)))


def _blinded_resamples(real: Counts, resampled: Counts, split: Counts) -> Counts:
    """Counts that scatter about the split ones as the resamples do about their own arms' rates.

    The two arms' departures are pooled. Each arm then takes those of a different resample, scaled
    to the count that it is expected to have.
    """
    growth = resampled.months / real.months

    def scattered(seen: Floats, drawn: Floats, centre: Floats) -> Floats:
        fitted = seen * growth.reshape(growth.shape + (1,) * (seen.ndim - 1))
        departure = (drawn - fitted).sum(axis=1) / np.sqrt(np.maximum(seen.sum(axis=0), 1e-9))
        by_arm = np.stack([departure, np.roll(departure, 1, axis=0)], axis=1)
        return np.asarray(np.maximum(centre + np.sqrt(centre) * by_arm, 0))

    return Counts._make(map(scattered, real, resampled, split))


def _at_risk(at_risk: Floats, months: Floats, first_events: Floats) -> Floats:
    """The months lost to first events, pooled, and shared out as those events are."""
    left = months - (months - at_risk).sum() * _normalised(first_events)
    return np.asarray(np.maximum(left, at_risk.sum() * _normalised(months) / 10))


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum())
