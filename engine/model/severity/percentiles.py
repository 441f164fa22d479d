"""Any two-parameter severity from two of its percentiles, as an expert would give them.

The ratio of two quantiles does not depend on a family's scale, and runs one way with its shape. So the ratio gives the
shape, and then either amount gives the scale.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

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

Values = Mapping[str, float]
Solver = Callable[[Array, Array], Values]  # from the chances of exceeding, and the amounts

PERCENTILES = Parameter("percentiles", "Percentiles", help="Of the size of one loss.", kind="percentiles")
_USUAL = (0.9, 0.99)  # the levels that a form starts with: 1 in 10 and 1 in 100
_MATCHED = 1e-9  # in the logarithm of the ratio
_LOG_SHAPES = math.log(SHAPES.low), math.log(SHAPES.high)


@limits_allowed
def _by_ratio(
    name: str, values: Callable[[float, float], Values], ends: tuple[float, float], chances: Array, amounts: Array
) -> Values:
    """`values` gives the parameters from a number between the `ends`, which sets the shape, and the scale."""

    def quantiles(number: float) -> Array:
        return as_severity(SEVERITIES[name].build(**values(number, 1.0))).isf(chances)

    def miss(number: float) -> float:
        low, high = np.log(quantiles(number))
        spread = high - low if max(abs(low), abs(high)) < 2 * math.log(LARGEST) else 4 * math.log(LARGEST)
        return float(spread - math.log(amounts[1] / amounts[0]))

    number = root(miss, *ends)
    if not abs(missed := miss(number)) < _MATCHED:
        ratio = amounts[1] / amounts[0] * math.exp(min(missed, 200))
        raise ModelError(f"the larger would be {'at least' if missed > 0 else 'at most'} {ratio:.4g} times the smaller")
    return values(number, float(amounts[0] / quantiles(number)[0]))


def _shape_and(scale: str, name: str) -> Solver:
    return partial(_by_ratio, name, lambda log, size: {"shape": math.exp(log), scale: size}, _LOG_SHAPES)


def _lognormal(sigma: float, scale: float) -> Values:
    return {"mu": math.log(scale), "sigma": sigma}


def _inverse_gaussian(log: float, scale: float) -> Values:
    return {"mean": scale, "shape": scale * math.exp(log)}


def _loggamma(chances: Array, amounts: Array) -> Values:
    if amounts[0] <= 1:
        raise ModelError("its claims all exceed 1")
    try:
        gamma = _SOLVERS["gamma"](chances, np.log(amounts))
    except ModelError:
        raise ModelError("the two are too close together") from None
    return {"shape": gamma["shape"], "rate": 1 / gamma["scale"]}


def _swiss_re(chances: Array, amounts: Array) -> Values:
    """Among the curves whose total losses are rarer than both percentiles."""
    if (least := curve_with(1 / chances[1])) >= CURVE.range.high:
        raise ModelError("its total losses are commoner than that")
    return _by_ratio("mbbefd", lambda c, size: by_curve(size, c), (least, CURVE.range.high), chances, amounts)


def _uniform(chances: Array, amounts: Array) -> Values:
    width = (amounts[1] - amounts[0]) / (chances[0] - chances[1])
    if (low := float(difference(amounts[0], width * (1 - chances[0])))) < 0:
        raise ModelError("some claims would be negative")
    return {"low": low, "high": float(amounts[1] + width * chances[1])}


_SOLVERS: dict[str, Solver] = {
    **{name: _shape_and("scale", name) for name in ("gamma", "weibull", "pareto", "loglogistic", "inverse_gamma")},
    "single_pareto": _shape_and("minimum", "single_pareto"),
    "lognormal": partial(_by_ratio, "lognormal", _lognormal, (1e-12, 12.0)),
    "inverse_gaussian": partial(_by_ratio, "inverse_gaussian", _inverse_gaussian, (-20.0, 20.0)),
    "gpd": partial(_by_ratio, "gpd", lambda xi, scale: {"xi": xi, "beta": scale}, (-1000.0, 1000.0)),
    "mbbefd": _swiss_re,
    "loggamma": _loggamma,
    "uniform": _uniform,
}


def _converted(solve: Solver, percentiles: Sequence[Sequence[float]]) -> Values:
    levels, amounts = np.array(sorted(map(tuple, percentiles))).T
    return solve(difference(1.0, levels), amounts)


def _recovered(law: Severity, own: Values) -> dict[str, list[list[float]]]:
    return {PERCENTILES.name: [[level, float(f"{law.isf(1 - level):.6g}")] for level in _USUAL]}


for _name, _solve in _SOLVERS.items():
    SEVERITIES.add_entry(_name, Entry("Two percentiles", (PERCENTILES,), partial(_converted, _solve), _recovered))
