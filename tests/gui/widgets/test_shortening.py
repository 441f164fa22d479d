"""Tests that a shortened text fits its room, and shows each of its numbers whole or not at all."""

import re

import pytest
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication

from gui.widgets.shortening import without_end, without_middle

NUMBER = r"\d(?:[\d,.]*\d)?[m%]?"


@pytest.mark.parametrize("shorten", [without_end, without_middle])
@pytest.mark.parametrize("text", ["Reached n = 1,444, with points 0.25 apart", "Layer_12.5m_xs_2500_at_60%"])
def test_no_number_is_cut(user, shorten, text):
    metrics = QFontMetrics(QApplication.font())
    width = metrics.horizontalAdvance(text) + 1
    for room in range(width):
        shown = shorten(metrics, text, room)
        assert set(re.findall(NUMBER, shown)) <= set(re.findall(NUMBER, text)), shown
        assert metrics.horizontalAdvance(shown) <= room + 1
    assert len(shorten(metrics, text, width - 10)) > len(text) / 2
    assert shorten(metrics, text, width) == text
