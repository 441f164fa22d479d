"""The notations for a layer's reinstatements, for probability levels and for chances.

`value_of` reads typed text, and is checked against values worked out by hand; text that it refuses comes back as
`UnreadableText`. `text_of` writes a value, which must read back the same. Reinstatements are held as the premium rate
of each in turn, or None if they are unlimited and free.
"""

import random

import pytest
from PySide6.QtCore import QLocale

from engine.analyses.reinsurance.contract import LAYER
from engine.distributions.question import AMOUNTS, LEVELS
from gui.state.document import UnreadableText
from gui.widgets.notation import CHANCE, text_of, value_of

(REINSTATEMENTS,) = (parameter for parameter in LAYER if parameter.name == "reinstatements")


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("2@100%", [1, 1]),
        ("2 @ 100", [1, 1]),
        ("1 free, 2 at 50%", [0, 0.5, 0.5]),
        ("One free reinstatement then two at 125 %", [0, 1.25, 1.25]),
        ("1st free, 2nd at 50%, 3rd at 100%", [0, 0.5, 1]),
        ("100%, 50%", [1, 0.5]),
        ("1@100,50%", [1, 0.5]),
        ("none", []),
        ("Unlimited", None),
        ("", None),
    ],
)
def test_reinstatements_are_read_as_the_market_writes_them(text, rates):
    assert value_of(REINSTATEMENTS, text) == rates


@pytest.mark.parametrize(
    "text",
    [
        "2",
        "0",
        "2@1",
        "1, 0.5",
        "2@",
        "2nd at 50%",
        "unlimited at 100%",
        "101@100%",
        "2@100% pro rata to time",
        "2 at 100% and 50%",
        "2@100%/50%",
        "3 at 100%, 50%, 25%",
        "50,100%",
        "2,100%",
        pytest.param("2@100%" + " " * 5000 + "1@50%", id="long"),
    ],
)
def test_reinstatements_that_could_be_misread_are_refused(text):
    value = value_of(REINSTATEMENTS, text)
    assert isinstance(value, UnreadableText)
    assert value == text
    assert value.complaint


@pytest.mark.parametrize("locale", ["en_GB", "de_DE", "fr_FR"])
def test_what_is_shown_reads_back_the_same(locale):
    QLocale.setDefault(QLocale(locale))
    rng = random.Random(3)
    for _ in range(200):
        rates = rng.choices([0, 0.05, 1 / 3, 0.5, 1, 1.125, 20, 1e-9], k=rng.randrange(6))
        assert value_of(REINSTATEMENTS, text_of(REINSTATEMENTS, rates)) == rates
    levels = ["1 in 200", 0.9997, "1 in 2.5", "1 in 10000"]
    assert value_of(LEVELS, text_of(LEVELS, levels)) == levels


def test_levels_are_read_as_people_type_them():
    assert value_of(LEVELS, "99%, 1 in 200 1-in-1,000; 1in10k") == [0.99, "1 in 200", "1 in 1000", "1 in 10000"]


@pytest.mark.parametrize(
    ("locale", "text"), [("en_GB", "1 in 20,50"), ("en_GB", "1 in 100,250,500"), ("de_DE", "1 in 200,000")]
)
def test_a_comma_in_a_return_period_is_not_guessed_at(locale, text):
    QLocale.setDefault(QLocale(locale))
    assert isinstance(value_of(LEVELS, text), UnreadableText)


@pytest.mark.parametrize("text", ["1e-30", "1 in 1e30"])
def test_a_chance_that_would_round_to_none_is_refused(text):
    assert isinstance(value_of(CHANCE, text), UnreadableText)


def test_a_short_list_of_amounts_keeps_its_suffixes_and_reads_back():
    amounts = (0, 1234, 1e6, 2.5e6, 1234567)
    assert text_of(AMOUNTS, amounts) == "0, 1234, 1m, 2.5m, 1234567"
    assert tuple(value_of(AMOUNTS, text_of(AMOUNTS, amounts))) == amounts
