"""The engine on fixed studies with atoms, corners and derived figures, against enumeration or a closed form.

The cases are in `awkward_studies.json`. Each has a study and some of its figures, and each figure has these keys:

    path     where it is in the report, such as "total.levels.0.var"
    value    its true value
    within   how close the engine must come
    doubt    the error of the true value itself, which is allowed on top of the error that the engine states
"""

import json
from pathlib import Path

import pytest

from tests.helpers import covers, report

CASES = json.loads(Path(__file__).with_name("awkward_studies.json").read_text(encoding="utf-8"))


def part_at(result, steps):
    """Return the part of a report that these keys lead to. A key made of digits is an index into a list."""
    part = result
    for step in steps:
        part = part[int(step) if step.isdigit() else step]
    return part


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_figure_is_right_and_its_error_covers_the_truth(case):
    result = report(case["study"])
    for figure in case["figures"]:
        *steps, key = figure["path"].split(".")
        row = part_at(result, steps)
        assert row[key] == pytest.approx(figure["value"], abs=figure["within"])
        assert covers(row, key, figure["value"], figure["doubt"])
