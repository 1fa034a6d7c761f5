import numpy as np
import pytest

from ascertain.simulator import replicate
from ascertain.simulator.batches import Batch
from ascertain.simulator.replicate import TrialTask
from ascertain.simulator.with_and_without_bias import WithAndWithoutBias
from ascertain.studies import load_scenario

SMALL = {"participants.control": 300, "participants.intervention": 300, "bias.B": 1.8}


@pytest.mark.parametrize(
    ("overrides", "fitted"),
    [
        ({}, 3),
        ({"bias.cluster_icc": 0.1}, 4),
        ({"trial.close_at_events": 60}, 4),
    ],
)
def test_each_half_has_the_rows_of_a_run_of_its_own(overrides, fitted, monkeypatch):
    trial = load_scenario("stride", SMALL | overrides).to_trial()
    methods = "cox_robust", "permutation"
    pair = WithAndWithoutBias(TrialTask(trial, methods), TrialTask(trial.without_bias(), methods))
    both, biased, unbiased = (
        Batch(task, 1, 0, range(4)).compute() for task in (pair, pair.biased, pair.unbiased)
    )
    assert biased["converted"].all()
    for name in biased.dtype.names:
        np.testing.assert_array_equal(both[name], biased[name])
    for here, own in pair.unbiased_columns.items():
        np.testing.assert_array_equal(both[here], unbiased[own])

    calls = []
    monkeypatch.setattr(replicate, "analyse_rows", lambda *given, **_: calls.append(given) or {})
    Batch(pair, 1, 0, range(1)).compute()
    assert len(calls) == fitted
