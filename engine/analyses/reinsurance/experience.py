"""What a layer would have paid in each past year of a risk's claims, and what the model expects of such years.

Let year i have the exposure e(i), as a multiple of the forecast exposure and times the share of its claims that is
reported. Its claims are developed and indexed, and their total in the layer is divided by e(i). The annual terms then
give the year's burning cost, R(i). The layer's burning cost is the weighted average

    B = sum of e(i) R(i) / sum of e(i).

If the model is true, B is itself random. Its years are independent, and each has the model's count at its own
exposure. `average_range` adds up their distributions. So the range allows for skewness, for unequal exposures and for
annual terms, as the mean plus or minus a few standard errors would not.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.contents import Risk
from engine.analyses.fitting.claims import Claims
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.losses import TowerLosses
from engine.analyses.reinsurance.structure import Structure
from engine.core.figure import Figure
from engine.core.progress import quietly, report_progress
from engine.distributions.effort import Effort
from engine.distributions.lattice_sum import quantiles_of_sum
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.distributions.summary import keyed
from engine.model.compound import Compound
from engine.model.event_years import EventYears
from engine.model.frequency.standard import NegativeBinomial, Poisson
from engine.model.inflated import AnyCompound
from engine.model.loss import RiskClaims, subject_and_terms
from engine.model.policy import payments
from engine.numerics import EPS, Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.plan import Planner

# The levels of the two ends of a range, which holds nine outcomes in ten.
RANGE_LEVELS = (0.05, 0.95)
# The digits of each year's distribution. The range of the average is only set beside one figure, and needs few.
_DIGITS = 3


class ModelRange(NamedTuple):
    """The quantiles of a loss at the two `RANGE_LEVELS`."""

    low: Figure
    high: Figure

    @classmethod
    @limits_allowed
    def of(cls, loss: LossDistribution) -> ModelRange:
        high, low = (loss.quantile(level) for level in reversed(RANGE_LEVELS))  # the higher one's work serves both
        return cls(low, high)


@dataclass(frozen=True)
class BurningYear:
    """One past year in a layer.

    `incurred` is the recovery on the claims as the file has them, of which `incurred_count` reach the layer. Once they
    are developed and indexed, `count` reach it. The counts are None for a layer on the year's total. `exposure` is
    e(i), and `burning` is R(i).
    """

    year: int
    incurred_count: int | None
    incurred: Figure
    count: int | None
    exposure: float
    burning: Figure

    def as_dict(self) -> dict[str, Any]:
        return {
            "year": self.year,
            "incurred_count": self.incurred_count,
            "count": self.count,
            "relative_exposure": self.exposure,
            **keyed(incurred=self.incurred, burning_cost=self.burning),
        }


@dataclass(frozen=True, eq=False)
class LayerExperience:
    """A layer's past `years`, with functions that find the model's range for one year and that for their average.

    The second gives None if the model cannot be scaled to the years. `warnings` are about the claims and the
    choices made for them.
    """

    years: tuple[BurningYear, ...]
    year_range: Callable[[], ModelRange]
    average_range: Callable[[], ModelRange | None]
    warnings: tuple[str, ...]

    @property
    def burning(self) -> Figure:
        """The burning cost B."""
        total_exposure = sum(year.exposure for year in self.years)
        return sum((year.burning.times(year.exposure / total_exposure) for year in self.years), Figure(0.0))

    def as_dict(self) -> dict[str, Any]:
        """Return the past years. The ranges are left out, since they would slow every run by a second or more."""
        return {**keyed(burning_cost=self.burning), "burning_costs": [year.as_dict() for year in self.years]}


def burning_years(structure: Structure, claims: Claims, policy: Mapping[str, Any]) -> dict[Layer, list[BurningYear]]:
    """Return each layer's past years, from claims that have dates. Those below the threshold count."""
    exposures = claims.relative_exposures
    terms_then = {key: value for key, value in policy.items() if key != "inflation"}
    incurred = _recoveries(structure, claims, payments(terms_then, claims.prepared.nominal), np.ones(exposures.size))
    adjusted = _recoveries(structure, claims, payments(policy, claims.prepared.amounts), exposures)
    return {
        layer: [
            BurningYear(year, *then, count, exposure, burning)
            for year, then, (count, burning), exposure in zip(
                claims.period, incurred[layer], adjusted[layer], exposures.tolist(), strict=True
            )
        ]
        for layer in structure.layers
    }


def _recoveries(
    structure: Structure, claims: Claims, paid: Array, exposures: Array
) -> dict[Layer, list[tuple[int | None, Figure]]]:
    """Return, for each layer and year, how many of these payments reach it and what it recovers at a unit exposure."""
    counts: dict[Layer, list[int | None]] = {layer: [None] * exposures.size for layer in structure.layers}
    recoveries: dict[Layer, Array] = {}
    for layer, reaching in structure.reaching.items():
        in_layer = layer.per_claim(reaching(paid))
        counts[layer] = claims.by_year(in_layer > 0).astype(int).tolist()
        recoveries[layer] = layer.annual(claims.by_year(in_layer) / exposures)
    per_claim_recoveries = sum(recoveries[layer] for layer in structure.layers if layer in recoveries)
    left = np.maximum(claims.by_year(paid) / exposures - per_claim_recoveries, 0.0)
    recoveries |= {layer: terms(left) for layer, terms in structure.yearly_recoveries.items()}
    return {
        layer: [
            (count, Figure(amount, EPS * paid.size * amount))
            for count, amount in zip(counts[layer], recoveries[layer].tolist(), strict=True)
        ]
        for layer in structure.layers
    }


@limits_allowed
def average_range(layer: Layer, structure: Structure, risk: Risk, exposures: Sequence[float]) -> ModelRange | None:
    """Return the range of a layer's burning cost over years with these exposures, if the model is true.

    Return None if the model's count cannot be scaled to them, or if the layer follows the annual terms of another,
    which would take seconds for each year. Nor is there a range under uncertain parameters, since all the past years
    had the same true values and so are not independent.
    """
    if risk.uncertainty:
        return None
    parts: dict[float, LossDistribution] = {}  # what a year adds to the average, by its exposure
    for exposure in dict.fromkeys(exposures):
        report_progress(f"Experience of {layer.name}")
        claims = _at_exposure(risk.compound, exposure)
        if claims is None:
            return None
        total, terms = subject_and_terms(TowerLosses(RiskClaims(0, claims), structure).recovery(layer))
        if len(total.basics) > 1:
            return None
        part = total.under(terms.of(Ramp.layer(share=1 / exposure)).times(exposure / sum(exposures)))
        with quietly():
            parts[exposure] = Planner(Question(effort=Effort(_DIGITS))).solve(part).best
    ends = quantiles_of_sum([parts[exposure] for exposure in exposures], RANGE_LEVELS, _DIGITS)
    most = float(layer.annual(math.inf))
    return ModelRange(*(replace(end, value=most) if end.value > most else end for end in ends))


def _at_exposure(model: AnyCompound, exposure: float) -> AnyCompound | None:
    """Return the model for so many times its exposure, or None if it has no such form with independent years."""
    if isinstance(model, EventYears) or RiskClaims(0, model).shares_factors:
        return None
    if exposure == 1:
        return model
    if isinstance(model, Compound) and isinstance(model.frequency, Poisson | NegativeBinomial):
        return Compound(model.frequency.scaled(exposure), model.severity)
    return None
