"""The short ("quiet") style in which the window and the report write numbers, such as 2.7183m.

The rule under test is that every digit shown holds, or else the error is shown beside it. It is checked on examples,
and by parsing the texts of random figures back into numbers.
"""

import math
import random
import re
from decimal import Decimal

import pytest

from engine.core.figure import Figure
from engine.views.quiet import brief_amount, quiet_texts, rounded_amount, scale_of, short_amount
from engine.views.sheet import Estimate, Ratio, cell_text

# The power of ten that each suffix stands for.
POWERS = {"bn": 9, "m": 6, "k": 3, "%": -2, "": 0}


def read(text):
    """Return a printed number, as a decimal whose exponent is the place of its last digit."""
    suffix = next(suffix for suffix in POWERS if text.endswith(suffix))
    digits = text.removesuffix(suffix).removeprefix("± ").removeprefix("within ")
    return Decimal(digits.replace(",", "")).scaleb(POWERS[suffix])


def shown(*values, error=1e-9, **keywords):
    """Return the texts of these values as the cells of one table, each with this relative error."""
    cells = [Estimate(Figure(value, error * abs(value)), **keywords) for value in values]
    return [" ".join(quiet_texts(cell, scale_of(cells))).strip() for cell in cells]


def test_a_table_has_one_scale_and_no_errors():
    assert shown(640_123.4, 2_718_281.8, 31_415_926.5) == ["640.1k", "2.7183m", "31.416m"]
    assert shown(231_000, 531_000, 1_035_000) == ["231k", "531k", "1.035m"]
    assert shown(198_968_242, 743_870_523) == ["198.97m", "743.87m"]
    assert shown(12.345678, 5853.06) == ["12.346", "5,853.1"]
    assert shown(820.891, 978.012, 31_415_926.5) == ["820.89", "978.01", "31.416m"]


def test_small_amounts_have_their_own_suffix_and_round_ones_no_zeros():
    small = 2.9032, 738.91, 7_940.2, 60_412.0, 680_000.0
    assert shown(*small, *[2e6] * 6)[:6] == ["2.90", "739", "7.94k", "60.4k", "680k", "2m"]


def test_the_ends_of_a_range_are_written_as_a_table_would_write_them():
    assert [brief_amount(24_500, beside=upper) for upper in (72_200, 722_000)] == ["24,500", "24.5k"]


def test_a_percentage_has_three_digits_and_no_exponent():
    chances = 0.383333, 2.4826e-5, 1.02345, 0.99987, 3e-13
    assert shown(*chances, kind="chance") == ["38.3%", "0.00248%", "102.3%", "99.99%", "< 0.0001%"]
    ratios = -0.59, -2.99e-13, 12.345678, 0.9996, 0.0
    assert [cell_text(Ratio(ratio)) for ratio in ratios] == ["-59%", "< 0.0001%", "1,235%", "99.96%", "0%"]


def test_digits_are_dropped_sooner_than_an_error_is_shown():
    assert shown(1_652_300, error=0.0028) == ["1.65m"]
    assert shown(228_130_000, error=0.0012) == ["228m"]
    assert shown(5_853.06, error=0.001) == ["5.85k"]
    assert shown(107_480_000, error=0.0052) == ["107.5m ± 0.6m"]
    assert shown(53_680_000, error=0.003) == ["53.7m ± 0.2m"]


def test_money_keeps_three_digits_and_a_share_two_even_if_that_needs_their_errors():
    part, share = Estimate(Figure(15.4e6, 0.3e6, scale=1e8)), Estimate(Figure(0.064, 0.003, scale=1), kind="chance")
    assert [quiet_texts(cell, scale_of([part])) for cell in (part, share)] == [("15.4m", "± 0.3m"), ("6.4%", "± 0.3%")]
    assert shown(50_500_000, error=0.036) == ["50.5m ± 1.9m"]
    assert shown(0.00764, error=0.009, kind="chance") == ["0.76% ± 0.02%"]


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        (Figure(5853.06012, 1e-7), "5,853.060 ± 0.001"),
        (Figure(5853.06, 3), "5,853 ± 4"),
        (Figure(119537845.3, 0.01), "119,537,845 ± 1"),
        (Figure(107_480_000, 560_000), "107.5m ± 0.6m"),
        (Figure(1_652_300, 4_600), "1.652m ± 0.005m"),
        (Figure(1.23456e-9, 1.2e-12), "1.2346e-9 ± 0.0013e-9"),
        (Figure(100.0), "100 (exact)"),
        (Figure(100.0, math.nan), "100 (error unknown)"),
        (Figure(math.inf, math.nan), "infinite"),
    ],
)
def test_a_precise_figure_and_its_error_end_at_the_same_place(figure, text):
    assert cell_text(Estimate(figure)) == text


