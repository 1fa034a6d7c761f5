import numpy as np
import pytest

from ascertain.simulator.fits.follow_up import Status
from ascertain.simulator.fits.frailty import fit_frailty
from ascertain.simulator.fits.risk_sets import risk_sets
from ascertain.simulator.generator import generate_trial
from ascertain.studies.inputs.scenario import load_scenario

SIX_CLUSTERS = {
    "clusters.control": 3,
    "clusters.intervention": 3,
    "clusters.frailty_variance": 0.05,
    "participants.control": 190,
    "participants.intervention": 190,
}


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
@pytest.mark.parametrize("overrides", [{}, SIX_CLUSTERS], ids=["stride", "six clusters"])
def test_simulated_trials_all_converge_on_and_off_the_boundary(family, overrides):
    trial, rng = load_scenario("stride", overrides).to_trial(), np.random.default_rng(1)
    samples = (generate_trial(trial, rng).follow_up("protocol") for _ in range(500))
    fits = [fit_frailty(data, risk_sets(data), family=family, ties="efron") for data in samples]
    assert {fit.status for fit in fits} == {Status.OK}
    assert {fit.variance == 0 for fit in fits} == {True, False}
