"""Tests which headings, titles and columns make the reader of a model's table ask a question, and which do not.

A table of events, lives or a risk profile may be read unasked only if every word and every column of numbers is
accounted for. Most cases give a file's text, the answers that a user would pick (FIRST is the one offered first), and
the columns that must result. They are variations on three plain tables, which read as EVENTS, LIVES and PROFILE.
"""

import zipfile

import pytest
import xlsxwriter

from engine.cli import main
from engine.files.models.choices import TableChoices
from engine.files.models.reading import TableReading, find_table
from engine.files.tables.grid import Ambiguity
from engine.files.tables.number_formats import NumberFormat, number_format
from engine.files.tables.opening import read_grids
from tests.engine.files.model_tables import (
    AMOUNTS,
    CHANCES,
    ENDS,
    EVENTS,
    FIRST,
    LIVES,
    LOSSES,
    PREMIUMS,
    PROFILE,
    RATES,
    RISKS,
    SIZES,
    TOTALS,
    events,
    lives,
    profile,
    read,
    table,
    times,
)


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (table({"Frequency (1-in-N)": [100, 20, 250], "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Frequency (Jahre)": [100, 20, 250], "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Frequency": ["1 in 100", "1 in 20", "1 in 250"], "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Occurrence interval": [100, 20, 250], "Loss": LOSSES}), ["Event", FIRST, FIRST], EVENTS),
        (table({"Rate (per decade)": times(RATES, 10), "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Rate (per 100 years)": times(RATES, 100), "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Rate (warm seas)": RATES, "Loss": LOSSES}), [FIRST], EVENTS),
        (table({"Rate (v.H.)": times(RATES, 100), "Loss": LOSSES}), ["Percent"], EVENTS),
        (table({"Rate (monthly)": ["1%", "2%", "3%"], "Loss": LOSSES}), [FIRST], EVENTS | {"rate": [0.12, 0.24, 0.36]}),
        (table({"Rate": RATES, "Loss p.a.": times(LOSSES, RATES)}), [FIRST], EVENTS),
        (table({"Rate": RATES, "Loss (Mill.)": [3.1, 3.7, 1.7]}), ["In millions"], EVENTS),
        (
            table({"Rate": RATES, "Mean loss (%)": [31, 37, 17], "Exposure": [10**7] * 3}),
            [FIRST],
            EVENTS | {"exposure": [1e7] * 3},
        ),
        (
            events(**{"SD (%)": [50, 50, 20], "Exposure": [10**8] * 3}),
            [FIRST],
            EVENTS | {"sd": times(LOSSES, [0.5, 0.5, 0.2]), "exposure": [1e8] * 3},
        ),
        (
            table({"Amount": AMOUNTS, "PD (5-year)": [1 - (1 - chance) ** 5 for chance in CHANCES]}),
            [FIRST],
            LIVES,
        ),
        (table({"Amount": AMOUNTS, "Probability (survival)": [1 - x for x in CHANCES]}), [FIRST], LIVES),
        (lives(**{"Lives (000s)": [1.5, 2, 3]}), [FIRST], LIVES | {"count": [1500, 2000, 3000]}),
        (table({"Size": SIZES, "Risks": [8] * 3, "Premium (per risk)": times(PREMIUMS, 1 / 8)}), [FIRST], PROFILE),
        (table({"Size": SIZES, "Risks": [8] * 3, "Average premium": times(PREMIUMS, 1 / 8)}), [FIRST] * 2, PROFILE),
        (
            table({"Size": SIZES, "Total sum insured": TOTALS, "Premium (‰)": [2, 3, 4]}),
            [FIRST],
            PROFILE | {"premium": times(TOTALS, [0.002, 0.003, 0.004])},
        ),
        (
            table({"Size": SIZES, "Risks": RISKS, "Premium (% of SI)": [2, 3, 4]}),
            [FIRST],
            PROFILE | {"premium": times(TOTALS, [0.02, 0.03, 0.04])},
        ),
        (
            table({"Size": SIZES, "Risks": [8] * 3, "Premium": times(PREMIUMS, 1 / 8)}).replace(
                "S0", ",,,per risk\nS0"
            ),
            [FIRST],
            PROFILE,
        ),
        (table({"Size (band total)": TOTALS, "Risks": RISKS, "Premium": PREMIUMS}), [FIRST], PROFILE),
        (table({"Size (USD)": SIZES, "Premium (EUR)": PREMIUMS}), ["The amounts are all in one"], PROFILE),
    ],
)
def test_a_word_that_qualifies_a_heading_is_asked_about(text, answers, expected):
    assert read(text, answers) == expected


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (events("Rates in % per year", Rate=times(RATES, 100)), [FIRST], EVENTS),
        (events(note="Note: rates are in percent", Rate=times(RATES, 100)), [FIRST], EVENTS),
        (events(Rate=times(RATES, 100), Unit=["%"] * 3), [FIRST], EVENTS),
        (events("Frequencies per 1000 years", Rate=times(RATES, 1000)), [FIRST], EVENTS),
        (events("Frequencies are 1 in N years", Rate=[100, 20, 250]), [FIRST], EVENTS),
        (events("Rates per quarter", Rate=times(RATES, 0.25)), [FIRST], EVENTS),
        (events("Average annual loss by event", **{"Mean loss": times(LOSSES, RATES)}), [FIRST], EVENTS),
        (profile("Premiums in thousands", Premium=times(PREMIUMS, 0.001)), [FIRST, FIRST], PROFILE),
        (
            profile("Premiums are per risk", Premium=[10, 20, 30], Risks=RISKS),
            [FIRST],
            PROFILE | {"premium": [2200, 4000, 1200]},
        ),
    ],
)
def test_a_title_or_a_note_that_gives_a_unit_is_asked_about(text, answers, expected):
    assert read(text, answers) == expected


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (table({"Rate": RATES, "Impact": LOSSES, "Expected loss": times(LOSSES, RATES)}), [FIRST], EVENTS),
        (table({"PD": CHANCES, "Kredit": AMOUNTS, "Loss": times(AMOUNTS, CHANCES)}), [FIRST], LIVES),
        (lives(**{"Policy count": [22, 20, 6]}), [FIRST], LIVES | {"count": [22, 20, 6]}),
        (lives(Anzahl=[22, 20, 6]), [FIRST], LIVES | {"count": [22, 20, 6]}),
        (lives(**{"Lives in group": [22, 20, 6]}), [FIRST], LIVES | {"count": [22, 20, 6]}),
        (lives(Edad=[22, 41, 63]), [FIRST], LIVES),
        (lives(**{"Downturn LGD": [0.45] * 3}), [FIRST], LIVES | {"amount": times(AMOUNTS, 0.45)}),
        (lives(Verlustquote=["45%"] * 3), [FIRST], LIVES | {"amount": times(AMOUNTS, 0.45)}),
        (lives(**{"Ceded %": [20, 20, 20]}), [FIRST], LIVES | {"amount": times(AMOUNTS, 0.8)}),
        (lives(Reserve=[30_000, 5000, 15_000]), ["A deduction"], LIVES | {"amount": [100_000, 75_000, 100_000]}),
        (
            table({"Exposure": times(AMOUNTS, 8), "PD": CHANCES, "Loans": [4, 4, 4], "LGD": [0.5] * 3}),
            [FIRST, FIRST],
            LIVES | {"count": [4] * 3},
        ),
        (
            events(Sd=[10, 20, 30], Exposure=[10**7] * 3, Share=[0.5] * 3),
            [FIRST],
            {"rate": RATES, "mean": times(LOSSES, 0.5), "sd": [5, 10, 15], "exposure": [5e6] * 3},
        ),
        (
            events(**{"Loss after reinsurance": [10**6, 10**6, 900_000]}),
            ["Use it in place"],
            EVENTS | {"mean": [1e6, 1e6, 9e5]},
        ),
        (events(A=[0.317, 0.522, 0.114], B=[0.9, 0.123, 0.4]), ["Ignore all"], EVENTS),
        (table(ENDS | {"Sum insured": TOTALS, "Premium": PREMIUMS}), [FIRST], PROFILE),
        (table(ENDS | {"Sum insured": TOTALS, "Anzahl": RISKS, "Premium": PREMIUMS}), [FIRST], PROFILE),
        (table({"Band": ["0-100k", "100k-250k", "250k-500k"], "TIV": TOTALS, "GWP": PREMIUMS}), [FIRST], PROFILE),
        (table({"Sum insured": TOTALS, "Anzahl": RISKS, "Premium": PREMIUMS}), [FIRST], PROFILE),
        (profile(Franchise=[1000, 2500, 5000]), ["The deductible"], PROFILE | {"deductible": [1000, 2500, 5000]}),
        (lives().replace("S2", "Total SE"), [FIRST], LIVES),
        (lives().replace("S2", "Max"), [FIRST], LIVES),
        (table({"Sum assured": ["130.000", "80.000", "115.000"], "qx": CHANCES}), [FIRST], LIVES),
        (lives(Loading=[1.5, 2, 2]), ["A factor on the prob"], LIVES | {"probability": times(CHANCES, [1.5, 2, 2])}),
        (events(FX=[1.25] * 3), ["A factor on the amounts"], EVENTS | {"mean": times(LOSSES, 1.25)}),
        *(
            (table({"Sum assured": ["130.000", "80.000", "115.000"], "qx": CHANCES}, separator=mark), [FIRST], LIVES)
            for mark in ";\t"
        ),
        (
            table({"EAD": ["130,000", "80,000", "115,000"], "PD": ["0,00354", "0,0012", "0,0087"]}, separator=";"),
            [FIRST],
            LIVES,
        ),
    ],
)
def test_cells_that_put_the_reading_in_doubt_are_asked_about(text, answers, expected):
    assert read(text, answers) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table({"Rate (annual)": RATES, "Mean loss (gross; USD)": LOSSES}), EVENTS),
        (table({"Frequency (per year)": RATES, "Loss (100%)": LOSSES}), EVENTS),
        (table({"Rate (1/yr)": RATES, "Loss (per event)": LOSSES}), EVENTS),
        (table({"Exposure (EAD)": AMOUNTS, "PD (12 months)": CHANCES}), LIVES),
        (table({"Sum assured (£)": AMOUNTS, "Probability (qx)": CHANCES}), LIVES),
        (table({"Sum insured (average)": SIZES, "Premium (2024)": PREMIUMS}), PROFILE),
        (events("Europe windstorm, 50% quota share, 10,000 year catalogue, layer 5m xs 5m"), EVENTS),
        (events("Quarterly report as at 31 March 2024", "Source: model version 21"), EVENTS),
        (events("All amounts in EUR 000"), EVENTS),
        (events(OEP=[0.0582, 0.0488, 0.062], **{"Min loss": [5, 9000, 70_000]}), EVENTS),
        (profile(**{"Share of premium": ["28.0%", "51.3%", "20.7%"]}), PROFILE),
        (lives(**{"Months on book": [5, 33, 17], "Loan to value": [0.8, 0.6, 0.95]}), LIVES),
        (events(Year=[17, 4033, 9120], Day=[200, 31, 77], SourceID=[4, 9, 2], Magnitude=[6.5, 7.1, 5.9]), EVENTS),
        (events(Latitude=[25.3, 28.1, 30.0], Longitude=[-80.1, -90.2, -85.5], Locations=[1200, 90, 433]), EVENTS),
        (events(**{"Expected loss": times(LOSSES, RATES), "Return period": [100, 20, 250]}), EVENTS),
        (events(**{"Annual probability": [0.00995, 0.04877, 0.003992], "% of AAL": [13.91, 83.03, 3.05]}), EVENTS),
        (
            "EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,FootprintExposure,"
            "MeanImpactedExposure,MaxImpactedExposure\n1,1,2,0.01,0.9,500,20,900,5000,3000,4000\n"
            "2,1,2,0.02,0.75,300,10,800,6000,2500,3500\n",
            {"rate": [0.01, 0.02], "mean": [500, 300], "sd": [20, 10], "exposure": [900, 800]},
        ),
        (lives(**{"Age next birthday": [22, 41, 63], "Salary": [32_500, 20_000, 28_750], "Term": [5, 10, 20]}), LIVES),
        (lives(**{"Interest rate": [0.04, 0.05, 0.06], "Rating": [3, 1, 4], "Policy no": [7, 3, 12]}), LIVES),
        (lives(Erwartet=times(AMOUNTS, CHANCES), Jahrgang=[1971, 1985, 1990], Lfd=[1, 2, 3]), LIVES),
        (lives() + "Total,325000,0.004\n", LIVES),
        (lives() + "Average,108333,0.004\n", LIVES),
        (lives("LGD in %", **{"PD sd": [0.001, 0.002, 0.003], "Sector A": [0.5, 0.25, 1]}), LIVES),
        (table(ENDS | {"Sum insured": SIZES, "Premium": PREMIUMS}), PROFILE),
        (
            profile(**ENDS, Risks=RISKS, TSI=TOTALS, Rate=[p / t for p, t in zip(PREMIUMS, TOTALS, strict=True)]),
            PROFILE,
        ),
        (
            table({"Rate": RATES, "Loss (m)": ["3.100", "3.700", "1.700"]}, separator=";"),
            EVENTS | {"mean": [3.1, 3.7, 1.7]},
        ),
        (table({"Rate": RATES, "Loss": ["3.125", "3.701", "1.700"]}), EVENTS | {"mean": [3.125, 3.701, 1.7]}),
        (
            events(SDLoss=[250_000, 0.125, 0], MaxLoss=[5_000_000, 3_700_000, 5_000_000]),
            EVENTS | {"sd": [250_000, 0, 0], "exposure": [5e6, 3.7e6, 5e6]},
        ),
    ],
)
def test_what_cannot_change_the_answer_is_not_asked_about(text, expected):
    assert read(text, []) == expected


