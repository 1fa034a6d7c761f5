from hypothesis import given
from hypothesis import strategies as st

from ascertain.simulator.streams import replicate_rng, replicate_rngs


@given(st.integers(0, 2**200), st.integers(0, 2**32 - 4), st.integers(0, 2**70))
def test_a_batch_has_the_generators_that_numpy_would_seed(seed, first, stream):
    indices = range(first, first + 3)
    for index, rng in zip(indices, replicate_rngs(seed, indices, stream), strict=True):
        expected = replicate_rng(seed, index, stream)
        assert rng.bit_generator.state == expected.bit_generator.state
        for _ in range(2):
            assert rng.spawn(1)[0].random() == expected.spawn(1)[0].random()
