"""The methods of rates, against R, the Cox kernels on intervals, and plain calculations."""

from dataclasses import replace
from math import isfinite, log

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import nbinom

from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.fits.follow_up import EveryEvent, FollowUp, Status
from ascertain.simulator.fits.methods import fit_methods
from ascertain.simulator.fits.rates.debiased import Debiased
from ascertain.simulator.generator import generate_trial
from ascertain.studies import load_scenario

pytestmark = pytest.mark.filterwarnings("error")
RATES = [name for name, method in METHODS.items() if method.of_rates]
RATES.sort(key=lambda name: METHODS[name].within_clusters)
SMALL = {"participants.control": 300, "participants.intervention": 300}


def simulated(seed, changes=None, outcome="protocol"):
    trial = load_scenario("stride", SMALL | (changes or {})).to_trial()
    return generate_trial(trial, np.random.default_rng(seed)).follow_up(outcome)


def by_hand(people, events):
    """People are (follow-up, arm, cluster), and events (person, time, category, confirmed)."""
    follow_up, arm, cluster = np.array(people, float).T.copy()
    person, time, category, confirmed = np.array(events, float).reshape(-1, 4).T.copy()
    every = EveryEvent(
        "protocol",
        follow_up,
        np.int32(person),
        time,
        np.int32(category - 1),
        confirmed == 1,
        np.int8([1, 2, 3]),
        np.bool_([1, 1, 0]),
    )
    rows = follow_up, np.zeros(arm.size, np.int8), np.int8(arm), np.int32(cluster)
    return FollowUp(*rows, int(cluster.max()) + 1, events=every)


def as_intervals(data):
    events = data.events
    counted = events.confirmed & events.counted[events.type]
    person = np.append(events.person[counted], np.arange(data.arm.size, dtype=np.int32))
    time = np.append(events.time[counted], events.follow_up)
    order = np.lexsort((time, person))
    person, time, status = person[order], time[order], np.int8(order < counted.sum())
    start = np.where(np.diff(person, prepend=-1) == 0, np.roll(time, 1), 0)
    rows = time, status, data.arm[person], data.cluster[person], data.clusters
    return FollowUp(*rows, start=start, person=person)


def test_interval_rows_match_r(reference):
    table = pd.read_csv(reference / "trial_recurrent.csv")
    columns = np.int8(table.status), np.int8(table.arm), np.int32(table.cluster)
    intervals = {"start": table.start.to_numpy(), "person": np.int32(table.id)}
    data = FollowUp(table.time.to_numpy(), *columns, table.cluster.max() + 1, **intervals)
    rate, counts = fit_methods(data, ["rate_robust", "negative_binomial"]).values()
    assert (rate.coef, rate.se) == pytest.approx((-0.106990034, 0.143603193), abs=1e-8)
    found = counts.coef, counts.se, counts.variance
    assert found == pytest.approx((-0.102717853, 0.139735232, 0.9460888), abs=1e-6)


@pytest.mark.parametrize("outcome", ["protocol", "revised"])
def test_every_event_gives_what_the_same_trial_gives_as_intervals(outcome):
    data = simulated(1, {"participants.frailty_variance": 1}, outcome)
    fits = fit_methods(data, RATES[:3])
    for name, fit in fit_methods(as_intervals(data), RATES[:3]).items():
        assert fit.status is Status.OK
        assert fits[name] == pytest.approx(fit, rel=1e-8, nan_ok=True), name
    assert fits["rate_robust"].coef != pytest.approx(fit_methods(data, ["cox"])["cox"].coef)


@pytest.mark.parametrize(("variance", "risk"), [(0.3, 0.148), (3, 0.148), (1, 0.95)])
def test_the_negative_binomial_maximises_its_likelihood(variance, risk):
    changes = {"participants.frailty_variance": variance, "risk_12_months.event": risk}
    data = simulated(2, changes)
    rows = as_intervals(data)
    count = np.bincount(rows.person, rows.status)

    def deviance(x):
        mean, size = np.exp(x[0] + x[1] * data.arm) * data.events.follow_up, np.exp(-x[2])
        return -nbinom.logpmf(count, size, size / (size + mean)).sum()

    best = minimize(deviance, [-4, 0, 0], method="Nelder-Mead", tol=1e-7).x
    fit = fit_methods(data, ["negative_binomial"])["negative_binomial"]
    assert (fit.coef, log(fit.variance)) == pytest.approx(tuple(best[1:]), abs=1e-5)


def test_counts_with_no_extra_spread_are_poisson():
    people = [(10, 0, 0), (10, 0, 1), (5, 1, 2), (7, 1, 3)]
    data = by_hand(people, [(i, 1, 1, 1) for i in range(4)])
    fit = fit_methods(data, ["negative_binomial"])["negative_binomial"]
    assert (fit.coef, fit.variance) == pytest.approx((log(20 / 12), 0))


