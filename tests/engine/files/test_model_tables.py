"""Tests the reading of event tables, risk profiles and lists of lives, in the layouts in which people keep them.

Most cases give a file's text, the answers that a user would pick if the reader asks, and the columns that must result.
The rest test how such a file is told from claims, and the command `tailsum-cli table`.
"""

import json

import pytest
import xlsxwriter

import engine
from engine.cli import main
from engine.files.models.choices import TableChoices
from engine.files.models.reading import TableReading, find_table, holds_a_table, read_model_table
from engine.files.tables.grid import Ambiguity
from engine.files.tables.opening import read_grids
from tests.helpers import ROOT

DATA = ROOT / "tests" / "data"
# The columns that most of the files must be read as.
EVENTS = {"rate": [0.01, 0.002], "mean": [1500.5, 90000]}
LIVES = {"amount": [50000, 120000], "probability": [0.003, 0.012]}


def read(text, *answers):
    """Return the model's columns in a text. Each answer is the start of the label to choose for the next question.

    If a question is left with no answer, an assertion fails with the question's text.
    """
    choices = TableChoices()
    answers = list(answers)
    while True:
        reading = TableReading("pasted", read_grids(text, choices.decimal), choices)
        try:
            find_table(reading)
        except Ambiguity as question:
            assert answers, question.question
            wanted = answers.pop(0)
            answer = next(answer for label, answer in question.answers.items() if label.startswith(wanted))
            choices = choices.answered(*answer)
        else:
            assert not answers, "nothing was asked"
            return {key: value for key, value in reading.table.plain().items() if key not in ("source", "name")}


@pytest.mark.parametrize(
    ("text", "answers", "table"),
    [
        ("Event ID,Annual rate,Mean loss (USD)\n7,0.01,1500.5\n9,2e-3,90000\nTotal,0.012,\n", [], EVENTS),
        ("Windstorm ELT\n\nRate;Loss\n0,01;1.500,50\n0,002;90.000\n", [], EVENTS),
        (
            "Rate,Mean,Sd,Exposure\n,EUR 000,EUR 000,EUR m\n0.01,1.5,1,2\n0.002,90,7,3\n",
            [],
            {**EVENTS, "mean": [1500, 90000], "sd": [1000, 7000], "exposure": [2e6, 3e6]},
        ),
        ("Frequency\tLoss\n1%\t1500.5\n0.2%\t90,000\n", [], EVENTS),
        ("Event,Annual probability,Mean\nA,0.01,1500.5\nB,0.002,90000\n", ["Event", "Annual"], EVENTS),
        ("Rate,Gross loss,Net loss\n0.01,2000,1500.5\n0.002,1e5,90000\n", ["Net"], EVENTS),
        (
            "0.01,1500.5\n0.002,90000\n0.002,7\n",
            ["Event", "Column 1", "Column 2"],
            {"rate": [0.01, 0.002, 0.002], "mean": [1500.5, 90000, 7]},
        ),
        (
            "EVENTID,PERSPCODE,RATE,PERSPVALUE\n7,GU,0.01,2000\n7,GR,0.01,1500.5\n9,GU,0.002,95000\n9,GR,0.002,90000\n",
            ["Only PERSPCODE = GR"],
            EVENTS,
        ),
        (
            "Rate,Mean,SD (independent),SD (correlated),Exposure (m)\n0.01,1500.5,0.1,0.2,1.1\n0.002,90000,5,5,2\n",
            ["In units", "In units"],
            EVENTS | {"sd": [0.3, 10], "exposure": [1.1e6, 2e6]},
        ),
        (
            "EventId,EventRate,MeanLoss,SDLoss,MaxLoss,FootprintExposure\n1,0.01,1500.5,9,3000,1e7\n2,0.002,90000,0,1e5,1e7\n",
            [],
            EVENTS | {"sd": [9, 0], "exposure": [3000, 1e5]},
        ),
        (
            "Rate,Mean,CV,TIV\n0.01,1500.5,2,1e6\n0.002,90000,0.5,1e6\n",
            [],
            EVENTS | {"sd": [3001, 45000], "exposure": [1e6, 1e6]},
        ),
        ("Scenario,Frequency (1 in N years),Loss\nA,100,1500.5\nB,500,90000\n", ["This row's loss"], EVENTS),
        ("Event,Rate (x10^-6),Mean\n1,10000,1500.5\n2,2000,90000\n", ["Per 1,000,000"], EVENTS),
        ("Rates in per mille\n\nEvent,Rate,Mean\n1,10,1500.5\n2,2,90000\n", ["Per mille"], EVENTS),
        ("Event,Rate,Mean\nA,0.01,1500.5\nB,0.002,90000\nAll perils,0.012,16250\n", [], EVENTS),
        (
            "Event,Rate,Mean\nA,0.01,2000\nB,0.002,95000\n\nNet\nEvent,Rate,Mean\nA,0.01,1500.5\nB,0.002,90000\n",
            ["Only Table = from row 6"],
            EVENTS,
        ),
        (
            "Date,Loan,EAD,PD\nMarch,A,1,0.1\nMarch,B,2,0.1\nJune,A,50000,0.003\nJune,B,120000,0.012\n",
            ["Only Date = June"],
            LIVES,
        ),
        ("Ccy,EAD,PD\nEUR,50000,0.003\nJPY,9000000,0.1\nEUR,120000,0.012\n", ["Only EUR"], LIVES),
        ("Number,Name,Benefit,1000 qx\n1017,A,50000,3\n2045,B,120000,12\n", ["No column", "Per mille"], LIVES),
        ("Loan,EAD,PD,Recovery rate\nA,100000,0.003,50%\nB,300000,0.012,60%\n", ["EAD × (1"], LIVES),
        ("Obligors,Exposure,PD\n10,500000,0.003\n2,240000,0.012\n", ["Exposure ÷"], LIVES | {"count": [10, 2]}),
        (
            "Obligor,EAD,PD\nA,1,0.1\nB,2,0.1\nTotal,3,0.1\nC,9,0.1\n",
            ["No"],
            {"amount": [1, 2, 3, 9], "probability": [0.1] * 4},
        ),
        (
            "Size (MSEK),Premium (TSEK),Deductible (% of SI),Limit\n5,100,2,50%\n",
            ["In units", "A percentage"],
            {"size": [5e6], "premium": [1e5], "deductible": [1e5], "limit": [2.5e6], "loss_ratio": "", "curve": ""},
        ),
        ("Sum at risk,qx per mille\n50000,3\n120000,12\n", [], LIVES),
        ("Sum assured,PD (%)\n50000,0.3\n120000,1.2\n", [], LIVES),
        ("Amount,Probability\n50000,3\n120000,12\n", ["Per mille"], LIVES),
        ("Amount,PD %\n50000,0.003\n120000,0.012\n", ["A plain number"], LIVES),
        ("Loan,EAD,LGD,PD\nL1,100000,50%,0.003\nL2,300000,40%,0.012\n", ["EAD ×"], LIVES),
        (
            "Amount,Probability\n50000,0.003\nn/a,#N/A\n7,\n",
            [],
            {"amount": [50000, "n/a", 7], "probability": [0.003, "#N/A", ""]},
        ),
        (
            "Band\tPremium\tLR\tCurve\n0 - 500k\t100\t55\tY2\n1-2m\t200\t60\t3.5\nTotal\t300\t\t\n",
            ["Midpoint"],
            {"size": [250e3, 1.5e6], "premium": [100, 200], "loss_ratio": [0.55, 0.6], "curve": [2, 3.5]},
        ),
        (
            "From,To,No. of risks,Sum insured,GWP,Deductible,Limit\n0,1000,4,2000,10,,\n1000,5000,2,7000,30,50,3000\n",
            ["Sum insured ÷"],
            {
                "size": [500, 3500],
                "premium": [10, 30],
                "deductible": [0, 50],
                "limit": [500, 3000],
                "loss_ratio": "",
                "curve": "",
            },
        ),
    ],
)
def test_a_table_reads_as_it_is_meant_or_is_asked_about(text, answers, table):
    assert read(text, *answers) == table


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("Exceedance rate,Loss\n0.01,5\n0.02,3\n0.03,4\n", "Event", "not the chance of exceeding"),
        ("Frequency per month,Loss\n0.01,5\n0.02,3\n", "Event", "needs a yearly figure"),
        ("Amount,Survival probability\n5,0.99\n3,0.98\n", "L", "not the probability of survival"),
    ],
)
def test_a_column_that_may_be_another_chance_is_asked_about_with_the_reason(text, kind, words):
    with pytest.raises(AssertionError, match=words):
        read(text, kind)


