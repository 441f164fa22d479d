"""Every example that is shipped is run as a user would run it, and must still give the figures recorded for it.

A figure may move by no more than its two errors together, and its error may not grow much. The record is no proof that
the figures are right, which is for the tests against independent answers. After a change that is meant to move them,
write it again with `python -m tests.engine.test_examples`, and read the differences.
"""

import json

import pytest

import engine
from engine.cli import main
from resources import FOLDER
from tests.helpers import ROOT

EXAMPLES = sorted((FOLDER / "examples").glob("*.toml"))
RECORD = ROOT / "tests" / "data" / "example-figures.json"
# The figures that are recorded. The others follow from them, or are there only to draw.
KEYS = {"mean", "sd", "var", "es", "cdf", "technical_premium", "cost", "capital_freed", "probability", "capital"}
# Of a list of risks or of their contributions, only so many are recorded.
MOST_RISKS = 3
# An error may grow by this factor, or to the usual six digits.
ERROR_GROWTH = 3


def figures_in(part, path=""):
    """Yield the path of each finite figure in a report, with its value and its error."""
    if isinstance(part, list):
        for index, item in enumerate(part[:MOST_RISKS] if path.endswith(("risks.", "contributions.")) else part):
            yield from figures_in(item, f"{path}{index}.")
    elif isinstance(part, dict):
        for key, value in part.items():
            error = part.get(f"{key}_error")
            if key in KEYS and isinstance(value, float) and isinstance(error, float):
                yield path + key, (value, error)
            else:
                yield from figures_in(value, f"{path}{key}.")


def as_case(path):
    """Return an example as a test case. The company's whole report takes seconds."""
    return pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if "company" in path.stem else [])


@pytest.mark.parametrize("example", list(map(as_case, EXAMPLES)))
def test_an_example_gives_its_recorded_figures(example, capsys):
    assert main(["run", str(example), "--json"]) == 0
    figures = dict(figures_in(json.loads(capsys.readouterr().out)))
    recorded = json.loads(RECORD.read_text(encoding="utf-8"))[example.stem]
    assert recorded and figures.keys() == recorded.keys()
    for path, (value, error) in figures.items():
        old_value, old_error = recorded[path]
        assert abs(value - old_value) <= error + old_error + 1e-12 * abs(value), path
        assert error <= max(ERROR_GROWTH * old_error, 1e-6 * abs(value), 1e-12), path


def write_record(reports):
    """Write the figures of each example's report, one to a line."""
    examples = []
    for name, report in reports.items():
        lines = (f'  "{path}": [{value!r}, {error:.3g}]' for path, (value, error) in figures_in(report))
        examples.append(f' "{name}": {{\n' + ",\n".join(lines) + "\n }")
    RECORD.write_text("{\n" + ",\n".join(examples) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    write_record({example.stem: engine.run(engine.load(example)).as_dict() for example in EXAMPLES})
