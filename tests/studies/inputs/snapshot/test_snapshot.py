import cProfile
import io
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.analytic.snapshot.tables import (
    SnapshotEvents,
    SnapshotPeople,
    SnapshotTables,
)
from ascertain.studies.errors import InputError
from ascertain.studies.inputs.snapshot.read import read_snapshot
from ascertain.studies.inputs.snapshot.writer import planned_keys
from tests.snapshots import plan_of, write_snapshot

MAP = """format = 1
lock_date = 2016-03-01
[design]
duration = 12
enrollment = 3
target_control = 10
target_intervention = 10
hazard_ratio = 0.8
[types]
1 = { category = 1 }
2b = { category = 2 }
2c = { category = 3 }
"""
PEOPLE = """id,cluster,arm,entry_date,last_contact,death_date,withdrawal_date
1,North,control,2016-01-01,2016-01-31,,
2,East,control,2016-03-02,2016-03-20,,
3,South,intervention,2016-01-11,2016-01-21,2016-02-10,
4,South,intervention,2016-01-21,2016-02-20,,2016-01-31
5,North,control,2016-02-01,2016-03-15,2016-03-15,
"""
EVENTS = """event_id,id,date,type,adjudication
11,3,2016-02-10,1,confirmed
12,1,2016-01-21,2b,refuted
13,1,2016-01-06,2c,
14,5,2016-02-01,2b,
15,5,2016-03-05,1,confirmed
"""
DATES = ["entry_date", "last_contact", "death_date", "withdrawal_date", "date"]


def frames():
    return [pd.read_csv(io.StringIO(text), dtype=str) for text in (PEOPLE, EVENTS)]


@pytest.fixture
def read(tmp_path):
    def read(extra="", plan=MAP, **files):
        for name, table in ({"participants": PEOPLE, "events": EVENTS} | files).items():
            if table is not None:
                text = table if isinstance(table, str) else table.to_csv(index=False)
                (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "trial.toml").write_text(plan + extra, encoding="utf-8")
        return read_snapshot(tmp_path)

    return read


def days(months):
    return np.round(np.asarray(months) * 30.4375, 9).tolist()


def assert_clean(tables):
    # The lock is on day 60. Person 2 enters after it; person 5's death and last event follow it.
    people, events = tables.people, tables.events
    assert days(tables.month) == 60
    assert people.cluster.tolist() == [0, 1, 1, 0]
    assert people.arm.tolist() == [0, 1, 1, 0]
    assert days(people.entry) == [0, 10, 20, 31]
    assert days(people.follow_up) == [30, 30, 10, 29]
    assert people.ending.tolist() == [0, 1, 2, 0]
    assert events.person.tolist() == [0, 0, 1, 3]
    assert days(events.time) == [5, 20, 30, 0]
    assert events.type.tolist() == [2, 1, 0, 1]
    assert events.adjudication.tolist() == [3, 0, 1, 2]


def test_a_hand_worked_snapshot_and_what_it_sets_aside(read):
    tables = read()
    assert_clean(tables)
    assert (tables.design.type_names, tables.type_categories) == (("1", "2b", "2c"), (1, 2, 3))
    notices = "\n".join(tables.notices)
    assert "participants who entered after the lock, in 1 row (row 3)" in notices
    assert "deaths and withdrawals after the lock, in 1 row (row 6)" in notices
    assert "events after the lock, in 1 row (row 6)" in notices
    assert "(row 4), follow-up runs past the last contact" in notices


def with_dates(frame, convert):
    return frame.assign(**{c: convert(pd.to_datetime(frame[c])) for c in DATES if c in frame})


@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: dates.dt.strftime("%d%b%Y").str.upper().fillna("."),
        lambda dates: dates.dt.strftime("%m/%d/%Y"),
        lambda dates: dates.dt.strftime("%d.%m.%Y").fillna("NA"),
        lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days,
        lambda dates: (dates - pd.Timestamp("1960-01-01")).dt.days,
    ],
)
def test_each_way_to_write_dates(read, convert):
    people, events = (with_dates(frame, convert) for frame in frames())
    assert_clean(read(participants=people, events=events))


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("XLSX", lambda frame, path: frame.to_excel(path, engine="openpyxl")),
        ("parquet", pd.DataFrame.to_parquet),
        ("dta", pyreadstat.write_dta),
        ("xpt", pyreadstat.write_xport),
    ],
)
def test_each_format_with_its_own_dates(read, tmp_path, suffix, write):
    for name, frame in zip(("Participants", "Events"), frames(), strict=True):
        typed = with_dates(frame.fillna(""), lambda dates: dates).astype({"id": float})
        write(typed, tmp_path / f"{name}.{suffix}")
    assert_clean(read(participants=None, events=None))


