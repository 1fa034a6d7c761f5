"""The colours, marks and shared parts of every figure. It imports matplotlib only to draw.

Colour tells the definitions apart and line or marker the models, so colour is never the only cue
to a model. Where both definitions share one panel, label them or fill only one's markers.
"""

from collections.abc import Iterable, Sequence
from itertools import cycle

import numpy as np

from .figure_types import Axes, Axis

# Okabe and Ito's blue and orange: far apart in lightness too, so they survive a grey print.
DEFINITION_COLOURS = {"protocol": "#E69F00", "revised": "#0072B2"}
_FURTHER_COLOURS = ("#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MODEL_LINES = {"paper": "--", "large_sample": "-", "approximate": "-.", "simulated": "none"}
MODEL_MARKERS = {"paper": "^", "large_sample": "s", "approximate": "D", "simulated": "o"}
MODEL_LABELS = {
    "paper": "Paper",
    "large_sample": "Large sample",
    "approximate": "Approximate",
    "simulated": "Simulated",
}
GUIDE_COLOUR = "#666666"  # for reference lines, and whatever belongs to neither definition


def outcome_colours(outcomes: Iterable[str]) -> dict[str, str]:
    further = cycle(_FURTHER_COLOURS)
    return {name: DEFINITION_COLOURS.get(name) or next(further) for name in outcomes}


def ordered_colours(n: int) -> list[str]:
    """Colours for a family of n curves, from dark to light."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    # The last fifth of viridis is too pale on white.
    return [to_hex(colormaps["viridis"](0.8 * i / max(n - 1, 1))) for i in range(n)]


def percent_axis(axis: Axis) -> None:
    """Label an axis of proportions, such as `axes.yaxis`, in per cent."""
    from matplotlib.ticker import FuncFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 8):zg}%"))


def guide(axes: Axes, *, x: float | None = None, y: float | None = None) -> None:
    """A dotted line to compare with, upright at `x` or level at `y`."""
    for line, at in ((axes.axvline, x), (axes.axhline, y)):
        if at is not None:
            line(at, color=GUIDE_COLOUR, linestyle=":")


def name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Row i is at y = i, from the top down."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def log_x_axis(axes: Axes) -> None:
    """Once all is drawn. Left to itself, a short logarithmic axis would have one tick or none."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 6:
        ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
        axes.set_xticks(ticks[(ticks >= low) & (ticks <= high)])
    elif high / low < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_locator(NullLocator())
