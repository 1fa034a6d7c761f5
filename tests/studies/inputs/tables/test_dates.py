from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ascertain.studies.errors import InputError
from ascertain.studies.inputs.tables.column import Findings
from ascertain.studies.inputs.tables.dates import DateSettings, iso_date, read_dates
from ascertain.studies.inputs.tables.table import DataTable

SPAN = (date(2015, 1, 1).toordinal(), date(2018, 1, 1).toordinal())


def read(*columns, order=None, day_numbers=None, span=SPAN):
    """The first column's dates, and the notices."""
    findings = Findings()
    made = {
        str(i): DataTable("f", np.arange(len(cells)) + 2, findings).make_column(
            "date", pd.Series(cells)
        )
        for i, cells in enumerate(columns)
    }
    days = read_dates(made, DateSettings("events", order, day_numbers, span))
    findings.raise_queries()
    return [None if np.isnan(day) else iso_date(day) for day in days["0"]], findings.notices


@pytest.mark.parametrize(
    "cell",
    [
        *("2016-01-31", "2016/1/31", "20160131", 20160131, "2016-01-31T23:30:00-05:00"),
        *("2016-01-31T10", "2016-01-31T-:30", "2016-01-31T10:-:15", "2016-01-31T103015.5Z"),
        *("2016-01-31/2016-01-31", "2016-01-31T10:00/2016-01-31T11:30"),
        *("31JAN2016", "31jan16", "31JAN2016:10:05:00", "31-Jan-16", "31st January 2016"),
        *("Jan 31, 2016", "1/31/2016 11:05 PM", "31/01/16", "31.01.2016", "31. 1. 2016"),
        *(date(2016, 1, 31), pd.Timestamp("2016-01-31 23:30", tz="America/New_York")),
        *(42400, "42400.75", "42400,75", "42,400", "4.24E+04"),  # Excel's 1 January 2016 is 42370
        20484,  # 56 years and 14 leap days from 1960, then 30 days
    ],
)
def test_each_form_of_one_date(cell):
    assert read([cell, None])[0] == ["2016-01-31", None]


@given(
    st.dates(date(1970, 1, 1), date(2068, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d%b%Y", "%d/%m/%Y", "%d.%m.%y", "%B %d, %Y", "%Y%m%d"]),
)
def test_any_date_survives_any_form(day, form):
    assert read([day.strftime(form)], order="day-first")[0] == [day.isoformat()]


def test_the_order_comes_from_the_setting_the_column_or_the_table():
    with pytest.raises(InputError, match=r"'03/04/2016' in row 2.*\[events\].*date_order"):
        read(["03/04/2016", "05/05/2016"])
    assert read(["03/04/2016"], order="month-first")[0] == ["2016-03-04"]
    assert read(["03/04/2016", "13/04/2016"])[0] == ["2016-04-03", "2016-04-13"]
    days, notices = read(["03/04/2016"], ["04/13/2016"])
    assert days == ["2016-03-04"]
    assert "month-first" in notices[0]


def test_a_date_in_the_other_order_is_queried():
    with pytest.raises(InputError, match=r"row 4.*not a date when read day-first"):
        read(["13/04/2016", "14/04/2016", "04/15/2016"])


def test_day_numbers_need_the_setting_unless_one_count_alone_falls_in_the_trial():
    assert '"sas" days' in read([20484])[1][0]
    long_trial = (date(2004, 1, 1).toordinal(), date(2030, 1, 1).toordinal())
    for cells, span in (([20484], long_trial), ([120], SPAN)):
        with pytest.raises(InputError, match="day_numbers"):
            read(cells, span=span)
    assert read([20484], day_numbers="sas", span=long_trial) == (["2016-01-31"], ())


def test_day_numbers_after_the_lock_are_counted_like_the_tables_others():
    assert read([42400 + 731], [42400])[0] == ["2018-01-31"]


@pytest.mark.parametrize("cell", ["2016-02-30", "9999-12-31", "UNJAN2016", "2016-01", "#REF!", -9])
def test_what_is_no_date_is_queried(cell):
    with pytest.raises(InputError, match=r"row 3.*is (not a|a partial) date"):
        read(["2016-01-31", cell])
