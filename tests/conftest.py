from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of data sets with R's answers, which is kept outside the repository."""
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not (folder / "expected.json").exists():
        pytest.skip("R's reference answers are not in ../shared/reference")
    return folder
