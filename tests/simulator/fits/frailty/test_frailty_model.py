"""The fits against their definitions, and on data that cannot be fitted."""

from dataclasses import replace
from math import inf, isfinite, isnan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2, norm

from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.frailty import describe_frailty, fit_frailty, mode
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.risk_sets import risk_sets
from tests.simulator.fits.frailty.direct import fit_at, partial_likelihood
from tests.simulator.fits.samples import awkward_data, entering_late, follow_up, rows_of

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.parametrize("family", ["lognormal", "gamma"]),
]


def describe(data, family, ties="efron", **options):
    sets = risk_sets(data, stratified=True)
    return describe_frailty(data, sets, family=family, ties=ties, adjusted=True, **options)


def with_frailty(seed, log_frailty, sizes, arm_by_person=False):
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(len(log_frailty)), sizes)
    arm = rng.integers(0, 2, cluster.size) if arm_by_person else cluster % 2
    time = 20 * rng.exponential(np.exp(0.3 * arm - np.array(log_frailty)[cluster]))
    return follow_up(np.ceil(time).clip(0, 20), time < 20, arm, cluster)


def uneven(arm_by_person=False):
    return with_frailty(1, np.linspace(-1.5, 1.5, 12), np.tile([8, 15, 30], 4), arm_by_person)


def identical_clusters(clusters=6):
    time, status, arm = np.tile([[1, 2, 2, 3, 5], [1, 1, 1, 0, 1], [0, 1, 0, 1, 1]], clusters)
    return follow_up(time, status, arm, np.arange(clusters).repeat(5))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    "shape", ["plain", "arm within clusters", "nested", "crossed", "late entry"]
)
def test_every_figure_follows_from_the_definition(family, ties, shape):
    data = uneven(arm_by_person=shape == "arm within clusters")
    if shape in ("nested", "crossed", "late entry"):
        rng, people = np.random.default_rng(2), data.time.size
        stratum = data.cluster % 3 if shape == "nested" else rng.integers(0, 3, people, np.int32)
        covariates = np.column_stack([rng.normal(75, 6, people), data.cluster % 5 == 0])
        data = replace(data, stratum=stratum, covariates=covariates)
    if shape == "late entry":
        data = entering_late(data, 3)
    model = describe(data, family, ties, level=0.9)
    fit = model.fit
    peak, parameters, errors = fit_at(data, fit.variance, family, ties)

    assert model.log_likelihood == pytest.approx(peak, abs=1e-3)
    found = [*model.cluster_effects, fit.coef, *model.covariate_coefs]
    assert found == pytest.approx(parameters, abs=1e-4)
    assert [fit.se, *model.covariate_ses] == pytest.approx(errors[12:], rel=1e-3)
    assert fit.p == pytest.approx(2 * norm.sf(abs(fit.coef / fit.se)))
    for factor in (0.995, 1.005):
        assert fit_at(data, factor * fit.variance, family, ties)[0] < peak
    assert model.variance_interval[0] < fit.variance < model.variance_interval[1]
    for end in model.variance_interval:
        drop = peak - fit_at(data, end, family, ties)[0]
        assert 2 * drop == pytest.approx(chi2.ppf(0.9, 1), abs=3e-3)
    assert not model.sparse


@pytest.mark.parametrize("seed", range(3))
def test_the_peak_is_found_where_clusters_leave_the_risk_sets_in_turn(family, seed):
    data = with_frailty(seed, [-3, 3, 1, -1, 3, -3], 3, arm_by_person=True)
    variance = describe(data, family).fit.variance
    heights = [fit_at(data, factor * variance, family, "efron")[0] for factor in (1, 0.98, 1.02)]
    assert heights[0] == max(heights)


def test_identical_clusters_give_a_variance_of_exactly_zero_and_the_cox_fit(family):
    data = identical_clusters()
    model, cox = describe(data, family), fit_methods(data, ["cox"])["cox"]
    assert model.fit.variance == model.variance_interval[0] == 0
    assert not model.cluster_effects.any()
    assert [model.fit.coef, model.fit.se] == pytest.approx([cox.coef, cox.se], rel=1e-3)
    expected = partial_likelihood(data, data.arm[:, None] * 1.0, [cox.coef], "efron")[0]
    assert model.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_a_peak_at_zero_does_not_hide_a_higher_one(family):
    # Each arm has one huge cluster, which the coefficient fits exactly, and small ones that differ.
    data = with_frailty(0, [0, 0, -2, 2, 2, -2], [600, 600, 4, 4, 4, 4])
    near_zero = [fit_at(data, variance, family, "efron")[0] for variance in (1e-5, 1e-4)]
    assert near_zero[0] > near_zero[1]
    model = describe(data, family)
    assert model.fit.variance > 0.3
    assert model.log_likelihood > near_zero[0]


def test_an_interval_that_the_data_do_not_bound_is_infinite(family):
    data = follow_up([1, 2, 3, 3], [1, 1, 0, 0], [0, 1, 0, 1], [0, 0, 1, 2])
    assert describe(data, family, level=0.999).variance_interval == (0, inf)


