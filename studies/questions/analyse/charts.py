"""The final analysis's figures."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ....analytic.snapshot.tables import Ending
from ....simulator.fits.catalogue import METHODS
from ....simulator.fits.mean_events import mean_events
from ...answers.charts.data import ARM_LINES, ARMS, forest_chart, incidence_chart
from ...answers.rules.conclusion import level_of_interval, ratios_legend
from ...answers.words.wording import capitalised, listed
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from ...output.spans import axis_label, unit_for
from .debiasing import Debiasing
from .effects import AnalysisPlan, OutcomeEffect

_PANELS_A_ROW = 3


def ratios_charts(plan: AnalysisPlan, rows: pd.DataFrame) -> dict[str, Chart]:
    """With several outcomes the plot is the first page's, and so has only the leading ratios."""
    rows = rows.dropna(subset="low")
    if len(plan.tables.outcomes) > 1:
        rows = rows[rows["method"] == plan.estimator.name]
    return {"ratios": _forest(plan, rows)} if len(rows) else {}


def _forest(plan: AnalysisPlan, rows: pd.DataFrame) -> Chart:
    first = "first events" if plan.recurrent else "time to the event"
    names = {m.name: "all events" if m.of_rates else first for m in plan.methods}
    if plan.adjusted and plan.adjusted != plan.estimator:
        names[plan.adjusted.name] = f"{first}, adjusted"
    names |= {
        m.name: f"{names[m.name]}, within clusters" for m in plan.methods if m.within_clusters
    }
    several = len(plan.tables.outcomes) > 1
    labels = [
        capitalised((f"{plan.tables.outcomes[name].title}: " if several else "") + names[method])
        for name, method in zip(rows["definition"], rows["method"], strict=True)
    ]
    kinds = dict.fromkeys("rate" if METHODS[name].of_rates else "hazard" for name in rows["method"])
    return forest_chart(
        rows[["definition", "method", "ratio", "low", "high"]],
        labels,
        caption=f"{listed(kinds).capitalize()} ratios, {ratios_legend(plan.hypothesis)}",
        axis_label="Ratio",
        null=plan.hypothesis.null_ratio,
    )


def incidence_charts(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> dict[str, Chart]:
    unit = unit_for(plan.tables.people.follow_up.max())
    return {
        f"incidence_{effect.outcome.name}": incidence_chart(
            # Rounded, so that whoever leaves on a tick's own day is at risk there.
            replace(effect.data, time=(effect.data.time / unit.months).round(9)),
            plan.clustered,
            of=f"{'an' if plan.recurrent else 'the'} event"
            + (f" that {effect.outcome.phrase} counts" if len(effects) > 1 else ""),
            time_label=axis_label(unit, "entry"),
        )
        for effect in effects
        if not plan.in_periods
    }


def mean_events_chart(plan: AnalysisPlan, effects: Sequence[OutcomeEffect]) -> Chart:
    people, events, curves = plan.tables.people, plan.tables.events, []
    for effect in effects:
        counted = plan.tables.counted_events(effect.outcome)
        for arm, name in enumerate(ARMS):
            own, times = (
                people.arm == arm,
                events.time[counted & (people.arm[events.person] == arm)],
            )
            month, mean = mean_events(
                people.follow_up[own], people.ending[own] == Ending.DEATH, times
            )
            labels = {"definition": effect.outcome.name, "arm": name.lower()}
            curves.append(pd.DataFrame({**labels, "month": month, "mean": mean}))
    rows, columns = -(-len(effects) // _PANELS_A_ROW), min(len(effects), _PANELS_A_ROW)
    unit = unit_for(people.follow_up.max())

    def draw(figure: Figure) -> None:
        for place, effect in enumerate(effects):
            axes = figure.add_subplot(rows, columns, place + 1)
            for arm, (colour, line) in enumerate(ARM_LINES):
                curve = curves[2 * place + arm]
                axes.step(
                    curve["month"] / unit.months,
                    curve["mean"],
                    line,
                    where="post",
                    color=colour,
                    label=ARMS[arm],
                )
            axes.set(
                title=capitalised(effect.outcome.title),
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


def tipping_chart(plan: AnalysisPlan, debiasing: Debiasing) -> Chart:
    curve, null = debiasing.curve, plan.hypothesis.null_ratio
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
        f"The debiased ratio and its {level_of_interval(plan.hypothesis)}, if the intervention's "
        f"effects on minor and borderline events differ. They are equal at δ = 1."
        f"{' A dot marks where the conclusion changes.' if marked else ''}"
    )
    return Chart(caption, draw, (7.0, 3.2), curve)
