import shutil
from pathlib import Path

import pytest

from ascertain.studies.running.versions import source_digest

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("package", "module", "counts"),
    [
        ("analytic", "snapshot/estimator.py", True),
        ("studies", "questions/coverage/task.py", True),
        ("studies", "yet_to_be_written.py", True),
        ("studies", "output/terminal.py", False),
    ],
)
def test_the_digest_covers_all_code_that_can_make_rows(tmp_path, package, module, counts):
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT / package, tmp_path / package, ignore=ignored)
    assert source_digest(copy) == source_digest(ROOT / package)
    (copy / module).write_text("CHANGED = True\n")
    assert (source_digest(copy) != source_digest(ROOT / package)) == counts
