"""The families of claim sizes for a loss that is a share of a known size: the beta, PERT and MBBEFD.

Each is registered in the catalogue `SEVERITIES`. The tables of events and of risk profiles use the same formulas.

Bernegger's (1997) MBBEFD has the chance 1/g of a total loss. Below that, for a share x of the size,

    S(x) = 1 / (1 + (g - 1) r(x)),    r(x) = (b^-x - 1) / (b^-1 - 1).

Written so, his special cases b = 1 and b g = 1 need no formulas of their parameters. The code calls r the rise, -log b
the bend, and g - 1 the odds. The Swiss Re curves are the MBBEFDs whose b and g follow from one number c.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range
from engine.errors import ModelError
from engine.model.catalogue import Entry
from engine.model.severity.continuous import SEVERITIES, Continuous, Humps, shape
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array
from engine.numerics.decimals import difference

SIZE = Parameter("size", "Size", POSITIVE, 1_000_000, "The amount of a total loss, such as the sum insured.")
CURVE = Parameter(
    "c",
    "Curve c",
    Range(0, 10),
    3,
    "Chooses the exposure curve. Enter 1.5, 2, 3 or 4 for Swiss Re's curves Y1 to Y4, or 5 for the Lloyd's industrial "
    "curve.",
)


# With both shapes past this, SciPy's beta is slow or fails, and a skewed normal is good to 1e-9.
_NORMAL_SHAPES = 1e9
# A beta whose second shape is below this piles its mass against its top.
_PILING_SHAPE = 0.1
# The share of the top within which such a beta has half of its upper mass.
_PILE_WIDTH = 0.001


def beta_tail(a: Array | float, b: Array | float, share: Array, rest: Array) -> Array:
    """Return the chance that a beta variable with the shapes a and b exceeds `share`.

    `rest` is 1 - share. It is given separately so that both ends of the range keep their digits.
    """
    a, b, share, rest = np.broadcast_arrays(a, b, share, rest)
    nearly_normal = np.minimum(a, b) > _NORMAL_SHAPES
    if nearly_normal.any():
        other_tails = beta_tail(np.where(nearly_normal, 1.0, a), b, share, rest)
        z = (b * share - a * rest) * np.sqrt((a + b) / a / b)
        skewness = 2 * (b - a) / np.sqrt(a * b * (a + b))
        return np.where(nearly_normal, special.ndtr(skewness / 6 * (np.minimum(z * z, 1600) - 1) - z), other_tails)
    # The quick ways are 1 less the distribution function, and the distribution function of the mirrored beta. SciPy's
    # parameters complement is ten times as slow, so it is kept for where both of those would lose digits.
    tails = np.zeros(share.shape)
    low = share < 0.5
    tails[low] = 1 - special.betainc(a[low], b[low], share[low])
    unsettled = ~low | (tails < 0.03)
    mirrored = unsettled & (share > 0.003)
    slow = unsettled & (share <= 0.003)
    tails[mirrored] = special.betainc(b[mirrored], a[mirrored], rest[mirrored])
    tails[slow] = special.betaincc(a[slow], b[slow], share[slow])
    return tails


def near_top(a: Array, b: Array, weights: Array, tops: Array) -> Humps:
    """Return the masses, centres and widths of the piles, almost atoms, that some weighted betas have at their tops."""
    piled = b < _PILING_SHAPE
    masses = weights[piled] * special.betainc(b[piled], a[piled], _PILE_WIDTH)
    return masses, tops[piled], _PILE_WIDTH * tops[piled] / 3


@dataclass(frozen=True)
class Beta(Continuous):
    """The law of a claim that is `low` plus `scale` times a beta variable with these two shapes."""

    shape1: float
    shape2: float
    scale: float
    low: float = 0.0

    @property
    def origin(self) -> float:
        return self.low

    @property
    def top(self) -> float:
        return self.scale

    @property
    def humps(self) -> Humps:
        return near_top(*np.array([[self.shape1], [self.shape2], [1.0], [self.scale]]))

    def sf(self, y: Array) -> Array:
        return beta_tail(self.shape1, self.shape2, y / self.scale, (self.scale - y) / self.scale)

    def cdf(self, y: Array) -> Array:
        return beta_tail(self.shape2, self.shape1, (self.scale - y) / self.scale, y / self.scale)

    def log_pdf(self, y: Array) -> Array:
        ends = special.xlogy(self.shape1 - 1, y / self.scale) + special.xlog1py(self.shape2 - 1, -y / self.scale)
        return ends - special.betaln(self.shape1, self.shape2) - math.log(self.scale)

    def moment(self, order: int) -> float:
        return math.prod(self.scale * (self.shape1 + k) / (self.shape1 + self.shape2 + k) for k in range(order))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self.scale * rng.beta(self.shape1, self.shape2, size)


@SEVERITIES.family(
    "beta",
    "Beta",
    "f(x) ∝ x<sup>α−1</sup> (θ − x)<sup>β−1</sup> up to θ",
    shape(2, "shape1"),
    shape(5, "shape2", "Shape β"),
    Parameter("scale", "Highest θ", POSITIVE, 1000),
)
def beta(shape1: float, shape2: float, scale: float) -> Continuous:
    return Beta(shape1, shape2, scale)


@SEVERITIES.family(
    "pert",
    "PERT",
    "A beta distribution from a to b, with mean (a + 4m + b) / 6",
    Parameter("low", "Lowest a", NON_NEGATIVE, 100),
    Parameter("mode", "Likeliest m", NON_NEGATIVE, 300),
    Parameter("high", "Highest b", POSITIVE, 1500),
)
def pert(low: float, mode: float, high: float) -> Continuous:
    """Return the beta from `low` to `high` that has this mode, and whose two shapes add up to 6."""
    width = float(difference(high, low))
    if width <= 0:
        raise ModelError(f"must be above the lowest value, {low:g}, not {high:g}", "high")
    if not low <= mode <= high:
        raise ModelError(f"must lie between the lowest value, {low:g}, and the highest, {high:g}, not {mode:g}", "mode")
    return Beta(1 + 4 * (mode - low) / width, 1 + 4 * (high - mode) / width, width, low)


def swiss_re(c: Array | float) -> tuple[Array, Array]:
    """Return -log b and log g for the Swiss Re curve with this c."""
    return np.asarray(0.15 * c * (1 + c) - 3.1), np.asarray(c * (0.78 + 0.12 * c))


def curve_with(g: float) -> float:
    """Return the c of the Swiss Re curve in which one loss in g is total."""
    return (math.sqrt(0.78**2 + 0.48 * math.log(g)) - 0.78) / 0.24


def rise(bend: Array | float, share: Array) -> Array:
    """Return r(x) at a share x of the size, where `bend` is -log b."""
    return share * special.exprel(bend * share) / special.exprel(bend)


@dataclass(frozen=True)
class PartialLoss(Continuous):
    """The MBBEFD loss on a risk of this `size`, given that it is not total. `bend` is -log b, and `odds` is g - 1."""

    size: float
    bend: float
    odds: float

    @property
    def top(self) -> float:
        return self.size

    def sf(self, y: Array) -> Array:
        return rise(-self.bend, (self.size - y) / self.size) / (1 + self.odds * rise(self.bend, y / self.size))

    def cdf(self, y: Array) -> Array:
        risen = rise(self.bend, y / self.size)
        return (1 + self.odds) * risen / (1 + self.odds * risen)

    def log_pdf(self, y: Array) -> Array:
        constant = math.log1p(self.odds) - math.log(self.size * special.exprel(self.bend))
        return constant + self.bend * y / self.size - 2 * np.log1p(self.odds * rise(self.bend, y / self.size))

    def isf(self, q: Array) -> Array:
        risen = (1 - q) / (1 + self.odds * q)  # r(x)
        rest = (1 + self.odds) * q / (1 + self.odds * q)  # 1 - r(x), without cancellation
        if not self.bend:
            return self.size * risen
        step = risen * math.expm1(self.bend)
        return self.size / self.bend * np.where(step > -0.5, np.log1p(step), np.log(rest + risen * math.exp(self.bend)))


def by_curve(size: float, c: float) -> dict[str, float]:
    """Return the MBBEFD's own parameters for the Swiss Re curve with this c."""
    bend, log_g = swiss_re(c)
    return {"size": size, "b": math.exp(-bend), "g": math.exp(log_g)}


