"""The banner on whatever can unblind a trial."""

from __future__ import annotations

import tomllib
from dataclasses import replace
from typing import TYPE_CHECKING

from .result import Chart, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BANNER = "CLOSED: this unblinds the trial. Keep it from anyone who must not know the effect."
# The release marked a closed scenario only by this name, and by a comment that copies lose.
CLOSED_NAME = "Unblinded estimates at month"


def is_closed_scenario(text: str) -> bool:
    settings = tomllib.loads(text)
    return bool(settings.get("closed")) or settings.get("name", "").startswith(CLOSED_NAME)


def closed(result: Result) -> Result:
    """The banner heads the result, and each figure, since a figure is often shown on its own."""
    if result.banner.startswith(BANNER):
        return result
    return replace(_with_marked_charts(result), banner=f"{BANNER} {result.banner}".strip())


def _with_marked_charts(result: Result) -> Result:
    charts = {name: _marked(chart) for name, chart in result.charts.items()}
    return replace(result, charts=charts, parts=tuple(map(_with_marked_charts, result.parts)))


def _marked(chart: Chart) -> Chart:
    def draw(figure: Figure) -> None:
        chart.draw(figure)
        title = f"{BANNER}\n{figure.get_suptitle()}".strip()
        figure.suptitle(title, fontsize="small", color="#b00020")

    return replace(chart, draw=draw)
