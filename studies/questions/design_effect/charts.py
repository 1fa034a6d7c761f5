"""The growth of the design effect, and the scatter of V."""

import numpy as np
import pandas as pd

from ....analytic.trial import Design
from ....simulator.monte_carlo import Z_95
from ...answers.grids.curves import add_legend
from ...answers.words.wording import capitalised
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from ...output.spans import axis_label, calendar_unit, moment
from .measured import RATIOS, ratios

_BINS = 30


def growth_chart(design: Design, growth: pd.DataFrame, rows: pd.DataFrame) -> Chart:
    """`rows` holds the methods' values at each month that was simulated."""
    columns = ["definition", "month", "method", "design_effect", "mcse"]
    parts = growth.assign(method="large_sample"), rows[rows["method"] == "empirical"]
    data = pd.concat(parts, ignore_index=True)[columns].dropna(subset="design_effect")
    unit = calendar_unit(design.duration)
    end = growth["month"].max() / unit.months

    def draw(figure: Figure) -> None:
        axes, colours = figure.subplots(), style.outcome_colours(design.outcomes)
        for place, (name, colour) in enumerate(colours.items()):
            line, points = (part[part["definition"] == name] for part in parts)
            axes.plot(line["month"] / unit.months, line["design_effect"], color=colour)
            # Apart by a hair, so that no outcome's bar hides another's.
            x = points["month"] / unit.months + 0.008 * end * (place - (len(colours) - 1) / 2)
            y, face = points["design_effect"], "white" if place % 2 else colour
            axes.errorbar(x, y, Z_95 * points["mcse"], fmt="o", color=colour, mfc=face)
        style.guide(axes, y=1)
        axes.set(xlabel=axis_label(unit, "the first entry"), ylabel="Design effect")
        axes.set_xlim(0, 1.03 * end)
        titled = {capitalised(design.outcomes[name].title): colours[name] for name in colours}
        models = ["large_sample", "simulated"] if rows["n"].any() else ["large_sample"]
        add_legend(figure, titled, models)

    caption = "The design effect as the trial goes on. Any bars are 95% Monte Carlo intervals."
    return Chart(caption, draw, numbers=data)


def scatter_chart(design: Design, replicates: pd.DataFrame, rows: pd.DataFrame) -> Chart | None:
    """A histogram of V at the month of `rows`, if any frailty model was fitted."""
    values = {d: ratios(replicates, d, RATIOS["frailty_ratio"]) for d in design.outcomes}
    pooled = np.concatenate(list(values.values()))
    if not pooled.size:
        return None
    edges = np.linspace(pooled.min(), max(pooled.max(), pooled.min() + 0.01), _BINS + 1)
    data = pd.concat(
        pd.DataFrame({"definition": definition, "low": edges[:-1], "high": edges[1:]}).assign(
            share=np.histogram(V, edges)[0] / max(V.size, 1)
        )
        for definition, V in values.items()
    )
    limits = rows[rows["method"] == "large_sample"].set_index("definition")["design_effect"]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, len(values), sharex=True, sharey=True, squeeze=False)[0]
        colours = style.outcome_colours(values)
        for axes, (definition, colour) in zip(panels, colours.items(), strict=True):
            shares = data["share"][data["definition"] == definition]
            axes.stairs(shares, edges, fill=True, color=colour)
            style.guide(axes, x=limits[definition])
            axes.set(title=capitalised(design.outcomes[definition].title), xlabel="V in one trial")
        panels[0].set_ylabel("Share of trials")
        style.percent_axis(panels[0].yaxis)

    caption = (
        f"The frailty model's ratio V at {moment(rows['month'].iloc[0], design.duration)}, from "
        "one simulated trial to the next. Any dotted line is the large-sample design effect."
    )
    return Chart(caption, draw, (7.0, 3.2), data)
