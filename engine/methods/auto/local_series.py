"""The distribution of a year's total loss over one range of amounts, by a Fourier series for its tail P(Z > z).

This is the usual kind of patch, or piece, from which the automatic method builds a distribution. `Sharpener` makes it.

A Fourier series follows a smooth tail quickly, a corner slowly and a jump not at all. So two kinds of years are listed
and added up directly, and their transform is taken out of the one that is inverted. The atomic years are those in which
every claim is an atom (a single amount with a probability of its own), and they make the jumps. The one-claim years are
those in which just one claim is continuous, and they make the corners. Neither list need be complete: what they miss
stays in the series, and shows in its error.

A drop is the integral of 1 - exp(-s x) over some probability. For a whole distribution that is 1 minus its Laplace
transform, and a drop divided by s is the transform of the tail.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from engine.core.lazy import cached_property
from engine.methods.auto.combs import CombError, Peaks
from engine.methods.auto.steps import tidied
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, JUST_BEFORE, TIE_RATIO, Array
from engine.numerics.atoms import Atoms
from engine.numerics.roots import root
from engine.numerics.series import ALIASING, FIRST_TERMS, USABLE, Evaluation, Series, contour

# The share of the period, above the origin, at which continuous claims are capped. That leaves the total's tail in the
# range as it was, and the corner that it makes is further from the range than the origin is.
CLAIM_CAP = 0.375
# A wider range than the usable one, as shares of the period, for those who list atoms to go with a like series.
_WIDER_RANGE = (0.03, 0.3)
# Atoms that are missing from the list are lost in the rounding if their total mass is below this.
_NEGLIGIBLE_MASS = 1e-13
# The error of a transform that is itself approximate, as a multiple of its distance from a coarser one, which it can
# exceed at a corner.
_COARSE_MARGIN = 2.0
# Offsets, as shares of the period, at which `area_gaps` looks. A gap may pass through zero at one point, but not at
# three.
GAP_OFFSETS = np.array([-0.003, 0.0, 0.003])
# A bound on the chance that lies below an origin above zero.
_CHANCE_BELOW_ORIGIN = 1e-19


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a series lies, and the years that are listed for it. Series of different lengths can share one."""

    origin: float  # the amount at which the series starts; there is no probability to speak of below it
    period: float
    atoms: Atoms  # the totals of the atomic years
    # For the one-claim years: by the index of the compound sum that has the continuous claim, the totals of the others.
    beside_one_claim: dict[int, Atoms]
    peaks: Callable[[int], Peaks | None]  # scans the claims' atoms for regular spacings, to suit so many terms


