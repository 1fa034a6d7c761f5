import subprocess
import sys

import pandas as pd
import pytest
from lifelines.statistics import logrank_test
from pytest import approx

from ascertain import studies
from ascertain.studies import InputError, generate, load_scenario, validate
from ascertain.studies.running.function_digest import function_digest

SMALL = load_scenario(
    "planning",
    {"participants.control": 150, "participants.intervention": 150, "trial.hazard_ratio": 0.6},
)
FEW = {"reps": 12, "jobs": 1}


def by_lifelines(data):
    arms = [arm for _, arm in data.groupby("arm")]
    return {"p": logrank_test(*(a.time for a in arms), *(a.status == 1 for a in arms)).p_value}


def crude(data):
    events = data[data.status == 1].groupby("arm").size()
    return {"p": 0.01 if events[1] < 0.7 * events[0] else 0.5}


@pytest.mark.parametrize("jobs", [1, 2])
def test_lifelines_log_rank_gives_our_p_values(jobs, monkeypatch):
    monkeypatch.setattr("ascertain.simulator.batches.BATCH_COST", 3000)  # several batches
    result = validate(SMALL, reps=8, analyses=[by_lifelines, "logrank"], jobs=jobs)
    fits = result.replicates
    for field in ("p", "z"):
        assert list(fits[f"revised_by_lifelines_{field}"]) == approx(
            list(fits[f"revised_logrank_{field}"])
        )
    assert result.details["test"] == "by_lifelines"
    assert "by_lifelines" in result.findings[0]


@pytest.mark.slow
def test_a_function_of_a_notebook_runs_on_the_workers():
    script = """
import os
from ascertain.simulator import batches
from ascertain.studies import validate
batches.BATCH_COST = 8000
def where(data):
    return {"p": 0.5, "coef": os.getpid()}
fits = validate("planning", reps=6, analyses=[where], jobs=2).replicates
assert fits["revised_where_coef"].notna().all()
assert os.getpid() not in set(fits["revised_where_coef"])
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_every_study_takes_a_function():
    for result in (
        studies.sweep(SMALL, vary={"bias.B": [1]}, analyses=[crude], **FEW),
        studies.size(SMALL, analyses=[crude], power=0.5, **FEW),
        studies.looks(SMALL, analyses=[crude], **FEW),
        studies.switch(SMALL, month=30, B=[1], analyses=[crude], **FEW),
    ):
        assert result.details["test"] == "crude", result.study
    table = generate(SMALL).tables["revised"].rows
    assert list(studies.fit(table, analyses=[crude]).table["p"]) == [crude(table)["p"]]


def test_an_exception_is_a_counted_failure_that_can_be_replayed():
    def fussy(data):
        if (data.status == 1).sum() % 2:
            raise ValueError("an odd number")
        return {"p": 0.5}

    result = validate(SMALL, analyses=[fussy], **FEW)
    events = [
        result.replicates.filter(like=f"{o}_events").sum(axis=1) for o in ("protocol", "revised")
    ]
    assert result.details["failed_fits"]["revised"]["fussy"] == {"exception": (events[1] % 2).sum()}
    first = result.details["exceptions"]["fussy"]
    assert first["replicate"] == ((events[0] % 2) | (events[1] % 2)).idxmax()
    assert 'raise ValueError("an odd number")' in first["traceback"]
    assert "ValueError: an odd number" in result.notices[0]


@pytest.mark.parametrize(("answer", "message"), [(0.3, "Return {'p'"), ({"p": 3}, "from 0 to 1")])
def test_a_misshapen_answer_says_what_to_return(answer, message):
    assert message in validate(SMALL, analyses=[lambda _: answer], **FEW).notices[0]


def test_a_changed_function_resumes_no_old_run(tmp_path, monkeypatch):
    monkeypatch.setattr("ascertain.studies.running.run.save_result", lambda *_: None)

    def always(p):
        return lambda data: {"p": p}

    for _ in range(2):
        studies.looks(SMALL, analyses=[always(0.5)], out=tmp_path, **FEW)
    with pytest.raises(InputError, match="different run"):
        studies.looks(SMALL, analyses=[always(0.01)], out=tmp_path, **FEW)


def test_the_digest_follows_code_helpers_and_values_but_not_layout():
    def digest(source):
        exec(source, scope := {"__name__": "notebook"})
        return function_digest(scope["f"])

    source = """
import numpy as np
CUT = 1
def g(x): return x + CUT
def f(d): return np.sum([g(x) for x in d])
"""
    assert digest(source) == digest(f"# a comment\n\n{source}")
    for old, new in (("CUT = 1", "CUT = 2"), ("x + CUT", "x - CUT"), ("np.sum", "np.max")):
        assert digest(source) != digest(source.replace(old, new))


def test_a_function_cannot_take_one_of_our_names():
    def cox(data):
        return {"p": 1}

    with pytest.raises(InputError, match="named cox"):
        validate(SMALL, analyses=[cox], **FEW)


def test_generate_gives_the_tables_that_it_would_write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = generate(SMALL, replicate=2).tables
    assert not list(tmp_path.iterdir())
    generate(SMALL, replicate=2, out="saved")
    assert "participants" not in studies.load_result("saved").tables
    for name in ("participants", "events"):
        assert pd.read_csv(f"saved/{name}.csv").shape == tables[name].rows.shape
    pd.testing.assert_frame_equal(
        pd.read_csv("saved/revised.csv"), tables["revised"].rows, check_dtype=False
    )
