"""The two families of severities that are typed as tables: discrete amounts, and a piecewise-linear distribution.

Each is registered in the catalogue `SEVERITIES`. `polygon` also serves code that builds such a distribution itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.core.parameters import NON_NEGATIVE, PROBABILITY, Parameter, as_array, normalised
from engine.errors import ModelError
from engine.model.severity.continuous import SEVERITIES, Continuous
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array


def _check_lengths(values: Sequence[float], amounts: Sequence[float], name: str) -> None:
    """Raise a ModelError unless there are some amounts, and the list with this name has one value for each."""
    if not amounts:
        raise ModelError("needs at least one amount", "amounts")
    if len(values) != len(amounts):
        raise ModelError(f"needs one number for each amount listed: {len(amounts)} in all, not {len(values)}", name)


@SEVERITIES.family(
    "discrete",
    "Discrete or observed",
    "A list of claim amounts, each with its probability",
    Parameter("amounts", "Amounts", NON_NEGATIVE, [100, 200, 500], kind="numbers"),
    Parameter("probabilities", "Probabilities", PROBABILITY, kind="numbers", absent="equal"),
)
def discrete(amounts: Sequence[float], probabilities: Sequence[float] | None = None) -> Severity:
    """Return the severity with these amounts. Without probabilities they are observed claims, all equally likely."""
    _check_lengths(amounts if probabilities is None else probabilities, amounts, "probabilities")
    if probabilities is None:
        distinct, counts = np.unique(as_array(amounts), return_counts=True)
        return Severity((), distinct, counts / len(amounts))
    return Severity((), amounts, normalised(probabilities, "probabilities"))


@dataclass(frozen=True, eq=False)
class _Polygon(Continuous):
    """A law with a constant density between each two `knots`, which start at 0.

    The masses of those intervals are in proportion to the `rises`.
    """

    knots: Array
    rises: Array

    @cached_property
    def heights(self) -> Array:
        """The distribution function at each knot."""
        sums = np.cumsum(self.rises)
        return np.append(0, sums / sums[-1])

    @cached_property
    def tails(self) -> Array:
        """The survival function at each knot. It is summed from the top, so that small values keep their digits."""
        sums = np.cumsum(self.rises[::-1])[::-1]
        return np.append(sums / sums[0], 0)

    @property
    def top(self) -> float:
        return float(self.knots[-1])

    @property
    def kinks(self) -> Array:
        return self.knots

    def sf(self, y: Array) -> Array:
        return np.interp(y, self.knots, self.tails)

    def cdf(self, y: Array) -> Array:
        return np.interp(y, self.knots, self.heights)

    def log_pdf(self, y: Array) -> Array:
        slopes = self.rises / self.rises.sum() / np.diff(self.knots)
        return np.log(slopes[np.clip(np.searchsorted(self.knots, y, side="right") - 1, 0, slopes.size - 1)])

    def isf(self, q: Array) -> Array:
        right = np.clip(np.searchsorted(-self.tails, -q), 1, self.knots.size - 1)
        fraction = (self.tails[right - 1] - q) / np.maximum(-np.diff(self.tails)[right - 1], 1e-300)
        return self.knots[right - 1] + fraction * np.diff(self.knots)[right - 1]


@SEVERITIES.family(
    "piecewise_linear",
    "Piecewise linear",
    "The distribution function F is a straight line between the points. Any probability left over goes to the last "
    "amount",
    Parameter("amounts", "Amounts", NON_NEGATIVE, [0, 100, 1000, 5000], kind="numbers", most=10_000),
    Parameter("cdf", "Cumulative F", PROBABILITY, [0, 0.5, 0.9, 1], kind="numbers", most=10_000),
)
def piecewise_linear(amounts: Sequence[float], cdf: Sequence[float]) -> Severity:
    """Return the severity whose distribution function runs straight between these points, and then jumps to 1."""
    _check_lengths(cdf, amounts, "cdf")
    x, heights = np.array(amounts), np.array(cdf)
    for name, values in (("amounts", x), ("cdf", heights)):
        falls = np.flatnonzero(np.diff(values) < 0)
        if falls.size:
            raise ModelError(f"must not decrease, but {values[falls[0] + 1]:g} follows {values[falls[0]]:g}", name)
    return polygon(np.append(x, x[-1]), np.diff(heights, prepend=0.0, append=1.0))


def polygon(amounts: Array, masses: Array) -> Severity:
    """Return the severity in which each mass is spread evenly from the amount before its own up to its own.

    The first mass is an atom, and so is any whose amount repeats the one before.
    """
    sloped = np.diff(amounts, prepend=amounts[0]) > 0
    weight = float(masses[sloped].sum())
    pieces = []
    if weight > 0:
        used = np.flatnonzero(masses[sloped])[-1] + 1
        base = _Polygon(np.append(0.0, amounts[sloped][:used] - amounts[0]), masses[sloped][:used])
        pieces.append(Piece(base, 0.0, base.top, float(amounts[0]), weight=weight))
    return Severity(pieces, amounts[~sloped], masses[~sloped])
