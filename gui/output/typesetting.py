"""Turns the content of the PDF report into blocks of HTML, which `printing.py` then lays out on pages.

The engine gives the report as a `Paper`: a summary and some chapters, each a list of *exhibits*. An exhibit is a
table (`Sheet`), a list of labelled `Facts`, a group of `Plots`, `Verbatim` lines, a subheading or a paragraph. Each
becomes one or more `Block`s, which a page break may divide only between their rows. The first page has
a layout of its own, in `front.py`.
"""

from __future__ import annotations

import html
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from engine.files.exports.paper import Paper
from engine.views.exhibits import APPENDIX, SUMMARY, Exhibit, Facts, Formula, Lead, Plots, Subheading, Verbatim
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Sheet, cell_text
from gui.widgets.theme import LIGHT

PICTURE_SIZE = 336, 208  # pixels across and down, so that two pictures fit across the page
_WIDE_PICTURE_SIZE = 672, 260  # of a picture that has a row to itself
_MOST_COLUMNS = 9  # columns that fit across the page. A wider table is set in parts, each with the first column.
_MOST_PRECISE_COLUMNS = 5  # columns that fit if each figure has all its digits and its error
_COLUMN_SHARE = 27  # percent of the page for one column at most: further apart, the eye loses the row
_LABEL_WIDTH = 130  # pixels, for the labels of facts
_FEWEST_LISTED = 4  # chapters that make a table of contents worth its room
_SHORT_TEXT = 28  # letters: a cell that is no longer is not worth a second line
_LONG_WORD = re.compile(r"(?<!\S)(?![0-9a-f]{64}\b)\S{32,}")  # 32 letters or more, other than a SHA-256 checksum

STYLE = f"""
h2, h3 {{ color: {LIGHT.accent} }}
h2 {{ font-size: x-large; margin: 22px 0 0 0 }}
h3 {{ font-size: large; margin: 14px 0 0 0 }}
p {{ margin: 5px 0 0 0 }}
pre {{ margin: 0; font-size: small; white-space: pre-wrap }}
table {{ border-collapse: collapse }}
td, th {{ padding: 2px 4px; font-weight: normal }}
th {{ border-bottom: 1px solid {LIGHT.muted}; vertical-align: bottom }}
th, .note, .label {{ color: {LIGHT.muted} }}
.title {{ margin: 11px 0 2px 0; font-weight: 600 }}
.lead {{ font-size: large; margin-top: 12px }}
.note {{ margin-top: 3px }}
.alarming {{ color: {LIGHT.warning} }}
.ruled {{ border-bottom: 1px solid {LIGHT.window} }}
.names, .words {{ text-align: left }}
.words {{ padding-left: 16px }}
.figures {{ text-align: right; padding-left: 9px }}
.whole {{ white-space: nowrap }}
"""


@dataclass(frozen=True)
class Block:
    """A piece of the report in HTML, which a page break may divide only between its `rows`.

    `before` stays with the first row and `after` with the last. On a later page, `continued` takes the place of
    `before`. The rows on each page are enclosed by the two texts of `frame`, such as a table's head and its end tag.
    """

    rows: Sequence[str]
    before: str = ""
    after: str = ""
    frame: tuple[str, str] = ("", "")
    continued: str = ""
    chapter: str = ""  # the title of the chapter that it is in, if any

    def html(self, start: int, end: int) -> str:
        """Return the HTML for a page that holds the rows from `start` up to, but not including, `end`."""
        opening, closing = self.frame
        heading = self.continued if start else self.before
        ending = self.after if end >= len(self.rows) else ""
        return heading + opening + "".join(self.rows[start:end]) + closing + ending


def picture_size(plots: Plots) -> tuple[int, int]:
    """Return the width and the height at which each picture of a group is printed, in pixels."""
    return _WIDE_PICTURE_SIZE if plots.wide else PICTURE_SIZE


