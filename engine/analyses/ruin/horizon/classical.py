"""Ruin within a time for Poisson arrivals, by whichever route has the digits.

Discrete claims have an exact formula, which is used at once if it is quick. All others go to the series. If that stops
short, which it does where atoms make corners, the formula is given more time, or is used on a fine lattice.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from engine.analyses.ruin.horizon.double_series import DoubleSeries
from engine.analyses.ruin.horizon.lattice import RATIOS, FineLattice
from engine.analyses.ruin.horizon.process import Process
from engine.analyses.ruin.horizon.seal import seal
from engine.analyses.ruin.horizon.sums import SumTable, finest_step, listed, on_lattice
from engine.core.figure import Figure
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.methods.auto.totals import automatic
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array
from engine.numerics.quantiles import amount_exceeded, with_error
from engine.numerics.roots import root
from engine.numerics.series import FIRST_TERMS

_QUICK_WORK, _MOST_WORK = 2**20, 2**24  # entries of a table of sums: about 30 ms, and half a second
_EXACT_WORTH = 4  # times that work, since an exact table needs no others to measure its error
_FIGURES = 12  # that may each take the most; any more share that time
_FEWEST_POINTS = 500  # of a lattice on which errors have settled into their order
_NOISE = 1e-11  # an absolute error that no lattice would improve on by much
_CLOSE, _NEARBY = 1.001, 1.05  # times a first guess at a capital, within which the true one usually and surely lies
_SPARE = 20  # times finer than the digits asked for, to which a capital is searched
_SMALLEST, _LARGEST = 1e-100, 1e250  # capitals that are searched

SERIES = "by inverting a transform in capital and time"
EXACT, LATTICE = "by Seal's formula, which is exact here", "by Seal's formula on a fine lattice"


class _Routed(NamedTuple):
    figure: Figure
    nearby: Callable[[float], Figure]  # at other capitals
    route: str
    bare: Callable[[float], Figure] | None = None  # the same, without the work of measuring its error


class Classical:
    """`doubt` is the relative error of the premium against the claims. So many `figures` will be asked for."""

    def __init__(self, process: Process, digits: int, doubt: float, figures: int) -> None:
        self._process, self._digits, self._doubt = process, digits, doubt
        self._tolerance = 10.0**-digits / 2
        self._most = (
            _QUICK_WORK if digits <= FIRST_LOOK.digits else max(_MOST_WORK * min(_FIGURES / figures, 1), _QUICK_WORK)
        )
        self._series = DoubleSeries(process, FIRST_TERMS // (1 + (digits <= FIRST_LOOK.digits)))
        self._drawing = DoubleSeries(process, FIRST_TERMS // 2)
        self._total = lru_cache(maxsize=2)(lambda time: automatic([process.claims_by(time)], Effort(digits)))
        self._exact: SumTable | None = None
        self._too_long: list[tuple[float, float, float]] = []  # the reach, time and work of each list given up
        self._routes: dict[str, None] = {}

    @property
    def description(self) -> str:
        return " and ".join(self._routes) or "from the claims alone"

    def probability(self, capital: float, time: float) -> Figure:
        if not self._process.premium:
            return self._total(time).tail(capital)
        return self._doubted(self._found(capital, time, self._tolerance).figure, time)

    def capital(self, target: float, time: float) -> Figure:
        """The least at which the probability is at most the target."""
        if not self._process.premium:
            return self._total(time).quantile(1 - target)
        if (bare := self.probability(0.0, time)).value + bare.error <= target:
            return Figure(0.0)
        guess, slope = self._rough_capital(target, time) if bare.value > target else (0.0, 1.0)
        found = self._found(guess, time, self._tolerance * min(slope, 1.0))

        @cache
        def at(capital: float) -> Figure:
            if guess / _NEARBY <= capital <= guess * _NEARBY:
                return self._doubted(found.nearby(capital), time)
            return self._doubted(self._series.probability(capital, time, 1.0), time) if capital >= 0 else Figure(1.0)

        excess = cache(lambda capital: (found.bare or at)(capital).value - target)
        ratio = _CLOSE if excess(guess / _CLOSE) * excess(guess * _CLOSE) < 0 else _NEARBY
        z = root(excess, guess / ratio, guess * ratio, self._tolerance / _SPARE)
        share = 1.5 * at(z).error / target / slope + 2 * self._tolerance / _SPARE
        return with_error(at, z, target, share * (z or self._process.claims_by(1).median_claim))

    def drawn(self, capitals: list[float], times: Array) -> Array:
        """A row for each capital, with NaN where it is lost in noise."""
        found = [[self._rough(capital, time) for time in times.tolist()] for capital in capitals]
        return np.array([[min(x.value, 1.0) if x.value > 3 * x.error else math.nan for x in row] for row in found])

    def _rough(self, capital: float, time: float) -> Figure:
        if not self._process.premium:
            return automatic([self._process.claims_by(time)], FIRST_LOOK).tail(capital)
        table = self._table(capital, time, _QUICK_WORK)
        found = seal(self._process, table, capital, time) if table else self._drawing.drawn(capital, time)
        return found if table or found.meets(FIRST_LOOK.digits) else self._series.drawn(capital, time)

    def _rough_capital(self, target: float, time: float) -> tuple[float, float]:
        """With the share by which the probability falls for a share more of capital."""
        process, claims = self._process, self._process.claims_by(time)

        @cache
        def tail(capital: float) -> Figure:
            table = self._table(capital, time, _QUICK_WORK)
            found = seal(process, table, capital, time) if table else self._series.drawn(capital, time)
            return Figure(max(found.value, target / 1e3))

        guess = max(IndependentSum([claims]).rough_quantile(target) - process.premium * time, claims.median_claim)
        found = amount_exceeded(tail, target, guess, (_SMALLEST, _LARGEST), 1e-4, leap=2.0).amount
        fall = math.log(tail(found).value / tail(found * _NEARBY).value)
        return found, max(fall / math.log(_NEARBY), 1e-3)

    def _found(self, capital: float, time: float, tolerance: float) -> _Routed:
        def exactly(work: float) -> _Routed | None:
            if not (table := self._table(capital, time, work)):
                return None
            nearby = partial(seal, self._process, table, time=time)
            return _Routed(nearby(capital), nearby, EXACT)

        def excess(found: _Routed) -> float:
            """Of its error over what will do."""
            final = found.route == EXACT or self._digits <= FIRST_LOOK.digits
            return 0.0 if final else found.figure.error / max(tolerance * found.figure.value, _NOISE)

        if not (found := exactly(_QUICK_WORK)):
            nearby = partial(self._series.probability, time=time, tolerance=tolerance)
            found = _Routed(nearby(capital), nearby, SERIES)
            found = (excess(found) > 1 and exactly(_EXACT_WORTH * self._most)) or found
        work = _QUICK_WORK / len(RATIOS)
        while excess(found) > 1:
            trial = self._on_lattice(capital, time, work)
            found = min(found, trial or found, key=excess)
            # A lattice's error falls as the square of the work, at best.
            if work >= self._most or (trial and excess(trial) * (work / self._most) ** 2 > excess(found) / 2):
                break
            work = min(work * max(1.3 * math.sqrt(excess(trial or found)), 2), self._most)
        self._routes[found.route] = None
        return found

    def _table(self, capital: float, time: float, work: float) -> SumTable | None:
        """An exact one, if a figure from it takes no more than this."""
        process, known = self._process, self._exact
        reach, unit = capital * _NEARBY + process.premium * time, process.claim.unit or 0.0
        if process.claim.pieces:
            return None
        if known and reach <= known.reach and time <= known.time:
            return known
        if unit >= finest_step(process, reach, time, work):
            self._exact = on_lattice(process, unit, reach, time)
        elif any(reach >= far and time >= long and work <= spent for far, long, spent in self._too_long):
            return None
        elif table := listed(process, reach, time, work):
            self._exact = table
        else:
            self._too_long.append((reach, time, work))
            return None
        return self._exact

    def _on_lattice(self, capital: float, time: float, work: float) -> _Routed | None:
        reach = capital * _NEARBY + self._process.premium * time
        if not (step := finest_step(self._process, reach, time, work)) * _FEWEST_POINTS < reach:
            return None
        lattice = FineLattice(self._process, step, capital, reach, time)
        return _Routed(lattice.probability(capital), lattice.probability, LATTICE, lattice.bare)

    def _doubted(self, found: Figure, time: float) -> Figure:
        """A share more of premium is a share less of claims in a share more of time. Either moves the probability by
        no more than the excess of claims that a path so rare can have."""
        found = found.as_probability
        rarity = 1 - math.log(found.value or 1.0)
        moved = 2 * self._doubt * (math.sqrt(2 * self._process.rate * time * rarity) + rarity)
        return found + Figure(0.0, moved * found.value)