def test_the_map_is_found_in_any_letter_case(read, tmp_path):
    read()
    (tmp_path / "trial.toml").rename(tmp_path / "Trial.TOML")
    assert_clean(read_snapshot(tmp_path))


def test_one_workbook_holds_both_tables(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "trial.xlsx") as book:
        for name, frame in zip(("people", "falls"), frames(), strict=True):
            frame.to_excel(book, sheet_name=name)
    assert_clean(read('[participants]\nfile = "trial.xlsx"', participants=None, events=None))


def test_the_map_renames_files_columns_and_codes(read):
    people = PEOPLE.replace("id,cluster", "Subject No,GP").replace("control", "2")
    events = EVENTS.replace("confirmed", "2").replace("refuted", "1").replace("2b", "Bruise")
    extra = """
        [participants]
        file = "Subjects.csv"
        columns = { id = "subject_no", cluster = "gp" }
        [codes]
        control = 2
        confirmed = 2
        refuted = [1, "no evidence"]
    """
    plan = MAP.replace("category = 2", 'category = 2, codes = ["bruise", 7]')
    subjects = people.replace("intervention", "1")
    assert_clean(read(extra, plan, participants=None, subjects=subjects, events=events))


SEPARATE = {
    "allocation": "cluster,arm\nsouth,intervention\nNorth,control\nEast,control\nWest,control\n",
    "adjudication": "event_id,result\n12,refuted\n011,confirmed\n",
}


def test_allocation_and_adjudication_in_tables_of_their_own(read):
    people, events = frames()
    bare = {"participants": people.drop(columns="arm"), "events": events.iloc[:, :-1]}
    assert_clean(read(**bare, **SEPARATE))
    assert_clean(read(**SEPARATE))
    assert_clean(read(**bare, allocation=people[["id", "arm"]]))


def test_a_redcap_export_holds_both_tables(read):
    people, events = frames()
    falls = events.drop(columns="event_id").assign(
        redcap_repeat_instrument="fall", redcap_repeat_instance=[1, 1, 2, 1, 2]
    )
    visit = {"id": ["1"], "redcap_repeat_instrument": "visit", "redcap_repeat_instance": 1}
    export = pd.concat([people, falls, pd.DataFrame(visit)]).sort_values("id", kind="stable")
    export = export.rename(columns={"id": "record_id"})
    files = {"participants": None, "events": None, "export": export}
    tables = read('[participants]\nfile = "export.csv"', **files)
    assert_clean(tables)
    assert "passed over 1 row (row 5) of instruments" in tables.notices[0]


def test_every_query_in_both_tables_is_listed_at_once(read):
    people = PEOPLE + (
        "5,North,control,2016-02-01,2016-02-15,,\n"
        "6,North,intervention,2016-02-01,2016-01-15,,\n"
        "7,,control,1916-02-01,,,\n"
        "8,East,control,2016-02-01,2016-02-20,2016-02-10,\n"
    )
    events = EVENTS + (
        "16,1,2015-12-31,1,\n17,3,2016-02-11,1,\n18,4,2016-02-01,1,\n19,1,2016-02-01,1,\n"
        "20,99,2016-01-05,2bb,maybe\n12,1,,2c,confirmed\n"
    )
    with pytest.raises(InputError) as error:
        read(participants=people, events=events)
    expected = [
        "participants.csv, row 7, column id: '5' is a duplicate of row 6",
        "row 8, column last_contact: '2016-01-15' is before entry",
        "row 8, column cluster: 'North' is a cluster in both arms: compare row 2",
        "row 9, column cluster: the cell is a missing value",
        "row 9, column last_contact: the cell is a missing value",
        "row 9, column entry_date: '1916-02-01' is more than design.duration",
        "row 10, column last_contact: '2016-02-20' is after death",
        "events.csv, row 8, column date: '2016-02-11' is after death, on 2016-02-10",
        "row 9, column date: '2016-02-01' is after withdrawal",
        "row 11, column id: '99' is an unknown id",
        "row 11, column type: '2bb' is an unknown type. Did you mean 2b?",
        "row 11, column adjudication: 'maybe' is an unknown adjudication code",
        "row 12, column date: the cell is a missing value",
        "row 12, column event_id: '12' is a duplicate of row 3",
        "row 12, column type: '2c' is of category 3",
    ]
    for part, problem in zip(expected, error.value.problems, strict=True):
        assert part in problem
    assert "control" not in " ".join(p.split(".csv")[-1] for p in error.value.problems)


