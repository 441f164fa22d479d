"""Claim-count distributions (frequencies), and how one is read from its table in a study.

Importing this package registers every family in the catalogue `FREQUENCIES`. The package is not part of the public
interface.
"""

from __future__ import annotations

from typing import Any

from engine.errors import ModelError, within
from engine.model.frequency.law import FREQUENCIES, MAX_COUNT, MOST_DRAWN_COUNT, Frequency
from engine.model.frequency.modified import ZeroModified, truncated
from engine.model.frequency.standard import ExtendedNegativeBinomial, NegativeBinomial, Poisson

__all__ = ["FREQUENCIES", "Frequency", "read_frequency"]


def read_frequency(table: Any, drawn: bool = False) -> Frequency:
    """Return the frequency that a table of the study file describes, or raise a ModelError that names the bad key.

    Any family may be modified by `p0`, which sets the chance of no claim, or by `at_least`, which removes low counts.
    If its parameters were `drawn` from laws, it may pass the limits of computation.
    """
    family, values, modifiers = FREQUENCIES.read(table, drawn)
    frequency: Frequency = family.build(**values)
    p0 = modifiers["p0"]
    at_least = modifiers["at_least"]
    if p0 is not None and at_least:
        raise ModelError(
            "cannot be given together with p0, the probability of no claim; clear one of the two", "at_least"
        )
    if isinstance(frequency, NegativeBinomial) and frequency.r <= 0:
        if frequency.r == 0 or frequency.p == 1:
            raise ModelError("must not be 0, and can be negative only if the probability p is below 1", "r")
        if p0 is None and not at_least:
            raise ModelError(
                f"is negative ({frequency.r:g}), which makes this an extended negative binomial; enter p0, the "
                "probability of no claim, as well (0 for zero-truncated)",
                "r",
            )
        frequency = ExtendedNegativeBinomial(frequency.r, 1 - frequency.p)
    if not frequency.moments.mean <= (MOST_DRAWN_COUNT if drawn else MAX_COUNT):
        cause = (
            f"gives a mean claim count of {frequency.moments.mean:.3g}, but the most that Tailsum can use is "
            f"{MAX_COUNT:g}"
        )
        raise ModelError(cause, family.entry_of(table).parameters[-1].name)
    if p0 == 1:
        return Poisson(0.0)
    if p0 is None:
        with within("at_least"):
            return truncated(frequency, at_least or 0)
    with within("p0"):
        positive = truncated(frequency, 1)
    return ZeroModified(positive, p0) if p0 else positive
