"""Tests the warning that the last year of a claims history looks incomplete.

It should seldom be given for a whole year, and mostly be given for a part year. `share_flagged` measures that on
simulated histories, for a mean count, its variation from year to year, and the months that the last year covers.
"""

from dataclasses import replace

import numpy as np
import pytest

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.completeness import incomplete_year
from engine.teaching.lesson import load_lesson
from resources import FOLDER
from tests.benchmarks.incomplete_years import share_flagged


def history(counts, **choices):
    """Return claims with these yearly counts, ending in 2025."""
    years = np.repeat(np.arange(2026 - len(counts), 2026), counts)
    return Claims(np.ones(years.size), years, **choices)


def test_the_quiet_last_year_of_the_lesson_is_not_called_incomplete():
    lesson = load_lesson(FOLDER / "lessons" / "08-claims.toml")
    claims = Claims.read(lesson.steps[0].study["risk"][0]["claims"])
    assert claims.counts_by_year[2025] == 18
    assert incomplete_year(claims) == ""
    assert incomplete_year(replace(claims, last_month=None)) == ""


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("mean", "variation"), [(5, 0), (30, 0.3), (200, 0.15)])
def test_whole_years_are_rarely_flagged(mean, variation, dated):
    assert share_flagged(mean, variation, 12, dated, histories=300) <= 0.03


@pytest.mark.parametrize(("months", "dated", "least"), [(9, True, 0.97), (3, False, 0.8)])
def test_part_years_are_mostly_flagged(months, dated, least):
    assert share_flagged(30, 0.15, months, dated, histories=300) >= least


def test_a_part_year_whose_exposure_allows_for_it_is_not_flagged():
    assert "the file ends in March" in incomplete_year(history([40, 40, 40, 10], last_month=3))
    assert "the file ends in March" in incomplete_year(history([40, 40, 40, 10], last_month=3, exposures=(4, 4, 4, 4)))
    assert incomplete_year(history([40, 40, 40, 10], last_month=3, exposures=(4, 4, 4, 1))) == ""


def test_a_year_that_is_far_too_thin_is_flagged_though_its_dates_reach_december():
    assert "it has 5 claims" in incomplete_year(history([40] * 9 + [5], last_month=12))
