"""Each departure moves the simulated power as a calculation made here, from scratch, says."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from ascertain.analytic.large_sample.values import large_sample
from ascertain.simulator.batches import Batch, replicate_rng
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.generator.history import WITHDREW
from ascertain.simulator.replicate import TrialTask
from ascertain.studies import load_scenario, project
from ascertain.studies.inputs.snapshot.map_file import design_keys

PEOPLE, RATE, RATIO, YEARS, REPS = 600, 0.4, 0.75, 2, 3000
PLAIN = {
    "trial": {"duration": "2 years", "enrollment": "1 year", "hazard_ratio": RATIO},
    "clusters": {"control": 100, "intervention": 100, "size": 6},
    "rate_per_year": {"event": RATE},
}
ALL = {"non_adherence": 0.2, "contamination": 0.15, "clusters_lost": 0.4}


def log_rank_power(non_adherence=0.0, contamination=0.0, clusters_lost=0.0):
    """The statistic's mean, summed over short intervals as by Lakatos (1988)."""
    step = YEARS / 2000
    years = np.arange(step / 2, YEARS, step)
    since_start = (np.arange(200)[:, None] + 0.5) / 200 + years  # by the time of entry
    followed = np.mean((since_start < YEARS) * (1 - clusters_lost * since_start / YEARS), axis=0)
    rates = np.array([[RATE], [RATE * RATIO]])
    mix = np.array([[1 - contamination, contamination], [non_adherence, 1 - non_adherence]])
    at_risk = mix @ np.exp(-rates * years)
    events = PEOPLE * followed * step * (mix @ (rates * np.exp(-rates * years)))
    share, both = at_risk[1] / at_risk.sum(axis=0), events.sum(axis=0)
    z = np.sum(events[1] - share * both) / np.sqrt(np.sum(share * (1 - share) * both))
    return norm.cdf(-z - 1.96) + norm.cdf(z - 1.96)


def simulated(trial, methods, reps):
    return pd.DataFrame(Batch(TrialTask(trial, methods), 1, 0, range(reps)).compute())


@pytest.mark.parametrize("departures", [*({key: share} for key, share in ALL.items()), ALL])
def test_a_departure_costs_the_power_that_it_should(departures):
    trial = load_scenario(PLAIN | {"departures": departures}).to_trial()
    found = np.mean(simulated(trial, ("logrank",), REPS)["primary_logrank_p"] < 0.05)
    expected = log_rank_power(**departures)
    mcse = np.sqrt(expected * (1 - expected) / REPS)
    assert found == approx(expected, abs=4 * mcse)
    assert log_rank_power() - expected > 8 * mcse  # so a generator that ignored it would fail
    assert large_sample(trial, "primary").power_logrank == approx(expected, abs=0.003)


def test_the_limits_of_every_view_hold_with_departures_among_other_features():
    changes = {"departures": ALL, "trial.hazard_ratio": 0.4, "clusters.size": 20}
    changes |= {"clusters.control": 80, "clusters.intervention": 80, "trial.enrollment": 10}
    changes |= {"effect.months": [0, 4], "effect.strength": [0, 1], "clusters.opening": 6}
    changes |= {"participants.type_variance": 0.3, "rate_per_year.event": 2}
    trial, reps = load_scenario("bed_nets", changes).to_trial(), 400
    views = {"cox": "first_events", "rate_robust": "every_event", "negative_binomial": "counts"}
    rows = simulated(trial, tuple(views), reps)
    for method, view in views.items():
        limit, found = large_sample(trial, "primary", view=view), rows[f"primary_{method}_coef"]
        sd = float(limit.effective_information**-0.5)
        assert found.mean() == approx(np.log(limit.H_eff), abs=4 * sd / np.sqrt(reps))
        assert found.std() == approx(sd, rel=4 / np.sqrt(2 * reps))


def test_a_lost_cluster_withdraws_everyone_at_once_and_enrolls_no_more():
    trial = load_scenario(PLAIN | {"departures": {"clusters_lost": 0.5}}).to_trial()
    people = pd.DataFrame(generate_trial(trial, replicate_rng(1, 0)).people._asdict())
    ends = (people["entry"] + people["follow_up"]).groupby(people["cluster"])
    assert np.allclose(ends.min(), ends.max())
    assert (people["follow_up"] > 0).all()
    assert list(people["ending"] == WITHDREW) == list(ends.transform("max") < 24 - 1e-9)


def test_fewer_clusters_have_left_by_an_earlier_close():
    trial = load_scenario(PLAIN | {"departures": ALL}).to_trial()
    rows = pd.DataFrame(Batch(TrialTask(trial, (), month=15), 1, 0, range(400)).compute())
    events = rows["primary_events_control"]
    limit = large_sample(trial.closed_at(15), "primary").events_control
    assert events.mean() == approx(limit, abs=4 * events.sem())


def test_the_result_and_a_map_file_give_the_ratio_that_is_left():
    scenario = load_scenario("bed_nets", {"departures": ALL})
    left = (0.2 + 0.8 * 0.7) / (0.85 + 0.15 * 0.7)
    result = project(scenario)
    assert result.details["intention_to_treat_ratio"] == approx(left)
    assert f"leaves an intention-to-treat ratio of {left:.3f}" in result.findings[0]
    assert design_keys(scenario)["hazard_ratio"] == approx(left, abs=0.001)


@pytest.mark.parametrize(("name", "view"), [("bed_nets", "every_event"), ("mortality", None)])
def test_a_margin_is_on_the_ratio_between_the_arms(name, view):
    scenario = load_scenario(name, {"departures": ALL, "trial.margin": 1.3})
    null = large_sample(scenario.to_trial().under_null(), "primary", view=view or "first_events")
    assert null.H_eff == approx(1.3)
    assert "rules out only about 1.5" in project(scenario).findings[0]
