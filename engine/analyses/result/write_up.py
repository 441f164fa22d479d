"""What the result adds to the printed report: the opening of its summary, and the chapter on result and capital."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Contents
from engine.analyses.result.allocation import CapitalSteps, capital_steps
from engine.analyses.result.capital_views import (
    allocation_chart,
    allocation_sheet,
    has_steps,
    largest_first,
    steps_chart,
    steps_sheet,
)
from engine.analyses.result.charts import result_charts
from engine.analyses.result.figures import GrossAndNetResult, YearResult
from engine.analyses.result.overview import overview_of, unpriced_warnings
from engine.analyses.result.views import (
    brief_result_sheet,
    premium_sheet,
    result_sheet,
    result_warnings,
    risks_sheet,
    transfer_sheet,
)
from engine.core.figure import Figure, number_text, percent_text
from engine.core.levels import level_text, other_wording
from engine.distributions.summary import listed
from engine.model.tables.reach import var_is_beyond
from engine.views.chart import Chart
from engine.views.exhibits import RESULT, Caution, Exhibit, Gravity, Opening, Plots, WriteUp
from engine.views.quiet import brief_amount, quiet_text, scale_of, short_amount
from engine.views.sheet import SHORTFALL_MARK, Estimate, Sheet
from engine.views.wording import counted

_MOST_RANKED = 8  # rows of the allocation that the summary has room for
_LEAD_DIGITS = 3  # of a figure in the opening sentences. The table under them has the rest, and the errors.
_ROUGHEST_ABOUT = 0.02  # the largest relative error that the word "about" can stand for
_UNPRICED = (
    "Some of the reinsurance has no premium in the study, and is taken to cost only what it is expected to pay back. "
    "A real reinsurer would charge more, so the expected result is too good."
)


def company_sheets(results: GrossAndNetResult, brief: bool = False) -> list[Sheet]:
    """Return a study's result, the way from gross to net capital, and the net and gross allocations at each level.

    If they are `brief`, the allocations leave out the tail means, for which a printed page has no room.
    """
    sheets = [result_sheet(results), *([steps_sheet(results)] if has_steps(results) else [])]
    for _, side in reversed(results.sides):
        indexes = filter(side.is_allocated, range(len(side.levels)))
        sheets += [allocation_sheet(results, index, gross=side is results.gross, brief=brief) for index in indexes]
    return sheets


def result_write_up(calculator: Calculator, option: str) -> WriteUp:
    """Return what a study's result under one option adds to the report."""
    study = calculator.contents
    overview = overview_of(calculator, option)
    results = overview.study
    top = study.question.top
    is_allocated = top is not None and results.net.is_allocated(top)

    def charts() -> Iterator[Chart]:
        yield from result_charts(results, top)
        if top is not None and has_steps(results):
            yield steps_chart(results, top)
        if top is not None and is_allocated:
            yield allocation_chart(results, top)

    chapter: list[Exhibit] = [
        *company_sheets(results, brief=True),
        Plots("", lambda: list(charts())),
        premium_sheet(study.risks),
    ]
    if len(study.risks) > 1:
        chapter.append(risks_sheet(overview.risks, top, gross=False))
        if any(each.is_reinsured for each in overview.risks):
            chapter.append(risks_sheet(overview.risks, top, gross=True))
    if towers := overview.towers:
        owners = [("Total" if k is None else study.risks[k].name, tower) for k, tower in towers.items()]
        chapter.append(transfer_sheet(owners))

    unpriced = unpriced_warnings(overview.towers, [risk.name for risk in study.risks])
    details = [_ranking(results, top)] if top is not None and is_allocated else []
    return WriteUp(
        {RESULT: chapter},
        opening=Opening(" ".join(_lead(results, top)), brief_result_sheet(results, top), details),
        assumptions=[("Premium", _premium_words(study))],
        warnings=[*unpriced, *result_warnings(results)],
        cautions=[Caution(_UNPRICED, Gravity.BIASED, unpriced)] if unpriced else [],
    )


