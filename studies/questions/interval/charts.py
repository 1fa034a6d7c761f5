"""The charts of an interval study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....analytic.trial import Design
from ....simulator.monte_carlo import Z_95
from ...answers.charts.intervals import intervals_chart
from ...answers.words.uncertain_advice import DrawnOutlook
from ...answers.words.wording import aim_in_words, capitalised
from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from .presentation import INPUT_GROUPS, explained


def interval_charts(
    tables: Mapping[str, pd.DataFrame], drawn: DrawnOutlook, warning: str
) -> dict[str, Chart]:
    """Each carries any `warning` of assumed evidence."""

    def warn(figure: Figure) -> None:
        figure.supxlabel(warning, fontsize="x-small", color=style.GUIDE_COLOUR, parse_math=False)

    charts = {"intervals": intervals_chart(drawn.outlook, tables["rows"])}
    if tables["rows"].query("quantity == 'power_test'")["draws"].max() > 1:
        charts["power"] = _power_chart(drawn)
    if "variance_shares" in tables:
        charts["variance_shares"] = _shares_chart(drawn.outlook.design, tables["variance_shares"])
    return {name: chart.marked(warn) for name, chart in charts.items()} if warning else charts


def _power_chart(drawn: DrawnOutlook) -> Chart:
    design, powers, curves = drawn.outlook.design, np.linspace(0, 1, 201), {}
    for name in design.outcomes:
        found = np.sort(np.nan_to_num(drawn.powers(name)))
        chance = 1 - np.searchsorted(found, powers) / found.size
        curve = {"definition": name, "model": drawn.outlook.formula_model, "power": powers}
        mcse = np.sqrt(chance * (1 - chance) / found.size)
        curves[name] = pd.DataFrame({**curve, "probability": chance, "mcse": mcse})

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for name, colour in style.outcome_colours(design.outcomes).items():
            label = capitalised(design.outcomes[name].title)
            axes.plot(powers, curves[name]["probability"], color=colour, label=label)
        aim = aim_in_words(design.hypothesis)
        axes.set(xlabel=f"Power to {aim}", ylabel="Probability of at least that")
        style.percent_axis(axes.xaxis)
        style.percent_axis(axes.yaxis)
        axes.legend()

    caption = f"How likely {drawn.outlook.test.phrase} is to reach any given power."
    return Chart(caption, draw, numbers=pd.concat(curves.values(), ignore_index=True))


def _shares_chart(design: Design, rows: pd.DataFrame) -> Chart:
    colours = style.outcome_colours(design.outcomes)
    rows = rows[rows["model"] == rows["model"].iloc[-1]]

    def draw(figure: Figure) -> None:
        groups = list(rows.groupby("definition", sort=False))
        panels = figure.subplots(1, len(groups), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (definition, shares) in zip(panels, groups, strict=True):
            labels = [capitalised(INPUT_GROUPS[group]) for group in shares["input"]]
            colour = colours.get(str(definition), style.GUIDE_COLOUR)
            axes.barh(labels, shares["share"], xerr=Z_95 * shares["mcse"], color=colour)
            axes.set_title(explained(design, str(definition)))
            style.percent_axis(axes.xaxis)
        panels[0].invert_yaxis()

    model = style.MODEL_LABELS[rows["model"].iloc[0]].lower()
    caption = f"Shares of the variance by input ({model}), with 95% Monte Carlo intervals."
    return Chart(caption, draw, (7.0, 3.0), rows)
