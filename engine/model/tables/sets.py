"""The sets of year loss tables in a study. The risks of one set have the same year, so their losses move together."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.errors import ModelError, quoted
from engine.model.tables import table_of
from engine.model.tables.years import SET, YEAR_COUNT, YearLossTable

RiskTables = Sequence[Mapping[str, Any]]  # a study's risks as its file has them, with their models checked already


def shared_sets(risks: RiskTables) -> dict[str, list[int]]:
    """Return the indexes of the risks in each set that has more than one, by the set's name."""
    sets: dict[str, list[int]] = {}
    for index, table in _tables_in_sets(risks):
        sets.setdefault(table.set, []).append(index)
    return {name: indexes for name, indexes in sets.items() if len(indexes) > 1}


def check_counts(risks: RiskTables) -> None:
    """Raise a ModelError unless all the tables of each set have the same number of years."""
    counts: dict[str, int] = {}
    for index, table in _tables_in_sets(risks):
        count = counts.setdefault(table.set, table.count)
        if table.count != count:
            cause = (
                f"must be {count:,}, as in the other year loss tables of the set {quoted(table.set)}, not "
                f"{table.count:,}; if this table comes from a different simulation, put it in a different set"
            )
            raise ModelError(cause, "risk", index, table.key, YEAR_COUNT.name)


def refuse_sets(risks: RiskTables, dependence: str) -> None:
    """Raise a ModelError if any risks share a set. `dependence` names what would join them a second time."""
    for name, indexes in shared_sets(risks).items():
        cause = (
            f"{dependence} cannot be applied, because {len(indexes)} year loss tables in the set {quoted(name)} "
            'already depend on each other through their simulated years. To keep that link, choose "independent". To '
            f"use {dependence} instead, clear each table's {SET.label} field"
        )
        raise ModelError(cause, "total", "dependence")


def _tables_in_sets(risks: RiskTables) -> Iterable[tuple[int, YearLossTable]]:
    for index, risk in enumerate(risks):
        if YearLossTable.key in risk and isinstance(table := table_of(risk), YearLossTable) and table.set:
            yield index, table