def summary_blocks(paper: Paper) -> Iterator[Block]:
    return _blocks(f"<h2>{SUMMARY}</h2>", paper.summary, {})


def contents_blocks(paper: Paper, chapter_pages: Mapping[str, int]) -> Iterator[Block]:
    """Yield the table of contents, given the page of each chapter, unless the report is too short to need one."""
    if len(paper.chapters) >= _FEWEST_LISTED:
        rows: list[list[Cell]] = [[heading, chapter_pages[title]] for title, heading in _headings(paper).items()]
        yield from _blocks("<h2>Contents</h2>", [Sheet("", ["Chapter", "Page"], rows)], {})


def chapter_blocks(paper: Paper) -> Iterator[Block]:
    """Yield the blocks of the chapters. They refer to the report's k-th picture as `picture-k`."""
    first_pictures = {}
    count = 0
    for plots in paper.plots:
        first_pictures[plots] = count
        count = count + len(plots.pictures)
    for title, heading in _headings(paper).items():
        blocks = _blocks(f"<h2>{escaped(heading)}</h2>", paper.chapters[title], first_pictures)
        yield from (replace(block, chapter=title) for block in blocks)


def _headings(paper: Paper) -> dict[str, str]:
    """Return each chapter's heading by its title. All but the appendix are numbered."""
    return {title: title if title == APPENDIX else f"{k}. {title}" for k, title in enumerate(paper.chapters, 1)}


def _blocks(headings: str, exhibits: Iterable[Exhibit], first_pictures: dict[Plots, int]) -> Iterator[Block]:
    """Yield the blocks of some exhibits, under the HTML `headings`.

    A heading is made part of the block that follows it, so that it cannot be stranded at the foot of a page.
    `first_pictures` gives the number of the first picture in each group of plots.
    """
    for exhibit in exhibits:
        if isinstance(exhibit, Subheading):
            headings += f"<h3>{escaped(exhibit)}</h3>"
            continue
        for block in _exhibit_blocks(exhibit, first_pictures):
            yield replace(block, before=headings + block.before)
            headings = ""


def _exhibit_blocks(exhibit: Exhibit, first_pictures: dict[Plots, int]) -> Iterable[Block]:
    """Return the blocks of one exhibit, according to its kind."""
    match exhibit:
        case Sheet():
            return _tables(exhibit)
        case Facts():
            rows = [_fact(label, text, exhibit.alarming) for label, text in exhibit.lines]
            return [_titled(exhibit.title, rows, ('<table width="100%">', "</table>"))]
        case Plots():
            width, height = picture_size(exhibit)
            size = f'width="{width}" height="{height}"'
            across = 1 if exhibit.wide else 2
            images = [f'<img src="picture-{first_pictures[exhibit] + k}" {size}>' for k in range(len(exhibit.pictures))]
            rows = [
                f'<p class="title">{"&nbsp;&nbsp;".join(images[k : k + across])}</p>'
                for k in range(0, len(images), across)
            ]
            return [_titled(exhibit.title, rows, notes=[exhibit.note])] if rows else []
        case Verbatim():
            block = _titled(exhibit.title, [f"<pre>{html.escape(line)}</pre>" for line in exhibit.lines])
            return [replace(block, before=block.before + _note(exhibit.note) + "<p></p>")]
    return [Block([f'<p class="{"lead" if isinstance(exhibit, Lead) else "note"}">{escaped(exhibit)}</p>'])]


def _titled(title: str, rows: Sequence[str], frame: tuple[str, str] = ("", ""), notes: Iterable[str] = ()) -> Block:
    """Return a block with notes under it and any title over it. The title is repeated on later pages."""
    before = f'<p class="title">{escaped(title)}</p>' if title else ""
    continued = f'<p class="title">{escaped(title + ", continued")}</p>' if title else ""
    return Block(rows, before, "".join(map(_note, notes)), frame, continued)


