"""Where the patches of one sum lie, and how much work goes into each.

A figure is sharpened in rounds until it has its digits. The first takes milliseconds. Each further one has a series
four times as long and a larger budget for atoms, and is the last if that budget finds all of them.
"""

from __future__ import annotations

import math
from functools import cache, partial

import numpy as np

from engine.core.figure import percent_text
from engine.core.lazy import cached_property
from engine.core.progress import tell
from engine.errors import ModelError
from engine.methods.auto import ringing, unit_lattice
from engine.methods.auto.clusters import Clusters
from engine.methods.auto.local_series import Frame, LocalSeries
from engine.methods.auto.steps import Steps
from engine.model.invertible import InvertibleLoss
from engine.numerics import Array
from engine.numerics.atoms import Atoms
from engine.numerics.quantiles import bracket
from engine.numerics.series import CENTRE, FIRST_TERMS, LARGEST, SMALLEST, USABLE, Evaluation

MAX_TERMS = 2**18
_LEAST_MOST = 2**12  # however costly each term is, and even in a plot if narrow clusters need it
_SCATTERED_TERMS = 2**16  # unlisted atoms give way only in proportion, so more is left to those who ask for more digits
# From so many terms on: the lattice points, or the pairs of amounts, that may be spent on atoms.
_BUDGETS = ((2**13, 2**22), (2**11, 2**18), (0, 2**15))
_LEAP = 8  # times the error that is wanted, which is twice what one round takes off a discrete sum's
_HOPEFUL = 100  # the bound on the number of sums overstates it by about this much
_MOST_ATOMS = 2**16  # taken out of a series, whose transform costs as much again at this number
_NEARLY_WHOLE, _MOST_OF_MANY = 1e-6, 2**12  # in a list that has lost more, only the very heaviest atoms stand out
TOP = 0.999 * USABLE[1]  # of the period: where the last amount of a table stands
_HIGH_UP = 0.18  # of the period: where a discrete sum's figure stands, so that few atoms past it need be found
_ABOVE_CENTRE = 0.16  # where a costly VaR is first sought, so that its patch is likely to hold the next level down
_FIRST_LEAP = 2.0  # from a guess whose patch misses a quantile: about the ratio of the ends of a patch
_SAME_EDGE = 1 + 1e-9  # the ratio of two amounts that count as the common edge of two patches
_KEPT, _KEPT_LARGE = 100, 2  # patches remembered, and how many of them may take tens of megabytes

Patch = LocalSeries | Steps


class Vanishing(ModelError):
    """A quantile too near zero to be placed, as where most claims are next to nothing."""


