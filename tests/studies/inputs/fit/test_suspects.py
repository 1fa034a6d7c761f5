"""Unread columns that change what the rows mean are found, under any name, and others are not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ascertain.studies.errors import InputError
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.tables import header

N = 240
RNG = np.random.default_rng(1)
GROUP = np.arange(N) // 10
PLAIN = pd.DataFrame(
    {"time": RNG.exponential(15, N).round(2) + 0.1, "status": RNG.integers(2, size=N)}
).assign(arm=GROUP % 2)
AGE = RNG.integers(60, 95, N)
EARLIER = (PLAIN["time"] * RNG.uniform(0.1, 0.9, N)).round(3)
GROUPED = PLAIN.assign(time=PLAIN["time"] // 10).value_counts().reset_index(name="k")
STACKED = pd.concat(
    [PLAIN.assign(m="fall", age=AGE), PLAIN.assign(m="death", age=AGE, time=PLAIN["time"] + 1)]
)
PEOPLE = np.tile(np.arange(N), 2)
INTERVALS = pd.concat([PLAIN.assign(a=0, time=EARLIER, status=0), PLAIN.assign(a=EARLIER)])
RESTARTED = PLAIN.assign(cluster=GROUP % 4)
SHIFTED = RESTARTED.assign(cluster=(GROUP + GROUP // 4) % 4)  # so a label is in both arms

WARNED = {
    "named cluster": (PLAIN.assign(GPPractice=GROUP % 2), "cluster=GPPractice"),
    "any cluster": (PLAIN.assign(x=GROUP, size=GROUP % 6), "cluster=x"),
    "cluster with a stray": (PLAIN.assign(x=np.append(1, GROUP[1:])), "cluster=x"),
    "one arm's clusters": (
        PLAIN.assign(therapist=np.where(GROUP % 2, GROUP, np.nan)),
        "=therapist",
    ),
    "untidy labels": (PLAIN.assign(x=[f"P{g}{' ' * (i % 10)}" for i, g in enumerate(GROUP)]), "=x"),
    "litters": (PLAIN.assign(litter=np.arange(N) % 70), "cluster=litter"),
    "larger cluster": (PLAIN.assign(cluster=np.arange(N) // 2, x=GROUP), "cluster=x"),
    "named entry": (PLAIN.assign(entry=RNG.integers(24, size=N)), "start=entry"),
    "any entry": (PLAIN.assign(x=EARLIER), "start=x"),
    "age as the clock": (PLAIN.assign(time=AGE + PLAIN["time"] / 4, age_in=AGE), "start=age_in"),
    "named count": (PLAIN.assign(Freq=RNG.integers(1, 9, N)), "count=Freq"),
    "any count": (GROUPED, "count=k"),
    "weights": (PLAIN.assign(weight=RNG.lognormal(0, 0.5, N)), "may hold weights"),
    "named parameter": (PLAIN.assign(endpoint=RNG.choice(["a", "b"], N)), "--where endpoint="),
    "any parameter": (STACKED, "--where m=fall"),
    "any id": (STACKED.drop(columns=["m", "age"]).assign(x=PEOPLE), "may name people"),
    "restart in strata": (RESTARTED.assign(stratum=GROUP // 4), "there are 24, give --nested"),
    "restart unread": (SHIFTED.assign(x=GROUP // 4), "--column stratum=x --nested"),
    "no event but 2": (PLAIN.assign(status=2 * PLAIN["status"]), "--status event=2"),
}


@pytest.mark.parametrize("kind", WARNED)
def test_a_doubt_gets_one_warning_with_its_setting(kind):
    data, setting = WARNED[kind]
    (warning,) = read_follow_up(data).warnings
    assert setting in warning


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((PLAIN.assign(x=GROUP), {"columns": {"cluster": name}}) for name in ("x", "")),
        *((PLAIN.assign(x=EARLIER), {"columns": {"start": name}}) for name in ("x", "")),
        *((GROUPED, {"columns": {"count": name}}) for name in ("k", "")),
        (STACKED, {"where": {"m": "fall"}}),
        (SHIFTED.assign(stratum=GROUP // 4), {"nested": True}),
        (PLAIN.assign(cluster=GROUP, stratum=RNG.integers(2, size=N)), {}),
        (PLAIN.assign(cluster=GROUP, patient=np.arange(N) % 10), {}),
        (INTERVALS.assign(x=PEOPLE), {"columns": {"start": "a", "id": "x"}}),
    ],
)
def test_the_setting_settles_it(data, options):
    assert read_follow_up(data, **options).warnings == ()


@pytest.mark.parametrize(
    ("data", "columns", "setting"),
    [
        (INTERVALS.assign(id=PEOPLE), {}, "give --column start=a"),
        (INTERVALS.assign(x=PEOPLE), {"cluster": "x"}, "Give --column start=a"),
        (INTERVALS.assign(PatientNo=PEOPLE), {}, "--column start=a --column id=PatientNo"),
        (INTERVALS.assign(subject=PEOPLE), {"start": "a"}, "--column id=subject"),
        (STACKED.assign(pt_id=PEOPLE), {}, "--where m=fall"),
        (PLAIN.assign(id=np.arange(N) % 10, site=GROUP), {}, "--column cluster=site"),
    ],
)
def test_a_reading_that_is_surely_wrong_stops(data, columns, setting):
    with pytest.raises(InputError, match=setting) as error:
        read_follow_up(data, columns=columns)
    assert len(error.value.problems) == 1


def test_intervals_that_join_up_want_an_id():
    (warning,) = read_follow_up(INTERVALS, columns={"start": "a"}).warnings
    assert "--column id=NAME" in warning


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(3, 30), st.booleans(), st.sampled_from([0.1, 1, 30]))
def test_ordinary_covariates_raise_no_alarm(seed, size, clustered, unit):
    rng, cluster = np.random.default_rng(seed), np.repeat(range(12), size)
    n, arm = cluster.size, cluster % 2
    time, age = np.ceil(rng.exponential(15, n)) * unit, rng.integers(60, 95, n)
    columns = {
        "time": time,
        "status": np.append([0, 1], rng.integers(3, size=n - 2)),
        "arm": arm,
        "row": range(n),
        "age": age,
        "age_at_entry": age,
        "sex": np.arange(n) % 2,
        "weight": rng.normal(75, 12, n).round(),
        "bmi": rng.normal(27, 4, n).round(1),
        "number": rng.poisson(2, n),
        "n_drugs": rng.poisson(4, n),
        "visits": time // (4 * unit),
        "years": time / 12,
        "dose": arm * rng.integers(1, 4, n),
        "treatment": np.where(arm, "exercise", "leaflet"),
        "entry_year": rng.integers(2018, 2022, n),
        "start_date": "2020-01-31",
        "family_history": rng.integers(2, size=n),
        "tumour_site": rng.choice(["left", "right"], n),
        "note": None,
    }
    if clustered:
        columns |= {"cluster": cluster, "beds": rng.integers(20, 40, 12)[cluster]}
    assert read_follow_up(pd.DataFrame(columns)).warnings == ()


def test_a_very_large_table_keeps_the_columns_with_telling_names(tmp_path, monkeypatch):
    monkeypatch.setattr(header, "_SPARE_CELLS", 1500)
    pd.concat([PLAIN.assign(practice=GROUP, age=AGE)] * 5).to_csv(tmp_path / "a.csv", index=False)
    data = read_follow_up(tmp_path / "a.csv")
    assert "cluster=practice" in data.warnings[0]
    assert data.notices[0].endswith("meaning alone: age.")
