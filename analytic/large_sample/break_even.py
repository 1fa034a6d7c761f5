"""The B at which the two definitions have the same large-sample power."""

from dataclasses import replace

import numpy as np

from ..estimates import Estimates, build_trial
from ..forecast import View
from ..trial import Design, Floats
from .values import expected_close, large_sample


def break_even_bias(
    design: Design, estimates: Estimates, fineness: float = 1.0, view: View = "first_events"
) -> Floats:
    """By the robust test. NaN where there is no effect, or where no possible B does it."""
    tolerance = 1e-7 if fineness >= 1 else 1e-4

    def gap(B: Floats) -> Floats:
        trial = build_trial(design, replace(estimates, B=B))
        trial = trial.closed_at(expected_close(trial))
        moved = design.events_end_follow_up  # only so does bias reach the revised definition
        rival = large_sample(trial, "revised", fineness, view) if moved else revised
        return large_sample(trial, "protocol", fineness, view).expected_z - rival.expected_z

    revised = large_sample(build_trial(design, estimates), "revised", fineness, view)
    if np.isnan(revised.expected_z).all():
        return np.full_like(revised.expected_z, np.nan)
    highest = 1 / np.asarray(estimates.rho)
    # The expected statistic is nearly linear in B, so the secant method needs few steps.
    previous, B = np.asarray(0.9), np.minimum(1.1, highest)
    previous_gap = gap(previous)
    for _ in range(30):
        current_gap = gap(B)
        with np.errstate(divide="ignore", invalid="ignore"):
            step = current_gap * (B - previous) / (current_gap - previous_gap)
        following = np.clip(B - np.where(np.isfinite(step), step, 0), 0, highest)
        previous, previous_gap, B = B, current_gap, following
        if not np.any(np.abs(B - previous) > tolerance):
            break
    found = (np.abs(previous_gap) < 1e3 * tolerance) & (B > 0) & (B < highest)
    return np.where(found & (np.abs(revised.expected_z) > 1e-9), B, np.nan)
