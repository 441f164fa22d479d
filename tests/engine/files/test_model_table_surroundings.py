"""Tests that notes, subtotals and extra columns around a model's table are asked about just when they could matter.

Most cases give a file's text, the answers that a user would pick (FIRST is the one offered first), and the columns that
must result. `events`, `lives` and `profile` make plain tables with a title, a note or further columns. Without those,
they read as EVENTS, LIVES and PROFILE.
"""

import pytest
import xlsxwriter

from engine.cli import main
from engine.errors import ModelError
from engine.files.tables.grid import Ambiguity
from tests.engine.files.model_tables import (
    AMOUNTS,
    CHANCES,
    EVENTS,
    FIRST,
    LIVES,
    LOSSES,
    PREMIUMS,
    PROFILE,
    RATES,
    RISKS,
    TOTALS,
    events,
    lives,
    profile,
    question_about,
    read,
    reading_of,
    table,
    times,
)

GO_ON = "No, use the numbers"  # the start of the answer that dismisses a note
COUNTS = [3, 12, 7]


def counted(title):
    """Return an event table under this title whose frequencies are whole counts."""
    return table({"Frequency": COUNTS, "Mean loss": LOSSES}, title)


def yearly(years):
    """Return the probabilities for one year, if CHANCES are those for so many years."""
    return [1 - (1 - chance) ** (1 / years) for chance in CHANCES]


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (events(note="We write 12.5% of this"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.125)}),
        (events("Participation,0.3"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.3)}),
        (events("Share (%),30"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.3)}),
        (events("Our share\n0.3"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.3)}),
        (events(note="Our share,0.3"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.3)}),
        (events("We take a quarter of each loss"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.25)}),
        (events("Share: 2/5"), [FIRST], EVENTS | {"mean": times(LOSSES, 0.4)}),
        (events("Frequency over 100 years"), [FIRST], EVENTS | {"rate": times(RATES, 0.01)}),
        (lives("Lifetime probabilities"), [GO_ON], LIVES),
        (events("Add 10% for expenses"), [FIRST], EVENTS | {"mean": times(LOSSES, 1.1)}),
        (events("Discounted at 3%"), [FIRST], EVENTS),
        (lives("Recoveries: 35 per cent"), [FIRST], LIVES | {"amount": times(AMOUNTS, 0.65)}),
        (lives("Average LGD 50%", LGD=[0.5] * 3), [FIRST, FIRST], LIVES | {"amount": times(AMOUNTS, 0.5)}),
        (lives("Use 90% of qx"), [FIRST], LIVES | {"probability": times(CHANCES, 0.9)}),
        (lives("Two-year horizon"), [FIRST], LIVES | {"probability": yearly(2)}),
        (lives("Horizon (months),6"), [FIRST], LIVES | {"probability": yearly(0.5)}),
        (lives("Two-year horizon"), [GO_ON], LIVES),
        (
            lives("LGD,0.4,Horizon (years),3"),
            [FIRST, FIRST],
            {"amount": times(AMOUNTS, 0.4), "probability": yearly(3)},
        ),
        (events("Weekly incidents"), [FIRST], EVENTS | {"rate": times(RATES, 52)}),
        (counted("50k year simulation results"), [FIRST], EVENTS | {"rate": times(COUNTS, 2e-5)}),
        (counted("Years simulated,1000000"), [FIRST], EVENTS | {"rate": times(COUNTS, 1e-6)}),
        (counted("Incidents 2016-2025"), [FIRST], EVENTS | {"rate": times(COUNTS, 0.1)}),
        (profile("Premiums for the half year"), [FIRST], PROFILE | {"premium": times(PREMIUMS, 2)}),
        (profile("Three years of premium"), [FIRST], PROFILE | {"premium": times(PREMIUMS, 1 / 3)}),
        (events(note="Mean loss is the yearly cost"), [FIRST], EVENTS | {"mean": [3.1e8, 7.4e7, 4.25e8]}),
        (events(note="Mean loss: cost in a year"), [FIRST], EVENTS | {"mean": [3.1e8, 7.4e7, 4.25e8]}),
        (events(note="All figures are for one building"), [GO_ON], EVENTS),
        (events(note="Rates are conditional on a landfall"), [GO_ON], EVENTS),
    ],
)
def test_a_note_that_could_change_the_result_is_asked_about(text, answers, expected):
    assert read(text, answers) == expected


