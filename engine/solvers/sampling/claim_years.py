"""Weighted years of a loss that rests on the risks' own claims.

The shared factors take the first coordinates of a Sobol' point, and the years of any year loss tables the next. Each
other risk then takes a few more, from which `Strata`, `UncertainYears` or `LargeLives` makes its year, and an annual
total takes one, for `OneClaim`. A small coordinate always means a bad year. So each coordinate is raised to a power,
which crowds the years into the tail, and the year's weight makes up for that. Trials choose the powers.

Claims are cut off far out in their tail. What that takes from the mean is added back to ES, so any tail will do.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from engine.core.figure import Figure
from engine.distributions.effort import SAME_YEARS_ERROR, Effort
from engine.distributions.replicates import TableErrors
from engine.methods.auto.mixed import fineness_for
from engine.model.census import Census
from engine.model.compound import ClaimSum, Compound
from engine.model.factors import Factor, Multiplier
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import NegativeBinomial
from engine.model.uncertain.total import UncertainSum
from engine.numerics import Array, limits_allowed
from engine.numerics.lookup import Lookup
from engine.numerics.sobol import Sobol
from engine.solvers.sampling.drawn_risks import DrawnRisk, drawn_risks
from engine.solvers.sampling.large_claims import LARGE_ERROR
from engine.solvers.sampling.large_lives import LargeLives
from engine.solvers.sampling.one_claim import OneClaim
from engine.solvers.sampling.strata import Strata
from engine.solvers.sampling.table_years import table_years
from engine.solvers.sampling.uncertain_years import UncertainYears
from engine.solvers.sampling.year_source import Basics, Budget, WeightedYears, YearSource
from engine.solvers.solver import Declined, Problem

# With 8 blocks of each replicate a tower takes a few seconds, and with 32 some tens of seconds.
_USUAL_BUDGET = Budget(replicates=32, bits=15, trials=2, trial_bits=13, most_blocks=8, most_patient_blocks=32)
# Uncertain parameters move the figures by far more than a sample's error, so one starts smaller and stops sooner.
_UNCERTAIN_BUDGET = replace(
    _USUAL_BUDGET,
    replicates=24,
    bits=13,
    trial_bits=12,
    most_blocks=16,
    most_patient_blocks=128,
    enough=SAME_YEARS_ERROR,
)
_FIRST_LOOK_BUDGET = Budget(replicates=12, bits=11, trials=1, trial_bits=11)
# The coordinates that those budgets allow for. Each doubling beyond this halves the points, down to 2^_FEWEST_BITS.
_USUAL_COORDINATES = 64
_FEWEST_BITS = 6
# The highest power to which a coordinate is raised. Higher ones would leave too few usual years.
_HIGHEST_POWER = 4.0
# At least this share of the points have a large claim of each risk, however rare that is, or a trial would not see it.
# Each risk that is crowded so makes the weights vary more, so only a few risks can have the larger share.
_LEAST_SHARE_WITH_LARGE_CLAIM = 1e-3
_LEAST_SHARE_OF_FEW_RISKS = 0.05
_FEW_RISKS = 4
# Powers are multiples of this, so that they do not follow every small change of terms.
_POWER_STEP = 0.5
# The powers are chosen from at least this share of a trial's years, which is enough to average over.
_LEAST_WORST_SHARE = 0.02
# The chance that a year's largest claim is cut off, as a share of the chance past the highest level, or past 99%.
_CUT_OFF_SHARE = 1e-7
# The normal scores between which the logarithm of a factor is read by straight lines.
_SCORES = np.linspace(-7.9, 7.9, 2**13 + 1)

_Tables = Strata | LargeLives | OneClaim | UncertainYears  # the ways in which one risk's year is drawn


class ClaimYears(YearSource):
    """The years of a loss whose basic losses are all totals of claims. It declines if its tables are too large."""

    seed = 1
    activity = "Sampling years of claims through the layers"

    def __init__(self, problem: Problem) -> None:
        self.loss = problem.loss
        self._levels = problem.question.some_levels
        cut_off_chance = _CUT_OFF_SHARE * min(1 - problem.question.level, 0.01)
        self._risks = [
            (risk, _tables_of(risk, number, cut_off_chance, problem.effort))
            for number, risk in enumerate(drawn_risks(problem))
        ]
        self._uncertain = [tables for _, tables in self._risks if isinstance(tables, UncertainYears)]
        self._table_years = table_years(problem)
        self._factor_tables = {
            factor: Lookup(_SCORES, np.log(factor.at(_SCORES)), _SCORES.size - 1, math.inf)
            for _, tables in self._risks
            for factor in tables.factors
        }
        share = _LEAST_SHARE_OF_FEW_RISKS if len(self._risks) <= _FEW_RISKS else _LEAST_SHARE_WITH_LARGE_CLAIM
        of_risks = [_least_powers(tables, share) for _, tables in self._risks]
        self._least_powers = np.concatenate([np.ones(len(self._factor_tables) + len(self._table_years)), *of_risks])
        self._powers = self._least_powers
        self.coordinates = self._powers.size
        self.budget = _budget(problem.effort, self.coordinates, bool(self._uncertain))

        usual_claims = (risk.claims.usual for risk, _ in self._risks)
        self.scale = sum(claims.median_claim * (1 + claims.claims) for claims in usual_claims if claims.claims)
        self.scale += sum(years.scale for years in self._table_years)
        self.cancelling = self.scale
        self.table_errors = self._table_errors(cut_off_chance)
        slopes = self.loss.far_slopes
        lost_mean = sum(
            slopes[basic] * tables.cut_off(ramp)
            for risk, tables in self._risks
            for basic, ramp in risk.ramps.items()
            if basic in slopes
        )
        mean_error = sum(risk.mean_error for risk, _ in self._risks if slopes.keys() & risk.ramps.keys())
        self.cut_off = Figure(lost_mean, 2 * self.loss.gap * self.table_errors.probability + mean_error)

    def draw(self, points: Sobol, block: int) -> WeightedYears:
        return self._draw(points, block, None)

    def aim(self, points: Sobol) -> None:
        """Set each power to the mean of minus the logarithm of its coordinate in the years past the levels.

        That is the best power by the cross-entropy method.
        """
        logs: list[Array] = []
        values, weights, _ = self._draw(points, 0, logs)
        order = np.argsort(-values, kind="stable")
        chances = np.cumsum(weights[order]) / weights.sum()
        importance = np.zeros(values.size)
        for level in self._levels:
            worst_years = max(int(np.searchsorted(chances, 1 - level)), int(_LEAST_WORST_SHARE * values.size))
            least = values[order[min(worst_years, values.size - 1)]]
            # The years on a heavy atom there would outweigh the few beyond it, which are the ones to look for.
            worst = weights * (values > least if values[order[0]] > least else values >= least)
            importance += worst / worst.sum() / len(self._levels)
        powers = np.array([-(log @ importance) for log in logs])
        rounded = _POWER_STEP * np.floor(powers / _POWER_STEP + 0.25)
        self._powers = np.clip(rounded, self._least_powers, np.maximum(self._least_powers, _HIGHEST_POWER))

    @limits_allowed
    def _draw(self, points: Sobol, block: int, logs: list[Array] | None) -> WeightedYears:
        """Return the years of a block. If there is a list of `logs`, add the logarithm of each coordinate to it."""
        weights = np.ones(points.size)

        def raised_coordinates() -> Iterator[Array]:
            for index, power in enumerate(self._powers):
                uniform = points.coordinate(index, block)
                raised = uniform
                if power > 1:
                    raised = uniform**power
                    weights[:] *= power * raised / uniform
                if logs is not None:
                    logs.append(np.log(raised))
                yield raised

        coordinates = raised_coordinates()
        rng = points.generator(block)
        factors = {
            factor: np.exp(table(-special.ndtri(next(coordinates)))) for factor, table in self._factor_tables.items()
        }
        basics: Basics = {}
        for years in self._table_years:
            basics |= years.draw(next(coordinates))
        for risk, tables in self._risks:
            if isinstance(tables, UncertainYears):
                totals = tables.draw(coordinates, rng, factors, points.replicate)
            else:
                totals = tables.draw(coordinates, rng, factors)
            basics |= {basic: totals[ramp] for basic, ramp in risk.ramps.items()}
        return self.weighted(basics, weights)

    def _table_errors(self, cut_off_chance: float) -> TableErrors:
        """Return the errors of the tables. Claims that are all atoms are read exactly, and are seldom cut off."""
        is_smooth = any(not isinstance(risk.claims, ClaimSum) or risk.claims.severity.pieces for risk, _ in self._risks)
        cuts_claims = is_smooth or any(tables.cuts_claims for _, tables in self._risks)
        untabled_chance = sum(risk.untabled_chance for risk, _ in self._risks)
        untabled_chance += sum(tables.left_out for tables in self._uncertain)
        return TableErrors(
            absolute=sum(tables.absolute_error for _, tables in self._risks),
            relative=max([LARGE_ERROR if is_smooth else 0.0, *(tables.relative_error for tables in self._uncertain)]),
            probability=untabled_chance + (cut_off_chance * len(self._risks) if cuts_claims else 0.0),
        )


def _tables_of(risk: DrawnRisk, number: int, cut_off_chance: float, effort: Effort) -> _Tables:
    """Return the tables that turn a few coordinates into the totals of the risk that is drawn as this `number`."""
    ramps = list(dict.fromkeys(risk.ramps.values()))
    claims = risk.claims
    if isinstance(claims, Compound) and claims.count_range == (1, 1):
        return OneClaim(claims, ramps, cut_off_chance)
    if isinstance(claims, UncertainSum):
        return UncertainYears(claims, ramps, cut_off_chance, fineness_for(effort))
    if isinstance(claims, Census):
        return LargeLives(claims, ramps)
    try:
        return Strata(claims, ramps, cut_off_chance)
    except Declined:
        if not (isinstance(claims, Compound) and isinstance(count := claims.frequency, NegativeBinomial)):
            raise
    # The count is Poisson with a gamma mean, and needs no table if that mean is drawn as a factor of this risk alone.
    own_factor = Factor(str(number), count.r**-0.5, "its own count")
    mixed = MixedPoisson(count.moments.mean, Multiplier(((own_factor, 1.0),)))
    return Strata(Compound(mixed, claims.severity), ramps, cut_off_chance)


def _least_powers(tables: _Tables, share: float) -> Array:
    """Return the least powers of a risk's coordinates, with which this share of the points have a large claim."""
    powers = tables.least_powers.copy()
    if tables.large_rate:
        powers[0] = max(powers[0], math.log(tables.large_rate) / math.log(share))
    return powers


def _budget(effort: Effort, coordinates: int, is_uncertain: bool) -> Budget:
    budget = _UNCERTAIN_BUDGET if is_uncertain else _USUAL_BUDGET
    if effort.is_first_look:
        budget = _FIRST_LOOK_BUDGET
    halvings = (coordinates // _USUAL_COORDINATES).bit_length()
    return replace(budget, bits=max(budget.bits - halvings, _FEWEST_BITS))
