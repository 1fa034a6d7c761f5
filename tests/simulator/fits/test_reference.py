"""Every fit against R's stored answers."""

import json

import pandas as pd
import pytest

from ascertain.simulator.fits.methods import fit_methods
from tests.simulator.fits.samples import follow_up, read

TRIALS = [f"trial_{name}" for name in ("large", "no_clustering", "few_clusters", "ties", "strata")]
FILES = ["rats", "kidney", "diabetic", "cgd", *TRIALS]


@pytest.fixture
def case(reference, name):
    answers = json.loads((reference / "expected.json").read_text())["datasets"]
    return read(reference / f"{name}.csv"), answers[name]


@pytest.mark.parametrize("name", FILES)
def test_log_rank_matches_survdiff(case):
    data, expected = case
    for method, fit in fit_methods(data, ["logrank", "logrank_stratified"]).items():
        assert fit.z**2 == pytest.approx(expected[method]["chisq"], abs=1e-7)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("key", "method", "ties"),
    [
        ("cox_efron", "cox", "efron"),
        ("cox_breslow", "cox", "breslow"),
        ("cox_stratified", "cox_stratified", "efron"),
    ],
)
def test_cox_matches_coxph(case, key, method, ties):
    data, expected = case
    plain, robust = fit_methods(data, [method, f"{method}_robust"], ties=ties).values()
    found = {"coef": plain.coef, "se": plain.se, "se_robust": robust.se}
    assert found == pytest.approx(expected[key], abs=1e-8)


def test_recurrent_events_match_coxph(reference):
    table = pd.read_csv(reference / "trial_recurrent.csv").rename(columns={"id": "person"})
    plain, robust = fit_methods(follow_up(**table), ["cox", "cox_robust"]).values()
    expected = [-0.106990034, 0.0748673257, 0.143603193]
    assert [plain.coef, plain.se, robust.se] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", TRIALS)
def test_fine_gray_matches_crr(case):
    data, expected = case
    fit = fit_methods(data, ["fine_gray"])["fine_gray"]
    assert fit.coef == pytest.approx(expected["fine_gray"]["coef"], abs=1e-5)
    assert fit.se == pytest.approx(expected["fine_gray"]["se"], abs=1e-7)
