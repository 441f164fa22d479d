"""The reinsurance layers of a risk or of the total, as the rows of the grid in which the window edits them.

`LayerRows` (see `engine.views.rows`) gives the grid its columns and values. It turns typed or pasted text into a new
draft, which is the whole study's table as it is being edited. It understands the market's notation, such as "4m xs 1m"
or a price in per cent, and the headings of brokers' spreadsheets. A `Place` is a path of keys in a draft.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.reinsurance import clause_cells
from engine.analyses.reinsurance.clause_cells import EXPENSES_COLUMN, KIND_COLUMN, MARGIN_COLUMN
from engine.analyses.reinsurance.columns import (
    ANNUAL,
    EXPENSES,
    NESTED,
    PARAMETERS,
    PER_CLAIM,
    PREMIUM_COLUMN,
    RARER_TERMS,
    RATE_ON_LINE_COLUMN,
    RATES,
    column_in_market_words,
    columns_of,
)
from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM, forecast_premium
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE
from engine.analyses.reinsurance.names import EXCESS_OF, label_of, layer_if_valid, misnamed, named_by_terms
from engine.analyses.reinsurance.programme import option_names
from engine.analyses.reinsurance.proportional import sharing_premium
from engine.analyses.reinsurance.quote import OUTDATED_PRICE, PRICE, RATE, is_quoted
from engine.analyses.reinsurance.structure import MAX_LAYERS, read_layers
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.distributions.summary import listed
from engine.errors import ModelError, Place, quoted
from engine.model.policy import CLAIM_EXPENSES
from engine.model.premium import PREMIUM
from engine.numerics.decimals import as_typed
from engine.views.rows import NAME, Changes, Column, Read, Rows, simplified

# Matches a whole cell such as "4m xs 1m" or "$10m xs $30m stop-loss".
_TERMS = re.compile(
    rf"[£$€¥]?(?P<cover>.{{1,40}}?) *{EXCESS_OF} *[£$€¥]?(?P<start>.{{1,40}}?)(?P<annual> +stop.loss)?", re.IGNORECASE
)
# Amounts that differ by more than this factor, as in "8 xs 2m", suggest that one suffix was meant for both.
_SUSPECT_RATIO = 1000
_NO_QUOTE = ("technical", "required", "swing")  # words that have stood for an empty cell of quoted premiums
_NEW_QUOTA_SHARE = 0.25  # the share that a new quota share starts with


@dataclass(frozen=True)
class _RateOnLine:
    """A price as a share of the layer's limit. It becomes an amount once all the row's other terms are known."""

    rate: float
    text: str


class LayerRows(Rows):
    """The layers that one `owner`, a risk or the total, has in one `option` (one alternative programme).

    A layer that other options have too is copied when it is changed here, so that they keep it as it was. If its cover
    changes, the copy's price is marked as out of date. A group of `RARER_TERMS` has columns if some layer has it
    `in_use`, or if it is `wanted`. `premium_sharers` are the rows of the quota shares that are charged their share of
    the premium. Their commission is always on show.
    """

    noun = "layer"
    most = MAX_LAYERS

    def __init__(self, draft: FrozenTable, owner: Place, option: str = "", wanted: Collection[str] = ()) -> None:
        super().__init__(draft)
        self.place = (*owner, "layer")
        self._option = option
        # The owner's layers in every option, and for each row the position of its layer among them.
        self._tables: tuple[FrozenTable, ...] = draft.at(self.place, ())
        self._places = [k for k, table in enumerate(self._tables) if option in table.get("options", [option])]
        keys = {key for k in self._places for key in self._tables[k]}
        self.in_use = {
            name for name, columns in RARER_TERMS.items() if any(column.keys[0] in keys for column in columns)
        }
        self.premium_sharers = [row for row in range(len(self)) if self._shares_premium(row)]
        if self.premium_sharers:
            self.in_use.add("Commission")
        self.in_use |= self._called_for(draft.at(owner, FrozenTable()))
        usual = self.usual_columns()
        self._rarer = [column for columns in RARER_TERMS.values() for column in columns if column not in usual]
        shown = {column.keys for name in (*self.in_use, *wanted) for column in RARER_TERMS[name]}
        self.columns = (*usual, *(column for column in self._rarer if column.keys in shown))

    @staticmethod
    def _called_for(owner: FrozenTable) -> set[str]:
        """Return the rarer terms that a risk's own table calls for, whether or not its layers state them."""
        reasons = {
            RATES: SUBJECT_PREMIUM.name in owner or forecast_premium(owner) is not None,
            EXPENSES: bool(owner.at(("policy", CLAIM_EXPENSES.name))),
        }
        return {name for name, is_called_for in reasons.items() if is_called_for}

    def usual_columns(self) -> tuple[Column, ...]:
        """Return the columns that are shown whichever of the rarer terms are in use."""
        return columns_of("name", *PER_CLAIM, "share", "reinstatements", "price")

    def covers_premium(self, row: int) -> bool:
        """Return whether the business that a layer covers has a premium."""
        return self.draft.at((*self.place[:-1], PREMIUM.name)) is not None

    def _shares_premium(self, row: int) -> bool:
        layer = layer_if_valid(self.value(row, ()))
        return layer is not None and sharing_premium(layer).quote.shares_premium and self.covers_premium(row)

    def __len__(self) -> int:
        return len(self._places)

    @property
    def layout_key(self) -> object:
        return self.place, self._option, len(self.columns)

    @property
    def layers(self) -> list[Layer]:
        """The layers of those rows that are valid."""
        return [layer for row in range(len(self)) if (layer := layer_if_valid(self.value(row, ())))]

    def row_at(self, place: int) -> int | None:
        return self._places.index(place) if place in self._places else None

    def position_of(self, row: int) -> int:
        """Return the position of a row's layer among the owner's layers in all the options."""
        return self._places[row]

    def value(self, row: int, keys: Place) -> Any:
        if row >= len(self):
            return None
        table = self._tables[self._places[row]]
        if isinstance(flat := table.get("commission"), int | float):  # which is shown as a list of one rate
            table = table.edited(("commission",), {"rates": [flat]})
        return clause_cells.expenses_words(table.at(keys)) if keys == EXPENSES_COLUMN.keys else table.at(keys)

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a pasted heading means. Hidden columns and the market's own words count too."""
        columns = (*self.columns, *self._rarer, *columns_of(*PER_CLAIM, "reinstatements"))
        for column in columns:
            if heading in (simplified(column.heading), simplified(column.parameter.name)):
                return column
        return column_in_market_words(heading, columns)

    def changed(self, changes: Changes) -> FrozenTable:
        # What takes the place of each layer. One that is shared becomes two: the other options' and this one's.
        replacements: list[list[FrozenTable]] = [[table] for table in self._tables]
        for row in sorted(changes):
            new = self.changed_row(row, changes[row])
            in_this_option = new.edited(("options",), [self._option]) if self._option else new
            if row >= len(self):
                replacements.append([in_this_option])
            elif new != self.value(row, ()):
                others = self._in_other_options(self._places[row])
                if others and _keeps_quote_for_other_cover(self.value(row, ()), new, changes[row]):
                    in_this_option = in_this_option.edited((OUTDATED_PRICE.name,), True)
                replacements[self._places[row]] = [*others, in_this_option] if others else [new]
        return self._with_layers(replacements)

    def with_quota_share(self, inuring: bool) -> FrozenTable:
        """Return the draft with a new quota share in a stage of its own: the first if `inuring`, or else the last."""
        stages = {}  # by row. A stop-loss with no stage of its own comes last in any case, and is left out.
        for row in range(len(self)):
            stage = self.value(row, ("stage",)) or (None if self.is_stop_loss(row) else 1)
            if isinstance(stage, int | float):
                stages[row] = stage
        quota_share: dict[Place, Any] = {("attachment",): 0, ("share",): _NEW_QUOTA_SHARE}
        changes = {len(self): quota_share}
        if inuring and 1 in stages.values():
            changes |= {row: {("stage",): stage + 1} for row, stage in stages.items()}
        elif stages and not inuring:
            quota_share[("stage",)] = max(stages.values()) + 1
        return self.changed(changes)

    def without(self, rows: Collection[int]) -> FrozenTable:
        """Return the draft with the layers of these rows taken out of this option."""
        gone = {self._places[row] for row in rows}
        kept = [self._in_other_options(k) if k in gone else [table] for k, table in enumerate(self._tables)]
        return self._with_layers(kept)

    def _in_other_options(self, place: int) -> list[FrozenTable]:
        """Return a list of the layer at this position as only the other options have it, which is empty if none do."""
        table = self._tables[place]
        others = [name for name in table.get("options", option_names(self.draft)) if name != self._option]
        return [table.edited(("options",), others)] if others else []

    def _with_layers(self, groups: Sequence[Sequence[FrozenTable]]) -> FrozenTable:
        """Return the draft with these layers. If that would lose or reorder an option, the options are listed too."""
        draft = self.with_rows([table for group in groups for table in group])
        names = option_names(self.draft)
        return draft if option_names(draft) == names else draft.edited(("options",), list(names))

    def name(self, row: int) -> str:
        return label_of(self.value(row, ())) or f"Layer {row + 1}"

    def parameter(self, row: int, column: Column) -> Parameter:
        """Return a cell's declaration. What it means to leave the cell empty can depend on the layer's other terms."""
        table = self.value(row, ()) or {}
        if column.keys == ("annual_limit",) and "reinstatements" in table:
            return replace(column.parameter, absent="implied")
        if column.keys == ("reinstatements",) and ("annual_limit" in table or "limit" not in table):
            return replace(column.parameter, absent="free")
        if column.keys == ("stage",) and self.is_stop_loss(row):
            return replace(column.parameter, absent="last")
        if column.keys == ("price",) and "swing" in table:
            return replace(column.parameter, absent="swing rate")
        if column.keys == ("price",) and RATE.name in table:
            return replace(column.parameter, absent="as a rate")
        if column.keys == ("price",) and row in self.premium_sharers:
            return replace(column.parameter, absent="share of premium")
        if column.keys in (("swing", "factor"), ("commission", "rates")):
            return replace(column.parameter, absent="none")
        return column.parameter

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Return the values that a cell's text gives, which may be in the market's notation."""
        if column.keys == KIND_COLUMN.keys:
            return clause_cells.clause_from_text(text, read)
        if column.keys == EXPENSES_COLUMN.keys:
            return {column.keys: clause_cells.expenses_from_text(text)}
        if column.parameter.kind == "numbers":  # a list of two may be written as a range
            text = re.sub(r"(?<=[\dkmn%]) *(?:to|-|–) *(?=\d)", " ", text, flags=re.IGNORECASE)
        if column.keys == ("price",) and text.strip().lower() in _NO_QUOTE:
            return {column.keys: None}
        if column.keys == ("price",) and (rate := _rate_on_line(column, text, read)):
            return {column.keys: rate}
        return self._terms_from_text(row, column, text, read) or super().values_from_text(row, column, text, read)

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        values = self.values_from_text(row, column, text, read)
        return self.changed({row: clause_cells.with_usual_margin(values, self.value(row, MARGIN_COLUMN.keys))})

    def completed(self, draft: FrozenTable) -> tuple[FrozenTable, str]:
        """Give one layer's new index clause or claim expenses to the rest of its tower, unless it can stand alone."""
        after = LayerRows(draft, self.place[:-1], self._option)
        rows = range(len(self) if len(after) == len(self) else 0)
        edited = [row for row in rows if after.value(row, ()) != self.value(row, ())]
        layers = {row: layer for row in rows if (layer := layer_if_valid(after.value(row, ())))}
        if len(edited) != 1 or edited[0] not in layers:
            return draft, ""
        row = edited[0]
        others = {other: (after.value(other, ()), layer) for other, layer in layers.items() if other != row}
        changes = clause_cells.spread_over_tower(self.value(row, ()), after.value(row, ()), layers[row], others)
        if not changes or _layers_are_valid(draft.at(self.place[:-1])):
            return draft, ""
        names = listed([quoted(after.name(other)) for other in changes])
        return after.changed(changes), f"The same change was made to {names}, since otherwise the layers would overlap."

    def _terms_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any] | None:
        """Return both amounts if the name, or either amount, is given as terms such as "4m xs 1m"."""
        terms = _TERMS.fullmatch(text.strip()) if column.keys[0] in (*NAME, *PER_CLAIM, *ANNUAL) else None
        if not terms:
            return None
        is_name = column.keys == NAME
        is_annual = terms["annual"] or column.keys[0] in ANNUAL or (is_name and self.is_stop_loss(row))
        keys = ANNUAL if is_annual else PER_CLAIM
        parts = terms.group("cover", "start")
        amounts = [read(PARAMETERS[key], part) for key, part in zip(keys, parts, strict=True)]
        if any(isinstance(amount, str) for amount in amounts):
            return None
        suffixes = sum(part[-1].isalpha() for part in parts)
        if all(amounts) and max(amounts) > _SUSPECT_RATIO * min(amounts) and suffixes == 1:
            raise ModelError(f"{quoted(text)} is not clear; give both amounts their k or m, or neither")
        values: dict[Place, Any] = {NAME: None} if is_name else {}
        if terms["annual"]:  # a stop-loss has no per-claim terms
            values |= {(key,): None for key in (*PER_CLAIM, "reinstatements")}
        return values | {(key,): amount for key, amount in zip(keys, amounts, strict=True)}

    def implies(self, row: int, values: Mapping[Place, Any], name: str) -> bool:
        return named_by_terms(self._with_values(row, {**values, NAME: name}))

    def warning(self) -> str:
        """Return a warning of a quota share with no commission, and of a name that states other terms than it has."""
        warnings = [next(filter(None, (misnamed(self.value(row, ())) for row in range(len(self)))), "")]
        if names := [quoted(self.name(row)) for row in self.premium_sharers if not self.value(row, ("commission",))]:
            warnings.append(
                f"There is no commission on {listed(names)}, so you cede a share of the premium and keep all the "
                "expenses. Enter the commission, or 0% if there is none."
            )
        return " ".join(filter(None, warnings))

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return a layer's table with these values in it.

        A name that only stated the terms is dropped when they change. A price or a rate that is entered is a current
        one, and takes the place of the other.
        """
        old = self.value(row, ()) or FrozenTable()
        new = self._with_values(row, values)
        for given, other in ((PRICE.name, RATE.name), (RATE.name, PRICE.name)):
            if (given,) in values:
                new = new.edited((OUTDATED_PRICE.name,), None)
            if values.get((given,)) is not None and values.get((other,)) is None:
                new = new.edited((other,), None)
        for key in (key for key in (*NESTED, INDEX_CLAUSE) if key in new and not new[key]):
            new = new.edited((key,), None)
        if row >= len(self) and not set(new) - set(NAME):
            raise ModelError("a new layer needs a limit or an attachment, as well as a name")
        name_is_outdated = old.get("name") == new.get("name") and named_by_terms(old) and not named_by_terms(new)
        return new.edited(NAME, None) if name_is_outdated else new

    def _with_values(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return the row with these values. A rate on line is of the limit and the share that it then has."""
        price = values.get(("price",))
        if not isinstance(price, _RateOnLine):
            return super().changed_row(row, values)
        unpriced = super().changed_row(row, {**values, ("price",): None})
        layer = layer_if_valid(unpriced)
        if not layer or layer.line == math.inf:
            raise ModelError(f"{quoted(price.text)} is read as a rate on line, which needs the layer's limit first")
        return unpriced.edited(("price",), float(as_typed(price.rate * layer.line)))

    def is_stop_loss(self, row: int) -> bool:
        keys = set(self.value(row, ()) or ())
        return bool(keys & set(ANNUAL)) and not keys & set(PER_CLAIM)


