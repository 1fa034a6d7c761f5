from dataclasses import replace

import numpy as np
import pytest

from ascertain.simulator.batches import replicate_rng
from ascertain.simulator.compiled import BLOCK
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.follow_up import EVENT
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.shortcut import Shortcut, has_shortcut
from ascertain.studies import load_scenario

USUAL = [method for method in METHODS.values() if has_shortcut(method)]
TINY = {
    f"{table}.{arm}": count
    for table, count in (("clusters", 3), ("participants", 12))
    for arm in ("control", "intervention")
}


def histories(scenario, overrides, count):
    trial = load_scenario(scenario, overrides).to_trial()
    return [generate_trial(trial, replicate_rng(1, index)) for index in range(count)]


@pytest.mark.parametrize(
    ("methods", "margin"), [(USUAL, None), (USUAL[:1], None), (USUAL[1:3], 1.2)]
)
def test_it_gives_the_very_fits_of_the_long_way_or_none(methods, margin):
    shortcut, taken = Shortcut(methods, margin), []
    trials = *histories("stride-stratified", {}, 1), *histories("stride", TINY, 60)
    for history in (*trials, *(history.cut(12) for history in trials)):
        sums = shortcut.sums(history, "protocol")
        taken.append(sums is not None)
        if sums:
            found, data = shortcut.findings(sums), history.follow_up("protocol")
            assert list(found[0]) == np.bincount(data.arm[data.status == EVENT]).tolist()
            np.testing.assert_equal(found[1], fit_methods(data, methods, margin=margin))
    assert taken[0]
    assert trials[0].people.arm.size > 2 * BLOCK
    assert 30 < sum(taken) < len(taken) - 30


def test_it_leaves_tied_times_to_the_long_way():
    (history,) = histories("stride", {}, 1)
    tied = replace(history, events=history.events._replace(time=history.events.time.round()))
    assert Shortcut(USUAL, None).sums(tied, "protocol") is None


def test_it_is_for_the_log_rank_test_and_the_plain_cox_model():
    corrections = "robust", "mancl_derouen", "kauermann_carroll", "fay_graubard"
    assert [m.name for m in USUAL] == ["logrank", "cox", *(f"cox_{name}" for name in corrections)]
