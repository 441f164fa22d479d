"""Where the patches of a loss's distribution lie, and how much work goes into each.

A patch is the distribution over one range of amounts. Usually it is a `LocalSeries`, which is a list of the heaviest
atoms (single amounts with a probability of their own) and a Fourier series for the rest. If the loss has only atoms and
all of them are found, it is exact `Steps`. The range of a series is a fixed part of its period, so a patch is placed by
choosing the position, as a share of the period, at which the amount of interest stands.

`Inversion` asks for a patch, reads a figure from it, and asks for a sharper one until the figure has its digits. The
first takes milliseconds. Each further one has a series four times as long and a larger budget for finding atoms.
"""

from __future__ import annotations

import math
from functools import cache, partial

import numpy as np

from engine.core.figure import percent_text
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.methods.auto import combs, unit_lattice
from engine.methods.auto.clusters import Clusters
from engine.methods.auto.local_series import Frame, LocalSeries
from engine.methods.auto.steps import Steps
from engine.model.invertible import InvertibleLoss
from engine.numerics import Array
from engine.numerics.atoms import Atoms
from engine.numerics.quantiles import bracket
from engine.numerics.series import CENTRE, FIRST_TERMS, LARGEST, SMALLEST, USABLE, Evaluation

# The longest series, for a model whose terms cost as much as one risk's.
MAX_TERMS = 2**18
# A length that is allowed however costly each term is, and even in a plot if claims of nearly one size need it.
_ASSURED_TERMS = 2**12
# The longest series while some atoms are not listed. Their error falls only in proportion to the length, so four
# times as many terms are left to those who ask for more than six digits.
_MAX_TERMS_WITH_UNLISTED = 2**16
# An error this many times too large is twice what one round takes off a discrete loss's, so a round is skipped.
_SKIP_EXCESS = 8

# The budgets for finding atoms, in lattice points or in pairs of amounts added. A longer series gets a larger one.
_SMALL_BUDGET = 2**15
_MIDDLE_BUDGET = 2**18
_LARGE_BUDGET = 2**22
# About how many times the model's bound on the number of its atoms overstates it.
_BOUND_OVERSTATES = 100
# The most atoms that are taken out of a series. At this number their transform costs as much again as the series.
_MOST_ATOMS = 2**16
# A list that misses less than this chance is nearly complete.
_NEARLY_COMPLETE = 1e-6
# The most atoms that are taken from a list that misses more, in which only the very heaviest stand out.
_MOST_ATOMS_IF_INCOMPLETE = 2**12

# The position of the last amount of a table: at the top of the range, so that the patch holds as many more as it can.
_TABLE_POSITION = 0.999 * USABLE[1]
# The ratio of each top of a patch to the next lower one, on a fixed grid. It is just under the ratio of a patch's ends.
_GRID_RATIO = 2.2
# One of those tops. It is not round, so that none is at a corner of a layer.
_GRID_BASE = math.pi / 3
# The position of a discrete loss's figure: high, so that few atoms past it need be found.
_DISCRETE_POSITION = 0.18
# The position at which a VaR is first sought if there are atoms, so that its costly patch may hold the next level down.
_VAR_POSITION = 0.16
# The factor by which a guess moves if its patch misses a quantile. It is about the ratio of the ends of a patch.
_FIRST_LEAP = 2.0
# The ratio of two amounts that count as the common edge of two patches.
_SAME_EDGE = 1 + 1e-9

# The patches that are remembered.
_KEPT = 100
# How many of those may be large, since such a one can take tens of megabytes.
_KEPT_LARGE = 2
# The terms or points past which a patch is large.
_LARGE_SIZE = 2**14

Patch = LocalSeries | Steps


class QuantileUnderflow(ModelError):
    """A quantile is too near zero to be placed, as where most claims are next to nothing."""


