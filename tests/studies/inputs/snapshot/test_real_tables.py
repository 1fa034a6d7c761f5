"""What real trials' tables hold: partial dates, several injuries, late records, REDCap visits."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.analytic.snapshot.counts import count
from ascertain.studies.errors import InputError
from ascertain.studies.inputs.snapshot.read import read_snapshot
from tests.snapshots import write_snapshot
from tests.studies.inputs.snapshot.test_snapshot import (
    EVENTS,
    PEOPLE,
    assert_clean,
    days,
    frames,
    random_tables,
    read,  # noqa: F401
)

# ruff: noqa: F811
HEADER = "event_id,id,date,type,adjudication\n"
TYPED = "event_id,id,date,type,adjudication,adjudicated_type\n"
ONE = '[events]\nsame_day = "one"'


def noticed(tables, words):
    return any(words in notice for notice in tables.notices)


def kinds(tables):
    """Each event's reported type, final type and adjudication."""
    events = tables.events
    return np.column_stack([events.type, events.final_type, events.adjudication]).tolist()


@pytest.mark.parametrize(
    "text",
    [
        *("2016-01", "2016/1", "01/2016", "1.2016", "JAN2016", "January 2016", "UNJAN2016"),
        *("UK-Jan-2016", "2016-01-UN", "2016-01-00", "2016-01--", "??/01/2016", "01/UN/2016"),
        *("2016-01--T10:30", "2016-01-10/2016-01-22", "2016---30", "30UNK2016", "2015-12/2016-02"),
    ],
)
def test_each_way_to_leave_out_the_day(read, text):
    tables = read(events=f"{HEADER}1,1,{text},1,confirmed")
    assert days(tables.events.time) == [15]  # 16 January
    assert noticed(tables, "partial in 1 row (row 2). Each was given the middle day")


@pytest.mark.parametrize(
    ("rule", "expected"), [("first", [0, 21, 0]), ("middle", [10, 25, 5]), ("last", [20, 30, 10])]
)
def test_a_partial_date_stays_within_follow_up(read, rule, expected):
    # Person 3 enters on 11 January and dies on 10 February. Person 4 stays for ten days.
    events = f"{HEADER}1,3,2016-01,1,\n2,3,2016-02,1,\n3,4,UNUNK2016,1,\n"
    assert days(read(f'[events]\npartial_dates = "{rule}"', events=events).events.time) == expected


def test_a_partial_date_that_cannot_be_right_is_queried(read):
    with pytest.raises(InputError, match=r"(?s)'2015-12' is before entry.*'2016-13' is not a date"):
        read(events=f"{HEADER}1,3,2015-12,1,\n2,3,2016-13,1,\n3,3,2015,1,\n")
    with pytest.raises(InputError, match="'2016-02' is a partial date, which only an event"):
        read(participants=PEOPLE.replace("2016-02-10", "2016-02"))


def test_two_events_in_one_month_are_neither_duplicates_nor_one_fall(read):
    events = "id,date,type,adjudication\n1,2016-01,1,\n1,2016-01,1,\n"
    assert read(events=events).events.time.size == read(ONE, events=events).events.time.size == 2


@pytest.mark.parametrize(
    ("injuries", "expected"),
    [
        (["2c,", "1,confirmed"], [0, 0, 1]),
        (["2c,confirmed", "1,confirmed"], [0, 0, 1]),  # the fall's verdict, on each of its rows
        (["1,refuted", "2c,"], [0, 0, 0]),
        (["1,refuted", "2b,confirmed", "2c,"], [0, 1, 1]),
        (["1,refuted", "2b,"], [0, 1, 2]),
        (["2b,confirmed", "1,confirmed"], [0, 0, 1]),
    ],
)
def test_one_fall_takes_its_most_serious_injury(read, injuries, expected):
    own = "".join(f"{i},1,2016-01-09,{injury}\n" for i, injury in enumerate(injuries))
    shared = "".join(f"7,1,2016-01-09,{injury}\n" for injury in injuries)
    assert kinds(read(ONE, events=HEADER + own)) == [expected]
    assert kinds(tables := read(events=HEADER + shared)) == [expected]
    assert noticed(tables, "joined")


