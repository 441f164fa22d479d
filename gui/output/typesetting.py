"""The report's exhibits as blocks of HTML, each of which a page break may part only between its rows."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from engine.files.exports.paper import Paper
from engine.views.exhibits import Exhibit, Facts, Formula, Lead, Plots, Subheading, Verbatim
from engine.views.quiet import quiet_text, scale_of
from engine.views.sheet import Cell, Estimate, Sheet, cell_text
from gui.widgets.theme import LIGHT

PICTURE = 336, 208  # two fit across the page
_MOST_COLUMNS = 9  # that fit across it. A wider table is set in parts, each with the first column.
_MOST_PRECISE = 5  # with every digit and its error
_COLUMN_SHARE = 27  # percent of the page: further apart, the eye loses the row
_LABELS = 130  # pixels, for the labels of facts
_SHORT_TEXT = 28  # letters, which are not worth a second line
_LONG_WORD = re.compile(r"(?<!\S)(?![0-9a-f]{64}\b)\S{32,}")  # other than a checksum

STYLE = f"""
h1, h2, h3 {{ color: {LIGHT.accent} }}
h1 {{ font-size: xx-large; margin: 0 }}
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
    """`before` stays with the first row and `after` with the last. Each page's rows stand within the `frame`."""

    rows: Sequence[str]
    before: str = ""
    after: str = ""
    frame: tuple[str, str] = ("", "")
    again: str = ""  # in place of `before`, on a later page

    def html(self, start: int, end: int) -> str:
        rows = "".join(self.rows[start:end])
        return f"{self.again if start else self.before}{self.frame[0]}{rows}{self.frame[1]}" + self.after * (
            end >= len(self.rows)
        )


def first_blocks(paper: Paper) -> list[Block]:
    title = f"<h1>{_escaped(paper.title)}</h1>{_note(paper.byline)}"
    cells = "".join(
        f'<td class="label" width="{width}%">{name}</td>'
        for name, width in (("Reviewed by", 40), ("Signature", 40), ("Date", 20))
    )
    line = "<tr>" + "<th><br><br><br>&nbsp;</th>" * 3 + "</tr>"
    return [*_blocks(title, paper.first_page, {}), Block([f'<table width="100%">{line}<tr>{cells}</tr></table>'])]


def chapter_blocks(paper: Paper) -> Iterator[Block]:
    """The k-th picture of the paper's plots is called picture-k."""
    firsts, count = {}, 0
    for plots in paper.plots:
        firsts[plots], count = count, count + len(plots.pictures)
    for number, (title, exhibits) in enumerate(paper.chapters.items(), 1):
        yield from _blocks(f"<h2>{number}. {_escaped(title)}</h2>", exhibits, firsts)


def _blocks(headings: str, exhibits: Iterable[Exhibit], firsts: dict[Plots, int]) -> Iterator[Block]:
    """A heading is part of the block that follows it, and so cannot be stranded."""
    for exhibit in exhibits:
        if isinstance(exhibit, Subheading):
            headings += f"<h3>{_escaped(exhibit)}</h3>"
            continue
        for block in _set(exhibit, firsts):
            yield replace(block, before=headings + block.before)
            headings = ""


def _set(exhibit: Exhibit, firsts: dict[Plots, int]) -> Iterable[Block]:
    match exhibit:
        case Sheet():
            return _tables(exhibit)
        case Facts():
            rows = [_fact(label, text, exhibit.alarming) for label, text in exhibit.lines]
            return [_titled(exhibit.title, rows, ('<table width="100%">', "</table>"))]
        case Plots():
            size = f'width="{PICTURE[0]}" height="{PICTURE[1]}"'
            images = [f'<img src="picture-{firsts[exhibit] + k}" {size}>' for k in range(len(exhibit.pictures))]
            rows = [f'<p class="title">{"&nbsp;&nbsp;".join(images[k : k + 2])}</p>' for k in range(0, len(images), 2)]
            return [_titled(exhibit.title, rows, notes=[exhibit.note])] if rows else []
        case Verbatim():
            block = _titled(exhibit.title, [f"<pre>{html.escape(line)}</pre>" for line in exhibit.lines])
            return [replace(block, before=block.before + _note(exhibit.note) + "<p></p>")]
    return [Block([f'<p class="{"lead" if isinstance(exhibit, Lead) else "note"}">{_escaped(exhibit)}</p>'])]


def _titled(title: str, rows: Sequence[str], frame: tuple[str, str] = ("", ""), notes: Iterable[str] = ()) -> Block:
    before, again = (f'<p class="title">{_escaped(title + more)}</p>' * bool(title) for more in ("", ", continued"))
    return Block(rows, before, "".join(map(_note, notes)), frame, again)


def _escaped(text: str) -> str:
    """Lines break only between words, so a very long one is given places to break."""
    return html.escape(_LONG_WORD.sub(lambda word: "\u200b".join(textwrap.wrap(word[0], _SHORT_TEXT // 2)), text))


def _note(text: str) -> str:
    return f'<p class="note">{_escaped(text)}</p>' * bool(text)


def _fact(label: str, text: str, alarming: bool) -> str:
    said = text if isinstance(text, Formula) else _escaped(text).replace("\n", "<br>")
    if not label:
        return f'<tr><td style="padding: 0">{said}</td></tr>'
    named = f'<td class="label" width="{_LABELS}">{_escaped(label)}</td>'
    return f'<tr>{named}<td class="{"alarming" * alarming}">{said}</td></tr>'


def _shares(sheet: Sheet, columns: Sequence[int]) -> dict[int, str]:
    """For a table of words alone, in which Qt would starve the last columns."""
    lengths = {k: _SHORT_TEXT / 2 + fmean(len(str(row[k])) for row in [sheet.headings, *sheet.rows]) for k in columns}
    return {k: f'width="{100 * length / sum(lengths.values()):.0f}%"' for k, length in lengths.items()}


def _tables(sheet: Sheet) -> Iterator[Block]:
    precise = sheet.precise and len(sheet.headings) <= _MOST_PRECISE
    scale = scale_of(cell for row in sheet.rows for cell in row)
    sides = sheet.kinds

    def cell(value: Cell, side: str) -> str:
        text = quiet_text(value, scale) if isinstance(value, Estimate) and not precise else cell_text(value)
        whole = len(text) <= _SHORT_TEXT and (precise or "±" not in text)
        return f'<td class="ruled {side}{" whole" * whole}">{_escaped(text)}</td>'

    others = [k for k in range(1, len(sheet.headings)) if any(row[k] != "" for row in sheet.rows)]
    wordy = "words" in (sides[k] for k in others)
    width = 100 if wordy else min(_COLUMN_SHARE * (len(others) + 1), 100)
    widths = {} if "figures" in sides else _shares(sheet, [0, *others])
    parts = max(-(-len(others) // (_MOST_COLUMNS - 1)), 1)
    size = -(-len(others) // parts)
    for part in range(parts):
        columns = [0, *others[part * size : (part + 1) * size]]
        head = "".join(
            f'<th class="{sides[k]}" {widths.get(k, "")}>{_escaped(sheet.headings[k])}</th>' for k in columns
        )
        rows = [f"<tr>{''.join(cell(row[k], sides[k]) for k in columns)}</tr>" for row in sheet.rows]
        title = sheet.title + f" (part {part + 1} of {parts})" * (parts > 1)
        frame = (f'<table width="{width}%"><tr>{head}</tr>', "</table>") if rows else ("", "")
        yield _titled(title, rows or [""], frame, sheet.notes if part == parts - 1 else ())
