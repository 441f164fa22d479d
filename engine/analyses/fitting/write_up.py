"""Writes what a risk's claims and their fit add to the PDF report and the workbook.

A reviewer needs to know what was used, what was left out, and why that family of distributions was chosen.
`claims_write_up` gathers the Data chapter, the Fit chapter, and lines for the first page and the summary. A
chapter is a list of exhibits, which are tables (`Sheet`), labelled lines (`Facts`) and plots.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.analyses.contents import REASONS_PLACE
from engine.analyses.fitting.adopting import standing
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.charts import draw_chart, fit_charts, threshold_charts
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.data_chapter import data_exhibits, data_summary
from engine.analyses.fitting.evidence.chapter import ModelEvidence, model_evidence
from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.fit import CLOSE_AIC, SAME_AIC, Fit, worth_showing
from engine.analyses.fitting.frequency_fit import passed_over_note
from engine.analyses.fitting.plain_cautions import data_cautions, evidence_cautions, model_cautions
from engine.analyses.fitting.review import Fitted, Review
from engine.analyses.fitting.stability import stability_of
from engine.analyses.fitting.views import (
    UNCAPPED,
    count_sheet,
    development_as_given,
    fit_sheet,
    interval_sheet,
    interval_text,
    labelled_intervals,
    priors_sentence,
)
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.levels import level_text
from engine.core.progress import quietly
from engine.distributions.summary import listed
from engine.model.annual import annual_key
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.uncertain.naming import is_from_claims
from engine.numerics import TIE_RATIO
from engine.views.chart import Chart
from engine.views.exhibits import DATA, FIT, Exhibit, Facts, Plots, WriteUp
from engine.views.parameter_laws import law_lines
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Ratio, Sheet, cell_text
from engine.views.wording import counted

_WHY = "Why this model"
_TESTED = "The back-test checks the model in use. The other tests check the fit alone, without the priors."
_PRIORS_UPDATED = f"The model in use combines these priors with the claims. {_TESTED}"
_PRIORS_ALONE = (
    f"The model in use uses these priors in place of the fitted values, and the claims do not update them. {_TESTED}"
)
_POSTERIOR_ONLY = (
    "The figures use the posterior of the parameters, given the claims. The values entered in the model are not "
    "fitted to the claims, and are used only to show what the figures would be with known parameters."
)
_THRESHOLD_PLOTS_NOTE = (
    "The plots against the threshold use a generalised Pareto severity and a Poisson frequency. Above a good "
    "threshold, the tail index stays level and the mean excess follows a straight line."
)
# What the report says of the two severities that have no AIC to be ranked by.
_UNRANKED_REASONS = {
    "splice": "The model follows the observed claims up to the splice, and a fitted generalised Pareto beyond it.",
    "discrete": "The model is the observed claims themselves, so no claim can exceed the largest seen.",
}


def claims_write_up(claims: Claims, risk: FrozenTable, fitted: Fitted | None) -> WriteUp:
    """Return all that the claims add to the report. `fitted` is None if the risk's model was never fitted to them."""
    chapters = {DATA: data_exhibits(claims)}
    typed_reasons = risk.at(REASONS_PLACE, "").strip()
    own_reasons = [("Author's reasons", typed_reasons)] if typed_reasons else []
    if not fitted and is_from_claims(risk):
        evidence = model_evidence(claims, risk, standing(risk, claims))
        plots = [Plots("", lambda: evidence.charts)] if evidence.charts else []
        facts = [("Parameters", _POSTERIOR_ONLY), *evidence.facts, *own_reasons]
        chapters[FIT] = [Facts(_WHY, facts), *evidence.sheets, *plots]
        assumptions = [("Data", f"{data_summary(claims)} {_POSTERIOR_ONLY}")]
        warnings = [*cautions(claims), *evidence.warnings]
        plain = [*data_cautions(claims), *evidence_cautions(evidence)]
        return WriteUp(chapters, assumptions=assumptions, warnings=warnings, cautions=plain)
    if not fitted:
        if own_reasons:
            chapters[FIT] = [Facts(_WHY, own_reasons)]
        unused = f"{data_summary(claims)} The model is not fitted to these claims."
        return WriteUp(
            chapters, assumptions=[("Data", unused)], warnings=cautions(claims), cautions=list(data_cautions(claims))
        )
    review = fitted.review
    severity_reason = _severity_reason(fitted)
    reasons = [("Severity", severity_reason)]
    if review.standing.severity:
        reasons.append(("Frequency", _count_reason(fitted)))
    if laws := law_lines(risk):
        reasons.append(("Priors", "\n".join([*laws, _PRIORS_UPDATED if is_from_claims(risk) else _PRIORS_ALONE])))
    evidence = model_evidence(claims, risk, review.standing)
    chapters[FIT] = [Facts(_WHY, [*reasons, *evidence.facts, *own_reasons]), *_fit_exhibits(fitted, risk, evidence)]
    labelled = labelled_intervals(review.gross) if review.gross else []
    intervals: dict[str, str] = {label: interval_text(interval) for label, interval in labelled}
    small_claims = [] if annual_key(risk) else _small_claim_warnings(review)  # an annual total stands for them
    return WriteUp(
        chapters,
        # The intervals leave out any shared factors, so they might not even contain the figures that include them.
        ranges={} if review.with_factors else intervals,
        ranges_note=priors_sentence(review),
        uncertainty=[("Fit", _uncertainty(review, intervals))] if review.standing.severity else [],
        assumptions=[("Data", data_summary(claims)), ("Fit", severity_reason)],
        provisos=["Small claims are left out."] if small_claims else [],
        warnings=[*small_claims, *fitted.warnings, *_fit_warnings(review), *evidence.warnings],
        cautions=[*model_cautions(fitted, small_claims), *data_cautions(claims), *evidence_cautions(evidence)],
    )


