"""Observed claims with the choices made about them: the [risk.claims] table.

Each claim is taken at its last valuation. The rows are then filtered, added up, held to the period, indexed and cut
at the threshold, in that order.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import RESAMPLING, YEARS, choices_for, has_years
from engine.analyses.fitting.frequency_fit import relative
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.valuations import Valuations, last_valuations
from engine.core.lazy import cached_property
from engine.core.parameters import ANY, POSITIVE, Parameter, Range, as_array, as_table, read
from engine.distributions.summary import listed
from engine.errors import ModelError, within
from engine.numerics import TIE, Array

MAX_CLAIMS = 2_000_000
_CANCELLED = 1e-9  # of a claim's rows: what is left of them below this is rounding, and the claim is nil
_OTHER_UNITS = 500  # times beyond all past exposures: such a forecast can only be in other units

_AMOUNTS = Parameter("amounts", "Amounts", POSITIVE, kind="numbers", most=MAX_CLAIMS)
_DATA = (
    Parameter("source", "Source", kind="text", absent="none", default=""),
    Parameter("years", "Years", YEARS, kind="numbers", absent="none", most=MAX_CLAIMS),
    Parameter("currency_column", "Currency column", kind="text", absent="none"),
    Parameter("last_month", "Last month", Range(1, 12), kind="integer", absent="not known"),
)
_LINE = Parameter("line", "Line", kind="text")
_OTHERS = ("columns", "where", "account", "warnings", "fitted")


class MissingYears(ModelError):
    """An index or exposures lack some of the years that are needed: those of the period, and the as-at year."""

    def __init__(self, missing: Sequence[int], period: range, what: str) -> None:
        covered = [year for year in period if year not in missing]
        remedy = "add it" if len(missing) == 1 else "add each year with its figure"
        if len(covered) == len(period):
            remedy += ", or change the as-at year"
        elif covered and missing[0] > covered[-1] and missing[-1] in period:
            remedy += f", or set the last year to {covered[-1]}"
        elif covered and missing[-1] < covered[0] and missing[0] in period:
            remedy += f", or set the first year to {covered[0]}"
        super().__init__(f"the {what} for {listed([str(year) for year in missing])} is missing; {remedy}")


@dataclass(frozen=True, eq=False)
class Prepared:
    """One entry for each claim. `floors` and `caps` are its own threshold and limit. All but `nominal` are indexed."""

    nominal: Array
    amounts: Array
    years: Array
    floors: Array
    caps: Array

    def where(self, kept: Array) -> Prepared:
        return self if kept.all() else Prepared(*(part[kept] for part in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Claims:
    """`amounts`, `years` and `columns` are the file's rows, and `account` and `warnings` what its reading said.

    `fitted` has the choices as they were when the risk last took a fit.
    """

    amounts: Array
    years: Array | None = None
    source: str = ""
    last_month: int | None = None
    currency_column: str | None = None
    columns: columns.Columns = field(default_factory=dict)
    account: Sequence[str] = ()
    warnings: Sequence[str] = ()
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    latest_by: str | None = None
    valuation_column: str | None = None
    sum_by: str | None = None
    threshold_column: str | None = None
    limit_column: str | None = None
    first_year: int | None = None
    last_year: int | None = None
    inflation: float | None = None
    index: Sequence[Sequence[float]] | None = None
    as_at: int | None = None
    threshold: float = 0.0
    limit: float | None = None
    tail_threshold: float | None = None
    exposures: tuple[Any, ...] | None = None  # one for each year of the period, or rows of a year and its exposure
    forecast_exposure: float | None = None
    resamples: int = 1000
    seed: int = 1
    fitted: Mapping[str, Any] | None = None

    @classmethod
    def read(cls, table: Any) -> Claims:
        # A recovery or a nil valuation means something only where a column says which claim it belongs to.
        amounts = replace(_AMOUNTS, range=ANY) if "columns" in as_table(table) else _AMOUNTS
        values = read(table, (amounts, *_DATA, *choices_for(table), *RESAMPLING), also=_OTHERS)
        years = None if values["years"] is None else as_array(values["years"]).astype(int)
        values.update(amounts=as_array(values["amounts"]), years=years)
        with within("columns"):
            kept = as_table(table.get("columns", {})).items()
            values["columns"] = {name: columns.checked(name, cells, values["amounts"].size) for name, cells in kept}
        with within("where"):
            values["where"] = {name: _listed(wanted) for name, wanted in as_table(table.get("where", {})).items()}
        for key in ("account", "warnings"):
            with within(key):
                values[key] = [_LINE.check(line) for line in _listed(table.get(key, ()))]
        with within("fitted"):
            if "fitted" in table:
                read(table["fitted"], choices_for(table["fitted"]), also=["source", "where"])
        return cls(**values, fitted=table.get("fitted"))

    def __post_init__(self) -> None:
        if not self.amounts.size:
            raise ModelError("holds no claims", "amounts")
        if self.years is not None and self.years.size != self.amounts.size:
            raise ModelError(f"has {self.years.size:,} entries for {self.amounts.size:,} amounts", "years")
        if self.threshold > (largest := self.prepared.amounts.max()) * TIE:
            raise ModelError(f"{self.threshold:g} is above every claim; the largest is {largest:g}", "threshold")
        if not self.above.any():
            raise ModelError("is above the amount in every row", "threshold_column")
        for name in ("limit", "tail_threshold"):
            if (value := getattr(self, name)) is not None and value <= self.threshold:
                raise ModelError(f"must be above the threshold ({self.threshold:g}), not {value:g}", name)
        self._check_exposures()

    def _check_exposures(self) -> None:
        exposures, forecast = self.yearly_exposures, self.forecast_exposure
        if forecast is None:
            return
        if exposures is None:
            raise ModelError("needs the exposures of the past years; give those too, or clear it", "forecast_exposure")
        if not min(exposures) / _OTHER_UNITS < forecast < max(exposures) * _OTHER_UNITS:
            cause = f"must be in the units of the exposures, whose last is {exposures[-1]:,.12g}, not {forecast:,.12g}"
            raise ModelError(cause, "forecast_exposure")

    @cached_property
    def yearly_exposures(self) -> tuple[float, ...] | None:
        """The exposure of each year of the period, if exposures are given."""
        if self.exposures is None:
            return None
        with within("exposures"):
            if self.exposures and not self.period:
                raise ModelError("needs claims with dates")
            if has_years(self.exposures):
                return tuple(_figures_of(self.exposures, self.period, "exposure"))
            if len(self.exposures) != len(self.period):
                span = f" from {self.period[0]} to {self.period[-1]}"
                raise ModelError(
                    f"has {len(self.exposures)} entries for {len(self.period)} years{span}; "
                    "give one for each year, or give them with their years"
                )
        return self.exposures or None

    @property
    def fitted_exposure(self) -> float | None:
        """The exposure for which the count is fitted, if exposures are given."""
        return (self.forecast_exposure or self.yearly_exposures[-1]) if self.yearly_exposures else None

    @cached_property
    def relative_exposures(self) -> Array:
        """The exposure of each year of the period, as a multiple of that for which the count is fitted."""
        return relative(self.yearly_exposures, len(self.period), self.forecast_exposure)

    @cached_property
    def valuations(self) -> Valuations | None:
        """Which rows are their claim's last valuation, if the rows are valuations.

        A filter on the valuation column says which valuations to consider, so it alone applies before this step.
        """
        if self.latest_by is None:
            if self.valuation_column is not None:
                raise ModelError("needs the column that names a claim: give latest_by as well", "valuation_column")
            return None
        with within("latest_by"):
            names = columns.named(self.columns, self.latest_by)
        if self.valuation_column == self.latest_by:
            raise ModelError("must not be the column that names a claim", "valuation_column")
        eligible = self._passing([name for name in self.where if name == self.valuation_column])
        with within("valuation_column"):
            dates = None if self.valuation_column is None else columns.named(self.columns, self.valuation_column)
            return last_valuations(names, dates, eligible)

    @cached_property
    def current_rows(self) -> Array:
        """The rows that no later valuation replaces. A claim keeps several only if it is to be added up from them."""
        if self.valuations is None:
            return np.ones(self.amounts.size, dtype=bool)
        return self.valuations.at_last_date if self.sum_by == self.latest_by else self.valuations.last

    @cached_property
    def chosen_rows(self) -> Array:
        """The current rows that pass the filter."""
        return self.current_rows & self._passing(list(self.where))

    def _passing(self, names: Sequence[str]) -> Array:
        """Return which rows pass the filters on these columns."""
        kept = np.ones(self.amounts.size, dtype=bool)
        for name in names:
            with within("where", name):
                kept &= columns.matching(columns.named(self.columns, name), self.where[name])
        return kept

    @cached_property
    def period(self) -> range:
        """Unless it is set, every year that the whole file spans. Empty with no dates."""
        if self.years is None:
            return range(0)
        years = self.claim_years[self.current_rows]
        first, last = self.first_year or int(years.min()), self.last_year or int(years.max())
        if first > last and self.last_year:
            raise ModelError(f"must not be before the first year, {first}", "last_year")
        if first > last:
            raise ModelError(f"must not be after the last year, {last}", "first_year")
        return range(first, last + 1)

    @cached_property
    def factors(self) -> Array | None:
        """What a claim of each year of the period is multiplied by, if claims are indexed."""
        if self.inflation is None and not self.index:
            return None
        if self.inflation is not None and self.index:
            raise ModelError("cannot be combined with a rate of inflation; clear one of them", "index")
        if not self.period:
            raise ModelError("needs claims with dates", "index" if self.index else "inflation")
        as_at = self.as_at or self.period[-1]
        if self.inflation is not None:
            if max(abs(as_at - self.period[0]), abs(as_at - self.period[-1])) * abs(self.inflation) > 50:
                raise ModelError(f"{as_at} is too far from the claims' years for this rate", "as_at")
            return (1 + self.inflation) ** (as_at - np.array(self.period, dtype=float))
        with within("index"):
            *levels, level_as_at = _figures_of(self.index or (), self.period, "index", as_at)
        return level_as_at / np.array(levels)

    @cached_property
    def summed(self) -> Prepared:
        """The chosen rows as claims, of any sign and year. One of several rows has the highest of their terms."""
        amounts, floors, caps = self.amounts, self._terms("threshold_column"), self._terms("limit_column")
        rows = Prepared(amounts, amounts, self.claim_years, floors, np.where(caps > 0, caps, np.inf))
        rows = rows.where(self.chosen_rows)
        if self._groups is None or not rows.amounts.size:
            return rows
        order = np.argsort(groups := self._groups[self.chosen_rows], kind="stable")
        starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
        sums, sizes = (np.add.reduceat(part[order], starts) for part in (rows.amounts, np.abs(rows.amounts)))
        sums *= np.abs(sums) > _CANCELLED * sizes
        return Prepared(
            sums, sums, *(np.maximum.reduceat(x[order], starts) for x in (rows.years, rows.floors, rows.caps))
        )

    @cached_property
    def prepared(self) -> Prepared:
        """The claims of the period, whatever their size."""
        if not (claims := self.summed.where(self.summed.amounts > 0)).amounts.size:
            key = next((key for key in ("where", "sum_by", "latest_by") if getattr(self, key)), "amounts")
            raise ModelError("leaves no claim above zero", key)
        if period := self.period:
            claims = claims.where((claims.years >= period[0]) & (claims.years <= period[-1]))
            if not claims.amounts.size:
                cause = f"leaves no claim: there is none from {period[0]} to {period[-1]}"
                raise ModelError(cause, "first_year" if self.first_year else "last_year")
        factors = 1.0 if self.factors is None else self.factors[claims.years - period[0]]
        caps = np.minimum(claims.caps, self.limit or np.inf)
        return Prepared(claims.nominal, claims.amounts * factors, claims.years, claims.floors * factors, caps * factors)

    @cached_property
    def above(self) -> Array:
        """Which prepared claims reach the threshold and their own. One that does but for rounding counts."""
        return self.prepared.amounts * TIE >= np.maximum(self.prepared.floors, self.threshold)

    @cached_property
    def used(self) -> Array:
        """Those claims, in increasing order."""
        return np.sort(self.prepared.amounts[self.above])

    @cached_property
    def sample(self) -> Sample:
        claims = self.prepared.where(self.above)
        floors, capped = np.maximum(claims.floors, self.threshold), claims.amounts * TIE >= claims.caps
        return Sample.of(np.maximum(np.where(capped, claims.caps, claims.amounts), floors), floors, capped)

    @cached_property
    def counts_by_year(self) -> dict[int, int]:
        """Of the claims that are used."""
        return dict(zip(self.period, self.by_year(self.above).astype(int).tolist(), strict=True))

    def by_year(self, values: Array) -> Array:
        """The sum for each year of the period, of a value for each prepared claim."""
        if not self.period:
            return np.empty(0)
        return np.bincount(self.prepared.years - self.period[0], values, len(self.period))

    @cached_property
    def _groups(self) -> Array | None:
        with within("sum_by"):
            return None if self.sum_by is None else columns.groups(columns.named(self.columns, self.sum_by))

    @cached_property
    def claim_years(self) -> Array:
        """For each row, the year of its claim: the earliest of the current rows that are added up with it."""
        if self.years is None or self._groups is None:
            return np.zeros(self.amounts.size, dtype=int) if self.years is None else self.years
        earliest = np.full(self._groups.max() + 1, self.years.max())
        np.minimum.at(earliest, self._groups[self.current_rows], self.years[self.current_rows])
        return earliest[self._groups]

    @cached_property
    def years_of_all_claims(self) -> Array:
        """The year of each claim in the file, whatever the filter and the period."""
        years = self.claim_years[self.current_rows]
        if self._groups is None:
            return years
        return years[np.unique(self._groups[self.current_rows], return_index=True)[1]]

    def _terms(self, key: str) -> Array:
        with within(key):
            name = getattr(self, key)
            return np.zeros(self.amounts.size) if name is None else columns.terms(columns.named(self.columns, name))


def period_of(table: Mapping[str, Any]) -> range:
    """Return the period of a table of claims, even while its other choices are wrong. Empty if it cannot be told."""
    keys = ("amounts", "years", "columns", "where", "latest_by", "valuation_column", "sum_by")
    try:
        return Claims.read({key: table[key] for key in (*keys, "first_year", "last_year") if key in table}).period
    except ModelError:
        return range(0)


def _figures_of(rows: Sequence[Sequence[float]], period: range, what: str, as_at: int | None = None) -> list[float]:
    """Return the figure of each year of the period, then that of any as-at year, from rows of a year and its figure."""
    years = [*period, as_at] if as_at else list(period)
    if any(len(row) != 2 or row[0] % 1 or row[0] not in YEARS for row in rows):
        raise ModelError(f"each row must be a year and its {what}, such as 2020 100")
    figures = {int(year): figure for year, figure in rows}
    if len(figures) < len(rows):
        raise ModelError("has a year twice")
    if missing := sorted(set(years) - set(figures)):
        raise MissingYears(missing, period, what)
    return [figures[year] for year in years]


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, tuple | list) else [value]
