"""Reads a model's table from a file, and accounts for every row and column that is not part of it.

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
from engine.files.claims.choosing import Candidate, candidates_in, named_table
from engine.files.claims.currencies import check_currencies, check_formats, currencies_in, currency_column
from engine.files.claims.doubts import check_split_numbers
from engine.files.claims.options import ALL, Options
from engine.files.claims.profiles import profiles
from engine.files.disk import OLE, ZIP, decode, read_start
from engine.files.models.cells import NumberColumns
from engine.files.models.choices import TableChoices
from engine.files.models.headings import is_known
from engine.files.models.labels import check_statuses, refuse_mixed_units
from engine.files.models.notes import Notes
from engine.files.models.persons import check_shared_lives
from engine.files.models.qualifiers import SHARES, complete_headings
from engine.files.models.roles import TYPED, Roles, evidence, kind_of_table, likeliest_kinds
from engine.files.models.rows import FATES, FILTERED, KEPT, TEXT, TOTAL, cell_text, check_repeats, fates_of
from engine.files.models.sources import Source
from engine.files.models.unused import UnusedColumns
from engine.files.tables.body import Body
from engine.files.tables.catastrophe import recognise, refuse_as_model_table
from engine.files.tables.grid import Ambiguity, Grid
from engine.files.tables.numbers import is_error, is_nil, is_void, tidy
from engine.files.tables.opening import read_grids
from engine.files.tables.preview import HEADINGS, TITLE, preview
from engine.model.tables import TABLES
from engine.model.tables.table import MAX_ROWS, NAMES, SOURCE
from engine.numerics import Array
from engine.views.sheet import Sheet

_UNLIMITED = re.compile(r"unlimited|no limit|full( value)?|inf(inity)?|∞", re.IGNORECASE)
_GLANCE = 2**16  # bytes of text from which a file's kind is told
_GLANCED_WORKBOOK = 2**22  # bytes: a larger workbook is not opened just to tell its kind
_SINGLE_PRECISION = 1e-6  # catastrophe models keep about seven digits
_ROUNDING_SD = 1e-3  # of the mean: the square root of that precision, since an sd comes from a difference of squares


@dataclass(eq=False)
class TableReading:
    """It fills as the work goes on, so that what was found can be shown beside a question.

    `fates` has a place in FATES for each row of the `body`. The `table` is as a study keeps it, bad rows and all.
    `quotations` are the lines of the account that quote the `texts` around the table.
    """

    name: str
    grids: Sequence[Grid]
    choices: TableChoices
    candidates: Sequence[Candidate] = ()
    taken: Sequence[Candidate] = ()
    kind: str | None = None
    body: Body = field(init=False)
    sources: dict[str, Source] = field(default_factory=dict)
    fates: Array | None = None
    used: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    quotations: list[str] = field(default_factory=list)
    table: FrozenTable | None = None

    def account(self) -> list[str]:
        """Return the lines that say what was read, what was left out, and what is written around the table."""
        return [*self.account_of_cells(), *self.quotations]

    def account_of_cells(self) -> list[str]:
        """Return the lines that say what became of the file's columns, rows and other tables."""
        assert self.kind and self.fates is not None
        body, kind, count = self.body, TABLES[self.kind], int(np.count_nonzero(self.fates == KEPT))
        columns = (
            f"{p.label.lower()} from {self.sources[p.name].text(body)}"
            for p in kind.columns
            if self.sources[p.name].columns
        )
        lines = [f"{kind.label} of {count:,} row{'s' * (count > 1)}: {', '.join(columns)}."]
        unused = [
            body.headings[k] + " (empty)" * (not any(map(tidy, body.sample(k))))
            for k in range(body.width)
            if k not in self.used and (body.names[k] or any(body.sample(k)))
        ]
        lines += [f"Not used: {listed(unused, 6)}."] * bool(unused)
        for fate in (TEXT, TOTAL, FILTERED):
            if (rows := np.flatnonzero(self.fates == fate)).size:
                names = [*map(body.row_name, rows[:3].tolist()), *[f"{rows.size - 3:,} more"] * (rows.size > 3)]
                lines.append(f"Left out as {FATES[fate]}: {listed(names)}.")
        others = [table.name for table in self.candidates if table not in self.taken and not self._is_note(table)]
        return [*lines, *dict.fromkeys(self.notes), *[f"Other tables, not read: {listed(others)}."] * bool(others)]

    def _is_note(self, table: Candidate) -> bool:
        """Return whether what was found as another table is only a labelled value beside this one."""
        cells = map(cell_text, table.grid.row(table.parts[0].rows.start))
        return table.height == 1 and ", ".join(filter(None, cells)) in self.texts

    def sheet(self, only_left_out: bool = False) -> tuple[Sheet, set[int]]:
        """The file's own rows, each with what became of it."""

        def marks(grid: Grid) -> tuple[Array, list[str]]:
            names = [*FATES, HEADINGS, TITLE]
            found = np.full(grid.height, names.index(TITLE) if self.taken else KEPT)
            for part, start in zip(self.body.parts, self.body.starts, strict=False) if self.taken else ():
                if part.grid is grid:
                    found[part.heads.start : part.heads.stop] = names.index(HEADINGS)
                    found[part.rows] = KEPT if self.fates is None else self.fates[start : start + len(part.rows)]
            return found, names

        roles = {
            self.body.sources[0][k]: key.upper()
            for key, x in self.sources.items()
            for k in x.columns
            if k < self.body.width
        }
        grids = list(dict.fromkeys(table.grid for table in self.taken or self.candidates[:1])) or self.grids[:1]
        return preview(grids, marks, roles, "Left out", only_left_out)


