"""CDISC's tables and REDCap's exports, as they come. Each stop's hint is followed as printed."""

import re
import tomllib
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import tomli_w

from ascertain.studies import InputError, analyse
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.snapshot.read import read_snapshot
from tests.studies.inputs.snapshot.test_real_tables import HEADER, kinds, noticed
from tests.studies.inputs.snapshot.test_snapshot import (
    EVENTS,
    MAP,
    assert_clean,
    days,
    frames,
    read,  # noqa: F401
)

# ruff: noqa: F811
UNTYPED = MAP.split("[types]")[0]


@pytest.fixture
def follow(read, tmp_path):
    """Read, expect a stop, and put the setting that it offers into the map."""

    def follow(*args, offer=0, **files):
        with pytest.raises(InputError) as stop:
            read(*args, **files)
        setting, section = re.findall(r"set (\w+ = .+?) under \[(.+?)\]", str(stop.value))[offer]
        table = plan = tomllib.loads((tmp_path / "trial.toml").read_text())
        for name in section.split("."):
            table = table.setdefault(name, {})
        table |= tomllib.loads(setting.replace("KIND", "Fall"))
        (tmp_path / "trial.toml").write_text(tomli_w.dumps(plan))
        return read_snapshot(tmp_path)

    return follow


def added(frame, *rows):
    return pd.concat([frame, pd.DataFrame(rows)], ignore_index=True)


def test_screen_failures_are_left_out_with_their_events_and_verdicts(follow):
    people = added(frames()[0].assign(ITTFL="Y"), {"id": "9", "ITTFL": "N"}, {"id": "10"})
    files = {"events": EVENTS + "16,9,2016-01-05,1,\n", "adjudication": "event_id,result\n16,yes"}
    assert_clean(tables := follow(participants=people, **files))
    assert noticed(tables, "participants.where kept 5 of 7 rows")
    assert noticed(tables, "events.csv: set aside 1 row (row 7)")


def test_people_outside_the_population_are_never_analysed_unasked(follow):
    people = frames()[0].assign(ITTFL=["Y", "Y", "Y", "N", ""])
    assert follow(participants=people).people.arm.tolist() == [0, 1]
    assert_clean(follow(participants=people, offer=1))


def test_a_filter_hides_no_mistyped_id_or_value(read):
    people, where = frames()[0].assign(set=list("abaaa")), "[participants.where]\n"
    with pytest.raises(InputError, match="'77' is an unknown id"):
        read(where + 'set = "a"', participants=people, events=EVENTS + "16,77,2016-01-05,1,\n")
    with pytest.raises(InputError, match=r"no row of participants\.csv has 'c'"):
        read(where + 'set = ["a", "c"]', participants=people)
    with pytest.raises(InputError, match=r"no column 'sat'.*participants\.where"):
        read(where + 'sat = "a"', participants=people)


def test_other_terms_are_filtered_out_and_an_earlier_filter_stays(follow):
    events = frames()[1].assign(AEDECOD="Fall", TRTEMFL="Y")
    row = {"event_id": "20", "id": "1", "date": "2016-01-08", "type": "1", "TRTEMFL": "Y"}
    other = row | {"AEDECOD": "Rash", "type": "rash"}
    events = added(events, other, row | {"event_id": "21", "AEDECOD": "Fall", "TRTEMFL": "N"})
    flag = '[events]\nwhere = { TRTEMFL = "Y" }'
    assert_clean(follow(flag, events=events))
    assert days(follow(flag, UNTYPED, events=events).events.time) == [5, 20, 30, 0]
    assert days(follow(flag, UNTYPED, events=events, offer=1).events.time) == [5, 7, 20, 30, 0]


def test_a_filter_names_the_near_values_that_it_loses(read):
    events = frames()[1].assign(term=["Fall", "FALL", "<b>Fall</b>", "Fal", "Rash"])
    tables = read('[events.where]\nterm = "fall"', events=events)
    assert tables.events.time.size == 2
    assert noticed(tables, "events.where left out '<b>Fall</b>', 'Fal', though")


def test_events_before_entry_are_set_aside_and_counted(read, follow):
    early = "16,3,2016-01-10,1,\n17,2,2016-02-01,1,\n18,1,2015,1,\n"
    assert_clean(tables := read(events=EVENTS + early))
    assert noticed(tables, "set aside events before entry, in 3 rows (7, 8, 9)")
    assert days(follow(events=HEADER + early + "19,3,2016-01-11,1,\n").events.time) == [0]


STAGES = (
    "1,1,2016-01-09,2b,confirmed,7\n2,1,2016-01-06,2c,,7\n"  # one fall, that proved worse
    "3,3,2016-01-10,2c,,7\n4,3,2016-01-14,1,,7\n"  # began before entry
    "5,4,2016-01-22,2c,,\n6,4,2016-01-24,2c,,\n"  # in no group
    "7,5,2016-02-03,2c,,1\n8,5,2016-03-04,1,,1\n"  # worse only after the lock
)


def test_an_episode_is_one_event_of_its_first_day_and_worst_type(follow):
    events = HEADER.replace("\n", ",AEGRPID\n") + STAGES
    own_name = "line,id,date,type,adjudication,event_id\n" + re.sub(
        r"(?m)^(\d)(.*),$", r"\1\2,\1", STAGES
    )
    for tables in (follow(events=events), follow(events=own_name)):
        assert days(tables.events.time) == [5, 1, 3, 2]
        assert kinds(tables) == [[1, 1, 1], *[[2, 2, 3]] * 3]
    assert days(follow(events=events, offer=1).events.time) == [5, 8, 3, 1, 3, 2]


