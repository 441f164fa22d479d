"""All that the Result page and the report's chapter show of a study's result, under one reinsurance option."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import price_warnings
from engine.analyses.result.company import allocated_result
from engine.analyses.result.figures import GrossAndNetResult
from engine.analyses.result.outgo import towers_with_layers
from engine.analyses.result.risks import risk_result
from engine.distributions.summary import listed
from engine.errors import quoted

_MOST_NAMED = 6  # layers that a warning names. The rest are counted, or it would fill the page.


@dataclass(frozen=True, eq=False)
class ResultOverview:
    """The result of the whole `study`, with its capital allocated, and those of the `risks` alone.

    A risk with no premium counts with one of zero, as it does in the total. `towers` has the layers of each risk that
    has any, by its index, and those of the total under None.
    """

    study: GrossAndNetResult
    risks: tuple[GrossAndNetResult, ...]
    towers: dict[int | None, Tower]

    @property
    def price_warnings(self) -> list[str]:
        """The warnings about the prices on which the net result rests, if any are out of date, too low or missing."""
        layers = [layer for tower in self.towers.values() for layer in tower.layers]
        return [*price_warnings(layers), *unpriced_warnings(self.towers, [risk.name for risk in self.risks])]


def unpriced_warnings(towers: Mapping[int | None, Tower], risk_names: Sequence[str]) -> list[str]:
    """Return a warning that names the layers that cost only what they are expected to pay, if there are any.

    The towers are by their risk's index, with the total's under None. Of several risks, each layer's is named too.
    """
    names = []
    for index, tower in towers.items():
        owner = f" on {risk_names[index]}" if index is not None and len(risk_names) > 1 else ""
        if not tower.pricing:
            names += [quoted(each.layer.label) + owner for each in tower.layers if each.layer.quote.is_technical]
    if not names:
        return []
    layers = listed(names, _MOST_NAMED)
    return [
        f"The net result is flattered, because {layers} {'is' if len(names) == 1 else 'are'} assumed to cost only the "
        "expected recoveries. Enter quoted premiums, or choose a pricing principle on the Reinsurance page."
    ]


def overview_of(calculator: Calculator, option: str) -> ResultOverview:
    """Return the results of the study and of each of its risks under one option."""
    study = allocated_result(calculator, option)
    risks = tuple(risk_result(calculator, index, option) for index in range(len(calculator.contents.risks)))
    return ResultOverview(study, risks, towers_with_layers(calculator, option))
