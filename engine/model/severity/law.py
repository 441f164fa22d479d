"""A claim-size distribution as atoms plus continuous pieces.

An atom is an amount that has a probability of its own. A `Piece` is a slice of a continuous family, moved and
stretched. Mixing, splicing, conditioning and every piecewise-linear policy term map this form onto itself, so the
methods meet one concrete class, and always know exactly where the atoms and kinks are.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from engine.core.lazy import cached_property
from engine.model.moments import Moments, mix
from engine.model.severity.continuous import Continuous
from engine.model.severity.piece import Piece
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.decimals import difference
from engine.numerics.piecewise import Ramp
from engine.numerics.roots import first_where
from engine.numerics.sequences import common_unit, running_sum


class Severity:
    """The law of a claim X: atoms at the sorted `amounts` with their `masses`, and continuous `pieces`.

    The same class holds a part of a law, such as its atoms alone. The total mass is then below 1.
    """

    def __init__(self, pieces: Iterable[Piece] = (), amounts: Iterable[float] = (), masses: Iterable[float] = ()):
        """The atoms may be in any order. Equal amounts are joined, and whatever has no mass is dropped."""
        self.pieces = tuple(piece for piece in pieces if piece.mass > 0)
        self.amounts = np.asarray(amounts, dtype=float)
        self.masses = np.asarray(masses, dtype=float)
        if not self.amounts.size:  # the usual case, which an average over parameters makes by the thousand
            return
        if np.any(np.diff(self.amounts) <= 0):
            order = np.argsort(self.amounts, kind="stable")
            starts = np.flatnonzero(np.diff(self.amounts[order], prepend=-math.inf))
            self.amounts = self.amounts[order[starts]]
            self.masses = np.add.reduceat(self.masses[order], starts)
        has_mass = self.masses > 0
        self.amounts = self.amounts[has_mass]
        self.masses = self.masses[has_mass]

    @classmethod
    def of(cls, base: Continuous) -> Severity:
        """Return the severity that is the whole of one continuous law."""
        return cls([Piece(base, 0.0, base.top, base.origin)])

    @classmethod
    def mixture(cls, parts: Sequence[tuple[float, Severity]]) -> Severity:
        """Return the mixture of some severities, each given with its weight."""
        return cls(
            [replace(piece, weight=weight * piece.weight) for weight, part in parts for piece in part.pieces],
            np.concatenate([part.amounts for _, part in parts]),
            np.concatenate([weight * part.masses for weight, part in parts]),
        )

    def given(self, above: float = -math.inf, below: float = math.inf) -> Severity | None:
        """Return the law conditional on above < X <= below, or None if that has no probability."""
        inside = (self.amounts > above * TIE_RATIO) & (self.amounts <= below * TIE_RATIO)
        pieces = filter(None, (piece.cut(above, below) for piece in self.pieces))
        part = Severity(pieces, self.amounts[inside], self.masses[inside])
        total = part.continuous_mass + part.masses.sum()
        return Severity.mixture([(1 / total, part)]) if total > 0 else None

    def shifted(self, shift: float) -> Severity:
        """Return the law of X + shift."""
        pieces = [replace(piece, start=_sum_as_typed(piece.start, shift)) for piece in self.pieces]
        return Severity(pieces, difference(self.amounts, -shift) if self.amounts.size else (), self.masses)

    def mapped(self, ramp: Ramp) -> Severity:
        """Return the law of ramp(X), for a rising piecewise-linear function. Its flat stretches become atoms."""
        pieces = []
        amounts = [ramp(self.amounts)]
        masses = [self.masses]
        for left, right, slope in ramp.joined_stretches:
            for part in filter(None, (piece.cut(left, right) for piece in self.pieces)):
                start = float(ramp(np.asarray(part.start)))
                if slope:
                    pieces.append(replace(part, start=start, scale=part.scale * slope))
                else:
                    amounts.append(np.array([start]))
                    masses.append(np.array([part.mass]))
        return Severity(pieces, np.concatenate(amounts), np.concatenate(masses))

    def franchised(self, franchise: float) -> Severity:
        """Return the law in which each claim up to the franchise is zero, and any larger one is unchanged."""
        above = self.amounts > franchise * TIE_RATIO
        pieces = filter(None, (piece.cut(franchise, math.inf) for piece in self.pieces))
        return Severity(pieces, np.append(0, self.amounts[above]), np.append(self.cdf(franchise), self.masses[above]))

    @cached_property
    def smooth_parts(self) -> list[tuple[float, Severity]]:
        """The law as a mixture of its atoms, taken together, and of laws that each have a smooth density."""
        cuts = (
            piece.cut(*ends)
            for piece in self.pieces
            for ends in pairwise(sorted({piece.start, *piece.corners, piece.end}))
        )
        parts = [Severity([piece]) for piece in cuts if piece] + [Severity((), self.amounts, self.masses)]
        weighted = ((part.continuous_mass + float(part.masses.sum()), part) for part in parts)
        return [(weight, Severity.mixture([(1 / weight, part)])) for weight, part in weighted if weight > 0]

    @cached_property
    def continuous(self) -> Severity:
        """The part without atoms."""
        return Severity(self.pieces) if self.amounts.size else self

    @cached_property
    def atomic(self) -> Severity:
        """The atoms above zero."""
        return Severity((), self.amounts[self.amounts > 0], self.masses[self.amounts > 0])

    @cached_property
    def continuous_mass(self) -> float:
        return math.fsum(piece.mass for piece in self.pieces)

    @cached_property
    def positive_mass(self) -> float:
        """P(X > 0)."""
        return min(self.continuous_mass + float(self.masses[self.amounts > 0].sum()), 1.0)

    @cached_property
    def unit(self) -> float | None:
        """The common unit of the atoms above zero, if they have one."""
        return common_unit(self.atomic.amounts)

    @property
    def bottom(self) -> float:
        """The smallest possible claim."""
        return min([piece.start for piece in self.pieces] + self.amounts[:1].tolist())

    @property
    def top(self) -> float:
        """The largest possible claim, which may be infinite."""
        return max([piece.end for piece in self.pieces] + self.amounts[-1:].tolist(), default=0.0)

    @property
    def decay(self) -> float:
        """The supremum of r with E[exp(r X)] finite."""
        return min((piece.decay for piece in self.pieces), default=math.inf)

    @property
    def relative_error(self) -> float:
        """The relative error of the tail, which is zero unless a piece is read off a numerical table."""
        return max((piece.base.relative_error for piece in self.pieces), default=0.0)

    @cached_property
    def edges(self) -> Array:
        """Amounts between which the continuous part is smooth."""
        return np.unique(np.concatenate([np.zeros(1), *(piece.edges for piece in self.pieces)]))

    @cached_property
    @limits_allowed
    def moments(self) -> Moments:
        parts = [(piece.mass, piece.moments) for piece in self.pieces]
        if self.amounts.size:
            weights = self.masses / self.masses.sum()
            mean = float(weights @ self.amounts)
            atoms = Moments.about(mean, weights @ np.vander(self.amounts - mean, 5, increasing=True)[:, 1:])
            parts.append((float(self.masses.sum()), atoms))
        return mix(parts)

    def sf(self, x: Array | float) -> Array:
        """Return the survival function P(X > x)."""
        x = np.asarray(x, dtype=float)
        total = self._masses_from[self._atoms_up_to(x)] if self.amounts.size else np.zeros(x.shape)
        return sum((piece.sf(x) for piece in self.pieces), total)

    def sf_error(self, x: Array | float) -> Array:
        """Return the absolute error that a numerical table puts in `sf` at these amounts, besides `relative_error`."""
        return sum(
            (piece.sf_error(np.asarray(x)) for piece in self.pieces if piece.base.relative_error), np.zeros(np.shape(x))
        )

    def cdf(self, x: Array | float) -> Array:
        x = np.asarray(x, dtype=float)
        total = np.append(0, running_sum(self.masses))[self._atoms_up_to(x)]
        return sum((piece.cdf(x) for piece in self.pieces), total)

    def pdf(self, x: Array) -> Array:
        """Return the density of the continuous part."""
        return sum((piece.pdf(x) for piece in self.pieces), np.zeros(np.shape(x)))

    def isf(self, q: Array | float, bits: int = 63) -> Array:
        """Return the smallest x with P(X > x) <= q.

        If x must be searched for, only so many leading `bits` of the float are found, and the rest is rounded up.
        """
        q = np.asarray(q, dtype=float)
        if not self.pieces:
            return self.amounts[np.minimum(np.searchsorted(-self._masses_from[1:], -q), self.amounts.size - 1)]
        if len(self.pieces) == 1 and not self.amounts.size:
            return self.pieces[0].isf(np.minimum(q / self.pieces[0].mass, 1.0))
        return first_where(lambda x: self.sf(x) <= q, q.shape, bits)

    def limited(self, x: Array | float) -> Array:
        """Return the limited expected value E[min(X, x)]."""
        x = np.maximum(np.asarray(x, dtype=float), 0.0)
        below = np.searchsorted(self.amounts, x)
        total = self._means_below[below] + x * self._masses_from[below]
        return sum((piece.limited(x) for piece in self.pieces), total)

    def excess(self, x: Array | float) -> Array:
        """Return the expected excess E[(X - x)+]."""
        x = np.asarray(x, dtype=float)
        below = np.searchsorted(self.amounts, x)
        beyond = np.append(running_sum((self.masses * self.amounts)[::-1])[::-1], 0)[below]
        return sum((piece.excess(x) for piece in self.pieces), np.maximum(beyond - x * self._masses_from[below], 0))

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        if len(self.pieces) == 1 and not self.amounts.size:
            return self.pieces[0].sample(rng, size)
        chosen = np.searchsorted(self._bounds, rng.random(size), side="right")
        drawn = np.append(np.zeros(len(self.pieces)), self.amounts)[chosen]
        for index, piece in enumerate(self.pieces):
            here = chosen == index
            drawn[here] = piece.sample(rng, int(np.count_nonzero(here)))
        return drawn

    @cached_property
    def _means_below(self) -> Array:
        """For each k, the sum of mass x amount over the first k atoms."""
        return np.append(0, running_sum(self.masses * self.amounts))

    @cached_property
    def _bounds(self) -> Array:
        """The cumulative masses of the pieces and then the atoms, by which a uniform number picks one of them."""
        return np.cumsum(np.append([piece.mass for piece in self.pieces], self.masses))[:-1]

    @cached_property
    def _masses_from(self) -> Array:
        """For each k, the mass of the atoms from the k-th on."""
        return np.append(running_sum(self.masses[::-1])[::-1], 0.0)

    @limits_allowed
    def _atoms_up_to(self, x: Array) -> Array:
        """Return the number of atoms at or below x, counting one that is above it only by rounding."""
        return np.searchsorted(self.amounts, x * TIE_RATIO, side="right")


@lru_cache(maxsize=64)
def _sum_as_typed(one: float, other: float) -> float:
    return float(difference(one, -other))


def as_severity(built: Continuous | Severity) -> Severity:
    """Return what a family's builder made as a `Severity`, if it is not one already."""
    return Severity.of(built) if isinstance(built, Continuous) else built