def test_an_approximation_is_printed_whole_however_far_off_it_is():
    assert Estimate(Figure(2426.36, 3427), 6, full=True).texts() == ("2,426.36", "within 3,500")
    assert Estimate(Figure(5853.062, 0.0021), 6, full=True).texts() == ("5,853.062", "± 0.003")


def test_only_an_error_that_could_change_a_decision_is_alarming():
    cells = [Estimate(Figure(100.0, error), 3) for error in (0.05, 0.9, 1.1)]
    assert [(cell.is_marked, cell.is_alarming) for cell in cells] == [(False, False), (True, False), (True, True)]


def test_a_figure_that_misses_its_digits_shows_its_error():
    assert "±" in shown(1234.5678, error=1e-5, digits=6)[0]
    assert "±" in shown(1234.5678, error=0.02, digits=0)[0]
    assert "±" not in shown(1234.5678, error=1e-5, digits=3)[0]


def test_a_wide_error_does_not_round_the_value_away():
    on_a_step = Estimate(Figure(99.0, 99.00000000015))
    assert cell_text(on_a_step) == "99 ± 99" == " ".join(quiet_texts(on_a_step, scale_of([on_a_step])))
    assert cell_text(Estimate(Figure(3.21e-13, 1e-11))) == "0 ± 1.1e-11"


def random_table(rng):
    """Return three cells of any size, sign, kind and error. Some values are round, or next to a power of ten."""
    middle = rng.uniform(-8, 16)
    cells = []
    for _ in range(3):
        value = rng.choice([1, 1, -1]) * 10 ** (middle + rng.gauss(0, 2))
        value = rng.choice([value, value, float(f"{value:.1e}"), float(f"{value:.0e}") * (1 - 1e-5)])
        error = abs(value) * rng.choice([0, 10 ** rng.uniform(-12, 0), 10 ** rng.uniform(-4, 1.5)])
        figure = Figure(value, error, scale=rng.choice([0, 0, 3 * abs(value)]))  # some are parts of a whole
        kind = rng.choice(["money", "money", "chance", "number"])
        cells.append(Estimate(figure, rng.choice([0, 3, 6]), terse=rng.random() < 0.3, kind=kind))
    return cells


def assert_covers_and_is_quiet(figure, text, error):
    if text == "< 0.0001%":
        assert abs(figure.value) + figure.error < 1e-6
        return
    value = read(text)
    place = value.as_tuple().exponent
    if error == "exact":
        allowed = 1e-11 * abs(figure.value)
    elif error:
        allowed = read(error)
        assert len(allowed.as_tuple().digits) <= 2
        assert not value or allowed.as_tuple().exponent == place
    else:
        allowed = 10.0**place  # so a zero that only filled a place would fail
    assert abs(float(value) - figure.value) + figure.error <= float(allowed) * (1 + 1e-6) + 1e-15 * abs(figure.value)
    assert not re.search(r"e-\d+%|e-[1-4]\b", text + error)
    assert not re.match(r"-?0\.0\d*(k|m|bn)", text) or error  # beside its error, a value may be that far from its unit


def test_whatever_is_shown_covers_the_truth_and_has_no_noisy_shape():
    rng = random.Random(13)
    for _ in range(1500):
        cells = random_table(rng)
        quiet, precise = scale_of(cells), scale_of(cells, precise=True)
        for cell in cells:
            for with_error in (False, True):
                text, error = quiet_texts(cell, quiet, with_error)
                assert_covers_and_is_quiet(cell.figure, text, error)
                assert_covers_and_is_quiet(cell.figure, *cell.texts(precise, with_error))
                assert error or not (with_error or cell.misses_digits)
                if cell.kind == "chance" and abs(cell.figure.value) < 0.99 and "<" not in text:
                    assert int("".join(map(str, read(text).as_tuple().digits))) <= 1000  # to which 999.9 rounds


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
