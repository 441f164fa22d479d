"""Tests that the manual's worked examples and the README's study say what the window shows.

In a worked example, bold type is for a name or a figure on the screen, and code type for what is entered.
"""

import re

import pytest

import engine
from gui.shell.manual import MANUAL
from gui.widgets.numbers import parse_number
from tests.gui.manual.follower import Follower
from tests.gui.manual.jobs import JOBS, readme_study
from tests.gui.user import User
from tests.helpers import ROOT

NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:%|k|m|bn)?")
QUICK = ("example-one-risk",)


def rounds_to(value, quoted):
    """Return whether a value is the quoted number, when it is rounded to as many digits as that has."""
    digits = re.sub(r"\D", "", quoted).lstrip("0")
    count = len(digits if "." in quoted else digits.rstrip("0"))
    return float(f"{value:.{count}g}") == pytest.approx(parse_number(quoted), rel=1e-12)


def is_shown(phrase, reader):
    """Return whether a figure was among the answers, or a name was on the screen at some step."""
    if not NUMBER.fullmatch(phrase):
        return any(phrase in text for text in reader.words)
    numbers = (number for text in reader.answers for number in NUMBER.findall(text.replace("−", "-")))
    return any(rounds_to(parse_number(x), phrase) for x in numbers if x.endswith("%") == phrase.endswith("%"))


def untrue_phrases(page, reader):
    text = " ".join((MANUAL / f"{page}.md").read_text(encoding="utf-8").split())
    shown = re.findall(r"\*\*(.+?)\*\*", text)
    assert any(map(NUMBER.fullmatch, shown))
    entered = re.findall(r"`(.+?)`", text)
    return [x for x in shown if not is_shown(x, reader)] + [x for x in entered if x not in reader.entries]


@pytest.mark.parametrize("page", [pytest.param(x, marks=() if x in QUICK else pytest.mark.slow) for x in JOBS])
def test_a_worked_example_can_be_followed_and_gives_its_figures(page, tmp_path):
    """The `user` fixture samples fewer years than the product does, and so would give other figures."""
    user = User(watching=False, wait=False)
    reader = Follower(user, tmp_path)
    try:
        JOBS[page](reader)
    finally:
        user.leave()
    assert untrue_phrases(page, reader) == []
    assert not any(is_shown(phrase, reader) for phrase in ("3,877,088", "No such button"))


def test_every_worked_example_is_followed():
    assert {path.stem for path in MANUAL.glob("example-*.md")} == set(JOBS)


def test_the_readmes_study_gives_the_figures_in_its_table():
    total = engine.run(engine.Study(readme_study())).as_dict()["total"]
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for label, result in (("Gross", total["gross_result"]), ("Net of reinsurance", total["result"])):
        quoted = NUMBER.findall(re.search(rf"\| {label} \|.*", readme)[0])
        (level,) = result["levels"]
        figures = result["mean"], result["loss_probability"], level["capital"], level["return_on_capital"]
        assert [text for value, text in zip(figures, quoted, strict=True) if not rounds_to(value, text)] == []
