"""The families of numerical method, each explained for an actuary who asks how a figure was computed.

Every `LossDistribution` names its `Technique`. A solver, or the user's choice of a method, may replace the reason.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Technique:
    """A method's `name`, and sentences on what it `does`, what kind of `error` it states, and the `reason` for it."""

    name: str
    does: str
    error: str
    reason: str


CHOSEN_BY_USER = "The study asks for this method."
ESTIMATED_ERROR = "Each ± is a cautious estimate of the most by which the computed figure can be wrong."
DISTANCE_ERROR = "Each error is the figure's distance from a more accurate answer, plus the error of that answer."
_NO_EXACT_METHOD = "No method without sampling is both quick and accurate enough for this model."


def _interval_error(confidence: str) -> str:
    return f"Each ± is a {confidence} confidence interval for the sampling error."


INVERSION = Technique(
    "Transform inversion",
    "The distribution of the year's total is recovered from its Laplace transform, with no simulation. Amounts that "
    "have a probability of their own, such as a policy limit, are added up exactly.",
    ESTIMATED_ERROR,
    "The transform of this loss can be computed directly, which is the quickest way to many digits.",
)
LATTICE = Technique(
    "Calculation on a grid",
    "Claim sizes are placed on an evenly spaced grid, and the distribution of the year's total is computed on that "
    "grid. Finer grids are tried until the figures settle.",
    ESTIMATED_ERROR,
    "An annual limit or deductible depends on a layer's total for the year, which a grid can track.",
)
INTEGRATION = Technique(
    "Numerical integration over the dependence",
    "The risks are independent once the state of the year, good or bad, is known. Their total is computed for each "
    "state, and the results are averaged with no simulation.",
    ESTIMATED_ERROR,
    "The dependence between these risks has a single common driver, so integration is more accurate than sampling.",
)
COMONOTONIC = Technique(
    "Sum of quantiles",
    "The VaR of the total is the sum of the VaRs of its parts, and likewise for ES.",
    "Each ± is the sum of the numerical errors of the parts.",
    "The parts of this loss rise and fall together (they are comonotonic), so their quantiles add up exactly.",
)
LISTED_YEARS = Technique(
    "Reading the year loss table",
    "Every year of the table counts as equally likely, and the figures are read from the sorted years.",
    "The figures are exact for the table. They do not allow for the table's being only a sample of years.",
    "The year loss table already lists the years, so nothing needs to be simulated.",
)
SOBOL = Technique(
    "Quasi-random simulation",
    "Years are sampled with Sobol' points, which spread more evenly than random numbers. Extra years are drawn in the "
    "tail, and weighted to correct for that.",
    _interval_error("99.9%"),
    _NO_EXACT_METHOD,
)
SIMULATION = Technique(
    "Monte Carlo simulation",
    "Years are simulated at random, and the figures are read from the simulated years.",
    _interval_error("99.9%"),
    _NO_EXACT_METHOD,
)
CHOSEN_SIMULATION = Technique(SIMULATION.name, SIMULATION.does, _interval_error("95%"), CHOSEN_BY_USER)
APPROXIMATION = Technique(
    "Approximation",
    "A simple formula stands in for the distribution of the year's total.",
    DISTANCE_ERROR,
    CHOSEN_BY_USER,
)
