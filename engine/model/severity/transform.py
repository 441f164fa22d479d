"""The Laplace transform of a severity at all the points of a Fourier series at once, for the automatic method.

The points are s = (damping + 2 pi i k) / period. What the method needs there is a claim's drop, 1 - E[exp(-s X)], which
is s times the integral of exp(-s x) S(x), where S is the survival function. The period is cut into equal cells, and
across each cell exp(-s x) is expanded as a Taylor series about the middle. So the integral follows from the moments of
S over the cells, by one FFT for each order.

A severity is made of continuous pieces and of atoms, which are amounts with a probability of their own.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array
from engine.numerics.gridding import fourier_sums
from engine.numerics.panels import gauss, nodes
from engine.numerics.series import DAMPING, FIRST_TERMS, contour

# The Taylor terms of exp(-s x) across a cell. They reach rounding for up to half a turn of the wave per cell.
_ORDERS = 19
# The terms up to which a transform is kept in a cache.
_MOST_CACHED_TERMS = 2**11
# The terms up to which the FFTs of all the orders are taken in one call. Longer ones are taken one at a time.
_MOST_BATCHED_TERMS = 4096
# The cells that are worked on between two reports of progress.
_CHUNK = 2**15
# The atoms up to which summing their exponentials is quicker than an FFT.
_FEW_ATOMS = 64
# The Gauss points on each part of a cell that has to be cut at the edges of a piece's panels.
_CUT_CELL_POINTS = 12


def cell_moments(severity: Severity, step: float, count: int, orders: int = 1, first: int = 0) -> Array:
    """Return the moments of the survival function S over `count` cells of the width `step`, from cell `first` on.

    Row n and column j hold the mean over cell first + j of S(x) v^n, where v runs from -1/2 to 1/2 across the cell.
    """
    moments = np.zeros((orders, count))
    if severity.pieces:
        for start in range(0, count, _CHUNK):
            if (first + start) * step >= severity.edges[-1]:
                break
            report_progress()
            for piece in severity.pieces:  # together, each would be evaluated between the edges of all
                _add_continuous(moments[:, start : start + _CHUNK], piece, step, first + start)
    if severity.amounts.size:
        _add_atoms(moments, severity, step, first)
    return moments


def survival_transform(
    severity: Severity, period: float, damping: float, terms: int, weighted: bool = False, share: float = 1.0
) -> Array:
    """Return the integral of exp(-s x) S(x) from 0 to a `share` of the period, to within rounding.

    It is taken at s = (damping + 2 pi i k) / period for each k below `terms`. `weighted` puts a factor x in the
    integrand.
    """
    transform = _cached_transform if terms <= _MOST_CACHED_TERMS else _transform
    return transform(severity, period, damping, terms, weighted, share).copy()


def _transform(severity: Severity, period: float, damping: float, terms: int, weighted: bool, share: float) -> Array:
    """Compute `survival_transform`, with Horner's rule over the orders of the Taylor series."""
    cells = 2 * terms
    step = period / cells
    largest_claim = max(severity.edges[-1], severity.amounts[-1] if severity.amounts.size else 0.0)
    used = int(min(largest_claim / step + 1, share * cells))
    moments = cell_moments(severity, step, used, _ORDERS + 1 if weighted else _ORDERS)
    if weighted:  # in cell j, x is step (j + 1/2 + v)
        moments = step * ((np.arange(used) + 0.5) * moments[:-1] + moments[1:])
    moments *= np.exp(-damping / cells * np.arange(used))
    exponent = -(damping + 2j * math.pi * np.arange(terms)) / cells  # -s times the step
    total = np.zeros(terms, dtype=complex)
    batch = _ORDERS if terms <= _MOST_BATCHED_TERMS else 1
    for stop in range(_ORDERS, 0, -batch):
        report_progress()
        start = stop - batch
        spectra = fft.rfft(moments[start:stop], cells)
        for order in reversed(range(start, stop)):
            total *= exponent / (order + 1)
            total += spectra[order - start, :terms]
    return step * np.exp(exponent / 2) * total


# An average over a factor on amounts asks for the same transforms, at each of its values, of the risks that it leaves
# alone.
_cached_transform = lru_cache(maxsize=2**10)(_transform)


