"""A study's inputs for the workbook: whatever has rows as a table of its own, and the rest key by key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from engine.analyses import fitting
from engine.analyses.contents import Contents
from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from engine.model.tables import table_of
from engine.report import FEW_RISKS

_ACROSS = 6  # entries of a list that stand in its row. A longer one runs down a sheet.
_NARRATED = ("account", "warnings")  # keys of the claims that the report says in words


class Tabulation(NamedTuple):
    """Equally long lists under their headings, for a sheet of this name."""

    name: str
    columns: Sequence[tuple[str, Sequence[Any]]]


class Inputs:
    """`rows` are each a key's place and its values."""

    def __init__(self, study: Contents) -> None:
        self.rows: list[list[Any]] = []
        self.tables: list[Tabulation] = []
        self._lists: list[tuple[str, Sequence[Any]]] = []
        self._names = [risk.name for risk in study.risks]
        risks = []
        for number, risk in enumerate(study.risks, 1):
            table, suffix = risk.table, f" {number}" * (len(study.risks) > 1)
            if claims := fitting.ANALYSIS.input_of(risk):
                self.tables += _claims(claims, table["claims"], suffix)
                for key in ("amounts", "years", "columns", *_NARRATED):
                    table = table.edited(("claims", key), None)
            if own := table_of(table):
                names = [(own.noun.capitalize(), [*map(own.name, range(own.size))])]
                columns = [(p.label, own[p.name].tolist()) for p in own.columns if p.name in own.table]
                self.tables.append(Tabulation(own.label + suffix, names + columns))
                table = table.edited((own.key,), {"source": own.source} if own.source else None)
            risks.append(table)
        if len(risks) > FEW_RISKS:
            risks = self._tabulate(risks)
        for place, value in _leaves(study.table.edited(("risk",), risks).edited(("notes",), None), ""):
            self._add(place, value)
        if self._lists:
            self.tables.append(Tabulation("Lists", self._lists))

    def _tabulate(self, risks: Sequence[FrozenTable]) -> list[FrozenTable]:
        """Gives what a row cannot hold."""
        rows, left = [], []
        for name, risk in zip(self._names, risks, strict=True):
            flat = {key: value for key, value in risk.items() if not _has_lists(value)}
            rows.append({"name": name} | dict(_leaves(FrozenTable(flat), "")))
            left.append(FrozenTable({key: value for key, value in risk.items() if key not in flat}))
        keys = dict.fromkeys(key for row in rows for key in row)
        self.tables.insert(0, Tabulation("Risks", [(key, [row.get(key, "") for row in rows]) for key in keys]))
        return left

    def _add(self, place: str, value: Any) -> None:
        if place == "total, dependence, correlation" and isinstance(value, tuple):
            self.tables.append(
                Tabulation("Correlations", [("Risk", self._names), *zip(self._names, value, strict=False)])
            )
        elif isinstance(value, tuple) and value and isinstance(value[0], tuple):
            for number, row in enumerate(value, 1):
                self._add(f"{place} {number}", row)
        elif isinstance(value, tuple) and len(value) > _ACROSS:
            self._lists.append((place, value))
            self.rows.append([place, "see Lists"])
        else:
            self.rows.append([place, *(value if isinstance(value, tuple) else [value])])


def _claims(claims: Claims, table: Mapping[str, Any], suffix: str) -> list[Tabulation]:
    """As they were read and, if preparing changes them, as they were fitted."""
    years = [("Year", table["years"])] if "years" in table else []
    read = Tabulation(f"Claims{suffix}", [("Amount", table["amounts"]), *years, *claims.columns.items()])
    used = claims.prepared.where(claims.above)
    if used.amounts.size == claims.amounts.size and claims.factors is None:
        return [read]
    columns = {"Amount": used.nominal} | ({"Year": used.years} if years else {})
    columns |= {} if claims.factors is None else {"Indexed": used.amounts}
    return [read, Tabulation(f"Claims used{suffix}", [(name, values.tolist()) for name, values in columns.items()])]


def _has_lists(value: Any) -> bool:
    return isinstance(value, tuple) or (isinstance(value, FrozenTable) and any(map(_has_lists, value.values())))


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, FrozenTable):
        for key, item in value.items():
            yield from _leaves(item, f"{place}, {key}" if place else key)
    elif isinstance(value, tuple) and value and isinstance(value[0], FrozenTable):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"{place} {number}")
    else:
        yield place, value
