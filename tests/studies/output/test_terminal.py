import io
from functools import partial

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from ascertain.studies.errors import InputError
from ascertain.studies.output.findings import by_role
from ascertain.studies.output.result import Table
from ascertain.studies.output.terminal import print_notices, print_problems, print_result
from tests.studies.output.examples import HOSTILE, named, ordinary, wide_table

in_detail = partial(print_result, details=True)


def printed(thing, show=in_detail, width=100, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    show(thing, Console(file=stream, width=width, color_system=None))
    stream.seek(0)
    return stream.read()


def test_only_details_and_further_tables_wait_to_be_asked_for():
    said = by_role("Yes.", alarm="Stop.", caution="But.", detail="Also.", excerpt="Paste.")
    main = Table("The support", pd.DataFrame({"power": [0.8]}), main=True)
    result = ordinary(said=said, tables={**ordinary().tables, "main": main})
    brief, whole = printed(result, print_result), printed(result)
    assert brief.startswith("Stop.\nYes.\n- But.\n\nThe support\n")
    assert brief.endswith("seed 20240229. Add --details for the rest.\n")
    for words in ("Also.", "Paste.", "Formulas against simulation"):
        assert (words in brief, words in whole) == (False, True)


def test_the_answer_comes_first_and_what_was_run_last():
    text = printed(ordinary())
    assert text.startswith("The simulator agrees")
    assert text.endswith("Validation of an example. 10,000 replicates, seed 20240229.\n")
    assert "MCSE is in brackets." in text
    assert "One assumption at a time" not in text  # it is not in_terminal


@given(columns=st.integers(2, 14), width=st.integers(40, 120))
def test_no_number_is_cut_wrapped_or_parted_from_its_row(columns, width):
    table = wide_table(2, columns)
    lines = printed(ordinary(tables={"rows": table}), width=width).splitlines()
    assert max(map(len, lines)) <= width
    for label, *cells in table.rows.to_numpy():
        own_lines = "\n".join(line for line in lines if line.startswith(label))
        assert all(cell in own_lines for cell in cells)


def test_long_text_wraps_to_make_room_for_numbers():
    rows = pd.DataFrame({"why": ["word " * 40, "x" * 200], "interval": ["-1.5 to 1,200.0", "–"]})
    text = printed(ordinary(tables={"rows": Table("Long", rows)}), width=80)
    assert "-1.5 to 1,200.0" in text
    assert text.count("word") == 40
    assert max(map(len, text.splitlines())) <= 80


def test_a_long_table_says_where_the_rest_is():
    text = printed(ordinary(tables={"rows": wide_table(1000, 2)}))
    assert "row29" in text
    assert "row30" not in text
    assert "The first 30 of 1,000 rows" in text
    assert "table.csv" in text


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_without_greek_gets_it_spelt_out(encoding):
    text = printed(named("λ ≤ γ"), encoding=encoding)
    assert text.count("lambda <= gamma") == 8
    assert printed(["ρ"], print_notices, encoding=encoding) == "Note: rho\n"


@pytest.mark.parametrize("name", [*HOSTILE, ":smile:"])
def test_a_hostile_name_stays_plain_text(name):
    assert printed(named(name)).count(name) == 8  # banner 1, titles 2, table 3, findings 2
    assert printed([name], print_notices) == f"Note: {name}\n"
    assert printed(InputError(name), print_problems) == f"Error: {name}\n"


@given(st.text(st.characters(), max_size=30), st.sampled_from(["utf-8", "ascii"]))
def test_any_text_prints_without_control_characters(name, encoding):
    text = printed(named(f"\x1b[2J\r\x9b\u202e\ud800{name}"), encoding=encoding)
    assert r"\x1b[2J\r\x9b\u202e\ud800" in text
    assert not any(ord(c) < 32 or 127 <= ord(c) < 160 for c in text.replace("\n", ""))
    assert max(map(cell_len, text.splitlines())) <= 100


def test_parts_show_only_their_findings_under_the_banner():
    part = ordinary(title="A part", said=by_role("Its finding."))
    text = printed(ordinary(banner="CLOSED: it unblinds.", tables={}, parts=(part,)))
    assert text.startswith("CLOSED: it unblinds.\n")
    assert "A part\nIts finding.\n" in text
    assert "Formulas against simulation" not in text


def test_a_long_list_of_problems_is_capped_on_standard_error(capsys):
    print_problems(InputError(*(f"Row {i} is wrong." for i in range(1020))))
    out, err = capsys.readouterr()
    assert out == ""
    assert err.count("is wrong") == 20
    assert "and 1,000 more" in err
