import subprocess
import sys
import threading
from io import BytesIO
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from matplotlib.colors import to_rgb

from ascertain.studies.errors import InputError
from ascertain.studies.output.drawing import draw_chart, image_bytes
from ascertain.studies.output.result import Chart
from ascertain.studies.output.style import ordered_colours, percent_axis
from tests.studies.output.examples import HOSTILE, named, ordinary

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", [*HOSTILE, "転倒 नाम", "a\x1b\x00-->", "\ud800", "W" * 150])
def test_any_name_draws_as_valid_svg_without_a_warning(name):
    figure = named(name).plot()
    svg = ElementTree.fromstring(image_bytes(figure, "svg"))
    assert not [element for element in svg.iter() if element.tag.endswith("script")]
    figure.savefig(BytesIO(), dpi=figure.dpi)  # as a user would, outside our style
    drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
    assert page.contains(*drawn.min)
    assert page.contains(*drawn.max)


def test_dollars_are_drawn_as_dollars():
    svg = image_bytes(named(r"$\alpha$").plot(), "svg").decode()
    assert svg.count(r"<!-- $\alpha$ -->") == 4
    assert not named(r"$\alpha$").plot().axes[0].get_yticklabels()[1].get_parse_math()


def test_the_users_settings_neither_change_nor_matter():
    usual = image_bytes(ordinary().plot(), "svg")
    with mpl.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        before = mpl.rcParams.copy()
        assert image_bytes(ordinary().plot(), "svg") == usual
        assert mpl.rcParams.copy() == before


def test_logarithmic_and_percent_axes_have_plain_labels():
    def draw(figure):
        axes = figure.subplots()
        axes.set(xscale="log", xlim=(0.1, 1000), yticks=[0, 0.025, 0.07, 1])
        percent_axis(axes.yaxis)

    svg = image_bytes(draw_chart(Chart("", draw)), "svg").decode()
    assert all(f"<!-- {label} -->" in svg for label in ("0.1", "1,000", "2.5%", "7%", "100%"))
    assert "mathdefault" not in svg


def test_ordered_colours_grow_lighter():
    lightness = [0.2 * r + 0.7 * g + 0.1 * b for r, g, b in map(to_rgb, ordered_colours(8))]
    assert lightness == sorted(set(lightness))
    assert len(ordered_colours(1)) == 1


def test_plot_finds_a_chart_or_says_why_not():
    joint = ordinary(charts={}, parts=(named("x"), ordinary()))
    assert joint.plot().axes[0].get_xlabel() == "x"
    assert "<svg" in joint.plot("power")._repr_svg_()
    with pytest.raises(InputError, match=r"no chart named 'powr'\. Did you mean power\?"):
        joint.plot("powr")
    with pytest.raises(InputError, match="has no chart"):
        ordinary(charts={}).plot()


def test_a_notebook_gets_escaped_tables_and_a_short_repr():
    html = named(HOSTILE[0])._repr_html_()
    assert "<table" in html
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert repr(ordinary()).splitlines() == [
        "<Result of validate: Validation of an example",
        "  The simulator agrees with the large-sample values.",
        "  tables: rows (6), steps (2)",
        "  charts: power>",
    ]


def test_slow_libraries_wait_until_needed_and_pyplot_is_never_used():
    code = """
import sys
from ascertain.studies.output import folder
from ascertain.studies.output import json_text
from ascertain.studies.output import style
from ascertain.studies.output import terminal
assert not {"matplotlib", "jinja2", "pyarrow.parquet"} & set(sys.modules)
from ascertain.studies.output.result import Chart, Result
charts = {"a": Chart("", lambda figure: figure.subplots())}
Result(study="", title="", said=(), tables={}, charts=charts).plot()._repr_svg_()
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_two_threads_draw_in_turn_and_leave_the_settings_as_they_were():
    before, second_began, overlapped = dict(mpl.rcParams), threading.Event(), []
    second = threading.Thread(target=draw_chart, args=[Chart("", lambda _: second_began.set())])

    def draw_first(figure):
        second.start()
        overlapped.append(second_began.wait(0.3))

    draw_chart(Chart("", draw_first))
    second.join()
    assert (overlapped, second_began.is_set(), dict(mpl.rcParams)) == ([False], True, before)
