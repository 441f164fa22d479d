"""Presents all the risks of a study as a grid to edit, with a column for each single number that any of them has.

The study being edited, the draft, is an immutable tree of tables and may be invalid. Each edit returns a new draft. A
column's `keys` lead from a risk to its value, as ("severity", "shape") do, and the first key is called the part. The
frequency and the severity each have a family from a Catalogue, and a family has one or more entries, which are the sets
of parameters by which it can be typed. A risk may have a table, such as of events, in place of both.
"""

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
    """Return every column that a risk could have, in the grid's order and by its keys."""
    columns = [Column("Name", NAME, RISK_NAME)]
    for part, catalogue in _CATALOGUES.items():
        title = part.capitalize()
        labels = tuple(family.label for family in catalogue)
        columns.append(Column(title, (part, "family"), Parameter(part, title, kind="choice", choices=labels)))
        parameters = [p for family in catalogue for entry in family.entries for p in entry.parameters]
        parameters.sort(key=lambda p: p.kind == "percentiles")  # last, since their column is wide
        parameters += catalogue.modifiers
        columns += [Column(f"{title}\n{p.name}", (part, p.name), p) for p in parameters if p.kind in _SINGLE]
    columns += [Column(f"Policy\n{p.name}", ("policy", p.name), p) for p in POLICY]
    return {column.keys: column for column in columns}


class RiskNames(Rows):
    """A draft's risks by their names alone, to stand beside their figures."""

    noun = "risk"
    place = ("risk",)
    most = MAX_RISKS

    def __init__(self, draft: FrozenTable) -> None:
        super().__init__(draft)
        self._names = risk_names(draft)
        self.columns = [_every_column()[NAME]]

    def name(self, row: int) -> str:
        return self._names[row]


class RiskRows(RiskNames):
    """The grid of a draft's risks, one to a row.

    Tables, lists and the parts of a mixture or a splice have no columns, and stay as they are.
    """

    def __init__(self, draft: FrozenTable, kept: Place = NAME) -> None:
        """The `kept` column stays even if no risk uses it, so that emptying it leaves the cursor where it was."""
        super().__init__(draft)
        used = remembered(draft["risk"], "columns", self._keys_in_use)
        self.columns = [column for keys, column in _every_column().items() if keys in used or keys == kept]
        names = (factor["name"] for factor in draft.get("factor", ()))
        self._weights = [Column(f"Weight on\n{name}", ("factors", name), WEIGHT) for name in names]
        self.columns += self._weights

    def _keys_in_use(self) -> set[Place]:
        """Return the keys of the columns in which any risk has a value."""
        parts = (*_CATALOGUES, "policy")
        return {NAME, *((part, key) for risk in self.draft["risk"] for part in parts for key in risk.get(part, ()))}

    def value(self, row: int, keys: Place) -> Any:
        """Return a cell's value. For a family that is its label, or that of the table which the risk has instead."""
        value = super().value(row, keys)
        if keys[1:] != ("family",):
            return value
        if kind := table_key(self.draft["risk"][row]):
            return TABLES[kind].label
        return _CATALOGUES[str(keys[0])][value].label

    def parameter(self, row: int, column: Column) -> Parameter | None:
        """Return the parameter that a cell edits, or None if this risk's model has no such parameter."""
        risk = self.draft["risk"][row]
        part = column.keys[0]
        key = column.keys[-1]
        if part in _CATALOGUES and table_key(risk):
            return None
        if part not in _CATALOGUES or key == "family":
            return column.parameter
        catalogue = _CATALOGUES[str(part)]
        entry = catalogue[risk[part]["family"]].entry_of(risk[part])
        return next((p for p in (*entry.parameters, *catalogue.modifiers) if p.name == key and p.kind in _SINGLE), None)

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a pasted heading names, or None. Raise ModelError if it could name several.

        A bare parameter such as "mean" belongs to the part of the column `before` it, or else to the only part with
        one.
        """
        columns = [*_every_column().values(), *self._weights]
        heading = "name" if heading == "risk" else heading
        if exact := next((column for column in columns if simplified(column.heading) == heading), None):
            return exact
        matches = [
            column for column in columns if simplified(column.parameter.name) == heading and column not in self._weights
        ]
        in_same_part = [column for column in matches if before and column.keys[0] == before.keys[0]]
        matches = in_same_part or matches
        if len(matches) > 1:
            meanings = " or ".join(quoted(simplified(column.heading)) for column in matches)
            raise ModelError(f"the heading {quoted(heading)} could be {meanings}")
        return matches[0] if matches else None

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """Return the draft after typing in one cell. A new family keeps the mean and standard deviation if it can."""
        if column.keys[1:] != ("family",):
            return super().typed(row, column, text, read)
        part = str(column.keys[0])
        catalogue = _CATALOGUES[part]
        place = (*self.place, row, part)
        table = self.draft.at(place)
        family = _family(catalogue, text)
        if family.name == table["family"]:
            return self.draft
        return self.draft.edited(place, with_family(catalogue, table, family.name))

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return one risk with these values. A policy or a set of factors that is left empty is removed."""
        table = super().changed_row(row, {keys: value for keys, value in values.items() if keys[0] not in _CATALOGUES})
        for part, catalogue in _CATALOGUES.items():
            changes = {str(keys[1]): value for keys, value in values.items() if keys[0] == part}
            if table_key(table):
                if changes:
                    raise ModelError(f"its model is a table, so it has no {part}; change that in the model panel")
            elif changes or part not in table:
                table = table.edited((part,), _distribution(part, catalogue, table.get(part, {}), changes))
        for part in ("policy", "factors"):
            if not table.get(part):
                table = table.edited((part,), None)
        return table

    def with_rows(self, tables: Sequence[FrozenTable]) -> FrozenTable:
        """Return the draft with these risks, of which any past the present number are new."""
        return with_risks(self.draft, tables, [k if k < len(self) else None for k in range(len(tables))])


