"""The likelihood of a severity's parameters, given the numbers of claims in some bands.

A claim in the band from a to b gives (S(a) − S(b)) / S(floor), where S is the survival function. The families have the
same ridges as they have for single claims.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.analyses.fitting.posterior.families import LOG_SUMS
from engine.analyses.fitting.posterior.likelihood import Values
from engine.analyses.fitting.posterior.points import ClaimPoints
from engine.analyses.fitting.posterior.sizes import SizeLikelihood
from engine.analyses.fitting.sample import BandedSample, Sample
from engine.numerics import Array
from engine.views.wording import counted

_BANDS_AT_ONCE = 64  # which bounds the memory, since each is valued at thousands of parameters


class BandLikelihood(SizeLikelihood):
    """The likelihood of the severity in a table, given a sample of claims in bands."""

    def _take_claims(self, sample: Sample) -> Sample:
        assert isinstance(sample, BandedSample)
        self._bands = bands = replace(sample, tops=sample.tops - self._shift)
        is_closed = np.isfinite(bands.tops)
        self._has_excess = bool((bands.amounts > bands.floors).any())
        # Claims in two bands that meet could all have one amount, so k bands show only k − 1 different amounts.
        self._different_amounts = bands.separate_bands - 1
        self._uncapped = float(bands.weights[is_closed].sum())
        self._claims_at_end = float(bands.weights[is_closed & (bands.tops > self._largest)].sum())
        return bands

    def _shortage(self, needed: int) -> str:
        return f"the claims lie in {counted(self._bands.separate_bands, 'band')}, and at least {needed + 1} are needed"

    def _log_untruncated(self, parameters: Values) -> Array:
        total = np.zeros(np.broadcast_shapes(*(value.shape for value in parameters.values())))
        for start in range(0, self._bands.amounts.size, _BANDS_AT_ONCE):
            part = slice(start, start + _BANDS_AT_ONCE)
            edges = np.append(self._bands.amounts[part], self._bands.tops[part])
            at_lows, at_tops = np.split(self._log_survivals(edges, parameters), 2, axis=-1)
            total += (at_lows + np.log(-np.expm1(at_tops - at_lows))) @ self._bands.weights[part]
        return total

    def _log_survivals(self, edges: Array, parameters: Values) -> Array:
        """Return the log survival function at each edge, along a new last axis."""
        different, positions = np.unique(edges, return_inverse=True)
        is_inner = (different > 0) & np.isfinite(different)
        # Each edge is a set of points of its own, so that a family's sum over each set has only one term.
        amounts = np.where(is_inner, different, 1.0)[:, None]
        points = ClaimPoints(amounts, np.log(amounts), np.ones(1))
        logs = LOG_SUMS[self._family.name].survival(points, **{key: x[..., None] for key, x in parameters.items()})
        logs = np.where(np.isnan(logs), -np.inf, logs)  # as beyond the upper end of a generalised Pareto
        return np.where(is_inner, logs, np.where(different > 0, -np.inf, 0.0))[..., positions]
