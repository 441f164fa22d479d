"""The descriptions of what each layer on a risk pays, of the net and of the ceded total.

The layers act in steps, which `Structure` sets out. The per-claim steps come first, and only the last of them can have
annual terms. What those steps leave of the year's claims is called the subject, because the steps that act on the
year's total, such as a stop-loss, apply to it.

A risk's annual total goes through the same steps as its claims, but only quota shares and stop-losses take any of it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from engine.analyses.contents import Risk
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.structure import Structure, shared
from engine.core.lazy import cached_property
from engine.model.annual import ZERO_CLAIMS
from engine.model.loss import ClaimTotal, Loss, RiskClaims, total_of
from engine.numerics.piecewise import WHOLE, Ramp

MovingPremiums = Mapping[Layer, Ramp]  # the part of each layer's premium that moves, as a function of its recovery


@dataclass(frozen=True, eq=False)
class TowerLosses:
    """The losses under the layers of one `structure`, of the claims of one `risk` and of its `annual` total."""

    risk: RiskClaims
    structure: Structure
    annual: RiskClaims | None = None

    @classmethod
    def of(cls, risk: Risk, index: int, structure: Structure | None = None) -> TowerLosses:
        """Return the losses of the risk that has this index in the study. Without a structure it has no layers."""
        annual = RiskClaims(index, risk.annual) if risk.annual else None
        return cls(RiskClaims(index, risk.compound), structure or Structure(()), annual)

    def at_index(self, index: int) -> TowerLosses:
        """Return the same losses for an identical risk that has this index in the study."""
        annual = replace(self.annual, index=index) if self.annual else None
        return TowerLosses(replace(self.risk, index=index), self.structure, annual)

    @property
    def has_claims(self) -> bool:
        """Whether the risk has a model of claims, and not only an annual total."""
        return self.risk.claims is not ZERO_CLAIMS

    @property
    def gross(self) -> Loss:
        """The whole loss before reinsurance."""
        return self._with_annual(ClaimTotal(self.risk), WHOLE)

    def in_layer(self, layer: Layer) -> Loss:
        """Return the year's total in a per-claim layer, before its annual terms and its share."""
        of_claims = ClaimTotal(self.risk, layer.per_claim, self.structure.reaching[layer])
        return self._with_annual(of_claims, self.structure.annual_total_reaching.get(layer, Ramp()))

    def recovery(self, layer: Layer) -> Loss:
        """Return what a layer pays."""
        if layer in self.structure.reaching:
            return self.in_layer(layer).under(layer.annual)
        return self.subject.under(self.structure.yearly_recoveries[layer])

    @cached_property
    def annual_layers(self) -> list[Layer]:
        """The per-claim layers that have annual terms and that some claim reaches."""
        layers = self.structure.last.layers
        return [layer for layer in layers if layer.has_annual_terms and self.in_layer(layer).bounds[1] > 0]

    @cached_property
    def subject(self) -> Loss:
        """What the per-claim layers leave: the part of each claim outside them, and what their annual terms refuse."""
        last = self.structure.last
        outside = ClaimTotal(self.risk, shared(last.layers).rest(), last.reaching)
        refused = (self.in_layer(layer).under(layer.uncovered) for layer in self.annual_layers)
        return total_of([self._with_annual(outside, self.structure.annual_total_outside), *refused])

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
        of_claims = ClaimTotal(self.risk, plain_layers.of(last.reaching) + last.reaching.rest())
        reaching = structure.annual_total_reaching
        of_annual = (reaching[layer].times(layer.share) for layer in reaching if layer not in self.annual_layers)
        per_claim = self._with_annual(of_claims, sum(of_annual, Ramp()))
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

    def _with_annual(self, of_claims: ClaimTotal, of_annual: Ramp) -> Loss:
        """Return a total of the claims plus a function of the annual total, if there is one."""
        if self.annual is None:
            return of_claims
        annual = ClaimTotal(self.annual, of_annual)
        return total_of([of_claims, annual]) if self.has_claims else annual

    def _per_claim_premiums(self, moving: MovingPremiums) -> list[Loss]:
        return [self.recovery(layer).under(moving[layer]) for layer in self.structure.reaching]
