"""A total of claims with uncertain parameters, in the form in which the automatic method inverts it.

The transform of a mixture is the weighted average of the transforms at its points. Each null rule of the points gives a
coarser transform, whose distance from that measures the error of the average. `InvertibleLoss` says what each
overriding member means.

An atom is an amount that has a probability of its own. The drop of a claim X is 1 - E[exp(-s X)].
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.independent_sum import IndependentSum
from engine.model.invertible import InvertibleLoss, LogTransforms
from engine.model.severity.transform import claim_drop
from engine.model.uncertain.atoms import atomic_years
from engine.model.uncertain.mixture import Mixture
from engine.model.uncertain.pgf_series import PgfSeries
from engine.numerics import limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.legendre import times_real
from engine.numerics.series import DAMPING, USABLE, contour

# The pairs of a point and a term that are worked on at once, which then stay in the processor's cache.
_PAIRS_AT_ONCE = 2**15
# The terms of a series whose drops are held at once.
_TERMS_AT_ONCE = 1024
# With a smaller chance of a loss, the transform is worked out less 1, which is slower and keeps its digits.
_RARE_LOSS = 1e-2
# The rounding in any chance, which the sums over the points and the panels make larger than one compound sum's.
_ROUNDING = 1e-12
# The logarithm of 1e-20, which is the chance that may lie below the floor.
_LOG_BELOW_FLOOR = -46
# A floor above zero is sought only if the logarithm of the chance of no loss is below this.
_LOG_ZERO_FOR_FLOOR = -100
# The most totals that are listed beside one continuous claim. Each costs a call of the severity at every amount.
_MOST_BESIDE_ONE_CLAIM = 64
# The most by which an inversion magnifies an error in the transform.
_SERIES_ERROR_GROWTH = math.exp(DAMPING * USABLE[1])
# So many points cost as much as a plain compound sum does, for each term of the transform.
_POINTS_PER_COST = 8


class MixedSum(InvertibleLoss):
    """The total that a `mixture` describes, which must have some claims. Its one part is that of a typical year."""

    unit = None
    has_density = True
    cancelled = 16.0
    parts_are_typical = True
    settled_terms = 0

    @limits_allowed
    def __init__(self, mixture: Mixture, bounds: tuple[float, float]) -> None:
        self.mixture = mixture
        self._ground = ground = mixture.ground
        self._typical = IndependentSum([mixture.typical])
        self.parts = self._typical.parts
        self.moments = mixture.moments_of_points
        self.bottom, self.top = bounds
        self.rounding = self._typical.rounding
        self.table_error = mixture.table_error
        self.probability_error = mixture.probability_error + _ROUNDING
        self.route = (
            f"Averaged over {ground.weights.size:,} values of the uncertain parameters"
            if ground.weights.size > 1
            else ""
        )

        log_zeros = ground.log_pgf_of_drop(mixture.paying)
        (chance_of_loss,), (self.zero_error,) = (each.tolist() for each in mixture.largest_tail(np.zeros(1)))
        is_rare = chance_of_loss < 0.5
        self.log_zero = (
            math.log1p(-chance_of_loss) if is_rare else float(special.logsumexp(log_zeros, b=ground.weights))
        )
        if self._short_series:
            self.probability_error += _SERIES_ERROR_GROWTH * self._short_series.error
        self.has_atoms = bool(self._atoms.amounts.size > 1 or self._atoms.lost)

    @property
    def cost(self) -> int:
        return int(2 ** (self._ground.weights.size // _POINTS_PER_COST).bit_length())

    @property
    def similar_sums(self) -> tuple[InvertibleLoss, ...]:
        return (self._typical,)

    @property
    def largest_atom(self) -> float:
        return max([0.0, *self.mixture.flats, *(float(atoms.amounts[-1]) for atoms, _ in self.mixture.atom_lists)])

    @cached_property
    def ceiling(self) -> float:
        """The most claims at any point, each as large as the table reaches."""
        mixture = self.mixture
        if not mixture.table.is_whole and mixture.orders < 4:
            return self.top
        most = max(
            count.bound(1e-30, float(mixture.paying[points].max()) + 1e-300) for count, points in self._ground.counts
        )
        return min(most * max(float(mixture.table.edges[-1]), self.largest_atom), self.top)

    def may_ring(self, spacing: float) -> bool:
        """The few atoms that flat stretches make give totals that are far apart."""
        return bool(self.mixture.atom_lists) and self._typical.may_ring(spacing)

    def log_sums(self, reach: float) -> float:
        return math.inf

    def atomic_years(self, reach: float, pairs: int) -> Atoms:
        return self._atoms.between(0.0, reach)

    def beside_one_claim(self, reach: float) -> dict[int, Atoms]:
        """These years get the typical year's claim, which leaves only a small part of each corner to the series."""
        atoms = self._beside_one_claim.between(0.0, reach).heaviest(_MOST_BESIDE_ONE_CLAIM)
        mass = self.parts[0].severity.continuous_mass
        return {0: Atoms(atoms.amounts, atoms.masses / mass)} if mass and atoms.masses.sum() > _ROUNDING else {}

    @cached_property
    def _beside_one_claim(self) -> Atoms:
        return atomic_years(self.mixture, beside_one_claim=True)

    def log_transforms(self, period: float, terms: int) -> LogTransforms:
        """The drops of the typical year's claim play no part."""
        s = contour(period, terms)
        of_atoms = [(shares, claim_drop(atoms, period, terms)) for atoms, shares in self.mixture.atom_lists]
        rules = self._ground.weights + np.vstack([np.zeros(self._ground.weights.size), self._ground.nulls])
        is_rare = self.chance_of_loss < _RARE_LOSS
        averages = np.empty((len(rules), terms), dtype=complex)
        log_scale = math.nan  # which is taken out of the transforms, so that they do not underflow
        width = max(_PAIRS_AT_ONCE // rules.shape[1], 8) if self._ground.calls_per_pgf == 1 else _TERMS_AT_ONCE
        if self._short_series:
            log_scale = 0.0
        for start in range(0, terms, _TERMS_AT_ONCE):
            held = slice(start, start + _TERMS_AT_ONCE)
            drops = self.mixture.table.transforms(s[held], period) * s[held]
            for shares, atom_drops in of_atoms:
                drops += np.outer(shares, atom_drops[held])
            for first in range(0, drops.shape[1], width):
                report_progress()
                if self._short_series:
                    values = self._short_series(drops[:, first : first + width])
                else:
                    logs = self._ground.log_pgf_of_drop(drops[:, first : first + width])
                    if math.isnan(log_scale):
                        log_scale = 0.0 if is_rare else float(logs[:, 0].real.max())
                    values = np.expm1(logs) if is_rare else np.exp(logs - log_scale)
                averages[:, start + first : start + first + values.shape[1]] = times_real(rules, values)
        versions = list(special.log1p(averages) if is_rare else np.log(averages + 1e-300) + log_scale)
        return lambda drops: versions

    @limits_allowed
    def rough_quantile(self, tail: float) -> float:
        """A normal bulk of claims with a mean that varies between the points, plus one large claim."""
        mixture = self.mixture
        weights = self._ground.weights
        counts = self._ground.mean_counts
        x, widths = mixture.table.points
        amounts = np.unique(np.concatenate([x[::3], *(atoms.amounts[-1:] for atoms, _ in mixture.atom_lists)]))
        rates = (weights * counts) @ mixture.tails(amounts / (1 + 1e-9))
        large, usual_largest = (
            float(amounts[max(int(np.count_nonzero(rates > rate)) - 1, 0)])
            for rate in (tail, min(mixture.claims / 3, 1))
        )
        cap = min(large, usual_largest)
        means, squares = mixture.table.integrals((x <= cap)[:, None] * np.column_stack([widths, 2 * x * widths])).T
        for atoms, shares in mixture.atom_lists:
            capped = np.minimum(atoms.amounts, cap)
            means = means + shares * (atoms.masses @ capped)
            squares = squares + shares * (atoms.masses @ capped**2)
        variances = self._ground.by_count(lambda count, _: np.asarray(count.moments.variance))
        mean = float(weights @ (counts * means))
        variance = weights @ (counts * squares + (variances - counts) * means**2 + (counts * means - mean) ** 2)
        spread = -float(special.ndtri(tail)) * math.sqrt(max(variance, 0.0))
        guess = mean + (math.hypot(spread, large) if tail < 0.5 else spread)
        return min(max(guess if math.isfinite(guess) else large, mean / 8, large, 1e-280), self.top, 1e280)

    @cached_property
    @limits_allowed
    def floor(self) -> tuple[float, float]:
        """The best of Chernoff's bounds P(Z <= z) <= exp(r z) E[exp(-r Z)] over a range of rates r."""
        if self.log_zero > _LOG_ZERO_FOR_FLOOR:
            return 0.0, 0.0
        mixture = self.mixture
        rates = 2.0 ** np.arange(-6, 23) / (mixture.claims * mixture.unit)
        rates = rates[rates * mixture.unit < 1]  # past which the table's panels are too wide for the quadrature
        x, widths = mixture.table.points
        drops = mixture.table.integrals(widths[:, None] * rates * np.exp(-np.outer(x, rates)))
        for atoms, shares in mixture.atom_lists:
            drops += np.outer(shares, atoms.masses @ -np.expm1(-np.outer(atoms.amounts, rates)))
        by_point = self._ground.log_pgf_of_drop(np.clip(drops, 0.0, 1.0) * (1 - 1e-6))
        bounds = (_LOG_BELOW_FLOOR - special.logsumexp(by_point, axis=0, b=self._ground.weights[:, None])) / rates
        best = int(np.argmax(np.nan_to_num(bounds, posinf=0)))
        return max(float(bounds[best]), 0.0), max(-_LOG_BELOW_FLOOR / rates[best], 4 * mixture.unit)

    @cached_property
    def _atoms(self) -> Atoms:
        return atomic_years(self.mixture)

    @cached_property
    def _short_series(self) -> PgfSeries | None:
        """A quicker form of a tabulated count, if the transform is not so small that it needs relative digits."""
        return self._ground.pgf_series if not self.floor[0] and self.chance_of_loss >= _RARE_LOSS else None
