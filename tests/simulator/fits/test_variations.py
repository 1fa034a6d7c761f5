import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.simulator.fits.follow_up import EveryEvent, Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.variations import (
    AtRisk,
    Model,
    by_stretch,
    by_subgroup,
    equally_weighted,
)
from tests.benchmarks.interaction import null_trial, p_values

IN_R = """
library(survival); d <- read.csv(commandArgs(TRUE)); d$w <- 1 / ave(d$time, d$cluster, FUN = length)
s <- survSplit(Surv(time, status) ~ ., d, cut = c(3, 6), episode = "piece")
cat(tail(coef(coxph(Surv(time, status) ~ age + strata(site) + factor(g) + factor(g):arm, d)), 3),
    tail(coef(coxph(Surv(tstart, time, status) ~ age + arm:strata(piece) + strata(site), s)), 3),
    coef(coxph(Surv(time, status) ~ arm + age + strata(site), d, weights = w))[1])
"""


def tied_trial(seed, clusters=12):
    rng = np.random.default_rng(seed)
    rows, levels = null_trial(clusters, rng)
    terms = {"stratum": rows.cluster // 2 % 2, "covariates": rng.normal(70, 8, (rows.arm.size, 1))}
    return replace(rows, time=np.ceil(10 * rows.time), **terms), levels


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_estimates_are_those_of_r(tmp_path):
    rows, levels = tied_trial(1)
    columns = {key: getattr(rows, key) for key in ("time", "status", "arm", "cluster")}
    table = pd.DataFrame(columns).assign(
        site=rows.stratum, age=rows.covariates, g=levels["people, 3"]
    )
    table.to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "s.R").write_text(IN_R)
    said = subprocess.check_output(["Rscript", tmp_path / "s.R", tmp_path / "d.csv"], text=True)
    data = AtRisk.of(rows)
    fits = by_subgroup(data, levels["people, 3"], 3).fits + by_stretch(data, [3, 6]).fits
    found = [fit.coef for fit in (*fits, equally_weighted(data))]
    assert found == approx(list(map(float, said.split())), abs=1e-6)


@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_two_levels_give_the_deciding_test_of_their_product_with_the_arm(seed):
    rows, levels = tied_trial(seed)
    level = levels["people, 2"]
    terms = np.column_stack([rows.covariates, level, rows.arm])
    product = replace(rows, arm=(rows.arm * level).astype(np.int8), covariates=terms)
    direct = fit_methods(product, ["cox_corrected"])["cox_corrected"]
    found = by_subgroup(AtRisk.of(rows), level, 2)
    assert found.fits[1].coef - found.fits[0].coef == approx(direct.coef, abs=1e-7)
    assert (found.p, found.freedom) == approx((direct.p, direct.freedom), rel=1e-5)


@settings(max_examples=5)
@given(order=st.permutations(range(3)))
def test_the_order_of_the_levels_does_not_matter(order):
    rows, levels = tied_trial(2)
    data, level = AtRisk.of(rows), levels["people, 3"]
    assert by_subgroup(data, np.array(order)[level], 3).p == approx(by_subgroup(data, level, 3).p)


def test_unvaried_it_is_the_deciding_test_of_first_events_or_of_all():
    rows, rng = tied_trial(3)[0], np.random.default_rng(0)
    person = np.sort(rng.integers(rows.arm.size, size=600)).astype(np.int32)
    when, kind = np.ceil(rng.random(600) * rows.time[person]), rng.integers(2, size=600, dtype="i4")
    counted = np.int8([1, 3]), np.bool_([1, 0])
    events = EveryEvent("primary", rows.time, person, when, kind, rng.random(600) < 0.8, *counted)
    rows = replace(rows, events=events)
    for name, fit in fit_methods(rows, ["cox_corrected", "rate_corrected"]).items():
        data = AtRisk.of(rows, every_event=name == "rate_corrected")
        for own in (Model(data).fit(), Model(data, np.full(rows.clusters, 0.3)).fit()):
            assert (own.coef, own.se, own.freedom) == approx((fit.coef, fit.se, fit.freedom))


def test_a_level_with_one_cluster_in_an_arm_is_left_out_of_the_test():
    rows, levels = tied_trial(4)
    level = np.where(rows.cluster < 3, 0, 1 + levels["people, 2"])
    found = by_subgroup(AtRisk.of(rows), level, 3)
    assert found.fits[0].status is Status.ONE_CLUSTER_ARM
    assert found.p == approx(by_subgroup(AtRisk.of(rows), level - 1, 2).p)


@pytest.mark.parametrize("test", ["people, 3", "clusters, 2"])
def test_the_test_of_interaction_holds_its_level(test):
    """At 20%, which few trials can measure. The benchmark does so at 5%."""
    p = p_values(12, 300, [test])
    assert np.mean(p < 0.2) == approx(0.2, abs=3 * np.sqrt(0.2 * 0.8 / p.size))
