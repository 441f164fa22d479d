"""Which reinsurance options are worth considering, and what each further unit of capital costs along them.

A buyer whose capital costs r a unit wants the least of: cost - r x capital freed. An option is efficient if it is that
best buy for some r of zero or more. Buying no reinsurance is always one of the choices. The marginal cost of an
efficient option is measured from the efficient one before it, and is the r above which it becomes the better buy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from engine.analyses.options.comparison import Option
from engine.core.figure import UNKNOWN, Figure, per_unit
from engine.distributions.summary import FEWEST_DIGITS


@dataclass(frozen=True, eq=False)
class Purchase:
    """What an option frees at one level, and what it costs. With no `option`, it is buying no reinsurance."""

    option: Option | None
    freed: Figure
    cost: Figure


@dataclass(frozen=True)
class Efficiency:
    """How one purchase stands among the others. An efficient one is `compared_with` the one before it, if any."""

    purchase: Purchase
    inefficient: bool = False
    compared_with: Purchase | None = None

    @property
    def marginal_cost(self) -> Figure:
        return _extra_cost(self.compared_with, self.purchase) if self.compared_with else UNKNOWN


NO_REINSURANCE = Purchase(None, Figure(0.0), Figure(0.0))


def standings(options: Sequence[Option], index: int) -> list[Efficiency]:
    """Return the standing of each option, at the level with this index.

    They are judged after premiums if that is known for all of them, so that like is always compared with like.
    """
    after = [option.freed_after_premiums for option in options if option.freed_after_premiums is not None]
    freed = after if len(after) == len(options) else [option.freed for option in options]
    pairs = zip(options, freed, strict=True)
    return standings_of([Purchase(option, by_level[index], option.cost) for option, by_level in pairs])


def standings_of(purchases: Sequence[Purchase]) -> list[Efficiency]:
    """Return the standing of each purchase. None is called inefficient unless that holds beyond the figures' errors."""
    known = [each for each in (NO_REINSURANCE, *purchases) if math.isfinite(each.freed.value + each.cost.value)]
    efficient = [each for each in known if not _is_beaten(each, known)]

    def standing(purchase: Purchase) -> Efficiency:
        if purchase not in efficient:
            return Efficiency(purchase, inefficient=purchase in known)
        smaller = [each for each in efficient if _surely_less(each.freed, purchase.freed)]
        if not smaller and _surely_less(NO_REINSURANCE.freed, purchase.freed):
            smaller = [NO_REINSURANCE]  # an option with a negative cost beats that, but is still measured from it
        return Efficiency(purchase, compared_with=max(smaller, key=lambda each: each.freed.value, default=None))

    return [standing(each) for each in purchases]


def _is_beaten(purchase: Purchase, rivals: Sequence[Purchase]) -> bool:
    """Return whether, at every cost of capital, one of the rivals is a better buy."""
    if any(_dominates(rival, purchase) for rival in rivals):
        return True
    smaller = [rival for rival in rivals if _surely_less(rival.freed, purchase.freed)]
    larger = [rival for rival in rivals if _surely_less(purchase.freed, rival.freed)]
    # If the step beyond it is cheaper than the step up to it, whoever would take that step goes further.
    return any(
        _surely_less(_extra_cost(purchase, after), _extra_cost(before, purchase))
        for before, after in product(smaller, larger)
    )


def _dominates(rival: Purchase, purchase: Purchase) -> bool:
    """Return whether the rival frees more for no more cost, or as much for less."""
    as_good = _at_most(purchase.freed, rival.freed) and _at_most(rival.cost, purchase.cost)
    return as_good and (_surely_less(purchase.freed, rival.freed) or _surely_less(rival.cost, purchase.cost))


def _extra_cost(before: Purchase, after: Purchase) -> Figure:
    """Return the extra cost of each extra unit of capital freed."""
    return per_unit(after.cost - before.cost, after.freed - before.freed)


def _at_most(one: Figure, other: Figure) -> bool:
    """Return whether one figure is less than the other, or equal to it. Rough figures are never taken to be equal."""
    are_sharp = one.meets(FEWEST_DIGITS) and other.meets(FEWEST_DIGITS)
    return _surely_less(one, other) or (are_sharp and not _surely_less(other, one))


def _surely_less(one: Figure, other: Figure) -> bool:
    return one.value + one.error < other.value - other.error
