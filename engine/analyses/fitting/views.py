"""Presents claims, their fits and a fit's intervals as tables and sentences.

The window, the command line and the report all show these. A `Sheet` is a table as plain data, with notes under it, and
a `Prose` cell holds words. A `Review` holds the 95% intervals of a fitted risk's VaR and ES (expected shortfall). Gross
figures are those before reinsurance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.band_views import band_sheet
from engine.analyses.fitting.bands import ClaimBands
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_cautions import open_claims_caution
from engine.analyses.fitting.evidence.distances import Distances
from engine.analyses.fitting.evidence.views import statistic_cell
from engine.analyses.fitting.exposures import exposure_words, forecast_question
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.intervals import ES, VAR, DrawnFigures, FitInterval
from engine.analyses.fitting.review import Review
from engine.core.figure import Figure, number_text, percent_text
from engine.core.levels import level_text
from engine.distributions.summary import listed
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.numerics import Array
from engine.views.answer import Answer
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Checksum, Estimate, Percent, Prose, Sheet
from engine.views.wording import counted

UNCAPPED = "The claims had limits of their own, but the model has none. Give it a policy limit if they still apply."

INTERVAL_AND_AVERAGE = (
    "An interval says where a figure may lie at the true parameters. The figure with uncertainty is of the loss "
    "averaged over all the parameters, so it need not lie inside."
)

INTERVAL_HEADING = "Fit: 95% interval"
_FIGURES = {"VaR": VAR, "ES": ES}  # the position of each figure in a draw, under its label
_LEAST_DIGITS = 3  # significant digits in the ends of an interval
_MOST_DIGITS = 6  # the same, for a very narrow interval


def claims_summary(claims: Claims) -> str:
    """Return a paragraph that says how many claims are used, how they were prepared, and what they add up to."""
    if claims.used_bands:
        return _band_summary(claims, claims.used_bands)
    used = claims.used
    text = f"{used.size:,} claims"
    if claims.threshold:
        text += f" of {claims.prepared.amounts.size:,} at or above {number_text(claims.threshold, 12)}"
    if steps := _preparation_steps(claims):
        text += f" ({'; '.join(steps)})"
    total = float(used.sum())
    # An indexed total has endless decimals, so it is shown to the whole unit, or to six digits if that is more.
    digits = max(len(f"{total:.0f}"), 6) if claims.is_revalued else 12
    text += f", adding up to {number_text(total, digits)}, {_period_words(claims)}."

    if negative := np.count_nonzero(claims.summed.amounts < 0):
        text += f" {negative:,} below zero left out."
    if capped := np.count_nonzero(claims.sample.capped):
        text += f" {capped:,} at a limit."
    if claims.exposures or claims.reported:
        text += f" {exposure_words(claims)}"
    if claims.sample.threshold:
        return text + f" The model is of claims above {number_text(claims.sample.threshold)} only."
    return text + f" The smallest is {number_text(float(used[0]), 7)}: set a threshold if smaller ones go unreported."


def _band_summary(claims: Claims, bands: ClaimBands) -> str:
    """Return the same for claims in bands."""
    steps = _preparation_steps(claims)
    how = f" ({'; '.join(steps)})" if steps else ""
    start = claims.sample.threshold
    sentences = [
        f"{claims.count:,} claims in {counted(len(bands.pooled[0]), 'band')}{how}, {_period_words(claims)}.",
        "They are fitted by the number in each band. A splice, a back-test and burning costs need single claims.",
        exposure_words(claims) if claims.exposures or claims.reported else "",
        f"The model is of claims above {number_text(start)} only." if start else "",
    ]
    return " ".join(filter(None, sentences))


def _period_words(claims: Claims) -> str:
    period = claims.period
    return f"from {period[0]} to {period[-1]}" if period else "with no dates, so the risk keeps its own count"


def _preparation_steps(claims: Claims) -> list[str]:
    """Return a phrase for each thing that was done to the file's rows."""
    steps = [valuation_words(claims)] if claims.latest_by else []
    steps += [f"only {name} {' or '.join(map(str, wanted))}" for name, wanted in claims.where.items()]
    if claims.sum_by:
        steps.append(f"added up by {claims.sum_by}")
    if claims.threshold_column:
        steps.append(f"each seen only above its {claims.threshold_column}")
    if development := development_words(claims):
        steps.append(development)
    if indexing := indexing_words(claims):
        steps.append(indexing)
    return steps


