"""Claims and their fit as a reviewer needs them: what was used, what was left out, and why that family."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.charts import fit_charts, resample_chart, threshold_charts
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fit import CLOSE_AIC, SAME_AIC, Fit, worth_showing
from engine.analyses.fitting.frequency_fit import passed_over_note
from engine.analyses.fitting.review import Fitted, Review
from engine.analyses.fitting.stability import stability_of
from engine.analyses.fitting.views import (
    UNCAPPED,
    count_sheet,
    fit_sheet,
    indexing_words,
    interval_sheet,
    spans,
    valuation_words,
    year_sheet,
)
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.progress import quietly
from engine.distributions.summary import listed
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.numerics import TIE, Array
from engine.views.chart import Chart
from engine.views.exhibits import DATA, FIT, Exhibit, Fact, Facts, Plots, WriteUp
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Checksum, Ratio, Sheet, cell_text
from engine.views.wording import counted

_LARGEST = 5  # claims that are listed: a heavy tail's fit turns on them
_COLUMNS = (
    "Fits are by maximum likelihood, and a lower AIC is better. The tail distance is the upper-tail Anderson-Darling "
    "statistic, and less is better. VaR is of the gross annual loss under each family."
)
_THRESHOLDS = (
    "The plots against the threshold are of a generalised Pareto with a Poisson count. Where that tail holds, its "
    "index stays level and the mean excess is straight."
)
_UNREAD = "Any rows that could not be read as claims are not in this table, but under Reading."
_SPECIAL = {
    "splice": "The model follows the observed claims up to the splice, and a fitted generalised Pareto beyond it.",
    "discrete": "The model is the observed claims themselves, so no claim can exceed the largest seen.",
}


def claims_write_up(claims: Claims, risk: FrozenTable, fitted: Fitted | None) -> WriteUp:
    data: dict[str, list[Exhibit]] = {
        DATA: [_preparation(claims), _ledger(claims), *[replace(year_sheet(claims), notes=())] * bool(claims.period)]
    }
    if not fitted:
        unused = f"{_source(claims)} The model is not fitted to them."
        return WriteUp(data, assumptions=[("Data", unused)], warnings=cautions(claims))
    review, why = fitted.review, list(_why(fitted))
    ranges, small = spans(review) if review.resamples else {}, _small_claims(review)
    return WriteUp(
        data | {FIT: [Facts("Why this model", why), *_fit_exhibits(fitted, risk)]},
        ranges={} if review.with_factors else ranges,  # beside figures with the factors, they would not even hold them
        uncertainty=[("Fit", _uncertainty(review, ranges))] if review.standing.severity else [],
        assumptions=[("Data", _source(claims)), ("Fit", why[0][1])],
        proviso="Small claims are left out." * bool(small),
        warnings=[*small, *fitted.warnings, *_doubts(review)],
    )


def _source(claims: Claims) -> str:
    period = claims.period
    parts = [
        counted(claims.used.size, "claim")
        + f" of at least {number_text(claims.threshold, 12)}" * bool(claims.threshold)
    ]
    parts += [f"{period[0]} to {period[-1]}"] if period else []
    parts += filter(None, [indexing_words(claims) or "not indexed", f"from {claims.source}" * bool(claims.source)])
    more = [f" The rows are valuations, with {valuation_words(claims)}."] if claims.latest_by else []
    more += [f" Only rows with {_chosen(claims)}."] * bool(claims.where)
    more += [f" Rows are added up by {claims.sum_by}."] * bool(claims.sum_by)
    more += [f" {exposure_words(claims)}"] if claims.exposures else []
    return f"{', '.join(parts)}.{''.join(more)}"


def _chosen(claims: Claims) -> str:
    return " and ".join(f"{name} {' or '.join(map(str, wanted))}" for name, wanted in claims.where.items())


def _preparation(claims: Claims) -> Facts:
    used, capped = claims.used, int(np.count_nonzero(claims.sample.capped))
    limits = [number_text(claims.limit, 12)] if claims.limit else []
    limits += [f"each claim's own {claims.limit_column}"] * bool(claims.limit_column)
    reached = f"{counted(capped, 'claim')} reached it, and count as at least that large."
    lines = {
        "Used": _source(claims),
        "Reading": " ".join(line.rstrip(".") + "." for line in claims.account),
        "Index": "; ".join(f"{year:.0f}: {number_text(value, 12)}" for year, value in claims.index or ()),
        "Own thresholds": f"A claim could be seen only from its {claims.threshold_column}."
        * bool(claims.threshold_column),
        "Limit": f"{listed(limits)}; {reached}" * bool(limits),
        "Exposures": "; ".join(
            f"{year}: {number_text(x, 12)}"
            for year, x in zip(claims.period, claims.yearly_exposures or (), strict=False)
        ),
        "Largest": "; ".join(number_text(float(x), 7) for x in used[::-1][:_LARGEST]),
        "Smallest": number_text(float(used[0]), 7),
    }
    return Facts("Claims", [line for line in lines.items() if line[1]])


def _ledger(claims: Claims) -> Sheet:
    """Each step's change, so that the columns add up from the rows that were read to the claims that are used."""
    summed, prepared = claims.summed.amounts, claims.prepared
    below = (
        "their own threshold" if claims.threshold_column else f"the threshold of {number_text(claims.threshold, 12)}"
    )
    period = f"{claims.period[0]} to {claims.period[-1]}" if claims.period else ""
    steps: list[tuple[str, Array]] = [
        ("Left out: earlier valuations", claims.amounts[claims.current_rows]),
        (f"Left out: other than {_chosen(claims)}", claims.amounts[claims.chosen_rows]),
        (f"Rows added up by {claims.sum_by}", summed),
        ("Left out: nil or negative", summed[summed > 0]),
        (f"Left out: outside {period}", prepared.nominal),
        (f"Change in value, {indexing_words(claims)}", prepared.amounts),
        (
            f"Left out: below {below}{' or the common one' * bool(claims.threshold_column and claims.threshold)}",
            claims.used,
        ),
    ]
    before = claims.amounts
    rows: list[list[Cell]] = [["Rows read", before.size, Checksum(math.fsum(before))]]
    for label, after in steps:
        if (change := math.fsum(after) - math.fsum(before)) or after.size != before.size:
            rows.append([label, after.size - before.size or "", Checksum(change)])
        before = after
    rows.append(["Claims used", before.size, Checksum(math.fsum(before))])
    return Sheet(
        "From the file to the claims used", ["Step", "Number", "Sum"], rows, [_UNREAD] * bool(claims.account[1:])
    )


