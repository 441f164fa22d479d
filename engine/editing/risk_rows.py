"""All the risks as a grid, with a column for each single number that any of them has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from engine.analyses.reading import MAX_RISKS
from engine.analyses.reading import NAME as RISK_NAME
from engine.core.frozen import FrozenTable, remembered
from engine.core.parameters import Parameter
from engine.editing.families import with_family
from engine.editing.risks import risk_names, with_risks
from engine.errors import ModelError, Place, quoted, unknown
from engine.model.catalogue import Catalogue, Family
from engine.model.factors import WEIGHT
from engine.model.frequency import FREQUENCIES
from engine.model.policy import POLICY
from engine.model.severity import SEVERITIES
from engine.model.tables import TABLES, table_key
from engine.views.rows import NAME, Column, Read, Rows, simplified

_CATALOGUES = {"frequency": FREQUENCIES, "severity": SEVERITIES}
_SINGLE = ("number", "integer", "percentiles")  # the kinds that one cell can hold


@cache
def _every_column() -> dict[Place, Column]:
    found = [Column("Name", NAME, RISK_NAME)]
    for part, catalogue in _CATALOGUES.items():
        title, labels = part.capitalize(), tuple(family.label for family in catalogue)
        found.append(Column(title, (part, "family"), Parameter(part, title, kind="choice", choices=labels)))
        own = [p for family in catalogue for entry in family.entries for p in entry.parameters]
        own.sort(key=lambda p: p.kind == "percentiles")  # whose column is wide
        found += [
            Column(f"{title}\n{p.name}", (part, p.name), p) for p in (*own, *catalogue.modifiers) if p.kind in _SINGLE
        ]
    found += [Column(f"Policy\n{p.name}", ("policy", p.name), p) for p in POLICY]
    return {column.keys: column for column in found}


class RiskRows(Rows):
    """Tables, lists and the parts of a mixture or a splice have no columns, and stay as they are."""

    noun, place, most = "risk", ("risk",), MAX_RISKS

    def __init__(self, draft: FrozenTable, kept: Place = NAME) -> None:
        """The `kept` column stays even if no risk uses it, so that emptying it leaves the cursor where it was."""
        super().__init__(draft)
        self._names = risk_names(draft)
        used = remembered(draft["risk"], "columns", self._keys_in_use)
        self.columns = [column for keys, column in _every_column().items() if keys in used or keys == kept]
        names = (factor["name"] for factor in draft.get("factor", ()))
        self._weights = [Column(f"Weight on\n{name}", ("factors", name), WEIGHT) for name in names]
        self.columns += self._weights

    def _keys_in_use(self) -> set[Place]:
        parts = (*_CATALOGUES, "policy")
        return {NAME, *((part, key) for risk in self.draft["risk"] for part in parts for key in risk.get(part, ()))}

    def name(self, row: int) -> str:
        return self._names[row]

    def value(self, row: int, keys: Place) -> Any:
        value = super().value(row, keys)
        if keys[1:] == ("family",) and (kind := table_key(self.draft["risk"][row])):
            return TABLES[kind].label
        return _CATALOGUES[str(keys[0])][value].label if keys[1:] == ("family",) else value

    def parameter(self, row: int, column: Column) -> Parameter | None:
        part, key = column.keys[0], column.keys[-1]
        if part in _CATALOGUES and table_key(self.draft["risk"][row]):
            return None
        if part not in _CATALOGUES or key == "family":
            return column.parameter
        table, catalogue = self.draft["risk"][row][part], _CATALOGUES[str(part)]
        own = (*catalogue[table["family"]].entry_of(table).parameters, *catalogue.modifiers)
        return next((p for p in own if p.name == key and p.kind in _SINGLE), None)

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """A bare parameter belongs to the family on its left, or else to the only part that has one so named."""
        every = [*_every_column().values(), *self._weights]
        heading = "name" if heading == "risk" else heading
        if exact := next((column for column in every if simplified(column.heading) == heading), None):
            return exact
        found = [
            column for column in every if simplified(column.parameter.name) == heading and column not in self._weights
        ]
        beside = [column for column in found if before and column.keys[0] == before.keys[0]]
        if len(found := beside or found) > 1:
            raise ModelError(
                f"the heading {quoted(heading)} could be {' or '.join(quoted(simplified(c.heading)) for c in found)}"
            )
        return found[0] if found else None

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """Another family keeps the mean and standard deviation if it can, as in the form."""
        if column.keys[1:] != ("family",):
            return super().typed(row, column, text, read)
        place, catalogue = (*self.place, row, column.keys[0]), _CATALOGUES[str(column.keys[0])]
        table, family = self.draft.at(place), _family(catalogue, text)
        return (
            self.draft
            if family.name == table["family"]
            else self.draft.edited(place, with_family(catalogue, table, family.name))
        )

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        table = super().changed_row(row, {keys: value for keys, value in values.items() if keys[0] not in _CATALOGUES})
        for part, catalogue in _CATALOGUES.items():
            given = {str(keys[1]): value for keys, value in values.items() if keys[0] == part}
            if table_key(table):
                if given:
                    raise ModelError(f"its model is a table, so it has no {part}; change that in the model panel")
            elif given or part not in table:
                table = table.edited((part,), _distribution(part, catalogue, table.get(part, {}), given))
        for part in ("policy", "factors"):
            table = table if table.get(part) else table.edited((part,), None)
        return table

    def with_rows(self, tables: Sequence[FrozenTable]) -> FrozenTable:
        return with_risks(self.draft, tables, [k if k < len(self) else None for k in range(len(tables))])


def _family(catalogue: Catalogue, text: str) -> Family:
    for family in catalogue:
        if simplified(text) in (simplified(family.name), simplified(family.label)):
            return family
    raise ModelError(unknown("family", text, (family.name for family in catalogue)))


def _distribution(part: str, catalogue: Catalogue, old: Mapping[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Another family starts from nothing, and a parameter that is lacking is left empty: none is ever made up."""
    if not (named := given.pop("family", None) or old.get("family")):
        raise ModelError(f"a new risk needs a {part}")
    family = _family(catalogue, named)
    modifiers = {p.name for p in catalogue.modifiers}
    kept = {key: value for key, value in old.items() if family.name == old["family"] or key in modifiers}
    table = {"family": family.name} | {key: value for key, value in (kept | given).items() if value not in (None, "")}
    entry = max(
        (family.entry_of(kept), *family.entries), key=lambda each: sum(p.name in table for p in each.parameters)
    )
    if strays := sorted(table.keys() - {"family", *modifiers, *(p.name for p in entry.parameters)}):
        ways = " or ".join(" and ".join(p.name for p in each.parameters) for each in family.entries)
        raise ModelError(f"the {part} {family.label} takes {ways}, and cannot have {strays[0]} as well")
    for parameter in entry.parameters:
        if parameter.name not in table and parameter.absent is None:
            if parameter.kind not in _SINGLE:
                raise ModelError(
                    f"the {part} {family.label} needs more than a grid holds; choose it in the model panel"
                )
            table[parameter.name] = ""
    return table
