"""The automatic method on any sum of compound sums, with the factors that they share."""

from __future__ import annotations

from collections.abc import Sequence

from engine.distributions.effort import DIGITS, Effort
from engine.methods.auto.averaged import Averaged
from engine.methods.auto.inversion import Inversion
from engine.methods.auto.sharpener import MAX_TERMS
from engine.model.compound import ClaimSum
from engine.model.independent_sum import IndependentSum
from engine.model.inflated import AnyCompound, Inflated, mean_moments
from engine.model.moments import Moments
from engine.model.pools import pooled

_VALUES, _FEWEST_VALUES, _QUICK_VALUES = (
    400,
    70,
    20,
)  # of the factor for one figure: a second's work, and for many risks
_TERMS = 2**13  # of a series at each of those values, unless more than the usual digits are asked for
_STEPPED_DIGITS = 4  # atoms that move with the factor make jumps between its values, which leave no more


class Summed(Inversion):
    """`places` has the place among the `compounds` from which each member of its model's parts comes."""

    def __init__(
        self, compounds: Sequence[ClaimSum], effort: Effort, shared: bool = True, most: int = MAX_TERMS
    ) -> None:
        parts, self.places = pooled(compounds, shared and len(compounds) > 1)
        super().__init__(IndependentSum(parts), effort, most)


class InflatedTotal(Averaged):
    """Of some `parts`, of which one or more are inflated."""

    def __init__(self, parts: Sequence[AnyCompound], effort: Effort) -> None:
        self.parts, inflated = tuple(parts), [part for part in parts if isinstance(part, Inflated)]
        first = inflated[0]
        scaled = all(isinstance(x, Inflated) and x.proportional and x.weight == first.weight for x in parts if x.claims)
        stepped = not scaled and any(x.ground.atomic.amounts.size for x in inflated)
        most = _QUICK_VALUES if effort.is_first_look else max(_VALUES // len(parts), _FEWEST_VALUES)

        terms = _TERMS * 4 ** max(effort.digits - DIGITS.default, 0)

        def given(value: float) -> Summed:
            own = [part.given(value) if isinstance(part, Inflated) else part for part in parts]
            return Summed(
                own, effort.at_most(_STEPPED_DIGITS) if stepped else effort, most=MAX_TERMS if scaled else terms
            )

        def moments() -> Moments:
            if scaled and parts[1:]:
                usual = given(1.0).moments
                return mean_moments(first.factor, lambda value: usual.mapped(float(first.multiplier(value))))
            return (
                mean_moments(first.factor, lambda value: given(value).moments, 2 * most) if parts[1:] else first.moments
            )

        bounds = sum(part.bottom for part in parts), sum(part.top for part in parts)
        super().__init__(first.factor, given, moments, bounds, effort, most, first.multiplier if scaled else None)
        self.flats = sorted({flat for part in inflated for flat in part.ramp.flats})


def automatic(parts: Sequence[AnyCompound], effort: Effort) -> Summed | InflatedTotal:
    plain = [part.worst if isinstance(part, Inflated) and not part.claims else part for part in parts]
    compounds = [part for part in plain if isinstance(part, ClaimSum)]
    return Summed(compounds, effort) if len(compounds) == len(plain) else InflatedTotal(plain, effort)
