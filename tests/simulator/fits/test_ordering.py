import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from ascertain.simulator.fits.ordering import Ordering

times = st.lists(st.floats(0, 1e300) | st.floats(0, 1) | st.sampled_from([0.0, 0.5, 1.0]))


@given(times, times)
@example([1e9, *np.linspace(1, 0, 200)], [0.3, 2e9])  # all but one in a bucket, and backwards
def test_times_are_sorted_and_placed_as_numpy_would(given_times, others):
    ordering, placed = Ordering(np.array(given_times, float)), np.array(others + given_times, float)
    distinct = np.unique(given_times)
    assert ordering.times.tolist() == distinct.tolist()
    assert ordering.place(placed).tolist() == (distinct.searchsorted(placed, "right") - 1).tolist()


def test_so_are_more_times_than_the_cache_holds():
    rng = np.random.default_rng(1)
    given_times, others = rng.exponential(size=100_000), rng.uniform(0, 20, 50_000)
    ordering, placed = Ordering(given_times), np.append(others, given_times)
    distinct = np.unique(given_times)
    assert np.array_equal(ordering.times, distinct)
    assert np.array_equal(ordering.place(placed), distinct.searchsorted(placed, "right") - 1)
