import json
import shlex
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ascertain.studies import (
    InputError,
    analyse,
    interim,
    load_result,
    load_scenario,
    project,
    randomise,
)
from ascertain.studies.output.closed import BANNER
from tests.studies.cli.test_shell import run

BOTH = ["size", "poverty"]


@pytest.fixture(autouse=True)
def _without_figures(monkeypatch):
    monkeypatch.setattr("ascertain.studies.output.drawing.draw_chart", lambda chart: None)
    monkeypatch.setattr("ascertain.studies.output.drawing.image_bytes", lambda *_: b"image")


def villages(count=16):
    rng = np.random.default_rng(count)
    return pd.DataFrame(
        {
            "cluster": [f"V{n}" for n in range(1, count + 1)],
            "size": rng.integers(30, 300, count),
            "poverty": rng.normal(20, 5, count).round(2),
            "district": [("east", "north", "west")[n % 3] for n in range(count)],
            "pair": np.arange(count) // 2,
        }
    )


def treated(result):
    return (result.table["arm"] == "intervention").to_numpy()


def ratio(control, intervention):
    arms = {"clusters.control": control, "clusters.intervention": intervention}
    return load_scenario("ordinary", arms)


def test_sixteen_clusters_are_listed_and_the_best_tenth_is_saved(tmp_path):
    table = villages()
    result = randomise(table, balance=BOTH, out=tmp_path)
    assert (result.details["candidates"], result.details["kept"]) == (12_870, 1288)
    x = table[BOTH].to_numpy()
    every = np.array(list(combinations(range(16), 8)))
    gaps = (x[every].mean(axis=1) - x.mean(axis=0)) / x.std(axis=0)
    best = set(map(tuple, every[np.argsort((gaps**2).sum(axis=1))[:1288]]))
    saved = pd.read_csv(tmp_path / "allowed.csv")[table["cluster"]].to_numpy()
    assert {tuple(np.flatnonzero(row)) for row in saved} == best
    assert tuple(np.flatnonzero(treated(result))) in best
    balance = result.tables["balance"].rows.set_index("covariate")
    assert balance.loc["size", "intervention"] == approx(table["size"][treated(result)].mean())
    for name in ("allocation.csv", "table.csv", "record.txt", "report.html"):
        assert BANNER in (tmp_path / name).read_text()
    assert load_result(tmp_path).table.equals(result.table)


@pytest.mark.parametrize("options", [{"stratum": "district"}, {"balance": BOTH}])
def test_over_seeds_each_of_an_odd_number_is_treated_half_of_the_time(options):
    table, seeds = villages(11), 64
    share = np.mean([treated(randomise(table, seed=s, **options)) for s in range(seeds)], axis=0)
    assert share == approx(0.5, abs=4 * 0.5 / seeds**0.5)


def test_pairs_are_parted_and_listed_without_a_caution():
    result = randomise(villages(), stratum="pair")
    assert set(treated(result).reshape(8, 2).sum(axis=1)) == {1}
    assert (result.details["method"], result.details["kept"]) == ("paired", 2**8)
    assert list(result.tables["pairs"].rows["together"]) == ["never"] * 8
    assert not result.texts("caution")


def test_two_giants_never_share_an_arm_and_that_is_said():
    table = villages().assign(size=[5000, 5000, *range(14)])
    result = randomise(table, balance="size")
    assert result.tables["pairs"].rows.to_numpy().tolist() == [["V1", "V2", "never", False]]
    assert result.texts("caution")


@pytest.mark.parametrize("count", [12, 30])
def test_neither_order_nor_saving_changes_the_draw(count, tmp_path):
    table, options = villages(count), {"stratum": "district", "best_share": 0.3, "seed": 5}
    clean = randomise(table, balance=BOTH, **options)
    other = table.sample(frac=1, random_state=0).iloc[:, ::-1].rename(columns=str.upper)
    other.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    other.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    for name in ("a.csv", "a.xlsx"):
        again = randomise(tmp_path / name, balance=BOTH[::-1], **options)
        assert again.table.equals(clean.table)
        assert again.details == clean.details


def test_the_record_repeats_a_draw_whose_seed_was_the_systems(tmp_path, monkeypatch):
    table = villages(30).assign(kind=lambda t: pd.Categorical(t["pair"] % 3))
    options = {"stratum": "district", "balance": [*BOTH, "kind"], "scenario": ratio(10, 20)}
    first = randomise(table, out=tmp_path, **options)
    assert treated(first).sum() == 20
    assert first.provenance.seed != randomise(table).provenance.seed
    monkeypatch.chdir(tmp_path)
    command = shlex.split((tmp_path / "record.txt").read_text().splitlines()[-1])
    again = json.loads(run(*command[1:], "--json").stdout)
    assert again["rows"] == first.table.to_dict("records")
    assert again["fingerprint"] == first.details["fingerprint"]


