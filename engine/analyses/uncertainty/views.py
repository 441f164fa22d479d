"""What the window shows of uncertain parameters: the views of the Uncertainty page, and the headline's figures."""

from __future__ import annotations

from dataclasses import dataclass, replace

from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty.additions import additions_chart, additions_of, additions_sentence, additions_sheet
from engine.analyses.uncertainty.comparison import (
    compare_risk,
    compare_total,
    comparison_sheet,
    effect_sentence,
    known_heading,
    main_figures_in_words,
    price_sentence,
    risk_figures,
    total_figures,
)
from engine.analyses.uncertainty.known import KnownCalculator
from engine.analyses.uncertainty.mends import bounds_cautions
from engine.analyses.uncertainty.parameters import (
    drawn_parameters,
    parameter_chart,
    posterior_notes,
    source_of_total,
    source_of_values,
)
from engine.core.levels import level_text
from engine.distributions.summary import Summary
from engine.errors import Place
from engine.views.answer import Answer
from engine.views.chart import Chart
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Prose, Sheet
from engine.views.summary_sheets import estimate

_KNOWN_DIGITS = 4  # in the headline, where those figures are only for comparison


@dataclass(frozen=True, eq=False)
class KnownGross:
    """The `summary` of a risk's gross loss at its typed or fitted values, and the `heading` that says so.

    If the laws are centred on other values, these figures are not what knowing the parameters would give.
    """

    summary: Summary
    heading: str


@dataclass(frozen=True, eq=False)
class EffectView:
    """What one view shows of the uncertainty's effect: the answer in a `sentence`, its `sheet`, and any `chart`."""

    sentence: str
    sheet: Sheet
    chart: Chart | None = None


@dataclass(frozen=True, eq=False)
class ParameterView:
    """What the page shows of the parameter at a `place`. Until the user chooses, that with most `interest` is shown."""

    place: Place
    name: str
    account: str
    chart: Chart
    interest: tuple[bool, bool]


def figures_view(calculator: Calculator, index: int, row: int | None) -> EffectView:
    """Return a risk's figures with known parameters beside those with uncertainty, at the level in this `row`."""
    risk = calculator.contents.risks[index]
    both = compare_risk(calculator, index)
    source = source_of_values(risk)
    sheet = comparison_sheet(risk.name, both, row, source)
    notes = [*sheet.notes, *posterior_notes(calculator, index), *bounds_cautions(calculator, index)]
    return EffectView(effect_sentence(both, row, source), replace(sheet, notes=notes))


def total_view(calculator: Calculator, row: int | None) -> EffectView:
    """Return the same for the study's total."""
    both = compare_total(calculator)
    source = source_of_total(calculator)
    return EffectView(effect_sentence(both, row, source), comparison_sheet("The total", both, row, source))


def additions_view(calculator: Calculator, index: int, row: int | None) -> EffectView:
    """Return what each of a risk's parameters adds to its gross VaR."""
    question = calculator.contents.question
    additions = additions_of(calculator, index, question.level if row is None else question.levels[row])
    sheet = additions_sheet(additions)
    return EffectView(additions_sentence(additions), sheet, additions_chart(sheet))


def parameter_views(calculator: Calculator, index: int) -> list[ParameterView]:
    """Return the view of each of a risk's uncertain parameters. One with a prior is of most interest."""
    source = source_of_values(calculator.contents.risks[index])
    return [
        ParameterView(
            each.place,
            each.name,
            each.account,
            replace(parameter_chart(each, source), title=""),
            (each.prior is not None, each.place[0] == "severity"),
        )
        for each in drawn_parameters(calculator, index)
    ]


def known_gross(calculator: Calculator, index: int) -> KnownGross | None:
    """Return a risk's gross figures with known parameters, or None if none is uncertain."""
    risk = calculator.contents.risks[index]
    if not risk.uncertainty:
        return None
    return KnownGross(KnownCalculator(calculator).gross(index), known_heading(source_of_values(risk)))


def known_note(calculator: Calculator, index: int | None) -> str:
    """Return a sentence with the main figures of a risk, or else of the total, if its parameters were known.

    If the risk has layers, a second one gives their price.
    """
    question = calculator.contents.question
    if question.top is None:
        return ""
    known = KnownCalculator(calculator)
    figures = total_figures(known) if index is None else risk_figures(known, index)
    source = source_of_total(calculator) if index is None else source_of_values(calculator.contents.risks[index])
    basis = f"With the parameters as {source}"
    note = f"{basis}, at {level_text(question.level)}, {main_figures_in_words(figures, question.top)}."
    if index is None or not (figures.tower and figures.tower.layers):
        return note
    return f"{note} {price_sentence(compare_risk(calculator, index))}"


def with_known(answer: Answer, known: KnownGross) -> Answer:
    """Return the headline of a risk's gross loss, with the figure for known parameters beside each VaR and ES."""
    sheet = answer.main[0]
    level_heading, var_heading, es_heading = sheet.headings
    rows: list[list[Cell]] = []
    for (level, var, es), row in zip(sheet.rows, known.summary.levels, strict=True):
        cells = [replace(estimate(figure, known.summary), useful_digits=_KNOWN_DIGITS) for figure in (row.var, row.es)]
        known_var, known_es = (Prose(quiet_text(cell, scale_of(cells))) for cell in cells)
        rows.append([level, var, known_var, es, known_es])
    headings = [level_heading, var_heading, known.heading, es_heading, known.heading]
    return replace(answer, main=[replace(sheet, headings=headings, rows=rows)])