def valuation_words(claims: Claims) -> str:
    """Return how one valuation of each claim was picked, as part of a sentence."""
    return f"each claim at its last {'valuation' if claims.valuation_column else 'row'}"


def development_words(claims: Claims) -> str:
    """Return which claims were developed, as part of a sentence, or nothing if none were."""
    if not claims.development:
        return ""
    return f"{'open' if claims.status_column else 'all'} claims developed to ultimate"


def indexing_words(claims: Claims) -> str:
    """Return how the claims were indexed, as part of a sentence, or nothing if they were not."""
    if claims.factors is None:
        return ""
    how = "by a table" if claims.inflation is None else f"at {percent_text(claims.inflation)}"
    return f"indexed {how} to {claims.as_at or claims.period[-1]}"


def year_sheet(claims: Claims, is_brief: bool = False) -> Sheet:
    """Return a table of the number and the sum of the claims in each year, after a first row for all the years.

    Claims in bands have no sums, so their table is by band. If it `is_brief`, as in the window, claims that are both
    developed and indexed have no columns of factors, for which there is no room.
    """
    origin = [f"From {claims.source}."] if claims.source else []
    origin += [line.rstrip(".") + "." for line in claims.account]
    notes = [" ".join(origin)] if origin else []
    if claims.used_bands:
        by_band = band_sheet(claims.used_bands)
        return replace(by_band, notes=[*notes, *by_band.notes])
    prepared = claims.prepared

    def totals(values: Array) -> list[float]:
        return [float(values.sum()), *claims.by_year(values).tolist()]

    columns: dict[str, list[Cell]] = {
        "Year": ["All", *map(str, claims.period)],
        "Claims": [round(count) for count in totals(np.ones(claims.above.size))],
        "Sum": [Checksum(total) for total in totals(prepared.nominal)],
    }
    if claims.development:
        columns["To ultimate"] = ["", *claims.by_age(claims.development).tolist()]
        columns["Developed sum"] = [Checksum(total) for total in totals(prepared.developed)]
    if claims.factors is not None:
        columns["Index"] = ["", *(round(factor, 4) for factor in claims.factors.tolist())]
        columns["Indexed sum"] = [Checksum(total) for total in totals(prepared.amounts)]
    if is_brief and claims.development and claims.factors is not None:
        del columns["To ultimate"], columns["Index"]
    if not claims.above.all():
        columns["Claims used"] = [round(count) for count in totals(claims.above)]
        columns["Sum used"] = [Checksum(total) for total in totals(claims.above * prepared.amounts)]
    return Sheet("Claims by year", list(columns), list(zip(*columns.values(), strict=True)), notes)


def count_sheet(claims: Claims) -> Sheet:
    """Return a table of the yearly counts to which a frequency is fitted, with any exposures."""
    columns: dict[str, Sequence[Cell]] = {
        "Year": list(map(str, claims.period)),
        "Claims": list(claims.counts_by_year.values()),
    }
    if claims.yearly_exposures:
        columns["Exposure"] = claims.yearly_exposures
    if claims.indexed_exposures and claims.indexed_exposures != claims.yearly_exposures:
        columns["Indexed exposure"] = [float(f"{exposure:.7g}") for exposure in claims.indexed_exposures]
    if claims.reported:
        columns["Reported"] = list(map(Percent, claims.by_age(claims.reported)))
    notes = []
    if np.ptp(claims.sample.floors):
        notes.append(
            "A fitted count is raised, when it is used, for the claims that their own thresholds kept out of the file."
        )
    return Sheet("Claims used", list(columns), [list(row) for row in zip(*columns.values(), strict=True)], notes)


