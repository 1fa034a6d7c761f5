import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies.output.numbers import (
    default_format,
    interval,
    number,
    percent,
    rate,
    rate_in_words,
    with_interval,
    with_mcse,
)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_a_missing_value_is_a_dash(missing):
    assert number(missing, 2) == percent(missing) == default_format(missing) == "–"
    assert with_mcse(missing, 0.1, 2) == interval(missing, missing, 2) == "–"
    assert with_mcse(0.5, missing, 1) == "0.5"


def test_formats():
    assert number(2983.6, 0) == "2,984"
    assert number(-0.0004, 3) == "0.000"
    assert number(1e300, 2) == "1e+300"
    assert percent(0.7834) == "78.3%"
    assert with_mcse(0.8561, 0.0036, 3) == "0.856 (0.004)"
    assert interval(-0.5, np.inf, 1) == "-0.5 to ∞"


def test_a_small_mcse_is_not_shown_as_zero():
    assert with_mcse(0.5, 0.0001, 3) == "0.500 (<0.001)"
    assert with_mcse(1, 0, 3) == "1.000 (0)"
    assert rate(0.999, 0.0003) == "99.9% (<0.1)"
    assert rate_in_words(0.864, 0.0034) == "86.4% (MCSE 0.3)"
    assert rate(1, 0) == "100% (all)"


def test_an_interval_that_is_a_point_or_undefined_is_left_out():
    assert with_interval(0.25, 0.2499, 0.2501, percent) == "25.0%"
    assert with_interval(0.25, np.nan, 0.3, 2) == "0.25"
    assert with_interval(0.25, 0.2, 0.3, 2) == "0.25 (0.20 to 0.30)"


def test_default_format_by_type():
    values = [np.True_, False, np.int64(12000), 2609.0, 0.8, 722.504, 1.5e-9, "text"]
    expected = ["yes", "no", "12,000", "2,609", "0.8000", "722.5", "1.50e-09", "text"]
    assert [default_format(value) for value in values] == expected


@given(st.floats(-1e300, 1e300))
def test_default_format_keeps_three_significant_digits_at_least(value):
    assert float(default_format(value).replace(",", "")) == pytest.approx(value, rel=5e-3, abs=0)
