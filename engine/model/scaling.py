"""Rewrites the table of a distribution for a larger or smaller business, keeping the form in which it was entered.

A severity, or the distribution of an uncertain parameter, is scaled by multiplying its variable. A frequency is scaled
by multiplying its mean. Each function returns None where the family has no such member.
"""

from __future__ import annotations

import math
from typing import Any

from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.frequency.standard import NegativeBinomial
from engine.numerics.decimals import as_typed

# The keys of a distribution that are in the units of its variable, in whichever family they stand.
_IN_UNITS = {
    *("mean", "sd", "scale", "beta", "minimum", "size", "amounts", "threshold"),
    *("low", "mode", "most_likely", "high", "above", "below", "shift"),
}
# The one family that has no scale: its variable is always at least 1.
_WITHOUT_SCALE = "loggamma"
# The parameter that is in proportion to the mean, in the families of frequencies that have one.
_PROPORTIONAL_TO_COUNT = {"poisson": "mean", "poisson_inverse_gaussian": "mean", "binomial": "p"}


def times(value: Any, ratio: float) -> Any:
    """Return a number, or each of a list of numbers, times the ratio, free of binary rounding."""
    return [times(item, ratio) for item in value] if isinstance(value, tuple) else float(as_typed(value * ratio))


def scaled_law(law: FrozenTable, ratio: float) -> FrozenTable | None:
    """Return the distribution of a variable times the ratio."""
    if law["family"] == _WITHOUT_SCALE:
        return None
    scaled = dict(law)
    for key, value in law.items():
        if key in _IN_UNITS or (key, law["family"]) == ("shape", "inverse_gaussian"):
            scaled[key] = times(value, ratio)
        elif key == "mu":
            scaled[key] = value + math.log(ratio)
        elif key == "generator":
            scaled[key] = [[rate / ratio for rate in row] for row in value]
        elif key == "percentiles":
            scaled[key] = [[level, times(amount, ratio)] for level, amount in value]
        elif key in ("body", "tail", "components"):
            parts = [scaled_law(part, ratio) for part in (value if isinstance(value, tuple) else [value])]
            if None in parts:
                return None
            scaled[key] = parts if isinstance(value, tuple) else parts[0]
    return FrozenTable(scaled)


def scaled_frequency(frequency: FrozenTable, ratio: float) -> FrozenTable | None:
    """Return a frequency with its mean times the ratio. A negative binomial keeps its size r, and a binomial its n."""
    if any(modifier.name in frequency for modifier in FREQUENCIES.modifiers):
        return None
    try:
        law = read_frequency(frequency)
        if key := _PROPORTIONAL_TO_COUNT.get(frequency["family"]):
            scaled = frequency.edited((key,), times(frequency[key], ratio))
        elif isinstance(law, NegativeBinomial):
            scaled = FrozenTable({"family": "negative_binomial", "r": law.r, "p": 1 / (1 + law.odds * ratio)})
        else:
            return None
        read_frequency(scaled)
    except ModelError:
        return None
    return scaled