@pytest.mark.parametrize(
    ("columns", "answers", "expected"),
    [
        ({"Rate": (times(RATES, 100), '0.00"%"'), "Loss": (LOSSES, "#,##0")}, [], EVENTS),
        ({"Rate": (times(RATES, 1000), "0.0\\‰"), "Loss": (LOSSES, "[$€-407] #,##0")}, [], EVENTS),
        ({"Rate (%)": (RATES, "0.00%"), "Loss": (LOSSES, '0.0,,"m"')}, [], EVENTS),
        ({"Rate": ([100, 20, 250], '"1 in "0'), "Loss": ([3.1, 3.7, 1.7], '"£"0.0"m"')}, [FIRST], EVENTS),
        ({"Rate": (times(RATES, 10**4), '0" bp"'), "Loss": (LOSSES, "General")}, [], EVENTS),
        ({"Size (000s)": (SIZES, "#,##0,"), "Premium (000s)": (times(PREMIUMS, 0.001), "0")}, [], PROFILE),
    ],
)
def test_a_cell_is_read_as_its_format_shows_it(tmp_path, columns, answers, expected):
    """Each column is its stored values and their Excel number format, which may add a sign or divide by 1,000."""
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(2, 1, ["Name", "A", "B", "C"])
        for place, (heading, (values, code)) in enumerate(columns.items(), 2):
            sheet.write(2, place, heading)
            sheet.write_column(3, place, values, book.add_format({"num_format": code}))
    assert read(path, answers) == expected


