"""A patch: the distribution, over one range of amounts, of a sum of risks under a copula with a common state.

Given the state of the year, which is the value of the copula's common variables, the risks are independent. So the
transform of their sum is the product of theirs in each state, averaged over the states. The patch's grid, which is a
Fourier series or a lattice, turns that into the tail and the stop-loss premium. Each risk is measured from the start of
the table of its tail, and is cut off at the grid's cap.

There may be thousands of states, and a transform for each would be slow. But in every state a risk's tail is nearly a
combination of the same few functions, called the basis, with coefficients that are called the state's loadings. So only
the basis is transformed.

A second pass, called finishing, is made only on a patch that proves accurate enough. For each risk it averages the
loadings times the product of the other risks' transforms. That gives both the risk's part of the sum's tail, for its
contribution to ES, and the effect of raising its table by that table's errors.

In an `Evaluation` from here, `truncation` is the grid's error and `aliasing` is that of having finitely many states.
`rounding` has all the rest, which no finer patch would reduce.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.progress import report_progress
from engine.methods.monte_carlo import in_threads
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.series import Evaluation
from engine.solvers.common_state.atomic_years import AtomicYears, atomic_years
from engine.solvers.common_state.grids import Grid, Recovered, SeriesGrid
from engine.solvers.common_state.risk_tail import RiskTail
from engine.solvers.common_state.states import States, error_of_rule

# A risk's own tail keeps its digits in the basis down to this share of the rarest chance that is asked about.
RARE_SHARE = 1e-3
# A bound on what the basis costs a figure, as a share of the tolerance. It is three times the most that was seen.
_BASIS_ERROR = 0.05
# The product is taken for so many states times terms at once, which fit in the processor's cache.
_VALUES_AT_ONCE = 2**15
# But it is taken for at least so many terms at once.
_FEWEST_TERMS_AT_ONCE = 32
# The most states times terms of a product that is kept for finishing. A larger one is computed again.
_MOST_KEPT_VALUES = 2**22
# One set of Gauss points can follow a rise in the normal score of so many times the states' width.
_WIDTHS_PER_CUT = 3.0
# The years that are listed exactly, for each term of a series.
_YEARS_PER_TERM = 8
# Atoms too close together for a series give the tail a sawtooth that the series misses. Its height is at most this
# times the series' resolution and their density, with room for the humps that the series only damps.
_SAWTOOTH = 0.75


@dataclass(frozen=True, eq=False)
class Basis:
    """A few functions of the normal score, the `columns`, with a row of `loadings` for each of the `states`.

    In a state, the chance of passing a score is nearly its loadings times the columns there. The basis is made for
    figures with a relative error of `tolerance`.
    """

    states: States
    loadings: Array
    columns: Array
    tolerance: float

    def tails_by_state(self, tails: Array) -> Array:
        """Return a risk's tails in each state, at the amounts where its own tails are these."""
        return self.loadings @ (self.states.reading(tails) @ self.columns).T


class _Share(NamedTuple):
    """One risk's E[Z_i; sum > y] over the years that are not listed, and a bound on what its table's errors add."""

    weighted_tail: Recovered
    table_error: Recovered


class _TableErrors(NamedTuple):
    """What raising every risk's table by its errors adds to the sum's `tail` and to its stop-loss `premium`."""

    tail: Recovered
    premium: Recovered


