import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.trial import Hypothesis
from ascertain.simulator.fits.absolute import Differences
from ascertain.simulator.fits.follow_up import FollowUp, Status
from tests.benchmarks.absolute import coverage, draw


def rows(time, status, arm, cluster):
    cluster = np.unique(cluster, return_inverse=True)[1].astype(np.int32)
    time = np.array(time, float)
    return FollowUp(time, np.int8(status), np.int8(arm), cluster, int(cluster.max()) + 1)


def plain_se(data, found, weight):
    scores = np.zeros(data.clusters)
    for sign, curve in zip((-1, 1), found.curves, strict=True):
        np.add.at(scores, data.cluster[curve.rows], sign * curve.weighted(weight(curve.grid))[1])
    return np.sqrt(scores @ scores)


def test_a_case_worked_by_hand():
    data = rows([1, 2, 3, 5, 1, 2, 4, 6], [1, 2, 1, 0, 0, 1, 1, 0], [0] * 4 + [1] * 4, range(8))
    found = Differences(data)
    # Control rises by 1/4 at 1 and at 3. The intervention rises by 1/3 at 2 and at 4.
    risk, lost = found.risk(4), found.time_lost(4)
    assert (*risk[:2], risk.fit.coef) == approx((1 / 2, 2 / 3, 1 / 6))
    assert (*lost[:2], lost.fit.coef) == approx((3 / 4 + 1 / 4, 2 / 3, -1 / 3))
    assert Differences(data, "death").time_lost(4).fit.coef == approx(-2 / 4)
    assert [found.median(arm, Hypothesis()).estimate for arm in (0, 1)] == [3, 4]
    assert np.isnan(found.risk(5.5).fit.coef)
    assert Differences(data, grace=1).risk(5.5).fit.coef == approx(1 / 6)


@pytest.mark.parametrize(
    ("name", "at", "risk", "mean", "plain"),
    [
        ("kidney", 300, -0.122437, 88.0496, (0.09044, 27.425)),
        ("rats", 100, 0.197748, -3.27663, None),
    ],
)
def test_published_data(reference, name, at, risk, mean, plain):
    data = rows(*pd.read_csv(reference / f"{name}.csv").to_numpy().T[:4])
    found = Differences(data)
    fits = found.risk(at).fit, found.time_lost(at).fit
    assert (fits[0].coef, -fits[1].coef) == approx((risk, mean), rel=5e-6)
    if plain:
        weights = (lambda grid: grid <= at), (lambda grid: np.maximum(at - grid, 0))
        assert [plain_se(data, found, weight) for weight in weights] == approx(plain, rel=1e-4)
        assert all(se < fit.se < 1.1 * se for se, fit in zip(plain, fits, strict=True))


def test_competing_deaths_equal_survfit(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    data = draw(np.random.default_rng(3), 12, 0.6, 1)
    data = replace(data, time=np.ceil(20 * data.time))
    script = tmp_path / "absolute.R"
    script.write_text("""
        d <- read.csv(file("stdin"))
        for (a in 0:1) {
          f <- survival::survfit(survival::Surv(time, factor(status, 0:2)) ~ 1, d[d$arm == a, ])
          lost <- summary(f, rmean = 20)$table[2:3, "rmean"]
          cat(sprintf("%.12g", c(summary(f, times = 20)$pstate[2:3], lost)), "")
        }""")
    table = pd.DataFrame({"time": data.time, "status": data.status, "arm": data.arm}).to_csv()
    run = subprocess.run(["Rscript", script], input=table, capture_output=True, text=True)
    control, intervention = np.array(run.stdout.split(), float).reshape(2, 4)
    causes = Differences(data), Differences(data, "death")
    found = [c.risk(20) for c in causes] + [c.time_lost(20) for c in causes]
    assert [each.control for each in found] == approx(control)
    assert [each.fit.coef for each in found] == approx(intervention - control)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_without_censoring_it_is_least_squares_with_a_dense_cr2(seed):
    rng = np.random.default_rng(seed)
    data = draw(rng, 8, 0.3, 2)
    age = rng.normal(size=data.arm.size)
    status, twice = np.maximum(data.status, 1), np.column_stack([age, 2 * age, data.stratum])
    fit = Differences(replace(data, status=status, covariates=twice)).risk(1).fit
    terms = np.column_stack([data.arm, age, data.stratum, 1 - data.stratum])
    had, inverse = (status == 1) & (data.time <= 1), np.linalg.pinv(terms)
    left, variance = np.eye(age.size) - terms @ inverse, 0
    for own in data.cluster == np.arange(8)[:, None]:
        values, vectors = np.linalg.eigh(left[own][:, own])
        variance += (
            inverse[0, own] @ vectors / np.sqrt(values) @ vectors.T @ (left @ had)[own]
        ) ** 2
    assert (fit.coef, fit.se) == approx((inverse[0] @ had, np.sqrt(variance)))


def test_split_rows_and_other_units_change_nothing():
    data = draw(np.random.default_rng(4), 8, 0.6, 2)
    time, twice = 1e-8 * data.time, lambda values: np.tile(values, 2)
    split = FollowUp(
        np.append(time, time / 2),
        np.append(data.status, 0 * data.status),
        twice(data.arm),
        twice(data.cluster),
        data.clusters,
        twice(data.stratum),
        start=np.append(time / 2, 0 * time),
        person=twice(np.arange(time.size, dtype=np.int32)),
    )
    whole, parts = Differences(data).time_lost(1).fit, Differences(split).time_lost(1e-8).fit
    assert (1e8 * parts.se, parts.p, parts.freedom) == approx((whole.se, whole.p, whole.freedom))


def test_strata_that_determine_the_arm_give_no_difference():
    data = draw(np.random.default_rng(5), 8, 0.6, 1)
    found = Differences(replace(data, stratum=data.arm.astype(np.int32))).risk(1)
    assert found.fit.status is Status.NO_INFORMATION


@pytest.mark.parametrize("design", [(10, 0.6, 1), (40, 0.6, 4)])
def test_intervals_cover_with_unequal_clusters(design):
    share, mcse = coverage(*design, reps=300)
    assert np.all(share >= 0.935 - 2 * mcse)
