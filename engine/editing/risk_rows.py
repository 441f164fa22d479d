"""Presents all the risks of a study as a grid to edit, with a column for each single number that any of them has.

The study being edited, the draft, is an immutable tree of tables and may be invalid. Each edit returns a new draft. A
column's `keys` lead from a risk to its value, as ("severity", "shape") do, and the first key is called the part. Four
parts are distributions: the frequency, the severity, and the small claims as a loss ratio or in money. Each has a
family from a Catalogue, and a family has one or more entries, which are the sets of parameters by which it can be
typed. A risk may have a table, such as of events, in place of its frequency and severity, or have only small claims.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from engine.analyses.reading import MAX_RISKS
from engine.core.frozen import FrozenTable, remembered
from engine.core.levels import SOLVENCY
from engine.core.parameters import Parameter
from engine.distributions.question import LEVELS
from engine.distributions.summary import listed
from engine.editing.families import with_family
from engine.editing.risk_columns import (
    CATALOGUES,
    EXAMPLE,
    FAMILY,
    SINGLE,
    TITLES,
    FamilyColumn,
    column_meant,
    every_column,
)
from engine.editing.risk_laws import USUAL_FAMILIES, changed_law, family_named, is_emptied
from engine.editing.risks import NEW_STUDY, risk_names, with_risks
from engine.editing.small_claims import doubt_about_ratio, with_large_claims, with_small_claims
from engine.errors import ModelError, Place, quoted
from engine.model.annual import ANNUAL, ANNUAL_KEYS, LOSS_RATIO, annual_key, as_ratio
from engine.model.catalogue import MEAN, SD
from engine.model.factors import WEIGHT
from engine.model.policy import LAWS, has_only_annual_total
from engine.model.premium import PREMIUM, PREMIUM_KEYS
from engine.model.tables import TABLES, table_key
from engine.model.uncertain.reading import UNCERTAIN
from engine.views.rows import NAME, Changes, Column, Read, Rows, simplified


class RiskNames(Rows):
    """A draft's risks by their names alone, to stand beside their figures."""

    noun = "risk"
    place = ("risk",)
    most = MAX_RISKS

    def __init__(self, draft: FrozenTable) -> None:
        super().__init__(draft)
        self._names = risk_names(draft)
        self.columns = [every_column()[NAME]]

    def name(self, row: int) -> str:
        return self._names[row]


