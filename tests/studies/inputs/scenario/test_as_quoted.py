"""Inputs in a protocol's own terms: they mean what they say, and are kept as typed."""

import pickle
import tomllib
from math import exp, expm1, log, log1p

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from ascertain.analytic.absolute import planned_risks
from ascertain.analytic.large_sample.values import expected_close, large_sample
from ascertain.studies import InputError, generate, load_scenario, project, size
from ascertain.studies.answers.grids.grid import read_grid
from ascertain.studies.page.draft import draft_of, scenario_of
from ascertain.studies.questions.validate.inputs import inputs_rows

DAY = 1 / 30.4375
LOST = {"departures.clusters_lost": 0.1}
BY_MEDIAN = {"median.event": "5 weeks", "risk.death": 0.2, "baseline.weibull_shape": 1.5}


def power(scenario):
    return float(large_sample(scenario.to_trial(), "primary").power_robust)


def risks(scenario):
    return planned_risks(scenario.to_trial(), "primary")


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    days=st.integers(7, 300),
    risk=st.floats(0.05, 0.8),
    people=st.integers(5, 120),
    clustering=st.sampled_from([{"icc": 0.03, "icc_months": 1}, {"k": 0.3}, {}]),
)
def test_equivalent_ways_to_give_a_trial_have_one_power(days, risk, people, clustering):
    def trial(follow_up, by_size, **tables):
        times = {"duration": "2 years", "enrollment": "1 year"}
        if not by_size:
            times = {"duration": 24, "enrollment": 12}
            tables["participants"] = {"control": 10 * people, "intervention": 14 * people}
        clusters = {"control": 10, "intervention": 14} | clustering
        if "icc" in clusters:
            clusters["icc_months"] = follow_up
        return load_scenario(
            {"trial": times | {"follow_up": follow_up, "hazard_ratio": 0.75}}
            | {"clusters": clusters | ({"size": people} if by_size else {})}
            | tables
        )

    typed, months = f"{days} days", days * DAY
    by_median = trial(typed, True, median={"event": months * log(0.5) / log1p(-risk)})
    seen = risks(by_median).control  # frailties bend the curve between the two times
    assert seen == approx(risk, abs=0.02 if clustering else 1e-9)
    others = [
        trial(typed, True, risk={"at": typed, "event": seen}),
        trial(months, False, risk={"at": months, "event": seen}),
        trial(typed, False, rate_per_year={"event": -log1p(-seen) * 365.25 / days}),
    ]
    assert list(map(power, others)) == approx([power(by_median)] * 3, abs=0.001)


def test_the_12_month_table_is_a_case_of_risks_by_any_time():
    year = {"at": "1 year", "event": 0.3, "death": 0.25, "withdrawal": 0.05}
    same = load_scenario("ordinary", {"risk": year, "risk_12_months": None})
    assert power(same) == approx(power(load_scenario("ordinary")), abs=1e-9)


@pytest.mark.parametrize("text", ["28 days", "4 weeks", "28d", " 28-Day ", "672 hours", "4 wks."])
def test_a_time_takes_its_unit_as_people_write_it(text):
    design = load_scenario("mortality", {"trial.follow_up": text}).design
    assert design.follow_up == load_scenario("mortality").design.follow_up == approx(28 * DAY)


@pytest.mark.parametrize(
    "changes",
    [
        BY_MEDIAN,
        BY_MEDIAN | {"trial.scale": "conditional", "clusters.k": 0.3},
        {"risk.death": 0.2, "risk.withdrawal": 0.1, "departures.contamination": 0.4},
    ],
)
def test_a_simulated_control_arm_gives_back_what_was_quoted(changes):
    rows = inputs_rows(load_scenario("mortality", changes), seed=1)
    assert rows["agrees"].count() >= 2
    assert rows["agrees"].all(), rows.to_string()
    assert rows["months"].max() == approx((35 if "median.event" in changes else 28) * DAY)


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_k_is_the_variation_of_all_the_clusters_rates(family):
    strata = {"a": {"clusters": 14, "hazard_ratio": 1.5}, "b": {"clusters": 16}}
    scenario = load_scenario("bed_nets", {"clusters.frailty": family, "strata": strata})
    variance = float(scenario.estimates.frailty_variance)
    square = exp(variance) if family == "lognormal" else 1 + variance
    assert np.mean(scenario.design.clusters.hazard**2) * square == approx(1 + 0.3**2)
    assert scenario.design.marginal


def test_what_was_typed_is_saved_pickled_and_shown_by_the_page():
    steps = {"effect.months": [0, "1 week"], "effect.strength": [0, 1], "looks.months": ["0.5 y"]}
    steps["evidence.event"] = ["4 weeks", 2]
    scenario = pickle.loads(pickle.dumps(load_scenario("mortality", steps | BY_MEDIAN)))
    saved = tomllib.loads(scenario.to_toml())
    assert (saved["trial"]["enrollment"], saved["median"]["event"]) == ("1 year", "5 weeks")
    assert (saved["effect"]["months"], saved["looks"]["months"]) == ([0, "1 week"], ["0.5 years"])
    assert saved["evidence"]["event"] == ["4 weeks", 2]
    assert "participants" not in saved
    assert "icc_months" not in saved["clusters"]
    assert load_scenario(saved).to_toml() == scenario.to_toml()
    # The form's default unit is months, and it shows the time of an ICC.
    saved["trial"]["duration"], saved["clusters"]["icc_months"] = 13, "28 days"
    assert tomllib.loads(scenario_of(draft_of(scenario)).to_toml()) == saved


