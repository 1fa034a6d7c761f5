"""The banner on whatever can unblind a trial."""

import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from .figure_types import Figure
from .names import CLOSED_MARK
from .result import Result

BANNER = f"{CLOSED_MARK} this unblinds the trial. Keep it from anyone who must not know the effect."
# Version 0.1.0 marked a closed scenario only by this name, and by a comment that copies lose.
CLOSED_NAME = "Unblinded estimates at month"


def is_closed_scenario(text: str) -> bool:
    settings = tomllib.loads(text)
    return bool(settings.get("closed")) or settings.get("name", "").startswith(CLOSED_NAME)


def is_closed_file(settings_file: Path) -> bool:
    """Whether a scenario or map file holds the banner."""
    return f"# {CLOSED_MARK}".encode() in settings_file.read_bytes()


def has_banner(texts: Iterable[object]) -> bool:
    return any(str(text).startswith(CLOSED_MARK) for text in texts)


def is_closed(result: Result) -> bool:
    return has_banner([result.banner])


def closed(result: Result) -> Result:
    """The banner heads the result, its parts and figures, and ends each row of data."""
    return replace(
        result,
        banner=result.banner if is_closed(result) else f"{BANNER} {result.banner}".strip(),
        charts={name: chart.marked(_add_banner) for name, chart in result.charts.items()},
        tables={
            key: replace(table, rows=closed_rows(table.rows)) if table.is_data else table
            for key, table in result.tables.items()
        },
        parts=tuple(map(closed, result.parts)),
    )


def closed_text(text: str, comment: str = "") -> str:
    """With the banner as its first line, after the sign that starts a `comment` there."""
    return text if text.startswith(comment + CLOSED_MARK) else f"{comment}{BANNER}\n{text}"


def closed_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """With the banner in a last column, where it outlasts sorting and filtering."""
    name = "closed"
    while name in rows.columns:
        if has_banner(rows[name].iloc[:1]):
            return rows
        name += "_"  # the user has a covariate of that name
    return rows.assign(**{name: BANNER})


def _add_banner(figure: Figure) -> None:
    title = closed_text(figure.get_suptitle()).strip()
    figure.suptitle(title, fontsize="small", color="#b00020")
