"""A side of a tower that has one annual term, from a lattice in two dimensions.

The side is R + back(C), where R and C are the year's totals of two functions of each claim. Their joint lattice is
exact if all amounts share a unit, and is otherwise refined and extrapolated.
"""

from __future__ import annotations

import math

import numpy as np

from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.methods.lattice import Lattice
from engine.model.moments import Moments
from engine.numerics import TIE, Array
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import common_unit
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.tower import bivariate
from engine.solvers.tower.extrapolation import Refined
from engine.solvers.tower.form import TowerForm

_ROWS, _COLUMNS = 128, 16  # of the coarsest lattice
_WIDEST = 4  # times the first total's step
_SPARE = 1.05  # for the rows past the range
_CELLS, _RECURSION_CELLS, _QUICK_CELLS = 2_200_000, 300_000, 30_000  # of the finest
_SURVEY_CELLS = 600_000


class JointLatticeSum(LossDistribution):
    """Each figure comes from lattices whose range suits it, refined until they hold `digits` or grow too large."""

    def __init__(self, sums: ClaimTotals, side: TowerForm, effort: Effort, recursive: bool = False) -> None:
        (term,) = side.annual
        self._sums, self._side, self._compound, self._effort = sums, side, sums.compound, effort
        self._kept, self._inner, self._back, self._recursive = side.per_claim, term.of_claim, term.of_total, recursive
        self._share = max(slope for _, _, slope in term.of_total.stretches)
        self._most = _QUICK_CELLS if effort.is_first_look else _RECURSION_CELLS if recursive else _CELLS
        self._ranges: dict[float, Refined] = {}
        self._reaches: dict[float, float] = {}
        self._rough = ClaimTotals(sums.compound, FIRST_LOOK)  # enough to size the lattices

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return self._side.moments(self._sums)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self._side.bounds(self._sums)

    def exact_up_to(self, level: float, amount: float) -> bool:
        """Whether an exact lattice reaches this level and this amount."""
        if (
            self._compound.severity.pieces
            or not self._unit
            or self._compound.median_claim / self._unit > self._most**0.5
        ):
            return False
        reach = 1.05 * max(self._above(level) if level else 0.0, amount)
        return (reach / self._unit + 8) * (self._share * self._last(reach) / self._unit + 2) < self._most

    def describe(self) -> str:
        return self._ranges[max(self._ranges)].describe() if self._ranges else "Exact"

    def tail(self, amount: float) -> Figure:
        return self._tail(amount, 0.0)

    def _tail(self, amount: float, least: float) -> Figure:
        """From lattices that reach at `least` so far."""
        if not 0 <= amount * TIE < self.bounds[1]:
            return Figure(float(amount < 0))
        return self._near(max(amount, least)).tail(amount)

    def limited(self, amount: float) -> Figure:
        if amount >= self.bounds[1]:
            return self.mean
        return self._near(amount).limited(amount) if amount > 0 else Figure(amount)

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        return self._near(high).tail_moments(low, high)

    def mass(self, amount: float) -> Figure:
        return self._near(amount).mass(amount) if amount <= self.bounds[1] * TIE else Figure(0.0)

    def quantile(self, level: float) -> Figure:
        found = self._for(level).quantile(level)
        return Figure(min(found.value, self.bounds[1]), found.error)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        found, var = self._for(level).shortfall(level), self.quantile(level)
        es = float(np.clip(found.value, var.value, self.bounds[1]))
        return Figure(es, found.error + abs(es - found.value) + self.mean.error / (1 - level))

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._near(high).atoms(low, high)

    def survey(self, digits: int) -> TailSurvey:
        """From coarser lattices, since every range that it spans needs its own, and none below the mean."""
        coarse = JointLatticeSum(self._sums, self._side, self._effort.at_most(digits))
        coarse._most = min(coarse._most, _SURVEY_CELLS)
        least = min(self.mean.value / (self.tail(0.0).value or 1.0), self._above(0.999))

        def tails(x: Array) -> tuple[Array, Array]:
            found = [coarse._tail(amount, least) for amount in x[::-1].tolist()][::-1]
            return np.array([each.value for each in found]), np.array([each.error for each in found])

        def jumps(reach: float) -> Array:
            return coarse._near(max(reach, least)).atoms(0.0, reach)[0]

        return TailSurvey(tails, jumps, lambda chance: self._above(1 - chance))

    def curve(self, x: Array) -> Curve:
        tail, density = np.zeros((2, x.size))
        self._near(float(x[-1]))
        for reach in sorted(self._ranges, reverse=True):
            part = self._ranges[reach].finest.curve(x)
            tail[: part.x.size], density[: part.x.size] = part.tail, part.density
        return Curve(x, tail, density, 1e-9)

    def _for(self, level: float) -> Refined:
        """The lattices for a level, which reach no further than coarse ones show that they must."""
        if level not in self._reaches:
            above = self._above(level)
            coarse = self._refine(1.05 * above, _QUICK_CELLS).quantile(level) if above else UNKNOWN
            self._reaches[level] = min(above, coarse.value + 2 * coarse.error) if coarse.value > 0 else above
        return self._near(self._reaches[level])

    def _above(self, level: float) -> float:
        """An amount that VaR does not pass."""

        def at_most(ramp: Ramp, level: float) -> Array:
            var = self._rough.of(ramp).quantile(level)
            return np.array(var.value + min(var.error, var.value))

        apart = self._side.value(lambda ramp: at_most(ramp, (1 + level) / 2))
        return min(float(apart), float(at_most(self._kept + self._inner.times(self._share), level)), self.bounds[1])

    @cached_property
    def _unit(self) -> float | None:
        """Of the atoms and corners of both totals, if they have one."""
        marks = np.append(self._compound.severity.amounts, (self._kept + self._inner).corners)
        corners = np.array(self._back.corners)
        totals = np.append(self._inner(marks), corners)
        places = np.concatenate([self._kept(marks), *(slope * totals for _, _, slope in self._back.stretches)])
        return common_unit(np.unique(as_typed(places[(places > 0) & np.isfinite(places)])))

    def _last(self, reach: float) -> float:
        """Past this total the side is out of range, or no longer moves, or there is no probability."""
        corner, _, final = self._back.stretches[-1]
        last = min(float(self._back.last_at(1.2 * reach)), math.inf if final else corner)
        far = self._rough.of(self._inner).quantile(1 - 1e-10)
        return min(last, 1.1 * far.value + min(far.error, far.value) or self._compound.median_claim)

    def _near(self, amount: float) -> Refined:
        fitting = [reach for reach in self._ranges if amount <= reach and (reach <= 4 * amount or not amount)]
        if not fitting:
            fitting = [1.05 * amount or self._compound.median_claim]
            self._ranges[fitting[0]] = self._refine(fitting[0], self._most)
        return self._ranges[min(fitting)]

    def _refine(self, reach: float, most: int) -> Refined:
        last, unit = self._last(reach), self._unit
        span = self._share * last
        if unit and most == self._most and self.exact_up_to(0.0, reach / 1.05):
            return Refined([self._lattice(reach, last + 10 * unit / self._share, unit, unit)], exact=True)
        # The second total's step is the first's, or a fraction of it, so that no comb appears in the result. Only if
        # it ranges far further is it coarser.
        aligned = bool(unit and (reach / unit + 8) * max(span / unit, _COLUMNS) * 20 < most)
        wider = 1 if aligned else int(np.clip(2 ** round(math.log2(span / reach)), 1, _WIDEST))
        finest = _SPARE * math.sqrt(reach * span / wider / most)  # so that the last halving uses all the cells
        step = finest * 2 ** max(math.ceil(math.log2(max(reach / _ROWS, 200 * span / wider / most) / finest)), 2)
        # A claim that goes through the layer falls on a point, as does every atom if they share a unit.
        base = unit if unit and aligned else min(self._share * float(self._inner(math.inf)), span)
        step = base / max(base // step, 1) if aligned or base > step else base * 2 ** math.ceil(math.log2(step / base))
        across = step * min(2.0 ** round(math.log2(span / _COLUMNS / step)), wider)
        lattices: list[Lattice] = []
        while len(lattices) < 3 or ((reach / step + 8) * span / across < most and len(lattices) < 8):
            lattices.append(self._lattice(reach, last, step, across))
            step, across = step / 2, across / 2
            if len(lattices) > 3 and Refined(lattices, claims=self._compound.claims).settled(
                reach / 1.05, self._effort.digits
            ):
                break
        dusty = not aligned and self._compound.severity.atomic.amounts.size > 1
        return Refined(lattices[-3:], unit if aligned else None, claims=self._compound.claims, dusty=dusty)

    def _lattice(self, reach: float, last: float, step: float, across: float) -> Lattice:
        compound, frequency = self._compound, bivariate.count_of(self._compound)
        steps = step, across / self._share
        rows, columns = math.ceil(reach / steps[0]) + 8, math.ceil(last / steps[1]) + 2
        name = "Bivariate Panjer recursion" if self._recursive else "Two-dimensional FFT"
        tell(f"{name}, {rows:,} by {columns:,} points")
        claim = bivariate.joint_claim(compound, (self._kept, self._inner), steps, (rows, columns), across > step)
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
