"""The parts of which a study's printed report is made, as data that the PDF and the workbook each lay out.

A report has a first page for a director, a summary for the actuary, and then the `CHAPTERS`. Each analysis contributes
a `WriteUp`, with cautions for the first page, lines for the summary, and exhibits (paragraphs, tables and plots) for
its chapters.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, Self

from engine.core.lazy import cached_property
from engine.distributions.summary import Summary
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from engine.views.spelled import SpelledNumber

SUMMARY = "Summary for the actuary"
DATA = "Data"
FIT = "Fit"
MODEL = "Model and gross loss"
UNCERTAINTY = "Uncertain parameters"
REINSURANCE = "Reinsurance"
OPTIONS = "Options"
TOTALS = "Totals"
RESULT = "Result and capital"
RUIN = "Ruin"
STRESSES = "Stresses"
WHAT_IF = "What if"
CHANGES = "What changed"
APPENDIX = "Appendix: methods, numerical errors and reproduction"
# The titles of the chapters, in the order in which they are printed.
CHAPTERS = (
    DATA,
    FIT,
    MODEL,
    UNCERTAINTY,
    REINSURANCE,
    OPTIONS,
    TOTALS,
    RESULT,
    RUIN,
    STRESSES,
    WHAT_IF,
    CHANGES,
    APPENDIX,
)

Fact = tuple[str, str]  # a label, and what is said under it


class Formula(str):
    """A formula written by the engine, in the subset of HTML that Qt draws. All other text is plain."""


class Lead(str):
    """The opening paragraph of the report, which states the answer."""


class Retold(str):
    """A chapter's opening paragraph, which the first page retells `plainly`."""

    plainly: str

    def __new__(cls, text: str, plainly: str) -> Self:
        paragraph = super().__new__(cls, text)
        paragraph.plainly = plainly
        return paragraph


class Subheading(str):
    """The name of the risk that the following exhibits are about."""


@dataclass(frozen=True)
class Verbatim:
    """The `lines` of a file, printed as they are under a title and a note."""

    title: str
    note: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """A titled list of labelled statements. It is `alarming`, and is made to stand out, if they are warnings."""

    title: str
    lines: Sequence[Fact]
    alarming: bool = False


@dataclass(frozen=True, eq=False)
class Diagram:
    """A drawing of a reinsurance programme. Its `layers` are the reinsurance analysis's own `Layer` objects."""

    title: str
    layers: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Plots:
    """A titled group of charts and diagrams. `make` computes them, and is called only if they are to be drawn.

    They are printed two to a row, unless they are `wide`, and each then has the whole width of the page.
    """

    title: str
    make: Callable[[], Sequence[Chart | Diagram]]
    note: str = ""
    wide: bool = False

    @cached_property
    def pictures(self) -> Sequence[Chart | Diagram]:
        return self.make()


Exhibit = str | Facts | Sheet | Plots | Verbatim  # a plain string is a paragraph, and a Sheet is a table


@dataclass(frozen=True)
class Section:
    """A heading, a short text with a line for each point, and perhaps a small table."""

    title: str
    text: str
    table: Sheet | None = None


@dataclass(frozen=True, eq=False)
class MainAnswer:
    """The answer to a study's own question: in a paragraph, in a few `figures`, as what drives it and as a chart."""

    lead: str
    figures: Sequence[Fact]
    drivers: Section
    chart: Plots


@dataclass(frozen=True, eq=False)
class Briefing:
    """The top of the first page. `figures` has each figure that it shows, after a label."""

    headline: MainAnswer
    sections: Sequence[Section]
    figures: Sequence[tuple[str, SpelledNumber]]


def without_method(sheet: Sheet, summary: Summary) -> Sheet:
    """Return a distribution's table for a chapter, without the note on its method, which the appendix gives."""
    return replace(sheet, notes=[note for note in sheet.notes if note != summary.description])


class Gravity(IntEnum):
    """How much a caution matters to a decision. The gravest is the lowest."""

    UNSOUND = 1  # the figures should not be relied on as they stand
    BIASED = 2  # there is a known reason why they may be too low or too high
    UNCERTAIN = 3  # they could well be different
    ASSUMED = 4  # they rest on an assumption that the reader should know of


@dataclass(frozen=True)
class Caution:
    """A sentence or two for the first page, in plain words, and the report's `warnings` that it retells."""

    text: str
    gravity: Gravity
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Opening:
    """An answer for the first page or the summary: its `lead` paragraph, its `table`, and any `details`."""

    lead: str
    table: Sheet
    details: Sequence[Sheet] = ()


@dataclass(frozen=True, eq=False)
class WriteUp:
    """What one analysis, of a risk or of the study, adds to the report.

    `briefing`, `stresses` and `cautions` are for the first page. All the rest but `chapters` is for the summary.
    """

    chapters: Mapping[str, Sequence[Exhibit]] = field(default_factory=dict)  # exhibits, by the chapter's title
    sides: Sequence[tuple[str, Summary]] = ()  # the gross, ceded and net distributions, each after its heading
    option: str = ""  # the name of the reinsurance option that they are under
    ranges: Mapping[str, str] = field(default_factory=dict)  # by a gross figure's label, a fit's interval for it
    ranges_note: str = ""  # a sentence on any priors that those intervals rest on
    opening: Opening | None = None
    briefing: Briefing | None = None
    stresses: Opening | None = None  # what the stresses do, with a row for the base case and then one for each stress
    cautions: Sequence[Caution] = ()
    answers: Sequence[Sheet] = ()  # its other main figures
    uncertainty: Sequence[Fact] = ()
    assumptions: Sequence[Fact] = ()
    warnings: Sequence[str] = ()  # other than those that its distributions carry themselves
    provisos: Sequence[str] = ()  # sentences without which the answer must not be quoted
    topic: str = ""  # what the warnings are about, if they could be taken for warnings about the loss itself
    labels: Sequence[tuple[Summary, str]] = ()  # names to print for distributions whose own are not for reading
