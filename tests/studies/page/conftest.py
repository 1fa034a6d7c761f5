"""A file's browser tests share one window and one server."""

import pytest

from tests.studies.page.served import served, tabs, window


@pytest.fixture(scope="module")
def window_and_address():
    with window() as context, served() as (_, address):
        yield context, address


@pytest.fixture
def open_tab(window_and_address):
    with tabs(*window_and_address) as opener:
        yield opener
