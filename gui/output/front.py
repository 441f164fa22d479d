"""Lays out the report's first page as one piece of HTML, which `printing.py` shrinks if it must to fit the page.

From the top: the title, the answer, the main figures in large type, what drives them beside the chart, any further
sections, the cautions and the author's notes. The `SIGNATURE` stands at the foot.
"""

from __future__ import annotations

from collections.abc import Sequence

from engine.files.exports.paper import Paper
from engine.views.exhibits import Fact
from engine.views.first_page import CAUTIONS, Section, clipped
from engine.views.sheet import Sheet, cell_text
from gui.output.typesetting import PICTURE_SIZE, escaped
from gui.widgets.theme import LIGHT

_LONGEST_TITLE = 110  # letters, which is two lines
_CHART_ZOOM = 1.1  # over a chapter's picture, as this page's type is larger than a chapter's
_LONG_FIGURE = 14  # letters, past which a main figure is in words and is set smaller
_COLUMN_SHARE = 25  # percent of the page for one column at most: further apart, the eye loses the row
_BAND = "#EAF0FA"  # the pale blue behind the main figures
_SIGNATURE_WIDTHS = {"Reviewed by": 40, "Signature": 40, "Date": 20}  # percent

SIGNATURE = (
    f'<table width="100%"><tr>{"<th><br>&nbsp;</th>" * len(_SIGNATURE_WIDTHS)}</tr><tr>'
    + "".join(
        f'<td class="label" width="{width}%"><small>{name}</small></td>' for name, width in _SIGNATURE_WIDTHS.items()
    )
    + "</tr></table>"
)


def front_html(paper: Paper) -> str:
    """Return all of the first page but the signature. Its chart is the report's first picture."""
    page = paper.first_page
    headline = page.headline
    width, height = (round(_CHART_ZOOM * pixels) for pixels in PICTURE_SIZE)
    title = escaped(clipped(paper.title, _LONGEST_TITLE))
    chart = f'<img src="picture-0" width="{width}" height="{height}">'
    parts = [
        f'<p style="font-size: x-large; font-weight: 600; color: {LIGHT.accent}">{title}</p>',
        _small(paper.byline),
        f'<p style="font-size: large; margin-top: 10px">{escaped(headline.lead)}</p>',
        _main_figures(headline.figures),
        '<table width="100%" style="margin-top: 14px"><tr>',
        f'<td style="padding: 0 14px 0 0">{_section(headline.drivers)}</td>',
        f'<td width="{width}" style="padding: 0">{chart}</td></tr></table>',
        *map(_section, page.sections),
        _heading(CAUTIONS),
        _numbered(page.cautions),
        _small(page.pointer),
        _section(Section("Author's notes", page.notes)) if page.notes else "",
        f'<p class="note" style="margin-top: 9px"><small>{escaped(page.glossary)}</small></p>',
    ]
    return "".join(parts)


def _heading(title: str) -> str:
    return f'<p class="title" style="color: {LIGHT.accent}">{escaped(title)}</p>'


def _small(text: str) -> str:
    return f'<p class="note"><small>{escaped(text)}</small></p>' if text else ""


def _main_figures(figures: Sequence[Fact]) -> str:
    """Return a shaded band with each figure in large type over its label."""
    if not figures:
        return ""
    cells = []
    for label, text in figures:
        size = "large" if len(text) > _LONG_FIGURE else "x-large"
        figure = f'<span style="font-size: {size}; font-weight: 600">{escaped(text)}</span>'
        layout = f'width="{100 // len(figures)}%" align="center" style="padding: 7px 4px; background-color: {_BAND}"'
        cells.append(f"<td {layout}>{figure}<br><small>{escaped(label)}</small></td>")
    return f'<table width="100%" style="margin-top: 12px"><tr>{"".join(cells)}</tr></table>'


def _section(section: Section) -> str:
    if not (section.text or section.table):
        return ""
    points = (f'<p style="margin: 0 0 4px 0">{escaped(point)}</p>' for point in section.text.splitlines())
    return _heading(section.title) + "".join(points) + (_table(section.table) if section.table else "")


def _table(sheet: Sheet) -> str:
    """Return a small table whose first column has names, and whose others have figures that are rounded already."""
    kinds = ["names", *["figures"] * (len(sheet.headings) - 1)]
    head = "".join(
        f'<th class="{kind}"><small>{escaped(clipped(text, _LONGEST_TITLE))}</small></th>'
        for kind, text in zip(kinds, sheet.headings, strict=True)
    )
    rows = (
        "".join(
            f'<td class="ruled {kind}">{escaped(cell_text(cell))}</td>' for kind, cell in zip(kinds, row, strict=True)
        )
        for row in sheet.rows
    )
    body = "".join(f"<tr>{row}</tr>" for row in (head, *rows))
    width = min(_COLUMN_SHARE * len(kinds), 100)
    return f'<table width="{width}%" style="margin: 3px 0 10px 0">{body}</table>' + "".join(map(_small, sheet.notes))


def _numbered(texts: Sequence[str]) -> str:
    rows = (
        f'<tr><td style="padding: 1px 6px 1px 0">{k}.</td><td style="padding: 1px 0">{escaped(text)}</td></tr>'
        for k, text in enumerate(texts, 1)
    )
    return f"<table>{''.join(rows)}</table>"
