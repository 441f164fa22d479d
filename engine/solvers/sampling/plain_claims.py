"""Years of a loss that rests on the risks' own claims, in which every claim is drawn. They need no tables."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from engine.methods import monte_carlo
from engine.model.factors import FactorDraws
from engine.model.inflated import DrawnClaims, Inflated
from engine.model.uncertain.total import UncertainSum
from engine.numerics import Array
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.drawn_risks import drawn_risks
from engine.solvers.sampling.table_years import table_years
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem

# The work of applying a ramp to a claim in binary, as a share of the work of drawing that claim.
_RAMP_COST = 0.2
# The work of drawing one risk's year under a copula or from a year loss table, in claims drawn.
RANK_COST = 8


class PlainClaims:
    """Draws the basic losses of a problem. `cost` is one year's work, in claims drawn."""

    def __init__(self, problem: Problem) -> None:
        self._risks = drawn_risks(problem)
        self._tables = table_years(problem)
        self._functions = [
            {ramp: _on_claims(ramp, risk.claims) for ramp in risk.ramps.values()} for risk in self._risks
        ]
        self.cost = float(RANK_COST * len(self._tables))
        for risk, of_claim in zip(self._risks, self._functions, strict=True):
            has_atoms = risk.claims.usual.severity.amounts.size > 0
            ramp_cost = 1.0 if has_atoms else _RAMP_COST
            self.cost += monte_carlo.claims_drawn(risk.claims) * (1 + len(of_claim) * ramp_cost)

    def draw(self, rng: np.random.Generator, years: int) -> Basics:
        """Return the basic losses in so many independent years."""
        factors = FactorDraws(rng, years)
        basics: Basics = {}
        for risk, of_claim in zip(self._risks, self._functions, strict=True):
            _, *rows = monte_carlo.yearly_sums(risk.claims, rng, years, list(of_claim.values()), factors)
            totals = dict(zip(of_claim, rows, strict=True))
            basics |= {basic: totals[ramp] for basic, ramp in risk.ramps.items()}
        for table in self._tables:
            basics |= table.draw(rng.random(years))
        return basics


def _on_claims(ramp: Ramp, claims: DrawnClaims) -> Callable[[Array], Array]:
    """Return a ramp as a function of drawn claims. Keeping amounts as typed is slow, and matters only for atoms."""
    if isinstance(claims, Inflated | UncertainSum):
        return ramp
    severity = claims.severity
    if severity.pieces:
        return ramp if severity.amounts.size else ramp.in_binary
    values = ramp(severity.amounts)
    return lambda drawn: values[np.searchsorted(severity.amounts, drawn)]