def redcap(rng, layout):
    """Tables of random people, and the same as REDCap would export them."""
    day = pd.Timestamp("2016-01-01") + pd.to_timedelta(np.arange(60), "D")
    day, people, events, rows = day.strftime("%Y-%m-%d"), [], [], []

    def row(i, visit, form, instance, **fields):
        repeats = {"whole visits": "", "classic": form}.get(layout, form)
        own = {"redcap_repeat_instrument": repeats, "redcap_repeat_instance": instance}
        own |= {} if layout == "classic" else {"redcap_event_name": visit}
        rows.append({"record_id": i} | own | fields)

    for i in range(12):
        entry, *calls = np.sort(rng.choice(60, 4, replace=False))
        fields = {"cluster": i % 4, "arm": i % 2, "entry_date": day[entry]}
        fields |= {"death_date": "", "withdrawal_date": ""}
        people.append({"id": i, "last_contact": day[calls[-1]]} | fields)
        row(i, "baseline", "", "", **fields)
        for n, call in enumerate(rng.permutation(calls), start=1):
            row(i, "calls", "call", n, last_contact=day[call])
        for n, fall in enumerate(rng.choice(range(entry, calls[-1]), 3, replace=False)):
            fields = {"date": day[fall], "type": rng.choice(["1", "2b"]), "adjudication": "yes"}
            events.append({"id": i} | fields)
            once = layout == "mixed" and n == 0
            row(i, *(("closeout", "", "") if once else ("falls", "fall", n + 1)), **fields)
    return map(pd.DataFrame, (people, events, rows))


@pytest.mark.parametrize("layout", ["classic", "mixed", "whole visits"])
@pytest.mark.parametrize("seed", range(3))
def test_each_redcap_layout_gives_the_plain_tables(read, tmp_path, layout, seed):
    people, events, export = redcap(np.random.default_rng(seed), layout)
    plain = read(participants=people, events=events)
    (tmp_path / "events.csv").unlink()
    tables = read(participants=export, events=None)
    assert tables.events.time.size == 36
    np.testing.assert_equal(asdict(tables.people), asdict(plain.people))
    np.testing.assert_equal(asdict(tables.events), asdict(plain.events))


def test_a_redcap_filter_takes_people_whole_and_an_undated_fall_is_queried(read):
    *_, export = redcap(np.random.default_rng(0), "whole visits")
    export.loc[export["redcap_event_name"] == "baseline", "eligible"] = [0, 0] + [1] * 10
    tables = read("[participants.where]\neligible = 1", participants=export, events=None)
    assert (tables.people.arm.size, tables.events.time.size) == (10, 30)
    export.loc[4, ["date", "type", "adjudication"]] = ""
    with pytest.raises(InputError, match="row 6, column date: the cell is a missing value"):
        read(participants=export, events=None)


@pytest.mark.parametrize(
    ("name", "off", "on"),
    [
        ("type___{}", "0", "1"),
        ("Type (choice={})", "Unchecked", "Checked"),
        ("Type (choice='{}')", "", "{}"),
    ],
)
def test_the_most_serious_tick_is_the_type(read, name, off, on):
    ticks = [["2c", "1"], ["2b", "2c"], ["2c"], [], []]
    falls = pd.DataFrame({"id": "1", "date": [f"2016-01-0{n}" for n in range(2, 6)] + [""]})
    for code in ("2c", "1", "2b", "unk"):
        falls[name.format(code)] = [on.format(code) if code in each else off for each in ticks]
    export = pd.concat([frames()[0], falls.assign(redcap_event_name=list("abcde"))])
    export["adjudication"] = ""
    tables = read(participants=export, events=None)
    assert tables.events.type.tolist() == [0, 1, 2, 3]
    assert tables.type_categories == (1, 2, 3, 3)
    assert noticed(tables, "no box is ticked in 1 row (row 10)")
    claimed = MAP.replace("category = 2", 'category = 2, codes = ["2b", "none ticked"]')
    assert read(plan=claimed, participants=export, events=None).events.type.tolist() == [0, 1, 2, 1]
    export.iloc[5, export.columns.get_loc(name.format("unk"))] = on.format("unk")
    with pytest.raises(InputError, match=r"row 7, column [Tt]ype: 'unk' is an unknown type"):
        read(participants=export, events=None)


def test_one_days_events_stay_apart_in_the_files_of_a_long_trial(tmp_path):
    rng, start = np.random.default_rng(0), pd.Timestamp("2000-01-01")
    people = pd.DataFrame({"id": range(40), "arm": [0, 1] * 20, "entry_date": start})
    people = people.assign(last_contact="2020-01-01", death_date="", withdrawal_date="")
    dates = start + pd.to_timedelta(rng.integers(4000, 7000, 40), "D")
    events = pd.DataFrame({"id": range(40), "date": dates, "adjudication": "yes"})
    people.to_csv(tmp_path / "participants.csv", index=False)
    pd.concat([events] * 2, ignore_index=True).rename_axis("event_id").to_csv(
        tmp_path / "events.csv"
    )
    plan = UNTYPED.replace("2016-03-01", "2020-01-01").replace("duration = 12", "duration = 240")
    (tmp_path / "trial.toml").write_text(plan)
    analyse(tmp_path, out=tmp_path / "out")
    rows = read_follow_up(tmp_path / "out/every_event/primary.csv", columns={"start": "start"})
    assert not any("rounding" in notice for notice in rows.notices)
