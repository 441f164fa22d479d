"""The results of a tower by simulating its years.

Each result Y is the total L of a function of each claim, whose moments are exact, plus a bounded rest b. Only the rest
is sampled for the moments: Var Y = Var L + E[2 (L - EL) b + b^2] - (E b)^2. So they hold however heavy the tail.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.reinsurance.side import Sums
from engine.core.figure import Figure
from engine.core.progress import tell
from engine.methods import monte_carlo
from engine.methods.aggregate import QUICK
from engine.methods.tally import Tally
from engine.model.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp

SEED = 1
_QUICKER = 5  # a ramp in binary than drawing the claim


@dataclass(frozen=True, eq=False)
class Result:
    """`value` gives it from the year's totals. It is within `gap` of the total of `linear`, and within `bounds`."""

    value: Callable[[Callable[[Ramp], Array]], Array]
    linear: Ramp
    gap: float
    bounds: tuple[float, float]
    marks: tuple[float, ...] = ()  # further amounts at which it will be asked about
    mean: Figure | None = None  # if it is known without sampling


def simulate(
    sums: Sums,
    ramps: Sequence[Ramp],
    results: Sequence[Result],
    levels: Sequence[float],
    amounts: Sequence[float],
    z: float,
) -> list[Tally]:
    """`ramps` are all those whose totals the results ask for. Intervals are of `z` standard errors."""
    ramps = list(dict.fromkeys([*ramps, *(result.linear for result in results)]))
    exact = [sums.of(result.linear).moments for result in results]
    typed = sums.compound.severity.amounts.size > 0
    functions = [ramp if typed else ramp.in_binary for ramp in ramps]

    def draw(rng: np.random.Generator, years: int) -> list[tuple[Array, Array]]:
        totals = dict(zip(ramps, monte_carlo.yearly_sums(sums.compound, rng, years, functions)[1:], strict=True))
        return [(result.value(totals.__getitem__), totals[result.linear]) for result in results]

    cost = sums.compound.frequency.moments.mean * (1 + len(ramps) / (1 if typed else _QUICKER))
    years = monte_carlo.usual_years(cost, sums.digits <= QUICK)
    tallies = [
        Tally(Moments(math.nan), levels, [*amounts, *result.marks], SEED, result.bounds[1], z) for result in results
    ]
    centres, powers = np.full(len(results), math.nan), np.zeros((len(results), 2, 2))
    for batch in monte_carlo.batches(draw, years, cost, SEED):
        for k, (values, linear) in enumerate(batch):
            tallies[k].add(values)
            rest = np.clip(values - linear, -results[k].gap, results[k].gap)
            centres[k] = rest.mean() if math.isnan(centres[k]) else centres[k]
            rest -= centres[k]
            for row, terms in zip(powers[k], (rest, rest * (2 * (linear - exact[k].mean) + rest)), strict=True):
                row += terms.sum(), terms @ terms
        tell("Simulating the tower", tallies[0].years / years)
    for tally, result, heavy, centre, (first, second) in zip(tallies, results, exact, centres, powers, strict=True):
        rest, spread = tally.average(*first), tally.average(*second)
        unseen = z * z / years * result.gap  # from years too rare to have been drawn
        mean, error = max(heavy.mean + centre + rest.value, 0.0), heavy.errors[0] + rest.error + unseen
        if result.mean:
            mean, error = result.mean.value, result.mean.error
        variance = heavy.variance + spread.value - rest.value**2 if heavy.variance < math.inf else math.inf
        missed = unseen * result.gap + 2 * result.gap * z * math.sqrt(heavy.variance) / years * z
        doubt = heavy.errors[1] + spread.error + (2 * abs(rest.value) + rest.error) * rest.error + missed
        tally.moments = Moments.of(mean, variance, errors=[error, doubt])
    return tallies
