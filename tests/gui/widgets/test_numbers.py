"""Reading and writing numbers in the user's locale, with suffixes such as k, m and %, and with currencies.

Typed text is checked against values worked out by hand, and whatever a field shows must read back as the same number.
"""

import random

import pytest
from PySide6.QtCore import QLocale

from gui.widgets.numbers import copied, listed, localised, parse_list, parse_number, typed


@pytest.mark.parametrize(
    ("locale", "text", "value"),
    [
        ("en_GB", "1e6", 1e6),
        ("en_GB", "2.5m", 2.5e6),
        ("en_GB", " 99.5 % ", 0.995),
        ("en_GB", "1,234.5", 1234.5),
        ("en_GB", "1,5", 1.5),
        ("en_GB", "−.5E-2", -0.005),
        ("de_DE", "2,5m", 2.5e6),
        ("de_DE", "1.234,5", 1234.5),
        ("de_DE", "1.500", 1500),
        ("de_DE", "0.999", 0.999),
        ("de_DE", "99.995%", 0.99995),
        ("fr_FR", "1\u202f234,5", 1234.5),
        ("de_CH", "1’234.5", 1234.5),
        ("en_GB", "£5,000,000", 5e6),
        ("en_GB", "-US$ 2.5m", -2.5e6),
        ("en_GB", "5m eur", 5e6),
        ("de_DE", "1.500,50\u00a0€", 1500.5),
        ("fr_FR", "5\u202f000 k€", 5e6),
        ("de_CH", "CHF 1’234.5", 1234.5),
        ("sv_SE", "5kr", 5),
    ],
)
def test_numbers_are_read_as_people_type_them(locale, text, value):
    QLocale.setDefault(QLocale(locale))
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "abc", "1.2.3", "1,23,4", "nan", "inf", "1e999", "1e-999", "1 2", "5%%"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(ValueError, match=r"number|separators|large|small"):
        parse_number(text)


def test_a_list_is_split_at_commas_only_where_that_is_clear():
    assert parse_list("99%, 99.5 %;1k\n1,000,000 0.1,0.2") == [0.99, 0.995, 1000, 1e6, 0.1, 0.2]
    assert parse_list("7,840, 1,317, 239") == [7840, 1317, 239]
    with pytest.raises(ValueError, match="one number or several"):
        parse_list("100,200,500")


@pytest.mark.parametrize("locale", ["en_US", "de_DE", "fr_FR", "de_CH", "sv_SE", "hi_IN", "C"])
def test_what_a_field_shows_reads_back_the_same(locale):
    QLocale.setDefault(QLocale(locale))
    rng = random.Random(1)
    values = [round(rng.uniform(-9, 9), rng.randrange(17)) * 10.0 ** rng.randrange(-20, 20) for _ in range(300)]
    values += [1.234, 1234]  # which a thousands separator could confuse
    for percent in (False, True):
        assert [parse_number(typed(value, percent)) for value in values] == values
        assert parse_list(listed(typed(value, percent, grouped=False) for value in values)) == values


def test_the_engines_text_and_copied_numbers_take_german_separators():
    QLocale.setDefault(QLocale("de_DE"))
    assert localised("FFT, 16,384 points, step 0.79.") == "FFT, 16.384 points, step 0,79."
    assert copied(5853.060123456789) == "5853,060123456789"


def test_currencies_in_a_list_must_agree():
    QLocale.setDefault(QLocale("en_GB"))
    assert parse_list("£1,500\n£ 2,500, GBP 3m") == [1500, 2500, 3e6]
    assert parse_list("£1,500") == [1500]
    assert parse_list("£100,£200") == parse_list("100 € 200 €") == [100, 200]
    with pytest.raises(ValueError, match="different currencies"):
        parse_list("£5 $6")


@pytest.mark.parametrize("text", ["£5%", "5 €500", "5€5", "£5 USD", "£", "ABC 5"])
def test_a_currency_out_of_place_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)
