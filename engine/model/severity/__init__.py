"""Claim-size distributions (severities), and how one is read from its table in a study.

Importing this package registers every family in the catalogue `SEVERITIES`. Whatever the family, the result is a
`Severity`. The package is not part of the public interface.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

from engine.core.frozen import FrozenTable
from engine.core.parameters import LARGEST
from engine.errors import ModelError, within
from engine.model.severity import composite, percentiles, phase_type, tabular  # noqa: F401  (they register families)
from engine.model.severity.continuous import SEVERITIES
from engine.model.severity.law import Severity, as_severity

__all__ = ["SEVERITIES", "Severity", "read_law", "read_severity"]


def read_severity(table: Any, drawn: bool = False) -> Severity:
    """Return the severity that a table of the study file describes, or raise a ModelError that names the bad key.

    If its parameters were `drawn` from laws, it may pass the limits of computation. Leaving out the few draws that do
    would take the very worst years from the figures.
    """
    severity = read_law(table, drawn)
    if not drawn and severity.sf(LARGEST) > 0.5:
        raise ModelError(f"puts most claims above {LARGEST:g}, the largest number that Tailsum can use")
    if severity.bottom < 0:
        raise ModelError(
            f"makes some claims negative (as low as {severity.bottom:g}); to leave them out, keep only claims above 0 "
            "(above = 0 in a study file)",
            "shift",
        )
    return severity


def read_law(table: Any, drawn: bool = False) -> Severity:
    """Do as `read_severity` does, for the law of something that is not a claim, and so may be negative."""
    family, values, modifiers = SEVERITIES.read(table, drawn)
    for parameter in family.parameters:
        if parameter.kind == "severity":
            values[parameter.name] = _nested(values[parameter.name], drawn, parameter.name)
        elif parameter.kind == "severities":
            values[parameter.name] = [
                _nested(item, drawn, parameter.name, i) for i, item in enumerate(values[parameter.name])
            ]
    return _modified(as_severity(family.build(**values)), **modifiers)


def _nested(table: Any, drawn: bool, *keys: str | int) -> Severity:
    """Return a severity that is a component of another. Its errors name these keys, under which it stands."""
    with within(*keys):
        return _read_unchanging(table) if isinstance(table, FrozenTable) else read_severity(table, drawn)


# An average over the parameters of a splice's tail asks for the same long list of observed claims at every point.
_read_unchanging = lru_cache(maxsize=4)(read_severity)


def _modified(severity: Severity, shift: float | None, above: float | None, below: float | None) -> Severity:
    """Return the law of X + shift, conditional on above < X + shift <= below."""
    if shift:
        severity = severity.shifted(shift)
    if above is not None or below is not None:
        if above is not None and below is not None and below <= above:
            raise ModelError(f"must be greater than the lower truncation point, {above:g}, not {below:g}", "below")
        part = severity.given(-math.inf if above is None else above, math.inf if below is None else below)
        if part is None:
            raise ModelError(
                "this truncation point cuts off the whole distribution; move the point so that some claim sizes remain",
                "below" if above is None else "above",
            )
        severity = part
    return severity
