"""Reads a model's table (such as events, a risk profile, or lives and loans) from a spreadsheet or a text file.

`find_table` runs the steps in order: it picks the table among those in the file, tells its kind, finds the columns,
reads the numbers, leaves out totals and text, and checks the result against the rest of the file. Any step may raise
Ambiguity, a question whose answer the caller adds to its TableChoices before it tries again. The result comes with an
account, which tells the user what became of every row and column. The command line calls `read_model_table`.

A cell that is no number is kept as its text, so that its row is named and can be mended, and nothing is lost.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.parameters import MAX_TEXT
from engine.distributions.summary import listed
from engine.errors import ModelError, quoted, within
from engine.files.claims.checks import check_split_numbers
from engine.files.claims.choosing import Candidate, candidates_in, named_table
from engine.files.claims.currencies import check_currencies, check_formats, currencies_in, currency_column
from engine.files.claims.options import ALL, Options
from engine.files.claims.profiles import profiles
from engine.files.disk import OLE, ZIP, decode, read_start
from engine.files.models.catastrophe.across import turned
from engine.files.models.catastrophe.choosing import OutputKind, output_kind, score_of
from engine.files.models.catastrophe.reading import read_output, what_was_read
from engine.files.models.catastrophe.table import CURVE, OutputTable
from engine.files.models.cells import NumberColumns
from engine.files.models.choices import TableChoices
from engine.files.models.finding import TYPED, find_sources
from engine.files.models.headings import is_known
from engine.files.models.labels import check_statuses, refuse_mixed_units
from engine.files.models.notes import Notes
from engine.files.models.persons import check_shared_lives
from engine.files.models.qualifiers import SHARES, complete_headings
from engine.files.models.roles import Roles
from engine.files.models.rows import FATES, FILTERED, KEPT, TEXT, TOTAL, cell_text, check_repeats, fates_of
from engine.files.models.sources import LAST_SHOWN_ANSWER, Source, columns_used
from engine.files.models.table_kinds import kind_of_table, likeliest_kinds
from engine.files.models.unused import check_unused_columns
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import recognise
from engine.files.tables.catastrophe.curves import RETURN_PERIOD
from engine.files.tables.clues import title_of, words_of
from engine.files.tables.grid import Ambiguity, Grid
from engine.files.tables.numbers import is_error, is_nil, is_void, tidy
from engine.files.tables.opening import read_grids
from engine.files.tables.preview import HEADINGS, TITLE, preview
from engine.model.tables import TABLES
from engine.model.tables.table import MAX_ROWS, NAMES, SOURCE
from engine.numerics import Array
from engine.views.sheet import Sheet

_UNLIMITED = re.compile(r"unlimited|no limit|full( value)?|inf(inity)?|∞", re.IGNORECASE)
_GLANCE = 2**16  # bytes at the start of a text file that are read just to tell its kind
_GLANCED_TEXT = _GLANCE // 4  # characters of those that are used, since a character may take four bytes
_GLANCED_WORKBOOK = 2**22  # bytes: a larger workbook is not opened just to tell its kind
_SINGLE_PRECISION = 1e-6  # catastrophe models keep about seven digits
_ROUNDING_SD = 1e-3  # of the mean: the square root of that precision, since an sd comes from a difference of squares

_ROWS_NAMED = 3  # rows that the account names for each reason to leave them out; it counts the rest
_COLUMNS_NAMED = 6  # unused columns that the account names


@dataclass(eq=False)
class TableReading:
    """The state of one reading of a file, which `find_table` fills in.

    If a question stops the work, what was found up to then stays here, so that it can be shown beside the question.
    """

    name: str  # of the file
    grids: Sequence[Grid]  # the cells of each of its sheets
    choices: TableChoices  # the user's answers so far
    candidates: Sequence[Candidate] = ()  # all the tables in the file
    taken: Sequence[Candidate] = ()  # those of them that are read
    kind: str | None = None  # a key of TABLES
    body: Body = field(init=False)  # the rows of the taken tables, one under the other
    sources: dict[str, Source] = field(default_factory=dict)  # the body's columns that give each of the model's
    fates: Array | None = None  # for each row of the body, KEPT or the reason to leave it out
    used: set[int] = field(default_factory=set)  # the indexes of the columns that the model takes anything from
    notes: list[str] = field(default_factory=list)  # what was done to the numbers
    texts: list[str] = field(default_factory=list)  # the titles and notes around the table
    quotations: list[str] = field(default_factory=list)  # the lines of the account that quote those
    # The result as a study keeps it, bad rows and all. If it makes several risks, each table is under its line's name.
    lines: dict[str, FrozenTable] = field(default_factory=dict)
    joins_other_risks: bool = False  # whether it is read into a study whose amounts are already in some unit
    output: OutputTable | None = None  # what is known of it as a catastrophe model's output, if it is that

    @property
    def table(self) -> FrozenTable | None:
        """The table of the first risk, once it has been read."""
        return next(iter(self.lines.values()), None)

    def account(self) -> list[str]:
        """Return the lines that say what was read, what was left out, and what is written around the table."""
        return [*self.account_of_cells(), *self.quotations]

    def account_of_cells(self) -> list[str]:
        """Return the lines that say what became of the file's columns, rows and other tables."""
        lines = [self._what_was_read()]
        if unused := self._unused_headings():
            lines.append(f"Columns not used: {listed(unused, _COLUMNS_NAMED)}.")
        for fate in (TEXT, TOTAL, FILTERED):
            rows = np.flatnonzero(self.fates == fate)
            names = [self.body.row_name(row) for row in rows[:_ROWS_NAMED].tolist()]
            if rows.size > _ROWS_NAMED:
                names.append(f"{rows.size - _ROWS_NAMED:,} more")
            if names:
                lines.append(f"Left out as {FATES[fate]}: {listed(names)}.")
        lines += dict.fromkeys(self.notes)
        taken = [table.name for table in self.taken]
        others = [table.name for table in self.candidates if table.name not in taken and not self._is_note(table)]
        if others:
            lines.append(f"Other tables in the file were not read: {listed(others)}.")
        return lines

    def _what_was_read(self) -> str:
        """Return the sentences that give the kind of table, its number of rows, and the source of each column."""
        assert self.kind and self.fates is not None
        if self.output:
            return what_was_read(self.output, self.lines)
        kind = TABLES[self.kind]
        count = int(np.count_nonzero(self.fates == KEPT))
        sources = {each.label: self.sources[each.name] for each in kind.columns if self.sources[each.name].columns}
        return f"{kind.label} with {count:,} {'rows' if count > 1 else 'row'}. {columns_used(sources, self.body)}"

    def _unused_headings(self) -> list[str]:
        """Return the headings of the columns that were not used, but for those with neither a heading nor cells."""
        headings = []
        for column in range(self.body.width):
            cells = self.body.sample(column)
            if column not in self.used and (self.body.names[column] or any(cells)):
                heading = self.body.headings[column]
                headings.append(heading if any(map(tidy, cells)) else f"{heading} (empty)")
        return headings

    def _is_note(self, table: Candidate) -> bool:
        """Return whether what was found as another table is only a labelled value beside this one."""
        cells = map(cell_text, table.grid.row(table.parts[0].rows.start))
        return table.height == 1 and ", ".join(filter(None, cells)) in self.texts

    def sheet(self, only_left_out: bool = False) -> tuple[Sheet, set[int]]:
        """Return a preview of the file's rows that says why any was left out, and the indexes of those to grey out."""
        column_labels = {
            self.body.sources[0][column]: key.upper()
            for key, source in self.sources.items()
            for column in source.columns
            if column < self.body.width
        }
        grids = list(dict.fromkeys(table.grid for table in self.taken or self.candidates[:1])) or self.grids[:1]
        return preview(grids, self._row_marks, column_labels, "Left out", only_left_out)

    def _row_marks(self, grid: Grid) -> tuple[Array, list[str]]:
        """Return for each row of a sheet an index into a list of labels, and that list."""
        labels = [*FATES, HEADINGS, TITLE]
        if not self.taken:
            return np.full(grid.height, KEPT), labels
        marks = np.full(grid.height, labels.index(TITLE))
        for part, start in zip(self.body.parts, self.body.starts, strict=False):
            if part.grid is grid:
                marks[part.heading_rows.start : part.heading_rows.stop] = labels.index(HEADINGS)
                marks[part.rows] = KEPT if self.fates is None else self.fates[start : start + len(part.rows)]
        return marks, labels


