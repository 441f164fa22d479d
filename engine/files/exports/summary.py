"""Composes the report's summary for the actuary: the answer, every warning, the uncertainty and the main assumptions.

Each analysis (of a risk's model, its fit, its reinsurance, the total...) supplies a WriteUp, and this module gathers
their parts into a list of exhibits: paragraphs, tables (Sheet) and labelled lines (Facts). The PDF and the workbook
both show that list. A write-up's `sides` are the named distributions of one loss, from gross to net. Their figures are
the value at risk (VaR) and the expected shortfall (ES) at each level of probability.

A study with premiums has an Opening, on its result and capital. That then leads the summary, and the loss comes after
it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.contents import Contents, Risk
from engine.analyses.fitting.views import INTERVAL_AND_AVERAGE
from engine.core.levels import level_text, other_wording
from engine.distributions.summary import DigitsNote, DigitsWarning, Summary, listed
from engine.files.exports.assumptions import DISTRIBUTIONS
from engine.report import Report, distributions
from engine.views.exhibits import MODEL, Exhibit, Fact, Facts, Lead, WriteUp
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Sheet
from engine.views.summary_sheets import estimate, side_by_side
from engine.views.wording import counted, lowered

# What keeps the summary short.
_MOST_LEVELS = 3  # in the table of the answer
_MOST_ROWS = 6  # of any further table
_MOST_RISK_TABLES = 2  # further tables that are about single risks
_MOST_RISKS = 8  # that each get a line for one kind of assumption
_MOST_NAMED = 6  # things that are named as sharing one warning or assumption
_NET = (
    "The net loss is the gross loss less recoveries. It includes no reinsurance premium, not even for reinstatements."
)
_METHODS_DIFFER = (
    "Do not compare the gross figures with the ceded and net figures: part of any difference comes from the numerical "
    "methods. The gross figures use the method chosen for the study, and the others use the automatic method."
)
_NUMERICAL = (
    "A ± is the numerical error of computing a figure from the model. (!) marks a figure that has fewer accurate "
    "digits than were asked for, or that has a warning. The appendix gives the methods."
)
_MODEL_WITH_LAWS = "Every other parameter is taken as exact, and no figure allows for the model itself being wrong."
_MODEL = "The model's parameters are taken as exact, and no figure allows for the model itself being wrong."


class Contribution(NamedTuple):
    """One analysis's write-up, and what it is about."""

    risk: Risk | None  # None if it is about the whole study, or if the study has only one risk
    write_up: WriteUp
    of_study: bool  # whether the analysis is of the whole study, and not of a risk


def actuarys_summary(
    study: Contents,
    contributions: Sequence[Contribution],
    warnings: Mapping[str, Sequence[str]],
    cautions: Sequence[str],
) -> list[Exhibit]:
    """Return the summary's exhibits.

    `warnings` has all the report's, each with the names of what it is about. The `cautions` are those for which the
    first page had no room.
    """
    overall = [part.write_up for part in contributions if not part.risk]
    main = [write_up for write_up in overall if write_up.sides][-1]
    intervals = {label: text for write_up in overall for label, text in write_up.ranges.items()}
    priors_note = " ".join(write_up.ranges_note for write_up in overall if write_up.ranges).strip()
    is_total = len(study.risks) > 1
    methods_differ = _methods_differ(study, main)
    exhibits: list[Exhibit] = []

    provisos = dict.fromkeys(proviso for part in contributions for proviso in part.write_up.provisos)
    opening = next((write_up.opening for write_up in overall if write_up.opening), None)
    sentences = [opening.lead] if opening else _lead(main, intervals, priors_note, is_total, methods_differ)
    if lead := [*sentences, *provisos]:
        exhibits.append(Lead(" ".join(lead)))

    title = f"The total of {len(study.risks):,} risks" if is_total else study.risks[0].name
    if main.option:
        title += f", under {main.option}"
    if opening:
        title = f"The year's loss: {lowered(title) if is_total else title}"
    loss = _answer(title, main.sides, intervals, bool(priors_note), methods_differ, 1 if opening else _MOST_LEVELS)
    on_priors = priors_note if opening else ""  # or else the lead has it
    on_average = INTERVAL_AND_AVERAGE if intervals and study.risks[0].uncertainty else ""
    if note := f"{on_priors} {on_average}".strip():
        loss = replace(loss, notes=[*loss.notes, note])
    exhibits.append(opening.table if opening else loss)

    labelled = [(listed(_without_parts(study, names), _MOST_NAMED), text) for text, names in warnings.items()]
    if grave := [(names, text) for names, text in labelled if not isinstance(text, DigitsWarning)]:
        exhibits.append(Facts("Warnings", grave, alarming=True))
    if cautions:
        exhibits.append(Facts("Further cautions, beyond those on the first page", [("", text) for text in cautions]))
    exhibits += opening.details if opening else []
    exhibits += _further_tables(contributions)
    exhibits += [replace(loss, precise=False)] if opening else []

    uncertainty = _gathered(study, contributions, lambda write_up: write_up.uncertainty)
    model = _MODEL_WITH_LAWS if any(risk.uncertainty for risk in study.risks) else _MODEL
    exhibits.append(Facts("Uncertainty", [*uncertainty, ("Model", model), ("Numerical", _NUMERICAL)]))
    if rough := [(names, text) for names, text in labelled if isinstance(text, DigitsWarning)]:
        exhibits.append(Facts("Figures with fewer accurate digits", rough))
    exhibits.append(Facts("Main assumptions", _gathered(study, contributions, lambda write_up: write_up.assumptions)))

    if study.notes.strip():
        exhibits.append(Facts("Notes", [("", line) for line in study.notes.splitlines()]))
    return exhibits


