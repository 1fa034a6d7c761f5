from math import nan, sqrt

from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies.questions.size.search import first_step, first_step_of_peak


@given(st.integers(1, 50), st.integers(0, 5000), st.integers(1, 6000), st.integers(0, 300))
def test_the_scan_finds_the_first_step_of_any_single_peak(least, span, peak, width):
    def curve(step):
        return 1 / (1 + abs(step - peak))

    steps = range(least, least + span + 1)
    enough = [step for step in steps if abs(step - peak) <= width]
    found = first_step_of_peak(curve, 1 / (1 + width), least, steps[-1])
    assert found == ((True, enough[0]) if enough else (False, max(steps, key=curve)))


@given(*[st.integers(1, 3000)] * 3, st.integers(1, 40), st.floats(0.05, 4))
def test_the_search_finds_the_first_step_of_any_rising_curve(answer, start, exists, tread, shape):
    def curve(step):
        return (step // tread) ** shape if step >= exists else nan

    target = (answer // tread) ** shape
    enough = [step for step in range(1, 2001) if curve(step) >= target]
    assert first_step(curve, target, 1, 2000, start) == (bool(enough), min(enough, default=2000))


def test_a_tests_own_curve_takes_three_evaluations():
    tried = []
    found = first_step(lambda step: tried.append(step) or sqrt(step), 50.005, 2, 10**6, 900)
    assert found == (True, 2501)
    assert tried == [900, 2501, 2500]