class LocalSeries:
    """A model's distribution between the amounts `low` and `high`, by the lists of a `frame` and a series.

    `tolerance` is the relative error that is aimed at, and says which errors are worth bounding closely.
    `misses_clusters` says that the series is too short to resolve some claims of nearly one size.
    """

    def __init__(
        self, model: InvertibleLoss, frame: Frame, terms: int, tolerance: float, misses_clusters: bool = False
    ) -> None:
        self.model = model
        self.frame = frame
        self.terms = self.size = terms
        self.origin = origin = frame.origin
        self.period = period = frame.period
        self.low, self.high = (origin + share * period for share in USABLE)
        self.near, self.far = (origin + share * period for share in _WIDER_RANGE)
        self.resolution = 2 * period / terms  # the shortest wave that the series' filter passes
        self.has_unlisted_atoms = frame.atoms.lost > _NEGLIGIBLE_MASS
        self._tolerance = tolerance
        self._misses_clusters = misses_clusters
        self._atoms = Severity((), frame.atoms.amounts, frame.atoms.masses)
        self._one_claim_years = [
            (model.uncorrected[k].severity.continuous, others) for k, others in frame.beside_one_claim.items()
        ]
        self._s = s = contour(period, terms)
        self._integrals: dict[tuple[int, bool], list[Series]] = {}

        # The drop of each compound sum's claim, and from those the total's.
        cap = min(CLAIM_CAP + origin / period, 1.0)
        continuous_drops = [
            reduce(add, (share * claim_drop(claim.continuous, period, terms, cap) for share, claim in part.members))
            for part in model.uncorrected
        ]
        atom_drops = [claim_drop(part.severity.atomic, period, terms) for part in model.uncorrected]
        claim_drops = [continuous + atoms for continuous, atoms in zip(continuous_drops, atom_drops, strict=True)]
        self._log_transforms = model.log_transforms(period, terms)
        total_drop, *coarser_drops = (-np.expm1(log + s * origin) for log in self._log_transforms(claim_drops))

        # The drops of the listed years.
        atomic_drop = self.drop_of(frame.atoms)
        one_claim_drops = {}
        for k, others in frame.beside_one_claim.items():
            claim_transform = model.uncorrected[k].severity.continuous_mass - continuous_drops[k]
            one_claim_drops[k] = others.masses.sum() * continuous_drops[k] + self.drop_of(others) * claim_transform

        # The series for the tail without the atomic years, and without either kind of listed year.
        noise = self._noise(claim_drops, total_drop, atomic_drop)
        self._without_atoms = self._unlisted = Series(period, (total_drop - atomic_drop) / s, noise)
        if one_claim_drops:
            self._unlisted = Series(period, (total_drop - atomic_drop - sum(one_claim_drops.values())) / s, noise)

        # If the transform is approximate, its distances from coarser ones measure its error.
        self._differences = [Series(period, (total_drop - coarser) / s, np.zeros(terms)) for coarser in coarser_drops]
        self._comb_error = None
        if model.may_ring(2 * self.resolution):
            self._comb_error = self._bound_combs(continuous_drops, atom_drops, atomic_drop, one_claim_drops)

    @property
    def description(self) -> str:
        """What was done, in words, with braces where the `size` goes."""
        start = self.model.route or ("Exact sums of discrete claims" if self._atoms.amounts.size else "")
        return f"{start}; transform inversion, {{}} terms" if start else "Transform inversion, {} terms"

    def drop_of(self, atoms: Atoms) -> Array:
        """Return the integral of 1 - exp(-s (x - origin)) over some atoms."""
        return claim_drop(Severity((), atoms.amounts - self.origin, atoms.masses).atomic, self.period, self.terms)

    def value(self, z: Array | float) -> Array:
        """Return P(Z > z) without its error, which is quicker."""
        return self._listed_tail(z) + self._unlisted.value(z - self.origin)

    def tail(self, z: Array | float) -> Evaluation:
        """Return P(Z > z) with its error."""
        model = self.model
        unlisted = self._unlisted(z - self.origin, self.has_unlisted_atoms)
        value = self._listed_tail(z) + unlisted.value
        rounding = (model.rounding + model.table_error) * np.abs(value) + model.probability_error
        if self.origin > 0:
            rounding += _CHANCE_BELOW_ORIGIN
        if model.table_error:
            rounding += sum(part.frequency.moments.mean * part.severity.sf_error(z) for part in model.uncorrected)
        aliasing = 2 * ALIASING * np.abs(unlisted.value)
        tail = Evaluation(value, unlisted.truncation, aliasing, unlisted.rounding + rounding)
        tail = tail.plus(self._unresolved_error(z, value))
        return tail.plus(self._transform_error(self._differences, z - self.origin))

    def density(self, z: Array) -> Array:
        """Return the density of all but the listed atoms."""
        listed = (claim.pdf(z[:, None] - others.amounts) @ others.masses for claim, others in self._one_claim_years)
        return sum(listed, -self._slope.value(z - self.origin))

    def mass(self, z: float) -> Evaluation:
        """Return P(Z = z) from the list. Any mass that it lacks is a jump, which shows in the error of the tail."""
        listed = float(self._atoms.sf(z / TIE_RATIO**2) - self._atoms.sf(z))
        tail = self.tail(z)
        missing = 2 * (tail.truncation + (tail.aliasing if self.model.parts_are_typical else 0.0))
        return Evaluation(listed, min(self.frame.atoms.lost, missing), 0.0, 2 * tail.rounding)

    def area(self, z: float, order: int) -> Evaluation:
        """Return the integral from the origin to z of (1 - x / z)^order times the tail.

        At order 0, the error from averaging over uncertain parameters is left for the caller to find from `area_gaps`.
        """
        model = self.model
        y = z - self.origin
        scale = (self.period / z) ** order
        series, *differences = self._integral(order, order > 0)
        unlisted = series(y, self.has_unlisted_atoms)
        tail = float(self.value(z))
        # The alias is the integral one period on: lower integrals, which are removed, and at most one period of tail.
        alias = sum(math.comb(order, j) * self._integral(j, order > 0)[0].value(y) for j in range(order + 1))
        area = self._listed_area(z, order) + scale * float(unlisted.value - ALIASING * alias)

        errors = Evaluation(0.0, unlisted.truncation, 2 * ALIASING * self.period * abs(tail), unlisted.rounding)
        if order or not model.parts_are_typical:
            errors = errors.plus(self._transform_error(differences, y))
        errors = errors.times(scale)
        smaller_side = area if order else min(area, model.moments.mean - self.origin - area)
        rounding = model.rounding / 4 * abs(area) + model.table_error * abs(smaller_side) + model.probability_error * y
        # An error that is finer than the series changes sign, so its integral is at most that over one of its waves.
        unresolved = self._unresolved_error(z, tail).times(self.resolution / 4 * (self.resolution / z) ** order)
        return Evaluation(area, rounding=rounding).plus(errors).plus(unresolved)

    def area_gaps(self, z: float) -> Array:
        """Return, for each coarser transform, how far it puts the area of order 0 above this one's, near z."""
        _, *differences = self._integral(0, False)
        y = z - self.origin + GAP_OFFSETS * self.period
        return np.array([-series.value(y) for series in differences]).reshape(-1, y.size)

    def root(self, chance: float) -> float:
        """Return the amount that is exceeded with this chance. If that is on a listed atom, it is returned exactly."""
        margin = 0.01 * self.period  # patches that disagree within their errors may leave it just outside
        z = root(lambda y: float(self.value(y)) - chance, self.low - margin, self.high + margin, 1e-14)
        atoms_below = self._atoms.amounts[: np.searchsorted(self._atoms.amounts, z * JUST_BEFORE)]
        if atoms_below.size and z < atoms_below[-1] * JUST_BEFORE:
            return tidied(float(atoms_below[-1]))
        return z

    @cached_property
    def _slope(self) -> Series:
        return self._unlisted.slope()

    def _listed_tail(self, z: Array | float) -> Array:
        """Return the chance of the listed years whose total exceeds z."""
        one_claim = (
            claim.sf(np.subtract.outer(z, others.amounts)) @ others.masses for claim, others in self._one_claim_years
        )
        return sum(one_claim, self._atoms.sf(z))

    def _listed_area(self, z: float, order: int) -> float:
        """Return the listed years' part of `area`. Above order 0 the series is smooth enough with the corners in it."""
        if order:
            ends = np.maximum(1 - np.append(self.origin, self._atoms.amounts) / z, 0.0) ** (order + 1)
            return z / (order + 1) * float(self._atoms.masses @ (ends[0] - ends[1:]))
        area = float(self._atoms.masses @ (np.minimum(self._atoms.amounts, z) - self.origin))
        for claim, others in self._one_claim_years:
            capped = np.minimum(others.amounts, z)
            area += float(others.masses @ (claim.continuous_mass * (capped - self.origin) + claim.limited(z - capped)))
        return area

    def _integral(self, order: int, with_corners: bool) -> list[Series]:
        """Return the series for `area`, with distances as shares of the period, and then those of the differences.

        `with_corners` leaves the one-claim years in the series.
        """
        if (order, with_corners) not in self._integrals:
            factor = math.factorial(order) / (self._s * self.period) ** order / self._s
            tails = [self._without_atoms if with_corners else self._unlisted, *self._differences]
            self._integrals[order, with_corners] = [series.times(factor) for series in tails]
        return self._integrals[order, with_corners]

    def _noise(self, claim_drops: Sequence[Array], total_drop: Array, atomic_drop: Array) -> Array:
        """Return the rounding error of each value of the tail's transform."""
        s = self._s
        counts = [part.frequency.moments.mean for part in self.model.uncorrected]
        one_claim_mass = sum(
            claim.continuous_mass * float(others.masses.sum()) for claim, others in self._one_claim_years
        )
        # Rounding in a claim's transform reaches the total's through the slope of the count's generating function.
        damped_mean = sum(count * abs(drop[0] / s[0]) for count, drop in zip(counts, claim_drops, strict=True))
        slope = np.maximum(np.abs(1 - total_drop), one_claim_mass / max(sum(counts), 1.0))
        subtracted = np.abs(total_drop) + np.abs(atomic_drop) + self.model.cancelled
        return 2 * EPS * (subtracted / np.abs(s) + slope * (damped_mean + self.origin))

    def _transform_error(self, differences: Sequence[Series], y: Array | float) -> Evaluation:
        """Return the error of an approximate transform. It counts as truncation while a longer series would cut it."""
        error = _COARSE_MARGIN * sum(series.size(y) for series in differences)
        return Evaluation(0.0, error) if self.terms < self.model.settled_terms else Evaluation(0.0, 0.0, error)

    def _unresolved_error(self, z: Array | float, tail: Array | float) -> Evaluation:
        """Return the error in the tail from evenly spaced atoms or clusters of claims too fine for the series."""
        y = z - self.origin
        error = Evaluation(0.0)
        if self._comb_error:
            negligible = self._tolerance / 16 * np.minimum(np.abs(tail), np.abs(1 - tail))
            error = self._comb_error(y, negligible)
        if self._misses_clusters:
            error = error.plus(Evaluation(0.0, 2.5 * self.resolution * self._slope.size(y)))
        return error

    def _bound_combs(
        self,
        continuous_drops: Sequence[Array],
        atom_drops: Sequence[Array],
        atomic_drop: Array,
        one_claim_drops: dict[int, Array],
    ) -> CombError:
        """Return the bound on the error from evenly spaced atoms. It needs only the first terms of each drop."""
        first = slice(FIRST_TERMS)
        shift = self._s[first] * self.origin
        listed_transform = self._atoms.masses.sum() - atomic_drop[first]
        damped_drops = []
        for k, (part, drop) in enumerate(zip(self.model.uncorrected, continuous_drops, strict=True)):
            mass = part.severity.continuous_mass
            # A continuous claim smooths a comb, by as much as its transform has died away at the end of the series.
            damping = min(float(np.abs(mass - drop[self.terms // 2 :]).max() / (abs(mass - drop[0]) + 1e-300)), 1.0)
            damped_drops.append(mass - damping * (mass - drop[first]))
            if k in one_claim_drops:
                one_claim_transform = mass * self.frame.beside_one_claim[k].masses.sum() - one_claim_drops[k][first]
                listed_transform = listed_transform + damping * one_claim_transform

        def total_transform(drops: Sequence[Array]) -> Array:
            is_typical = self.model.parts_are_typical
            return np.exp((self.model.log_pgf_of_drop(drops) if is_typical else self._log_transforms(drops)[0]) + shift)

        return CombError(
            self.model,
            self.period,
            self.resolution,
            total_transform,
            damped_drops,
            [drop[first] for drop in atom_drops],
            listed_transform,
            partial(self.frame.peaks, self.terms),
        )
