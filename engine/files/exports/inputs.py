"""Arranges a study's inputs for the Excel workbook.

A study is a tree of immutable tables (FrozenTable) and tuples. Whatever has rows, such as claims, an event table or a
correlation matrix, becomes a table with a sheet of its own. The rest is listed key by key, each under its place in the
tree, such as "risk 1, severity, shape".
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from engine.analyses import fitting
from engine.analyses.contents import Contents, Risk
from engine.analyses.fitting.claims import Claims
from engine.core.frozen import FrozenTable
from engine.model.tables import table_of
from engine.model.tables.table import SOURCE
from engine.report import FEW_RISKS

_ACROSS = 6  # entries of a list that stand in its row. A longer one runs down a sheet.
_NARRATED = ("account", "warnings")  # keys of the claims that the report says in words


class Tabulation(NamedTuple):
    """The content of one sheet: its name, and each column's heading and values."""

    name: str
    columns: Sequence[tuple[str, Sequence[Any]]]


class Inputs:
    """A study's inputs, laid out for the workbook.

    `rows` are those of the sheet Inputs, each a key's place followed by its values. `tables` are the further sheets.
    """

    def __init__(self, study: Contents) -> None:
        self.rows: list[list[Any]] = []
        self.tables: list[Tabulation] = []
        self._lists: list[tuple[str, Sequence[Any]]] = []
        self._names = [risk.name for risk in study.risks]
        risks = [
            self._split_off_tables(risk, f" {number}" if len(study.risks) > 1 else "")
            for number, risk in enumerate(study.risks, 1)
        ]
        if len(risks) > FEW_RISKS:
            risks = self._tabulate_risks(risks)
        for place, value in _leaves(study.table.edited(("risk",), risks).edited(("notes",), None), ""):
            self._add(place, value)
        if self._lists:
            self.tables.append(Tabulation("Lists", self._lists))

    def _split_off_tables(self, risk: Risk, suffix: str) -> FrozenTable:
        """Add sheets for a risk's claims and its model's table, with `suffix` in their names, and return the rest."""
        rest = risk.table
        if claims := fitting.ANALYSIS.input_of(risk):
            self.tables += _claims(claims, rest["claims"], suffix)
            for key in ("amounts", "upper_ends", "counts", "years", "columns", *_NARRATED):
                rest = rest.edited(("claims", key), None)  # None removes a key
        if model := table_of(rest):
            names = (model.noun.capitalize(), [model.name(row) for row in range(model.size)])
            columns = [(p.label, model[p.name].tolist()) for p in model.columns if p.name in model.table]
            self.tables.append(Tabulation(model.label + suffix, [names, *columns]))
            of_whole_table = {p.name: model.table[p.name] for p in (*model.settings, SOURCE) if model.table.get(p.name)}
            rest = rest.edited((model.key,), of_whole_table or None)
        return rest

    def _tabulate_risks(self, risks: Sequence[FrozenTable]) -> list[FrozenTable]:
        """Add the sheet Risks, with a row for each, and return the parts of each risk that a row cannot hold."""
        rows = []
        remainders = []
        for name, risk in zip(self._names, risks, strict=True):
            flat = {key: value for key, value in risk.items() if not _has_lists(value)}
            rows.append({"name": name} | dict(_leaves(FrozenTable(flat), "")))
            remainders.append(FrozenTable({key: value for key, value in risk.items() if key not in flat}))
        keys = dict.fromkeys(key for row in rows for key in row)
        self.tables.insert(0, Tabulation("Risks", [(key, [row.get(key, "") for row in rows]) for key in keys]))
        return remainders

    def _add(self, place: str, value: Any) -> None:
        """Add one key's value: as a row, as a row for each of its inner lists, or on another sheet if it is long."""
        if place == "total, dependence, correlation" and isinstance(value, tuple):
            self.tables.append(
                Tabulation("Correlations", [("Risk", self._names), *zip(self._names, value, strict=False)])
            )
        elif isinstance(value, tuple) and value and isinstance(value[0], tuple):
            for number, row in enumerate(value, 1):
                self._add(f"{place} {number}", row)
        elif isinstance(value, tuple) and len(value) > _ACROSS:
            self._lists.append((place, value))
            self.rows.append([place, "see the sheet Lists"])
        else:
            self.rows.append([place, *(value if isinstance(value, tuple) else [value])])


def _claims(claims: Claims, table: Mapping[str, Any], suffix: str) -> list[Tabulation]:
    """Return a table of the claims as they were read, and one as they were fitted if that is different."""
    years = [("Year", table["years"])] if "years" in table else []
    if not claims.has_single_amounts:
        upper_ends = [end if end < math.inf else "no limit" for end in table["upper_ends"]]
        bands = ("From", table["amounts"]), ("To", upper_ends), ("Claims", table["counts"])
        return [Tabulation(f"Claims{suffix}", [*bands, *years, *claims.columns.items()])]
    read = Tabulation(f"Claims{suffix}", [("Amount", table["amounts"]), *years, *claims.columns.items()])
    used = claims.prepared.where(claims.above)
    if used.amounts.size == claims.amounts.size and not claims.is_revalued:
        return [read]
    columns = {"Amount": used.nominal}
    if years:
        columns["Year"] = used.years
    if claims.development:
        columns["Developed"] = used.developed
    if claims.factors is not None:
        columns["Indexed"] = used.amounts
    return [read, Tabulation(f"Claims used{suffix}", [(name, values.tolist()) for name, values in columns.items()])]


def _has_lists(value: Any) -> bool:
    """Return whether a value is a list, or a table with a list anywhere inside it."""
    return isinstance(value, tuple) or (isinstance(value, FrozenTable) and any(map(_has_lists, value.values())))


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    """Yield the place and the value of everything under `value` that is neither a table nor a list of tables."""
    if isinstance(value, FrozenTable):
        for key, item in value.items():
            yield from _leaves(item, f"{place}, {key}" if place else key)
    elif isinstance(value, tuple) and value and isinstance(value[0], FrozenTable):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"{place} {number}")
    else:
        yield place, value