def test_an_open_document_cell_is_read_as_it_is_shown(tmp_path):
    """Each cell is a stored value and the text that it shows, which is a percentage or is in thousands."""
    rows = [[(None, "Rate"), (None, "Loss (000s)")]]
    rows += [
        [(rate * 100, f"{rate:.2%}"), (loss, f"{loss / 1000:,.0f}")] for rate, loss in zip(RATES, LOSSES, strict=True)
    ]
    xml = ""
    for row in rows:
        values = ((f' value="{value}"' if value else "", text) for value, text in row)
        xml += f"<table-row>{''.join(f'<table-cell{x}><p>{text}</p></table-cell>' for x, text in values)}</table-row>"
    path = tmp_path / "book.ods"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f'<document><table name="ELT">{xml}</table></document>')
    assert read(path, []) == EVENTS


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-', None),
        ("dd/mm/yyyy", None),
        ("0.00E+00", None),
        ('#,##0 "USD"', None),
        ('[>=1000000]0.0,,"m";0', NumberFormat("m", 1e6)),
        ("0.0%", NumberFormat(percentage=True)),
    ],
)
def test_a_number_format_is_reported_only_if_it_shows_a_scale_or_a_percentage(code, expected):
    assert number_format(code) == expected


def test_thousands_that_spill_into_the_next_column_are_asked_about():
    """Given no answers, `read` fails with the text of the question."""
    with pytest.raises(AssertionError, match='"3,100" may have been split at its comma'):
        read("Rate,Loss,Notes\n0.01,3,100\n0.02,850,\n0.03,4,250\n", [])