def test_a_folder_takes_one_draw_and_no_error_tells_its_seed(tmp_path):
    randomise(villages(), seed=987654, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for seed in (None, 987654):
        with pytest.raises(InputError, match="already holds a draw"):
            randomise(villages(), seed=seed, out=tmp_path)
    with pytest.raises(InputError, match="different run") as refusal:
        project("ordinary", out=tmp_path)
    assert "987654" not in str(refusal.value)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def with_row(**cells):
    return pd.concat([villages(), pd.DataFrame([cells])])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (villages(3), {}, "at least 4"),
        (villages(0), {}, "no clusters"),
        (villages(10), {"balance": BOTH}, "keeps 26 of 252.*0.159 or more"),
        (villages(6), {"balance": BOTH}, "Give --best-share 1"),
        (villages(), {"best_share": 0.2}, "needs columns"),
        (villages(), {"balance": BOTH, "best_share": 10}, "write 0.1"),
        (villages(), {"stratum": "size"}, "stratum of one"),
        (villages(), {"scenario": "stride-stratified"}, "plans constrained"),
        (villages().assign(size=4), {"balance": BOTH}, "same in every row"),
        (villages().assign(size=[f"{n} beds" for n in range(16)]), {"balance": BOTH}, "units"),
        (with_row(cluster="v1", size=3), {}, "one row a cluster"),
        (with_row(cluster="Total", size=3), {}, "a total"),
        (with_row(cluster="From the census"), {}, "like a note"),
        (with_row(cluster="V17", size=3), {"balance": BOTH}, "missing value"),
        (
            villages(15).assign(size=[9000, *range(14)]),
            {"balance": "size", "scenario": ratio(5, 10)},
            "all but decides the arm of 'V1'",
        ),
    ],
)
def test_refusals_leave_no_folder(table, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        randomise(table, out=tmp_path / "draw", **options)
    assert not (tmp_path / "draw").exists()


def test_the_share_that_a_refusal_offers_is_enough():
    assert randomise(villages(10), balance=BOTH, best_share=0.159).details["smallest_p"] <= 0.05


MAP = """format = 1
lock_date = 2021-01-01
[design]
duration = 12
enrollment = 1
target_control = 200
target_intervention = 200
hazard_ratio = 0.7
[analysis]
allocations = "draw/allowed.csv"
"""


@pytest.fixture
def trial(tmp_path):
    """Of 44 clusters, too many to be few. One recruits nobody, and no two events tie."""
    drawn = randomise(villages(44), balance=BOTH, best_share=0.01, seed=2, out=tmp_path / "draw")
    (tmp_path / "allocation.csv").write_bytes((tmp_path / "draw/allocation.csv").read_bytes())
    rng, names = np.random.default_rng(3), drawn.table["cluster"].drop(4).str.lower().repeat(8)
    people = pd.DataFrame({"id": range(344), "cluster": rng.permutation(names)})
    dates = {"entry_date": "2020-01-01", "last_contact": "2021-01-01"}
    people.assign(**dates, death_date="", withdrawal_date="").to_csv(
        tmp_path / "participants.csv", index=False
    )
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(1, 151), "D")
    events = pd.DataFrame({"id": range(150), "date": days, "adjudication": "confirmed"})
    events.to_csv(tmp_path / "events.csv", index=False)
    (tmp_path / "trial.toml").write_text(MAP)
    return tmp_path, drawn, people


def test_analyse_permutes_within_the_saved_set(trial):
    folder, drawn, people = trial
    hazard = np.cumsum(np.where(people["id"] < 150, 1 / (344 - people["id"]), 0))
    score = ((people["id"] < 150) - pd.Series(hazard)).groupby(people["cluster"].str.upper()).sum()
    totals = pd.read_csv(folder / "draw/allowed.csv")[score.index] @ score
    own = score.reindex(drawn.table["cluster"], fill_value=0) @ treated(drawn)
    result = analyse(folder)
    p = result.table.set_index("method").loc["permutation", "p"]
    assert p == approx(np.mean(abs(totals) >= abs(own) - 1e-9))
    assert any("without participants: 'V5'" in notice for notice in result.notices)


def test_the_open_report_needs_no_allowed_set(trial):
    (trial[0] / "draw/allowed.csv").unlink()
    assert not interim(trial[0], draws=39).banner


@pytest.mark.parametrize(
    ("file", "edit", "words"),
    [
        ("allocation.csv", lambda t: t.replace(",control", ",intervention", 1), "is not among"),
        ("draw/allowed.csv", lambda t: t.replace("V7,", "W7,"), "no column for.*'v7'"),
        ("draw/allowed.csv", lambda t: t.replace("\n2,", "\n1,"), "missing or repeated"),
        ("draw/allowed.csv", lambda t: t.replace("\n1,0", "\n1,2"), "not 0 or 1"),
    ],
)
def test_a_set_that_is_not_the_trials_is_refused(trial, file, edit, words):
    path = trial[0] / file
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=words):
        analyse(trial[0])
