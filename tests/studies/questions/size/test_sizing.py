import re

import pytest

from ascertain.analytic.large_sample.values import large_sample
from ascertain.studies import InputError, load_scenario, project, size
from ascertain.studies.questions.size.start import scale_of
from tests.studies.questions.size.examples import (
    FEW_LARGE_CLUSTERS,
    OPEN_LABEL,
    SMALL,
    people,
    sizes,
)


def benefit(name, changes):
    return float(large_sample(load_scenario(name, changes).to_trial(), "protocol").rejections()[0])


@pytest.mark.parametrize(
    ("B", "by_paper", "in_large_samples", "preferred"),
    [(1.141, 2984, 2609, "revised"), (1, 1435, 1448, "protocol")],
)
def test_planning_needs_the_reference_sizes(B, by_paper, in_large_samples, preferred):
    result, rows = sizes("planning", {"bias.B": B})
    for model, expected in (("paper", by_paper), ("large_sample", in_large_samples)):
        row = rows["protocol", model]
        assert row["control"] == row["intervention"] == expected
    assert result.details["preferred_definition"] == preferred


@pytest.mark.parametrize("name", ["planning", "stride"])
def test_the_size_is_the_smallest_and_keeps_the_ratio(name):
    changes = people(1000, 2000) | {"participants.frailty_variance": 0.5}
    row = sizes(name, changes, power=0.8)[1]["protocol", "large_sample"]
    n = row["control"]
    assert row["intervention"] == 2 * n
    assert row["power"] == pytest.approx(benefit(name, changes | people(n, 2 * n)))
    assert benefit(name, changes | people(n - 1, 2 * n - 2)) < 0.8 <= row["power"]


def test_clusters_keep_their_mean_size():
    changes = people(1000, 2000) | {"clusters.control": 20, "clusters.intervention": 40}
    row = sizes("stride", changes, solve="clusters")[1]["protocol", "large_sample"]
    n = row["clusters_control"]
    assert (row["clusters"], row["control"], row["intervention"]) == (3 * n, 50 * n, 100 * n)
    fewer = {"clusters.control": n - 1, "clusters.intervention": 2 * n - 2}
    assert benefit("stride", fewer | people(50 * n - 50, 100 * n - 100)) < 0.9 <= row["power"]


def test_listed_sizes_keep_their_spread():
    listed = {"control": [20, 60] * 10, "intervention": [20, 60] * 10, "frailty_variance": 0.05}
    counted = listed | {"control": 20, "intervention": 20, "size_cv": 0.5}
    first, second = (
        sizes("planning", people(800, 800) | {"clusters": given}, solve="clusters")[0]
        for given in (listed, counted)
    )
    assert first.table.equals(second.table)
    assert any("CV, 0.5," in notice for notice in first.notices)


def test_the_papers_power_peaks_where_the_models_goes_on_rising():
    rows = sizes("stride", solve="duration")[1]
    assert "peaks at 88.0%" in rows["protocol", "paper"]["reason"]
    months = rows["protocol", "large_sample"]["duration"]
    before, at = (benefit("stride", {"trial.duration": m}) for m in (months - 0.1, months))
    assert before < 0.9 <= at


def test_a_target_just_under_the_papers_peak_is_found_with_a_warning():
    V = {"variance_inflation.protocol": 1.1}
    cap = sizes("stride", V, solve="duration")[1]["protocol", "paper"]["cap"]
    result, rows = sizes("stride", V, solve="duration", power=cap - 1e-4)
    assert rows["protocol", "paper"]["power"] >= cap - 1e-4
    assert any("longer is not always better" in finding for finding in result.findings)


def test_deaths_cap_the_duration():
    changes = people(500, 500) | {"risk_12_months.death": 0.3}
    result, rows = sizes("planning", changes, solve="duration")
    row = rows["protocol", "large_sample"]
    assert "however long the trial" in row["reason"]
    assert row["cap"] == pytest.approx(benefit("planning", changes | {"trial.duration": 600}))
    assert result.details["preferred_definition"] is None


def test_clusters_cap_the_power():
    changes = {"clusters.frailty_variance": 0.3}
    result, rows = sizes("stride", changes, reps=10)
    row = rows["protocol", "large_sample"]
    assert row["reason"].startswith("86 clusters cap the power at")
    assert 0 < row["cap"] - benefit("stride", changes | people(264_900, 280_200)) < 0.002
    assert rows["protocol", "simulated"]["control"] is None
    assert "--solve clusters" in result.findings[0]
    assert "90% power in the present clusters." in result.findings[0]


