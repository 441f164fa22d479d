"""What a study asks of every distribution in it: the levels, the amounts and the accuracy."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from engine.core.levels import level_text
from engine.core.parameters import NON_NEGATIVE, Parameter, Range
from engine.distributions.effort import FIRST_LOOK, USUAL_EFFORT, Effort

LEVELS = Parameter(
    "levels",
    "Confidence levels",
    Range(1e-10, 1 - 1e-12),
    None,
    "VaR and ES are given at each of these. Enter percentages such as 99.5%, or return periods such as 1 in 200.",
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
    "For each amount, the headline gives the chance that the year's total loss is above or below it, and the "
    "stop-loss premium.",
    "numbers",
    "none",
    (),
    most=1000,
)


@dataclass(frozen=True)
class Question:
    """A request for VaR and ES at the `levels`, and for the CDF and the stop-loss premium at the `amounts`."""

    levels: tuple[float, ...] = ()
    amounts: tuple[float, ...] = ()
    effort: Effort = USUAL_EFFORT
    # Results are cached by their question. "99.5%" and "1 in 200" must not share one, since each is shown as typed.
    _wording: tuple[str, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_wording", tuple(map(level_text, self.levels)))

    @property
    def digits(self) -> int:
        return self.effort.digits

    @property
    def level(self) -> float:
        """The highest level, which is the one shown wherever there is room for only one."""
        return max(self.levels or LEVELS.default)

    @property
    def top(self) -> int | None:
        """The index of the highest level among the levels, or None if none are asked for."""
        return self.levels.index(self.level) if self.levels else None

    @property
    def some_levels(self) -> tuple[float, ...]:
        """The levels, or the default highest level if there are none, for work that needs at least one."""
        return self.levels or (self.level,)

    @property
    def narrowed(self) -> Question:
        """The same question at its highest level alone."""
        return replace(self, levels=(self.level,), amounts=())

    @property
    def rough(self) -> Question:
        """The same question as a first look."""
        return replace(self, effort=replace(FIRST_LOOK, enough=self.effort.enough))
