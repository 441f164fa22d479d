"""Holds the user's choices about how to read a claims file.

When the reader cannot tell how to read a file, it raises a question whose answers are pairs of an option and its value.
`Options.answered` applies the chosen one, and the file is read again. Each field of Options is also a flag of
`tailsum-cli fit`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from engine.files.tables.catastrophe import NOT_CATASTROPHE

NO_DATES = "none"  # as the `date_column`, says that the claims have no dates
ALL = "*"  # as the `sheet`, all the sheets with like headings; as the `column`, all the lists that stand side by side

# The keywords that `accept` may hold. Each answers one of the reader's questions, as its comment says.
ACCEPT_KEYWORDS = (
    "grouped",  # the rows are single claims, though they look grouped
    "repeats",  # each row is a claim, though claim numbers repeat
    "copies",  # drop the rows that repeat a claim's number and amount
    "currencies",  # the amounts are all in one currency
    "old-dates",  # years that lie far from the others are real
    "unread",  # leave out the amounts that cannot be read
    "suffixes",  # an amount such as 1.2m is in the units of the others
    "negatives",  # the negative amounts are recoveries
    "reversed",  # claims are written with a minus sign
    "joined",  # join the numbers that are cut up over several cells
    "apart",  # those cells are separate numbers
    "oldest-first",  # a claim's last row is its last valuation
    "newest-first",  # a claim's first row is its last valuation
    "day-first",  # the valuation date 01/02/2024 is in February
    "month-first",  # that date is in January
    "empty-is-nil",  # a valuation with an empty amount is nil
    "early-valuations",  # leave out the valuations that are dated before their loss
    "valuations",  # each amount is its claim's whole value at a date, as are those under headings of dates or ages
    "movements",  # each is the change since the valuation before, so that a claim is the sum of its rows
    "parts",  # a claim's rows can be added up, though one of them looks like their total
    "last-date",  # a part that is missing at its claim's last valuation counts for nothing
    "renumbered",  # claim numbers with the same digits and date of loss, one of which follows the other, are one claim
    "reused-numbers",  # rows with one claim number and different years of loss are different claims
    "new-claims",  # claims that appear as others with their dates of loss vanish are different claims
    "one-year",  # a label such as "2019 & prior" stands for one year
    "several-years",  # it stands for several, and its rows are left out
    "nil-is-nil",  # in such columns, a zero after a claim's last amount means that it was settled at nil
    "nil-is-empty",  # it means that the claim is no longer listed
    "lower-ends",  # the one column of sizes in a table of bands has their lower ends
    "upper-ends",  # it has their upper ends
    "cumulative",  # each count takes in those of all the bands above it, or below it
    "not-cumulative",  # each count is of one band
    "counts",  # the numbers in a table of bands are counts, though they are as large as amounts
    "uncapped",  # no limit has capped the claims
    "untruncated",  # no threshold has cut off the smaller claims
    "wording",  # each amount is a whole claim, whatever the heading or the title says
    "units",  # the amounts are all in one unit
    NOT_CATASTROPHE,  # the rows are real claims, and not a catastrophe model's output
)


@dataclass(frozen=True)
class Options:
    """The user's choices for one claims file. What is left as None, the reader works out or does without.

    A column is named by its heading, or by its number from 1.
    """

    sheet: str | None = None  # the table that holds the claims
    column: str | None = None  # the amounts, or several columns joined by + that add up to them
    bands: bool | None = None  # the rows are bands of sizes, and `column` names the numbers of claims in them
    date_column: str | None = None
    decimal: str | None = None  # the decimal mark, "." or ","
    date_order: str | None = None  # "dmy" or "ymd", which says where a year of two digits stands
    accept: tuple[str, ...] = ()  # keywords from ACCEPT_KEYWORDS
    where: tuple[str, ...] = ()  # a filter on the rows, as conditions COLUMN=VALUE
    latest_by: str | None = None  # the column that names the claims, to take each at its last valuation
    valuation_column: str | None = None  # the dates of those valuations
    status_column: str | None = None  # says which claims are still open
    sum_by: str | None = None  # rows with the same value in this column are added up to one claim
    part_column: str | None = None  # names the parts of a claim, each to be taken at its own last valuation
    threshold_column: str | None = None  # each claim's own threshold
    limit_column: str | None = None  # each claim's own limit, or COLUMN=VALUE for a mark on the capped claims
    split_by: str | None = None  # a column of categories, each of which is fitted as a risk of its own
    first_year: int | None = None  # the start of the period of observation
    last_year: int | None = None  # and its end
    threshold: float | None = None  # the amount below which claims are not fitted
    limit: float | None = None  # the policy limit of all the claims

    def answered(self, option: str, value: Any) -> Options:
        """Return these options with one more answer. It is appended to `accept` or `where`, and replaces any other."""
        if option == "sheet":  # nothing that was settled of another table holds
            return Options(value, decimal=self.decimal)
        earlier = getattr(self, option)
        value = (*earlier, value) if isinstance(earlier, tuple) else value
        return replace(self, **{option: value})


def accepting(label: str, keyword: str) -> dict[str, tuple[str, Any]]:
    """Return an answer for a question: the `label` that the user sees, which adds this keyword to `accept`."""
    return {label: ("accept", keyword)}