@pytest.mark.parametrize("solve", ["participants", "clusters", "duration"])
def test_power_in_the_wrong_direction_does_not_count(solve):
    rows = sizes("stride", {"bias.B": 2.5}, solve=solve)[1]
    for model in ("paper", "large_sample"):
        assert "reverses the effect" in rows["protocol", model]["reason"]
        assert rows["revised", model]["power"] >= 0.9


@pytest.mark.parametrize("changes", [{"bias.B": 0.9}, {"trial.hazard_ratio": 1.25}])
def test_power_that_the_bias_gave_is_never_recommended(changes):
    result, rows = sizes("planning", changes)
    protocol, revised = (rows[d, "large_sample"] for d in ("protocol", "revised"))
    assert protocol["control"] < revised["control"]
    assert protocol["rejection_at_H1"] > 0.05
    assert result.details["preferred_definition"] == "revised"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"trial.hazard_ratio": 1}, "no true effect"),
        ({"bias.P": 1}, "counts no events"),
        ({"types.1.hazard_ratio": 1}, "its events miss the effect"),
        ({"trial.hazard_ratio": 0.9999}, "even 5,000,000 participants"),
    ],
)
def test_no_size_is_enough(changes, reason):
    assert reason in sizes("planning", changes)[1]["revised", "large_sample"]["reason"]


def test_a_close_by_events_is_set_aside():
    result, rows = sizes(
        "planning",
        {
            "trial.close_at_events": 300,
        },
    )
    assert rows["protocol", "large_sample"]["control"] == 2609
    assert any("close_at_events" in notice for notice in result.notices)


def test_pocock_looks_raise_the_events_by_rpacts_factor():
    """rpact 4.4's getDesignCharacteristics gives 1.1553 for "asP" at 0.5 and 0.75, at 90% power."""
    changes = {"clusters": None, "trial.hazard_ratio": 0.85, **people(5000, 5000)}
    looks = {"looks": {"events": [500, 750], "spending": "pocock"}, "trial.close_at_events": 1000}
    (_, plain), (result, monitored) = (
        sizes(SMALL, c, power=0.9) for c in (changes, changes | looks)
    )
    for key, row in monitored.items():
        assert row["events"] / plain[key]["events"] == pytest.approx(1.155, abs=0.003)
        assert row["rejection_at_H1"] == pytest.approx(0.05, abs=1e-4)
    assert "Pocock" in result.details["protocol_paragraph"]


def test_a_smaller_trial_that_the_bias_makes_unsound_is_not_preferred():
    result, rows = sizes(OPEN_LABEL, {"bias.B": 1.1, "trial.hazard_ratio": 0.8, "bias.P": 0.9})
    protocol, revised = (rows[d, "large_sample"] for d in ("protocol", "revised"))
    assert protocol["control"] < revised["control"]
    assert protocol["rejection_at_H1"] > 0.5
    assert result.findings[0].startswith("Plan for the revised definition")


def test_a_slight_bias_does_not_double_the_trial():
    result, rows = sizes(OPEN_LABEL, {"bias.B": 0.99})
    assert rows["protocol", "large_sample"]["sound"]
    assert result.findings[0].startswith("Plan for the protocol definition")


def test_few_clusters_are_sized_by_the_t_with_the_test_of_that_size():
    many = {"clusters.control": 50, "clusters.intervention": 50} | people(50_000, 50_000)
    result, rows = sizes(FEW_LARGE_CLUSTERS, many, solve="clusters", power=0.8)
    assert rows["protocol", "large_sample"]["clusters"] == 10
    assert rows["protocol", "approximate"]["clusters"] == 12
    assert rows["protocol", "approximate"]["power"] == pytest.approx(0.829, abs=5e-4)
    assert result.details["test"] == "cox_corrected"
    assert "by an approximate formula" in result.findings[0]


def test_the_papers_sizes_are_findings_only_where_its_V_is_the_models():
    clusters = {"clusters": {"control": 20, "intervention": 20, "frailty_variance": 0.03}}
    absent, rows = sizes(OPEN_LABEL, clusters)
    assert "Do not rely on them" in absent.tables["rows"].note
    assert not any("paper" in finding for finding in absent.findings)
    V = {"variance_inflation": {"protocol": "model", "revised": "model"}}
    follows, inflated = sizes(OPEN_LABEL, clusters | V)
    assert "By the paper's formulas" in follows.findings[1]
    n = inflated["revised", "paper"]["control"]
    at_size = load_scenario(OPEN_LABEL, clusters | people(n, n)).to_trial()
    effect = large_sample(at_size, "revised").design_effect
    assert n == pytest.approx(rows["revised", "paper"]["control"] * effect, rel=2e-3)