def _methods_differ(study: Contents, main: WriteUp) -> bool:
    """Return whether the gross is by a method that the user chose, while the other sides are by the automatic one."""
    method = study.setup.method.name
    if method == "auto" or len(main.sides) == 1 or len(study.risks) > 1:  # a total always rests on the automatic one
        return False
    _, gross = main.sides[0]
    return gross.method == method


def _lead(
    main: WriteUp, intervals: dict[str, str], priors_note: str, is_total: bool, methods_differ: bool
) -> Iterator[str]:
    """Yield the opening sentences, which give the last side's VaR and ES at the highest level, and the gross ones.

    `intervals` has the text of the fit's 95% interval for each gross figure, by the figure's label. The
    `priors_note` names any priors under those.
    """
    _, gross = main.sides[0]
    last_name, last = main.sides[-1]
    if not gross.levels:
        return
    top = _levels_in_order(gross)[-1]
    level = gross.levels[top].level
    cells = [estimate(figure, side) for side in (last, gross) for figure in (side.levels[top].var, side.levels[top].es)]
    var, es, gross_var, gross_es = (quiet_text(cell, scale_of(cells)) for cell in cells)

    loss = f"the year's {'total ' if is_total else ''}{last_name.lower()} loss"
    if main.option:
        loss += f" under {main.option}"
    shortfall = "an infinite ES" if last.levels[top].es.value == math.inf else f"an ES of {es}"
    yield f"At {level_text(level)} ({other_wording(level)}), {loss} has a VaR of {var} and {shortfall}."
    if last is not gross and not methods_differ:
        yield f"Before reinsurance, the VaR is {gross_var} and the ES is {gross_es}."
    if interval := intervals.get(f"VaR {level_text(level)}"):
        whose = "The" if priors_note else "The fit's"
        yield f"{whose} 95% interval for the gross VaR is {interval}. {priors_note}".strip()


def _levels_in_order(summary: Summary) -> list[int]:
    """Return the indexes of a summary's levels from the lowest to the highest, with each level once."""
    indexes = {float(row.level): index for index, row in enumerate(summary.levels)}
    return [indexes[level] for level in sorted(indexes)]


def _answer(
    title: str,
    sides: Sequence[tuple[str, Summary]],
    intervals: dict[str, str],
    with_priors: bool,
    methods_differ: bool,
    most: int,
) -> Sheet:
    """Return the table of each side's figures at the `most` highest levels, with any intervals beside the gross."""
    _, gross = sides[0]
    indexes = _levels_in_order(gross)
    highest = indexes[-most:]
    shown = [(name, replace(side, levels=tuple(side.levels[index] for index in highest))) for name, side in sides]
    sheet = side_by_side(title, shown)
    if intervals:
        heading = "95% interval, with priors" if with_priors else "The fit's 95% interval"
        headings = [*sheet.headings[:2], heading, *sheet.headings[2:]]
        rows = [[label, first, intervals.get(str(label), ""), *others] for label, first, *others in sheet.rows]
        sheet = replace(sheet, headings=headings, rows=rows)

    notes = []
    if len(sides) > 1:
        notes.append(_NET)
    if methods_differ:
        notes.append(_METHODS_DIFFER)
    if len(indexes) > most > 1:
        notes.append(f"These are the highest {most} of the study's {len(indexes)} confidence levels.")
    return replace(sheet, notes=notes, precise=True)


