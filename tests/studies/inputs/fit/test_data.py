from decimal import Decimal

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies.errors import InputError
from ascertain.studies.inputs.fit.data import read_follow_up
from ascertain.studies.inputs.tables.column import Findings
from ascertain.studies.inputs.tables.header import Selection, Wanted
from ascertain.studies.inputs.tables.table import open_table

CLEAN = "time,status,arm,cluster\n1234.5,1,0,Évry\n0.25,0,0,Évry\n12,2,1,Bath\n7.125,1,1,Cork\n"
FRAME = pd.DataFrame(
    {
        "time": [1234.5, 0.25, 12, 7.125],
        "status": [1, 0, 2, 1],
        "arm": [0, 0, 1, 1],
        "cluster": ["Évry", "Évry", "Bath", "Cork"],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_follow_up(path, **settings)

    return read


def assert_clean(data):
    assert data.follow_up.time.tolist() == [1234.5, 0.25, 12, 7.125]
    assert data.follow_up.status.tolist() == [1, 0, 2, 1]
    assert data.follow_up.arm.tolist() == [0, 0, 1, 1]
    assert data.follow_up.cluster.tolist() == [2, 2, 0, 1]
    assert data.cluster_labels == ("Bath", "Cork", "Évry")


def frame_with(**columns):
    size = len(next(iter(columns.values())))
    plain = {"time": np.arange(size) + 1.0, "status": 1, "arm": np.arange(size) % 2}
    return pd.DataFrame(plain | columns)


EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "clean": CLEAN,
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", " , ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n \n")},
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "exponent": CLEAN.replace("1234.5,1,0", "1.2345E+03,1.0e+00,0.0"),
    "titles": 'sep=,\n"Time, by arm"\nStatus,final\n\n' + CLEAN + ",,,\n",
    "header case": CLEAN.replace("time,status", " TIME ,Status"),
    "label spelling": CLEAN.replace("0,0,Évry", "0,0, E\u0301VRY.\x00"),
    "full-width digits": CLEAN.replace("12,2", "\uff11\uff12,2"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "row names": '"","time","status","arm","cluster"\n'
    + "".join(f'"{i}",{line}\n' for i, line in enumerate(CLEAN.splitlines()[1:])),
    "words": "time,status,arm,cluster\n1234.5,Event,usual_care,Évry\n0.25,censored,Usual care,Évry"
    "\n12,DIED,Intervention,Bath\n7.125,event,intervention,Cork",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_gives_the_clean_result(read, name):
    assert_clean(read(VARIANTS[name]))


WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, version=118),
    "old.dta": lambda frame, path: frame.to_stata(path, version=114),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_gives_the_clean_result_and_a_cut_file_a_clear_error(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    WRITERS[suffix](FRAME, path)
    assert_clean(read_follow_up(path))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"cannot be read as one|cut short"):
        read_follow_up(path)


def test_value_labels_outrank_the_codes_behind_them(tmp_path):
    path = tmp_path / "data.dta"
    labels = {
        "arm": {0: "Intervention", 1: "Control"},
        "status": {0: "Censored", 1: "Fall", 2: "Death"},
        "site": {5: "North", 7: "South"},
    }
    frame = FRAME.assign(arm=[1, 1, 0, 0], site=[5, 7, 7, 5])
    frame.to_stata(path, value_labels=labels, version=118)
    data = read_follow_up(path, covariates=["site"])
    assert_clean(data)
    assert data.covariate_names == ("site=South",)
    assert read_follow_up(path, control="0").follow_up.arm.tolist() == [1, 1, 0, 0]


def test_several_sheets_need_a_choice_only_if_several_fit(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["locked"]}).to_excel(book, sheet_name="About")
        FRAME.to_excel(book, sheet_name="Final")
    assert_clean(read_follow_up(path))
    with pd.ExcelWriter(path, mode="a") as book:
        FRAME.assign(time=[1, "x", 1, 1]).to_excel(book, sheet_name="Draft", startrow=3)
    with pytest.raises(InputError, match=r"'Final', 'Draft'.*--sheet"):
        read_follow_up(path)
    assert_clean(read_follow_up(path, sheet="final"))
    with pytest.raises(InputError, match="sheet Draft, row 6, column time: 'x'"):
        read_follow_up(path, sheet="Draft")


@pytest.mark.parametrize(
    ("column", "values", "names", "settings", "expected"),
    [
        ("status", [1, 2], "--status event=2", {"status_codes": {"event": "2"}}, [0, 1]),
        ("status", [1, 2], "--status death=2", {"status_codes": {"death": "2"}}, [1, 2]),
        ("status", [1, 2], "--status censored=2", {"status_codes": {"censored": "2"}}, [1, 0]),
        ("status", ["alive", "dead"], "event=dead", {"status_codes": {"event": "dead"}}, [0, 1]),
        ("status", [0, 3, 4], "event=CODE", {"status_codes": {"event": "3, 4"}}, [0, 1, 1]),
        ("arm", [1, 2], "--control 1 or --control 2", {"control": "2"}, [1, 0]),
        ("arm", ["A", "B"], "--control A", {"control": "a"}, [0, 1]),
        ("arm", ["placebo", "usual care"], "--control", {"control": "placebo"}, [0, 1]),
        ("time", ["1,234", "56"], "--decimal", {"decimal": ","}, [1.234, 56]),
        ("time", ["1,234", "56"], "--decimal", {"decimal": "."}, [1234, 56]),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(column, values, names, settings, expected):
    frame = frame_with(**{column: values})
    with pytest.raises(InputError, match=names):
        read_follow_up(frame)
    assert getattr(read_follow_up(frame, **settings).follow_up, column).tolist() == expected


def test_a_point_before_three_digits_is_doubted_only_between_semicolons(read):
    text = "time,status,arm\n1.234,1,0\n56,0,1\n"
    assert read(text).follow_up.time.tolist() == [1.234, 56]
    with pytest.raises(InputError, match=r"could be 1\.234 or 1234"):
        read(text.replace(",", ";"))


def test_a_censoring_flag_is_not_taken_for_an_event_flag():
    frame, columns = frame_with(CNSR=[0, 1]), {"status": "cnsr"}
    with pytest.raises(InputError, match="often means censored"):
        read_follow_up(frame, columns=columns)
    data = read_follow_up(frame, columns=columns, status_codes={"event": "0"})
    assert data.follow_up.status.tolist() == [1, 0]


def test_every_problem_is_listed_with_the_row_that_the_user_sees(read):
    text = (
        "Title\n\nid,time,status,arm\n1,5,1,0\n\n2,-1,7,1\n3,,0,1\n1,inf,0,3\n5,1,5,0,1\n6,2,0,0\n"
    )
    with pytest.raises(InputError) as error:
        read(text)
    starts = [
        "row 6, column time: '-1' is negative",
        "row 6, column status: '7' is not a known status",
        "row 7, column time: the cell is a missing value",
        "row 8, column time: 'inf' is not a number",
        "row 8, column arm: '3' is a third arm",
        "row 8, column id: '1' is a duplicate of row 4",
        "row 9 has 5 cells",
    ]
    for start, problem in zip(starts, error.value.problems, strict=True):
        assert f"data.csv, {start}" in problem


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("", {}, "is empty"),
        ("time,status,arm\n", {}, "no rows"),
        ("days,status,arm\n1,1,0", {}, "'days', 'status', 'arm'.*--column time=NAME"),
        ("time,time,status,arm\n1,1,1,0", {}, "columns 1, 2 are all called 'time'"),
        (CLEAN.replace("Bath", '"Bath'), {}, "row 4: a quotation mark"),
        (CLEAN.replace("0.25", '"0,25"'), {}, "row 3.*read with decimal points"),
        ("time,status,arm\n1,1,0\n2,1,0", {}, "must hold both arms"),
        (b"\x1f\x8b\x08\x00\x01\x02", {}, "not a table"),
        (CLEAN, {"control": "x"}, "--control x names neither arm"),
        (CLEAN, {"columns": {"tme": "t"}}, "Did you mean time"),
        (CLEAN, {"columns": {"stratum": "site"}}, "no column 'site'"),
        (CLEAN, {"status_codes": {"event": "1", "death": "1"}}, "two meanings"),
        (CLEAN, {"status_codes": {"event": "2"}}, "row 2, column status: '1' is not a known"),
        (CLEAN, {"covariates": ["Arm"]}, "cannot be both"),
        (CLEAN, {"decimal": ";"}, "--decimal is ';'"),
        (CLEAN, {"sheet": "a"}, "has no sheets"),
    ],
)
def test_bad_input_names_its_cause(read, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(content, **settings)


def test_without_clusters_each_person_is_one(read):
    data = read(CLEAN, columns={"cluster": ""})
    assert not data.has_clusters
    assert (data.follow_up.cluster.tolist(), data.follow_up.clusters) == ([0, 1, 2, 3], 4)


def test_a_cluster_in_both_arms_is_fitted_with_a_notice():
    data = read_follow_up(frame_with(cluster=[10, 10, 9, 8], stratum=list("baab")))
    assert data.follow_up.cluster.tolist() == [2, 2, 1, 0]
    assert data.follow_up.stratum.tolist() == [1, 0, 0, 1]
    assert "1 of 3 clusters hold both arms, such as '10'" in data.notices[0]


@pytest.mark.parametrize("other", ["Site-2", "<b>Site 2</b>&nbsp;", "\x1b[32mSite 2\x1b[0m"])
def test_labels_that_look_alike_stay_apart_with_a_notice(other):
    data = read_follow_up(frame_with(cluster=["Site 10", "Site 2", other]))
    assert data.follow_up.clusters == 3
    assert data.cluster_labels.index("Site 2") < data.cluster_labels.index("Site 10")
    assert "read as different" in data.notices[0]


@pytest.mark.parametrize("arms", [["Placebo", "Aspirin"], ["Leaflet", "Intervention"]])
def test_one_known_word_settles_the_arms_with_a_notice(arms):
    data = read_follow_up(frame_with(arm=arms))
    assert data.follow_up.arm.tolist() == [0, 1]
    assert f"'{arms[0]}' was read as the control" in data.notices[0]


def test_a_windows_encoding_of_another_script(read):
    control, other = "Контрольная группа", "Группа вмешательства"
    text = f"time;status;arm\n1;1;{control}\n2;0;{other}\n"
    assert read(text.encode("cp1251"), control=control).follow_up.arm.tolist() == [0, 1]


def test_categories_become_indicators_but_a_slip_among_numbers_is_queried():
    frame = frame_with(age=["70,5", "81", "90"], site=list("bac"), grade=pd.Categorical([1, 2, 1]))
    data = read_follow_up(frame, covariates=["AGE", "site", "grade"])
    assert data.covariate_names == ("age", "site=b", "site=c", "grade=2")
    assert data.follow_up.covariates.tolist() == [[70.5, 1, 0, 0], [81, 0, 0, 1], [90, 0, 1, 0]]
    with pytest.raises(InputError, match="row 2, column age: '8l' is not a number"):
        read_follow_up(frame.assign(age=["70", "8l", "90"]), covariates=["age"])


@given(st.floats(0, 1e12), st.sampled_from(".,"))
def test_times_are_read_to_the_last_bit(time, mark):
    times = [time, 2 * time + 1]  # too far apart to tie
    frame = frame_with(time=[repr(time).replace(".", mark) for time in times])
    assert read_follow_up(frame, decimal=mark).follow_up.time.tolist() == times
    assert read_follow_up(frame_with(time=times), decimal=mark).follow_up.time.tolist() == times


@given(st.text(',;"\n\r\t 012.-e\x00é', max_size=40))
def test_any_text_is_read_or_refused_clearly(tmp_path_factory, body):
    path = tmp_path_factory.mktemp("any") / "data.csv"
    path.write_bytes(f"time,status,arm\n1,1,0\n2,0,1\n{body}".encode())
    try:
        outcome = read_follow_up(path).follow_up.time[:2].tolist() == [1, 2]
    except InputError as error:
        outcome = all("data.csv" in problem for problem in error.problems)
    assert outcome


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#WERT!", "Err:502", "####"])
@pytest.mark.parametrize("column", ["cluster", "stratum", "site"])
def test_a_spreadsheet_error_is_never_a_label(column, error):
    frame = frame_with(**{column: ["North", "South", error, "South", "North"]})
    with pytest.raises(InputError, match=rf"row 3, column {column}: .* is a spreadsheet error"):
        read_follow_up(frame, covariates=["site"] if column == "site" else [])


def test_a_label_may_start_with_a_number_sign():
    data = read_follow_up(frame_with(cluster=["#1", "#2", "#1", "#2"]))
    assert data.cluster_labels == ("#1", "#2")


@pytest.mark.parametrize(("size", "noticed"), [(10, True), (2, False)])
def test_a_lone_label_is_noticed_among_large_groups(size, noticed):
    data = read_follow_up(frame_with(cluster=["North", "South"] * size + ["Nroth"]))
    assert any("one row only: 'Nroth'" in notice for notice in data.notices) == noticed


def test_one_cause_is_one_message_with_a_count_and_its_first_rows():
    with pytest.raises(InputError) as error:
        read_follow_up(frame_with(status=[0, 1] + [7, 8] * 150))
    (problem,) = error.value.problems
    assert "row 3, column status: '7'" in problem
    assert "300 rows (3, 4, 5, 6, 7 and 295 more). Other values there: '8'." in problem


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"arm": [1, 2, 3] * 20}, {}, "'3' is a third arm, beside '1' and '2'.*--where arm=1,2"),
        ({"status": [0, 1, 2] * 9}, {"status_codes": {"event": "2"}}, "censored=0,1.*death=1"),
        ({"stratum": ["UK", "NA"]}, {}, "--complete-cases.*--label NA"),
        ({"cluster": ["", "a", "b", "c"]}, {}, "row 1, column cluster: the cell is a missing"),
        ({"cluster": [1, 2]}, {"nested": True}, "no stratum was read"),
        ({"k": ["a", "b"]}, {"where": {"k": "a,c"}}, "has 'c' there. Its values are 'a', 'b'"),
        ({"k": ["a", "b"]}, {"where": {"k": "a", "arm": 1}}, "meets every --where"),
        ({"n": [2, 1.5]}, {"columns": {"count": "n"}}, "row 2.*not a whole number"),
        ({"n": [2, 0]}, {"columns": {"count": "n"}}, "every count of one arm is 0"),
        ({"n": [2, 1e12]}, {"columns": {"count": "n"}}, "above the limit"),
        ({"t0": [0, 3]}, {"columns": {"start": "t0"}}, "row 2.*is after the row's time"),
        ({"t0": [0, 0.5], "id": 1}, {"columns": {"start": "t0"}}, "overlaps .* in row 1"),
        ({"t0": [0, 1, 2], "id": 1, "status": [1, 2, 0]}, {"columns": {"start": "t0"}}, "in row 2"),
        ({"time": ["3 days", "4"]}, {}, "row 2.*not a duration"),
        ({"status": ["F", "C", "C"]}, {}, "'F' is not a known status"),
    ],
)
def test_a_fault_gets_one_query_with_its_way_out(columns, settings, message):
    with pytest.raises(InputError, match=message) as error:
        read_follow_up(frame_with(**columns), **settings)
    assert len(error.value.problems) == 1