def test_a_question_names_the_flags_that_answer_it(tmp_path, capsys):
    path = tmp_path / "loans.csv"
    path.write_text(lives(Quote=[0.5, 0.5, 0.25]), encoding="utf-8")
    assert main(["table", str(path)]) == 2
    assert (
        '--column "share=4" (The share that is lost, such as an LGD) or --column "unused=4"' in capsys.readouterr().err
    )
    assert main(["table", str(path), "--column", "share=Quote"]) == 0
    assert 'Amounts were multiplied by "Quote".' in capsys.readouterr().out


@pytest.mark.parametrize(
    "columns",
    [
        {"Borrower": ["Alpha", "Beta", "Alpha"]},
        {"Loan ID": ["L1", "L2", "L3"], "Counterparty name": ["Alpha", "Beta", "Alpha"]},
        {"Policy": ["P1", "P2", "P3"], "Life ID": [71, 85, 71]},
        {"Borrower": ["Alpha Ltd.", "Beta plc", "ALPHA LIMITED"]},
        {"Borrower": ["Alpha & Sons", "Beta plc", "Alpha and Sons"]},
        {"First name": ["Li", "Ann", "Li"], "Surname": ["Wu", "Wu", "Wu"]},
    ],
)
def test_a_life_or_an_obligor_in_several_rows_is_asked_about(columns):
    text = lives(**columns).replace("Name,", "Ref,", 1)
    assert read(text, ["Yes, each row claims independently"]) == LIVES


