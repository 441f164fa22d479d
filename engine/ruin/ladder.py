"""Ladder heights: by how much the claims' lead over the premium beats its previous record.

The probability of ruin is the tail of a geometric sum of them. With Poisson arrivals they have the claims'
equilibrium distribution. With renewal arrivals they come from a Wiener-Hopf factorisation (Gruebel and
Hermesmeier, 1999, section 4): on a lattice, 1 - F(z) = (1 - ascending(z)) (1 - descending(z)), and the logarithm
separates the two factors by the sign of the power of z.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.errors import ModelError
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.roots import first_where, root
from engine.progress import tell
from engine.severity import Severity
from engine.severity.continuous import Continuous
from engine.severity.discretise import Discretised

_MAX_POINTS = 2**19


@dataclass(frozen=True, eq=False)
class Ladder(Continuous):
    """Survival `weight` x (E[(X - y)+] + correction(y)). The correction is zero for Poisson arrivals.

    It is tabulated at 0, `step`, 2 `step`, ..., and beyond the table it is `ratio` x P(X > y).
    """

    claim: Severity
    weight: float
    step: float = 0.0
    table: Array | None = None
    ratio: float = 0.0

    @property
    def top(self) -> float:
        return self.claim.top

    @property
    def tail_index(self) -> float:
        return min((piece.tail_index for piece in self.claim.pieces), default=math.inf) - 1

    def sf(self, y: Array) -> Array:
        return np.clip(self.weight * (self.claim.excess(y) + self._correction(y)), 0, 1)

    def cdf(self, y: Array) -> Array:
        return self.weight * self.claim.limited(y) if self.table is None else 1 - self.sf(y)

    def log_pdf(self, y: Array) -> Array:
        return np.log(self.weight * self.claim.sf(y))  # leaves out the correction: it only guides first guesses

    def isf(self, q: Array) -> Array:
        edges = self.mesh(0.0, self.top)  # only first guesses use it, so interpolation will do
        tails = np.minimum.accumulate(self.sf(edges))
        found = np.interp(-np.log(np.maximum(q, 1e-300)), -np.log(np.maximum(tails, 1e-300)), edges)
        return found if edges.size > 20 else first_where(lambda y: self.sf(y) <= q, np.shape(q), 24)

    def mesh(self, low: float, high: float) -> Array:
        edges = np.unique(np.concatenate([self.claim.edges, self.claim.amounts]))
        if self.table is None:
            return edges
        inner = self.step * np.geomspace(1, self.table.size - 3, 8 * self.table.size.bit_length())
        return np.unique(np.append(edges, inner[inner < edges[-1]]))

    def _correction(self, y: Array) -> Array | float:
        if self.table is None:
            return 0.0
        inside = y < self.step * (self.table.size - 3)
        return np.where(inside, _cubic(self.table, np.where(inside, y, 0) / self.step), self.ratio * self.claim.sf(y))


def classical(claim: Severity, loading: float) -> tuple[float, Ladder]:
    """The chance that there is a ladder height at all, and its law."""
    return 1 / (1 + loading), Ladder(claim, 1 / claim.moments.mean)


@limits_allowed
def renewal(claim: Severity, income: Severity) -> list[tuple[float, Ladder]]:
    """The same where `income` is earned between claims: from the finest lattices, then from coarser, shorter ones."""
    margin = income.moments.mean - claim.moments.mean
    scale = min(float(law.isf(law.positive_mass / 2)) for law in (claim, income))
    reach = max(float(income.isf(1e-13)), 10 * income.moments.mean)
    reach = min(reach, max(400 * income.moments.mean, float(claim.isf(1e-3))))
    while float(income.excess(reach / 2)) > margin / 4:
        if (reach := 2 * reach) > 1e7 * scale:
            raise ModelError("has too heavy a tail for so small a loading", "waiting")
    # The factorisation sees claims only through their tail beyond a few waits, so they can be capped there.
    cap = min(
        claim.top, max(min(float(claim.isf(1e-13)), 100 * income.moments.mean), 2 * min(reach, float(claim.isf(1e-9))))
    )
    capped = claim.mapped(Ramp.layer(0, cap)), income.mapped(Ramp.layer(0, reach))
    rate = adjustment(*capped) or 1 / cap
    period = max(4 * (cap + reach), 22 / rate)
    step = max(scale / 400, period / _MAX_POINTS)
    unit = income.unit or claim.unit
    step = unit / 2 ** math.ceil(math.log2(unit / step) - 0.5) if unit and unit > 4 * step else step
    found = []
    for h, shorter in ((step, 1.0), (2 * step, 0.6)):
        ends = [end * (shorter if law.sf(end) > 1e-12 else 1.0) for law, end in ((claim, cap), (income, reach))]
        fine, coarse = (_factorise(claim, income, k * h, ends[0], ends[1], period) for k in (1, 2))
        found.append(_extrapolated(claim, margin, h, fine, coarse))
    return found


def adjustment(claim: Severity, income: Severity | float) -> float | None:
    """The r > 0 with E[exp(r (claim - income))] = 1, if there is one. A number is the mean of an exponential income."""
    if claim.decay == 0 or (isinstance(income, Severity) and claim.top <= income.bottom):
        return None

    def excess(r: float) -> float:
        gain = (
            math.log1p(max(income.growth(-r), 1e-16 - 1)) if isinstance(income, Severity) else -math.log1p(r * income)
        )
        growth = claim.growth(r)
        return (math.log1p(growth) + gain) / r if math.isfinite(growth) else 1e300

    high = min(1 / claim.moments.mean, claim.decay / 2)
    for _ in range(60):
        if excess(high) > 0:
            return root(excess, high * 1e-12, high)
        high = min(2 * high, (high + claim.decay) / 2)
        if high > claim.decay * (1 - 1e-12):
            break
    return None


def _factorise(
    claim: Severity, income: Severity, h: float, cap: float, reach: float, period: float
) -> tuple[float, Array]:
    """The chance of no ladder height, and the ladder's defective tail at 0, h, 2h, ..."""
    tell("Wiener-Hopf factorisation")
    size, count = fft.next_fast_len(int(period / h) + 64, real=True), int(cap / h) + 8
    up = Discretised(claim, h, "mean_preserving").tails(count)
    down = Discretised(income, h, "mean_preserving").tails(int(reach / h) + 8)
    z = np.exp(-2j * math.pi * np.arange(size // 2 + 1) / size)
    rises, falls = fft.rfft(up, size), np.conj(fft.rfft(down, size))
    quotient = falls - z * rises * (1 - (1 - np.conj(z)) * falls)  # (1 - F(z)) / (1 - 1/z)
    cepstrum = fft.irfft(np.log(np.abs(quotient)) + 1j * np.unwrap(np.angle(quotient)), size)
    # Steps that return exactly to the record exist only on the lattice; half of them belong to each side.
    cepstrum[0] /= 2
    cepstrum[size // 2 :] = 0
    factor = np.exp(fft.rfft(cepstrum))
    escape, masses = float(factor[0].real), -fft.irfft(factor, size)[1 : count + 8]
    at_halves = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    tail = _cubic(at_halves, np.arange(count + 2) - 0.5)
    tail[0] = 1 - escape
    # What the cap cut off returns through the renewal density of the descending ladder.
    beyond = float(claim.excess(count * h)) * escape / (h * (down.sum() - up.sum()))
    return escape - beyond, tail + beyond


def _extrapolated(
    claim: Severity, margin: float, h: float, fine: tuple[float, Array], coarse: tuple[float, Array]
) -> tuple[float, Ladder]:
    escape = (4 * fine[0] - coarse[0]) / 3
    count = min(coarse[1].size, fine[1].size // 2) - 4
    tail = (4 * fine[1][: 2 * count : 2] - coarse[1][:count]) / 3
    if not 0 < escape < 1 - 1e-12:
        raise ModelError(
            "the factorisation cannot resolve this model: ruin is all but certain or impossible", "loading"
        )
    density = escape / margin  # of the descending ladder points, far from the start
    if claim.sf(2 * h * count) > 1e-12:
        tail = tail[: count // 2]  # near the cap the table is not that of the whole claim
    y = 2 * h * np.arange(tail.size)
    table = tail / density - claim.excess(y)
    left = float(claim.sf(y[-3]))
    return 1 - escape, Ladder(claim, density / (1 - escape), 2 * h, table, table[-3] / left if left > 1e-11 else 0.0)


def _cubic(values: Array, position: Array) -> Array:
    first = np.clip(np.floor(position).astype(int) - 1, 0, values.size - 4)
    u = position - first
    a, b, c, d = (values[first + k] for k in range(4))
    return a + u * (b - a + (u - 1) / 2 * (c - 2 * b + a + (u - 2) / 3 * (d - 3 * c + 3 * b - a)))