@pytest.mark.parametrize("ticks", [("N", "Y"), ("F", "T"), ("Unchecked", "Checked"), ("no", "yes")])
def test_a_tick_box_is_a_status_or_an_arm_either_way_round(ticks):
    frame = frame_with(status=ticks, arm=ticks)
    data = read_follow_up(frame).follow_up
    assert data.status.tolist() == data.arm.tolist() == [0, 1]
    turned = read_follow_up(frame, status_codes={"event": ticks[0]})
    assert turned.follow_up.status.tolist() == [1, 0]


def test_decimals_and_durations_are_numbers(tmp_path, read):
    exact = FRAME.iloc[:, :3].map(lambda value: Decimal(f"{value:.10f}"))
    for frame in (exact, FRAME.assign(time=pd.to_timedelta(FRAME["time"], unit="D"))):
        frame = frame.assign(cluster=FRAME["cluster"])
        frame.to_parquet(tmp_path / "data.parquet")
        assert_clean(read_follow_up(tmp_path / "data.parquet"))
    assert_clean(read(frame.to_csv()))


def test_stata_numbers_may_have_some_labels(tmp_path):
    path = tmp_path / "data.dta"
    labels = {"score": {1: "Poor", 5: "Excellent"}, "age": {99: "Unknown"}}
    frame_with(score=[1, 5, 3, 1], age=[70, 71, 72, 99]).to_stata(path, value_labels=labels)
    assert read_follow_up(path, covariates=["score"]).adjusted.covariates.T.tolist() == [
        [1, 5, 3, 1]
    ]
    with pytest.raises(InputError, match="row 4, column age: 'Unknown' is a missing value"):
        read_follow_up(path, covariates=["age"])


