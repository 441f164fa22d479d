"""Puts the values of a study's inputs into words, by the `Parameter`s that declare them.

`Declarations` learns which declaration belongs to which key by watching a study being read. So it keeps no list of
keys, and knows every key that a study can have.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.reading import read_contents
from engine.core.figure import number_text, percent_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, recording
from engine.errors import shortened
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.quiet import short_amount
from engine.views.sheet import CalendarYear, Percent
from engine.views.spelled import SpelledNumber
from engine.views.wording import lowered

MOST_SPELLED_OUT = 8  # entries of a list that are given one by one. A longer list is summarised.
_DIGITS = 10  # significant digits of a value: more than a saved fit has, so that values that differ look different
_LONGEST_TEXT = 120  # characters of a user's text
_FAMILY_LABELS = {family.name: family.label for catalogue in (FREQUENCIES, SEVERITIES) for family in catalogue}


class Declarations:
    """The declarations of the keys that some studies have."""

    def __init__(self, *studies: Contents) -> None:
        with recording() as readings:
            for study in studies:
                read_contents(study.table)
        self._readings = readings  # which keeps each table alive, and so keeps its id its own
        self._by_table: dict[tuple[int, str], Parameter] = {}
        # Some keys are read from a copy of their table, which still holds the very same values.
        self._by_value: dict[tuple[int, str], Parameter] = {}
        for table, parameters in readings:
            for parameter in parameters:
                self._by_table.setdefault((id(table), parameter.name), parameter)
                if parameter.name in table:
                    self._by_value.setdefault((id(table[parameter.name]), parameter.name), parameter)

    def of(self, key: str, *tables: Mapping[str, Any]) -> Parameter:
        """Return the declaration of a key in any of these tables. A key with none is labelled by its own name."""
        found = [self._by_table.get((id(table), key)) for table in tables]
        found += [self._by_value.get((id(table[key]), key)) for table in tables if key in table]
        return next(filter(None, found), None) or Parameter(key, key.replace("_", " ").capitalize())

    def text(self, key: str, table: Mapping[str, Any], declared: Parameter | None = None) -> str:
        """Return the value of a key in a table, or what it means to leave the key out."""
        parameter = declared or self.of(key, table)
        value = table.get(key)
        if value is None:
            return parameter.absent if parameter.absent and parameter.default is not None else "not given"
        return self._value_text(value, parameter)

    def table_text(self, table: Mapping[str, Any], without: Sequence[str] = ()) -> str:
        """Return a whole table as a phrase, such as "Lognormal (log mean μ 0, log sd σ 2)"."""
        keys = (key for key in table if key not in ("family", *without))
        labelled = ((in_sentence(self.of(key, table).label), self.text(key, table)) for key in keys)
        phrases = ", ".join(text if text.startswith(f"{label} ") else f"{label} {text}" for label, text in labelled)
        if "family" not in table:
            return phrases
        return f"{_FAMILY_LABELS.get(table['family'], table['family'].capitalize())} ({phrases})"

    def _value_text(self, value: Any, parameter: Parameter) -> str:
        if isinstance(value, FrozenTable):
            return self.table_text(value) or "none"
        if not isinstance(value, tuple):
            return single_text(value, parameter)
        if len(value) > MOST_SPELLED_OUT:
            return summary_text(value, parameter)
        has_rows = any(isinstance(item, tuple | FrozenTable) for item in value)
        return (" / " if has_rows else "; ").join(self._value_text(item, parameter) for item in value) or "none"


def in_sentence(label: str) -> str:
    """Return a label as it stands within a phrase. A symbol or an abbreviation keeps its capital."""
    return lowered(label) if label[1:2].islower() else label


def single_text(value: Any, parameter: Parameter) -> str:
    """Return one number, flag or text as a form would show it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        text = shortened(" ".join(str(value).split()), _LONGEST_TEXT)
        return text.replace("_", " ") if parameter.kind == "choice" else text
    if parameter.kind == "integer" and 1000 <= value <= 3000:  # it is surely a year
        return SpelledNumber(f"{value:.0f}", CalendarYear(value))
    rounded = float(f"{value:.{_DIGITS}g}")
    if parameter.percent or parameter.kind == "rates":
        return SpelledNumber(percent_text(rounded), Percent(value))
    return SpelledNumber(short_amount(rounded), value) if math.isfinite(value) else short_amount(rounded)


def summary_text(values: Sequence[Any], parameter: Parameter) -> str:
    """Return the length of a long list and, if it is of numbers, their range and their mean."""
    if not set(map(type, values)) <= {int, float}:
        return f"{len(values):,} {'rows' if isinstance(values[0], tuple) else 'entries'}"

    def brief(value: float) -> str:
        return f"{number_text(100 * value, 4)}%" if parameter.percent else number_text(value)

    mean = f", mean {brief(math.fsum(values) / len(values))}" if math.isfinite(max(values)) else ""
    return f"{len(values):,} values from {brief(min(values))} to {brief(max(values))}{mean}"
