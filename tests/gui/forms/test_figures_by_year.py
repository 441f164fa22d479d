"""The table by year, typed and pasted: an inflation index, exposures and shares reported.

What the study then holds is checked against figures worked out by hand. Most tests drive the engine's `YearRows` with
the window's readers of numbers, on claims of the years 2021 to 2023. The last ones use the window itself.
"""

import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QApplication

from engine.core.frozen import FrozenTable
from engine.editing.by_year import NumberReaders
from engine.editing.year_figures import COMPUTED_HEADINGS
from engine.editing.year_pasting import pasted_by_year
from engine.editing.year_rows import YearRows
from engine.errors import ModelError
from gui.forms.by_year import InflationField
from gui.widgets.notation import value_of
from gui.widgets.numbers import parse_list, parse_number
from tests.engine.analyses.test_bounded_counts import STEADY

PLACE = ("claims",)
EXPOSURE, INDEX, SHARE = 1, 2, 3  # the positions of the columns
CHAINED = [[2020, 100], [2021, 105], [2022, 107.1], [2023, 111.384]]  # from 5%, 2% and 4%
EXPOSURES = [[2021, 1_200_000], [2022, 1_350_000], [2023, 1_500_500]]


def table(**choices):
    """Return the table by year of three claims, from 2021 to 2023, with these choices."""
    return YearRows(FrozenTable({"claims": {"amounts": [5, 6, 7], "years": [2021, 2022, 2023], **choices}}), PLACE)


def paste(text, column=None, row=0, **choices):
    """Return the outcome of pasting with the cursor in a row and a column, or by the button if there is no column."""
    rows = table(**choices)
    return pasted_by_year(
        rows, text, NumberReaders(parse_number, parse_list), row, column and rows.columns[column], COMPUTED_HEADINGS
    )


def choices_in(draft):
    return {key: value for key, value in draft.plain()["claims"].items() if key not in ("amounts", "years")}


def index_of(text, **choices):
    return choices_in(paste(text, INDEX, **choices).draft)["index"]


def exposures_of(text):
    return choices_in(paste(text, EXPOSURE).draft)["exposures"]


def typed(column, texts, **choices):
    """Return the table after typing each text in the row that it is given under."""
    rows = table(**choices)
    for row, text in texts.items():
        rows = rows.of(rows.typed(row, rows.columns[column], text, value_of))
    return rows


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
        ("2021 1.05; 2022 1.02; 2023 1.04", "Yearly ratios: 1.03 is 3%", CHAINED),
        ("2021 105%; 2022 102%; 2023 104%", "Yearly ratios: 1.03 is 3%", CHAINED),
        ("2020 100; 2021 105; 2022 102%; 2023 104%", "Yearly ratios: 1.03 is 3%", CHAINED),
        ("2021 105; 2022 102; 2023 104", "Yearly ratios: 103 is 3%", CHAINED),
        ("2021 1.25; 2022 1.1; 2023 1", "Factors to today's prices", [[2021, 100], [2022, 113.6363636], [2023, 125]]),
        ("2021 1; 2022 2", "Rates: 3 is 3%", [[2020, 100], [2021, 101], [2022, 103.02]]),
        ("Year\tRate %\n2021\t0.1\n2022\t0", "Rates: 3 is 3%", [[2020, 100], [2021, 100.1], [2022, 100.1]]),
        ("2021 2; 2022 2.1; 2023 2.2", "Index levels", [[2021, 100], [2022, 105], [2023, 110]]),
    ],
)
def test_figures_with_several_readings_are_asked_about(text, answer, index):
    outcome = paste(text, INDEX)
    assert choices_in(outcome.draft) == {}
    assert choices_in(outcome.answers[answer].draft)["index"] == index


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
        ("3%\n\n4%", "copy the years too"),
        ("1%\n2%\n3%\n4%\n5%", "5 figures were pasted, but there are only 4 rows"),
        ("1990 100; 1991 104", "none of the pasted years is in the table"),
        ("2021\t100\t3%\n2022\t104\t4%", "more than one figure for each year"),
        ("2021 100; 2021 104; 2022 105", "2021 appears twice"),
        ("2021/22\t100\n2022/23\t104\n2023/24\t108", '"2021/22" is neither a number nor a year'),
        ("2021\t100\n2022\tsoon\n2023\t108", '"soon" is not a number'),
        ("2021\t£100\n2022\t€104", "different currencies"),
        ("Year\tIndex", "no numbers"),
    ],
)
def test_what_cannot_be_an_index_says_why(text, complaint):
    with pytest.raises(ModelError) as refusal:
        index_of(text)
    assert complaint in str(refusal.value)


def test_several_rates_are_sent_from_inflation_to_the_index():
    assert "Index column" in InflationField().value_of("3%\n4%").complaint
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
    assert exposures_of(text) == EXPOSURES


