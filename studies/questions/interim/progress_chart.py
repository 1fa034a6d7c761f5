"""People enrolled and outcomes seen, over both arms: so far, as projected, and as planned."""

import numpy as np
import pandas as pd

from ....analytic.trial import MONTH
from ...answers.words.wording import under
from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import percent
from ...output.result import Chart
from .progress import Progress
from .targets import DATE_LEVEL

_POINTS = 41


def progress_chart(progress: Progress, outcome: str) -> Chart:
    pace, target, unit = progress.pace, progress.targets[outcome], progress.unit.months
    now, accrual = pace.recruitment, target.accrual
    reached = accrual.month_of(target.events, 0.5)
    end = np.fmax(pace.close, min(reached + 2 * unit, pace.close + 24 * unit))
    past, ahead = np.linspace(0, now.month, _POINTS), np.linspace(now.month, end, _POINTS)
    seen = {"people": now.entered, "events": accrual.happened}
    low, high = (accrual.count_by(ahead, (1 + side * DATE_LEVEL) / 2) for side in (-1, 1))
    so_far = pd.DataFrame(
        {"month": past} | {k: v.searchsorted(past, "right") for k, v in seen.items()}
    )
    projected = pd.DataFrame(
        {
            "month": ahead,
            "people": [now.people_by(month) for month in ahead],
            "events": [round(accrual.expected_by(month)) for month in ahead],
            "events_low": low.round(),
            "events_high": high.round(),
        }
    )

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharex=True)
        colour, grey = style.outcome_colours(pace.design.outcomes)[outcome], style.GUIDE_COLOUR
        step = 12 if progress.unit == MONTH and end > 20 else unit
        ticks = np.arange(0, end, step * np.ceil(end / step / (4 if step == 12 else 3)))
        for axes, column in zip(panels, seen, strict=True):
            axes.plot(past, so_far[column], color=colour, label="So far")
            axes.plot(ahead, projected[column], "--", color=colour, label="At the pace seen")
            axes.axvline(pace.close, color=grey, linewidth=0.8)
            axes.set_xticks(ticks, [progress.when(month, "\n") for month in ticks])
        enrollment = pace.plan.enrollment
        corners = np.array([*enrollment.rates.months, enrollment.period, end])
        plan = corners, now.target * enrollment.share_entered(corners, 0.0)
        panels[0].plot(*plan, ":", color=grey, label="Target")
        panels[1].fill_between(ahead, low, high, color=colour, alpha=0.2, linewidth=0)
        panels[1].axhline(target.events, color=grey, linestyle=":")
        panels[0].set_title("People enrolled")
        panels[1].set_title("People with the outcome")
        panels[0].legend(loc="lower right", fontsize="x-small", frameon=True, framealpha=1)

    caption = (
        f"Both arms together{under(pace.design, outcome)}, with a {percent(DATE_LEVEL, 0)} band. "
        "The projection takes in events yet to be found or confirmed. The upright line is the "
        "planned close."
    )
    rows = pd.concat([so_far.assign(part="seen"), projected.assign(part="projected")])
    return Chart(caption, draw, (7.0, 2.2), rows.round(2))
