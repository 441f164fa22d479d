"""Chooses which of a file's tables hold the claims: one table, or several with the same headings.

A workbook may have sheets of premiums, summaries and notes beside its claims, or a sheet of claims for each year.
`candidates_in` lists the tables of all the sheets (Grids), and each gets a score for how much it looks like claims.
`chosen_tables` takes the best, together with any like it that cover other years. Where that is not clear, it raises an
Ambiguity, which is a question for the user. The reader of a model's tables uses the same list of candidates.
"""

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

_CLEAR_LEAD = 2  # points of evidence by which the best table must lead another, for no question to be asked
_SHARED_HEADINGS = 0.75  # share of their headings that tables must have in common to be alike
# A table that is short, and also much shorter than the longest, is taken for a note or a summary.
_SHORT = 6  # rows
_MUCH_SHORTER = 5  # times fewer rows
# The points for a table's likeliest column of amounts, by its rank. Any higher rank earns 1.
_POINTS_FOR_AMOUNTS = {Rank.LABEL: -4, Rank.OTHER: -3, Rank.UNNAMED: 0, Rank.VAGUE: 0}
_POINTS_FOR_NO_AMOUNTS = -9


@dataclass(frozen=True, eq=False)
class Candidate:
    """A table that may hold the claims, under the `name` by which the user can choose it.

    Its `parts` are the blocks of rows on one sheet that have the same headings, which a report repeats on each page.
    """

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
        """The profile of each column, made from a sample of the rows."""
        step = self.height // SAMPLE | 1
        sampled = [_thinned(part, step) for part in self.parts]
        return profiles(Body(sampled))

    @cached_property
    def evidence(self) -> int:
        """The points for how much the table looks like a list of claims. Below 0, it probably is none."""
        amounts = amount_candidates(self.columns)
        points = _POINTS_FOR_AMOUNTS.get(amounts[0].rank, 1) if amounts else _POINTS_FOR_NO_AMOUNTS
        if any(says(words.CLAIM, column.heading) for column in self.columns):
            points += 1
        if any(column.holds_dates for column in self.columns):
            points += 1
        if any(says(words.COUNT, column.heading) for column in self.columns if column.numeric):
            points -= 3  # a summary counts the claims
        if says(words.NOT_CLAIMS, self.grid.name):
            points -= 2
        elif says(words.CLAIM, self.grid.name):
            points += 1
        return points

    @cached_property
    def years(self) -> set[int]:
        """The year that its sheet is named after, or else the years in a sample of its dates."""
        if year := year_of(self.grid.name):
            return {year}
        dated = [column for column in self.columns if column.holds_dates]
        return set(max(dated, key=lambda c: says(words.OCCURRED, c.heading)).years.tolist()) if dated else set()

    @property
    def fingerprints(self) -> list[set[object]]:
        """A sample of its amounts and one of its claim numbers, by which the same claims are known elsewhere."""
        claim = claim_column(self.columns, ())
        amounts = {value for column in amount_candidates(self.columns)[:1] for value in column.values.tolist()}
        return [amounts, set() if claim is None else set(self.columns[claim].filled)]

    @property
    def shape(self) -> frozenset[str]:
        """The set of its headings, in lower case."""
        return self.parts[0].shape

    def is_like(self, other: Candidate) -> bool:
        """Return whether the tables share most headings, or both look like claims and differ in one or in dates."""
        differ_in_one = len(self.shape) == len(other.shape) > 2 and len(self.shape - other.shape) == 1
        # A sheet for each year of loss has a column for each valuation since then.
        differ_in_dates = len(self.shape & other.shape) > 2 and all(map(_has_a_digit, self.shape ^ other.shape))
        if (differ_in_one or differ_in_dates) and self.evidence >= 0 and other.evidence >= 0:
            return True
        return len(self.shape & other.shape) >= _SHARED_HEADINGS * max(len(self.shape), len(other.shape))


def _has_a_digit(heading: str) -> bool:
    return any(map(str.isdigit, heading))


def _thinned(part: Part, step: int) -> Part:
    """Return a copy of the part that has only one row in every `step`."""
    columns = [column[part.rows.start : part.rows.stop : step] for column in part.grid.columns]
    return replace(part, grid=Grid(columns, part.grid.name), rows=range(len(columns[0])))


def candidates_in(grids: Sequence[Grid], known: Known = words.is_known) -> list[Candidate]:
    """Return the tables of all the sheets, in the file's order. `known` tells the headings that are to be expected.

    The longest table of a sheet has the sheet's name, and any other is named by the row at which it starts.
    """
    candidates = []
    for grid in grids:
        shapes: dict[frozenset[str], list[Part]] = {}
        for part in parts_in(grid, known):
            shapes.setdefault(part.shape, []).append(part)
        tables = [Candidate(grid.name, parts) for parts in shapes.values()]
        longest = max(tables, key=lambda table: table.height, default=None)
        for table in tables:
            first_row = grid.number((table.parts[0].heading_rows or table.parts[0].rows).start)
            keeps_name = len(tables) == 1 or (table is longest and grid.name)
            candidates.append(table if keeps_name else replace(table, name=f"{grid.name} from row {first_row}".strip()))
    return candidates


