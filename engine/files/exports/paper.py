"""The report's content: a first page that can stand alone, and a chapter for each thing that the study has."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents, Risk
from engine.analyses.registry import OF_RISKS, OF_STUDY
from engine.analysis import report_of
from engine.core.progress import tell
from engine.distributions.summary import Summary
from engine.files.exports.first_page import Owned, first_page
from engine.files.exports.reproduction import reproduction
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.report import FEW_RISKS, Report
from engine.views.chart import Chart
from engine.views.distribution import body_charts, tail_chart
from engine.views.exhibits import (
    CHAPTERS,
    MODEL,
    REPRODUCTION,
    WHAT_IF,
    Exhibit,
    Facts,
    Formula,
    Plots,
    Subheading,
    WriteUp,
)
from engine.views.sheet import Cell, Sheet
from engine.views.summary_sheets import amount_sheet, gross_sheet, level_sheet, moment_sheet
from engine.views.wording import families, law_words, lowered, terms_words

_PLOTTED = 8  # risks in one chapter: each takes half a page or more
_LAWS = (("frequency", FREQUENCIES), ("severity", SEVERITIES))


@dataclass(frozen=True, eq=False)
class Paper:
    title: str
    byline: str
    units: str
    first_page: Sequence[Exhibit]
    chapters: dict[str, list[Exhibit]]
    report: Report

    @property
    def plots(self) -> list[Plots]:
        return [each for chapter in self.chapters.values() for each in chapter if isinstance(each, Plots)]

    def plotted(self) -> Paper:
        """With its plots made, which is work for a worker."""
        for index, plots in enumerate(self.plots):
            tell("Plots for the report", index / len(self.plots))
            _ = plots.pictures
        return self


def paper_of(calculator: Calculator, what_if: Sequence[Chart | Sheet] = ()) -> Paper:
    study, report = calculator.contents, report_of(calculator)
    owned = [*_own_models(calculator), *_write_ups(calculator)]
    chapters = {title: list(_chapter(title, owned)) for title in CHAPTERS}
    chapters[MODEL][:0] = _models(study, calculator.every_gross())
    if what_if:
        charts = [each for each in what_if if isinstance(each, Chart)]
        chapters[WHAT_IF] = [*(each for each in what_if if isinstance(each, Sheet)), Plots("", lambda: charts)]
    chapters[REPRODUCTION] = reproduction(study, calculator.option)
    byline = [f"By {study.author}." * bool(study.author), f"Computed on {datetime.date.today()}.", study.units_note]
    return Paper(
        study.title or "Aggregate loss study",
        " ".join(filter(None, byline)),
        study.units,
        first_page(study, report, owned),
        {title: exhibits for title, exhibits in chapters.items() if exhibits},
        report,
    )


def _write_ups(calculator: Calculator) -> Iterator[Owned]:
    study = calculator.contents
    asked = [(k, risk, OF_RISKS) for k, risk in enumerate(study.risks)]
    for index, risk, analyses in [*asked, (0, None, OF_STUDY)]:
        for analysis in analyses:
            if (given := analysis.input_of(risk or study)) is not None:
                yield Owned(risk if study.risks[1:] else None, analysis.write_up(given, calculator, index), not risk)


def _chapter(title: str, owned: Sequence[Owned]) -> Iterator[Exhibit]:
    """Each risk's part under its name, if there are several."""
    parts: dict[Risk | None, list[Exhibit]] = {}
    for risk, write_up, _ in owned:
        if own := write_up.chapters.get(title):
            parts.setdefault(risk, []).extend(own)
    for place, (risk, exhibits) in enumerate(parts.items()):
        yield from [Subheading(risk.name)] if risk else []
        for each in exhibits:
            if not isinstance(each, Plots):
                yield each
            elif place < _PLOTTED:  # they often begin a page, and could then pass for the next risk's
                yield replace(each, title=f"{risk.name}: {lowered(each.title) or 'plots'}") if risk else each
    if any(isinstance(each, Plots) for exhibits in list(parts.values())[_PLOTTED:] for each in exhibits):
        yield f"Only the first {_PLOTTED} of these {len(parts):,} risks are plotted."


def _own_models(calculator: Calculator) -> Iterator[Owned]:
    """What every risk has, whatever else is asked of it."""
    risks = calculator.contents.risks
    for risk, gross in zip(risks, calculator.every_gross(), strict=True):
        exhibits: list[Exhibit] = [replace(amount_sheet(gross), title="At each amount")] if gross.amounts else []
        if len(risks) <= FEW_RISKS:
            exhibits = [replace(level_sheet(gross), title="Gross loss"), *exhibits, _plots(gross)]
        laws = _laws(risk)
        assumed = [("Model", f"Claims a year: {laws[0]}.\nSize of a claim: {laws[1]}.")] if laws else []
        assumed += [(label, f"{text[0].upper()}{text[1:]}.") for label, text in terms_words(risk.table).items()]
        own = WriteUp({MODEL: exhibits}, [("Gross", gross)], assumptions=assumed)
        yield Owned(risk if risks[1:] else None, own, False)


def _plots(gross: Summary) -> Plots:
    return Plots("", lambda: [body_charts(gross)[0], tail_chart([("", gross)])])


def _laws(risk: Risk) -> list[str]:
    return [law_words(catalogue, risk.table[key]) for key, catalogue in _LAWS if key in risk.table]


def _models(study: Contents, gross: Sequence[Summary]) -> list[Exhibit]:
    """Of all the risks together."""
    rows: list[list[Cell]] = []
    for risk in study.risks:
        table, terms = table_of(risk.table), "; ".join(terms_words(risk.table).values())
        rows.append([risk.name, *([table.label, "As in the table"] if table else _laws(risk)), terms])
    width = 3 + any(row[-1] for row in rows)
    headings = ["Risk", "Claims a year", "Size of a claim", "Terms"][:width]
    tables = ((catalogue, risk.table[key]) for key, catalogue in _LAWS for risk in study.risks if key in risk.table)
    formulas = {family.label: Formula(family.formula) for each in tables for family in families(*each)}
    return [
        Sheet("Model", headings, [row[:width] for row in rows]),
        *[Facts("Conventions", list(formulas.items()))] * bool(formulas),
        moment_sheet(gross) if len(gross) <= FEW_RISKS else gross_sheet(gross),
    ]