def fit_sheet(
    title: str,
    fits: Sequence[Fit],
    implied: Sequence[Figure] | None = None,
    level: float = 0.0,
    distances: Sequence[Distances] = (),
) -> Sheet:
    """Return a table with a row for each fit.

    The fits are of frequencies if `implied` is None. Otherwise they are of severities, and `implied` holds the VaR at
    this level under each, or is empty if that is not known yet. Any `distances` are each severity's from the claims.
    """
    are_severities = implied is not None
    catalogue = SEVERITIES if are_severities else FREQUENCIES
    headings = ["Family", "AIC", "Log-likelihood"]
    are_of_bands = any(math.isfinite(fit.loglik) and math.isnan(fit.distance) for fit in fits[:1])
    has_distances = are_severities and not are_of_bands
    if not has_distances:
        distances = ()
    if has_distances:
        headings.append("Tail distance")
    if distances:
        headings += ["KS", "AD"]
    if implied:
        headings.append(Prose(f"VaR {level_text(level)}"))
    rows: list[list[Cell]] = []
    for index, fit in enumerate(fits):
        row: list[Cell] = [catalogue[fit.family].label, round(fit.aic, 2), round(fit.loglik, 2)]
        if has_distances:
            row.append(round(fit.distance, 3))
        if distances:
            row += map(statistic_cell, distances[index])
        if implied:
            row.append(Estimate(implied[index], 3))
        rows.append([*row, _estimates_cell(fit)])
    return Sheet(title, [*headings, "Parameters ± standard errors"], rows)


def _estimates_cell(fit: Fit) -> Prose:
    """Return the fit's note, if any, and its estimates with their standard errors. A splice shows those of its tail."""
    values = fit.parameters.get("tail", fit.parameters)
    estimates = []
    for name, error in fit.errors.items():
        spread = f" ± {number_text(error, 2)}" if error >= 0 else ""  # an unknown error is NaN
        estimates.append(f"{name} {number_text(values[name], 5)}{spread}")
    return Prose(" ".join(filter(None, [fit.note, "; ".join(estimates)])))


def interval_sheet(review: Review) -> Sheet:
    """Return a table of the intervals of the gross VaR and ES at each level. The review must have its draws."""
    severity = review.standing.severity
    count = review.standing.count
    assert review.draws and review.gross and severity
    count_words = "the risk's own count, held fixed"
    if review.draws.draws_count:
        count_words = f"{FREQUENCIES[count.family if isinstance(count, Fit) else count['family']].label} count"
    basis = (
        f"{SEVERITIES[severity.family].label} claims, {count_words}; {_progress(review)}, seed {review.claims.seed}."
    )
    notes = [
        " ".join(filter(None, [basis, priors_sentence(review)])),
        "This is the uncertainty of the fit within its family. The ± beside a figure is only numerical error.",
    ]
    if given := development_as_given(review.claims):
        notes.append(given)
    if review.draws.is_from_claims:
        notes.append(INTERVAL_AND_AVERAGE)
    return intervals_sheet("The fit's 95% intervals, gross", labelled_intervals(review.gross), notes)


def development_as_given(claims: Claims) -> str:
    """Return a sentence that the intervals take the figures by age as known, or nothing if there are none."""
    if not (claims.development or claims.reported):
        return ""
    return "The intervals leave out the uncertainty of the claims' development."


def intervals_sheet(title: str, intervals: Iterable[tuple[str, FitInterval]], notes: Sequence[str]) -> Sheet:
    """Return a table with a row for each of some intervals, which come after their labels."""
    rows: list[list[Cell]] = [
        [Prose(label), *(float(f"{value:.{_digits(interval)}g}") for value in interval)]
        for label, interval in intervals
    ]
    return Sheet(title, ["Figure", "Lower", "Median", "Upper"], rows, notes)


def labelled_intervals(drawn: DrawnFigures) -> list[tuple[str, FitInterval]]:
    """Return the intervals of VaR and ES at each level, each after a label such as "VaR 99.5%"."""
    return [
        (f"{name} {level_text(level)}", drawn.interval(index, figure))
        for index, level in enumerate(drawn.levels)
        for name, figure in _FIGURES.items()
    ]


def priors_sentence(review: Review) -> str:
    """Return a sentence on the priors under the intervals, or nothing if they are all flat."""
    if not (review.draws and review.draws.with_priors):
        return ""
    names = listed(review.draws.with_priors)
    if review.draws.is_from_claims:
        return f"The intervals use your prior for {names}."
    return f"The claims alone do not bound {names}, so the intervals use a wide prior there."


def _digits(interval: FitInterval) -> int:
    """Return the significant digits to give the ends of an interval, so that two digits of its width show."""
    relative_width = (interval.upper - interval.lower) / interval.upper if 0 < interval.upper < math.inf else 1.0
    if not relative_width > 0:
        return _MOST_DIGITS
    needed = 2 + math.ceil(-math.log10(relative_width))
    return min(max(_LEAST_DIGITS, needed), _MOST_DIGITS)


