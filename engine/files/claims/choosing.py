"""Which of a file's tables hold the claims: one, or several of one shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.core.lazy import cached_property
from engine.errors import ModelError, quoted, unknown
from engine.files.claims import words
from engine.files.claims.options import ALL
from engine.files.claims.profiles import Profile, Rank, profiles
from engine.files.claims.repeats import claim_column
from engine.files.claims.roles import amount_candidates
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import year_of
from engine.files.tables.grid import SAMPLE, Ambiguity, Grid
from engine.files.tables.layout import Known, Part, parts_in

_CLEAR = 2  # points of evidence by which one table must lead the next
_ALIKE = 0.75  # of their headings, for tables to be of one shape
_SCRAP = 5  # times fewer rows than the longest table: a short one with so few is a note or a summary
_SHORT = 6  # rows
_FOR_AMOUNTS = {Rank.LABEL: -4, Rank.OTHER: -3, Rank.UNNAMED: 0, Rank.VAGUE: 0}


@dataclass(frozen=True, eq=False)
class Candidate:
    """The parts of one sheet that have the same headings, as a report repeats them on each page."""

    name: str
    parts: Sequence[Part]

    @property
    def grid(self) -> Grid:
        return self.parts[0].grid

    @property
    def height(self) -> int:
        return sum(len(part.rows) for part in self.parts)

    @cached_property
    def columns(self) -> list[Profile]:
        step = self.height // SAMPLE | 1
        sampled = [_thinned(part, step) for part in self.parts]
        return profiles(Body(sampled))

    @cached_property
    def evidence(self) -> int:
        headings, amounts = [column.heading for column in self.columns], amount_candidates(self.columns)
        return (
            (_FOR_AMOUNTS.get(amounts[0].rank, 1) if amounts else -9)
            + any(says(words.CLAIM, heading) for heading in headings)
            + any(column.dated for column in self.columns)
            - 3 * any(says(words.COUNT, column.heading) for column in self.columns if column.numeric)
            + (-2 if says(words.NOT_CLAIMS, self.grid.name) else says(words.CLAIM, self.grid.name))
        )

    @cached_property
    def years(self) -> set[int]:
        dated = [column for column in self.columns if column.dated]
        if year := year_of(self.grid.name):
            return {year}
        return set(max(dated, key=lambda c: says(words.OCCURRED, c.heading)).years.tolist()) if dated else set()

    @property
    def marks(self) -> list[set[object]]:
        """Its amounts and its claim numbers, by which the same claims are known on another sheet."""
        claim = claim_column(self.columns, ())
        amounts = {value for column in amount_candidates(self.columns)[:1] for value in column.values.tolist()}
        return [amounts, set() if claim is None else set(self.columns[claim].present)]

    def is_like(self, other: Candidate) -> bool:
        one, two = self.parts[0].shape, other.parts[0].shape
        renamed = len(one) == len(two) > 2 and len(one - two) == 1 and self.evidence >= 0 <= other.evidence
        return renamed or len(one & two) >= _ALIKE * max(len(one), len(two))


def _thinned(part: Part, step: int) -> Part:
    columns = [column[part.rows.start : part.rows.stop : step] for column in part.grid.columns]
    return replace(part, grid=Grid(columns, part.grid.name), rows=range(len(columns[0])))


def candidates_in(grids: Sequence[Grid], known: Known = words.is_known) -> list[Candidate]:
    """In the file's order. The longest table of a sheet has the sheet's name."""
    found = []
    for grid in grids:
        shapes: dict[frozenset[str], list[Part]] = {}
        for part in parts_in(grid, known):
            shapes.setdefault(part.shape, []).append(part)
        tables = [Candidate(grid.name, parts) for parts in shapes.values()]
        longest = max(tables, key=lambda table: table.height, default=None)
        for table in tables:
            first = grid.number((table.parts[0].heads or table.parts[0].rows).start)
            own = len(tables) == 1 or (table is longest and grid.name)
            found.append(table if own else replace(table, name=f"{grid.name} from row {first}".strip()))
    return found


def chosen(
    grids: Sequence[Grid], tables: Sequence[Candidate], sheet: str | None, column: str | None
) -> list[Candidate]:
    if sheet not in (None, ALL):
        return [named_table(grids, tables, sheet or "")]
    faults = [grid for grid in grids if grid.fault]
    if not tables:
        raise ModelError(f"sheet {quoted(faults[0].name)} {faults[0].fault}" if faults else "holds no numbers")
    if len(tables) == 1:
        return list(tables)
    running = [table for table in tables if column is not None and _has(table, column)] or tables
    running = [table for table in running if table.evidence >= 0 and not table.grid.hidden] or running
    longest = min(max(table.height for table in running), _SCRAP * _SHORT)
    best = max(running, key=lambda table: (table.height * _SCRAP > longest, table.evidence, table.height))
    # A sheet of a claim or two gives little evidence of its own, so its headings speak for it.
    alike = [table for table in tables if table.is_like(best) and table.grid.hidden == best.grid.hidden]
    if sheet == ALL:
        return alike
    alike = [table for table in alike if table is best or not says(words.NOT_CLAIMS, table.grid.name)]
    rivals = [
        table
        for table in running
        if table not in alike and table.evidence > best.evidence - _CLEAR
        if table.height >= _SHORT or table.height * _SCRAP > best.height or year_of(table.grid.name)
    ]
    years = [year for table in alike for year in table.years]
    copied = any(map(_overlap, zip(*(table.marks for table in alike), strict=True)))
    apart = all(table.years for table in alike) and len(set(years)) == len(years) and not copied
    apart &= all(
        best.parts[0].shape <= table.parts[0].shape or table.parts[0].shape <= best.parts[0].shape for table in alike
    )
    if not rivals and (len(alike) == 1 or apart):
        return alike
    ranked = sorted(alike + rivals, key=lambda table: (table.evidence, table.height), reverse=True)
    answers = [(f"{table.name} ({table.height:,} rows)", table.name) for table in ranked]
    if len(alike) > 1:
        # Valuations repeat their claims too, but only all of them together have the claims that were closed.
        valued = all(says(words.VALUED, table.name) or year_of(table.name) for table in alike)
        answers.insert(len(answers[:4]) if copied and not valued else 0, (f"All {len(alike)} of one shape", ALL))
    hint = " Some hold the same claims." * (copied and len(alike) > 1)
    raise Ambiguity(f"Which table holds the claims?{hint}", {text: ("sheet", name) for text, name in answers})


def _overlap(sets: Sequence[set[object]]) -> bool:
    """Whether they have in common more than half of the smallest."""
    return sum(map(len, sets)) - len(set[object]().union(*sets)) > min(map(len, sets)) / 2


def unstacked(table: Candidate, groups: Sequence[Sequence[int]]) -> list[Candidate]:
    """Groups of its columns as tables of their own. A lone column's heading, such as a year, names its table."""
    found = []
    for group in groups:
        own = table.parts[0].headings[group[0]] if len(group) == 1 else f"from column {group[0] + 1}"
        name = f"{table.name} {own}".strip()
        grid = replace(table.grid, columns=[table.grid.columns[k] for k in group], name=name, merges=())
        names = [table.parts[0].names[k] for k in group] if len(group) > 1 else [["Amount"]]
        found.append(Candidate(name, [replace(part, grid=grid, names=names) for part in table.parts]))
    return found


def _has(table: Candidate, column: str) -> bool:
    names = {name.casefold() for names in table.parts[0].names for name in names}
    return column.strip().casefold() in names


def named_table(grids: Sequence[Grid], tables: Sequence[Candidate], name: str) -> Candidate:
    if table := next((table for table in tables if table.name == name), None):
        return table
    if grid := next((grid for grid in grids if grid.name == name), None):
        raise ModelError(f"sheet {quoted(name)} {grid.fault or 'holds no numbers'}")
    if len(grids) == 1 and not grids[0].name and len(tables) == 1:
        return tables[0]  # text has no sheets, so a script's flag for workbooks is passed over
    raise ModelError(unknown("sheet", name, [table.name for table in tables]))
