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
from engine.files.models.describing import are_identifiers, main_words, may_count, only_describes
from engine.files.models.headings import LIKELY, SURE, is_period, mentions, parts_of_one, rank, scales_in
from engine.files.models.relations import ROUNDING, are_whole, constant_ratio, is_rounded, varies
from engine.files.models.roles import Roles
from engine.files.models.sources import WORK_IT_OUT, Answers, Source
from engine.files.tables.clues import numbers_in, words_of
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.numerics import Array, limits_allowed

_GIVEN_AWAY = re.compile(r"ceded|cession|reins|guarant")  # only puts one answer first
_CAP = re.compile(r"\b(retention|limit|cap|max(imum)?|fcl)\b")
_RATING = re.compile(r"\b(rating|loading|load|em|extra mortality|mortality (class|factor|multiple))\b")
_OF_CREDIT = re.compile(r"credit|default|\bpd\b|loan|\bead\b|obligor|borrower")
_OF_ONE_LIFE = re.compile(r"(life|member|employee|policy|loan|obligor|borrower|account|customer|location|site)\b")
_EXPOSED_UNITS = re.compile(r"\b(events|occurrences)\b|^count$|^((number|no) (of )?)?(sites|units|branches|vehicles)$")
_MORE_LIVES = re.compile(r"\b((fe)?males|(wo)?men|spouses|dependants|dependents|pensioners|lives|members)$")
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
        accounted = roles.used | roles.passed_over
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
                offered = list(answers.items())
                offered.insert(3, (f"Use none of {len(doubtful)} such columns", ("column", f"{UNUSED}=*")))
                answers = dict(offered)
            heading = quoted(self._body.headings[column])
            raise Ambiguity(
                f"The numbers under {heading} could change the result. What are they? {WORK_IT_OUT}", answers
            )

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
            scale = constant_ratio(self._values[key], chances * others)
            # Where all the chances are alike, any two columns in proportion would pass.
            if scale and (varies(chances) or (abs(scale - 1) < ROUNDING and chances[0] != 1)):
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
        above = sizes * (size_scale or 1) > tops * (top_scale or 1) * (1 + ROUNDING)
        if 2 * above.sum() <= np.isfinite(sizes + tops).sum():
            return
        risks = self._roles.column_for("risks")
        counts = risks or [column for column, values in self._spare.items() if are_whole(values)]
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
        if not known.any() or (known == 1).all() or known.min() < 0:
            return {}
        uses = list(self._named_uses(column, known))
        if not uses and not self._describes(column, known):
            uses = list(self._uses(column, known))
            if uses and self._is_derived(column):
                return {}
        if not uses:
            return {}
        answers: Answers = {use.label: use.answer for use in uses if use.likely}
        answers["Not used"] = ("column", f"{UNUSED}={column + 1}")
        return answers | {use.label: use.answer for use in uses}

    def _describes(self, column: int, known: Array) -> bool:
        """Return whether a column only names or describes its rows, or has been asked about in its own role."""
        heading = self._body.headings[column]
        if self._roles.is_settled(column) or only_describes(self._kind, heading):
            return True
        if not are_whole(known):
            return False
        # Codes have one length. Only where a row is one life or risk can they hardly be a count.
        one_length = known.size > 2 and known.min() >= 100 and len(f"{known.min():.0f}") == len(f"{known.max():.0f}")
        codes = one_length and np.mean(known % 10 == 0) < 0.5 and known.max() < _LARGEST_COUNT
        is_small = known.max() < np.nanmedian(self._values[self._main]) / _COMPARABLE
        return are_identifiers(known) or bool(codes and is_small and not self._could_be_count(column))

    def _could_be_count(self, column: int) -> bool:
        """Return whether a column is headed like a count, or a row may stand for several lives or risks."""
        names = self._roles.found["name"].columns
        single_rows = bool(names and _OF_ONE_LIFE.match(self._words(names[0])))
        return may_count(self._body.headings[column]) or not single_rows

    def _named_uses(self, column: int, known: Array) -> Iterator[PossibleUse]:
        """Yield the uses that a column's heading and numbers suggest together, even if it seems only to describe."""
        words = self._words(column)
        all_words = words_of(self._body.headings[column])
        if self._kind == "individuals":
            chance = self._roles.found["probability"]
            count = self._roles.found["count"]
            if _RATING.search(words) and not chance.join and (join := self._join_of_rating(column, known)):
                rated = Source((*chance.columns, column), join)
                yield PossibleUse(
                    "Multiplies the probability" if join == "*" else "Extra mortality",
                    rated.choice("probability"),
                    likely=True,
                )
            elif _MORE_LIVES.search(words) and len(count.columns) == 1 and "count" not in self._chosen:
                both = Source((*count.columns, column), "+")
                yield PossibleUse(f"More lives: {both.text(self._body)}", both.choice("count"))
        elif self._kind == "events" and not (rate := self._roles.found["rate"]).join:
            of_time = re.search(r"\b(years|yrs|horizon)\b", all_words) and not is_period(words, in_heading=False)
            if of_time and are_whole(self._values["rate"]):
                yearly = Source((*rate.columns, column), "/")
                yield PossibleUse(f"The years counted: {yearly.text(self._body)}", yearly.choice("rate"), likely=True)
            elif self._rate_is_for_one(words):
                yield from self._as_factor_on_chance(column, likely=True)
        if re.search(r"\b(multiple|multiplier)\b", words) and not _RATING.search(words):
            yield from self._uses_as_factor(column)

    def _join_of_rating(self, column: int, known: Array) -> str:
        """Return how a rating joins the probability, or an empty string if it is a credit rating or a class.

        Standard lives have a rating of 100 or 1, or an extra mortality of 0. Ratings go in steps of 5%.
        """
        if _OF_CREDIT.search(words_of(" ".join(self._body.headings))) and "load" not in self._words(column):
            return ""
        percentages = known if known.max() >= 25 else known * 100
        are_classes = are_whole(known) and known.max() < 25 and "mortality" not in self._words(column)
        if are_classes or (percentages == 100).all() or not are_whole(np.round(percentages / 5, 6)):
            return ""
        return "*1+" if percentages.min() < 50 else "*"

    def _rate_is_for_one(self, words: str) -> bool:
        """Return whether the rate is said to be for one of the things that these words count."""
        texts = (self._roles.found["rate"].text(self._body), *self._roles.captions)
        things = re.findall(
            r"\b(?:per|each|one|single) (?!year|event|annum|occurrence)(\w{3,})", words_of(" ".join(texts))
        )
        return any(re.search(rf"\b{thing.removesuffix('y')}(s|es|ies| count)\b", words) for thing in things)

    def _is_derived(self, column: int) -> bool:
        """Return whether a column follows from the others, as an expected loss or a premium rate does."""
        values = self._spare[column]
        terms = [*self._values.values(), *(self._numbers(k) for k in self._roles.known_columns() if k != column)]
        if np.isclose(np.nansum(values), (1, 100), rtol=ROUNDING).any():  # each row's share of a column's total
            varying = [term for term in terms if varies(term)]
            if any(constant_ratio(values, term) for term in varying):
                return True
        candidates = [x for one, other in permutations(terms, 2) for x in (one * other, one / other)]
        if self._kind == "profile":  # a premium rate, on the sum insured of all a band's risks
            for risks in self._roles.column_for("risks"):
                candidates.append(self._values["premium"] / (self._values["size"] * self._numbers(risks)))
        else:
            chances = self._values[_CHANCE[self._kind]]
            expected = chances * self._values[self._main] * self._values.get("count", 1)
            candidates += [1 / chances, -np.expm1(-chances), 1 - chances, expected]
            if varies(chances) and constant_ratio(values, expected):  # a share of the whole
                return True
        return any(is_rounded(values, candidate * unit) for candidate in candidates for unit in (1, 100, 1000))

    def _uses(self, column: int, known: Array) -> Iterator[PossibleUse]:
        """Yield what the model could take from a column whose numbers are `known`, judging by their size."""
        signed = any("%" in str(self._body.columns[column][row]) for row in self._rows)
        in_percent = signed or parts_of_one(self._body.headings[column]) > 1
        fractions = known.max() <= 1 and not are_whole(known)
        could_count = are_whole(known) and not in_percent and np.median(known) < _LARGEST_COUNT
        round_percentages = known.max() <= 100 and not (known % 5).any()
        main = self._values[self._main]
        relative_size = float(np.median(known) / np.nanmedian(main)) if np.isfinite(main).any() else 0.0
        named_as_share = self._mentions(column, "lgd", "recovery")
        if could_count and not named_as_share:
            yield from self._uses_as_count(column, known)
        if fractions or in_percent or round_percentages or named_as_share:
            yield from self._uses_as_share(column, known)
        elif not are_whole(known) and np.median(known) < _LARGEST_FACTOR and relative_size < 1 / _COMPARABLE:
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
            likely = 0 < known.min() < _USUAL_AGES[1] and not like_ages and self._could_be_count(column)
            yield PossibleUse("The number of lives or loans", Source((column,)).choice("count"), likely)
        elif self._kind == "events" and _EXPOSED_UNITS.search(self._words(column)):
            yield from self._as_factor_on_chance(column)
        elif self._kind == "profile" and self._may_be_band_totals():
            ratio = Source((*self._roles.found["size"].columns, column), "/")
            likely = known.min() > 0 and self._could_be_count(column)
            yield PossibleUse(f"The number of risks: {ratio.text(self._body)}", ratio.choice("size"), likely)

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
        is_rate = bool(re.search(r"\b(rate|ratio)\b", self._words(column))) and not self._mentions(column, "lgd")
        likely = not is_rival and not is_rate and known.min() > 0 and (is_round or of_lives)
        yield PossibleUse(label, ("column", f"{SHARE}={column + 1}"), likely)
        if chance not in self._chosen and self._kind in _CHANCE and (is_rival or not is_round):
            yield self._in_place_of(chance, column)
        elif not recovered:
            yield PossibleUse("The share that others bear", complement)
        yield from self._as_factor_on_chance(column)

    def _uses_as_factor(self, column: int) -> Iterator[PossibleUse]:
        """Yield the uses of numbers near 1, such as a rate of exchange, an index or a loading."""
        yield PossibleUse("Multiplies the amounts", ("column", f"{SHARE}={column + 1}"))
        yield from self._as_factor_on_chance(column)

    def _as_factor_on_chance(self, column: int, likely: bool = False) -> Iterator[PossibleUse]:
        chance = _CHANCE.get(self._kind)
        if chance and not (own := self._roles.found[chance]).join:
            yield PossibleUse(f"Multiplies the {chance}", Source((*own.columns, column), "*").choice(chance), likely)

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
        if (is_rival and key in self._chosen) or self._mentions(column, "exposure", "sd"):
            return
        if self._kind == "individuals" and own.join.startswith("*") and self._roles.is_lgd(own.columns[-1]):
            own = Source(own.columns[:1])  # the LGD is asked about again if the exposure changes
        elif own.join not in ("", "+", "-"):
            return
        before_shares = np.fmax(self._values[key], self._numbers(own.columns[0]))
        smaller = not (self._spare[column] > before_shares).any()
        comparable = 1 / _COMPARABLE < relative_size < _COMPARABLE
        # Where no heading names the amount, nothing says that the one which was picked is the whole of it.
        unnamed = not self._mentions(own.columns[0], key) and relative_size > 1 / _COMPARABLE
        if is_rival:
            yield self._in_place_of(key, column)
        if "sd" not in self._values:  # terms on an uncertain loss are more than a sum or a difference
            # A cap changes the answer if it lies below any amount, however many others it exceeds.
            is_cap = bool(_CAP.search(self._words(column)))
            cuts_some = (self._spare[column] < before_shares).any()
            has_no_other_use = comparable and not smaller and self._kind == "individuals"
            if cuts_some and not own.join and (is_cap or has_no_other_use):
                capped = Source((*own.columns, column), " min ")
                yield PossibleUse(f"A cap: {capped.text(self._body)}", capped.choice(key), likely=is_cap)
            if smaller and not own.join:
                less = Source((*own.columns, column), "-")
                yield PossibleUse(f"To be deducted: {less.text(self._body)}", less.choice(key))
            if (smaller or unnamed) and own.join != "-":
                more = Source((*own.columns, column), "+")
                yield PossibleUse(f"To be added: {more.text(self._body)}", more.choice(key))
        if unnamed or (comparable and (smaller or self._kind == "events")) or (smaller and own.join):
            yield self._in_place_of(key, column)

    def _in_place_of(self, key: str, column: int) -> PossibleUse:
        return PossibleUse(f"In place of {self._roles.found[key].text(self._body)}", Source((column,)).choice(key))

    def _words(self, column: int) -> str:
        """Return the words of a column's heading that stand outside brackets."""
        return main_words(self._body.headings[column])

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
