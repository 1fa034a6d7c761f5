"""A snapshot gets the doubts of `fit`'s table, blind or not, and the map settles them."""

import re

import numpy as np
import pandas as pd
import pytest

from ascertain.studies import InputError, analyse, fit, generate
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.snapshot.read import read_pooled, read_snapshot

ROW = np.arange(240)
HOME, STEP = ROW // 20, ROW % 20 // 4
RNG = np.random.default_rng(1)
ENTRY = pd.Timestamp("2022-01-01") + pd.to_timedelta(30 * STEP + RNG.integers(30, size=240), "D")
PEOPLE = pd.DataFrame(
    {"id": ROW, "arm": HOME % 2, "entry_date": ENTRY, "last_contact": "2023-01-01"}
).assign(age=RNG.integers(60, 95, 240))
EVENTS = pd.DataFrame({"id": ROW[::3], "date": "2022-09-01"})
MAP = """format = 1
lock_date = 2023-06-30
{top}
design = {{ duration = 18, enrollment = 5, target_control = 9, target_intervention = 9, \
hazard_ratio = 0.7 }}
events.columns = {{ adjudication = "" }}
[participants.columns]
death_date = ""
withdrawal_date = ""
{columns}
"""
BOTH = pytest.mark.parametrize("read", [read_snapshot, read_pooled])


@pytest.fixture
def folder(tmp_path):
    def folder(people, events=EVENTS, top="", columns=""):
        people.to_csv(tmp_path / "participants.csv", index=False)
        events.to_csv(tmp_path / "events.csv", index=False)
        (tmp_path / "trial.toml").write_text(MAP.format(top=top, columns=columns))
        return tmp_path

    return folder


def offers(read, path):
    with pytest.raises(InputError) as error:
        read(path)
    return re.findall(r'[a-z]+ = (?:"[^"]*"|\[.*?\])', str(error.value))


@BOTH
@pytest.mark.parametrize("name", ["redcap_data_access_group", "Care home", "SITEID"])
def test_an_unread_cluster_stops_and_either_hint_settles_it(folder, read, name):
    people = PEOPLE.assign(**{name: HOME})
    named, declined = offers(read, folder(people))
    assert read(folder(people, columns=named)).people.cluster.tolist() == HOME.tolist()
    assert read(folder(people, columns=declined)).people.cluster is None


@BOTH
def test_a_declared_site_and_ordinary_columns_do_not_stop(folder, read):
    people = PEOPLE.assign(arm=ROW % 2, site=HOME, site_name=HOME + 50, tumour_site=ROW % 7)
    events = EVENTS.assign(n_falls=1, injuries=EVENTS["id"] % 4)
    assert read(folder(people, events, 'analysis.stratum = "site"')).people.cluster is None


def test_what_the_blind_are_told_does_not_depend_on_the_arms(folder):
    def said(arm):
        people = PEOPLE.assign(arm=arm, group=arm, x=HOME)
        return read_pooled(folder(people)).notices, offers(
            read_pooled, folder(people.eval("ward = x"))
        )

    assert said(HOME % 2) == said(ROW % 2)


@pytest.mark.parametrize(
    ("read", "more"),
    [(read_snapshot, {}), (read_snapshot, {"period": STEP}), (read_pooled, {"period": STEP})],
)
def test_a_stepped_wedge_stops_and_is_named(folder, read, more):
    with pytest.raises(InputError, match="stepped wedge") as error:
        read(folder(PEOPLE.assign(cluster=HOME, arm=(STEP > HOME % 4) * 1, **more)))
    assert len(error.value.problems) == 1


@BOTH
@pytest.mark.parametrize(
    "tables",
    [
        (PEOPLE.assign(ipw=RNG.lognormal(size=240)), EVENTS),
        (PEOPLE, EVENTS.assign(n_falls=EVENTS["id"] % 4)),
    ],
)
def test_weights_and_counts_stop_until_they_are_ignored(folder, read, tables):
    (setting,) = offers(read, folder(*tables))
    assert read(folder(*tables, top=setting)).events.person.size == len(EVENTS)


def test_missing_codes_are_queried_and_may_be_declared(folder):
    people, adjusted = (
        PEOPLE.assign(age=PEOPLE["age"].mask(ROW == 7, 999)),
        "\nanalysis.covariates = 'age'",
    )
    missing, real = offers(read_snapshot, folder(people, top=adjusted))
    assert read_snapshot(folder(people, top=real + adjusted)).people.covariates.max() == 999
    with pytest.raises(InputError, match=r"row 9, column age: the cell is a missing .* impute"):
        read_snapshot(folder(people, top=missing + adjusted))
    people = PEOPLE.assign(left=np.where(ROW == 0, "2022-12-01", "-999"))
    path = folder(people, top="missing = -999") / "trial.toml"
    path.write_text(path.read_text().replace('withdrawal_date = ""', 'withdrawal_date = "left"'))
    assert np.count_nonzero(read_snapshot(path.parent).people.ending) == 1


def test_na_is_a_stratum_where_the_map_says_so_but_never_a_date(folder):
    people = PEOPLE.assign(land=np.where(HOME < 6, "NA", "ZA"), left="NA")
    stratified = "\nanalysis.stratum = 'land'"
    (real,) = offers(read_snapshot, folder(people, top=stratified))
    path = folder(people, top=real + stratified) / "trial.toml"
    path.write_text(path.read_text().replace('withdrawal_date = ""', 'withdrawal_date = "left"'))
    assert read_snapshot(path.parent).stratum_names == ("NA", "ZA")


def test_a_number_labelled_unknown_is_missing(folder):
    people = PEOPLE.assign(age=PEOPLE["age"].mask(ROW == 7, 99))
    named = "participants.file = 'people.dta'\nanalysis.{} = 'age'"
    path = folder(people, top=named.format("baseline"))
    people.to_stata(path / "people.dta", value_labels={"age": {99: "Unknown"}})
    assert np.flatnonzero(np.isnan(read_snapshot(path).people.traits)).tolist() == [7]
    with pytest.raises(InputError, match=r"row 8, column age: 'Unknown' is a missing .* impute"):
        read_snapshot(folder(people, top=named.format("covariates")))


def test_our_own_files_raise_no_doubt(tmp_path):
    scenario = {
        "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.75},
        "participants": {"control": 300, "intervention": 300},
        "clusters": {"control": 8, "intervention": 8, "frailty_variance": 0.1},
        "strata": {name: {"clusters": 8} for name in ("north", "south")},
        "risk_12_months": {"event": 0.5, "death": 0.2, "withdrawal": 0.05},
    }
    generate(scenario, out=tmp_path / "trial")
    read_pooled(tmp_path / "trial")
    analyse(tmp_path / "trial", out=tmp_path / "final")
    for name in ("trial", "final/first_events"):
        assert read_follow_up(tmp_path / name / "primary.csv").follow_up.clusters == 16
    every = fit(tmp_path / "final/every_event/primary.csv", analyses=["cox"])
    assert "intervals at risk of 600 people" in " ".join(every.findings)