@pytest.mark.parametrize(
    "note",
    [
        "Northgate Mutual plc as at 31 March 2025",
        "100% basis",
        "Marine 40% Quota Share 2025",
        "Net of 30% quota share",
        "Model version 0.9",
        "Inputs to the 1-in-200 year capital figure (99.5% VaR)",
        "Quarterly exposure report",
        "Half-year review",
        "2025 year of account",
        "2024 year end",
        "12 months from 1 April",
        "100000-year catalogue",
        "Calibrated to 30 years of data",
        "20-year term assurance",
        "Exchange rate: 1 USD = 0.79 GBP",
        "£0.5m xs £0.25m",
        "Losses are in euros and include expenses",
        "Losses are gross of reinsurance",
        "Losses are ground-up",
        "All amounts are in pounds sterling",
        "Rates are taken from the vendor's model",
        "Sums assured are as at 1 May",
        "Mortality is AM92 ultimate",
        "Updated monthly",
        "Frequency = expected number of events per year",
        "qx is the probability of death within one year",
        "Loss is the mean loss per event",
        "Valuation year,2025",
        "Number of rows,3",
        "Line of business: 12",
        "This document is confidential",
    ],
)
def test_an_ordinary_note_is_not_asked_about(note):
    assert read(events(note), []) == EVENTS
    assert read(lives(note), []) == LIVES
    assert read(profile(note), []) == PROFILE


def test_the_name_of_a_sheet_is_a_note(tmp_path):
    path = tmp_path / "loans.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Quarterly")
        sheet.write_column(0, 0, ["Amount", *AMOUNTS])
        sheet.write_column(0, 1, ["PD", *CHANCES])
    assert read(path, [FIRST]) == LIVES | {"probability": yearly(0.25)}


def test_a_factor_is_given_on_the_command_line_and_is_in_the_account(tmp_path, capsys):
    path = tmp_path / "loans.csv"
    path.write_text(lives("LGD: 40%,,"), encoding="utf-8")
    assert main(["table", str(path)]) == 2
    assert '"LGD: 40%"' in capsys.readouterr().err
    assert main(["table", str(path), "--factor", "share=0.4"]) == 0
    assert "Amounts were multiplied by 0.4." in capsys.readouterr().out


@pytest.mark.parametrize("factor", ["share=0", "share=half", "share=nan", "mean=2"])
def test_a_bad_factor_is_refused(factor):
    with pytest.raises(ModelError, match="factor"):
        reading_of(lives(), factor=(factor,))


