"""The parts of the report's first page, as data that the PDF and the workbook each lay out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from engine.distributions.summary import listed
from engine.errors import quoted
from engine.views.exhibits import Exhibit, Facts, Lead, MainAnswer, Section
from engine.views.sheet import Sheet, cell_text

CAUTIONS = "Main cautions"
_MOST_NAMED = 2  # risks, layers or options that one sentence names
_LONGEST_NAME = 48  # letters of a name that the user gave, which is about half a line


@dataclass(frozen=True, eq=False)
class FirstPage:
    """All that the page holds under the title. The `pointer` says where the warnings are given in full.

    `notes` are the start of the author's, and the `glossary` explains any abbreviation that the page uses.
    """

    headline: MainAnswer
    sections: Sequence[Section]
    cautions: Sequence[str]
    further_cautions: Sequence[str] = ()  # that the page has no room for, and that the summary gives
    pointer: str = ""
    notes: str = ""
    glossary: str = ""

    def exhibits(self) -> Iterator[Exhibit]:
        """Yield the page as plain exhibits, one under another, without the chart and the author's notes."""
        yield Lead(self.headline.lead)
        yield Facts("Main figures", self.headline.figures)
        for section in (self.headline.drivers, *self.sections):
            yield Facts(section.title, [("", section.text)])
            if section.table:
                yield section.table
        yield Facts(CAUTIONS, [("", caution) for caution in self.cautions])
        yield from filter(None, [self.glossary])

    @property
    def text(self) -> str:
        """Every word of the page, but for the author's notes and the chart."""
        texts = [self.pointer]
        for exhibit in self.exhibits():
            if isinstance(exhibit, Sheet):
                texts += [*exhibit.headings, *(cell_text(cell) for row in exhibit.rows for cell in row), *exhibit.notes]
            elif isinstance(exhibit, Facts):
                texts += [exhibit.title, *(text for line in exhibit.lines for text in line)]
            else:
                texts.append(str(exhibit))
        return " ".join(filter(None, texts))


def clipped(text: str, most: int = _LONGEST_NAME) -> str:
    """Return a text on one line, and cut with an ellipsis if it has more than the `most` letters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def named(names: Iterable[str]) -> str:
    """Return the first few different names, each in quotes, and a count of any others."""
    return listed([quoted(clipped(name)) for name in dict.fromkeys(names)], _MOST_NAMED)


def paragraph(*sentences: str) -> str:
    """Return the sentences as one text, without any that are empty."""
    return " ".join(filter(None, sentences))


def points(*texts: str) -> str:
    """Return the texts as one, each on a line of its own, without any that are empty."""
    return "\n".join(filter(None, texts))
