"""The parts of a result that need no distribution: the premium, what the layers take of it, and the expected result.

A layer's premium less its commission is split in two. The fixed part is that of a year with no recovery, and comes
out of the income. The moving part is the rest, such as reinstatement premiums, and is added to the net loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.losses import MovingPremiums
from engine.analyses.reinsurance.premiums import fixed_premium, moving_premium
from engine.analyses.reinsurance.tower import LayerSummary, cost_of
from engine.analyses.result.figures import ResultBudget, less, sharpest
from engine.core.figure import Figure
from engine.errors import quoted
from engine.model.premium import GrossPremium
from engine.numerics.decimals import as_typed
from engine.numerics.piecewise import Ramp


class NoDistribution(Exception):
    """The distribution of a result cannot be found. The message is a sentence that says why."""


@dataclass(frozen=True)
class LayerPremiums:
    """The `moving` premiums of some layers that act on one loss, and the most by which their sum can be off."""

    moving: MovingPremiums
    error: float

    @property
    def any_moves(self) -> bool:
        return any(ramp.terms for ramp in self.moving.values())


def premiums_of(layers: Iterable[LayerSummary]) -> LayerPremiums:
    """Return the layers' premiums that move with the year. Raises `NoDistribution` if one cannot be followed."""
    moving: dict[Layer, Ramp] = {}
    error = 0.0
    for result in layers:
        layer = result.layer
        premium = moving_premium(layer, result.price)
        if premium is None:
            check_priced([result])
            raise NoDistribution(
                f"The premium of {quoted(layer.label)}, less its commission, can fall as its recovery rises. Tailsum "
                "cannot follow that, and gives only the expected result. Check that the commission falls as the loss "
                "ratio rises."
            )
        # Layers that pay the same are equal, whatever they cost, so their premiums go under one key.
        moving[layer] = moving.get(layer, Ramp()) + premium.of_recovery
        error += premium.error
    return LayerPremiums(moving, error)


def check_priced(layers: Iterable[LayerSummary]) -> None:
    """Raise `NoDistribution` if some layer has no finite premium."""
    for result in layers:
        if not math.isfinite(fixed_premium(result.layer, result.price).value):
            name = quoted(result.layer.label)
            raise NoDistribution(
                f"The net result cannot be given, because {name} has no finite premium. Enter a quoted premium for it."
            )


def gross_budget(premiums: Iterable[GrossPremium | None], mean_loss: Figure) -> ResultBudget:
    """Return the budget of some risks before reinsurance. A risk with no premium counts with one of zero."""
    known = [premium for premium in premiums if premium]
    income = _exact_sum(premium.after_expenses for premium in known)
    return ResultBudget(_exact_sum(premium.amount for premium in known), income, less(income, mean_loss))


def net_budget(gross: ResultBudget, layers: Sequence[LayerSummary], mean_net_loss: Figure) -> ResultBudget:
    """Return a budget after these layers, which leave a net loss with this mean. It has no `outgo_error` yet.

    The expected result is the gross one less the layers' cost. It can also be had from the net loss, which serves
    where the gross mean is infinite.
    """
    fixed = [fixed_premium(result.layer, result.price) for result in layers]
    paid = _exact_sum(each.value for each in fixed) + Figure(0.0, sum(each.error for each in fixed))
    ceded = sum((result.price.expected_premium for result in layers), Figure(0.0))
    commission = sum((result.price.expected_commission for result in layers), Figure(0.0))
    from_net = less(gross.income + commission, ceded + mean_net_loss)
    from_gross = less(gross.mean, cost_of(layers))
    mean = sharpest([from_net, Figure(from_gross.value, from_gross.error, from_net.scale)])
    return ResultBudget(less(gross.premium, ceded), less(gross.income, paid), mean)


def _exact_sum(amounts: Iterable[float]) -> Figure:
    """Return the sum of typed amounts, as decimal arithmetic gives it."""
    return Figure(float(as_typed(math.fsum(amounts))))
