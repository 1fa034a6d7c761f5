from math import exp

import pandas as pd
import pytest
from pytest import approx

from ascertain.analytic.trial import Hypothesis
from ascertain.simulator.batches import Batch
from ascertain.simulator.fits.catalogue import Method
from ascertain.simulator.fits.follow_up import EVENT
from ascertain.simulator.fits.measure import Measure
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.wald import wald
from ascertain.simulator.performance import Fits
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario
from tests.simulator.fits.samples import trial


def difference_in_shares(data):
    control, treated = (data.status[data.arm == arm] == EVENT for arm in (0, 1))
    variance = control.var() / control.size + treated.var() / treated.size
    return wald(treated.mean() - control.mean(), variance**0.5)


SHARES = Method("shares", "Shares", "", difference_in_shares, measure=Measure.DIFFERENCE)


def test_an_interval_is_on_the_measures_own_scale():
    fit, ends = wald(-0.5, 0.1, freedom=10), [-0.5, -0.5 - 0.2228139, -0.5 + 0.2228139]
    assert Measure.DIFFERENCE.interval(fit, Hypothesis()) == approx(ends)
    assert Measure.RATIO.interval(fit, Hypothesis()) == approx([exp(end) for end in ends])


def test_simulated_differences_are_averaged_and_tested_against_0():
    task = TrialTask(load_scenario("stride", {"trial.hazard_ratio": 0.5}).to_trial(), (SHARES,))
    fits = Fits(pd.DataFrame(Batch(task, 1, 0, range(5)).compute()), "revised", SHARES)
    coefs = fits.column("coef")
    assert fits.estimate[:2] == approx((coefs.mean(), coefs.std(ddof=1) / 5**0.5))
    assert fits.rates(Hypothesis()).benefit.value == 1


def test_a_difference_cannot_test_a_margin():
    assert not SHARES.estimates
    with pytest.raises(ValueError, match=r"margin 1\.3 is a ratio"):
        fit_methods(trial(1), [SHARES], margin=1.3)
