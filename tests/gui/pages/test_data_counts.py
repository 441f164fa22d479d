"""Tests of the Data page's choice of fits, mostly of the frequency: the number of claims in a year.

`STEADY` is ten years of claims, four a year on average, whose counts vary so little that a binomial fits best.
"""

import pytest

from tests.engine.analyses.test_bounded_counts import STEADY


def page_with(user, **choices):
    """Give the risk the steady claims with these further choices, and return the Data page at its Frequency view."""
    user.document.edit(("risk", 0, "claims"), STEADY | {"resamples": 0} | choices)
    page = user.page("Data")
    page.choose_view("Frequency")
    user.settle()
    return page


def frequency(user):
    """Return the frequency in the risk's model, as a plain dictionary."""
    return user.document.draft["risk"][0]["frequency"].plain()


def test_a_binomial_is_used_only_when_it_is_selected(user):
    page = page_with(user)
    assert "Poisson is used unless you choose the binomial" in page.counting.bound_note.text()
    page.use.click()
    user.settle()
    assert frequency(user) == {"family": "poisson", "mean": 4}
    page.frequencies.table.selectRow(0)
    page.use.click()
    user.settle()
    assert frequency(user)["n"] == 6
    for note in (page.counting.bound_note, user.window.headline.notes.fit_note):
        assert "more than 6 claims in a year impossible" in note.text()


@pytest.mark.slow
def test_a_part_year_is_asked_about_before_the_fit_is_used_or_repeated(user):
    """The last year has a quarter of the usual exposure, so the 40 claims come from 9.25 full years."""
    page = page_with(user, exposures=[100] * 9 + [25])
    typed = frequency(user)
    page.choose_view("Severity")
    page.use.click()
    assert frequency(user) == typed
    assert page.by_year.answers.isVisible()
    page.by_year.answers.buttons[0].click()
    user.settle()
    page.use.click()
    user.settle()
    assert frequency(user)["mean"] == pytest.approx(40 / 9.25)
    assert "for the forecast exposure of 100" in user.window.headline.notes.fit_note.text()

    user.document.edit(("risk", 0, "claims", "forecast_exposure"), None)
    user.page("Distribution")
    user.window.headline.notes.refit.click()
    user.settle()
    assert frequency(user)["mean"] == pytest.approx(40 / 9.25)
    assert page.by_year.answers.isVisible()


def test_the_fit_that_the_model_is_gets_selected_even_if_that_is_found_after_the_fits(user):
    page = page_with(user)
    second_best = page.selection.fitting.severities[1]
    assert page.severities.family != second_best.family
    user.document.edit(("risk", 0, "severity"), second_best.table)
    user.settle()
    assert page.severities.family == second_best.family
