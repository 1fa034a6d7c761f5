import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.cluster_layout import gamma_sizes, scattered


@given(st.integers(1, 60), st.floats(0, 5), st.integers(0, 3000))
def test_sizes_add_up_and_leave_no_cluster_empty(count, cv, spare):
    sizes = gamma_sizes(count, cv, count + spare)
    assert (sizes.size, sizes.sum()) == (count, count + spare)
    assert sizes.min() >= 1


def test_sizes_have_the_cv_asked_for():
    sizes = gamma_sizes(2000, 0.517, 400_000)
    assert sizes.std() / sizes.mean() == approx(0.517, abs=0.001)


def test_scattering_keeps_the_values_and_depends_on_the_name_alone():
    values = np.arange(30)
    assert sorted(scattered(values, "a")) == list(values)
    assert list(scattered(values, "a")) == list(scattered(values, "a"))
    assert list(scattered(values, "a")) != list(scattered(values, "b"))
