"""matplotlib's types, for annotations only. It is slow to import, and most runs draw nothing."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
else:
    Axes = Axis = Figure = Any

__all__ = ["Axes", "Axis", "Figure"]
