"""A risk's layers as a grid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses.reinsurance.contract import LAYER, MAX_LAYERS, Layer, read_layer
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted
from engine.views.rows import NAME, Column, Read, Rows

_EXCESS = r"(?:xs|x/s|x|excess of)"
_TERMS = re.compile(
    rf"[£$€¥]?(?P<cover>.{{1,40}}?) *{_EXCESS} *[£$€¥]?(?P<start>.{{1,40}}?)(?P<annual> +stop.loss)?", re.IGNORECASE
)
_STATED = re.compile(rf"(\d[\d.,]{{0,20}}) ?[a-z]{{0,7}} ?{_EXCESS} ?\D{{0,4}}(\d[\d.,]{{0,20}})", re.IGNORECASE)
_LOPSIDED = 1000  # amounts further apart, as in 8 xs 2m, suggest one suffix meant for both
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

    def understood(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Terms such as 4m xs 1m, given as the name or as either amount, set both amounts."""
        terms = _TERMS.fullmatch(text.strip()) if column.keys[0] in (*NAME, *_PER_CLAIM, *_ANNUAL) else None
        if terms:
            annual = column.keys[0] in _ANNUAL or (column.keys == NAME and self._stop_loss(row))
            names, parts = _ANNUAL if annual or terms["annual"] else _PER_CLAIM, terms.group("cover", "start")
            amounts = [read(_BY_NAME[name], part) for name, part in zip(names, parts, strict=True)]
            if not any(isinstance(amount, str) for amount in amounts):
                if (
                    all(amounts)
                    and max(amounts) > _LOPSIDED * min(amounts)
                    and sum(p[-1].isalpha() for p in parts) == 1
                ):
                    raise ModelError(f"{quoted(text)} is not clear; give both amounts their k or m, or neither")
                emptied = [*NAME * (column.keys == NAME), *(*_PER_CLAIM, "reinstatements") * bool(terms["annual"])]
                return {(name,): None for name in emptied} | {(n,): x for n, x in zip(names, amounts, strict=True)}
        return super().understood(row, column, text, read)

    def implies(self, row: int, values: Mapping[Place, Any], name: str) -> bool:
        return _named_by_terms(super().changed_row(row, {**values, NAME: name}))

    def doubt(self) -> str:
        """A name that states other terms than its layer has. Only digits count, since a study may be in millions."""
        for row in range(len(self)):
            name = self.value(row, NAME)
            if isinstance(name, str) and (stated := _STATED.search(name)) and (own := _unnamed(self.value(row, ()))):
                amounts = (own.annual_limit, own.annual_deductible) if own.stop_loss else (own.limit, own.attachment)
                if list(map(_digits, stated.groups())) != [_digits(f"{amount:.6f}") for amount in amounts]:
                    return f"{quoted(name)} is only a name, and does not match the layer's terms."
        return ""

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """A name that only stated the terms is dropped when they change."""
        old, new = self.value(row, ()) or FrozenTable(), super().changed_row(row, values)
        if row >= len(self) and not set(new) - set(NAME):
            raise ModelError("a new layer needs its terms")
        outdated = old.get("name") == new.get("name") and _named_by_terms(old) and not _named_by_terms(new)
        return new.edited(NAME, None) if outdated else new

    def _stop_loss(self, row: int) -> bool:
        given = set(self.value(row, ()) or ())
        return bool(given & set(_ANNUAL)) and not given & set(_PER_CLAIM)


def _unnamed(table: FrozenTable) -> Layer | None:
    try:
        return read_layer(table.edited(NAME, None))
    except ModelError:
        return None


def _named_by_terms(table: FrozenTable) -> bool:
    unnamed = _unnamed(table)
    return unnamed is not None and table.get("name") in (unnamed.name, unnamed.label)


def _digits(amount: str) -> str:
    return re.sub(r"\D", "", amount).strip("0")