def _small_claims(review: Review) -> list[str]:
    """A model that is no longer the fit still has the threshold of its last."""
    claims, fresh = review.claims, bool(review.standing.severity)
    if not (threshold := claims.sample.threshold if fresh else (claims.fitted or {}).get("threshold")):
        return []
    amounts, when = claims.prepared.amounts, "are left out" if fresh else "were left out of the last fit"
    text = f"Claims below {number_text(threshold)} {when}, so the figures are of the larger claims alone."
    if fresh and (small := amounts[amounts * TIE < threshold]).size:
        yearly = (
            f" and whose amounts come to {brief_amount(small.sum() / len(claims.period))} a year"
            if claims.period
            else ""
        )
        share = cell_text(Ratio(small.sum() / amounts.sum()))
        text += f" The data have {small.size:,} such, which are {share} of the sum of all{yearly}."
    return [text]


def _doubts(review: Review) -> list[str]:
    severity, resamples = review.standing.severity, review.resamples
    found = (
        [f"The fit is in doubt: {severity.note}"]
        if severity and severity.note and severity.family not in _SPECIAL
        else []
    )
    found += [UNCAPPED] * review.uncapped
    if resamples and resamples.failed:
        found.append(
            f"{resamples.failed:,} of {resamples.done:,} resamples could not be fitted, and are not in the interval."
        )
    return found


def _uncertainty(review: Review, ranges: dict[str, str]) -> str:
    if not review.resamples:
        return "No interval was asked for, so no figure allows for the uncertainty of the fit."
    var, es = (f"{name} {level_text(max(review.resamples.levels))}" for name in ("VaR", "ES"))
    held = " The count is held fixed." * (not isinstance(review.standing.count, Fit))
    bare = " without the shared factors" * review.with_factors
    return (
        f"The 95% interval of the gross {var}{bare} is {ranges[var]}, and that of the {es} is {ranges[es]}.{held} They "
        "take the family and the threshold as given, and are not carried through to any net or total."
    )


