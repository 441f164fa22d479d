"""Tests of claims in bands on the Data page, from the question at opening to a fit in use."""

import pytest

from tests.gui.inspection import cut_off
from tests.gui.pages.test_data import answer, claims_table, read
from tests.gui.pages.test_data_development import offered_views

BANDS = ["0,5000,86", "5000,15000,67", "15000,30000,41", "30000,60000,33", "60000,125000,22", "125000,,11"]


def written(folder, last_year):
    """Write a file with the same 260 claims in bands in each year from 2022, and return its path."""
    lines = [f"{year},{band}" for year in range(2022, last_year + 1) for band in BANDS]
    path = folder / f"bands-{last_year}.csv"
    path.write_text("\n".join(["Year,From,To,Number of claims", *lines]), encoding="utf-8")
    return path


@pytest.mark.slow
def test_bands_are_fitted_and_every_view_that_is_offered_has_something_to_show(user, tmp_path):
    page = read(user, written(tmp_path, 2024))
    answer(page, 0)
    user.document.edit(("risk", 0, "claims", "resamples"), 0)
    user.settle()
    page.use.click()
    assert user.document.draft["risk"][0]["frequency"]["mean"] == pytest.approx(260)
    assert not {"Threshold", "Back-test"} & set(offered_views(page))
    for name in offered_views(page):
        page.choose_view(name)
        assert (cut_off(user), page.status.text()) == ([], ""), name
    assert page.by_year.grid.texts[0] == ["2022", " ", " ", "100%", "260"]


def test_a_newer_file_of_bands_is_not_asked_about_again(user, tmp_path):
    answer(read(user, written(tmp_path, 2023)), 0)
    page = read(user, written(tmp_path, 2024))
    assert not page.importer.question.text()
    assert sum(claims_table(user)["counts"]) == 3 * 260
