"""Holds the user's answers about how to read a file with a model's table (such as events, lives or a curve).

When a file can be read in several ways, the reader asks. Each answer is an option and a value, such as ("per",
"rate=month"), and each option is both a field of TableChoices and a flag of `tailsum-cli table`. A KEY below is the
name of one of the model's columns, such as rate or premium.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted
from engine.files.tables.catastrophe import CATASTROPHE, NOT_CATASTROPHE

# As a value of --column, this says that the file has no column for the key.
NO_COLUMN = "none"

# Keys of --column that are no columns of the model. Each may be given several times.
SHARE = "share"  # a column that multiplies every amount of its row
UNUSED = "unused"  # a column that is passed over, or * for all that are left

# The keys of --column for a catastrophe model's output, by the kind of table, with what the window calls them.
OUTPUT_KEYS = {
    "years": {"year": "Year", "event": "Event", "loss": "Loss", "weight": "Weight", "line": "Line"},
    "curve": {"level": "Level", "loss": "Loss", "line": "Line"},
}

# Values of --per, in place of a number that a column is per. So are lengths of time, such as month or 5-years.
PERIODS = "period"  # it holds the years between events
SURVIVAL = "survival"  # it holds the chance of no claim
RATES = "rate"  # it holds the yearly rates of events that reach the losses of a curve
YEARLY = "year"  # it is for one year, as it stands
AMOUNTS = "amount"  # a deductible or a limit is no share of the size

NOTES = "notes"  # a value of --accept: the text around the table changes nothing
SAMPLES = "samples"  # another: each sample of a simulated year is a year of its own
PARTS = "parts"  # another: the rows of one event in one year are parts of its loss
# The values of --accept. Each settles one question that needs no other answer than yes or no.
TABLE_ACCEPT_VALUES = (
    "repeats",
    "currencies",
    "totals",
    "no-totals",
    NOTES,
    SAMPLES,
    PARTS,
    CATASTROPHE,
    NOT_CATASTROPHE,
)


@dataclass(frozen=True)
class TableChoices:
    """The user's answers about one file. A column of the file goes by its heading or its number from 1."""

    kind: str | None = None  # a key of TABLES
    sheet: str | None = None  # which of the file's tables to read
    decimal: str | None = None  # the decimal mark
    column: tuple[str, ...] = ()  # KEY=COLUMN, where columns may be joined, as in sd=3+4
    per: tuple[str, ...] = ()  # KEY=NUMBER divides a column, as 100 does for percent; or one of the words above
    times: tuple[str, ...] = ()  # KEY=NUMBER gives a column's scale, as 1000 does for thousands
    where: tuple[str, ...] = ()  # COLUMN=VALUE keeps those rows, and COLUMN!=VALUE|VALUE leaves them out
    accept: tuple[str, ...] = ()  # values from TABLE_ACCEPT_VALUES
    factor: tuple[str, ...] = ()  # KEY=NUMBER multiplies a column
    years: int | None = None  # the number of years of a year loss table
    curve: str | None = None  # the kind of an exceedance curve: "occurrence" or "aggregate"

    def answered(self, option: str, value: Any) -> TableChoices:
        """Return the choices with one more answer. A new sheet, kind or curve drops those about columns and rows."""
        if option == "sheet":
            return TableChoices(self.kind, value, self.decimal, curve=self.curve)
        if option == "kind":
            return TableChoices(value, self.sheet, self.decimal)
        if option == "curve" and self.curve:
            return TableChoices(self.kind, self.sheet, self.decimal, times=self.times, curve=value)
        earlier = getattr(self, option)
        if isinstance(earlier, tuple):
            value = (*earlier, value)
        return replace(self, **{option: value})


def pairs(settled: tuple[str, ...]) -> dict[str, str]:
    """Return texts of the form KEY=VALUE as a dictionary. If a key comes twice, its last value holds."""
    return {key.strip(): value for key, _, value in (text.partition("=") for text in settled)}


def values_of(settled: tuple[str, ...], key: str) -> list[str]:
    """Return every value that was given to a key, in order."""
    return [value for name, _, value in (text.partition("=") for text in settled) if name.strip() == key]


def product_of(factors: tuple[str, ...], key: str) -> float:
    """Return the product of the different values that --factor gives to a key."""
    product = 1.0
    for text in dict.fromkeys(values_of(factors, key)):
        try:
            product *= float(text)
        except ValueError:
            product = 0.0
        if not 0 < product <= LARGEST:
            raise ModelError(f"must be a number above 0 and at most {LARGEST:g}, not {quoted(text)}", "factor")
    return product


def whole_number(text: str, option: str) -> float:
    """Return the value of an option that must be a whole number above 0."""
    if not text.isdecimal() or not 0 < float(text) <= LARGEST:
        raise ModelError(f"must be a whole number above 0 and at most {LARGEST:g}, not {quoted(text)}", option)
    return float(text)
