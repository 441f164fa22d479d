"""The request that every method is given, and the settings that the lattice methods share."""

from __future__ import annotations

from dataclasses import dataclass, replace

from engine.core.parameters import POSITIVE, Parameter, Range
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.question import Question
from engine.model.compound import ClaimSum, Compound
from engine.model.inflated import DrawnClaims, without_factor
from engine.model.moments import Moments, add
from engine.model.severity.discretise import DISCRETISATIONS

# The most points that any lattice may have.
MAX_LATTICE = 2**24
# An amount more than this many times the 99.99% quantile gets no figures from a lattice whose step is chosen.
_REMOTE = 16

STEP = Parameter(
    "step",
    "Step h",
    POSITIVE,
    help="Claim sizes are rounded to multiples of this amount. Leave it empty to have it chosen.",
    absent="automatic",
)
DISCRETISATION = Parameter(
    "discretisation", "Discretisation", kind="choice", absent="rounding", default="rounding", choices=DISCRETISATIONS
)
SPLIT = Parameter(
    "split",
    "Split k",
    Range(0, 30),
    help="Runs the recursion for 1/2^k of the claim count, then convolves the result with itself k times.",
    kind="integer",
    absent="none",
    default=0,
)


@dataclass(frozen=True, eq=False)
class Request:
    """A request for the figures that a `question` asks of one risk's `model`.

    `reference` is the automatic method's answer. The other methods size their lattices by it, and their errors are
    measured from it. An `annual` total beside the model's claims is given only to the methods that can follow one.
    """

    model: DrawnClaims
    reference: LossDistribution
    question: Question
    annual: Compound | None = None

    @property
    def moments(self) -> Moments:
        """The exact moments of the whole loss."""
        return add([self.model.moments, self.annual.moments]) if self.annual else self.model.moments

    @property
    def compound(self) -> ClaimSum:
        """The model as a plain sum of claims. One with a random factor on its amounts raises a `ModelError`."""
        return without_factor(self.model, "this method")

    def within_reach(self) -> Request:
        """Return the request without amounts so remote that reaching them would make a chosen lattice too coarse."""
        amounts = self.question.amounts
        if not amounts:
            return self
        furthest = _REMOTE * replace(self, question=Question((*self.question.levels, 0.9999))).reach()
        return replace(self, question=replace(self.question, amounts=tuple(x for x in amounts if x <= furthest)))

    def reach(self) -> float:
        """Return the largest amount at which a figure is wanted or, if that is zero, some typical amount."""
        wanted = [self.reference.quantile(level).value for level in self.question.levels] + list(self.question.amounts)
        return max(wanted, default=0.0) or self.reference.quantile(0.99).value or self.compound.median_claim or 1.0
