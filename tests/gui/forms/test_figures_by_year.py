"""Reading figures by year, typed or pasted: an inflation index, and the exposures that scale yearly claim counts.

Each field turns text into pairs of a year and a figure, checked here against pairs worked out by hand. Text that cannot
be read gives a value with a `complaint`, and text with several readings gives an `Unclear` with their `answers`.
"""

import pytest
from PySide6.QtCore import QLocale

from gui.forms.by_year import ExposuresField, IndexField, InflationField
from gui.forms.fields import Unclear
from tests.engine.analyses.test_bounded_counts import STEADY

CHAINED = [[2020, 100], [2021, 105], [2022, 107.1], [2023, 111.384]]  # from 5%, 2% and 4%
EXPOSURES = [[2021, 1_200_000], [2022, 1_350_000], [2023, 1_500_500]]


def index_of(text):
    """Return what the index field makes of a text, for claims of the years 2021 to 2023."""
    return IndexField(lambda: range(2021, 2024)).value_of(text)


@pytest.mark.parametrize(
    "text",
    [
        "2021\t5%\n2022\t2%\n2023\t4%\n",
        "Year\tRate (%)\r\n2023\t4.0 %\r\n2022\t2.0 %\r\n2021\t5.0 %\r\n",
        "2021 0.05; 2022 0.02; 2023 0.04",
        "Year\t2021\t2022\t2023\nInflation\t5\t2\t4",
        "Year\tInflation\n2020\t\n2021\t5\n2022\t2\n2023\t4",
        "0.05\t2021\n0.02\t2022\n0.04\t2023",
        "Inflation\n5%\n2%\n4%",
        "5%\t2%\t4%",
        "Year,Rate\n2021,0.05\n2022,0.02\n2023,0.04",
        "Year\tIndex (2020=100)\n2020\t100\n2021\t105\n2022\t107.1\n2023\t111.384",
        "2020 100;  2021 105;  2022 107.1;  2023 111.384",
        "2020 100;  2021 105;  2022 107.1; 2023 4%",
        "2020 100; 2021 5%; 2023 4 %; 2022 2%",
        "2020\t100\n2021\t105\n2022\t2%\n2023\t4%",
    ],
)
def test_an_index_is_read_from_levels_or_from_rates(text):
    assert index_of(text) == CHAINED


@pytest.mark.parametrize(
    ("text", "answer", "index"),
    [
        ("2021 5; 2022 2; 2023 4", "Rates: 3 is 3%", CHAINED),
        ("2021 1.05; 2022 1.02; 2023 1.04", "Yearly: 1.03 is 3%", CHAINED),
        ("2021 105%; 2022 102%; 2023 104%", "Yearly: 1.03 is 3%", CHAINED),
        ("2020 100; 2021 105; 2022 102%; 2023 104%", "Yearly: 1.03 is 3%", CHAINED),
        ("2021 105; 2022 102; 2023 104", "Yearly: 103 is 3%", CHAINED),
        ("2021 1.25; 2022 1.1; 2023 1", "Factors to today", [[2021, 100], [2022, 113.6363636], [2023, 125]]),
        ("2021 1; 2022 2", "Rates: 3 is 3%", [[2020, 100], [2021, 101], [2022, 103.02]]),
        ("Year\tRate %\n2021\t0.1\n2022\t0", "Rates: 3 is 3%", [[2020, 100], [2021, 100.1], [2022, 100.1]]),
        ("2021 2; 2022 2.1; 2023 2.2", "Index levels", [[2021, 100], [2022, 105], [2023, 110]]),
    ],
)
def test_figures_with_several_readings_are_asked_about(text, answer, index):
    value = index_of(text)
    assert isinstance(value, Unclear)
    assert value.answers[answer] == index


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("2020 3%; 2022 4%", "there is none for 2021"),
        ("2021 3%; 2022 4", "only some of the figures have a percent sign"),
        ("2021 3; 2022 4%", "only some of the figures have a percent sign"),
        ("2021 100; 2022 3%; 2023 106", "only some of the figures have a percent sign"),
        ("2021 100; 2022 130; 2024 3%", "there is none for 2023"),
        ("2021 100; 2022 130; 2023 3", "give it a percent sign, such as 2023 3%"),
        ("2021 100; 2022 130; 2023 0.03", "give it a percent sign"),
        ("2021 100; 2022 130; 2023 1.03", "give it a percent sign"),
        ("2021 100; 2022 130; 2023 -1", "give it a percent sign"),
        ("2021 1; 2022 1.1; 2023 0.03", "give it a percent sign"),
        ("3%\n4%", "give each figure its year"),
        ("2021\t100\t3%\n2022\t104\t4%", "more than one figure for each year"),
        ("2021 100; 2021 104; 2022 105", "has 2021 twice"),
        ("2021/22\t100\n2022/23\t104\n2023/24\t108", '"2021/22" is neither a number nor a year'),
        ("2021\t100\n2022\tsoon\n2023\t108", '"soon" is not a number'),
        ("2021\t£100\n2022\t€104", "different currencies"),
        ("Year\tIndex", "holds no numbers"),
    ],
)
def test_what_cannot_be_an_index_says_why(text, complaint):
    assert complaint in index_of(text).complaint


