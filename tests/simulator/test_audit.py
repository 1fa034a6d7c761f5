from dataclasses import replace
from math import nan

import pytest
from hypothesis import given

from ascertain.simulator import audit
from ascertain.simulator.fits.follow_up import Fit, Status
from ascertain.simulator.fits.lifelines_engine import second_opinion
from ascertain.simulator.fits.methods import fit_methods
from ascertain.studies import load_scenario
from tests.simulator.fits.samples import awkward_data

SMALL = {"participants.control": 200, "participants.intervention": 200}


def audited(changes, name="planning"):
    return audit.audit(load_scenario(name, changes).to_trial(), 1, 1)


def test_tied_times_are_no_failure():
    found = audited({"trial.enrollment": 0, "trial.close_at_events": 800}, "stride")
    assert (found.passed, found.fits, found.failed) == (True, 5, 0)


def test_a_trial_without_events_is_no_failure():
    found = audited(SMALL | {"risk_12_months.event": 1e-7})
    assert (found.passed, found.fits, found.failed) == (True, 0, 5)


@pytest.mark.parametrize(
    "wrong", [*(Fit(status) for status in Status if status), Fit(Status.OK, nan, nan, nan)]
)
def test_fits_that_all_fail_do_not_pass(monkeypatch, wrong):
    for module in ("audit", "fits.lifelines_engine"):
        failing = lambda data, methods: dict.fromkeys(methods, wrong)  # noqa: E731
        monkeypatch.setattr(f"ascertain.simulator.{module}.fit_methods", failing)
    assert not audited(SMALL).passed


@given(awkward_data())
def test_the_second_opinion_agrees_with_right_fits_on_awkward_data(data):
    data = replace(data, stratum=None, covariates=None)
    for method, sample in [("logrank", data), ("cox", data), ("cox_robust", audit._untied(data))]:
        own, other = fit_methods(sample, [method])[method], second_opinion(sample, method)
        assert not audit.statuses_differ(own, other)
        assert other == pytest.approx(own, abs=1e-6, nan_ok=True)
