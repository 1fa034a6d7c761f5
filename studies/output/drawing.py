"""Draw a chart in our style, without pyplot and without touching the user's own settings."""

import re
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Literal

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import (
    FixedFormatter,
    FuncFormatter,
    LogFormatter,
    LogFormatterMathtext,
    StrMethodFormatter,
)

from .contents import Chart
from .text import harmless

_STYLE = Path(__file__).with_name("figures.mplstyle")
# No date and no version, so the same chart always gives the same bytes.
_METADATA = {"svg": {"Date": None, "Creator": None}, "png": {"Software": None}}
_LETTERS_PER_INCH = 13
_ENDLESS_WORD = re.compile(r"(\S{12})\S{25,}(\S{4})")
_DRAWING = threading.RLock()  # matplotlib's settings and the warning filters are process-wide


@contextmanager
def _styled() -> Iterator[None]:
    with _DRAWING, matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ .*missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


class StyledFigure(Figure):
    """A figure that keeps its style: matplotlib makes ticks only when it draws, which is later."""

    draw = _styled()(Figure.draw)
    get_tightbbox = _styled()(Figure.get_tightbbox)
    savefig = _styled()(Figure.savefig)

    def _repr_svg_(self) -> str:
        """A notebook shows a plain Figure only once pyplot has been used."""
        return image_bytes(self, "svg").decode()


def draw_chart(chart: Chart) -> Figure:
    with _styled():
        figure = StyledFigure(figsize=chart.size)
        FigureCanvasAgg(figure)
        chart.draw(figure)
        letters = round(_LETTERS_PER_INCH * chart.size[0])
        for axes in figure.axes:
            _mend_tick_labels(axes.xaxis, letters // 2)
            _mend_tick_labels(axes.yaxis, letters // 2)
        for text in figure.findobj(Text):
            text.set_text(_fitted(text.get_text(), letters))
    return figure


def _mend_tick_labels(axis: Axis, letters: int) -> None:
    formatter = axis.get_major_formatter()
    # matplotlib labels a logarithmic axis in mathtext, which our style turns off.
    if isinstance(formatter, LogFormatterMathtext):
        axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    elif isinstance(formatter, StrCategoryFormatter | FixedFormatter | FuncFormatter):
        axis.set_major_formatter(FuncFormatter(lambda x, i: _fitted(str(formatter(x, i)), letters)))
    if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
        axis.set_minor_formatter(LogFormatter())


def _fitted(label: str, letters: int) -> str:
    """The label made harmless and wrapped, so that a long name cannot crowd out the axes."""
    shortened = _ENDLESS_WORD.sub(r"\1…\2", harmless(label))
    return "\n".join(
        textwrap.fill(line, letters, max_lines=3, placeholder=" …") if len(line) > letters else line
        for line in shortened.split("\n")
    )


def image_bytes(figure: Figure, kind: Literal["svg", "png"]) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format=kind, metadata=_METADATA[kind])
    return buffer.getvalue()