@pytest.mark.parametrize(("form", "day"), [("%tcDDmonCCYY_HH:MM", 86_400_000), ("%tdDD/NN/YY", 1)])
def test_a_stata_date_with_a_display_format_is_a_date(tmp_path, form, day):
    path = tmp_path / "data.dta"
    pyreadstat.write_dta(
        pd.DataFrame({"seen": [366.0 * day]}), path, variable_format={"seen": form}
    )
    table = open_table(path, Selection({"seen": Wanted(("seen",), "")}), Findings())
    assert table["seen"].text == ["1961-01-01"]


@pytest.mark.parametrize("lost", [43, 80])
def test_an_xpt_file_that_has_lost_its_end_is_refused(tmp_path, lost):
    path = tmp_path / "data.xpt"
    WRITERS["xpt"](frame_with(status=[1] * 40), path)
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match="is cut short"):
        read_follow_up(path)


def test_na_is_a_label_beside_regions_or_when_the_user_says_so():
    assert read_follow_up(frame_with(stratum=["NA", "EU"])).follow_up.stratum.tolist() == [1, 0]
    data = read_follow_up(frame_with(cluster=["NA", "UK"]), labels=["NA"])
    assert data.cluster_labels == ("NA", "UK")


def test_each_control_without_a_cluster_is_one():
    data = read_follow_up(frame_with(cluster=["", "a", "", "a", "", "b"]), complete_cases=True)
    assert data.follow_up.cluster.tolist() == [2, 0, 3, 0, 4, 1]
    assert data.cluster_labels == ("a", "b", "row 1", "row 3", "row 5")
    assert "a cluster of one" in data.remarks[0]