@pytest.mark.parametrize(
    ("text", "exposures"),
    [
        ("100 110 120", [100, 110, 120]),
        ("Policies\n1,900\n2,000\n2,100\n", [1900, 2000, 2100]),
        ("1900, 1950, 2000, 2100", [1900, 1950, 2000]),
        ("1900, 2000", [1900, 2000]),
        ("2021\t2022\n1900\t1950", [1900, 1950]),
        ("1900\t2021\n1902\t2022", [1900, 1902]),
    ],
)
def test_exposures_that_look_like_years_are_not_taken_for_them(text, exposures):
    assert exposures_of(text) == [[2021 + k, exposure] for k, exposure in enumerate(exposures)]


def test_figures_are_read_with_a_german_decimal_comma():
    QLocale.setDefault(QLocale("de_DE"))
    assert index_of("Jahr\tRate\n2021\t5,0 %\n2022\t2,0 %\n2023\t4,0 %") == CHAINED
    assert exposures_of("2021\t1.200.000\n2022\t1.350.000,00\n2023\t1.500.500") == EXPOSURES
    assert exposures_of("1,5; 2,5; 3") == [[2021, 1.5], [2022, 2.5], [2023, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "Year\tGNPI\tIndex\t% reported\n2021\t10\t100\t100%\n2022\t11\t104\t90%\n2023\t12\t110\t60%\n2024F\t13\t115\t",
        "\t2021\t2022\t2023\t2024\nShare reported\t100\t90\t60\t\nCPI\t100\t104\t110\t115\nPremium\t10\t11\t12\t13",
        "Premium\tIndex\tShare reported\tStaff\n10\t100\t1\t7\n11\t104\t0.9\t7\n12\t110\t0.6\t8\n13\t115\t\t8",
        "Year;Premium;Index;Share reported\n2021;10;100;1\n2022;11;104;0.9\n2023;12;110;0.6\n2024;13;115",
    ],
)
def test_a_block_goes_by_its_headings_and_its_last_row_is_the_year_to_come(text):
    assert choices_in(paste(text, inflation=0.02).draft) == {
        "exposures": [[2021, 10], [2022, 11], [2023, 12]],
        "exposures_are_premiums": True,
        "forecast_exposure": 13,
        "index": [[2021, 100], [2022, 104], [2023, 110], [2024, 115]],
        "as_at": 2024,
        "reported": [0.6, 0.9, 1],
    }


@pytest.mark.parametrize(
    ("text", "answer", "first"),
    [
        ("2021\t10\n2022\t11\n2023\t12", "Premiums", 10),
        ("Year\tPremium rate\n2021\t10\n2022\t11\n2023\t12", "Premiums", 10),
        ("Year\tPremium (£000)\n2021\t1.1\n2022\t11\n2023\t12", "Multiply the premiums by 1,000", 1100),
        ("Year\tWritten premium\tEarned premium\n2021\t10\t9\n2022\t11\t10", "Earned premium", 9),
    ],
)
def test_what_the_headings_leave_open_is_asked(text, answer, first):
    outcome = paste(text)
    assert choices_in(outcome.draft) == {}
    chosen = choices_in(outcome.answers[answer].draft)
    assert chosen["exposures"][0] == [2021, first]
    assert chosen["exposures_are_premiums"]


@pytest.mark.parametrize("heading", ["Sum of claims", "Their sum"])
def test_a_computed_column_is_passed_over_under_its_present_or_its_former_heading(heading):
    outcome = paste(f"Year\tPremium\t{heading}\n2021\t10\t7\n2022\t11\t8")
    assert outcome == paste("Year\tPremium\n2021\t10\n2022\t11")


def test_a_few_pasted_years_join_the_index_on_its_base():
    old = [[2021, 190], [2022, 200]]
    assert index_of("2023 10%; 2024 5%", index=old) == [*old, [2023, 220], [2024, 231]]
    assert index_of("2022 210; 2023 220", index=[[2021, 200]]) == [[2021, 200], [2022, 210], [2023, 220]]
    with pytest.raises(ModelError, match="no level for 2022"):
        index_of("2023 5%; 2024 5%", index=[[2021, 200]])


def test_a_later_year_than_the_next_can_be_made_the_year_to_come():
    rows = table().of(paste("Year\tPremium\n2021\t1\n2022\t2\n2023\t3\n2024\t4\n2025\t5").draft)
    assert rows.claims["forecast_exposure"] == 4
    rows = rows.of(rows.remedies()["Make 2025 the forecast year"])
    assert (rows.names[-1], rows.claims["forecast_exposure"], rows.remedies()) == ("2025 (to come)", 5, {})


def test_a_half_filled_column_keeps_its_figures_and_names_the_missing_years():
    rows = typed(EXPOSURE, {3: "13", 1: "11"})
    assert rows.still_needed() == "Still needed: the exposure for 2021 and 2023."
    assert choices_in(rows.draft) == {"exposures": [[2022, 11]], "forecast_exposure": 13}
    assert choices_in(typed(EXPOSURE, {1: ""}, exposures=[1, 2, 3]).draft) == {"exposures": [[2021, 1], [2023, 3]]}


