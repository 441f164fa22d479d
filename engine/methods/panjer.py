"""A year's total loss on a lattice, by Panjer's recursion and its extensions (Panjer, 1981; Sundt, 1992; Hipp, 2003).

If the count of claims obeys p(n) = sum over j of (a_j + b_j / n) p(n - j), and F generates the claim's lattice masses
f, then the generating function G of the total's masses g obeys

    (1 - sum a_j F^j) G' = (sum (j a_j + b_j) F^(j-1)) F' G + l p(l) F^(l-1) F'

where the last term is present for a count that starts at l > 0. For one pair (a, b) every coefficient is
non-negative, except for the binomial and the extended negative binomial. Those take stable routes.

The masses come as a stream of blocks, so the window can draw them as they grow, and the work stops at the last level.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from engine.core.progress import report_progress, watched
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError
from engine.methods.lattice import LEVEL_ROUNDING, Growth, Lattice, points_needed, to_digits, whole_mean
from engine.methods.lives import LatticeLives
from engine.methods.request import MAX_LATTICE, Request
from engine.methods.toeplitz import BLOCK, Geometric, Kernels, Recursion
from engine.model.census import Census
from engine.model.compound import ClaimSum
from engine.model.frequency import Frequency
from engine.model.frequency.modified import Truncated, ZeroModified
from engine.model.frequency.standard import Binomial, ExtendedNegativeBinomial, PoissonInverseGaussian
from engine.model.severity.discretise import OFFSETS, Discretised
from engine.model.severity.phase_type import PhaseType
from engine.numerics import Array, limits_allowed
from engine.numerics.sequences import index_below, power, product

Masses = Callable[[int], Array]  # gives the first so many masses of a lattice distribution

# The mean count up to which the recursion is stable for a count that starts above zero.
_FEW_CLAIMS = 12
# The chance of a claim above zero, on one policy, up to which it is stable for a binomial count. Errors grow near 1/2.
_STABLE_BINOMIAL = 0.4
# The points that are computed past the last level and amount, so that a cubic can be interpolated there.
_SPARE_POINTS = 4


def obstacle(compound: ClaimSum) -> str | None:
    """Return why the method cannot serve this model, or None if it can."""
    frequency = compound.collective.frequency  # which for lives is Poisson, as is De Pril's form of them
    frequency = frequency.positive if isinstance(frequency, ZeroModified) else frequency
    frequency = frequency.base if isinstance(frequency, Truncated) and frequency.start == 1 else frequency
    if frequency.recurrence() or isinstance(frequency, Binomial | PoissonInverseGaussian):
        return None
    return "Panjer's recursion does not exist for this frequency distribution; use fft or convolution"


def compute(request: Request, step: float | None, discretisation: str, split: int) -> LossDistribution:
    """Return the distribution on the lattice with this step or, with none, on one that gives the digits asked for."""

    def solve(h: float) -> Lattice:
        return recurse(request, h, discretisation, split)

    return solve(step) if step else to_digits(request, solve, discretisation)


@limits_allowed
def recurse(request: Request, step: float, rule: str = "rounding", split: int = 0, least: int = 0) -> Lattice:
    """Run until the last level and amount asked for are passed, and for at least `least` steps.

    `rule` says how a claim is put on the lattice. With a `split` of k, the recursion is for 1/2^k of the count, and its
    result is squared k times.
    """
    expected = max(points_needed(request, step), least)
    claim = Discretised(request.compound.severity, step, rule)
    route = _Route(claim)
    frequency = request.compound.collective.frequency
    if isinstance(request.compound, Census):
        blocks = route.of_lives(LatticeLives(request.compound, claim), split)
    else:
        blocks = route.split(frequency, split) if split else route.of(frequency, route.f, route.above_zero)
    level = max(request.question.levels, default=0.0) - LEVEL_ROUNDING
    least = max(least, int(index_below(max(request.question.amounts, default=0.0), step)) + _SPARE_POINTS)
    g = np.empty(1024)
    cumulative = np.empty(1024)
    count = 0
    total = 0.0
    next_report = 0.0
    for block in blocks:
        if count + block.size > g.size:
            if count >= MAX_LATTICE:
                raise ModelError(f"the recursion passed {MAX_LATTICE:,} points; enter a larger step", "step")
            g, cumulative = (np.append(old, np.empty(max(old.size, block.size))) for old in (g, cumulative))
        end = count + block.size
        np.maximum(block, 0.0, out=g[count:end])
        cumulative[count:end] = total + np.cumsum(g[count:end])
        count = end
        total = float(cumulative[end - 1])
        if count > max(least, _SPARE_POINTS) and cumulative[count - _SPARE_POINTS] >= level:
            break
        if time.monotonic() > next_report:
            partial = Growth(step, route.f_so_far, g[:count], cumulative[:count], expected * step)
            report_progress(f"Panjer recursion: step {count:,}", min(count / expected, 0.99), partial)
            next_report = time.monotonic() + 0.01
        else:
            report_progress()
    count = max(int(np.searchsorted(cumulative[:count], level)) + _SPARE_POINTS, least)
    if watched():
        report_progress(
            "Panjer recursion", 1.0, Growth(step, route.f(count), g[:count], cumulative[:count], expected * step)
        )
    mean = whole_mean(request.compound, claim)
    lattice = Lattice(step, g[:count], mean, request.compound.moments, f"{route.name}: {count:,} points")
    lattice.cumulative = cumulative[:count]
    lattice.remarks = route.remarks
    return lattice


def _doubling(masses: Masses) -> Iterator[Array]:
    """Stream a distribution that can only be computed from the start, at twice the cost of the last length."""
    done = 0
    size = 2 * BLOCK
    while True:
        yield from masses(size)[done:].reshape(-1, BLOCK)
        done = size
        size *= 2


def _collected(blocks: Iterator[Array]) -> Masses:
    """Return a stream of blocks as a function that gives any number of its first masses."""
    kept: list[Array] = []

    def masses(size: int) -> Array:
        while len(kept) * BLOCK < size:
            report_progress()
            kept.append(next(blocks))
        return np.concatenate(kept)[:size]

    return masses


class _Route:
    """The choice of a stable way to compute the total's masses, for one claim and any count.

    Its methods return the masses as a stream of blocks, and leave the route's `name` and any `remarks` for the user.
    Most take the claim's masses `f`, and `above_zero`, which is 1 - f(0).
    """

    def __init__(self, claim: Discretised) -> None:
        self._claim = claim
        self.f_so_far = np.empty(0)
        self.above_zero = min(float(claim.tails(1)[0]), 1.0)
        self.name = "Panjer recursion"
        self.remarks: list[str] = []

    def f(self, size: int) -> Array:
        """Return the claim's first masses."""
        if size > self.f_so_far.size:
            self.f_so_far = self._claim.masses(size)
        return self.f_so_far[:size]

    def split(self, frequency: Frequency, times: int) -> Iterator[Array]:
        """Stream the masses for 1/2^times of the count, convolved with themselves so many times over."""
        part = frequency.split(2**times)
        if part is None:
            cause = (
                f"the claim count cannot be split into {2**times:,} equal parts. That needs a plain Poisson or "
                f"negative binomial count, or a binomial whose n is a multiple of {2**times:,}"
            )
            raise ModelError(cause, "split")
        masses = _collected(self.of(part, self.f, self.above_zero))
        self.name += f" on 1/{2**times:,} of the claim count, then doubled {times} times by convolution"
        return _doubling(lambda size: power(masses(size), 2**times, size))

    def of_lives(self, lives: LatticeLives, split: int) -> Iterator[Array]:
        """Stream the masses for a list of lives. De Pril's (1986) recursion is Poisson's with rates of both signs."""
        if split:
            raise ModelError("needs a count that can be divided, which a list of lives is not", "split")
        self.name = "De Pril's recursion"
        log_zero = lives.rates(1)[0] - lives.total_rate
        blocks = iter(Recursion(lambda size: Kernels(None, np.arange(size) * lives.rates(size)), 1.0, log_zero))
        if not lives.has_likely:
            return blocks
        self.remarks.append(
            "De Pril's recursion is unstable for a claim probability near 1/2 or above, so lives with a probability "
            "above 1/3 were added by convolution instead."
        )
        masses = _collected(blocks)
        return _doubling(lambda size: product(masses(size), lives.convolved(size), size))

    def of(self, frequency: Frequency, f: Masses, above_zero: float) -> Iterator[Array]:
        """Stream the masses for this count, by whichever route is stable for it."""
        if isinstance(frequency, ZeroModified):
            return self._rescaled(
                self.of(frequency.positive, f, above_zero), 1 - frequency.p0, frequency.pgf(above_zero)
            )
        if isinstance(frequency, Truncated) and frequency.start == 1:
            return self._rescaled(self.of(frequency.base, f, above_zero), 1 / frequency.kept, frequency.pgf(above_zero))
        if isinstance(frequency, PoissonInverseGaussian):
            self.name += " in two stages (Poisson clusters)"
            clusters, sizes = frequency.clusters()
            return self.of(clusters, self._by_derivative(sizes, f, above_zero), 1 - sizes.pgf(above_zero))
        if isinstance(frequency, ExtendedNegativeBinomial):
            if frequency.r:
                self.remarks.append(
                    "Panjer's recursion is unstable for the extended negative binomial, so a stable variant with a "
                    "weighted convolution was used instead. It gives the same distribution."
                )
            return _doubling(self._by_derivative(frequency, f, above_zero))
        if isinstance(frequency, Binomial) and (frequency.p == 1 or frequency.p * above_zero > _STABLE_BINOMIAL):
            self.name = "Convolution power"
            self.remarks.append(
                "Panjer's recursion is unstable for a fixed claim count, or a binomial one with a large p, so the "
                "policies were added up by repeated convolution instead."
            )
            n = frequency.n
            p = frequency.p
            return _doubling(lambda size: power(np.append(1 - p * above_zero, p * f(size)[1:]), n, size))
        rule = frequency.recurrence()
        if rule and rule.start and frequency.moments.mean > _FEW_CLAIMS:
            return self._without_low_counts(frequency, f, above_zero)
        return self._plain(frequency, f, above_zero)

    def _without_low_counts(self, frequency: Frequency, f: Masses, above_zero: float) -> Iterator[Array]:
        """Stream the masses for a count that starts above zero, as those of its base less the years with few claims.

        With many claims, the recursion itself would magnify the rounding in its extra term beyond all use.
        """
        if not isinstance(frequency, Truncated):
            return self._by_horner(frequency, f)
        whole = _collected(self.of(frequency.base, f, above_zero))
        removed = frequency.base.pmf(frequency.start)
        self.name += " with the low claim counts taken out"
        return _doubling(lambda size: (whole(size) - _mixed_powers(removed, f(size), size)) / frequency.kept)

    def _by_horner(self, frequency: Frequency, f: Masses) -> Iterator[Array]:
        """Stream the masses by plain convolution, which is stable for any count."""
        self.name = "Convolution by Horner's rule"
        self.remarks.append("Panjer's recursion is unstable for this frequency, so convolution was used instead.")
        weights = frequency.pmf(frequency.bound(1e-17) + 1)
        return _doubling(lambda size: _mixed_powers(weights, f(size), size))

    def _rescaled(self, blocks: Iterator[Array], factor: float, zero: float) -> Iterator[Array]:
        """Stream some masses times a factor, with the first replaced by `zero`."""
        yield np.append(zero, factor * next(blocks)[1:])
        for block in blocks:
            yield factor * block

    def _by_derivative(self, frequency: ExtendedNegativeBinomial, f: Masses, above_zero: float) -> Masses:
        """Return the masses from G' = P'(F) F', where P generates the count (Gerhold, Schmock, Warnung, 2010).

        P' is a multiple of a negative binomial's generating function, for which the recursion is stable.
        """
        derived = _collected(self._plain(frequency.derived, f, above_zero))
        factor = math.exp(frequency.log_slope(np.zeros(())))

        def masses(size: int) -> Array:
            n = np.arange(size)
            return np.append(frequency.pgf(above_zero), factor * product(n * f(size), derived(size), size)[1:] / n[1:])

        return masses

    def _plain(self, frequency: Frequency, f: Masses, above_zero: float) -> Iterator[Array]:
        """Stream the masses by the recursion itself, unless terms of both signs would make it unstable."""
        rule = frequency.recurrence()
        assert rule is not None
        a, b = rule.a, rule.b
        start = rule.start
        has_both_signs = min(a) < 0 or any(j * a[j - 1] + b[j - 1] < 0 for j in range(1, len(a) + 1))
        if has_both_signs and not isinstance(frequency, Binomial) and not _is_stable(a, above_zero):
            return self._by_horner(frequency, f)
        log_zero = float(frequency.log_pgf_of_drop(np.asarray(above_zero)))
        log_scale = float(frequency.log_pmf(start + 1)[start]) if start else log_zero
        if start and above_zero < 1 and log_zero > -700:
            log_scale = max(log_scale, log_zero)
        start_chance = math.exp(frequency.log_pmf(start + 1)[start] - log_scale)

        def kernels(size: int) -> Kernels:
            claim = raised = f(size)
            n = np.arange(size)
            total_a = a[0] * claim
            total_b = (a[0] + b[0]) * claim
            for j in range(2, len(a) + 1):
                raised = product(raised, claim, size)
                total_a = total_a + a[j - 1] * raised
                total_b = total_b + (a[j - 1] + b[j - 1] / j) * raised
            source = start_chance * n * power(claim, start, size) if start else None
            return Kernels(np.append(0, total_a[1:]) if any(a) else None, n * total_b, source)

        d0 = 1 - sum(weight * (1 - above_zero) ** j for j, weight in enumerate(a, 1))
        geometric = self._geometric(a[0], a[0] + b[0]) if len(a) == 1 and f == self.f else None
        if len(a) > 1:
            self.name = "Sundt's recursion"
        return iter(Recursion(kernels, d0, log_scale, math.exp(log_zero - log_scale), geometric))

    def _geometric(self, a: float, b: float) -> Geometric | None:
        """Return the recursion's kernels in matrix-geometric form if the claim is phase-type, and otherwise None."""
        from scipy.linalg import expm

        severity = self._claim.severity
        if len(severity.pieces) != 1 or severity.atomic.amounts.size:
            return None
        piece = severity.pieces[0]
        if not isinstance(piece.base, PhaseType) or not piece.whole or piece.start:
            return None
        generator = piece.base.generator * self._claim.step / piece.scale
        size = piece.base.initial.size
        # One exponential gives the transition matrix over a step, and its average across the step.
        both = expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]))
        matrix = both[:size, :size]
        average = both[:size, size:]
        lead = average if self._claim.rule == "mean_preserving" else expm(generator * OFFSETS[self._claim.rule])
        self.name = "Hipp's phase-type recursion"
        return Geometric(a, b, piece.weight * piece.base.initial @ lead, matrix, -average @ generator.sum(axis=1))


@lru_cache(maxsize=8)
def _is_stable(a: tuple[float, ...], above_zero: float) -> bool:
    """Return whether 1 - sum a_j F^j stays clear of zero wherever F can be: in the disc about f(0) that reaches 1."""
    zeros = np.roots([*(-weight for weight in reversed(a)), 1.0])
    return (
        bool(np.all(np.abs(zeros - (1 - above_zero)) > above_zero * np.where(zeros.real > 1, 1.0, 1.5))) and min(a) >= 0
    )


def _mixed_powers(weights: Array, claim: Array, size: int) -> Array:
    """Return the sum of weights[n] times the n-fold convolution of the claim, by Horner's rule."""
    total = np.zeros(size)
    used = np.flatnonzero(weights > 1e-30)
    if not used.size:
        return total
    for weight in weights[used[0] : used[-1] + 1][::-1]:
        total = product(total, claim, size)
        total[0] += weight
    return product(total, power(claim, int(used[0]), size), size)