def _keeps_quote_for_other_cover(old: FrozenTable, new: FrozenTable, values: Mapping[Place, Any]) -> bool:
    """Return whether an edit changes what a layer pays, and leaves it with the price that it had."""
    has_new_price = any(values.get((key,)) not in (None, old.get(key)) for key in (PRICE.name, RATE.name))
    return is_quoted(new) and not has_new_price and layer_if_valid(old) != layer_if_valid(new)


def _layers_are_valid(risk: FrozenTable) -> bool:
    try:
        read_layers(risk)
    except ModelError:
        return False
    return True


def _rate_on_line(column: Column, text: str, read: Read) -> _RateOnLine | None:
    """Return the rate on line in a cell of prices, if the cell is in per cent or its column is of such rates."""
    price = read(PRICE, text)
    if not isinstance(price, int | float):
        return None
    in_percent = text.strip().endswith("%")
    if column is PREMIUM_COLUMN and in_percent:
        raise ModelError(f'a premium must be an amount; if {quoted(text)} is a rate on line, head its column "ROL"')
    if column is RATE_ON_LINE_COLUMN and not in_percent and price > 1:
        raise ModelError(f"the rate on line {quoted(text)} needs a % sign, in its cell or in its heading")
    return _RateOnLine(price, text) if in_percent or column is RATE_ON_LINE_COLUMN else None
