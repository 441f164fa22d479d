"""Puts together the report's first page, for a director, from what the analyses supply. Every part is kept short.

The briefing comes first, then any stresses and changes, and then the few cautions that matter most. A warning that no
caution retells is never passed over in silence: a further caution names what it is about.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from engine.analyses.contents import Contents
from engine.distributions.summary import DigitsWarning
from engine.files.exports.summary import Contribution
from engine.model.tables.reach import about_tables
from engine.views.exhibits import CHANGES, STRESSES, Caution, Exhibit, Gravity, Retold, Section
from engine.views.first_page import FirstPage, clipped, named, paragraph
from engine.views.ledger import Ledger
from engine.views.sheet import Sheet
from engine.views.wording import counted

_BEYOND_TABLE = (
    "The catastrophe figures behind this study do not cover all the bad years that it reports on. The losses in "
    "those years could be much higher than is shown."
)
_MOST_CAUTIONS = 4  # that a reader will weigh. More would hide the grave ones.
_LONGEST_NOTES = 420  # letters of the author's notes, which is about four lines
_LONGEST_PARAGRAPH = 600  # letters of a paragraph that another analysis supplies
_ROUNDED = "Figures are rounded, so they may not add up exactly. The appendix gives their accuracy."
# Each abbreviation that the page may use, as a pattern, with its explanation.
_ABBREVIATIONS = {
    r"\dk\b": '"k" is thousand.',
    r"\dm\b": '"m" is million.',
    r"\dbn\b": '"bn" is billion.',
    r"\bxs\b": 'A layer "4 xs 1" pays the part of a claim above 1, up to a payment of 4.',
    r"\bxs\b.*stop-loss": "A stop-loss does the same for the year's total loss.",
    r"(?<!or )\bVaR\b": "VaR (value at risk) is the loss in a bad year at the confidence level given.",
    r"\bES\b": "ES (expected shortfall) is the average loss of the years beyond that confidence level.",
    r"\bSD\b": "SD is the standard deviation.",
}


def first_page(
    study: Contents,
    contributions: Sequence[Contribution],
    warnings: Mapping[str, Sequence[str]],
    changes: Sequence[Exhibit],
) -> tuple[FirstPage, Sheet]:
    """Return the page, and the appendix's table of its figures with their numerical errors.

    `warnings` has all the report's, each with the names of what it is about. `changes` is the chapter of that name.
    """
    (briefing,) = filter(None, (part.write_up.briefing for part in contributions))
    ledger = Ledger(study.units, briefing.figures)
    sections = [*briefing.sections, *_further_sections(contributions, changes, ledger)]
    cautions = _ranked_cautions(contributions, warnings)
    notes = clipped(study.notes, _LONGEST_NOTES)
    if notes != " ".join(study.notes.split()):
        notes += " (The summary for the actuary has the notes in full.)"
    texts = [caution.text for caution in cautions]
    shown, further = texts[:_MOST_CAUTIONS], texts[_MOST_CAUTIONS:]
    page = FirstPage(briefing.headline, sections, shown, further, _pointer(warnings, len(further)), notes)
    terms = (words for pattern, words in _ABBREVIATIONS.items() if re.search(pattern, page.text))
    return replace(page, glossary=paragraph(_ROUNDED, *terms)), ledger.sheet()


def _further_sections(
    contributions: Sequence[Contribution], changes: Sequence[Exhibit], ledger: Ledger
) -> Iterator[Section]:
    """Yield the sections on any stresses, and on what has changed since an earlier study."""
    for stresses in filter(None, (part.write_up.stresses for part in contributions)):
        yield Section(
            "What the stresses do", clipped(stresses.lead, _LONGEST_PARAGRAPH), ledger.table(stresses.table, STRESSES)
        )
    for change in (exhibit for exhibit in changes if isinstance(exhibit, Retold)):
        pointer = f'The chapter "{CHANGES}" explains this step by step.'
        yield Section("What has changed", paragraph(clipped(change.plainly, _LONGEST_PARAGRAPH), pointer))


def _ranked_cautions(contributions: Sequence[Contribution], warnings: Mapping[str, Sequence[str]]) -> list[Caution]:
    """Return every caution, the gravest first."""
    cautions = list(_of_analyses(contributions))
    if beyond := [text for text in about_tables(warnings) if not any(text in each.warnings for each in cautions)]:
        cautions.insert(0, Caution(_BEYOND_TABLE, Gravity.UNSOUND, beyond))
    retold = tuple(warning for caution in cautions for warning in caution.warnings)
    # The same warning may also stand after the name of an option.
    others = [text for text in warnings if not (isinstance(text, DigitsWarning) or text.endswith(retold))]
    if others:
        there_are = (
            "There is a technical warning" if len(others) == 1 else f"There are {len(others):,} technical warnings"
        )
        subjects = named(name for text in others for name in warnings[text])
        text = f"{there_are} about {subjects}, which an actuary should read before you rely on this page."
        cautions.append(Caution(text, Gravity.BIASED))
    return sorted(cautions, key=lambda caution: caution.gravity)


def _of_analyses(contributions: Sequence[Contribution]) -> Iterator[Caution]:
    """Yield the analyses' own cautions. In a study of several risks, each names the risks that it is about."""
    by_text: dict[str, list[tuple[str, Caution]]] = {}
    for risk, write_up, _ in contributions:
        for caution in write_up.cautions:
            by_text.setdefault(caution.text, []).append((risk.name if risk else "", caution))
    for text, same in by_text.items():
        names = [name for name, _ in same if name]
        warnings = [warning for _, caution in same for warning in caution.warnings]
        yield replace(same[0][1], text=f"{named(names)}: {text}" if names else text, warnings=warnings)


def _pointer(warnings: Iterable[str], further_cautions: int) -> str:
    """Return a sentence that says where the other cautions and the warnings are, or nothing if there are none."""
    count = sum(not isinstance(warning, DigitsWarning) for warning in warnings)
    parts = [counted(further_cautions, "further caution")] if further_cautions else []
    if count:
        parts.append(f"the study's {counted(count, 'warning')} in full")
    return f"The summary for the actuary, which follows this page, gives {' and '.join(parts)}." if parts else ""
