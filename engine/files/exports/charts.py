"""The workbook's distributions: their rows on one sheet, and their charts on another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from engine.distributions.summary import Summary
from engine.files.exports.curves import COLUMNS, curves
from engine.files.exports.formats import BLUE, Formats, column_format
from engine.files.exports.pages import TableSheet, Worksheet
from engine.views.distribution import natural_ranges

_SHEET_ROWS = 1_000_000
_MOST_CURVES = 100  # distributions, each of about a thousand rows and a tenth of a second
_CHARTED = 12  # of them, which fill two pages
_FAINTEST = 1e-12  # tail on a chart. LibreOffice draws nothing at all on a logarithmic axis that meets a zero.
_SIZE = 400, 254  # pixels
_ROWS, _COLUMNS, _PER_PAGE = 13, 6, 6  # the cells that a chart covers, and the rows of charts on a page


def add_distributions(formats: Formats, every: Sequence[Summary]) -> None:
    """Of too many, the last are kept with the first, since they are of the whole study."""
    table, charts = TableSheet(formats, "Distribution"), Worksheet(formats, "Charts").sheet
    kept, charted = _ends(every, _MOST_CURVES), _ends(every, _CHARTED)
    lines, listed, drawn = list[list[Any]](), 0, 0
    for summary, (name, rows) in zip(kept, curves(kept), strict=True):
        if len(lines) + len(rows) > _SHEET_ROWS:
            break
        if summary in charted and rows and rows[0][2] > _FAINTEST:  # a loss that is always nil has nothing to draw
            for place, chart in enumerate(_charts(formats.book, summary, len(lines) + 1, rows)):
                charts.insert_chart(_ROWS * drawn, _COLUMNS * place, chart)
            drawn += 1
        lines += ([name, *row] for row in rows)
        listed += 1
    cut = f"Only {listed} of the {len(every):,} distributions. Export as CSV for them all." * (listed < len(every))
    table.fill(COLUMNS, lines, ["", column_format([row[1] for row in lines]), "0.000000", *["0.000E+0"] * 3], cut)
    charts.set_header(f"&L{drawn} of the {len(every):,} distributions" * (drawn < len(every)))
    charts.hide_gridlines(2)
    charts.set_column_pixels(0, 3 * _COLUMNS, math.ceil(_SIZE[0] / _COLUMNS) + 1)
    charts.print_area(0, 0, max(_ROWS * drawn - 1, 0), 3 * _COLUMNS - 1)
    charts.set_h_pagebreaks(list(range(_ROWS * _PER_PAGE, _ROWS * drawn, _ROWS * _PER_PAGE)))
    charts.fit_to_pages(1, 0)


def _ends(items: Sequence[Summary], most: int) -> Sequence[Summary]:
    return items if len(items) <= most else [*items[: most - _CHARTED // 2], *items[-(_CHARTED // 2) :]]


def _charts(book: Any, summary: Summary, first: int, rows: Sequence[Sequence[float]]) -> list[Any]:
    """The density, or the masses if there is none, the CDF and the tail. The rows begin at the line `first`."""
    amounts, _, tails, densities, _ = zip(*rows, strict=True)
    end = natural_ranges(summary)[0][1]
    body = max(sum(amount <= end for amount in amounts), 1)
    seen = max(next((k for k, tail in enumerate(tails) if not tail > _FAINTEST), len(rows)), 1)
    least = 10.0 ** math.floor(math.log10(min(max(tails[seen - 1], _FAINTEST), 0.1)))

    def chart(title: str, count: int, **upwards: Any) -> Any:
        columns = {"categories": 1, "values": COLUMNS.index(title.lower())}
        cells = {key: ["Distribution", first, k, first + count - 1, k] for key, k in columns.items()}
        made = book.add_chart({"type": "scatter", "subtype": "straight"})
        made.add_series({"name": ["Distribution", first, 0], "line": {"width": 1.5, "color": BLUE}, **cells})
        made.set_title({"name": title, "name_font": {"size": 11}})
        made.set_legend({"position": "bottom"})
        ticks = _tick_format(amounts[count - 1] - amounts[0])
        made.set_x_axis({"label_position": "low", "crossing": "min", "num_format": ticks})
        made.set_y_axis(upwards | {"major_gridlines": {"visible": True, "line": {"color": "#D5DAE2"}}})
        made.set_size({"width": _SIZE[0], "height": _SIZE[1]})
        return made

    return [
        chart("Density" if any(each > 0 for each in densities[:body]) else "Mass", body, min=0, num_format="0.0E+0"),
        chart("CDF", body, min=0, max=1, num_format="0%"),
        chart("Tail", seen, log_base=10, min=least, max=1, num_format="0E+0"),
    ]


def _tick_format(span: float) -> str:
    """In thousands, millions or billions, with a decimal if the ticks need one."""
    power = min(int(math.log10(max(span, 1)) // 3), 3)
    places = ".0" * (span < 10 * 1000**power)
    return f'#,##0{places}{"," * power}"{("k", "m", "bn")[power - 1]}"' if power else "General"
