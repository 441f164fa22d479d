"""Overrides a fixture of tests/gui/conftest.py, to make the tests of the pages quicker."""

import pytest


@pytest.fixture
def awaits_first_results():
    """Let a test start while the window is still computing its first example, which most of them replace at once."""
    return False