def test_times_that_differ_by_rounding_error_tie():
    time = read_follow_up(frame_with(time=[70.4 - 70, 60.4 - 60, 0.4, 0.400001])).follow_up.time
    assert time.tolist() == [60.4 - 60] * 3 + [0.400001]


ADTTE = pd.DataFrame(
    {
        "USUBJID": list("abcd") * 2,
        "PARAMCD": ["OS"] * 4 + ["PFS"] * 4,
        "TRTP": ["Placebo", "Drug"] * 4,
        "AVAL": [5, 6, 7, 8, 1, 2, 3, 4],
        "CNSR": [0, 0, 1, 1, 0, 1, 2, 3],
    }
)


def test_adtte_needs_only_the_parameter_and_the_arm():
    settings = {"columns": {"arm": "TRTP"}}
    with pytest.raises(InputError, match=r"USUBJID: 'a' is a duplicate.*--where PARAMCD=OS"):
        read_follow_up(ADTTE, **settings)
    data = read_follow_up(ADTTE, where={"paramcd": "pfs"}, **settings).follow_up
    assert (data.time.tolist(), data.status.tolist()) == ([1, 2, 3, 4], [1, 0, 0, 0])
    for codes, parameter, status in [
        ({"death": "2"}, "PFS", [1, 0, 2, 0]),
        ({"event": "1"}, "OS", [0, 0, 1, 1]),
    ]:
        data = read_follow_up(ADTTE, where={"PARAMCD": parameter}, status_codes=codes, **settings)
        assert data.follow_up.status.tolist() == status


def test_where_takes_lists_and_values_that_hold_commas():
    frame = frame_with(k=["1", "0", "x, y", "x, y", "2", "2"])
    for wanted, times in [("1,0", [1, 2]), ("x, y", [3, 4]), ([2, "x, y"], [3, 4, 5, 6])]:
        assert read_follow_up(frame, where={"k": wanted}).follow_up.time.tolist() == times
