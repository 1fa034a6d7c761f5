"""The banner on whatever can unblind a trial."""

import tomllib
from dataclasses import replace

from .figure_types import Figure
from .result import Result

BANNER = "CLOSED: this unblinds the trial. Keep it from anyone who must not know the effect."
# The release marked a closed scenario only by this name, and by a comment that copies lose.
CLOSED_NAME = "Unblinded estimates at month"


def is_closed_scenario(text: str) -> bool:
    settings = tomllib.loads(text)
    return bool(settings.get("closed")) or settings.get("name", "").startswith(CLOSED_NAME)


def closed(result: Result) -> Result:
    """The banner heads the result, and each figure."""
    if result.banner.startswith(BANNER):
        return result
    return replace(_with_marked_charts(result), banner=f"{BANNER} {result.banner}".strip())


def _with_marked_charts(result: Result) -> Result:
    charts = {name: chart.marked(_add_banner) for name, chart in result.charts.items()}
    return replace(result, charts=charts, parts=tuple(map(_with_marked_charts, result.parts)))


def _add_banner(figure: Figure) -> None:
    title = f"{BANNER}\n{figure.get_suptitle()}".strip()
    figure.suptitle(title, fontsize="small", color="#b00020")
