from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies import InputError, load_scenario
from ascertain.studies.answers.grids.grid import read_grid

STRIDE = load_scenario("stride").settings


def values(given, key="bias.B"):
    return read_grid({key: given}, STRIDE)[key]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("1.25:1:-0.125", [1.25, 1.125, 1.0]),
        ("1:1.25:0.1", [1.0, 1.1, 1.2]),
        ("2:2:1", [2]),
        ("1, 1.1,1.0,", [1, 1.1]),
        ("events,first_events", ["events", "first_events"]),
        ('"a:b","c,d"', ["a:b", "c,d"]),
        ("[0, 6],[0, 12]", [[0, 6], [0, 12]]),
        ("none,2", [None, 2]),
        (np.array([1.0, 1.5]), [1.0, 1.5]),
        (1.2, [1.2]),
    ],
)
def test_values_are_read_as_written(given, expected):
    assert values(given) == expected


def test_whole_steps_give_whole_numbers():
    assert [type(value) for value in values("1000:2000:500", "participants.control")] == [int] * 3


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 60), st.integers(0, 5))
def test_decimal_steps_land_on_exact_decimals_and_include_the_stop(start, step, steps, places):
    def text(units):
        return str(Decimal(units).scaleb(-places))

    got = values(f"{text(start)}:{text(start + steps * step)}:{text(step)}")
    assert got == [float(text(start + index * step)) for index in range(steps + 1)]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "names no key"),
        ({"bias.b": "1,2"}, "Did you mean B"),
        ({"trail.duration": "40"}, "Did you mean trial"),
        ({"types.2bb.confirmed": "1"}, "Did you mean 2b"),
        ({"types.*.confirm": "1"}, "Did you mean confirmed"),
        ({"strata.*.B": "1"}, "no such table"),
        ({"bias.B.low": "1"}, "has no key 'low'"),
        ({"bias.B": ""}, "has no values"),
        ({"bias.B": "1:2"}, "three numbers"),
        ({"bias.B": "1:nan:1"}, "three numbers"),
        ({"bias.B": "1:2:0"}, "step above 0"),
        ({"bias.B": "2:1:0.1"}, "step below 0"),
        ({"bias.B": "0:1e300:1e-300"}, "limit of 100,000"),
        ({"bias.B": "0:1:0.001", "bias.P": "0:1:0.001"}, "1,002,001 grid cells"),
    ],
)
def test_a_bad_grid_is_refused_with_the_way_out(vary, message):
    with pytest.raises(InputError, match=message):
        read_grid(vary, STRIDE)
