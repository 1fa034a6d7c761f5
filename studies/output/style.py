"""The colours and marks of every figure. Importing this does not import matplotlib.

Colour tells the definitions apart and line or marker the models, so colour is never the only cue
to a model. Where both definitions share one panel, label them or fill only one's markers.
"""

from collections.abc import Iterable
from itertools import cycle

from .figure_types import Axis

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
