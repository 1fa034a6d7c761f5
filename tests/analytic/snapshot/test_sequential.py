"""Expected values are from rpact 4.4.0 (Wassmer and Pahlke), for a one-sided test at alpha/2.

Boundaries: getDesignGroupSequential, with "asOF" or "asP" at the looks' shares of the events, and
"asUser" for a final look. Conditional power: getConditionalPower on getDataset's log-rank
statistics, with equal allocation, so the information is a quarter of the events.
"""

from math import log, sqrt

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.snapshot.sequential import conditional_power, course_of_looks
from ascertain.analytic.trial import UP, Hypothesis

# Spending, alpha, events so far, planned events, planned looks, z and H; then rpact's answers.
RPACT = [
    (
        ("obrien_fleming", 0.05, [412], 900, [], -1.3, 0.8),
        ([3.113716, 1.965260], 0.838985, 0.476247),
    ),
    (
        ("obrien_fleming", 0.05, [270, 560], 900, [0.3, 0.65, 0.8], -1.7, 0.8),
        ([3.928573, 2.613956, 2.295501, 2.031373], 0.833522, 0.596329),
    ),
    (
        ("pocock", 0.1, [150, 330], 1000, [0.1, 0.2, 0.3, 0.6, 0.85], -0.6, 0.75),
        ([2.274569, 2.188688, 2.067197, 2.050418, 2.089259], 0.952923, 0.133203),
    ),
]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("given", "expected"), RPACT)
def test_boundaries_and_conditional_power_are_rpacts(given, expected, sign):
    spending, alpha, events, planned, looks, z, H = given
    hypothesis = Hypothesis(alpha) if sign == 1 else Hypothesis(alpha, direction=UP)
    course = course_of_looks(hypothesis, spending, np.divide(events, planned), looks)
    assert course.critical == approx(expected[0], abs=1e-3)
    information = course.fractions[course.now :] * planned / 4
    powers = [
        conditional_power(hypothesis, course, sign * z, information, sign * effect)
        for effect in (log(H), z / sqrt(information[0]))
    ]
    assert powers == approx(expected[1:], abs=1e-3)


@pytest.mark.parametrize(
    ("events", "final", "last"), [(393, False, 2.013686), (350, True, 1.993459)]
)
def test_a_last_look_spends_what_is_left_with_more_or_fewer_events_than_planned(
    events, final, last
):
    reached = np.array([205, 285, events]) / 387
    course = course_of_looks(Hypothesis(), "obrien_fleming", reached, final=final)
    assert course.is_final
    assert course.critical == approx([2.866898, 2.392987, last], abs=1e-3)
