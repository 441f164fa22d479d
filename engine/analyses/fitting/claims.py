"""A risk's observed claims, with the user's choices about them: the [risk.claims] table of a study.

`Claims` checks that table, and turns the rows of a claims file into the claims that are fitted. Each step is a cached
property, and they run in this order:

1. `current_rows` takes each claim at its last valuation, if the file lists several.
2. `chosen_rows` applies the filter.
3. `summed` adds up the rows that belong to one claim.
4. `prepared` keeps the positive claims of the period, and indexes them for inflation.
5. `above` and `used` cut them at the threshold, and `sample` puts them in the form that a likelihood needs.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import DRAW_SETTINGS, REASONS, YEARS, choices_for, has_years
from engine.analyses.fitting.frequency_fit import relative_exposures
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.valuations import Valuations, last_valuations
from engine.core.lazy import cached_property
from engine.core.parameters import ANY, POSITIVE, Parameter, Range, as_array, as_table, read
from engine.distributions.summary import listed
from engine.errors import ModelError, within
from engine.numerics import TIE_RATIO, Array

MAX_CLAIMS = 2_000_000  # rows in one table
# If a claim's rows add up to less than this share of their absolute amounts, the rest is rounding and the claim is nil.
_CANCELLED_SHARE = 1e-9
_OTHER_UNITS_RATIO = 500  # a forecast this many times beyond all past exposures can only be in other units
_MOST_TOTAL_INFLATION = 50  # the yearly rate times the years of indexing, which keeps a factor far from overflow

_AMOUNTS = Parameter("amounts", "Amounts", POSITIVE, kind="numbers", most=MAX_CLAIMS)
# The other keys that the reader of a claims file writes.
_FROM_THE_FILE = (
    Parameter("source", "Source", kind="text", absent="none", default=""),
    Parameter("years", "Years", YEARS, kind="numbers", absent="none", most=MAX_CLAIMS),
    Parameter("currency_column", "Currency column", kind="text", absent="none"),
    Parameter("last_month", "Last month", Range(1, 12), kind="integer", absent="not known"),
)
_LINE = Parameter("line", "Line", kind="text")  # checks one line of the account or the warnings
_NESTED_KEYS = ("columns", "where", "account", "warnings", "fitted")  # tables and lists, which are checked one by one


class MissingYears(ModelError):
    """The error that an index or the exposures lack a year of the period, or the as-at year.

    `what` is "index" or "exposure". The message offers a remedy that would work for these missing years.
    """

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
    """A set of claims, as arrays with one entry for each.

    `nominal` is the amount in the money of its own year, and `amounts` is that after any indexing. `floors` and `caps`
    are the claim's own threshold and limit, indexed likewise. They are 0 and infinity where it has none.
    """

    nominal: Array
    amounts: Array
    years: Array
    floors: Array
    caps: Array

    def where(self, kept: Array) -> Prepared:
        """Return the claims that this mask keeps."""
        if kept.all():
            return self
        return Prepared(self.nominal[kept], self.amounts[kept], self.years[kept], self.floors[kept], self.caps[kept])


@dataclass(frozen=True, eq=False)
class Claims:
    """The rows of a claims file and the choices about them. Making one raises ModelError if they do not go together.

    `amounts`, `years` and `columns` have an entry for each row. `source` is the file's name, and `last_month` the month
    of its latest date. `account` and `warnings` are what the reader of the file had to say.

    The fields from `where` to `seed` are the user's choices, which choices.py declares. `where` is the filter: for each
    column, the values to keep. `latest_by` and `sum_by` name the columns that identify a claim, for taking its last
    valuation and for adding up its rows. `as_at` is the year to whose money claims are indexed, and `tail_threshold`
    the amount at which a fitted tail is spliced on. `fitted` holds the choices as they were when the risk last took a
    fit.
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
    resamples: int = 256
    seed: int = 1
    fitted: Mapping[str, Any] | None = None

    @classmethod
    def read(cls, table: Any) -> Claims:
        """Return the claims in a [risk.claims] table, or raise a ModelError that names the key at fault."""
        # A recovery or a nil valuation means something only where a column says which claim it belongs to.
        amounts = replace(_AMOUNTS, range=ANY) if "columns" in as_table(table) else _AMOUNTS
        values = read(
            table, (amounts, *_FROM_THE_FILE, *choices_for(table), *DRAW_SETTINGS, REASONS), also=_NESTED_KEYS
        )
        del values[REASONS.name]  # it is only checked, since nothing that is computed may depend on it
        values["amounts"] = as_array(values["amounts"])
        if values["years"] is not None:
            values["years"] = as_array(values["years"]).astype(int)
        with within("columns"):
            values["columns"] = {
                name: columns.checked(name, cells, values["amounts"].size)
                for name, cells in as_table(table.get("columns", {})).items()
            }
        with within("where"):
            values["where"] = {name: _as_list(wanted) for name, wanted in as_table(table.get("where", {})).items()}
        for key in ("account", "warnings"):
            with within(key):
                values[key] = [_LINE.check(line) for line in _as_list(table.get(key, ()))]
        with within("fitted"):
            if "fitted" in table:  # it is only checked, and is kept as it is
                read(table["fitted"], choices_for(table["fitted"]), also=["source", "where"])
        return cls(**values, fitted=table.get("fitted"))

    def __post_init__(self) -> None:
        if not self.amounts.size:
            raise ModelError("holds no claims", "amounts")
        if self.years is not None and self.years.size != self.amounts.size:
            raise ModelError(f"has {self.years.size:,} entries for {self.amounts.size:,} amounts", "years")
        largest = self.prepared.amounts.max()
        if self.threshold > largest * TIE_RATIO:
            raise ModelError(f"{self.threshold:g} is above every claim; the largest is {largest:g}", "threshold")
        if not self.above.any():
            raise ModelError("is above the amount in every row", "threshold_column")
        for name in ("limit", "tail_threshold"):
            value = getattr(self, name)
            if value is not None and value <= self.threshold:
                raise ModelError(f"must be above the threshold ({self.threshold:g}), not {value:g}", name)
        self._check_exposures()

    def _check_exposures(self) -> None:
        """Raise ModelError if the exposures do not fit the period, or the forecast does not fit the exposures."""
        exposures = self.yearly_exposures
        forecast = self.forecast_exposure
        if forecast is None:
            return
        if exposures is None:
            raise ModelError("needs the exposures of the past years; give those too, or clear it", "forecast_exposure")
        if not min(exposures) / _OTHER_UNITS_RATIO < forecast < max(exposures) * _OTHER_UNITS_RATIO:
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
        if not self.yearly_exposures:
            return None
        return self.forecast_exposure or self.yearly_exposures[-1]

    @cached_property
    def relative_exposures(self) -> Array:
        """The exposure of each year of the period, as a multiple of that for which the count is fitted."""
        return relative_exposures(self.yearly_exposures, len(self.period), self.forecast_exposure)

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
        """A mask of the rows that no later valuation replaces.

        A claim keeps several rows of its last date only if it is to be added up from them.
        """
        if self.valuations is None:
            return np.ones(self.amounts.size, dtype=bool)
        return self.valuations.at_last_date if self.sum_by == self.latest_by else self.valuations.last

    @cached_property
    def chosen_rows(self) -> Array:
        """A mask of the current rows that pass the filter."""
        return self.current_rows & self._passing(list(self.where))

    def _passing(self, names: Sequence[str]) -> Array:
        """Return a mask of the rows that pass the filters on these columns."""
        kept = np.ones(self.amounts.size, dtype=bool)
        for name in names:
            with within("where", name):
                kept &= columns.matching(columns.named(self.columns, name), self.where[name])
        return kept

    @cached_property
    def period(self) -> range:
        """The years that count, which by default are all that the whole file spans. It is empty with no dates."""
        if self.years is None:
            return range(0)
        years = self.claim_years[self.current_rows]
        first = self.first_year or int(years.min())
        last = self.last_year or int(years.max())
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
            most_years = max(abs(as_at - self.period[0]), abs(as_at - self.period[-1]))
            if most_years * abs(self.inflation) > _MOST_TOTAL_INFLATION:
                raise ModelError(f"{as_at} is too far from the claims' years for this rate", "as_at")
            return (1 + self.inflation) ** (as_at - np.array(self.period, dtype=float))
        with within("index"):
            *levels, level_as_at = _figures_of(self.index or (), self.period, "index", as_at)
        return level_as_at / np.array(levels)

    @cached_property
    def summed(self) -> Prepared:
        """The chosen rows as claims, of any sign and year, and not yet indexed.

        Rows that share a value in the `sum_by` column are added up, and take the highest of their thresholds and
        limits.
        """
        floors = self._own_terms("threshold_column")
        limits = self._own_terms("limit_column")
        caps = np.where(limits > 0, limits, np.inf)
        rows = Prepared(self.amounts, self.amounts, self.claim_years, floors, caps).where(self.chosen_rows)
        if self._groups is None or not rows.amounts.size:
            return rows
        groups = self._groups[self.chosen_rows]
        order = np.argsort(groups, kind="stable")
        group_starts = np.flatnonzero(np.diff(groups[order], prepend=-1))

        def by_group(operation: np.ufunc, values: Array) -> Array:
            return operation.reduceat(values[order], group_starts)

        sums = by_group(np.add, rows.amounts)
        is_left_over = np.abs(sums) > _CANCELLED_SHARE * by_group(np.add, np.abs(rows.amounts))
        sums *= is_left_over
        return Prepared(
            nominal=sums,
            amounts=sums,
            years=by_group(np.maximum, rows.years),
            floors=by_group(np.maximum, rows.floors),
            caps=by_group(np.maximum, rows.caps),
        )

    @cached_property
    def prepared(self) -> Prepared:
        """The positive claims of the period, indexed, whether or not they reach the threshold."""
        claims = self.summed.where(self.summed.amounts > 0)
        if not claims.amounts.size:
            key = next((key for key in ("where", "sum_by", "latest_by") if getattr(self, key)), "amounts")
            raise ModelError("leaves no claim above zero", key)
        period = self.period
        if period:
            claims = claims.where((claims.years >= period[0]) & (claims.years <= period[-1]))
            if not claims.amounts.size:
                cause = f"leaves no claim: there is none from {period[0]} to {period[-1]}"
                raise ModelError(cause, "first_year" if self.first_year else "last_year")
        factors = 1.0 if self.factors is None else self.factors[claims.years - period[0]]
        caps = np.minimum(claims.caps, self.limit or np.inf)
        return Prepared(claims.nominal, claims.amounts * factors, claims.years, claims.floors * factors, caps * factors)

    @cached_property
    def above(self) -> Array:
        """A mask of the prepared claims that reach both the common threshold and their own, to within rounding."""
        return self.prepared.amounts * TIE_RATIO >= np.maximum(self.prepared.floors, self.threshold)

    @cached_property
    def used(self) -> Array:
        """The indexed amounts of the claims that reach their thresholds, in increasing order."""
        return np.sort(self.prepared.amounts[self.above])

    @cached_property
    def sample(self) -> Sample:
        """The claims used, each truncated at the higher of its two thresholds, and censored if it reaches its limit."""
        claims = self.prepared.where(self.above)
        floors = np.maximum(claims.floors, self.threshold)
        capped = claims.amounts * TIE_RATIO >= claims.caps
        amounts = np.where(capped, claims.caps, claims.amounts)
        return Sample.of(np.maximum(amounts, floors), floors, capped)

    @cached_property
    def counts_by_year(self) -> dict[int, int]:
        """The number of claims used in each year of the period."""
        return dict(zip(self.period, self.by_year(self.above).astype(int).tolist(), strict=True))

    def by_year(self, values: Array) -> Array:
        """Take a value for each prepared claim, and return their sum in each year of the period."""
        if not self.period:
            return np.empty(0)
        return np.bincount(self.prepared.years - self.period[0], values, len(self.period))

    @cached_property
    def _groups(self) -> Array | None:
        """For each row, a number that it shares with the rows to be added to it. None if no rows are added up."""
        with within("sum_by"):
            return None if self.sum_by is None else columns.groups(columns.named(self.columns, self.sum_by))

    @cached_property
    def claim_years(self) -> Array:
        """For each row, the year of its claim: the earliest of the current rows that are added up with it."""
        if self.years is None:
            return np.zeros(self.amounts.size, dtype=int)
        if self._groups is None:
            return self.years
        earliest = np.full(self._groups.max() + 1, self.years.max())
        np.minimum.at(earliest, self._groups[self.current_rows], self.years[self.current_rows])
        return earliest[self._groups]

    @cached_property
    def years_of_all_claims(self) -> Array:
        """The year of each claim in the file, whatever the filter and the period."""
        years = self.claim_years[self.current_rows]
        if self._groups is None:
            return years
        _, first_row_of_each = np.unique(self._groups[self.current_rows], return_index=True)
        return years[first_row_of_each]

    def _own_terms(self, key: str) -> Array:
        """Return each row's own threshold or limit, from the column that this choice names, or 0 for none."""
        name = getattr(self, key)
        if name is None:
            return np.zeros(self.amounts.size)
        with within(key):
            return columns.terms(columns.named(self.columns, name))


def period_of(table: Mapping[str, Any]) -> range:
    """Return the period of a table of claims, even while its other choices are wrong. It is empty if unknown."""
    keys = (
        "amounts",
        "years",
        "columns",
        "where",
        "latest_by",
        "valuation_column",
        "sum_by",
        "first_year",
        "last_year",
    )
    try:
        return Claims.read({key: table[key] for key in keys if key in table}).period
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


def _as_list(value: Any) -> Sequence[Any]:
    return value if isinstance(value, tuple | list) else [value]
