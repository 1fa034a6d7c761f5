import numpy as np
from pytest import approx

from ascertain.simulator.monte_carlo import function_of_means, mean, proportion, variance_ratio


def test_a_mean_and_a_proportion_by_hand():
    assert mean([1, 2, 6])[:3] == approx((3, np.sqrt(7 / 3), 3))
    assert proportion([True, False, False, False])[:3] == approx((0.25, np.sqrt(3 / 64), 4))


def test_a_ratio_of_means_has_the_survey_samplers_standard_error():
    top, bottom = np.array([1.0, 4, 2, 9]), np.array([2.0, 5, 5, 8])
    residuals = top - 0.8 * bottom
    ratio = function_of_means(np.divide, top, bottom)
    assert ratio[:3] == approx((0.8, residuals.std(ddof=1) / 10, 4))


def test_the_mcse_of_a_variance_ratio_is_its_spread_over_repeats():
    rng, repeats = np.random.default_rng(1), 1000
    found = np.array(
        [variance_ratio(rng.normal(0, 2, 500), rng.gamma(4, 0.5, 500)) for _ in range(repeats)]
    )
    assert found[:, 0].mean() == approx(2, abs=4 * found[:, 0].std() / np.sqrt(repeats))
    assert found[:, 1].mean() == approx(found[:, 0].std(), rel=4 / np.sqrt(2 * repeats))


def test_nothing_to_summarise_is_missing_and_not_an_error():
    for measured in (mean([]), proportion([]), variance_ratio([1.0], [1.0])):
        assert np.isnan(measured.value)
    assert np.isnan(function_of_means(np.divide, [1, 1], [0, 0]).value)
