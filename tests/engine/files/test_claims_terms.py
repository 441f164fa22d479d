"""Tests that the claims reader uses or asks about a limit, a deductible or a flag that has shaped the claims.

Known claims are capped at known limits, or cut off below known thresholds, and the reader must find just those claims
to be censored, or that column to be the threshold. Finnish headings stand for words that it does not know. The helpers
are in listings.py: `listing` writes the text, `claims_of` and `fitted` read it, and `answered` checks that a question
is asked and returns the options that answer it.
"""

import random

import pytest

from engine.files.claims.account import notes
from engine.files.claims.warnings import warnings
from tests.engine.files.listings import AMOUNTS, YEARS, answered, claims_of, fitted, listing, reading_of

LIMITS = [10_000, 10_000, 25_000, 25_000] * 4  # each claim's limit
CAPPED = [min(x, limit) for x, limit in zip(AMOUNTS, LIMITS, strict=True)]
FLAGS = [int(x > limit) for x, limit in zip(AMOUNTS, LIMITS, strict=True)]  # a 1 for each claim that is capped
AT_LIMIT = [x for x, flag in zip(CAPPED, FLAGS, strict=True) if flag]  # the amounts of those claims


def censored(text, **options):
    """Return the amounts that are fitted as censored, in the file's order."""
    prepared = claims_of(text, **options).prepared
    return prepared.amounts[prepared.amounts >= prepared.caps].tolist()


def test_claims_at_a_column_headed_limit_are_censored_and_the_account_says_so():
    text = listing("Date,Loss,Policy limit,Censored", "{day},{x},{limit},{flag}", CAPPED, limit=LIMITS, flag=FLAGS)
    assert censored(text) == AT_LIMIT and "used as each claim's policy limit" in notes(reading_of(text))[0]
    assert censored(text, accept=("uncapped",)) == []


@pytest.mark.parametrize("heading", ["Sum insured", "Cover", "Vakuutusmäärä", "Max claim"])
def test_under_another_heading_a_limit_is_asked_about(heading):
    text = listing(f"Date;Loss;{heading}", "{day};{x};{limit}", CAPPED, limit=LIMITS)
    options = answered(text, "for 5 claims. Is that column a policy limit", column="Loss")
    assert censored(text, **options) == AT_LIMIT
    assert censored(text, **answered(text, "Is that column a policy limit", 1, column="Loss")) == []


def test_round_limits_are_not_taken_for_day_numbers():
    text = listing("Loss,Raja", "{x},{limit}", [min(x, 25_000) for x in AMOUNTS], limit=[25_000])
    assert claims_of(text, **answered(text, "Is that column a policy limit")).years is None


def test_a_limit_that_some_claims_exceed_is_asked_about():
    text = listing("Date,Loss,Limit", "{day},{x},{limit}", [10_400, *CAPPED[1:]], limit=LIMITS)
    assert answered(text, "above it for 1")["limit_column"] == "Limit"


def test_claims_at_their_limit_less_their_deductible_have_it_added_back():
    net = [round(x - 500, 2) for x in CAPPED]
    text = listing("Date,Paid,Deductible,Limit", "{day},{x},500,{limit}", net, limit=LIMITS)
    options = answered(text, "with a deductible then taken off")
    assert fitted(text, **options)[0] == pytest.approx(CAPPED) and censored(text, **options) == AT_LIMIT


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [("Censored", 0, 1), ("At limit", "", "Y"), ("Status", "exact", "capped"), ("Event", 1, 0), ("Katto", "ei", "on")],
)
def test_a_censoring_flag_is_asked_about_and_used(heading, no, yes):
    text = listing(f"Date,Loss,{heading}", "{day},{x},{flag}", CAPPED, flag=[yes if flag else no for flag in FLAGS])
    assert censored(text, **answered(text, "Are the marked claims capped")) == AT_LIMIT


def test_a_flag_headed_censored_counts_even_on_amounts_that_are_not_round():
    text = listing("Loss,Censored", "{x},{flag}", flag=["FALSE", "TRUE"])
    assert censored(text, **answered(text, "Are the marked claims capped")) == AMOUNTS[1::2]


def test_a_flag_that_is_named_as_the_limit_does_not_cap_claims_at_one():
    text = listing("Loss,Censored", "{x},{flag}", CAPPED, flag=FLAGS)
    assert censored(text, **answered(text, "only 0 and 1", limit_column="Censored")) == AT_LIMIT


def test_a_policy_limit_that_the_user_gives_settles_it():
    text = listing("Loss,Cover", "{x},25000", [min(x, 25_000) for x in AMOUNTS])
    assert censored(text, limit=25_000) == [25_000] * 3


def test_claims_piled_up_at_the_largest_amount_are_pointed_out():
    reading = reading_of(listing("Date,Loss", "{day},{x}", [min(x, 25_000) for x in AMOUNTS]))
    assert warnings(reading)[0].startswith("3 claims equal the largest amount, 25,000.")


def test_a_limit_on_rows_is_not_put_on_their_sums():
    text = listing("Event,Date,Loss,Limit", "E{day.year},{day},{x},{limit}", CAPPED, limit=LIMITS)
    assert censored(text, sum_by="Event") == []
    assert "fits describe capped amounts" in warnings(reading_of(text, sum_by="Event"))[-1]


def seen_above(heading, floors):
    """Return a listing of those random claims that exceed their own threshold, which is drawn from `floors`."""
    rng = random.Random(3)
    drawn = ((round(rng.lognormvariate(7.5, 1.2), 2), rng.choice(floors)) for _ in range(150))
    return f"Loss,{heading}\n" + "".join(f"{x},{floor}\n" for x, floor in drawn if x > floor)