def read_model_table(path: Path, choices: TableChoices) -> TableReading:
    """Return the finished reading of a file. Raise ModelError, or Ambiguity for a question, with the file's name."""
    with within(source=str(path)):
        reading = TableReading(path.name, read_grids(path, choices.decimal, save_memory=True), choices)
        find_table(reading)
    return reading


def holds_a_table(source: Path | str) -> bool:
    """Return whether a file or a pasted text is plainly a model's table, and not claims. Only its start is read."""
    with suppress(ModelError):
        if isinstance(source, Path):
            start = read_start(source, _GLANCE)
            if not start.startswith((ZIP, OLE)):
                source = decode(start)
            elif source.stat().st_size > _GLANCED_WORKBOOK:
                return False
        if isinstance(source, str) and len(source) > _GLANCED_TEXT:
            source = source[: source.rfind("\n", 0, _GLANCED_TEXT)]
        tables = candidates_in(read_grids(source, "."), is_known)
        if tables and all(map(_is_catastrophe_output, tables)):
            return True
        if any(kind_of_table(table.parts[0].names) for table in tables):
            looks_like_claims = any(table.evidence > 1 and table.years for table in tables)
            return not looks_like_claims
    return False


def find_table(reading: TableReading) -> None:
    """Fill in the reading from its grids and choices, or raise the first question or fault."""
    choices = reading.choices
    reading.candidates = reading.candidates or candidates_in(reading.grids, is_known)
    taken = _chosen_tables(reading)
    body = Body([part for table in taken for part in table.parts])
    reading.body = body
    reading.taken = taken
    complete_headings(body)
    if output := output_kind(body, choices):
        _read_output(reading, output)
        return
    kind = choices.kind or kind_of_table(body.names)
    _add_column_of_tables(body, by_title=False)
    if not kind:
        ranked = dict.fromkeys([*likeliest_kinds(body.names), *TABLES])
        raise Ambiguity("What kind of table is this?", {TABLES[kind].label: ("kind", kind) for kind in ranked})
    reading.kind = kind
    _read_rows(reading, Roles(body, kind, choices))


