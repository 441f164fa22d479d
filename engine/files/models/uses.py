"""Lists the uses that a model could make of a column of numbers which the reading of its table has left unused.

The table is of events, of bands in a risk profile, or of lives and loans. An unused column might be a count of lives,
our share of the amounts, a loss given default (LGD), a loading on the probability, a cap, or a second amount. Each use
that fits its heading or its numbers becomes an answer that the user is offered. If none fits, the column is passed
over. A `key` names one of the model's columns, and its Source is the columns of the file that give it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.files.models.choices import SHARE
from engine.files.models.headings import LIKELY, SURE, is_period, parts_of_one, rank
from engine.files.models.relations import are_whole
from engine.files.models.sources import Source
from engine.files.models.spare import CHANCE, COMPARABLE, LARGEST_COUNT, SpareColumns
from engine.files.tables.clues import words_of
from engine.numerics import Array

# Words of a heading that suggest each use.
_GIVEN_AWAY = re.compile(r"ceded|cession|reins|guarant")  # a share that others bear
_CAP = re.compile(r"\b(retention|limit|cap|max(imum)?|fcl)\b")
_RATING = re.compile(r"\b(rating|loading|load|em|extra mortality|mortality (class|factor|multiple))\b")
_OF_CREDIT = re.compile(r"credit|default|\bpd\b|loan|\bead\b|obligor|borrower")  # then a rating is a credit rating
_EXPOSED_UNITS = re.compile(r"\b(events|occurrences)\b|^count$|^((number|no) (of )?)?(sites|units|branches|vehicles)$")
_MORE_LIVES = re.compile(r"\b((fe)?males|(wo)?men|spouses|dependants|dependents|pensioners|lives|members)$")

_NEGLIGIBLE = 1e-3  # of the model's amounts: numbers so much smaller are no amounts, or change nothing
_LARGEST_FACTOR = 5  # usual numbers up to this, beside much larger amounts, may multiply them
_YOUNGEST = 16  # whole numbers that all lie between this and the next are likelier ages than counts
_OLDEST = 100
_LEAST_PERCENT_RATING = 25  # mortality ratings that all lie below this are multiples or classes, and not percentages
_LEAST_TOTAL_RATING = 50  # percent: a column with any lower rating gives only the extra mortality
_PERCENT_STEP = 5  # ratings and agreed shares are multiples of this many percent
_ROUND_AMOUNT = 50  # small whole numbers may still be amounts if they are all multiples of this


@dataclass(frozen=True)
class PossibleUse:
    """An answer to offer about an unused column: its label, and the option and value that choosing it sets.

    It is `likely` if it should be offered before "Not used".
    """

    label: str
    answer: tuple[str, str]
    likely: bool = False


class UnusedColumn:
    """One unused `column` of the file, by its index, with the numbers that are `known` in the sample `spare`."""

    def __init__(self, spare: SpareColumns, column: int, known: Array) -> None:
        self._spare = spare
        self._column = column
        self._known = known
        self._kind = spare.kind
        self._sources = spare.roles.sources
        self._chosen = spare.roles.chosen  # the keys whose source the user has chosen
        self._heading = spare.body.headings[column]
        self._words = spare.words(column)

    def uses_by_heading(self) -> Iterator[PossibleUse]:
        """Yield the uses that the heading names. They are offered even if the column seems only to describe."""
        if self._kind == "individuals":
            yield from self._named_uses_for_lives()
        elif self._kind == "events":
            yield from self._named_uses_for_events()
        if re.search(r"\b(multiple|multiplier)\b", self._words) and not _RATING.search(self._words):
            yield from self._as_factor()

    def _named_uses_for_lives(self) -> Iterator[PossibleUse]:
        """Yield the use as a rating on the probability, or as more lives, such as spouses."""
        join = self._join_of_rating() if _RATING.search(self._words) and not self._sources["probability"].join else ""
        if join:
            label = "A factor on the probability" if join == "*" else "Extra mortality"
            yield PossibleUse(label, self._joined("probability", join).choice("probability"), likely=True)
        elif (
            _MORE_LIVES.search(self._words) and len(self._sources["count"].columns) == 1 and "count" not in self._chosen
        ):
            yield self._use_of_source("Further lives", "count", self._joined("count", "+"))

    def _join_of_rating(self) -> str:
        """Return how a rating joins the probability, or an empty string if it is a credit rating or a class.

        Standard lives have a rating of 100 or 1, which multiplies ("*"), or an extra mortality of 0 ("*1+").
        """
        known = self._known
        if _OF_CREDIT.search(words_of(" ".join(self._spare.body.headings))) and "load" not in self._words:
            return ""
        in_percent = known.max() >= _LEAST_PERCENT_RATING
        percentages = known if in_percent else known * 100
        are_classes = are_whole(known) and not in_percent and "mortality" not in self._words
        if are_classes or (percentages == 100).all() or not are_whole(np.round(percentages / _PERCENT_STEP, 6)):
            return ""
        return "*1+" if percentages.min() < _LEAST_TOTAL_RATING else "*"

    def _named_uses_for_events(self) -> Iterator[PossibleUse]:
        """Yield the use as the years in which events were counted, or as the number of units that are exposed."""
        if self._sources["rate"].join:
            return
        names_years = re.search(r"\b(years|yrs|horizon)\b", words_of(self._heading))
        if names_years and not is_period(self._words, in_heading=False) and are_whole(self._spare.model["rate"]):
            yield self._use_of_source("Years of observation", "rate", self._joined("rate", "/"), likely=True)
        elif self._counts_what_the_rate_is_for():
            yield from self._as_factor_on_chance(likely=True)

    def _counts_what_the_rate_is_for(self) -> bool:
        """Return whether the heading is like "Depots" where the file says "Rates for each depot"."""
        texts = (self._sources["rate"].text(self._spare.body), *self._spare.roles.captions)
        things = re.findall(
            r"\b(?:per|each|one|single) (?!year|event|annum|occurrence)(\w{3,})", words_of(" ".join(texts))
        )
        return any(re.search(rf"\b{thing.removesuffix('y')}(s|es|ies| count)\b", self._words) for thing in things)

    def uses_by_size(self) -> Iterator[PossibleUse]:
        """Yield the uses that the size of the numbers allows: as a count, a share, a factor or an amount."""
        known = self._known
        cells = self._spare.body.columns[self._column]
        in_percent = any("%" in str(cells[row]) for row in self._spare.rows) or parts_of_one(self._heading) > 1
        fractions = known.max() <= 1 and not are_whole(known)
        could_count = are_whole(known) and not in_percent and np.median(known) < LARGEST_COUNT
        round_percentages = known.max() <= 100 and not (known % _PERCENT_STEP).any()
        amounts = self._spare.model[self._spare.amount_key]
        relative_size = float(np.median(known) / np.nanmedian(amounts)) if np.isfinite(amounts).any() else 0.0
        named_as_share = self._mentions("lgd", "recovery")

        if could_count and not named_as_share:
            yield from self._as_count()
        if fractions or in_percent or round_percentages or named_as_share:
            yield from self._as_share()
        elif not are_whole(known) and np.median(known) < _LARGEST_FACTOR and relative_size < 1 / COMPARABLE:
            yield from self._as_factor()
            return
        if not fractions and not in_percent and relative_size > _NEGLIGIBLE:
            if self._kind == "profile":
                yield from self._as_amount_in_a_profile(relative_size)
            elif relative_size > 1 / COMPARABLE or not could_count or not (known % _ROUND_AMOUNT).any():
                yield from self._as_loss(relative_size)

    def _as_count(self) -> Iterator[PossibleUse]:
        """Yield the use as the number of lives in a row, of units exposed to an event, or of risks in a band."""
        known = self._known
        if self._kind == "individuals" and self._is_open("count"):
            like_ages = known.min() >= _YOUNGEST and known.max() <= _OLDEST
            likely = 0 < known.min() < _OLDEST and not like_ages and self._spare.could_be_count(self._column)
            yield PossibleUse("The number of lives or loans", self._alone("count"), likely)
        elif self._kind == "events" and _EXPOSED_UNITS.search(self._words):
            yield from self._as_factor_on_chance()
        elif self._kind == "profile" and self._sizes_may_be_band_totals():
            likely = known.min() > 0 and self._spare.could_be_count(self._column)
            yield self._use_of_source("The number of risks", "size", self._joined("size", "/"), likely)

    def _sizes_may_be_band_totals(self) -> bool:
        """Return whether the sizes have a heading like "Sum insured", and nothing shows that they are of one risk."""
        size = self._sources["size"]
        if size.join or "size" in self._chosen or self._spare.roles.column_for("to"):
            return False
        return LIKELY <= rank(self._kind, "size", self._spare.body.names[size.columns[0]]) < SURE

    def _as_share(self) -> Iterator[PossibleUse]:
        """Yield the uses as a loss ratio, a share of the amounts, or a rate or probability in place of the model's."""
        known = self._known
        if np.median(known) > 100:
            yield from self._as_factor()
            return
        of_lives = self._kind == "individuals"
        chance = CHANCE.get(self._kind, "loss_ratio")
        if self._kind == "profile" and self._is_open(chance):
            yield PossibleUse("The loss ratio", self._alone(chance), likely=True)

        complement = ("column", f"{SHARE}=1-{self._column + 1}")
        recovered = self._mentions("recovery") or bool(_GIVEN_AWAY.search(self._words))
        if recovered:
            yield PossibleUse("The share that others pay", complement, likely=True)

        named_as_chance = self._mentions(chance) and not self._mentions("lgd")
        named_as_ratio = bool(re.search(r"\b(rate|ratio)\b", self._words)) and not self._mentions("lgd")
        is_round = np.allclose(known, np.round(known, 2))
        likely = not named_as_chance and not named_as_ratio and known.min() > 0 and (is_round or of_lives)
        label = "The share that is lost, such as an LGD" if of_lives else "Our share of the amounts"
        yield PossibleUse(label, ("column", f"{SHARE}={self._column + 1}"), likely)

        if chance not in self._chosen and self._kind in CHANCE and (named_as_chance or not is_round):
            yield self._in_place_of(chance)
        elif not recovered:
            yield PossibleUse("The share that others pay", complement)
        yield from self._as_factor_on_chance()

    def _as_factor(self) -> Iterator[PossibleUse]:
        """Yield the uses of numbers near 1, such as a rate of exchange, an index or a loading."""
        yield PossibleUse("A factor on the amounts", ("column", f"{SHARE}={self._column + 1}"))
        yield from self._as_factor_on_chance()

    def _as_factor_on_chance(self, likely: bool = False) -> Iterator[PossibleUse]:
        """Yield the use as a factor on the rate or the probability, if that comes from a single column."""
        chance = CHANCE.get(self._kind)
        if chance and not self._sources[chance].join:
            yield PossibleUse(f"A factor on the {chance}", self._joined(chance, "*").choice(chance), likely)

    def _as_amount_in_a_profile(self, relative_size: float) -> Iterator[PossibleUse]:
        """Yield the uses as a premium, a size, a deductible or a limit. `relative_size` compares it with the sizes."""
        if named_keys := [key for key in ("premium", "size") if self._mentions(key)]:
            yield from (self._in_place_of(key) for key in named_keys if key not in self._chosen)
        elif not re.search(r"claim|loss|incurred|paid", self._words):
            smaller = not (self._spare.numbers[self._column] > self._spare.model["size"]).any()
            if smaller and self._is_open("deductible"):
                yield PossibleUse("The deductible", self._alone("deductible"))
            if 1 / COMPARABLE < relative_size < COMPARABLE and self._is_open("limit"):
                yield PossibleUse("The limit", self._alone("limit"))

    def _as_loss(self, relative_size: float) -> Iterator[PossibleUse]:
        """Yield the uses as the loss of an event or a life, or as a cap on it, a deduction or an addition."""
        spare = self._spare
        key = spare.amount_key
        current = self._sources[key]
        named_as_loss = self._mentions(key)
        if (named_as_loss and key in self._chosen) or self._mentions("exposure", "sd"):
            return
        if self._kind == "individuals" and current.join.startswith("*") and spare.roles.is_lgd(current.columns[-1]):
            current = Source(current.columns[:1])  # the LGD is asked about again if the exposure changes
        elif current.join not in ("", "+", "-"):
            return

        numbers = spare.numbers[self._column]
        before_shares = np.fmax(spare.model[key], spare.as_written(current.columns[0]))
        smaller = not (numbers > before_shares).any()
        comparable = 1 / COMPARABLE < relative_size < COMPARABLE
        # Where no heading names the amount, nothing says that the one which was picked is the whole of it.
        unnamed = not spare.mentions(current.columns[0], key) and relative_size > 1 / COMPARABLE

        if named_as_loss:
            yield self._in_place_of(key)
        if "sd" not in spare.model:  # terms on an uncertain loss are more than a sum or a difference
            columns = (*current.columns, self._column)
            # A cap changes the answer if it lies below any amount, however many others it exceeds.
            cuts_some = (numbers < before_shares).any()
            named_as_cap = bool(_CAP.search(self._words))
            has_no_other_use = comparable and not smaller and self._kind == "individuals"
            if cuts_some and not current.join and (named_as_cap or has_no_other_use):
                yield self._use_of_source("A cap", key, Source(columns, " min "), likely=named_as_cap)
            if smaller and not current.join:
                yield self._use_of_source("A deduction", key, Source(columns, "-"))
            if (smaller or unnamed) and current.join != "-":
                yield self._use_of_source("An addition", key, Source(columns, "+"))
        if unnamed or (comparable and (smaller or self._kind == "events")) or (smaller and current.join):
            yield self._in_place_of(key)

    def _alone(self, key: str) -> tuple[str, str]:
        """Return the answer that makes this column the whole source of a key."""
        return Source((self._column,)).choice(key)

    def _joined(self, key: str, join: str) -> Source:
        """Return a key's present source, joined with this column."""
        return Source((*self._sources[key].columns, self._column), join)

    def _use_of_source(self, label: str, key: str, source: Source, likely: bool = False) -> PossibleUse:
        """Return the use that gives a key this source, with the source's formula after the label."""
        return PossibleUse(f"{label}: {source.text(self._spare.body)}", source.choice(key), likely)

    def _in_place_of(self, key: str) -> PossibleUse:
        return PossibleUse(f"Use it in place of {self._sources[key].text(self._spare.body)}", self._alone(key))

    def _mentions(self, *roles: str) -> bool:
        """Return whether the heading has the words of any of these roles."""
        return self._spare.mentions(self._column, *roles)

    def _is_open(self, key: str) -> bool:
        """Return whether the model's column has no source, and the user has not said that it has none."""
        return not self._sources[key].columns and key not in self._chosen