def test_several_rates_are_sent_from_inflation_to_the_index():
    assert "Or an index" in InflationField().value_of("3%\n4%").complaint
    assert InflationField().value_of("3%\n") == 0.03


@pytest.mark.parametrize(
    "text",
    [
        "2021\t1200000\n2022\t1350000\n2023\t1500500",
        "Year\tPremium\n2023\t1,500,500\n2021\t1,200,000\n2022\t1,350,000\nTotal\t4,050,500\n",
        "\t2021\t2022\t2023\tTotal\nPremium\t1.2m\t1 350 000\t1,500,500\t4,050,500",
        "1200000\tFY2021\n1350000\tFY2022\n1500500\tFY2023",
        "2021\t£1,200,000\n2022\t £ 1,350,000 \n2023\t£1,500,500.00",
        "2021 $1,200,000; 2022 $1,350,000; 2023 $1,500,500",
        "Year;Premium\n2021;1200000\n2022;1350000\n2023;1500500",
        "Year 2021 2022 2023\nPremium 1,200,000 1,350,000 1,500,500",
        "2021 1.2m 2022 1.35m 2023 1500500",
    ],
)
def test_exposures_are_read_with_their_years(text):
    field = ExposuresField()
    assert field.value_of(text) == EXPOSURES
    assert field.value_of(field.text_of(EXPOSURES)) == EXPOSURES


@pytest.mark.parametrize(
    ("text", "exposures"),
    [
        ("100 110 120", [100, 110, 120]),
        ("Policies\n1,900\n2,000\n2,100\n", [1900, 2000, 2100]),
        ("1900, 1950, 2000, 2100", [1900, 1950, 2000, 2100]),
        ("1900, 2000", [1900, 2000]),
        ("2021\t2022\n1900\t1950", [[2021, 1900], [2022, 1950]]),
        ("1900\t2021\n1902\t2022", [[2021, 1900], [2022, 1902]]),
    ],
)
def test_exposures_that_look_like_years_are_not_taken_for_them(text, exposures):
    assert ExposuresField().value_of(text) == exposures


def test_figures_are_read_with_a_german_decimal_comma():
    QLocale.setDefault(QLocale("de_DE"))
    assert index_of("Jahr\tRate\n2021\t5,0 %\n2022\t2,0 %\n2023\t4,0 %") == CHAINED
    assert ExposuresField().value_of("2021\t1.200.000\n2022\t1.350.000,00\n2023\t1.500.500") == EXPOSURES
    assert ExposuresField().value_of("1,5; 2,5; 3") == [1.5, 2.5, 3]


def test_an_index_and_exposures_can_be_pasted_on_the_data_page(user):
    """STEADY has claims from 2016 to 2025. The pasted 2s and 3s are unclear, until the last answer makes them rates."""
    user.document.edit(("risk", 0, "claims"), STEADY)
    page = user.window.tabs.show_page("Data")
    page.choose_view("Prepare")
    page.preparing.form.fields["index"].setFocus()
    user.paste("".join(f"{year}\t{2 + year % 2}\n" for year in range(2016, 2026)))
    assert user.document.error
    page.preparing.index_answers.buttons[-1].click()
    user.settle()
    assert [row[3] for row in page.years.table.texts[-2:]] == ["1.03", "1"]
    assert not page.preparing.index_answers.isVisible()

    page.choose_view("Frequency")
    page.counting.form.fields["exposures"].setFocus()
    user.paste("Year\tPremium\n" + "".join(f"{year}\t1,000\n" for year in range(2018, 2026)))
    assert "the exposure for 2016 and 2017 is missing" in str(user.document.error)
    user.type(page.preparing.form, "first_year", "2018")
    user.settle()
    assert page.counting.counts.table.texts[0] == ["2018", "5", "1,000"]
