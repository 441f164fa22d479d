"""Tests that a catastrophe model's output is recognised, and that nothing else is taken for it.

Year loss tables, period loss tables and exceedance curves look like claims or events, but must not be read as either.
Small made-up tables of each layout, and look-alikes of them, are given to `recognise`. The last tests check that such
a file is refused as claims or events, and that the user can overrule that only where the evidence is not certain.
"""

import pytest

from engine.cli import main
from engine.errors import ModelError
from engine.files.claims.choosing import candidates_in
from engine.files.models.reading import holds_a_table
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import NOT_CATASTROPHE, recognise, refuse_as_claims
from engine.files.tables.catastrophe.output import EXCEEDANCE_CURVE, PERIOD_LOSS_TABLE, YEAR_LOSS_TABLE
from engine.files.tables.grid import Ambiguity
from engine.files.tables.opening import read_grids
from tests.helpers import ROOT

YEARS = (5, 7, 12, 12, 48, 103, 150, 199)  # simulated years, which are numbered from 1
PERIODS = (1000, 250, 200, 100, 50, 10)  # return periods, in years


def listing(headings, row, keys):
    """Return a text with these headings and a line for each key.

    `row` is a format with the fields {key}, {event}, {loss}, which is in no order, and {quantile}, which rises with the
    key.
    """
    rows = (
        row.format(key=key, event=914098 - 7919 * k, loss=1000 + 7717 * k % 5003, quantile=f"{key}500")
        for k, key in enumerate(keys)
    )
    return "\n".join([headings, *rows]) + "\n"


def body_of(source):
    """Return the rows of the longest table in a text or a file."""
    return Body(max(candidates_in(read_grids(source)), key=lambda table: table.height).parts)


YEAR_LOSSES = listing("Year,EventID,Loss", "{key},{event},{loss}", YEARS)
BARE_CURVE = listing("Return period,Loss", "{key},{quantile}", PERIODS)
ROUND_RATES = "Frequency,Loss\n0.1,5\n0.02,30\n0.01,45\n0.004,70\n"


@pytest.mark.parametrize(
    ("text", "layout", "certain"),
    [
        (YEAR_LOSSES, YEAR_LOSS_TABLE, True),
        (listing("Trial,Gross loss", "{key},{loss}", range(1, 9)), YEAR_LOSS_TABLE, True),
        (listing("Year,Motor,Property", "{key},{loss},{event}", range(1, 1001)), YEAR_LOSS_TABLE, False),
        (listing("Year,EventID,Loss", "{key},{event},{loss}", (1, 1, 2, 4, 7)), YEAR_LOSS_TABLE, False),
        (listing("Windstorm YLT\n\nYear,Loss", "{key},{loss}", range(3, 12)), YEAR_LOSS_TABLE, True),
        (
            listing("PeriodId,EventId,EventDate,Loss,Weight", "{key},{event},04/23/2020,{loss},0.1", range(2, 9)),
            PERIOD_LOSS_TABLE,
            True,
        ),
        (
            listing("Period,PeriodWeight,EventId,Year,SampleId,Loss", "{key},0.005,{event},{key},-1,{loss}", YEARS),
            PERIOD_LOSS_TABLE,
            True,
        ),
        (listing("type,period_no,event_id,mean", "1,{key},{event},{loss}", YEARS), PERIOD_LOSS_TABLE, True),
        (BARE_CURVE, EXCEEDANCE_CURVE, False),
        (listing("Return period,OEP,AEP", "{key},{quantile},{quantile}9", PERIODS), EXCEEDANCE_CURVE, True),
        (listing("Level,Loss", "1 in {key},{quantile}", PERIODS), EXCEEDANCE_CURVE, False),
        (listing("T;Schaden", "{key};{quantile}", PERIODS), EXCEEDANCE_CURVE, False),
        ("Exceedance probability,Loss\n1%,900\n2%,700\n10%,80\n", EXCEEDANCE_CURVE, True),
        ("Probability,Loss\n0.1,5\n0.02,30\n0.01,45\n0.005,70\n0.001,99\n", EXCEEDANCE_CURVE, False),
        (
            "SummaryId,EPCalc,EPType,ReturnPeriod,Loss\n1,1,1,100,90\n1,1,1,50,70\n1,1,1,10,20\n"
            "1,1,3,100,120\n1,1,3,50,95\n1,1,3,10,30\n",
            EXCEEDANCE_CURVE,
            True,
        ),
        (listing("Scenario,Rate,Loss", "1 in {key} PML,0.01,{quantile}", PERIODS), EXCEEDANCE_CURVE, True),
        (listing("Scenario,Rate,Loss", "{key}-year OEP,0.01,{quantile}", PERIODS), EXCEEDANCE_CURVE, True),
        (listing("Scenario,Loss", "Windstorm 1 in {key},{quantile}", PERIODS), EXCEEDANCE_CURVE, False),
        (
            "Point,Loss\nOEP 10y,20\nOEP 50y,70\nOEP 100y,90\nAEP 10y,30\nAEP 50y,95\nAEP 100y,120\n",
            EXCEEDANCE_CURVE,
            True,
        ),
        (ROUND_RATES, EXCEEDANCE_CURVE, False),
        ("Windstorm OEP\n\nRate,Loss\n0.13,5\n0.027,30\n0.011,45\n", EXCEEDANCE_CURVE, False),
        ("Peril,1 in 10,1 in 100,1 in 250\nWind,5,40,70\nFlood,2,30,90\n", EXCEEDANCE_CURVE, False),
        ("Return period,10,100,250\nLoss,5,40,70\n", EXCEEDANCE_CURVE, False),
    ],
)
def test_the_output_of_a_catastrophe_model_is_recognised(text, layout, certain):
    output = recognise(body_of(text))
    assert (output.layout, output.certain) == (layout, certain)


