"""What a method is asked for, and the settings that several methods share."""

from __future__ import annotations

from dataclasses import dataclass, replace

from engine.core.parameters import POSITIVE, Parameter, Range
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.model.compound import ClaimSum
from engine.model.inflated import AnyCompound, steady
from engine.model.severity.discretise import DISCRETISATIONS

MAX_LATTICE = 2**24

STEP = Parameter(
    "step", "Step h", POSITIVE, help="With a step, the figures are those of that lattice.", absent="automatic"
)
DISCRETISATION = Parameter(
    "discretisation", "Discretisation", kind="choice", absent="rounding", default="rounding", choices=DISCRETISATIONS
)
SPLIT = Parameter(
    "split",
    "Split k",
    Range(0, 30),
    help="Compute for 1/2^k of the count, then square the result k times.",
    kind="integer",
    absent="none",
    default=0,
)


@dataclass(frozen=True, eq=False)
class Request:
    """`reference` is the automatic answer: it sizes lattices and measures the error of the other methods."""

    model: AnyCompound
    reference: LossDistribution
    question: Question

    @property
    def compound(self) -> ClaimSum:
        return steady(self.model, "this method")

    def within_reach(self) -> Request:
        """Without the amounts so far out that reaching them would coarsen a chosen lattice beyond use."""
        levels, amounts = self.question.levels, self.question.amounts
        furthest = 16 * replace(self, question=Question((*levels, 0.9999))).reach() if amounts else 0.0
        return replace(self, question=replace(self.question, amounts=tuple(x for x in amounts if x <= furthest)))

    def reach(self) -> float:
        """The largest amount at which a figure is wanted."""
        wanted = [self.reference.quantile(level).value for level in self.question.levels] + list(self.question.amounts)
        return max(wanted, default=0.0) or self.reference.quantile(0.99).value or self.compound.median_claim or 1.0
