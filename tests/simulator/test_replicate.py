import numpy as np
import pytest

from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario

SMALL = {"participants.control": 300, "participants.intervention": 300}
WITHOUT_DRAWS = [name for name, method in METHODS.items() if method.variance != "permutation"]


@pytest.mark.parametrize("name", WITHOUT_DRAWS)
def test_a_batch_gives_each_trials_own_fits(name):
    trial = load_scenario("stride", SMALL).to_trial()
    rows = Batch(TrialTask(trial, tuple({"logrank", name})), 1, 0, range(3)).compute()
    for index, row in enumerate(rows):
        data = generate_trial(trial, replicate_rng(1, index)).follow_up("protocol")
        fit = fit_methods(data, [name])[name]
        for field in ("status", *METHODS[name].fields):
            np.testing.assert_equal(row[f"protocol_{name}_{field}"], getattr(fit, field))


def test_both_engines_test_a_margin():
    trial = load_scenario("stride", SMALL | {"trial.margin": 1.3}).to_trial()
    ours, theirs = (
        Batch(TrialTask(trial, ("cox",), engine=engine), 1, 0, range(1)).compute()
        for engine in ("numba", "lifelines")
    )
    assert theirs["protocol_cox_p"] == pytest.approx(ours["protocol_cox_p"], abs=1e-6)
