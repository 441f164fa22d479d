"""A trial table of one risk's years, which shows where its tables' weights can be made exact, and where they cannot.

An anchor is an amount at which the weights are scaled to give the gross loss its exact tail. Enough years must lie
between two anchors, or the scaling would bias them. An atom is a gross loss that several of the years share. Anchors on
both sides of it matter, since two risks' atoms can meet in a total, and noise in their chances would then bias it.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from engine.numerics import Array

# Two gross losses differ by more than rounding if one is so many times the other.
APART = 1 + 1e-8
# The normal scores near which anchors are put.
_ANCHOR_SCORES = np.arange(-2.0, 5.0, 0.25)
# The fewest years between two anchors: usually, and beside an atom, whose years differ less.
_YEARS_BETWEEN_ANCHORS = 128
_YEARS_BESIDE_AN_ATOM = 64
# An atom is heavy if it has this share of the chance of reaching it.
_HEAVY_ATOM_SHARE = 0.05
# The standard errors by which the weight of some years may be off in the worst of many risks' tables.
_WORST_STANDARD_ERRORS = 2.5


class TrialYears:
    """Some years with these rising `gross` losses and these `weights`. A gap is named by the year just before it."""

    def __init__(self, gross: Array, weights: Array) -> None:
        self.gross = gross
        self._tails = np.append(np.cumsum(weights[::-1])[::-1] / weights.sum(), 0.0)  # from each year on
        self._gaps = np.flatnonzero(gross[1:] > gross[:-1] * APART)
        firsts = np.append(0, self._gaps + 1)  # of each run of equal years
        lasts = np.append(self._gaps, gross.size - 1)
        shares_of_tail = 1 - self._tails[lasts + 1] / self._tails[firsts]
        atoms = np.flatnonzero((lasts > firsts) & (shares_of_tail >= _HEAVY_ATOM_SHARE))
        atoms = atoms[np.argsort(-shares_of_tail[atoms], kind="stable")]
        self._beside_atoms = np.column_stack([firsts[atoms] - 1, lasts[atoms]])  # the two gaps of each, heaviest first
        self.has_atom_on_top = bool(lasts[-1] > firsts[-1])

    def years_before_anchors(self) -> Array:
        """Return the gaps in which to put anchors: beside the heavy atoms, and then spread over the normal scores."""
        positions = np.searchsorted(-self._tails[self._gaps + 1], -special.ndtr(-_ANCHOR_SCORES))
        spread = self._gaps[positions[positions < self._gaps.size]]
        beside_atoms = self._beside_atoms[np.diff(self._beside_atoms).ravel() >= _YEARS_BESIDE_AN_ATOM].ravel()
        chosen = [-1, self.gross.size - 1]  # the two ends, which are not anchors
        for candidates, least_apart in ((beside_atoms, _YEARS_BESIDE_AN_ATOM), (spread, _YEARS_BETWEEN_ANCHORS)):
            for year in candidates.tolist():
                if min(abs(year - other) for other in chosen) >= least_apart:
                    chosen.append(year)
        return np.array(sorted(chosen[2:]), dtype=np.intp)

    def noise_beside_atoms(self, anchors: Array) -> float:
        """Return how far a table's tail may be off at the edge of a heavy atom, given the amounts that are anchors.

        The chance between such an edge and the nearest anchor is known only as well as the years there tell it.
        """
        exact = np.concatenate([[0], np.searchsorted(self.gross, anchors), [self.gross.size]])[:, None]
        edges = self._beside_atoms.ravel() + 1
        errors = np.abs(self._tails[exact] - self._tails[edges]) / np.sqrt(np.maximum(np.abs(exact - edges), 1))
        return _WORST_STANDARD_ERRORS * float(errors.min(axis=0).max(initial=0.0))