@pytest.mark.parametrize(
    ("amounts", "subtotals"),
    [
        ([100, 300, 400, 200, 500, 700], [2, 5]),
        ([400, 100, 300, 700, 200, 500], [0, 3]),
        ([51_237, 80_411, 131_648, 20_903, 77_150], [2]),
        ([100, 300, 400, 200, 250, 150], []),
    ],
)
def test_unmarked_subtotals_are_asked_about_unless_chance_explains_them(amounts, subtotals):
    text = table({"Sum assured": amounts, "qx": [0.01] * len(amounts)})
    kept = [amount for row, amount in enumerate(amounts) if row not in subtotals]
    assert read(text, [FIRST] if subtotals else [])["amount"] == kept


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (lives(Rating=[100, 250, 125]), [FIRST, FIRST], LIVES | {"probability": times(CHANCES, [1, 2.5, 1.25])}),
        (lives(Rating=["100%", "250%", "75%"]), [FIRST], LIVES | {"probability": times(CHANCES, [1, 2.5, 0.75])}),
        (lives(EM=[0, 0, 50]), [FIRST, FIRST], LIVES | {"probability": times(CHANCES, [1, 1, 1.5])}),
        (lives(Rating=[1, 4, 2]), [], LIVES),
        (table({"Amount": AMOUNTS, "PD": CHANCES, "Rating": [1, 2.5, 1.5]}), [], LIVES),
        (lives(State=["Active", "Paid up", "Lapsed"]), [FIRST], {"amount": AMOUNTS[:2], "probability": CHANCES[:2]}),
        (lives(Status=["Active", "Active", "Dead"]), ["Yes"], LIVES),
        (lives(Status=["Married", "Single", "Single"], Smoker=["Y", "N", "N"]), [], LIVES),
        (events(**{"In scope": [1, 1, 0]}), [FIRST], {"rate": RATES[:2], "mean": LOSSES[:2]}),
        (events(Exclude=["", "", "x"]), [FIRST], {"rate": RATES[:2], "mean": LOSSES[:2]}),
        (events("Rates for each depot", Depots=COUNTS), [FIRST], EVENTS | {"rate": times(RATES, COUNTS)}),
        (events(Sites=COUNTS), ["A factor on the rate"], EVENTS | {"rate": times(RATES, COUNTS)}),
        (
            table({"Frequency": COUNTS, "Mean loss": LOSSES, "Years observed": [10, 20, 50]}),
            [FIRST],
            EVENTS | {"rate": [0.3, 0.6, 0.14]},
        ),
        (lives(Males=COUNTS, Females=[4, 1, 9]), ["Males + Females"], LIVES | {"count": [7, 13, 16]}),
        (lives(Lives=COUNTS, Spouses=[4, 1, 9]), ["Further lives"], LIVES | {"count": [7, 13, 16]}),
        (lives(**{"Premium basis": ["Monthly", "Annual", "Monthly"]}), [], LIVES),
        (events(Basis=["Expert", "Data", "Expert"]), [], EVENTS),
        (lives(Office=[12, 7, 31], **{"Weight (kg)": [80, 66, 91]}), [], LIVES),
        (lives(Desk=[441, 209, 881]).replace("Name", "Policy"), [], LIVES),
        (lives(Desk=[4, 20, 8]).replace("Name", "Policy"), [FIRST], LIVES),
        (lives(**{"Expected claims": times(AMOUNTS, CHANCES)}), [], LIVES),
        (
            profile(Risks=RISKS, **{"Rate %": [round(100 * x / y, 1) for x, y in zip(PREMIUMS, TOTALS, strict=True)]}),
            [],
            PROFILE,
        ),
    ],
)
def test_another_column_is_asked_about_only_if_it_matters(text, answers, expected):
    assert read(text, answers) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (events(Per=["year", "month", "year"]), "different units"),
        (events(Basis=["Annual", "Monthly", "Annual"]), "different units"),
        (events(Scale=["000s", "m", "m"]), "different units"),
        (table({"Rate (cumulative)": [0.01, 0.03, 0.07], "Mean loss": LOSSES}), "the rate of each single event"),
    ],
)
def test_a_table_that_no_answer_would_put_right_is_refused(text, message):
    with pytest.raises(ModelError, match=message) as refused:
        reading_of(text)
    assert not isinstance(refused.value, Ambiguity)


@pytest.mark.parametrize("name", ["PMA08", "1980 CSO", "A1967-70 ult", "DAV 2008 T", "Moody's", "S&P", "AIR v9.1"])
def test_a_name_in_brackets_changes_nothing_and_is_mentioned(name):
    text = table({"Sum assured (Rs)": AMOUNTS, f"qx ({name})": CHANCES})
    assert read(text, []) == LIVES
    assert f'"{name}" in a heading was read as a name' in " ".join(reading_of(text).account())


@pytest.mark.parametrize("words", ["MONTHLY", "PCM", "YTD", "Q1", "5Y", "CUM", "80% AM92", "AM92 x 2", "X1000", "LOG"])
def test_a_unit_or_a_period_in_capitals_is_no_name(words):
    assert words in question_about(table({"Sum assured": AMOUNTS, f"qx ({words})": CHANCES})).question


def test_a_question_quotes_a_cell_and_says_what_to_do_if_no_answer_fits():
    text = table({"Amount": [5, 9], "PD (lifetime)": ["1.23456%", "2.34567%"]})
    question = question_about(text).question
    assert question.startswith("What does 2.34567% in the column")
    assert "edit the file to give the figures needed" in question


def test_a_table_with_a_qx_is_first_taken_for_lives():
    answers = question_about(table({"Kapital": AMOUNTS, "qx": CHANCES})).answers
    assert next(iter(answers.values())) == ("kind", "individuals")