def test_an_arm_with_no_events_gives_a_reason():
    result, rows = sizes("planning", {"bias.P": 1, "bias.B": 0}, solve="duration")
    assert "no events in the intervention arm" in rows["protocol", "large_sample"]["reason"]
    assert result.details["preferred_definition"] is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power": 90}, "For 90% power, write 0.9"),
        ({"power": float("nan")}, "--power is nan"),
        ({"solve": "cluster"}, "Did you mean clusters"),
        ({"solve": "clusters"}, "the scenario has no clusters"),
        ({"analyses": ["cocks"]}, "--analyses has no"),
        ({"reps": -1}, "reps is -1"),
        ({"vary": {"bias.b": [1]}}, "not a known key"),
        ({"vary": {"trial.duration": [30]}, "solve": "duration"}, "which --solve finds"),
        ({"vary": {"bias.B": [-1, -2]}}, "None of the settings can be run"),
    ],
)
def test_bad_options_are_refused_before_any_work(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        size("planning", out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("ratio", [0.8, 1.25])
def test_the_detectable_ratio_is_the_nearest_that_has_the_power(ratio):
    changes = {"bias.B": 1, "trial.hazard_ratio": ratio}
    found = sizes("planning", changes, solve="hazard_ratio")[1]["protocol", "large_sample"]
    H, direction = found["hazard_ratio"], -1 if ratio < 1 else 1

    def power(H):
        trial = load_scenario("planning", changes | {"trial.hazard_ratio": H}).to_trial()
        return large_sample(trial, "protocol").rejections()[direction > 0]

    assert direction * (H - 1) > 0
    assert power(H - direction / 1000) < 0.9 <= power(H) == pytest.approx(found["power"])


def test_an_answer_that_is_only_the_least_possible_says_so():
    result, rows = sizes("planning", people(50_000, 50_000), solve="duration")
    assert rows["revised", "large_sample"]["duration"] == 20
    assert "only the least that is possible" in result.findings[0]
    assert "least" not in sizes("planning", solve="duration")[0].findings[0]


def test_a_permutation_test_gets_enough_clusters_to_reject():
    changes = {"trial.hazard_ratio": 8}
    result, rows = sizes(FEW_LARGE_CLUSTERS, changes, solve="clusters", analyses=["permutation"])
    assert rows["protocol", "approximate"]["clusters_control"] == 4  # 2/20 > 0.05 > 2/70
    assert "only the least that is possible" in result.findings[0]


def test_each_varied_cell_is_sized_as_it_would_be_alone():
    vary = {"bias.B": "1,1.2,9", "trial.hazard_ratio": [0.7, 0.8]}
    result = size("planning", vary=vary, reps=0)
    chosen = result.tables["sizes"].rows.set_index([*vary])
    for B, outcome in ((1, "protocol"), (1.2, "revised")):
        alone = sizes("planning", {"bias.B": B, "trial.hazard_ratio": 0.7})[1]
        assert chosen.loc[(B, 0.7), "definition"] == outcome
        assert chosen.loc[(B, 0.7), "control"] == alone[outcome, "large_sample"]["control"]
    assert "cannot exceed 1/rho" in chosen.loc[(9, 0.8), "reason"]
    assert "at bias.B = 1.2, trial.hazard_ratio = 0.8." in result.findings[0]
    assert result.plot().axes[0].get_xlabel() == "bias.B"


def test_a_protocols_marginal_numbers_and_icc_need_155_clusters_an_arm():
    trial = {
        "trial": {"duration": 12, "enrollment": 0, "hazard_ratio": 0.6256},
        "participants": {"control": 300, "intervention": 300},
        "clusters": {"control": 100, "intervention": 100, "icc": 0.3, "icc_months": 12},
        "risk_12_months": {"event": 0.3},
    }
    result, rows = sizes(trial, solve="clusters", power=0.8)
    assert rows["primary", "large_sample"]["clusters_control"] == 155
    assert "by 12 months is 0.3" in result.details["protocol_paragraph"]
    assert not re.search("bias|definition|[Pp]aper", " ".join(result.findings + result.notices))


def test_non_inferiority_needs_what_rpact_gives():
    trial = {
        "trial": {"duration": 40, "enrollment": 20, "hazard_ratio": 1, "margin": 1.3},
        "participants": {"control": 500, "intervention": 500},
        "rate_per_year": {"event": 12 * 0.0135},
    }
    result, rows = sizes(trial)
    for row in rows.values():
        assert row["events"] == pytest.approx(611, rel=0.02)
        assert row["control"] + row["intervention"] == pytest.approx(1845, rel=0.02)
        assert row["rejection_at_H1"] == pytest.approx(0.025)
    assert "show non-inferiority at a margin of 1.3" in result.findings[0]


def test_one_side_spends_all_of_alpha():
    one, two = ({"trial.sides": 1, "trial.alpha": 0.05}, {"trial.alpha": 0.1})
    first, second = (sizes(SMALL, c)[1]["primary", "approximate"] for c in (one, two))
    assert first["control"] == second["control"]
    assert 2 * first["rejection_at_H1"] == pytest.approx(second["rejection_at_H1"])
    assert 0.05 <= first["rejection_at_H1"] < 0.052  # the sandwich keeps a little bias


def test_another_duration_keeps_the_conditional_ratio_and_the_margins_null():
    changes = {"clusters.frailty_variance": 0.5, "trial.scale": "marginal", "trial.margin": 1.3}
    scenario = load_scenario(SMALL, changes)
    longer = scale_of(scenario, "duration")[0].scenario_at(900).to_trial()
    assert longer.rates.hazard_ratio == scenario.to_trial().rates.hazard_ratio
    assert large_sample(longer, "primary").H_eff > 0.56
    assert large_sample(longer.under_null(), "primary").H_eff == pytest.approx(1.3)


def test_a_solved_marginal_ratio_means_what_it_would_in_the_scenario():
    row = sizes("ordinary", solve="hazard_ratio")[1]["primary", "large_sample"]
    trial = load_scenario("ordinary", {"trial.hazard_ratio": row["hazard_ratio"]}).to_trial()
    assert row["power"] == pytest.approx(large_sample(trial, "primary").rejections().benefit)


def test_matching_saves_whole_pairs():
    varied = {"clusters.frailty_variance": 0.3}
    paired = varied | {"randomisation": {"method": "paired", "pair_share": 0.8}}
    (_, plain), (result, rows) = (sizes(SMALL, c, solve="clusters") for c in (varied, paired))
    row = rows["primary", "approximate"]
    assert row["clusters_control"] == row["clusters_intervention"]
    assert row["clusters"] < 0.7 * plain["primary", "approximate"]["clusters"]
    assert "within matched pairs" in result.details["protocol_paragraph"]


def test_an_added_outcome_is_sized_and_named():
    added = {"outcomes.any": {"label": "Any fall", "categories": [1, 2, 3], "adjudicated": False}}
    result, rows = sizes("planning", added)
    assert rows["any", "paper"]["control"] is None
    assert rows["any", "large_sample"]["control"] < rows["revised", "large_sample"]["control"]
    assert result.findings[0].startswith("Plan for “Any fall”")
    for answer in (result, project(load_scenario("planning", added))):
        assert "answers a wider question" in answer.findings[0]
    assert "wider question" not in sizes("planning")[0].findings[0]


def test_the_first_page_says_when_more_clusters_would_save_people():
    grown, modest = (sizes("ordinary", power=power)[0].summary.answer[0] for power in (0.9, 0.8))
    assert "more clusters would need fewer participants" in grown
    assert "That keeps the 50 clusters." in modest


def test_the_figure_marks_the_answer_and_an_unsound_outcome():
    result, rows = sizes(OPEN_LABEL)
    figure = result.plot("plan")
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["Protocol (unsound): by formula", "Revised: by formula"]
    answer = 2 * rows["revised", "large_sample"]["control"]
    assert [answer, answer] in [list(line.get_xdata()) for line in figure.axes[0].lines]


def test_a_fixed_follow_up_is_named_as_what_caps_the_duration():
    result, _ = sizes("ordinary", {"trial.follow_up": 3}, solve="duration")
    assert "nobody is followed for over 3 months" in result.findings[0]


def test_a_detectable_ratio_is_not_passed_off_as_a_forecast():
    assert "not a forecast" in sizes(SMALL, solve="hazard_ratio")[0].details["protocol_paragraph"]


def test_the_protocol_gives_further_assumptions_in_words():
    changes = {
        "enrollment": {"months": [0, 3], "rates": [1, 2]},
        "effect": {"months": [0, 2], "strength": [0, 1]},
        "clusters.opening": 3,
        "risk_12_months.death": 0.1,
        "participants.frailty_variance": 0.2,
        "death": {"hazard_ratio": 0.9, "frailty_power": 1},
        "bias": {"B": 1.1, "P": 0.4, "rho": 0.3, "B_control": 1.05, "cluster_icc": 0.1},
    }
    text = sizes(SMALL, changes, solve="clusters")[0].details["protocol_paragraph"]
    assert "rate of entry is 1 from month 0 and 2 from month 3" in text
    assert "to the power 1, multiplies the hazard of death" in text
    assert not re.search(r"[a-z][._][A-Za-z]", text)
