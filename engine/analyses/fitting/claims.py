"""A risk's observed claims, with the user's choices about them: the [risk.claims] table of a study.

`Claims` checks that table, and turns the rows of a claims file into the claims that are fitted. Each step is a cached
property, and they run in this order:

1. `summed`, which comes from `ClaimRows`, picks the rows and adds up those of each claim.
2. `prepared` keeps the positive claims of the period, develops them to ultimate, and indexes them for inflation.
3. `above` and `used` cut them at the threshold, and `sample` puts them in the form that a likelihood needs.

A claim's age is the period's last year less its year of loss. If the rows are bands, `used_bands` takes the place of
all those steps but `sample`, and asking for the others is an error.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.bands import BAND_KEYS, ClaimBands, read_bands
from engine.analyses.fitting.choices import DEVELOPMENT, DRAW_SETTINGS, REASONS, REPORTED, YEARS, choices_for, has_years
from engine.analyses.fitting.rows import ClaimRows, Prepared
from engine.analyses.fitting.sample import Sample
from engine.analyses.fitting.yearly import figures_of
from engine.core.lazy import cached_property
from engine.core.parameters import ANY, NON_NEGATIVE, POSITIVE, Parameter, Range, as_array, as_table, read
from engine.errors import ModelError, cause_of, within
from engine.numerics import TIE_RATIO, Array

MAX_CLAIMS = 2_000_000  # rows in one table
_OTHER_UNITS_RATIO = 500  # a forecast this many times beyond all past exposures can only be in other units
_MOST_TOTAL_INFLATION = 50  # the yearly rate times the years of indexing, which keeps a factor far from overflow

_AMOUNTS = Parameter("amounts", "Amounts", POSITIVE, kind="numbers", most=MAX_CLAIMS)
# The other keys that the reader of a claims file writes.
_FROM_THE_FILE = (
    Parameter("source", "Source", kind="text", absent="none", default=""),
    Parameter("years", "Years", YEARS, kind="numbers", absent="none", most=MAX_CLAIMS),
    Parameter("claim_column", "Claim column", kind="text", absent="none"),
    Parameter("currency_column", "Currency column", kind="text", absent="none"),
    Parameter("last_month", "Last month", Range(1, 12), kind="integer", absent="not known"),
)
# The choices that mean nothing unless each claim has an amount of its own.
_NEED_SINGLE_CLAIMS = (
    "latest_by",
    "valuation_column",
    "sum_by",
    "threshold_column",
    "limit_column",
    "status_column",
    "tail_threshold",
)
_NEEDS_DATES = "can be used only if the claims have dates of loss. Open a file with dates, or clear this setting"
_LINE = Parameter("line", "Line", kind="text")  # checks one line of the account or the warnings
_NESTED_KEYS = ("columns", "where", "account", "warnings", "fitted")  # tables and lists, which are checked one by one


@dataclass(frozen=True, eq=False)
class Claims(ClaimRows):
    """The rows of a claims file and the choices about them. Making one raises ModelError if they do not go together.

    If the rows are `bands`, the `amounts` are their lower ends, and they also have `upper_ends` and `counts`.

    The next fields, up to `seed`, are more of the user's choices, which choices.py declares. `development` and
    `reported` have an entry for each age from 0. `as_at` is the year to whose money claims are indexed, and
    `tail_threshold` the amount at which a fitted tail is spliced on. `fitted` holds the choices as they were when the
    risk last took a fit.
    """

    bands: bool = False
    upper_ends: Array | None = None
    counts: Array | None = None
    development: Sequence[float] | None = None
    reported: Sequence[float] | None = None
    inflation: float | None = None
    index: Sequence[Sequence[float]] | None = None
    as_at: int | None = None
    threshold: float = 0.0
    limit: float | None = None
    tail_threshold: float | None = None
    exposures: tuple[Any, ...] | None = None  # one for each year of the period, or rows of a year and its exposure
    forecast_exposure: float | None = None
    exposures_are_premiums: bool = False
    index_exposures: bool = False
    resamples: int = 256
    seed: int = 1
    fitted: Mapping[str, Any] | None = None

    @classmethod
    def read(cls, table: Any) -> Claims:
        """Return the claims in a [risk.claims] table, or raise a ModelError that names the key at fault."""
        # A recovery or a nil valuation means something only where a column says which claim it belongs to.
        amounts = replace(_AMOUNTS, range=ANY) if "columns" in as_table(table) else _AMOUNTS
        if table.get("bands") is True:
            amounts = replace(_AMOUNTS, range=NON_NEGATIVE)
        _check_by_age(table)
        values = read(
            table,
            (amounts, *_FROM_THE_FILE, *choices_for(table), *DRAW_SETTINGS, REASONS),
            also=(*_NESTED_KEYS, *BAND_KEYS),
        )
        del values[REASONS.name]  # it is only checked, since nothing that is computed may depend on it
        values["amounts"] = as_array(values["amounts"])
        if values["bands"]:
            values |= read_bands(table, values["amounts"])
        elif key := next((key for key in BAND_KEYS if key in table), None):
            raise ModelError("applies only to claims in bands; add bands = true, or remove it", key)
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
            cause = f"lists {self.years.size:,} years, but there are {self.amounts.size:,} claim amounts"
            raise ModelError(f"{cause}; give one year of loss for each claim", "years")
        for name in ("development", "reported"):
            if getattr(self, name) and not self.period:
                raise ModelError(_NEEDS_DATES, name)
        if self.used_bands is None:
            self._check_thresholds()
        for name in ("limit", "tail_threshold"):
            value = getattr(self, name)
            if value is not None and value <= self.threshold:
                raise ModelError(f"must be above the threshold ({self.threshold:g}), not {value:g}", name)
        self._check_exposures()

    def _check_thresholds(self) -> None:
        """Raise ModelError if the thresholds leave no claim."""
        largest = self.prepared.amounts.max()
        if self.threshold > largest * TIE_RATIO:
            raise ModelError(f"{self.threshold:g} is above every claim; the largest is {largest:g}", "threshold")
        if not self.above.any():
            raise ModelError("leaves no claims, since every claim is below its deductible", "threshold_column")

    def _check_exposures(self) -> None:
        """Raise ModelError if the exposures do not fit the period, or the forecast does not fit the exposures."""
        exposures = self.yearly_exposures
        forecast = self.forecast_exposure
        if forecast is None:
            return
        if exposures is None:
            raise ModelError("needs the exposures of the past years; give those too, or clear it", "forecast_exposure")
        if not min(exposures) / _OTHER_UNITS_RATIO < forecast < max(exposures) * _OTHER_UNITS_RATIO:
            cause = (
                f"must be in the units of the past exposures: it is {forecast:,.12g}, but the last year's exposure is "
                f"{exposures[-1]:,.12g}"
            )
            raise ModelError(cause, "forecast_exposure")

    @cached_property
    def yearly_exposures(self) -> tuple[float, ...] | None:
        """The exposure of each year of the period, if exposures are given."""
        if self.exposures is None:
            return None
        with within("exposures"):
            if self.exposures and not self.period:
                raise ModelError(_NEEDS_DATES)
            if has_years(self.exposures):
                return tuple(figures_of(self.exposures, self.period, "exposure"))
            if len(self.exposures) != len(self.period):
                span = f" from {self.period[0]} to {self.period[-1]}"
                raise ModelError(
                    f"has {len(self.exposures)} entries for {len(self.period)} years{span}; "
                    "give one for each year, or give them with their years"
                )
        return self.exposures or None

    @cached_property
    def indexed_exposures(self) -> tuple[float, ...] | None:
        """The exposure of each year of the period, in as-at money if the user asked for that."""
        if not (self.yearly_exposures and self.index_exposures and self.factors is not None):
            return self.yearly_exposures
        return tuple((self.factors * self.yearly_exposures).tolist())

    @property
    def fitted_exposure(self) -> float | None:
        """The exposure for which the count is fitted, if exposures are given."""
        if not self.indexed_exposures:
            return None
        return self.forecast_exposure or self.indexed_exposures[-1]

    @cached_property
    def relative_exposures(self) -> Array:
        """Each year's expected count, as a multiple of that of the fully reported year for which the count is fitted.

        That is the year's exposure over the fitted one, times the share of its claims that has been reported.
        """
        shares = self.by_age(self.reported)
        if not (self.indexed_exposures and self.fitted_exposure):
            return shares
        return shares * self.indexed_exposures / self.fitted_exposure

    def by_age(self, figures: Sequence[float] | None) -> Array:
        """Take a figure for each age from 0, and return that of each year of the period. Older years get 1."""
        of_each_age = np.ones(len(self.period))
        given = (figures or ())[: len(self.period)]
        of_each_age[: len(given)] = given
        return of_each_age[::-1]

    @cached_property
    def factors(self) -> Array | None:
        """What a claim of each year of the period is multiplied by, if claims are indexed."""
        if self.inflation is None and not self.index:
            return None
        if self.inflation is not None and self.index:
            raise ModelError("cannot be combined with a rate of inflation; clear one of them", "index")
        if not self.period:
            raise ModelError(_NEEDS_DATES, "index" if self.index else "inflation")
        as_at = self.as_at or self.period[-1]
        if self.inflation is not None:
            most_years = max(abs(as_at - self.period[0]), abs(as_at - self.period[-1]))
            if most_years * abs(self.inflation) > _MOST_TOTAL_INFLATION:
                raise ModelError(f"{as_at} is too far from the claims' years to index at this rate", "as_at")
            return (1 + self.inflation) ** (as_at - np.array(self.period, dtype=float))
        with within("index"):
            *levels, level_as_at = figures_of(self.index or (), self.period, "index", as_at)
        return level_as_at / np.array(levels)

    @property
    def has_single_amounts(self) -> bool:
        """Whether each claim's amount is known, which it is not in bands."""
        return not self.bands

    @cached_property
    def all_bands(self) -> ClaimBands | None:
        """The bands of the period, whatever the threshold, if the rows are bands."""
        if self.upper_ends is None or self.counts is None:
            return None
        if key := next((key for key in _NEED_SINGLE_CLAIMS if getattr(self, key)), None):
            cause = "can be used only with individual claim amounts, but these claims are grouped in bands of size"
            raise ModelError(f"{cause}. Remove this setting", key)
        return ClaimBands.of(self, self.upper_ends, self.counts, self.revaluation).limited(self.limit)

    @cached_property
    def used_bands(self) -> ClaimBands | None:
        """The bands from the threshold up, if the rows are bands."""
        return self.all_bands.from_threshold(self.threshold) if self.all_bands else None

    @cached_property
    def prepared(self) -> Prepared:
        """The positive claims of the period, developed and indexed, whether or not they reach the threshold."""
        if self.bands:
            raise ModelError("these claims are in bands, so the amount of each single claim is not known", "bands")
        claims = self.summed.where(self.summed.amounts > 0)
        if not claims.amounts.size:
            key = next((key for key in ("where", "sum_by", "latest_by") if getattr(self, key)), "amounts")
            cause = "no claim has an amount above zero, so there is nothing to fit"
            raise ModelError(cause if key == "amounts" else f"once this setting is applied, {cause}", key)
        period = self.period
        if period:
            claims = claims.where((claims.years >= period[0]) & (claims.years <= period[-1]))
            if not claims.amounts.size:
                cause = f"no claim falls in the chosen years, {period[0]} to {period[-1]}"
                raise ModelError(cause, "first_year" if self.first_year else "last_year")
        factors = 1.0 if self.factors is None else self.factors[claims.years - period[0]]
        caps = np.minimum(claims.caps, self.limit or np.inf)
        ultimate = self._developed(claims, caps)
        amounts = ultimate * factors
        return replace(claims, developed=ultimate, amounts=amounts, floors=claims.floors * factors, caps=caps * factors)

    def _developed(self, claims: Prepared, caps: Array) -> Array:
        """Return the claims' amounts at ultimate."""
        if not self.development:
            return claims.nominal
        factors = self.by_age(self.development)[claims.years - self.period[0]]
        return developed(claims.nominal, claims.still_open if self.status_column else claims.nominal, factors, caps)

    @property
    def revaluation(self) -> Array:
        """For each year of the period, its factor to ultimate times its index factor."""
        return self.by_age(self.development) * (1.0 if self.factors is None else self.factors)

    @property
    def is_revalued(self) -> bool:
        """Whether the amounts are developed or indexed, and so are no longer those of the file."""
        return bool(self.development) or self.factors is not None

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
        if self.used_bands:
            return self.used_bands.sample
        claims = self.prepared.where(self.above)
        floors = np.maximum(claims.floors, self.threshold)
        capped = claims.amounts * TIE_RATIO >= claims.caps
        amounts = np.where(capped, claims.caps, claims.amounts)
        return Sample.of(np.maximum(amounts, floors), floors, capped)

    @cached_property
    def counts_by_year(self) -> dict[int, int]:
        """The number of claims used in each year of the period."""
        counts = self._in_each_year(self.used_bands) if self.used_bands else self.by_year(self.above)
        return dict(zip(self.period, counts.astype(int).tolist(), strict=True))

    @property
    def count(self) -> int:
        """The number of claims used."""
        return int(self.used_bands.counts.sum()) if self.used_bands else self.used.size

    @property
    def all_counts(self) -> Array:
        """The number of claims in each year of the period, whatever the threshold."""
        return self._in_each_year(self.all_bands) if self.all_bands else self.by_year(np.ones(self.above.size))

    def _in_each_year(self, bands: ClaimBands) -> Array:
        return np.bincount(bands.years - self.period[0], bands.counts, len(self.period)) if self.period else np.empty(0)

    def by_year(self, values: Array) -> Array:
        """Take a value for each prepared claim, and return their sum in each year of the period."""
        if not self.period:
            return np.empty(0)
        return np.bincount(self.prepared.years - self.period[0], values, len(self.period))


