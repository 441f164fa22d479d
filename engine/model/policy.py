"""Policy terms, and the compound sum of the payments under them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, read, read_part
from engine.errors import ModelError
from engine.model.compound import Compound
from engine.model.factors import Multiplier
from engine.model.frequency import Frequency, read_frequency
from engine.model.frequency.mixed import MixedPoisson
from engine.model.frequency.standard import Poisson
from engine.model.inflated import AnyCompound, Inflated
from engine.model.severity import Severity, read_severity
from engine.numerics import Array
from engine.numerics.decimals import difference
from engine.numerics.piecewise import Ramp

COMPOUND_KEYS = ("frequency", "severity", "policy", "factors")

SHARE = Parameter("share", "Share", Range(0, 1, "(]"), absent="100%", default=1.0, percent=True)
LIMIT = Parameter("limit", "Limit", POSITIVE, help="The most paid on one claim.", absent="unlimited", default=math.inf)
POLICY = (
    Parameter("deductible", "Deductible", NON_NEGATIVE, absent="none", default=0.0),
    LIMIT,
    SHARE,
    Parameter(
        "inflation",
        "Inflation",
        Range(-1, ends="(]"),
        help="Applied before the deductible.",
        absent="0%",
        default=0.0,
        percent=True,
    ),
)


def _ramps(table: Any) -> list[Ramp]:
    """In turn, they make share x min(max((1 + inflation) X - deductible, 0), limit) of a claim X."""
    terms = read(table, POLICY)
    inflating = [Ramp.layer(share=float(difference(1.0, -terms["inflation"])))] if terms["inflation"] else []
    return [*inflating, Ramp.layer(terms["deductible"], terms["limit"], terms["share"])]


def apply_policy(table: Any, severity: Severity) -> Severity:
    """The law of the payment on one claim."""
    return reduce(Severity.mapped, _ramps(table), severity)


def payments(table: Any, claims: Array) -> Array:
    return reduce(lambda amounts, ramp: ramp(amounts), _ramps(table), claims)


def read_compound(table: Mapping[str, Any]) -> Compound:
    """From a risk's table, without its factors."""
    frequency, severity = _laws(table)
    if "policy" in table:
        severity = read_part(table, "policy", lambda policy: apply_policy(policy, severity))
    return Compound(frequency, severity)


def read_risk_model(table: Mapping[str, Any], counts: Multiplier, amounts: Multiplier) -> AnyCompound:
    """The same under the risk's multipliers."""
    compound = read_compound(table)
    if counts.weights:
        if not isinstance(compound.frequency, Poisson):
            cause = "acts on counts, so the frequency must be a plain Poisson, whose mean it scales"
            raise ModelError(cause, "factors", counts.weights[0][0].name)
        compound = Compound(MixedPoisson(compound.frequency.mean, counts), compound.severity)
    if not amounts.weights:
        return compound
    return Inflated(compound.frequency, _laws(table)[1], *amounts.weights[0], tuple(_ramps(table.get("policy", {}))))


def _laws(table: Mapping[str, Any]) -> tuple[Frequency, Severity]:
    for key in ("frequency", "severity"):
        if key not in table:
            raise ModelError("is missing", key)
    return read_part(table, "frequency", read_frequency), read_part(table, "severity", read_severity)