def _small_claim_warnings(review: Review) -> list[str]:
    """Return a warning if the model leaves out the claims below a threshold.

    A model that is no longer the fit of the claims still has the threshold of its last fit.
    """
    claims = review.claims
    is_current = bool(review.standing.severity)
    threshold = claims.sample.threshold if is_current else (claims.fitted or {}).get("threshold")
    if not threshold:
        return []
    left_out = "are left out" if is_current else "were left out of the last fit"
    text = f"Claims below {number_text(threshold)} {left_out}, so the figures cover only the larger claims."
    if not claims.has_single_amounts:
        return [text]
    amounts = claims.prepared.amounts
    small = amounts[amounts * TIE_RATIO < threshold]
    if is_current and small.size:
        share = cell_text(Ratio(small.sum() / amounts.sum()))
        text += f" The data have {counted(small.size, 'smaller claim')}, making up {share} of the total amount"
        if claims.period:
            text += f", or {brief_amount(small.sum() / len(claims.period))} a year"
        text += "."
    return [text]


def _fit_warnings(review: Review) -> list[str]:
    """Return warnings if the fit has no clear peak, if the model lacks the claims' limits, or if draws failed."""
    severity = review.standing.severity
    drawn = review.gross
    warnings = []
    if severity and severity.note and severity.family not in _UNRANKED_REASONS:
        warnings.append(f"The fit is in doubt: {severity.note}")
    if review.uncapped:
        warnings.append(UNCAPPED)
    if drawn and drawn.failed:
        warnings.append(
            f"{drawn.failed:,} of {drawn.done:,} sets of parameters drawn for the fit's interval gave no figures, so "
            "the interval leaves them out."
        )
    return warnings


def _uncertainty(review: Review, intervals: dict[str, str]) -> str:
    """Return the summary's statement of the fit's intervals at the highest level, and of what they leave out."""
    if review.obstacle:
        return review.obstacle
    if not (review.draws and review.gross):
        return "No interval was asked for, so no figure allows for the uncertainty of the fit."
    level = level_text(max(review.gross.levels))
    var = f"VaR {level}"
    es = f"ES {level}"
    fixed_count = "" if review.draws.draws_count else " The frequency is held fixed."
    without_factors = " without the shared factors" if review.with_factors else ""
    return (
        f"The 95% interval of the gross {var}{without_factors} is {intervals[var]}, and that of the {es} is "
        f"{intervals[es]}.{fixed_count} Both intervals assume that the family and the threshold are right. No interval "
        f"is computed for a total of several risks. {development_as_given(review.claims)}"
    ).rstrip()


def _severity_reason(fitted: Fitted) -> str:
    """Return why the model has its family of severity or, if it is no longer the fit of the claims, what changed."""
    model = fitted.review.standing
    if not model.severity:
        return model.mismatch
    family = model.severity.family
    return _UNRANKED_REASONS.get(family) or _rank_words(SEVERITIES, family, fitted.fitting.severities)


def _count_reason(fitted: Fitted) -> str:
    """Return why the model has its family of frequency, and for which exposure that is fitted."""
    count = fitted.review.standing.count
    if not isinstance(count, Fit):
        return "The frequency is as entered. It is not fitted to the claims."
    fitting = fitted.fitting
    sentences = [
        _rank_words(FREQUENCIES, count.family, fitting.frequencies),
        passed_over_note(fitting.frequencies, count),
        exposure_words(fitting.claims),
    ]
    return " ".join(filter(None, sentences))


