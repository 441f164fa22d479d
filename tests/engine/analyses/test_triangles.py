"""Tests the triangles of a listing and the development that they imply, by hand and against a known process."""

import numpy as np
import pytest

from engine.analyses.fitting.cautions import cautions, yearly_cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.completeness import end_of_part_year
from engine.analyses.fitting.data_chapter import data_exhibits
from engine.analyses.fitting.development_views import amount_triangle_sheet, implied_notes
from engine.analyses.fitting.triangles import implied_development, why_no_triangles
from engine.core.frozen import FrozenTable
from tests.benchmarks import development as known

# Each claim's year of loss and its valuations. A negative amount stands for a closed claim.
LISTING = {
    "grows": (2021, {2021: 100, 2022: 200, 2023: 300}),
    "drops out": (2021, {2021: 100, 2022: -100}),
    "late": (2021, {2022: 400, 2023: -420}),
    "closed at once": (2022, {2022: -200}),
    "doubles": (2022, {2022: 200, 2023: 400}),
    "new": (2023, {2023: 50}),
}


def claims_of(listing=LISTING, status=None, **choices):
    rows = [(name, year, *each) for name, (year, valuations) in listing.items() for each in valuations.items()]
    names, years, dates, amounts = map(list, zip(*rows, strict=True))
    columns = {"Claim": names, "Valued": dates, "Status": status or ["Open" if x > 0 else "Closed" for x in amounts]}
    table = {"amounts": list(map(abs, amounts)), "years": years, "columns": columns}
    return Claims.read(FrozenTable(table | {"latest_by": "Claim", "valuation_column": "Valued"} | choices))


def implied_of(listing=LISTING, **choices):
    return implied_development(claims_of(listing, **choices))


def warned(text, claims):
    return any(text in warning for warning in cautions(claims))


def test_closed_claims_are_carried_forward_and_late_ones_are_no_growth():
    implied = implied_of()
    assert amount_triangle_sheet(implied).rows == [
        ["2021", 200, 700, 820],
        ["2022", 400, 600, ""],
        ["2023", 50, "", ""],
        ["Claims", 4, 3, ""],
        ["Growth", 1.5, 1.171, ""],
        ["To ultimate", 1.757, 1.171, ""],
    ]
    assert implied.factors == pytest.approx([900 / 600 * 820 / 700, 820 / 700], rel=5e-4)
    assert implied.development.claims == (4, 3)
    assert implied.reported == (0.8, 1)


def test_the_factors_of_open_claims_are_higher():
    implied = implied_of(status_column="Status")
    assert implied.factors == pytest.approx([(600 * 1.2 + 100) / 400, 720 / 600])
    assert implied.development.claims == (3, 2)
    assert [row[0] for row in amount_triangle_sheet(implied).rows[-4:-2]] == ["Open claims", "Growth of open claims"]
    growth, stays_open, factors = (row[1:3] for row in amount_triangle_sheet(implied).rows[-3:])
    assert factors[0] == pytest.approx(growth[0] * (stays_open[0] * factors[1] + 1 - stays_open[0]))


def test_a_claim_that_development_lifts_is_not_counted_again_as_late():
    listing = {str(k): (2022, {2022: 100 * k, 2023: 200 * k}) for k in (1, 2, 3, 4)}
    implied = implied_of(listing | {"new": (2023, {2023: 400})}, threshold=350)
    assert (implied.factors, implied.reported) == ((2,), (1,))
    assert implied.shares_as_chosen.figures == (0.3333,)


def test_a_claim_at_its_limit_shows_no_development():
    assert implied_of(limit=400).factors[1] == pytest.approx(400 / 300, rel=5e-4)


def test_a_filter_on_the_status_does_not_pick_the_claims_by_how_they_ended():
    assert implied_of(where={"Status": ["Open"]}).factors == implied_of().factors


def test_ages_count_from_the_last_year_chosen():
    assert implied_of(last_year=2022).factors == implied_of().factors[1:]
    assert warned("Age 0 is 2022", claims_of(last_year=2022, development=[1.757, 1.171]))
    assert not warned("Age 0 is 2022", claims_of(last_year=2022, development=[1.171]))


def test_a_status_that_is_only_todays_is_inferred_for_earlier_dates():
    todays = ["Open"] * 3 + ["Closed"] * 5 + ["Open"] * 3
    implied = implied_of(status=todays, status_column="Status")
    assert implied.factors == (2.4, 1.2)
    assert any("does not say which claims were open" in note for note in implied_notes(implied))


def growing(dates):
    """Return a listing whose claims, one a year, double every 12 months."""

    def months(year, date):
        return 12 * (int(date[:4]) - year) + int(date[5:7])

    return {
        str(year): (year, {date: 100 * 2 ** (months(year, date) / 12) for date in dates if months(year, date) > 0})
        for year in range(2021, int(dates[-1][:4]) + 1)
    }