def _add_column_of_tables(body: Body, by_title: bool) -> None:
    """Add a column by which one of several tables with the same headings can be chosen, by its title or its row."""
    if len(body.parts) > len(body.sheets):
        names = [f"from row {part.grid.number(part.heading_rows.start)}" for part in body.parts]
        titles = [title_of(body, index)[-1:] for index in range(len(names))] if by_title else []
        if all(titles) and len({title[0] for title in titles}) == len(names):
            names = [title[0] for title in titles]
        body.add("Table", [name for name, part in zip(names, body.parts, strict=True) for _ in part.rows], ["Table"])


def _read_output(reading: TableReading, kind: OutputKind) -> None:
    """Fill in the reading of a year loss table or a curve, or raise the first question about it."""
    reading.kind = kind.key
    if kind.key == CURVE and all(down_the_page := [turned(table) for table in reading.taken]):
        reading.taken = list(filter(None, down_the_page))
        reading.body = Body([part for table in reading.taken for part in table.parts])
    _add_column_of_tables(reading.body, by_title=True)
    output = OutputTable(reading.body, kind.key, reading.choices, reading.joins_other_risks, kind.evidence)
    reading.output = output
    reading.sources = output.sources
    reading.fates = output.fates
    reading.lines = read_output(output, reading.name, kind.other_answers)
    reading.used = output.used
    reading.notes = output.notes
    reading.quotations = output.quotations


