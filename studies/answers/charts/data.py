"""The two figures of an analysis of data: cumulative incidence, and a forest plot."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np
import pandas as pd

from ....analytic.snapshot.tables import PooledTables
from ....analytic.trial import Floats, Hypothesis
from ....simulator.fits.follow_up import EVENT, FollowUp
from ....simulator.fits.incidence import cumulative_incidence
from ...output import style
from ...output.contents import Chart
from ...output.figure_types import Axes, Figure
from ...output.numbers import with_interval
from ...output.spans import axis_label, unit_for
from ..words.wording import capitalised

ARMS = ("Control", "Intervention")
ARM_LINES = ((style.GUIDE_COLOUR, "--"), ("#0072B2", "-"))
_STEP_ROWS = 500_000  # each step of a curve costs a pass over the rows
_FEWEST_STEPS, _MOST_STEPS = 40, 300


def incidence_chart(
    data: FollowUp,
    clustered: bool,
    *,
    of: str = "the event",
    time_label: str = "Time",
    label: str = "Cumulative incidence",
) -> Chart:
    """Each arm's curve and band, over the numbers at risk. They are computed only if drawn."""

    begin = 0.0 if data.start is None else float(data.start.min())

    @cache
    def ticks_and_curves() -> tuple[Floats, pd.DataFrame]:
        from matplotlib.ticker import MaxNLocator

        end = float(data.time.max()) or 1.0
        ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(begin, end))
        ticks = ticks[(ticks >= begin) & (ticks <= end)]
        return ticks, _curves(data, clustered, np.append(ticks, begin))

    def numbers() -> pd.DataFrame:
        curves = ticks_and_curves()[1][["arm", "time", "at_risk", "estimate", "low", "high"]]
        return curves.assign(arm=np.array(ARMS)[curves["arm"]], time_axis=time_label)

    def draw(figure: Figure) -> None:
        axes, below = figure.subplots(2, sharex=True, height_ratios=(7, 1))
        ticks, curves = ticks_and_curves()
        for arm, (colour, line) in enumerate(ARM_LINES):
            own = curves[curves["arm"] == arm]
            at_risk = own.set_index("time")["at_risk"]
            own = own.dropna(subset="estimate")  # or the last step would outrun the follow-up
            time = own["time"]
            axes.step(time, own["estimate"], line, where="post", color=colour, label=ARMS[arm])
            axes.fill_between(
                time, own["low"], own["high"], step="post", color=colour, alpha=0.18, linewidth=0
            )
            for tick in ticks:
                count = at_risk[tick]
                if data.start is not None and tick == begin:  # intervals are open on the left
                    count = np.sum(data.start[data.arm == arm] == begin)
                below.text(tick, arm, f"{count:,}", ha="center", va="center", fontsize=9)
        axes.set(xlabel=time_label, ylabel=label, xticks=ticks, ylim=(0, None))
        axes.tick_params(labelbottom=True)
        axes.legend(loc="upper left")
        style.percent_axis(axes.yaxis)
        below.set_title("Number at risk")
        style.name_rows(below, ARMS)
        _strip(below)

    caption = (
        f"The share of each arm that has had {of} by each time, allowing for deaths. The bands "
        f"are pointwise 95% intervals{', which allow for clusters' if clustered else ''}."
    )
    return Chart(caption, draw, (7.0, 4.8), numbers)


def snapshot_incidence_chart(tables: PooledTables, data: FollowUp, **words: str) -> Chart:
    unit = unit_for(tables.people.follow_up.max())
    # Rounded, so that whoever leaves on a tick's own day is at risk there.
    data = replace(data, time=(data.time / unit.months).round(9))
    clustered = tables.people.cluster is not None
    return incidence_chart(data, clustered, time_label=axis_label(unit, "entry"), **words)


def _curves(data: FollowUp, clustered: bool, marks: Floats) -> pd.DataFrame:
    """Bands are on the log(-log) scale, by t on an arm's clusters less one."""
    steps = np.unique(data.time[data.status == EVENT])
    most = int(np.clip(_STEP_ROWS / data.time.size, _FEWEST_STEPS, _MOST_STEPS))
    if steps.size > most:
        steps = np.quantile(steps, np.linspace(0, 1, most), method="nearest")
    ends = [data.time[data.arm == arm].max() for arm in (0, 1)]
    times = np.unique(np.concatenate([steps, marks, ends])).tolist()
    rows = pd.DataFrame(cumulative_incidence(data, times, causes=("event",)))
    freedom = [np.unique(data.cluster[data.arm == arm]).size - 1 for arm in (0, 1)]
    critical = np.array([Hypothesis().critical(n if clustered else np.inf) for n in freedom])
    free, se = 1 - rows["estimate"], rows["se_robust" if clustered else "se"]
    with np.errstate(all="ignore"):
        power = np.exp(critical[rows["arm"]] * se / (free * np.log(free)))
        return rows.assign(low=1 - free**power, high=1 - free ** (1 / power))


def forest_charts(
    name: str,
    rows: pd.DataFrame,
    labels: Iterable[str],
    hypothesis: Hypothesis,
    caption: str,
    measure: str = "Ratio",
    *,
    leading: str = "",
    headings: Mapping[int, str] | None = None,
) -> dict[str, Chart]:
    """A line for each of `rows` that has an interval, if any has. The `leading` label is in bold.

    `headings` gives the words beside any rows that head those below them. All then have a line.
    """
    drawn, headings = ((rows["low"] > 0) & (rows["high"] < np.inf)).to_numpy(), headings or {}
    if not drawn.any():
        return {}
    drawn = drawn | bool(headings)
    rows, labels = rows[drawn], list(compress(labels, drawn))
    values = rows[["ratio" if "ratio" in rows else "hazard_ratio", "low", "high"]].to_numpy(float)

    def draw(figure: Figure) -> None:
        axes, beside = figure.subplots(1, 2, width_ratios=(5, 2))
        places = range(len(values))
        axes.hlines(places, values[:, 1], values[:, 2], color="black")
        axes.plot(values[:, 0], places, "s", color="black")
        style.guide(axes, x=hypothesis.null_ratio)
        axes.set_xlabel(f"{capitalised(measure)}, intervention to control")
        style.log_x_axis(axes)
        style.name_rows(axes, labels)
        for place, (value, *ends) in enumerate(values):
            weight = "bold" if labels[place] == leading else "normal"
            words = headings.get(place) or with_interval(value, ends[0], ends[1], 2)
            beside.text(0, place, words, va="center", fontsize=9, fontweight=weight)
            axes.get_yticklabels()[place].set_fontweight("bold" if place in headings else weight)
        beside.set(ylim=axes.get_ylim(), yticks=[])
        _strip(beside)

    return {name: Chart(caption, draw, (8.0, 1 + 0.28 * len(values)), rows)}


def _strip(axes: Axes) -> None:
    """Leave only the text."""
    axes.grid(visible=False)
    axes.set_frame_on(False)
    axes.tick_params(length=0, labelbottom=False)
