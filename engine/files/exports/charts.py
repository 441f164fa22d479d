"""Adds a study's loss distributions to the Excel workbook: their rows on one sheet, and their charts on another.

Each distribution (a Summary) has rows of amount, CDF, tail probability, density and mass. Its three charts are Excel's
own, which read those rows, and stand side by side. The workbook is written with XlsxWriter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from engine.distributions.summary import Summary
from engine.files.exports.curves import COLUMNS, curves
from engine.files.exports.formats import BLUE, Formats, column_format
from engine.files.exports.pages import TableSheet, Worksheet
from engine.views.distribution import natural_ranges

_SHEET_ROWS = 1_000_000  # just under the most rows that a sheet of Excel has
_MOST_CURVES = 100  # distributions that are listed, each of about a thousand rows and a tenth of a second
_MOST_CHARTED = 12  # distributions that are charted, which fill two pages
_CHARTED_PER_PAGE = 6
_LEAST_TAIL = 1e-12  # that is charted. LibreOffice draws nothing at all on a logarithmic axis that meets a zero.
_CHART_WIDTH = 400  # pixels
_CHART_HEIGHT = 254  # pixels
_CHART_ROWS = 13  # of the sheet, that one chart covers
_CHART_COLUMNS = 6  # likewise
_CHARTS_ACROSS = 3  # the density, the CDF and the tail


def add_distributions(formats: Formats, summaries: Sequence[Summary]) -> None:
    """Add the sheets Distribution and Charts to the workbook of `formats`. Each says if it leaves any out."""
    table = TableSheet(formats, "Distribution")
    chart_sheet = Worksheet(formats, "Charts").sheet
    to_list = _first_and_last(summaries, _MOST_CURVES)
    to_chart = _first_and_last(summaries, _MOST_CHARTED)
    table_rows: list[list[Any]] = []
    listed = 0
    charted = 0
    for summary, (name, rows) in zip(to_list, curves(to_list), strict=True):
        if len(table_rows) + len(rows) > _SHEET_ROWS:
            break
        if summary in to_chart and _has_a_tail(rows):
            for index, chart in enumerate(_charts(formats.book, summary, len(table_rows) + 1, rows)):
                chart_sheet.insert_chart(_CHART_ROWS * charted, _CHART_COLUMNS * index, chart)
            charted += 1
        table_rows += ([name, *row] for row in rows)
        listed += 1

    omission = ""
    if listed < len(summaries):
        omission = (
            f"This sheet has only {listed} of the {len(summaries):,} distributions. Export as CSV to get them all."
        )
    amount_format = column_format([row[COLUMNS.index("amount")] for row in table_rows])
    table.fill(COLUMNS, table_rows, ["", amount_format, "0.000000", *["0.000E+0"] * 3], omission)
    _set_up_pages(chart_sheet, charted, len(summaries))


def _has_a_tail(rows: Sequence[Sequence[float]]) -> bool:
    """Return whether there is anything to draw, as there is not for a loss that is always nil."""
    if not rows:
        return False
    _amount, _cdf, tail, _density, _mass = rows[0]
    return tail > _LEAST_TAIL


def _set_up_pages(sheet: Any, charted: int, total: int) -> None:
    """Make the sheet of charts print one page wide, with no chart cut by the end of a page."""
    rows = _CHART_ROWS * charted
    rows_per_page = _CHART_ROWS * _CHARTED_PER_PAGE
    columns = _CHARTS_ACROSS * _CHART_COLUMNS
    sheet.set_header(f"&LCharts of {charted} of the {total:,} distributions" if charted < total else "")
    sheet.hide_gridlines(2)  # on the screen and in print
    sheet.set_column_pixels(0, columns, math.ceil(_CHART_WIDTH / _CHART_COLUMNS) + 1)
    sheet.print_area(0, 0, max(rows - 1, 0), columns - 1)
    sheet.set_h_pagebreaks(list(range(rows_per_page, rows, rows_per_page)))
    sheet.fit_to_pages(1, 0)


def _first_and_last(summaries: Sequence[Summary], limit: int) -> Sequence[Summary]:
    """Return at most `limit` distributions. The last few are always kept, since they are those of the whole study."""
    if len(summaries) <= limit:
        return summaries
    last = _MOST_CHARTED // 2
    return [*summaries[: limit - last], *summaries[-last:]]


def _charts(book: Any, summary: Summary, first_row: int, rows: Sequence[Sequence[float]]) -> list[Any]:
    """Return the charts of the density (or the masses if there is none), the CDF and the tail of one distribution.

    Its `rows` stand on the sheet Distribution from the index `first_row` on.
    """
    amounts, _, tails, densities, _ = zip(*rows, strict=True)
    _, end_of_body = natural_ranges(summary)[0]
    body_rows = max(sum(amount <= end_of_body for amount in amounts), 1)
    tail_rows = max(next((k for k, tail in enumerate(tails) if not tail > _LEAST_TAIL), len(rows)), 1)
    last_tail = min(max(tails[tail_rows - 1], _LEAST_TAIL), 0.1)
    foot_of_axis = 10.0 ** math.floor(math.log10(last_tail))

    def scatter(title: str, count: int, **y_axis: Any) -> Any:
        """Return a chart of the first `count` rows of the column with this title, against the amounts."""
        columns = {"categories": COLUMNS.index("amount"), "values": COLUMNS.index(title.lower())}
        cells = {key: ["Distribution", first_row, k, first_row + count - 1, k] for key, k in columns.items()}
        chart = book.add_chart({"type": "scatter", "subtype": "straight"})
        chart.add_series({"name": ["Distribution", first_row, 0], "line": {"width": 1.5, "color": BLUE}, **cells})
        chart.set_title({"name": title, "name_font": {"size": 11}})
        chart.set_legend({"position": "bottom"})
        ticks = _tick_format(amounts[count - 1] - amounts[0])
        chart.set_x_axis({"label_position": "low", "crossing": "min", "num_format": ticks})
        chart.set_y_axis(y_axis | {"major_gridlines": {"visible": True, "line": {"color": "#D5DAE2"}}})
        chart.set_size({"width": _CHART_WIDTH, "height": _CHART_HEIGHT})
        return chart

    has_density = any(density > 0 for density in densities[:body_rows])
    return [
        scatter("Density" if has_density else "Mass", body_rows, min=0, num_format="0.0E+0"),
        scatter("CDF", body_rows, min=0, max=1, num_format="0%"),
        scatter("Tail", tail_rows, log_base=10, min=foot_of_axis, max=1, num_format="0E+0"),
    ]


def _tick_format(span: float) -> str:
    """Return the number format for an axis of this length: in k, m or bn, with a decimal if the ticks need one."""
    power = min(int(math.log10(max(span, 1)) // 3), 3)  # of 1,000
    if not power:
        return "General"
    decimal = ".0" if span < 10 * 1000**power else ""
    divisor = "," * power  # in an Excel format, each comma after the digits divides by 1,000
    suffix = ("k", "m", "bn")[power - 1]
    return f'#,##0{decimal}{divisor}"{suffix}"'
