import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ascertain.simulator.fits.follow_up import EveryEvent, FollowUp
from ascertain.simulator.fits.risk_sets import risk_sets, weighted_risk_sets

times = st.one_of(st.sampled_from([0.0, 1.0, 2.0, 1e9]), st.floats(0, 3))
people = st.tuples(times, st.integers(0, 2), st.integers(0, 1), st.integers(0, 2))


@given(st.lists(people, min_size=1, max_size=60))
def test_risk_sets_equal_a_direct_count(rows):
    time, status, arm, stratum = (np.array(column) for column in zip(*rows, strict=True))
    cluster = np.arange(time.size, dtype=np.int32)
    data = FollowUp(time, np.int8(status), np.int8(arm), cluster, time.size, np.int32(stratum))
    sets = risk_sets(data, stratified=True)
    for s in range(stratum.max() + 1):
        here, own_rows = stratum == s, range(sets.first[s], sets.first[s + 1])
        assert list(sets.time[own_rows]) == sorted(set(time[here & (status == 1)]))
        for k in own_rows:
            for a in (0, 1):
                group = here & (arm == a)
                assert sets.at_risk[a, k] == np.sum(group & (time >= sets.time[k]))
                assert sets.events[a, k] == np.sum(group & (time == sets.time[k]) & (status == 1))
        for i in np.flatnonzero(here):
            assert sets.last[i] == max((k for k in own_rows if sets.time[k] <= time[i]), default=-1)


@given(st.lists(people, min_size=1, max_size=20), st.integers(0, 99))
def test_weighted_events_leave_those_at_risk_alone(rows, seed):
    end, _, arm, stratum = (np.array(column) for column in zip(*rows, strict=True))
    rng, codes = np.random.default_rng(seed), np.arange(end.size, dtype=np.int32)
    person, kind, confirmed = rng.choice(codes, 30), rng.integers(0, 2, 30), rng.random(30) < 0.5
    when, weights = end[person] * rng.choice([0, 0.5, 1], 30), rng.choice([0, 0.3, 1], (2, 2, 2))
    every = EveryEvent("any", end, person, when, np.int32(kind), confirmed, None, None)
    data = FollowUp(end, np.int8(0 * arm), np.int8(arm), codes, end.size, np.int32(stratum))
    sets = weighted_risk_sets(data, every, weights, stratified=True)
    weight = weights[arm[person], kind, np.int8(confirmed)]
    assert np.isclose(sets.events.sum(), weight.sum())
    for k, s in enumerate(np.repeat(range(stratum.max() + 1), np.diff(sets.first))):
        for a in (0, 1):
            group = (stratum == s) & (arm == a)
            assert sets.at_risk[a, k] == np.sum(group & (end >= sets.time[k]))
            assert np.isclose(sets.events[a, k], weight @ (group[person] & (when == sets.time[k])))
