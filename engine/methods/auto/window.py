"""The distribution of a sum over one range of amounts, from one set of transform values."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from engine.methods.auto.atoms import Sharp
from engine.methods.auto.few import FewClaims
from engine.model import Model
from engine.numerics import EPS, Array
from engine.numerics.series import ALIASING, DAMPING, USABLE, Series, Term, contour
from engine.severity import Severity
from engine.severity.cells import survival_transform

_MODEL_ROUNDING = 3e-13  # relative error of the special functions behind a survival function


def claim_drop(severity: Severity, period: float, terms: int) -> Array:
    """The integral of 1 - exp(-s x) over (a part of) a severity. Claims are capped at the period, which leaves
    the distribution of the sum unchanged wherever the window is used."""
    if not severity.pieces and not severity.amounts.size:
        return np.zeros(1, dtype=complex)
    return contour(period, terms) * survival_transform(severity, period, DAMPING, terms)


class Window:
    """Valid from `low` to `high`. The series starts at `origin`, below which there is no probability to speak of.

    `blur` is an error in money, for fine structure that the series leaves out.
    """

    def __init__(self, model: Model, origin: float, period: float, terms: int, sharp: Sharp | FewClaims) -> None:
        self.model, self.origin, self.period, self.terms, self.sharp = model, origin, period, terms, sharp
        self.low, self.high = (origin + fraction * period for fraction in USABLE)
        self.blur = 0.0
        self.plot_only = False
        self.points = sharp.tails.size if isinstance(sharp, Sharp) else 0
        self.rough = model.has_atoms and not sharp.unit
        self.exact = bool(sharp.unit) and not model.has_density
        if self.exact:
            self.low = origin + period * USABLE[0] if origin else 0.0
            return
        s = self._s = contour(period, terms)
        smooth = [claim_drop(part.severity.continuous, period, terms) for part in model.parts]
        atomic = [claim_drop(part.severity.atomic, period, terms) for part in model.parts]
        drops = [one + other for one, other in zip(smooth, atomic, strict=True)]
        log = model.log_pgf(drops) + s * origin
        whole = -np.expm1(log)
        removed, cancelled = sharp.transform(atomic, smooth, s * origin)
        # Rounding in a claim's transform reaches the sum's through the slope of the generating function.
        counts = [part.frequency.moments.mean for part in model.parts]
        reach = sum(count * abs(drop[0] / s[0]) for count, drop in zip(counts, drops, strict=True))
        slope = np.maximum(np.abs(1 - whole), (sharp.mass_handled - sharp.total) / max(sum(counts), 1.0))
        noise = 2 * EPS * ((np.abs(whole) + cancelled) / np.abs(s) + slope * (reach + origin))
        self._series = Series(period, (whole - removed) / s, noise)
        self._mass = 1 - sharp.mass_handled

    def covers(self, z: float) -> bool:
        return self.low <= z <= self.high

    def tail(self, z: float) -> Term:
        term = self.sharp.tail(z)
        if not self.exact:
            smooth = self._at(self._series, z)
            term = term.plus(smooth).plus(Term(0.0, 0.0, 2 * ALIASING * abs(smooth.value)))
        return term.plus(
            Term(0.0, rounding=_MODEL_ROUNDING * abs(term.value) * self.model.has_density + 1e-19 * (self.origin > 0))
        )

    def limited(self, z: float) -> Term:
        term = self.sharp.limited(z)
        if not self.exact:
            smooth = self._at(self._integral, z)
            # The alias of an integral is the integral itself, which is removed, plus at most one period of tail.
            aliasing = 2 * ALIASING * self.period * abs(self._series(z - self.origin).value)
            below = self._mass * self.origin - ALIASING * smooth.value
            term = term.plus(smooth).plus(Term(below, 0.0, aliasing))
        return term.plus(Term(0.0, rounding=(64 * EPS if self.exact else _MODEL_ROUNDING / 4) * abs(term.value)))

    def blurred(self, z: float) -> float:
        """The error in the tail that comes from the blur."""
        if not self.blur:
            return 0.0
        left, right = (self._series(z - self.origin + sign * self.blur).value for sign in (-1, 1))
        return abs(left - right)

    def curve(self, z: Array) -> tuple[Array, Array, Array]:
        """Tail, density and the error of the tail."""
        tail, density, noise = self.sharp.curve(z)
        if self.exact:
            return tail, density, noise
        smooth, error = self._series.values(z - self.origin)
        return tail + smooth, density - self._derivative.values(z - self.origin)[0], noise + error

    def _at(self, series: Series, z: float) -> Term:
        term = series(z - self.origin)
        if not self.rough:
            return term
        # Scattered atoms make the last octave a random quantity, so one look at it is not enough.
        nearby = (series(z - self.origin + k * self.period / self.terms).truncation for k in (-6, -3, 3, 6))
        return term._replace(truncation=max(term.truncation, *nearby))

    @cached_property
    def _integral(self) -> Series:
        return self._series.times(1 / self._s)

    @cached_property
    def _derivative(self) -> Series:
        return self._series.times(self._s)


def terms_for(frequency: float, period: float) -> int:
    """The length of a series whose filter passes this frequency."""
    return 2 ** math.ceil(math.log2(max(2.5 * frequency * period / (2 * math.pi), 1.0)))
