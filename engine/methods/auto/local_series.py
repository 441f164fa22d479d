"""The distribution of a sum over one range of amounts.

A Fourier series follows a smooth tail quickly, a corner slowly and a jump not at all. So two kinds of years are added
up directly, and their transform is taken out of the one that is inverted: those in which every claim is an atom, which
make the jumps, and those in which all but one are, which make the corners. Neither list need be whole. What they miss
stays in the series, and shows in its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np

from engine.core.lazy import cached_property
from engine.methods.auto.ringing import Peaks, Ringing
from engine.methods.auto.steps import tidied
from engine.model.invertible import InvertibleLoss
from engine.model.severity import Severity
from engine.model.severity.transform import claim_drop
from engine.numerics import EPS, TIE, Array
from engine.numerics.atoms import Atoms
from engine.numerics.roots import root
from engine.numerics.series import ALIASING, FIRST_TERMS, USABLE, Evaluation, Series, contour

_ALL_LISTED = 1e-13  # unlisted atoms of less weight than this are lost in the rounding
_SETTLED = 2**13  # terms past which an approximate transform gets no better
_UNEVEN = 2.0  # at a corner, a transform's error can exceed its distance from a coarser one
HEARD = 0.375  # of the period: claims are capped there, which is further from the range than zero is
_FIRST_GUESSES = (0.03, 0.3)  # of the period: where the series is still good enough to place the next patch


@dataclass(frozen=True, eq=False)
class Frame:
    """A range, and the years that are listed in it. There is no probability to speak of below `origin`.

    `singles` has, for some parts by their place, the sums that stand beside one of that part's continuous claims.
    """

    origin: float
    period: float
    atoms: Atoms
    singles: dict[int, Atoms]
    peaks: Callable[[int], Peaks | None]  # from a scan that suits so many terms


class LocalSeries:
    """Valid from `low` to `high`. `deaf` says that it is too short to hear some narrow cluster of claims."""

    def __init__(self, model: InvertibleLoss, frame: Frame, terms: int, tolerance: float, deaf: bool = False) -> None:
        self.model, self.frame, self.terms, self._tolerance, self._deaf = model, frame, terms, tolerance, deaf
        self.origin, self.period = origin, period = frame.origin, frame.period
        self.low, self.high = (origin + share * period for share in USABLE)
        self.near, self.far = (origin + share * period for share in _FIRST_GUESSES)
        self.resolution = 2 * period / terms  # the shortest wave that the filter passes
        self.scattered = frame.atoms.lost > _ALL_LISTED
        self._atoms = Severity((), frame.atoms.amounts, frame.atoms.masses)
        self._singles = [(model.uncorrected[k].severity.continuous, beside) for k, beside in frame.singles.items()]
        s = self._s = contour(period, terms)
        heard = min(HEARD + origin / period, 1.0)
        smooth = [
            reduce(add, (share * claim_drop(claim.continuous, period, terms, heard) for share, claim in part.members))
            for part in model.uncorrected
        ]
        atomic = [claim_drop(part.severity.atomic, period, terms) for part in model.uncorrected]
        drops = [one + other for one, other in zip(smooth, atomic, strict=True)]
        self._logs = model.log_transforms(period, terms)
        whole, *checks = (-np.expm1(log + s * origin) for log in self._logs(drops))
        listed, singles = self.drop_of(frame.atoms), {}
        for k, beside in frame.singles.items():
            claim = model.uncorrected[k].severity.continuous_mass - smooth[k]
            singles[k] = beside.masses.sum() * smooth[k] + self.drop_of(beside) * claim
        # Rounding in a claim's transform reaches the sum's through the slope of the generating function.
        counts = [part.frequency.moments.mean for part in model.uncorrected]
        reach = sum(count * abs(drop[0] / s[0]) for count, drop in zip(counts, drops, strict=True))
        slope = np.maximum(np.abs(1 - whole), self._single_mass / max(sum(counts), 1.0))
        noise = 2 * EPS * ((np.abs(whole) + np.abs(listed) + model.cancelled) / np.abs(s) + slope * (reach + origin))
        self._with_singles = Series(period, (whole - listed) / s, noise)
        self._rest = (
            Series(period, (whole - listed - sum(singles.values())) / s, noise) if singles else self._with_singles
        )
        self._doubts = [Series(period, (whole - check) / s, np.zeros(terms)) for check in checks]
        self._ringing = self._listen(smooth, atomic, listed, singles) if model.may_ring(2 * self.resolution) else None
        self._integrals: dict[tuple[int, bool], list[Series]] = {}

    @property
    def work(self) -> tuple[str, int]:
        start = self.model.route or "Atoms listed" * bool(self._atoms.amounts.size)
        return f"{start}; transform inversion, {{}} terms" if start else "Transform inversion, {} terms", self.terms

    def drop_of(self, atoms: Atoms) -> Array:
        """The integral of 1 - exp(-s (x - origin)) over some atoms."""
        return claim_drop(Severity((), atoms.amounts - self.origin, atoms.masses).atomic, self.period, self.terms)

    def value(self, z: Array | float) -> Array:
        """The tail alone, which is quicker."""
        return self._listed(z) + self._rest.value(z - self.origin)

    def tail(self, z: Array | float) -> Evaluation:
        rest = self._rest(z - self.origin, self.scattered)
        value = self._listed(z) + rest.value
        rounding = (self.model.rounding + self.model.table_doubt) * np.abs(value) + self.model.doubt
        rounding += 1e-19 * (self.origin > 0)
        if self.model.table_doubt:
            rounding += sum(x.frequency.moments.mean * x.severity.sf_error(z) for x in self.model.uncorrected)
        own = Evaluation(value, rest.truncation, 2 * ALIASING * np.abs(rest.value), rest.rounding + rounding)
        return own.plus(self.unheard(z, value)).plus(self._doubt(self._doubts, z - self.origin))

    def unheard(self, z: Array | float, tail: Array | float) -> Evaluation:
        """The error in the tail from structure that is finer than the series."""
        y, negligible = z - self.origin, self._tolerance / 16 * np.minimum(np.abs(tail), np.abs(1 - tail))
        error = self._ringing(y, negligible) if self._ringing else Evaluation(0.0)
        return error.plus(Evaluation(0.0, 2.5 * self.resolution * self._slope.size(y))) if self._deaf else error

    def density(self, z: Array) -> Array:
        singles = (claim.pdf(z[:, None] - beside.amounts) @ beside.masses for claim, beside in self._singles)
        return sum(singles, -self._slope.value(z - self.origin))

    def mass(self, z: float) -> Evaluation:
        """What is not listed of an atom is a jump that the series misses."""
        listed = float(self._atoms.sf(z / TIE**2) - self._atoms.sf(z))
        tail = self.tail(z)
        return Evaluation(listed, min(self.frame.atoms.lost, 2 * tail.truncation), 0.0, 2 * tail.rounding)

    def area(self, z: float, order: int) -> Evaluation:
        """The integral from the origin to z of (1 - x / z)^order times the tail."""
        y, scale = z - self.origin, (self.period / z) ** order
        series, *doubts = self._integral(order, order > 0)
        rest, tail = series(y, self.scattered), float(self.value(z))
        ends = np.maximum(1 - np.append(self.origin, self._atoms.amounts) / z, 0.0) ** (order + 1)
        listed = z / (order + 1) * float(self._atoms.masses @ (ends[0] - ends[1:]))
        if not order:  # the higher orders are smooth enough with the one-claim terms left in
            listed = float(self._atoms.masses @ (np.minimum(self._atoms.amounts, z) - self.origin))
            for claim, beside in self._singles:
                before = np.minimum(beside.amounts, z)
                areas = claim.continuous_mass * (before - self.origin) + claim.limited(z - before)
                listed += float(beside.masses @ areas)
        # The alias is the integral one period on: lower integrals, which are removed, and at most one period of tail.
        alias = sum(math.comb(order, j) * self._integral(j, order > 0)[0].value(y) for j in range(order + 1))
        area = listed + scale * float(rest.value - ALIASING * alias)
        errors = Evaluation(0.0, rest.truncation, 2 * ALIASING * self.period * abs(tail), rest.rounding)
        errors = errors.plus(self._doubt(doubts, y)).times(scale)
        rest_of_mean = area if order else min(area, self.model.moments.mean - self.origin - area)
        rounding = (
            self.model.rounding / 4 * abs(area) + self.model.table_doubt * abs(rest_of_mean) + self.model.doubt * y
        )
        unheard = self.unheard(z, tail).times(self.resolution / 4 * (self.resolution / z) ** order)  # under one tooth
        return Evaluation(area, rounding=rounding).plus(errors).plus(unheard)

    def root(self, chance: float) -> float:
        margin = 0.01 * self.period  # patches that disagree within their errors may leave it just outside
        z = root(lambda y: float(self.value(y)) - chance, self.low - margin, self.high + margin, 1e-14)
        atom = self._atoms.amounts[: np.searchsorted(self._atoms.amounts, z * TIE**4)][-1:]
        return tidied(float(atom[0])) if atom.size and z < atom[0] * TIE**4 else z

    @cached_property
    def _single_mass(self) -> float:
        return sum(claim.continuous_mass * float(beside.masses.sum()) for claim, beside in self._singles)

    @cached_property
    def _slope(self) -> Series:
        return self._rest.slope()

    def _doubt(self, doubts: Sequence[Series], y: Array | float) -> Evaluation:
        """The error of a transform that is itself approximate."""
        size = _UNEVEN * sum(series.size(y) for series in doubts)
        return Evaluation(0.0, size) if self.terms < _SETTLED else Evaluation(0.0, 0.0, size)

    def _listed(self, z: Array | float) -> Array:
        singles = (claim.sf(np.subtract.outer(z, beside.amounts)) @ beside.masses for claim, beside in self._singles)
        return sum(singles, self._atoms.sf(z))

    def _integral(self, order: int, with_singles: bool) -> list[Series]:
        """The series of the area, in which distances are shares of the period, and those of its doubts."""
        if (order, with_singles) not in self._integrals:
            factor = math.factorial(order) / (self._s * self.period) ** order / self._s
            every = [self._with_singles if with_singles else self._rest, *self._doubts]
            self._integrals[order, with_singles] = [series.times(factor) for series in every]
        return self._integrals[order, with_singles]

    def _listen(
        self, smooth: Sequence[Array], atomic: Sequence[Array], listed: Array, singles: dict[int, Array]
    ) -> Ringing:
        short, shift = slice(FIRST_TERMS), self._s[:FIRST_TERMS] * self.origin
        known, rests = self._atoms.masses.sum() - listed[short], []
        for k, (part, drop) in enumerate(zip(self.model.uncorrected, smooth, strict=True)):
            mass = part.severity.continuous_mass
            heard = min(float(np.abs(mass - drop[self.terms // 2 :]).max() / (abs(mass - drop[0]) + 1e-300)), 1.0)
            rests.append(mass - heard * (mass - drop[short]))
            if k in singles:
                known = known + heard * (mass * self.frame.singles[k].masses.sum() - singles[k][short])
        return Ringing(
            self.model,
            self.period,
            self.resolution,
            lambda drops: np.exp(self._logs(drops)[0] + shift),
            rests,
            [drop[short] for drop in atomic],
            known,
            partial(self.frame.peaks, self.terms),
        )
