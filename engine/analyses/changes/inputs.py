"""Lists the inputs that differ between two studies, each with its old and its new value in words.

The two tables are walked side by side, so every key is compared, whatever it is. Only the parts that have rows get a
way of their own: risks, layers and factors are matched first, and long tables are summarised. A key that is left out is
the same as its default.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from engine.analyses.changes.matching import Match, matched_by_name, matched_layers
from engine.analyses.changes.values import MOST_SPELLED_OUT, Declarations, in_sentence, single_text
from engine.analyses.contents import QUESTION_KEYS, Contents, Risk
from engine.analyses.fitting.choices import CHOICE_NAMES, YEARS
from engine.analyses.portfolio.joins import GROSS, JOINS
from engine.analyses.reinsurance.contract import OPTIONS, RISKS
from engine.analyses.reinsurance.names import label_of
from engine.analyses.what_if.input import owner_names
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.core.progress import report_progress
from engine.model.tables.table import NAMES, ModelTable
from engine.views.spelled import SpelledNumber
from engine.views.wording import counted

_EMPTY = FrozenTable()
_ABSENT = "none"
_STUDY = "Study"
_TOTAL = "Total"
_ROW_KEYS = ("amounts", "years", "columns")  # of a table of claims, which claims.py compares claim by claim
# What Tailsum itself notes in a table of claims.
_RECORDS = ("account", "warnings", "fitted", "last_month", "claim_column")
_MOST_ENTRIES = 40  # of a matrix or of figures by year, that get a line each: enough for the years of any treaty
_CORRELATION = ("total", "dependence", "correlation")


class InputChange(NamedTuple):
    """One input that differs. `owner` is a risk, a layer or the study, and `change` a word such as "added"."""

    owner: str
    label: str
    old: str
    new: str
    change: str = "changed"


def input_changes(old: Contents, new: Contents, risks: Sequence[Match]) -> list[InputChange]:
    """Return the inputs that differ: those of each risk and its layers, then the total's, then the study's own."""
    return list(_InputComparer(old, new, risks).changes())


class _InputComparer:
    """Walks two studies' tables. In its methods, a `path` has the labels of the tables that lead to a value."""

    def __init__(self, old: Contents, new: Contents, risks: Sequence[Match]) -> None:
        self._old = old
        self._new = new
        self._risks = risks
        self._declared = Declarations(old, new)
        self._old_names = owner_names(old)
        self._new_names = owner_names(new)
        self._renamed = {old.risks[j].name: new.risks[k].name for j, k in risks if j is not None and k is not None}

    def changes(self) -> Iterator[InputChange]:
        old, new = self._old.table, self._new.table
        for j, k in self._risks:
            report_progress("Comparing the inputs")
            if j is not None and k is not None:
                yield from self._of_risk(self._old.risks[j], self._new.risks[k], self._new_names[k])
            elif k is not None:
                yield InputChange(
                    self._new_names[k], "Risk added", _ABSENT, self._risk_text(self._new.risks[k]), "added"
                )
            elif j is not None:
                text = self._risk_text(self._old.risks[j])
                yield InputChange(self._old_names[j], "Risk removed", text, _ABSENT, "removed")
        yield from self._of_total(old.get("total", _EMPTY), new.get("total", _EMPTY))
        yield from self._of_factors(old.get("factor", ()), new.get("factor", ()))
        yield from self._of_tables(_STUDY, (), old, new, ("risk", "total", "factor", *QUESTION_KEYS))

    def _risk_text(self, risk: Risk) -> str:
        """Return a risk's model in brief."""
        parts = [f"{risk.rows.label}, {_rows_text(risk.rows)}"] if risk.rows else []
        parts.append(
            self._declared.table_text(risk.table, ("name", "layer", "claims", risk.rows.key if risk.rows else ""))
        )
        if "layer" in risk.table:
            parts.append(counted(len(risk.table["layer"]), "layer"))
        return ", ".join(filter(None, parts))

    def _of_risk(self, old: Risk, new: Risk, owner: str) -> Iterator[InputChange]:
        if old.name != new.name and ("name" in old.table or "name" in new.table):
            yield InputChange(owner, "Risk renamed", old.name, new.name, "renamed")
        tables = {rows.key: rows.label for rows in (old.rows, new.rows) if rows}
        for key, label in tables.items():
            before, after = (risk.rows if key in risk.table else None for risk in (old, new))
            yield from self._of_rows(owner, label, before, after)
        yield from self._of_tables(owner, (), old.table, new.table, ("name", "layer", "claims", *tables))
        yield from self._of_claims(owner, old.table.get("claims", _EMPTY), new.table.get("claims", _EMPTY))
        yield from self._of_layers(owner, old.table.get("layer", ()), new.table.get("layer", ()))

    def _of_rows(self, owner: str, label: str, old: ModelTable | None, new: ModelTable | None) -> Iterator[InputChange]:
        """Yield the changes to a model's table: its size, and a summary of each column that differs."""
        before, after = (_rows_text(rows) if rows else _ABSENT for rows in (old, new))
        if before != after:
            yield InputChange(owner, label, before, after, _kind_of_change(old, new))
        if old and new:
            declared = {parameter.name: parameter for parameter in (NAMES, *new.columns, *new.settings)}
            for key in dict.fromkeys([*old.table, *new.table]):
                yield from self._of_key(owner, (label,), key, old.table, new.table, declared.get(key))

    def _of_claims(self, owner: str, old: FrozenTable, new: FrozenTable) -> Iterator[InputChange]:
        if any(old.get(key) != new.get(key) for key in _ROW_KEYS):
            before, after = (counted(len(each["amounts"]), "row") if each else _ABSENT for each in (old, new))
            after += ", not all the same" if before == after else ""
            yield InputChange(owner, "Claims", before, after, _kind_of_change(old or None, new or None))
        for key in dict.fromkeys([*old, *new]):
            if key not in (*_ROW_KEYS, *_RECORDS):
                yield from self._of_key(owner, ("Claims",), key, old, new, label=CHOICE_NAMES.get(key))

    def _of_layers(self, owner: str, old: Sequence[FrozenTable], new: Sequence[FrozenTable]) -> Iterator[InputChange]:
        def owner_of(layer: FrozenTable) -> str:
            options = f" ({', '.join(layer[OPTIONS.name])})" if OPTIONS.name in layer else ""
            return f"{owner}, {label_of(layer)}{options}"

        def terms(layer: FrozenTable) -> str:
            return self._declared.table_text(layer, ("name", OPTIONS.name)) or label_of(layer)

        for j, k in matched_layers(old, new):
            if j is not None and k is not None:
                before, after = old[j], new[k]
                if before.get("name") != after.get("name"):
                    yield InputChange(owner_of(after), "Layer renamed", label_of(before), label_of(after), "renamed")
                covered = {self._renamed.get(name, name) for name in before.get(RISKS.name, ())}
                same = [RISKS.name] if covered == set(after.get(RISKS.name, ())) else []
                yield from self._of_tables(owner_of(after), (), before, after, ["name", *same])
            elif k is not None:
                yield InputChange(owner_of(new[k]), "Layer added", _ABSENT, terms(new[k]), "added")
            elif j is not None:
                yield InputChange(owner_of(old[j]), "Layer removed", terms(old[j]), _ABSENT, "removed")

    def _of_total(self, old: FrozenTable, new: FrozenTable) -> Iterator[InputChange]:
        defaults: dict[str, Any] = {"dependence": "independent", JOINS.name: GROSS}
        before, after = ({**defaults, **table} for table in (old, new))
        matrices = [study.table.at(_CORRELATION) for study in (self._old, self._new)]
        if None not in matrices and any(isinstance(matrix, tuple) for matrix in matrices):
            copulas = before.pop("dependence"), after.pop("dependence")
            yield from self._of_tables(_TOTAL, ("Dependence",), *copulas, _CORRELATION[-1:])
            yield from self._of_correlations(*matrices)
        yield from self._of_tables(_TOTAL, (), before, after, ("layer",))
        yield from self._of_layers(_TOTAL, old.get("layer", ()), new.get("layer", ()))

    def _of_correlations(self, old: Any, new: Any) -> Iterator[InputChange]:
        """Yield the correlations that differ between risks that both studies have, the largest change first."""

        def entry(matrix: Any, i: int, j: int) -> float:
            return float(matrix[i][j] if isinstance(matrix, tuple) else matrix)

        kept = [(j, k) for j, k in self._risks if j is not None and k is not None]
        pairs = ((entry(old, old_i, old_j), entry(new, i, j), i, j) for (old_i, i), (old_j, j) in combinations(kept, 2))
        changed = sorted((pair for pair in pairs if pair[0] != pair[1]), key=lambda pair: -abs(pair[1] - pair[0]))
        for before, after, i, j in changed[:_MOST_ENTRIES]:
            label = f"Correlation: {self._new_names[i]} with {self._new_names[j]}"
            old_text, new_text = (SpelledNumber(number_text(value, 12), value) for value in (before, after))
            yield InputChange(_TOTAL, label, old_text, new_text)
        if rest := changed[_MOST_ENTRIES:]:
            means = [f"mean {number_text(sum(pair[k] for pair in rest) / len(rest), 4)}" for k in (0, 1)]
            yield InputChange(_TOTAL, f"Correlation: {counted(len(rest), 'more pair')}", means[0], means[1])

    def _of_factors(self, old: Sequence[FrozenTable], new: Sequence[FrozenTable]) -> Iterator[InputChange]:
        for j, k in matched_by_name(old, new):
            before, after = (_EMPTY if j is None else old[j]), (_EMPTY if k is None else new[k])
            owner = f"Factor {(after or before)['name']}"
            if before and after:
                yield from self._of_tables(owner, (), before, after)
            else:
                change = _kind_of_change(before or None, after or None)
                texts = (self._declared.table_text(each, ["name"]) or _ABSENT for each in (before, after))
                yield InputChange(owner, f"Factor {change}", next(texts), next(texts), change)

    def _of_tables(
        self,
        owner: str,
        path: tuple[str, ...],
        old: Mapping[str, Any],
        new: Mapping[str, Any],
        without: Collection[str] = (),
    ) -> Iterator[InputChange]:
        for key in dict.fromkeys([*old, *new]):
            if key not in without:
                yield from self._of_key(owner, path, key, old, new)

    def _of_key(
        self,
        owner: str,
        path: tuple[str, ...],
        key: str,
        old: Mapping[str, Any],
        new: Mapping[str, Any],
        declared: Parameter | None = None,
        label: str | None = None,
    ) -> Iterator[InputChange]:
        """Yield the changes under one key of two tables. It may come with its declaration, or with another label."""
        parameter = declared or self._declared.of(key, new, old)
        before, after = (table.get(key, parameter.default) for table in (old, new))
        if before == after or not (before or after or 0 in (before, after)):  # an empty table or list is none
            return
        are_names = path[-1:] in (("Factors",), ("filter",))  # the keys are then the user's own words
        own_label = key if are_names else label or parameter.label
        if path[-1:] != (own_label,):  # the main key of a table may have the table's own label
            path = (*path, own_label)
        if _are_alike_tables(before, after):
            yield from self._of_tables(owner, path, before or _EMPTY, after or _EMPTY)
            return
        name = path[0] + (": " if path[1:] else "") + ", ".join(map(in_sentence, path[1:-1] if are_names else path[1:]))
        if are_names:
            name += f", {key}" if path[2:] else key
        if by_year := _changes_by_year(before, after):
            for year, *figures in by_year:
                texts = [_ABSENT if figure is None else single_text(figure, parameter) for figure in figures]
                yield InputChange(owner, f"{name}, {year}", texts[0], texts[1], _kind_of_change(*figures))
            return
        old_text, new_text = (self._declared.text(key, table, parameter) for table in (old, new))
        if _are_long_lists(before, after):
            new_text += f"; {sum(a != b for a, b in zip(before, after, strict=True)):,} changed"
        yield InputChange(owner, name, old_text, new_text, _kind_of_change(old.get(key), new.get(key)))


