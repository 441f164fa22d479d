"""Presents claims, their fits and a fit's intervals as tables, with the notes that go under them.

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
from engine.analyses.fitting.cautions import NO_DATES
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_cautions import open_claims_caution
from engine.analyses.fitting.evidence.distances import Distances
from engine.analyses.fitting.evidence.views import statistic_cell
from engine.analyses.fitting.exposures import fitted_exposure_words, forecast_question, rounded_exposure
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.intervals import ES, VAR, DrawnFigures, FitInterval
from engine.analyses.fitting.review import Review
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.distributions.summary import listed
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.numerics import Array
from engine.views.answer import Answer
from engine.views.quiet import brief_amount
from engine.views.rounding import first_place
from engine.views.sheet import Cell, Checksum, Estimate, Percent, Prose, Sheet
from engine.views.spelled import NamedNumber, SpelledInterval, SpelledList

UNCAPPED = "The past claims had policy limits, but the model has none. Enter a policy limit if limits still apply."

INTERVAL_AND_AVERAGE = (
    "Each interval is the range of a figure over the plausible sets of parameters, taken one set at a time. The "
    "figure with parameter uncertainty allows for all the sets at once, so it can lie outside the interval."
)

INTERVAL_HEADING = "Fit: 95% interval"
_FIGURES = {"VaR": VAR, "ES": ES}  # the position of each figure in a draw, under its label
_LEAST_DIGITS = 3  # significant digits in the ends of an interval
_WIDE_DIGITS = 2  # the same, for a wide interval, whose ends the draws fix only to several percent
_WIDE_RATIO = 2  # of the upper end to the lower, from which an interval is wide
_MOST_DIGITS = 4  # the same, for a very narrow interval: each draw's figures have no more
_MOST_ESTIMATE_DIGITS = 5  # significant digits of a fitted parameter, however small its standard error
_VAR_DIGITS = 3  # significant digits of the VaRs by which fits are compared
_ABSURD_VAR_RATIO = 20  # to the best fit's VaR. The digits of a VaR so much larger would only distract.
# The symbols by which the model panel and the plots know the parameters whose keys spell out a Greek letter.
_SYMBOLS = {"xi": "ξ", "beta": "β", "mu": "μ", "sigma": "σ"}
_FIT_TERMS = {
    "AIC": "Akaike's information criterion. Lower is better, and fits within 2 of each other are about equally good. "
    "The observed claims and a splice have no AIC.",
    "Log-likelihood": "The logarithm of the highest likelihood that the family can give the claims. Higher is better.",
    "Tail distance": "How far the fit lies from the largest claims (the upper-tail Anderson-Darling statistic). "
    "Lower is better.",
    "VaR": "The VaR of the gross annual loss, if this severity is used. It includes any small claims that the "
    "risk has as an annual total or a loss ratio.",
}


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
        columns["Indexed exposure"] = list(map(rounded_exposure, claims.indexed_exposures))
    if claims.reported:
        columns["Reported"] = list(map(Percent, claims.by_age(claims.reported)))
    notes = []
    if np.ptp(claims.sample.floors):
        notes.append(
            "Some claims were recorded only above a higher threshold, such as a deductible. When you use a fit, the "
            "claim count is raised to allow for the smaller claims that are missing."
        )
    return Sheet("Claims used", list(columns), [list(row) for row in zip(*columns.values(), strict=True)], notes)


def fit_sheet(
    title: str,
    fits: Sequence[Fit],
    implied: Sequence[Figure] | None = None,
    level: float = 0.0,
    distances: Sequence[Distances] = (),
    is_brief: bool = False,
) -> Sheet:
    """Return a table with a row for each fit.

    The fits are of frequencies if `implied` is None. Otherwise they are of severities, and `implied` holds the VaR at
    this level under each, or is empty if that is not known yet. Any `distances` are each severity's from the claims.
    If the table `is_brief`, as in the window, a VaR has few digits, and an absurd one is given as a bound.
    """
    are_severities = implied is not None
    catalogue = SEVERITIES if are_severities else FREQUENCIES
    two_decimals = Checksum if is_brief else float  # which keeps the zeros that line up a column on screen
    columns: dict[str, list[Cell]] = {
        "Family": [catalogue[fit.family].label for fit in fits],
        "AIC": [two_decimals(round(fit.aic, 2)) for fit in fits],
        "Log-likelihood": [two_decimals(round(fit.loglik, 2)) for fit in fits],
    }
    are_of_bands = any(math.isfinite(fit.loglik) and math.isnan(fit.distance) for fit in fits[:1])
    if are_severities and not are_of_bands:
        columns["Tail distance"] = [round(fit.distance, 3) for fit in fits]
        for heading, values in zip(("KS", "AD"), zip(*distances, strict=True), strict=False):
            columns[heading] = list(map(statistic_cell, values))
    if implied:
        cells = _brief_vars(implied) if is_brief else [Estimate(figure, _VAR_DIGITS) for figure in implied]
        columns[Prose(f"VaR {level_text(level)}")] = list(cells)
    columns["Parameters ± standard errors"] = list(map(_estimates_cell, fits))
    rows = [
        ["" if isinstance(cell, float) and math.isnan(cell) else cell for cell in row]
        for row in zip(*columns.values(), strict=True)
    ]
    terms = [(term, meaning) for term, meaning in _FIT_TERMS.items() if any(name.startswith(term) for name in columns)]
    return Sheet(title, list(columns), rows, definitions=terms if rows else ())


def _brief_vars(implied: Sequence[Figure]) -> list[Cell]:
    """Return the VaR of each fit to a few digits, or only a bound if it is far above that of the first, the best."""
    best = implied[0].value
    bound = 10.0 ** math.ceil(math.log10(_ABSURD_VAR_RATIO * best)) if 0 < best < math.inf else math.inf

    def cell(figure: Figure) -> Cell:
        if figure.value > bound:
            return Prose(f"over {brief_amount(bound)}")
        return "" if math.isnan(figure.value) else Estimate(figure, _VAR_DIGITS, useful_digits=_VAR_DIGITS)

    return list(map(cell, implied))


def _estimates_cell(fit: Fit) -> Prose:
    """Return the fit's note, if any, and its estimates with their standard errors. A splice shows those of its tail."""
    values = fit.parameters.get("tail", fit.parameters)
    estimates = []
    for name, error in fit.errors.items():
        estimates.append(f"{_SYMBOLS.get(name, name)} {_with_standard_error(values[name], error)}")
    entries = [NamedNumber(name, values[name], error if error >= 0 else None) for name, error in fit.errors.items()]
    return SpelledList(" ".join(filter(None, [fit.note, "; ".join(estimates)])), entries, fit.note)


