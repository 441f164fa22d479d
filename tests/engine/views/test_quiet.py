"""The short ("quiet") style in which the window and the report write numbers, such as 2.7183m.

The rule under test is that every digit shown holds, or else the error is shown beside it. It is checked on examples,
and by parsing the texts of random figures back into numbers.
"""

import math
import random
from decimal import Decimal

import numpy as np
import pytest

from engine.core.figure import Figure
from engine.views.quiet import quiet_texts, rounded_amount, scale_of, short_amount
from engine.views.sheet import Estimate, Ratio, cell_text

# The power of ten that each suffix stands for.
POWERS = {"bn": 9, "m": 6, "k": 3, "%": -2, "": 0}


def read(text):
    """Return the value of a printed number, and the size of one unit in its last digit."""
    suffix = next(suffix for suffix in POWERS if text.endswith(suffix))
    number = Decimal(text.removesuffix(suffix).strip("± ").replace(",", "").replace("−", "-")).scaleb(POWERS[suffix])
    return float(number), 10.0 ** number.as_tuple().exponent


def shown(*values, error=1e-9, **keywords):
    """Return the texts of these values as the cells of one table, each with this relative error."""
    cells = [Estimate(Figure(value, error * abs(value)), **keywords) for value in values]
    return [" ".join(quiet_texts(cell, scale_of(cells))).strip() for cell in cells]


def test_a_table_has_one_scale_and_no_errors():
    assert shown(640_123.4, 2_718_281.8, 31_415_926.5) == ["0.64012m", "2.7183m", "31.416m"]
    assert shown(198_968_242, 743_870_523) == ["198.97m", "743.87m"]
    assert shown(12.345678, 5853.06) == ["12.346", "5,853.1"]
    assert shown(820.891, 978.012, 31_415_926.5) == ["820.89", "978.01", "31.416m"]
    assert shown(738.91, 2e6, 3e6) == ["0.73891k", "2.0000m", "3.0000m"]
    assert shown(0.123456789, kind="chance") == ["12.346%"]
    assert cell_text(Ratio(-0.59)).replace("−", "-") == "-59%"


def test_a_figure_that_misses_its_digits_shows_its_error():
    assert "±" in shown(1234.5678, error=1e-5, digits=6)[0]
    assert "±" in shown(1234.5678, error=0.02, digits=0)[0]
    assert "±" not in shown(1234.5678, error=1e-5, digits=3)[0]


def test_a_wide_error_does_not_round_the_value_away():
    on_a_step = Estimate(Figure(99.0, 99.00000000015))
    assert cell_text(on_a_step) == "99.0 ± 99" == " ".join(quiet_texts(on_a_step, scale_of([on_a_step])))
    assert cell_text(Estimate(Figure(3.21e-13, 1e-11))) == "3e-13 ± 1.1e-11"


def test_every_printed_digit_holds_or_the_error_is_beside_it():
    rng = random.Random(13)
    for _ in range(1500):
        middle = rng.uniform(-8, 16)
        values = np.array([rng.choice([1, 1, -1]) * 10 ** (middle + rng.gauss(0, 3)) for _ in range(3)])
        figures = [Figure(value, abs(value) * rng.choice([0, 10 ** rng.uniform(-12, 0)])) for value in values]
        kinds = ["money", "chance", "number"]
        cells = [Estimate(figure, rng.choice([0, 3, 6]), kind=rng.choice(kinds)) for figure in figures]
        for cell, figure in zip(cells, figures, strict=True):
            text, error = quiet_texts(cell, scale_of(cells))
            value, unit = read(text)
            if error == "exact":
                allowed = 0
            elif error:
                allowed, _ = read(error)
            else:
                allowed = unit
            assert abs(value - figure.value) + figure.error <= 1.0001 * allowed, (figure, text, error)


def test_what_is_not_finite_takes_no_suffix():
    cells = [Estimate(Figure(value, 1.0)) for value in (3e6, 5e6)] + [Estimate(Figure(math.inf))]
    assert quiet_texts(cells[-1], scale_of(cells)) == ("infinite", "")


@pytest.mark.parametrize(
    ("amount", "text"), [(1e6, "1m"), (2.5e6, "2.5m"), (250e3, "250k"), (1_234_567, "1,234,567"), (5000, "5,000")]
)
def test_an_amount_is_shortened_only_if_nothing_is_lost(amount, text):
    assert short_amount(amount) == text


@pytest.mark.parametrize(
    ("amount", "text"),
    [(6, "6"), (123456.7, "123,457"), (1e7 / 3, "3.33333m"), (1e15 / 3, "333,333bn"), (1e16 / 3, "3.33333e15")],
)
def test_a_rounded_amount_is_not_filled_with_zeros(amount, text):
    assert rounded_amount(amount) == text