def test_two_events_on_one_day_are_real_only_with_their_own_ids(read):
    events = EVENTS + "16,1,2016-01-21,2b,confirmed\n"
    assert read(events=events).events.adjudication.tolist() == [3, 0, 1, 1, 2]
    with pytest.raises(InputError, match=r"row 7.*duplicate of row 3.*event_id"):
        read(events=events.replace("event_id", "line"))


def test_absent_columns_must_be_declared_except_the_cluster(read):
    people, events = frames()
    files = {
        "participants": people.drop(columns=["cluster", "withdrawal_date"]),
        "events": events.drop(columns="adjudication"),
    }
    with pytest.raises(InputError, match=r'(?s)withdrawal_date = "".*adjudication = ""'):
        read(**files)
    extra = '[participants.columns]\nwithdrawal_date = ""\n[events.columns]\nadjudication = ""'
    tables = read(extra, **files)
    assert tables.people.cluster is None
    assert days(tables.people.follow_up) == [30, 30, 30, 29]
    assert tables.events.adjudication.tolist() == [3, 1, 1, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plan": MAP.replace("format = 1", "format = 2")}, "format is 2"),
        ({"plan": MAP.replace("2016-03-01", '"01/03/2016"')}, "lock_date.*year first"),
        ({"plan": MAP.replace("2016-03-01", "2015-03-01")}, "first entry is on 2016-01-01"),
        ({"plan": MAP.replace("enrollment = 3", "enrollment = 30")}, "beyond its duration"),
        ({"plan": MAP.replace("y = 3", "y = 3, codes = 1")}, "both types.1 and types.2c"),
        ({"extra": '[codes]\nrefuted = ""'}, "a blank is always pending"),
        ({"extra": "[codes]\nrefuted = 1\nconfirmed = 1"}, "both confirmed and refuted"),
        ({"extra": '[events.columns]\ndat = "x"'}, "Did you mean date"),
        ({"extra": '[events]\nfile = "falls.csv"'}, "falls.csv cannot be opened"),
        ({"extra": '[outcomes.any]\nlabel = "x"'}, "outcomes.any.categories is missing"),
        ({"extra": "[outcomes.revised]\ncategories = [2]"}, "takes only a label"),
        ({"extra": '[analysis]\nstratum = "site"'}, r"'site'.*under \[analysis\]"),
        ({"events": None}, "has no events.csv"),
        ({"participants": PEOPLE.splitlines()[0]}, "has no participants"),
        (
            {"participants": PEOPLE.replace("control", "A").replace("intervention", "B")},
            'codes.control = "A"',
        ),
        ({"allocation": "cluster,arm\nNorth,1\nSouth,0\n"}, "(?s)disagrees.*'East' has no arm"),
        ({"allocation": SEPARATE["allocation"] + "North,intervention"}, "duplicate of row 3"),
        ({"allocation": "site,arm\nNorth,0\n"}, "shares neither"),
        ({"adjudication": "event_id,result\n11,no\n"}, "row 2.*disagrees with"),
        ({"adjudication": "event_id,result\n77,no\n"}, "'77' is an unknown event"),
    ],
)
def test_bad_input_names_its_cause(read, change, message):
    with pytest.raises(InputError, match=message):
        read(**change)


