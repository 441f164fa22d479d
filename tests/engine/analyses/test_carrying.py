"""Tests what becomes of the user's choices (threshold, filter, index and so on) when a newer claims file is opened.

OLD is a small file of claims from 2021 to 2023, and NEW is the same with 2024 added. Each test makes some choices about
OLD, carries them over, and checks which are kept and what the notes tell the user. Expected values are worked by hand.
"""

import pytest

from engine import ModelError
from engine.analyses.fitting.carrying import carry_over
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.splitting import split
from engine.core.frozen import FrozenTable
from engine.editing.risks import NEW_RISK

OLD = {
    "amounts": [100, 200, 300, 400, 500, 600],
    "years": [2021, 2021, 2022, 2022, 2023, 2023],
    "columns": {"Line": ["Fire", "Motor"] * 3, "Limit": [900] * 6},
}
NEW = {
    "amounts": [*OLD["amounts"], 700, 800],
    "years": [*OLD["years"], 2024, 2024],
    "columns": {"Line": [*OLD["columns"]["Line"], "Fire", "Marine"], "Limit": [900] * 8},
}


def refreshed(new=NEW, **choices):
    """Return the outcome of opening the new file for a risk that has OLD with these choices."""
    earlier = FrozenTable(OLD | choices)
    return carry_over(earlier, FrozenTable(new), earlier)


def test_every_choice_that_applies_is_kept():
    choices = {"threshold": 150, "limit": 750, "tail_threshold": 400, "inflation": 0.1, "first_year": 2021}
    choices |= {"where": {"Line": ["Fire"]}, "limit_column": "Limit", "seed": 7, "resamples": 50, "fitted": {}}
    result = refreshed(**choices)
    assert result.table == FrozenTable(NEW | choices)
    # The Fire claims of 300, 500 and 700, indexed at 10% to 2024. That of 100 stays below the threshold.
    assert Claims.read(result.table).used == pytest.approx([363, 550, 700])
    assert result.notes_for(result.table) == [
        "The filter on Line leaves out values that are new in this file: Marine.",
        "The claims are now indexed to 2024, instead of 2023.",
    ]


def test_an_index_and_exposures_stay_with_their_years_and_ask_for_the_new_one():
    index = ((2021, 100), (2022, 104), (2023, 109))
    result = refreshed(index=index, exposures=[5, 6, 7], forecast_exposure=8, threshold=150)
    assert result.table["index"] == index
    assert result.table["exposures"] == ((2021, 5), (2022, 6), (2023, 7))
    assert not result.dropped
    assert "The forecast exposure is still 8" in result.notes_for(result.table)[-1]
    with pytest.raises(ModelError, match="for 2024 is missing"):
        Claims.read(result.table)
    assert Claims.read(result.table.edited(("last_year",), 2023)).yearly_exposures == (5, 6, 7)


def test_exposures_do_not_slide_along_with_a_period_of_the_same_length():
    result = refreshed({"amounts": NEW["amounts"][2:], "years": NEW["years"][2:]}, exposures=[5, 6, 7])
    assert result.table["exposures"] == ((2021, 5), (2022, 6), (2023, 7))


@pytest.mark.parametrize(
    ("choices", "note"),
    [
        ({"last_year": 2023}, "The last year is still 2023, which leaves out 2 rows of 2024."),
        (
            {"inflation": 0.1, "as_at": 2023},
            "The claims are still indexed to 2023. Check that this is the year you are modelling.",
        ),
    ],
)
def test_a_typed_year_stays_and_is_mentioned(choices, note):
    result = refreshed(**choices)
    assert result.table == FrozenTable(NEW | choices)
    assert result.notes_for(result.table) == [note]


def test_a_typed_year_that_the_new_file_no_longer_reaches_is_mentioned():
    result = refreshed({"amounts": NEW["amounts"][2:], "years": NEW["years"][2:]}, first_year=2021)
    assert result.notes_for(result.table) == [
        "The first year is still 2021, so 2021 would count as free of claims. The earlier file had claims then."
    ]


@pytest.mark.parametrize("new", [NEW, OLD | {"amounts": [*OLD["amounts"][:-1], 650]}])
def test_the_exposure_of_a_part_year_is_not_kept_in_silence(new):
    result = refreshed(new, exposures=[8, 8, 2], forecast_exposure=8)
    assert result.notes_for(result.table)[0].startswith(
        "The exposure of 2023 is still 2, which seems to cover only part of the year."
    )


