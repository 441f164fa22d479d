"""Warnings that a level lies beyond what an exceedance curve or a year loss table can support.

The figures at such a level are exact for the model, so their errors are small. But the model has no loss above the
curve's last point or the table's worst year, and the real risk does. So each such figure is marked where it is shown.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Self

from engine.core.levels import level_text


class BeyondTable(str):
    """A warning about the figures at some `levels`, which holds for every loss that rests on the table.

    It is about ES at all of them, and about VaR at those that are also among the `var_levels`.
    """

    levels: frozenset[float]
    var_levels: frozenset[float]

    def __new__(cls, levels: Sequence[float], cause: str, var_levels: Iterable[float] | None = None) -> Self:
        *others, last = map(level_text, sorted(set(levels)))
        at = f"{', '.join(others)} and {last}" if others else last
        warning = super().__new__(cls, f"At {at}, {cause}")
        warning.levels = frozenset(levels)
        warning.var_levels = warning.levels if var_levels is None else frozenset(var_levels)
        return warning


def about_tables(warnings: Iterable[str]) -> list[BeyondTable]:
    """Return those of some warnings that say that a level lies beyond a table."""
    return [warning for warning in warnings if isinstance(warning, BeyondTable)]


def var_is_beyond(warnings: Iterable[str], level: float) -> bool:
    """Return whether one of the warnings says that a table cannot support VaR at this level."""
    return any(level in warning.var_levels for warning in about_tables(warnings))


def es_is_beyond(warnings: Iterable[str], level: float) -> bool:
    """Return whether one of the warnings says that a table cannot support ES at this level."""
    return any(level in warning.levels for warning in about_tables(warnings))
