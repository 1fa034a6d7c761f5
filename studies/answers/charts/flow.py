"""The flow diagram of clusters and people."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...output import style
from ...output.figure_types import Axes, Figure
from ...output.numbers import count_of, interval, number
from ...output.result import Chart
from ..words.wording import capitalised

Row = Mapping[Any, Any]
Point = tuple[float, float]
_WIDTH, _LINE, _PADDING, _GAP = 8.0, 0.17, 0.16, 0.28  # inches
_MOST_ABREAST = 3


def flow_chart(rows: pd.DataFrame, fates: Mapping[str, str], note: str) -> Chart:
    """The last of `rows` is everyone, and any others are the groups that were randomised.

    A few groups flow down the page. More flow across it, one under another.
    """
    *groups, everyone = rows.to_dict("records")
    top = [["Randomised", _sample(everyone), *(_empty if groups else _sizes)(everyone)]]
    if everyone["excluded"]:
        records, left = everyone["participants"] + everyone["excluded"], everyone["excluded"]
        top.insert(0, ["On record", count_of(records, "person", "people"), f"Excluded: {left:,}"])
    paths = [_stages(group, fates) for group in groups] or [_stages(everyone, fates)[1:]]
    tallest = [max(map(_height, stage)) for stage in zip(*paths, strict=True)]
    abreast, lane = len(paths) <= _MOST_ABREAST, max(tallest) + _GAP / 2
    body = sum(tallest) + _GAP * len(tallest) if abreast else lane * len(paths)
    height = sum(_height(box) + _GAP for box in top) + body

    def draw(figure: Figure) -> None:
        axes, middle, y = figure.subplots(), _WIDTH / 2, 0.0
        axes.set(xlim=(-0.02, _WIDTH + 0.02), ylim=(height, -0.02))
        axes.set_axis_off()
        for box in top:
            if y:
                _arrow(axes, (middle, y - _GAP), (middle, y))
            _box(axes, box, (middle, y), 3.2, _height(box))
            y += _height(box) + _GAP
        fork = y - _GAP / 2
        for place, path in enumerate(paths):
            if abreast:
                x, down = _WIDTH * (place + 0.5) / len(paths), y + _GAP / 2
                _line(axes, (middle, y - _GAP), (middle, fork), (x, fork))
                for box, tall in zip(path, tallest, strict=True):
                    _arrow(axes, (x, down - _GAP), (x, down))
                    _box(axes, box, (x, down), min(_WIDTH / len(paths) - 0.1, 3.2), tall)
                    down += tall + _GAP
            else:
                level, step = y + lane * place + max(tallest) / 2, _WIDTH / len(path)
                _line(axes, (middle, y - _GAP), (middle, fork), (0, fork), (0, level))
                for stage, box in enumerate(path):
                    left, width = step * stage + 0.2, step - 0.2
                    _arrow(axes, (left - 0.2, level), (left, level))
                    _box(axes, box, (left + width / 2, y + lane * place), width, max(tallest))

    units = "clusters and people" if "clusters" in rows else "people"
    caption = f"The flow of {units}{'' if groups else ', with the arms pooled'}. {note}"
    return Chart(caption, draw, (_WIDTH, height + 0.4), rows)


def _stages(row: Row, fates: Mapping[str, str]) -> list[list[str]]:
    """Each box's title and lines."""
    return [
        [capitalised(row["arm"]), _sample(row), *_sizes(row)],
        ["Follow-up", *(f"{label}: {row[key]:,}" for key, label in fates.items())],
        ["Analysed", _sample({**row, "participants": row["analysed"]})],
    ]


def _sample(row: Row) -> str:
    people = count_of(row["participants"], "person", "people")
    return f"{count_of(row['clusters'], 'cluster')}, {people}" if "clusters" in row else people


def _sizes(row: Row) -> list[str]:
    if "clusters" not in row:
        return []
    if row["smallest"] == row["largest"]:
        return [f"{row['largest']:,} in each cluster", *_empty(row)]
    mean = number(row["participants"] / row["clusters"], 1)
    return [f"Mean size {mean}, range {interval(row['smallest'], row['largest'], 0)}", *_empty(row)]


def _empty(row: Row) -> list[str]:
    count = row.get("empty_clusters")
    return [f"Also {count_of(count, 'cluster')} with nobody"] if count else []


def _height(box: list[str]) -> float:
    return _LINE * len(box) + _PADDING


def _box(axes: Axes, lines: list[str], top: Point, width: float, height: float) -> None:
    from matplotlib.patches import Rectangle

    x, y = top
    outline = Rectangle((x - width / 2, y), width, height, fill=False, color=style.GUIDE_COLOUR)
    axes.add_patch(outline)
    y += (height - _LINE * (len(lines) - 1)) / 2
    for place, line in enumerate(lines):
        weight = "normal" if place else "bold"
        axes.text(x, y + _LINE * place, line, ha="center", va="center", size=9, weight=weight)


def _line(axes: Axes, *points: Point) -> None:
    axes.plot(*zip(*points, strict=True), color=style.GUIDE_COLOUR, linewidth=1)


def _arrow(axes: Axes, start: Point, end: Point) -> None:
    arrow = {"arrowstyle": "-|>", "color": style.GUIDE_COLOUR, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=arrow)
