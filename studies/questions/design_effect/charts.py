"""The growth of the design effect, and the scatter of V."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....analytic.trial import DEFINITIONS
from ...output import style
from ...output.result import Chart
from .measured import ratios

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS = 30


def growth_chart(growth: pd.DataFrame, rows: pd.DataFrame) -> Chart:
    """`rows` holds the methods' values at each month that was simulated."""
    columns = ["definition", "month", "method", "design_effect", "mcse"]
    parts = growth.assign(method="large_sample"), rows[rows["method"] == "empirical"]
    data = pd.concat(parts, ignore_index=True)[columns].dropna(subset="design_effect")

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for (definition, method), own in data.groupby(["definition", "method"]):
            model = "simulated" if method == "empirical" else "large_sample"
            points = model == "simulated"
            # Apart by a hair, so that neither definition's bar hides the other's.
            shift = points * 0.004 * growth["month"].max() * (1 if definition == "revised" else -1)
            axes.errorbar(
                own["month"] + shift,
                own["design_effect"],
                yerr=1.96 * own["mcse"] if points else None,
                color=style.DEFINITION_COLOURS[str(definition)],
                linestyle=style.MODEL_LINES[model],
                marker=style.MODEL_MARKERS[model] if points else "",
                markerfacecolor="white" if definition == "revised" else None,
                label=f"{str(definition).title()}: {style.MODEL_LABELS[model].lower()}",
            )
        axes.axhline(1, color=style.GUIDE_COLOUR, linestyle=":")
        axes.set(xlabel="Months from the start of enrollment", ylabel="Design effect")
        axes.set_xlim(0, 1.03 * growth["month"].max())
        if len(data):
            axes.legend()

    caption = "The design effect as the trial goes on. Any bars are 95% Monte Carlo intervals."
    return Chart(caption, draw, data=data)


def scatter_chart(replicates: pd.DataFrame, rows: pd.DataFrame) -> Chart | None:
    """A histogram of V at the month of `rows`, if any frailty model was fitted."""
    values = {d: ratios(replicates, d, "frailty_lognormal") for d in DEFINITIONS}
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
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, definition in zip(panels, DEFINITIONS, strict=True):
            shares = data["share"][data["definition"] == definition]
            axes.stairs(shares, edges, fill=True, color=style.DEFINITION_COLOURS[definition])
            axes.axvline(limits[definition], color=style.GUIDE_COLOUR, linestyle=":")
            axes.set(title=definition.title(), xlabel="V in one trial")
        panels[0].set_ylabel("Share of trials")
        style.percent_axis(panels[0].yaxis)

    caption = (
        f"The paper's V at month {rows['month'].iloc[0]:.3g}, from one simulated trial to the "
        "next. Any dotted line is the large-sample design effect."
    )
    return Chart(caption, draw, (7.0, 3.2), data)
