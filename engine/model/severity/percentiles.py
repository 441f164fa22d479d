"""Lets any two-parameter severity be typed as two of its percentiles, as an expert would give them.

The ratio of two quantiles does not depend on a family's scale, and runs one way with its shape. So the ratio gives the
shape, and then either amount gives the scale. Importing this module adds the entry "Two percentiles" to each such
family in the catalogue `SEVERITIES`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from engine.core.figure import number_text
from engine.core.parameters import LARGEST, Parameter
from engine.errors import ModelError
from engine.model.catalogue import Entry
from engine.model.severity import heavy, light  # noqa: F401  (their families must be registered first)
from engine.model.severity.bounded import CURVE, by_curve, curve_with
from engine.model.severity.continuous import SEVERITIES, SHAPES
from engine.model.severity.law import Severity, as_severity
from engine.numerics import Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.roots import root

# A family's parameters parameters, by name.
Values = Mapping[str, float]
# Finds them from two chances of exceeding, the larger first, and the two amounts that are exceeded so often.
Solver = Callable[[Array, Array], Values]

PERCENTILES = Parameter(
    "percentiles",
    "Percentiles",
    help="Two points of the distribution of a single loss: each is an amount, with the chance that a loss exceeds it.",
    kind="percentiles",
)
# The levels that a form starts with: 1 in 10 and 1 in 100.
_USUAL_LEVELS = (0.9, 0.99)
# How closely the logarithm of the ratio must be matched. A larger miss means that no member of the family has it.
_LOG_RATIO_TOLERANCE = 1e-9
# The range that is searched for the logarithm of a shape.
_LOG_SHAPES = math.log(SHAPES.low), math.log(SHAPES.high)


@limits_allowed
def _by_ratio(
    name: str, values: Callable[[float, float], Values], ends: tuple[float, float], chances: Array, amounts: Array
) -> Values:
    """Return the parameters with which the named family exceeds two amounts with two chances.

    `values` gives the parameters from a number that sets the shape, which is sought between the `ends`, and a scale.
    """

    def quantiles(shape: float) -> Array:
        return as_severity(SEVERITIES[name].build(**values(shape, 1.0))).isf(chances)

    def miss(shape: float) -> float:
        """Return the logarithm of the quantiles' ratio, less that of the amounts'."""
        low, high = np.log(quantiles(shape))
        in_range = max(abs(low), abs(high)) < 2 * math.log(LARGEST)
        log_ratio = high - low if in_range else 4 * math.log(LARGEST)
        return float(log_ratio - math.log(amounts[1] / amounts[0]))

    shape = root(miss, *ends)
    missed = miss(shape)
    if not abs(missed) < _LOG_RATIO_TOLERANCE:
        ratio = amounts[1] / amounts[0] * math.exp(min(missed, 200))
        raise ModelError(
            f"in this family, the higher percentile is always {'at least' if missed > 0 else 'at most'} "
            f"{number_text(ratio, 4)} times the lower one"
        )
    return values(shape, float(amounts[0] / quantiles(shape)[0]))


def _shape_and_scale_solver(name: str, scale_key: str = "scale") -> Solver:
    """Return the solver of a family whose parameters are "shape" and a scale."""
    return partial(
        _by_ratio, name, lambda log_shape, scale: {"shape": math.exp(log_shape), scale_key: scale}, _LOG_SHAPES
    )


def _lognormal_values(sigma: float, scale: float) -> Values:
    return {"mu": math.log(scale), "sigma": sigma}


def _inverse_gaussian_values(log_shape: float, scale: float) -> Values:
    return {"mean": scale, "shape": scale * math.exp(log_shape)}


def _solve_loggamma(chances: Array, amounts: Array) -> Values:
    """Return the loggamma's parameters, from the gamma that fits the logarithms of the amounts."""
    if amounts[0] <= 1:
        raise ModelError("this family's claims are always greater than 1")
    try:
        gamma = _SOLVERS["gamma"](chances, np.log(amounts))
    except ModelError:
        raise ModelError("the two losses are too close together") from None
    return {"shape": gamma["shape"], "rate": 1 / gamma["scale"]}


def _solve_swiss_re(chances: Array, amounts: Array) -> Values:
    """Return the MBBEFD's parameters, from among the Swiss Re curves whose total losses are rarer than both chances."""
    least_curve = curve_with(1 / chances[1])
    if least_curve >= CURVE.range.high:
        raise ModelError("on every Swiss Re curve, a total loss is more likely than the rarer of the two losses")
    return _by_ratio("mbbefd", lambda c, size: by_curve(size, c), (least_curve, CURVE.range.high), chances, amounts)


def _solve_uniform(chances: Array, amounts: Array) -> Values:
    """Return the ends of the uniform law, by extending the straight line through the two percentiles."""
    width = (amounts[1] - amounts[0]) / (chances[0] - chances[1])
    low = float(difference(amounts[0], width * (1 - chances[0])))
    if low < 0:
        raise ModelError("some claims would be negative")
    return {"low": low, "high": float(amounts[1] + width * chances[1])}


_SOLVERS: dict[str, Solver] = {
    **{name: _shape_and_scale_solver(name) for name in ("gamma", "weibull", "pareto", "loglogistic", "inverse_gamma")},
    "single_pareto": _shape_and_scale_solver("single_pareto", "minimum"),
    "lognormal": partial(_by_ratio, "lognormal", _lognormal_values, (1e-12, 12.0)),
    "inverse_gaussian": partial(_by_ratio, "inverse_gaussian", _inverse_gaussian_values, (-20.0, 20.0)),
    "gpd": partial(_by_ratio, "gpd", lambda xi, scale: {"xi": xi, "beta": scale}, (-1000.0, 1000.0)),
    "mbbefd": _solve_swiss_re,
    "loggamma": _solve_loggamma,
    "uniform": _solve_uniform,
}


def _converted(solve: Solver, percentiles: Sequence[Sequence[float]]) -> Values:
    """Return a family's own parameters from the typed pairs of a level and an amount."""
    levels, amounts = np.array(sorted(map(tuple, percentiles))).T
    return solve(difference(1.0, levels), amounts)


def _recovered(law: Severity, parameters: Values) -> dict[str, list[list[float]]]:
    """Return the percentiles of a severity at the usual levels, for a form that switches to this entry."""
    return {PERCENTILES.name: [[level, float(f"{law.isf(1 - level):.6g}")] for level in _USUAL_LEVELS]}


for _name, _solve in _SOLVERS.items():
    SEVERITIES.add_entry(_name, Entry("Two percentiles", (PERCENTILES,), partial(_converted, _solve), _recovered))
