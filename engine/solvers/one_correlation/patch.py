"""The total over one range of amounts: the product of the risks' transforms in each state, averaged over the states.

Each risk's tail in a state is a few loadings times a basis, so only the basis is transformed. With P the product
without risk i, the sum over the states of P times the loadings gives both that risk's share of the tail and the effect
of raising its table by its errors.

In an Evaluation from here, `aliasing` is the error of the states, and `rounding` includes that of the tables.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import tell
from engine.methods.monte_carlo import in_threads
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.series import Evaluation
from engine.solvers.one_correlation.atomic_years import AtomicYears, atomic_years
from engine.solvers.one_correlation.grids import Grid, Recovered, Waves
from engine.solvers.one_correlation.risk_tail import RiskTail
from engine.solvers.one_correlation.states import States

_AT_ONCE, _FEWEST_TERMS = 2**15, 32  # states times terms that fit in the processor's cache
_MOST_KEPT = 2**22  # states times terms of a product that is kept for finishing
_STRIDES = 3.0  # of the copula's width in the score, which the Gauss points follow
_YEARS_EACH = 8  # that are listed for each term of a series
_SAW = 0.75  # of the resolution times the density: the height of a comb's saw, with room for the humps that are damped
# Halving the step at least squares a rule's relative error, give or take this factor, but no more than the least gain
# is believed.
_SQUARED, _LEAST_GAIN = 20.0, 0.01
RARE = 1e-3  # of the rarest chance that is asked about: a risk's own tail keeps its digits in the basis down to this
_SEPARATION = 0.05  # of the tolerance: a bound on what the basis costs a figure, at three times the most that was seen


@dataclass(frozen=True, eq=False)
class Basis:
    """In each of the `states`, a tail is its `loadings` times the `columns`, which are functions of the score."""

    states: States
    loadings: Array
    columns: Array
    tolerance: float

    def given(self, tails: Array) -> Array:
        return self.loadings @ (self.states.reading(tails) @ self.columns).T


class CopulaPatch:
    """Amounts are distances from the sum of the tables' starts. Errors leave out the tables' until it is finished."""

    def __init__(self, tables: Sequence[RiskTail], basis: Basis, grid: Grid) -> None:
        self.tables, self.basis, self.grid, states = tables, basis, grid, basis.states
        self._toothed = isinstance(grid, Waves) and any(table.is_spiky for table in tables)
        self._loadings = np.column_stack([-basis.loadings, np.ones(len(states))])
        self._drops, means = np.ones((len(tables), basis.columns.shape[1] + 1, grid.terms), complex), 0.0
        for table, drops in zip(tables, self._drops, strict=True):
            tell()
            masses = self._masses(table)[0]
            np.multiply(grid.transform(masses), grid.s, out=drops[:-1])
            means = means + masses.sum(axis=0)
        self._products: dict[int, Array] = {}
        whole = self._by_terms(self._drops, self._kept_and_averaged)
        tails = (states.rules.sum(axis=1)[:, None] - whole) / grid.s
        premiums = ((means := states.rules @ basis.loadings @ means)[:, None] - grid.shift * tails) / grid.s
        self.years = self._listed()
        totals, masses = self.years.totals, self.years.masses
        self.atoms, listed = Severity((), totals, masses), self._drop_of(masses) / grid.s
        self._noise = 4 * EPS * math.sqrt(len(tables)) / np.abs(grid.s)
        tails[0] -= listed
        premiums[0] -= (totals @ masses - listed) / grid.s
        noise = (self._noise + 4 * EPS * means[0]) / np.abs(grid.s)
        self._tails = [grid.recovered(row, self._noise, self._toothed) for row in tails]
        self._premiums = [grid.recovered(row, noise, self._toothed, premium=True) for row in premiums]
        self._comb = self._unheard(masses.sum() - listed * grid.s) if self._toothed else None
        self._left_off = states.left_off + sum(table.left_off for table in tables if table.width < grid.cap)
        self._raised: tuple[Recovered, Recovered] | None = None
        self._shares: list[tuple[Recovered, Recovered]] = []
        self.finished = False

    @property
    def spoilt(self) -> bool:
        """Whether it was stopped while it was being finished."""
        return not self.finished and not self._drops.size

    def value(self, y: Array | float) -> Array:
        """The tail alone, which is quicker."""
        return self._tails[0].value(y) + self.atoms.sf(y)

    def ripples(self, y: Array | float, premium: bool = False) -> Array:
        """The error that each of the states' rules measures."""
        whole, *others = self._premiums if premium else self._tails
        gaps = np.array([each.size(y) for each in others])
        size = np.abs(whole.value(y) + (self.atoms.excess(y) if premium else self.atoms.sf(y))) + 1e-300
        return gaps * np.minimum(_LEAST_GAIN + _SQUARED * gaps / size, 1.0)

    def tail(self, y: Array | float) -> Evaluation:
        found = self._tails[0](y).plus(Evaluation(self.atoms.sf(y), self._comb.size(y) if self._comb else 0.0))
        raised = self._raised[0].size(y) if self._raised else 0.0
        return found.plus(Evaluation(0.0, 0.0, self.ripples(y).sum(axis=0), raised + self._slip(found.value)))

    def premium(self, y: float) -> Evaluation:
        """The stop-loss premium of the losses as they are cut off."""
        comb = self._comb.size(y) * self.grid.cap / self.grid.terms if self._comb else 0.0
        found = self._premiums[0](y).plus(Evaluation(self.atoms.excess(y), comb))
        raised = self._raised[1].size(y) if self._raised else 0.0
        top = sum(min(table.width, self.grid.cap) for table in self.tables)
        slip = self._slip(found.value) + self.basis.states.left_off * top
        return found.plus(Evaluation(0.0, 0.0, self.ripples(y, True).sum(axis=0), raised + slip - self._left_off))

    def shares(self, y: Array) -> tuple[Array, Array]:
        """For each risk as it is cut off, its mean over the years past each amount; and the errors, but for those of
        the states. The patch must be finished with them."""
        past, values, errors = self.years.totals[:, None] > y, [], []
        tail = np.abs(self.value(y))
        for (share, raised), losses, table in zip(self._shares, self.years.losses.T, self.tables, strict=True):
            values.append((found := share(y)).value + (losses * self.years.masses) @ past)
            faint = RARE * tail * min(table.width, self.grid.cap) * bool(table.firsts[0])
            errors.append(
                found.error + raised.size(y) + _SEPARATION * self.basis.tolerance * (np.abs(values[-1]) + faint)
            )
        return np.array(values), np.array(errors)

    def finish(self, with_shares: bool) -> None:
        grid, weights, loadings = self.grid, self.basis.states.rules[0], self.basis.loadings
        weighted, raised = (loadings * weights[:, None]).T, np.zeros((2, grid.terms), complex)

        every, self._drops = self._drops, np.empty(0)  # they are overwritten

        def leave_out_each(chunk: slice, product: Array) -> Array:
            for drops in every:
                tell()
                drops[:-1, chunk] = _times(weighted, product / _times(self._loadings, drops[:, chunk]))
            return product[:0]

        self._by_terms(every, leave_out_each, self._products)
        for k, (table, others) in enumerate(zip(self.tables, every[:, :-1], strict=True)):
            tell()
            masses, doubts = self._masses(table, with_doubts=True)
            tail = (others * grid.transform(doubts)).sum(axis=0)
            premium = (weights @ loadings @ doubts.sum(axis=0) - grid.shift * tail) / grid.s
            raised += tail, premium
            if with_shares:
                own = grid.shift * grid.transform(masses) - grid.s * grid.transform(masses * grid.places[:, None])
                mean = weights @ loadings @ masses.sum(axis=0)
                share = mean - (others * own).sum(axis=0) - self._drop_of(self.years.masses * self.years.losses[:, k])
                share = grid.recovered(share / grid.s, self._noise * mean, self._toothed)
                self._shares.append((share, grid.recovered(premium, 0 * self._noise, premium=True)))
        self._raised = (
            grid.recovered(raised[0], 0 * self._noise),
            grid.recovered(raised[1], 0 * self._noise, premium=True),
        )
        self.release()

    def release(self) -> None:
        """Give up the memory that finishing needs."""
        self._drops, self._products, self.finished = np.empty(0), {}, True

    def _slip(self, value: Array) -> Array:
        """What the states and the ends of the tables that are left out, and the basis, may cost a figure."""
        return (self.basis.states.good_left_off + _SEPARATION * self.basis.tolerance) * np.abs(value) + self._left_off

    def _masses(self, table: RiskTail, with_doubts: bool = False) -> list[Array]:
        """The integral of each column of the basis near each of the grid's places; and what the errors add to it."""
        states = self.basis.states
        x, weights, tails, errors = table.points(self.grid.cuts, self.grid.gauss, _STRIDES * states.width)
        spreading, reading = self.grid.spreading(x, weights * (tails + errors > 0)), states.reading(tails)
        readings = [reading, states.reading(tails + errors) - reading] if with_doubts else [reading]
        return [spreading @ (each @ self.basis.columns) for each in readings]

    def _by_terms(
        self, drops: Array, work: Callable[[slice, Array], Array], known: dict[int, Array] | None = None
    ) -> Array:
        """What the work makes of the product of the risks' transforms in every state, for a few terms at a time."""
        width = max(_AT_ONCE // len(self._loadings), _FEWEST_TERMS)
        chunks = [slice(start, start + width) for start in range(0, self.grid.terms, width)]

        @limits_allowed
        def job(chunk: slice) -> Array:
            if known is not None and chunk.start in known:
                return work(chunk, known[chunk.start])
            product = _times(self._loadings, drops[0][:, chunk])
            for own in drops[1:]:
                tell()
                product *= _times(self._loadings, own[:, chunk])
            return work(chunk, product)

        return np.hstack(list(in_threads(job, chunks) if chunks[1:] else map(job, chunks)))

    def _kept_and_averaged(self, chunk: slice, product: Array) -> Array:
        if len(product) * self.grid.terms <= _MOST_KEPT:
            self._products[chunk.start] = product
        return _times(self.basis.states.rules, product)

    def _listed(self) -> AtomicYears:
        if not self._toothed:
            return AtomicYears(np.zeros((0, len(self.tables))), np.zeros(0))
        reach, most = self.grid.cap * (1 - 1e-9), _YEARS_EACH * self.grid.terms
        return atomic_years(self.tables, self.basis.states.rules[0], self.basis.given, reach, most)

    def _drop_of(self, masses: Array) -> Array:
        """The integral of 1 - exp(-s y) over the listed years, with these masses."""
        if not isinstance(self.grid, Waves) or not masses.size:
            return np.zeros(self.grid.terms)
        return claim_drop(Severity((), self.years.totals, masses).atomic, self.grid.period, self.grid.terms)

    def _unheard(self, listed: Array) -> Recovered:
        """The error from a comb that is too fine for the series. Only the years in which every risk stands at an atom,
        or on a panel that is narrower than the series can hear, may lie on one. This is their density times its saw."""
        grid, states = self.grid, self.basis.states
        assert isinstance(grid, Waves)
        narrow = np.zeros_like(self._drops)
        for table, own in zip(self.tables, narrow, strict=True):
            tell()
            widths, (amounts, before, after) = np.diff(table.edges), table.atoms
            x = np.append(table.edges[:-1] - table.start + widths / 2, amounts)
            weights = np.append(np.exp(-((widths / grid.resolution) ** 2)), np.ones(amounts.size)) * (x < grid.cap)
            masses = states.reading(np.append(table.firsts, before)) - states.reading(np.append(table.lasts, after))
            own[:-1] = -grid.transform(grid.spreading(np.minimum(x, grid.cap), weights) @ (masses @ self.basis.columns))
        density = self._by_terms(narrow, lambda _, product: _times(states.rules[:1], product))[0] - listed
        return grid.recovered(density * (_SAW * grid.resolution), 0 * self._noise)


def _times(real: Array, values: Array) -> Array:
    """A real matrix times a complex one, in half the work that NumPy would take."""
    return (real @ values.view(float)).view(complex)
