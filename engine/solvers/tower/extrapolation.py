"""The figures of a loss, with their errors, extrapolated from three lattices whose steps halve.

`JointLatticeSum` computes the lattices. The error of a figure on a lattice is nearly proportional to the square of the
step. So adding a third of the change from the last halving removes most of it (Richardson's extrapolation). Three
lattices give two such extrapolations, and their difference measures the error that is left.

That holds only where the distribution is smooth. Where an atom, which is an amount with a probability of its own, falls
between lattice points, two extrapolations can agree at one amount and both be wrong. But they cannot agree all round
it. So a figure's error also has their largest difference nearby.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from engine.core.figure import UNKNOWN, Figure
from engine.methods.lattice import Lattice
from engine.numerics import Array
from engine.numerics.quantiles import with_error
from engine.numerics.sequences import multiples

# The relative error from the aliasing and the rounding of the two-dimensional FFT.
_NOISE = 1e-9
# A sum of n claims, each shared between two points, lies within this many steps, and sqrt(n) more, of its true amount.
_LEAST_DISPLACEMENT = 3.0
# An atom's mass is at most this many times the largest difference that it makes between two extrapolations.
_MASS_PER_DIFFERENCE = 4.0
# The error of an extrapolated figure is the sum of three terms with the weights below. Like the two numbers above, they
# are margins found by trial, and not proven bounds. The first weighs the difference between the two extrapolations.
_DIFFERENCE_WEIGHT = 3
# The weight of the last halving's correction, which keeps an error where the extrapolations agree by chance.
_LAST_CORRECTION_WEIGHT = 1 / 2
# The weight of the correction from the halving before that.
_EARLIER_CORRECTION_WEIGHT = 1 / 16
# The factor on the other estimates of an error from atoms, which is also a margin found by trial.
_ATOM_MARGIN = 2
# The range of levels at which the digits are checked. It keeps clear of 0 and of 1, where ES would divide by zero.
_LOWEST_LEVEL = 0.01
_HIGHEST_LEVEL = 1 - 1e-9


class ExtrapolatedLattices:
    """The last three of some `lattices` of one loss, or a single one that is `exact`, and the figures that they give.

    If there is a `unit`, all atoms lie on its multiples and every step divides it. `claims` is the expected number of
    claims. `has_dense_atoms` says that the loss may have atoms closer together than any of the steps. The methods that
    `LossDistribution` has too mean what they do there.
    """

    def __init__(
        self,
        lattices: Sequence[Lattice],
        unit: float | None = None,
        exact: bool = False,
        claims: float = 0.0,
        has_dense_atoms: bool = False,
    ) -> None:
        self._lattices = lattices[-3:]
        self._coarsest = self._lattices[0]
        self.finest = self._lattices[-1]
        self._unit = unit
        self._exact = exact
        self._has_dense_atoms = has_dense_atoms
        self._displacement = math.ceil(_LEAST_DISPLACEMENT + math.sqrt(claims))  # in steps of the finest lattice

    def describe(self) -> str:
        return self.finest.describe() + (", exact" if self._exact else ", extrapolated")

    def has_digits_near(self, amount: float, digits: int) -> bool:
        """Return whether VaR and ES have so many digits at the level where VaR is about this amount."""
        level = min(max(1 - self.tail(amount).value, _LOWEST_LEVEL), _HIGHEST_LEVEL)
        es = self.shortfall(level)
        return self.quantile(level).meets(digits) and es.meets(digits)

    def tail(self, amount: float) -> Figure:
        def past_atom(lattice: Lattice) -> float:
            """The atom's point also holds the half cell beyond it, which is taken to be like the next cell."""
            return lattice.tail(amount).value + lattice.mass(amount + lattice.step).value / 2

        if self._exact:
            tail = self._extrapolated(lambda lattice: lattice.tail(amount).value)
        elif self._may_be_atom(amount):
            tail = self._extrapolated(past_atom) + Figure(0.0, self._error_at_zero())
        else:
            tail = self._extrapolated(lambda lattice: 1 - lattice.smooth_cdf(amount, offset=0.5))
            tail = Figure(tail.value, max(tail.error, self._tail_error_from_atoms(amount)))
        return tail.as_probability

    def limited(self, amount: float) -> Figure:
        limited = self._extrapolated(lambda lattice: lattice.limited(amount).value)
        return limited + Figure(0.0, self._limited_error_from_atoms(amount))

    def tail_moments(self, low: float, high: float) -> list[Figure]:
        """Return the integrals over u from 0 to 1 of u^k P(Z > low + u (high - low)), for k = 0 to 3."""

        def moment(lattice: Lattice, k: int) -> float:
            u = np.clip((lattice.step * np.arange(lattice.masses.size + 1) - low) / (high - low), 0, 1)
            return float((1 - lattice.cumulative) @ np.diff(u ** (k + 1))) / (k + 1)

        error_at_ends = (self._limited_error_from_atoms(low) + self._limited_error_from_atoms(high)) / (high - low)
        return [self._extrapolated(partial(moment, k=k)) + Figure(0.0, error_at_ends) for k in range(4)]

    def mass(self, amount: float) -> Figure:
        if self._exact:
            mass = Figure(self.finest.mass(amount).value, _NOISE)
        elif self._may_be_atom(amount):
            mass = self._extrapolated(partial(_atom_on_point, amount=amount)) + Figure(0.0, self._error_at_zero())
        else:
            mass = Figure(0.0, 0.0 if self._unit else 2 * self._tail_error_from_atoms(amount))
        # A mass within its error is given as zero. The truth may then be as large as the mass plus that error.
        return Figure(min(mass.value, 1.0), mass.error) if mass.value > mass.error else Figure(0.0, 2 * mass.error)

    def atoms(self, low: float, high: float) -> tuple[Array, Array]:
        """Return the amounts and masses of the atoms in a range. With no unit, only one at zero can be located."""
        unit = self.finest.step if self._exact else self._unit
        amounts = multiples(np.arange(int(high / unit) + 1), unit) if unit else np.zeros(1)
        masses = np.array([self.mass(float(amount)).value for amount in amounts])
        kept = (masses > 0) & (amounts >= low)
        return amounts[kept], masses[kept]

    def quantile(self, level: float) -> Figure:
        chance = 1 - level
        point = self.finest.quantile(level).value
        if not math.isfinite(point):
            return UNKNOWN
        tail = self.tail(point)
        mass = self.mass(point)
        # No loss is below zero, so there the tail falls from 1, and any chance above the tail has a VaR of zero.
        least_jump = mass.value - mass.error if point else 1
        if tail.value + tail.error < chance < tail.value - tail.error + least_jump:  # VaR is surely on this atom
            return Figure(point)
        if self._exact:
            return with_error(self._tail_or_bound, point, chance, self.finest.step)
        var = self._extrapolated(lambda lattice: lattice.smooth_quantile(level))
        error_from_tail = with_error(self._tail_or_bound, var.value, chance, var.error or self.finest.step).error
        return Figure(max(var.value, 0.0), max(var.error, error_from_tail))

    def shortfall(self, level: float) -> Figure:
        es = self._extrapolated(lambda lattice: lattice.shortfall(level).value, noise_factor=1 / (1 - level))
        return es + Figure(0.0, self._limited_error_from_atoms(self.finest.quantile(level).value) / (1 - level))

    def _extrapolated(self, figure: Callable[[Lattice], float], noise_factor: float = 1.0) -> Figure:
        """Return the limit of a figure as the step goes to zero. The figure magnifies the noise by `noise_factor`."""
        values = np.array([figure(lattice) for lattice in self._lattices])
        size = abs(values[-1])
        absolute_noise = 1.0 if size <= 1 else 0.0  # a figure this small may be a probability, whose noise is absolute
        noise = _NOISE * (size * noise_factor + absolute_noise)
        if self._exact:
            return Figure(float(values[-1]), noise)
        if not np.isfinite(values).all():
            return Figure(float(values[-1]), math.nan)
        corrections = np.diff(values) / 3  # a halving removes three quarters of the error, and leaves a third as much
        earlier, latest = values[1:] + corrections
        error = (
            _DIFFERENCE_WEIGHT * abs(latest - earlier)
            + _LAST_CORRECTION_WEIGHT * abs(corrections[1])
            + _EARLIER_CORRECTION_WEIGHT * abs(corrections[0])
        )
        return Figure(float(latest), float(error + noise))

    def _tail_or_bound(self, amount: float) -> Figure:
        """Return the tail at any amount. Past the lattices, the last tail that they give is a bound on it."""
        last = self._coarsest.end - 2 * self._coarsest.step
        return Figure(1.0) if amount < 0 else self.tail(min(amount, last))

    def _may_be_atom(self, amount: float) -> bool:
        """Return whether an amount is zero or a multiple of the unit, and so is a point of every lattice."""
        return amount == 0 or bool(self._unit and abs(amount / self._unit - round(amount / self._unit)) < 1e-12)

    def _error_at_zero(self) -> float:
        """Return the error in the mass at zero from other atoms close to it. There are none if there is a unit.

        They show as mass on the next few points that does not shrink with the step.
        """
        if self._unit:
            return 0.0
        coarse, fine = (float(lattice.masses[1 : 1 + self._displacement].sum()) for lattice in self._lattices[-2:])
        # Continuous mass halves with the step and an atom's does not, so 2 * fine - coarse leaves the atoms' mass.
        return _ATOM_MARGIN * max(2 * fine - coarse, 0.0)

    def _tail_error_from_atoms(self, amount: float) -> float:
        """Return the error in the tail at an amount from atoms that lie between the lattice points near it."""
        half_steps = np.arange(-2 * self._displacement, 2 * self._displacement + 1)
        x = np.clip(amount + self.finest.step / 2 * half_steps, 0, self._coarsest.end)
        # Each lattice's distribution function, with its masses spread evenly over their cells.
        cdfs = [
            np.interp(x / lattice.step - 0.5, np.arange(lattice.masses.size), lattice.cumulative)
            for lattice in self._lattices
        ]
        error = _MASS_PER_DIFFERENCE * _disagreement(cdfs)
        if self._has_dense_atoms:
            error += float(np.abs(np.diff(cdfs[-1])).max()) * 2  # the mass of one step, which is two half steps
        return error

    def _limited_error_from_atoms(self, amount: float) -> float:
        """Return the error in the limited mean at an amount from atoms that lie between the lattice points near it."""
        if self._exact or not math.isfinite(amount):
            return 0.0
        step = self.finest.step
        points = round(amount / step) + np.arange(-self._displacement, self._displacement + 1)
        x = np.clip(points, 0, self._coarsest.end // step) * step
        return _ATOM_MARGIN * _disagreement([_area_under_cdf(lattice, x) for lattice in self._lattices])


def _area_under_cdf(lattice: Lattice, x: Array) -> Array:
    """Return the integral of a lattice's distribution function from zero to each x."""
    areas = np.append(0, np.cumsum(lattice.cumulative)) * lattice.step
    return np.asarray(np.interp(x, lattice.step * np.arange(lattice.masses.size + 1), areas))


def _atom_on_point(lattice: Lattice, amount: float) -> float:
    """Return the mass on a point less its continuous part, which is taken to be the mean of its neighbours' masses."""
    continuous = (lattice.mass(amount - lattice.step).value + lattice.mass(amount + lattice.step).value) / 2
    return lattice.mass(amount).value - continuous


def _disagreement(curves: Sequence[Array]) -> float:
    """Return the largest difference between the extrapolations from the finer two of three curves and the coarser."""
    coarse, middle, fine = curves
    return float(np.abs(4 * fine - 5 * middle + coarse).max()) / 3