def escaped(text: str) -> str:
    """Return text as HTML. Lines break only between words, so a very long word is given zero-width spaces."""
    return html.escape(_LONG_WORD.sub(lambda word: "\u200b".join(textwrap.wrap(word[0], _SHORT_TEXT // 2)), text))


def _note(text: str) -> str:
    return f'<p class="note">{escaped(text)}</p>' if text else ""


def _fact(label: str, text: str, alarming: bool) -> str:
    """Return a table row with a text and any label. Only a labelled text takes the warning colour if `alarming`."""
    content = text if isinstance(text, Formula) else escaped(text).replace("\n", "<br>")  # a formula is HTML already
    if not label:
        return f'<tr><td style="padding: 0">{content}</td></tr>'
    label_cell = f'<td class="label" width="{_LABEL_WIDTH}">{escaped(label)}</td>'
    style = "alarming" if alarming else ""
    return f'<tr>{label_cell}<td class="{style}">{content}</td></tr>'


def _width_attributes(sheet: Sheet, columns: Sequence[int]) -> dict[int, str]:
    """Return an HTML width for each column, which grows with the mean length of its texts.

    This is for a table of words alone, in which Qt would leave the last columns too little room.
    """
    lengths = {k: _SHORT_TEXT / 2 + fmean(len(str(row[k])) for row in [sheet.headings, *sheet.rows]) for k in columns}
    return {k: f'width="{100 * length / sum(lengths.values()):.0f}%"' for k, length in lengths.items()}


def _tables(sheet: Sheet) -> Iterator[Block]:
    """Yield a sheet as one table, or as several parts if it has too many columns. Empty columns are left out."""
    precise = sheet.precise and len(sheet.headings) <= _MOST_PRECISE_COLUMNS
    scale = scale_of((cell for row in sheet.rows for cell in row), precise)
    kinds = sheet.kinds  # each column holds "names", "words" or "figures", which are classes in the style sheet

    def cell(value: Cell, kind: str) -> str:
        text = (
            quiet_text(value, scale) if isinstance(value, Estimate) and not precise else cell_text(value, scale=scale)
        )
        on_one_line = len(text) <= _SHORT_TEXT and (precise or "±" not in text)
        classes = f"ruled {kind} whole" if on_one_line else f"ruled {kind}"
        return f'<td class="{classes}">{escaped(text)}</td>'

    later_columns = [k for k in range(1, len(sheet.headings)) if any(row[k] != "" for row in sheet.rows)]
    has_words = any(kinds[k] == "words" for k in later_columns)
    table_width = 100 if has_words else min(_COLUMN_SHARE * (len(later_columns) + 1), 100)
    widths = {} if "figures" in kinds else _width_attributes(sheet, [0, *later_columns])
    parts = max(math.ceil(len(later_columns) / (_MOST_COLUMNS - 1)), 1)
    part_size = math.ceil(len(later_columns) / parts)
    for part in range(parts):
        columns = [0, *later_columns[part * part_size : (part + 1) * part_size]]
        head = "".join(f'<th class="{kinds[k]}" {widths.get(k, "")}>{escaped(sheet.headings[k])}</th>' for k in columns)
        rows = [f"<tr>{''.join(cell(row[k], kinds[k]) for k in columns)}</tr>" for row in sheet.rows]
        title = f"{sheet.title} (part {part + 1} of {parts})" if parts > 1 else sheet.title
        frame = (f'<table width="{table_width}%"><tr>{head}</tr>', "</table>") if rows else ("", "")
        block = _titled(title, rows or [""], frame)
        yield replace(block, after=_under_table(sheet)) if part == parts - 1 else block


def _under_table(sheet: Sheet) -> str:
    """Return a table's notes, and then its definitions in one paragraph."""
    terms = " ".join(f"<i>{escaped(term)}:</i> {escaped(sentence)}" for term, sentence in sheet.definitions)
    return "".join(map(_note, sheet.notes)) + (f'<p class="note">{terms}</p>' if terms else "")
