"""Quick estimates, called sketches, of VaR and ES for many similar compound models.

A fit's interval and the threshold plots need VaR and ES (expected shortfall) of the annual loss for hundreds of models.
A sketch gives them to about three digits, for all the models at once.

The claim's tail probability is averaged over each cell of a lattice, which keeps its mean. With T(z) the generating
function of those tails, that of the annual loss's tails is (1 − P(1 − (1 − z) T)) / (1 − z), where P is the count's
generating function. An FFT inverts that. VaR is where the tail falls to 1 − level, and ES follows from the area beyond.
An annual total beside the claims is put on the lattice in the same way, and its generating function multiplies P.

The lattice is the shortest that reproduces the program's accurate method on a first model. If none does, that method
serves for all. What error is left on the first model is taken out of every sketch, since similar models share it, and
it would otherwise put a narrow interval to one side of its own estimate.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from engine.analyses.fitting.tails import ClaimTails
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.distributions.effort import Effort
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.compound import Compound
from engine.model.frequency import Frequency
from engine.model.independent_sum import IndependentSum
from engine.model.inflated import under
from engine.model.policy import franchise_and_terms
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.numerics.tilted_fft import TiltedFFT

_SIZES = (2**10, 2**12, 2**14)  # the numbers of cells that are tried, cheapest first
# The relative error that a sketch may have on the first model. The ends of an interval are themselves good to only a
# few percent of its width.
_AGREEMENT = 2e-3
_DIGITS = 3  # significant digits that are asked of the accurate method
_TILT = 12.0  # what wraps round the lattice is damped by e^-12
_LATTICE_REACH = 2.5  # the lattice's length, as a multiple of the guess at VaR
_STEPS_PER_DOUBLING = 2  # a cell's width is rounded to one of so many values, so that models share their lattices
_LOWEST_POSITION = 1 / 8  # of the lattice's length: a VaR below this has too few cells under it to be accurate
_HIGHEST_POSITION = 0.7  # of the lattice's length: towards its end, tilting magnifies the rounding errors
_MOST_TRIES = 8  # lattices that are tried, to bring VaR between those two positions


@dataclass(frozen=True, eq=False)
class SimilarModels:
    """Some models, each with one of the `frequencies` and one of the `severities`, under the same `policy`."""

    frequencies: Sequence[Frequency]
    severities: Sequence[Severity]
    policy: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, compound: Compound) -> SimilarModels:
        """Return the set that has just this model."""
        return cls([compound.frequency], [compound.severity])

    def __len__(self) -> int:
        return len(self.frequencies)

    def compound(self, index: int) -> Compound:
        """Return one of the models, with the policy's terms applied."""
        franchise, terms = franchise_and_terms(self.policy)
        return under(Compound(self.frequencies[index], self.severities[index]), franchise, (terms,)).collective

    @cached_property
    def claims(self) -> ClaimTails:
        return ClaimTails(self.severities, self.policy)

    @cached_property
    def mean_counts(self) -> Array:
        return np.array([frequency.moments.mean for frequency in self.frequencies])

    @cached_property
    def mean_losses(self) -> Array:
        return np.where(self.mean_counts > 0, self.mean_counts * self.claims.means, 0.0)

    @cached_property
    def chances_of_no_loss(self) -> Array:
        paid = zip(self.frequencies, self.claims.chances_of_payment.tolist(), strict=True)
        return np.array([frequency.pgf(chance) for frequency, chance in paid])

    def rare_totals(self, chance: float) -> Array:
        """Return first guesses at the models' VaRs: one claim as rare as the chance, plus the mean of the others."""
        claims = self.claims
        points = np.count_nonzero(claims.tails > (chance / self.mean_counts)[:, None], axis=1)
        rare = claims.amounts[np.minimum(points, claims.amounts.size - 1)]
        totals: Array = rare + self.mean_counts * claims.limited_means(rare[:, None], np.arange(len(self)))[:, 0]
        return totals

    def log_transforms(self, rows: Array, step: float, size: int) -> Array:
        """Return the logarithm of P on the contour for some models, on a lattice of so many cells of this width."""
        tilted, one_minus_z = _contour(size)
        of_tails = tilted.forward(np.diff(self.claims.limited_means(step * np.arange(size + 1), rows)) / step)
        drops = zip(rows.tolist(), one_minus_z * of_tails, strict=True)  # each is 1 minus the argument of P
        return np.array([self.frequencies[row].log_pgf_of_drop(drop) for row, drop in drops])


