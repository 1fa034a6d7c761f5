import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.samples import follow_up

times = st.lists(st.floats(0, 1e300) | st.floats(0, 1) | st.sampled_from([0.0, 0.5, 1.0]))


@given(times, times)
@example([1e9, *np.linspace(1, 0, 200)], [0.3, 2e9])  # all but one in a bucket
def test_times_are_placed_as_numpy_would(events, censored):
    time, distinct = np.array(events + censored, float), np.unique(events)
    sets = risk_sets(follow_up(time, np.arange(time.size) < len(events), np.zeros(time.size)))
    assert sets.time.tolist() == distinct.tolist()
    assert sets.last.tolist() == (distinct.searchsorted(time, "right") - 1).tolist()
