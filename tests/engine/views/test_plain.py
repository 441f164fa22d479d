"""Tests that the first page's figures have few digits, and none that the numerical error puts in doubt."""

import math

import pytest

from engine.core.figure import Figure
from engine.views.plain import place_of_millions, plain_amount, plain_chance


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (Figure(53_712_345, 40_000), "53.7m"),
        (Figure(53_712_345, 300_000), "54m"),
        (Figure(102e6, 0.8e6), "about 100m"),
        (Figure(27.8e6, 0.56e6), "about 28m"),
        (Figure(22.6e6, 0.7e6), "about 23m"),
        (Figure(999_600), "1m"),
        (Figure(-5853.1, 0.01), "-5,850"),
        (Figure(5670, 200), "roughly 6,000"),
        (Figure(5670, 920), "between 4,700 and 6,600"),
        (Figure(1e-9, 1e-8, scale=100), "0"),
        (Figure(5670, math.nan), "5,700 (accuracy not known)"),
        (Figure(math.inf, math.nan), "infinite"),
        (Figure(math.nan, math.nan), "not known"),
    ],
)
def test_an_amount_shows_only_digits_that_are_right(figure, text):
    assert plain_amount(figure) == text


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (Figure(0.166, 0.001), "17%"),
        (Figure(0.518, 0.009), "about 52%"),
        (Figure(0.518, 0.02), "roughly 50%"),
        (Figure(0.9991, 1e-6), "over 99%"),
        (Figure(1.0), "100%"),
        (Figure(0.0), "0%"),
        (Figure(1e-9, 1e-12), "under 0.0001%"),
    ],
)
def test_a_chance_is_never_rounded_to_a_certainty(figure, text):
    assert plain_chance(figure) == text


@pytest.mark.parametrize(
    ("figure", "beside", "text"),
    [
        (Figure(390_000, 6000), 53.7e6, "0.4m"),
        (Figure(-393_000), 3.62e6, "-0.39m"),
        (Figure(420_000, 70_000), 130e6, "about 0.4m"),
        (Figure(30_000, 4000), 17.2e6, "under 0.1m"),
        (Figure(-30_000, 4000), 17.2e6, "between -0.1m and 0"),
        (Figure(400_000, 250_000), 17.2e6, "between 0.1m and 0.7m"),
        (Figure(0.0), 17.2e6, "0"),
        (Figure(390_000), 800_000, "390,000"),
    ],
)
def test_an_amount_among_millions_is_in_millions_to_the_same_place(figure, beside, text):
    assert plain_amount(figure, place_of_millions([figure, Figure(beside)])) == text


def test_one_large_amount_does_not_put_a_table_of_thousands_in_millions():
    assert not place_of_millions([Figure(1.2e6), Figure(45_000), Figure(8000)])
