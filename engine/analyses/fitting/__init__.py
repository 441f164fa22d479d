"""Claims data, the fitting of models to it, and how far those can be trusted.

choices, columns, claims   the [risk.claims] table, and its rows prepared as claims
valuations                 each claim's last, where a listing has several
indexing, exposures        the ways to write an index, and the exposure for which the count is fitted
cautions, completeness     what is doubtful in them
sample                     the claims as a likelihood sees them
fitting                    every fit: each a `fit`, from severity_fit and frequency_fit
rivals                     the fits that the ranking alone would hide
adopting, splitting        a fit as a risk's model, and a risk for each value of a column
carrying                   the choices, taken over by a newer file
review                     the intervals of a fitted risk, by `bootstrap` and `sketch`
stability                  the fit against the threshold
views, charts, write_up    all of that as the user sees it
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from engine.analyses.base import Analysis
from engine.analyses.calculator import Calculator
from engine.analyses.fitting.adopting import policy_for
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import fit, implied_vars
from engine.analyses.fitting.review import Fitted, review
from engine.analyses.fitting.views import claims_summary, fit_sheet, interval_sheet, year_sheet
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.core.progress import quietly
from engine.errors import within
from engine.views.exhibits import WriteUp
from engine.views.sheet import Sheet


class FittingAnalysis(Analysis[Claims, Fitted]):
    """Claims change no figure. They add to the report if the risk's model is their fit, or once was."""

    keys = ("claims",)

    def read(self, table: FrozenTable) -> Claims | None:
        return read_part(table, "claims", Claims.read) if "claims" in table else None

    def compute(self, given: Claims, calculator: Calculator, index: int) -> Fitted | None:
        risk, question = calculator.contents.risks[index].table, calculator.contents.question
        with within("risk", index, "claims"):
            found = review(risk, given, question.levels)
        if not (found.standing.severity or found.standing.parted):
            return None
        with quietly():
            fitting = fit(given)
            count = found.standing.count if found.standing.severity else fitting.count or risk["frequency"]
            return Fitted(
                found, fitting, implied_vars(fitting, count, policy_for(given, risk), question.level), question.level
            )

    def as_dict(self, result: Fitted) -> dict[str, Any]:
        found, resamples = result.review, result.review.resamples
        return {
            "fit": {
                "count": found.claims.used.size,
                "threshold": found.claims.threshold,
                "forecast_exposure": found.claims.fitted_exposure,
                "severity_is_fit": found.standing.severity is not None,
                "frequency_is_fit": isinstance(found.standing.count, Fit) if found.standing.severity else None,
                "resamples": resamples.done if resamples else 0,
                "failed": resamples.failed if resamples else 0,
                "seed": found.claims.seed,
                "levels": found.intervals(),
                "warnings": result.warnings,
            }
        }

    def sheets(self, result: Fitted) -> list[Sheet]:
        claims, years = result.review.claims, year_sheet(result.review.claims)
        return [
            *([interval_sheet(result.review)] if result.review.resamples else []),
            replace(years, notes=[claims_summary(claims), *years.notes, *result.warnings]),
            fit_sheet("Severity fits", result.fitting.severities, result.implied, result.level),
        ]

    def write_up(self, given: Claims, calculator: Calculator, index: int) -> WriteUp:
        from engine.analyses.fitting.write_up import claims_write_up  # with its plots, it would slow the start

        return claims_write_up(given, calculator.contents.risks[index].table, self.result(calculator, index))


ANALYSIS = FittingAnalysis()
