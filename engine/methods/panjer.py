"""Panjer's recursion and its extensions (Panjer, 1981; Sundt, 1992; Hipp, 2003).

If p(n) = sum over j of (a_j + b_j / n) p(n - j), and F generates the claim's lattice masses, then the sum's
generating function G obeys

    (1 - sum a_j F^j) G' = (sum (j a_j + b_j) F^(j-1)) F' G + l p(l) F^(l-1) F'

where the last term is present for a count that starts at l > 0. For one pair (a, b) every coefficient is
non-negative, except for the binomial and the extended negative binomial. Those take stable routes.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from engine.core.progress import tell, watched
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import Growth, Lattice, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.request import MAX_LATTICE, Request
from engine.methods.toeplitz import Geometric, Kernels, Recursion
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.frequency import Frequency
from engine.model.frequency.modified import Truncated, ZeroModified
from engine.model.frequency.standard import Binomial, ExtendedNegativeBinomial, PoissonInverseGaussian
from engine.model.severity.discretise import OFFSETS, Discretised
from engine.model.severity.phase_type import PhaseType
from engine.numerics import Array, limits_allowed
from engine.numerics.sequences import index_below, power, product

Masses = Callable[[int], Array]  # the first so many masses of a lattice distribution
_FEW_CLAIMS = 12
_STABLE_BINOMIAL = 0.4  # errors grow once the chance of a claim above zero nears 1/2


def obstacle(compound: ClaimSum) -> str | None:
    frequency = compound.collective.frequency  # which for lives is Poisson, as is De Pril's form of them
    frequency = frequency.positive if isinstance(frequency, ZeroModified) else frequency
    frequency = frequency.base if isinstance(frequency, Truncated) and frequency.start == 1 else frequency
    if frequency.recurrence() or isinstance(frequency, Binomial | PoissonInverseGaussian):
        return None
    return "this frequency obeys no recursion of Panjer's or Sundt's kind; use fft or convolution"


def compute(request: Request, step: float | None, discretisation: str, split: int) -> LossDistribution:
    def solve(h: float) -> Lattice:
        return recurse(request, h, discretisation, split)

    return solve(step) if step else to_digits(request, solve, discretisation)


@limits_allowed
def recurse(request: Request, step: float, rule: str = "rounding", split: int = 0, least: int = 0) -> Lattice:
    """Run until the last level and amount asked for are passed, and for at least `least` steps."""
    expected = max(check_size(request, step), least)
    claim = Discretised(request.compound.severity, step, rule)
    route = _Route(claim)
    frequency = request.compound.collective.frequency
    if isinstance(request.compound, Census):
        blocks = route.of_lives(LatticeLives(request.compound, claim), split)
    else:
        blocks = route.split(frequency, split) if split else route.of(frequency, route.f, route.drop)
    level = max(request.question.levels, default=0.0) - 1e-14
    least = max(least, int(index_below(max(request.question.amounts, default=0.0), step)) + 4)
    g, cumulative = np.empty(1024), np.empty(1024)
    count, total, due, spare = 0, 0.0, 0.0, 4
    for block in blocks:
        if count + block.size > g.size:
            if count >= MAX_LATTICE:
                raise ModelError(f"the recursion passed {MAX_LATTICE:,} steps; take a larger step", "step")
            g, cumulative = (np.append(old, np.empty(max(old.size, block.size))) for old in (g, cumulative))
        end = count + block.size
        np.maximum(block, 0.0, out=g[count:end])
        cumulative[count:end] = total + np.cumsum(g[count:end])
        count, total = end, float(cumulative[end - 1])
        if count > max(least, spare) and cumulative[count - spare] >= level:
            break
        if time.monotonic() > due:
            partial = Growth(step, route.known, g[:count], cumulative[:count], expected * step)
            tell(f"Panjer recursion: step {count:,}", min(count / expected, 0.99), partial)
            due = time.monotonic() + 0.01
        else:
            tell()
    count = max(int(np.searchsorted(cumulative[:count], level)) + spare, least)
    if watched():
        tell("Panjer recursion", 1.0, Growth(step, route.f(count), g[:count], cumulative[:count], expected * step))
    mean = whole_mean(request.compound, claim)
    lattice = Lattice(step, g[:count], mean, request.compound.moments, f"{route.name}, {count - 1:,} steps")
    lattice.cumulative, lattice.remarks = cumulative[:count], route.remarks
    return lattice


def check_size(request: Request, step: float) -> float:
    """The number of steps that the figures will need, refused before any memory is taken."""
    steps = request.reach() / step
    if steps > MAX_LATTICE:
        raise ModelError(f"{step:g} needs about {steps:.3g} lattice points; the limit is {MAX_LATTICE:,}", "step")
    return steps + 1


def _doubling(masses: Masses) -> Iterator[Array]:
    """Stream a distribution that can only be computed from the start, at twice the cost of the last length."""
    done, size = 0, 256
    while True:
        yield from masses(size)[done:].reshape(-1, 128)
        done, size = size, 2 * size


def _collected(blocks: Iterator[Array]) -> Masses:
    kept: list[Array] = []

    def masses(size: int) -> Array:
        while len(kept) * 128 < size:
            tell()
            kept.append(next(blocks))
        return np.concatenate(kept)[:size]

    return masses


class _Route:
    """Chooses the stable way to each frequency's compound distribution, and says which it was."""

    def __init__(self, claim: Discretised) -> None:
        self._claim = claim
        self.known = np.empty(0)
        self.drop = min(float(claim.tails(1)[0]), 1.0)
        self.name = "Panjer recursion"
        self.remarks: list[str] = []

    def f(self, size: int) -> Array:
        if size > self.known.size:
            self.known = self._claim.masses(size)
        return self.known[:size]

    def split(self, frequency: Frequency, times: int) -> Iterator[Array]:
        part = frequency.split(2**times)
        if part is None:
            cause = f"needs a plain Poisson or negative binomial count, or a binomial whose n divides by {2**times:,}"
            raise ModelError(cause, "split")
        masses = _collected(self.of(part, self.f, self.drop))
        self.name += f" on 1/{2**times:,} of the count, squared {times} times"
        return _doubling(lambda size: power(masses(size), 2**times, size))

    def of_lives(self, lives: LatticeLives, split: int) -> Iterator[Array]:
        """De Pril's (1986) recursion is the Poisson one, with rates of both signs."""
        if split:
            raise ModelError("needs a count that can be divided, which a list of lives is not", "split")
        self.name, log_zero = "De Pril's recursion", lives.rates(1)[0] - lives.total_rate
        blocks = iter(Recursion(lambda size: Kernels(None, np.arange(size) * lives.rates(size)), 1.0, log_zero))
        if not lives.has_likely:
            return blocks
        self.remarks.append(
            "De Pril's recursion is unstable for a probability near 1/2 or above, so the stable route was taken for "
            "the lives past 1/3: convolution."
        )
        masses = _collected(blocks)
        return _doubling(lambda size: product(masses(size), lives.convolved(size), size))

    def of(self, frequency: Frequency, f: Masses, drop: float) -> Iterator[Array]:
        """The compound masses for claims with masses f, of which `drop` lies above zero."""
        if isinstance(frequency, ZeroModified):
            return self._rescaled(self.of(frequency.positive, f, drop), 1 - frequency.p0, frequency.pgf(drop))
        if isinstance(frequency, Truncated) and frequency.start == 1:
            return self._rescaled(self.of(frequency.base, f, drop), 1 / frequency.kept, frequency.pgf(drop))
        if isinstance(frequency, PoissonInverseGaussian):
            self.name += " in two stages (Poisson clusters)"
            clusters, sizes = frequency.clusters()
            return self.of(clusters, self._by_derivative(sizes, f, drop), 1 - sizes.pgf(drop))
        if isinstance(frequency, ExtendedNegativeBinomial):
            if frequency.r:
                self.remarks.append(
                    "Panjer's recursion has terms of both signs for the extended negative binomial, so the stable "
                    "route was taken: the recursion for r + 1, then one weighted convolution."
                )
            return _doubling(self._by_derivative(frequency, f, drop))
        if isinstance(frequency, Binomial) and (frequency.p == 1 or frequency.p * drop > _STABLE_BINOMIAL):
            self.name = "Convolution power"
            self.remarks.append(
                "Panjer's recursion is unstable for a binomial count with so large a p (or a fixed count), so the "
                "stable route was taken: one policy's distribution, convolved by repeated squaring."
            )
            n, p = frequency.n, frequency.p
            return _doubling(lambda size: power(np.append(1 - p * drop, p * f(size)[1:]), n, size))
        rule = frequency.recurrence()
        if rule and rule.start and frequency.moments.mean > _FEW_CLAIMS:
            return self._without_low_counts(frequency, f, drop)
        return self._plain(frequency, f, drop)

    def _without_low_counts(self, frequency: Frequency, f: Masses, drop: float) -> Iterator[Array]:
        """With many claims, the recursion would magnify the rounding in its extra term beyond all use."""
        if not isinstance(frequency, Truncated):
            return self._by_horner(frequency, f)
        whole, removed = _collected(self.of(frequency.base, f, drop)), frequency.base.pmf(frequency.start)
        self.name += " less the low counts"
        return _doubling(lambda size: (whole(size) - mixed_powers(removed, f(size), size)) / frequency.kept)

    def _by_horner(self, frequency: Frequency, f: Masses) -> Iterator[Array]:
        self.name = "Convolution by Horner's rule"
        self.remarks.append("The recursion is unstable for this count, so the stable route was taken: convolution.")
        weights = frequency.pmf(frequency.bound(1e-17) + 1)
        return _doubling(lambda size: mixed_powers(weights, f(size), size))

    def _rescaled(self, blocks: Iterator[Array], factor: float, zero: float) -> Iterator[Array]:
        yield np.append(zero, factor * next(blocks)[1:])
        for block in blocks:
            yield factor * block

    def _by_derivative(self, frequency: ExtendedNegativeBinomial, f: Masses, drop: float) -> Masses:
        """G' = P'(F) F', and P' is a negative binomial's generating function (Gerhold, Schmock, Warnung, 2010)."""
        derived = _collected(self._plain(frequency.derived, f, drop))
        factor = math.exp(frequency.log_slope(np.zeros(())))

        def masses(size: int) -> Array:
            n = np.arange(size)
            return np.append(frequency.pgf(drop), factor * product(n * f(size), derived(size), size)[1:] / n[1:])

        return masses

    def _plain(self, frequency: Frequency, f: Masses, drop: float) -> Iterator[Array]:
        rule = frequency.recurrence()
        assert rule is not None
        a, b, start = rule.a, rule.b, rule.start
        signed = min(a) < 0 or any(j * a[j - 1] + b[j - 1] < 0 for j in range(1, len(a) + 1))
        if signed and not isinstance(frequency, Binomial) and not _keeps_signs(a, drop):
            return self._by_horner(frequency, f)
        log_zero = float(frequency.log_pgf(np.asarray(drop)))
        log_scale = float(frequency.log_pmf(start + 1)[start]) if start else log_zero
        if start and drop < 1 and log_zero > -700:
            log_scale = max(log_scale, log_zero)
        entry = math.exp(frequency.log_pmf(start + 1)[start] - log_scale)

        def kernels(size: int) -> Kernels:
            claim, n = f(size), np.arange(size)
            raised, total_a, total_b = claim, a[0] * claim, (a[0] + b[0]) * claim
            for j in range(2, len(a) + 1):
                raised = product(raised, claim, size)
                total_a, total_b = total_a + a[j - 1] * raised, total_b + (a[j - 1] + b[j - 1] / j) * raised
            source = entry * n * power(claim, start, size) if start else None
            return Kernels(np.append(0, total_a[1:]) if any(a) else None, n * total_b, source)

        d0 = 1 - sum(weight * (1 - drop) ** j for j, weight in enumerate(a, 1))
        geometric = self._geometric(a[0], a[0] + b[0]) if len(a) == 1 and f == self.f else None
        if len(a) > 1:
            self.name = "Sundt's recursion"
        return iter(Recursion(kernels, d0, log_scale, math.exp(log_zero - log_scale), geometric))

    def _geometric(self, a: float, b: float) -> Geometric | None:
        """The claim's masses as a matrix-geometric sequence, if it is phase-type."""
        from scipy.linalg import expm

        severity, h = self._claim.severity, self._claim.step
        if len(severity.pieces) != 1 or severity.atomic.amounts.size:
            return None
        piece = severity.pieces[0]
        if not isinstance(piece.base, PhaseType) or not piece.whole or piece.start:
            return None
        generator, size = piece.base.generator * h / piece.scale, piece.base.initial.size
        both = expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]))
        matrix, average = both[:size, :size], both[:size, size:]
        lead = average if self._claim.rule == "mean_preserving" else expm(generator * OFFSETS[self._claim.rule])
        self.name = "Hipp's phase-type recursion"
        return Geometric(a, b, piece.weight * piece.base.initial @ lead, matrix, -average @ generator.sum(axis=1))


@lru_cache(maxsize=8)
def _keeps_signs(a: tuple[float, ...], drop: float) -> bool:
    """Whether 1 - sum a_j F^j stays clear of zero wherever F can be: in the disc about 1 - drop of radius drop."""
    zeros = np.roots([*(-weight for weight in reversed(a)), 1.0])
    return bool(np.all(np.abs(zeros - (1 - drop)) > drop * np.where(zeros.real > 1, 1.0, 1.5))) and min(a) >= 0


def mixed_powers(weights: Array, claim: Array, size: int) -> Array:
    """The sum of weights[n] times the n-fold convolution of the claim, by Horner's rule."""
    total, used = np.zeros(size), np.flatnonzero(weights > 1e-30)
    if not used.size:
        return total
    for weight in weights[used[0] : used[-1] + 1][::-1]:
        total = product(total, claim, size)
        total[0] += weight
    return product(total, power(claim, int(used[0]), size), size)