def _curve_of(law: Severity, parameters: Mapping[str, float]) -> dict[str, float]:
    """Return the size and the c that go with an MBBEFD's own parameters. c is NaN if they fit no Swiss Re curve."""
    c = round(curve_with(parameters["g"]), 9)
    return {
        "size": parameters["size"],
        "c": c if math.isclose(by_curve(1, c)["b"], parameters["b"], rel_tol=1e-6) else math.nan,
    }


@SEVERITIES.family(
    "mbbefd",
    "MBBEFD (Swiss Re)",
    "An exposure curve, in which 1 loss in g is a total loss",
    SIZE,
    Parameter("b", "b", NON_NEGATIVE),
    Parameter("g", "g", Range(1), help="One loss in every g is a total loss."),
    Entry("Swiss Re curve", (SIZE, CURVE), by_curve, _curve_of),
)
def mbbefd(size: float, b: float, g: float) -> Severity:
    """Return the MBBEFD severity: an atom at the total loss, and a continuous piece below it."""
    if b < 1e-100 or g == 1:  # every loss is total
        return Severity((), [size], [1.0])
    partial = Piece(PartialLoss(size, -math.log(b), g - 1), 0.0, size, 0.0, weight=(g - 1) / g)
    return Severity([partial], [size], [1 / g])