def _read_rows(reading: TableReading, roles: Roles) -> None:
    """Fill in the reading's table, or raise the first question about its columns and rows."""
    body = reading.body
    choices = reading.choices
    reading.sources = roles.sources
    refuse_mixed_units(roles)
    find_sources(roles, choices)
    reading.used = roles.used

    sources = roles.number_sources
    for key in sorted(sources, key=SHARES.__contains__):  # amounts first, since it is they that have thousands
        for column in sources[key].columns:
            check_split_numbers(body, column)
    cells = NumberColumns(roles, choices)
    keys = [column.name for column in TABLES[roles.kind].columns if column.name in sources]
    values = {key: cells.numbers(key) for key in keys}
    reading.notes = cells.notes
    reading.fates = fates_of(body, roles.kind, sources, values, choices)
    _check_one_currency(body, cells, reading.fates == KEPT, choices)

    rows = np.flatnonzero(reading.fates == KEPT)
    if not rows.size:
        raise ModelError("holds no rows of numbers")
    if rows.size > MAX_ROWS:
        raise ModelError(f"has {rows.size:,} rows, but Tailsum can read at most {MAX_ROWS:,}")
    names = _names(body, roles.sources[NAMES.name], rows)
    check_statuses(roles, rows)
    if "repeats" not in choices.accept:
        _check_nothing_counts_twice(roles, names, rows)
    check_unused_columns(roles, values, rows)
    notes = Notes(roles, values, reading.fates, choices)
    notes.check()
    reading.texts = notes.texts
    reading.quotations = notes.account()

    if {"mean", "sd", "exposure"} <= values.keys():
        _drop_sds_of_rounding(reading, values)
    table = {key: _column(reading, key, values, rows) for key in values}
    left_to_type = {key: "" for key in TYPED if key in roles.sources and key not in table}
    reading.lines[""] = FrozenTable(
        {SOURCE.name: reading.name[:MAX_TEXT], NAMES.name: names or None, **table, **left_to_type}
    )


def _check_nothing_counts_twice(roles: Roles, names: Sequence[str], rows: Array) -> None:
    """Raise Ambiguity if one event, band or life seems to have several of the kept `rows`."""
    body = roles.body
    check_repeats(body, roles.used, names, rows, always=roles.kind == "events" and roles.has_name_heading)
    if roles.kind == "individuals":
        settled = roles.passed_over.union(*(source.columns for source in roles.number_sources.values()))
        check_shared_lives(body, [column for column in range(body.width) if column not in settled], rows)


def _check_one_currency(body: Body, cells: NumberColumns, kept: Array, choices: TableChoices) -> None:
    """Raise Ambiguity if the cells, the number formats or the headings give the amounts different currencies."""
    accepted = Options(accept=choices.accept)
    check_currencies(body, cells.seen, currency_column(profiles(body)), kept, accepted)
    check_formats(body, list(cells.amount_columns), accepted)
    headings = ", ".join(body.headings[column] for column in cells.amount_columns)
    names = currencies_in(headings.replace("SAR", ""))  # which here is the sum at risk, and not the riyal
    if len(names) > 1 and "currencies" not in choices.accept:
        raise Ambiguity(
            f"The headings name different currencies: {', '.join(names)}. Convert the amounts to one currency in the "
            "file.",
            {"The amounts are all in one currency": ("accept", "currencies")},
        )


