"""What each cluster size would cost, as a sentence, a table and a chart."""

import pandas as pd

from ...output import style
from ...output.figure_types import Figure
from ...output.numbers import percent
from ...output.result import Chart, Table
from ...output.tables import Column, declared, numeric, percentage
from .scale import Scale
from .solution import Solution

_NEAR = 0.05  # of the least cost
_DEAREST_DRAWN = 1.0  # above the least cost


def money(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1000 else f"{amount:.4g}"


def _rows(scale: Scale) -> pd.DataFrame:
    columns = (
        "cluster_size",
        "clusters_control",
        "clusters_intervention",
        "clusters",
        "participants",
    )
    rows = pd.DataFrame(
        {key: getattr(size, key) for key in columns} | {"cost": scale.cost_of(size)}
        for size in scale.frontier or ()
    )
    if scale.sequences:
        rows = rows.drop(columns=["clusters_control", "clusters_intervention"])
    return rows.assign(excess=rows["cost"] / rows["cost"].min() - 1)


def flatness_in_words(scale: Scale) -> str:
    if not scale.frontier:
        return ""
    near = _rows(scale).query("excess <= @_NEAR").drop_duplicates("clusters")
    if len(near) == 1:
        return f"By formula, any other number of clusters costs over {percent(_NEAR, 0)} more."
    small, large = near.iloc[0], near.iloc[-1]
    return (
        f"By formula, the cost is within {percent(_NEAR, 0)} of the least both with "
        f"{small['clusters']:,.0f} clusters of {small['cluster_size']:,.0f} and with "
        f"{large['clusters']:,.0f} of {large['cluster_size']:,.0f}."
    )


def costs_table(scale: Scale) -> Table:
    rows = _rows(scale)
    columns = (
        numeric("Cluster size", "cluster_size", 0),
        numeric("Clusters in all", "clusters", 0),
        numeric("Participants", "participants", 0),
        Column("Cost", "cost", money),
        percentage("Above the least", "excess"),
    )
    # Of sizes that need the same clusters, only the smallest is worth having.
    showing = rows.drop_duplicates("clusters")
    title = "The cost of the target power at each cluster size, by formula"
    return declared(title, rows, columns, showing=showing, in_terminal=False)


def cost_chart(solution: Solution) -> Chart:
    rows, row = _rows(solution.curves.scale), solution.choice
    drawn = rows[rows["excess"] <= _DEAREST_DRAWN]

    def draw(figure: Figure) -> None:
        costs, counts = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        least = rows["cost"].min()
        (colour,) = style.ordered_colours(1)
        costs.axhspan(least, least * (1 + _NEAR), color=style.GUIDE_COLOUR, alpha=0.2, linewidth=0)
        for axes, key in ((costs, "cost"), (counts, "clusters")):
            axes.plot(drawn["cluster_size"], drawn[key], color=colour)
            if row and row.step:
                axes.plot(row.cluster_size, getattr(row, key), "o", color="black")
            axes.yaxis.set_major_formatter("{x:,.10g}")
        costs.set_ylabel("Cost")
        counts.set(xlabel="Mean people a cluster", ylabel="Clusters in all", ylim=(0, None))
        style.log_x_axis(counts)

    caption = (
        f"What {solution.curves.goal} costs at each cluster size, by formula. The band "
        f"is within {percent(_NEAR, 0)} of the least cost, and the dot is the recommended trial."
    )
    return Chart(caption, draw, (7.0, 4.6), rows)
