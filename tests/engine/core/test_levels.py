"""Levels that are written as return periods, such as "1 in 200" for 99.5%.

They must give the very same figures as the plain numbers, and keep their wording when a study is saved and printed.
"""

import json

import pytest

import engine
from engine.cli import main
from engine.core.levels import level_text, reworded
from engine.files.study_file import save
from engine.study import contents
from tests.helpers import LOGNORMAL, poisson, report, table


def study(*levels):
    """Return a study of one risk that asks for VaR and ES at these levels."""
    return table(poisson(3), LOGNORMAL, levels)


def test_a_return_period_is_its_level_to_the_last_bit():
    periods = report(study("1 in 200", "1 IN 1,000", " 1 in 2.5"))
    assert json.dumps(periods) == json.dumps(report(study(0.995, 0.999, 0.6)))


@pytest.mark.parametrize("text", ["1 in 1", "1 in 0", "1 in 0.5", "2 in 200", "1 in 2,00", "99.5%", "1 in " + "9" * 14])
def test_a_text_that_is_no_valid_return_period_is_refused(text):
    with pytest.raises(engine.ModelError, match="report, levels: must be"):
        engine.Study(study(text))


def test_only_what_is_exactly_a_return_period_is_reworded():
    assert reworded([0.995, 0.9996, 0.97], as_periods=True) == ["1 in 200", "1 in 2500", 0.97]


def test_the_wording_and_the_units_are_saved_and_printed(tmp_path, capsys):
    path = tmp_path / "study.toml"
    save(engine.Study(study("1 in 2500", 0.99) | {"units": "EUR m"}), path)
    levels = contents(engine.load(path)).question.levels
    assert [level_text(level) for level in levels] == ["1 in 2,500", "99%"]
    assert reworded(levels, as_periods=False) == [0.9996, 0.99]
    assert main(["run", str(path)]) == 0
    printed = capsys.readouterr().out
    assert "1 in 2,500" in printed and "Amounts are in EUR m." in printed
