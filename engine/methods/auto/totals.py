"""The entry point of the automatic method: `automatic` returns the distribution of the total of some risks.

Each risk is a compound sum, which is a random number of claims. The risks are independent but for the random factors
that they may share. A factor on the counts goes into the total's transform, which `InvertedTotal` inverts. A factor on
the amounts, such as inflation, cannot, so `InflatedTotal` inverts the total at many values of the factor and averages.
Uncertain parameters go into the transform, which `MixedInversion` inverts. A year loss table alone needs no inversion,
since its years are listed.
"""

from __future__ import annotations

from collections.abc import Sequence

from engine.distributions.effort import DIGITS, Effort
from engine.distributions.equally_likely import EquallyLikely
from engine.methods.auto.averaged import Averaged
from engine.methods.auto.inversion import Inversion
from engine.methods.auto.mixed import MixedInversion, fineness_for
from engine.methods.auto.sharpener import MAX_TERMS
from engine.model.compound import ClaimSum, Compound
from engine.model.event_years import EventYears
from engine.model.independent_sum import IndependentSum
from engine.model.inflated import AnyCompound, Inflated, KnownCompound, known, mean_moments
from engine.model.moments import Moments
from engine.model.pools import pooled
from engine.model.uncertain.total import UncertainSum

# The values of the factor for one figure, times the number of risks. This is about a second's work.
_VALUES = 400
# The fewest values of the factor, however many risks there are.
_FEWEST_VALUES = 70
# The values of the factor in a first look, which is the rough answer that is shown at once.
_FIRST_LOOK_VALUES = 20
# The longest series at each of those values. Each digit beyond the usual ones allows four times as many terms.
_TERMS = 2**13
# The digits at each value if atoms move with the factor. They make jumps between its values, so the average
# cannot have more digits than this.
_MOVING_ATOM_DIGITS = 4


class InvertedTotal(Inversion):
    """The distribution of the total of some compound sums with no factor on their amounts.

    If the factors on their counts are `shared`, the claims are regrouped into independent parts, each of which may have
    members from several risks. `risk_indices` gives, for each member in turn, the index of its risk among the
    `compounds`.
    """

    def __init__(
        self,
        compounds: Sequence[ClaimSum | EventYears],
        effort: Effort,
        shared: bool = True,
        max_terms: int = MAX_TERMS,
        by_polynomials: bool = False,
    ) -> None:
        parts, self.risk_indices = pooled(compounds, shared and len(compounds) > 1)
        super().__init__(IndependentSum(parts), effort, max_terms, by_polynomials)


class InflatedTotal(Averaged):
    """The distribution of the total of some `parts`, of which one or more have their claims multiplied by a factor."""

    def __init__(self, parts: Sequence[KnownCompound], effort: Effort) -> None:
        self.parts = tuple(parts)
        inflated = [part for part in parts if isinstance(part, Inflated)]
        first = inflated[0]
        # If the factor only scales the total, then one inversion serves all its values.
        only_scales = all(
            isinstance(part, Inflated) and part.proportional and part.weight == first.weight
            for part in parts
            if part.claims
        )
        has_moving_atoms = not only_scales and any(part.ground.atomic.amounts.size for part in inflated)
        inner_effort = effort.at_most(_MOVING_ATOM_DIGITS) if has_moving_atoms else effort
        max_terms = MAX_TERMS if only_scales else _TERMS * 4 ** max(effort.digits - DIGITS.default, 0)
        max_values = _FIRST_LOOK_VALUES if effort.is_first_look else max(_VALUES // len(parts), _FEWEST_VALUES)

        def total_given(value: float) -> InvertedTotal:
            compounds = [part.given(value) if isinstance(part, Inflated) else part for part in parts]
            return InvertedTotal(compounds, inner_effort, max_terms=max_terms)

        def moments() -> Moments:
            if len(parts) == 1:
                return first.moments
            if only_scales:
                unscaled = total_given(1.0).moments
                return mean_moments(first.factor, lambda value: unscaled.mapped(float(first.multiplier(value))))
            return mean_moments(first.factor, lambda value: total_given(value).moments, 2 * max_values)

        bounds = sum(part.bottom for part in parts), sum(part.top for part in parts)
        scale = first.multiplier if only_scales else None
        super().__init__(first.factor, total_given, moments, bounds, effort, max_values, scale)
        self.flats = sorted({flat for part in inflated for flat in part.ramp.flats})


def automatic(parts: Sequence[AnyCompound], effort: Effort) -> Inversion | InflatedTotal | EquallyLikely:
    """Return the distribution of the total of these risks. Nothing is inverted until a figure is asked for.

    Claims with uncertain parameters must come first, and can have only their own risk's annual total beside them.
    """
    first = parts[0] if parts else None
    others = parts[1:]
    if isinstance(first, EventYears) and not others:
        return EquallyLikely(first.totals)
    if isinstance(first, UncertainSum) and first.claims and first.mixture(fineness_for(effort)).claims:
        annual = next((other for other in others if other.claims), None)
        assert len(others) <= 1 and (annual is None or isinstance(annual, Compound))
        return MixedInversion(first, annual, effort)
    return inverted(others if isinstance(first, UncertainSum) else parts, effort)


def inverted(parts: Sequence[AnyCompound], effort: Effort) -> InvertedTotal | InflatedTotal:
    """Return the same distribution, always from its transform, for risks whose parameters are known."""
    # A risk with no claims is the same at every value of its factor. So any one value serves, and `worst` is at hand.
    risks = [part.worst if isinstance(part, Inflated) and not part.claims else known(part) for part in parts]
    compounds = [risk for risk in risks if not isinstance(risk, Inflated)]
    return InvertedTotal(compounds, effort) if len(compounds) == len(risks) else InflatedTotal(risks, effort)
