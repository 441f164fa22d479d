"""What a continuous family provides, and the catalogue in which severities register."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range
from engine.model.catalogue import Catalogue
from engine.numerics import Array, limits_allowed
from engine.numerics.panels import refine
from engine.numerics.roots import first_where

SEVERITIES = Catalogue(
    Parameter("shift", "Shift", help="Added to every claim.", absent="none"),
    Parameter("above", "Only above", NON_NEGATIVE, help="Conditional on exceeding this, after the shift.", absent="0"),
    Parameter("below", "Only up to", POSITIVE, help="Conditional on not exceeding this.", absent="no bound"),
)
NARROW = 0.35  # a cluster of claims has a width under this share of its distance from zero
Humps = tuple[Array, Array, Array]  # the mass, place and width of each
SHAPES = Range(1e-3, 1e5)  # past this, SciPy's incomplete gamma function loses digits
SCALE = Parameter("scale", "Scale θ", POSITIVE, 1000, "In money units.")


def shape(example: float, name: str = "shape", label: str = "Shape α") -> Parameter:
    return Parameter(name, label, SHAPES, example)


class Continuous(ABC):
    """The law of Y > 0 with a density. The claim is `origin` + Y.

    Both `sf` and `cdf` must keep their relative accuracy where they are small. One that is read off a table states
    the relative error of `sf` as its `doubt`.
    """

    doubt = 0.0

    @property
    def origin(self) -> float:
        return 0.0

    @property
    def top(self) -> float:
        """The upper end of the support."""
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
        """What a table's error can be beyond its doubt, at these very amounts."""
        return np.zeros(np.shape(y))

    def area_doubt(self, y: Array) -> Array:
        """The error that a table puts in E[(Y - y)+]."""
        return np.zeros(np.shape(y))

    @abstractmethod
    def sf(self, y: Array) -> Array: ...

    @abstractmethod
    def cdf(self, y: Array) -> Array: ...

    @abstractmethod
    def log_pdf(self, y: Array) -> Array: ...

    def moment(self, order: int) -> float | None:
        """E[Y^order] for an order below the tail index, or None to have it integrated."""
        return None

    def isf(self, q: Array) -> Array:
        """The point that is exceeded with probability q."""
        return first_where(lambda y: self.sf(np.minimum(y, self.top)) <= q, np.shape(q))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.isf(1 - rng.random(size))

    def between(self, y: Array, high: float) -> Array:
        """P(y < Y <= high), from whichever side does not cancel."""
        if high >= self.top:
            return self.sf(y)
        beyond = self.sf(np.asarray(high))
        return np.maximum(self.sf(y) - beyond if beyond < 0.5 else self.cdf(np.asarray(high)) - self.cdf(y), 0.0)

    @limits_allowed
    def mesh(self, low: float, high: float) -> Array:
        """Panel edges on which the survival function is a polynomial to rounding, out to where it vanishes."""
        exponents = np.arange(-960, 961, 8)
        probes = np.clip(2.0**exponents, low, high)
        above = self.between(probes, high)
        mass = float(self.between(np.asarray(low), high))
        first = max(int(np.count_nonzero((self.cdf(probes) < 1e-17 * mass) | (probes <= low))) - 1, 0)
        last = min(max(int(np.count_nonzero(above > 1e-250)), first + 1), exponents.size - 1)
        inner = np.concatenate([2.0 ** np.arange(exponents[first], exponents[last] + 1), self.kinks])
        edges = np.unique(np.concatenate([[low], inner[(inner > low) & (inner < high)], [min(high, probes[last])]]))
        if high == math.inf:
            edges = edges[: max(int(np.count_nonzero(self.sf(edges) > 1e-250)) + 1, 2)]
        noise = 0.0 if high >= self.top else 1e-15 * float(min(self.sf(np.asarray(low)), self.cdf(np.asarray(high))))
        return refine(lambda y: self.between(y, high), edges, 1e-30 * mass + noise, most=4000 + edges.size)
