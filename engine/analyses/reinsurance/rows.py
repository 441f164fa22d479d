"""Layers as a grid."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.reinsurance.contract import LAYER, Layer, read_layer
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.quote import COMMISSION, OUTDATED_PRICE, PRICE, SWING
from engine.analyses.reinsurance.structure import MAX_LAYERS
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, quoted
from engine.numerics.decimals import as_typed
from engine.views.rows import NAME, Changes, Column, Read, Rows, simplified

_EXCESS = r"(?:xs|x/s|x|excess of)"
_TERMS = re.compile(
    rf"[£$€¥]?(?P<cover>.{{1,40}}?) *{_EXCESS} *[£$€¥]?(?P<start>.{{1,40}}?)(?P<annual> +stop.loss)?", re.IGNORECASE
)
_STATED = re.compile(rf"(\d[\d.,]{{0,20}}) ?[a-z]{{0,7}} ?{_EXCESS} ?\D{{0,4}}(\d[\d.,]{{0,20}})", re.IGNORECASE)
_LOPSIDED = 1000  # amounts further apart, as in 8 xs 2m, suggest one suffix meant for both
_BY_NAME = {parameter.name: parameter for parameter in (*LAYER, PRICE)}
_PER_CLAIM, _ANNUAL = ("limit", "attachment"), ("annual_limit", "annual_deductible")
_USUAL = ("name", *_PER_CLAIM, "share", "reinstatements")  # a limit comes first, as in 4m xs 1m
_OF_TOTAL = ("name", *_ANNUAL, "share")
_QUOTA = 0.25  # of a new quota share
_NESTED = {"swing": SWING, "commission": COMMISSION}


def _columns(*names: str) -> tuple[Column, ...]:
    pairs = ((name, each) for name in names for each in _NESTED.get(name) or [_BY_NAME[name]])
    return tuple(Column(each.label, (name, each.name) if name in _NESTED else (name,), each) for name, each in pairs)


RARER_TERMS = {
    "Annual limit and deductible": _columns(*_ANNUAL),
    "Stage": _columns("stage"),
    "Corridor": _columns("corridor"),
    "Swing rate": _columns("swing"),
    "Commission": _columns("commission"),
}

# Two more ways to give the price, which only a paste has columns for.
_PREMIUM = Column("Premium", ("price",), PRICE)
_RATE_ON_LINE = Column("Rate on line", ("price",), replace(PRICE, percent=True))

# What slips and brokers' spreadsheets call each term, without brackets or full stops.
_EACH_LOSS = r"(?: (?:per|each|any one) (?:and every )?(?:claim|loss|risk|event|occurrence))?(?: (?:at |for )?100 ?%)?"
_AGGREGATE = r"(?:annual aggregate|annual|aggregate|agg)"
_MARKET_HEADINGS = {
    "name": r"(?:layer|treaty|contract)(?: (?:name|no|number|#|id|ref))?|description",
    "limit": rf"(?:(?:layer|occurrence|occ|event) )?(?:limit|cover|indemnity){_EACH_LOSS}",
    "attachment": rf"(?:(?:layer|occurrence|occ|event) )?(?:retention|deductible|priority|(?:attachment|excess|xs)"
    rf"(?: point| of)?){_EACH_LOSS}",
    "annual_limit": rf"{_AGGREGATE} (?:limit|cover)|limit {_AGGREGATE}|aal",
    "annual_deductible": rf"{_AGGREGATE} (?:deductible|retention)|(?:deductible|retention) {_AGGREGATE}|aad",
    "share": r"(?:% )?(?:placed|placement|order|ceded|cession|share placed|placed share)",
    "reinstatements": r"reinstatement(?: terms)?|reinst|reinsts",
}


@dataclass(frozen=True)
class _RateOnLine:
    """A price as a share of the layer's limit. It becomes an amount once all the row's other terms are known."""

    rate: float
    text: str


class LayerRows(Rows):
    """Of a risk or the total, in one option. A layer that other options have too is copied when it is changed here.

    The rarer terms have columns if they are `in_use` or `wanted`.
    """

    noun, most = "layer", MAX_LAYERS

    def __init__(self, draft: FrozenTable, owner: Place, option: str = "", wanted: Collection[str] = ()) -> None:
        super().__init__(draft)
        self.place, self._option = (*owner, "layer"), option
        self._tables: tuple[FrozenTable, ...] = draft.at(self.place, ())
        self._places = [k for k, table in enumerate(self._tables) if option in table.get("options", [option])]
        keys = {key for k in self._places for key in self._tables[k]}
        self.in_use = {name for name, columns in RARER_TERMS.items() if any(each.keys[0] in keys for each in columns)}
        usual = _columns(*(_OF_TOTAL if owner == ("total",) else _USUAL), "price")
        self._rarer = [each for columns in RARER_TERMS.values() for each in columns if each not in usual]
        shown = {each.keys for name in (*self.in_use, *wanted) for each in RARER_TERMS[name]}
        self.columns = (*usual, *(each for each in self._rarer if each.keys in shown))

    def __len__(self) -> int:
        return len(self._places)

    @property
    def view(self) -> object:
        return self.place, self._option, len(self.columns)

    @property
    def layers(self) -> list[Layer]:
        """Those that can be read."""
        return [layer for row in range(len(self)) if (layer := _read(self.value(row, ())))]

    def row_at(self, place: int) -> int | None:
        return self._places.index(place) if place in self._places else None

    def value(self, row: int, keys: Place) -> Any:
        if row >= len(self):
            return None
        table = self._tables[self._places[row]]
        if isinstance(flat := table.get("commission"), int | float):
            table = table.edited(("commission",), {"rates": [flat]})
        return table.at(keys)

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """The rarer terms and the market's own words count too. The total's layers have only annual terms."""
        every = (*self.columns, *self._rarer)
        for column in every:
            if heading in (simplified(column.heading), simplified(column.parameter.name)):
                return column
        words = " ".join(re.sub(r"[().]", " ", heading).split())
        if re.fullmatch(r"rol|rate on line", words):
            return _RATE_ON_LINE
        if re.fullmatch(r"(?:(?:deposit|reinsurance|layer) )?premium|mdp", words):
            return _PREMIUM
        term = next((term for term, pattern in _MARKET_HEADINGS.items() if re.fullmatch(pattern, words)), None)
        if term in _PER_CLAIM and self.place[0] == "total" and not re.search("per|each|any|occ|event", words):
            term = _ANNUAL[_PER_CLAIM.index(term)]
        return next((column for column in every if column.keys == (term,)), None)

    def changed(self, changes: Changes) -> FrozenTable:
        tables: list[list[FrozenTable]] = [[table] for table in self._tables]
        for row in sorted(changes):
            new = self.changed_row(row, changes[row])
            own = new.edited(("options",), [self._option]) if self._option else new
            if row >= len(self):
                tables.append([own])
            elif new != self.value(row, ()):
                others = self._in_others(self._places[row])
                tables[self._places[row]] = [*others, own] if others else [new]
        return self._with(tables)

    def with_quota_share(self, inuring: bool) -> FrozenTable:
        """With a new one, in a stage of its own before or after the layers that there are."""
        stages = {row: self.value(row, ("stage",)) or (0 if self._stop_loss(row) else 1) for row in range(len(self))}
        stages = {row: stage for row, stage in stages.items() if stage and isinstance(stage, int | float)}
        later: dict[int, dict[Place, Any]] = {row: {("stage",): stage + 1} for row, stage in stages.items() if inuring}
        own = None if inuring or not stages else max(stages.values()) + 1
        return self.changed(later | {len(self): {("attachment",): 0, ("share",): _QUOTA, ("stage",): own}})

    def without(self, rows: Collection[int]) -> FrozenTable:
        gone = {self._places[row] for row in rows}
        return self._with([self._in_others(k) if k in gone else [table] for k, table in enumerate(self._tables)])

    def _in_others(self, place: int) -> list[FrozenTable]:
        """A layer as the other options have it, if any does."""
        table = self._tables[place]
        others = [name for name in table.get("options", option_names(self.draft)) if name != self._option]
        return [table.edited(("options",), others)] if others else []

    def _with(self, tables: Sequence[Sequence[FrozenTable]]) -> FrozenTable:
        """The options are listed, so that none is lost or changes its place with the layers that mention it."""
        draft = self.with_rows([table for each in tables for table in each])
        names = option_names(self.draft)
        return draft if option_names(draft) == names else draft.edited(("options",), list(names))

    def name(self, row: int) -> str:
        return label_of(self.value(row, ())) or f"Layer {row + 1}"

    def parameter(self, row: int, column: Column) -> Parameter:
        """An annual limit and reinstatements each say what leaving the other empty means."""
        given = self.value(row, ()) or {}
        if column.keys == ("annual_limit",) and "reinstatements" in given:
            return replace(column.parameter, absent="implied")
        if column.keys == ("reinstatements",) and ("annual_limit" in given or "limit" not in given):
            return replace(column.parameter, absent="free")
        if column.keys == ("stage",) and self._stop_loss(row):
            return replace(column.parameter, absent="last")
        if column.keys == ("price",) and "swing" in given:
            return replace(column.parameter, absent="swing")
        if column.keys in (("swing", "factor"), ("commission", "rates")):
            return replace(column.parameter, absent="none")
        return column.parameter

    def understood(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Terms such as 4m xs 1m, given as the name or as either amount, set both amounts.

        A price in per cent is a rate on line, and a list of two may be written as a range.
        """
        if column.parameter.kind == "numbers":
            text = re.sub(r"(?<=[\dkmn%]) *(?:to|-|–) *(?=\d)", " ", text, flags=re.IGNORECASE)
        if column.keys == ("price",) and isinstance(price := read(PRICE, text), int | float):
            in_percent = text.strip().endswith("%")
            if column is _PREMIUM and in_percent:
                raise ModelError(f'a premium must be an amount; if {quoted(text)} is a rate on line, head it "ROL"')
            if column is _RATE_ON_LINE and not in_percent and price > 1:
                raise ModelError(f"the rate on line {quoted(text)} needs a % sign, in its cell or in its heading")
            if in_percent or column is _RATE_ON_LINE:
                return {column.keys: _RateOnLine(price, text)}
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
        return named_by_terms(self._with_values(row, {**values, NAME: name}))

    def doubt(self) -> str:
        return next(filter(None, (misnamed(self.value(row, ())) for row in range(len(self)))), "")

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """A name that only stated the terms is dropped when they change. A price that is entered is a current one."""
        old = self.value(row, ()) or FrozenTable()
        new = self._with_values(row, values)
        if (PRICE.name,) in values:
            new = new.edited((OUTDATED_PRICE.name,), None)
        for key in (key for key in _NESTED if key in new and not new[key]):
            new = new.edited((key,), None)
        if row >= len(self) and not set(new) - set(NAME):
            raise ModelError("a new layer needs its terms")
        outdated = old.get("name") == new.get("name") and named_by_terms(old) and not named_by_terms(new)
        return new.edited(NAME, None) if outdated else new

    def _with_values(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return the row with these values. A rate on line is of the limit and the share that it then has."""
        price = values.get(("price",))
        if not isinstance(price, _RateOnLine):
            return super().changed_row(row, values)
        unpriced = super().changed_row(row, {**values, ("price",): None})
        layer = _read(unpriced)
        if not layer or layer.line == math.inf:
            raise ModelError(f"{quoted(price.text)} is read as a rate on line, which needs the layer's limit first")
        return unpriced.edited(("price",), float(as_typed(price.rate * layer.line)))

    def _stop_loss(self, row: int) -> bool:
        given = set(self.value(row, ()) or ())
        return bool(given & set(_ANNUAL)) and not given & set(_PER_CLAIM)


def _read(table: FrozenTable) -> Layer | None:
    try:
        return read_layer(table)
    except ModelError:
        return None


def label_of(table: FrozenTable) -> str:
    """What a layer goes by, even while its rarer terms are wrong. Empty if that cannot be said."""
    basic = FrozenTable({key: table[key] for key in ("name", *_PER_CLAIM, *_ANNUAL, "share") if key in table})
    return layer.label if (layer := _read(table) or _read(basic)) else str(table.get("name", ""))


def _unnamed(table: FrozenTable) -> Layer | None:
    return _read(table.edited(NAME, None))


def misnamed(table: FrozenTable) -> str:
    """A warning, if its name states other terms than it has. Only digits count, since a study may be in millions."""
    name = table.get("name") if table else None
    if isinstance(name, str) and (stated := _STATED.search(name)) and (own := _unnamed(table)):
        amounts = (own.annual_limit, own.annual_deductible) if own.stop_loss else (own.limit, own.attachment)
        if list(map(_digits, stated.groups())) != [_digits(f"{amount:.6f}") for amount in amounts]:
            return f"{quoted(name)} is only a name, and does not match the layer's terms."
    return ""


def named_by_terms(table: FrozenTable) -> bool:
    unnamed = _unnamed(table)
    return unnamed is not None and table.get("name") in (unnamed.name, unnamed.label)


def _digits(amount: str) -> str:
    return re.sub(r"\D", "", amount).strip("0")
