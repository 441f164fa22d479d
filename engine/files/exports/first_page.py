"""The report's first page: the answer, its uncertainty, the main assumptions and every warning."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.contents import Contents, Risk
from engine.core.levels import level_text, other_wording
from engine.distributions.summary import Settled, Summary, listed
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

_LEVELS, _ROWS, _ANSWERS = 3, 4, 2  # the most levels, rows of a further table, and risks' tables that it has room for
_NAMED = 6  # things that share one warning
_NET = "Net is gross less recoveries. No premium is in it, not even for reinstatements."
_UNLIKE = "The gross is by the method that was chosen, and the others rest on the automatic one. Do not compare them."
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
    """The warnings follow the answer at once, so that they stay on the page however much else there is."""
    whole = [each.write_up for each in owned if not each.risk]
    main = [each for each in whole if each.sides][-1]
    ranges = {label: text for each in whole for label, text in each.ranges.items()}
    subject = f"The total of {len(study.risks):,} risks" if study.risks[1:] else study.risks[0].name
    how = "\n".join(f"{name}: " * (len(main.sides) > 1) + f"{x.description.rstrip('.')}." for name, x in main.sides)
    doubts = [*_gathered(study, owned, lambda x: x.uncertainty), ("Model", _MODEL), ("Numerical", _NUMERICAL)]
    chosen = study.setup.method.name != "auto"
    method = [("Method", f"{study.setup.method.label}, for each risk's gross loss.")] * chosen
    unlike = chosen and len(main.sides) > 1 and main.sides[0][1].method == study.setup.method.name
    unlike &= len(study.risks) == 1  # a total always rests on the automatic method
    provisos = dict.fromkeys(each.write_up.proviso for each in owned if each.write_up.proviso)
    lead = [*_lead(main, ranges, bool(study.risks[1:]), unlike), *provisos]
    warnings = _warnings(study, report, owned)
    return [
        *[Lead(" ".join(lead))] * bool(lead),
        _answer(subject + f", under {main.option}" * bool(main.option), main.sides, ranges, unlike),
        Facts("Warnings", warnings or [("None", "")], bool(warnings)),
        *_further(owned),
        Facts("Uncertainty", [*doubts, ("Computed by", how)]),
        Facts("Main assumptions", [*_gathered(study, owned, lambda x: x.assumptions), *method]),
        *([Facts("Notes", [("", line) for line in study.notes.splitlines()])] if study.notes.strip() else []),
    ]


def _lead(main: WriteUp, ranges: dict[str, str], total: bool, unlike: bool) -> Iterator[str]:
    gross, last = main.sides[0][1], main.sides[-1][1]
    for top in _highest(gross)[-1:]:
        level = gross.levels[top].level
        cells = [estimate(x, side) for side in (last, gross) for x in (side.levels[top].var, side.levels[top].es)]
        var, es, gross_var, gross_es = (quiet_text(cell, scale_of(cells)) for cell in cells)
        what = f"the year's {'total ' * total}{main.sides[-1][0].lower()} loss"
        what += f" under {main.option}" * bool(main.option)
        shortfall = "an infinite ES" if cells[1].figure.value == math.inf else f"an ES of {es}"
        said = [f"At {level_text(level)} ({other_wording(level)}), {what} has a VaR of {var} and {shortfall}."]
        said += [f"Gross, they are {gross_var} and {gross_es}."] * (last is not gross and not unlike)
        span = ranges.get(f"VaR {level_text(level)}")
        yield from said + [f"The fit's 95% interval for the gross VaR is {span}."] * bool(span)


def _highest(summary: Summary) -> list[int]:
    """The places of its levels, each once and the highest last."""
    places = {float(row.level): k for k, row in enumerate(summary.levels)}
    return [places[level] for level in sorted(places)]


def _answer(title: str, sides: Sequence[tuple[str, Summary]], ranges: dict[str, str], unlike: bool) -> Sheet:
    places = _highest(sides[0][1])
    shown = [(name, replace(x, levels=tuple(x.levels[k] for k in places[-_LEVELS:]))) for name, x in sides]
    sheet, notes = side_by_side(title, shown), [_NET] * (len(sides) > 1) + [_UNLIKE] * unlike
    notes += [f"These are the highest {_LEVELS} of the {len(places)} levels."] * (len(places) > _LEVELS)
    if ranges:
        headings = [*sheet.headings[:2], "The fit's 95% interval", *sheet.headings[2:]]
        rows = [[*row[:2], ranges.get(str(row[0]), ""), *row[2:]] for row in sheet.rows]
        sheet = replace(sheet, headings=headings, rows=rows)
    return replace(sheet, notes=notes, precise=True)


def _further(owned: Sequence[Owned]) -> Iterator[Exhibit]:
    """The risks' own answers are shown for all of them or for none, since a part would pass for the whole."""
    yield from (_brief(sheet) for each in owned if each.of_study for sheet in each.write_up.answers)
    own = [(each.risk, sheet) for each in owned if not each.of_study for sheet in each.write_up.answers]
    if len(own) <= _ANSWERS:
        yield from (_brief(replace(sheet, title=_of(risk, sheet.title))) for risk, sheet in own)


def _brief(sheet: Sheet) -> Sheet:
    cut = [f"The first {_ROWS} of {len(sheet.rows):,} rows; all are given further on."] * (len(sheet.rows) > _ROWS)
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
    own: list[tuple[str, Sequence[str]]] = []
    for risk, write_up, of_study in owned:
        name = "Total" if of_study else (risk or study.risks[0]).name
        own.append((f"{name}: {write_up.topic}" if write_up.topic else name, write_up.warnings))
    labels = {(x.name, id(x.distribution)): label for each in owned for x, label in each.write_up.labels}
    for each in distributions(report):
        owner, colon, name = each.name.rpartition(": ")
        own.append((owner + colon + labels.get((name, id(each.distribution)), name), each.warnings))
    for name, texts in own:
        for text in texts:
            if not isinstance(text, Settled) and name not in about.setdefault(text, []):
                about[text].append(name)
    return [(listed(names, _NAMED), text) for text, names in about.items()]
