"""The descriptions of what each layer on a risk pays, of the net and of the ceded total.

The layers act in steps, which `Structure` sets out. The per-claim steps come first, and only the last of them can have
annual terms. What those steps leave of the year's claims is called the subject, because the steps that act on the
year's total, such as a stop-loss, apply to it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.structure import Structure, shared
from engine.core.lazy import cached_property
from engine.model.loss import ClaimTotal, Loss, RiskClaims, total_of
from engine.numerics.piecewise import Ramp

MovingPremiums = Mapping[Layer, Ramp]  # the part of each layer's premium that moves, as a function of its recovery


@dataclass(frozen=True, eq=False)
class TowerLosses:
    """The losses of one `risk` under the layers of one `structure`."""

    risk: RiskClaims
    structure: Structure

    def in_layer(self, layer: Layer) -> ClaimTotal:
        """Return the year's total in a per-claim layer, before its annual terms and its share."""
        return ClaimTotal(self.risk, layer.per_claim, self.structure.reaching[layer])

    def recovery(self, layer: Layer) -> Loss:
        """Return what a layer pays."""
        if layer in self.structure.reaching:
            return self.in_layer(layer).under(layer.annual)
        return self.subject.under(self.structure.yearly_recoveries[layer])

    @cached_property
    def annual_layers(self) -> list[Layer]:
        """The per-claim layers that have annual terms and that some claim reaches."""
        layers = self.structure.last.layers
        return [layer for layer in layers if layer.has_annual_terms and self.in_layer(layer).claims.claims]

    @cached_property
    def subject(self) -> Loss:
        """What the per-claim layers leave: the part of each claim outside them, and what their annual terms refuse."""
        last = self.structure.last
        outside = ClaimTotal(self.risk, shared(last.layers).rest(), last.reaching)
        return total_of([outside, *(self.in_layer(layer).under(layer.uncovered) for layer in self.annual_layers)])

    @property
    def net(self) -> Loss:
        return self.subject.under(self.structure.kept)

    @property
    def ceded(self) -> Loss:
        """What all the layers pay. Those without annual terms are taken together, as one function of each claim."""
        structure = self.structure
        if len(structure.layers) == 1:
            return self.recovery(structure.layers[0])
        last = structure.last
        plain_layers = shared(layer for layer in last.layers if layer not in self.annual_layers)
        per_claim = ClaimTotal(self.risk, plain_layers.of(last.reaching) + last.reaching.rest())
        on_the_total = self.subject.under(structure.kept.rest())
        return total_of([per_claim, *map(self.recovery, self.annual_layers), on_the_total])

    def premiums(self, moving: MovingPremiums) -> Loss:
        """Return the sum of the layers' premiums that move with the year."""
        return total_of(
            [self.subject.under(self.structure.premium_on_total(moving)), *self._per_claim_premiums(moving)]
        )

    def net_with_premiums(self, moving: MovingPremiums) -> Loss:
        """Return the net plus those premiums."""
        of_subject = self.structure.kept + self.structure.premium_on_total(moving)
        return total_of([self.subject.under(of_subject), *self._per_claim_premiums(moving)])

    def _per_claim_premiums(self, moving: MovingPremiums) -> list[Loss]:
        return [self.recovery(layer).under(moving[layer]) for layer in self.structure.reaching]
