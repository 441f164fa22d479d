"""An oracle for the sum Z of a random number of claims X that have a density, and perhaps atoms too.

It needs a width, the *cell*, of which every atom of X and every corner of its density is a multiple. The tail P(Z > z)
is then smooth inside each cell, and is found in three steps:

1. Disperse the claim onto a lattice of step h that divides the cell, keeping its mean on each step: P(X_h > k h) is the
   average of P(X > x) over the k-th step. Sum the lattice claims by FFT.
2. The lattice sum's tail, averaged over a fixed sub-cell, differs from the true average by a series in h². Romberg's
   rule removes that series, from lattices whose steps halve.
3. A polynomial fitted to a cell's averages gives the tail anywhere in it. The jumps between cells are the atoms of Z.

Only claims below z matter to P(Z ≤ z), so a heavy tail costs nothing: E[(Z − z)+] is the exact mean less ∫ P(Z > x) dx
up to z. The error bound comes from two rival computations, one with a step of Romberg's rule fewer and one with
polynomials of lower degree.
"""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, optimize

from tests.sweep.oracles import cumulants
from tests.sweep.oracles.exact import TIE_DISTANCE, common_unit
from tests.sweep.oracles.figures import Oracle
from tests.sweep.oracles.mapped import Mapped, gauss_legendre
from tests.sweep.oracles.years import OutOfReach

SUBCELLS = 16  # averages to a cell; there must be more than a polynomial has coefficients
REFINEMENTS = (1, 2, 4, 8)  # lattice steps to a sub-cell, doubling as Romberg's rule needs
DEGREE = 9  # of the polynomial on each cell
RIVAL_DEGREE = 7  # lower, so that the difference shows the error of the fit
MIN_CELLS = 16  # the number of cells starts here and doubles
MAX_CELLS = 1024  # more would reach further into the tail, and take longer
SMALL_TAIL = 5e-5  # cells are added until the probability beyond them is this small
PADDING = 4  # the FFT is this many times as long as the lattice
DAMPING = 32  # what wraps round the FFT is damped by exp(−32), and rounding is magnified by exp(32 / PADDING)
NOISE = 2e-11  # the bound on the error of a probability, apart from what the rivals show
# Edges of the panels for a claim's moments, as multiples of its last corner. They go far enough for a moment whose
# order is 0.3 less than the tail index.
TAIL_PANELS = np.exp(np.arange(0, 130, 0.25))


class Cells:
    """The distribution of Z, with its tail held as one Legendre series on each cell.

    It is fitted to the tail's `averages` over the sub-cells. `starts` and `ends` hold the tail at the two ends of each
    cell. Beyond `top`, where the cells end, every answer is NaN. The cumulants are given, and not taken from the cells.
    """

    noise = NOISE
    moment_noise = 0.0

    def __init__(self, cell, averages, degree, known_cumulants):
        edges = np.linspace(-1, 1, SUBCELLS + 1)
        # The average of each Legendre polynomial over each sub-cell.
        basis = np.diff(legendre.legval(edges, legendre.legint(np.eye(degree + 1)))).T * SUBCELLS / 2
        self.series = averages.reshape(-1, SUBCELLS) @ np.linalg.pinv(basis).T
        self.starts = legendre.legval(-1, self.series.T)
        self.ends = legendre.legval(1, self.series.T)
        self.cell = float(cell)
        self.top = float(cell * len(self.series))
        self.cumulants = known_cumulants

    def _locate(self, z):
        """Return the index k of the cell that holds z, and the position t of z in it, from −1 to 1."""
        x = z / self.cell
        k = math.floor(x * (1 + TIE_DISTANCE))
        return k, (-1 if x - k <= TIE_DISTANCE * x else 2 * (x - k) - 1)

    def _reaches(self, z):
        return z * (1 + 2 * TIE_DISTANCE) < self.top

    def tail(self, z):
        """Return P(Z > z)."""
        if not self._reaches(z):
            return math.nan
        k, t = self._locate(z)
        return legendre.legval(t, self.series[k])

    def tails(self, z):
        """Return P(Z > z) for an array of amounts, all of them strictly inside cells."""
        k = (z / self.cell).astype(int)
        return legendre.legval(2 * (z / self.cell - k) - 1, self.series[k].T, tensor=False)

    def mass(self, z):
        """Return P(Z = z), which is the jump in the tail if z is on the edge of a cell."""
        if not self._reaches(z):
            return math.nan
        k, t = self._locate(z)
        if t != -1:
            return 0.0
        tail_before = self.ends[k - 1] if k else 1
        return tail_before - self.starts[k]

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)]."""
        if not self._reaches(z):
            return math.nan
        k, t = self._locate(z)
        area_below = self.series[:k, 0].sum() + legendre.legval(t, legendre.legint(self.series[k], lbnd=-1)) / 2
        return self.cumulants[0] - self.cell * area_below

    def var(self, level):
        """Return the value at risk: the least z with P(Z > z) ≤ 1 − level."""
        k = np.argmax(self.ends <= 1 - level)
        if self.ends[k] > 1 - level:
            return math.nan
        if self.starts[k] <= 1 - level:
            return k * self.cell
        t = optimize.brentq(lambda t: legendre.legval(t, self.series[k]) - (1 - level), -1, 1, xtol=1e-15)
        return (k + (t + 1) / 2) * self.cell

    def through(self, payoff):
        """Return the distribution of payoff(Z), for a piecewise-linear function such as a layer's annual terms."""
        return Mapped(self, payoff)