@pytest.mark.parametrize(
    "columns",
    [
        {"Borrower": ["Alpha", "n/a", "n/a"]},
        {"Member": ["Y", "N", "Y"]},
        {
            "First name": ["Li", "Li", "Li"],
            "Surname": ["Wu", "Wu", "Xu"],
            "DOB": ["1967-05-03", "1980-11-09", "1967-05-03"],
        },
        {"Member ID": ["M1", "M2", "M3"], "Member name": ["J Smith", "A Khan", "J Smith"]},
    ],
)
def test_gaps_flags_and_namesakes_are_not_one_life(columns):
    assert read(lives(**columns), []) == LIVES


@pytest.mark.parametrize("heading", ["Retention", "Eigenbehalt"])
def test_a_column_that_lies_below_only_some_amounts_may_cap_them(heading):
    text = lives(**{heading: [100_000] * 3})
    assert read(text, ["A cap"]) == LIVES | {"amount": [100_000, 80_000, 100_000]}
    assert read(text, ["Ignore this column"]) == LIVES


def test_a_retention_above_every_amount_changes_nothing():
    assert read(lives(Retention=[500_000] * 3), []) == LIVES


def test_a_lump_sum_is_no_total_though_other_rows_add_up_to_it():
    amounts = [325_000, 50_000, 275_000, 70_000]
    chances = [*CHANCES, 0.002]
    text = table({"Sum assured": amounts, "qx": chances, "Basis": ["Lump sum", "Pension"] * 2})
    assert read(text, []) == {"amount": amounts, "probability": chances}


def test_the_deductible_of_an_event_is_not_offered_as_a_cap():
    with pytest.raises(Ambiguity) as asked:
        find_table(TableReading("file", read_grids(events(Deductible=[2_000_000] * 3)), TableChoices()))
    assert not any(label.startswith("A cap") for label in asked.value.answers)


@pytest.mark.parametrize(
    "columns",
    [
        ENDS | {"Sum insured (thousands)": times(TOTALS, 1e-3)},
        {f"{end} (thousands)": times(amounts, 1e-3) for end, amounts in ENDS.items()} | {"Sum insured": TOTALS},
        {end: times(amounts, 1e-3) for end, amounts in ENDS.items()} | {"Sum insured (thousands)": times(TOTALS, 1e-3)},
    ],
)
def test_a_band_total_is_offered_per_risk_whatever_the_scales_of_the_headings(columns):
    """The answers offer the total divided by the count, though only its numbers show that it is a count."""
    text = table(columns | {"Anzahl": RISKS, "Premium": PREMIUMS})
    total = list(columns)[-1]
    scale_of_premium = ["In units"] if "thousands" in total else []
    assert read(text, [*scale_of_premium, f"{total} ÷ Anzahl"]) == PROFILE