def _why(fitted: Fitted) -> Iterator[Fact]:
    standing, fitting = fitted.review.standing, fitted.fitting
    if not standing.severity:
        yield "Size of a claim", standing.parted
        return
    family = standing.severity.family
    yield "Size of a claim", _SPECIAL.get(family) or _rank(SEVERITIES, family, fitting.severities)
    count = standing.count
    if not isinstance(count, Fit):
        yield "Claims a year", "As typed, not fitted."
        return
    rank = _rank(FREQUENCIES, count.family, fitting.frequencies)
    sentences = [rank, passed_over_note(fitting.frequencies, count), exposure_words(fitting.claims)]
    yield "Claims a year", " ".join(filter(None, sentences))


def _rank(catalogue: Catalogue, family: str, fits: Sequence[Fit]) -> str:
    ranked = [fit for fit in fits if math.isfinite(fit.aic) and (fit in worth_showing(fits) or fit.family == family)]
    label, own = catalogue[family].label, next((fit for fit in ranked if fit.family == family), None)
    if own is None or len(ranked) < 2:
        return f"{label} was chosen, with no AIC to compare."
    others = [fit for fit in ranked if abs(fit.aic - own.aic) > SAME_AIC] or [fit for fit in ranked if fit is not own]
    place, rival = sum(fit.aic < own.aic - SAME_AIC for fit in ranked), others[0]
    gap, other = abs(rival.aic - own.aic), catalogue[rival.family].label
    close = ", so the data support both about equally" * (gap <= CLOSE_AIC)
    if not place:
        return f"{label} has the best AIC of {len(ranked)} that fit. {other} is next, {gap:.2f} behind{close}."
    return f"{label} was chosen. By AIC it is number {place + 1} of {len(ranked)}, {gap:.2f} behind {other}{close}."


def _fit_exhibits(fitted: Fitted, risk: FrozenTable) -> Iterator[Exhibit]:
    review, fitting = fitted.review, fitted.fitting
    severity, count = review.standing.severity, review.standing.count
    sizes = fit_sheet("Candidates for the size of a claim", fitting.severities, fitted.implied, fitted.level)
    notes = [_COLUMNS + " It leaves out the shared factors." * review.with_factors]
    yield _marked(replace(sizes, notes=notes), fitting.severities, severity)
    if fitting.frequencies:
        counts = fit_sheet("Candidates for the claims a year", fitting.frequencies)
        counts = replace(counts, notes=count_sheet(review.claims).notes)
        yield _marked(counts, fitting.frequencies, count if severity and isinstance(count, Fit) else None)
    if review.resamples:
        intervals = interval_sheet(review)
        yield replace(intervals, title=intervals.title + ", without the shared factors" * review.with_factors)
    yield Plots("Diagnostic plots", lambda: _diagnostics(fitted, risk), _THRESHOLDS)


def _marked(sheet: Sheet, fits: Sequence[Fit], chosen: Fit | None) -> Sheet:
    """The fits that the window shows, and the one that is used. The others are only named."""
    shown, rows, others = worth_showing(fits), list[list[Cell]](), []
    for fit, (name, *figures) in zip(fits, sheet.rows, strict=True):
        if (used := bool(chosen and chosen.family == fit.family)) or fit in shown:
            rows.append([f"{name} (used)" if used else name, *figures])
        else:
            others.append(str(name))
    failed = [f"Not applicable, failed, or with no clear peak: {listed(others, len(others))}."] * bool(others)
    return replace(sheet, rows=rows, notes=[*sheet.notes, *failed])


def _diagnostics(fitted: Fitted, risk: FrozenTable) -> list[Chart]:
    review, claims = fitted.review, fitted.review.claims
    with quietly():
        stability = stability_of(risk, claims, fitted.level)
    return [
        *(fit_charts(claims, review.standing.severity) if review.standing.severity else ()),
        *threshold_charts(stability, claims.threshold, claims.tail_threshold),
        *([resample_chart(review.resamples)] if review.resamples else []),
    ]
