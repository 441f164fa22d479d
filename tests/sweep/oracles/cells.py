"""A compound sum of claims with a density, whose atoms and corners are all multiples of one cell.

The tail of the sum is then smooth inside each cell. Disperse the claim onto a lattice of step h that divides the cell,
keeping its mean on each step: P(X_h > k h) is the average of P(X > x) over the k-th step. The lattice sum's tail,
averaged over a fixed sub-cell, differs from the true average by a series in h², which Romberg's rule removes. A
polynomial fitted to a cell's averages gives the tail anywhere in it, and the jumps between cells are the atoms.

Only claims below z matter to P(Z ≤ z), so a heavy tail costs nothing: E[(Z − z)+] is the exact mean less ∫ P(Z > x) dx
up to z. The doubt comes from rivals, one with a step of Romberg's rule fewer and one with polynomials of lower degree.
"""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, optimize

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE, common_unit
from tests.sweep.oracles.figures import Oracle
from tests.sweep.oracles.mapped import Mapped, gauss
from tests.sweep.oracles.years import OutOfReach

SUBCELLS = 16
REFINEMENTS = (1, 2, 4, 8)  # steps to a sub-cell
DEGREE, RIVAL_DEGREE = 9, 7
MOST_CELLS = 1024
FAR = 5e-5  # cells are added until the tail beyond them is this small
PADDING, DAMPING = 4, 32  # what wraps round is damped by exp(−32), and rounding is magnified by exp(32 / 4)
NOISE = 2e-11
TAIL_PANELS = np.exp(np.arange(0, 130, 0.25))  # enough for a moment of order 0.3 less than the tail index


class Cells:
    noise, moment_noise = NOISE, 0.0

    def __init__(self, cell, averages, degree, known):
        edges = np.linspace(-1, 1, SUBCELLS + 1)
        basis = np.diff(legendre.legval(edges, legendre.legint(np.eye(degree + 1)))).T * SUBCELLS / 2
        self.series = averages.reshape(-1, SUBCELLS) @ np.linalg.pinv(basis).T
        self.starts, self.ends = legendre.legval(-1, self.series.T), legendre.legval(1, self.series.T)
        self.cell, self.top, self.cumulants = float(cell), float(cell * len(self.series)), known

    def _place(self, z):
        """The cell that holds z, and its place there from −1 to 1."""
        x = z / self.cell
        k = math.floor(x * (1 + TIE))
        return k, (-1 if x - k <= TIE * x else 2 * (x - k) - 1)

    def _reaches(self, z):
        return z * (1 + 2 * TIE) < self.top

    def tail(self, z):
        if not self._reaches(z):
            return math.nan
        k, t = self._place(z)
        return legendre.legval(t, self.series[k])

    def tails(self, z):
        k = (z / self.cell).astype(int)
        return legendre.legval(2 * (z / self.cell - k) - 1, self.series[k].T, tensor=False)

    def mass(self, z):
        if not self._reaches(z):
            return math.nan
        k, t = self._place(z)
        return (self.ends[k - 1] if k else 1) - self.starts[k] if t == -1 else 0.0

    def stop_loss(self, z):
        if not self._reaches(z):
            return math.nan
        k, t = self._place(z)
        below = self.series[:k, 0].sum() + legendre.legval(t, legendre.legint(self.series[k], lbnd=-1)) / 2
        return self.cumulants[0] - self.cell * below

    def var(self, level):
        k = np.argmax(self.ends <= 1 - level)
        if self.ends[k] > 1 - level:
            return math.nan
        if self.starts[k] <= 1 - level:
            return k * self.cell
        t = optimize.brentq(lambda t: legendre.legval(t, self.series[k]) - (1 - level), -1, 1, xtol=1e-15)
        return (k + (t + 1) / 2) * self.cell

    def through(self, payoff):
        return Mapped(self, payoff)


def romberg(rows):
    for order in range(1, len(rows)):
        rows = [fine + (fine - coarse) / (4**order - 1) for coarse, fine in pairwise(rows)]
    return rows[0]


def extrapolated(cell, rows, known):
    """From the sub-cell averages of the tail on lattices whose steps halve."""
    best, rough = romberg(rows), romberg(rows[:-1])
    versions = (best, DEGREE), (rough, DEGREE), (best, RIVAL_DEGREE)
    return Oracle(*(Cells(cell, averages, degree, known) for averages, degree in versions))


def step_averages(tail, step, steps):
    x, weights = gauss(float(step) * np.arange(steps + 1), points=3)
    return (tail(x) * weights).reshape(steps, -1).sum(axis=1) / float(step)


def _sum_tail(count, claim_tail):
    size = claim_tail.size
    tilt = np.exp(-DAMPING / PADDING * np.arange(size) / size)
    transform = fft.rfft(-np.diff(claim_tail, prepend=1) * tilt, PADDING * size)
    return 1 - np.cumsum(fft.irfft(count.pgf(transform))[:size] / tilt)


def sum_of(count, tail, cell, known, reach=0):
    """The sum of `count` claims with this tail, up to `reach` at least."""
    cells = 16
    while cells < MOST_CELLS and (
        cells * cell <= reach or _sum_tail(count, step_averages(tail, cell, cells))[-1] > FAR
    ):
        cells *= 2
    if cells * cell <= reach:
        raise OutOfReach
    finest = SUBCELLS * REFINEMENTS[-1]
    averages = step_averages(tail, cell / finest, cells * finest)
    lattices = ((n, averages.reshape(-1, REFINEMENTS[-1] // n).mean(axis=1)) for n in REFINEMENTS)
    return extrapolated(cell, [_sum_tail(count, claim).reshape(-1, n).mean(axis=1) for n, claim in lattices], known)


def compound(count, claim, payoff, reach=0):
    """The sum of what a payoff pays on each claim."""

    def tail(y):
        return claim.tail(payoff.inverse(y))

    corners = [payoff(x) for x in claim.atoms + claim.corners + payoff.knots]
    widest = Fraction(f"{claim.density.median() / 2:.1e}") * min(filter(None, payoff.slopes), default=1)
    cell = common_unit(corners) if any(corners) else widest
    cell /= math.ceil(cell / widest)
    cells = max(int(max(corners) / cell), 1)
    if cells > MOST_CELLS:
        raise OutOfReach
    y, weights = gauss(float(cell) * np.concatenate([np.arange(cells), cells * TAIL_PANELS]))
    weights = weights * tail(y)
    index = claim.tail_index if payoff.slopes[-1] else math.inf
    moments = [k * float(weights @ y ** (k - 1)) if k < index else math.inf for k in (1, 2, 3, 4)]
    return sum_of(count, tail, cell, cumulants.of_compound(count.cumulants, cumulants.from_moments(moments)), reach)