def test_quarterly_valuations_give_whole_years_factors():
    quarters = [f"{year}-{day}" for year in range(2021, 2025) for day in ("03-31", "06-30", "09-30", "12-31")]
    assert implied_of(growing(quarters[:12])).factors == (4, 2)
    in_march = implied_of(growing(quarters[:13]))
    assert (in_march.maturities.tolist(), in_march.factors) == ([3, 15, 27, 39], (8, 4, 2))


def test_one_more_quarter_after_year_ends_is_interpolated():
    implied = implied_of(growing(["2021-12-31", "2022-12-31", "2023-12-31", "2024-03-31"]))
    assert implied.maturities.tolist() == [12, 24, 36]
    assert implied.factors == pytest.approx([4, 2**1.75, 2**0.75], rel=5e-4)
    assert implied.reported == (0.25, 1, 1)
    assert any("2024 is only 3 months old" in note for note in implied_notes(implied))


def test_valuations_from_before_a_claim_was_large_enough_to_list_are_left_out():
    rng = np.random.default_rng(3)
    first = 100 * (1 + rng.pareto(2, 4000))
    second = first * rng.lognormal(-0.125, 0.5, first.size)  # which is no growth on average
    pairs = [pair for pair in zip(first.tolist(), second.tolist(), strict=True) if max(pair) >= 250]
    listing = {str(k): (2022, {2022: one, 2023: other}) for k, (one, other) in enumerate(pairs)}
    assert sum(other for _, other in pairs) / sum(one for one, _ in pairs) > 1.1
    assert implied_of(listing).steps[0].growth == pytest.approx(1, abs=0.06)


def test_there_are_no_triangles_without_dates_a_year_apart():
    assert "dates or years" in why_no_triangles(claims_of({"a": (2021, {1: 10, 2: 20})}))
    assert "a year apart" in why_no_triangles(claims_of({"a": (2021, {"2021-06-30": 10, "2021-12-31": 20})}))
    assert implied_development(Claims.read({"amounts": [1, 2]})) is None


def test_open_claims_that_are_not_developed_bring_a_warning():
    assert yearly_cautions(claims_of())[0].startswith("3 of the 6 claims in the fit (51% by amount) are still open")
    assert warned("1 of the 6 claims in the fit", claims_of(development=[2, 1.5]))
    assert not warned("still open", claims_of(development=[2, 1.5, 1]))
    assert warned("developed by the same factor", claims_of(development=[2]))
    assert warned("only 80% of the claims of 2023", claims_of())
    assert warned("derived for all claims", claims_of(development=implied_of().factors, status_column="Status"))


def test_a_claim_that_leaves_the_listing_while_open_brings_a_warning():
    listing = LISTING | {"vanishes": (2022, {2022: 10})}
    assert warned(
        "no recent valuation for 1 open claim", claims_of(listing, development=[2, 1.5], status_column="Status")
    )
    assert not warned("no recent valuation", claims_of(development=[2, 1.5], status_column="Status"))


def test_shares_that_were_taken_at_another_threshold_bring_a_warning():
    shares = implied_of().shares_as_chosen.figures
    assert not warned("The implied shares", claims_of(reported=shares))
    # Above 150 the shares are 2/4 and 1, in place of 4/5 and 1, so the count rises by 2.8 / 2.5.
    assert warned("make the claim count 12% higher", claims_of(reported=shares, threshold=150))


def test_a_valuation_before_its_loss_is_named():
    assert warned('claim "a" at 2020, for a loss in 2021', claims_of({"a": (2021, {2020: 10, 2021: 20})}))


def test_the_report_has_the_triangles():
    titles = [exhibit.title for exhibit in data_exhibits(claims_of(reported=[0.8]))]
    assert "Claims used and exposure, by year" in titles
    assert titles[-1] == "Development that the listing implies, for all claims"


def test_developed_prices_are_near_the_truth_and_undeveloped_ones_are_not():
    rng = np.random.default_rng(5)
    truth = known.true_prices(rng, count=50_000)[0]
    tables = [known.listing(rng, scale=4) for _ in range(10)]

    def share_of_truth(prepare):
        return np.mean([known.fitted_prices(prepare(table))[0] for table in tables]) / truth

    # The standard error of each mean is about 2%.
    assert share_of_truth(known.developed) == pytest.approx(1, abs=0.07)
    assert share_of_truth(lambda table: known.developed(table, status_column="Status")) == pytest.approx(1, abs=0.07)
    assert share_of_truth(Claims.read) < 0.85


def test_a_stray_valuation_hides_a_part_year_no_more_than_it_moves_the_triangles():
    listing = {f"old {k}": (2022, {"2022-06-30": 10, "2023-06-30": 20}) for k in range(20)}
    listing |= {f"new {k}": (2023, {"2023-06-30": 10}) for k in range(10)}
    listing["mistyped"] = (2022, {"2032-06-30": 10})
    claims = claims_of(listing)
    assert implied_development(claims).maturity_at(0) == 6
    assert end_of_part_year(claims) == "June"
