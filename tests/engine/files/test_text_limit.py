"""Tests that a text file with more cells than the limit is refused early, before its cells fill the memory.

The limit is lowered for each test, so that a small text can reach it.
"""

import pytest

from engine import ModelError
from engine.files.tables import text


@pytest.mark.parametrize("row", ["1,2,3,4", '"1","2","3","4"', "1  2  3  4"])
def test_text_past_the_limit_is_refused_from_its_first_rows(monkeypatch, row):
    monkeypatch.setattr(text, "MAX_CELLS", 19_999)
    lines_read = []
    lines_of = text._lines

    def recorded_lines(whole):
        for line in lines_of(whole):
            lines_read.append(line)
            yield line

    monkeypatch.setattr(text, "_lines", recorded_lines)
    with pytest.raises(ModelError, match="it has 5,000 rows of 4 columns"):
        text.text_grid(f"{row}\n" * 5000)
    assert len(lines_read) < 2000


def test_line_breaks_inside_cells_do_not_count_as_rows(monkeypatch):
    monkeypatch.setattr(text, "MAX_CELLS", 300)
    monkeypatch.setattr(text, "_CHUNK_SIZE", 7)  # so that quoted cells run across the chunks
    assert text.text_grid('2020,15.5,"a\nlong\nnote"\n' * 100).height == 100
