"""The claims and the premium whose difference is the surplus: gross, or net of reinsurance and its cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import Price
from engine.analyses.reinsurance.programme import Programme
from engine.analyses.reinsurance.quote import Quote
from engine.analyses.ruin.adjustment import rounding
from engine.analyses.ruin.question import RuinQuestion
from engine.core.figure import Figure, number_text
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.model.compound import ClaimSum, Compound
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity

NO_ARRIVALS = "Ruin needs claims that keep arriving, but each of these lives or loans claims at most once."
_NO_ANNUAL_TERMS: dict[str, Any] = {
    "annual_deductible": 0.0,
    "annual_limit": math.inf,
    "corridor": None,
    "reinstatements": (),
}


@dataclass(frozen=True, eq=False)
class Surplus:
    """Claims arrive at a mean `rate`, after waits that are exponential unless there is a law of `waiting`.

    `doubt` is the relative error of the premium against the claims. A net surplus has the premium that is `ceded`.
    """

    claim: Severity
    waiting: Severity | None
    rate: float
    premium: Figure
    loading: Figure
    doubt: float
    notes: tuple[str, ...] = ()
    ceded: Figure | None = None

    @property
    def typical(self) -> float:
        """The size of a claim, even with an infinite mean."""
        mean = self.claim.moments.mean
        return mean if mean < math.inf else float(self.claim.isf(self.claim.positive_mass / 4))


def gross_surplus(compound: ClaimSum, question: RuinQuestion) -> Surplus:
    if not isinstance(compound, Compound):
        raise ModelError(f"cannot be computed, so remove it. {NO_ARRIVALS}")
    claim, waiting = compound.severity, question.waiting
    rate = 1 / waiting.moments.mean if waiting else compound.frequency.moments.mean
    if not (expected := claim.moments.mean * rate) > 0:
        raise ModelError("there are no claims, so there is no ruin to compute")
    if expected == math.inf and question.loading is not None:
        raise ModelError(
            "the mean claim is infinite, so no loading on it makes a premium; limit the claims, or give a premium rate "
            "and horizons"
        )
    # Whichever of the two was typed is exact, and the other has the error of the expected claims.
    doubt = rounding(claim, waiting) if waiting else rounding(claim)
    if question.loading is None:
        premium = Figure(question.premium_rate or 0.0)
        loading = Figure(premium.value / expected - 1, doubt * premium.value / expected, scale=1.0)
    else:
        premium, loading = Figure(1.0, doubt).times((1 + question.loading) * expected), Figure(question.loading, 0, 1)
    assumed = (
        "The frequency is not Poisson and no waiting time is given, so Poisson arrivals are assumed, at its "
        f"mean rate of {number_text(rate)} claims per unit of time."
    )
    notes = (assumed,) * (not waiting and not isinstance(compound.frequency, Poisson))
    return Surplus(claim, waiting, rate, premium, loading, doubt, notes)


def net_surplus(
    gross: Surplus,
    count: float,
    programme: Programme,
    option: str,
    price: Callable[[Programme, Layer], Price],
    priced: bool,
) -> Surplus:
    """`price` is that of a layer in a programme, for this mean `count` of claims. They are `priced` if by a principle.

    The surplus has no year end, so annual terms are left out. The cover that this adds has its technical price.
    """
    structure, notes = programme.structure(option), list(gross.notes)
    if not (layers := [layer for layer in structure.layers if not layer.stop_loss]):
        return replace(gross, notes=(*notes, "This risk has no per-claim layer or quota share, so its ruin is gross."))
    prices = [price(programme, layer) for layer in layers]
    paid = sum((each.expected_premium - each.expected_commission for each in prices), Figure(0.0))
    if any(layer.has_annual_terms for layer in structure.layers):
        plain = Programme(tuple(replace(layer, quote=Quote(), **_NO_ANNUAL_TERMS) for layer in layers))
        for layer, opened in zip(layers, plain.layers, strict=True):
            paid += (
                price(plain, opened).expected_premium - price(programme, replace(layer, quote=Quote())).expected_premium
            )
    if annual := [layer.label for layer in layers if layer.has_annual_terms]:
        notes.append(
            f"The annual terms of {listed(annual)} are left out: every claim recovers in full, and the extra cover is "
            "paid for at its technical price. That understates ruin if they often bite."
        )
    if stop_losses := [layer.label for layer in structure.layers if layer.stop_loss]:
        notes.append(f"The surplus has no year end, so {listed(stop_losses)} and the cost of that cover are left out.")
    if not priced and (free := [x.label for x in layers if x.quote.price is None and not x.quote.swing]):
        notes.append(f"With no price and no pricing principle, only the expected loss is paid for {listed(free)}.")
    if not count:
        raise ModelError("cannot be computed, because the frequency, by which layers are priced, is zero", "net")
    if not math.isfinite(paid.value):
        cause = "a layer has no finite premium" + " once its annual terms are left out" * bool(annual)
        raise ModelError(f"cannot be computed, because {cause}", "net")
    claim = gross.claim.mapped(structure.of_claim)
    ceded = paid.times(gross.rate / count)
    premium, expected = gross.premium - ceded, claim.moments.mean * gross.rate
    if premium.value < -premium.error:
        raise ModelError(
            f"leaves no premium: the layers take {number_text(ceded.value)} of {number_text(gross.premium.value)} per "
            "unit of time",
            "net",
        )
    if not expected:
        raise ModelError("leaves no claims, so there is no ruin to compute", "net")
    premium = premium.positive
    doubt = gross.doubt + (premium.error / premium.value if premium.value else 0.0)
    loading = Figure(premium.value / expected - 1, doubt * premium.value / expected, scale=1.0)
    return Surplus(claim, gross.waiting, gross.rate, premium, loading, doubt, tuple(notes), ceded)
