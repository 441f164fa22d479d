"""Tests the warnings that plausible severity fits disagree about VaR, or that the chosen fit is out of line.

The fits are made up, each from a family, an AIC and a VaR. A fit that is Δ behind the best in AIC has support (its
Akaike weight) in proportion to exp(−Δ / 2), from which the expected percentages are worked by hand.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Fitting
from engine.analyses.fitting.rivals import contenders, disputed_range, fit_cautions
from engine.analyses.fitting.views import fit_sheet
from engine.core.figure import Figure


def fitting_of(*rivals):
    """Return made-up fits. Each rival is a family, its AIC and its VaR, and the best comes first."""
    fits = [Fit(family, {"scale": 1.0}, loglik=-aic / 2) for family, aic, _ in rivals]
    return Fitting(Claims(np.ones(3)), fits, [])


def warned(*rivals, chosen=0):
    """Return the warnings about these rivals as one text, when the user has chosen the one at this position."""
    fitting = fitting_of(*rivals)
    implied = [Figure(var, 0.0) for *_, var in rivals]
    return " ".join(fit_cautions(fitting, implied, 0.999, fitting.severities[chosen]))


@pytest.mark.parametrize(
    ("behind", "var", "warning"),
    [
        (
            7,
            300,
            "gives 300, which is below the range of the plausible fits, "
            "and fits much worse than the best (Akaike weight 1.8%).",
        ),
        (
            40,
            9000,
            "gives 9,000, which is above the range of the plausible fits, "
            "and fits much worse than the best (Akaike weight less than 0.1%).",
        ),
        (7, 1500, "fits much worse than the best (Akaike weight 1.8%)."),
        (3, 900, "gives 900, which is below the range of the plausible fits."),
        (math.nan, 300, "gives 300, which is below the range of the plausible fits."),
    ],
)
def test_a_chosen_fit_outside_the_range_or_with_little_support_is_pointed_out(behind, var, warning):
    rivals = ("exponential", 0, 1000), ("gpd", 1, 3000), ("weibull", behind, var)
    assert warned(*rivals, chosen=2).endswith(f"The chosen fit, Weibull, {warning}")
    assert "The chosen fit" not in warned(*rivals, chosen=1)
    assert "The chosen fit" not in warned(*rivals[:2], ("weibull", 3, 990), chosen=2)


def test_a_fit_that_is_about_as_good_as_the_best_is_within_the_plausible_range():
    warning = warned(("exponential", 0, 1000), ("gpd", 1, 3000), ("weibull", 2, 900), chosen=2)
    assert "from 900 to 3,000" in warning and "The chosen fit" not in warning


def test_a_chosen_fit_with_little_support_is_compared_with_the_best_where_the_others_agree():
    assert warned(("exponential", 0, 1000), ("weibull", 8, 400), chosen=1) == (
        "The chosen fit, Weibull, fits much worse than the best (Akaike weight 1.8%). "
        "It puts VaR 99.9% at 400, and the best fit, Exponential, at 1,000."
    )


def test_a_fit_that_the_tables_set_aside_is_not_quoted():
    best, rival = fitting_of(("exponential", 0, 1000), ("weibull", 2.1, 300)).severities
    implied = [Figure(1000.0), Figure(300.0)]
    for note, is_quoted in (("", True), ("It found no clear peak.", False)):
        fitting = Fitting(Claims(np.ones(3)), [best, replace(rival, note=note)], [])
        assert bool(fit_cautions(fitting, implied, 0.999)) == is_quoted


def test_a_fit_just_over_two_behind_is_named_with_its_var_and_support():
    text = warned(("exponential", 0, 1500), ("weibull", 1, 1160), ("gpd", 1.5, 2120), ("loglogistic", 2.1, 5630))
    total = sum(math.exp(-behind / 2) for behind in (0, 1, 1.5, 2.1))
    assert "VaR 99.9% anywhere from 1,160 to 5,630" in text
    assert f"Exponential gives 1,500 (Akaike weight {1 / total:.0%})" in text
    assert f"Loglogistic gives 5,630 (Akaike weight {math.exp(-1.05) / total:.0%})" in text


@pytest.mark.parametrize(
    ("behind", "ratio", "named"),
    [(0, 1.2, False), (1.9, 1.3, True), (4, 1.5, False), (4, 2, True), (4, 0.5, True), (6, 6, True), (30, 1e6, False)],
)
def test_the_further_a_var_lies_the_less_support_it_needs(behind, ratio, named):
    assert bool(warned(("exponential", 0, 1000), ("gpd", behind, 1000 * ratio))) == named


def test_the_range_of_the_plausible_fits_can_be_had_alone():
    fitting = fitting_of(("exponential", 0, 1000), ("gpd", 1, 3000))
    implied = [Figure(1000.0), Figure(3000.0)]
    assert disputed_range(fitting, implied) == (1000, 3000)
    assert disputed_range(fitting, [Figure(1000.0), Figure(1100.0)]) is None
    assert fit_cautions(fitting, implied, 0.999, is_brief=True)[0].endswith("anywhere from 1,000 to 3,000.")


def test_the_windows_table_of_fits_bounds_an_absurd_var_and_leaves_a_missing_aic_empty():
    fits = fitting_of(("exponential", 0, 1000), ("gpd", 1, 3e12), ("weibull", math.nan, 900)).severities
    implied = [Figure(1000.0), Figure(3e12), Figure(900.0)]
    brief = fit_sheet("", fits, implied, 0.999, is_brief=True)
    assert brief.rows[1][-2] == "over 100,000"
    assert brief.rows[2][1:3] == ["", ""]
    assert fit_sheet("", fits, implied, 0.999).rows[1][-2].figure.value == 3e12


def test_a_remote_fit_does_not_hide_a_better_supported_one():
    text = warned(("exponential", 0, 1000), ("loglogistic", 2, 8000), ("gpd", 6.5, 400_000))
    assert "Generalised Pareto gives 400,000" in text
    assert text.endswith("Loglogistic gives 8,000 (Akaike weight 26%).")


def test_one_distribution_under_two_names_is_weighed_once():
    text = warned(("exponential", 0, 1000), ("pareto", 0, 2000), ("gpd", 0, 2000))
    assert text.endswith("gives 2,000 (Akaike weight 50%).")


def test_a_fit_whose_var_is_unknown_is_passed_over():
    assert "1,000 to 3,000" in warned(("exponential", 0, 1000), ("pareto", 1, math.nan), ("gpd", 2, 3000))


def test_only_hopeless_fits_are_spared_their_var():
    fitting = fitting_of(("exponential", 0, 1), ("gpd", 9, 1), ("weibull", 40, 1))
    assert [fit.family for fit in contenders(fitting).severities] == ["exponential", "gpd"]
