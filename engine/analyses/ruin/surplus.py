"""The claims and the premium that drive an insurer's surplus, which is capital + premium rate x time - claims.

`gross_surplus` builds them from a risk's model and its ruin question. `net_surplus` then takes the reinsurance
recoveries off each claim, and the cost of that reinsurance off the premium. `result.Ruin` computes ruin from either.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import Price
from engine.analyses.reinsurance.programme import Programme
from engine.analyses.reinsurance.quote import Quote
from engine.analyses.ruin.adjustment import relative_error_of_means
from engine.analyses.ruin.question import RuinQuestion
from engine.core.figure import Figure, number_text
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.model.compound import ClaimSum, Compound
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity

NO_ARRIVALS = "Ruin needs claims that keep arriving, but each of these lives or loans claims at most once."
# The fields of a layer that has no terms on its yearly total.
_NO_ANNUAL_TERMS: dict[str, Any] = {
    "annual_deductible": 0.0,
    "annual_limit": math.inf,
    "corridor": None,
    "reinstatements": (),
}


PriceOfLayer = Callable[[Programme, Layer], Price]  # the yearly price of a layer as part of a programme


@dataclass(frozen=True, eq=False)
class Surplus:
    """The claims and the premium of a surplus process, without its starting capital."""

    claim: Severity
    waiting: Severity | None  # the law of the time between claims, or None for Poisson arrivals
    claim_rate: float  # the mean number of claims per unit of time
    premium: Figure  # per unit of time
    loading: Figure  # the share by which the premium exceeds the expected claims
    premium_error: float  # the relative error of the ratio of the premium to the expected claims
    notes: tuple[str, ...] = ()  # warnings about what was assumed
    ceded: Figure | None = None  # the premium paid to reinsurers per unit of time, or None if the surplus is gross

    @property
    def typical_claim(self) -> float:
        """The mean claim or, if that is infinite, the upper quartile of the claims above zero."""
        mean = self.claim.moments.mean
        return mean if mean < math.inf else float(self.claim.isf(self.claim.positive_mass / 4))


def gross_surplus(compound: ClaimSum, question: RuinQuestion) -> Surplus:
    """Return the surplus of a risk's claims before reinsurance. Raises ModelError if ruin has no meaning for them."""
    if not isinstance(compound, Compound):
        raise ModelError(f"cannot be computed for this risk, so remove the ruin analysis. {NO_ARRIVALS}")
    claim = compound.severity
    waiting = question.waiting
    claim_rate = 1 / waiting.moments.mean if waiting else compound.frequency.moments.mean
    expected_claims = claim.moments.mean * claim_rate
    if not expected_claims > 0:
        raise ModelError("there are no claims, so there is no ruin to compute")
    if expected_claims == math.inf and question.loading is not None:
        raise ModelError(
            "the mean claim is infinite, so a loading on the expected claims gives no finite premium; put a policy "
            "limit on the claims, or enter a premium rate and horizons"
        )
    # Whichever of the premium and the loading was typed is exact, and the other has the error of the expected claims.
    premium_error = relative_error_of_means(claim, waiting) if waiting else relative_error_of_means(claim)
    if question.loading is None:
        premium = Figure(question.premium_rate or 0.0)
        loading = _implied_loading(premium.value, expected_claims, premium_error)
    else:
        premium = Figure(1.0, premium_error).times((1 + question.loading) * expected_claims)
        loading = Figure(question.loading, error=0, scale=1)
    notes = []
    if not waiting and not isinstance(compound.frequency, Poisson):
        notes.append(
            "The frequency is not Poisson and no waiting time is given, so Poisson arrivals are assumed, at the "
            f"mean rate of {number_text(claim_rate)} claims a year."
        )
    return Surplus(claim, waiting, claim_rate, premium, loading, premium_error, tuple(notes))