def _rank_words(catalogue: Catalogue, family: str, fits: Sequence[Fit]) -> str:
    """Return where the chosen family ranks by AIC, and how far it is from the best of the others."""
    shown = worth_showing(fits)
    ranked = [fit for fit in fits if math.isfinite(fit.aic) and (fit in shown or fit.family == family)]
    label = catalogue[family].label
    chosen = next((fit for fit in ranked if fit.family == family), None)
    if chosen is None or len(ranked) < 2:
        return f"{label} was chosen. There is no second fit with an AIC to compare it with."
    # A fit with the same AIC is the same distribution under another name, so it is the rival only if no other is.
    others = [fit for fit in ranked if fit is not chosen]
    rival = next((fit for fit in others if abs(fit.aic - chosen.aic) > SAME_AIC), others[0])
    rival_label = catalogue[rival.family].label
    gap = abs(rival.aic - chosen.aic)
    close = ", so the data support both about equally" if gap <= CLOSE_AIC else ""
    rank = 1 + sum(fit.aic < chosen.aic - SAME_AIC for fit in ranked)
    if rank == 1:
        best = f"{label} has the best AIC of the {len(ranked)} families that could be fitted."
        return f"{best} {rival_label} is next, with an AIC that is {gap:.2f} higher{close}."
    return (
        f"{label} was chosen. It ranks {rank} of {len(ranked)} by AIC, and its AIC is {gap:.2f} higher than that of "
        f"{rival_label}{close}."
    )


def _fit_exhibits(fitted: Fitted, risk: FrozenTable, evidence: ModelEvidence) -> Iterator[Exhibit]:
    """Yield the tables of the candidate fits, of the evidence and of the intervals, and the diagnostic plots."""
    review = fitted.review
    fitting = fitted.fitting
    severity = review.standing.severity
    count = review.standing.count

    sizes = fit_sheet("Candidates for the severity", fitting.severities, fitted.implied, fitted.level)
    is_banded = not review.claims.has_single_amounts
    notes = [
        "The fits maximise the multinomial likelihood of the bands."
        if is_banded
        else "The fits are by maximum likelihood."
    ]
    if review.with_factors:
        notes.append("The VaR in this table leaves out the random factors that this risk shares with other risks.")
    yield _with_chosen_marked(replace(sizes, notes=notes), fitting.severities, severity)
    if fitting.frequencies:
        counts = fit_sheet("Candidates for the frequency", fitting.frequencies)
        counts = replace(counts, notes=count_sheet(review.claims).notes)
        yield _with_chosen_marked(counts, fitting.frequencies, count if severity and isinstance(count, Fit) else None)
    yield from evidence.sheets
    if review.gross:
        intervals = interval_sheet(review)
        if review.with_factors:
            intervals = replace(intervals, title=f"{intervals.title}, without the shared factors")
        yield intervals
    plots_note = "" if is_banded else _THRESHOLD_PLOTS_NOTE
    yield Plots("Diagnostic plots", lambda: [*_diagnostics(fitted, risk), *evidence.charts], plots_note)


def _with_chosen_marked(sheet: Sheet, fits: Sequence[Fit], chosen: Fit | None) -> Sheet:
    """Return a table of fits with the chosen one marked as used. Those not worth showing are only named in a note."""
    shown = worth_showing(fits)
    rows: list[list[Cell]] = []
    left_out = []
    for fit, (name, *figures) in zip(fits, sheet.rows, strict=True):
        if chosen and chosen.family == fit.family:
            rows.append([f"{name} (used)", *figures])
        elif fit in shown:
            rows.append([name, *figures])
        else:
            left_out.append(str(name))
    notes = list(sheet.notes)
    if left_out:
        notes.append(
            "These families are not shown, because they do not apply, could not be fitted, or have no clear best "
            f"fit: {listed(left_out, len(left_out))}."
        )
    return replace(sheet, rows=rows, notes=notes)


def _diagnostics(fitted: Fitted, risk: FrozenTable) -> list[Chart]:
    """Return the plots of the claims against the fit, of the fit against the threshold, and of the draws."""
    review = fitted.review
    claims = review.claims
    charts = fit_charts(claims, review.standing.severity) if review.standing.severity else []
    if claims.has_single_amounts:
        with quietly():
            stability = stability_of(risk, claims, fitted.level)
        charts += threshold_charts(stability, claims.threshold, claims.tail_threshold)
    if review.gross:
        charts.append(draw_chart(review.gross))
    return charts