class CopulaPatch:
    """The sum of the risks that have these `tables`, on one `grid` and with the states of one `basis`.

    An amount y is a distance from the sum of the tables' starts. Errors leave out the tables' own until `finish` has
    been called. If a series meets risks with atoms, the heaviest years in which every risk stands at an atom are taken
    out of it. Those are listed as `years`, and their totals are the `atoms`.
    """

    def __init__(self, tables: Sequence[RiskTail], basis: Basis, grid: Grid) -> None:
        self.tables = tables
        self.basis = basis
        self.grid = grid
        self.finished = False
        states = basis.states
        self._has_jumps = isinstance(grid, SeriesGrid) and any(table.is_spiky for table in tables)
        self._left_off = states.left_off.bad + sum(table.left_off for table in tables if table.width < grid.cap)
        self._table_errors: _TableErrors | None = None
        self._shares: list[_Share] = []

        # A risk's transform in each state is 1 - loadings @ drops, where its drops are s times the transforms of the
        # basis. A last row of ones in the drops makes that one product: `_signed_loadings` @ drops.
        self._signed_loadings = np.column_stack([-basis.loadings, np.ones(len(states))])
        self._drops = np.ones((len(tables), basis.columns.shape[1] + 1, grid.terms), complex)
        basis_means = 0.0
        for table, drops in zip(tables, self._drops, strict=True):
            report_progress()
            (masses,) = self._basis_masses(table)
            np.multiply(grid.transform(masses), grid.s, out=drops[:-1])
            basis_means = basis_means + masses.sum(axis=0)

        # These transforms have a row for each of the states' rules: first the result, and then its three errors.
        self._kept_products: dict[int, Array] = {}  # by the first term of each chunk
        of_sum = self._over_products(self._drops, self._keep_and_average)
        tails = (states.rules.sum(axis=1)[:, None] - of_sum) / grid.s
        means = states.rules @ basis.loadings @ basis_means
        premiums = (means[:, None] - grid.shift * tails) / grid.s

        self.years = self._list_years()
        self.atoms = Severity((), self.years.totals, self.years.masses)
        listed_tail = self._drop_of_years(self.years.masses) / grid.s
        tails[0] -= listed_tail
        premiums[0] -= (self.years.totals @ self.years.masses - listed_tail) / grid.s

        self._noise = 4 * EPS * math.sqrt(len(tables)) / np.abs(grid.s)
        premium_noise = (self._noise + 4 * EPS * means[0]) / np.abs(grid.s)
        self._tail, *self._tail_gaps = (grid.recovered(row, self._noise, self._has_jumps) for row in tails)
        self._premium, *self._premium_gaps = (
            grid.recovered(row, premium_noise, self._has_jumps, is_premium=True) for row in premiums
        )
        self._sawtooth = None
        if self._has_jumps:
            self._sawtooth = self._find_sawtooth(of_listed=self.years.masses.sum() - listed_tail * grid.s)

    @property
    def is_spoilt(self) -> bool:
        """Whether it was stopped while it was being finished, after which it is of no use."""
        return not self.finished and not self._drops.size

    def tail_value(self, y: Array | float) -> Array:
        """Return P(sum > y) without its errors, which is quicker."""
        return self._tail.value(y) + self.atoms.sf(y)

    def tail(self, y: Array | float) -> Evaluation:
        """Return P(sum > y)."""
        sawtooth = self._sawtooth.size(y) if self._sawtooth else 0.0
        tail = self._tail(y).plus(Evaluation(self.atoms.sf(y), truncation=sawtooth))
        from_states = self.state_errors(y).sum(axis=0)
        from_tables = self._table_errors.tail.size(y) if self._table_errors else 0.0
        return tail.plus(Evaluation(0.0, aliasing=from_states, rounding=from_tables + self._omissions(tail.value)))

    def premium(self, y: float) -> Evaluation:
        """Return the stop-loss premium E[(sum - y)+] of the risks as they are cut off."""
        sawtooth = self._sawtooth.size(y) * self.grid.cap / self.grid.terms if self._sawtooth else 0.0
        premium = self._premium(y).plus(Evaluation(self.atoms.excess(y), truncation=sawtooth))
        from_states = _errors_of_rule(self._premium_gaps, y, self._premium.value(y) + self.atoms.excess(y)).sum(axis=0)
        from_tables = self._table_errors.premium.size(y) if self._table_errors else 0.0
        largest_sum = sum(min(table.width, self.grid.cap) for table in self.tables)
        omissions = self._omissions(premium.value) + self.basis.states.left_off.bad * largest_sum
        # Those include `_left_off`, which is a chance and no amount.
        return premium.plus(Evaluation(0.0, aliasing=from_states, rounding=from_tables + omissions - self._left_off))

    def state_errors(self, y: Array | float) -> Array:
        """Return the errors in the tail from the spacing of the states, as each of their three rules measures it."""
        return _errors_of_rule(self._tail_gaps, y, self.tail_value(y))

    def weighted_tails(self, y: Array) -> tuple[Array, Array]:
        """Return E[Z_i; sum > y] with a row for each risk as it is cut off, and all its errors but the states'.

        The patch must have been finished with shares.
        """
        is_past = self.years.totals[:, None] > y
        tail = np.abs(self.tail_value(y))
        values = []
        errors = []
        for share, listed_losses, table in zip(self._shares, self.years.losses.T, self.tables, strict=True):
            unlisted = share.weighted_tail(y)
            value = unlisted.value + (listed_losses * self.years.masses) @ is_past
            # The basis keeps no digits of a risk's rarest years, unless the risk is a constant.
            from_rarest = RARE_SHARE * tail * min(table.width, self.grid.cap) if table.firsts[0] else 0.0
            from_basis = _BASIS_ERROR * self.basis.tolerance * (np.abs(value) + from_rarest)
            values.append(value)
            errors.append(unlisted.error + share.table_error.size(y) + from_basis)
        return np.array(values), np.array(errors)

    def finish(self, with_shares: bool) -> None:
        """Find the effect of the tables' errors and, if asked, each risk's share of the tail for `weighted_tails`."""
        grid = self.grid
        others_by_risk = self._products_of_others()
        mean_loadings = self.basis.states.weights @ self.basis.loadings
        no_noise = np.zeros_like(self._noise)
        tail_error, premium_error = np.zeros((2, grid.terms), complex)
        for index, (table, others) in enumerate(zip(self.tables, others_by_risk, strict=True)):
            report_progress()
            masses, added_masses = self._basis_masses(table, with_errors=True)
            added_tail = (others * grid.transform(added_masses)).sum(axis=0)
            added_premium = (mean_loadings @ added_masses.sum(axis=0) - grid.shift * added_tail) / grid.s
            tail_error += added_tail
            premium_error += added_premium
            if with_shares:
                # This is E[Z_i exp(-s Z_i)] in the basis. Times the others, it gives E[Z_i exp(-s sum)].
                by_size = grid.shift * grid.transform(masses) - grid.s * grid.transform(masses * grid.places[:, None])
                mean = mean_loadings @ masses.sum(axis=0)
                listed = self._drop_of_years(self.years.masses * self.years.losses[:, index])
                transform = (mean - (others * by_size).sum(axis=0) - listed) / grid.s
                weighted_tail = grid.recovered(transform, self._noise * mean, self._has_jumps)
                self._shares.append(_Share(weighted_tail, grid.recovered(added_premium, no_noise, is_premium=True)))
        self._table_errors = _TableErrors(
            grid.recovered(tail_error, no_noise), grid.recovered(premium_error, no_noise, is_premium=True)
        )
        self.release()

    def release(self) -> None:
        """Give up the memory that finishing needs, and count as finished."""
        self._drops = np.empty(0)
        self._kept_products = {}
        self.finished = True

    def _products_of_others(self) -> Array:
        """Return, for each risk, the mean over the states of the loadings times the other risks' transforms.

        To save memory, the result is written over the drops.
        """
        weighted_loadings = (self.basis.loadings * self.basis.states.weights[:, None]).T
        all_drops = self._drops
        self._drops = np.empty(0)

        def leave_out_each(chunk: slice, product: Array) -> Array:
            for drops in all_drops:
                report_progress()
                drops[:-1, chunk] = _times(weighted_loadings, product / _times(self._signed_loadings, drops[:, chunk]))
            return product[:0]  # there is nothing to collect

        self._over_products(all_drops, leave_out_each, self._kept_products)
        return all_drops[:, :-1]

    def _omissions(self, value: Array) -> Array:
        """Return what a figure may lose to the basis, and to the states and the ends of tables that are left out."""
        return (self.basis.states.left_off.good + _BASIS_ERROR * self.basis.tolerance) * np.abs(value) + self._left_off

    def _basis_masses(self, table: RiskTail, with_errors: bool = False) -> list[Array]:
        """Return the integrals of the basis over a risk's amounts, as masses on the grid's places.

        The list has one array, with a column for each function. If asked, a second has what the table's errors add.
        """
        states = self.basis.states
        x, weights, tails, errors = table.points(self.grid.cuts, self.grid.gauss_points, _WIDTHS_PER_CUT * states.width)
        spreading = self.grid.spreading(x, weights * (tails + errors > 0))
        reading = states.reading(tails)
        readings = [reading, states.reading(tails + errors) - reading] if with_errors else [reading]
        return [spreading @ (matrix @ self.basis.columns) for matrix in readings]

    def _over_products(
        self, all_drops: Array, work: Callable[[slice, Array], Array], known: dict[int, Array] | None = None
    ) -> Array:
        """Multiply the risks' transforms in every state, and return what `work` makes of the product.

        This is done for a chunk of the terms at a time, on several threads, and the results are joined side by side.
        """
        width = max(_VALUES_AT_ONCE // len(self._signed_loadings), _FEWEST_TERMS_AT_ONCE)
        chunks = [slice(start, start + width) for start in range(0, self.grid.terms, width)]

        @limits_allowed
        def job(chunk: slice) -> Array:
            if known is not None and chunk.start in known:
                return work(chunk, known[chunk.start])
            product = _times(self._signed_loadings, all_drops[0][:, chunk])
            for drops in all_drops[1:]:
                report_progress()
                product *= _times(self._signed_loadings, drops[:, chunk])
            return work(chunk, product)

        return np.hstack(list(in_threads(job, chunks) if len(chunks) > 1 else map(job, chunks)))

    def _keep_and_average(self, chunk: slice, product: Array) -> Array:
        """Return a chunk of the product averaged by each of the states' rules, and keep it if there is room."""
        if len(product) * self.grid.terms <= _MOST_KEPT_VALUES:
            self._kept_products[chunk.start] = product
        return _times(self.basis.states.rules, product)

    def _list_years(self) -> AtomicYears:
        if not self._has_jumps:
            return AtomicYears(np.zeros((0, len(self.tables))), np.zeros(0))
        reach = self.grid.cap * (1 - 1e-9)
        most_years = _YEARS_PER_TERM * self.grid.terms
        return atomic_years(self.tables, self.basis.states.weights, self.basis.tails_by_state, reach, most_years)

    def _drop_of_years(self, masses: Array) -> Array:
        """Return the sum over the listed years of these masses times 1 - exp(-s x the year's total)."""
        if not isinstance(self.grid, SeriesGrid) or not masses.size:
            return np.zeros(self.grid.terms)
        return claim_drop(Severity((), self.years.totals, masses).atomic, self.grid.period, self.grid.terms)

    def _find_sawtooth(self, of_listed: Array) -> Recovered:
        """Return a bound on the error in the tail from atoms that lie too close together for the series to show.

        They can come only from years in which every risk stands at an atom, or on a panel of its table that is narrower
        than the series resolves. The bound is a multiple of those years' density, less that of the listed years, whose
        transform is `of_listed`.
        """
        grid = self.grid
        assert isinstance(grid, SeriesGrid)
        states = self.basis.states
        narrow_parts = np.zeros_like(self._drops)
        for table, narrow in zip(self.tables, narrow_parts, strict=True):
            report_progress()
            widths = np.diff(table.edges)
            atoms = table.atoms
            x = np.append(table.edges[:-1] - table.start + widths / 2, atoms.distances)
            narrowness = np.append(np.exp(-((widths / grid.resolution) ** 2)), np.ones(atoms.distances.size))
            spreading = grid.spreading(np.minimum(x, grid.cap), narrowness * (x < grid.cap))
            before = states.reading(np.append(table.firsts, atoms.before))
            after = states.reading(np.append(table.lasts, atoms.after))
            narrow[:-1] = -grid.transform(spreading @ ((before - after) @ self.basis.columns))
        (of_narrow,) = self._over_products(narrow_parts, lambda _, product: _times(states.rules[:1], product))
        return grid.recovered((of_narrow - of_listed) * (_SAWTOOTH * grid.resolution), np.zeros_like(self._noise))


def _errors_of_rule(gaps: Sequence[Recovered], y: Array | float, value: Array) -> Array:
    """Return the errors of a `value` at y, from the `gaps` that the states' other rules measure."""
    sizes = np.array([gap.size(y) for gap in gaps])
    return error_of_rule(sizes, value)


def _times(real: Array, values: Array) -> Array:
    """Return a real matrix times a complex one, in half the work that NumPy would take."""
    return (real @ values.view(float)).view(complex)
