"""Observed claims with the choices made about them: the [risk.claims] table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.core.lazy import cached_property
from engine.core.parameters import NON_NEGATIVE, POSITIVE, Parameter, Range, as_array, read
from engine.errors import ModelError
from engine.numerics import Array

MAX_CLAIMS = 2_000_000
YEARS = Range(1000, 3000)

CHOICES = (
    Parameter(
        "threshold",
        "Threshold",
        NON_NEGATIVE,
        help="Claims below this are not reported, or not wanted.",
        absent="none",
        default=0.0,
    ),
    Parameter(
        "limit", "Policy limit", POSITIVE, help="A claim of this size or more is known only to reach it.", absent="none"
    ),
    Parameter(
        "tail_threshold",
        "Splice at",
        POSITIVE,
        help="Observed claims up to here, a fitted GPD beyond.",
        absent="no splice",
    ),
    Parameter(
        "first_year",
        "First year",
        YEARS,
        help="Set it if the first years had no claim.",
        kind="integer",
        absent="from the claims",
    ),
    Parameter(
        "last_year",
        "Last year",
        YEARS,
        help="Set it if the last years had no claim.",
        kind="integer",
        absent="from the claims",
    ),
    Parameter(
        "exposures",
        "Exposures",
        POSITIVE,
        None,
        "One for each year. The count is fitted for the last.",
        "numbers",
        "equal",
        most=2001,
    ),
)
_DATA = (
    Parameter("source", "Source", kind="text", absent="none", default=""),
    Parameter("amounts", "Amounts", POSITIVE, kind="numbers", most=MAX_CLAIMS),
    Parameter("years", "Years", YEARS, kind="numbers", absent="none", most=MAX_CLAIMS),
)


@dataclass(frozen=True, eq=False)
class Claims:
    amounts: Array
    years: Array | None = None
    source: str = ""
    threshold: float = 0.0
    limit: float | None = None
    tail_threshold: float | None = None
    first_year: int | None = None
    last_year: int | None = None
    exposures: tuple[float, ...] | None = None

    @classmethod
    def read(cls, table: Any) -> Claims:
        values = read(table, _DATA + CHOICES)
        years = None if values["years"] is None else as_array(values["years"]).astype(int)
        values.update(amounts=as_array(values["amounts"]), years=years)
        return cls(**values)

    def __post_init__(self) -> None:
        if not self.amounts.size:
            raise ModelError("holds no claims", "amounts")
        if self.years is not None and self.years.size != self.amounts.size:
            raise ModelError(f"has {self.years.size:,} entries for {self.amounts.size:,} amounts", "years")
        if self.threshold > self.amounts.max():
            raise ModelError(
                f"{self.threshold:g} is above every claim; the largest is {self.amounts.max():g}", "threshold"
            )
        for name in ("limit", "tail_threshold"):
            if (value := getattr(self, name)) is not None and value <= self.threshold:
                raise ModelError(f"must be above the threshold ({self.threshold:g}), not {value:g}", name)
        if self.years is not None:
            if self.first_year and self.first_year > self.years.min():
                raise ModelError(f"must not be after the first claim's year, {self.years.min()}", "first_year")
            if self.last_year and self.last_year < self.years.max():
                raise ModelError(f"must not be before the last claim's year, {self.years.max()}", "last_year")
        if self.exposures is not None and len(self.exposures) != len(self.counts_by_year):
            raise ModelError(f"has {len(self.exposures)} entries for {len(self.counts_by_year)} years", "exposures")

    @cached_property
    def used(self) -> Array:
        """The claims at or above the threshold, in increasing order."""
        return np.sort(self.amounts[self.amounts >= self.threshold])

    @cached_property
    def counts_by_year(self) -> dict[int, int]:
        """Of the claims at or above the threshold, over every year that the whole file spans."""
        if self.years is None:
            return {}
        first, last = self.first_year or int(self.years.min()), self.last_year or int(self.years.max())
        counts = np.bincount(self.years[self.amounts >= self.threshold] - first, minlength=last - first + 1)
        return dict(enumerate(counts.tolist(), first))