@pytest.mark.parametrize(
    "text",
    [
        listing("Year,EventID,Loss", "{key},{event},{loss}", range(2011, 2025)),
        listing("Year,EventID,Loss", "{key},{event},{loss}", (2011, 2012, 213, 2014, 20155, 2016)),
        listing("Year,EventID,Loss", "{key},{event},{loss}", range(12, 25)),
        listing("Year,EventID,Loss", "{key},{event},{loss}", (97, 98, 99, 0, 1, 2, 3)),
        listing("Year,Event,Loss", "{key:02},{event},{loss}", range(1, 20)),
        listing("Year,Loss", "{key},{loss}", range(1, 11)),
        listing("Period,Event,Loss", "{key},{event},{loss}", range(202101, 202113)),
        listing("Loan,Period,EAD,PD", "L{event},{key},{loss},0.01", (12, 60, 120, 240, 360)),
        listing("Scenario,Return period,Loss", "S{event},{key},{quantile}", PERIODS),
        listing("Event ID,Return period,Loss", "{event},{key},{quantile}", PERIODS),
        listing("Return period,Loss", "{key},{loss}", PERIODS),
        "Rate,Loss\n0.1,5\n0.02,30\n0.01,45\n",
        "Rate,Loss\n0.1,5\n0.023,30\n0.01,45\n0.0047,70\n0.001,99\n",
        "Rate,Loss\n0.1,99\n0.02,70\n0.01,45\n0.005,30\n0.001,5\n",
        "Rate,Loss\n0.1,5\n0.02,70\n0.01,45\n0.005,30\n0.001,99\n",
        "Event,Rate,Loss\nHail,0.1,5\nWind,0.02,30\nFlood,0.01,45\nQuake,0.005,70\n",
        "Scenario,Rate,Loss\n1 in 10 hail,0.1,5\n1 in 50 wind,0.02,30\n1 in 100 flood,0.01,45\n",
        "Product,Sum assured,qx\n10-year term,500,0.001\n20-year term,700,0.002\n30-year term,900,0.003\n",
        "Exposure,PD\n5,0.1\n30,0.02\n45,0.01\n70,0.005\n99,0.001\n",
        "Amount,Probability\n50000,0.003\n120000,0.012\n150000,0.02\n",
    ],
)
def test_claims_events_and_loans_are_not_taken_for_such_output(text):
    assert recognise(body_of(text)) is None


def test_no_sample_file_is_taken_for_such_output():
    paths = [*(ROOT / "tests/data/tables").iterdir(), *(ROOT / "tests/data/claims").glob("[0-9]*.csv")]
    assert paths
    assert [path.name for path in paths if recognise(body_of(path))] == []


def test_the_refusal_as_claims_gives_the_evidence_and_can_be_overruled_only_in_doubt():
    with pytest.raises(ModelError, match=r'"Year" numbers the years from 5 to 199.*tailsum-cli table'):
        refuse_as_claims(body_of(YEAR_LOSSES), [NOT_CATASTROPHE])
    with pytest.raises(Ambiguity, match="tailsum-cli table"):
        refuse_as_claims(body_of(BARE_CURVE), [])
    refuse_as_claims(body_of(BARE_CURVE), [NOT_CATASTROPHE])


def test_the_table_command_takes_such_output_for_events_only_in_doubt(tmp_path, capsys):
    path = tmp_path / "output.csv"
    path.write_text(YEAR_LOSSES, encoding="utf-8")
    assert holds_a_table(path)
    assert main(["table", str(path), "--kind", "events"]) == 2
    assert "cannot be read as the kind of table that you chose" in capsys.readouterr().err

    path.write_text(BARE_CURVE, encoding="utf-8")
    assert holds_a_table(path)
    assert main(["table", str(path)]) == 2
    assert "looks like an exceedance curve" in capsys.readouterr().err
    as_events = ["--accept", NOT_CATASTROPHE, "--kind", "events", "--column", "rate=1", "--per", "rate=period"]
    assert main(["table", str(path), *as_events]) == 0


def test_simulated_years_with_their_rates_are_still_an_event_table(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text(listing("Year,EventID,Rate,Loss", "{key},{event},0.00{loss},{loss}", YEARS), encoding="utf-8")
    assert main(["table", str(path)]) == 0


def test_round_rates_that_fall_as_the_losses_rise_are_events_only_if_the_user_says_so(tmp_path, capsys):
    path = tmp_path / "events.csv"
    path.write_text(ROUND_RATES, encoding="utf-8")
    assert main(["table", str(path)]) == 2
    assert "round return periods" in capsys.readouterr().err
    assert main(["table", str(path), "--accept", NOT_CATASTROPHE]) == 0


@pytest.mark.parametrize("year", ["SimYear", "Year"])
def test_simulated_years_with_one_rate_are_events_only_if_the_user_says_so(year, tmp_path, capsys):
    path = tmp_path / "years.csv"
    path.write_text(f"{year},EventID,Rate,Loss\n1,701,0.1,50\n1,956,0.1,210\n4,314,0.1,80\n", encoding="utf-8")
    assert main(["table", str(path)]) == 2
    assert "the same rate, of once in 10 years" in capsys.readouterr().err
    assert main(["table", str(path), "--accept", NOT_CATASTROPHE]) == 0
