"""Assembles the content of a study's report: a first page for a director, a summary, and the chapters that apply.

The result, a Paper, is plain data that the PDF and the Excel workbook each lay out. It is made of exhibits: paragraphs,
tables (Sheet), labelled lines (Facts) and Plots. Each analysis that the study asks for, such as a fit or reinsurance,
supplies a WriteUp with its exhibits for each chapter. The Calculator computes the figures as they are needed.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.analysis import report_of
from engine.core.progress import report_progress
from engine.distributions.summary import Summary
from engine.files.exports.appendix import appendix
from engine.files.exports.assumptions import DISTRIBUTIONS, assumptions_of
from engine.files.exports.first_page import first_page
from engine.files.exports.summary import Contribution, actuarys_summary, warnings_of
from engine.model.annual import ANNUAL_KEYS
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.report import FEW_RISKS, Report
from engine.views.distribution import body_charts, tail_chart
from engine.views.exhibits import (
    APPENDIX,
    CHANGES,
    CHAPTERS,
    MODEL,
    Exhibit,
    Facts,
    Formula,
    Plots,
    Subheading,
    WriteUp,
    without_method,
)
from engine.views.first_page import FirstPage, clipped
from engine.views.sheet import Cell, Sheet
from engine.views.summary_sheets import amount_sheet, gross_sheet, level_sheet, moment_sheet
from engine.views.wording import annual_words, families, lowered, terms_words

_LONGEST_AUTHOR = 200  # letters, which is two lines under the title
_MOST_PLOTTED = 8  # risks in one chapter: each takes half a page or more


@dataclass(frozen=True, eq=False)
class Paper:
    """The content of a report. `chapters` maps each title to its exhibits, in order, and has no empty chapter.

    The `byline` gives the author, the date and the `units` of money. `report` has the computed figures behind it all.
    """

    title: str
    byline: str
    units: str
    first_page: FirstPage
    summary: Sequence[Exhibit]  # for the actuary
    chapters: dict[str, list[Exhibit]]
    report: Report

    @property
    def plots(self) -> list[Plots]:
        exhibits = (exhibit for chapter in self.chapters.values() for exhibit in chapter)
        return [self.first_page.headline.chart, *(exhibit for exhibit in exhibits if isinstance(exhibit, Plots))]

    def plotted(self) -> Paper:
        """Compute the data of every plot, which is slow and belongs on a worker thread, and return this paper."""
        for index, plots in enumerate(self.plots):
            report_progress("Plots for the report", index / len(self.plots))
            _ = plots.pictures  # which keeps its result
        return self


def paper_of(calculator: Calculator, changes: Sequence[Exhibit] = ()) -> Paper:
    """Return the report on a calculator's study. `changes` has any comparison with an older study."""
    study = calculator.contents
    report = report_of(calculator)
    contributions = [*_risk_models(calculator), *_write_ups(calculator)]
    chapters = {title: list(_chapter(title, contributions)) for title in CHAPTERS}
    chapters[MODEL] = [*_overview_of_models(study, calculator.every_gross()), *chapters[MODEL]]
    chapters[CHANGES] = list(changes)
    warnings = warnings_of(study, report, contributions)
    page, page_figures = first_page(study, contributions, warnings, changes)
    chapters[APPENDIX] += appendix(study, calculator.option, page_figures)
    byline = [
        f"By {clipped(study.author, _LONGEST_AUTHOR)}." if study.author else "",
        f"Computed on {datetime.date.today()}.",
        study.units_note,
    ]
    return Paper(
        study.title or "Aggregate loss study",
        " ".join(filter(None, byline)),
        study.units,
        page,
        actuarys_summary(study, contributions, warnings, page.further_cautions),
        {title: exhibits for title, exhibits in chapters.items() if exhibits},
        report,
    )


