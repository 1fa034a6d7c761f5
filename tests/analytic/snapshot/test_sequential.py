"""Expected values are from rpact 4.4.0 (Wassmer and Pahlke), for a one-sided test at alpha/2.

Boundaries: getDesignGroupSequential, with "asOF" or "asP" at the looks' shares of the events, and
"asUser" for a final look. Conditional power: getConditionalPower on getDataset's log-rank
statistics, with equal allocation, so the information is a quarter of the events.
"""

from math import log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ascertain.analytic.snapshot.sequential import conditional_power, course_of_looks
from ascertain.analytic.trial import UP, Hypothesis
from ascertain.simulator.fits.follow_up import Fit, Status
from ascertain.studies.answers.rules.looks_taken import after_looks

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


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(
    ("look", "z", "p", "ratios"),
    [  # getFinalPValue and getFinalConfidenceInterval, with "asP" at 200, 300 and 400 events
        (3, 2.5, 0.045653107, (1.2529522, 1.0046682, 1.5386681)),
        (3, 2.1, 0.060869669, (1.2203891, 0.99051871, 1.4908898)),
        (2, 2.9, 0.031883273, (1.3331505, 1.0261043, 1.7020241)),
    ],
)
def test_the_p_and_interval_after_looks_are_rpacts(sides, look, z, p, ratios):
    hypothesis, planned = Hypothesis(0.025 * sides, sides, direction=UP), [0.5, 0.75, 1]
    course = course_of_looks(hypothesis, "pocock", planned[:look], planned[:2])
    se = 2 / sqrt(400 * planned[look - 1])
    fit = Fit(Status.OK, z * se, se, z, 2 * stats.norm.sf(z))
    found = after_looks(hypothesis, course, fit, fit)
    assert (found.p, *found.ratio) == approx((p, *ratios), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_p_and_interval_after_looks_agree_with_the_verdict(seed):
    rng = np.random.default_rng(seed)
    hypothesis = [Hypothesis(), Hypothesis(margin=1.3), Hypothesis(0.05, 1, direction=UP)][seed % 3]
    reached = np.cumsum(rng.uniform(0.1, 0.4, rng.integers(2, 5)))
    course = course_of_looks(
        hypothesis, ("pocock", "obrien_fleming")[seed % 2], reached, final=True
    )
    freedom, null = rng.uniform(3, 40), hypothesis.null_ratio
    for gap in (-0.01, 0.01):
        p = 2 * stats.norm.sf(course.critical[-1] + gap)
        t = hypothesis.direction * stats.t.isf(p / 2, freedom)
        fit = Fit(Status.OK, log(null) + 0.1 * t, 0.1, t, p, freedom=freedom)
        found = after_looks(hypothesis, course, fit, fit)
        assert (found.p <= 2 * hypothesis.tail) == (gap > 0)
        assert (found.ratio.low < null < found.ratio.high) == (gap < 0)
