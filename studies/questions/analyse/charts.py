"""The final analysis's figures."""

import pandas as pd

from ....analytic.snapshot.tables import Ending
from ....simulator.fits.catalogue import METHODS, Method
from ....simulator.fits.mean_events import mean_events
from ...answers.charts.data import ARM_LINES, ARMS, forest_charts, snapshot_incidence_chart
from ...answers.rules.conclusion import level_of_interval, ratios_legend
from ...answers.words.wording import capitalised, listed
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from ...output.spans import axis_label, unit_for
from .debiasing import Debiasing
from .effects import Final

_PANELS_A_ROW = 3


def ratios_charts(final: Final, rows: pd.DataFrame) -> dict[str, Chart]:
    """With several outcomes the plot is the first page's, and so has only the leading ratios."""
    first = "first events" if final.recurrent else "time to the event"
    estimator = final.analysis.estimator
    rows = rows[rows["method"] == estimator.name] if final.several else rows.dropna(subset="low")

    def label(outcome: str, method: Method) -> str:
        return capitalised(
            (f"{final.tables.outcomes[outcome].title}: " if final.several else "")
            + ("all events" if method.of_rates else first)
            + (", adjusted" if method == final.adjusted != estimator else "")
            + (", within clusters" if method.within_clusters else "")
        )

    methods = [METHODS[name] for name in rows["method"]]
    kinds = listed(dict.fromkeys("rate" if m.of_rates else "hazard" for m in methods) or [""])
    caption = f"{kinds.capitalize()} ratios, {ratios_legend(final.hypothesis)}"
    labels = map(label, rows["definition"], methods)
    return forest_charts("ratios", rows, labels, final.hypothesis, caption)


def incidence_charts(final: Final) -> dict[str, Chart]:
    return {
        f"incidence_{ways.outcome.name}": snapshot_incidence_chart(
            final.tables,
            ways.usual.data,
            of=f"{'an' if final.recurrent else 'the'} event"
            + (f" that {ways.outcome.phrase} counts" if final.several else ""),
        )
        for ways in final.outcomes
        if not final.in_periods
    }


def mean_events_chart(final: Final) -> Chart:
    people, events, curves = final.tables.people, final.tables.events, []
    for ways in final.outcomes:
        counted = final.tables.counted_events(ways.outcome)
        for arm, name in enumerate(ARMS):
            own = people.arm == arm
            died = people.ending[own] == Ending.DEATH
            times = events.time[counted & own[events.person]]
            month, mean = mean_events(people.follow_up[own], died, times)
            labels = {"definition": ways.outcome.name, "arm": name.lower()}
            curves.append(pd.DataFrame({**labels, "month": month, "mean": mean}))
    panels = len(final.outcomes)
    rows, columns = -(-panels // _PANELS_A_ROW), min(panels, _PANELS_A_ROW)
    unit = unit_for(people.follow_up.max())

    def draw(figure: Figure) -> None:
        for place, ways in enumerate(final.outcomes):
            axes = figure.add_subplot(rows, columns, place + 1)
            for arm, (colour, line) in enumerate(ARM_LINES):
                curve = curves[2 * place + arm]
                month, mean = curve["month"] / unit.months, curve["mean"]
                axes.step(month, mean, line, where="post", color=colour, label=ARMS[arm])
            axes.set(
                title=capitalised(ways.outcome.title),
                xlabel=axis_label(unit, "entry"),
                ylim=(0, None),
            )
            axes.set_ylabel("Events a person" if place % columns == 0 else "")
        figure.axes[0].legend(loc="upper left")

    caption = (
        "The mean number of events that a person has had by each time, repeats included. Nobody "
        "has events after death, so more deaths lower the curve."
    )
    return Chart(caption, draw, (7.0, 0.4 + 2.8 * rows), pd.concat(curves, ignore_index=True))


def tipping_chart(final: Final, debiasing: Debiasing) -> Chart:
    curve, null = debiasing.curve, final.hypothesis.null_ratio
    marked = [d for d in debiasing.tipping if d in curve["delta"].to_list()]

    def draw(figure: Figure) -> None:
        axes, colour = figure.subplots(), ARM_LINES[1][0]
        axes.plot(curve["delta"], curve["ratio"], color=colour)
        axes.fill_between(
            curve["delta"], curve["low"], curve["high"], color=colour, alpha=0.18, lw=0
        )
        style.guide(axes, y=null)
        for delta in marked:
            axes.plot(delta, null, "o", color="black")
            axes.annotate(f"{delta:.2f}", (delta, null), (4, 6), textcoords="offset points")
        style.log_x_axis(axes)
        axes.set(
            xlabel="δ: the rate ratio for minor events over that for borderline ones",
            ylabel="Debiased rate ratio",
        )

    caption = (
        f"The debiased ratio and its {level_of_interval(final.hypothesis)}, if the intervention's "
        f"effects on minor and borderline events differ. They are equal at δ = 1."
        f"{' A dot marks where the conclusion changes.' if marked else ''}"
    )
    return Chart(caption, draw, (7.0, 3.2), curve)
