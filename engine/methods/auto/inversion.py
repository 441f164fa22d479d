"""Figures to a requested number of digits: places windows where they are needed, and lengthens their series."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.aggregate import Aggregate, Curve, quantile_error
from engine.errors import ModelError
from engine.figure import Figure, number_text, percent_text
from engine.methods.auto import few
from engine.methods.auto.atoms import MAX_POINTS, Sharp
from engine.methods.auto.few import FewClaims
from engine.methods.auto.resonance import Resonance
from engine.methods.auto.window import Window, terms_for
from engine.model import Compound, Model
from engine.numerics import TIE, Array, limits_allowed
from engine.numerics.roots import root
from engine.numerics.series import CENTRE, FIRST_TERMS, USABLE, Term
from engine.progress import tell
from engine.severity import Severity

MAX_TERMS = 2**18
_PLOT_TERMS = 2**13
_REACH = 0.3  # of the period: how far a window still gives a usable first guess
_SMALLEST, _LARGEST = 1e-270, 1e280


@dataclass(frozen=True)
class RoughLevel:
    """A VaR that is still being sharpened."""

    level: float
    var: Figure


class Inversion(Aggregate):
    """The distribution of a model. Nothing is computed until a figure is asked for."""

    def __init__(self, model: Model, digits: int = 6) -> None:
        self.model, self.moments, self.digits = model, model.moments, digits
        self._tolerance = 0.25 * 10.0**-digits
        self._most = max(MAX_TERMS >> (len(model.parts) // 3).bit_length(), 4096)
        self._windows: list[Window] = []
        self._quantiles: dict[float, Figure] = {}
        self._shortfalls: dict[float, Figure] = {}
        self._resonance = Resonance(model)
        self._few: FewClaims | None = None
        self._notes: list[str] = []
        self._done: dict[str, int] = {}

    def describe(self) -> str:
        if not self._done:
            return "Exact, with no transform needed"
        return "; ".join(text.format(f"{count:,}") for text, count in self._done.items())

    def notes(self) -> list[str]:
        return self._notes

    @limits_allowed
    def tail(self, amount: float) -> Figure:
        if not self.model.spans(amount):
            return Figure(float(amount * TIE < self.model.top))
        if amount < _SMALLEST:
            return Figure(self.model.chance_of_loss, 1e-15 * self.model.chance_of_loss)
        if amount < self.model.floor[0]:
            return Figure(1.0, 1e-20)
        window, term = self._refined(amount, Window.tail, lambda value: min(abs(value), abs(1 - value)))
        return Figure(min(max(float(term.value), 0.0), 1.0), float(term.error + window.blurred(amount)))

    def cdf(self, amount: float) -> Figure:
        if 0 <= amount < _SMALLEST:
            return Figure(self.mass(0.0), 1e-13 * self.mass(0.0))
        return super().cdf(amount)

    @limits_allowed
    def limited(self, amount: float) -> Figure:
        if amount >= self.model.top:
            return self.mean
        if amount <= max(self.model.bottom, self.model.floor[0], _SMALLEST):
            return Figure(amount, 1e-16 * abs(amount))
        window, term = self._refined(amount, Window.limited, lambda value: min(value, abs(self.moments.mean - value)))
        return Figure(float(term.value), float(term.error + window.blur * window.blurred(amount)))

    def stop_loss(self, amount: float) -> Figure:
        return Figure(0.0) if amount >= self.model.top else super().stop_loss(amount)

    @limits_allowed
    def mass(self, amount: float) -> float:
        if amount == 0:
            return math.exp(self.model.log_zero)
        if not self.model.has_atoms or not max(self.model.floor[0], 0) < amount <= self.model.top * (1 + 1e-14):
            return 0.0
        window = self._for_atoms(self._window(amount), amount * 1.001)
        return math.nan if window.rough and isinstance(window.sharp, Sharp) else window.sharp.mass(amount)

    @limits_allowed
    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        origin = self.model.floor[0]
        if not (self.model.has_atoms and self.model.unit and 0 < high - origin < 2**16 * self.model.unit):
            return super().atoms(low, high)
        sharp = Sharp(self.model, self.model.unit, origin, max(high, origin + self.model.floor[1]))
        shown = (sharp.masses > 1e-12) & (sharp.points >= low) & (sharp.points <= high)
        return sharp.points[shown], sharp.masses[shown]

    @limits_allowed
    def quantile(self, level: float) -> Figure:
        if level not in self._quantiles:
            self._quantiles[level] = self._quantile(level)
        return self._quantiles[level]

    def shortfall(self, level: float) -> Figure:
        self.quantile(level)
        return self._shortfalls.get(level) or super().shortfall(level)

    @limits_allowed
    def curve(self, x: Array) -> Curve:
        tail = np.where(x < 0, 1.0, np.where(x * TIE < self.model.top, self.model.chance_of_loss, 0.0))
        density, noise = np.zeros(x.size), np.zeros(x.size)
        left = (x > max(self.model.floor[0], _SMALLEST)) & self.model.spans(x)
        while left.any():
            z = float(x[left][-1])
            window = self._window(z, position=USABLE[1] * 0.999, plot=True)
            here = left & (x >= min(window.low, z))
            while True:
                tail[here], density[here], noise[here] = window.curve(x[here])
                size = np.clip(np.minimum(tail[here], 1.001 - tail[here]), 1e-8, None)
                if window.exact or window.terms >= _PLOT_TERMS or np.all(noise[here] < 1e-4 * size):
                    break
                window = self._longer(window, 4)
            left &= ~here
        if not self.model.has_density and x.size > 2 and self.atoms(0, float(x[-1]))[0].size < 2:
            density = -np.gradient(tail, x)  # atoms too many to draw, shown as a density
        return Curve(x, np.clip(tail, 0, 1), np.maximum(density, 0), noise)

    @limits_allowed
    def placement(self, amount: float) -> tuple[float, float, int]:
        """The origin, period and length of a series that suits this amount."""
        window = self._window(amount)
        window = window if amount >= window.origin + USABLE[0] * window.period else self._new_window(amount, CENTRE)
        return window.origin, window.period, window.terms

    @limits_allowed
    def convergence(self, level: float) -> list[tuple[int, float, Term]]:
        """VaR and the error of the tail there, from ever longer series. Empty where no series is needed."""
        z = self.quantile(level).value
        if z <= _SMALLEST or z >= self.model.top or (last := self._window(z)).exact:
            return []
        rows = []
        for terms in 2 ** np.arange(5, last.terms.bit_length()):
            window = Window(self.model, last.origin, last.period, int(terms), last.sharp)
            rows.append((int(terms), self._root(window, 1 - level), window.tail(z)))
        return rows

    def _quantile(self, level: float) -> Figure:
        chance = 1 - level
        if self.model.chance_of_loss <= chance * (1 + 1e-14):
            return Figure(0.0)
        window, z = self._locate(chance)
        if window.rough:
            z = self._root(window, chance)
            margin = min(self._with_error(window, z, level).error, 0.05 * z) + 0.02 * (z - window.origin)
            window = self._for_atoms(window, z + margin)
            window = window if window.tail(window.high).value <= chance else self._new_window(window.high, CENTRE)
        while True:
            z = self._root(window, chance)
            found = self._with_error(window, z, level)
            if not self._can_improve(window, window.tail(z), found.error, self._tolerance * z + window.blur):
                break
            tell("Sharpening", partial=RoughLevel(level, found))
            window = self._longer(window, 4)
        self._record(window)
        if window.rough and not found.meets(min(self.digits, 5)):
            return self._on_fine_lattice(level, found)
        return found

    def _for_atoms(self, window: Window, reach: float) -> Window:
        """Replace a first, rough look at discrete amounts: by their whole lattice if it fits, else by listing."""
        if self.model.has_density or not window.rough or isinstance(window.sharp, FewClaims):
            return window
        origin, unit = window.origin, self.model.unit
        if unit and reach - origin < MAX_POINTS // len(self.model.parts) * unit:
            sharp = Sharp(self.model, unit, origin, reach)
            return self._keep(Window(self.model, origin, (reach - origin) / USABLE[1], FIRST_TERMS, sharp), 0, False)
        if origin or len(self.model.parts) > 1 or self.model.parts[0].most_claims > few.MAX_CLAIMS:
            return window
        self._few = self._few or FewClaims(self.model.parts[0])
        return self._keep(Window(self.model, 0.0, window.period, window.terms, self._few), 0, False)

    def _locate(self, chance: float) -> tuple[Window, float]:
        """A window that holds the quantile, reached from a rough guess by steps that keep it bracketed."""
        z = max(self.model.rough_quantile(chance), self.model.floor[0])
        below, above, leap = 0.0, math.inf, 4.0
        for _ in range(80):
            window = self._window(z)
            near = window.origin + (0 if window.exact else 0.03 * window.period)
            far = window.high if window.sharp.unit else window.origin + _REACH * window.period
            if window.tail(window.high).value > chance:
                below = window.high
                inside = window.tail(far).value <= chance
                z = window.origin + (far - window.origin) * leap
            elif window.low and window.tail(window.low).value <= chance:
                above = window.low
                inside = window.tail(near).value > chance
                z = window.origin + (above - window.origin) / 2 / leap
            else:
                return window, z
            if inside:
                z = root(lambda y, at=window: at.tail(y).value - chance, near, far, 1e-4)  # type: ignore[misc]
            leap = min(leap * leap, 1e30)
            if above <= below * (1 + 1e-9):  # two windows disagree, within their errors, on their common edge
                return self._new_window(above, CENTRE), above
            if not below < z < above:
                z = (
                    math.sqrt(below) * math.sqrt(above)
                    if 0 < below < above < math.inf
                    else below * 1.01 or above / 1.01
                )
            if not _SMALLEST < z < _LARGEST:
                break
        raise ModelError(f"the {percent_text(1 - chance)} quantile is outside 1e-270 to 1e280", "severity")

    def _root(self, window: Window, chance: float) -> float:
        low = max(window.low - 0.02 * window.period, 0.0)
        high = window.high if window.sharp.unit else window.high + 0.02 * window.period
        if window.exact and isinstance(window.sharp, Sharp):  # a level within rounding of a step counts as reached
            slack = window.tail(window.high).error + 2e-16
            return float(window.sharp.points[np.argmax(window.sharp.tails <= chance + slack)])
        z = root(lambda y: window.tail(y).value - chance, low, high, 1e-14)
        return min(window.sharp.nearest_atom(z), self.model.top)

    def _with_error(self, window: Window, z: float, level: float) -> Figure:
        margin = 0.03 * window.period
        near, far = window.low - margin, window.high + (0 if window.sharp.unit else margin)

        def tail(y: float) -> Figure:
            if not self.model.spans(y):
                return Figure(float(y * TIE < self.model.top))
            if not near <= y <= far:  # across a gap in the distribution
                return self.tail(y)
            term = window.tail(y)
            return Figure(term.value, term.error + 1e-16 * (level > 0.5))

        chance, here, mass = 1 - level, tail(z), window.sharp.mass(z)
        doubt = here.error + window.blurred(z)
        if here.value + doubt <= chance < here.value + mass - 2 * doubt:
            return Figure(z)
        if window.exact and abs(here.value - chance) < 1e-3 * mass:
            self._notes.append(
                f"The {percent_text(level)} level falls on a step of the distribution function, to within rounding. "
                "VaR is the lower end of the step; a level a hair higher would move it up by the stated error."
            )
        step = 1e-6 * (z - window.origin)
        slope = abs(tail(z - step).value - tail(z + step).value) / (2 * step)
        start = window.sharp.unit if window.exact else min(1.2 * here.error / (slope + 1e-300), step)
        error = quantile_error(tail, z, chance, start or 0.0)
        return Figure(float(z), float(error + window.blur))

    def _on_fine_lattice(self, level: float, rough: Figure) -> Figure:
        """Atoms with no usable unit: move each to the two nearest points of a fine lattice, keeping its mean."""
        reach = min(rough.value + 2 * rough.error, 1.5 * rough.value) * 1.02
        points = MAX_POINTS // 2 // (4 * len(self.model.parts) if self.model.has_density else len(self.model.parts))
        step = 2.0 ** (math.ceil(8 * math.log2(reach / points)) / 8)
        claims = sum(part.frequency.bound(1e-7 * (1 - level), part.severity.positive_mass) for part in self.model.parts)
        # Hoeffding: the moves have mean zero and each spans one step.
        noise = step * (0.5 + min(claims, math.sqrt(claims * math.log(1e7 / (1 - level)) / 2)))
        if noise >= rough.error:
            return rough
        model = Model(Compound(part.frequency, _snapped(part.severity, step)) for part in self.model.parts)
        model.unit = step
        fine = Inversion(model, self.digits)
        fine._windows = [Window(model, 0.0, reach / USABLE[1], 4096, Sharp(model, step, 0.0, reach))]
        var = fine._with_error(fine._windows[0], fine._root(fine._windows[0], 1 - level), level)
        if not abs(var.value - rough.value) <= rough.error + noise + var.error or var.error + noise > rough.error:
            return rough
        fine._quantiles[level], fine._most = var, 0
        es = fine.shortfall(level)
        self._shortfalls[level] = Figure(es.value, es.error + noise / 4)
        self._done["amounts with no common unit moved onto a lattice of {} points"] = points
        return Figure(var.value, var.error + noise)

    def _refined(
        self, z: float, figure: Callable[[Window, float], Term], size: Callable[[float], float]
    ) -> tuple[Window, Term]:
        z = min(z, _LARGEST)
        window = self._for_atoms(self._window(z), z * 1.001)
        while True:
            term = figure(window, z)
            if not self._can_improve(window, term, term.error, self._tolerance * size(term.value)):
                self._record(window)
                return window, term
            window = self._longer(window, 4)

    def _can_improve(self, window: Window, term: Term, error: float, wanted: float) -> bool:
        most = min(self._most, MAX_TERMS // 2) if window.rough else self._most
        return error > wanted and window.terms < most and term.truncation > term.rounding + term.aliasing

    def _window(self, z: float, position: float = CENTRE, plot: bool = False) -> Window:
        usable = (w for w in reversed(self._windows) if w.covers(z) and (plot or not w.plot_only))
        return next(usable, None) or self._new_window(z, position, plot)

    def _new_window(self, z: float, position: float, plot: bool = False) -> Window:
        tell()
        floor, least = self.model.floor
        origin = min(floor, z - least)
        origin = origin if origin > z / 3 else 0.0
        period = (z - origin) / position
        unit = self.model.unit if self.model.has_atoms else None
        room = 2**16 if plot or not self.model.has_density else max(2**17 // len(self.model.parts), 4096)
        if unit and USABLE[1] * period / unit > room:
            unit = None
        sharp = Sharp(self.model, unit, origin, origin + USABLE[1] * period)
        needed = 0 if unit and not self.model.has_density else terms_for(self._resonance.needed(z, unit), period)
        terms = max(FIRST_TERMS, min(needed, _PLOT_TERMS if plot else self._most))
        return self._keep(Window(self.model, origin, period, terms, sharp), needed, plot)

    def _longer(self, window: Window, factor: int) -> Window:
        terms = min(window.terms * factor, max(self._most, window.terms * 2))
        longer = Window(self.model, window.origin, window.period, terms, window.sharp)
        self._windows = [kept for kept in self._windows if kept is not window]
        needed = terms_for(self._resonance.needed(window.low, window.sharp.unit), window.period)
        return self._keep(longer, needed, window.plot_only)

    def _keep(self, window: Window, needed: int, plot: bool) -> Window:
        window.plot_only = plot
        if needed > window.terms:
            window.blur = 2.5 * window.period / window.terms
        if window.rough and not plot:
            passed = 0.8 * math.pi * window.terms / window.period
            listed = window.sharp.chances if isinstance(window.sharp, FewClaims) else None
            window.blur = max(window.blur, self._resonance.blur(passed, window.low, 4 * self._tolerance, listed))
        large = [kept for kept in self._windows if kept.terms > 2**14 or kept.points > 2**16]
        self._windows = [kept for kept in self._windows[-40:] if kept not in large[:-1]] + [window]
        return window

    def _record(self, window: Window) -> None:
        if window.sharp.unit:
            text = f"multiples of {number_text(window.sharp.unit)}"
            text = f"Exact on {text} (FFT, {{}} points)" if window.exact else f"Atoms exact on {text} ({{}} points)"
            self._done[text] = max(self._done.get(text, 0), window.points)
        if isinstance(window.sharp, FewClaims):
            self._done["Every sum of up to {} claims listed"] = window.sharp.claims
        if not window.exact:
            text = "Transform inversion, {} terms"
            self._done[text] = max(self._done.get(text, 0), window.terms)


def _snapped(severity: Severity, step: float) -> Severity:
    below, share = np.divmod(severity.amounts / step, 1.0)
    masses = np.append(1 - share, share) * np.tile(severity.masses, 2)
    return Severity(severity.pieces, np.append(below, below + 1) * step, masses)
