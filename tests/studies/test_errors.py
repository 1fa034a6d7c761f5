import pickle

import pandas as pd
import pytest

from ascertain.studies import InputError, fit, load_scenario, size


def faults(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    error = pickle.loads(pickle.dumps(caught.value))  # as from the page's worker
    assert error.problems == caught.value.problems == tuple(map(str, error.faults))
    return error.faults


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("trial.alpha", 7),
        ("trial.margin", 1),
        ("trial.enrollment", 1000),
        ("trial.unheard_of", 1),
        ("participants.control", 10**8),
        ("bias.B", 50),
        ("format", 99),
    ],
)
def test_a_scenarios_problem_carries_its_key(key, value):
    source, overrides = ({key: value}, {}) if key == "format" else ("planning", {key: value})
    assert [fault.key for fault in faults(load_scenario, source, overrides)] == [key]


@pytest.mark.parametrize(("name", "value"), [("power", 90), ("solve", "x"), ("reps", 10**9)])
def test_an_arguments_problem_carries_its_name(name, value):
    assert [fault.argument for fault in faults(size, "ordinary", **{name: value})] == [name]


def test_a_tables_problem_carries_its_column():
    rows = pd.DataFrame({"Time": [1, -2, 3, 4], "status": 1, "arm": [0, 0, 1, 1]})
    assert [fault.column for fault in faults(fit, rows)] == ["Time"]
    assert [fault.column for fault in faults(fit, rows.drop(columns="status"))] == ["status"]
