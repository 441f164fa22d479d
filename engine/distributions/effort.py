"""How accurately the figures of a study are wanted, and so how much work may go into them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from engine.core.parameters import Parameter, Range

DIGITS = Parameter(
    "digits",
    "Digits wanted",
    Range(3, 9),
    help="How many significant digits of VaR and ES must be accurate. More digits take longer.",
    kind="integer",
    absent="6",
    default=6,
)

# A figure with this many digits is within 1%, so that its numerical error could hardly change a decision.
DECIDING_DIGITS = 2
# The relative error at which a figure of reinsurance or of a copula is good enough to be signed.
_SIGNING_ERROR = 5e-4
# The relative error that is enough for the totals of a company whose nets are sampled year by year. Halving it would
# take four times as long, and what is known of the company's parameters is far rougher.
SAME_YEARS_ERROR = 2.8e-3
# The digits of a first look. They are fewer than a user can ask for, so they also mark an effort as a first look.
_FIRST_LOOK_DIGITS = 2


@dataclass(frozen=True)
class Effort:
    """The significant `digits` that every figure should have, and how hard to work for them.

    Some methods gain digits only slowly. They stop once a figure's relative error is down to `enough`, unless the
    user is `patient`, which means that they typed the digits and will wait for them.
    """

    digits: int = DIGITS.default
    patient: bool = False
    enough: float = _SIGNING_ERROR

    @property
    def is_first_look(self) -> bool:
        """Whether this is the rough answer that is shown at once, while the accurate one is computed."""
        return self.digits <= _FIRST_LOOK_DIGITS

    @property
    def is_hurried(self) -> bool:
        """Whether less than the usual accuracy is enough, as it is for ranking the inputs of a tornado chart."""
        return self.enough > _SIGNING_ERROR

    @property
    def tolerance(self) -> float:
        """The relative error of a figure that has all the digits."""
        return 10.0**-self.digits

    def with_digits(self, digits: int) -> Effort:
        return replace(self, digits=digits)

    def at_most(self, digits: int) -> Effort:
        """Return the same effort with no more than so many digits."""
        return self.with_digits(min(self.digits, digits))


FIRST_LOOK = Effort(_FIRST_LOOK_DIGITS)
USUAL_EFFORT = Effort()
