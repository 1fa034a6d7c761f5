import numpy as np
import pytest
from pytest import approx
from scipy import stats

from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.fits.catalogue import RATE_ROBUST
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario

PLAIN = {
    "trial": {"duration": 24, "enrollment": 0, "hazard_ratio": 0.5},
    "participants": {"control": 20_000, "intervention": 20_000},
    "rate_per_year": {"event": 0.6},
}
FEATURES = [
    {},
    {"participants.frailty_variance": 1, "baseline.weibull_shape": 0.6},
    {"trial.close_at_events": 300},
    {"effect.months": [0, 6], "effect.strength": [0, 1]},
]


def plain_trial(tmp_path, overrides=None):
    lines = ["format = 1", 'name = "Plain"']
    for table, values in PLAIN.items():
        lines += [f"[{table}]", *(f"{key} = {value}" for key, value in values.items())]
    (tmp_path / "plain.toml").write_text("\n".join(lines))
    return load_scenario(tmp_path / "plain.toml", overrides or {}).to_trial()


@pytest.mark.parametrize("overrides", FEATURES)
def test_recurrences_change_neither_the_first_events_nor_the_draws_after_them(overrides):
    trial = load_scenario("ordinary", overrides).to_trial()
    few, every = (
        Batch(TrialTask(trial, ("cox", *rates, "permutation")), 1, 0, range(2)).compute()
        for rates in ((), (RATE_ROBUST,))
    )
    assert every[list(few.dtype.names)].tolist() == few.tolist()
    history = generate_trial(trial, replicate_rng(1, 0))
    person, time = history.events.person, history.events.time
    assert np.bincount(person).max() > 1
    assert np.lexsort((time, person)).tolist() == list(range(time.size))
    assert np.all(time <= history.people.follow_up[person] + 1e-12)


def test_counts_are_poisson_and_their_times_uniform(tmp_path):
    history = generate_trial(plain_trial(tmp_path), replicate_rng(1, 0))
    counts = np.bincount(history.events.person, minlength=40_000)
    for arm, mean in enumerate((1.2, 0.6)):
        observed = np.bincount(np.minimum(counts[history.people.arm == arm], 4))
        chances = np.diff([0, *stats.poisson.cdf(range(4), mean), 1])
        assert stats.chisquare(observed, 20_000 * chances).pvalue > 1e-4
    assert stats.kstest(history.events.time / 24, "uniform").pvalue > 1e-4


def test_an_effect_that_changes_moves_only_the_intervention_arms_rate(tmp_path):
    changes = {"effect": {"months": [0, 6], "strength": [0, 1]}, "baseline.weibull_shape": 2}
    history = generate_trial(plain_trial(tmp_path, changes), replicate_rng(1, 0))
    arm, late = history.people.arm[history.events.person], history.events.time > 6
    # Of 1.2 events a person by month 24, a sixteenth come in the first quarter of that time.
    expected = 20_000 * 1.2 * np.array([1, 15, 1, 15 * 0.5]) / 16
    assert np.all(np.abs(np.bincount(2 * arm + late) - expected) < 4 * np.sqrt(expected))


@pytest.mark.parametrize("overrides", FEATURES)
def test_an_event_that_ends_follow_up_leaves_the_first_events_as_they_were(overrides):
    recurring, ending = (
        generate_trial(load_scenario("ordinary", overrides | own).to_trial(), replicate_rng(1, 0))
        for own in ({}, {"trial.recurrent": False})
    )
    first, events = recurring.follow_up("primary"), ending.events
    assert ending.people.follow_up == approx(first.time)
    assert events.person.tolist() == np.flatnonzero(first.status == 1).tolist()
    assert not ending.people.ending[events.person].any()


def test_a_hazard_of_zero_costs_no_draw(tmp_path):
    used, expected = replicate_rng(1, 0), replicate_rng(1, 0)
    generate_trial(plain_trial(tmp_path), used)
    expected.random(2 * 40_000 + 1)  # each person's entry and first event, and a seed for the rest
    assert used.random() == expected.random()
