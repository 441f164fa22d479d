"""Tests of reading year loss tables and period loss tables, with Oasis's and plttools' layouts among them.

Each small table holds the same eight events. A case gives the answers that the user must be asked for, in order.
"""

import json

import pytest

from engine.cli import main
from engine.errors import ModelError
from engine.files.models.choices import TableChoices
from engine.files.models.reading import TableReading, find_table
from engine.files.tables.grid import Ambiguity, NumberWanted
from engine.files.tables.opening import read_grids
from engine.model.tables import table_of
from tests.engine.files.model_tables import lines_read, question_about, reading_of, times
from tests.helpers import ROOT

FILES = ROOT / "tests" / "data" / "catastrophe"
YEARS = [5, 7, 12, 12, 48, 103, 150, 199]
LOSSES = [614575, 13312, 716592, 96533, 285361, 297275, 126788, 797797]
OTHERS = [148637, 63394, 398898, 307287, 6656, 358296, 48266, 142680]
TABLE = {"count": 200, "year": YEARS, "loss": LOSSES}
OASIS = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId"
OASIS_ROW = "{year},0.005000,{event},{year},1,1,0,0,1"


def listing(headings, *rows, above="", below=""):
    """Return a table in which each event has a line in each of these formats."""
    lines = [
        row.format(year=year, event=914098 - 7919 * k, loss=loss, other=other, total=loss + other, k=k, odd=k % 2)
        for k, (year, loss, other) in enumerate(zip(YEARS, LOSSES, OTHERS, strict=True))
        for row in rows
    ]
    return above + "\n".join([headings, *lines]) + "\n" + below


def plain(heading="", cell="", **around):
    """Return the plain table, with perhaps one more column."""
    return listing(f"Year,Event,Loss,{heading}".strip(","), f"{{year}},{{event}},{{loss}},{cell}".strip(","), **around)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("year-loss-table.csv", ["--years", "200"]),
        ("period-loss-table.csv", []),
        ("sampled-period-losses.csv", ["--where", "SampleId=-1"]),
    ],
)
def test_the_command_counts_the_empty_years(name, flags, capsys):
    assert main(["table", str(FILES / name), "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["risks"][0]["mean"] == pytest.approx(267710.34)


def test_the_command_names_the_flag_that_it_needs(capsys):
    assert main(["table", str(FILES / "year-loss-table.csv")]) == 2
    assert "--years" in capsys.readouterr().err
    assert main(["table", str(FILES / "sampled-period-losses.csv")]) == 2
    assert '--where "SampleId=-1"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (plain(), [200]),
        (plain(), [150, 200]),
        (plain("Peril", "P{odd}"), [200]),
        (plain("Claim no", "{other}"), [200]),
        (plain("Index", "{k}"), [200]),
        (plain("Index", "1.{k}"), [200, "Only Loss"]),
        (plain("Count", "2"), [200, "Only Loss"]),
        (plain("Share", "0.15"), [200, "No, ignore that column"]),
        (plain("Run", "pass {odd}"), [200, "One risk"]),
        (plain(above="Windstorm, 200 years\n\n"), ["200 years"]),
        (plain(below=f"Total,,{sum(LOSSES)}\nAAL,,{sum(LOSSES) / 200}\n"), [200]),
        (plain(below=f",,{sum(LOSSES)}\n"), [200]),
        (plain(below="200,,\n"), [200]),
        (listing("Year,Event,Gross loss,Net loss", "{year},{event},{total},{loss}"), [200, "Only Net"]),
        (listing("Year,Event,Cumulative loss", "{year},{event},{loss}"), [200, "Yes"]),
        (listing("PERIOD,WEIGHT,EVENTID,LOSS,IMPACTEDEXPOSURE", "{year},0.005,{event},{loss},9e7"), []),
        (
            listing(f"{OASIS},SampleId,Loss", OASIS_ROW + ",-1.0,{loss}", OASIS_ROW + ",1.0,{other}"),
            ["Each event's mean"],
        ),
        (listing("Trial;Loss", "{year};{loss},00"), [200]),
        (listing("PeriodId,EventId,Loss,Weight,LossType", "{year},{event},{loss},0.5%,GR"), []),
        (
            listing(
                f"{OASIS},SampleType,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,FootprintExposure",
                OASIS_ROW + ",1,0,{other},0,9e7,9e7",
                OASIS_ROW + ",2,1,{loss},{other},9e7,9e7",
            ),
            ["Only SampleType = 2 (mean of the samples)"],
        ),
        (
            listing(f"{OASIS},Quantile,Loss", OASIS_ROW + ",0.5,{loss}", OASIS_ROW + ",0.9,{total}"),
            ["Only Quantile = 0.5"],
        ),
        (
            listing(
                "type,summary_id,period_no,event_id,mean,standard_deviation,exposure_value,occ_year",
                "1,1,{year},{event},{loss},0,9e7,{year}",
                "2,1,{year},{event},{other},7,9e7,{year}",
            ),
            ["Only type = 1", 200],
        ),
    ],
)
def test_each_layout_gives_the_same_table(text, answers):
    assert list(lines_read(text, answers).values()) == [TABLE]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (plain("Our share", "15%"), "Loss × Our share"),
        (plain("Share (%)", "15"), "Loss × Share"),
        (plain("Basis", "15% share"), "Multiply"),
        (plain(above="Our share is 15%\n\n"), "Multiply"),
    ],
)
def test_a_share_is_applied_on_request(text, answer):
    assert lines_read(text, [200, answer]) == {"": TABLE | {"loss": times(LOSSES, 0.15)}}


