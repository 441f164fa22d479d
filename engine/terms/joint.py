"""The net, or the ceded total, of a tower in which one per-claim layer has annual terms.

Either is R + back(C). R sums a function of each claim, C is the year's total in that layer, and `back` is the part
of C that the annual terms give to this side. The joint lattice of R and C is refined and extrapolated.
"""

from __future__ import annotations

import math

import numpy as np

from engine.aggregate import Aggregate, Curve
from engine.figure import INFINITE, Figure
from engine.methods.auto import Inversion
from engine.methods.lattice import Lattice
from engine.model import Compound, Model
from engine.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import common_unit
from engine.progress import tell
from engine.terms import bivariate
from engine.terms.contract import Layer
from engine.terms.mapped import Mapped
from engine.terms.refined import Refined

_ROWS, _COLUMNS = 128, 16  # of the coarsest lattice
_CELLS, _RECURSION_CELLS = 3_000_000, 300_000  # of the finest


def sum_of(compound: Compound, ramp: Ramp, digits: int) -> Inversion:
    """The year's total of a function of each claim."""
    return Inversion(Model([Compound(compound.frequency, compound.severity.mapped(ramp))]), digits)


class JointSum(Aggregate):
    """Each figure comes from lattices whose range suits it."""

    def __init__(self, compound: Compound, kept: Ramp, layer: Layer, ceded: bool, digits: int, recursive: bool) -> None:
        self._compound, self._kept, self._layer, self._recursive = compound, kept, layer, recursive
        self._digits = digits
        self._in_layer, self._retained = sum_of(compound, layer.per_claim, digits), sum_of(compound, kept, digits)
        self._back, self._other = (layer.annual, layer.uncovered) if ceded else (layer.uncovered, layer.annual)
        self._corner, _, self._final_slope = self._back.stretches[-1]
        self._without = kept + Ramp.layer(layer.attachment, layer.limit, layer.share)
        self._gross = sum_of(compound, self._without, 3)
        self.moments = self._moments(self._retained, digits)
        self._ranges: dict[float, Refined] = {}

    def describe(self) -> str:
        return self._ranges[max(self._ranges)].describe() if self._ranges else "Exact"

    def tail(self, amount: float) -> Figure:
        return self._near(amount).tail(amount) if amount >= 0 else Figure(1.0)

    def limited(self, amount: float) -> Figure:
        return self._near(amount).limited(amount) if amount > 0 else Figure(amount)

    def mass(self, amount: float) -> float:
        return self._near(amount).mass(amount)

    def quantile(self, level: float) -> Figure:
        return self._for(level).quantile(level)

    def shortfall(self, level: float) -> Figure:
        return INFINITE if self.moments.mean == math.inf else self._for(level).shortfall(level)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._near(high).atoms(low, high)

    def curve(self, x: Array) -> Curve:
        tail, density = np.zeros((2, x.size))
        self._near(float(x[-1]))
        for reach in sorted(self._ranges, reverse=True):
            part = self._ranges[reach].finest.curve(x)
            tail[: part.x.size], density[: part.x.size] = part.tail, part.density
        return Curve(x, tail, density, 1e-9)

    def _for(self, level: float) -> Refined:
        half = (1 + level) / 2
        bound = self._retained.quantile(half).value + float(self._back(self._in_layer.quantile(half).value))
        return self._near(min(bound, self._gross.quantile(level).value))

    def _near(self, amount: float) -> Refined:
        fitting = [reach for reach in self._ranges if amount <= reach and (reach <= 4 * amount or not amount)]
        if not fitting:
            fitting = [1.05 * amount or self._compound.median_claim]
            self._ranges[fitting[0]] = self._refine(fitting[0])
        return self._ranges[min(fitting)]

    def _refine(self, reach: float) -> Refined:
        layer, severity = self._layer, self._compound.severity
        # Past this total in the layer the result is out of range, or no longer moves, or there is no probability.
        last = min(float(self._back.last_at(1.2 * reach)), math.inf if self._final_slope else self._corner)
        last = min(last, self._in_layer.quantile(1 - 1e-10).value or self._compound.median_claim)
        span, most = layer.share * last, _RECURSION_CELLS if self._recursive else _CELLS
        marks = np.append(severity.amounts, (self._kept + layer.per_claim).corners)
        annual = layer.share * np.append(layer.per_claim(marks), [layer.annual_deductible, layer.annual_limit])
        places = np.append(self._kept(marks), annual)
        unit = common_unit(np.unique(places[(places > 0) & np.isfinite(places)]))
        if unit and not severity.pieces and (reach / unit + 8) * (span / unit + 2) < most:
            return Refined([self._lattice(reach, last + 10 * unit / layer.share, unit, unit)], exact=True)
        # One step serves both sums, or a fraction of it the layer's, so that no comb appears in the result.
        step = max(reach / _ROWS, math.sqrt(reach * span / most) * 6, 200 * span / most)
        aligned = bool(unit and (reach / unit + 8) * max(span / unit, _COLUMNS) * 20 < most)
        base = unit if unit and aligned else min(layer.share * layer.limit, span)
        step = base * 2.0 ** min(math.ceil(math.log2(step / base)), 0 if aligned else 1000)
        across = step * 2.0 ** min(round(math.log2(span / _COLUMNS / step)), 0)
        lattices: list[Lattice] = []
        while len(lattices) < 3 or ((reach / step + 8) * span / across < most and len(lattices) < 8):
            lattices.append(self._lattice(reach, last, step, across))
            step, across = step / 2, across / 2
            if len(lattices) > 3 and Refined(lattices).settled(reach / 1.05, self._digits):
                break
        return Refined(lattices[-3:], unit=unit if aligned else None)

    def _lattice(self, reach: float, last: float, step: float, across: float) -> Lattice:
        layer, severity, frequency = self._layer, self._compound.severity, self._compound.frequency
        steps = step, across / layer.share
        rows, columns = math.ceil(reach / steps[0]) + 8, math.ceil(last / steps[1]) + 2
        name = "Bivariate Panjer recursion" if self._recursive else "Two-dimensional FFT"
        tell(f"{name}, {rows:,} by {columns:,} points")
        claim = bivariate.joint_claim(severity, (self._kept, layer.per_claim), steps, (rows, columns))
        solve = bivariate.by_recursion if self._recursive else bivariate.by_transform
        joint = solve(frequency, claim[:-1, :-1])
        margin = bivariate.by_transform(frequency, claim[:-1].sum(axis=1, keepdims=True))[:, 0]
        masses = np.zeros(2 * rows + 1)
        places = bivariate.spread(self._back(steps[1] * np.arange(columns + 1)) / steps[0], rows)
        for j, column in enumerate([*joint.T, margin - joint.sum(axis=1)]):
            for index, share in places:
                masses[index[j] : index[j] + rows] += share[j] * column
        return Lattice(
            steps[0], masses[:rows], self.moments.mean, self.moments, f"{name}, {rows:,} by {columns:,} points"
        )

    def _moments(self, retained: Aggregate, digits: int) -> Moments:
        """It is a compound sum plus or minus a bounded function of C, which gives its mean and variance."""
        layer = self._layer
        ramp, bounded, sign = (self._without, self._other, -1) if self._final_slope else (self._kept, self._back, 1)
        whole = sum_of(self._compound, ramp, digits).moments
        mean = retained.moments.mean + Mapped(self._in_layer, self._back).mean.value
        if whole.variance == math.inf:
            return Moments.of(mean, math.inf, math.inf, math.inf)
        top = min(bounded.stretches[-1][0], max(self._in_layer.quantile(1 - 1e-12).value, 1e-300))
        step = min(layer.limit, top) * 2.0 ** round(math.log2(top / 2**14 / min(layer.limit, top)))
        capped = Ramp(
            tuple(
                (start, max(min(limit, top - start), 0.0), share)
                for start, limit, share in bounded.terms
                if start < top
            )
        )
        cross = bivariate.covariance(
            self._compound.frequency, self._compound.severity, ramp, layer.per_claim, capped, step
        )
        return Moments(
            mean, max(whole.variance + 2 * sign * cross + Mapped(self._in_layer, bounded).moments.variance, 0.0)
        )