def test_with_other_claims_what_cannot_apply_is_dropped_by_name():
    other = {"amounts": [7, 8, 9], "years": [2001, 2002, 2003]}
    result = refreshed(
        other, threshold=150, limit=750, where={"Line": "Fire"}, limit_column="Limit", exposures=[5, 6, 7], inflation=0
    )
    assert result.table == FrozenTable(other | {"limit": 750, "inflation": 0})
    assert set(result.dropped) == {"threshold", "where", "limit_column", "exposures"}
    notes = " ".join(result.notes_for(result.table))
    for words in (
        "the threshold (150)",
        '"Fire" in the column "Line"',
        'no column "Limit"',
        "none of the years",
        "other business",
    ):
        assert words in notes


def test_claims_with_no_dates_keep_what_needs_none():
    result = refreshed({"amounts": OLD["amounts"]}, threshold=150, inflation=0.03, last_year=2023)
    assert result.kept == ["threshold"]
    assert (
        "Not kept for the new file: your setting of the inflation (3%). The new claims have no dates."
        in result.notes_for(result.table)
    )


def test_a_risk_from_a_split_takes_only_its_own_rows_of_a_newer_file():
    risk = NEW_RISK.edited(("claims",), OLD)
    fire = split(risk, Claims.read(risk["claims"]), "Line").risks[0]["claims"]
    result = carry_over(fire, FrozenTable(NEW), fire)
    assert Claims.read(result.table).used.tolist() == [100, 300, 500]
    assert "The last year is still 2023" in result.notes_for(result.table)[-1]


def test_a_note_goes_once_the_user_has_dealt_with_it():
    result = refreshed(inflation=0.03, exposures=[8, 8, 2])
    part_year, indexed, counted = result.notes_for(result.table)

    def notes_after(**edits):
        """Return the notes that are still shown after these edits."""
        return result.notes_for(FrozenTable({**result.table, **edits}))

    assert notes_after(exposures=[*result.table["exposures"], (2024, 9)]) == [part_year, indexed, counted]
    assert notes_after(exposures=[8, 8, 8, 9]) == [indexed, counted]
    assert notes_after(forecast_exposure=9) == [part_year, indexed]
    assert notes_after(as_at=2025) == notes_after(inflation=None) == [part_year, counted]
    assert notes_after(last_year=2023) == [part_year]


def valued(*dates):
    """Return NEW as a listing of valuations, of which the last two are at these dates."""
    columns = {"Claim": list("ABCDEFGH"), "Valued": [*["2023-12-31"] * 6, *dates]}
    return NEW | {"columns": columns, "latest_by": "Claim", "valuation_column": "Valued"}


def test_a_new_part_year_is_left_out_until_a_later_file_completes_it():
    choices = {"exposures": [[2021, 5], [2022, 6], [2023, 7]], "development": [1.5]}
    spring = refreshed(valued("2024-03-31", "2024-03-31"), **choices)
    assert Claims.read(spring.table).period == range(2021, 2024)
    notes = spring.notes_for(spring.table)
    assert notes[0].startswith("The file ends in March 2024, so 2024 is incomplete. The fit leaves out that year (2 cl")
    assert not any("age 0" in note for note in notes)

    winter = valued("2024-12-31", "2024-12-31")
    assert "last_year" not in refreshed(winter, **choices).table
    winter |= {"years": [*OLD["years"][:5], 2024, 2024, 2024]}
    later = carry_over(spring.table, FrozenTable(winter), spring.table)
    assert "The last year is still 2023, which leaves out 3 rows of 2024." in later.notes_for(later.table)


def test_a_file_with_no_valuations_has_a_part_year_only_if_it_surely_ends_early():
    old = {"amounts": list(range(1, 61)), "years": [2022] * 30 + [2023] * 30, "threshold": 1}
    new = FrozenTable({"amounts": list(range(1, 68)), "years": [*old["years"], *[2024] * 7], "last_month": 3})
    earlier = FrozenTable(old)
    assert carry_over(earlier, new, earlier).table["last_year"] == 2023
    assert "last_year" not in refreshed(NEW | {"last_month": 9}, threshold=1).table