def test_order_codes_and_units_change_nothing(family):
    data, rng = uneven(), np.random.default_rng(0)
    covariates = rng.normal(size=(data.time.size, 2))
    data = replace(data, stratum=data.cluster % 3, covariates=covariates)
    order = rng.permutation(data.time.size)
    other = follow_up(
        data.time[order] * 30,
        data.status[order],
        1 - data.arm[order],
        40 - 3 * data.cluster[order],  # leaves most codes unused
        data.stratum[order],
        data.covariates[order] * [1e6, 1e-6] + [1e9, 0],
    )
    one, two = describe(data, family), describe(other, family)
    assert one.fit.variance > 0
    assert (-two.fit.coef, two.fit.se) == pytest.approx((one.fit.coef, one.fit.se), rel=1e-6)
    assert two.covariate_coefs * [1e6, 1e-6] == pytest.approx(one.covariate_coefs, rel=1e-6)
    assert two.cluster_effects[40:4:-3] == pytest.approx(one.cluster_effects, abs=1e-6)
    assert np.count_nonzero(two.cluster_effects) == 12


def test_a_stratum_without_events_changes_nothing(family):
    data = uneven()
    extra = np.isin(data.cluster, [0, 1])
    silent = replace(data, status=data.status * ~extra, stratum=np.int32(~extra))
    without = follow_up(*(a[~extra] for a in (data.time, data.status, data.arm, data.cluster)))
    assert describe(silent, family).fit == pytest.approx(describe(without, family).fit, nan_ok=True)


@pytest.mark.parametrize("levels", [[1, 2], [0, 1], [0, 1, 2]])
def test_a_level_without_events_gives_the_fit_without_its_people(family, levels):
    data, rng = uneven(), np.random.default_rng(4)
    age, level = rng.normal(75, 6, data.time.size), rng.integers(0, 2, data.time.size)
    level[(data.status == 0) & (data.cluster % 3 == 0)] = 2
    columns = np.column_stack([np.ones(age.size), age, np.eye(3)[level][:, levels]])
    found = describe(replace(data, covariates=columns), family)
    data = replace(data, covariates=np.column_stack([age, level]))
    expected = describe(rows_of(data, level < 2), family)
    assert found.fit == pytest.approx(expected.fit, rel=1e-3, nan_ok=True)
    assert found.variance_interval == pytest.approx(expected.variance_interval, rel=1e-3)
    assert found.covariate_coefs[1] == pytest.approx(expected.covariate_coefs[0], rel=1e-3)
    assert found.covariate_ses[1] == pytest.approx(expected.covariate_ses[0], rel=1e-3)
    assert np.isnan(found.covariate_coefs[[0, -1]]).all()


def degenerate():
    data = uneven(arm_by_person=True)
    halves = data.arm[:, None] * np.eye(2)[data.cluster % 2]
    treated_events = 1.0 * (data.arm * data.status)[:, None]
    return {
        "no events": (replace(data, status=2 * data.status), Status.NO_EVENTS),
        "none in one arm": (replace(data, status=data.status * data.arm), Status.INFINITE_ESTIMATE),
        "one arm": (replace(data, arm=0 * data.arm), Status.NO_INFORMATION),
        "one cluster": (replace(data, cluster=0 * data.cluster), Status.TOO_FEW_CLUSTERS),
        "two clusters": (replace(data, cluster=data.cluster % 2), Status.TOO_FEW_CLUSTERS),
        "a cluster a stratum": (replace(data, stratum=data.cluster), Status.TOO_FEW_CLUSTERS),
        "an arm of one cluster": (
            replace(data, cluster=(1 + data.cluster) * data.arm, clusters=13),
            Status.ONE_CLUSTER_ARM,
        ),
        "covariates make up the arm": (replace(data, covariates=halves), Status.NO_INFORMATION),
        "a covariate marks an arm's events": (
            replace(data, covariates=treated_events),
            Status.INFINITE_ESTIMATE,
        ),
    }


@pytest.mark.parametrize("name", degenerate())
def test_degenerate_data_give_a_status_and_no_numbers(family, name):
    data, status = degenerate()[name]
    model = describe(data, family)
    assert model.fit.status is status
    numbers = [*model.fit[1:6], *model.variance_interval, *model.cluster_effects]
    assert np.isnan([*numbers, model.log_likelihood, *model.covariate_coefs]).all()


def test_running_out_of_steps_is_reported(family, monkeypatch):
    monkeypatch.setattr(mode, "_STEPS", 1)
    assert describe(uneven(), family).fit.status is Status.NOT_CONVERGED


def test_a_level_in_percent_is_refused(family):
    with pytest.raises(ValueError, match="level is 95, but must be above 0 and below 1"):
        describe(uneven(), family, level=95)


@settings(max_examples=100)
@given(awkward_data(), st.booleans(), st.booleans(), st.sampled_from(["efron", "breslow"]))
def test_any_data_give_finite_numbers_or_a_status(family, data, stratified, adjusted, ties):
    sets = risk_sets(data, stratified=stratified)
    fit = fit_frailty(data, sets, family=family, ties=ties, adjusted=adjusted)
    model = describe_frailty(data, sets, family=family, ties=ties, adjusted=adjusted)
    assert repr(model.fit) == repr(fit)
    if fit.status is Status.OK:
        assert all(map(isfinite, fit[:6]))
        assert fit.se > 0
        assert model.variance_interval[0] <= fit.variance <= model.variance_interval[1]
    else:
        assert all(map(isnan, fit[1:6]))
