"""Reads the sheets of a workbook (xlsx, xlsb, xls or ods) as grids of cells.

`opening.py` calls `workbook_grids` with the file's bytes. The library calamine reads xlsx and xlsb, xlrd reads xls, and
`ods.py` reads ods. Sizes are checked before the cells are made, and whatever a library raises becomes a ModelError with
a message for the user.
"""

from __future__ import annotations

import inspect
import io
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from engine.core.progress import report_progress
from engine.errors import ModelError, cause_of
from engine.files.disk import OLE
from engine.files.tables import ods, xlsx
from engine.files.tables.grid import MAX_CELLS, TOO_LARGE, Grid, columns_of, is_sparse, moved_merges, packed
from engine.files.tables.number_formats import SheetFormats, number_format

_MAX_UNPACKED = 1500 * 2**20  # bytes to which a zipped workbook may unpack
_LOAD_MERGES = "load_merged_cells"
_XLSB_EXTENT = b"\x94\x01\x10"  # the record at the start of a sheet that gives its first and last row and column
_XLSB_CELL = 10  # bytes that a cell takes at least, so that a sheet's size bounds the number of its cells


def workbook_grids(data: bytes) -> list[Grid]:
    """Return a grid for each sheet of the workbook that has these bytes."""
    with _as_model_error("cannot be read as a workbook; it may be damaged, or protected by a password"):
        if data.startswith(OLE):
            return list(_xls_grids(data))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED:
                raise ModelError(
                    f"is too large: unpacked, this workbook is over the limit of {_MAX_UNPACKED >> 20:,} MB. Save "
                    "just the sheet that you need, as CSV"
                )
            names = [name.lower().replace("\\", "/") for name in archive.namelist()]
            if ods.CONTENT in names:
                with archive.open(ods.CONTENT) as content:
                    return ods.ods_grids(content)
            if xlsx.BOOK not in names:
                _check_xlsb(archive)
        surveys: dict[str, xlsx.Survey] = {}
        if xlsx.BOOK in names:
            data, surveys = xlsx.surveyed(data)
        return list(_calamine_grids(data, surveys))


@contextmanager
def _as_model_error(cause: str) -> Iterator[None]:
    """Turn whatever a library raises in the block into a ModelError that starts with this `cause`."""
    try:
        yield
    except ModelError:
        raise
    except BaseException as error:
        # A panic of the Rust library is no Exception, and neither is the signal that stops a job.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ModelError(f"{cause} ({str(error)[:100] or type(error).__name__})") from None


def _calamine_grids(data: bytes, surveys: dict[str, xlsx.Survey]) -> Iterator[Grid]:
    """Yield the sheets of an xlsx or xlsb file. One that cannot be read gives an empty grid with a `fault`.

    `surveys` has, by the sheet's name, what `xlsx.py` found that the library does not report.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    # The surveys have the merged cells. Newer releases of the library warn unless they are told whether to load them.
    has_option = _LOAD_MERGES in inspect.signature(book.get_sheet_by_name).parameters
    options = {_LOAD_MERGES: False} if has_option else {}
    cells_left = MAX_CELLS
    for sheet in book.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet:
            continue
        hidden = sheet.visible != SheetVisibleEnum.Visible
        survey = surveys.get(sheet.name, xlsx.Survey())
        try:
            with _as_model_error("cannot be read"):
                page = book.get_sheet_by_name(sheet.name, **options)
                if survey.fault or page.height * page.width > cells_left:
                    raise ModelError(TOO_LARGE)
                cells_left -= page.height * page.width
                columns = columns_of(page.iter_rows()) if page.height else []
        except ModelError as error:
            yield Grid([], sheet.name, hidden=hidden, fault=cause_of(error))
            continue
        # The survey counts rows and columns as the sheet does, whereas the grid may lack some of them.
        _, last_column = page.end or (0, 0)
        sheet_rows: Sequence[int] = survey.rows or range(len(columns[0]) if columns else 0)
        sheet_columns = survey.columns or range(last_column + 1 - len(columns), last_column + 1)
        yield Grid(
            columns,
            sheet.name,
            hidden=hidden,
            merges=moved_merges(survey.merges, sheet_rows, sheet_columns),
            numbers=np.array(survey.rows) + 1 if survey.rows else None,
            currencies={k: survey.currencies.get(column, set()) for k, column in enumerate(sheet_columns)},
            formats={k: survey.formats[column] for k, column in enumerate(sheet_columns) if column in survey.formats},
        )


def _check_xlsb(archive: zipfile.ZipFile) -> None:
    """Raise ModelError if an xlsb sheet has a few cells far apart, since the library fills the space between."""
    for item in archive.infolist():
        if item.filename.lower().startswith("xl/worksheets/") and item.filename.endswith(".bin"):
            with archive.open(item) as sheet:
                extent = sheet.read(4096).partition(_XLSB_EXTENT)[2][:16]
            top, bottom, left, right = struct.unpack("<4I", extent.ljust(16, b"\0"))
            if is_sparse(bottom - top + 1, right - left + 1, item.file_size // _XLSB_CELL):
                raise ModelError(
                    "has a sheet whose cells lie too far apart to be read from an xlsb file; save the workbook as "
                    "xlsx, and open that"
                )


def _xls_grids(data: bytes) -> Iterator[Grid]:
    """Yield the sheets of an xls file, which is Excel's old binary format."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:  # days, up to the year 9839
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options)
    codes = [getattr(book.format_map.get(style.format_key), "format_str", "") or "" for style in book.xf_list]
    telling = {style: code for style, code in enumerate(codes) if number_format(code)}
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        rows = {}
        formats = SheetFormats()
        for row in range(sheet.nrows):
            report_progress(f"Reading row {row:,}")
            if cells := {k: value(cell) for k, cell in enumerate(sheet.row(row)) if cell.value != ""}:
                rows[row] = cells
            for column, cell in enumerate(sheet.row(row) if telling else ()):
                if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in telling:
                    formats.add(row, column, telling[cell.xf_index])
        merges = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        yield formats.given_to(packed(sheet.name, bool(sheet.visibility), rows, merges), rows)
        book.unload_sheet(index)
