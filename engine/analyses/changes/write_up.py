"""Retells the change between two studies in a director's words, for the report's first page."""

from __future__ import annotations

from engine.analyses.changes.bridge import Bridge
from engine.core.figure import Figure
from engine.errors import quoted
from engine.views.plain import place_of_millions, plain_text
from engine.views.sheet import Estimate


def plain_change(bridge: Bridge) -> str:
    """Return the figure's old and new values, rounded, and the cause of the largest step between them."""
    place = place_of_millions([bridge.old, bridge.new])

    def plain(figure: Figure) -> str:
        return plain_text(Estimate(figure, kind=bridge.figure.measure.kind), place)

    name = f"the figure {quoted(bridge.figure.name)}"
    old, new = plain(bridge.old), plain(bridge.new)
    if old == new:
        return f"Since the earlier study, {name} has stayed at {new}."
    text = f"Since the earlier study, {name} has gone from {old} to {new}."
    if sure := [step for step in bridge.steps if not step.is_within_error]:
        largest = max(sure, key=lambda step: abs(step.change.value))
        text += f" The largest part of the change is listed under {quoted(largest.label)}."
    return text
