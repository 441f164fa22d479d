"""Looks up the figures that the user gives year by year, which are the index and the exposures."""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.fitting.choices import YEARS
from engine.distributions.summary import listed
from engine.errors import ModelError


class MissingYears(ModelError):
    """The error that an index or the exposures lack a year of the period, or the as-at year.

    `what` is "index" or "exposure". The message offers a remedy that would work for the missing `years`.
    """

    def __init__(self, missing: Sequence[int], period: range, what: str) -> None:
        self.years = missing
        covered = [year for year in period if year not in missing]
        remedy = "add it" if len(missing) == 1 else "add each year with its figure"
        if len(covered) == len(period):
            remedy += ", or change the as-at year"
        elif covered and missing[0] > covered[-1] and missing[-1] in period:
            remedy += f", or set the last year to {covered[-1]}"
        elif covered and missing[-1] < covered[0] and missing[0] in period:
            remedy += f", or set the first year to {covered[0]}"
        super().__init__(f"the {what} for {listed([str(year) for year in missing])} is missing; {remedy}")


def figures_of(rows: Sequence[Sequence[float]], period: range, what: str, as_at: int | None = None) -> list[float]:
    """Return the figure of each year of the period, then that of any as-at year, from rows of a year and its figure."""
    years = [*period, as_at] if as_at else list(period)
    if any(len(row) != 2 or row[0] % 1 or row[0] not in YEARS for row in rows):
        raise ModelError(f"each row must be a year and its {what}, such as 2020 100")
    figures = {int(year): figure for year, figure in rows}
    if len(figures) < len(rows):
        raise ModelError("lists the same year twice; keep one row for each year")
    if missing := sorted(set(years) - set(figures)):
        raise MissingYears(missing, period, what)
    return [figures[year] for year in years]