class Sharpener:
    """The maker and keeper of one model's patches, for figures with so many `digits`.

    No series is longer than `max_terms`, and a low limit also holds down the budget for atoms.
    """

    def __init__(self, model: InvertibleLoss, digits: int, max_terms: int = MAX_TERMS) -> None:
        self.model = model
        self.tolerance = 0.25 * 10.0**-digits
        self._max_terms = min(max_terms, max(MAX_TERMS // model.cost, _ASSURED_TERMS))
        self._max_terms_with_unlisted = min(self._max_terms, _MAX_TERMS_WITH_UNLISTED * (4 if digits > 6 else 1))
        self._max_budget = _budget_for(max_terms // 2)
        self._patches: list[Patch] = []
        self._scan = cache(partial(combs.scan, model))

    def at(self, z: float, terms: float = FIRST_TERMS, position: float = CENTRE) -> Patch:
        """Return the latest patch that holds z and has at least so many terms, or a new one with z at this position."""
        usable = (patch for patch in reversed(self._patches) if patch.low <= z <= patch.high and patch.terms >= terms)
        return next(usable, None) or self._new_patch(z, int(terms), position)

    def sharper(self, patch: Patch, z: float, evaluation: Evaluation, excess: float = 1.0) -> Patch | None:
        """Return a more accurate patch round z, or None if none is allowed or none would help.

        `evaluation` is a figure from the present patch, whose error is `excess` times what is wanted.
        """
        if isinstance(patch, Steps) or not np.any(evaluation.truncation > evaluation.rounding + evaluation.aliasing):
            return None
        max_terms = self._max_terms_with_unlisted if patch.has_unlisted_atoms else self._max_terms
        if patch.terms >= max_terms:
            return None
        terms = min(4 * patch.terms, max_terms)
        self._patches = [kept for kept in self._patches if kept is not patch]
        budget = partial(self._budget, low=patch.origin, high=patch.high)
        if patch.has_unlisted_atoms and budget(terms) > budget(patch.terms):  # the atoms are worth listing afresh
            position = _DISCRETE_POSITION if self.model.discrete else (z - patch.origin) / patch.period
            return self._new_patch(z, terms, position)
        # The error of a discrete loss falls only in proportion, so a length that cannot be enough is passed over. So
        # is one just under the longest, unless the terms are costly, when it is usually enough and saves much.
        is_nearly_longest = 2 * terms >= max_terms and self.model.cost == 1
        if excess > _SKIP_EXCESS and (self.model.discrete or is_nearly_longest):
            terms = min(2 * terms, max_terms)
        return self._new_series(patch.frame, terms)

    def holding(self, chance: float, guess: float, terms: float = FIRST_TERMS) -> Patch:
        """Return a patch of at least so many terms that holds the amount which is exceeded with this chance."""
        position = _VAR_POSITION if self.model.has_atoms else CENTRE
        tried: list[Patch] = []

        def side(z: float) -> int:
            """Return 1 if the amount lies above the patch round z, -1 if it lies below, and 0 if it lies within."""
            patch = self.at(z, terms, position)
            tried.append(patch)
            if patch.value(patch.high) > chance:
                return 1
            return -1 if patch.low and patch.value(patch.low) <= chance else 0

        if side(guess) == 0:
            return tried[-1]
        low, high = bracket(side, guess, (self.model.floor[0], self.model.top), _FIRST_LEAP, _SAME_EDGE)
        if high <= SMALLEST or low >= LARGEST:
            cause = (
                f"the {percent_text(1 - chance)} quantile is outside the range that can be computed, {SMALLEST:g} to "
                f"{LARGEST:g}; check the parameters"
            )
            raise (QuantileUnderflow if high <= SMALLEST else ModelError)(cause, "severity")
        # If the ends differ, two patches disagree on their common edge, though within their errors.
        return tried[-1] if low == high else self._new_patch(high, int(terms), CENTRE)

    def rough_root(self, chance: float) -> float:
        """Return the amount that is exceeded with this chance, with no sharpening and no error."""
        model = self.model
        if model.chance_of_loss <= chance:
            return 0.0
        try:
            patch = self.holding(chance, max(model.rough_quantile(chance), model.floor[0]))
        except QuantileUnderflow:
            return 0.0
        return min(max(patch.root(chance), model.bottom), model.top)

    def table(self, x: Array, with_density: bool = False, on_grid: bool = False) -> tuple[Array, Array, Array]:
        """Return the tail at increasing amounts, its error, and if asked the density of all but the listed atoms.

        A new patch ends just past the highest amount that it is made for. A caller who will come back for amounts in
        between should ask for patches `on_grid`, whose ends are fixed, so that none is made twice for a slight shift.
        """
        model = self.model
        tail = np.where(x < model.bottom, 1.0, np.where(model.passed(x), 0.0, model.chance_of_loss))
        error = np.where(model.spans(x), model.zero_error, 0.0)
        density = np.zeros(x.size)
        remaining = (x > max(model.floor[0], SMALLEST)) & model.spans(x)
        while remaining.any():  # from the top down, a patch at a time
            z = float(x[remaining][-1])
            patch = self.at(z, position=self._grid_position(z) if on_grid else _TABLE_POSITION)
            while True:
                here = remaining & (x >= min(patch.low, z))
                evaluation = patch.tail(x[here])
                tail[here] = evaluation.value
                error[here] = evaluation.error
                size = np.maximum(np.minimum(evaluation.value, 1.001 - evaluation.value), 1e-8)
                is_rough = np.any(evaluation.error > 4 * self.tolerance * size)
                sharper = self.sharper(patch, z, evaluation) if is_rough else None
                if sharper is None or z > sharper.high:
                    break
                patch = sharper
            if with_density:
                density[here] = patch.density(x[here])
            remaining &= ~here
        return np.clip(tail, 0, 1), error, density

    def atoms_up_to(self, high: float) -> Atoms:
        """Return all the atoms up to an amount that the largest budget finds."""
        floor, decay_length = self.model.floor
        if not self.model.has_atoms or high <= floor:
            return Atoms.none()
        listed = self._atomic_years(floor, max(high, floor + decay_length), MAX_TERMS)
        return listed.atoms if isinstance(listed, Steps) else listed

    @cached_property
    def _clusters(self) -> list[Clusters]:
        return [Clusters(model) for model in self.model.similar_sums]

    def _grid_position(self, z: float) -> float:
        """Return the position of z in the patch of the fixed grid that holds it.

        The grid is not for a series that starts above zero, nor for a discrete loss, which would list needless atoms.
        """
        if self.model.discrete or _origin(self.model, z):
            return _TABLE_POSITION
        steps_below_top = -math.log(z / _GRID_BASE, _GRID_RATIO) % 1
        return _TABLE_POSITION / math.pow(_GRID_RATIO, steps_below_top)

    def _budget(self, terms: int, low: float, high: float) -> int:
        """Return the budget for the atoms between two amounts. The largest is spent only if it may find all of them."""
        budget = min(_budget_for(terms), self._max_budget)
        if self._lattice_fits(low, high, budget) or self.model.log_sums(high) < math.log(_BOUND_OVERSTATES * budget):
            return budget
        return min(budget, _MIDDLE_BUDGET)

    def _lattice_fits(self, low: float, high: float, budget: int) -> bool:
        """Return whether the atoms lie on a lattice, and the budget covers its points between two amounts."""
        points = (high - low) / self.model.unit * len(self.model.parts) if self.model.unit else math.inf
        return points < (budget if self.model.discrete else min(budget, _MOST_ATOMS))

    def _atomic_years(self, low: float, high: float, terms: int) -> Steps | Atoms:
        """Return the totals of the years in which every claim is an atom: on a lattice if it fits, or as a list."""
        budget = self._budget(terms, low, high)
        if self.model.unit and self._lattice_fits(low, high, budget):
            lattice = unit_lattice.UnitLattice(self.model.unit, low, high)
            return Steps.on(lattice, *unit_lattice.atomic_years(self.model, lattice))
        return self.model.atomic_years(high, budget)

    def _new_patch(self, z: float, terms: int, position: float) -> Patch:
        """List the atoms round z, and return them as steps if they are the whole distribution, or with a series."""
        report_progress()
        model = self.model
        origin = _origin(model, z)
        period = (z - origin) / position
        high = origin + USABLE[1] * period
        # Atoms just past the range would disturb the series within it. A discrete loss has too many to go far.
        reach = high + (0.012 if model.discrete else 0.1) * period
        atoms = self._atomic_years(origin, reach, terms) if model.has_atoms else Atoms.none()
        if isinstance(atoms, Steps):
            if model.discrete:
                return self._keep(atoms)
            atoms = atoms.atoms
        elif model.discrete and atoms.lost < 1e-6 * self.tolerance * model.chance_of_loss:
            return self._keep(Steps.of(atoms, model.chance_of_loss, reach, model.probability_error))
        atoms = atoms.between(origin + 1e-6 * period, reach)
        if atoms.masses.size > worth_keeping(atoms.lost):  # those far below the range do not disturb it
            atoms = atoms.between(origin + (USABLE[0] - 0.02) * period, reach).heaviest(worth_keeping(atoms.lost))
        beside_one_claim = {k: others.between(origin, reach) for k, others in model.beside_one_claim(reach).items()}

        def peaks(terms: int) -> combs.Peaks | None:
            return self._scan(min(reach, model.largest_atom), min(_budget_for(terms), self._max_budget))

        return self._new_series(Frame(origin, period, atoms, beside_one_claim, peaks), terms)

    def _new_series(self, frame: Frame, terms: int) -> Patch:
        """Return a series of so many terms, or of more if claims of nearly one size need them."""
        low = frame.origin + USABLE[0] * frame.period
        needed = max(clusters.terms(low, frame.period) for clusters in self._clusters)
        terms = max(terms, min(needed, max(self._max_terms, _ASSURED_TERMS)))
        return self._keep(LocalSeries(self.model, frame, terms, self.tolerance, misses_clusters=needed > terms))

    def _keep(self, patch: Patch) -> Patch:
        """Remember a patch and return it. The oldest are forgotten, and large ones sooner."""
        old_and_large = [kept for kept in self._patches if kept.size > _LARGE_SIZE][:-_KEPT_LARGE]
        self._patches = [kept for kept in self._patches[-_KEPT:] if kept not in old_and_large] + [patch]
        return patch


def _origin(model: InvertibleLoss, z: float) -> float:
    """Return where a series round z starts. If the loss is surely large, it is above zero for a shorter period."""
    floor, decay_length = model.floor
    origin = min(floor, z - decay_length)
    return origin if origin > z / 3 else 0.0


def worth_keeping(lost: float) -> int:
    """Return how many atoms are worth taking out of a series, from a list that misses the chance `lost`."""
    return _MOST_ATOMS if lost < _NEARLY_COMPLETE else _MOST_ATOMS_IF_INCOMPLETE


def _budget_for(terms: int) -> int:
    """Return the budget for atoms that goes with a series of so many terms."""
    if terms >= 2**13:
        return _LARGE_BUDGET
    return _MIDDLE_BUDGET if terms >= 2**11 else _SMALL_BUDGET
