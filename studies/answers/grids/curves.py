"""Curves of a quantity by the paper, in large samples and simulated, and their legend."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ....simulator.monte_carlo import Z_95
from ...inputs.times import read_time
from ...output import style
from ...output.figure_types import Axes, Figure

MODELS = ("paper", "large_sample", "simulated")
BARS = "Bars are 95% Monte Carlo intervals."
AXIS_LABELS = {
    "H_eff": "Effective hazard ratio",
    "power": "Power",
    "benefit": "Power to find the benefit",
    "rejection_at_H1": "Rejects at H = 1",
}


def panel_grid(figure: Figure, columns: int, heights: Sequence[int]) -> np.ndarray:
    """A row of panels for each of `heights`. All share x, and each row its y."""
    return figure.subplots(
        len(heights), columns, sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )


def along_axis(rows: pd.DataFrame, x: str) -> tuple[pd.DataFrame, str]:
    """With the axis's label. Times in one unit become their counts, and so are drawn to scale."""
    times = [read_time(value) if isinstance(value, str) else None for value in rows[x]]
    known = [time for time in times if time is not None]
    if len(known) < len(times) or len({time.unit.name for time in known}) != 1:
        return rows, x
    counted = rows.assign(**{x: [time.count for time in known]})
    return counted.sort_values(x, kind="stable"), f"{x} ({known[0].unit.name}s)"


def draw_curves(
    axes: Axes,
    rows: pd.DataFrame,
    x: str,
    quantity: str,
    colour: str,
    models: Sequence[str] = MODELS,
) -> None:
    """`rows` has the columns QUANTITY_MODEL. Names, or a lone value, get marks and no line."""
    joined = len(rows) > 1 and pd.api.types.is_numeric_dtype(rows[x])
    for model in models:
        values, marker = rows.get(f"{quantity}_{model}"), style.MODEL_MARKERS[model]
        if values is None:
            continue
        if model == "simulated":
            errors = Z_95 * rows[f"{quantity}_mcse"]
            axes.errorbar(rows[x], values, errors, fmt=marker, color=colour, ms=4, elinewidth=1)
        elif joined:
            axes.plot(rows[x], values, style.MODEL_LINES[model], color=colour, linewidth=1.3)
        else:
            axes.plot(rows[x], values, marker, color=colour, fillstyle="none", markersize=8)
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel(AXIS_LABELS[quantity])
    if quantity != "H_eff":
        style.percent_axis(axes.yaxis)


def add_legend(
    figure: Figure,
    colours: Mapping[str, str],
    models: Sequence[str] = MODELS,
    *,
    joined: bool = True,
    title: str | None = None,
    labels: Mapping[str, str] = style.MODEL_LABELS,
) -> None:
    """What each colour and each kind of line stands for, below the panels."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    swatches = [Patch(color=colour, label=f" {label}") for label, colour in colours.items()]
    lines = [Line2D([], [], color="black", label=labels[model]) for model in models]
    for line, model in zip(lines, models, strict=True):
        if joined and model != "simulated":
            line.set(linestyle=style.MODEL_LINES[model])
        else:
            fill = "full" if model == "simulated" else "none"
            line.set(linestyle="none", marker=style.MODEL_MARKERS[model], fillstyle=fill)
    columns = 5 if max(map(len, colours), default=0) <= 12 else 3
    figure.legend(
        handles=[*swatches, *lines], loc="outside lower center", ncols=columns, title=title
    )
