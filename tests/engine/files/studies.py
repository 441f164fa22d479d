"""Provides small studies for the tests of reports and exports. Between them they have nearly every chapter."""

from engine.analyses.fitting.adopting import refitted
from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from tests.helpers import law, poisson

# Each row has a claim's number, its line of business, its year and an amount.
# Claim 3 is paid in two parts, claim 4 is recovered in full, and 2019 is left out.
ROWS = [
    (1, "Fire", 2020, 50), (2, "Fire", 2020, 400), (3, "Fire", 2021, 90), (3, "Fire", 2021, 60), (4, "Fire", 2021, 70),
    (4, "Fire", 2022, -70), (5, "Motor", 2021, 999), (6, "Fire", 2019, 300), (7, "Fire", 2022, 20),
    *((10 + k, "Fire", 2020 + k % 3, 100 + 7 * k * k) for k in range(1, 25)),
]  # fmt: skip
_NUMBERS, _LINES, _YEARS, _AMOUNTS = zip(*ROWS, strict=True)
# Those rows as a study keeps them, with the choices that filter, add up and index them for a fit.
CLAIMS = {
    "source": "losses.csv",
    "amounts": list(_AMOUNTS),
    "years": list(_YEARS),
    "columns": {"Claim": list(_NUMBERS), "Line": list(_LINES)},
    "where": {"Line": "Fire"},
    "sum_by": "Claim",
    "first_year": 2020,
    "inflation": 0.1,
    "threshold": 100,
    "resamples": 40,
}
# A plain risk that is quick to compute.
GAMMA = {"frequency": poisson(3), "severity": law("gamma", shape=2, scale=50)}


def fitted(claims=CLAIMS, **others):
    """Return a risk whose Poisson and exponential model is fitted to the claims, with any other keys added."""
    risk = FrozenTable(
        {"name": "Fire", "frequency": poisson(1), "severity": law("exponential", scale=1), "claims": claims}
    )
    return refitted(risk, Claims.read(risk["claims"])).plain() | others


def everything():
    """Return a study with a fit, two reinsurance options, a total and ruin. Its texts look like markup or formulas."""
    layers = [
        {"attachment": 500, "limit": 1000, "options": ["Low"]},
        {"attachment": 1500, "limit": 2500, "options": ["Low", "High"]},
    ]
    heavy = {"frequency": poisson(1), "severity": law("pareto", shape=3, scale=80)}
    return {
        "format": 1,
        "title": "R&D <b>cover",
        "author": "=Capital team",
        "units": "EUR k",
        "notes": "First note.\nSecond <i>note.",
        "risk": [fitted(layer=layers), {"name": "<r>R&D</r>", **heavy, "ruin": {"loading": 0.2, "capitals": [100]}}],
        "method": {"digits": 4},
        "report": {"levels": ["1 in 200"]},
    }
