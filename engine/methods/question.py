"""What is asked of every distribution in a study."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from engine.core.levels import level_text
from engine.core.parameters import NON_NEGATIVE, Parameter, Range

QUICK = 2  # digits for a first look, fewer than a user can ask for: every part then spares its effort
ENOUGH = 5e-4  # for a figure of reinsurance or of a copula that is to be signed

LEVELS = Parameter(
    "levels",
    "Levels",
    Range(1e-10, 1 - 1e-12),
    None,
    "VaR and ES at each, such as 99.5% or 1 in 200.",
    "levels",
    "99%, 99.9%",
    (0.99, 0.999),
    most=200,
    percent=True,
)
AMOUNTS = Parameter(
    "amounts",
    "Amounts",
    NON_NEGATIVE,
    None,
    "P(Z ≤ amount) and stop-loss premium at each.",
    "numbers",
    "none",
    (),
    most=1000,
)
DIGITS = Parameter(
    "digits", "Digits", Range(3, 9), help="VaR and ES to this many digits.", kind="integer", absent="6", default=6
)


@dataclass(frozen=True)
class Question:
    """VaR and ES at the `levels`, and the CDF and stop-loss premium at the `amounts`, all to so many `digits`.

    A `patient` user has typed the digits, and will wait for them. For any other, a figure whose digits are dear is left
    once its relative error is small `enough`.
    """

    levels: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()
    digits: int = DIGITS.default
    patient: bool = False
    enough: float = ENOUGH
    _wording: tuple[str, ...] = field(init=False, repr=False)  # so that 99.5% and 1 in 200 are different questions

    def __post_init__(self) -> None:
        object.__setattr__(self, "_wording", tuple(map(level_text, self.levels)))

    @property
    def level(self) -> float:
        """For what shows only one: the highest."""
        return max(self.levels or LEVELS.default)

    @property
    def top(self) -> int | None:
        """The place of that level, if any are asked for."""
        return self.levels.index(self.level) if self.levels else None

    @property
    def hurried(self) -> bool:
        """Whether less than the usual accuracy is enough."""
        return self.enough > ENOUGH

    @property
    def some_levels(self) -> tuple[float, ...]:
        """For what needs at least one."""
        return self.levels or (self.level,)

    @property
    def narrowed(self) -> Question:
        """At that level alone."""
        return replace(self, levels=(self.level,), amounts=())

    @property
    def rough(self) -> Question:
        """For a first look."""
        return replace(self, digits=QUICK, patient=False)
