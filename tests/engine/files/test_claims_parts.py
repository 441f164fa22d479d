"""Tests listings in which a claim is not simply its last row: it has parts, measures, movements or several numbers.

The six claims of FIRST are valued at the ends of 2022, 2023 and 2024, and grow by GROWTH a year. The helpers are in
listings.py: `claims_of` reads a text, and `answered` checks that a question is asked and returns its answer.
"""

import random
import re

import numpy as np
import pytest

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.splitting import split
from engine.analyses.fitting.triangles import implied_development
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK
from engine.files.claims.keeping import claims_table
from engine.files.claims.warnings import warnings
from tests.engine.files.listings import answered, claims_of, first_answers, reading_of

FIRST = [12000, 31000, 54000, 18500, 97000, 26000]
GROWTH = 1100
LAST = sorted(x + 2 * GROWTH for x in FIRST)
LATEST = {"latest_by": "Claim"}


def listing(head, rows_of, name=lambda k, age: f"C{k}"):
    """Return a listing whose last columns are `head`. `rows_of(x, age)` gives their cells in a valuation's rows."""
    lines = [f"Claim;Date of loss;Valuation date;{head}"]
    for age in range(3):
        for k, x in enumerate(FIRST):
            start = f"{name(k, age)};{2021 + k // 3}-0{k + 2}-15;{2022 + age}-12-31"
            lines += [f"{start};{cells}" for cells in rows_of(x + GROWTH * age, age)]
    return "\n".join(lines) + "\n"


def in_parts(status="Closed", is_dropped=True):
    """Return the listing with a part of 5,000 beside each claim, which may be listed only at the first date."""
    return listing(
        "Cover;Status;Incurred", lambda x, age: [f"PD;{status};5000"] * (not age or not is_dropped) + [f"BI;Open;{x}"]
    )


def test_a_closed_part_that_the_listing_drops_keeps_its_amount():
    options = answered(in_parts(), "Are these rows parts", **LATEST)
    claims = claims_of(in_parts(), **options)
    assert claims.used.tolist() == [x + 5000 for x in LAST]
    assert reading_of(in_parts(), **options).amounts.sum() == claims.used.sum()
    in_full = claims_of(in_parts(is_dropped=False), **options)
    assert implied_development(claims).as_dict() == implied_development(in_full).as_dict()


def test_triangles_of_parts_that_come_and_go_are_those_of_the_whole_claims():
    rng = random.Random(1)
    parts, wholes = [], []
    for claim in range(40):
        standing = {}
        for year in range(2020 + claim % 3, 2025):
            valued = {part: rng.randrange(100, 900) for part in rng.sample("ABC", rng.randint(1, 3))}
            standing |= valued
            parts += [(claim, year, part, x) for part, x in valued.items()]
            wholes.append((claim, year, "A", sum(standing.values())))

    def triangle(rows):
        claim, valued, part, amounts = map(list, zip(*rng.sample(rows, len(rows)), strict=True))
        table = {"amounts": amounts, "years": [2020 + k % 3 for k in claim], "part_column": "P"}
        table |= {"columns": {"C": claim, "V": valued, "P": part}, "latest_by": "C", "valuation_column": "V"}
        return implied_development(Claims.read(FrozenTable(table | {"sum_by": "C"}))).as_dict()

    assert triangle(parts) == triangle(wholes)


def test_a_dropped_part_that_is_not_known_to_be_closed_is_asked_about():
    text = in_parts("Open")
    options = {**LATEST, "sum_by": "Claim"}
    assert claims_of(text, **answered(text, "keep its last known amount", **options)).used.sum() == sum(LAST) + 30_000
    assert claims_of(text, **answered(text, "keep its last known amount", 1, **options)).used.tolist() == LAST


def test_parts_that_no_column_names_are_asked_about_if_some_are_dropped():
    text = listing("Incurred", lambda x, age: [5000] * (not age) + [x])
    options = answered(text, "a column to the file that names the part", sum_by="Claim", **LATEST)
    assert claims_of(text, **options).used.tolist() == LAST


def test_a_column_that_numbers_the_rows_names_no_parts():
    numbers = iter(range(100))
    text = listing("Line;Incurred", lambda x, age: [f"L{next(numbers)};{amount}" for amount in (5000, x)])
    assert claims_of(text, sum_by="Claim", **LATEST).used.sum() == sum(LAST) + 30_000


def test_claims_in_parts_can_be_filtered_and_split_by_part():
    assert claims_of(in_parts(), where=("Cover=PD",), **LATEST).used.tolist() == [5000] * 6
    table = claims_table(reading_of(in_parts().replace(";5000\n", ";700\n", 3), sum_by="Claim", **LATEST), "")
    risks = split(FrozenTable({**NEW_RISK, "claims": table}), Claims.read(table), "Cover", "").risks
    assert sum(LAST) in [Claims.read(risk["claims"]).used.sum() for risk in risks]


