"""Tests that a table of the numbers of claims in bands of sizes is read with exact edges, however it is written.

Most tables here hold the four bands of BANDS. `bands_of` reads a text as bands, and returns what the study would keep.
The other helpers are in listings.py.
"""

import json
import math

import pytest

from engine import ModelError
from engine.analyses.fitting.claims import Claims
from engine.cli import main
from engine.files.claims.attempt import attempt
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.warnings import warnings
from engine.files.study_file import read_table
from engine.files.tables.grid import Ambiguity
from tests.engine.files.listings import answered, first_answers, reading_of

COUNTS = [86, 67, 71, 4]
BANDS = list(zip([0, 5000, 10_000, 1e6], [5000, 10_000, 1e6, math.inf], COUNTS, strict=True))
LABELS = "0 - 5,000|5,001-10,000|10,001 - 1,000,000|over 1m"


def table_of(text, **options):
    return claims_table(reading_of(text, **options | {"bands": True}), "")


def bands_of(text, **options):
    table = table_of(text, **options)
    return list(zip(table["amounts"], table["upper_ends"], table["counts"], strict=True))


def written(head, bands=LABELS, counts=COUNTS):
    """Return a table with these headings, and a line for each of the bands, which bars part."""
    return "\n".join([head, *(f"{band}\t{n}" for band, n in zip(bands.split("|"), counts, strict=True))]) + "\n"


@pytest.mark.parametrize(
    "labels",
    [
        LABELS,
        "< 5,000|5,000 to 9,999|10,000 to 999,999|1,000,000+",
        "Up to £5k|£5k–£10k|£10k–£1m|£1m and over",
        "0-5k|5-10k|10k-1m|>1m",
        "1 - 5000|5000.01 - 10000|10000.01 - 1000000|1000000.01 -",
        "(0,5e+03]|(5e+03,1e+04]|(1e+04,1e+06]|(1e+06,Inf]",
        "(0.0, 5000.0]|(5000.0, 10000.0]|(10000.0, 1000000.0]|(1000000.0, inf]",
        "1. under 5 000|2. 5 000 < x <= 10 000|3. between 10 000 and 1 000 000|4. more than 1 million",
        "bis 5.000 €|5.001 bis 10.000 €|10.001 bis 1.000.000 €|über 1 Mio. €",
        "0+|5k+|10k+|1m+",
        "<5k|<10k|<1m|>=1m",
    ],
)
def test_labels_give_exact_edges(labels):
    text = written("Size\tNumber of claims", labels)
    assert answered(text, "seem to be grouped.* --bands .* or")["bands"] is True
    assert bands_of(text) == BANDS and warnings(reading_of(text, bands=True)) == []


@pytest.mark.parametrize(
    ("head", "ends"),
    [
        ("From\tTo\tCount", "0\t5000|5000\t10000|10000\t1000000|1000000\t"),
        ("Lower\tUpper\tNo.", "1\t5,000|5,001\t10,000|10,001\t1,000,000|1,000,001\tunlimited"),
        ("From\tTo\tCount", "0\t4999|5000\t9999|10000\t999999|1000000\t999999999"),
        ("Min\tMax\tClaims", "\t4999.99|5000\t9999.99|10000\t999999.99|1000000\tand over"),
        ("From\tTo\tn", "Up to\t5000|5000\t10000|10000\t1000000|Over\t1000000"),
        ("From\tTo\tn", "-\t5000|5000\t10000|10000\t1000000|> 1,000,000\t"),
        ("Claim size from\tFrequency", "0|5001|10001|1000001"),
        ("Size\tFrequency", "0|5000|10000|1000000"),
        ("Up to\tNumber", "5000|10000|1000000|above"),
        ("Upper bound\tNumber", "5000|10000|1000000|over 1000000"),
    ],
)
def test_columns_of_ends_give_exact_edges(head, ends):
    assert bands_of(written(head, ends)) == BANDS


def test_bands_in_thousands_that_skip_a_digit_adjoin():
    assert bands_of(written("Band\tCount", "0-5|6-10|11-20|21-50"))[1] == (5, 10, 67)
    assert bands_of(written("Band\tCount", "0-4k|5k-9k|10k-19k|20k+"))[1] == (5000, 10_000, 67)


