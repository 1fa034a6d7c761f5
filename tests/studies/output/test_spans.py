import pytest

from ascertain.studies.output.numbers import count_of
from ascertain.studies.output.spans import span

DAY = 12 / 365.25


@pytest.mark.parametrize(
    ("months", "words"),
    [
        (1, "1 month"),
        (DAY, "1 day"),
        (28 * DAY, "28 days"),
        (84 * DAY, "12 weeks"),
        (90 * DAY, "90 days"),
        (2.5, "2.5 months"),
        (40.25, "40.25 months"),
        (96, "8 years"),
        (100, "100 months"),
    ],
)
def test_a_span_reads_as_it_was_planned(months, words):
    assert span(months) == words


def test_a_noun_agrees_with_the_count_as_shown():
    counts = [count_of(n, "event") for n in (0, 1, 1.2, 1200)]
    assert counts == ["0 events", "1 event", "1 event", "1,200 events"]
    assert count_of(1, "person", "people") == "1 person"
    assert count_of(1.5, "week", digits=1) == "1.5 weeks"
