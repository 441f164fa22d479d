"""Chooses which columns of a file give each column of a model's table, and asks the user where that is unclear.

A `key` names one of the model's columns, such as "premium". Its Source is a column of the file, or several joined by
arithmetic, such as a premium per risk times the number of risks. `Roles` knows how surely each heading names each role.
A column is taken unasked only if it alone plainly suits the key, and no word about it suggests another reading.
Otherwise Ambiguity is raised, with the sources that could be meant as its answers, likeliest first.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.models.choices import TableChoices, pairs
from engine.files.models.describing import are_identifiers
from engine.files.models.headings import POSSIBLE, SURE, caution, parts_of_one, scales_in, spaced
from engine.files.models.periods import answer_of_span, span_in
from engine.files.models.qualifiers import PLAIN_NUMBERS, SHARES, scale_of_caption, unexplained
from engine.files.models.roles import Roles
from engine.files.models.scales import scale_answers
from engine.files.models.sources import WORK_IT_OUT, Answers, Source
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy
from engine.model.tables.table import NAMES

# A risk profile seldom comes with these columns, so the user may type one value for all its rows afterwards.
TYPED = ("loss_ratio", "curve")

# Words that suggest a reading. They only put it first: any word that is not accounted for leads to the question.
_OF_ONE_RISK = re.compile(r"(per|each|/) ?(risk|policy|location|item|unit)|\b(each|average|avg|mean)\b")
_OF_A_YEAR = re.compile(r"annual|yearly|(per|/) ?(year|yr|annum)|\bp\.?a\b|\baal\b")
_OF_ALL_RISKS = re.compile(r"total|aggregate|(per|whole) band")
# What the model takes each column for, in the words of a question.
_MEANINGS = {
    "mean": "mean loss when the event occurs",
    "size": "sum insured of one risk",
    "premium": "yearly premium of the whole band",
    "amount": "loss on one life or loan",
    "limit": "limit on one claim",
    "rate": "yearly rate of each event",
    "sd": "standard deviation of each event's loss",
    "probability": "probability of a claim",
    "count": "number of lives or loans",
    "curve": "exposure curve parameter c",
}
_LARGEST_SHARE = 100  # as a percentage
_USUAL_AMOUNT = 1000  # beside a column whose mean is so large, numbers that could be shares are hardly amounts


class _Misfit(IntEnum):
    """How badly a column's numbers suit one of the model's columns."""

    NONE = 0
    WRONG_SIZE = 1
    IDENTIFIERS = 2


def find_sources(roles: Roles, choices: TableChoices) -> None:
    """Give every key its source in `roles.sources`, or raise the first question or fault.

    The keys that need no question get their sources even then, so that the window can show them.
    """
    _SourceFinder(roles, choices).find_all()


class _SourceFinder:
    """The search for the sources that the user has not chosen."""

    def __init__(self, roles: Roles, choices: TableChoices) -> None:
        self._roles = roles
        self._body = roles.body
        self._rescaled = pairs((*choices.times, *choices.factor))  # keys whose wording the user has so answered

    def find_all(self) -> None:
        roles = self._roles
        questions = []
        for key in roles.parameters:
            try:
                if key not in roles.sources:
                    roles.sources[key] = self._names() if key == NAMES.name else self._source(key)
            except ModelError as question:
                questions.append(question)
        if questions:
            raise questions[0]
        for key, parameter in roles.parameters.items():
            if parameter.absent is None and key not in TYPED and not roles.sources[key].columns:
                raise self._question(key, f"Which column holds the {self._label(key)}?", self._likeliest(key))

    def _names(self) -> Source:
        """Return the source of the rows' names: the column so headed, or else the first of words with no role."""
        roles = self._roles
        headed = roles.column_for(NAMES.name)
        roles.has_name_heading = bool(headed)
        if headed:
            return Source(headed)
        for column in range(self._body.width):
            if column not in roles.numeric and not roles.ranks[column] and any(map(tidy, self._body.sample(column))):
                return Source((column,))
        return Source()

    def _source(self, key: str) -> Source:
        """Return the source of a column of numbers, which is empty if there is none, or raise a question."""
        roles = self._roles
        columns, rank = roles.best_for(key)
        headed = [Source((column,)) for column in columns]
        if key == "sd":
            parts = roles.column_for("independent") + roles.column_for("correlated")
            if len(parts) == 2:
                return Source(parts, "+")
            cv_and_mean = roles.column_for("cv") + roles.plain_column("mean")
            if not headed and len(cv_and_mean) == 2:
                return Source(cv_and_mean, "*")
        if rivals := list(self._rivals(key, headed, rank)):
            raise self._question(
                key,
                f"The {self._label(key)} can be taken from these columns in more than one way. Which is right?",
                [*rivals, *headed],
            )
        if not columns:
            return Source()
        if len(columns) > 1:
            raise self._question_of_several(key, columns)
        self._check_wording(key, columns[0], rank)
        return headed[0]

    def _rivals(self, key: str, headed: Sequence[Source], rank: int) -> Iterator[Source]:
        """Yield other sources that could be meant in place of the columns that are `headed` as the key."""
        if key == "size" and rank < SURE:
            yield from self._rivals_for_size(headed)
        elif key == "amount":
            yield from self._rivals_for_amount(headed)
        elif key == "sd" and not headed:
            yield from self._rivals_for_sd()

    def _rivals_for_size(self, headed: Sequence[Source]) -> Iterator[Source]:
        """Yield a band's total over its number of risks, and if no column is headed as the size, its midpoint."""
        risks = self._roles.column_for("risks")
        total = self._roles.column_for("total")
        possible_totals = [*(source.columns for source in headed), total]
        yield from (Source(columns + risks, "/") for columns in possible_totals if columns and risks)
        if not headed:
            yield from self._roles.midpoints()
            if total:
                yield Source(total)

    def _rivals_for_amount(self, headed: Sequence[Source]) -> Iterator[Source]:
        """Yield the amount over a count of lives, or else times a loss given default (LGD) or net of a recovery."""
        roles = self._roles
        # With a count too, the LGD is asked about afterwards, as a column that is not used.
        if per_life := roles.amounts_per_life():
            yield from per_life
            return
        for join, role in (("*", "lgd"), ("*1-", "recovery")):
            ranks = {column: roles.ranks[column][role] for column in self._spare() if role in roles.ranks[column]}
            for column in sorted(ranks, key=ranks.__getitem__, reverse=True):
                yield from (Source((*source.columns, column), join) for source in headed)
        for column in roles.column_for("lgd"):  # which may be an amount in spite of its heading
            if not self._misfits("amount").get(column):
                yield Source((column,))

    def _rivals_for_sd(self) -> Iterator[Source]:
        """Yield the lone independent or correlated part of an sd, and beside an exposure any column with no role."""
        roles = self._roles
        for role in ("independent", "correlated"):
            if part := roles.column_for(role):
                yield Source(part)
        if roles.column_for("exposure"):  # which is of no use without an sd
            yield from (Source((column,)) for column in self._spare() if not roles.ranks[column])

    def _check_wording(self, key: str, column: int, rank: int) -> None:
        """Ask unless every word about a column is accounted for. A rate's are asked about as its numbers are read."""
        heading = self._body.headings[column]
        source = Source((column,))
        words = "" if key in ("rate", "probability") else unexplained(self._body, column, self._roles.kind, key)
        caption = self._roles.caption_on(key)
        suggested = list(self._suggested(key, column, f"{heading} {caption}"))
        if rank == POSSIBLE:
            reason = caution(heading) if key in SHARES else ""
            text = (
                f"Which column gives the {self._label(key)}? It may be {quoted(heading)}, but that heading is unclear."
            )
            raise self._question(key, text + reason, [*suggested, source])
        if (words or caption or suggested) and key not in self._rescaled:
            raise self._question_of_wording(key, source, caption or words or heading, suggested)

    def _suggested(self, key: str, column: int, wording: str) -> Iterator[Source]:
        """Yield the other readings of a column of amounts that the words about it suggest."""
        roles = self._roles
        text = spaced(wording)
        in_percent = parts_of_one(wording) > 1 or bool(re.search(r"\b(rate|ratio)\b", text))
        risks = roles.column_for("risks")
        if key == "premium" and in_percent:
            yield from (Source((total, column), "*") for total in self._band_totals())
            if risks and (size := roles.plain_column("size")):
                yield Source((*size, *risks, column), "*")
        elif key == "premium" and _OF_ONE_RISK.search(text):
            unknown = [k for k in roles.numeric if k not in roles.used and set(roles.ranks[k]) <= {NAMES.name}]
            yield from (Source((column, count), "*") for count in risks or unknown[:2])
        elif key == "size" and _OF_ALL_RISKS.search(text) and not _OF_ONE_RISK.search(text) and risks:
            yield Source((column, *risks), "/")
        elif key == "mean" and in_percent:
            yield from (Source((exposure, column), "*") for exposure in roles.column_for("exposure"))
        elif key == "mean" and _OF_A_YEAR.search(text):
            yield from (Source((column, rate), "/") for rate in roles.plain_column("rate"))
        elif key == "sd" and in_percent:
            yield from (Source((column, mean), "*") for mean in roles.plain_column("mean"))

    def _band_totals(self) -> tuple[int, ...]:
        """Return the column of each band's total sum insured, alone in a tuple, or an empty tuple."""
        size = self._roles.sources.get("size", Source())
        return size.columns[:1] if size.join == "/" else self._roles.column_for("total")

    def _spare(self) -> list[int]:
        """Return the columns of numbers that are neither used nor set aside by the user."""
        taken = self._roles.used | self._roles.set_aside
        return [column for column in self._roles.numeric if column not in taken]

    def _likeliest(self, key: str) -> list[Source]:
        """Return the spare columns: first those whose numbers could be this column of the model, identifiers last."""
        misfits = self._misfits(key)
        return [Source((column,)) for column in sorted(self._spare(), key=misfits.__getitem__)]

    def _misfits(self, key: str) -> dict[int, _Misfit]:
        """Return for each column of numbers how badly those numbers suit the key."""
        samples = {column: numbers_in(self._body.sample(column)) for column in self._roles.numeric}
        known = {column: values[np.isfinite(values)] for column, values in samples.items()}
        identifiers = {column for column, values in known.items() if are_identifiers(values)}
        large = {column for column, values in known.items() if values.size and values.mean() >= _USUAL_AMOUNT}
        large -= identifiers
        if key in (*SHARES, *PLAIN_NUMBERS):
            wrong_size = large
        else:
            wrong_size = {k for k, values in known.items() if large and values.max(initial=0) <= _LARGEST_SHARE}
        misfits = dict.fromkeys(known, _Misfit.NONE)
        misfits |= dict.fromkeys(wrong_size, _Misfit.WRONG_SIZE)
        return misfits | dict.fromkeys(identifiers, _Misfit.IDENTIFIERS)

    def _label(self, key: str) -> str:
        return _MEANINGS.get(key) or self._roles.parameters[key].label.lower()

    def _is_optional(self, key: str) -> bool:
        return bool(self._roles.parameters[key].absent) or key in TYPED

    def _question(self, key: str, text: str, sources: Sequence[Source]) -> ModelError:
        """Return a question that offers these sources, or a plain fault if there is nothing to offer.

        After them comes "No column" if the model can do without the column, and otherwise every spare column.
        """
        last_resorts = [Source()] if self._is_optional(key) else self._likeliest(key)
        offered = [*sources, *last_resorts]
        if not offered:
            return ModelError(f"has no column for the {self._label(key)}")
        return Ambiguity(f"{text} {WORK_IT_OUT}", {source.text(self._body): source.choice(key) for source in offered})

    def _question_of_several(self, key: str, columns: Sequence[int]) -> ModelError:
        """Return the question of which is meant, of several columns that suit a key equally well."""
        reason = caution(self._body.headings[columns[0]]) if key in SHARES else ""
        sources: list[Source] = []
        for column in columns:
            sources += [*self._suggested(key, column, self._body.headings[column]), Source((column,))]
        if key == "count" and len(columns) == 2:  # such as males and females
            sources.append(Source(tuple(columns), "+"))
        return self._question(key, f"Which column holds the {self._label(key)}?{reason}", sources)

    def _question_of_wording(self, key: str, source: Source, words: str, suggested: Sequence[Source]) -> Ambiguity:
        """Return the question of whether a column is what the model needs, given these `words` of the file."""
        heading = source.text(self._body)
        scale_in_heading = scales_in([heading])[0]
        scale = scale_in_heading or max(map(scale_of_caption, self._roles.captions), default=0.0)
        answers: Answers = {other.text(self._body): other.choice(key) for other in suggested}
        if key == "count" and scale_in_heading:
            answers |= scale_answers(key, [scale])
        if key == "premium" and (span := span_in(f"({words})")):
            answers |= answer_of_span(key, span)
        answers["Use it as it stands"] = source.choice(key)
        if self._is_optional(key):
            answers["Ignore that column"] = Source().choice(key)
        if key not in (*SHARES, *PLAIN_NUMBERS) and not suggested and not scale:
            answers |= scale_answers(key, [1e3, 1e6])
        doubt = "its heading" if words == heading else f"the wording {quoted(words)}"
        return Ambiguity(
            f"Tailsum needs the {self._label(key)}. The column {quoted(heading)} may hold something else, judging by "
            f"{doubt}. How should the column be read? {WORK_IT_OUT}",
            answers,
        )