def test_a_lone_column_of_sizes_is_asked_about():
    text = written("Size\tCount", "100|200|500|1000")
    as_lower, as_upper = (table_of(text, **answered(text, "lower or the upper", k, bands=True)) for k in (0, 1))
    assert (as_lower["amounts"][0], as_lower["upper_ends"]) == (100, (200, 500, 1000, math.inf))
    assert as_upper["amounts"] == (0, 100, 200, 500)


@pytest.mark.parametrize(
    ("labels", "counts"), [("> 0|> 5k|> 10k|> 1m", [228, 142, 75, 4]), ("< 5k|< 10k|< 1m", [86, 153, 224])]
)
def test_counts_that_may_be_cumulative_are_asked_about(labels, counts):
    text = written("Size\tCount", labels, counts)
    assert bands_of(text, **answered(text, "The claim counts only", bands=True)) == BANDS[: len(counts)]
    assert list(table_of(text, **answered(text, "The claim counts only", 1, bands=True))["counts"]) == counts


def test_years_may_be_rows_or_columns():
    labels = LABELS.split("|")
    pairs = list(zip(labels, COUNTS, [1, 0, 3, 0], strict=True))
    across = "Band\t2021\t2022\tTotal\n" + "".join(f"{band}\t{a}\t{b or '-'}\t{a + b}\n" for band, a, b in pairs)
    measures = "Band\tNo. 2021\tIncurred 2021\tNo. 2022\tIncurred 2022\n"
    measures += "".join(f"{band}\t{a}\t{a * 7000}\t{b}\t{b * 7000}\n" for band, a, b in pairs)
    down = "Year\tBand\tCount\n" + "".join(f"{2021 + k}\t{row[0]}\t{row[1 + k]}\n" for k in (0, 1) for row in pairs)
    headed = (
        "Year\t0-5k\t5k-10k\t10k-1m\t1m+\tTotal\n2021\t86\t67\t71\t4\t228\n2022\t1\t\t3\t\t4\nTotal\t87\t67\t74\t4\t232"
    )
    expected = {(2021, lower, n) for lower, _, n in BANDS} | {(2022, 0, 1), (2022, 10_000, 3)}
    for text in (across + "Total\t228\t4\t232\n", measures, down, headed):
        table = table_of(text, **answered(text, "seem to be grouped"))
        assert {
            row for row in zip(table["years"], table["amounts"], table["counts"], strict=True) if row[2]
        } == expected
        assert "warnings" not in table


def test_totals_are_left_out_and_checked():
    text = written(
        "Band\tTotal amount\tCount\t% of claims", counts=["1e5\t86\t38", "5e5\t67\t29", "9e6\t71\t31", "8e6\t4\t2"]
    )
    for total in ("Total\t1.76e7\t228\t100", "\t1.76e7\t228\t100", "All\t1.76e7\t228\t100"):
        assert bands_of(text + total) == BANDS and "warnings" not in table_of(text + total)
    assert "do not add up" in table_of(text + "Total\t1.76e7\t250\t100")["warnings"][0]
    assert "number of claims is missing" in table_of(text.replace("86", ""))["warnings"][0]
    assert "row 3" in table_of(text.replace("5e5", "5e6"))["warnings"][0]


@pytest.mark.parametrize("count", ["6.5", "-3", "many"])
def test_a_count_that_is_not_whole_names_its_row(count):
    with pytest.raises(ModelError, match=f'in row 3, "Count" is "{count}", but a number of claims must be a whole'):
        table_of(written("Band\tCount", counts=[86, count, 71, 4]))


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ("0\t50|40\t100|100\t200|200\t", "40 to 100 in row 3 overlaps the band 0 to 50 in row 2"),
        ("0\t50|50\t100|50\t100|100\t", "in row 4 overlaps"),
        ("0\t50|100\t50|100\t200|200\t", "in row 3 ends at or below its start"),
        ("0\t50|50\t1oo|100\t200|200\t", 'in row 3, the end of a band must be an amount.* not "1oo"'),
    ],
)
def test_a_wrong_band_names_its_row(ends, message):
    with pytest.raises(ModelError, match=message):
        table_of(written("From\tTo\tCount", ends))


def test_claims_in_no_band_are_asked_about_and_gaps_are_named():
    text = written("Band\tCount") + "Unknown\t9\n"
    assert bands_of(text, **answered(text, 'row 6, "Unknown" cannot be read as a band', bands=True)) == BANDS
    gapped = written("Band\tCount", "0-100|100-200|500-1000|1000+")
    assert "leave a gap, 200 to 500" in table_of(gapped)["warnings"][0] and (200, 500, 0) in bands_of(gapped)
    lacking = "Year\tBand\tCount\n2021\t0-100\t5\n2021\t100-200\t4\n2021\t200+\t1\n2022\t100-200\t3\n"
    assert bands_of(lacking)[-1] == (0, 100, 0) and table_of(lacking)["years"][-1] == 2022


