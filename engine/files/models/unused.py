"""Holds a reading to the rest of its rows: a column of numbers that it does not use may show that it is wrong.

Such a column is passed over only if its heading or its cells show that it cannot change the answer. It describes the
row, as an age does, or it follows from the columns in use, as an expected loss does, or its numbers are of no size
that the model could take.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from engine.errors import quoted
from engine.files.models.cells import ends_of_ranges
from engine.files.models.choices import SHARE, UNUSED, TableChoices, pairs
from engine.files.models.headings import LIKELY, SURE, mentions, parts_of_one, rank, scales_in
from engine.files.models.roles import Roles
from engine.files.models.sources import Answers, Source
from engine.files.tables.catastrophe import numbers_in, words_of
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.numerics import Array, limits_allowed

# The nouns of columns that describe a row and take no part in its loss.
_DESCRIBING = re.compile(
    r"(id|ref|code|key|index|rank|seq|row|name|version|flag|status|stage|type|class|category|cat|group|grade|rating"
    r"|score|band|segment|sector|region|zone|state|country|zip|postcode|cresta|peril|source|model|lob|sex|gender"
    r"|smoker|age|alter|year|yr|month|day|hour|minute|date|dob|birth|born|term|tenor|maturity|duration|service|vintage"
    r"|lat|latitude|lon|long|longitude|magnitude|mag|mw|depth|wind|speed|windspeed|pressure|intensity|pga"
    r"|salary|salarie|income|earning|pay|coupon|yield|margin|spread|ltv|dti|apr|correlation|commission|brokerage"
    r"|expense|aal|el|ecl|rwa|provision|variance|volatility|deviation|sd|stdev|cv"
    r"|alpha|beta|skewness|fico|[ao]?ep)s?"
)
_DESCRIBING_PHRASE = re.compile(
    r"interest|return period|chance of loss|damage ratio|cumul|exceed|contribution|of total|industry"
    r"|loan to value|risk weight"
    r"|^(min|minimum|median|unnamed) |^(sector|factor|region) (\w|\d+)$|\w (no|nr|num|number)$|(?<!pa)(?<!vo)id$"
)
_PRICE_INDEX = re.compile(r"\b(fx|price|inflation|loss) index")  # an index that is a factor, and no row's number
_GIVEN_AWAY = re.compile(r"ceded|cession|reins|guarant")  # only puts one answer first
_PREPOSITION = re.compile(r" (?:of|at|in|on|to|per|by|past|since|next|last|nearest) .*")
_ROUNDING = 0.01  # the share by which a column that was computed from others may miss them
_MOST_ROWS = 0.9  # the share of the rows in which it must not, since small amounts are rounded by more
_COMPARABLE = 20  # times larger or smaller: amounts so near to the model's could stand in their place
_NEGLIGIBLE = 1e-3  # of the model's amounts: numbers so much smaller are no amounts, or change nothing
_LARGEST_FACTOR = 5  # usual numbers up to this, beside much larger amounts, may multiply them
_LARGEST_COUNT = 10_000  # of like lives in a usual row; larger numbers are amounts
_USUAL_AGES = (16, 100)  # whole numbers that all lie between these are likelier ages than counts
_MAIN_AMOUNT = {"events": "mean", "profile": "size", "individuals": "amount"}
_SPILLING = ("mean", "sd", "exposure", "size", "premium", "deductible", "limit", "amount")  # may have thousands
_CHANCE = {"events": "rate", "individuals": "probability"}


@dataclass(frozen=True)
class PossibleUse:
    """An answer about a column that is not used. It is `likely` if it is likelier than that the column is idle."""

    label: str
    answer: tuple[str, str]
    likely: bool = False


class UnusedColumns:
    """Judges by a sample of the `rows` that are kept. `values` has the model's columns as they were read."""

    def __init__(self, roles: Roles, values: Mapping[str, Array], rows: Array, choices: TableChoices) -> None:
        body = roles.body
        self._roles = roles
        self._body = body
        self._kind = roles.kind
        self._chosen = pairs(choices.column)
        self._rows = rows[:: rows.size // SAMPLE | 1].tolist()
        self._values = {key: column[self._rows] for key, column in values.items()}
        self._main = _MAIN_AMOUNT[self._kind]
        filters = {body.named(condition.partition("=")[0]) for condition in choices.where}
        accounted = roles.used | roles.passed_over | filters
        self._spare = {k: self._numbers(k) for k in roles.numeric if k not in accounted}

    @limits_allowed
    def check(self) -> None:
        """Raise Ambiguity about the first thing that leaves the reading in doubt."""
        if self._main not in self._chosen and not self._roles.found[self._main].join:
            if self._kind == "profile":
                self._check_sizes_against_bands()
            else:
                self._check_for_expected_loss()
        for column in self._spare:
            self._check_for_thousands(column)
        doubtful = {column: answers for column in self._spare if (answers := self._answers(column))}
        for column, answers in doubtful.items():
            if len(doubtful) > 1:
                answers[f"Use none of {len(doubtful)} such columns"] = ("column", f"{UNUSED}=*")
            heading = quoted(self._body.headings[column])
            raise Ambiguity(f"The numbers under {heading} could change the result. What are they?", answers)

    def _numbers(self, column: int) -> Array:
        return numbers_in([self._body.columns[column][row] for row in self._rows])

    def _check_for_thousands(self, column: int) -> None:
        """In a file of commas, an unquoted 3,100 spills its last three digits into the next column."""
        body = self._body
        amounts = {k for key, source in self._roles.numbers.items() if key in _SPILLING for k in source.columns}
        if body.parts[0].grid.separator != "," or column - 1 not in amounts or self._roles.is_settled(column):
            return
        cells = ((body.columns[column - 1][row], body.columns[column][row]) for row in self._rows)
        joined = [f"{left},{right}" for left, right in cells if right]
        if joined and all(re.fullmatch(r"\D{0,3}[1-9]\d{0,2},\d{3}(\.\d+)?", text) for text in joined):
            heading = quoted(body.headings[column])
            raise Ambiguity(
                f"Is {quoted(joined[0])} one amount, which has spilled into {heading}? If so, put such amounts in "
                "quotes in the file.",
                {"No, they are separate numbers": ("column", f"{UNUSED}={column + 1}")},
            )

    def _check_for_expected_loss(self) -> None:
        """An amount that is the rate times another column is a year's expected loss, and the other is the claim."""
        key = self._main
        chances = self._values[_CHANCE[self._kind]]
        own = self._roles.found[key]
        for column, others in self._spare.items():
            scale = _constant_ratio(self._values[key], chances * others)
            # Where all the chances are alike, any two columns in proportion would pass.
            if scale and (_varies(chances) or (abs(scale - 1) < _ROUNDING and chances[0] != 1)):
                sources = (Source((column,)), own)
                raise Ambiguity(
                    f"{quoted(own.text(self._body))} is in proportion to the {_CHANCE[self._kind]} times "
                    f"{quoted(self._body.headings[column])}, so it seems to be a year's expected loss. "
                    "Which column holds the loss each time?",
                    {source.text(self._body): source.choice(key) for source in sources},
                )

    def _check_sizes_against_bands(self) -> None:
        """A sum insured above the top of its band is that of all the band's risks together."""
        own = self._roles.found["size"]
        midpoints = list(self._roles.midpoints())
        top = self._roles.column_for("to") or next((source.columns[1:] for source in midpoints), ())
        if not top:
            return
        cells = [self._body.columns[top[0]][row] for row in self._rows]
        tops = numbers_in(cells if top[0] in self._roles.numeric else ends_of_ranges(cells)[1])
        sizes = self._numbers(own.columns[0])
        top_scale, size_scale = scales_in([self._body.headings[k] for k in (top[0], own.columns[0])])
        above = sizes * (size_scale or 1) > tops * (top_scale or 1) * (1 + _ROUNDING)
        if 2 * above.sum() <= np.isfinite(sizes + tops).sum():
            return
        risks = self._roles.column_for("risks")
        counts = risks or [column for column, values in self._spare.items() if _are_whole(values)]
        ratios = [
            Source((own.columns[0], column), "/")
            for column in counts
            if risks or (column not in self._roles.column_for("from") + top and self._within(sizes, column, tops))
        ]
        raise Ambiguity(
            f"{quoted(own.text(self._body))} lies above the top of its band, so it seems to be the band's total. "
            "What gives the size of one risk?",
            {source.text(self._body): source.choice("size") for source in (*ratios, *midpoints, own)},
        )

    def _within(self, totals: Array, column: int, tops: Array) -> bool:
        """Return whether the totals, divided by this column, are sizes that the bands could hold."""
        shares_of_top = totals / self._spare[column] / tops
        shares_of_top = shares_of_top[np.isfinite(shares_of_top)]
        return bool(shares_of_top.size and shares_of_top.max() <= 1 and np.median(shares_of_top) > 0.25)

    def _answers(self, column: int) -> Answers:
        """Return the readings that a column could have, likeliest first, or none if it cannot change the answer."""
        values = self._spare[column]
        known = values[np.isfinite(values)]
        if not known.any() or (known == 1).all() or known.min() < 0 or self._describes(column, known):
            return {}
        uses = list(self._uses(column, known))
        if not uses or self._is_derived(column):
            return {}
        answers: Answers = {use.label: use.answer for use in uses if use.likely}
        answers["Not used"] = ("column", f"{UNUSED}={column + 1}")
        return answers | {use.label: use.answer for use in uses}

    def _describes(self, column: int, known: Array) -> bool:
        """Return whether a column only names or describes its rows, or has been asked about in its own role."""
        if self._roles.is_settled(column):
            return True
        words = self._words(column)
        noun = _PREPOSITION.sub("", words).rpartition(" ")[2]
        if (_DESCRIBING.fullmatch(noun) and not _PRICE_INDEX.search(words)) or _DESCRIBING_PHRASE.search(words):
            return True
        if self._kind == "individuals" and re.search(r"premium|expected", words):
            return True
        if not _are_whole(known):
            return False
        row_numbers = known.size > 2 and np.ptp(np.diff(known)) == 0 and known[0] in (0, 1) and known[1] > known[0]
        years = known.min() >= 1900 and known.max() <= 2100
        # Amounts differ in size, where references have one length and are not round.
        references = known.size > 2 and 1000 <= known.max() < 1.5 * known.min() and np.mean(known % 10 == 0) < 0.5
        return bool(row_numbers or years or references)

    def _is_derived(self, column: int) -> bool:
        """Return whether a column follows from the others, as an expected loss or a premium rate does."""
        values = self._spare[column]
        terms = [*self._values.values(), *(self._numbers(k) for k in self._roles.known_columns() if k != column)]
        if np.isclose(np.nansum(values), (1, 100), rtol=_ROUNDING).any():  # each row's share of a column's total
            varying = [term for term in terms if _varies(term)]
            if any(_constant_ratio(values, term) for term in varying):
                return True
        candidates = [x for one, other in permutations(terms, 2) for x in (one * other, one / other)]
        if self._kind in _CHANCE:
            chances = self._values[_CHANCE[self._kind]]
            expected = chances * self._values[self._main] * self._values.get("count", 1)
            candidates += [1 / chances, -np.expm1(-chances), 1 - chances, expected]
            if _varies(chances) and _constant_ratio(values, expected):  # a share of the whole
                return True
        ratios = (_constant_ratio(values, candidate) for candidate in candidates)
        return any(ratio and min(abs(ratio / unit - 1) for unit in (1, 100, 1000)) < _ROUNDING for ratio in ratios)

    def _uses(self, column: int, known: Array) -> Iterator[PossibleUse]:
        """Yield what the model could take from a column whose numbers are `known`, judging by their size."""
        signed = any("%" in str(self._body.columns[column][row]) for row in self._rows)
        in_percent = signed or parts_of_one(self._body.headings[column]) > 1
        fractions = known.max() <= 1 and not _are_whole(known)
        could_count = _are_whole(known) and not in_percent and np.median(known) < _LARGEST_COUNT
        round_percentages = known.max() <= 100 and not (known % 5).any()
        main = self._values[self._main]
        relative_size = float(np.median(known) / np.nanmedian(main)) if np.isfinite(main).any() else 0.0
        named_as_share = self._mentions(column, "lgd", "recovery")
        if could_count and not named_as_share:
            yield from self._uses_as_count(column, known)
        if fractions or in_percent or round_percentages or named_as_share:
            yield from self._uses_as_share(column, known)
        elif not _are_whole(known) and np.median(known) < _LARGEST_FACTOR and relative_size < 1 / _COMPARABLE:
            yield from self._uses_as_factor(column)
            return
        if not fractions and not in_percent and relative_size > _NEGLIGIBLE:
            if self._kind == "profile":
                yield from self._uses_in_a_profile(column, relative_size)
            elif relative_size > 1 / _COMPARABLE or not could_count or not (known % 50).any():
                yield from self._uses_as_loss(column, relative_size)

    def _uses_as_count(self, column: int, known: Array) -> Iterator[PossibleUse]:
        if self._kind == "individuals" and self._is_open("count"):
            like_ages = known.min() >= _USUAL_AGES[0] and known.max() <= _USUAL_AGES[1]
            likely = 0 < known.min() < _USUAL_AGES[1] and not like_ages
            yield PossibleUse("The number of lives or loans", Source((column,)).choice("count"), likely)
        elif self._kind == "events" and re.search(r"\b(events|occurrences)\b|^count$", self._words(column)):
            yield from self._as_factor_on_chance(column)
        elif self._kind == "profile" and self._may_be_band_totals():
            ratio = Source((*self._roles.found["size"].columns, column), "/")
            yield PossibleUse(f"The number of risks: {ratio.text(self._body)}", ratio.choice("size"), known.min() > 0)

    def _uses_as_share(self, column: int, known: Array) -> Iterator[PossibleUse]:
        if np.median(known) > 100:
            yield from self._uses_as_factor(column)
            return
        of_lives = self._kind == "individuals"
        chance = _CHANCE.get(self._kind, "loss_ratio")
        if self._kind == "profile" and self._is_open(chance):
            yield PossibleUse("The loss ratio", Source((column,)).choice(chance), likely=True)
        complement = ("column", f"{SHARE}=1-{column + 1}")
        recovered = self._mentions(column, "recovery") or bool(_GIVEN_AWAY.search(self._words(column)))
        if recovered:
            yield PossibleUse("The share that others bear", complement, likely=True)
        is_rival = self._mentions(column, chance) and not self._mentions(column, "lgd")
        is_round = np.allclose(known, np.round(known, 2))
        label = "The share that is lost, such as an LGD" if of_lives else "Our share of the amounts"
        likely = not is_rival and known.min() > 0 and (is_round or of_lives)
        yield PossibleUse(label, ("column", f"{SHARE}={column + 1}"), likely)
        if chance not in self._chosen and self._kind in _CHANCE and (is_rival or not is_round):
            yield self._in_place_of(chance, column)
        elif not recovered:
            yield PossibleUse("The share that others bear", complement)

    def _uses_as_factor(self, column: int) -> Iterator[PossibleUse]:
        """Yield the uses of numbers near 1, such as a rate of exchange, an index or a loading."""
        yield PossibleUse("Multiplies the amounts", ("column", f"{SHARE}={column + 1}"))
        yield from self._as_factor_on_chance(column)

    def _as_factor_on_chance(self, column: int) -> Iterator[PossibleUse]:
        chance = _CHANCE.get(self._kind)
        if chance and not (own := self._roles.found[chance]).join:
            yield PossibleUse(f"Multiplies the {chance}", Source((*own.columns, column), "*").choice(chance))

    def _uses_in_a_profile(self, column: int, relative_size: float) -> Iterator[PossibleUse]:
        if rivals := [key for key in ("premium", "size") if self._mentions(column, key)]:
            yield from (self._in_place_of(key, column) for key in rivals if key not in self._chosen)
        elif not re.search(r"claim|loss|incurred|paid", self._words(column)):
            smaller = not (self._spare[column] > self._values["size"]).any()
            if smaller and self._is_open("deductible"):
                yield PossibleUse("The deductible", Source((column,)).choice("deductible"))
            if 1 / _COMPARABLE < relative_size < _COMPARABLE and self._is_open("limit"):
                yield PossibleUse("The limit", Source((column,)).choice("limit"))

    def _uses_as_loss(self, column: int, relative_size: float) -> Iterator[PossibleUse]:
        key = self._main
        own = self._roles.found[key]
        is_rival = self._mentions(column, key)
        if own.join or (is_rival and key in self._chosen) or self._mentions(column, "exposure", "sd"):
            return
        smaller = not (self._spare[column] > self._values[key]).any()
        comparable = 1 / _COMPARABLE < relative_size < _COMPARABLE
        if is_rival or (comparable and (smaller or self._kind == "events")):
            yield self._in_place_of(key, column)
        if smaller and "sd" not in self._values:  # terms on an uncertain loss are more than a subtraction
            less = Source((*own.columns, column), "-")
            yield PossibleUse(f"To be deducted: {less.text(self._body)}", less.choice(key))

    def _in_place_of(self, key: str, column: int) -> PossibleUse:
        return PossibleUse(f"In place of {self._roles.found[key].text(self._body)}", Source((column,)).choice(key))

    def _words(self, column: int) -> str:
        """Return the words of a column's heading that stand outside brackets."""
        return words_of(re.sub(r"\(.*?\)", "", self._body.headings[column][:200]))

    def _mentions(self, column: int, *roles: str) -> bool:
        """Return whether a column's heading has the words of any of these roles."""
        return any(mentions(self._kind, role, self._body.headings[column]) for role in roles)

    def _is_open(self, key: str) -> bool:
        """Return whether the model's column has no source, and the user has not said that it has none."""
        return not self._roles.found[key].columns and key not in self._chosen

    def _may_be_band_totals(self) -> bool:
        size = self._roles.found["size"]
        if size.join or "size" in self._chosen or self._roles.column_for("to"):
            return False
        return LIKELY <= rank(self._kind, "size", self._body.names[size.columns[0]]) < SURE


def _varies(values: Array) -> bool:
    return np.unique(values[np.isfinite(values)]).size > 1


def _are_whole(values: Array) -> bool:
    return not (values[np.isfinite(values)] % 1).any()


def _constant_ratio(values: Array, others: Array) -> float:
    """Return the ratio of two columns if it is the same in nearly every row, but for rounding, or else 0."""
    ratios = values / others
    ratios = ratios[np.isfinite(ratios) & (values != 0)]
    if ratios.size < 2:
        return 0.0
    usual = float(np.median(ratios))
    return usual if np.mean(np.abs(ratios / usual - 1) <= _ROUNDING) >= _MOST_ROWS else 0.0