class Sharpener:
    """`digits` sets the tolerance. `most` is the longest series for one risk, and a low one also spares the budgets."""

    def __init__(self, model: InvertibleLoss, digits: int, most: int = MAX_TERMS) -> None:
        self.model, self.tolerance = model, 0.25 * 10.0**-digits
        self._most = min(most, max(MAX_TERMS // model.cost, _LEAST_MOST))
        self._most_scattered = min(self._most, _SCATTERED_TERMS * (4 if digits > 6 else 1))
        self._most_budget = _budget(most // 2)
        self._patches: list[Patch] = []
        self._scan = cache(partial(ringing.scan, model))

    @cached_property
    def _clusters(self) -> list[Clusters]:
        return [Clusters(model) for model in self.model.likenesses]

    def at(self, z: float, terms: float = FIRST_TERMS, position: float = CENTRE) -> Patch:
        """The latest patch that holds this amount and has at least so many terms, or a new one."""
        usable = (patch for patch in reversed(self._patches) if patch.low <= z <= patch.high and patch.terms >= terms)
        return next(usable, None) or self._new(z, int(terms), position)

    def sharper(self, patch: Patch, z: float, evaluation: Evaluation, excess: float = 1.0) -> Patch | None:
        """The next patch, if there is one and it would cut this error, which is `excess` times what is wanted."""
        if isinstance(patch, Steps) or not np.any(evaluation.truncation > evaluation.rounding + evaluation.aliasing):
            return None
        most = self._most_scattered if patch.scattered else self._most
        if patch.terms >= most:
            return None
        terms = min(4 * patch.terms, most)
        self._patches = [kept for kept in self._patches if kept is not patch]
        budget = partial(self.budget, low=patch.origin, high=patch.high)
        if patch.scattered and budget(terms) > budget(patch.terms):
            return self._new(z, terms, _HIGH_UP if self.model.discrete else (z - patch.origin) / patch.period)
        # The error of a discrete sum falls only in proportion, so a round that cannot be enough is passed over. So
        # is one just under the last.
        leap = excess > _LEAP and (self.model.discrete or 2 * terms >= most)
        return self._series(patch.frame, min(2 * terms, most) if leap else terms)

    def budget(self, terms: int, low: float, high: float) -> int:
        """For the atoms between two amounts. The largest is spent only if it may find all of them."""
        budget = min(_budget(terms), self._most_budget)
        hopeful = self._on_lattice(low, high, budget) or self.model.log_sums(high) < math.log(_HOPEFUL * budget)
        return budget if hopeful else min(budget, _BUDGETS[1][1])

    def holding(self, chance: float, guess: float, terms: float = FIRST_TERMS) -> Patch:
        """Return a patch of at least so many terms that holds the amount which is exceeded with this chance."""
        position = _ABOVE_CENTRE if self.model.has_atoms else CENTRE
        tried: list[Patch] = []

        def side(z: float) -> int:
            tried.append(patch := self.at(z, terms, position))
            if patch.value(patch.high) > chance:
                return 1
            return -1 if patch.low and patch.value(patch.low) <= chance else 0

        if side(guess) == 0:
            return tried[-1]
        low, high = bracket(side, guess, (self.model.floor[0], self.model.top), _FIRST_LEAP, _SAME_EDGE)
        if high <= SMALLEST or low >= LARGEST:
            cause = f"the {percent_text(1 - chance)} quantile is outside {SMALLEST:g} to {LARGEST:g}"
            raise (Vanishing if high <= SMALLEST else ModelError)(cause, "severity")
        # If the ends differ, two patches disagree on their common edge, though within their errors.
        return tried[-1] if low == high else self._new(high, int(terms), CENTRE)

    def rough_root(self, chance: float) -> float:
        """The amount exceeded with this chance, with no sharpening and no error."""
        model = self.model
        if model.chance_of_loss <= chance:
            return 0.0
        try:
            patch = self.holding(chance, max(model.rough_quantile(chance), model.floor[0]))
        except Vanishing:
            return 0.0
        return min(max(patch.root(chance), model.bottom), model.top)

    def table(self, x: Array, with_density: bool = False) -> tuple[Array, Array, Array]:
        """The tail at increasing amounts, its error, and if asked the density of what is not listed."""
        model = self.model
        tail = np.where(x < model.bottom, 1.0, np.where(model.passed(x), 0.0, model.chance_of_loss))
        error, density = np.where(model.spans(x), model.zero_doubt, 0.0), np.zeros(x.size)
        left = (x > max(model.floor[0], SMALLEST)) & model.spans(x)
        while left.any():
            z = float(x[left][-1])
            patch: Patch | None = self.at(z, position=TOP)
            while patch:
                last, here = patch, left & (x >= min(patch.low, z))
                evaluation = patch.tail(x[here])
                tail[here], error[here] = evaluation.value, evaluation.error
                size = np.maximum(np.minimum(evaluation.value, 1.001 - evaluation.value), 1e-8)
                patch = (
                    self.sharper(patch, z, evaluation) if np.any(evaluation.error > 4 * self.tolerance * size) else None
                )
                patch = patch and (patch if z <= patch.high else None)
            density[here] = last.density(x[here]) if with_density else 0.0
            left &= ~here
        return np.clip(tail, 0, 1), error, density

    def listed(self, low: float, high: float, terms: int = MAX_TERMS) -> Steps | Atoms:
        """The years in which every claim is an atom: on their lattice if the budget covers it, else one by one."""
        budget = self.budget(terms, low, high)
        if self.model.unit and self._on_lattice(low, high, budget):
            points = unit_lattice.UnitLattice(self.model.unit, low, high)
            return Steps.on(points, *unit_lattice.atomic_years(self.model, points))
        return self.model.atomic_years(high, budget)

    def atoms_up_to(self, high: float) -> Atoms:
        """All that the largest budget finds, as a list."""
        floor, least = self.model.floor
        if not self.model.has_atoms or high <= floor:
            return Atoms.none()
        listed = self.listed(floor, max(high, floor + least))
        return listed.atoms if isinstance(listed, Steps) else listed

    def _on_lattice(self, low: float, high: float, budget: int) -> bool:
        points = (high - low) / self.model.unit * len(self.model.parts) if self.model.unit else math.inf
        return points < (budget if self.model.discrete else min(budget, _MOST_ATOMS))

    def _new(self, z: float, terms: int, position: float) -> Patch:
        tell()
        model, (floor, least) = self.model, self.model.floor
        origin = min(floor, z - least)
        origin = origin if origin > z / 3 else 0.0
        period = (z - origin) / position
        high = origin + USABLE[1] * period
        # Atoms just past the range would be heard in it. A discrete sum has too many to go far.
        reach = high + (0.012 if model.discrete else 0.1) * period
        atoms = self.listed(origin, reach, terms) if model.has_atoms else Atoms.none()
        if isinstance(atoms, Steps):
            if model.discrete:
                return self._keep(atoms)
            atoms = atoms.atoms
        elif model.discrete and atoms.lost < 1e-6 * self.tolerance * model.chance_of_loss:
            return self._keep(Steps.of(atoms, model.chance_of_loss, reach, model.doubt))
        atoms = atoms.between(origin + 1e-6 * period, reach)
        if atoms.masses.size > worth_keeping(atoms.lost):  # those far below the range are not heard in it
            atoms = atoms.between(origin + (USABLE[0] - 0.02) * period, reach).heaviest(worth_keeping(atoms.lost))
        singles = {k: beside.between(origin, reach) for k, beside in model.beside_one_claim(reach).items()}

        def peaks(terms: int) -> ringing.Peaks | None:
            return self._scan(min(reach, model.largest_atom), min(_budget(terms), self._most_budget))

        return self._series(Frame(origin, period, atoms, singles, peaks), terms)

    def _series(self, frame: Frame, terms: int) -> Patch:
        needed = max(each.terms(frame.origin + USABLE[0] * frame.period, frame.period) for each in self._clusters)
        terms = max(terms, min(needed, max(self._most, _LEAST_MOST)))
        return self._keep(LocalSeries(self.model, frame, terms, self.tolerance, deaf=needed > terms))

    def _keep(self, patch: Patch) -> Patch:
        large = [kept for kept in self._patches if kept.work[1] > 2**14]
        self._patches = [kept for kept in self._patches[-_KEPT:] if kept not in large[:-_KEPT_LARGE]] + [patch]
        return patch


def worth_keeping(lost: float) -> int:
    """How many atoms are taken out of a series, from a list that has lost this chance."""
    return _MOST_ATOMS if lost < _NEARLY_WHOLE else _MOST_OF_MANY


def _budget(terms: int) -> int:
    return next(budget for least, budget in _BUDGETS if terms >= least)
