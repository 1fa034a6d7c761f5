import shutil
from pathlib import Path

import pytest

from ascertain.studies.running.run import open_run
from ascertain.studies.running.versions import source_digest
from tests.studies.running.toy import Toy

ROOT = Path(__file__).parents[3]


@pytest.fixture
def copy(tmp_path):
    for package in ("analytic", "simulator", "studies"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    return tmp_path


@pytest.mark.parametrize(
    ("module", "counts"),
    [
        ("analytic/calibration.py", True),
        ("analytic/snapshot/estimator.py", True),
        ("simulator/fits/frailty/mode.py", True),
        ("simulator/generator/people.py", True),
        ("studies/inputs/scenario/load.py", True),
        ("studies/questions/coverage/task.py", True),
        ("studies/questions/interval/nested.py", True),
        ("simulator/performance.py", False),
        ("studies/output/terminal.py", False),
        ("studies/questions/validate/tables.py", False),
    ],
)
def test_the_digest_covers_the_code_that_makes_rows(copy, module, counts):
    (copy / module).write_bytes((copy / module).read_bytes() + b"CHANGED = 'yes'\n")
    assert (source_digest(copy) != source_digest(ROOT)) == counts


def test_rewording_every_sentence_voids_no_stored_batch(copy):
    reworded = 0
    for module in copy.rglob("*.py"):
        source = module.read_bytes()
        reworded += source.count(b" the ")
        module.write_bytes(source.replace(b" the ", b" that very "))
    assert reworded > 1000
    assert source_digest(copy) == source_digest(ROOT)


def test_no_stored_batch_is_named_by_a_sentence(tmp_path):
    with open_run("toy", out=tmp_path, jobs=1) as run, pytest.raises(ValueError, match="reword"):
        run.simulate("With no effect", Toy(), 1)
