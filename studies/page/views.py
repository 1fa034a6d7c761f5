"""Results as pieces of the page. The templates escape every text."""

from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, FileSystemLoader

from ..answers.words.wording import aim_in_words, null_in_words
from ..inputs.scenario import Scenario
from ..output.drawing import draw_chart, image_bytes
from ..output.names import what_was_run
from ..output.report import report_html, shown_table, templates, with_parts
from ..output.result import Chart, Result
from .draft import NAME, leaves, typed
from .fields import FIELD_OF_KEY, key_in_words
from .figures import figures_of

FILES = Path(__file__).parent
_NOT_COMPARED = (NAME, "format", "evidence", "variance_inflation")  # they change no figure shown


def view(template: str, /, **facts: object) -> str:
    return _templates().get_template(f"{template}.html").render(facts)


def chart_view(chart: Chart | None) -> str:
    if chart is None:
        return ""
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
    before, now = (
        dict(leaves(each.settings.model_dump(exclude_unset=True, exclude_none=True)))
        for each in (pinned, scenario)
    )
    for key in dict.fromkeys([*FIELD_OF_KEY, *before, *now]):
        if before.get(key) != now.get(key) and key.split(".")[0] not in _NOT_COMPARED:
            yield key_in_words(key), typed(before.get(key)) or "none", typed(now.get(key)) or "none"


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
    return own
