"""Retells the warnings about a risk's claims and their fit in a director's words, for the report's first page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from engine.analyses.fitting.cautions import NO_DATES, cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_cautions import SPREAD
from engine.analyses.fitting.evidence.chapter import (
    BACK_TEST,
    FREQUENCY_TEST,
    SEVERITY_TEST,
    THRESHOLD_CHECK,
    ModelEvidence,
)
from engine.analyses.fitting.fit import CLOSE_AIC
from engine.analyses.fitting.intervals import VAR
from engine.analyses.fitting.review import Fitted
from engine.analyses.fitting.rivals import best_fit_cautions, disputed_range, fit_cautions
from engine.views.exhibits import Caution, Gravity
from engine.views.plain import bad_year
from engine.views.quiet import brief_amount, short_amount

_RANGE_DIGITS = 2  # of the ends of a range that comes from a few dozen claims
_MUCH_WORSE_AIC = 10  # a fit this far behind the best has next to no support (Burnham and Anderson, 2002)
_SPREAD = (
    "Open claims are all assumed to grow at the average rate, though in truth a few grow far more. The largest losses, "
    "and the premiums of high layers, are therefore likely to be too low."
)
_OUT_OF_DATE = "The model is no longer the one that was fitted to the past claims, so those claims may not support it."
_NO_DATES = "The number of claims a year is an assumption: the past claims have no dates from which to estimate it."
# What a director is told when a check goes against the model, by the check's label.
_FAILED_CHECKS = {
    SEVERITY_TEST: "The model does not match the sizes of the past claims well: it fails a statistical test.",
    FREQUENCY_TEST: "The model does not match the past numbers of claims well: it fails a statistical test.",
    THRESHOLD_CHECK: "The very largest past claims follow a different pattern from the rest, so a model of those "
    "alone could give different figures.",
    BACK_TEST: "The total losses of the past years are not what the model would lead one to expect.",
}


def data_cautions(claims: Claims) -> Iterator[Caution]:
    """Yield a caution for each warning about the claims. A warning's first sentence says what is wrong with them."""
    for warning in cautions(claims):
        finding = warning.partition(". ")[0].rstrip(".")
        text = _SPREAD if warning == SPREAD else f"The claims data need checking. {finding}."
        yield Caution(text, Gravity.BIASED, [warning])


def evidence_cautions(evidence: ModelEvidence) -> Iterator[Caution]:
    """Yield a caution for each check that went against the model."""
    for label, warning in evidence.findings_against.items():
        yield Caution(_FAILED_CHECKS[label], Gravity.BIASED, [warning])


def model_cautions(fitted: Fitted, small_claim_warnings: Sequence[str]) -> Iterator[Caution]:
    """Yield any cautions that the fit is out of date, that it leaves out small claims, or that it is uncertain."""
    review = fitted.review
    if mismatch := review.standing.mismatch:
        yield Caution(_OUT_OF_DATE, Gravity.BIASED, [mismatch])
    if small_claim_warnings:
        threshold = review.claims.sample.threshold if review.standing.severity else 0
        claims = f"Claims below {short_amount(threshold)}" if threshold else "Small claims"
        text = (
            f"{claims} are left out, so the figures cover only the larger claims, and the whole yearly loss is higher."
        )
        yield Caution(text, Gravity.BIASED, small_claim_warnings)
    if (drawn := review.gross) and drawn.levels and not review.with_factors:
        level = max(drawn.levels)
        interval = drawn.interval(drawn.levels.index(level), VAR)
        if math.isfinite(interval.lower):
            yield Caution(
                "The model is estimated from a limited number of past claims. Allowing for that, the loss in "
                f"{bad_year(level)}, before reinsurance, is {_range(interval.lower, interval.upper)} (a 95% "
                "confidence interval).",
                Gravity.UNCERTAIN,
            )
    yield from _rival_cautions(fitted)
    if NO_DATES in fitted.warnings:
        yield Caution(_NO_DATES, Gravity.UNCERTAIN, [NO_DATES])


def _rival_cautions(fitted: Fitted) -> Iterator[Caution]:
    """Yield a caution if another family fits much better than the chosen one, or if plausible ones disagree widely."""
    fitting = fitted.fitting
    chosen = fitted.review.standing.severity
    behind = chosen.aic - fitting.severities[0].aic if chosen and fitting.severities else math.nan
    is_much_worse = _MUCH_WORSE_AIC <= behind < math.inf
    ends = disputed_range(fitting, fitted.implied)
    if not (ends or is_much_worse):
        return
    text = "The past claims are consistent with several models of claim size."
    if CLOSE_AIC < behind < math.inf:
        better = "much better" if is_much_worse else "better"
        text = f"Another model of claim size fits the past claims {better} than the one that is used."
    if ends:
        text += f" The plausible models put the loss in {bad_year(fitted.level)}, before reinsurance, {_range(*ends)}."
    doubts = fit_cautions(fitting, fitted.implied, fitted.level, chosen=chosen)
    untold = best_fit_cautions(fitting)
    retold = [doubt for doubt in doubts if doubt not in untold]
    yield Caution(text, Gravity.BIASED if is_much_worse else Gravity.UNCERTAIN, retold)


def _range(lower: float, upper: float) -> str:
    low, high = (brief_amount(end, _RANGE_DIGITS) for end in (lower, upper))
    if low == high:
        return f"about {low}"
    return f"between {low} and {high}" if math.isfinite(upper) else f"{low} or more"
