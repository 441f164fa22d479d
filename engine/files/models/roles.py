"""What a table holds, and which of its columns give each of the model's."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from engine.errors import ModelError, quoted, unknown, within
from engine.files.models.choices import SHARE, UNUSED, TableChoices, pairs, values_of
from engine.files.models.describing import are_identifiers, only_describes
from engine.files.models.headings import (
    LIKELY,
    POSSIBLE,
    SURE,
    caution,
    may_be_a_sum,
    mentions,
    parts_of_one,
    rank,
    roles_of,
    scales_in,
    spaced,
)
from engine.files.models.periods import answer_of_span, span_in
from engine.files.models.qualifiers import (
    PLAIN_NUMBERS,
    SHARES,
    captions_of,
    scale_of_caption,
    subject_of,
    unexplained,
    without_figures,
)
from engine.files.models.scales import scale_answers
from engine.files.models.sources import WORK_IT_OUT, Answers, Source, source_named
from engine.files.tables.body import Body
from engine.files.tables.clues import numbers_in, written_period
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import is_number, is_void, tidy
from engine.model.tables import TABLES
from engine.model.tables.table import NAMES

TYPED = ("loss_ratio", "curve")  # a profile seldom comes with these, so they can be given for all its rows afterwards
RANGE = re.compile(r"(.*?\d.{0,4}?)\s*(?:-|–|—|\bto\b|\bbis\b)\s*(\D{0,4}\d.*)", re.IGNORECASE)

# Words that suggest a reading. They only put it first: any word that is not accounted for leads to the question.
_OF_ONE_RISK = re.compile(r"(per|each|/) ?(risk|policy|location|item|unit)|\b(each|average|avg|mean)\b")
_OF_A_YEAR = re.compile(r"annual|yearly|(per|/) ?(year|yr|annum)|\bp\.?a\b|\baal\b")
_OF_ALL_RISKS = re.compile(r"total|aggregate|(per|whole) band")
# A column of the model may be a share or a multiple of these, which then still serve in their own roles.
_MULTIPLIED = {"mean": ("exposure",), "sd": ("mean",), "premium": ("size", "total", "risks")}
_MEANINGS = {
    "mean": "mean loss each time that the event occurs",
    "size": "size of one risk",
    "premium": "year's premium of the whole band",
    "amount": "loss on one life or loan",
    "limit": "most that is paid on one claim",
}
# What a title or a note must say to raise the question.
_IN_A_CAPTION = {
    "premium": re.compile(r"premiums?( are| is)? (per|for each) (?!band|year|annum)|average premium"),
    "mean": re.compile(
        r"(average|expected) annual loss|annual (average|expected) loss|loss(es)?( are)? per (year|annum)"
        r"|annuali[sz]ed loss"
    ),
    "size": re.compile(r"(sums?|values?|tiv)\b.* (are|as) (band )?totals?"),
}
_OF_LIVES = re.compile(r"\b(qx|pds?|mortality|deaths?|defaults?)\b")
_LARGEST_SHARE = 100  # as a percentage
_USUAL_AMOUNT = 1000  # beside numbers so large, those that could be shares are hardly amounts
_NEEDED = {"events": ("rate", "mean"), "profile": ("premium",), "individuals": ("amount", "probability")}


def evidence(kind: str, headings: Sequence[Sequence[str]]) -> int:
    """For its being of this kind. None, unless it has the columns without which it could not be."""
    best = {role: max((rank(kind, role, each) for each in headings), default=0) for role in roles_of(kind)}
    sized = kind != "profile" or max(best[role] for role in ("size", "total", "to", "name")) >= LIKELY
    return sum(best.values()) * (sized and all(best[role] for role in _NEEDED[kind]))


def kind_of_table(headings: Sequence[Sequence[str]]) -> str | None:
    """If the headings leave no doubt."""
    kinds = [
        kind
        for kind in TABLES
        if evidence(kind, headings)
        and all(any(rank(kind, x, each) >= LIKELY for each in headings) for x in _NEEDED[kind])
    ]
    return kinds[0] if len(kinds) == 1 else None


def likeliest_kinds(headings: Sequence[Sequence[str]]) -> list[str]:
    """Return the kinds of table, likeliest first. Only lives and loans have a qx or a PD."""
    of_lives = any(_OF_LIVES.search(spaced(names[0])) for names in headings if names)
    return sorted(TABLES, key=lambda kind: (not (of_lives and kind == "individuals"), -evidence(kind, headings)))


class Roles:
    """Finds the sources of one kind's columns in a body.

    `shares` are the columns that the user said multiply every amount, each with whether it is 1 less that column.
    `passed_over` are those that the user said are not to be used, or that only choose rows.
    """

    def __init__(self, body: Body, kind: str, choices: TableChoices) -> None:
        self.body = body
        self.kind = kind
        self.found: dict[str, Source] = {}
        self.named = True  # whether the rows' names are headed as such, and not just the first words found
        self.numeric = [k for k in range(body.width) if _is_numeric(body.sample(k))]
        self._labels = {p.name: p for p in (*TABLES[kind].columns, NAMES)}
        self._scaled = pairs((*choices.times, *choices.factor))
        with within("column"):
            for key, text in pairs(choices.column).items():
                if key in self._labels:
                    self.found[key] = source_named(body, text)
                elif key not in (SHARE, UNUSED):
                    raise ModelError(unknown("column of the model", key, [*self._labels, SHARE, UNUSED]))
            shares = dict.fromkeys(values_of(choices.column, SHARE))
            self.shares = [(body.named(text.removeprefix("1-")), text.startswith("1-")) for text in shares]
            unused = values_of(choices.column, UNUSED)
            self._set_aside = {body.named(text) for text in unused if text != "*"} | {k for k, _ in self.shares}
        with within("where"):
            filters = {body.named(condition.partition("=")[0].removesuffix("!")) for condition in choices.where}
        self.passed_over = self._set_aside | filters | set(self.numeric if "*" in unused else ())
        self.captions = captions_of(body, kind, self._set_aside)
        self._chosen = set(self.found)
        ranks = [{role: rank(kind, role, heading) for role in roles_of(kind)} for heading in body.names[: body.width]]
        # A column serves only the roles that suit it best.
        self._ranks = [{role: x for role, x in own.items() if x and x == max(own.values())} for own in ranks]

    @property
    def numbers(self) -> dict[str, Source]:
        """The sources of the model's columns of numbers, for those that have one."""
        return {key: source for key, source in self.found.items() if source.columns and key != NAMES.name}

    @property
    def used(self) -> set[int]:
        """The columns that the model takes anything from."""
        return {k for source in self.found.values() for k in source.columns} | {k for k, _ in self.shares}

    def find(self) -> None:
        """Raises the first question, with all that needs none found already."""
        questions = []
        for key in self._labels:
            try:
                if key not in self.found:
                    self.found[key] = self._source(key)
            except ModelError as question:
                questions.append(question)
        if questions:
            raise questions[0]
        for key, column in self._labels.items():
            if column.absent is None and key not in TYPED and not self.found[key].columns:
                raise self._question(key, f"Which column holds the {column.label.lower()}?", self._likeliest(key))

    def column_for(self, role: str) -> tuple[int, ...]:
        """Return the column that suits a role best among those that are free, alone in a tuple, or an empty one."""
        return tuple(self._best(role)[0][:1])

    def known_columns(self) -> list[int]:
        """Return the columns of numbers whose headings plainly name a role, used or not."""
        return [k for k in self.numeric if max(self._ranks[k].values(), default=0) > POSSIBLE][
            : len(roles_of(self.kind))
        ]

    def is_settled(self, column: int) -> bool:
        """Return whether a column that is not used has a role of its own, which needs no further question."""
        ranks = self._ranks[column]
        if self.is_lgd(column):
            # Only a column that is headed as an amount was offered with the LGD and without it.
            amount = self.found["amount"]
            offered = amount.join not in ("+", "-") and "amount" in self._ranks[amount.columns[0]]
            declined = offered or any(map(self.is_lgd, self.used))
            return "amount" in self._chosen and declined and not self._ratios_to_count()
        if self._chosen & set(ranks) and max(ranks.values()) > POSSIBLE:
            return True
        beside_the_model = {"risks", "from", "to", "total", "cv", "independent", "correlated", "exposure", NAMES.name}
        return bool(beside_the_model & set(ranks)) or ("count" in ranks and "count" in self._chosen)

    def is_lgd(self, column: int) -> bool:
        """Return whether a column is headed as a loss given default, or as a recovery."""
        return column < self.body.width and bool({"lgd", "recovery"} & set(self._ranks[column]))

    def midpoints(self) -> Iterator[Source]:
        """Yield the ways to the middle of each band: from its two ends, or from a range in one cell."""
        ends = self.column_for("from") + self.column_for("to")
        if len(ends) == 2:
            yield Source(ends, "..")
        yield from (Source((k, k), "..") for k in range(self.body.width) if _has_ranges(self.body.sample(k)))

    def _best(self, role: str) -> tuple[list[int], int]:
        """Return the free columns that suit a role best, and how well. A divisor is still free."""
        taken = set(self._set_aside)
        for key, source in self.found.items() if role != NAMES.name else ():
            if source.join == "*" and role in _MULTIPLIED.get(key, ()):
                continue
            taken.update(source.columns[:1] if source.join == "/" else source.columns)
        usable = (k for k in range(self.body.width) if k not in taken and any(map(tidy, self.body.sample(k))))
        ranks = {k: self._ranks[k].get(role, 0) for k in usable}
        ranks = {k: x for k, x in ranks.items() if x > POSSIBLE or (x and k in self.numeric)}
        if role == "count":  # of which any plural is possible
            ranks = {
                k: x for k, x in ranks.items() if x > POSSIBLE or not only_describes(self.kind, self.body.headings[k])
            }
        best = max(ranks.values(), default=0)
        return [k for k, x in ranks.items() if x == best], best

    def _free_with_role(self, role: str) -> list[int]:
        return [source.columns[0] for source in self._spare() if role in self._ranks[source.columns[0]]]

    def _spare(self) -> list[Source]:
        return [Source((k,)) for k in self.numeric if k not in self.used | self._set_aside]

    def _likeliest(self, key: str) -> list[Source]:
        """Return the spare columns: first those whose numbers could be this column of the model, identifiers last."""
        misfits = self._misfits(key)
        return sorted(self._spare(), key=lambda source: misfits[source.columns[0]])

    def _misfits(self, key: str) -> dict[int, int]:
        """Return 2 for each column of identifiers, 1 for each whose numbers are of the wrong size, and else 0."""
        numbers = {k: numbers_in(self.body.sample(k)) for k in self.numeric}
        known = {k: values[np.isfinite(values)] for k, values in numbers.items()}
        identifiers = {k for k, values in known.items() if are_identifiers(values)}
        large = {k for k, values in known.items() if values.size and values.mean() >= _USUAL_AMOUNT} - identifiers
        small = {k for k, values in known.items() if values.max(initial=0) <= _LARGEST_SHARE}
        no_amounts = small if large else set()
        wrong = large if key in (*SHARES, *PLAIN_NUMBERS) else no_amounts
        return {k: 2 if k in identifiers else int(k in wrong) for k in known}

    def _source(self, key: str) -> Source:
        columns, sureness = self._best(key)
        own = [Source((k,)) for k in columns]
        label = self._labels[key].label.lower()
        if key == NAMES.name:
            self.named = bool(own)
            worded = (k for k in range(self.body.width) if k not in self.numeric and not self._ranks[k])
            return own[0] if own else Source(tuple(k for k in worded if any(map(tidy, self.body.sample(k))))[:1])
        if key == "sd" and len(parts := self.column_for("independent") + self.column_for("correlated")) == 2:
            return Source(parts, "+")
        if key == "sd" and not own and (cv := self.column_for("cv")) and (mean := self._plain_column("mean")):
            return Source(cv + mean, "*")
        if others := list(self._rivals(key, own, sureness)):
            raise self._question(key, f"What gives the {label}?", [*others, *own])
        if len(own) > 1:
            reason = caution(own[0].text(self.body)) if key in SHARES else ""
            readings = [x for k in columns for x in (*self._suggested(key, k, self.body.headings[k]), Source((k,)))]
            if key == "count" and len(columns) == 2:
                readings.append(Source(tuple(columns), "+"))
            raise self._question(key, f"Which column holds the {label}?{reason}", readings)
        if own:
            self._check_wording(key, columns[0], sureness)
        return own[0] if own else Source()

    def _plain_column(self, key: str) -> tuple[int, ...]:
        """Return the one column that was found for a key, alone in a tuple, or an empty one."""
        source = self.found.get(key, Source())
        return () if source.join else source.columns

    def _check_wording(self, key: str, column: int, sureness: int) -> None:
        """Ask unless every word about a column is accounted for. A rate's are asked about as its numbers are read."""
        heading = self.body.headings[column]
        label = self._labels[key].label.lower()
        own = Source((column,))
        words = "" if key in ("rate", "probability") else unexplained(self.body, column, self.kind, key)
        caption = self.caption_on(key)
        suggested = list(self._suggested(key, column, f"{heading} {caption}"))
        if sureness == POSSIBLE:
            reason = caution(heading) if key in SHARES else ""
            raise self._question(key, f"Is {quoted(heading)} the {label}?{reason}", [*suggested, own])
        if (words or caption or suggested) and key not in self._scaled:
            raise self._question_of_wording(key, own, caption or words or heading, suggested)

    def caption_on(self, key: str) -> str:
        """Return any caption that is asked about together with the column for this key, or an empty string."""
        pattern = _IN_A_CAPTION.get(key)
        caption = next((text for text in self.captions if pattern and pattern.search(spaced(text))), "")
        return caption or self._says_percent_of_amount(key)

    def _question_of_wording(self, key: str, own: Source, words: str, suggested: Sequence[Source]) -> Ambiguity:
        heading = own.text(self.body)
        scale = scales_in([heading])[0] or max(map(scale_of_caption, self.captions), default=0.0)
        answers: Answers = {source.text(self.body): source.choice(key) for source in suggested}
        if key == "count" and scales_in([heading])[0]:
            answers |= scale_answers(key, [scale])
        if key == "premium" and (span := span_in(f"({words})")):
            answers |= answer_of_span(key, span)
        answers["Yes, as it stands"] = own.choice(key)
        if self._labels[key].absent or key in TYPED:
            answers["Not used"] = Source().choice(key)
        if key not in (*SHARES, *PLAIN_NUMBERS) and not suggested and not scale:
            answers |= scale_answers(key, [1e3, 1e6])
        meaning = _MEANINGS.get(key, self._labels[key].label.lower())
        return Ambiguity(f"Is {quoted(heading)} the {meaning}? The file says {quoted(words)}. {WORK_IT_OUT}", answers)

    def _says_percent_of_amount(self, key: str) -> str:
        """Return any caption that says that this column of amounts is in percent, as "Losses in % of TIV" does."""
        for caption in self.captions if key not in (*SHARES, *PLAIN_NUMBERS) else ():
            if mentions(self.kind, key, subject_of(caption)) and parts_of_one(without_figures(caption)) > 1:
                return caption
        return ""

    def _suggested(self, key: str, column: int, wording: str) -> Iterator[Source]:
        """Yield the other readings of a column of amounts that the words about it suggest."""
        text = spaced(wording)
        in_percent = parts_of_one(wording) > 1 or bool(re.search(r"\b(rate|ratio)\b", text))
        risks = self.column_for("risks")
        if key == "premium" and in_percent:
            yield from (Source((total, column), "*") for total in self._band_totals())
            if risks and (size := self._plain_column("size")):
                yield Source((*size, *risks, column), "*")
        elif key == "premium" and _OF_ONE_RISK.search(text):
            unknown_columns = [k for k in self.numeric if k not in self.used and set(self._ranks[k]) <= {NAMES.name}]
            yield from (Source((column, count), "*") for count in risks or unknown_columns[:2])
        elif key == "size" and _OF_ALL_RISKS.search(text) and not _OF_ONE_RISK.search(text) and risks:
            yield Source((column, *risks), "/")
        elif key == "mean" and in_percent:
            yield from (Source((exposure, column), "*") for exposure in self.column_for("exposure"))
        elif key == "mean" and _OF_A_YEAR.search(text):
            yield from (Source((column, rate), "/") for rate in self._plain_column("rate"))
        elif key == "sd" and in_percent:
            yield from (Source((column, mean), "*") for mean in self._plain_column("mean"))

    def _band_totals(self) -> tuple[int, ...]:
        """Return the column of each band's total sum insured, alone in a tuple, or an empty one."""
        size = self.found.get("size", Source())
        return size.columns[:1] if size.join == "/" else self.column_for("total")

    def _rivals(self, key: str, own: Sequence[Source], sureness: int) -> Iterator[Source]:
        """Yield other ways to one of the model's columns, which the headings cannot decide between."""
        if key == "size" and sureness < SURE:
            risks = self.column_for("risks")
            total = self.column_for("total")
            totals = [*(source.columns for source in own), total]
            yield from (Source(each + risks, "/") for each in totals if each and risks)
            if not own:
                yield from self.midpoints()
                if total:
                    yield Source(total)
        elif key == "amount":
            # With a count too, the LGD is asked about afterwards, as a column that is not used.
            if ratios := self._ratios_to_count():
                yield from ratios
                return
            for join, role in (("*", "lgd"), ("*1-", "recovery")):
                for other in sorted(self._free_with_role(role), key=lambda k: -self._ranks[k][role]):
                    yield from (Source((*source.columns, other), join) for source in own)
            yield from (Source((k,)) for k in self.column_for("lgd") if not self._misfits(key).get(k))
        elif key == "sd" and not own:
            yield from (Source(part) for role in ("independent", "correlated") if (part := self.column_for(role)))
            if self.column_for("exposure"):  # which is of no use without an sd
                yield from (source for source in self._spare() if not self._ranks[source.columns[0]])

    def _ratios_to_count(self) -> list[Source]:
        """Return each amount over the count, for the amounts that may be those of a whole row together."""
        columns, sureness = self._best("count")
        count = self._plain_column("count") or tuple(columns[:1] if sureness > POSSIBLE else ())
        amounts = self.found["amount"].columns[:1] if "amount" in self.found else self._best("amount")[0]
        return [Source((k, *count), "/") for k in amounts if count and may_be_a_sum(self.body.headings[k])]

    def _question(self, key: str, text: str, sources: Sequence[Source]) -> ModelError:
        offered = [*sources, *([Source()] if self._labels[key].absent or key in TYPED else self._likeliest(key))]
        if not offered:
            return ModelError(f"has no column for the {self._labels[key].label.lower()}")
        return Ambiguity(f"{text} {WORK_IT_OUT}", {source.text(self.body): source.choice(key) for source in offered})


def _is_numeric(cells: Sequence[object]) -> bool:
    present = [cell.rstrip("%‰ ") if isinstance(cell, str) else cell for cell in cells if not is_void(cell)]
    return 2 * sum(is_number(cell) or written_period(cell) > 0 for cell in present) > len(present)


def _has_ranges(cells: Sequence[object]) -> bool:
    return 2 * sum(bool(RANGE.fullmatch(tidy(cell)[:80])) for cell in cells) > len(cells)
