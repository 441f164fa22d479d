"""The distribution of W = ln V, where V is the frailty that all the risks share under an Archimedean copula.

V is stable for Gumbel's copula, gamma for Clayton's and logarithmic for Frank's. Each is held in one form: the
logarithm of the density of W as a polynomial on each of some panels, and any atoms. The exact solver takes quadrature
rules from that, and the sampler a table of quantiles.

Each density has one sharp edge, where it falls like exp(-e^x), and a long exponential tail or a plateau on the other
side. So the panels are narrow at that edge, and widen away from it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import special

from engine.numerics import Array, limits_allowed
from engine.numerics.panels import Panels, nodes

# The panels reach to where a tail is about e to the minus this, which is lost in the rounding of any figure.
_DEPTH = 45.0
# So many panels at the sharp edge are narrow. After them each is this many times as wide as the one before.
_NARROW_PANELS = 8
_WIDENING = 1.5
# The Gauss points on each piece of an integral.
_ORDER = 12
# A table of quantiles cuts each panel into so many pieces. Straight lines across them keep a tail to about 1e-6.
_PIECES_PER_PANEL = 256

# The stable density is an integral of exp(x - e^x). It is cut at these x, and at these values of its own variable.
_KERNEL_CUTS = np.array([-36, -24, -16, -10, -6, -3.5, -1.5, 0, 1.2, 2.2, 3.2, 4.2])
_ANGLE_CUTS = np.array([0, 0.15, 0.5, 1.2, 2.5, 5, 9, 15, 24, 36])
# The values of that variable at which it is tabulated, in order to find the cuts.
_ANGLE_TABLE = np.linspace(1e-3, 2 * _DEPTH, 4000)
# A cut that is read from that table is corrected so many times, each of which gains about two digits.
_CORRECTIONS = 5

# A logarithmic variable has an atom at each whole number up to this. Its sum over the others is an integral, which
# with the first correction of Euler and Maclaurin is exact to about 1e-11.
_LAST_ATOM = 256


@dataclass(frozen=True, eq=False)
class LogFrailty:
    """A distribution that has a `log_density`, some `atoms` with their `masses`, or both."""

    log_density: Panels | None
    atoms: Array = field(default_factory=lambda: np.zeros(0))
    masses: Array = field(default_factory=lambda: np.zeros(0))

    def fine_rule(self, width: float) -> tuple[Array, Array]:
        """Return rising points and their masses, which integrate any function that is smooth over this width."""
        points, masses = self.atoms, self.masses
        if self.log_density:
            edges = self.log_density.edges
            cuts = _subdivided(edges, np.ceil(np.diff(edges) / width))
            x, weights = nodes(cuts[:-1], cuts[1:], _ORDER)
            points = np.append(points, x)
            masses = np.append(masses, weights * np.exp(self.log_density(x)))
        order = np.argsort(points, kind="stable")
        return points[order], masses[order] / masses.sum()

    @limits_allowed
    def quantile_table(self) -> tuple[Array, Array]:
        """Return rising normal scores, and the quantiles at their ranks. The quantiles run straight between them."""
        starts, ends, masses = self.atoms, self.atoms, self.masses
        if self.log_density:
            edges = self.log_density.edges
            cuts = _subdivided(edges, np.full(edges.size - 1, _PIECES_PER_PANEL))
            x, weights = nodes(cuts[:-1], cuts[1:], 2)
            starts = np.append(starts, cuts[:-1])
            ends = np.append(ends, cuts[1:])
            masses = np.append(masses, (weights * np.exp(self.log_density(x))).sum(axis=1))
        # Each tail is summed from its own end, so that it keeps its digits.
        below = np.append(0, np.cumsum(masses)) / masses.sum()
        above = np.append(np.cumsum(masses[::-1])[::-1], 0) / masses.sum()
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        reach = math.sqrt(2 * _DEPTH)
        scores = np.maximum.accumulate(np.clip(scores, -reach, reach))
        return np.repeat(scores, 2)[1:-1], np.column_stack([starts, ends]).ravel()


@lru_cache(maxsize=4)
@limits_allowed
def log_stable(theta: float) -> LogFrailty:
    """Return the distribution of ln V, where E[exp(-t V)] = exp(-t^(1 / theta)) and theta is above 1.

    By Kanter (1975), ln V = (theta - 1) (L - ln E), where E is exponential and L is a rising function of a uniform
    angle. So the density of ln V / (theta - 1) at y is the mean over the angle of exp(x - e^x), where x = L - y.
    """
    scale = theta - 1
    table = _kanter(theta, _ANGLE_TABLE)

    def angles_at(values: Array) -> Array:
        """Return where L has these values. Near independence L is so steep that the table alone would miss them."""
        corrected = values
        for _ in range(_CORRECTIONS):
            corrected = corrected + values - _kanter(theta, np.interp(corrected, table, _ANGLE_TABLE))
        return np.asarray(np.interp(corrected, table, _ANGLE_TABLE))

    def log_density(w: Array) -> Array:
        y = w.reshape(-1, 1) / scale
        kernel_cuts = angles_at(y + _KERNEL_CUTS)
        cuts = np.sort(np.hstack([kernel_cuts, np.minimum(_ANGLE_CUTS, kernel_cuts[:, -1:])]), axis=1)
        s, weights = (part.reshape(y.size, -1) for part in nodes(cuts[:, :-1].ravel(), cuts[:, 1:].ravel(), _ORDER))
        x = _kanter(theta, s) - y
        return np.log((weights * np.exp(x - np.exp(x) - s)).sum(axis=1) / scale).reshape(w.shape)

    # The upper tail is about exp(-w / theta) / Gamma(1 - 1 / theta).
    start = scale * (table[0] - math.log(_DEPTH))
    end = theta * (_DEPTH + min(math.log(scale), 0.0))
    return LogFrailty(Panels.fit(log_density, start + _widening(scale, 3 * theta, end - start)))


def _kanter(theta: float, s: Array) -> Array:
    """Return L at the angles a = pi (1 - e^-s), in a form that keeps its digits as theta nears 1 and as a nears pi.

    With b = 1 - 1 / theta, L = ln(sin((1 - b) a) / sin a) / (theta - 1) + ln(sin(b a) / sin a).
    """
    angle = -np.pi * np.expm1(-s)
    rest = np.pi * np.exp(-s)
    sine = np.sin(np.minimum(angle, rest))
    part = (theta - 1) / theta * angle
    ratio = np.sin(np.minimum(part, rest + angle / theta)) / sine
    if theta < 2:
        first = np.log1p(np.cos(rest) * ratio - 2 * np.sin(part / 2) ** 2)
    else:
        first = np.log(np.sin(angle / theta) / sine)
    return first / (theta - 1) + np.log(ratio)


def log_gamma(variance: float) -> LogFrailty:
    """Return the distribution of ln V, where V is gamma with mean 1 and this variance. Its density is not scaled."""
    depth = _DEPTH * variance
    reach = depth + math.sqrt(2 * depth)
    end = math.log1p(reach)
    narrow = min(math.sqrt(variance), 1.0)
    edges = end - _widening(narrow, 3 * max(variance, narrow), end + reach)[::-1]
    return LogFrailty(Panels.fit(lambda w: (w - np.expm1(w)) / variance, edges))


def log_logarithmic(theta: float) -> LogFrailty:
    """Return the distribution of ln V, where P(V = k) = p^k / (k theta) and p = 1 - exp(-theta)."""
    # With p = exp(-rate), the rate is exp(-theta) to within rounding once theta is large.
    log_p = math.log(-math.expm1(-theta)) if theta < 1 else math.log1p(-math.exp(-min(theta, _DEPTH)))
    log_rate = math.log(-log_p) if theta < _DEPTH else -theta
    k = np.arange(1.0, _LAST_ATOM + 2)
    masses = np.exp(-k * math.exp(log_rate)) / (k * theta)
    masses[-2:] *= [23 / 24, 1 / 24]  # the correction, which is the slope at the start of the integral over 24
    kept = masses > math.exp(-_DEPTH)

    start = math.log(_LAST_ATOM + 0.5)
    end = math.log(_DEPTH) - log_rate
    if end <= start:
        return LogFrailty(None, np.log(k[kept]), masses[kept])
    # These panels widen from both ends, since the quantiles bend sharply at both.
    half = _widening(0.5, math.inf, (end - start) / 2)
    edges = np.append(start + half, end - half[-2::-1])
    log_density = Panels.fit(lambda w: -np.exp(w + log_rate) - math.log(theta), edges)
    return LogFrailty(log_density, np.log(k[kept]), masses[kept])


def _widening(narrow: float, widest: float, length: float) -> Array:
    """Return the edges of panels from 0 to `length`, which start `narrow` and widen up to the `widest`."""
    edges = [0.0]
    width = narrow
    while edges[-1] + 1.25 * width < length:  # the last panel takes up any small remainder
        edges.append(edges[-1] + width)
        if len(edges) > _NARROW_PANELS:
            width = min(width * _WIDENING, widest)
    return np.array([*edges, length])


def _subdivided(edges: Array, pieces: Array) -> Array:
    """Return the edges with each panel cut into its number of equal pieces."""
    return np.asarray(np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), edges))