def test_samples_become_further_years_and_never_further_events():
    text = listing(f"{OASIS},SampleId,Loss", *(OASIS_ROW + x for x in (",-5,9e7", ",-1,7", ",1,{loss}", ",2,{other}")))
    (table,) = lines_read(text, ["All 2 samples"]).values()
    assert table["count"] == 400
    rows = zip([*YEARS, *(year + 200 for year in YEARS)], [*LOSSES, *OTHERS], strict=True)
    assert sorted(zip(table["year"], table["loss"], strict=True)) == sorted(rows)


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (listing("Year,Event,Motor,Property", "{year},{event},{loss},{other}"), []),
        (listing("Year,Event,Total,Motor,Property", "{year},{event},{total},{loss},{other}"), []),
        (listing("Year,Event,LOB,Loss", "{year},{event},Motor,{loss}", "{year},{event},Property,{other}"), []),
        (
            listing(
                "Year,Event,LOB,Loss",
                *(f"{{year}},{{event}},{x}" for x in ("Motor,{loss}", "Property,{other}", "Group,{total}")),
            ),
            [],
        ),
        (
            listing("Year,Event,Region,Loss", "{year},{event},Motor,{loss}", "{year},{event},Property,{other}"),
            ["A risk for each"],
        ),
    ],
)
def test_each_line_is_a_risk_and_their_total_is_none(text, answers):
    assert lines_read(text, [200, *answers]) == {"Motor": TABLE, "Property": TABLE | {"loss": OTHERS}}


def test_columns_with_unknown_names_are_lines_only_if_the_user_says_so():
    text = listing("Year,Event,Alpha,Beta", "{year},{event},{loss},{other}")
    assert list(lines_read(text, [200, "A risk for each"])) == ["Alpha", "Beta"]


def test_the_parts_of_an_event_are_one_loss_on_request():
    text = listing("Year,Event,Region,Loss", "{year},{event},North,{loss}", "{year},{event},South,{other}")
    totals = [a + b for a, b in zip(LOSSES, OTHERS, strict=True)]
    assert lines_read(text, [200, "Add up"]) == {"": TABLE | {"loss": totals}}


def test_the_lines_of_a_file_share_their_years_in_the_total(tmp_path, capsys):
    path = tmp_path / "storm.csv"
    path.write_text(listing("Year,Event,Motor,Property", "{year},{event},{loss},{other}"), encoding="utf-8")
    assert main(["table", str(path), "--years", "200", "--json"]) == 0
    total = json.loads(capsys.readouterr().out)["total"]
    by_year = [sum(a + b for y, a, b in zip(YEARS, LOSSES, OTHERS, strict=True) if y == year) for year in range(1, 201)]
    for level in total["levels"]:
        assert level["var"] == sorted(by_year)[-int(200 * (1 - level["level"]) + 1e-9) - 1]


def test_a_rounded_weight_only_suggests_the_number_of_years():
    text = listing("PeriodId,EventId,Loss,Weight", "{year},{event},{loss},0.000033")
    question = question_about(text)
    assert isinstance(question, NumberWanted)
    assert list(question.answers) == ["30,000 years"]
    with pytest.raises(ModelError, match="200 years were entered, but"):
        reading_of(text, years=200)


def test_rates_beside_a_number_of_years_are_asked_about():
    assert "different rates" in question_about(plain("Annual frequency", "0.00{k}1"), years=200).question


def test_unequal_weights_are_refused():
    with pytest.raises(ModelError, match="unequal weights"):
        reading_of(listing("PeriodId,EventId,Loss,Weight", "{year},{event},{loss},0.00{k}1"))


@pytest.mark.parametrize("first", [0, 2030])
def test_years_are_numbered_from_1(first):
    text = f"SimYear,Loss\n{first},50\n{first + 2},70\n{first + 9},20\n"
    assert lines_read(text, [10]) == {"": {"count": 10, "year": [1, 3, 10], "loss": [50, 70, 20]}}


def test_a_damaged_row_is_kept_to_be_mended():
    table = table_of({"years": reading_of(plain(below="17,88,#REF!\nx7,89,55\n"), years=200).table})
    assert table.bad_rows.tolist() == [8, 9]


def test_the_thousands_of_a_title_are_no_scale():
    account = " ".join(reading_of(plain(above="Catalogue of 10,000 years\n\n"), years=10_000).account())
    assert "thousands" not in account
    assert '"Catalogue of 10,000 years"' in account


def test_beside_other_risks_a_scale_is_asked_about():
    text = listing("Year,Event,Loss (USD 000s)", "{year},{event},{loss}")
    assert reading_of(text, years=200).table["loss"] == tuple(LOSSES)
    with pytest.raises(Ambiguity, match="in thousands") as asked:
        find_table(TableReading("file", read_grids(text), TableChoices(years=200), joins_other_risks=True))
    in_units = TableChoices(years=200).answered(*next(iter(asked.value.answers.values())))
    reading = TableReading("file", read_grids(text), in_units, joins_other_risks=True)
    find_table(reading)
    assert reading.table["loss"] == tuple(times(LOSSES, 1000))
