"""Tables that stand in place of a risk's frequency and severity: events, a risk profile, and lives or loans."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.core.frozen import latest
from engine.errors import within
from engine.model.tables.events import Events
from engine.model.tables.lives import Lives
from engine.model.tables.profile import RiskProfile
from engine.model.tables.table import ModelTable

TABLES: dict[str, type[ModelTable]] = {kind.key: kind for kind in (Events, RiskProfile, Lives)}


def table_key(risk: Mapping[str, Any]) -> str | None:
    return next((key for key in TABLES if key in risk), None)


def table_of(risk: Mapping[str, Any]) -> ModelTable | None:
    """Its rows may be bad. It is kept with its columns, so that an edit to anything else costs nothing."""
    if (key := table_key(risk)) is None:
        return None
    table = risk[key]
    lists = [value for value in table.values() if isinstance(value, tuple)] if isinstance(table, Mapping) else []
    with within(key):
        return latest(lists[0] if lists else (), key, table, lambda: TABLES[key](table))