@pytest.mark.parametrize(
    ("start", "changes", "people"),
    [
        ("mortality", {"clusters.control": 30}, (3000, 2000)),
        ("mortality", {"clusters.size": 12.34}, (247, 247)),
        ("mortality", {"participants.control": 500}, (500, 2000)),
        ("mortality", {"clusters": None}, (2000, 2000)),
        ("ordinary", {"clusters.size": 10}, (250, 250)),
    ],
)
def test_a_size_and_the_arms_numbers_take_each_others_place(start, changes, people):
    assert load_scenario(start, changes).design.clusters.people_by_arm == people


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trial.follow_up": "28 dys"}, "'28 dys', but must be months"),
        ({"trial.follow_up": "3 m"}, "a time with its unit"),
        ({"trial.follow_up": "0 days"}, "must be above 0"),
        ({"trial.duration": "200 years"}, "from 0 to 1200 months"),
        ({"trial.enrollment": "2 years"}, "is 2 years, but cannot be longer"),
        ({"risk.at": None}, "risk.at is missing"),
        ({"risk_12_months.death": 0.1}, "needs a risk by its time"),
        ({"median.event": 3, "risk.event": 0.2}, "risk.event or median.event may be"),
        ({"median.event": 1e-12}, "Check its time"),
        ({"clusters.size": None, "clusters.control": 0}, "clusters.control"),
        ({"clusters.size": 5, "participants.control": 9}, "each give the arm's size"),
        ({"clusters.k": 0.2, "clusters.icc": 0.1}, "each give the clustering"),
        ({"clusters.k": 25}, "at most 2"),
        ({"clusters.k": 0.1, "covariates.x.hazard_ratio": 2}, "by themselves"),
        ({"departures.non_adherence": 15}, "write 0.15"),
        ({"departures": {"non_adherence": 0.6, "contamination": 0.4}}, "add up to less than 1"),
        ({"clusters": None, "departures.clusters_lost": 0.1}, "there are no .clusters"),
        ({"trial.margin": 20, "departures.contamination": 0.5}, "rule out nothing"),
        ({"evidence.event": ["5 days", "2 weeks"]}, "must be a risk"),
        ({"clusters.control": "none", "participants.control": 50} | LOST, "in both arms"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        load_scenario("mortality", changes)


def test_options_take_units(tmp_path):
    scenario = load_scenario("mortality")
    grid = read_grid({"trial.follow_up": "14:28:7 days", "risk.at": "1 wk,2"}, scenario.settings)
    assert grid == {"trial.follow_up": ["14 days", "21 days", "28 days"], "risk.at": ["1 wk", 2]}
    with pytest.raises(InputError, match="mixes units"):
        read_grid({"trial.follow_up": "1 week:28 days:7"}, scenario.settings)
    assert "at week 26 has" in generate(scenario, month="26 weeks", out=tmp_path).findings[0]
    assert 'follow_up = "28 days"' in (tmp_path / "trial.toml").read_text(encoding="utf-8")


def test_a_duration_is_solved_for_in_its_own_unit():
    short = {"trial.duration": "60 days", "trial.enrollment": 0, "trial.follow_up": None}
    result = size(load_scenario("mortality", short), solve="duration", power=0.7, reps=0)
    days = result.table["duration"].dropna() / DAY
    assert days.tolist() == approx(days.round().tolist())
    assert f"{days.iloc[-1]:.0f} days from the first entry" in result.findings[0]


def test_the_planned_risks_are_those_of_constant_hazards_with_death_competing():
    tables = {"clusters": None, "risk": None, "rate_per_year": {"event": 5, "death": 2}}
    scenario = load_scenario("mortality", tables | {"departures.non_adherence": 0.2})
    control, treated = (-rate / (rate + 2) * expm1(-(rate + 2) * 28 / 365.25) for rate in (5, 3.75))
    intervention = 0.8 * treated + 0.2 * control
    row = project(scenario).tables["absolute"].rows.iloc[0]
    assert [row["risk_control"], row["risk_intervention"]] == approx([control, intervention])
    assert row["number_needed"] == approx(1 / (control - intervention))


def test_a_close_during_enrollment_gives_risks_at_the_mean_follow_up_so_far():
    trial = load_scenario("mortality", {"trial.follow_up": None, "trial.close_at_events": 100})
    assert risks(trial).months == approx(expected_close(trial.to_trial()) / 2)


def test_the_first_page_names_the_event_and_gives_its_absolute_effect():
    assumed = " ".join(project("mortality").summary.rests_on)
    assert "risk of “Death” within 28 days is 30.0% in the control arm and 23.5% with" in assumed
    assert "6.5 points lower, or a number needed to treat of 16" in assumed


def test_the_mortality_trial_needs_37_or_38_clusters_an_arm():
    rows = size("mortality", solve="clusters", power=0.9, reps=0).table
    assert rows["clusters_control"].iloc[-1] in (37, 38)


def test_a_trial_of_rates_needs_the_clusters_of_hayes_and_bennetts_formula():
    first, second, years = 0.6, 0.42, 100
    variance = (first + second) / years + 0.3**2 * (first**2 + second**2)
    published = 1 + (1.96 + 0.8416) ** 2 * variance / (first - second) ** 2
    rows = size("bed_nets", solve="clusters", power=0.8, reps=0).table
    assert rows["clusters_control"].iloc[-1] == approx(published, abs=1)