def test_an_unmarked_total_is_asked_about():
    amounts = [1234, 5321, 917, 4405, 2218, 7771]
    text = "Amount,Probability\n" + "".join(f"{x},0.01\n" for x in [*amounts, sum(amounts)])
    assert (read(text, "Yes")["amount"], read(text, "No")["amount"]) == (amounts, [*amounts, sum(amounts)])


def test_the_sheet_with_the_table_is_found_in_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Version", 3, 4])
        sheet = book.add_worksheet("ELT")
        for line, row in enumerate([["Event", "Rate", "Loss"], [11, 0.01, 1500.5], [12, 0.002, 90000]]):
            sheet.write_row(line + 2, 1, row)
    assert holds_a_table(path)
    assert read_model_table(path, TableChoices()).table.plain() == EVENTS | {
        "name": ["11", "12"],
        "source": "book.xlsx",
    }


def test_claims_are_not_taken_for_a_table():
    assert all(map(holds_a_table, (DATA / "tables").iterdir()))
    assert not any(holds_a_table(path) for path in (DATA / "claims").glob("[0-9]*"))
    assert not holds_a_table("Claim,Date of loss,Loss,Rate\nC1,2020-03-01,500,1.1\nC2,2021-04-01,900,1.2\n")


def test_the_command_line_computes_and_saves_a_table(tmp_path, capsys):
    path = tmp_path / "profile.csv"
    path.write_text("Size,Premium\n1000,50\n4000,150\n", encoding="utf-8")
    assert main(["table", str(path)]) == 2 and "--set loss_ratio=X" in capsys.readouterr().err
    saved = tmp_path / "study.toml"
    assert (
        main(["table", str(path), "--set", "curve=3", "--set", "loss_ratio=0.5", "--json", "--save", str(saved)]) == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert report["risks"][0]["bands"]["losses"] == pytest.approx([25, 75])
    assert engine.run(engine.load(saved)).as_dict() == report


def test_a_huge_divisor_is_applied_and_a_cell_too_large_for_a_float_is_refused(tmp_path, capsys):
    path = tmp_path / "events.csv"
    path.write_text("Rate,Mean loss\n0.1,100\n0.2,300\n", encoding="utf-8")
    reading = read_model_table(path, TableChoices(per=(f"rate={10**25}",)))
    assert reading.table["rate"] == pytest.approx((1e-26, 2e-26), abs=0)
    path.write_text(f"Event,Rate,Mean loss\nA,0.1,100\nB,{'9' * 400},300\n", encoding="utf-8")
    assert main(["table", str(path)]) == 2
    assert "rate" in capsys.readouterr().err
