"""Claims, fits and the fit's intervals as sheets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_words, forecast_question
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.review import Review
from engine.core.figure import Figure, number_text, percent_text
from engine.core.levels import level_text
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.answer import Answer
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Checksum, Estimate, Prose, Sheet

_INTERVAL = "Fit: 95% interval"
UNCAPPED = "The claims had limits of their own, but the model has none. Give it a policy limit if they still apply."


def claims_summary(claims: Claims) -> str:
    used, every, period = claims.used, claims.prepared.amounts.size, claims.period
    kept = f" of {every:,} at or above {number_text(claims.threshold, 12)}" * bool(claims.threshold)
    steps = [valuation_words(claims)] if claims.latest_by else []
    steps += [f"only {name} {' or '.join(map(str, wanted))}" for name, wanted in claims.where.items()]
    steps += [f"added up by {claims.sum_by}"] * bool(claims.sum_by)
    steps += [f"each seen only above its {claims.threshold_column}"] * bool(claims.threshold_column)
    steps += filter(None, [indexing_words(claims)])
    years = f"from {period[0]} to {period[-1]}" if period else "with no dates, so the risk keeps its own count"
    steps_text = f" ({'; '.join(steps)})" * bool(steps)
    total = number_text(float(used.sum()), 12 if claims.factors is None else max(len(f"{used.sum():.0f}"), 6))
    text = f"{used.size:,} claims{kept}{steps_text}, adding up to {total}, {years}."
    if below := np.count_nonzero(claims.summed.amounts < 0):
        text += f" {below:,} below zero left out."
    if capped := np.count_nonzero(claims.sample.capped):
        text += f" {capped:,} at a limit."
    if claims.exposures:
        text += f" {exposure_words(claims)}"
    if claims.sample.threshold:
        return text + f" The model is of claims above {number_text(claims.sample.threshold)} only."
    return text + f" The smallest is {number_text(float(used[0]), 7)}: set a threshold if smaller ones go unreported."


def valuation_words(claims: Claims) -> str:
    """Return how one valuation of each claim was picked, as part of a sentence."""
    if claims.valuation_column:
        return f"each {claims.latest_by} at its last {claims.valuation_column}"
    return f"each {claims.latest_by} at its last row"


def indexing_words(claims: Claims) -> str:
    how = "by a table" if claims.inflation is None else f"at {percent_text(claims.inflation)}"
    return "" if claims.factors is None else f"indexed {how} to {claims.as_at or claims.period[-1]}"


def year_sheet(claims: Claims) -> Sheet:
    """The claims as prepared, with a first row for all the years."""
    prepared, indexed = claims.prepared, claims.factors is not None
    parts = {"Claims": np.ones(claims.above.size), "Sum": prepared.nominal}
    parts |= {"Indexed sum": prepared.amounts} if indexed else {}
    parts |= (
        {"Claims used": claims.above, "Sum used": claims.above * prepared.amounts} if not claims.above.all() else {}
    )
    columns: dict[str, list[Cell]] = {"Year": ["All", *map(str, claims.period)]}
    for name, values in parts.items():
        sums = [float(values.sum()), *claims.by_year(values).tolist()]
        if name == "Indexed sum" and claims.factors is not None:
            columns["Index"] = ["", *(round(factor, 4) for factor in claims.factors.tolist())]
        columns[name] = [round(each) if "Claims" in name else Checksum(each) for each in sums]
    source = " ".join(
        [f"From {claims.source}."] * bool(claims.source) + [line.rstrip(".") + "." for line in claims.account]
    )
    return Sheet("Claims by year", list(columns), list(zip(*columns.values(), strict=True)), [source] * bool(source))


def count_sheet(claims: Claims) -> Sheet:
    headings = ["Year", "Claims"]
    rows: list[list[Cell]] = [[str(year), count] for year, count in claims.counts_by_year.items()]
    if claims.yearly_exposures:
        headings.append("Exposure")
        rows = [[*row, exposure] for row, exposure in zip(rows, claims.yearly_exposures, strict=True)]
    uneven = "A fitted count is raised, when it is used, for the claims that their own thresholds kept out of the file."
    return Sheet("Claims used", headings, rows, [uneven] * bool(np.ptp(claims.sample.floors)))


def fit_sheet(title: str, fits: Sequence[Fit], implied: Sequence[Figure] | None = None, level: float = 0.0) -> Sheet:
    """Severities if `implied` holds the VaR under each (or is empty), else frequencies."""
    catalogue = FREQUENCIES if implied is None else SEVERITIES
    rows: list[list[Cell]] = []
    for index, fit in enumerate(fits):
        values = fit.parameters.get("tail", fit.parameters)
        spread = {name: f" ± {number_text(error, 2)}" if error >= 0 else "" for name, error in fit.errors.items()}
        shown = "; ".join(f"{name} {number_text(values[name], 5)}{text}" for name, text in spread.items())
        row: list[Cell] = [catalogue[fit.family].label, round(fit.aic, 2), round(fit.loglik, 2)]
        row += [] if implied is None else [round(fit.distance, 3)]
        row += [Estimate(implied[index], 3)] if implied else []
        rows.append([*row, Prose(" ".join(filter(None, [fit.note, shown])))])
    extra = ["Tail distance"] * (implied is not None) + [Prose(f"VaR {level_text(level)}")] * bool(implied)
    return Sheet(title, ["Family", "AIC", "Log-likelihood", *extra, "Parameters ± standard errors"], rows)


def interval_sheet(review: Review) -> Sheet:
    resamples, severity, count = review.resamples, review.standing.severity, review.standing.count
    assert resamples and severity
    rows: list[list[Cell]] = [
        [Prose(f"{name} {level_text(level)}"), *(float(f"{value:.{_digits(ends)}g}") for value in ends)]
        for index, level in enumerate(resamples.levels)
        for figure, name in enumerate(("VaR", "ES"))
        for ends in [resamples.interval(index, figure)]
    ]
    counted = (
        f"{FREQUENCIES[count.family].label} count" if isinstance(count, Fit) else "the risk's own count, held fixed"
    )
    notes = [
        f"{SEVERITIES[severity.family].label} claims, {counted}; {_progress(review)}, seed {review.claims.seed}.",
        "This is the uncertainty of the fit within its family. The ± beside a figure is only numerical error.",
    ]
    return Sheet("The fit's 95% intervals, gross", ["Figure", "Lower", "Median", "Upper"], rows, notes)


def _digits(ends: Sequence[float]) -> int:
    """Three, or enough to show two of the interval's width."""
    share = (ends[-1] - ends[0]) / ends[-1] if 0 < ends[-1] < math.inf else 1.0
    return min(max(3, 2 + math.ceil(-math.log10(share))), 6) if share > 0 else 6


