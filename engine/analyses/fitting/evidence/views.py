"""Presents the tests of a model, its back-test and the evidence for its threshold as tables and a plot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.band_views import band_sheet
from engine.analyses.fitting.evidence.back_test import BackTest, PastYear
from engine.analyses.fitting.evidence.counts import CountTests
from engine.analyses.fitting.evidence.monte_carlo import PValue
from engine.analyses.fitting.evidence.sizes import SizeTests
from engine.analyses.fitting.evidence.threshold import RETURN_PERIOD, ThresholdEvidence
from engine.analyses.fitting.evidence.verdicts import count_verdict, p_text
from engine.core.figure import Figure, number_text
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Checksum, Estimate, Prose, Ratio, Sheet, cell_text
from engine.views.spelled import SpelledInterval, SpelledNumber
from engine.views.wording import counted

_P_VALUE_NOTE = "A p-value of 5% or less counts against the fit. Its ± is the error of the simulation."
_SIZE_TEST_TERMS = (
    ("Kolmogorov-Smirnov", "The largest gap between the fitted and the observed distribution functions."),
    ("Anderson-Darling", "A measure of the same gap that gives more weight to the smallest and the largest claims."),
)
_BACK_TEST_TERMS = (
    ("Total", "The sum of that year's claims that are used in the fit, after any policy terms."),
    ("Percentile", "The model's chance of a lower total. It is a range if that exact total, such as zero, is likely."),
    ("Return period", "The average number of years, in the model, between years that are at least this bad."),
)
_NOTABLE_ATOM = 0.005  # a total with at least this probability of its own has its percentile shown as a range
_LOWER_END_DECIMALS = 6  # of such a range, so that rounding error does not show where it starts at zero
_HIGH_PERCENTILE = 0.999  # from here a percentile needs more digits, or it would read as 100%
_PERCENTILE_MARKS = (0.05, 0.5, 0.95)
_STATISTIC_DIGITS = 3


def statistic_cell(value: float) -> float:
    """Return a statistic with as many digits as are worth reading."""
    return float(f"{value:.{_STATISTIC_DIGITS}g}")


def _p_cell(p: PValue) -> SpelledNumber:
    return SpelledNumber(p_text(p), Estimate(Figure(p.value, p.error), kind="chance"))


def size_test_sheet(tests: SizeTests) -> Sheet:
    """Return a table of the two tests of one severity. It has no rows if that cannot be tested.

    For bands, the table has the numbers that the G test compares.
    """
    if tests.bands and tests.g_p:
        sheet = band_sheet(tests.bands, tests.fit)
        note = (
            f"G is {number_text(tests.g, _STATISTIC_DIGITS)}. Its p-value is from {tests.g_p.samples:,} tables "
            f"simulated from the fit, and each refitted. {_P_VALUE_NOTE}"
        )
        title = f"Test of the bands: {SEVERITIES[tests.fit.family].label}"
        return replace(sheet, title=title, notes=[note, *sheet.notes])
    rows: list[list[Cell]] = [
        [name, statistic_cell(p.statistic), _p_cell(p)]
        for name, p in (("Kolmogorov-Smirnov", tests.ks), ("Anderson-Darling", tests.ad))
        if p
    ]
    notes = []
    terms: list[tuple[str, str]] = []
    if tests.ad:
        method = f"The p-values come from {tests.ad.samples:,} samples that were simulated from the fit and refitted."
        terms = [*_SIZE_TEST_TERMS, ("p-value", f"{_P_VALUE_NOTE} {method}")]
        notes = list(filter(None, [" ".join(_treatment_of_claims(tests))]))
    title = f"Tests of the claim sizes: {SEVERITIES[tests.fit.family].label}"
    return Sheet(title, ["Test", "Statistic", "p-value"], rows, notes, definitions=terms)


def all_size_tests_sheet(all_tests: Sequence[SizeTests]) -> Sheet:
    """Return a table with the p-values of each severity that was measured."""
    measured = [tests for tests in all_tests if tests.compared]
    if measured and measured[0].bands:
        return _all_band_tests_sheet(measured)
    rows: list[list[Cell]] = []
    for tests in measured:
        label = SEVERITIES[tests.fit.family].label
        if tests.ks and tests.ad:
            rejecting = [name for name, p in (("KS", tests.ks), ("AD", tests.ad)) if p.rejects]
            verdict = f"Rejected by {' and '.join(rejecting)}" if rejecting else "Not rejected"
            rows.append([label, _p_cell(tests.ks), _p_cell(tests.ad), tests.ad.samples, verdict])
        else:
            rows.append([label, "", "", "", tests.why_untested])
    notes = [" ".join([_P_VALUE_NOTE, *_treatment_of_claims(measured[0])])] if measured else []
    return Sheet("Tests of the claim sizes", ["Family", "KS p-value", "AD p-value", "Samples", "At 5%"], rows, notes)


def _all_band_tests_sheet(measured: Sequence[SizeTests]) -> Sheet:
    rows: list[list[Cell]] = []
    for tests in measured:
        found: list[Cell] = ["", "", tests.why_untested]
        if p := tests.g_p:
            found = [_p_cell(p), p.samples, "Rejected" if p.rejects else "Not rejected"]
        rows.append([SEVERITIES[tests.fit.family].label, statistic_cell(tests.g), *found])
    return Sheet("Tests of the bands", ["Family", "G", "p-value", "Samples", "At 5%"], rows, [_P_VALUE_NOTE])


def _treatment_of_claims(tests: SizeTests) -> list[str]:
    """Return sentences on any rounding, and on any claims that are not compared."""
    sentences = []
    if rounding := tests.rounding:
        digits = f", or to {counted(rounding.digits, 'significant digit')}" if rounding.digits else ""
        sentences.append(f"Amounts are taken as rounded to the nearest {number_text(rounding.unit)}{digits}.")
        sentences.append("The tests allow for the rounding, but the fit treats the amounts as exact.")
    if tests.at_threshold:
        sentences.append(f"The tests leave out {counted(tests.at_threshold, 'claim')} exactly at the threshold.")
    return sentences


def count_test_sheet(tests: CountTests) -> Sheet:
    """Return a table of the two tests of one frequency. It has no rows if that cannot be tested."""
    headings = ["Test", "Found", "p-value"]
    if not (tests.fit and tests.dispersion and tests.trend):
        return Sheet("Tests of the yearly counts", headings, [])
    variance = f"{number_text(tests.dispersion.statistic, 2, keep_zeros=True)} times the fitted variance"
    rows = [
        ["Variance", SpelledNumber(variance, tests.dispersion.statistic), _p_cell(tests.dispersion)],
        ["Trend", SpelledNumber(f"{tests.growth:+.1%} a year", Ratio(tests.growth)), _p_cell(tests.trend)],
    ]
    method = f"The p-values come from {tests.trend.samples:,} simulated histories with the same exposures."
    terms = [
        ("Variance", "The variance of the yearly claim counts, as a multiple of the variance that the fit expects."),
        ("Trend", "The yearly growth in the claim count, after allowing for exposure."),
        ("p-value", f"{_P_VALUE_NOTE} {method}"),
    ]
    title = f"Tests of the yearly counts: {FREQUENCIES[tests.fit.family].label}"
    return Sheet(title, headings, rows, definitions=terms)


def all_count_tests_sheet(all_tests: Sequence[CountTests]) -> Sheet:
    """Return a table with the p-values of each frequency, and the verdict on it."""
    rows: list[list[Cell]] = []
    for tests in all_tests:
        if tests.fit:
            p_values = [_p_cell(p) if p else "" for p in (tests.dispersion, tests.trend)]
            rows.append([FREQUENCIES[tests.fit.family].label, *p_values, count_verdict(tests).finding])
    return Sheet("Tests of the yearly counts", ["Family", "Dispersion p-value", "Trend p-value", "At 5%"], rows)


def back_test_sheet(test: BackTest, is_fitted: bool) -> Sheet:
    """Return a table of each past year's place in the model. `is_fitted` says that it was fitted to those years."""
    rows: list[list[Cell]] = [
        [str(year.year), year.count, Checksum(year.total), _percentile(year), _return_period(year)]
        for year in test.years
    ]
    flattery = ["The model was fitted to these same years, so this back-test is easier to pass."] if is_fitted else []
    note = " ".join([*flattery, *test.provisos]) if rows else ""
    headings = ["Year", "Claims", "Total", "Percentile", "Return period"]
    return Sheet("Past years in the model", headings, rows, [note] if note else [], definitions=_BACK_TEST_TERMS)


