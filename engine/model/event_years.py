"""A year's total of events that are listed year by year, as a year loss table gives them.

There are so many equally likely years, and each has its own events. So the events are not independent of each other or
of their number, and the total is no `ClaimSum`. Nothing needs to be convolved, though: any function of a year's events
has one value in each year, and its distribution is that of those values.

Tables of one `set` come from one simulation, so that year 17 of one is year 17 of the others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.core.lazy import cached_property
from engine.model.compound import Compound
from engine.model.frequency.standard import fixed
from engine.model.moments import Moments
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.numerics.atoms import Atoms
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import WHOLE, Ramp


@dataclass(frozen=True, eq=False)
class EventYears:
    """The total of the events in one of `count` equally likely years. Those of one named `set` have the same year.

    `years` has each event's year, counted from 0, and `losses` has its loss, which is above zero. The members that
    `ClaimSum` also has mean the same here.
    """

    count: int
    years: Array
    losses: Array
    set: str = ""

    @classmethod
    def of(cls, count: int, years: Array, losses: Array, set_name: str = "") -> EventYears:
        """Return the total of some events, of which those with no loss are left out."""
        has_loss = losses > 0
        if has_loss.all():
            return cls(count, years, losses, set_name)
        return cls(count, years[has_loss], losses[has_loss], set_name)

    def with_totals(self, totals: Array) -> EventYears:
        """Return the same years, each with one event whose loss is its entry in `totals`."""
        return EventYears.of(self.count, np.arange(self.count), totals, self.set)

    def mapped(self, ramp: Ramp) -> EventYears:
        """Return the total of a function of each event."""
        return self if ramp == WHOLE else EventYears.of(self.count, self.years, ramp(self.losses), self.set)

    def franchised(self, franchise: float) -> EventYears:
        """Return the total without the events up to an amount."""
        if not franchise:
            return self
        paid = self.losses > franchise * TIE_RATIO
        return replace(self, years=self.years[paid], losses=self.losses[paid])

    @cached_property
    def totals(self) -> Array:
        """Each year's total."""
        return as_typed(np.bincount(self.years, self.losses, self.count).astype(float))

    @cached_property
    def largest(self) -> Array:
        """The years' largest events, in rising order. That of a year with no event is zero."""
        largest = np.zeros(self.count)
        np.maximum.at(largest, self.years, self.losses)
        return np.sort(largest)

    @cached_property
    def one_claim(self) -> Compound:
        """One certain claim that has the law of the year's total. It knows nothing of the events or of the set."""
        return Compound(fixed(1), law_of(self.totals))

    @cached_property
    def severity(self) -> Severity:
        """The law of an event that is picked at random from those of all the years."""
        return law_of(self.losses if self.losses.size else np.zeros(1))

    @cached_property
    def moments(self) -> Moments:
        return moments_of(self.totals)

    @property
    def claims(self) -> float:
        return self.losses.size / self.count

    @cached_property
    def count_range(self) -> tuple[float, float]:
        events = np.bincount(self.years, minlength=self.count)
        return int(events.min()), int(events.max())

    @property
    def bottom(self) -> float:
        return float(self.totals.min())

    @property
    def top(self) -> float:
        return float(self.totals.max())

    @property
    def tail_index(self) -> float:
        return math.inf

    @property
    def usual(self) -> EventYears:
        return self

    @cached_property
    def median_claim(self) -> float:
        return float(np.median(self.losses)) if self.losses.size else 0.0


def law_of(values: Array) -> Severity:
    """Return the law that gives each of some values the same chance."""
    atoms = Atoms.merged(values, np.ones(values.size))
    return Severity((), atoms.amounts, atoms.masses / values.size)


@limits_allowed
def moments_of(values: Array) -> Moments:
    """Return the moments of the law that gives each of some values the same chance."""
    centre = float(values.mean()) if np.ptp(values) else float(values[0])
    deviations = values - centre
    squares = deviations * deviations
    return Moments.about(centre, [0.0, squares.mean(), (squares * deviations).mean(), (squares * squares).mean()])


def rank_at(level: float, count: int) -> int:
    """Return the rank, counted from 1 for the smallest, of the quantile at a level among so many equally likely years.

    A level that is a whole number of years, to within its own rounding, belongs to the lower year.
    """
    return min(max(math.ceil(level * count / TIE_RATIO), 1), count)
