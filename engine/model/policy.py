"""Reads a risk's table in a study into its model: the year's total of the payments under its policy terms.

The claims from the ground up come from a frequency and a severity, or from a table such as one of events. A claim X is
first inflated. If it is then no more than the franchise, nothing is paid. Otherwise the payment is

    share x min(max((1 + inflation) X - deductible, 0), limit).

Claim expenses (`alae`) are a share of that payment. They are outside the limit, and the risk's loss includes them.
Apart from the franchise, these terms are `Ramp`s, which are piecewise-linear functions of a claim.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

from engine.core.frozen import FrozenTable
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, read, read_part
from engine.errors import ModelError, within
from engine.model.annual import ZERO_CLAIMS, annual_key
from engine.model.compound import ClaimSum, Compound
from engine.model.event_years import EventYears
from engine.model.factors import Multiplier
from engine.model.frequency import read_frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson
from engine.model.inflated import AnyCompound, Inflated, under
from engine.model.severity import read_severity
from engine.model.tables import TABLES, table_of
from engine.model.tables.curve import NO_CLAIMS
from engine.model.uncertain.counts import count_alone
from engine.model.uncertain.laws import UncertainParameters
from engine.model.uncertain.models import ModelMaker
from engine.model.uncertain.total import UncertainSum
from engine.numerics import TIE_RATIO, Array
from engine.numerics.decimals import as_typed, difference
from engine.numerics.piecewise import Ramp

# The keys of a risk's two distributions.
LAWS = ("frequency", "severity")
# All the keys of a risk that bear on the total of its claims before reinsurance.
COMPOUND_KEYS = (*LAWS, *TABLES, "policy", "factors")

_NEEDS_POISSON = (
    "so this risk's frequency must be a plain Poisson; change the frequency, or remove the risk's weight on this factor"
)
_ONLY_ANNUAL_TOTAL = (
    "but this risk has only an annual total and no individual claims; remove the risk's weight on this factor"
)
_NO_CLAIMS_TO_COVER = (
    "but this risk has only an annual total and no individual claims; add a frequency and a severity for its large "
    "claims, or use a quota share or a stop-loss"
)

SHARE = Parameter("share", "Share", Range(0, 1, "(]"), absent="100%", default=1.0, percent=True)
LIMIT = Parameter(
    "limit", "Limit", POSITIVE, help="The most that the policy pays on one claim.", absent="unlimited", default=math.inf
)
CLAIM_EXPENSES = Parameter(
    "alae",
    "Claim expenses",
    Range(0, 5),  # so that 20 is not taken for 20%
    help="Allocated loss adjustment expenses (ALAE), as a share of each claim payment. They are paid on top of the "
    "policy limit, and count in the gross loss.",
    absent="none",
    default=0.0,
    percent=True,
)
POLICY = (
    Parameter("deductible", "Deductible", NON_NEGATIVE, absent="none", default=0.0),
    Parameter(
        "franchise",
        "Franchise",
        NON_NEGATIVE,
        help="A claim above the franchise is paid in full. A claim at or below it is not paid at all.",
        absent="none",
        default=0.0,
    ),
    LIMIT,
    SHARE,
    Parameter(
        "inflation",
        "Inflation",
        Range(-1, ends="(]"),
        help="Every claim is increased by this percentage before the deductible and the limit are applied.",
        absent="0%",
        default=0.0,
        percent=True,
        moves="growth",
    ),
    CLAIM_EXPENSES,
)


class _PolicyTerms(NamedTuple):
    """The `franchise` as it applies to a claim before inflation, and the `ramps` that then act on it in turn."""

    franchise: float
    ramps: tuple[Ramp, ...]


class _GroundUp(NamedTuple):
    """A function to `make` the total of a risk's claims before any terms, and what keeps factors from acting on it."""

    make: Callable[[], ClaimSum | EventYears]
    why_no_factor_on_counts: str | None
    why_no_factor_on_amounts: str | None = None


def _read_terms(table: Any) -> _PolicyTerms:
    """Check a risk's policy table, and return its terms. Inflation, if there is any, is the first ramp."""
    values = read(table, POLICY)
    growth = float(difference(1.0, -values["inflation"]))
    share = values["share"]
    if expenses := values[CLAIM_EXPENSES.name]:
        share = float(as_typed(share * (1 + expenses)))
    cover = Ramp.layer(values["deductible"], values["limit"], share)
    ramps = (Ramp.layer(share=growth), cover) if values["inflation"] else (cover,)
    return _PolicyTerms(float(as_typed(values["franchise"] / growth)), ramps)


def claim_expenses(table: Any) -> float:
    """Return a policy's claim expenses, as a share of each payment."""
    expenses: float = read(table, POLICY)[CLAIM_EXPENSES.name]
    return expenses