def _span(review: Review, index: int, figure: int) -> Prose:
    if not review.resamples:
        return Prose("…")
    low, _, high = ends = review.resamples.interval(index, figure)
    return Prose(" to ".join(dict.fromkeys(brief_amount(end, _digits(ends)) for end in (low, high))))


def spans(review: Review) -> dict[str, str]:
    """The interval of VaR and then of ES at each level, by the figure's label."""
    assert review.resamples
    return {
        f"{name} {level_text(level)}": _span(review, index, figure)
        for index, level in enumerate(review.resamples.levels)
        for figure, name in enumerate(("VaR", "ES"))
    }


def _progress(review: Review) -> str:
    if not (resamples := review.resamples):
        return "no resamples yet"
    failed = f", of which {resamples.failed:,} could not be fitted" * bool(resamples.failed)
    return f"{resamples.done:,}{f' of {resamples.wanted:,}' * (resamples.done < resamples.wanted)} resamples{failed}"


def with_intervals(answer: Answer, review: Review) -> Answer:
    """A risk's gross answer, with the fit's interval beside each VaR and ES."""
    if not (review.has_intervals and answer.main):
        return answer
    sheet = answer.main[0]
    if review.resamples and len(review.resamples.levels) != len(sheet.rows):
        return answer
    level, var, es = sheet.headings
    rows = [
        [row[0], row[1], Prose(f"({_span(review, k, 0)})"), row[2], Prose(f"({_span(review, k, 1)})")]
        for k, row in enumerate(sheet.rows)
    ]
    return replace(answer, main=[replace(sheet, headings=[level, var, _INTERVAL, es, _INTERVAL], rows=rows)])


def count_note(review: Review) -> tuple[str, bool]:
    """Return what a reader of the figures must know about a fitted count, and whether that is a warning."""
    if not (review.standing.severity and isinstance(review.standing.count, Fit)):
        return "", False
    question = forecast_question(review.claims)
    exposure = exposure_words(review.claims) if review.claims.exposures else ""
    sentences = [question.text if question else exposure, review.bound]
    return " ".join(filter(None, sentences)), bool(question or review.bound)


def interval_note(review: Review, of: str = "") -> str:
    """Under the gross figures, what their intervals rest on. Under others, `of` a risk, its gross interval itself."""
    if not review.has_intervals:
        return ""
    above = f" above {number_text(review.claims.sample.threshold)} only" * bool(review.claims.sample.threshold)
    held = " The count is as typed, and held fixed." * (not review.claims.period)
    fitted = review.standing.severity
    held += " This fit found no clear peak." * bool(fitted and fitted.note and fitted.family != "discrete")
    held += f" {UNCAPPED}" * review.uncapped
    without = " The intervals leave out the shared factors." * review.with_factors
    if not of:
        return (
            f"Fitted to {review.claims.used.size:,} claims{above}; intervals from {_progress(review)}.{held}{without}"
        )
    top = int(np.argmax(review.resamples.levels)) if review.resamples else 0
    level = f" {level_text(review.resamples.levels[top])}" if review.resamples else ""
    early = (
        f" so far, from {_progress(review)}"
        if review.resamples and review.resamples.done < review.resamples.wanted
        else ""
    )
    return (
        f"{of} is fitted to claims{above}. "
        f"The fit's 95% interval for its gross VaR{level} is {_span(review, top, 0)}{early}." + without
    )