@pytest.mark.parametrize("sum_by", [None, "Claim"])
@pytest.mark.parametrize("names", [("Paid", "Outstanding", "Incurred"), ("Maksettu", "Varaus", "Korvausmeno")])
def test_rows_of_measures_are_not_added_to_their_total(names, sum_by):
    text = listing("Type;Amount", lambda x, age: map("{};{}".format, names, (x // 4, x - x // 4, x)))
    options = {"sum_by": sum_by, **LATEST}
    assert claims_of(text, **answered(text, "count each claim twice", **options)).used.tolist() == LAST
    assert claims_of(text, where=(f"Type={names[0]}",), **options).used.tolist() == [x // 4 for x in LAST]
    both = (f"Type={names[0]}", f"Type={names[1]}")
    assert claims_of(text, **answered(text, "Are these rows parts", where=both, **LATEST)).used.tolist() == LAST


def test_a_listing_may_have_both_parts_and_measures():
    def rows_of(x, age):
        covers = [("PD", 5000)] * (not age) + [("BI", x)]
        return [f"{cover};{kind};{y // share}" for cover, y in covers for kind, share in (("Paid", 4), ("Incurred", 1))]

    text = listing("Cover;Type;Amount", rows_of)
    options = answered(text, "Are these rows parts", **answered(text, "count each claim twice", **LATEST))
    assert claims_of(text, **answered(text, "keep its last known amount", **options)).used.sum() == sum(LAST) + 30_000
    options = answered(text, "Are these rows parts", where=("Cover=PD", "Type=Incurred"), **LATEST)
    assert claims_of(text, **answered(text, "keep its last known amount", **options)).used.tolist() == [5000] * 6


def test_parts_are_known_if_the_last_valuation_is_chosen_after_reading():
    table = claims_table(reading_of(in_parts(), sum_by="Claim"), "")
    assert Claims.read({**table, **LATEST, "valuation_column": "Valuation date"}).used.sum() == sum(LAST) + 30_000


def test_a_total_among_a_claims_rows_is_asked_about_with_no_valuations():
    rows = (f"C{k};2021;Paid;{x // 4}\nC{k};2021;Incurred;{x}\n" for k, x in enumerate(FIRST))
    text = "Claim;Year;Type;Amount\n" + "".join(rows)
    assert claims_of(text, **answered(text, "count each claim twice", sum_by="Claim")).used.tolist() == sorted(FIRST)


@pytest.mark.parametrize("heading", ["Incurred movement", "Incurred delta", "Incurred"])
def test_movements_are_not_taken_for_whole_amounts(heading):
    text = listing(heading, lambda x, age: [GROWTH if age else x])
    options = answered(text, "the change since the previous valuation", **LATEST)
    assert claims_of(text, **options).used.tolist() == LAST and not warnings(reading_of(text, **options))


@pytest.mark.parametrize("heading", ["Cumulative payments", "Payments to date", "Motor incurred"])
def test_whole_amounts_are_not_taken_for_movements(heading):
    assert claims_of(listing(heading, lambda x, age: [x]), column=heading, **LATEST).used.tolist() == LAST


@pytest.mark.parametrize("forms", [("00{}", "{}", "{}"), ("{}", "{}.0", "0{}")])
def test_a_number_that_loses_its_zeros_is_the_same_claim(forms):
    text = listing("Incurred", lambda x, age: [x], lambda k, age: forms[age].format(101 + k))
    assert claims_of(text, **answered(text, "seem to be valuations", column="Incurred")).used.tolist() == LAST


def test_like_numbers_with_different_dates_of_loss_are_different_claims():
    rows = (f"{'0' * (k // 3)}{7 + 2 * (k % 3)};2021-0{k + 1}-15;{x}\n" for k, x in enumerate(FIRST))
    assert claims_of("Claim no;Date of loss;Incurred\n" + "".join(rows)).used.tolist() == sorted(FIRST)


def test_claims_that_are_given_new_numbers_are_asked_or_warned_about():
    text = listing("Incurred", lambda x, age: [x], lambda k, age: f"N7{k}" if age else f"C{k}")
    options = answered(text, '6 claims stop being listed.*"C0" in row 2 and "N70" in row 8', **LATEST)
    assert "6 claims stop being listed" in warnings(reading_of(text, **options))[0]
    never_repeated = "\n".join(text.splitlines()[:13])
    assert any("6 claims stop being listed" in warning for warning in warnings(reading_of(never_repeated)))


@pytest.mark.parametrize("date", ["2025-12-31", "2025-03-31", "2042-12-31"])
def test_a_stray_valuation_date_is_named_and_does_not_move_the_triangles(date):
    text = listing("Incurred", lambda x, age: [x])
    mistyped = text + f"C5;2022-07-15;{date};{FIRST[5] + 2 * GROWTH}\n"
    implied = [implied_development(claims_of(each, **LATEST)) for each in (text, mistyped)]
    assert implied[0].as_dict() == implied[1].as_dict() and np.all(np.array(implied[0].factors) > 1)
    assert any(date in warning and "row 20" in warning for warning in warnings(reading_of(mistyped, **LATEST)))


@pytest.mark.parametrize("status", ["Open", "Closed"])
@pytest.mark.parametrize("names", [("Paid", "Outstanding"), ("Maksettu", "Varaus")])
def test_a_reserve_that_vanishes_is_nil(names, status):
    def rows_of(x, age):
        amounts = (x // 4, x - x // 4) if age < 2 else (x,)
        return [f"{name};{status};{amount}" for name, amount in zip(names, amounts, strict=False)]

    claims = first_answers(listing("Type;Status;Amount", rows_of))
    assert claims.used.tolist() == LAST and "counted as zero" in claims.warnings[0]


@pytest.mark.parametrize("forms", [("A{}", "A{}", "B{}"), ("CL00{}", "CL{}", "CL{}"), ("{}", "X-{}", "X-{}R")])
def test_a_claim_that_keeps_its_digits_and_date_of_loss_is_one_claim(forms):
    def with_numbers(name):
        return listing("Incurred", lambda x, age: [x], name)

    text = with_numbers(lambda k, age: forms[age if k == 1 else 0].format(101 + k))
    claims, unchanged = first_answers(text), first_answers(with_numbers(lambda k, age: f"C{k}"))
    assert claims.used.tolist() == LAST
    assert implied_development(claims).as_dict() == implied_development(unchanged).as_dict()
    assert "counted as two claims" in claims_of(text, **answered(text, "new number", 1, **LATEST)).warnings[0]


def test_claimants_that_are_mostly_listed_side_by_side_are_not_joined():
    text = listing("Incurred", lambda x, age: [x], lambda k, age: f"BI{k + 1}" if age or k else "PD1")
    text += "".join(f"PD{k + 1};2021-0{k + 2}-15;2023-12-31;500\n" for k in (1, 2))
    assert claims_of(text, **LATEST).used.tolist() == sorted([*LAST, FIRST[0], 500, 500])


def test_numbers_that_restart_each_year_name_different_claims():
    assert first_answers(listing("Incurred", lambda x, age: [x], lambda k, age: f"C{k % 3}")).used.tolist() == LAST


def test_like_numbers_at_one_valuation_are_different_claims():
    text = listing("Incurred", lambda x, age: [x], lambda k, age: f"{'0' * (k % 2)}{71 + k // 2}")
    assert first_answers(re.sub(r";202\d-0\d-15;", ";2021;", text), column="Incurred").used.tolist() == LAST


@pytest.mark.parametrize("whole", ["Incurred", "Total"])
@pytest.mark.parametrize("grand_total", [False, True])
def test_rows_picked_by_a_filter_are_no_totals_of_those_that_it_leaves_out(whole, grand_total):
    amounts = [20809, 104487, 126069, 186094, 239972, 221519]
    lines = ["Claim,Date of loss,Type,Amount"]
    for k, amount in enumerate(amounts):
        parts = {"Paid": amount - 1013 * k, "Outstanding": 1013 * k, whole: amount}
        lines += [f"CL10{k},{2018 + k}-04-10,{name},{x}" for name, x in parts.items()]
    if grand_total:
        lines += [f",,Paid,{sum(amounts) - 15195}", ",,Outstanding,15195", f",,{whole},{sum(amounts)}"]
    assert claims_of("\n".join(lines), where=(f"Type={whole}",)).used.tolist() == sorted(amounts)


@pytest.mark.parametrize("first", ["Claim", "Insured"])
def test_a_subtotal_that_has_the_filters_values_is_still_a_total(first):
    years = {2018: [1200, 6000, 870], 2019: [19500, 3000, 9100, 430], 2020: [5000, 30100], 2021: [7350, 4000, 1300]}
    lines = [f"{first},Year,Line,Incurred"]
    for year, amounts in years.items():
        lines += [f"C{year}{k},{year},{'Property' if k % 2 else 'Motor'},{x}" for k, x in enumerate(amounts)]
        lines.append(f",{year},Motor,{sum(amounts)}")
    assert claims_of("\n".join(lines), where=("Year=2019", "Line=Motor")).used.tolist() == [9100, 19500]
    if first == "Claim":  # none of the claims that it adds up passes the filter
        text = re.sub(r"(C2019\d,2019),Motor", r"\1,Property", "\n".join(lines))
        assert claims_of(text, where=("Line=Motor",)).used.tolist() == [870, 1200, 1300, 5000, 7350]
