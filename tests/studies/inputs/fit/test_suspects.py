"""A doubt that would change the answer stops `fit`, and its hint, typed as printed, settles it."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ascertain.studies import fit
from ascertain.studies.cli import app
from ascertain.studies.errors import InputError
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.tables import header

N = 240
RNG = np.random.default_rng(1)
ROW = np.arange(N)
GROUP = ROW // 10
PLAIN = pd.DataFrame(
    {"time": RNG.exponential(15, N).round(2) + 0.1, "status": RNG.integers(2, size=N)}
).assign(arm=GROUP % 2)
CLUSTERED = PLAIN.assign(cluster=GROUP)
AGE = RNG.integers(60, 95, N)
EARLIER = (PLAIN["time"] * RNG.uniform(0.1, 0.9, N)).round(3)
COARSE = PLAIN.assign(time=PLAIN["time"] // 10)
GROUPED = COARSE.value_counts().reset_index(name="k")
STACKED = pd.concat(
    [PLAIN.assign(m="a fall", age=AGE), PLAIN.assign(m="pain", age=AGE, time=PLAIN["time"] + 1)]
)
PEOPLE = np.tile(ROW, 2)
INTERVALS = pd.concat([PLAIN.assign(a=0, time=EARLIER, status=0), PLAIN.assign(a=EARLIER)])
RESTARTED = PLAIN.assign(cluster=GROUP % 4)
SHIFTED = RESTARTED.assign(cluster=(GROUP + GROUP // 4) % 4)  # so a label is in both arms
DIED = (PLAIN["status"] == 0) & (ROW % 3 == 0)
WITH_DEATHS = PLAIN.assign(status=PLAIN["status"] + 2 * DIED)
DAYS = pd.Timestamp("2021-01-01") + pd.to_timedelta(RNG.integers(300, size=N), "D")
WARD, STEP = ROW // 20, ROW % 20 // 4
WEDGE = PLAIN.assign(cluster=WARD, arm=(STEP > WARD % 4).astype(int))
ADMITTED = pd.Timestamp("2021-01-01") + pd.to_timedelta(60 * STEP + RNG.integers(60, size=N), "D")

SETTING = r"--(?:(?:not-)?nested|complete-cases)|--[a-z]+ (?:'[^']*'|\"'\"|\S)+"


@pytest.fixture
def run(tmp_path):
    """The command's coefficients and incidence, or else its message."""

    def run(data, typed=""):
        data.to_csv(tmp_path / "data.csv", index=False)
        method = "cox_adjusted_robust" if "--covariates" in typed else "cox_robust"
        words = ["fit", str(tmp_path / "data.csv"), "--analyses", method, "--json"]
        done = CliRunner().invoke(app, [*words, "--at", "5", *shlex.split(typed)])
        if done.exit_code:
            return " ".join(done.stderr.split())
        result = json.loads(done.stdout)
        row, incidence = result["rows"][0], result["incidence"]
        return [row["coef"], row["se"], *(each["estimate"] for each in incidence)]

    return run


def offers(message):
    """Each run of settings in a message, as it would be copied."""
    return re.findall(rf"(?:{SETTING})(?: (?:{SETTING}))*", message)


def missing_in(column, code, values):
    return CLUSTERED.assign(**{column: np.where(ROW % 17 == 3, code, np.asarray(values, object))})