def test_rates_typed_in_the_index_are_chained_and_emptying_it_leaves_nothing_behind():
    chosen = choices_in(typed(INDEX, {0: "5%", 1: "2%", 2: "4%", 3: "115"}).draft)
    assert chosen == {"index": [*CHAINED, [2024, 115]], "as_at": 2024}
    assert choices_in(typed(INDEX, dict.fromkeys(range(4), ""), **chosen).draft) == {}


@pytest.mark.parametrize(
    ("column", "texts", "complaint"),
    [
        (EXPOSURE, {0: "0"}, "the exposure must be above 0"),
        (EXPOSURE, {0: "lots"}, "is not a number"),
        (INDEX, {0: "100", 1: "3"}, "give it a percent sign"),
        (INDEX, {0: "100", 1: "103%"}, "write 103% as 3%"),
        (INDEX, {0: "100", 2: "3%"}, "needs the index level of 2022"),
        (SHARE, {2: "120%"}, "at most 100%"),
    ],
)
def test_a_wrong_cell_is_refused_with_the_reason(column, texts, complaint):
    with pytest.raises(ModelError, match=complaint):
        typed(column, texts)


def view_of(user, **choices):
    """Give the risk the steady claims of 2016 to 2025, and return the Data page at its By year view."""
    user.document.edit(("risk", 0, "claims"), STEADY | {"resamples": 0} | choices)
    page = user.window.tabs.show_page("Data")
    page.choose_view("By year")
    return page


def test_the_table_is_pasted_copied_cleared_and_restored_in_the_window(user):
    """The pasted 2s and 3s are unclear, until the last answer makes them rates."""
    view = view_of(user).by_year
    grid = view.grid
    lines = (f"{year}\t{2000 if year > 2025 else 1000}\t{2 + year % 2}\n" for year in range(2016, 2027))
    QApplication.clipboard().setText("Year\tPremium\tCPI\n" + "".join(lines))
    view.paste_button.click()
    assert "exposures" not in user.document.draft["risk"][0]["claims"]
    next(button for button in view.answers.buttons if button.text() == "Rates: 3 is 3%").click()
    view.indexed.click()
    user.settle()
    assert [heading.title for heading in grid.headings[4:]] == [*COMPUTED_HEADINGS]
    year_2025 = dict(zip(COMPUTED_HEADINGS, grid.texts[-2][4:], strict=True))
    assert (year_2025["As-at factor"], year_2025["As-at exposure"]) == ("1.02", "1,020")
    assert float(year_2025["As-if count"]) == round(int(year_2025["Claims"]) * 2000 / 1020, 1)

    filled = user.document.draft
    texts = grid.texts
    grid.copy(whole=True)
    grid.selectAll()
    grid.setFocus()
    user.press(Qt.Key.Key_Delete)
    assert not {"exposures", "index", "as_at", "forecast_exposure"} & user.document.draft["risk"][0]["claims"].keys()
    user.document.undo()
    assert user.document.draft == filled
    user.document.redo()
    view.paste_button.click()
    assert [row[:4] for row in grid.texts] == [row[:4] for row in texts]


def test_a_half_typed_column_is_said_calmly_and_one_rate_fills_a_selection(user):
    page = view_of(user)
    grid = page.by_year.grid
    user.fill(grid, 0, "Exposure", "10")
    user.press("11", Qt.Key.Key_Return)
    assert [row[1] for row in grid.texts[:3]] == ["10", "11", "needed"]
    assert page.by_year.prompt.text().startswith("Still needed: the exposure for 2018, 2019")
    assert user.window.status.problem.role == "warning"
    user.click(grid, 0, "Index")
    user.click(grid, 2, "Index", Qt.KeyboardModifier.ShiftModifier)
    user.paste("10%", wait=False)
    assert [row[2] for row in grid.texts[:3]] == ["110", "121", "133.1"]


def test_exposures_stay_with_their_years_when_the_period_is_narrowed(user):
    page = view_of(user, exposures=list(range(1, 11)))
    page.choose_view("Prepare")
    user.type(page.preparing.form, "first_year", "2018")
    assert user.document.error is None
    assert page.by_year.grid.texts[0][:2] == ["2018", "3"]


def test_the_rows_stay_where_they_are_when_the_headings_wrap(user):
    grid = view_of(user, exposures=list(range(1, 11)), inflation=0.03).by_year.grid
    tops = set()
    widths = set()
    for width in (2000, 300):
        grid.setFixedWidth(width)
        tops.add(grid.viewport().y())
        widths.add(grid.horizontalHeader().length())
    assert len(widths) == 2 and len(tops) == 1
