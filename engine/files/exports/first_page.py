"""The report's first page: the answer, its uncertainty, the main assumptions and every warning."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.contents import Contents, Risk
from engine.core.levels import level_text, other_wording
from engine.methods.summary import Settled, Summary, listed
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.report import FEW_RISKS, Report, distributions
from engine.views.exhibits import Exhibit, Fact, Facts, Lead, WriteUp
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Sheet
from engine.views.summary_sheets import estimate, side_by_side
from engine.views.wording import counted

_LEVELS, _ROWS, _ANSWERS = 3, 4, 3  # the most levels, rows of a further table, and such tables that it has room for
_NAMED = 6  # things that share one warning
_NET = "Net is gross less recoveries. No premium is in it, not even for reinstatements."
_NUMERICAL = (
    "Each ± is the error of computing that figure from the model; for a plain simulation it is a 95% interval. "
    "(!) marks a figure that is short of its digits."
)
_MODEL = "Parameters that were typed are taken as exact, and no figure allows for the model itself being wrong."


class Owned(NamedTuple):
    """`risk` is the one that it is about, if that needs saying."""

    risk: Risk | None
    write_up: WriteUp
    of_study: bool


def first_page(study: Contents, report: Report, owned: Sequence[Owned]) -> list[Exhibit]:
    whole = [each.write_up for each in owned if not each.risk]
    main = [each for each in whole if each.sides][-1]
    ranges = {label: text for each in whole for label, text in each.ranges.items()}
    subject = f"The total of {len(study.risks):,} risks" if study.risks[1:] else study.risks[0].name
    further = [
        _brief(replace(sheet, title=_of(each.risk, sheet.title)))
        for each in sorted(owned, key=lambda each: not each.of_study)
        for sheet in each.write_up.answers
    ]
    how = "\n".join(f"{name}: " * (len(main.sides) > 1) + f"{x.description.rstrip('.')}." for name, x in main.sides)
    uncertainty = [
        ("Numerical", _NUMERICAL),
        ("Computed by", how),
        *_gathered(study, owned, lambda x: x.uncertainty),
        ("Model", _MODEL),
    ]
    method = [("Method", f"{study.setup.method.label}, for each risk's gross loss.")] * (
        study.setup.method.name != "auto"
    )
    warnings = _warnings(study, report, owned)
    return [
        *_lead(main, ranges, bool(study.risks[1:])),
        _answer(subject + f", under {main.option}" * bool(main.option), main.sides, ranges),
        *further[:_ANSWERS],
        Facts("Uncertainty", uncertainty),
        Facts("Main assumptions", [*_gathered(study, owned, lambda x: x.assumptions), *method]),
        Facts("Warnings", warnings or [("None", "")], bool(warnings)),
        *([Facts("Notes", [("", line) for line in study.notes.splitlines()])] if study.notes.strip() else []),
    ]


def _lead(main: WriteUp, ranges: dict[str, str], total: bool) -> Iterator[Lead]:
    gross, last = main.sides[0][1], main.sides[-1][1]
    if not gross.levels:
        return
    top = max(range(len(gross.levels)), key=lambda k: gross.levels[k].level)
    level, cells = (
        gross.levels[top].level,
        [estimate(x, y) for y in (last, gross) for x in (y.levels[top].var, y.levels[top].es)],
    )
    var, es, gross_var, gross_es = (quiet_text(cell, scale_of(cells)) for cell in cells)
    what = f"{'total ' * total}{main.sides[-1][0].lower()} loss"
    before = f" Gross, they are {gross_var} and {gross_es}." * (last is not gross)
    span = ranges.get(f"VaR {level_text(level)}")
    doubt = f" The fit's 95% interval for the gross VaR is {span}." * bool(span)
    said = f"a VaR of {var} and " + ("an infinite ES" if cells[1].figure.value == math.inf else f"an ES of {es}")
    at = f"At {level_text(level)} ({other_wording(level)})"
    yield Lead(f"{at}, the year's {what} has {said}.{before}{doubt}")


def _answer(title: str, sides: Sequence[tuple[str, Summary]], ranges: dict[str, str]) -> Sheet:
    levels = sides[0][1].levels
    kept = sorted(range(len(levels)), key=lambda k: levels[k].level)[-_LEVELS:]
    sheet = side_by_side(title, [(name, replace(x, levels=tuple(x.levels[k] for k in kept))) for name, x in sides])
    notes = [_NET] * (len(sides) > 1) + [f"These are the highest {_LEVELS} of the {len(levels)} levels."] * (
        len(levels) > _LEVELS
    )
    if ranges:
        headings = [*sheet.headings[:2], "The fit's 95% interval", *sheet.headings[2:]]
        sheet = replace(
            sheet, headings=headings, rows=[[*row[:2], ranges.get(str(row[0]), ""), *row[2:]] for row in sheet.rows]
        )
    return replace(sheet, notes=notes, precise=True)


def _brief(sheet: Sheet) -> Sheet:
    cut = [f"The first {_ROWS} of {len(sheet.rows):,} rows. Its chapter has them all."] * (len(sheet.rows) > _ROWS)
    return replace(sheet, rows=sheet.rows[:_ROWS], notes=cut, precise=False)


def _of(risk: Risk | None, text: str) -> str:
    return f"{risk.name}: {text}" if risk else text


def _gathered(study: Contents, owned: Sequence[Owned], part: Callable[[WriteUp], Sequence[Fact]]) -> list[Fact]:
    """Risk by risk. What too many risks have is only counted, and is left to its chapter."""
    counts = Counter(label for each in owned if each.risk for label, _ in part(each.write_up))
    many = {label: count for label, count in counts.items() if count > FEW_RISKS}
    lines = [
        (label, _families(study) if label == "Model" else f"For {count:,} of the risks, as set out further on.")
        for label, count in many.items()
    ]
    places = {risk: k for k, risk in enumerate(study.risks)}
    for each in sorted(owned, key=lambda each: places[each.risk] if each.risk else math.inf):
        own = [(label, text) for label, text in part(each.write_up) if not (each.risk and label in many)]
        lines += [(_of(each.risk, label.lower() if each.risk else label), text) for label, text in own]
    return lines


def _families(study: Contents) -> str:
    def tally(key: str, catalogue: Catalogue) -> str:
        own = (
            table.label if (table := table_of(x.table)) else catalogue[x.table[key]["family"]].label
            for x in study.risks
        )
        return listed([f"{label} for {counted(count, 'risk')}" for label, count in Counter(own).most_common()])

    return f"Claims a year: {tally('frequency', FREQUENCIES)}.\nSize of a claim: {tally('severity', SEVERITIES)}."


def _warnings(study: Contents, report: Report, owned: Sequence[Owned]) -> list[Fact]:
    """Each once, with what it is about."""
    about: dict[str, list[str]] = {}
    own = [
        ((each.risk or study.risks[0]).name if not each.of_study else "Total", each.write_up.warnings) for each in owned
    ]
    for name, texts in [*own, *((each.name, each.warnings) for each in distributions(report))]:
        for text in texts:
            if not isinstance(text, Settled) and name not in about.setdefault(text, []):
                about[text].append(name)
    return [(listed(names, _NAMED), text) for text, names in about.items()]