class Sketcher:
    """A function from some models to their VaR and ES, tuned on a first `compound` that they resemble.

    A result has an entry for each model, with a row for each level that holds VaR and then ES. `figures` is the
    accurate result for the first model. `size` is the number of cells in the lattice, or None if no lattice was
    accurate enough. The same `annual` total, if there is one, is added to every model.
    """

    def __init__(self, compound: Compound, levels: Sequence[float], annual: Compound | None = None) -> None:
        self._levels = levels
        self._annual = SimilarModels.of(annual) if annual and annual.claims else None
        self.figures = self._accurately(compound)
        first, exact = SimilarModels.of(compound), _values(self.figures)
        agreeing = (size for size in _SIZES if np.allclose(self._sketch(first, size)[0], exact, _AGREEMENT, atol=0))
        self.size = next(agreeing, None)
        sketched = self._sketch(first, self.size)[0] if self.size else exact
        is_known = np.isfinite(exact) & (sketched > 0)
        self._correction = np.divide(exact, sketched, out=np.ones(exact.shape), where=is_known)

    def __call__(self, models: SimilarModels) -> Array:
        """Return VaR and ES by a sketch where that succeeds, or else by the accurate method, or else NaN."""
        figures = np.full((len(models), len(self._levels), 2), math.nan)
        if self.size:
            figures = self._correction * self._sketch(models, self.size)
        for index in np.flatnonzero(np.isnan(figures).any(axis=(1, 2))).tolist():
            report_progress()
            with suppress(ModelError):
                figures[index] = _values(self._accurately(models.compound(index)))
        return figures

    def _accurately(self, compound: Compound) -> list[tuple[Figure, Figure]]:
        parts = [compound, self._annual.compound(0)] if self._annual else [compound]
        loss = Inversion(IndependentSum(parts), Effort(_DIGITS))
        return [(loss.quantile(level), loss.shortfall(level)) for level in self._levels]

    @limits_allowed
    def _sketch(self, models: SimilarModels, size: int) -> Array:
        """Return VaR and ES from lattices of this size, with NaN where they cannot tell."""
        parts = [models, self._annual] if self._annual else [models]
        chances = 1 - np.array(self._levels, dtype=float)
        # Where any loss at all is rarer than a chance, VaR is zero. The other VaRs are unknown as yet.
        any_loss = 1 - math.prod((part.chances_of_no_loss for part in parts), start=np.ones(1))
        quantiles = np.where(any_loss[:, None] <= chances, 0.0, math.nan)
        areas_below = np.zeros(quantiles.shape)
        for level in np.argsort(chances).tolist():
            guesses = sum((part.rare_totals(chances[level]) for part in parts), np.zeros(len(models)))
            for _ in range(_MOST_TRIES):
                rungs = np.round(_STEPS_PER_DOUBLING * np.log2(_LATTICE_REACH * guesses / size))
                waiting = np.isnan(quantiles[:, level]) & np.isfinite(rungs)
                for rung in np.unique(rungs[waiting]).tolist():
                    report_progress()
                    rows = np.flatnonzero(waiting & (rungs == rung))
                    step = 2 ** (rung / _STEPS_PER_DOUBLING)
                    # A lattice that was made for one level often serves the others too.
                    positions, areas = _positions(self._tails(models, rows, step, size), chances)
                    is_accurate = (_LOWEST_POSITION * size <= positions) & (positions <= _HIGHEST_POSITION * size)
                    is_new = is_accurate & np.isnan(quantiles[rows])
                    quantiles[rows] = np.where(is_new, step * positions, quantiles[rows])
                    areas_below[rows] = np.where(is_new, step * areas, areas_below[rows])
                    guesses[rows] = step * positions[:, level]
        means = sum((part.mean_losses for part in parts), np.zeros(len(models)))
        return np.stack([quantiles, quantiles + np.maximum(means[:, None] - areas_below, 0.0) / chances], axis=-1)

    def _tails(self, models: SimilarModels, rows: Array, step: float, size: int) -> Array:
        """Return the tail of the annual loss of some models, averaged over each cell of a lattice."""
        tilted, one_minus_z = _contour(size)
        logs = models.log_transforms(rows, step, size)
        if self._annual:
            logs += self._annual.log_transforms(np.zeros(1, dtype=int), step, size)
        return tilted.inverse(-np.expm1(logs) / one_minus_z, size)


def _values(figures: Sequence[tuple[Figure, Figure]]) -> Array:
    return np.array([(var.value, es.value) for var, es in figures])


@cache
def _contour(size: int) -> tuple[TiltedFFT, Array]:
    """Return the transform of so many cells, and 1 - z at each of its frequencies."""
    tilted = TiltedFFT(size, _TILT)
    return tilted, tilted.one_minus_z()


def _positions(tails: Array, chances: Array) -> tuple[Array, Array]:
    """Return where each row of tails falls to each chance, counted in cells, and the area under the tail up to there.

    The position is 1 if that is in the first cell, and twice the lattice's length if it is beyond the last.
    """
    size = tails.shape[1]
    rows = np.arange(len(tails))[:, None]
    has_fallen = tails[:, None] <= chances[:, None]
    cells = has_fallen.argmax(axis=2)
    before, after = tails[rows, cells - 1], tails[rows, cells]
    # A cell's average tail stands at its middle, and VaR is interpolated between two middles.
    positions = np.where(cells > 0, cells - 0.5 + (before - chances) / (before - after), 1.0)
    whole = np.nan_to_num(positions).astype(int)
    areas = np.cumsum(tails, axis=1)[rows, whole] - tails[rows, whole] * (whole + 1 - positions)
    return np.where(has_fallen.any(axis=2), positions, 2.0 * size), areas
