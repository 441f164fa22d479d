"""A risk's layers as a grid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses.reinsurance.contract import LAYER, MAX_LAYERS, read_layer
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place
from engine.views.rows import NAME, Column, Read, Rows

_TERMS = re.compile(r"(.{1,40}?) *(?:xs|x/s|excess of) *(.{1,40}?)(?: +stop.loss)?", re.IGNORECASE)
_BY_NAME = {parameter.name: parameter for parameter in LAYER}
_PER_CLAIM, _ANNUAL = ("limit", "attachment"), ("annual_limit", "annual_deductible")
_ORDER = ("name", *_PER_CLAIM, "share", "reinstatements", *_ANNUAL)  # a limit comes first, as in 4m xs 1m


class LayerRows(Rows):
    noun, most = "layer", MAX_LAYERS
    columns = tuple(Column(_BY_NAME[name].label, (name,), _BY_NAME[name]) for name in _ORDER)

    def __init__(self, draft: FrozenTable, risk: int) -> None:
        super().__init__(draft)
        self.place = ("risk", risk, "layer")

    def name(self, row: int) -> str:
        try:
            return read_layer(self.value(row, ())).label
        except ModelError:
            return self.value(row, NAME) or f"Layer {row + 1}"

    def parameter(self, row: int, column: Column) -> Parameter:
        """An annual limit and reinstatements each say what leaving the other empty means."""
        given = self.value(row, ()) or {}
        if column.keys == ("annual_limit",) and "reinstatements" in given:
            return replace(column.parameter, absent="implied")
        if column.keys == ("reinstatements",) and ("annual_limit" in given or "limit" not in given):
            return replace(column.parameter, absent="free")
        return column.parameter

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """Terms such as 4m xs 1m, typed as the name or as either amount, set both amounts."""
        names = _ANNUAL if column.keys[0] in _ANNUAL or (column.keys == NAME and self._stop_loss(row)) else _PER_CLAIM
        if column.keys[0] in (*NAME, *names) and (terms := _TERMS.fullmatch(text.strip())):
            values: dict[Place, Any] = {
                (name,): read(_BY_NAME[name], part) for name, part in zip(names, terms.groups(), strict=True)
            }
            if not any(isinstance(value, str) for value in values.values()):
                return self.changed({row: values | ({NAME: None} if column.keys == NAME else {})})
        return super().typed(row, column, text, read)

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """A name that only stated the terms is dropped when they change."""
        old, new = self.value(row, ()) or FrozenTable(), super().changed_row(row, values)
        if row >= len(self) and not set(new) - set(NAME):
            raise ModelError("a new layer needs its terms")
        outdated = old.get("name") == new.get("name") and _named_by_terms(old) and not _named_by_terms(new)
        return new.edited(NAME, None) if outdated else new

    def _stop_loss(self, row: int) -> bool:
        given = set(self.value(row, ()))
        return bool(given & set(_ANNUAL)) and not given & set(_PER_CLAIM)


def _named_by_terms(table: FrozenTable) -> bool:
    try:
        unnamed = read_layer(table.edited(NAME, None))
    except ModelError:
        return False
    return table.get("name") in (unnamed.name, unnamed.label)