LATE, KNOWN = (
    (PLAIN.assign(a=EARLIER), "--column start=a"),
    CLUSTERED.assign(age=AGE)[ROW % 17 != 3],
)
# The table; the same data with nothing in doubt; and any settings that each needs anyway.
STOPS = {
    "named cluster": (PLAIN.assign(**{"GP's practice": GROUP}), CLUSTERED),
    "any cluster": (PLAIN.assign(x=GROUP, size=GROUP % 6), CLUSTERED),
    "untidy labels": (
        PLAIN.assign(x=[f"P{i // 10}{' ' * (i % 9)}" for i in ROW]),
        CLUSTERED,
    ),
    "the largest of two": (PLAIN.assign(household=ROW // 2, Dorf=GROUP), CLUSTERED),
    "larger cluster": (PLAIN.assign(cluster=ROW // 2, x=GROUP), CLUSTERED),
    "litters": (PLAIN.assign(litter=ROW % 70), PLAIN.assign(cluster=ROW % 70)),
    "one arm's clusters": (
        PLAIN.assign(therapist=np.where(GROUP % 2, GROUP, np.nan)),
        PLAIN.assign(cluster=np.where(GROUP % 2, GROUP, 100 + ROW)),
    ),
    "restart in strata": (RESTARTED.assign(stratum=GROUP // 4), CLUSTERED),
    "restart unread": (SHIFTED.assign(x=GROUP // 4), CLUSTERED),
    "named entry": (PLAIN.assign(Entrée=EARLIER), *LATE),
    "any entry": (PLAIN.assign(x=EARLIER), *LATE),
    "intervals": (INTERVALS.assign(id=PEOPLE), INTERVALS.assign(id=PEOPLE), "--column start=a"),
    "named count": (GROUPED.rename(columns={"k": "Anzahl"}), COARSE),
    "any count": (GROUPED, COARSE),
    "any parameter": (STACKED, PLAIN),
    "no event but 2": (PLAIN.assign(status=2 * PLAIN["status"]), PLAIN),
    "death flag": (PLAIN.assign(DTHFL=np.where(DIED, "Y", "")), WITH_DEATHS),
    "death in French": (PLAIN.assign(Décès=np.where(DIED, "oui", "non")), WITH_DEATHS),
    "death date": (PLAIN.assign(date_of_death=DAYS.where(DIED)), WITH_DEATHS),
    "death time": (PLAIN.assign(days_to_death=PLAIN["time"].where(DIED)), WITH_DEATHS),
    "death as a reason": (PLAIN.assign(why=np.where(DIED, "Died", "moved")), WITH_DEATHS),
    "alive": (PLAIN.assign(alive=1 - DIED), WITH_DEATHS),
    "unknown cluster": (missing_in("cluster", "UNK", GROUP), KNOWN),
    "cluster 999": (missing_in("cluster", 999, GROUP), KNOWN),
    "time -9": (missing_in("time", -9, PLAIN["time"]), KNOWN),
}


@pytest.mark.parametrize("kind", STOPS)
def test_the_first_hint_gives_the_clean_tables_answer(run, kind):
    data, *clean = STOPS[kind]
    assert run(data, offers(run(data))[0]) == pytest.approx(run(*clean))


@pytest.mark.parametrize(
    "kind", ["any cluster", "larger cluster", "restart unread", "any entry", "any count", "alive"]
)
def test_the_second_hint_leaves_the_column_unread(run, kind):
    data = STOPS[kind][0]
    read = data[[name for name in data if name in CLUSTERED]]
    assert run(data, offers(run(data))[1]) == pytest.approx(run(read))


@pytest.mark.parametrize("code", [-999, -9, -1, 999, 9999, 888, "UNK", "?", "no sabe", ".a"])
def test_a_missing_code_never_enters_a_model(run, code):
    data, typed = missing_in("age", code, AGE), "--covariates age"
    found = run(data, f"{typed} {offers(run(data, typed))[0]}")
    assert found[:2] == pytest.approx(run(KNOWN, typed)[:2])


def test_a_code_may_be_real_or_missing_in_one_column_only():
    data = CLUSTERED.assign(sex=np.where(ROW == 5, 9, ROW % 2), id=ROW)
    options = {"covariates": ["sex"], "complete_cases": True}
    with pytest.raises(InputError, match="--missing sex=9 --complete-cases if"):
        read_follow_up(data, **options)
    with pytest.raises(InputError, match="column cluster: '9' was declared missing in every"):
        read_follow_up(data, missing=["9"], **options)
    assert read_follow_up(data, missing=["sex=9"], **options).adjusted.time.size == N - 1
    assert read_follow_up(data, labels=["9"], **options).adjusted.covariates.max() == 9


@pytest.mark.parametrize(
    "weights",
    [
        {"iptw": RNG.lognormal(0, 0.5, N)},
        {"weight": RNG.choice([4 / 3, 4], N)},
        {"Sampling weight": RNG.integers(1, 400, N)},
    ],
)
def test_weights_stop_and_are_never_offered_as_counts(run, weights):
    assert offers(run(PLAIN.assign(**weights))) == ["--column count="]
    assert run(PLAIN.assign(**weights), "--column count=") == run(PLAIN)


@pytest.mark.parametrize(
    ("data", "typed"),
    [
        (WEDGE.assign(x=STEP), ""),
        (WEDGE.assign(enrol_day=ADMITTED.dayofyear), ""),
        (WEDGE.assign(x=ADMITTED.strftime("%d/%m/%Y")), ""),
        (WEDGE.assign(x=ADMITTED).rename(columns={"cluster": "ward"}), ""),
        (WEDGE.assign(x=ADMITTED).rename(columns={"cluster": "y"}), ""),
        (WEDGE.assign(Periode=STEP, arm=(STEP + WARD) % 2), ""),
        (PLAIN.assign(x=ADMITTED, arm=(STEP > 2).astype(int)), ""),
    ],
)
def test_an_arm_that_changes_with_the_date_stops_and_names_the_design(run, data, typed):
    message = run(data, typed)
    assert "stepped wedge" in message
    assert offers(message)[-1] == "--column period="


@pytest.mark.parametrize(
    ("data", "columns", "setting"),
    [
        (INTERVALS.assign(x=PEOPLE), {"cluster": "x"}, "Give --column start=a"),
        (INTERVALS.assign(PatientNo=PEOPLE), {}, "--column start=a --column id=PatientNo"),
        (INTERVALS.assign(subject=PEOPLE), {"start": "a"}, "--column id=subject"),
        (INTERVALS, {"start": "a"}, "--column id=NAME"),
        (STACKED.assign(pt_id=PEOPLE), {}, "--where 'm=a fall'"),
        (STACKED.drop(columns=["m", "age"]).assign(x=PEOPLE), {}, "seems to name people"),
        (PLAIN.assign(id=ROW % 10, site=GROUP), {}, "--column cluster=site"),
    ],
)
def test_people_in_several_rows_stop(data, columns, setting):
    with pytest.raises(InputError, match=setting) as error:
        read_follow_up(data, columns=columns)
    assert len(error.value.problems) == 1


def test_a_death_column_is_read_unasked_unless_it_repeats_the_status():
    def status(data, **options):
        return read_follow_up(data, **options).follow_up.status.tolist()

    assert status(PLAIN.assign(death=DIED | (ROW % 5 == 0) & (PLAIN["status"] == 1))) == list(
        WITH_DEATHS["status"]
    )
    assert read_follow_up(PLAIN.assign(death=PLAIN["status"])).column("death") is None
    with pytest.raises(InputError, match="--column death= to leave"):
        read_follow_up(PLAIN.assign(death=DIED, death_time=PLAIN["time"] + ROW % 2))
    rows = INTERVALS.assign(id=PEOPLE, death=np.tile(DIED, 2))
    assert status(rows, columns={"start": "a"}) == [0] * N + list(WITH_DEATHS["status"])


def test_counts_get_the_model_of_the_same_events_in_intervals():
    rng = np.random.default_rng(2)
    falls = rng.poisson(PLAIN["time"] / 10 * rng.gamma(2, 0.5, N))
    counts = CLUSTERED.drop(columns="status").assign(falls=falls)
    with pytest.raises(InputError) as error:
        fit(counts, columns={"status": "falls"})
    assert offers(str(error.value)) == ["--column events=falls"]
    result = fit(counts, columns={"status": "falls", "events": "falls"})
    assert result.details["test"] == "negative_binomial_corrected"
    assert "incidence" not in {*result.tables, *result.charts}

    # Every event at the very end, as rows of no length.
    more = counts.loc[ROW.repeat(np.maximum(falls - 1, 0))].eval("a = time").assign(status=1)
    rows = pd.concat([counts.assign(a=0, status=falls > 0), more]).reset_index(names="id")
    rows["status"] = rows["status"].astype(int)
    same = fit(rows, columns={"start": "a"}, analyses=["negative_binomial_corrected"])
    np.testing.assert_allclose(same.table[["coef", "se"]], result.table[["coef", "se"]][-1:], 1e-5)
    with pytest.raises(InputError, match="needs the events' times"):
        fit(counts, columns={"events": "falls"}, analyses=["cox"])


def test_the_corrected_count_model_of_equal_clusters_is_the_t_test_of_their_rates():
    counts = CLUSTERED.assign(time=1, falls=np.random.default_rng(3).poisson(2, N))
    row = fit(counts, columns={"events": "falls"}).table.iloc[-1]
    rates = counts.groupby(["arm", "cluster"])["falls"].mean().groupby("arm")
    assert row["se"] ** 2 == pytest.approx((rates.var() / rates.mean() ** 2 / 12).sum())


def test_events_of_one_day_all_count_even_on_the_first_and_beside_a_death():
    rows = [(1, 0, 0, 1), (1, 0, 0, 1), (1, 0, 4, 1), (1, 4, 4, 2), (1, 4, 4, 1), (2, 0, 4, 1)]
    data = pd.DataFrame([*rows, (2, 4, 4, 0)], columns=["id", "start", "time", "status"])
    read = read_follow_up(data.eval("arm = id - 1"), columns={"start": "start"}).follow_up
    assert read.status.tolist() == [1, 1, 1, 2, 1, 1]
    assert read.time == pytest.approx([0, 0, 4, 4, 4, 4], abs=0.01)
    first = [0, 1, 2, 4, 3]
    assert read.start[first].tolist() == [0, *read.time[first[:-1]]]
    assert np.all(read.start < read.time)


def ordinary(seed):
    """A cluster, multicentre or one-site trial, with the usual extra columns, and its settings."""
    rng = np.random.default_rng(seed)
    clusters, kind = 2 * rng.integers(3, 16), seed % 4
    cluster = np.repeat(range(clusters), rng.integers(3, 25, clusters))
    n, unit = cluster.size, rng.choice([0.1, 1, 30])
    arm = cluster % 2 if kind == 0 else rng.permutation(n) % 2
    time = np.ceil(np.minimum(rng.exponential(15 + 15 * arm), 36)) * unit
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        rng.integers(200, size=n) + 9 * cluster, "D"
    )
    age, status = rng.integers(rng.choice([18, 65]), 100, n), rng.integers(2 + seed % 2, size=n)
    columns = {
        "id": range(n),
        "time": time,
        "status": status,
        "arm": arm,
        "age": age,
        "age_at_entry": age,
        "sex": rng.integers(2, size=n),
        "weight": rng.normal(75, 15, n).round(seed % 2),
        "bmi": rng.normal(27, 4, n).round(1),
        "crp": rng.lognormal(2, 1, n).round(),
        "prior_falls": rng.negative_binomial(1, 0.5, n),
        "visits": time // (4 * unit),
        "years": time / 12,
        "dose": arm * rng.integers(1, 4, n),
        "treatment": np.where(arm, "exercise", "leaflet"),
        "entry_year": entry.year,
        "entry_month": entry.month,
        "randomised": entry,
        "last_seen": entry + pd.to_timedelta(30 * time / unit, "D"),
        "block": np.arange(n) // 4 if kind == 3 and n % 4 == 0 else 1,
        "smoker": rng.choice(["yes", "no", "unknown"], n),
        "tumour_site": rng.choice(list("abcde"), n),
        "note": None,
    }
    if kind == 0:
        columns |= {"cluster": cluster, "beds": rng.integers(20, 40, clusters)[cluster]}
    elif kind < 3:
        columns |= {"site": cluster, "site_name": [f"St {c}" for c in cluster]}
    declared = ({}, {"stratum": "site"}, {"cluster": ""}, {})[kind]
    covariates = ["age", "sex", "weight", "crp", "prior_falls", "smoker"] if seed % 3 else []
    return pd.DataFrame(columns), {"columns": declared, "covariates": covariates}


@pytest.mark.parametrize("seed", range(24))
def test_an_ordinary_table_does_not_stop(seed):
    data, options = ordinary(seed)
    assert read_follow_up(data, **options).follow_up.time.size == len(data)


def test_a_very_large_table_keeps_the_columns_with_telling_names(tmp_path, monkeypatch):
    monkeypatch.setattr(header, "_SPARE_CELLS", 1500)
    pd.concat([PLAIN.assign(practice=GROUP, age=AGE)] * 5).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="cluster=practice"):
        read_follow_up(tmp_path / "a.csv")
    data = read_follow_up(tmp_path / "a.csv", columns={"cluster": ""})
    assert data.notices[0].endswith("meaning alone: age.")