def _write_ups(calculator: Calculator) -> Iterator[Contribution]:
    """Yield the write-up of each analysis that is asked for: first of each risk, and then of the whole study."""
    study = calculator.contents
    for index, risk in enumerate(study.risks):
        for analysis in OF_RISKS:
            if (settings := analysis.input_of(risk)) is not None:
                write_up = analysis.write_up(settings, calculator, index)
                yield Contribution(risk if len(study.risks) > 1 else None, write_up, of_study=False)
    for analysis in OF_STUDY:
        if (settings := analysis.input_of(study)) is not None:
            yield Contribution(None, analysis.write_up(settings, calculator, 0), of_study=True)


def _chapter(title: str, contributions: Sequence[Contribution]) -> Iterator[Exhibit]:
    """Yield one chapter's exhibits, with each risk's under its name if the study has several."""
    by_risk: dict[Risk | None, list[Exhibit]] = {}
    for risk, write_up, _ in contributions:
        if written := write_up.chapters.get(title):
            by_risk.setdefault(risk, []).extend(written)
    plots_left_out = False
    for index, (risk, exhibits) in enumerate(by_risk.items()):
        if risk:
            yield Subheading(risk.name)
        for exhibit in exhibits:
            if isinstance(exhibit, Plots) and index >= _MOST_PLOTTED:
                plots_left_out = True
            elif isinstance(exhibit, Plots) and risk:  # plots often begin a page, and could pass for the next risk's
                yield replace(exhibit, title=f"{risk.name}: {lowered(exhibit.title) or 'plots'}")
            else:
                yield exhibit
    if plots_left_out:
        yield f"This chapter has plots for only the first {_MOST_PLOTTED} of its {len(by_risk):,} risks."


def _risk_models(calculator: Calculator) -> Iterator[Contribution]:
    """Yield a write-up of each risk's model and gross loss, which it has whatever else is asked of it."""
    risks = calculator.contents.risks
    for risk, gross in zip(risks, calculator.every_gross(), strict=True):
        exhibits: list[Exhibit] = [replace(amount_sheet(gross), title="At each amount")] if gross.amounts else []
        if len(risks) <= FEW_RISKS:
            exhibits = [
                replace(without_method(level_sheet(gross), gross), title="Gross loss"),
                *exhibits,
                _plots(gross),
            ]
        write_up = WriteUp({MODEL: exhibits}, [("Gross", gross)], assumptions=assumptions_of(risk))
        yield Contribution(risk if len(risks) > 1 else None, write_up, of_study=False)


def _plots(gross: Summary) -> Plots:
    """Return the plots of the body and of the tail of a gross loss."""
    return Plots("", lambda: [body_charts(gross)[0], tail_chart([("", gross)])])


def _overview_of_models(study: Contents, gross: Sequence[Summary]) -> list[Exhibit]:
    """Return the exhibits on all the risks together: their models, the families' formulas, and their gross losses."""
    headings = ["Risk", *DISTRIBUTIONS, "Annual total", "Terms"]
    rows: list[list[Cell]] = []
    for risk in study.risks:
        table = table_of(risk.table)
        lines = dict(assumptions_of(risk))
        laws = [table.label, "As in the table"] if table else [lines.get(label, "") for label in DISTRIBUTIONS]
        rows.append([risk.name, *laws, annual_words(risk.table), "; ".join(terms_words(risk.table).values())])
    used = [k for k in range(len(headings)) if any(row[k] for row in rows)]
    exhibits: list[Exhibit] = [Sheet("Model", [headings[k] for k in used], [[row[k] for k in used] for row in rows])]

    formulas = {
        family.label: Formula(family.formula)
        for key, catalogue in (*DISTRIBUTIONS.values(), *((key, SEVERITIES) for key in ANNUAL_KEYS))
        for risk in study.risks
        if key in risk.table
        for family in families(catalogue, risk.table[key])
    }
    if formulas:
        exhibits.append(Facts("How the parameters are defined", list(formulas.items())))
    exhibits.append(moment_sheet(gross) if len(gross) <= FEW_RISKS else gross_sheet(gross))
    return exhibits
