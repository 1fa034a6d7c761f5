import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ascertain.simulator.generator.uniform import uniforms


@given(
    st.sampled_from([np.random.PCG64, np.random.PCG64, np.random.PCG64DXSM]),
    st.integers(0, 2**128),
    st.sampled_from([0, 1, 3, 4]),
    st.sampled_from([5, 500, 511, 512, 513, 5451]),
    st.booleans(),
)
def test_the_draws_and_the_state_after_them_are_numpys(source, seed, rows, columns, by_column):
    ours, theirs = (np.random.Generator(source(seed)) for _ in range(2))
    for rng in (ours, theirs):
        rng.integers(9, dtype=np.uint32)  # leaves half a word in hand
    expected = theirs.random((columns, rows)).T if by_column else theirs.random((rows, columns))
    np.testing.assert_array_equal(uniforms(ours, rows, columns, by_column=by_column), expected)
    assert ours.bit_generator.state == theirs.bit_generator.state


def test_a_generator_laid_out_otherwise_is_left_to_numpy(monkeypatch):
    monkeypatch.setattr("ascertain.simulator.generator.uniform._STATE_OFFSET", -1)
    ours, theirs = (np.random.default_rng(1) for _ in range(2))
    np.testing.assert_array_equal(uniforms(ours, 2, 600), theirs.random((2, 600)))
