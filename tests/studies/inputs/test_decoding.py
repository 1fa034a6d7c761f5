import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.studies import InputError
from ascertain.studies.inputs.decoding import decode

LETTERS = st.characters(min_codepoint=0xA0, categories=["L", "S", "P", "Zs"])


def table(clusters, rows=60):
    lines = (f"{i + 0.5},1,kontrola,{clusters[i % len(clusters)]}\n" for i in range(rows))
    return "time,status,arm,cluster\n" + "".join(lines)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text(LETTERS, min_size=1, max_size=3), st.sampled_from([0, 3, 12_000]))
def test_utf8_is_read_rightly_however_few_and_late_its_accents(word, rows):
    text = "1.5,1,kontrola,Bath\n" * rows + f"2,0,kontrola,{word}\n"
    assert decode(text.encode(), "a.csv", "") == (text, "utf-8")


@pytest.mark.parametrize(
    ("encoding", "clusters"),
    [
        ("cp1250", ["Łódź", "Białystok", "Gdańsk"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1252", ["Besançon", "Zürich", "Bath"]),
        ("cp932", ["東京", "対照群"]),
    ],
)
def test_a_windows_encoding_is_found_and_called_a_guess(encoding, clusters):
    decoded = decode(table(clusters).encode(encoding), "a.csv", "")
    assert (decoded.text, len(decoded.notices("a.csv"))) == (table(clusters), 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_no_guess(encoding):
    decoded = decode(table(["Évry"]).encode(encoding), "a.csv", "")
    assert (decoded.text, decoded.notices("a.csv")) == (table(["Évry"]), [])


def test_a_file_that_stops_within_a_character_is_refused():
    with pytest.raises(InputError, match=r"a\.csv is cut short"):
        decode(table(["Évry"]).encode("utf-16")[:-1], "a.csv", "")