def _with_standard_error(value: float, error: float) -> str:
    """Return an estimate that ends at the second digit of its standard error, with that error if it is known."""
    if not 0 < error < math.inf:  # an unknown error is NaN
        return number_text(value, _MOST_ESTIMATE_DIGITS) + (f" ± {number_text(error)}" if error >= 0 else "")
    digits = first_place(value) - first_place(float(f"{error:.2g}")) + 2
    estimate = number_text(value, min(max(digits, 1), _MOST_ESTIMATE_DIGITS), keep_zeros=True)
    return f"{estimate} ± {number_text(error, 2, keep_zeros=True)}"


def interval_sheet(review: Review) -> Sheet:
    """Return a table of the intervals of the gross VaR and ES at each level. The review must have its draws."""
    severity = review.standing.severity
    count = review.standing.count
    assert review.draws and review.gross and severity
    count_words = "the frequency as entered"
    if review.draws.draws_count:
        count_words = f"{FREQUENCIES[count.family if isinstance(count, Fit) else count['family']].label} frequency"
    model = f"{SEVERITIES[severity.family].label} severity and {count_words}"
    basis = f"The model has {model}. {_draws_sentence(review)} The random seed is {review.claims.seed}."
    basis += " Another seed would give somewhat different ends, above all the upper ones."
    notes = [
        " ".join(filter(None, [basis, priors_sentence(review)])),
        "The intervals assume that these distributions and the threshold are the right ones.",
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
    return f"The intervals use a wide prior for {names}, which the claims alone cannot pin down."


def _digits(interval: FitInterval) -> int:
    """Return the significant digits to give the ends of an interval, so that two digits of its width show."""
    if interval.upper >= _WIDE_RATIO * interval.lower and interval.upper > 0:
        return _WIDE_DIGITS
    relative_width = (interval.upper - interval.lower) / interval.upper if 0 < interval.upper < math.inf else 1.0
    if not relative_width > 0:
        return _MOST_DIGITS
    needed = 2 + math.ceil(-math.log10(relative_width))
    return min(max(_LEAST_DIGITS, needed), _MOST_DIGITS)


def interval_text(interval: FitInterval | None) -> Prose:
    """Return an interval as "lower to upper", as one amount if its ends read the same, or as dots until it is known."""
    if interval is None:
        return Prose("…")
    lower = brief_amount(interval.lower, _digits(interval), beside=interval.upper)
    upper = brief_amount(interval.upper, _digits(interval), beside=interval.upper)
    return SpelledInterval(lower if lower == upper else f"{lower} to {upper}", interval.lower, interval.upper)


def _draws_sentence(review: Review) -> str:
    """Return a sentence on how many draws of the parameters the intervals rest on."""
    if not review.gross:
        return "The intervals have not been computed yet."
    return f"The intervals come from simulating the fitted parameters, with {_progress(review)}."


def _progress(review: Review) -> str:
    """Return how many draws have been made, as a phrase such as "256 of 1,000 draws"."""
    drawn = review.gross
    if not drawn:
        return "no draws yet"
    out_of = f" of {drawn.wanted:,}" if drawn.done < drawn.wanted else ""
    failed = f", of which {drawn.failed:,} could not be computed" if drawn.failed else ""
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
    """Return what a reader of the figures must know about open claims and the count, and whether it is a warning."""
    claims = review.claims
    if not review.standing.severity:
        return "", False
    warnings = [open_claims_caution(claims)]
    if not isinstance(review.standing.count, Fit):
        warnings.insert(0, "" if claims.period else NO_DATES)
        return " ".join(filter(None, warnings)), any(warnings)
    question = forecast_question(claims)
    warnings = [*review.low_count_warnings[:1], *warnings, question.text if question else ""]
    warnings.append(review.bounded_count_warning)
    exposure = fitted_exposure_words(claims) if claims.exposures else ""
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
        sentences = [f"The model is fitted to {'claims' + above if above else 'the claims'}.", *_provisos(review)]
        if not review.gross or review.gross.done < review.gross.wanted or review.gross.failed:
            sentences.append(_draws_sentence(review))
    if review.with_factors:
        sentences.append("The intervals leave out the shared factors.")
    return " ".join(sentences)


def _provisos(review: Review) -> list[str]:
    """Return a sentence for each weakness of the model that its intervals do not show."""
    severity = review.standing.severity
    sentences = []
    if severity and severity.note and severity.family != "discrete":
        sentences.append("The claims do not determine this fit's parameters well.")
    if review.uncapped:
        sentences.append(UNCAPPED)
    return sentences


def _gross_var_sentence(review: Review) -> str:
    """Return a sentence that gives the interval of the gross VaR at the highest level."""
    drawn = review.gross
    if not drawn:
        return "The 95% interval of its gross VaR is being computed."
    top_level = int(np.argmax(drawn.levels))
    level = level_text(drawn.levels[top_level])
    so_far = f" so far, from {_progress(review)}" if drawn.done < drawn.wanted else ""
    return f"The 95% interval of its gross VaR {level} is {interval_text(drawn.interval(top_level, VAR))}{so_far}."
