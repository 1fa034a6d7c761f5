"""A planned trial's periods in words. Each function gives nothing for a parallel trial."""

import numpy as np

from ....analytic.trial import Design, Schedule
from ....analytic.trial.conditions import CONTROL, UNOBSERVED
from ...output.numbers import count_of
from ...output.spans import span
from .wording import listed, paragraph

_MOST_SPELT = 8  # sequences
_MARKS = {CONTROL: "0", UNOBSERVED: "."}
_AT_SWITCH = {
    "change": "At a switch, participants take their cluster's new condition.",
    "keep": "Participants keep the condition of the period in which they enter.",
}


def returns_to_control(schedule: Schedule) -> bool:
    return bool(np.any(np.diff(schedule.periods_exposed) < 0))


def _kind(schedule: Schedule) -> str:
    if returns_to_control(schedule):
        return "a cluster crossover"
    treated = schedule.periods_exposed > 0
    switches = np.unique(treated.argmax(axis=1)[treated.any(axis=1)])
    if switches.size > 1:
        return "a stepped wedge"
    return "parallel with a baseline" if switches[0] and not treated[:, -1].all() else "a schedule"


def schedule_in_words(design: Design) -> str:
    if (schedule := design.schedule).is_parallel:
        return ""
    rows = ["".join(_MARKS.get(cell, "1") for cell in row) for row in schedule.sequences]
    counts = np.bincount(design.clusters.arm).tolist()
    each = count_of(counts[0], "cluster") + " each"
    if len(set(counts)) > 1:
        each = f"{min(counts)} or {max(counts)} clusters each"
    unobserved = schedule.has_gaps
    marks = "0 is control", "1 the intervention", *["a full stop unobserved"] * unobserved
    return paragraph(
        f"The design is {_kind(schedule)}, in {schedule.periods} periods of "
        f"{span(schedule.period)}, with {len(rows)} sequences of {each}.",
        f"They are {listed(f'“{row}”' for row in rows)}, where {listed(marks)}."
        if len(rows) <= _MOST_SPELT
        else f"They run from “{rows[0]}” to “{rows[-1]}”, where {listed(marks)}.",
        _AT_SWITCH[schedule.at_switch],
        "Nobody enters in an unobserved period, and it is left out of the analysis."
        if unobserved
        else "",
    )


def course_in_words(design: Design) -> str:
    """What is assumed of the trend and of the effect."""
    if (schedule := design.schedule).is_parallel:
        return ""
    trend, exposure = (
        listed(f"{v:g}" for v in x or [1]) for x in (schedule.trend, schedule.exposure)
    )
    return paragraph(
        f"By period, the hazard is multiplied by {trend}."
        if np.any(schedule.relative_hazard != 1)
        else "There is no trend over the periods.",
        "The effect is whole from the switch."
        if min(schedule.exposure) == 1
        else f"In the periods from the switch on, the share of the log ratio that applies is "
        f"{exposure}, and it stays at the last.",
        "None of it carries over into control." if returns_to_control(schedule) else "",
    )


def drift_in_words(design: Design) -> str:
    if design.schedule.is_parallel:
        return ""
    if not design.drifts:
        return "A cluster's frailty is the same in every period."
    between = (
        "neighbouring periods, which decays with distance" if design.decay else "any two periods"
    )
    return f"The log frailty has a correlation of {design.autocorrelation:g} between {between}."
