"""Severities given as tables: discrete amounts and a piecewise-linear distribution function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.parameters import NON_NEGATIVE, PROBABILITY, Parameter, as_array, normalised
from engine.errors import ModelError
from engine.model.severity.continuous import SEVERITIES, Continuous
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array


def _one_for_each(values: Sequence[float], amounts: Sequence[float], name: str) -> None:
    if not amounts:
        raise ModelError("needs at least one amount", "amounts")
    if len(values) != len(amounts):
        raise ModelError(f"has {len(values)} entries for {len(amounts)} amounts", name)


@SEVERITIES.family(
    "discrete",
    "Discrete or observed",
    "Each amount with its probability",
    Parameter("amounts", "Amounts", NON_NEGATIVE, [100, 200, 500], kind="numbers"),
    Parameter("probabilities", "Probabilities", PROBABILITY, kind="numbers", absent="equal"),
)
def discrete(amounts: Sequence[float], probabilities: Sequence[float] | None = None) -> Severity:
    _one_for_each(amounts if probabilities is None else probabilities, amounts, "probabilities")
    if probabilities is None:
        distinct, counts = np.unique(as_array(amounts), return_counts=True)
        return Severity((), distinct, counts / len(amounts))
    return Severity((), amounts, normalised(probabilities, "probabilities"))


@dataclass(frozen=True, eq=False)
class _Polygon(Continuous):
    """A distribution function that runs straight between knots, from (0, 0) up to 1."""

    knots: Array
    heights: Array

    @property
    def top(self) -> float:
        return float(self.knots[-1])

    @property
    def kinks(self) -> Array:
        return self.knots

    def sf(self, y: Array) -> Array:
        return np.interp(y, self.knots, 1 - self.heights)

    def cdf(self, y: Array) -> Array:
        return np.interp(y, self.knots, self.heights)

    def log_pdf(self, y: Array) -> Array:
        slopes = np.diff(self.heights) / np.diff(self.knots)
        return np.log(slopes[np.clip(np.searchsorted(self.knots, y, side="right") - 1, 0, slopes.size - 1)])

    def isf(self, q: Array) -> Array:
        right = np.clip(np.searchsorted(self.heights, 1 - q), 1, self.knots.size - 1)
        fraction = (1 - q - self.heights[right - 1]) / np.maximum(np.diff(self.heights)[right - 1], 1e-300)
        return self.knots[right - 1] + fraction * np.diff(self.knots)[right - 1]


@SEVERITIES.family(
    "piecewise_linear",
    "Piecewise linear",
    "F runs straight between the points; what is left sits on the last amount",
    Parameter("amounts", "Amounts", NON_NEGATIVE, [0, 100, 1000, 5000], kind="numbers", most=10_000),
    Parameter("cdf", "F at each", PROBABILITY, [0, 0.5, 0.9, 1], kind="numbers", most=10_000),
)
def piecewise_linear(amounts: Sequence[float], cdf: Sequence[float]) -> Severity:
    _one_for_each(cdf, amounts, "cdf")
    x, heights = np.array(amounts), np.array(cdf)
    for name, values in (("amounts", x), ("cdf", heights)):
        if (falls := np.flatnonzero(np.diff(values) < 0)).size:
            raise ModelError(f"must not decrease, but {values[falls[0] + 1]:g} follows {values[falls[0]]:g}", name)
    rises, sloped = np.diff(heights), np.diff(x) > 0
    ends = np.append(0, np.cumsum(rises[sloped]))
    pieces = []
    if ends[-1] > 0:
        polygon = _Polygon(np.unique(x) - x[0], ends / ends[-1])
        pieces.append(Piece(polygon, 0.0, polygon.top, float(x[0]), weight=float(ends[-1])))
    return Severity(pieces, [x[0], *x[1:][~sloped], x[-1]], [heights[0], *rises[~sloped], 1 - heights[-1]])
