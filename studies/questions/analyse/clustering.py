"""The clustering that the trial saw, in the form that a next trial's scenario takes."""

from collections.abc import Callable, Iterator
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtri

from ....analytic.trial import DAY, WEEK, YEAR, Floats
from ....simulator.fits.follow_up import CENSORED, Fit, FollowUp
from ....simulator.fits.likeness import ScatterAt, icc_of, icc_scatter, k_of, k_scatter
from ....simulator.fits.measure import Interval
from ...answers.charts.data import ARMS
from ...answers.words.fitted import ARM_COLUMN
from ...answers.words.wording import paragraph
from ...output.result import Table
from ...output.spans import span, unit_for
from ...output.tables import Column, declared, low_to_high, numeric

_BOTH = "both"
_SEEN, _LEFT = 0.7, 0.1  # the least shares whose outcome is known by then, and who are yet to end
_ROUND = {DAY: (1, 2, 3, 5, 7, 10, 14, 21, 28, 42, 56), WEEK: (1, 2, 4, 6, 8, 12, 16, 20, 24)}
_ROUND_MONTHS = (1, 2, 3, 4, 6, 9, 12)


def clustering_table(
    data: FollowUp, clustered: Fit, independent: Fit, times: list[float], of: str
) -> Table:
    """The ICC is at the first of `times` that the rows can show, or else at a round one.

    The two fits are of one model, and differ in whether people or clusters are the units.
    """
    effect = (clustered.se / independent.se) ** 2
    ends = effect * clustered.freedom / chdtri(clustered.freedom, [0.025, 0.975])
    found = [("design_effect", _BOTH, nan, Interval(effect, *ends))]
    at = nan if data.periods else _icc_time(data, times)
    if not data.periods:
        found[:0] = [
            *_by_arm("icc", at, icc_of, [icc_scatter(data, arm, at) for arm in (0, 1)]),
            *_by_arm("k", nan, k_of, [k_scatter(data, arm) for arm in (0, 1)]),
        ]
    rows = pd.DataFrame(
        {"measure": measure, "arm": arm, "at": float(when), **interval._asdict()}
        for measure, arm, when, interval in found
    )
    icc = "" if data.periods else f"ICC at {span(at)}"
    labels = {"icc": icc, "k": "k", "design_effect": "Design effect"}
    columns = (
        Column("Measure", "measure", labels.get),
        ARM_COLUMN,
        numeric("Estimate", "estimate", 3),
        low_to_high("95% interval", 3),
    )
    note = paragraph(
        "No ICC is given, since a cluster's risk moves with its condition and the period."
        if data.periods
        else f"The ICC is of having had {of} by then, and k is the coefficient of variation of the "
        "clusters' rates of first events. Both include what lies between strata and covariates.",
        "The design effect is the ratio's variance, over that of the same model with no clusters.",
        "" if data.periods else _for_a_scenario(rows.iloc[0], at),
    )
    return declared("Clustering", rows, columns, note, in_terminal=False)


def _by_arm(
    measure: str,
    at: float,
    solve: Callable[[list[ScatterAt]], Interval],
    scatters: list[ScatterAt | None],
) -> Iterator[tuple[str, str, float, Interval]]:
    groups = {name.lower(): [each] for name, each in zip(ARMS, scatters, strict=True)}
    for name, own in (groups | {_BOTH: scatters}).items():
        yield measure, name, at, solve([each for each in own if each])


def _for_a_scenario(icc: pd.Series, at: float) -> str:
    if np.isnan(icc["estimate"]):
        return "An arm needs events and three clusters to show either."
    value, low, high = (round(min(icc[key], 0.99), 4) for key in ("estimate", "low", "high"))
    when = f'clusters.icc_months = "{span(at).replace(",", "")}"'
    if not value:
        return f"A next trial should allow for up to clusters.icc = {high:g}, with {when}."
    return (
        f"A next trial's scenario takes the control arm's, as clusters.icc = {value:g}, {when} and "
        f"evidence.icc = [{low:g}, {high:g}]."
    )


def _icc_time(data: FollowUp, asked: list[float]) -> float:
    """Once nearly everyone has had the event, or most have left, clusters cannot differ in it."""
    censored = data.status == CENSORED

    def ended(own: NDArray[np.bool_] | np.bool_, by: float) -> float:
        # Dates are whole days, so a follow-up of 12 months may end a day short.
        return float(np.mean(own & (data.time < by - DAY.months)))

    def suits(time: float, seen: float = _SEEN) -> bool:
        return 1 - ended(censored, time) >= seen and ended(np.True_, time) <= 1 - _LEFT

    fallback = float(np.median(data.time)) or float(data.time.max())
    wanted = (time for time in asked if suits(time, _LEFT))
    return next(wanted, None) or next(filter(suits, _round_times(data.time)), fallback)


def _round_times(time: Floats) -> list[float]:
    """Latest first. Twelve months, which most trials quote, is the latest unless years suit."""
    unit = unit_for(float(time.max()))
    counts = _ROUND.get(unit, (1, 2, 3, 5, 10) if unit == YEAR else _ROUND_MONTHS)
    times = [count * unit.months for count in reversed(counts)]
    return times + [n * DAY.months for n in reversed(_ROUND[DAY]) if n * DAY.months < times[-1]]