def test_a_pivot_table_sorted_as_text_is_not_taken_for_claims():
    text = written("Row Labels\tCount of Claim No", "0-4999|10000-999999|5000-9999|>1000000", [86, 71, 67, 4])
    assert sorted(bands_of(text, **answered(text, "seem to be grouped"))) == BANDS


def test_bands_that_come_again_for_each_year_are_not_taken_for_claims():
    rows = [f"{year}\t{band}\t{k}\t{9 - k}" for year in (2021, 2022) for k, band in enumerate(LABELS.split("|"))]
    text = "\n".join(["Year\tBand\tOpen claims\tClosed claims", *rows])
    options = answered(text, "Which column holds the number", **answered(text, "seem to be grouped"))
    assert table_of(text, **options)["counts"] == (9,) * 8


def test_a_risk_profile_is_not_taken_for_claims_in_bands():
    with pytest.raises(Ambiguity, match="open the file as a risk profile"):
        table_of(written("Sum insured\tNumber of claims"))


def test_categories_are_kept_and_can_be_filtered():
    rows = [
        f"{line}\t{band}\t{n}" for line in ("Motor", "Fire") for band, n in zip(LABELS.split("|"), COUNTS, strict=True)
    ]
    text = "\n".join(["Line\tBand\tCount", *rows])
    assert 'across every "Line"' in table_of(text)["warnings"][0]
    table = table_of(text, where=("Line=Fire",))
    assert table["columns"]["Line"] == ("Motor",) * 4 + ("Fire",) * 4 and table["where"]["Line"] == ("Fire",)


def test_total_amounts_are_not_taken_for_counts():
    with pytest.raises(Ambiguity, match="Which column holds the number"):
        table_of(written("Band\tIncurred"))
    with pytest.raises(Ambiguity, match="cannot fit total amounts"):
        table_of(written("Band\t2021\t2022", counts=["9000\t8000", "70000\t6000", "20000\t0", "3e6\t2e6"]))


def test_unquoted_thousands_are_refused():
    with pytest.raises(ModelError, match="row 2 has more cells"):
        table_of("From,To,Count\n0,5,000,86\n5,000,10,000,67\n10,000,20,000,3\n")


def test_the_command_line_asks_and_then_fits_and_saves_the_bands(tmp_path, capsys):
    path = tmp_path / "bands.txt"
    path.write_text(written("Size\t2021\t2022", counts=["50\t36", "30\t37", "40\t31", "4\t"]), encoding="utf-8")
    assert (
        main(["fit", str(path)]) == 2
        and "To answer, add --bands (Fit the claim counts by size band) or" in capsys.readouterr().err
    )
    assert main(["fit", str(path), "--bands", "--json", "--save", str(tmp_path / "study.toml")]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["count"], report["counts_by_year"]) == (228, {"2021": 124, "2022": 104})
    assert read_table(tmp_path / "study.toml")["risk"][0]["claims"]["upper_ends"][-1] == math.inf


def test_the_file_view_shows_the_bands_and_their_counts():
    outcome = attempt("bands", written("Size\tCount") + "Total\t228", Options(bands=True), None)
    preview, _ = outcome.previews[0]
    assert preview.headings[2:] == ["1: BANDS", "2: COUNTS"] and preview.rows[-1][1] == "a total"
    assert outcome.sums.rows == [["All", 228]] and "has no upper end" in outcome.account


def by_label(head, labels):
    """Return a table whose first column has each of these labels, over the four bands."""
    rows = (f"{label}\t{band}\t{n}\n" for label in labels for band, n in zip(LABELS.split("|"), COUNTS, strict=True))
    return f"{head}\tBand\tClaims\n" + "".join(rows)


@pytest.mark.parametrize("label", ["2019 & prior", "2015-2019", "2015-19", "Pre-2020", "<2020", "2019 und früher"])
def test_a_label_of_several_years_is_not_read_as_one(label):
    text = by_label("Year", [label, 2020, 2021])
    table = table_of(text, **answered(text, "in row 2 may cover several years", bands=True))
    assert list(table["years"]) == [2020] * 4 + [2021] * 4


