"""The net of a tower in which one per-claim layer has annual terms.

With R the sum of what is retained of each claim and C the sum in that layer, the net is R + share (C - recovery(C)).
The joint lattice of R and C is refined and extrapolated; the error is taken from the last two extrapolations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.aggregate import Aggregate, Curve
from engine.figure import Figure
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

_FIRST_ROWS, _FIRST_COLUMNS = 256, 32


def sum_of(compound: Compound, ramp: Ramp, digits: int) -> Inversion:
    """The year's total of a function of each claim."""
    return Inversion(Model([Compound(compound.frequency, compound.severity.mapped(ramp))]), digits)


class JointNet(Aggregate):
    """Valid up to the given levels and amounts."""

    def __init__(
        self,
        compound: Compound,
        kept: Ramp,
        layer: Layer,
        levels: Sequence[float],
        amounts: Sequence[float],
        digits: int,
        recursive: bool,
    ) -> None:
        self._compound, self._kept, self._layer, self._recursive = compound, kept, layer, recursive
        self._in_layer = sum_of(compound, layer.per_claim, digits)
        self._back = Ramp.layer(0, layer.annual_deductible, layer.share)  # what the annual terms hand back
        if layer.annual_limit < math.inf:
            self._back += Ramp.layer(layer.annual_deductible + layer.annual_limit, math.inf, layer.share)
        self._without = kept + Ramp.layer(layer.attachment, layer.limit, layer.share)
        retained, level = sum_of(compound, kept, digits), max(levels, default=0.99)
        self.moments = self._moments(retained, digits)
        tail = (1 - level) / 2
        bound = retained.quantile(1 - tail).value + float(self._back(self._in_layer.quantile(1 - tail).value))
        gross = sum_of(compound, self._without, digits).quantile(level).value
        self._reach = 1.05 * max(min(bound, gross), *amounts, 0.0) or compound.median_claim
        self._lattices: list[Lattice] = []
        self._exact = False
        for depth in range(3 if recursive else 5):
            self._lattices.append(self._lattice(depth))
            if self._exact or (
                depth >= 2 and all(self.quantile(p).meets(digits) and self.shortfall(p).meets(digits) for p in levels)
            ):
                break

    def describe(self) -> str:
        return self._lattices[-1].describe() + (", exact" if self._exact else ", extrapolated")

    def tail(self, amount: float) -> Figure:
        if amount < 0:
            return Figure(1.0)
        if self._exact or amount == 0 or self._spike(amount):
            return self._limit(lambda lattice: lattice.tail(amount).value, order=1)
        found = self._limit(lambda lattice: 1 - lattice.smooth_cdf(amount, 0.5))
        return Figure(min(max(found.value, 0.0), 1.0), found.error)

    def limited(self, amount: float) -> Figure:
        return self._limit(lambda lattice: lattice.limited(amount).value) if amount > 0 else Figure(amount)

    def mass(self, amount: float) -> float:
        if self._exact:
            return self._lattices[-1].mass(amount)
        if not (amount == 0 or self._spike(amount)):
            return 0.0
        return max(self._limit(lambda lattice: lattice.mass(amount), order=1).value, 0.0)

    def quantile(self, level: float) -> Figure:
        fine = self._lattices[-1]
        point = fine.quantile(level).value
        if self._exact:
            return Figure(point)
        if not math.isfinite(point) or not (point == 0 or self._spike(point)):
            return self._limit(lambda lattice: lattice.smooth_quantile(level))
        tail, mass = self.tail(point), self._limit(lambda lattice: lattice.mass(point), order=1)
        on_atom = tail.value + tail.error < 1 - level < tail.value + mass.value - tail.error - mass.error
        return Figure(point, 0.0 if on_atom and (self._unit or point == 0) else 2 * fine.step)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return super().shortfall(level)
        return self._limit(lambda lattice: lattice.shortfall(level).value, scale=1 / (1 - level))

    def curve(self, x: Array) -> Curve:
        inside = self._lattices[-1].curve(x)
        rest = np.zeros(x.size - inside.x.size)
        return Curve(x, np.append(inside.tail, rest), np.append(inside.density, rest), 1e-9)

    def _spike(self, amount: float) -> bool:
        """Whether the mass near this amount fails to halve with the step, as at an atom."""
        k = [round(amount / lattice.step) for lattice in self._lattices[-2:]]
        coarse, fine = (
            lattice.masses[max(i - 2, 0) : i + 3].max(initial=0)
            for lattice, i in zip(self._lattices[-2:], k, strict=True)
        )
        return bool(fine > 0.62 * coarse > 1e-12)

    def _limit(self, figure: Callable[[Lattice], float], order: int = 2, scale: float = 1.0) -> Figure:
        values = np.array([figure(lattice) for lattice in self._lattices[-3:]])
        noise = 1e-10 * (abs(values[-1]) * scale + 1e-2)
        if self._exact or not np.isfinite(values).all():
            return Figure(float(values[-1]), noise if self._exact else math.nan)
        corrections = np.diff(values) / (2**order - 1)
        earlier, latest = values[1:] + corrections
        return Figure(
            float(latest),
            float(3 * abs(latest - earlier) + abs(corrections[-1]) / 2 + abs(corrections[0]) / 16 + noise),
        )

    @cached_property
    def _unit(self) -> float | None:
        """A step on which the net's atoms lie, if a lattice can afford it."""
        layer, severity = self._layer, self._compound.severity
        marks = np.append(severity.amounts, [left for left, _, _ in (self._kept + layer.per_claim).stretches()])
        annual = np.append(layer.per_claim(marks), [layer.annual_deductible, layer.annual_limit])
        places = np.append(self._kept(marks), layer.share * annual)
        unit = common_unit(np.unique(places[(places > 0) & np.isfinite(places)]))
        return unit if unit and self._reach / unit < 4 * _FIRST_ROWS else None

    def _lattice(self, depth: int) -> Lattice:
        layer, severity, frequency = self._layer, self._compound.severity, self._compound.frequency
        # Past this total in the layer the net is out of range, or no longer moves, or there is no probability.
        last = layer.annual_deductible + (
            layer.annual_limit + self._reach / layer.share if layer.annual_limit < math.inf else 0
        )
        last = min(last, max(self._in_layer.quantile(1 - 1e-10).value, 1e-9 * last))
        if self._unit and not severity.pieces and last * layer.share / self._unit < 4 * _FIRST_ROWS:
            self._exact, steps = True, (self._unit, self._unit / layer.share)
        else:
            terms = np.array([layer.limit, layer.annual_deductible, layer.annual_limit])
            across = common_unit(terms[(terms > 0) & np.isfinite(terms)]) or last
            across = across if last / across < 2 * _FIRST_COLUMNS else min(layer.limit, last)
            steps = (
                _dividing(self._unit or 1.0, self._reach / _FIRST_ROWS, bool(self._unit)) / 2**depth,
                _dividing(across, last / _FIRST_COLUMNS, False) / 2**depth,
            )
        rows, columns = math.ceil(self._reach / steps[0]) + 8, math.ceil(last / steps[1]) + 2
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
        """The net is a compound sum plus or minus a bounded function of C, which gives its mean and variance."""
        layer = self._layer
        limited = layer.annual_limit < math.inf
        ramp, bounded, sign = (self._without, layer.annual, -1) if limited else (self._kept, self._back, 1)
        whole = sum_of(self._compound, ramp, digits).moments
        mean = retained.moments.mean + Mapped(self._in_layer, self._back).mean.value
        if whole.variance == math.inf:
            return Moments.of(mean, math.inf, math.inf, math.inf)
        top = min(list(bounded.stretches())[-1][0], max(self._in_layer.quantile(1 - 1e-12).value, 1e-300))
        step = _dividing(min(layer.limit, top), top / 2**14, False)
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


def _dividing(unit: float, wanted: float, at_most_unit: bool) -> float:
    """The unit times a power of two, near the wanted step."""
    exponent = round(math.log2(wanted / unit))
    return unit * 2.0 ** (min(exponent, 0) if at_most_unit else exponent)