def chosen_tables(
    grids: Sequence[Grid], tables: Sequence[Candidate], sheet: str | None, column: str | None
) -> list[Candidate]:
    """Return the tables to read together, or ask which they are.

    `sheet` is the table that the user has named, or ALL for all that are like the best. `column` is the column of
    amounts that the user has named, which favours the tables that have it.
    """
    if sheet not in (None, ALL):
        return [named_table(grids, tables, sheet or "")]
    if not tables:
        faults = [grid for grid in grids if grid.fault]
        raise ModelError(f"sheet {quoted(faults[0].name)} {faults[0].fault}" if faults else "holds no numbers")
    if len(tables) == 1:
        return list(tables)
    contenders = [table for table in tables if column is not None and _has_column(table, column)] or tables
    contenders = [table for table in contenders if table.evidence >= 0 and not table.grid.hidden] or contenders
    longest = min(max(table.height for table in contenders), _MUCH_SHORTER * _SHORT)
    best = max(contenders, key=lambda table: (table.height * _MUCH_SHORTER > longest, table.evidence, table.height))
    # A sheet of a claim or two gives little evidence of its own, so its headings speak for it.
    alike = [table for table in tables if table.is_like(best) and table.grid.hidden == best.grid.hidden]
    if sheet == ALL:
        return alike
    alike = [table for table in alike if table is best or not says(words.NOT_CLAIMS, table.grid.name)]
    rivals = [
        table
        for table in contenders
        if table not in alike and table.evidence > best.evidence - _CLEAR_LEAD
        if table.height >= _SHORT or table.height * _MUCH_SHORTER > best.height or year_of(table.grid.name)
    ]
    # Like tables are read together unasked only if each has years and claims of its own, and no heading is renamed.
    years = [year for table in alike for year in table.years]
    have_own_years = all(table.years for table in alike) and len(set(years)) == len(years)
    share_claims = any(map(_overlap, zip(*(table.fingerprints for table in alike), strict=True)))
    headings_agree = all(best.shape <= table.shape or table.shape <= best.shape for table in alike)
    if not rivals and (len(alike) == 1 or (have_own_years and not share_claims and headings_agree)):
        return alike
    raise _question_of_table(alike, rivals, share_claims)


def _question_of_table(alike: list[Candidate], rivals: list[Candidate], share_claims: bool) -> Ambiguity:
    """Return the question that offers each table, and all the `alike` ones together."""
    ranked = sorted(alike + rivals, key=lambda table: (table.evidence, table.height), reverse=True)
    answers = [(f"{table.name} ({table.height:,} rows)", table.name) for table in ranked]
    question = "Which table holds the claims?"
    if len(alike) > 1:
        # Valuations repeat their claims too, but only all of them together have the claims that were closed.
        are_valuations = all(says(words.VALUED, table.name) or year_of(table.name) for table in alike)
        position = 4 if share_claims and not are_valuations else 0
        answers.insert(position, (f"Combine the {len(alike)} tables with the same columns", ALL))
        if share_claims:
            question += " Some claims are in more than one table, so combining the tables could count them twice."
    return Ambiguity(question, {text: ("sheet", name) for text, name in answers})


def _overlap(sets: Sequence[set[object]]) -> bool:
    """Return whether the members that the sets repeat are more than half as many as the smallest set has."""
    return sum(map(len, sets)) - len(set[object]().union(*sets)) > min(map(len, sets)) / 2


def split_into_tables(table: Candidate, groups: Sequence[Sequence[int]]) -> list[Candidate]:
    """Return each group of the table's columns as a table of its own, for lists of claims that stand side by side.

    The heading of a lone column, such as a year, becomes the name of its table.
    """
    tables = []
    for group in groups:
        suffix = table.parts[0].headings[group[0]] if len(group) == 1 else f"from column {group[0] + 1}"
        name = f"{table.name} {suffix}".strip()
        grid = replace(table.grid, columns=[table.grid.columns[k] for k in group], name=name, merges=())
        names = [table.parts[0].names[k] for k in group] if len(group) > 1 else [["Amount"]]
        tables.append(Candidate(name, [replace(part, grid=grid, names=names) for part in table.parts]))
    return tables


def _has_column(table: Candidate, column: str) -> bool:
    names = {name.casefold() for names in table.parts[0].names for name in names}
    return column.strip().casefold() in names


def named_table(grids: Sequence[Grid], tables: Sequence[Candidate], name: str) -> Candidate:
    """Return the table that the user has named, or raise ModelError with the reason why there is none."""
    if table := next((table for table in tables if table.name == name), None):
        return table
    if grid := next((grid for grid in grids if grid.name == name), None):
        raise ModelError(f"sheet {quoted(name)} {grid.fault or 'holds no numbers'}")
    if len(grids) == 1 and not grids[0].name and len(tables) == 1:
        return tables[0]  # text has no sheets, so a script's flag for workbooks is passed over
    raise ModelError(unknown("sheet", name, [table.name for table in tables]))
