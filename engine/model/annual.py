"""A risk's annual total: the year's total of the claims that are too small to model one by one.

Its law is typed directly, as any severity family. Under the key `annual` it is in money, and under `loss_ratio` it is a
share of the risk's premium. It is independent of the risk's claims, and no policy term or shared factor acts on it.

The model holds it as a sum of exactly one claim, so that whatever adds up independent sums of claims can add it too.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.core.parameters import LARGEST, Parameter, read_part
from engine.errors import ModelError
from engine.model.catalogue import MEAN, SD
from engine.model.compound import Compound
from engine.model.frequency.standard import fixed
from engine.model.premium import PREMIUM, read_premium
from engine.model.severity import Severity, read_severity
from engine.numerics.piecewise import Ramp

ANNUAL = "annual"
LOSS_RATIO = "loss_ratio"
# The keys under which a risk can have an annual total, with their labels. It may have only one of them.
ANNUAL_LABELS = {ANNUAL: "Annual total", LOSS_RATIO: "Loss ratio"}
ANNUAL_KEYS = tuple(ANNUAL_LABELS)

# The claims of a risk that has only an annual total.
ZERO_CLAIMS = Compound(fixed(1), Severity((), [0.0], [1.0]))


def annual_key(risk: Mapping[str, Any]) -> str | None:
    """Return the key under which a risk's table has an annual total, or None if it has none."""
    return next((key for key in ANNUAL_KEYS if key in risk), None)


def annual_model(risk: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return all the values in a risk's table that decide its annual total."""
    return risk.get(ANNUAL), risk.get(LOSS_RATIO), risk.get(PREMIUM.name) if LOSS_RATIO in risk else None


def read_annual(risk: Mapping[str, Any]) -> Compound | None:
    """Check a risk's annual total, and return it in money as a sum of one claim. Return None if the risk has none."""
    if LOSS_RATIO not in risk:
        return Compound(fixed(1), read_part(risk, ANNUAL, read_severity)) if ANNUAL in risk else None
    if ANNUAL in risk:
        raise ModelError(
            'cannot be given together with "annual", since both describe the same annual loss; keep one of the two',
            LOSS_RATIO,
        )
    ratio = read_part(risk, LOSS_RATIO, read_severity)
    premium = read_premium(risk)
    if premium is None:
        raise ModelError("is a share of the premium, so enter the risk's premium too", LOSS_RATIO)
    if ratio.sf(LARGEST / premium.amount) > 0.5:
        raise ModelError(
            f"multiplied by the premium is above {LARGEST:g}, the largest number that Tailsum can use", LOSS_RATIO
        )
    return Compound(fixed(1), ratio.mapped(Ramp.layer(share=premium.amount)))


def as_ratio(parameter: Parameter) -> Parameter:
    """Return a severity's parameter as a loss ratio has it, which shows its mean and sd as percentages."""
    return replace(parameter, percent=True) if parameter.name in (MEAN.name, SD.name) else parameter
