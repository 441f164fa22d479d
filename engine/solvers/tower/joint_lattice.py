"""The net or ceded loss of a tower of reinsurance layers with one annual term, from lattices in two dimensions.

The loss is R + g(C). R and C are the year's totals of two functions of each claim, such as what a layer leaves and what
falls in it, and g is the annual term, such as an annual limit. R and C depend on the same claims, so their joint
distribution is found on a lattice, with a row for each value of R and a column for each value of C. Moving each column
along by g(C) and adding them up gives a lattice of the loss itself.

If all amounts are multiples of one unit, and not too many of it, one lattice is exact. Otherwise the steps are halved
several times, and the figures are extrapolated. A lattice covers the loss from zero to some amount, which is called its
reach. It resolves only amounts of about that size, so figures of very different sizes get lattices of their own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from engine.core.figure import INFINITE, UNKNOWN, Figure
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.survey import TailSurvey
from engine.distributions.technique import LATTICE, Technique
from engine.methods.lattice import Lattice
from engine.model.moments import Moments
from engine.numerics import TIE_RATIO, Array
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import Ramp
from engine.numerics.sequences import common_unit
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.tower import bivariate
from engine.solvers.tower.extrapolation import ExtrapolatedLattices
from engine.solvers.tower.form import TowerForm

# The most cells of the finest lattice, which trade time for digits: for the FFT, for the slower recursion, for a
# survey of the whole tail, and for a first look or a trial.
_FFT_CELLS = 2_200_000
_RECURSION_CELLS = 300_000
_SURVEY_CELLS = 600_000
_QUICK_CELLS = 30_000
# The coarsest lattice has about so many rows at most, and about so many columns at least.
_FIRST_ROWS = 128
_FIRST_COLUMNS = 16
# Its columns are no more than the most cells divided by this, which leaves room for rows.
_CELLS_PER_FIRST_COLUMN = 200
# The step between columns is at most this many times that between rows.
_WIDEST_COLUMNS = 4
# The steps divide the claims' unit if the cells allow this many lattices of that step: enough for two halvings.
_ROOM_FOR_HALVINGS = 20
# Extrapolation needs three lattices, and no more than eight are made.
_FEWEST_LATTICES = 3
_MOST_LATTICES = 8
# The rows and the columns that a lattice has past the amounts that it must cover.
_SPARE_ROWS = 8
_SPARE_COLUMNS = 2
# The finest step is this many times what the cells would allow, to leave room for those rows.
_STEP_MARGIN = 1.05
# A new lattice reaches this many times as far as the amount that it is made for.
_REACH_MARGIN = 1.05
# It also serves smaller amounts, down to its reach divided by this.
_RANGE_RATIO = 4
# The columns end where the chance of a larger C is down to this.
_NEGLIGIBLE_TAIL = 1e-10


class _Steps(NamedTuple):
    """The steps in the loss between `rows` and between `columns`, and whether they divide the claims' unit."""

    rows: float
    columns: float
    are_aligned: bool