def net_surplus(
    gross: Surplus, mean_count: float, programme: Programme, option: str, price: PriceOfLayer, has_principle: bool
) -> Surplus:
    """Return the surplus net of the per-claim layers and quota shares in one `option` of a reinsurance programme.

    The prices are for `mean_count` claims a year, and are scaled to the surplus's own rate of claims. `has_principle`
    says whether the study has a pricing principle, by which layers with no quoted price are priced.

    The surplus has no year end, so stop-losses and the annual terms of layers are left out, with a note.
    """
    structure = programme.structure(option)
    layers = [layer for layer in structure.layers if not layer.stop_loss]
    if not layers:
        note = "This risk has no per-claim layer or quota share, so the ruin figures are gross."
        return replace(gross, notes=(*gross.notes, note))
    has_annual_terms = any(layer.has_annual_terms for layer in structure.layers)
    yearly_cost = _yearly_cost(programme, layers, price, has_annual_terms)
    notes = *gross.notes, *_net_notes(structure.layers, has_principle)
    if not mean_count:
        raise ModelError(
            "cannot be computed, because the layers are priced on the risk's mean claim count, which is zero", "net"
        )
    if not math.isfinite(yearly_cost.value):
        cause = "a layer has no finite premium"
        if any(layer.has_annual_terms for layer in layers):
            cause += " once its annual terms are left out"
        raise ModelError(f"cannot be computed, because {cause}", "net")

    claim = gross.claim.mapped(structure.net_of_claim)
    expected_claims = claim.moments.mean * gross.claim_rate
    ceded = yearly_cost.times(gross.claim_rate / mean_count)
    premium = gross.premium - ceded
    if premium.value < -premium.error:
        raise ModelError(
            f"the reinsurance leaves no premium: the layers cost {number_text(ceded.value)} a year, and the premium "
            f"is only {number_text(gross.premium.value)}; raise the premium, or buy less reinsurance",
            "net",
        )
    if not expected_claims:
        raise ModelError("the reinsurance leaves no claims, so there is no ruin to compute", "net")
    premium = premium.positive
    premium_error = gross.premium_error + (premium.error / premium.value if premium.value else 0.0)
    loading = _implied_loading(premium.value, expected_claims, premium_error)
    return Surplus(claim, gross.waiting, gross.claim_rate, premium, loading, premium_error, notes, ceded)


def _implied_loading(premium: float, expected_claims: float, premium_error: float) -> Figure:
    return Figure(premium / expected_claims - 1, premium_error * premium / expected_claims, scale=1.0)


def _yearly_cost(programme: Programme, layers: Sequence[Layer], price: PriceOfLayer, has_annual_terms: bool) -> Figure:
    """Return the layers' expected premiums less commission.

    Leaving out annual terms adds cover. That is charged at its technical price: the difference between the layer's
    prices without and with those terms, when neither has a quote.
    """
    prices = [price(programme, layer) for layer in layers]
    cost = sum((priced.expected_premium - priced.expected_commission for priced in prices), Figure(0.0))
    if has_annual_terms:
        unlimited = Programme(tuple(replace(layer, quote=Quote(), **_NO_ANNUAL_TERMS) for layer in layers))
        for layer, unlimited_layer in zip(layers, unlimited.layers, strict=True):
            without_terms = price(unlimited, unlimited_layer).expected_premium
            with_terms = price(programme, replace(layer, quote=Quote())).expected_premium
            cost += without_terms - with_terms
    return cost


def _net_notes(all_layers: Sequence[Layer], has_principle: bool) -> list[str]:
    """Return warnings about the terms that a net surplus leaves out, and about cover that bears no loading."""
    per_claim = [layer for layer in all_layers if not layer.stop_loss]
    notes = []
    if with_annual_terms := [layer.label for layer in per_claim if layer.has_annual_terms]:
        notes.append(
            "The ruin model runs in continuous time, so it ignores the annual terms (such as the annual limit) of "
            f"{listed(with_annual_terms)}. Every claim recovers in full, and the extra cover is charged at its "
            "technical premium. If the annual limits are often reached, ruin is more likely than shown."
        )
    if stop_losses := [layer.label for layer in all_layers if layer.stop_loss]:
        notes.append(
            f"The ruin model leaves out the recoveries and the cost of {listed(stop_losses)}. A stop-loss acts on a "
            "year's total, and the ruin model runs in continuous time."
        )
    unpriced = [layer.label for layer in per_claim if layer.quote.is_technical]
    if unpriced and not has_principle:
        notes.append(
            f"The reinsurance premium for {listed(unpriced)} is taken to be just the expected loss, since there is no "
            "quoted premium and no pricing principle."
        )
    return notes
