"""The claims and the premium whose difference is the surplus: gross, or net of reinsurance and its cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.premiums import Price
from engine.analyses.reinsurance.structure import Structure
from engine.analyses.ruin.adjustment import rounding
from engine.analyses.ruin.question import RuinQuestion
from engine.core.figure import Figure, number_text
from engine.errors import ModelError
from engine.methods.summary import listed
from engine.model.census import Census
from engine.model.compound import Compound
from engine.model.frequency.standard import Poisson
from engine.model.severity import Severity

NO_ARRIVALS = "Ruin needs claims that keep arriving, but each of these lives or loans claims at most once."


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


def gross_surplus(compound: Compound, question: RuinQuestion) -> Surplus:
    if isinstance(compound, Census):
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
    gross: Surplus, count: float, structure: Structure, pairs: Sequence[tuple[Layer, Price]], priced: bool
) -> Surplus:
    """`pairs` has each layer but the stop-losses, with its price for this mean `count` of claims. They are `priced` if
    the study has a principle.

    Ruin has no years, so annual terms are left out. What they would hand back is then paid for at its mean, which keeps
    the expected profit as it is.
    """
    if not pairs:
        note = "This risk has no per-claim layer or quota share here, so its ruin is gross."
        return replace(gross, notes=(*gross.notes, note))
    claim, notes = gross.claim.mapped(structure.of_claim), list(gross.notes)
    if annual := [layer.label for layer, _ in pairs if layer.has_annual_terms]:
        notes.append(
            f"The annual terms of {listed(annual)} are left out, since ruin has no years: every claim recovers in "
            "full. That understates ruin if they often bite."
        )
    if stop_losses := [layer.label for layer in structure.layers if layer.stop_loss]:
        notes.append(f"Ruin has no years, so {listed(stop_losses)} and the cost of that cover are left out.")
    if annual or stop_losses:
        recovered = gross.claim.mapped(structure.of_claim.rest()).moments.mean * count
        if recovered == math.inf:
            raise ModelError("cannot be computed: without their annual terms, the layers pay an infinite mean", "net")
        paid = sum((price.cost for _, price in pairs), Figure(recovered, gross.doubt * recovered))
    else:
        paid = sum((price.expected_premium - price.expected_commission for _, price in pairs), Figure(0.0))
    if not priced and (free := [x.label for x, _ in pairs if x.quote.price is None and not x.quote.swing]):
        notes.append(f"With no price and no pricing principle, only the expected loss is paid for {listed(free)}.")
    if not (count and math.isfinite(paid.value)):
        cause = "a layer has no finite premium" if count else "the frequency, by which layers are priced, is zero"
        raise ModelError(f"cannot be computed, because {cause}", "net")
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
