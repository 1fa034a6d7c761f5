"""Each outcome's hazard ratio and power, with their intervals."""

import pandas as pd

from ...output import style
from ...output.figure_types import Figure
from ...output.result import Chart
from ..comparison.outlook import Outlook
from ..rules.preference import ENOUGH_POWER
from ..words.wording import aim_in_words, capitalised


def intervals_chart(outlook: Outlook, rows: pd.DataFrame) -> Chart:
    """`rows` have a definition, quantity, model, estimate, low and high."""
    design = outlook.design
    panels = {
        "H_eff": (
            f"{outlook.scale.title()} ratio that the trial will show",
            design.hypothesis.null_ratio,
        ),
        "power_test": (f"Power to {aim_in_words(design.hypothesis)}", ENOUGH_POWER),
    }
    rows = rows[rows["quantity"].isin(list(panels)) & (rows["model"] != "paper")]

    def draw(figure: Figure) -> None:
        both, colours = figure.subplots(1, 2, sharey=True), style.outcome_colours(design.outcomes)
        for axes, (quantity, (title, mark)) in zip(both, panels.items(), strict=True):
            for row in rows[rows["quantity"] == quantity].to_dict("records"):
                y, colour = list(colours).index(row["definition"]), colours[row["definition"]]
                axes.plot([row["low"], row["high"]], [y, y], color=colour, linewidth=2.5)
                axes.plot(row["estimate"], y, color=colour, marker="o", clip_on=False)
            axes.set_title(title)
            style.guide(axes, x=mark)
        style.name_rows(both[0], [capitalised(each.title) for each in design.outcomes.values()])
        both[1].set_xlim(0, 1)
        style.percent_axis(both[1].xaxis)

    caption = (
        "If the hypothesised effect is true: estimates and 95% intervals, with the power of "
        f"{outlook.test.phrase}. The dotted lines mark the null and the usual least power."
    )
    return Chart(caption, draw, (7.0, 1.3 + 0.4 * len(design.outcomes)), rows)