def claim_drop(severity: Severity, period: float, terms: int, share: float = 1.0) -> Array:
    """Return the integral of 1 - exp(-s x) against a severity, or a part of one, on the contour of a series.

    Claims are capped at the period, or at a `share` of it if some are continuous. That leaves the distribution of a sum
    unchanged below the cap.
    """
    if severity.pieces:
        return contour(period, terms) * survival_transform(severity, period, DAMPING, terms, share=share)
    if not severity.amounts.size:
        return np.zeros(terms, dtype=complex)
    if severity.amounts.size <= _FEW_ATOMS:
        return _drop_of_few_atoms(severity, period, terms)
    if terms <= FIRST_TERMS:
        return _first_drops(severity, period)[:terms].copy()
    # Only the first terms need digits relative to their own small size, so the others can come from a quicker sum.
    positions = np.minimum(severity.amounts / period, 1.0)
    drops = severity.masses.sum() - fourier_sums(positions, severity.masses * np.exp(-DAMPING * positions), terms)
    return np.append(_first_drops(severity, period), drops[FIRST_TERMS:])


def _drop_of_few_atoms(severity: Severity, period: float, terms: int) -> Array:
    """Return `claim_drop` as a direct sum over the atoms, from two short tables of exponentials.

    Each s is a coarse point a plus a fine offset b. With A = 1 - exp(-a x) and B = 1 - exp(-b x), the integrand is A +
    (1 - A) B, whose sum over the atoms is a matrix product.
    """
    positions = np.minimum(severity.amounts / period, 1.0)
    width = 2 ** (terms.bit_length() // 2)
    coarse = -np.expm1(-(DAMPING + 2j * math.pi * np.arange(0, terms, width))[:, None] * positions) * severity.masses
    fine = -np.expm1(-2j * math.pi * positions[:, None] * np.arange(width))
    return (coarse.sum(axis=1)[:, None] + (severity.masses - coarse) @ fine).ravel()[:terms]


@lru_cache(maxsize=4)  # each longer series of one range asks again
def _first_drops(severity: Severity, period: float) -> Array:
    """Return `claim_drop` for the first terms of a series, each to full relative accuracy."""
    return contour(period, FIRST_TERMS) * survival_transform(severity, period, DAMPING, FIRST_TERMS)


def _add_continuous(moments: Array, piece: Piece, step: float, first: int) -> None:
    """Add a continuous piece's share to the `cell_moments` that start at cell `first`."""
    orders, count = moments.shape
    # A cell that lies inside one of the piece's smooth panels, and is much narrower, needs only a few fixed nodes.
    gauss_order = 8 if orders > 1 else 3
    least_cells_per_panel = 3 if orders > 1 else 128
    bounds = (first + np.arange(count + 1)) * step
    edges = np.append(0.0, piece.edges[piece.edges > 1e-20 * min(step, piece.quartiles[0])])
    panel = np.searchsorted(edges, bounds, side="right")
    widths = np.append(np.diff(edges), math.inf)
    smooth = (panel[:-1] == panel[1:]) & (widths[panel[:-1] - 1] >= least_cells_per_panel * step)
    points, weights = gauss(gauss_order)
    values = piece.sf(bounds[:-1] + step * (1 + points[:, None]) / 2) * smooth
    moments += ((points / 2) ** np.arange(orders)[:, None] * weights / 2) @ values
    if smooth.all():
        return
    # The other cells are cut at the panels' edges, and each part gets its own nodes.
    cuts = np.unique(np.concatenate([bounds[:-1][~smooth], bounds[1:][~smooth], edges[panel[0] : panel[-1]]]))
    cell = np.searchsorted(bounds, cuts[:-1], side="right") - 1
    kept = ~smooth[cell]
    cell = cell[kept]
    x, weights = nodes(cuts[:-1][kept], cuts[1:][kept], _CUT_CELL_POINTS)
    terms = piece.sf(x) * weights / step
    v = (x - bounds[cell, None]) / step - 0.5
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    for row in moments:
        row[cell[starts]] += np.add.reduceat(terms.ravel(), _CUT_CELL_POINTS * starts)
        terms *= v


def _add_atoms(moments: Array, severity: Severity, step: float, first: int) -> None:
    """Add the atoms' share to the `cell_moments`. An atom covers the cells below it wholly, and its own in part."""
    count = moments.shape[1]
    position = np.minimum(severity.amounts / step - first, count)
    masses = severity.masses[position > 0]
    position = position[position > 0]
    cell = position.astype(np.int64)
    beyond = np.cumsum(np.bincount(cell, masses, count + 1)[::-1])[::-1][1:]
    covered = position - cell
    quotient = np.zeros(position.size)  # (v^(n+1) - (-1/2)^(n+1)) / (v + 1/2), built up without cancellation
    for n, row in enumerate(moments):
        quotient = quotient * (covered - 0.5) + (-0.5) ** n
        partial = np.bincount(cell, masses * covered * quotient, count + 1)[:count]
        row += (partial + beyond * (0.5 ** (n + 1) - (-0.5) ** (n + 1))) / (n + 1)