class RiskRows(RiskNames):
    """The grid of a draft's risks, one to a row.

    Tables, lists and the parts of a mixture or a splice have no columns, and stay as they are.
    """

    def __init__(self, draft: FrozenTable, kept: Place = NAME, is_example: bool = False) -> None:
        """The `kept` column stays even if no risk uses it, so that emptying it leaves the cursor where it was.

        If the draft `is_example`, it is nobody's work, and several pasted risks may take its place.
        """
        super().__init__(draft)
        self._is_example = is_example
        used = remembered(draft["risk"], "columns", self._keys_in_use)
        self.columns = [column for keys, column in every_column().items() if keys in used or keys == kept]
        names = (factor["name"] for factor in draft.get("factor", ()))
        self._weights = [Column(f"Weight on\n{name}", ("factors", name), WEIGHT) for name in names]
        self.columns += self._weights

    def _keys_in_use(self) -> set[Place]:
        """Return the keys of the columns in which any risk has a value. A premium brings its expenses with it."""
        risks = self.draft["risk"]
        used: set[Place] = {
            (part, key) for risk in risks for part in (*CATALOGUES, "policy") for key in risk.get(part, ())
        }
        if any(key in risk for risk in risks for key in PREMIUM_KEYS):
            used |= {(key,) for key in PREMIUM_KEYS}
        return {NAME, *used}

    @property
    def layout_key(self) -> object:
        return self.place, self._is_example

    def value(self, row: int, keys: Place) -> Any:
        """Return a cell's value. For a family that is its label, or that of the table which the risk has instead."""
        value = super().value(row, keys)
        if keys[1:] != (FAMILY,):
            return value
        if keys[0] in LAWS and (kind := table_key(self.draft["risk"][row])):
            return TABLES[kind].label
        return value and CATALOGUES[str(keys[0])][value].label

    def parameter(self, row: int, column: Column) -> Parameter | None:
        """Return the parameter that a cell edits, or None if this risk's model has no such parameter."""
        risk = self.draft["risk"][row]
        part = column.keys[0]
        key = column.keys[-1]
        if part in LAWS and table_key(risk):
            return None
        if part not in CATALOGUES or key == FAMILY:
            return column.parameter
        if part not in risk:
            can_start = annual_key(risk) is None and key in (MEAN.name, SD.name)
            return replace(column.parameter, absent="none") if can_start else None
        catalogue = CATALOGUES[str(part)]
        entry = catalogue[risk[part][FAMILY]].entry_of(risk[part])
        found = next((p for p in (*entry.parameters, *catalogue.modifiers) if p.name == key and p.kind in SINGLE), None)
        return as_ratio(found) if found and part == LOSS_RATIO else found

    def warning(self) -> str:
        doubts = ((name, doubt_about_ratio(risk)) for name, risk in zip(self._names, self.draft["risk"], strict=True))
        return next((f"{name}: {doubt}" for name, doubt in doubts if doubt), "") or self._uncertain_note()

    def _uncertain_note(self) -> str:
        """Return a sentence that names the risks whose cells are not all in use, since their parameters are drawn."""
        names = [name for name, risk in zip(self._names, self.draft["risk"], strict=True) if UNCERTAIN in risk]
        effect = "so the values entered for them here are used only for the comparison with known parameters"
        return f"Some parameters of {listed(names)} are uncertain, {effect}." if names else ""

    @property
    def usual_headings(self) -> list[str]:
        return list(dict.fromkeys([*super().usual_headings, *map(simplified, EXAMPLE[0])]))

    def column_headed(self, heading: str, before: Column | None) -> Column | None:
        """Return the column that a pasted heading names, or None. Raise ModelError if it could name several."""
        weight = next((column for column in self._weights if simplified(column.heading) == heading), None)
        return weight or column_meant(heading, before, {column.keys[0] for column in self.columns})

    def column_of_numbers(self, column: Column) -> Column:
        """Return the column of means for numbers under a heading such as "Frequency" or "Loss ratio"."""
        part = column.keys[0]
        return every_column()[part, MEAN.name] if column.keys[1:] == (FAMILY,) and part in USUAL_FAMILIES else column

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Return what a cell gives. Under a heading such as "Pareto alpha", that includes the family."""
        if column.keys[0] == ANNUAL and text.strip().endswith("%"):
            raise ModelError(
                f"an annual total must be an amount of money; if {quoted(text)} is a share of the premium, put it in "
                'a column headed "Loss ratio"'
            )
        values = super().values_from_text(row, column, text, read)
        if isinstance(column, FamilyColumn) and text:
            values[column.keys[0], FAMILY] = column.family
        return values

    def typed(self, row: int, column: Column, text: str, read: Read) -> FrozenTable:
        """Return the draft after typing in one cell. A new family keeps the mean and standard deviation if it can."""
        if column.keys[1:] != (FAMILY,):
            return super().typed(row, column, text, read)
        part = str(column.keys[0])
        catalogue = CATALOGUES[part]
        risk = self.draft["risk"][row]
        if part not in risk:
            risk = with_large_claims(risk, True) if part in LAWS else with_small_claims(risk, part)
        family = family_named(catalogue, text)
        if family.name != risk[part][FAMILY]:
            risk = risk.edited((part,), with_family(catalogue, risk[part], family.name))
        return self.draft.edited((*self.place, row), risk)

    def changed_row(self, row: int, values: Mapping[Place, Any]) -> FrozenTable:
        """Return one risk with these values.

        Small claims, a policy or a set of factors that is left empty is removed. So are a frequency and a severity that
        are both left empty beside small claims.
        """
        risk = super().changed_row(row, {keys: value for keys, value in values.items() if keys[0] not in CATALOGUES})
        changes = {
            part: {str(keys[1]): value for keys, value in values.items() if keys[0] == part} for part in CATALOGUES
        }
        for part in ANNUAL_KEYS:
            if changes[part]:
                old = risk.get(part, {})
                law = None if is_emptied(old, changes[part]) else changed_law(part, old, changes[part])
                risk = risk.edited((part,), law)
        risk = _with_claims_changed(risk, changes)
        for part in ("policy", "factors"):
            if not risk.get(part):
                risk = risk.edited((part,), None)
        return risk

    def with_rows(self, tables: Sequence[FrozenTable]) -> FrozenTable:
        """Return the draft with these risks, of which any past the present number are new."""
        return with_risks(self.draft, tables, [k if k < len(self) else None for k in range(len(tables))])

    def with_paste(self, changes: Changes, given: Changes) -> tuple[FrozenTable, list[str]]:
        """Return the draft with a paste, and notes on it. Several new risks that leave out an example's replace it."""
        draft, _ = super().with_paste(changes, given)
        notes = self._notes_on_new_laws(draft["risk"], changes)
        if not (self._is_example and len(changes) > 1 and min(given) >= len(self)):
            return draft, notes
        risks = draft["risk"][len(self) :]
        study = NEW_STUDY.edited(self.place, risks)
        if any(PREMIUM.name in risk for risk in risks):  # a company, whose capital is set at this level
            study = study.edited(("report", LEVELS.name), [SOLVENCY])
        return study, ["The pasted risks replace the example risk.", *notes]

    def _notes_on_new_laws(self, risks: Sequence[FrozenTable], changes: Changes) -> list[str]:
        """Return a sentence on each thing that was assumed of the distributions that a paste has added."""
        new = [
            (row, part) for row in changes for part in CATALOGUES if part in risks[row] and not self.value(row, (part,))
        ]
        notes = []
        for part in dict.fromkeys(part for row, part in new if not changes[row].get((part, FAMILY))):
            label = CATALOGUES[part][USUAL_FAMILIES[part]].label
            notes.append(f"No family of distributions was given for the {TITLES[part].lower()}, so {label} is used.")
        if any(part == LOSS_RATIO and not has_only_annual_total(risks[row]) for row, part in new):
            notes.append(
                "The loss ratio is taken to cover only the small claims. The large claims, from the frequency and "
                "severity, are added to it."
            )
        return notes


def _with_claims_changed(risk: FrozenTable, changes: Mapping[str, Mapping[str, Any]]) -> FrozenTable:
    """Return a risk with these changes, by part, to its frequency and its severity."""
    if table_key(risk):
        for part in LAWS:
            if changes[part]:
                raise ModelError(
                    f"this risk is modelled by a table, so it has no {part}; to give it one, change its kind of model "
                    "in the model panel"
                )
        return risk
    if annual_key(risk) and all(is_emptied(risk.get(part, {}), changes[part]) for part in LAWS):
        return with_large_claims(risk, False) if any(part in risk for part in LAWS) else risk
    for part in LAWS:
        if part not in risk and is_emptied({}, changes[part]):
            raise ModelError(
                f"a risk with large claims needs a {part} too" if annual_key(risk) else f"a new risk needs a {part}"
            )
        if changes[part]:
            risk = risk.edited((part,), changed_law(part, risk.get(part, {}), changes[part]))
    return risk
