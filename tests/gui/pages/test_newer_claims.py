"""Tests of opening a newer claims file over an older one on the Data page.

The choices made for the old file, such as its threshold and exposures, are kept where they still apply. The page
(`page.kept`) says which were kept and which were not, and asks for any figures that a new year needs.
"""

import pytest
from PySide6.QtCore import Qt

from engine.errors import ModelError
from engine.files.study_file import load
from gui.shell.reveal import describe_change
from tests.engine.analyses.test_valuations import listing
from tests.gui.pages.test_data import claims_table, opened
from tests.gui.user import until


@pytest.fixture
def files(tmp_path):
    """Return two claims files, to 2023 and to 2024. Each has eight claims a year, each paid in two rows."""
    paths = []
    for last in (2023, 2024):
        lines = ["Claim number,Year,Paid"]
        for year in range(2020, last + 1):
            for k in range(8):
                lines += [f"C{year}-{k},{year},{amount}" for amount in (100 + 7 * k**3 + year % 10, 50 + k)]
        paths.append(tmp_path / f"to-{last}.csv")
        paths[-1].write_text("\n".join(lines), encoding="utf-8")
    return paths


def fitted_to(user, path):
    """Open a file, add up its rows by claim, set a threshold and exposures, use the best fit, and return the page."""
    page = opened(user, path)
    page.importer.answer_option("sum_by", "Claim number")
    user.settle()
    choices = {"threshold": 200, "exposures": [10, 10, 10, 10], "resamples": 0}
    user.document.edit(("risk", 0, "claims"), {**claims_table(user), **choices})
    page.choose_view("Severity")
    user.settle()
    page.use.click()
    user.settle()
    return page


@pytest.mark.slow
def test_a_newer_file_keeps_the_choices_and_asks_for_the_new_year(user, files):
    page = fitted_to(user, files[0])
    before = user.document.draft
    opened(user, files[1])
    assert not page.importer.question.text()
    assert (
        page.kept.summary.text()
        == "Kept from the earlier file: the column to add up by, the threshold and the exposures."
    )
    assert page.by_year.prompt.text() == "Still needed: the exposure for 2024."
    assert page.by_year.grid.hasFocus()
    assert not page.summary.line.text()
    user.document.undo()
    assert user.document.draft == before
    assert not page.kept.isVisible()
    user.document.redo()

    page.choose_view("File")
    assert page.kept.notes.text().startswith("Still needed: the exposure for 2024.")
    page.kept.complete.click()
    user.press("11", Qt.Key.Key_Return)
    user.settle()
    assert not page.kept.complete.isVisible()
    assert "fitted to an earlier claims file" in user.window.headline.notes.fit_note.text()
    user.window.headline.notes.refit.click()
    user.settle()
    assert user.document.draft["risk"][0]["frequency"]["mean"] == pytest.approx(30 / 51 * 11)


@pytest.mark.slow
def test_the_new_year_is_added_to_the_index_and_the_exposures_in_steps_of_their_own(user, files):
    page = fitted_to(user, files[0])
    page.choose_view("By year")
    grid = page.by_year.grid
    user.click(grid, 1, "Index")
    user.paste("2021 5%; 2022 2%; 2023 4%")
    opened(user, files[1])
    assert page.by_year.prompt.text() == "Still needed: the exposure for 2024, and the index for 2024."
    assert grid.texts[4][:3] == ["2024", "needed", "needed"]
    user.fill(grid, 4, "Index", "3%")
    assert claims_table(user)["index"][-1] == (2024, 114.72552)
    indexed = user.document.draft

    user.fill(grid, 4, "Exposure", "11")
    assert "The claim count is now fitted" in page.kept.notes.text()
    user.press("12", Qt.Key.Key_Return)
    assert claims_table(user)["forecast_exposure"] == 12
    assert "The claim count is now fitted" not in page.kept.notes.text()
    user.document.undo()
    user.document.undo()
    assert user.document.draft == indexed
    user.document.undo()
    assert describe_change(("risk", 0, "claims", "index", 4), user.document.draft, indexed) == (
        f"the change to the index of {user.document.name}"
    )
    assert grid.hasFocus()
    assert grid.keys == ("index",)

    (leave_out,) = page.by_year.answers.buttons
    leave_out.click()
    assert claims_table(user)["last_year"] == 2023
    assert user.document.error is None


@pytest.mark.slow
def test_the_kept_choices_can_be_cleared(user, files):
    page = fitted_to(user, files[0])
    opened(user, files[1])
    page.kept.clear.click()
    user.settle()
    assert not {"threshold", "exposures"} & claims_table(user).keys()
    assert user.window.headline.notes.refit.isVisible()


def test_a_choice_dropped_for_the_wrong_column_returns_with_the_right_one(user, tmp_path):
    user.document.edit(("risk", 0, "claims"), {"amounts": [500, 900], "threshold": 400})
    (tmp_path / "new.csv").write_text("Loss,Gross\n5,500\n9,900\n7,700\n".replace(",", "\t"), encoding="utf-8")
    page = opened(user, tmp_path / "new.csv")
    user.choose(page.importer.amounts, "Loss")
    user.settle()
    assert "Not kept for the new file: your setting of the threshold (400)" in page.kept.notes.text()
    user.choose(page.importer.amounts, "Gross")
    user.settle()
    assert claims_table(user)["threshold"] == 400


def test_a_kept_column_that_the_new_file_cannot_serve_does_not_stop_it(user, tmp_path):
    user.document.edit(("risk", 0, "claims"), {"amounts": [5], "columns": {"Cover": [9]}, "limit_column": "Cover"})
    (tmp_path / "new.csv").write_text("Loss\tCover\n5\tFire\n9\tFire\n7\tMotor\n", encoding="utf-8")
    page = opened(user, tmp_path / "new.csv")
    assert claims_table(user)["amounts"] == (5, 9, 7)
    assert "Not kept for the new file: your setting of the limit column" in page.kept.notes.text()


def test_the_last_valuation_is_chosen_under_prepare(user):
    user.document.edit(("risk", 0, "claims"), listing(latest_by=None, valuation_column=None))
    page = user.page("Data")
    page.choose_view("Prepare")
    boxes = page.preparing.by_column
    assert not boxes["valuation_column"].isVisible()
    user.choose(boxes["latest_by"], "Claim")
    user.choose(boxes["valuation_column"], "Valued")
    user.settle()
    ((_, details),) = page.summary.details.passages
    assert details.startswith("4 claims, ") and "adding up to 480. Preparation: each claim at its last val" in details
    user.choose(boxes["latest_by"], "none")
    assert user.document.error is None


@pytest.mark.parametrize(
    "choices",
    [
        {"exposures": [[2021, 60]], "index": [[2022, 104], [2023, 108]]},
        {"forecast_exposure": 70},
    ],
)
def test_a_half_filled_column_is_saved_and_opens_again_with_no_figure_made_up(user, tmp_path, choices):
    claims = {"amounts": [5, 6, 7, 9], "years": [2021, 2022, 2023, 2023], "resamples": 0}
    user.document.edit(("risk", 0, "claims"), claims | choices)
    draft = user.document.draft
    user.document.work.path = path = tmp_path / "unfinished.toml"
    assert user.document.error and user.window.files.save()
    with pytest.raises(ModelError, match=r"index|exposure"):
        load(path)

    user.window.files.new()
    user.window.open_path(path)
    until(lambda: user.document.work.path == path)
    user.settle()
    assert user.document.draft == draft and user.document.error
    assert not (user.document.work.modified or user.document.work.undo or user.results.summary)