def _further_tables(contributions: Sequence[Contribution]) -> Iterator[Exhibit]:
    """Yield the analyses' other main tables, cut short.

    Those of single risks are shown for all of them or for none, since a part would pass for the whole.
    """
    yield from (_cut_short(sheet) for part in contributions if part.of_study for sheet in part.write_up.answers)
    of_risks = [(part.risk, sheet) for part in contributions if not part.of_study for sheet in part.write_up.answers]
    if len(of_risks) <= _MOST_RISK_TABLES:
        for risk, sheet in of_risks:
            yield _cut_short(replace(sheet, title=f"{risk.name}: {sheet.title}") if risk else sheet)


def _cut_short(sheet: Sheet) -> Sheet:
    """Return a table's first rows, with no note but one that says if there are more."""
    notes = []
    if len(sheet.rows) > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {len(sheet.rows):,} rows. The chapters give them all.")
    return replace(sheet, rows=sheet.rows[:_MOST_ROWS], notes=notes, precise=False)


def _gathered(
    study: Contents, contributions: Sequence[Contribution], facts_of: Callable[[WriteUp], Sequence[Fact]]
) -> list[Fact]:
    """Return one kind of labelled line from all the write-ups, risk by risk and then for the whole study.

    A label that very many risks have gets one line for them all, and the details are left to the chapters.
    """
    by_label: dict[str, list[tuple[Risk, str]]] = {}
    for risk, write_up, _ in contributions:
        for label, text in facts_of(write_up):
            if risk:
                by_label.setdefault(label, []).append((risk, text))
    common = {label: texts for label, texts in by_label.items() if len(texts) > _MOST_RISKS}
    lines = [(label, _for_many_risks(label, texts)) for label, texts in common.items()]
    order = {risk: index for index, risk in enumerate(study.risks)}
    for part in sorted(contributions, key=lambda part: order[part.risk] if part.risk else math.inf):
        for label, text in facts_of(part.write_up):
            if not part.risk:
                lines.append((label, text))
            elif label not in common:
                lines.append((f"{part.risk.name}: {label.lower()}", text))
    return lines


def _for_many_risks(label: str, texts: Sequence[tuple[Risk, str]]) -> str:
    """Return a count of the risks with each family of distributions, or else the commonest texts with their risks."""
    if label in DISTRIBUTIONS:
        key, catalogue = DISTRIBUTIONS[label]
        families = Counter(catalogue[risk.table[key]["family"]].label for risk, _ in texts)
        tally = listed([f"{family} for {counted(count, 'risk')}" for family, count in families.most_common()])
        return f'{tally}. The chapter "{MODEL}" gives their parameters.'
    names: dict[str, list[str]] = {}
    for risk, text in texts:
        names.setdefault(text, []).append(risk.name)
    commonest = sorted(names, key=lambda text: -len(names[text]))[:_MOST_NAMED]
    lines = [f"{text.rstrip('.')}, for {listed(names[text], _MOST_NAMED)}." for text in commonest]
    if others := len(texts) - sum(len(names[text]) for text in commonest):
        lines.append(f"The chapters give the same details for {counted(others, 'more risk')}.")
    return "\n".join(lines)


def warnings_of(study: Contents, report: Report, contributions: Sequence[Contribution]) -> dict[str, list[str]]:
    """Return each different warning of the report once, with the names of all that it is about."""
    subjects: dict[str, list[str]] = {}
    for name, warnings in _warnings_by_subject(study, report, contributions):
        for warning in warnings:
            if not isinstance(warning, DigitsNote) and name not in subjects.setdefault(warning, []):
                subjects[warning].append(name)
    return subjects


def _without_parts(study: Contents, names: Sequence[str]) -> list[str]:
    """Return the names without those, such as "Fire: Net", that are part of another. Options are part of the total."""
    risks = [risk.name for risk in study.risks]

    def whole_of(name: str) -> str:
        if name in risks:  # whose own name may have a colon
            return name
        return next((risk for risk in risks if name.startswith(f"{risk}: ")), "Total" if ": " in name else name)

    return [name for name in names if whole_of(name) == name or whole_of(name) not in names]


def _warnings_by_subject(
    study: Contents, report: Report, contributions: Sequence[Contribution]
) -> Iterator[tuple[str, Sequence[str]]]:
    """Yield the name and the warnings of each write-up, and then of each distribution in the report."""
    for risk, write_up, of_study in contributions:
        name = "Total" if of_study and len(study.risks) > 1 else (risk or study.risks[0]).name
        yield f"{name}: {write_up.topic}" if write_up.topic else name, write_up.warnings
    readable_names = {
        (summary.name, id(summary.distribution)): label
        for part in contributions
        for summary, label in part.write_up.labels
    }
    for summary in distributions(report):
        owner, colon, name = summary.name.rpartition(": ")
        yield owner + colon + readable_names.get((name, id(summary.distribution)), name), summary.warnings