def _family(catalogue: Catalogue, text: str) -> Family:
    """Return the family with this name or label. Raise ModelError if there is none."""
    for family in catalogue:
        if simplified(text) in (simplified(family.name), simplified(family.label)):
            return family
    raise ModelError(unknown("family", text, (family.name for family in catalogue)))


def _distribution(part: str, catalogue: Catalogue, old: Mapping[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the `old` frequency or severity with these changes, which may include its family.

    Another family keeps only modifiers, such as a shift. A missing parameter is left empty: none is ever made up.
    """
    family_name = changes.pop("family", None) or old.get("family")
    if not family_name:
        raise ModelError(f"a new risk needs a {part}")
    family = _family(catalogue, family_name)
    modifiers = {p.name for p in catalogue.modifiers}
    kept = {key: value for key, value in old.items() if family.name == old["family"] or key in modifiers}
    table = {"family": family.name} | {key: value for key, value in (kept | changes).items() if value not in (None, "")}

    # The entry is the one with the most of its parameters given. In a tie, the present one stays.
    entries = (family.entry_of(kept), *family.entries)
    entry = max(entries, key=lambda candidate: sum(p.name in table for p in candidate.parameters))
    if extra := sorted(table.keys() - {"family", *modifiers, *(p.name for p in entry.parameters)}):
        ways = " or ".join(" and ".join(p.name for p in way.parameters) for way in family.entries)
        raise ModelError(f"the {part} {family.label} takes {ways}, and cannot have {extra[0]} as well")
    for parameter in entry.parameters:
        if parameter.name not in table and parameter.absent is None:
            if parameter.kind not in _SINGLE:
                raise ModelError(
                    f"the {part} {family.label} needs more than a grid holds; choose it in the model panel"
                )
            table[parameter.name] = ""
    return table
