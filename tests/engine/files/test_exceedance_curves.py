"""Tests of reading exceedance curves, with Oasis's exceedance probability tables among them.

Each small table holds the same five points. A case gives the answers that the user must be asked for, in order.
"""

import json
import math

import pytest

from engine.cli import main
from engine.errors import ModelError
from engine.files.models.choices import TableChoices
from engine.model.tables import table_of
from tests.engine.files.model_tables import lines_read, question_about, reading_of
from tests.helpers import ROOT

FILES = ROOT / "tests" / "data" / "catastrophe"
PERIODS = [10, 50, 100, 250, 1000]
LOSSES = [20_000, 70_000, 90_000, 130_000, 210_000]
LARGEST = "The year's largest event"
TOTAL = "The year's total"


def listing(headings, *rows, above="", below=""):
    """Return a table that has a line for each point in the first of these formats, then in the next, and so on."""
    lines = [
        row.format(
            t=t, loss=loss, other=loss + 500, q=1 / t, percent=f"{100 / t:g}", p=1 - 1 / t, rate=-math.log1p(-1 / t)
        )
        for row in rows
        for t, loss in zip(PERIODS, LOSSES, strict=True)
    ]
    return above + "\n".join([headings, *lines]) + "\n" + below


def curve(kind):
    return {"kind": kind, "return_periods": pytest.approx(PERIODS), "losses": LOSSES}


@pytest.mark.parametrize(
    ("name", "kind", "figure", "value"),
    [("exceedance-curve.csv", "occurrence", "largest", 6_109_000), ("both-curves.csv", "aggregate", "var", 6_719_900)],
)
def test_the_command_gives_back_the_points_of_a_curve(name, kind, figure, value, capsys):
    assert main(["table", str(FILES / name)]) == 2
    assert "--curve" in capsys.readouterr().err
    assert main(["table", str(FILES / name), "--json", "--curve", kind]) == 0
    assert json.loads(capsys.readouterr().out)["risks"][0]["levels"][0][figure] == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (listing("Return period,Loss", "{t},{loss}"), [LARGEST]),
        (listing("Return period,OEP", "{t},{loss}"), []),
        (listing("Return period,Loss", "{t},{loss}", above="Windstorm OEP\n\n"), []),
        (listing("Return period,AEP,OEP,OEP TVaR", "{t},{other},{loss},{other}0"), [LARGEST]),
        (listing("Return period,Gross OEP,Net OEP", "{t},{other},{loss}"), ["Only Net"]),
        (listing("Exceedance probability,Loss", "{q},{loss}"), [LARGEST]),
        (listing("EP (%),OEP loss", "{percent},{loss}"), []),
        (listing("Probability,Loss,ReturnPeriod", "{q},{loss},{t}"), [LARGEST]),
        (listing("Percentile,OEP", "{p},{loss}"), [LARGEST]),
        (listing("Exceedance rate,Loss", "{rate},{loss}"), [LARGEST, "The yearly rate"]),
        (listing("Level,Loss", "1 in {t} OEP,{loss}", below="AAL,5000\n"), []),
        (listing("Return period,Probability,OEP", "{t},{q}5,{loss}"), ["Return period"]),
        ("Peril,1 in 10,1 in 50,1 in 100,1 in 250,1 in 1000\nWind," + ",".join(map(str, LOSSES)), [LARGEST]),
        (
            listing("SummaryId,SampleId,EPType,ReturnPeriod,Loss", "1,1,1,{t},{other}", "1,2,1,{t},{loss}"),
            ["Only SampleId = 2"],
        ),
    ],
)
def test_each_layout_gives_the_same_occurrence_curve(text, answers):
    assert list(lines_read(text, answers).values()) == [curve("occurrence")]


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (listing("Return period,OEP,AEP", "{t},{other},{loss}"), [TOTAL]),
        (
            listing("Return period,Loss", "{t},{other}", above="OEP\n")
            + listing("Return period,Loss", "{t},{loss}", above="\nAEP\n"),
            [TOTAL],
        ),
        (
            listing(
                "SummaryId,EPCalc,EPType,ReturnPeriod,Loss",
                *(f"1,{calc},{kind},{{t}},{{other}}" for calc, kind in ((1, 1), (1, 3), (2, 1), (2, 2), (2, 4))),
                "1,2,3,{t},{loss}",
            ),
            [TOTAL, "Only EPCalc = 2 (full uncertainty)"],
        ),
    ],
)
def test_the_kind_picks_among_the_curves_of_a_file(text, answers):
    assert list(lines_read(text, answers).values()) == [curve("aggregate")]


def test_a_curve_for_each_peril_makes_a_risk_for_each():
    lines = lines_read(listing("Return period,Wind OEP,Flood OEP", "{t},{loss},{other}"), ["A risk for each"])
    assert list(lines) == ["Wind", "Flood"]
    assert lines["Wind"] == curve("occurrence")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (listing("Return period (months),OEP", "{t},{loss}"), '"months"'),
        (listing("Probability of exceedance in 50 years,OEP loss", "{q},{loss}"), '"50"'),
        (listing("Return period,OEP", "{t},{loss}", above="TVaR\n\n"), '"TVaR"'),
        (listing("Return period,AEP", "{t},{loss}"), "cannot convert one kind"),
    ],
)
def test_words_that_could_change_the_curve_bring_a_question(text, words):
    assert words in question_about(text, curve="occurrence").question


def test_tail_means_are_no_curve():
    with pytest.raises(ModelError, match="only TVaRs"):
        reading_of(listing("Return period,OEP TVaR", "{t},{loss}"), curve="occurrence")


def test_a_curve_that_falls_is_kept_to_be_mended():
    reading = reading_of("Return period,OEP\n10,5\n50,30\n100,20\n250,70\n", curve="occurrence")
    assert table_of({"curve": reading.table}).bad_rows.tolist() == [2]


def test_another_kind_of_curve_drops_the_choice_of_its_column():
    choices = TableChoices(curve="occurrence", column=("loss=2",))
    assert choices.answered("curve", "aggregate") == TableChoices(curve="aggregate")