def franchise_and_terms(table: Any) -> tuple[float, Ramp]:
    """Return a policy's franchise on a claim before inflation, and all its other terms as one function."""
    franchise, ramps = _read_terms(table)
    return franchise, reduce(lambda inner, outer: outer.of(inner), ramps)


def payments(table: Any, claims: Array) -> Array:
    """Return what the policy in this table pays on each of some claims, with their expenses."""
    franchise, ramps = _read_terms(table)
    return reduce(lambda amounts, ramp: ramp(amounts), ramps, claims * (claims > franchise * TIE_RATIO))


def has_only_annual_total(table: Mapping[str, Any]) -> bool:
    """Return whether a risk's table has an annual total and no model of claims beside it."""
    return annual_key(table) is not None and not any(key in table for key in (*LAWS, *TABLES))


def why_no_terms_on_claims(table: Mapping[str, Any]) -> str | None:
    """Return why no layer can act on each of a risk's claims, as the end of a sentence, or None if one can."""
    if has_only_annual_total(table):
        return _NO_CLAIMS_TO_COVER
    rows = table_of(table)
    return NO_CLAIMS if rows and not rows.has_claims else None


def read_compound(table: Mapping[str, Any]) -> ClaimSum:
    """Return the total of the payments that a risk's table describes, leaving out any shared factors."""
    claims = _read_ground_up(table).make()
    if isinstance(claims, EventYears):
        raise ModelError("this risk is a year loss table, so it has no frequency or severity", "years")
    return under(claims, *read_part(table, "policy", _read_terms)) if "policy" in table else claims


def read_risk_model(
    table: FrozenTable, counts: Multiplier, amounts: Multiplier
) -> Callable[[UncertainParameters], AnyCompound]:
    """Check a risk's table, and return a function that makes its total under the multipliers from shared factors.

    The function is given the laws of any uncertain parameters. The making is put off because it takes seconds for a
    long table of events or lives.
    """
    ground_up = _read_ground_up(table)
    franchise, ramps = read_part(table, "policy", _read_terms)
    for multiplier, target, obstacle in (
        (counts, "counts", ground_up.why_no_factor_on_counts),
        (amounts, "amounts", ground_up.why_no_factor_on_amounts),
    ):
        if multiplier.weights and obstacle:
            first_factor, _ = multiplier.weights[0]
            raise ModelError(f"this factor acts on claim {target}, {obstacle}", "factors", first_factor.name)

    def make(parameters: UncertainParameters) -> AnyCompound:
        claims = ground_up.make()
        if isinstance(claims, EventYears):
            return under(claims, franchise, ramps)
        if parameters.laws:
            frequency = count_alone(table, parameters, counts)
            if frequency is None or parameters.of("severity"):
                maker = ModelMaker.of(table, parameters, frequency, counts, amounts)
                return UncertainSum.of(maker, *franchise_and_terms(table.get("policy", {})))
            claims = Compound(frequency, claims.severity)
        if counts.weights:
            claims = Compound(MixedPoisson(claims.collective.frequency.moments.mean, counts), claims.severity)
        if amounts.weights:
            factor, weight = amounts.weights[0]  # only one factor can act on amounts
            return Inflated(claims, factor, weight, ramps, franchise)
        return under(claims, franchise, ramps) if "policy" in table and claims is not ZERO_CLAIMS else claims

    return make


def _read_ground_up(table: Mapping[str, Any]) -> _GroundUp:
    """Check that a risk has either one table of rows or a frequency and a severity, and read whichever it has."""
    if rows := table_of(table):
        for key in (*LAWS, *TABLES):
            if key in table and key != rows.key:
                cause = (
                    f"cannot be given together with [risk.{rows.key}], since that table is already the risk's whole "
                    "model; keep one of the two"
                )
                raise ModelError(cause, key)
        with within(rows.key):
            rows.check()
        if not rows.has_claims:
            read_part(table, "policy", _refuse_terms_on_claims)
        return _GroundUp(rows.compound, rows.why_no_factor_on_counts, rows.why_no_factor_on_amounts)
    if has_only_annual_total(table):
        return _GroundUp(lambda: ZERO_CLAIMS, _ONLY_ANNUAL_TOTAL, _ONLY_ANNUAL_TOTAL)
    for key in LAWS:
        if key not in table:
            raise ModelError("is missing", key)
    compound = Compound(read_part(table, "frequency", read_frequency), read_part(table, "severity", read_severity))
    return _GroundUp(lambda: compound, None if isinstance(compound.frequency, Poisson) else _NEEDS_POISSON)


def _refuse_terms_on_claims(policy: Any) -> None:
    """Raise a ModelError for any policy term that needs single claims. Those in per cent only scale a total."""
    values = read(policy, POLICY)
    for term in POLICY:
        if not term.percent and values[term.name] != term.default:
            raise ModelError(f"applies to individual claims, {NO_CLAIMS}", term.name)
