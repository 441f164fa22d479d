"""What the user has settled about a file with a model's table. Each field is a flag of `tailsum-cli table`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.files.tables.catastrophe import CATASTROPHE, NOT_CATASTROPHE

NO_COLUMN = "none"
PERIODS, AMOUNTS = "period", "amount"  # in place of a number that a column is per
TABLE_DOUBTS = ("repeats", "currencies", "totals", "no-totals", CATASTROPHE, NOT_CATASTROPHE)


@dataclass(frozen=True)
class TableChoices:
    """`column` holds KEY=COLUMN, `per` and `times` KEY=NUMBER, `where` COLUMN=VALUE, and `accept` TABLE_DOUBTS.

    A column goes by its heading or its number from 1, and two may be joined.
    """

    kind: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    column: tuple[str, ...] = ()
    per: tuple[str, ...] = ()
    times: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    accept: tuple[str, ...] = ()

    def answered(self, option: str, value: Any) -> TableChoices:
        if option in ("sheet", "kind"):  # nothing that was settled of other columns holds
            return replace(TableChoices(self.kind, self.sheet, self.decimal), **{option: value})
        earlier = getattr(self, option)
        value = (*earlier, value) if isinstance(earlier, tuple) else value
        return replace(self, **{option: value})


def pairs(settled: tuple[str, ...]) -> dict[str, str]:
    """The last word on each key."""
    return {key.strip(): value for key, _, value in (each.partition("=") for each in settled)}
