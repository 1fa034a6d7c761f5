import numpy as np
from pytest import approx
from scipy.stats import norm, t

from ascertain.analytic.snapshot.bootstrap import (
    plain_draws,
    resample,
    widened_draws,
)
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.analytic.snapshot.intervals import propagate_draws
from ascertain.analytic.snapshot.units import MOST_UNITS_AN_ARM
from ascertain.analytic.uncertainty.propagation import propagate
from ascertain.studies.inputs.scenario.from_snapshot import estimated_scenario
from tests.analytic.snapshot.examples import (
    UNCLUSTERED,
    from_histories,
    snapshot,
    stride_counts,
)


def resampled(tables, draws=2000):
    fit = fit_snapshot(tables)
    return fit, resample(fit.units, draws, np.random.default_rng(0))


def binomial_error(fit):
    bias = estimated_scenario(fit).bias.B
    return np.sqrt(bias.variance) / bias.value


def test_a_resample_holds_whole_clusters_of_its_own_arm():
    # The control clusters hold 2 and 1 events, and the intervention's 10 and 20.
    treated = [["1"] * 8 + ["2b", "2c"], ["2b"] * 20]
    _, resamples = resampled(from_histories([["1", "2c"], ["2b"]], treated, (2, 2), 2))
    control, intervention = resamples.arms.reported.sum(axis=-1).T
    assert (set(control), set(intervention)) == ({2, 3, 4}, {20, 30, 40})
    assert np.mean(control == 3) == approx(1 / 2, abs=4 * np.sqrt(1 / 4 / 2000))


def test_the_widening_for_equal_clusters_is_that_of_the_t_test():
    histories = [["1"], ["2b"], ["2c"]]
    fit = fit_snapshot(from_histories(histories, histories, (50, 50), 5))
    assert fit.widening == approx(np.sqrt(5 / 4) * t.ppf(0.975, 8) / norm.ppf(0.975))


def test_widened_draws_spread_further_by_that_factor():
    few = {"clusters.control": 6, "clusters.intervention": 6}
    fit, resamples = resampled(snapshot(few))
    plain, wide = (np.log(f(fit, resamples).estimates.death) for f in (plain_draws, widened_draws))
    assert wide.std() / plain.std() == approx(fit.widening)
    assert fit.widening > 1.2


def test_without_clusters_people_are_resampled_in_a_bounded_number_of_groups():
    fit, resamples = resampled(snapshot(UNCLUSTERED))
    assert fit.units.in_arm.shape == (2, 2 * MOST_UNITS_AN_ARM)
    assert fit.variances.cluster == 0
    noise = np.sqrt(1 / (2 * 2000) + 1 / (4 * MOST_UNITS_AN_ARM))
    spread = np.log(plain_draws(fit, resamples).estimates.B).std()
    assert spread == approx(binomial_error(fit), rel=4 * noise)


def test_the_bootstrap_sees_differences_that_the_binomial_misses():
    fit, resamples = resampled(snapshot({"bias.B": 2.2, "bias.cluster_icc": 0.6}))
    assert np.log(widened_draws(fit, resamples).estimates.B).std() > 1.3 * binomial_error(fit)


def test_clusters_that_agree_too_well_do_not_shrink_the_interval_for_b():
    fit, resamples = resampled(stride_counts())  # its events are dealt out in turn
    plain, wide = (
        np.log(f(fit, resamples).estimates.B).std() for f in (plain_draws, widened_draws)
    )
    assert plain < 0.3 * binomial_error(fit)
    assert wide == approx(0.9 * binomial_error(fit), rel=0.03)


def test_draws_come_back_from_their_groups_in_order_and_with_their_own_variances():
    fit, resamples = resampled(snapshot({"participants.frailty_variance": 1}), 200)
    design, draws = estimated_scenario(fit).design, widened_draws(fit, resamples)
    grouped = propagate_draws(design, draws, "large_sample")
    assert grouped["protocol", "B"] == approx(draws.estimates.B)
    fixed = propagate(design, draws.estimates, "large_sample", break_even=False)
    diluted = grouped["revised", "H_eff"] - fixed["revised", "H_eff"]
    assert np.corrcoef(diluted, draws.variances.person)[0, 1] > 0.9