def _has_range(year: PastYear) -> bool:
    return year.equal.value >= _NOTABLE_ATOM or not year.total


def _percentile(year: PastYear) -> Cell:
    if _has_range(year):
        lower = Ratio(round(1 - year.as_high.value, _LOWER_END_DECIMALS))
        upper = Ratio(year.as_low.value)
        return SpelledInterval(f"{cell_text(lower)} to {cell_text(upper)}", lower, upper)
    digits = 3 if year.percentile.value < _HIGH_PERCENTILE else 5
    return Estimate(year.percentile, terse=True, kind="chance", useful_digits=digits)


def _return_period(year: PastYear) -> Cell:
    """Return the mean number of years between totals as high as this one, or a bound if its chance is too small."""
    chance = year.as_high
    if chance.value > 2 * chance.error:
        period = Figure(1 / chance.value, 1 / (chance.value - chance.error) - 1 / chance.value)
        return Estimate(period, terse=True, kind="number", useful_digits=3)
    most_likely = chance.value + chance.error
    return Prose(f"over {number_text(1 / most_likely, 1)}" if most_likely else "never")


def back_test_chart(test: BackTest) -> Chart:
    """Return a plot with a row for each year, and a point at its percentile. A range of percentiles is a bar."""
    rows = -np.arange(len(test.years), dtype=float)
    percentiles = np.array([year.percentile.value for year in test.years])
    lines = [Line("", percentiles, rows, "points", colour=0)]
    if any(map(_has_range, test.years)):
        ends = np.array([year.as_low.value if _has_range(year) else math.nan for year in test.years])
        starts = np.array([1 - year.as_high.value for year in test.years])
        lines.insert(0, Line("", ends, rows, "bars", colour=1, starts=starts))
    return Chart(
        title="Where each year falls",
        x_label="Percentile in the model",
        y_label="",
        lines=lines,
        marks=[(f"{level:.0%}", level) for level in _PERCENTILE_MARKS],
        x_range=(-0.02, 1.02),
        categories=[str(year.year) for year in test.years],
        base=0.5,
        percent_x=True,
    )


