"""Tests of what is said beside a figure that has few accurate digits, and in the warning about several."""

from engine import Study
from engine.analyses.calculator import Calculator
from engine.core.figure import Figure
from engine.distributions.summary import DigitsWarning
from engine.study import contents
from engine.views.sheet import Estimate
from engine.views.summary_sheets import amount_sheet


def test_the_roughest_figure_does_not_speak_for_the_others():
    var, es = ("VaR", Figure(100, 0.05)), ("ES", Figure(200, 50))
    assert DigitsWarning([var], 6) == (
        "VaR is accurate to only 3 significant digits (the target is 6 accurate digits)."
    )
    assert DigitsWarning([var, es], 6) == (
        "VaR and ES are accurate to fewer than 6 significant digits. ES has no accurate digit."
    )


def test_a_tiny_mass_on_a_grid_shows_an_error_that_is_as_large_as_itself():
    risk = {"frequency": {"family": "poisson", "mean": 30}, "severity": {"family": "exponential", "scale": 1}}
    study = Study({"format": 2, "risk": [risk], "method": {"name": "panjer", "step": 1}, "report": {"amounts": [1]}})
    mass = amount_sheet(Calculator(contents(study)).gross(0)).rows[0][-1]
    assert 0 < mass.figure.value < 1e-6
    assert mass.is_marked and mass.texts()[1].startswith("within")


def test_a_bound_on_a_methods_error_is_written_as_its_value_is():
    assert Estimate(Figure(5665.5, 187.6), 6, full=True).texts() == ("5,665.5", "within 190")
    assert Estimate(Figure(84, 1.11), 6, full=True).texts() == ("84", "within 1.2")
