import numpy as np
import pytest
from pytest import approx
from scipy.stats import nct, t

from ascertain.analytic.trial import UP, Hypothesis, normal_deviate


@pytest.mark.parametrize(
    ("hypothesis", "benefit", "harm"),
    [
        (Hypothesis(), 0.025, 0.025),
        (Hypothesis(sides=1), 0.05, 0),
        (Hypothesis(sides=1, direction=UP), 0, 0.05),
        (Hypothesis(margin=1.3), 0.025, 0),
    ],
)
def test_alpha_is_spent_where_the_hypothesis_says(hypothesis, benefit, harm):
    for freedom in (np.inf, 6):
        assert hypothesis.chances(np.zeros(()), freedom=freedom) == approx((benefit, harm))
    assert hypothesis.level == approx(benefit + harm)
    p = np.arange(1, 2001) / 2000  # as a permutation test gives them, with 0.05 among them
    found = hypothesis.rejections(normal_deviate(np.tile(p, 2), np.repeat([-1, 1], p.size)))
    assert [flags.mean() for flags in found] == approx([benefit, harm])


def test_few_clusters_have_the_power_of_a_t_test():
    found = Hypothesis().chances(np.array([-3.0, -60.0]), freedom=8).benefit
    assert found == approx([nct.sf(t.isf(0.025, 8), 8, 3), 1])


def test_a_failed_fit_rejects_nothing():
    assert not Hypothesis().rejections([np.nan]).either.any()