def interval_text(interval: FitInterval | None) -> Prose:
    """Return an interval as "lower to upper", as one amount if its ends read the same, or as dots until it is known."""
    if interval is None:
        return Prose("…")
    lower = brief_amount(interval.lower, _digits(interval))
    upper = brief_amount(interval.upper, _digits(interval))
    return Prose(lower if lower == upper else f"{lower} to {upper}")


def _progress(review: Review) -> str:
    """Return how many draws have been made, as a phrase such as "256 of 1,000 draws"."""
    drawn = review.gross
    if not drawn:
        return "no draws yet"
    out_of = f" of {drawn.wanted:,}" if drawn.done < drawn.wanted else ""
    failed = f", of which {drawn.failed:,} gave no figures" if drawn.failed else ""
    return f"{drawn.done:,}{out_of} draws{failed}"


def with_intervals(answer: Answer, drawn: DrawnFigures | None) -> Answer:
    """Return the window's headline for a loss, with the fit's interval, or dots until then, beside each VaR and ES."""
    if not answer.main or (drawn and len(drawn.levels) != len(answer.main[0].rows)):
        return answer
    sheet = answer.main[0]
    level_heading, var_heading, es_heading = sheet.headings
    headings = [level_heading, var_heading, INTERVAL_HEADING, es_heading, INTERVAL_HEADING]
    rows = []
    for index, (level, var, es) in enumerate(sheet.rows):
        texts = (interval_text(drawn.interval(index, figure) if drawn else None) for figure in (VAR, ES))
        var_interval, es_interval = (Prose(f"({text})") for text in texts)
        rows.append([level, var, var_interval, es, es_interval])
    return replace(answer, main=[replace(sheet, headings=headings, rows=rows)])


def count_note(review: Review) -> tuple[str, bool]:
    """Return what a reader of the figures must know of open claims and a fitted count, and whether it is a warning."""
    if not review.standing.severity:
        return "", False
    open_claims = open_claims_caution(review.claims)
    if not isinstance(review.standing.count, Fit):
        return open_claims, bool(open_claims)
    question = forecast_question(review.claims)
    exposure = exposure_words(review.claims) if review.claims.exposures or review.claims.reported else ""
    asked = question.text if question else ""
    warnings = [*review.low_count_warnings[:1], open_claims, asked, review.bounded_count_warning]
    return " ".join(filter(None, warnings)) or exposure, any(warnings)


def interval_note(review: Review, of: str = "") -> str:
    """Return the note about the fit's intervals that stands under the window's headline.

    Under a risk's gross figures, it says what their intervals rest on. Under any other figures, `of`
    names the fitted risk, and the note gives the interval of its gross VaR.
    """
    if not review.has_intervals:
        return review.obstacle
    threshold = review.claims.sample.threshold
    above = f" above {number_text(threshold)} only" if threshold else ""
    if of:
        sentences = [f"{of} is fitted to claims{above}.", _gross_var_sentence(review)]
    else:
        basis = f"Fitted to {review.claims.count:,} claims{above}; intervals from {_progress(review)}."
        sentences = [basis, *_provisos(review)]
    if review.with_factors:
        sentences.append("The intervals leave out the shared factors.")
    return " ".join(sentences)


def _provisos(review: Review) -> list[str]:
    """Return a sentence for each weakness of the model that its intervals do not show."""
    severity = review.standing.severity
    sentences = []
    if not (review.claims.period or (review.draws and review.draws.draws_count)):
        sentences.append("The count is as typed, and held fixed.")
    if severity and severity.note and severity.family != "discrete":
        sentences.append("This fit found no clear peak.")
    if review.uncapped:
        sentences.append(UNCAPPED)
    if given := development_as_given(review.claims):
        sentences.append(given)
    return sentences


def _gross_var_sentence(review: Review) -> str:
    """Return a sentence that gives the interval of the gross VaR at the highest level."""
    drawn = review.gross
    if not drawn:
        return "The fit's 95% interval for its gross VaR is …."
    top_level = int(np.argmax(drawn.levels))
    level = level_text(drawn.levels[top_level])
    so_far = f" so far, from {_progress(review)}" if drawn.done < drawn.wanted else ""
    return (
        f"The fit's 95% interval for its gross VaR {level} is {interval_text(drawn.interval(top_level, VAR))}{so_far}."
    )
