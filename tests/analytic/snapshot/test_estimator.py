from dataclasses import fields, replace

import numpy as np
import pytest
from pytest import approx

from ascertain.analytic.estimates import paper_inputs
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.analytic.snapshot.frailties import conditional_hazard
from ascertain.analytic.snapshot.rates import quick_paper_inputs
from ascertain.analytic.snapshot.tables import Adjudication, Ending
from ascertain.studies import load_scenario
from ascertain.studies.inputs.scenario.from_snapshot import (
    estimated_scenario,
    planned_trial,
    with_inflation,
)
from tests.analytic.snapshot.examples import (
    UNCLUSTERED,
    from_histories,
    keep_events,
    snapshot,
    snapshots,
    stride_counts,
    with_events,
    with_people,
)

CONFIRMED, REFUTED, PENDING = Adjudication.CONFIRMED, Adjudication.REFUTED, Adjudication.PENDING


def test_a_small_snapshot_gives_the_ratios_worked_by_hand():
    control = [["2c", "2b", "1"], ["1", "2b"], ["2c", "2c"]]
    tables = from_histories(control, [["2b", "2c"], ["2a", "1"]], (4, 4), 2)
    ending = np.int8([0, Ending.DEATH, 0, Ending.WITHDRAWAL, Ending.DEATH, 0, 0, 0])
    results = np.int8([3, REFUTED, CONFIRMED, PENDING, CONFIRMED, 3, 3, CONFIRMED, 3, PENDING, 1])
    found = quick_paper_inputs(
        with_events(with_people(tables, ending=ending), adjudication=results)
    )
    # Everyone is followed for 15 months. Control first events fall at months 2 and 1, and the
    # first of category 1 at months 3 and 1.
    assert found.hazard == approx(2 / (2 + 1 + 15 + 15))
    assert found.revised_hazard == approx(2 / (3 + 1 + 15 + 15))
    assert (found.death, found.withdrawal) == approx((2 / 120, 1 / 120))
    assert (found.B, found.P) == approx(((1 / 2) / (2 / 5), 1 / 2))
    # Type 1 has two verdicts, both confirmed, and one pending. Type 2b has two of three confirmed.
    assert (found.A_protocol, found.A_revised) == approx((1 / 2 + 1 / 2 * 2 / 3, 1))


def test_strides_counts_give_the_papers_estimates():
    scenario = estimated_scenario(fit_snapshot(stride_counts()))
    assert scenario.estimates.B == approx((263 / 789) / (253 / 866))
    assert scenario.estimates.P == approx(206 / 476)
    assert [kind.first_events_revised for kind in scenario.settings.types_in(1).values()] == [
        236,
        63,
    ]


def test_the_quick_inputs_are_the_full_estimates_when_people_are_alike():
    tables = snapshot(UNCLUSTERED)
    scenario = planned_trial(fit_snapshot(tables))
    quick, full = quick_paper_inputs(tables), paper_inputs(scenario.design, scenario.estimates)
    quick = replace(quick, revised_death=quick.death)  # which is what None stands for
    for name in (field.name for field in fields(full)):
        assert getattr(quick, name) == approx(getattr(full, name), rel=5e-6), name  # six digits


def test_the_quick_inputs_are_nan_without_events():
    tables = snapshot()
    found = quick_paper_inputs(keep_events(tables, tables.events.type < 0))
    assert np.isnan([found.B, found.P]).all()


@pytest.mark.parametrize(
    "overrides",
    [
        {"clusters.frailty_variance": 0.05, "risk_12_months.death": 0.2},
        {"participants.frailty_variance": 1, "clusters.frailty_variance": 0.05},
        {"participants.type_variance": 1, "clusters.frailty_variance": 0.05},
        UNCLUSTERED | {"bias.B": 0.8, "trial.hazard_ratio": 1.2},
    ],
    ids=["many deaths", "person frailty", "type frailty", "masking without clusters"],
)
def test_each_estimate_centres_on_the_value_that_generated_it(overrides):
    def inputs(scenario):
        found = scenario.estimates
        rates = [found.hazard, found.death, found.withdrawal, found.frailty_variance]
        variances = [scenario.design.person_variance, scenario.design.type_variance]
        return [found.B, found.P, found.rho, *rates, *found.share, *found.confirmed, *variances]

    count = 20 if "clusters" in overrides else 80
    found = np.array(
        [inputs(estimated_scenario(fit_snapshot(t))) for t in snapshots(overrides, count)]
    )
    error = found.mean(axis=0) - inputs(load_scenario("stride", overrides))
    assert np.all(np.abs(error) <= 4 * found.std(axis=0, ddof=1) / np.sqrt(count) + 1e-12)


def test_the_conditional_hazard_undoes_the_selection_of_the_frail():
    rng = np.random.default_rng(0)
    waits = rng.exponential(size=400_000) / (0.03 * rng.lognormal(-0.5, 1, 400_000))
    events = np.count_nonzero(waits < 20)
    crude = np.asarray(events / np.minimum(waits, 20).sum())
    assert crude < 0.025
    found = conditional_hazard(crude, np.asarray(1.0), np.array([20.0]))
    assert found == approx(0.03, rel=4 * 1.5 / np.sqrt(events))  # the frailty adds under a half


def test_v_is_the_design_effect_at_the_close_and_lies_within_its_evidence():
    fit = fit_snapshot(snapshot({"clusters.frailty_variance": 0.05}))
    settings = with_inflation(estimated_scenario(fit), fit).settings
    # The model's design effect for STRIDE is 1.08 at a variance of 0.004, and nearly linear in it.
    V, variance = settings.variance_inflation.protocol, settings.clusters.frailty_variance
    assert V == approx(1 + 0.08 * variance / 0.004, rel=0.1)
    low, high = settings.evidence.variance_inflation.protocol
    assert 1 <= low < V < high


def test_cluster_sizes_are_scaled_to_the_targets_and_empty_clusters_left_out():
    tables = snapshot({"clusters.opening": 18}, month=12)
    scenario = estimated_scenario(fit_snapshot(tables))
    assert scenario.design.clusters.count == np.unique(tables.people.cluster).size < 86
    assert sum(scenario.settings.clusters.control) == 2649
    assert not scenario.notices
