from math import inf

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ascertain.analytic.multiplicity import Adjustment, dunnett_critical
from ascertain.analytic.trial import Hypothesis

HYPOTHESES = Hypothesis(), Hypothesis(0.025, sides=1), Hypothesis(margin=1.3)


@pytest.mark.parametrize(
    ("arms", "freedom", "sides", "tabled"),
    [(2, inf, 2, 2.212), (3, inf, 2, 2.349), (2, 20, 2, 2.379), (2, inf, 1, 1.916)],
)
def test_dunnetts_tabled_values(arms, freedom, sides, tabled):
    assert dunnett_critical(0.05, (0.5,) * arms, freedom, sides) == approx(tabled, abs=5e-4)


def test_dunnetts_p_equals_scipys_for_unequal_arms():
    rng = np.random.default_rng(1)
    control, *arms = (rng.normal(mean, 1, n) for mean, n in ((0, 12), (1, 5), (0.3, 8), (-1, 4)))
    theirs, freedom = stats.dunnett(*arms, control=control, rng=rng), np.full(3, 25.0)
    ours = Adjustment(Hypothesis(), "dunnett", tuple(a.size / (a.size + 12) for a in arms))
    deviates = stats.norm.ppf(stats.t.cdf(theirs.statistic, 25))
    assert ours.adjusted_p(deviates, freedom) == approx(theirs.pvalue, abs=1e-3)


def test_holm_stops_at_the_first_p_that_fails():
    holm = Adjustment(Hypothesis(), "holm", ())
    z = stats.norm.ppf(np.array([0.04, 0.01, 0.03]) / 2)  # 0.01 passes 0.05/3; 0.03 fails 0.05/2
    assert holm.adjusted_p(z, np.full(3, inf)) == approx([0.06, 0.03, 0.06])
    assert holm.levels(z, inf) == approx([0.05 / 2, 0.05 / 3, 0.05 / 2])
    assert holm.rejections(z, inf).benefit.tolist() == [False, True, False]


@pytest.mark.parametrize("method", ["dunnett", "holm", "none"])
@pytest.mark.parametrize("hypothesis", HYPOTHESES)
def test_the_adjusted_p_the_level_and_the_verdict_agree(method, hypothesis):
    rng, adjustment = np.random.default_rng(2), Adjustment(hypothesis, method, (0.5, 0.4, 0.6))
    freedom = np.array([3.5, 17.0, inf])
    trials = rng.normal(-2.2, 0.4, (15, 3))
    trials[0, 1] = np.nan
    for z, found in zip(trials, adjustment.rejections(trials, freedom).either, strict=True):
        own = map(adjustment.at_level, adjustment.levels(z, freedom))
        assert [each.rejections(x).either for each, x in zip(own, z, strict=True)] == list(found)
        assert list(adjustment.adjusted_p(z, freedom) <= hypothesis.level) == list(found)


def test_many_degrees_of_freedom_are_interpolated_closely():
    adjustment = Adjustment(Hypothesis(), "dunnett", (0.5, 0.5))
    freedom = np.random.default_rng(3).uniform(3, 40, (50, 2))
    levels = adjustment.levels(np.zeros((50, 2)), freedom)
    assert levels[7] == approx(adjustment.levels(np.zeros(2), freedom[7]), abs=1e-5)