def read_model_table(path: Path, choices: TableChoices) -> TableReading:
    with within(source=str(path)):
        find_table(reading := TableReading(path.name, read_grids(path, choices.decimal), choices))
    return reading


def holds_a_table(source: Path | str) -> bool:
    """Whether its headings are plainly those of a model's table, and not of claims. Only its start is read."""
    with suppress(ModelError):
        if isinstance(source, Path) and not (start := read_start(source, _GLANCE)).startswith((ZIP, OLE)):
            source = decode(start)
        if isinstance(source, str):
            source = source[: source.rfind("\n", 0, _GLANCE // 4)] if len(source) > _GLANCE // 4 else source
        elif source.stat().st_size > _GLANCED_WORKBOOK:
            return False
        tables = candidates_in(read_grids(source, "."), is_known)
        if tables and all(map(_is_catastrophe_output, tables)):
            return True
        return any(kind_of_table(x.parts[0].names) for x in tables) and not any(
            x.evidence > 1 and x.years for x in tables
        )
    return False


def find_table(reading: TableReading) -> None:
    choices = reading.choices
    reading.candidates = reading.candidates or candidates_in(reading.grids, is_known)
    taken = _chosen(reading)
    body = Body([part for table in taken for part in table.parts])
    reading.body = body
    reading.taken = taken
    complete_headings(body)
    refuse_as_model_table(body, choices.accept)
    kind = choices.kind or kind_of_table(body.names)
    if len(body.parts) > len(body.sheets):  # so that one of several tables with the same headings can be chosen
        starts = (f"from row {part.grid.number(part.heads.start)}" for part in body.parts)
        body.add("Table", [x for part, x in zip(body.parts, starts, strict=True) for _ in part.rows], ["Table"])
    if not kind:
        ranked = likeliest_kinds(body.names)
        raise Ambiguity("What does this table hold?", {TABLES[kind].label: ("kind", kind) for kind in ranked})
    reading.kind = kind
    _read_rows(reading, Roles(body, kind, choices))


def _read_rows(reading: TableReading, roles: Roles) -> None:
    """Fill in the reading's table, or raise the first question about its columns and rows."""
    body = reading.body
    choices = reading.choices
    reading.sources = roles.found
    refuse_mixed_units(roles)
    roles.find()
    reading.used = roles.used
    sources = roles.numbers
    for key in sorted(sources, key=SHARES.__contains__):  # amounts first, since it is they that have thousands
        for column in sources[key].columns:
            check_split_numbers(body, column)
    cells = NumberColumns(roles, choices)
    values = {p.name: cells.numbers(p.name) for p in TABLES[roles.kind].columns if p.name in sources}
    reading.notes = cells.notes
    reading.fates = fates_of(body, roles.kind, sources, values, choices)

    accepted = Options(accept=choices.accept)
    check_currencies(body, cells.found, currency_column(profiles(body)), reading.fates == KEPT, accepted)
    check_formats(body, list(cells.money), accepted)
    _check_currencies_of_headings([body.headings[k] for k in cells.money], choices)
    rows = np.flatnonzero(reading.fates == KEPT)
    if not rows.size:
        raise ModelError("holds no rows of numbers")
    if rows.size > MAX_ROWS:
        raise ModelError(f"has {rows.size:,} rows; the limit is {MAX_ROWS:,}")
    names = _names(body, roles.found[NAMES.name], rows)
    check_statuses(roles, rows)
    if "repeats" not in choices.accept:
        check_repeats(body, roles.used, names, rows, always=roles.kind == "events" and roles.named)
        if roles.kind == "individuals":
            settled = roles.passed_over.union(*(source.columns for source in sources.values()))
            check_shared_lives(body, [column for column in range(body.width) if column not in settled], rows)
    UnusedColumns(roles, values, rows, choices).check()
    notes = Notes(roles, values, reading.fates, choices)
    notes.check()
    reading.texts = notes.texts
    reading.quotations = notes.account()

    if {"mean", "sd", "exposure"} <= values.keys():
        _drop_sds_of_rounding(reading, values)
    table = {key: _column(reading, key, values, rows) for key in values}
    typed = dict.fromkeys((key for key in TYPED if key in roles.found and key not in table), "")
    reading.table = FrozenTable({SOURCE.name: reading.name[:MAX_TEXT], NAMES.name: names or None, **table, **typed})


def _check_currencies_of_headings(headings: Sequence[str], choices: TableChoices) -> None:
    names = currencies_in(", ".join(headings).replace("SAR", ""))  # which here is the sum at risk
    if len(names) > 1 and "currencies" not in choices.accept:
        raise Ambiguity(
            f"The headings name different currencies: {', '.join(names)}. Convert the amounts in the file.",
            {"The amounts are all in one currency": ("accept", "currencies")},
        )


def _drop_sds_of_rounding(reading: TableReading, values: dict[str, Array]) -> None:
    """An event whose mean loss is its exposure has no spread, but a model's arithmetic often leaves it a tiny sd."""
    means = values["mean"]
    sds = values["sd"]
    at_maximum = np.abs(values["exposure"] - means) <= _SINGLE_PRECISION * means
    impossible = sds * sds >= means * (values["exposure"] - means)
    rounding = at_maximum & impossible & (sds > 0) & (sds <= _ROUNDING_SD * means) & (reading.fates == KEPT)
    if rounding.any():
        values["sd"] = np.where(rounding, 0.0, sds)
        first = reading.body.row_name(int(rounding.argmax()))
        where = f"{first} and {rounding.sum() - 1:,} more" if rounding.sum() > 1 else first
        reading.notes.append(f"In {where} the mean loss is the exposure, so the sd is rounding and was taken as 0.")


def _chosen(reading: TableReading) -> list[Candidate]:
    tables, sheet, kinds = reading.candidates, reading.choices.sheet, reading.choices.kind
    if sheet not in (None, ALL):
        return [named_table(reading.grids, tables, sheet or "")]
    if not tables:
        faults = [grid for grid in reading.grids if grid.fault]
        raise ModelError(f"sheet {quoted(faults[0].name)} {faults[0].fault}" if faults else "holds no numbers")
    scores = {x: max(evidence(kind, x.parts[0].names) for kind in ([kinds] if kinds else TABLES)) for x in tables}
    running = [table for table in tables if scores[table] and not table.grid.hidden] or list(tables)
    running.sort(key=lambda table: (scores[table], table.height), reverse=True)
    alike = [table for table in tables if table in running and table.parts[0].shape == running[0].parts[0].shape]
    if sheet == ALL or len(running) == 1:
        return alike
    if all(_is_catastrophe_output(table) for table in running):
        return running[:1]  # which is refused, as any other would be
    answers = [(f"{table.name} ({table.height:,} rows)", table.name) for table in running]
    answers[3:3] = [(f"All {len(alike)} of one shape", ALL)] * (len(alike) > 1)
    raise Ambiguity("Which table holds the model?", {text: ("sheet", name) for text, name in answers})


def _is_catastrophe_output(table: Candidate) -> bool:
    """Return whether it is beyond doubt a loss table or a curve, and has no rates that make it an event table too."""
    found = recognise(Body(table.parts))
    return found is not None and found.certain and "rate" not in found.columns


def _names(body: Body, source: Source, rows: Array) -> list[str]:
    cells = body.unmerged(source.columns[0]) if source.columns else []
    return [cell_text(cells[row])[:MAX_TEXT] for row in rows.tolist()] if cells else []


def _column(reading: TableReading, key: str, values: dict[str, Array], rows: Array) -> list[Any]:
    """An empty deductible is none, and so is a limit, which is then the size."""
    found: list[Any] = values[key][rows].tolist()
    for place in np.flatnonzero(~np.isfinite(values[key][rows])).tolist():
        cells = [reading.body.columns[k][rows[place]] for k in dict.fromkeys(reading.sources[key].columns)]
        found[place] = text = " | ".join(map(cell_text, cells)).strip(" |")[:MAX_TEXT]
        absent = is_void(text) and not is_error(text)
        if (key == "deductible" and absent) or (key != "limit" and is_nil(text) and key != "curve"):
            found[place] = 0.0
        elif key == "limit" and (absent or _UNLIMITED.fullmatch(text)) and np.isfinite(values["size"][rows[place]]):
            found[place] = float(values["size"][rows[place]])
    return found
