"""The sandwich and its corrections against a slow calculation, person by person."""

import numpy as np
import pytest
from scipy import optimize, stats

from ascertain.simulator.fits.corrections import FAY_GRAUBARD, MANCL_DEROUEN, corrected
from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.wald import Estimate
from tests.simulator.fits.samples import trial


def cluster_scores(data, coef, ties):
    scores = np.zeros(data.time.size)
    for time in np.unique(data.time[data.status == 1]):
        failing = (data.time == time) & (data.status == 1)
        tied = failing.sum()
        for j in range(tied):
            present = (data.time >= time) - failing * j / tied * (ties == "efron")
            risk = present * np.exp(coef * data.arm)
            chance = risk / risk.sum()
            scores += (data.arm - chance @ data.arm) * (failing / tied - chance)
    return np.array([scores[data.cluster == c].sum() for c in np.unique(data.cluster)])


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("tied", [False, True])
def test_corrections_match_numerical_derivatives_of_the_scores(ties, tied):
    data = trial(2, people=120, clusters=7, tied=tied)
    coef = optimize.brentq(lambda b: cluster_scores(data, b, ties).sum(), -3, 3)
    below, scores, above = (cluster_scores(data, coef + h, ties) for h in (-1e-5, 0, 1e-5))
    information = (below - above) / 2e-5
    leverage = information / information.sum()
    inflation = {
        "cox_robust": 1,
        "cox_mancl_derouen": 1 / (1 - leverage) ** 2,
        "cox_kauermann_carroll": 1 / (1 - leverage),
        "cox_fay_graubard": 1 / (1 - np.minimum(leverage, 0.75)),
    }
    for name, fit in fit_methods(data, list(inflation), ties=ties).items():
        se = np.sqrt(np.sum(inflation[name] * scores**2)) / information.sum()
        reference = stats.norm if name == "cox_robust" else stats.t(7 - 2)
        assert (fit.coef, fit.se) == pytest.approx((coef, se), rel=1e-7)
        assert fit.p == pytest.approx(2 * reference.sf(abs(coef / se)), rel=1e-7)


def test_a_cluster_with_all_the_information_is_bounded_only_by_fay_graubard():
    estimate = Estimate(Status.OK, coef=1.0, information=4.0)
    scores, information = np.array([1.0, -2.0, 1.0]), np.array([4.0, 0.0, 0.0])
    bounded = corrected(estimate, scores, information, FAY_GRAUBARD)
    assert bounded.se == pytest.approx(np.sqrt(1 / 0.25 + 4 + 1) / 4)
    assert corrected(estimate, scores, information, MANCL_DEROUEN).status is Status.TOO_FEW_CLUSTERS