@pytest.mark.parametrize("floors", [[1000], [250, 1000, 5000]])
def test_a_threshold_that_cut_the_claims_off_is_used_or_asked_about(floors):
    assert claims_of(seen_above("Deductible", floors)).threshold_column == "Deductible"
    assert claims_of(seen_above("Deductible", floors), accept=("untruncated",)).threshold_column is None
    text = seen_above("Omavastuu", floors)
    assert claims_of(text, **answered(text, "smaller claims are missing")).threshold_column == "Omavastuu"
    assert claims_of(text, threshold=5000).threshold_column is None


def test_terms_that_had_no_effect_and_other_columns_are_passed_over():
    text = listing(
        "Claim no,Date of loss,Status,Litigated,Deductible,Limit,Sum insured,Band from,Fee,Paid,Reserve,Incurred",
        "C{k},{day},{status},{flag},{deductible},1000000,{insured},{band},150,{paid},{reserve},{x}",
        status=["Open", "Closed"],
        flag=[0, 0, 1],
        deductible=[250, 500, 5000],
        insured=[100_000, 250_000],
        band=[1000 if x < 5000 else 5000 if x < 10_000 else 10_000 for x in AMOUNTS],
        paid=[round(x - 1000 * (k % 2), 2) for k, x in enumerate(AMOUNTS)],
        reserve=[0, 1000],
    )
    claims = claims_of(text)
    assert fitted(text) == (AMOUNTS, YEARS) and not (claims.limit_column or claims.threshold_column or claims.warnings)


@pytest.mark.parametrize("heading", ["Sum insured", "Market value", "Vakuutusarvo"])
def test_total_losses_are_asked_about_although_each_value_differs(heading):
    values = [x if k % 5 == 0 else round(x * (2 + k), 2) for k, x in enumerate(AMOUNTS)]
    text = listing(f"Date,{heading},Incurred", "{day},{value},{x}", value=values)
    assert censored(text, **answered(text, "is equal to the column .* for 4 claims", column="Incurred")) == AMOUNTS[::5]


def test_claims_that_were_paid_as_billed_are_not_capped():
    billed = [x if k % 5 == 0 else round(x * 1.4, 2) for k, x in enumerate(AMOUNTS)]
    assert censored(listing("Date,Billed,Incurred", "{day},{billed},{x}", billed=billed)) == []


@pytest.mark.parametrize("heading", ["Limit (000s)", "Limit"])
def test_limits_in_thousands_are_converted(heading):
    text = listing(f"Date,Loss,{heading}", "{day},{x},{limit}", CAPPED, limit=[limit // 1000 for limit in LIMITS])
    assert censored(text) == censored(text, limit_column=heading) == AT_LIMIT
    assert f'"{heading} × 1,000"' in notes(reading_of(text))[0]


def test_amounts_written_as_lower_bounds_are_asked_about():
    cells = [f"{x}+" if flag else x for x, flag in zip(CAPPED, FLAGS, strict=True)]
    text = listing("Date,Loss", "{day},{x}", cells)
    assert censored(text, **answered(text, "Are the marked claims capped")) == AT_LIMIT


def test_remarks_about_a_limit_are_asked_about():
    plain = ["Settled", "In suit", "", "Appealed"] * 4
    capped = ["Limits tendered", "Paid to policy limit"] * 8
    remarks = [capped[k] if flag else plain[k] for k, flag in enumerate(FLAGS)]
    text = listing("Date,Loss,Notes", "{day},{x},{remark}", CAPPED, remark=remarks)
    assert censored(text, **answered(text, "Are the marked claims capped")) == AT_LIMIT


def test_claims_piled_on_round_amounts_bring_a_warning_and_reserves_no_question():
    status = ["Open" if flag else "Closed" for flag in FLAGS]
    insured = ["Acme Limited" if flag else f"Firm {chr(65 + k)}" for k, flag in enumerate(FLAGS)]
    text = listing("Date,Insured,Status,Loss", "{day},{insured},{status},{x}", CAPPED, status=status, insured=insured)
    assert warnings(reading_of(text))[0].startswith(
        "5 claims are exactly equal to a few round amounts: 25,000; 10,000."
    )
    assert not warnings(reading_of(text, accept=("uncapped",)))


def test_two_claims_at_the_largest_amount_are_pointed_out_unless_all_are_rounded():
    reading = reading_of(listing("Date,Loss", "{day},{x}", [min(x, 40_000) for x in AMOUNTS]))
    assert warnings(reading)[0].startswith("2 claims equal the largest amount, 40,000.")
    assert not warnings(reading_of(listing("Date,Loss", "{day},{x}", [round(min(x, 40_000), -3) for x in AMOUNTS])))


@pytest.mark.parametrize("heading", ["SIR", "Retention"])
def test_a_named_retention_needs_less_evidence(heading):
    floors = [5000 if 7000 < x < 20_000 else 1000 for x in AMOUNTS]
    assert claims_of(listing(f"Date,{heading},Loss", "{day},{floor},{x}", floor=floors)).threshold_column == heading
    assert claims_of(listing(f"Date,{heading},Loss", "{day},250,{x}")).threshold_column is None


@pytest.mark.parametrize(
    ("title", "heading"), [("", "Paid after deductible"), ("", "Net paid"), ("All net of the deductible\n\n", "Paid")]
)
def test_amounts_net_of_a_deductible_are_read_with_a_warning(title, heading):
    text = title + listing(f"Date,Deductible,{heading}", "{day},5000,{x}")
    assert fitted(text)[0] == AMOUNTS
    assert f'--column "{heading}+Deductible"' in warnings(reading_of(text))[0]
    gross = claims_of(text, column=f"{heading}+Deductible")
    assert gross.prepared.amounts == pytest.approx([x + 5000 for x in AMOUNTS])
    assert gross.threshold_column == "Deductible" and not gross.warnings