def _ranking(results: GrossAndNetResult, index: int) -> Sheet:
    """Return the allocation for the summary. If it is long, it keeps only the largest users and the total."""
    sheet = allocation_sheet(results, index, brief=True)
    *rows, total = sheet.rows
    if len(rows) <= _MOST_RANKED:
        return sheet
    note = (
        f"These are the largest {_MOST_RANKED} of {len(rows):,} rows. The chapter on result and capital gives them all."
    )
    return replace(sheet, rows=[*rows[:_MOST_RANKED], total], notes=[*sheet.notes, note])


def _lead(results: GrossAndNetResult, index: int | None) -> Iterator[str]:
    """Yield the opening sentences: the net figures, the gross ones, what lowers the capital, and its largest user."""
    subject = "The expected result"
    if results.is_reinsured:
        subject = f"Net of {results.option or 'reinsurance'}, the expected result"
    yield from _side_sentences(subject, results.net, index, True)
    if results.is_reinsured:
        yield from _side_sentences("Before reinsurance, the expected result", results.gross, index, False)
    if index is not None and len(results.gross.levels[index].contributions) > 1:
        yield from _diversification_sentence(capital_steps(results, index))
    rows = [] if index is None else results.net.levels[index].contributions
    risks = [row for row in largest_first(rows) if not row.is_cover]
    if len(risks) > 1 and (gap := risks[0].share - risks[1].share).value > gap.error:
        basis = "net capital" if results.is_reinsured else "capital"
        yield f"{risks[0].name} uses the most {basis}: {_brief(risks[0].share, is_chance=True)} of it."


def _diversification_sentence(steps: CapitalSteps) -> Iterator[str]:
    """Yield what the risks would need if each stood alone, unless that is not known."""
    if math.isfinite(steps.alone.value):
        yield f"If each risk stood alone, their gross capitals would add up to {_brief(steps.alone)}."


def _side_sentences(subject: str, result: YearResult, index: int | None, names_level: bool) -> Iterator[str]:
    """Yield a sentence with one side's expected result, chance of a loss and capital, of which it omits any unknown."""
    clauses = [f"{subject} is {_brief(result.mean)}" if not math.isnan(result.mean.value) else f"{subject} is unknown"]
    if math.isfinite(result.loss_probability.value):
        clauses.append(f"the chance of a loss is {_brief(result.loss_probability, is_chance=True)}")
    if index is not None and math.isfinite((row := result.levels[index]).capital.value):
        at = f" at {level_text(row.level)} ({other_wording(row.level)})" if names_level else ""
        mark = SHORTFALL_MARK if var_is_beyond(result.warnings, row.level) else ""
        clauses.append(f"the capital{at} is {_brief(row.capital)}{mark}")
    yield f"{listed(clauses)}."


def _brief(figure: Figure, is_chance: bool = False) -> str:
    """Return a figure to a few digits, after "about" if they may not all hold. A rougher one has its error."""
    unscaled = replace(figure, scale=0.0)
    if not (math.isfinite(figure.value) and abs(figure.value) * _ROUGHEST_ABOUT >= figure.error):
        cell = Estimate(figure, kind="chance" if is_chance else "money")
        return quiet_text(cell, scale_of([cell]))
    about = "" if unscaled.meets(_LEAD_DIGITS) else "about "
    if is_chance:
        return f"{about}{number_text(100 * figure.value, _LEAD_DIGITS)}%"
    return about + ("-" if figure.value < 0 else "") + brief_amount(abs(figure.value), _LEAD_DIGITS)


def _premium_words(study: Contents) -> str:
    """Return a sentence on the premiums and the expenses."""
    premiums = [risk.premium for risk in study.risks if risk.premium]
    amount = math.fsum(premium.amount for premium in premiums)
    expenses = math.fsum(premium.amount * premium.expenses for premium in premiums) / amount
    whose = f" on {counted(len(premiums), 'risk')}" if len(study.risks) > 1 else ""
    share = percent_text(float(f"{expenses:.4g}"))
    return f"{short_amount(amount)}{whose}, before reinsurance, with expenses of {share}. Nothing is discounted."
