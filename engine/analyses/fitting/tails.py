"""The tails of the payment on one claim under many severities, tabulated on one mesh of amounts.

A fit's interval needs the same few integrals of a claim's tail under hundreds of severities. With every tail taken as
straight between the points of a common mesh, they are found for all the severities at once. The mesh has a point on
each side of every atom, and at every corner of the policy's terms.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.model.policy import franchise_and_terms
from engine.model.severity import Severity
from engine.numerics import JUST_BEFORE, Array, limits_allowed

# The mesh, as multiples of a typical claim. Steps of 1.6% give areas to 1e-4.
_FINE_MESH = np.append(0, np.geomspace(1e-4, 1e10, 2000))
# Its continuation in ever longer steps, which only the tails that have no mean need.
_FAR_MESH = _FINE_MESH[-1] ** np.geomspace(1, 8, 300)[1:]
# The tail chances at which the first severity adds points of its own, which a narrow law needs.
_OWN_CHANCES = special.ndtr(np.linspace(-6, 5, 220))
_NEGLIGIBLE_SHARE = 1e-8  # of the mean: a light tail that has less than this beyond the fine mesh is taken to end there


class ClaimTails:
    """The payment on one claim under a `policy`, for each of some `severities`, the first of which is typical.

    `tails` has a row for each severity, with the chance that the payment exceeds each of the rising `amounts`. `means`
    are the mean payments, which may be infinite.
    """

    @limits_allowed
    def __init__(self, severities: Sequence[Severity], policy: Mapping[str, Any]) -> None:
        franchise, terms = franchise_and_terms(policy)
        claims, fine_end = _mesh(severities, [franchise, *(left for left, _, _ in terms.stretches)])
        self.amounts = terms.in_binary(claims) * (claims > franchise)
        # Past a limit the payment no longer rises, so the table ends there.
        size = int(np.argmax(self.amounts)) + 1 if self.amounts.any() else claims.size
        self.amounts, claims = self.amounts[:size], claims[:size]
        self.tails = np.array([severity.sf(claims) for severity in severities])
        widths = np.diff(self.amounts)
        self._areas = np.zeros(self.tails.shape)
        np.cumsum((self.tails[:, 1:] + self.tails[:, :-1]) * (widths / 2), axis=1, out=self._areas[:, 1:])
        self._inverse_widths = np.where(widths > 0, 1 / widths, 0.0)

        self.means = self._areas[:, -1]
        if terms.final_slope:
            end = min(int(np.searchsorted(claims, fine_end)), size - 1)
            ends = zip(severities, self.tails[:, end].tolist(), self._areas[:, end].tolist(), strict=True)
            self.means = np.array(
                [area + terms.final_slope * _excess(each, claims[end], tail, area) for each, tail, area in ends]
            )

    @cached_property
    def chances_of_payment(self) -> Array:
        """For each severity, the chance that anything is paid."""
        return self.tails[:, np.count_nonzero(self.amounts == 0) - 1]

    def limited_means(self, limits: Array, rows: Array) -> Array:
        """Return E[min(payment, limit)] for some rows. The `limits` have a row for each of those, or one for all."""
        limits = np.minimum(limits, self.amounts[-1])
        below = np.minimum(np.searchsorted(self.amounts, limits, side="right"), self.amounts.size - 1) - 1
        gaps = limits - self.amounts[below]
        cells = rows[:, None] * self.amounts.size + below
        tails = self.tails.take(cells)
        falls = tails - self.tails.take(cells + 1)
        means: Array = self._areas.take(cells) + gaps * (tails - falls * (gaps * self._inverse_widths[below] / 2))
        return means

    @limits_allowed
    def quantiles(self, chances: Array) -> Array:
        """Return the payments that are exceeded with some chances, with a row for each severity."""
        rising = zip(self.tails[:, ::-1], np.broadcast_to(chances, (len(self.tails), chances.shape[-1])), strict=True)
        return np.array([np.interp(wanted, tails, self.amounts[::-1]) for tails, wanted in rising])


def _mesh(severities: Sequence[Severity], corners: Sequence[float]) -> tuple[Array, float]:
    """Return rising claims between which the severities' tails are nearly straight, and where the fine ones end."""
    first = severities[0]
    jumps = np.unique(np.concatenate([corners, *(severity.amounts for severity in severities)]))
    parts = [np.array([0.0, 1.0]), jumps / JUST_BEFORE, jumps, jumps * JUST_BEFORE]
    fine_end = math.inf
    if first.pieces:
        start = min(piece.start for severity in severities for piece in severity.pieces)
        own = np.concatenate([piece.isf(_OWN_CHANCES) for piece in first.pieces])
        typical = float(np.median(own))
        fine_end = start + typical * _FINE_MESH[-1]
        parts += [own[own < fine_end], start + typical * _FINE_MESH, start + typical * _FAR_MESH]
    return np.unique(np.concatenate(parts)), fine_end


def _excess(severity: Severity, claim: float, tail: float, area: float) -> float:
    """Return the area under a severity's tail beyond a remote claim, given the `tail` there and the `area` before."""
    tail_index = min((piece.tail_index for piece in severity.pieces), default=math.inf)
    if tail_index <= 1:
        return math.inf
    if tail_index < math.inf:
        return claim * tail / (tail_index - 1)
    return float(severity.excess(claim)) if claim * tail > _NEGLIGIBLE_SHARE * area else 0.0
