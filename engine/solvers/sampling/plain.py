"""The results of a tower by simulating its years.

Each result Y is the total L of a function of each claim, whose moments are exact, plus a bounded rest b. Only the rest
is sampled for the moments: Var Y = Var L + E[2 (L - EL) b + b^2] - (E b)^2. So they hold however heavy the tail.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from engine.core.progress import tell
from engine.distributions.question import Question
from engine.distributions.tally import Tally
from engine.methods import monte_carlo
from engine.model.compound import ClaimSum
from engine.model.factors import FactorDraws
from engine.model.inflated import AnyCompound, Inflated
from engine.model.moments import Moments
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.outcome import Outcome, needs
from engine.solvers.tower.form import ClaimTotals

SEED = 1
_QUICKER = 5  # a ramp in binary than drawing the claim


def simulate(outcomes: Sequence[Outcome], question: Question, z: float) -> list[Tally]:
    """Intervals are of `z` standard errors."""
    exact = [outcome.heavy for outcome in outcomes]
    asked = {sums: {ramp: _on_claims(ramp, sums.claims) for ramp in ramps} for sums, ramps in needs(outcomes).items()}

    def draw(rng: np.random.Generator, years: int) -> list[tuple[Array, Array]]:
        factors = FactorDraws(rng, years)
        totals = {
            sums: dict(
                zip(
                    ramps, monte_carlo.yearly_sums(sums.claims, rng, years, [*ramps.values()], factors)[1:], strict=True
                )
            )
            for sums, ramps in asked.items()
        }

        def total(sums: ClaimTotals, ramp: Ramp) -> Array:
            return totals[sums][ramp]

        return [(outcome.value(total, Ramp.__call__), outcome.straight(total)) for outcome in outcomes]

    cost = sum(
        monte_carlo.claims_drawn(sums.claims)
        * (1 + len(ramps) / (1 if sums.claims.usual.severity.amounts.size else _QUICKER))
        for sums, ramps in asked.items()
    )
    years = monte_carlo.usual_years(cost, question.effort.is_first_look)
    tallies = [
        Tally(
            Moments(math.nan),
            replace(question, amounts=question.amounts + each.bounds[1:] * (each.bounds[1] < math.inf)),
            SEED,
            each.bounds[1],
            z,
        )
        for each in outcomes
    ]
    centres, powers = np.full(len(outcomes), math.nan), np.zeros((len(outcomes), 2, 2))
    for batch in monte_carlo.batches(draw, years, cost, SEED):
        for k, (values, linear) in enumerate(batch):
            tallies[k].add(values)
            rest = np.clip(values - linear, -outcomes[k].gap, outcomes[k].gap)
            centres[k] = rest.mean() if math.isnan(centres[k]) else centres[k]
            rest -= centres[k]
            for row, terms in zip(powers[k], (rest, rest * (2 * (linear - exact[k].mean) + rest)), strict=True):
                row += terms.sum(), terms @ terms
        tell("Simulating the tower", tallies[0].years / years)
    for tally, outcome, heavy, centre, (first, second) in zip(tallies, outcomes, exact, centres, powers, strict=True):
        rest, spread = tally.average(*first), tally.average(*second)
        unseen = z * z / years * outcome.gap  # from years too rare to have been drawn
        mean, error = max(heavy.mean + centre + rest.value, 0.0), heavy.errors[0] + rest.error + unseen
        if outcome.mean:
            mean, error = outcome.mean.value, outcome.mean.error
        variance = heavy.variance + spread.value - rest.value**2 if heavy.variance < math.inf else math.inf
        missed = unseen * outcome.gap + 2 * outcome.gap * z * math.sqrt(heavy.variance) / years * z
        doubt = heavy.errors[1] + spread.error + (2 * abs(rest.value) + rest.error) * rest.error + missed
        tally.moments = Moments.of(mean, variance, errors=[error, doubt])
    return tallies


def _on_claims(ramp: Ramp, compound: AnyCompound) -> Callable[[Array], Array]:
    """The ramp for drawn claims. Keeping amounts as typed is slow, and matters only for atoms."""
    if not (severity := compound.usual.severity).amounts.size and isinstance(compound, ClaimSum):
        return ramp.in_binary
    if severity.pieces or isinstance(compound, Inflated):
        return ramp
    values = ramp(severity.amounts)
    return lambda claims: values[np.searchsorted(severity.amounts, claims)]