def _drop_sds_of_rounding(reading: TableReading, values: dict[str, Array]) -> None:
    """Set to 0 in `values` each tiny standard deviation of an event whose mean loss is its exposure, and note it.

    Such an event has no spread, but a catastrophe model's arithmetic often leaves it some.
    """
    means = values["mean"]
    sds = values["sd"]
    at_maximum = np.abs(values["exposure"] - means) <= _SINGLE_PRECISION * means
    impossible = sds * sds >= means * (values["exposure"] - means)
    rounding = at_maximum & impossible & (sds > 0) & (sds <= _ROUNDING_SD * means) & (reading.fates == KEPT)
    if rounding.any():
        values["sd"] = np.where(rounding, 0.0, sds)
        first = reading.body.row_name(int(rounding.argmax()))
        where = f"{first} and {rounding.sum() - 1:,} more" if rounding.sum() > 1 else first
        reading.notes.append(
            f"In {where} the mean loss equals the exposure, so the loss cannot vary. The tiny standard deviation "
            "there was treated as rounding, and set to 0."
        )


def _chosen_tables(reading: TableReading) -> list[Candidate]:
    """Return the table to read, or several of one shape. Raise Ambiguity if more than one could hold the model."""
    tables = reading.candidates
    sheet = reading.choices.sheet
    if sheet not in (None, ALL):
        return [named_table(reading.grids, tables, sheet or "")]
    if not tables:
        faulty = [grid for grid in reading.grids if grid.fault]
        raise ModelError(f"sheet {quoted(faulty[0].name)} {faulty[0].fault}" if faulty else "holds no numbers")

    scores = {table: score_of(table, reading.choices) if len(tables) > 1 else 0 for table in tables}
    contenders = [table for table in tables if scores[table] and not table.grid.hidden] or list(tables)
    contenders.sort(key=lambda table: (scores[table], table.height), reverse=True)
    best_shape = contenders[0].parts[0].shape
    alike = [table for table in tables if table in contenders and table.parts[0].shape == best_shape]
    if sheet == ALL or len(contenders) == 1:
        return alike

    answers = [(f"{table.name} ({table.height:,} rows)", table.name) for table in contenders]
    if len(alike) > 1:
        answers.insert(LAST_SHOWN_ANSWER, (f"Combine the {len(alike)} tables with the same columns", ALL))
    raise Ambiguity(
        "The file has several tables. Which one do you want to read?",
        {label: ("sheet", name) for label, name in answers},
    )


def _is_catastrophe_output(table: Candidate) -> bool:
    """Return whether a table is plainly a catastrophe model's losses or curve, with no rates to make it events."""
    body = Body(table.parts)
    output = recognise(body)
    if output is None or "rate" in output.columns:
        return False
    return output.certain or any(RETURN_PERIOD.search(words_of(heading)) for heading in body.headings)


def _names(body: Body, source: Source, rows: Array) -> list[str]:
    """Return the names of these rows, or an empty list if the table has no column of names."""
    cells = body.unmerged(source.columns[0]) if source.columns else []
    return [cell_text(cells[row])[:MAX_TEXT] for row in rows.tolist()] if cells else []


def _column(reading: TableReading, key: str, values: dict[str, Array], rows: Array) -> list[Any]:
    """Return one of the model's columns for the kept `rows`, with the cell's text where no number was read.

    An empty deductible becomes 0, and so does a word such as "nil". An empty or unlimited limit becomes the size.
    """
    entries: list[Any] = values[key][rows].tolist()
    source_columns = dict.fromkeys(reading.sources[key].columns)
    for index in np.flatnonzero(~np.isfinite(values[key][rows])).tolist():
        row = rows[index]
        cells = [reading.body.columns[column][row] for column in source_columns]
        text = " | ".join(map(cell_text, cells)).strip(" |")[:MAX_TEXT]
        absent = is_void(text) and not is_error(text)
        if (key == "deductible" and absent) or (key not in ("limit", "curve") and is_nil(text)):
            entries[index] = 0.0
        elif key == "limit" and (absent or _UNLIMITED.fullmatch(text)) and np.isfinite(values["size"][row]):
            entries[index] = float(values["size"][row])
        else:
            entries[index] = text
    return entries
