import pytest

from ascertain.studies.questions.size import study


@pytest.fixture
def no_charts(monkeypatch):
    """They take most of the time that saving a folder does."""
    monkeypatch.setattr(study, "power_charts", lambda *_: {})
