"""The analysis that fits a frequency and a severity to a risk's claims data, and says how far the fit can be trusted.

This file joins it to the rest of the program. `ANALYSIS` reads the [risk.claims] table of a study, and adds the fit to
the JSON, the printed tables and the report. The other modules do the work, in about this order:

choices, claims, yearly    Read the [risk.claims] table, and develop and index its claims.
rows, columns, status      Make claims of the file's rows, and tell which are open.
valuations                 Pick each claim's last valuation, where a listing has several.
indexing, exposures        Interpret an inflation index, and the exposure for which the count is fitted.
history, triangles         Follow the claims of a listing through time, and find the development that they imply.
cautions, completeness     Warn about the prepared claims, as does development_cautions.
bands                      Check and prepare claims that are given in bands.
sample                     Hold the claims in the form that a likelihood needs.
fit, fitting               Hold one fit, and make them all with severity_fit and frequency_fit.
rivals                     Warn when plausible fits give very different VaRs.
adopting, splitting        Make a fit a risk's model, or make a risk for each value of a column.
carrying                   Carry the user's choices over to a newer claims file.
posterior                  Find the distribution of the parameters, given the claims and any priors.
review, draws, intervals   Find the intervals of a fitted risk's figures, from draws of the posterior.
sketch, years, tails       Value all the draws at once: the gross by a transform, and layers and nets by shared years.
stability                  Show how the fitted tail moves with the threshold.
evidence                   Tests a fit, and sets each past year in its distribution.
views, sentences, charts   Present all of that as tables, words and plots, as do development_views and band_views.
write_up, data_chapter     Write the chapters of the report.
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
from engine.analyses.fitting.sentences import claims_summary
from engine.analyses.fitting.views import fit_sheet, interval_sheet, year_sheet
from engine.core.frozen import FrozenTable
from engine.core.parameters import read_part
from engine.core.progress import quietly
from engine.errors import within
from engine.views.exhibits import WriteUp
from engine.views.sheet import Sheet


class FittingAnalysis(Analysis[Claims, Fitted]):
    """The analysis of one risk's claims data.

    The claims themselves change none of the risk's figures. They add results only if the risk's model is their fit,
    or once was. In each method, `index` is the risk's position in the study, and `given` is its claims.
    """

    keys = ("claims",)

    def read(self, table: FrozenTable) -> Claims | None:
        """Return the checked claims in a risk's table, or None if it has none."""
        return read_part(table, "claims", Claims.read) if "claims" in table else None

    def compute(self, given: Claims, calculator: Calculator, index: int) -> Fitted | None:
        """Return the intervals and the candidate fits, or None if the model was never fitted to the claims."""
        risk = calculator.contents.risks[index].table
        annual = calculator.contents.risks[index].annual
        question = calculator.contents.question
        with within("risk", index, "claims"):
            reviewed = review(risk, given, question.levels)
        standing = reviewed.standing
        if not (standing.severity or standing.mismatch):
            return None
        with quietly():
            fitting = fit(given)
            count = standing.count if standing.severity else (fitting.count or risk["frequency"])
            var_of_each_fit = implied_vars(fitting, count, policy_for(given, risk), question.level, annual)
        return Fitted(reviewed, fitting, var_of_each_fit, question.level)

    def as_dict(self, result: Fitted) -> dict[str, Any]:
        """Return the "fit" entry of the risk's JSON."""
        claims = result.review.claims
        standing = result.review.standing
        gross = result.review.gross
        return {
            "fit": {
                "count": claims.count,
                "threshold": claims.threshold,
                "forecast_exposure": claims.fitted_exposure,
                "severity_is_fit": standing.severity is not None,
                "frequency_is_fit": isinstance(standing.count, Fit) if standing.severity else None,
                "resamples": gross.done if gross else 0,
                "failed": gross.failed if gross else 0,
                "seed": claims.seed,
                "levels": gross.as_rows() if gross else [],
                "warnings": result.warnings,
            }
        }

    def sheets(self, result: Fitted) -> list[Sheet]:
        """Return the tables of the intervals (if there are any), the claims by year and the severity fits."""
        claims = result.review.claims
        sheets = [interval_sheet(result.review)] if result.review.gross else []
        years = year_sheet(claims)
        sheets.append(replace(years, notes=[claims_summary(claims), *years.notes, *result.warnings]))
        sheets.append(fit_sheet("Severity fits", result.fitting.severities, result.implied, result.level))
        return sheets

    def write_up(self, given: Claims, calculator: Calculator, index: int) -> WriteUp:
        """Return what the claims and their fit add to the PDF report and the workbook."""
        # This is imported late because its plotting code would slow the start of the program.
        from engine.analyses.fitting.write_up import claims_write_up

        return claims_write_up(given, calculator.contents.risks[index].table, self.result(calculator, index))


ANALYSIS = FittingAnalysis()
