import pandas as pd
import pytest

from ascertain.studies.output.tables import declared, percentage

ROWS = pd.DataFrame({"power": [0.8, 0.9], "power_mcse": [None, 0.01], "null": [0.05, 0.05]})


@pytest.mark.parametrize(
    ("column", "rows", "note"),
    [
        (percentage("Power", "power"), ROWS, "A note. MCSE in brackets."),
        (percentage("Power", "power"), ROWS.head(1), "A note."),
        (percentage("Power", "power", when=False), ROWS, "A note."),
        (percentage("Null", "null"), ROWS, "A note."),
    ],
)
def test_a_table_explains_its_brackets_only_if_it_shows_an_mcse(column, rows, note):
    assert declared("Title", ROWS, [column], "A note.", showing=rows).note == note