def threshold_sheet(evidence: ThresholdEvidence) -> Sheet:
    """Return a table of the generalised Pareto above the threshold in use, and above a lower and some higher ones."""
    headings = ["Threshold", "Claims above", "Tail index ξ", "95% band"]
    has_rare_claims = math.isfinite(evidence.in_use.rare_claim)
    rows: list[list[Cell]] = []
    for tail in filter(None, (evidence.lower, evidence.in_use, *evidence.higher)):
        name = number_text(tail.threshold, 3)
        if tail is evidence.in_use:
            name = f"{number_text(tail.threshold) if tail.threshold else 'None'} (used)"
        figures: list[Cell] = ["", "no reliable fit", ""]
        if not math.isnan(tail.index):
            lower, upper = tail.index - tail.margin, tail.index + tail.margin
            band = SpelledInterval(f"{lower:.2f} to {upper:.2f}", lower, upper)
            figures = [round(tail.index, 2), band, statistic_cell(tail.rare_claim)]
        rows.append([SpelledNumber(name, tail.threshold), tail.count, *(figures if has_rare_claims else figures[:-1])])
    note = (
        "Each row is a generalised Pareto, fitted to the claims above its threshold. The 95% bands are "
        "approximate: with few claims, the true tail index may well lie above its band."
    )
    if has_rare_claims:
        headings.append(f"1-in-{RETURN_PERIOD} claim")
        note += f" The last column is the claim size, before any limit, that is exceeded once in {RETURN_PERIOD} years."
    return Sheet("The tail above each threshold", headings, rows, [note])
