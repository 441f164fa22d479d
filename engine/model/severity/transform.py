"""Integrals of a survival function over equal cells, and the Laplace transform that follows from them."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from engine.core.progress import tell
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array
from engine.numerics.gridding import fourier_sums
from engine.numerics.panels import gauss, nodes
from engine.numerics.series import DAMPING, FIRST_TERMS, contour

_ORDERS = 19  # Taylor terms of exp(-s x) across a cell, for up to half a turn per cell
_SHORT = 2**11  # terms of a transform that is worth remembering
_CHUNK = 2**15
_DIRECT = 64  # up to so many atoms, summing their exponentials is quicker than an FFT


def cell_moments(severity: Severity, step: float, count: int, orders: int = 1, first: int = 0) -> Array:
    """Row n, column j: the mean over cell first + j of S(x) v^n, where v runs from -1/2 to 1/2 across the cell."""
    moments = np.zeros((orders, count))
    if severity.pieces:
        for start in range(0, count, _CHUNK):
            if (first + start) * step >= severity.edges[-1]:
                break
            tell()
            for piece in severity.pieces:  # together, each would be evaluated between the edges of all
                _add_continuous(moments[:, start : start + _CHUNK], piece, step, first + start)
    if severity.amounts.size:
        _add_atoms(moments, severity, step, first)
    return moments


def survival_transform(
    severity: Severity, period: float, damping: float, terms: int, weighted: bool = False, share: float = 1.0
) -> Array:
    """The integral over a `share` of a period of exp(-s x) S(x), at s = (damping + 2 pi i k) / period, k < `terms`.

    One FFT for each Taylor term gives all of them to rounding. `weighted` puts a factor x in the integrand.
    """
    transform = _short_transform if terms <= _SHORT else _transform
    return transform(severity, period, damping, terms, weighted, share).copy()


def _transform(severity: Severity, period: float, damping: float, terms: int, weighted: bool, share: float) -> Array:
    cells = 2 * terms
    step = period / cells
    reach = max(severity.edges[-1], severity.amounts[-1] if severity.amounts.size else 0.0)
    used = int(min(reach / step + 1, share * cells))
    moments = cell_moments(severity, step, used, _ORDERS + weighted)
    if weighted:
        moments = step * ((np.arange(used) + 0.5) * moments[:-1] + moments[1:])
    moments *= np.exp(-damping / cells * np.arange(used))
    turn = -(damping + 2j * math.pi * np.arange(terms)) / cells
    total = np.zeros(terms, dtype=complex)
    batch = _ORDERS if terms <= 4096 else 1
    for top in range(_ORDERS, 0, -batch):
        tell()
        spectra = fft.rfft(moments[top - batch : top], cells)
        for order in range(top - 1, top - batch - 1, -1):
            total *= turn / (order + 1)
            total += spectra[order - top + batch, :terms]
    return step * np.exp(turn / 2) * total


# Under a factor on amounts, the risks that it leaves alone are asked for the same ones at each of its values.
_short_transform = lru_cache(maxsize=2**10)(_transform)


def claim_drop(severity: Severity, period: float, terms: int, share: float = 1.0) -> Array:
    """The integral of 1 - exp(-s x) over (a part of) a severity, on the contour of a series.

    Claims are capped at the period, and continuous ones at a `share` of it, which leaves the distribution of a sum
    unchanged below that.
    """
    if severity.pieces:
        return contour(period, terms) * survival_transform(severity, period, DAMPING, terms, share=share)
    if severity.amounts.size > _DIRECT and terms <= FIRST_TERMS:
        return _first_drops(severity, period)[:terms].copy()
    if not severity.amounts.size:
        return np.zeros(terms, dtype=complex)
    shares, width = np.minimum(severity.amounts / period, 1.0), 2 ** (terms.bit_length() // 2)
    if severity.amounts.size > _DIRECT:  # only the first terms need digits relative to their own small size
        rest = severity.masses.sum() - fourier_sums(shares, severity.masses * np.exp(-DAMPING * shares), terms)
        return np.append(_first_drops(severity, period), rest[FIRST_TERMS:])
    # With s = a + b, the integrand is A + B - A B for the integrands A of a and B of b: a product of two short tables.
    coarse = -np.expm1(-(DAMPING + 2j * math.pi * np.arange(0, terms, width))[:, None] * shares) * severity.masses
    fine = -np.expm1(-2j * math.pi * shares[:, None] * np.arange(width))
    return (coarse.sum(axis=1)[:, None] + (severity.masses - coarse) @ fine).ravel()[:terms]


@lru_cache(maxsize=4)  # each longer series of one range asks again
def _first_drops(severity: Severity, period: float) -> Array:
    return contour(period, FIRST_TERMS) * survival_transform(severity, period, DAMPING, FIRST_TERMS)


def _add_continuous(moments: Array, piece: Piece, step: float, first: int) -> None:
    orders, count = moments.shape
    order, room = (8, 3) if orders > 1 else (3, 128)
    bounds = (first + np.arange(count + 1)) * step
    edges = np.append(0.0, piece.edges[piece.edges > 1e-20 * min(step, piece.quartiles[0])])
    panel = np.searchsorted(edges, bounds, side="right")
    widths = np.append(np.diff(edges), math.inf)
    # A cell that lies well inside one panel needs only a few fixed nodes.
    plain = (panel[:-1] == panel[1:]) & (widths[panel[:-1] - 1] >= room * step)
    points, weights = gauss(order)
    values = piece.sf(bounds[:-1] + step * (1 + points[:, None]) / 2) * plain
    moments += ((points / 2) ** np.arange(orders)[:, None] * weights / 2) @ values
    if plain.all():
        return
    cuts = np.unique(np.concatenate([bounds[:-1][~plain], bounds[1:][~plain], edges[panel[0] : panel[-1]]]))
    cell = np.searchsorted(bounds, cuts[:-1], side="right") - 1
    kept = ~plain[cell]
    cell = cell[kept]
    x, weights = nodes(cuts[:-1][kept], cuts[1:][kept], 12)
    terms = piece.sf(x) * weights / step
    v = (x - bounds[cell, None]) / step - 0.5
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    for row in moments:
        row[cell[starts]] += np.add.reduceat(terms.ravel(), 12 * starts)
        terms *= v


def _add_atoms(moments: Array, severity: Severity, step: float, first: int) -> None:
    count = moments.shape[1]
    position = np.minimum(severity.amounts / step - first, count)
    masses, position = severity.masses[position > 0], position[position > 0]
    cell = position.astype(np.int64)
    beyond = np.cumsum(np.bincount(cell, masses, count + 1)[::-1])[::-1][1:]
    covered = position - cell
    quotient = np.zeros(position.size)  # (v^(n+1) - (-1/2)^(n+1)) / (v + 1/2), built up without cancellation
    for n, row in enumerate(moments):
        quotient = quotient * (covered - 0.5) + (-0.5) ** n
        partial = np.bincount(cell, masses * covered * quotient, count + 1)[:count]
        row += (partial + beyond * (0.5 ** (n + 1) - (-0.5) ** (n + 1))) / (n + 1)
