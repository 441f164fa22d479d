"""Keeps track of what each column of a file is for, while a model's table is read from it.

The model (events, a risk profile, or lives and loans) has columns that go by keys, such as "rate" and "amount". Each
needs a Source: a column of the file, or several joined by arithmetic. A role is what a heading can name: one of those
keys, or something from which one can be worked out, such as "lgd" (loss given default) or "risks" (their number). A
column's rank in a role is SURE, LIKELY, POSSIBLE or 0.

`Roles` starts with the sources that the user has chosen. `finding.find_sources` fills in the rest, and the later checks
ask it which columns are accounted for.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.errors import ModelError, unknown, within
from engine.files.models.choices import SHARE, UNUSED, TableChoices, pairs, values_of
from engine.files.models.describing import only_describes
from engine.files.models.headings import POSSIBLE, may_be_a_sum, mentions, parts_of_one, rank, roles_of, spaced
from engine.files.models.qualifiers import PLAIN_NUMBERS, SHARES, captions_of, subject_of, without_figures
from engine.files.models.ranges import has_ranges
from engine.files.models.sources import Source, source_named
from engine.files.tables.body import Body
from engine.files.tables.clues import written_period
from engine.files.tables.numbers import is_number, is_void, tidy
from engine.model.tables import TABLES
from engine.model.tables.table import NAMES

# For each key, the roles of which its column may be a share or a multiple. Those columns still serve their own roles.
_MULTIPLIED = {"mean": ("exposure",), "sd": ("mean",), "premium": ("size", "total", "risks")}
# The roles that only help to work out the model's columns, and so raise no question if they are left unused.
_AUXILIARY = {"risks", "from", "to", "total", "cv", "independent", "correlated", "exposure", NAMES.name}
# For each key, the words of a title or a note which suggest that its column is not what the model needs.
_IN_A_CAPTION = {
    "premium": re.compile(r"premiums?( are| is)? (per|for each) (?!band|year|annum)|average premium"),
    "mean": re.compile(
        r"(average|expected) annual loss|annual (average|expected) loss|loss(es)?( are)? per (year|annum)"
        r"|annuali[sz]ed loss"
    ),
    "size": re.compile(r"(sums?|values?|tiv)\b.* (are|as) (band )?totals?"),
}


class AmountShare(NamedTuple):
    """A column that the user has said multiplies every amount. If `complement`, 1 less the column does."""

    column: int
    complement: bool


class BestColumns(NamedTuple):
    """The columns that suit a role best, and the rank that they share."""

    columns: list[int]
    rank: int


class Roles:
    """The roles that the columns of a table's `body` could have, and the sources that have been settled so far.

    Columns are known by their indexes from 0. Making it raises ModelError if the user's choices name an unknown column.
    """

    def __init__(self, body: Body, kind: str, choices: TableChoices) -> None:
        self.body = body
        self.kind = kind
        self.parameters = {parameter.name: parameter for parameter in (*TABLES[kind].columns, NAMES)}  # by key
        self.numeric = [column for column in range(body.width) if _is_numeric(body.sample(column))]
        self.ranks = [_highest_ranks(kind, names) for names in body.names[: body.width]]  # of each column, by role
        self.sources: dict[str, Source] = {}  # by key
        self.has_name_heading = True  # False if the rows' names are merely the first column of words

        with within("column"):
            for key, text in pairs(choices.column).items():
                if key in self.parameters:
                    self.sources[key] = source_named(body, text)
                elif key not in (SHARE, UNUSED):
                    raise ModelError(unknown("quantity", key, [*self.parameters, SHARE, UNUSED]))
            self.shares = [
                AmountShare(body.column_named(text.removeprefix("1-")), complement=text.startswith("1-"))
                for text in dict.fromkeys(values_of(choices.column, SHARE))
            ]
            unused = values_of(choices.column, UNUSED)
            # The columns that the user has ruled out as sources.
            self.set_aside = {body.column_named(text) for text in unused if text != "*"}
            self.set_aside.update(share.column for share in self.shares)
        with within("where"):
            filters = {body.column_named(condition.partition("=")[0].removesuffix("!")) for condition in choices.where}

        self.chosen = set(self.sources)  # the keys whose source the user chose
        self.passed_over = self.set_aside | filters  # the columns about which nothing more is to be asked
        if "*" in unused:
            self.passed_over.update(self.numeric)
        self.captions = captions_of(body, kind, self.set_aside)  # the clauses of the table's titles and notes

    @property
    def number_sources(self) -> dict[str, Source]:
        """The sources of the model's columns of numbers, for those that have one."""
        return {key: source for key, source in self.sources.items() if source.columns and key != NAMES.name}

    @property
    def used(self) -> set[int]:
        """The columns that the model takes anything from."""
        in_sources = {column for source in self.sources.values() for column in source.columns}
        return in_sources | {share.column for share in self.shares}

    def best_for(self, role: str) -> BestColumns:
        """Return the columns that suit a role best among those that are still free."""
        taken = self._taken(role)
        ranks = {}
        for column in range(self.body.width):
            column_rank = self.ranks[column].get(role, 0)
            if column in taken or not column_rank or not any(map(tidy, self.body.sample(column))):
                continue
            if column_rank > POSSIBLE or self._is_plausible(column, role):
                ranks[column] = column_rank
        best = max(ranks.values(), default=0)
        return BestColumns([column for column in ranks if ranks[column] == best], best)

    def _taken(self, role: str) -> set[int]:
        """Return the columns that are not free for a role. A divisor is still free, and any source may give names."""
        taken = set(self.set_aside)
        if role == NAMES.name:
            return taken
        for key, source in self.sources.items():
            if source.join == "*" and role in _MULTIPLIED.get(key, ()):
                continue
            taken.update(source.columns[:1] if source.join == "/" else source.columns)
        return taken

    def _is_plausible(self, column: int, role: str) -> bool:
        """Return whether a column whose heading only possibly names a role is worth asking about."""
        if role == "count" and only_describes(self.kind, self.body.headings[column]):
            return False  # any plural is a possible count, even "Years"
        return column in self.numeric

    def column_for(self, role: str) -> tuple[int, ...]:
        """Return the free column that suits a role best, alone in a tuple, or an empty tuple."""
        return tuple(self.best_for(role).columns[:1])

    def plain_column(self, key: str) -> tuple[int, ...]:
        """Return a key's source if that is a single column, alone in a tuple, or else an empty tuple."""
        source = self.sources.get(key, Source())
        return () if source.join else source.columns

    def known_columns(self) -> list[int]:
        """Return the columns of numbers whose headings plainly name a role, used or not, up to one for each role."""
        known = [column for column in self.numeric if max(self.ranks[column].values(), default=0) > POSSIBLE]
        return known[: len(roles_of(self.kind))]

    def is_settled(self, column: int) -> bool:
        """Return whether a column that is not used has a role of its own, which needs no further question."""
        ranks = self.ranks[column]
        if self.is_lgd(column):
            # Only a column that is headed as an amount was offered with the LGD and without it.
            amount = self.sources["amount"]
            offered = amount.join not in ("+", "-") and "amount" in self.ranks[amount.columns[0]]
            declined = offered or any(map(self.is_lgd, self.used))
            return "amount" in self.chosen and declined and not self.amounts_per_life()
        if self.chosen & set(ranks) and max(ranks.values()) > POSSIBLE:
            return True
        return bool(_AUXILIARY & set(ranks)) or ("count" in ranks and "count" in self.chosen)

    def is_lgd(self, column: int) -> bool:
        """Return whether a column is headed as a loss given default, or as a recovery."""
        return column < self.body.width and bool({"lgd", "recovery"} & set(self.ranks[column]))

    def midpoints(self) -> Iterator[Source]:
        """Yield the sources that give the middle of each band: from its two ends, or from a range in one cell."""
        ends = self.column_for("from") + self.column_for("to")
        if len(ends) == 2:
            yield Source(ends, "..")
        for column in range(self.body.width):
            if has_ranges(self.body.sample(column)):
                yield Source((column, column), "..")

    def amounts_per_life(self) -> list[Source]:
        """Return the source "amount ÷ count" for each amount that may be the total of all the lives in its row."""
        counts = self.best_for("count")
        count = self.plain_column("count")
        if not count and counts.rank > POSSIBLE:
            count = tuple(counts.columns[:1])
        if not count:
            return []
        amounts = self.sources["amount"].columns[:1] if "amount" in self.sources else self.best_for("amount").columns
        return [Source((column, *count), "/") for column in amounts if may_be_a_sum(self.body.headings[column])]

    def caption_on(self, key: str) -> str:
        """Return any caption that is to be asked about together with the column for this key, or an empty string.

        It says that the column is not what the model needs, as "Premiums are per risk" and "Losses in % of TIV" do.
        """
        pattern = _IN_A_CAPTION.get(key)
        for caption in self.captions:
            if pattern and pattern.search(spaced(caption)):
                return caption
        if key not in (*SHARES, *PLAIN_NUMBERS):
            for caption in self.captions:
                if mentions(self.kind, key, subject_of(caption)) and parts_of_one(without_figures(caption)) > 1:
                    return caption
        return ""


def _highest_ranks(kind: str, names: Sequence[str]) -> dict[str, int]:
    """Return the roles that suit a column's heading best, with their rank. The column can serve no others."""
    ranks = {role: rank(kind, role, names) for role in roles_of(kind)}
    highest = max(ranks.values())
    return {role: highest for role in ranks if highest and ranks[role] == highest}


def _is_numeric(cells: Sequence[object]) -> bool:
    """Return whether most of the cells that hold anything hold a number, a percentage or the like of "1 in 50"."""
    present = [cell.rstrip("%‰ ") if isinstance(cell, str) else cell for cell in cells if not is_void(cell)]
    return 2 * sum(is_number(cell) or written_period(cell) > 0 for cell in present) > len(present)
