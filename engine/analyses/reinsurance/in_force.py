"""Turns a layer as it is stated into the layer that is in force, given the business that it covers.

Two terms move a layer's amounts, and each multiplies them all by one factor.

- An index clause raises them with inflation (see `index_clause`).
- Claim expenses are a share a of each payment, and the gross loss includes them. If they are shared pro rata, the layer
  pays 1 + a times what it would of the payment alone. That is what a layer with 1 + a times the amounts pays of the
  payment with its expenses. If they are included in the loss, the amounts stay as they are.

So all that solves a layer sees plain amounts. A price that is stated as a rate becomes an amount here too, and the
layer learns by how much its recoveries are discounted in the tests of risk transfer.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.fitting.choices import EXPOSURES_ARE_PREMIUMS, FORECAST
from engine.analyses.reinsurance.contract import ALAE, INCLUDED, PRO_RATA, Layer
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE, KIND
from engine.analyses.reinsurance.quote import RATE, Quote
from engine.core.frozen import FrozenTable
from engine.core.parameters import POSITIVE, Parameter, read, read_part
from engine.errors import ModelError, quoted
from engine.model.annual import annual_key
from engine.model.policy import claim_expenses, has_only_annual_total
from engine.model.premium import PREMIUM
from engine.model.settlement import Settlement, read_settlement
from engine.numerics import TIE_RATIO
from engine.numerics.decimals import as_typed

SUBJECT_PREMIUM = Parameter(
    "subject_premium",
    "Subject premium",
    POSITIVE,
    help="The premium of the business that the layers protect, for the year to come. Quoted rates apply to it.",
    absent="none",
)


@dataclass(frozen=True)
class Business:
    """What one risk says that bears on the layers that cover it.

    `expenses` are those of its claims, as a share of each payment. An annual total has none, and `has_annual_total`
    says whether there is one. `name` is empty where it goes without saying.
    """

    name: str
    expenses: float
    has_claims: bool
    has_annual_total: bool
    settlement: Settlement | None
    subject_premium: float | None

    @classmethod
    def of(cls, risk: FrozenTable, name: str = "") -> Business:
        """Return the business of a risk's table, or raise a ModelError that names the key at fault."""
        has_claims = not has_only_annual_total(risk)
        return cls(
            name=name,
            expenses=read_part(risk, "policy", claim_expenses) if has_claims else 0.0,
            has_claims=has_claims,
            has_annual_total=annual_key(risk) is not None,
            settlement=read_settlement(risk),
            subject_premium=read(risk, [SUBJECT_PREMIUM], also=risk)[SUBJECT_PREMIUM.name] or implied_subject(risk),
        )

    @property
    def discount_factor(self) -> float:
        return self.settlement.discount_factor if self.settlement else 1.0


def implied_subject(risk: FrozenTable) -> float | None:
    """Return the subject premium of a risk that states none: its premium, or else that which its claims forecast.

    The risk's table need not be valid.
    """
    premium = risk.get(PREMIUM.name, forecast_premium(risk))
    return float(premium) if isinstance(premium, int | float) and 0 < premium < math.inf else None


def forecast_premium(risk: FrozenTable) -> Any:
    """Return the forecast exposure of a risk's claims as it was typed, if they have one and it is a premium."""
    return risk.at(("claims", FORECAST.name)) if risk.at(("claims", EXPOSURES_ARE_PREMIUMS.name)) is True else None


def in_force(layer: Layer, covered: Sequence[Business]) -> Layer:
    """Return a stated layer as it acts on the business of its risks. Raise ModelError if that is unclear."""
    quote = _with_subject_premium(layer, covered)
    # A per-claim layer takes nothing of a risk that has only an annual total.
    reached = [business for business in covered if business.has_claims or layer.takes_whole_claims] or covered
    discounts = [business.discount_factor for business in reached]
    layer = replace(layer, quote=quote, discount_factors=(min(discounts), max(discounts)))
    if layer.takes_whole_claims and not layer.has_annual_terms:
        return layer  # a plain quota share has no amounts to move
    index_factors = [_index_factor(layer, business) for business in reached]
    expense_factors = [factor for business in reached for factor in _expense_factors(layer, business)]
    if _are_equal(index_factors) and _are_equal(expense_factors):
        return layer.with_factors(index_factors[0], expense_factors[0])
    if not layer.has_annual_terms:
        factors = [
            (_index_factor(layer, each), _expense_factors(layer, each)[0]) if each.has_claims else (1.0, 1.0)
            for each in covered
        ]
        return replace(layer, factors_by_risk=tuple(factors))
    if not _are_equal(index_factors):
        raise ModelError(
            f"the risks under {quoted(layer.label)} would each index its annual limit and deductible by a different "
            "factor; give those risks the same payment pattern and index growth, or remove the clause",
            INDEX_CLAUSE,
            KIND.name,
        )
    if layer.alae == PRO_RATA or not layer.takes_whole_claims:
        raise ModelError(
            f"claim expenses cannot be shared pro rata, since {quoted(layer.label)} has annual terms and covers "
            f'losses with different rates of claim expenses; choose "{INCLUDED}"',
            ALAE.name,
        )
    return replace(layer, alae=INCLUDED, alae_is_assumed=True).with_factors(index_factors[0], 1.0)


def _with_subject_premium(layer: Layer, covered: Sequence[Business]) -> Quote:
    """Return a layer's quote with its subject premium, if all its risks have one, and with any rate as an amount."""
    quote = layer.quote
    lacking = [business for business in covered if business.subject_premium is None]
    if lacking and quote.rate is not None:
        whose = quoted(lacking[0].name) if lacking[0].name else "the risk"
        remedy = "enter a subject premium, or give next year's premium as the forecast exposure on the Data page"
        raise ModelError(f"is a share of the subject premium, but {whose} has none; {remedy}", RATE.name)
    if lacking:
        return quote
    subject = math.fsum(business.subject_premium or 0.0 for business in covered)
    price = quote.price if quote.rate is None else float(as_typed(quote.rate * subject * layer.share))
    return replace(quote, subject_premium=subject, price=price)


def _index_factor(layer: Layer, business: Business) -> float:
    """Return what a layer's index clause multiplies its amounts by, for the claims of one risk."""
    if layer.index_clause is None:
        return 1.0
    settlement = business.settlement
    if settlement is None or settlement.index is None:
        whose = quoted(business.name) if business.name else "the risk"
        lacks = "the index growth" if settlement else "a payment pattern and the index growth"
        raise ModelError(
            f"an index clause needs {lacks} for {whose}; fill that in under Settlement and discounting, or remove the "
            "clause",
            INDEX_CLAUSE,
            KIND.name,
        )
    return layer.index_clause.factor(settlement.payments, settlement.index)


def _expense_factors(layer: Layer, business: Business) -> list[float]:
    """Return what claim expenses multiply a layer's amounts by, for a risk's claims and for any annual total."""
    of_claims = 1.0 if layer.alae == INCLUDED else float(as_typed(1 + business.expenses))
    return [of_claims, 1.0] if business.has_annual_total and layer.takes_whole_claims else [of_claims]


def _are_equal(factors: Sequence[float]) -> bool:
    return max(factors) <= min(factors) * TIE_RATIO