def _kind_of_change(old: object, new: object) -> str:
    if old is None:
        return "added"
    return "removed" if new is None else "changed"


def _rows_text(rows: ModelTable) -> str:
    return f"{counted(rows.size, rows.noun)}, {number_text(float(rows.counts.sum()))} claims a year"


def _are_alike_tables(old: Any, new: Any) -> bool:
    """Return whether two values are best compared key by key. Laws are only if they are typed by the same keys."""
    if not all(value is None or isinstance(value, FrozenTable) for value in (old, new)):
        return False
    old, new = old or _EMPTY, new or _EMPTY
    if any(old.get(key) != new.get(key) for key in ("family", "copula", "principle")):
        return False
    return "family" not in new or old.keys() <= new.keys() or new.keys() <= old.keys()


def _are_long_lists(old: Any, new: Any) -> bool:
    """Return whether two values are lists of one length, too long to be spelled out."""
    return isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new) > MOST_SPELLED_OUT


def _changes_by_year(old: Any, new: Any) -> list[tuple[int, float | None, float | None]]:
    """Return each year whose figure differs, if both values are rows of a year and its figure, and few differ."""

    def is_by_year(value: Any) -> bool:
        rows = value if isinstance(value, tuple) else [None]
        return all(
            isinstance(row, tuple) and len(row) == 2 and isinstance(row[0], int | float) and row[0] in YEARS
            for row in rows
        )

    if not (is_by_year(old) and is_by_year(new)):
        return []
    before, after = dict(old), dict(new)
    years = [year for year in sorted(before | after) if before.get(year) != after.get(year)]
    return [(int(year), before.get(year), after.get(year)) for year in years] if len(years) <= _MOST_ENTRIES else []
