"""What the user has settled about a file with a model's table. Each field is a flag of `tailsum-cli table`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted
from engine.files.tables.catastrophe import CATASTROPHE, NOT_CATASTROPHE

NO_COLUMN = "none"

# Keys of --column that are no columns of the model. Each may be given several times.
SHARE = "share"  # a column that multiplies every amount of its row
UNUSED = "unused"  # a column that is passed over, or * for all that are left

# Values of --per, in place of a number that a column is per. So are lengths of time, such as month or 5-years.
PERIODS = "period"  # it holds the years between events
SURVIVAL = "survival"  # it holds the chance of no claim
YEARLY = "year"  # it is for one year, as it stands
AMOUNTS = "amount"  # a deductible or a limit is no share of the size

NOTES = "notes"  # a value of --accept: the text around the table changes nothing
TABLE_DOUBTS = ("repeats", "currencies", "totals", "no-totals", NOTES, CATASTROPHE, NOT_CATASTROPHE)


@dataclass(frozen=True)
class TableChoices:
    """`column` holds KEY=COLUMN, `per`, `times` and `factor` KEY=NUMBER, and `accept` TABLE_DOUBTS.

    `where` holds COLUMN=VALUE, or COLUMN!=VALUE with | between several values.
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
    factor: tuple[str, ...] = ()

    def answered(self, option: str, value: Any) -> TableChoices:
        if option in ("sheet", "kind"):  # nothing that was settled of other columns holds
            return replace(TableChoices(self.kind, self.sheet, self.decimal), **{option: value})
        earlier = getattr(self, option)
        value = (*earlier, value) if isinstance(earlier, tuple) else value
        return replace(self, **{option: value})


def pairs(settled: tuple[str, ...]) -> dict[str, str]:
    """The last word on each key."""
    return {key.strip(): value for key, _, value in (each.partition("=") for each in settled)}


def values_of(settled: tuple[str, ...], key: str) -> list[str]:
    """Return every value that was given to a key, in order."""
    return [value for own, _, value in (each.partition("=") for each in settled) if own.strip() == key]


def product_of(factors: tuple[str, ...], key: str) -> float:
    """Return the product of the different values that --factor gives to a key."""
    product = 1.0
    for text in dict.fromkeys(values_of(factors, key)):
        try:
            product *= float(text)
        except ValueError:
            product = 0.0
        if not 0 < product <= LARGEST:
            raise ModelError(f"must give a number above 0 and at most {LARGEST:g}, not {quoted(text)}", "factor")
    return product


def whole_number(text: str, option: str) -> float:
    """Return the value of an option that must be a whole number above 0."""
    if not text.isdecimal() or not 0 < float(text) <= LARGEST:
        raise ModelError(f"must give a whole number above 0 and at most {LARGEST:g}, not {quoted(text)}", option)
    return float(text)