def romberg(rows):
    """Return the limit at step 0 of results on lattices whose steps halve, coarsest first."""
    for order in range(1, len(rows)):
        rows = [fine + (fine - coarse) / (4**order - 1) for coarse, fine in pairwise(rows)]
    return rows[0]


def extrapolated(cell, rows, known_cumulants):
    """Return the oracle, with its two rivals, from a row of the tail's sub-cell averages for each lattice."""
    best = romberg(rows)
    rough = romberg(rows[:-1])
    versions = (best, DEGREE), (rough, DEGREE), (best, RIVAL_DEGREE)
    return Oracle(*(Cells(cell, averages, degree, known_cumulants) for averages, degree in versions))


def step_averages(tail, step, steps):
    """Return the average of the function `tail` over each of the first `steps` steps of a lattice."""
    x, weights = gauss_legendre(float(step) * np.arange(steps + 1), points=3)
    return (tail(x) * weights).reshape(steps, -1).sum(axis=1) / float(step)


def _sum_tail(count, claim_tail):
    """Return the tail of the sum on a lattice, from the tail of one claim on it, by an exponentially tilted FFT."""
    size = claim_tail.size
    tilt = np.exp(-DAMPING / PADDING * np.arange(size) / size)
    transform = fft.rfft(-np.diff(claim_tail, prepend=1) * tilt, PADDING * size)
    return 1 - np.cumsum(fft.irfft(count.pgf(transform))[:size] / tilt)


def sum_of(count, tail, cell, known_cumulants, reach=0):
    """Return the oracle for the sum of `count` claims with this tail function. Its cells go beyond `reach`."""

    def is_too_few(cells):
        return cells * cell <= reach or _sum_tail(count, step_averages(tail, cell, cells))[-1] > SMALL_TAIL

    cells = MIN_CELLS
    while cells < MAX_CELLS and is_too_few(cells):
        cells *= 2
    if cells * cell <= reach:
        raise OutOfReach
    finest = SUBCELLS * REFINEMENTS[-1]
    averages = step_averages(tail, cell / finest, cells * finest)
    rows = []
    for refinement in REFINEMENTS:
        claim_tail = averages.reshape(-1, REFINEMENTS[-1] // refinement).mean(axis=1)
        rows.append(_sum_tail(count, claim_tail).reshape(-1, refinement).mean(axis=1))
    return extrapolated(cell, rows, known_cumulants)


def compound(count, claim, payoff, reach=0):
    """Return the oracle for the year's sum of what a piecewise-linear `payoff` pays on each claim."""

    def tail(y):
        return claim.tail(payoff.inverse(y))

    # The cell divides every corner of the payment, and is no wider than about half a typical payment.
    corners = [payoff(x) for x in claim.atoms + claim.corners + payoff.knots]
    widest = Fraction(f"{claim.density.median() / 2:.1e}") * min(filter(None, payoff.slopes), default=1)
    cell = common_unit(corners) if any(corners) else widest
    cell /= math.ceil(cell / widest)
    cells = max(int(max(corners) / cell), 1)
    if cells > MAX_CELLS:
        raise OutOfReach

    # The payment Y has the moments E[Y^k] = ∫ k y^(k − 1) P(Y > y) dy.
    y, weights = gauss_legendre(float(cell) * np.concatenate([np.arange(cells), cells * TAIL_PANELS]))
    weights = weights * tail(y)
    tail_index = claim.tail_index if payoff.slopes[-1] else math.inf
    moments = [k * float(weights @ y ** (k - 1)) if k < tail_index else math.inf for k in (1, 2, 3, 4)]
    return sum_of(count, tail, cell, cumulants.of_compound(count.cumulants, cumulants.from_moments(moments)), reach)
