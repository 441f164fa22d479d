"""Policy terms, and the compound sum of the payments under them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, read, read_part
from engine.errors import ModelError, within
from engine.model.compound import ClaimSum, Compound
from engine.model.factors import Multiplier
from engine.model.frequency import read_frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson
from engine.model.inflated import AnyCompound, Inflated, under
from engine.model.severity import read_severity
from engine.model.tables import TABLES, table_of
from engine.numerics import TIE, Array
from engine.numerics.decimals import as_typed, difference
from engine.numerics.piecewise import Ramp

LAWS = ("frequency", "severity")
COMPOUND_KEYS = (*LAWS, *TABLES, "policy", "factors")

SHARE = Parameter("share", "Share", Range(0, 1, "(]"), absent="100%", default=1.0, percent=True)
LIMIT = Parameter("limit", "Limit", POSITIVE, help="The most paid on one claim.", absent="unlimited", default=math.inf)
POLICY = (
    Parameter("deductible", "Deductible", NON_NEGATIVE, absent="none", default=0.0),
    Parameter(
        "franchise",
        "Franchise",
        NON_NEGATIVE,
        help="A claim above it is paid in full, and any other not at all.",
        absent="none",
        default=0.0,
    ),
    LIMIT,
    SHARE,
    Parameter(
        "inflation",
        "Inflation",
        Range(-1, ends="(]"),
        help="Applied before the other terms.",
        absent="0%",
        default=0.0,
        percent=True,
        moves="growth",
    ),
)


def _terms(table: Any) -> tuple[float, tuple[Ramp, ...]]:
    """The franchise on a claim X as it is before inflation, and the ramps that in turn make

    share x min(max((1 + inflation) X - deductible, 0), limit).
    """
    terms = read(table, POLICY)
    growth, paying = (
        float(difference(1.0, -terms["inflation"])),
        Ramp.layer(terms["deductible"], terms["limit"], terms["share"]),
    )
    return float(as_typed(terms["franchise"] / growth)), (Ramp.layer(share=growth), paying)[not terms["inflation"] :]


def paying(table: Any) -> tuple[float, Ramp]:
    """The same with the ramps as one."""
    franchise, ramps = _terms(table)
    return franchise, reduce(lambda inner, outer: outer.of(inner), ramps)


def payments(table: Any, claims: Array) -> Array:
    franchise, ramps = _terms(table)
    return reduce(lambda amounts, ramp: ramp(amounts), ramps, claims * (claims > franchise * TIE))


def read_compound(table: Mapping[str, Any]) -> ClaimSum:
    """From a risk's table, without its factors."""
    ground = _ground(table)[0]()
    return under(ground, *read_part(table, "policy", _terms)) if "policy" in table else ground


def read_risk_model(table: Mapping[str, Any], counts: Multiplier, amounts: Multiplier) -> Callable[[], AnyCompound]:
    """The same under the risk's multipliers. It is checked now and made later, since a long table takes seconds."""
    (ground, poisson), (franchise, ramps) = _ground(table), read_part(table, "policy", _terms)
    if counts.weights and not poisson:
        cause = "acts on counts, so the frequency must be a plain Poisson, whose mean it scales"
        cause = cause if "frequency" in table else "acts on counts, but each of these lives claims at most once"
        raise ModelError(cause, "factors", counts.weights[0][0].name)

    def make() -> AnyCompound:
        claims = ground()
        if counts.weights:
            claims = Compound(MixedPoisson(claims.collective.frequency.moments.mean, counts), claims.severity)
        if amounts.weights:
            return Inflated(claims, *amounts.weights[0], ramps, franchise)
        return under(claims, franchise, ramps) if "policy" in table else claims

    return make


def _ground(table: Mapping[str, Any]) -> tuple[Callable[[], ClaimSum], bool]:
    """The claims before any terms, and whether their count is Poisson."""
    if own := table_of(table):
        if other := next((key for key in (*LAWS, *TABLES) if key in table and key != own.key), None):
            raise ModelError(f"cannot stand beside [risk.{own.key}], which is the whole model; keep one of them", other)
        with within(own.key):
            own.check()
        return own.compound, own.poisson
    if missing := next((key for key in LAWS if key not in table), None):
        raise ModelError("is missing", missing)
    compound = Compound(read_part(table, "frequency", read_frequency), read_part(table, "severity", read_severity))
    return lambda: compound, isinstance(compound.frequency, Poisson)