# Everyone is followed for as long, so the ratio is that of the arms' weighted totals. In the
# control arm 2 of 5 events of categories 2 and 3 are of category 2, and one of them is confirmed.
EQUAL = [(9, 0, 0), (9, 0, 1), (9, 1, 2), (9, 1, 3)]
CONTROL = [(0, 0, 1, 1), (0, 2, 2, 1), (0, 2, 3, 1), (1, 3, 2, 0), (1, 4, 3, 0), (1, 9, 3, 1)]
TREATED = [(2, 1, 1, 0), (2, 2, 2, 1), (2, 2, 2, 0), (3, 5, 3, 1), (3, 6, 1, 1)]


def test_the_debiased_ratio_by_hand():
    debiased = Debiased(by_hand(EQUAL, CONTROL + TREATED))
    assert (debiased.rho, debiased.w) == pytest.approx((2 / 5, 1 / 5))
    assert debiased.fit().coef == pytest.approx(log((1 + 3 / 5) / (1 + 5 / 5)))
    assert debiased.fit(2).coef == pytest.approx(log((1 + 3 / 5 / (2 / 5 + 3 / 5 * 2)) / 2))


def test_pending_verdicts_are_left_out_of_the_confirmation_rate():
    data = by_hand(EQUAL, CONTROL + TREATED)
    pending = np.arange(11) == 3
    assert Debiased(replace(data, events=data.events._replace(pending=pending))).w == 2 / 5


@pytest.mark.parametrize("tied", [False, True])
def test_the_debiased_error_is_the_corrected_sandwich_of_the_weighted_score(tied):
    data = simulated(3)
    if tied:
        data = replace(data, events=data.events._replace(time=np.floor(data.events.time)))
    events, debiased = data.events, Debiased(data)
    category, arm = events.category[events.type], data.arm[events.person]
    weight = np.where(category == 1, events.confirmed, debiased.w)
    at_risk = events.follow_up[:, None] >= events.time

    def scores(coef):
        risk = at_risk * np.exp(coef * data.arm)[:, None]
        risk /= risk.sum(axis=0)
        share = data.arm @ risk
        fitted = (risk * (data.arm[:, None] - share)) @ weight
        own = np.bincount(events.person, weight * (arm - share), data.arm.size)
        return np.bincount(data.cluster, own - fitted)

    fit = debiased.fit()
    assert scores(fit.coef).sum() == pytest.approx(0, abs=1e-8)
    # With the arm alone, a cluster's leverage is its share of its arm's expected events.
    risk = at_risk * np.exp(fit.coef * data.arm)[:, None]
    expected = np.bincount(data.cluster, (risk / risk.sum(axis=0)) @ weight)
    excess = np.bincount(data.cluster[events.person], weight, data.clusters) - expected
    treated = np.bincount(data.cluster, data.arm) > 0
    of_arm = np.where(treated, expected[treated].sum(), expected[~treated].sum())
    gain = ((1 - expected / of_arm) ** -0.5 - 1) * np.where(treated, 1, -1) * excess / of_arm
    slope = (scores(fit.coef - 1e-5) - scores(fit.coef + 1e-5)).sum() / 2e-5
    assert fit.se == pytest.approx(np.linalg.norm(scores(fit.coef) / slope + gain))


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_moving_intervention_events_between_categories_2_and_3_changes_nothing(seed, share):
    data, rng = simulated(seed % 3), np.random.default_rng(seed)
    events = data.events
    movable = (data.arm[events.person] == 1) & (events.category[events.type] > 1)
    moved = movable & (rng.random(movable.size) < share)
    types = np.where(moved, np.int32(rng.integers(2, 4, moved.size)), events.type)
    other = events._replace(type=types, confirmed=events.confirmed ^ moved)
    assert Debiased(replace(data, events=other)).fit()[:5] == Debiased(data).fit()[:5]


def test_the_debiased_ratio_belongs_to_the_protocol_definition():
    for data in simulated(1, outcome="revised"), as_intervals(simulated(1)):
        assert fit_methods(data, ["rate_debiased"])["rate_debiased"].status is Status.NOT_FITTED


@given(st.data())
def test_a_fit_of_awkward_data_has_all_its_fields_or_says_why_not(drawn):
    ends = drawn.draw(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 7)), min_size=1))
    event = st.tuples(
        *(st.integers(*each) for each in ((0, len(ends) - 1), (0, 5), (1, 3), (0, 1)))
    )
    events = [(i, min(t, ends[i][0]), *rest) for i, t, *rest in drawn.draw(st.lists(event))]
    data = by_hand([(end, cluster % 2, cluster) for end, cluster in ends], events)
    for name, fit in fit_methods(data, RATES).items():
        complete = all(isfinite(getattr(fit, field)) for field in METHODS[name].fields)
        assert complete == (fit.status is Status.OK), name