def test_the_map_names_the_trial_its_outcomes_strata_and_covariates(read):
    people = frames()[0].assign(Region=list("abbba"), age=[70, 1, 80, 75, 90], sex=list("FFMFM"))
    extra = """
        [outcomes]
        revised.label = "Fracture"
        any = { categories = [3, 1, 2], adjudicated = false }
        [analysis]
        stratum = "region"
        covariates = ["age", "sex"]
    """
    tables = read(extra, f'name = "Falls"\n{MAP}', participants=people)
    assert (tables.name, str(tables.lock_date)) == ("Falls", "2016-03-01")
    assert [(o.title, o.categories, o.adjudicated) for o in tables.outcomes.values()] == [
        ("protocol", (1, 2), True),
        ("Fracture", (1,), True),
        ("any", (1, 2, 3), False),
    ]
    assert (tables.people.stratum.tolist(), tables.stratum_names) == ([0, 1, 1, 0], ("a", "b"))
    assert tables.covariate_names == ("age", "sex=M")
    assert tables.people.covariates.tolist() == [[70, 0], [80, 1], [75, 0], [90, 1]]


def test_without_types_every_event_counts_towards_one_outcome(read):
    tables = read(plan=MAP.split("[types]")[0], events=frames()[1].drop(columns="type"))
    assert (list(tables.outcomes), tables.type_categories) == (["primary"], (1,))
    assert tables.events.adjudication.tolist() == [2, 0, 1, 2]


def test_an_empty_adjudication_column_is_all_pending(read):
    tables = read(events=frames()[1].assign(adjudication=""))
    assert tables.events.adjudication.tolist() == [3, 2, 2, 2]
    assert any("all are pending" in notice for notice in tables.notices)


def test_a_second_column_that_could_be_meant_is_noticed(read):
    tables = read(events=frames()[1].assign(participant_id=1))
    assert_clean(tables)
    assert "'id' was read as the id, and not 'participant_id'" in tables.notices[0]


def test_a_trial_with_no_events_yet(read):
    tables = read(events=EVENTS.splitlines()[0])
    assert tables.events.person.size == 0
    assert "holds no events" in tables.notices[-1]


NAMES = ("=1+1", "-a", "a", "A", "NA", "1.10", "1.1", "'b", 'é, "x"', "a\x1b[0m\nb")


def random_tables(seed, size):
    rng = np.random.default_rng(seed)
    cluster = np.arange(size, dtype=np.int32) % 4
    entry = np.append(0, rng.uniform(0, 8, size - 1))
    follow_up = np.minimum(rng.exponential(5, size), 8 - entry)
    person = np.sort(rng.integers(size, size=3 * size))
    time = rng.random(person.size) * follow_up[person]
    kind = rng.integers(len(NAMES), size=person.size)
    result = np.where(kind % 3 == 2, 3, rng.integers(3, size=person.size))
    return SnapshotTables(
        plan_of(
            {name: i % 3 + 1 for i, name in enumerate(NAMES)},
            duration=9,
            enrollment=8,
            target_control=9,
            target_intervention=8,
            hazard_ratio=0.7,
        ),
        8.0,
        SnapshotPeople(cluster, entry, follow_up, rng.integers(3, size=size), arm=cluster % 2),
        SnapshotEvents(person, time[np.lexsort((time, person))], kind, result),
    )


@given(st.integers(0, 2**32), st.integers(4, 30), st.booleans())
def test_a_written_snapshot_reads_back_to_the_day_then_exactly(
    tmp_path_factory, seed, size, clustered
):
    folder, tables = tmp_path_factory.mktemp("trip"), random_tables(seed, size)
    if not clustered:
        tables = replace(tables, people=replace(tables.people, cluster=None))
    write_snapshot(folder, tables)
    once = read_snapshot(folder)
    assert (planned_keys(once), once.design.type_names) == (planned_keys(tables), NAMES)
    assert any("has no clusters" in notice for notice in once.notices) != clustered
    assert (once.people.cluster is not None) == clustered
    for part in ("people", "events"):
        for name, values in asdict(getattr(tables, part)).items():
            if values is not None:
                assert getattr(getattr(once, part), name) == pytest.approx(values, abs=1 / 30.4375)
    write_snapshot(folder, once)
    np.testing.assert_equal(asdict(read_snapshot(folder)), asdict(once))


def test_work_and_memory_grow_no_faster_than_the_rows(tmp_path):
    def cost(size):
        write_snapshot(tmp_path, random_tables(1, size))
        tracemalloc.start()
        with cProfile.Profile() as profile:
            read_snapshot(tmp_path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([sum(entry.callcount for entry in profile.getstats()), peak])

    cost(10)  # imports and caches
    # Hash tables double as they fill, so memory may be up to twice its share.
    assert np.all(cost(4000) / cost(500) <= [8, 16])
