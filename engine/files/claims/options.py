"""What the user has settled about a claims file. Each field is a flag of `tailsum-cli fit`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.files.tables.catastrophe import NOT_CATASTROPHE

NO_DATES = "none"
ALL = "*"  # sheets of one shape, or columns side by side
DOUBTS = (
    "grouped",
    "repeats",
    "copies",
    "currencies",
    "old-dates",
    "unread",
    "suffixes",
    "negatives",
    "reversed",
    "joined",
    "apart",
    "oldest-first",
    "newest-first",
    "day-first",
    "month-first",
    "empty-is-nil",
    "uncapped",
    "untruncated",
    "wording",
    "units",
    NOT_CATASTROPHE,
)


@dataclass(frozen=True)
class Options:
    """A column is named by its heading or its number from 1. `where` holds COLUMN=VALUE, and `accept` some DOUBTS."""

    sheet: str | None = None
    column: str | None = None
    date_column: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    accept: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    latest_by: str | None = None
    valuation_column: str | None = None
    sum_by: str | None = None
    threshold_column: str | None = None
    limit_column: str | None = None
    split_by: str | None = None
    first_year: int | None = None
    last_year: int | None = None
    threshold: float | None = None
    limit: float | None = None

    def answered(self, option: str, value: Any) -> Options:
        if option == "sheet":  # nothing that was settled of another table holds
            return Options(value, decimal=self.decimal)
        earlier = getattr(self, option)
        value = (*earlier, value) if isinstance(earlier, tuple) else value
        return replace(self, **{option: value})


def accepting(label: str, doubt: str) -> dict[str, tuple[str, Any]]:
    """The answer that sets a doubt aside."""
    return {label: ("accept", doubt)}
