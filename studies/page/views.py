"""Results as pieces of the page. The templates escape every text."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..answers.words.wording import aim_in_words, null_in_words
from ..inputs.scenario import Scenario
from ..output.drawing import draw_chart, image_bytes
from ..output.names import what_was_run
from ..output.report import report_html, shown_table, templates, with_parts
from ..output.result import Chart, Result
from ..output.text import harmless
from .controls import time_in_parts, typed
from .draft import NAME, leaves
from .fields import FIELD_OF_KEY, key_in_words
from .figures import figures_of
from .language import in_page_words

FILES = Path(__file__).parent
_NARROW_INCHES = 3.8
_NOT_COMPARED = (NAME, "format", "evidence", "variance_inflation")  # they change no figure shown


def view(template: str, /, **facts: object) -> str:
    return _templates().get_template(f"{template}.html").render(facts)


def chart_view(chart: Chart | None, narrow: bool = False) -> str:
    if chart is None:
        return ""
    chart = _narrowed(chart) if narrow else chart
    return view("chart", caption=chart.caption, svg=b64encode(_svg(chart)).decode())


def whole_report(result: Result) -> str:
    """As --out writes it."""
    figures = {
        (prefix, name): _svg(chart)
        for prefix, each in with_parts(result, "")
        for name, chart in each.charts.items()
    }
    return report_html(result, figures)


def changes(pinned: Scenario, scenario: Scenario) -> Iterator[tuple[str, str, str]]:
    """Each input that differs, with its pinned value and its present one."""
    before, now = (dict(leaves(each.settings.as_given())) for each in (pinned, scenario))
    for key in dict.fromkeys([*FIELD_OF_KEY, *before, *now]):
        if before.get(key) != now.get(key) and key.split(".")[0] not in _NOT_COMPARED:
            pair = before.get(key), now.get(key)
            unit = "time" if any(time_in_parts(value)[1] for value in pair) else ""
            yield key_in_words(key, unit), typed(pair[0]) or "none", typed(pair[1]) or "none"


def _narrowed(chart: Chart) -> Chart:
    """Drawn small, so that its text keeps its size, and with the legend beneath."""

    def draw(figure: Figure) -> None:
        chart.draw(figure)
        for legend in [*figure.legends]:
            labels = [text.get_text() for text in legend.get_texts()]
            legend.remove()
            columns = 2 if max(map(len, labels), default=0) < 18 else 1
            handles = [handle for handle in legend.legend_handles if handle]
            figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        for axes in figure.axes:
            if isinstance(locator := axes.xaxis.get_major_locator(), MaxNLocator):
                locator.set_params(nbins=4)

    return replace(chart, draw=draw, size=(_NARROW_INCHES, chart.size[1] + 0.6))


def _svg(chart: Chart) -> bytes:
    return image_bytes(draw_chart(chart), "svg")


@cache
def _templates() -> Environment:
    shared = templates()
    assert shared.loader
    own = shared.overlay(
        loader=ChoiceLoader([FileSystemLoader(FILES / "templates"), shared.loader])
    )
    own.globals = shared.globals | {
        each.__name__: each
        for each in (aim_in_words, figures_of, null_in_words, shown_table, what_was_run)
    }
    own.globals["cell_text"] = lambda text: harmless(in_page_words(text))
    prose = shared.filters["prose"]
    own.filters = shared.filters | {"prose": lambda text: prose(in_page_words(text))}
    return own
