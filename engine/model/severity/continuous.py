"""The base class of the continuous families of claim sizes, and the catalogue in which all severities register.

A family subclasses `Continuous` and gives at least its survival function, distribution function and log density. Its
quantiles, samples and moments are then found numerically, unless it overrides them with formulas.
"""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod

import numpy as np

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range
from engine.model.catalogue import Catalogue
from engine.numerics import Array, limits_allowed
from engine.numerics.panels import refine
from engine.numerics.roots import first_where

SEVERITIES = Catalogue(
    Parameter("shift", "Shift", help="An amount that is added to every claim.", absent="none"),
    Parameter(
        "above",
        "Only above",
        NON_NEGATIVE,
        help="Truncates the distribution from below: only claims above this amount occur. It is applied after the "
        "shift.",
        absent="0",
    ),
    Parameter(
        "below",
        "Only up to",
        POSITIVE,
        help="Truncates the distribution from above: only claims up to this amount occur. To cap larger claims "
        "instead, use a policy limit.",
        absent="no bound",
    ),
)

# A cluster of claims is narrow if its width is under this share of its distance from zero.
NARROW = 0.35
# Some narrow clusters of claims, as three arrays: the mass, the centre and the width of each.
Humps = tuple[Array, Array, Array]
# The range of a shape parameter. Past it, SciPy's incomplete gamma function loses digits.
SHAPES = Range(1e-3, 1e5)
SCALE = Parameter("scale", "Scale θ", POSITIVE, 1000, "The scale parameter, in the same money unit as the claims.")

# A mesh ends where the survival function is below this, which is near the end of the range of floats.
_VANISHED = 1e-250
# The share of the mass, next to zero, that a mesh leaves in one panel. It is below rounding.
_FIRST_PANEL_SHARE = 1e-17
# The most panels that a mesh may try beyond its first ones.
_MOST_PANELS = 4000


def shape(example: float, name: str = "shape", label: str = "Shape α") -> Parameter:
    """Return the declaration of a shape parameter."""
    return Parameter(name, label, SHAPES, example)


class Continuous(ABC):
    """The law of Y > 0 with a density. The claim is `origin` + Y.

    Both `sf` and `cdf` must keep their relative accuracy where they are small. A law that is read off a numerical table
    states the `relative_error` of its `sf`.
    """

    relative_error = 0.0

    @property
    def origin(self) -> float:
        """The smallest possible claim."""
        return 0.0

    @property
    def top(self) -> float:
        """The upper end of the support of Y."""
        return math.inf

    @property
    def tail_index(self) -> float:
        """Moments of this order and higher are infinite."""
        return math.inf

    @property
    def decay(self) -> float:
        """The supremum of r with E[exp(r Y)] finite: 0 for a heavy tail."""
        return 0.0

    @property
    def kinks(self) -> Array:
        """Points inside the support at which the density is not smooth."""
        return np.empty(0)

    @property
    def humps(self) -> Humps:
        """Narrow clusters of claims that neither its quartiles nor its kinks show."""
        return np.empty(0), np.empty(0), np.empty(0)

    def sf_error(self, y: Array) -> Array:
        """Return the absolute error that a numerical table puts in `sf` at these amounts, besides `relative_error`."""
        return np.zeros(np.shape(y))

    def excess_error(self, y: Array) -> Array:
        """Return the error that a numerical table puts in E[(Y - y)+]."""
        return np.zeros(np.shape(y))

    @abstractmethod
    def sf(self, y: Array) -> Array:
        """Return the survival function P(Y > y)."""

    @abstractmethod
    def cdf(self, y: Array) -> Array:
        """Return the distribution function P(Y <= y)."""

    @abstractmethod
    def log_pdf(self, y: Array) -> Array:
        """Return the logarithm of the density."""

    def moment(self, order: int) -> float | None:
        """Return E[Y^order] for an order below the tail index, or None to have it integrated."""
        return None

    def log_moment(self, order: int) -> float:
        """Return roughly the logarithm of a finite `moment`. A family whose moments can overflow has a formula."""
        moment = self.moment(order)
        return math.log(min(moment or float(self.isf(np.asarray(0.01))) ** order, sys.float_info.max))

    def isf(self, q: Array) -> Array:
        """Return the point that is exceeded with probability q."""
        return first_where(lambda y: self.sf(np.minimum(y, self.top)) <= q, np.shape(q))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.isf(1 - rng.random(size))

    def between(self, y: Array, high: float) -> Array:
        """Return P(y < Y <= high), from whichever of `sf` and `cdf` does not cancel."""
        if high >= self.top:
            return self.sf(y)
        beyond = self.sf(np.asarray(high))
        return np.maximum(self.sf(y) - beyond if beyond < 0.5 else self.cdf(np.asarray(high)) - self.cdf(y), 0.0)

    @limits_allowed
    def mesh(self, low: float, high: float) -> Array:
        """Return the edges of panels on each of which P(y < Y <= high) is a polynomial to within rounding.

        They run from `low` to `high`, or to where that function vanishes.
        """
        # Probes across the whole range of floats find the octaves in which the function changes.
        exponents = np.arange(-960, 961, 8)
        probes = np.clip(2.0**exponents, low, high)
        above = self.between(probes, high)
        mass = float(self.between(np.asarray(low), high))
        before_the_mass = (self.cdf(probes) < _FIRST_PANEL_SHARE * mass) | (probes <= low)
        first = max(int(np.count_nonzero(before_the_mass)) - 1, 0)
        last = min(max(int(np.count_nonzero(above > _VANISHED)), first + 1), exponents.size - 1)
        # Those octaves, cut at any kinks, are the first panels.
        inner = np.concatenate([2.0 ** np.arange(exponents[first], exponents[last] + 1), self.kinks])
        edges = np.unique(np.concatenate([[low], inner[(inner > low) & (inner < high)], [min(high, probes[last])]]))
        if high == math.inf:
            edges = edges[: max(int(np.count_nonzero(self.sf(edges) > _VANISHED)) + 1, 2)]
        # Short of the top, `between` is a difference of two chances, and has their rounding.
        noise = 0.0 if high >= self.top else 1e-15 * float(min(self.sf(np.asarray(low)), self.cdf(np.asarray(high))))
        return refine(
            lambda y: self.between(y, high), edges, 1e-30 * mass + noise, max_panels=_MOST_PANELS + edges.size
        )
