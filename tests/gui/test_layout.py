"""Tests that nothing is cut off on any page of any example, on a screen of 1366 by 768 pixels.

`cut_off` lists what a person would see as clipped or overprinted. Only the first example is in the usual run; the
others are marked as tours. The lessons' tests do the same in presentation mode.
"""

import pytest

from engine.analyses.registry import PAGES
from resources import FOLDER
from tests.gui.inspection import cut_off

EXAMPLES = range(1, 1 + len(list((FOLDER / "examples").glob("*.toml"))))


@pytest.mark.parametrize("example", [1, *(pytest.param(k, marks=pytest.mark.tour) for k in EXAMPLES[1:])])
def test_every_page_of_an_example_fits(user, example):
    user.example(example)
    for name in PAGES:
        user.page(name)
        assert cut_off(user) == [], name
    assert (user.window.width(), user.window.height()) == (1366, 730)  # 768 less a title bar


@pytest.mark.slow
def test_the_inspection_finds_fault_with_a_window_that_is_too_small(user):
    user.example(8)
    user.page("Reinsurance")
    user.window.setFixedSize(640, 400)
    found = " ".join(cut_off(user))
    assert "passes the foot" in found
    assert "scrolls sideways" in found