def developed(amounts: Array, developing: Array, factors: Array | float, caps: Array) -> Array:
    """Return some claims' amounts, once the `developing` part of each is multiplied by its factor.

    A claim that has reached its limit stays as it is, since its true size is unknown. No other passes its limit.
    """
    ultimate = amounts - developing + developing * factors
    return np.where(amounts * TIE_RATIO >= caps, amounts, np.minimum(ultimate, caps))


def period_of(table: Mapping[str, Any]) -> range:
    """Return the period of a table of claims, even while its other choices are wrong. It is empty if unknown."""
    claims = bare_claims(table)
    return claims.period if claims else range(0)


def bare_claims(table: Mapping[str, Any]) -> Claims | None:
    """Return the claims in a table under only the choices that pick its rows, or None if even those are wrong."""
    keys = (
        "amounts",
        "bands",
        *BAND_KEYS,
        "years",
        "last_month",
        "columns",
        "where",
        "latest_by",
        "valuation_column",
        "sum_by",
        "first_year",
        "last_year",
    )
    try:
        return Claims.read({key: table[key] for key in keys if key in table})
    except ModelError:
        return None


def _check_by_age(table: Mapping[str, Any]) -> None:
    """Raise a ModelError that names the age, if a factor or a share is wrong."""
    for choice, what in ((DEVELOPMENT, "factor"), (REPORTED, "share")):
        figures = table.get(choice.name)
        for age, figure in enumerate(figures[: choice.most] if isinstance(figures, tuple | list) else ()):
            try:
                choice.check([figure])
            except ModelError as error:
                raise ModelError(f"the {what} for age {age} {cause_of(error)}", choice.name) from None


def _as_list(value: Any) -> Sequence[Any]:
    return value if isinstance(value, tuple | list) else [value]