class JointLatticeSum(LossDistribution):
    """The distribution of the loss R + g(C) that has this `form` in the claims of `totals`.

    Lattices are made when a figure needs them, and are refined until they have the effort's digits or grow too large.
    They come from an FFT or, if `recursive`, from the bivariate recursion.
    """

    def __init__(self, totals: ClaimTotals, form: TowerForm, effort: Effort, recursive: bool = False) -> None:
        self._totals = totals
        self._form = form
        self._effort = effort
        self._recursive = recursive
        self._compound = totals.compound
        self._rough_totals = ClaimTotals(totals.compound, FIRST_LOOK)  # which are enough to size the lattices
        (term,) = form.annual
        self._row_ramp = form.per_claim
        self._column_ramp = term.of_claim
        self._annual = term.of_total
        self._steepest = max(stretch.slope for stretch in self._annual.stretches)  # turns C into units of the loss
        if effort.is_first_look:
            self._most_cells = _QUICK_CELLS
        else:
            self._most_cells = _RECURSION_CELLS if recursive else _FFT_CELLS
        self._by_reach: dict[float, ExtrapolatedLattices] = {}
        self._var_bounds: dict[float, float] = {}  # by level

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return self._form.moments(self._totals)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self._form.bounds(self._totals)

    def exact_up_to(self, level: float, amount: float) -> bool:
        """Return whether an exact lattice can reach both VaR at this level and this amount. Either may be zero."""
        if self._compound.severity.pieces or not self._unit:
            return False
        if self._compound.median_claim / self._unit > self._most_cells**0.5:
            return False
        reach = _REACH_MARGIN * max(self._rough_var_bound(level) if level else 0.0, amount)
        rows = reach / self._unit + _SPARE_ROWS
        columns = self._steepest * self._last_column(reach) / self._unit + _SPARE_COLUMNS
        return rows * columns < self._most_cells

    @property
    def technique(self) -> Technique:
        return LATTICE

    def describe(self) -> str:
        return self._by_reach[max(self._by_reach)].describe() if self._by_reach else "Exact"

    def tail(self, amount: float) -> Figure:
        return self._tail(amount, least_reach=0.0)

    def limited(self, amount: float) -> Figure:
        if amount >= self._top:
            return self.mean
        return self._lattices_at(amount).limited(amount) if amount > 0 else Figure(amount)

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        return self._lattices_at(high).tail_moments(low, high)

    def mass(self, amount: float) -> Figure:
        return self._lattices_at(amount).mass(amount) if amount <= self._top * TIE_RATIO else Figure(0.0)

    def quantile(self, level: float) -> Figure:
        var = self._lattices_for_level(level).quantile(level)
        return Figure(min(var.value, self._top), var.error)

    def shortfall(self, level: float) -> Figure:
        if self.moments.mean == math.inf:
            return INFINITE
        es = self._lattices_for_level(level).shortfall(level)
        clipped = float(np.clip(es.value, self.quantile(level).value, self._top))
        return Figure(clipped, es.error + abs(clipped - es.value) + self.mean.error / (1 - level))

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        return self._lattices_at(high).atoms(low, high)

    def survey(self, digits: int) -> TailSurvey:
        """A survey spans many reaches, so it gets coarser lattices, and none that stop short of the mean loss."""
        coarse = JointLatticeSum(self._totals, self._form, self._effort.at_most(digits))
        coarse._most_cells = min(coarse._most_cells, _SURVEY_CELLS)
        least_reach = min(self.mean.value / (self.tail(0.0).value or 1.0), self._rough_var_bound(0.999))

        def tails(x: Array) -> tuple[Array, Array]:
            # The largest amount comes first, so that its lattices can serve the next ones.
            figures = [coarse._tail(amount, least_reach) for amount in x[::-1].tolist()][::-1]
            return np.array([tail.value for tail in figures]), np.array([tail.error for tail in figures])

        def jumps(reach: float) -> Array:
            amounts, _ = coarse._lattices_at(max(reach, least_reach)).atoms(0.0, reach)
            return amounts

        return TailSurvey(tails, jumps, lambda chance: self._rough_var_bound(1 - chance))

    def curve(self, x: Array) -> Curve:
        """Each amount is drawn from the shortest lattice that reaches it."""
        tail, density = np.zeros((2, x.size))
        self._lattices_at(float(x[-1]))
        for reach in sorted(self._by_reach, reverse=True):
            part = self._by_reach[reach].finest.curve(x)
            tail[: part.x.size] = part.tail
            density[: part.x.size] = part.density
        return Curve(x, tail, density, noise=1e-9)

    @property
    def _top(self) -> float:
        return self.bounds[1]

    def _tail(self, amount: float, least_reach: float) -> Figure:
        if not 0 <= amount * TIE_RATIO < self._top:
            return Figure(1.0 if amount < 0 else 0.0)
        return self._lattices_at(max(amount, least_reach)).tail(amount)

    def _lattices_for_level(self, level: float) -> ExtrapolatedLattices:
        """Return the lattices for VaR and ES at a level, which reach no further than a trial shows that they must."""
        if level not in self._var_bounds:
            bound = self._rough_var_bound(level)
            trial = self._refined(_REACH_MARGIN * bound, _QUICK_CELLS).quantile(level) if bound else UNKNOWN
            self._var_bounds[level] = min(bound, trial.value + 2 * trial.error) if trial.value > 0 else bound
        return self._lattices_at(self._var_bounds[level])

    def _lattices_at(self, amount: float) -> ExtrapolatedLattices:
        """Return the shortest lattices that suit an amount, and make them if there are none."""
        suitable = [
            reach for reach in self._by_reach if amount <= reach and (reach <= _RANGE_RATIO * amount or not amount)
        ]
        if suitable:
            return self._by_reach[min(suitable)]
        reach = _REACH_MARGIN * amount or self._compound.median_claim
        self._by_reach[reach] = self._refined(reach, self._most_cells)
        return self._by_reach[reach]

    def _rough_var_bound(self, level: float) -> float:
        """Return an amount that VaR does not pass, from the distributions of plain totals of the claims."""

        def var_bound(ramp: Ramp, level: float) -> Array:
            var = self._rough_totals.of(ramp).quantile(level)
            return np.array(var.value + min(var.error, var.value))

        # R and C may each take half of the chance past the level. Or g may be replaced by its steepest straight line.
        from_each_total = self._form.value(lambda ramp: var_bound(ramp, (1 + level) / 2))
        from_straight_line = var_bound(self._row_ramp + self._column_ramp.times(self._steepest), level)
        return min(float(from_each_total), float(from_straight_line), self._top)

    @cached_property
    def _unit(self) -> float | None:
        """The unit of which all that the claims' atoms and the terms' corners add to the loss are multiples, if any."""
        claims = np.append(self._compound.severity.amounts, (self._row_ramp + self._column_ramp).corners)
        in_columns = np.append(self._column_ramp(claims), np.array(self._annual.corners))
        scaled = (stretch.slope * in_columns for stretch in self._annual.stretches)
        amounts = np.concatenate([self._row_ramp(claims), *scaled])
        return common_unit(np.unique(as_typed(amounts[(amounts > 0) & np.isfinite(amounts)])))

    def _last_column(self, reach: float) -> float:
        """Return the value of C past which the loss is out of reach, or g is flat, or there is no probability."""
        end_of_rise = math.inf if self._annual.final_slope else self._annual.corners[-1]
        last = min(float(self._annual.last_at(1.2 * reach)), end_of_rise)
        far = self._rough_totals.of(self._column_ramp).quantile(1 - _NEGLIGIBLE_TAIL)
        largest_total = 1.1 * far.value + min(far.error, far.value)
        return min(last, largest_total or self._compound.median_claim)

    def _refined(self, reach: float, most_cells: int) -> ExtrapolatedLattices:
        """Return an exact lattice with this reach if one fits, and otherwise the last three of ever finer ones."""
        last_column = self._last_column(reach)
        unit = self._unit
        amount = reach / _REACH_MARGIN
        if unit and most_cells == self._most_cells and self.exact_up_to(0.0, amount):
            exact = self._lattice(reach, last_column + 10 * unit / self._steepest, unit, unit)
            return ExtrapolatedLattices([exact], exact=True)

        span = self._steepest * last_column
        row_step, column_step, are_aligned = self._first_steps(reach, span, most_cells)
        claims = self._compound.claims
        lattices: list[Lattice] = []
        while len(lattices) < _MOST_LATTICES:
            cells = (reach / row_step + _SPARE_ROWS) * span / column_step
            if len(lattices) >= _FEWEST_LATTICES and not cells < most_cells:
                break
            lattices.append(self._lattice(reach, last_column, row_step, column_step))
            row_step /= 2
            column_step /= 2
            so_far = ExtrapolatedLattices(lattices, claims=claims)
            if len(lattices) > _FEWEST_LATTICES and so_far.has_digits_near(amount, self._effort.digits):
                break
        has_dense_atoms = not are_aligned and self._compound.severity.atomic.amounts.size > 1
        return ExtrapolatedLattices(
            lattices, unit if are_aligned else None, claims=claims, has_dense_atoms=has_dense_atoms
        )

    def _first_steps(self, reach: float, span: float, most_cells: int) -> _Steps:
        """Return the steps of the coarsest lattice, whose rows cover the `reach` and whose columns cover the `span`.

        The column step is the row step or a fraction of it, so that no regular gaps appear in the result. Only if the
        span is far longer than the reach is it a multiple.
        """
        unit = self._unit
        aligned_unit = None
        if unit and (reach / unit + _SPARE_ROWS) * max(span / unit, _FIRST_COLUMNS) * _ROOM_FOR_HALVINGS < most_cells:
            aligned_unit = unit
        widening = 1 if aligned_unit else int(np.clip(2 ** round(math.log2(span / reach)), 1, _WIDEST_COLUMNS))

        # The step is a power of 2 times the finest that fits, so that the last halving uses all the cells.
        finest = _STEP_MARGIN * math.sqrt(reach * span / widening / most_cells)
        least_step = max(reach / _FIRST_ROWS, _CELLS_PER_FIRST_COLUMN * span / widening / most_cells)
        halvings = max(math.ceil(math.log2(least_step / finest)), _FEWEST_LATTICES - 1)
        step = finest * 2**halvings

        # It is then moved so that a claim that goes through the layer falls on a point, or every atom if they can.
        on_point = aligned_unit or min(self._steepest * float(self._column_ramp(math.inf)), span)
        if aligned_unit or on_point > step:
            step = on_point / max(on_point // step, 1)
        else:
            step = on_point * 2 ** math.ceil(math.log2(step / on_point))
        column_step = step * min(2.0 ** round(math.log2(span / _FIRST_COLUMNS / step)), widening)
        return _Steps(step, column_step, are_aligned=bool(aligned_unit))

    def _lattice(self, reach: float, last_column: float, row_step: float, column_step: float) -> Lattice:
        """Return the loss on one lattice. Both steps are in units of the loss, and `last_column` is a value of C."""
        step_in_c = column_step / self._steepest
        rows = math.ceil(reach / row_step) + _SPARE_ROWS
        columns = math.ceil(last_column / step_in_c) + _SPARE_COLUMNS
        method = "Bivariate Panjer recursion" if self._recursive else "Two-dimensional FFT"
        description = f"{method}, {rows:,} by {columns:,} points"
        report_progress(description)

        frequency = bivariate.count_of(self._compound)
        claim = bivariate.joint_claim(
            self._compound,
            (self._row_ramp, self._column_ramp),
            (row_step, step_in_c),
            (rows, columns),
            keep_variance=column_step > row_step,
        )
        compounded = bivariate.by_recursion if self._recursive else bivariate.by_transform
        joint = compounded(frequency, claim[:-1, :-1])
        # One more column takes the years whose C is off the lattice. It is what the others miss of R's own masses.
        masses_of_r = bivariate.by_transform(frequency, claim[:-1].sum(axis=1, keepdims=True))[:, 0]
        off_lattice = masses_of_r - joint.sum(axis=1)

        masses = np.zeros(2 * rows + 1)
        shifts = bivariate.shares_of_points(self._annual(step_in_c * np.arange(columns + 1)) / row_step, rows)
        for j, column in enumerate([*joint.T, off_lattice]):
            for points, shares in shifts:
                masses[points[j] : points[j] + rows] += shares[j] * column
        return Lattice(row_step, masses[:rows], self.moments.mean, self.moments, description)
