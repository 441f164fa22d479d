"""Studies with atoms, corners and derived figures, whose values come from enumeration or a closed form."""

import json
from functools import reduce
from pathlib import Path

import pytest

from tests.helpers import covers, report

CASES = json.loads(Path(__file__).with_name("awkward_studies.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_figure_is_right_and_its_error_covers_the_truth(case):
    found = report(case["study"])
    for figure in case["figures"]:
        *path, key = figure["path"].split(".")
        row = reduce(lambda part, name: part[int(name) if name.isdigit() else name], path, found)
        assert row[key] == pytest.approx(figure["value"], abs=figure["within"])
        assert covers(row, key, figure["value"], figure["doubt"])
