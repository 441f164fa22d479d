"""Replaces a risk by one for each value of a column of its claims, and tells the user what was fitted to each."""

from __future__ import annotations

from engine.analyses.fitting.splitting import Split
from engine.editing.risks import with_one_replaced
from engine.model.severity import SEVERITIES
from gui.pages.page import Page
from gui.widgets.parts import message

_MOST_LISTED = 12  # new risks that the message names; more would make it too tall
_OPENING = "Each new risk has been given the severity that fits its claims best. The Portfolio page shows their total."


def take_split(page: Page, parts: Split) -> None:
    """Put the risks that the chosen risk was split into in its place."""
    document = page.document
    document.replace(with_one_replaced(document.draft, document.index, parts.risks))
    lines = [f"{risk['name']}: {SEVERITIES[risk['severity']['family']].label}" for risk in parts.risks[:_MOST_LISTED]]
    if len(parts.risks) > _MOST_LISTED:
        lines.append("…")
    message(page, "Split into risks", "\n".join([_OPENING, *lines, *parts.notes]))