def test_a_heading_of_several_years_is_not_read_as_one():
    text = written("Band\tClaims 2015-2019\tClaims 2020\tClaims 2021", counts=[f"{5 * n}\t{n}\t{n}" for n in COUNTS])
    table = table_of(text, **answered(text, "may cover several years", bands=True))
    assert set(table["years"]) == {2020, 2021} and sum(table["counts"]) == 2 * sum(COUNTS)


@pytest.mark.parametrize(
    ("heading", "counts"),
    [
        ("Cum. claims", [86, 153, 224, 228]),
        ("Claims (cum.)", [86, 153, 224, 228]),
        ("Claims exceeding", [228, 142, 75, 4]),
        ("Claims above lower bound", [228, 142, 75, 4]),
        ("Number ≥", [228, 142, 75, 4]),
    ],
)
def test_counts_that_only_rise_or_fall_under_an_unknown_word_may_be_cumulative(heading, counts):
    text = written(f"Band\t{heading}", counts=counts)
    assert bands_of(text, **answered(text, "The claim counts only", bands=True)) == BANDS


@pytest.mark.parametrize(("head", "form"), [("As at", "{}-12-31"), ("Valuation year", "{}")])
def test_dates_of_valuation_are_no_years_of_loss(head, form):
    text = by_label(head, map(form.format, (2021, 2023, 2022)))
    options = answered(text, "Which valuation", bands=True)
    claims = Claims.read(table_of(text, **options))
    assert options["where"] == (f"{head}={form.format(2023)}",) and claims.years is None
    assert claims.counts[claims.chosen_rows].tolist() == COUNTS


def test_a_year_may_be_missing_from_the_headings():
    text = written("Band\t2021\t2022\t2024", counts=[f"{n}\t{n}\t{n}" for n in COUNTS])
    assert set(table_of(text)["years"]) == {2021, 2022, 2024}
    assert "no counts for 2023" in warnings(reading_of(text, bands=True))[0]


def rows_under(head, labels):
    """Return a table with the same bands under each of these labels, whose counts are 1 more each time."""
    rows = zip(LABELS.split("|"), COUNTS, strict=True)
    return "\n".join([head, *(f"{label}\t{band}\t{n + k}" for band, n in rows for k, label in enumerate(labels))])


@pytest.mark.parametrize("head", ["Excess of\tNumber of claims", "Priority\tCount", "From\tClaims exceeding"])
def test_counts_above_each_size_are_cumulative(head):
    assert first_answers(written(head, "0|5000|10000|1000000", [228, 142, 75, 4])).counts.tolist() == COUNTS


def test_counts_that_rise_all_the_way_to_an_open_band_are_cumulative():
    text = written("Band\tCount", "0-5k|5k-10k|10k-25k|25k-100k|over 100k", [40, 95, 125, 137, 140])
    assert first_answers(text).counts.tolist() == [40, 55, 30, 12, 3]


@pytest.mark.parametrize("label", ["2019 (5 years)", "2019 & prior", "2015-2019", "2018-19", "Prior years", "pre-2020"])
def test_counts_of_several_years_are_left_out_with_a_warning(label):
    labels = [label, "2020", "2021", "2022"]
    in_columns = written("\t".join(["Band", *labels]), counts=[f"{n}\t{n + 1}\t{n + 2}\t{n + 3}" for n in COUNTS])
    for text in (rows_under("Year\tBand\tClaims", labels), in_columns):
        claims = first_answers(text)
        assert claims.counts_by_year == {2020: 232, 2021: 236, 2022: 240} and label in claims.warnings[0]


def test_a_label_for_every_other_year_gives_no_yearly_counts():
    claims = first_answers(rows_under("Year\tBand\tClaims", ["2017-18", "2019-20", "2021-22"]))
    assert claims.count == 696 and claims.years is None
    assert set(table_of(rows_under("Year\tBand\tClaims", ["2017-18", "2018-19"]))["years"]) == {2017, 2018}


@pytest.mark.parametrize("name", ["Stand", "Report date"])
def test_the_latest_of_two_year_ends_is_offered_first(name):
    dates = ["31.12.2022", "31.12.2023"]
    head = "\t".join(["Band", *(f"Number {name} {date}" for date in dates)])
    in_columns = written(head, counts=[f"{n}\t{n + 1}" for n in COUNTS])
    for text in (rows_under(f"{name}\tBand\tClaims", dates), in_columns):
        assert first_answers(text).count == 232
