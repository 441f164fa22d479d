"""A risk for each value of a column, so that one file of claims gives a portfolio."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.adopting import with_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fitting import Fitting, fit
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, tell
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted, within
from engine.model.policy import COMPOUND_KEYS
from engine.numerics import Array

_OF_THE_WHOLE = {"layer": "layers", "ruin": "ruin settings"}
_FEW = 10  # claims, below which a choice of family means little


@dataclass(frozen=True, eq=False)
class Split:
    """Each risk holds its own rows, and takes its best fit. `notes` name the values that need a look."""

    risks: list[FrozenTable]
    fittings: list[Fitting]
    notes: list[str]


def split(risk: FrozenTable, claims: Claims, name: str, wanted_count: str = "") -> Split:
    """The new risks keep its policy, its choices and its period, so that their nil years count.

    Layers and a premium are of the whole, and would be multiplied by copying.
    """
    with within("split_by"):
        column = columns.coded(columns.named(claims.columns, name))
        codes = np.unique(column.codes[claims.chosen_rows]).tolist()
        if not claims.period:
            raise ModelError("needs claims with dates, from which to fit a count for each risk")
        if len(codes) > columns.MOST_CATEGORIES:
            raise ModelError(f"{quoted(name)} has {len(codes):,} values; the limit is {columns.MOST_CATEGORIES}")
    found, empty, few = Split([], [], []), [], []
    for done, code in enumerate(sorted(codes, key=lambda code: column.labels[code].casefold())):
        label = column.labels[code] or columns.BLANK
        tell(f"Fitting {label}", done / len(codes))
        table = _rows(risk["claims"], claims, claims.chosen_rows & (column.codes == code))
        table = table.edited(("where",), _filter_of(table, {**claims.where, name: [column.labels[code]]}))
        try:
            own = Claims.read(table)
        except ModelError:
            empty.append(label)
            continue
        with quietly(), within(label):
            fitting = fit(own, wanted_count)
        named = FrozenTable({"name": label, **{key: risk.get(key) for key in COMPOUND_KEYS}, "claims": table})
        found.risks.append(with_fit(named, own, fitting.best, fitting.count))
        found.fittings.append(fitting)
        few += [f"{label} ({own.used.size})"] * (own.used.size < _FEW)
    if not found.risks:
        raise ModelError(f"no value of {quoted(name)} has claims to fit", "split_by")
    if lost := [what for key, what in _OF_THE_WHOLE.items() if risk.get(key)]:
        found.notes.append(f"The {listed(lost)} of the whole risk could not be divided, and the new risks have none.")
    found.notes.extend([f"No risk was made of {listed(empty)}: there is no claim to fit."] if empty else [])
    found.notes.extend([f"Fitted to very few claims: {listed(few)}."] if few else [])
    return found


def _filter_of(table: FrozenTable, where: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    """Return the filter with only the values that these rows hold. It picks the same rows from a newer file."""
    return {
        name: [value for value in wanted if columns.coded(table["columns"][name]).code_of(value) is not None]
        for name, wanted in where.items()
    }


def _rows(table: FrozenTable, claims: Claims, kept: Array) -> FrozenTable:
    rows = np.flatnonzero(kept).tolist()
    assert claims.years is not None
    return FrozenTable(
        {
            **table,
            "amounts": claims.amounts[kept].tolist(),
            "years": claims.claim_years[kept].tolist(),
            "columns": {name: [cells[i] for i in rows] for name, cells in claims.columns.items()},
            "first_year": claims.period[0],
            "last_year": claims.period[-1],
            "last_month": claims.last_month if claims.years[kept].max() == claims.years.max() else None,
        }
    )