def test_a_shared_id_takes_one_verdict_from_the_adjudication_table(read):
    events = "event_id,id,date,type\n7,1,2016-01-09,2c\n7,1,2016-01-09,2b\n"
    assert kinds(read(events=events, adjudication="event_id,result\n7,yes")) == [[1, 1, 1]]
    with pytest.raises(InputError, match=r"duplicate of row 2. Rows may share an event id only"):
        read(events=events.replace("09,2b", "10,2b"))


@given(st.integers(0, 2**32))
def test_bruises_added_to_falls_change_nothing_once_a_day_is_one_event(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("bruises")
    write_snapshot(folder, random_tables(seed, 12))
    with (folder / "trial.toml").open("a") as plan:
        plan.write(ONE)
    clean = read_snapshot(folder)
    falls = pd.read_csv(folder / "events.csv", dtype=str, keep_default_na=False)
    bruises = falls[::2].assign(event_id=lambda e: "b" + e["event_id"], type="a", adjudication="")
    pd.concat([falls, bruises]).to_csv(folder / "events.csv", index=False)
    np.testing.assert_equal(asdict(read_snapshot(folder).events), asdict(clean.events))


def test_same_day_events_are_noticed_only_beyond_chance(read):
    falls = "".join(f"{day},1,2016-01-{day:02},2b,\n" for day in range(2, 9))
    bruises = [f"b{day},1,2016-01-{day:02},2c,\n" for day in range(2, 9)]
    assert not noticed(read(events=HEADER + falls + bruises[0]), "on the same day")
    people = PEOPLE.replace("2016-01-01,2016-01-31", "2015-03-01,2016-01-31")
    tables = read(participants=people, events=HEADER + falls + "".join(bruises))
    assert tables.events.time.size == 14
    assert noticed(tables, "in 7 rows (9, 10, 11, 12, 13 and 2 more), the person has another event")


def test_events_after_the_last_contact_are_set_aside_or_kept(read):
    events = EVENTS + "16,1,2016-02-05,1,\n17,1,2016-02-15,1,\n"
    assert_clean(tables := read(events=events))
    assert noticed(tables, "set aside events after the last contact, in 2 rows (7, 8)")
    kept = read('[events]\nafter_last_contact = "keep"', events=events)
    assert days(kept.events.time)[:4] == [5, 20, 35, 45]
    assert days(kept.people.follow_up) == [45, 30, 10, 29]
    assert noticed(kept, "overstates the event rate")


def test_outcomes_follow_the_adjudicated_type_and_B_the_reported_one(read):
    rows = [
        "1,1,2016-01-05,2b,confirmed,2c",
        "2,3,2016-01-15,1,confirmed,2b",
        "3,4,2016-01-25,2c,confirmed,1",
        "4,5,2016-02-05,2b,,1",
        "5,5,2016-02-06,1,pending,2b",
        "6,5,2016-02-07,1,refuted,2c",
    ]
    tables = read(events=TYPED + "\n".join(rows))
    assert kinds(tables) == [[1, 2, 3], [0, 1, 1], [2, 0, 1], [1, 0, 1], [0, 0, 2], [0, 0, 0]]
    assert noticed(tables, "adjudication changed the type in 4 rows")
    arms = count(tables, tables.people.arm.astype(np.intp), 2)
    assert arms.reported.tolist() == [[2, 2, 0], [1, 0, 1]]
    assert arms.confirmed.tolist() == [[1, 0, 0], [1, 1, 0]]
    assert arms.refuted.tolist() == [[1, 1, 0], [0, 0, 0]]

    both = pd.DataFrame([row.split(",") for row in rows], columns=TYPED.strip().split(","))
    apart = read(events=both.iloc[:, :4], adjudication=both.drop(columns=["date", "type"]))
    assert kinds(apart) == kinds(tables)


def test_a_refuted_event_cannot_be_another_outcome(read):
    with pytest.raises(InputError, match="refuted event whose adjudicated type is another"):
        read(events=TYPED + "1,1,2016-01-05,1,refuted,2b")


def longitudinal():
    """Fields lie at the visits where they were taken, and each visit's first fall is instance 1."""
    people, events = frames()
    later = ["last_contact", "death_date", "withdrawal_date"]
    rows = [
        people.assign(redcap_event_name="baseline", last_contact=people["entry_date"]).drop(
            columns=later[1:]
        ),
        people[["id", *later]].assign(redcap_event_name="month_1"),
        people[["id"]].assign(redcap_event_name="month_2"),
        events.drop(columns="event_id").assign(
            redcap_event_name=["month_1", "month_1", "month_2", "month_1", "month_2"],
            redcap_repeat_instrument="fall",
            redcap_repeat_instance=1,
        ),
    ]
    return pd.concat(rows, ignore_index=True).sort_values("id", kind="stable")


def test_a_longitudinal_redcap_export(read):
    export = longitudinal()
    assert_clean(read(participants=export, events=None))
    export.loc[export["redcap_event_name"] == "month_2", "cluster"] = "West"
    with pytest.raises(InputError, match=r"'West' differs from an earlier visit.*at randomisation"):
        read(participants=export, events=None)


def test_a_verdict_must_say_which_visit_it_is_for(read):
    with pytest.raises(InputError, match=r"give .*adjudication.csv a visit column too"):
        read(participants=longitudinal(), events=None, adjudication="id,event_id,result\n3,1,yes")


def test_someone_who_moved_keeps_the_cluster_at_randomisation(read):
    for row in ("1,South,intervention", "6,South,control"):
        with pytest.raises(InputError, match="moved, use the cluster at randomisation"):
            read(participants=f"{PEOPLE}{row},2016-01-01,2016-01-31,,\n")


def test_a_last_known_alive_date_is_noticed_and_a_true_last_contact_is_not(tmp_path):
    tables = random_tables(1, 400)
    write_snapshot(tmp_path, tables)
    assert not noticed(read_snapshot(tmp_path), "last known alive")
    alive = np.where(tables.people.ending == 0, 8 - tables.people.entry, tables.people.follow_up)
    write_snapshot(
        tmp_path, replace(tables, month=10, people=replace(tables.people, follow_up=alive + 0.8))
    )
    assert noticed(read_snapshot(tmp_path), "last known alive")


def test_no_notice_depends_on_who_is_in_which_arm(read):
    rows = ["1,1,2016-01,2b,confirmed,1", "2,1,2016-02-20,1,,", "3,3,2016-01-20,2c,refuted,"]
    events = TYPED + "\n".join([*rows, "4,4,2016-01-25,1,,", "4,4,2016-01-25,2c,,"])
    people = frames()[0].drop(columns="cluster")
    notices = {
        read(participants=people.assign(arm=list(arms)), events=events).notices
        for arms in ("00110", "11001", "10000", "01011")
    }
    assert len(notices) == 1
    assert len(notices.pop()) >= 8


def test_many_rows_with_one_fault_give_one_query(read):
    events = HEADER + "".join(f"{i},1,2015-12-{i:02},1,\n" for i in range(1, 30))
    with pytest.raises(InputError, match=r"before entry.*29 rows") as error:
        read(events=events)
    assert len(error.value.problems) == 1


def test_a_covariates_query_names_the_maps_keys(read):
    people = frames()[0].assign(weight="1,234")
    with pytest.raises(InputError, match=r'analysis.decimal = ","'):
        read('[analysis]\ncovariates = ["weight"]', participants=people)
