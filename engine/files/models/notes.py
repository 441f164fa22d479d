"""Holds a reading to the text around its table: titles, notes, labelled values and the sheet's name.

A note is asked about if it has a percentage or a factor, has a length of time other than a year, or makes a statement
about a column in use. The lists here are of the wordings that change nothing, so a missing one leads to a question.
No rule understands every note, so the account of a reading quotes them, whether they were asked about or not.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from engine.distributions.summary import listed
from engine.files.models.choices import NOTES, PERIODS, SHARE, TableChoices, pairs, values_of
from engine.files.models.headings import is_period, mentions, parts_of_one, power_of_ten, spaced
from engine.files.models.periods import SPAN, answer_of_span, in_figures, span_in, spans_in_a_year
from engine.files.models.qualifiers import clauses_of, is_yearly, says_nothing_new, scale_of_caption, without_figures
from engine.files.models.roles import Roles
from engine.files.models.rows import TEXT, TOTAL, cell_text
from engine.files.models.sources import WORK_IT_OUT, Answers, Source
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity, Grid
from engine.files.tables.numbers import is_number
from engine.numerics import Array

_REACH = 30  # rows above the table, below it and left out of it, which are searched
_LEAST_CATALOGUE = 100  # years: no rate is quoted for so long, so only counts of occurrences can be for it
_LONGEST_LABEL = 3  # words in the label of a total, such as "Total all perils"
_MOST_QUOTED = 3  # notes in a line of the account, which must leave the window's room to the rows
_LONGEST_IN_ACCOUNT = 100  # characters of a note: a usual sentence
_LONGEST_IN_QUESTION = 300  # characters of a note: a short paragraph, since the answer may turn on its last words
_PER_YEAR = {"events": "rate", "individuals": "probability", "profile": "premium"}

_PERCENTAGE = re.compile(r"(?<![\d.,])(\d{1,3}(?:[.,]\d+)?) ?(?:%|per ?cent\b|pct\b)")
_FRACTION = re.compile(r"(?<![\w.,$€£¥])(0[.,]\d+)(?![\w%]|[.,]\d| ?(?:%|m|k|bn|million)\b)")
_PARTS_IN_WORDS = {"half": 2, "third": 3, "quarter": 4, "fifth": 5, "sixth": 6, "eighth": 8, "tenth": 10}
_PART_IN_WORDS = re.compile(rf"\b(?:a|one)[ -]({'|'.join(_PARTS_IN_WORDS)})(?: of\b(?! (?:a|the) year)| share|\.?$)")
_RATIO = re.compile(r"\b(?:share|line|order|participation)\b\D{1,5}(\d)/([1-9]\d?)(?![\d/])")
_NAMED_FACTOR = re.compile(
    r"\b(?:share|line|order|participation|lgd|recovery|factor|a/e|loading|multiplier|uplift|(?:multipl|scal)\w+ .*by)"
    r"(?: \(?%\)?)?(?:[:,=] ?| is | of |(?<=by) )(\d{1,3}(?:[.,]\d+)?)(?![\w/]|[.,]\d| ?%)"
)
_LABELLED_FACTOR = re.compile(r"[^\d\s][:,=] ?([1-4](?:\.\d+|,\d\d?))$")  # as in "Growth: 1.08"
_IDLE_FIGURES = re.compile(
    r"\b100(\.0+)? ?%|\b99([.,]\d+)? ?%|\b0[.,]99\d*"  # the full value, and the levels of capital
    r"|[\d.]+ ?%? (confidence|t?var\b|percentile)|(confidence|t?var\b|percentile)\D{0,12}[\d.]+ ?%?"
    r"|\b(version|v|release|draft|rev|build)\W*[\d.]+"
)
_APPLIED_ALREADY = re.compile(r"\b(net of|after|includ\w+|incl|up|down)\W+(an? |the |our )?[\d.]+ ?%")
_INSTRUCTION = re.compile(r"\b(apply|applies|should|must|to be)\b")
_OF_ANOTHER_RATE = re.compile(r"\b(exchange|fx|converted|interest rates?)\b")
_OF_ALL_AMOUNTS = re.compile(r"(all |the )?(figures|values|amounts|numbers)( shown| above| below)?")
_TREATY = re.compile(r"[\d.]+ ?% (\w+ ){0,2}(quota[ -]share|qs|surplus)\b|\b(quota[ -]share|qs)\W+[\d.]+ ?%")
_TO_BE_APPLIED = re.compile(r"\b(our|we|appl\w+|before|gross of|subject to)\b")
_OF_THE_REST = re.compile(r"recover|ceded?\b|cession|reinsured|reduc|\bless\b|net of|haircut|quota|\bqs\b")
_OF_MORE = re.compile(r"load|uplift|increase|\badd\b|\bplus\b|\+|inflat|extra")
_OF_AMOUNTS = re.compile(r"\b(share|line|order|participation|lgd|given default|severity|retain|retention|we |multiply)")

_STATISTIC = re.compile(r"total|gesamt|^(sum|all|average|mean|max|min|expected|aal)")

_LENGTH = r"\d+[ -]?(y|yrs?|years?|months?|days?|weeks?)"
_IDLE_TIMES = re.compile(
    r"\b(\w+ly|6 months) ((?!rates|freq|prob|pds|qx|premiums|from|for|in )[\w-]+ ){0,3}"
    r"(report|extract|pack|update|review|return|mi|bordereau|run|listing|snapshot"
    r"|submission|meeting|valuation|statement|monitoring|dashboard|close|accounts|results|tape|census)\w*"
    rf"|\b{_LENGTH} (before|after|ago)\b"
    rf"|\b{_LENGTH} (\w+ )?(term|loans?|bonds?|mortgages?|polic\w+|plan|average|select|old|past due|overdue|arrears)"
    rf"|\b(1[ -]in|term|tenor|maturity|aged?s?|return period|waiting|deferred)\b[^a-z]*(of |to )?{_LENGTH}"
    r"|\b(updated|reviewed|refreshed|paid|payable|reported|produced|issued) (\w+ly|(every|each) \w+( \w+)?)"
    r"|\b(h[12]|q[1-4])\)"
)
_OF_NO_ONE_YEAR = re.compile(
    r"\b(lifetime|cumulative|ytd|to date)\b.*\b(pds?|probabilit|rates|freq|premium)"
    r"|\b(pds?|probabilit\w+|rates|freq\w+|premiums?)\b.*\b(lifetime|cumulative|ytd|to date)\b"
)
_OVER_A_TIME = re.compile(r"\b(rates?|freq\w+|events|occurrences|probabilit\w+) (are )?(over|in) \d")
_OF_HISTORY = re.compile(r"\b(data|experience|history|historical|based on|calibrated|fitted)\b")
_CALENDAR_YEARS = re.compile(r"\b((?:19|20)\d\d) ?(?:-|to) ?((?:19|20)\d\d)\b")
_STATEMENT = re.compile(
    r"\W*(?:(?i:notes?|nb)\W+)?(.{1,40}?)"
    r"(?: (?:is|are|represents?|means|refers? to|relates? to|should|must|needs?)\b| ?=|(?= (?:per|for each|for one) ))"
    r"(.+)"
)


@dataclass(frozen=True)
class Doubt:
    """A note that the reading has not accounted for. It is `likely` if it probably does change something."""

    note: str
    answers: Answers
    likely: bool = True


class Notes:
    """`values` has the model's columns as they were read, and `fates` what became of each row."""

    def __init__(self, roles: Roles, values: Mapping[str, Array], fates: Array, choices: TableChoices) -> None:
        self._roles = roles
        self._choices = choices
        self._key = _PER_YEAR[roles.kind]
        self._could_be_counts = self._key == "rate" and not np.nansum(values["rate"] % 1)
        around = dict.fromkeys([*_texts_around(roles.body, fates), *_texts_beside(roles)])
        self.texts = [text for text in around if text not in roles.body.headings]  # which each page may repeat
        self._notes = list(dict.fromkeys([*clauses_of(self.texts), *roles.captions]))

    def check(self) -> None:
        """Raise Ambiguity, which quotes the notes that could change the result."""
        doubts = [doubt for note in self._notes for doubt in self._doubts(note)]
        answered = {self._whole(doubt.note) for doubt in doubts if self._is_settled(doubt)}
        doubts = [
            doubt
            for doubt in doubts
            if not self._is_settled(doubt) and (doubt.answers or self._whole(doubt.note) not in answered)
        ]
        if not doubts or NOTES in self._choices.accept:
            return
        doubts.sort(key=lambda doubt: not doubt.answers)
        readings = list(doubts[0].answers.items())[:3]
        go_on = [("It changes nothing: go on", ("accept", NOTES))]
        whole = dict.fromkeys(self._whole(doubt.note) for doubt in doubts)
        notes = listed([_quoted(note, _LONGEST_IN_QUESTION) for note in whole], 4)
        raise Ambiguity(
            f"{_sentence(f'The file says {notes}')} Does that change the numbers in the table? {WORK_IT_OUT}",
            dict(readings + go_on if doubts[0].likely else go_on + readings),
        )

    def account(self) -> list[str]:
        """Return the lines that quote the text around the table, and say whether any of it was applied."""
        texts = sorted(self.texts, key=self._importance, reverse=True)
        applied = [text for text in texts if any(map(self._was_applied, clauses_of([text])))]
        groups = {
            "Not applied, so check whether it changes the numbers": [text for text in texts if text not in applied],
            "Applied only as stated, so check the rest": applied,
        }
        lines = []
        for opening, notes in groups.items():
            quotes = [_quoted(note, _LONGEST_IN_ACCOUNT) for note in notes[:_MOST_QUOTED]]
            if len(notes) > _MOST_QUOTED:
                quotes.append(f"{len(notes) - _MOST_QUOTED:,} more in the file")
            if quotes:
                lines.append(_sentence(f"{opening}: {listed(quotes)}"))
        return lines

    def _importance(self, text: str) -> tuple[bool, bool, int]:
        """Return whether a note raised a doubt, whether it names a column in use, and its length, to sort by."""
        names_a_column = any(mentions(self._roles.kind, key, text) for key in self._roles.numbers)
        return any(map(self._doubts, clauses_of([text]))), names_a_column, len(text)

    def _was_applied(self, note: str) -> bool:
        """Return whether a clause gives a scale, or the user gave an answer that it suggests."""
        if scale_of_caption(note) or any(map(self._is_settled, self._doubts(note))):
            return True
        sources = self._roles.numbers
        if any(source.join and note == self._roles.caption_on(key) for key, source in sources.items()):
            return True
        ways = set(pairs(self._choices.per).values())
        words = without_figures(note)
        units = {str(parts) for parts in (parts_of_one(words), power_of_ten(note)) if parts > 1}
        return bool(ways & {*units, span_in(note)}) or (PERIODS in ways and is_period(words, in_heading=False))

    def _whole(self, clause: str) -> str:
        """Return the title or the note that a clause was taken from."""
        return next((text for text in self.texts if clause in clauses_of([text])), clause)

    def _doubts(self, note: str) -> list[Doubt]:
        """Return the doubts that a note raises."""
        if _OF_ANOTHER_RATE.search(spaced(note)):
            return []
        return [*self._of_figures(note), *self._of_time(note)] or list(self._of_columns(note))

    def _is_settled(self, doubt: Doubt) -> bool:
        for option, value in doubt.answers.values():
            if option == "per":
                return any(way == PERIODS or SPAN.fullmatch(way) for way in values_of(self._choices.per, self._key))
            if value in getattr(self._choices, option):
                return True
        return False

    def _of_figures(self, note: str) -> Iterator[Doubt]:
        """Yield a doubt for each percentage or factor in a note, with the ways to apply it."""
        text = _IDLE_FIGURES.sub(" ", spaced(note))
        if not _INSTRUCTION.search(text):
            text = _APPLIED_ALREADY.sub(" ", text)
        if not _TO_BE_APPLIED.search(text):
            text = _TREATY.sub(" ", text)
        of_loss_ratio = re.search(r"loss ratio|\b[eu]?lr\b", text) and not re.search(r"premium.*%", text)
        if self._roles.kind == "profile" and of_loss_ratio:
            return  # a profile has a column of loss ratios, or the user is asked for one
        figures = [_number(figure) / 100 for figure in _PERCENTAGE.findall(text)]
        if not figures and re.search(r"[^\W\d]", text):
            bare = map(
                _number, _FRACTION.findall(text) or _NAMED_FACTOR.findall(text) or _LABELLED_FACTOR.findall(text)
            )
            figures = [figure / 100 if figure > 5 else figure for figure in bare]
        figures += [int(part) / int(whole) for part, whole in _RATIO.findall(text)]
        if not re.search(r"\b(per|for|over|in) (a|one) quarter", text):
            figures += [1 / _PARTS_IN_WORDS[part] for part in _PART_IN_WORDS.findall(text)]
        for figure in figures:
            if figure not in (0, 1):
                yield self._doubt_of_figure(note, text, figure)

    def _doubt_of_figure(self, note: str, text: str, figure: float) -> Doubt:
        factors = [figure]
        if _OF_THE_REST.search(text) and figure < 1:
            factors.insert(0, 1 - figure)
        elif _OF_MORE.search(text) and figure < 1:
            factors.insert(0, 1 + figure)
        of_amounts = bool(_OF_AMOUNTS.search(text))
        of_chances = bool(re.search(r"\b(qx|pds?|mortality|freq\w*|probabilit\w*|rates)\b", text)) and not of_amounts
        targets = {SHARE: "the amounts"}
        if self._key != "premium":
            chances = {self._key: f"each {self._key}"}
            targets = chances | targets if of_chances else targets | chances
        elif "premium" in text:
            targets = {"premium": "each premium"} | targets
        answers: Answers = {
            f"Multiply {name} by {factor:.6g}": ("factor", f"{key}={factor:.12g}")
            for key, name in targets.items()
            for factor in factors
        }
        sources = self._roles.numbers
        may_be_applied = self._roles.shares or ("amount" in sources and sources["amount"].join.startswith("*"))
        has_a_use = of_amounts or of_chances or len(factors) > 1 or "to apply" in text
        return Doubt(note, answers, likely=has_a_use and not may_be_applied)

    def _of_time(self, note: str) -> Iterator[Doubt]:
        """Yield a doubt if a note has a length of time that the rates, probabilities or premiums could be for."""
        source = self._roles.found[self._key]
        if source.join == "/" or is_yearly(self._roles.body.headings[source.columns[0]]):
            return
        text = _IDLE_TIMES.sub(" ", in_figures(note))
        span = span_in(text)
        of_premium = self._key == "premium" and "premium" in text
        if not span and (self._could_be_counts or of_premium) and (years := _CALENDAR_YEARS.search(text)):
            count = int(years[2]) - int(years[1]) + 1
            span = f"{count}-years" if count > 2 else ""
        if not span and _OF_NO_ONE_YEAR.search(text) and not values_of(self._choices.per, self._key):
            yield Doubt(note, {})
        if not span or (self._key == "premium" and self._key in pairs(self._choices.times) and span == "month"):
            return
        only_for_counts = _OF_HISTORY.search(text) or spans_in_a_year(span) <= 1 / _LEAST_CATALOGUE
        if self._could_be_counts or of_premium or _OVER_A_TIME.search(text) or not only_for_counts:
            yield Doubt(note, answer_of_span(self._key, span))

    def _of_columns(self, note: str) -> Iterator[Doubt]:
        """Yield a doubt if a note says of a column in use what neither the reading nor the user has accounted for."""
        roles = self._roles
        choices = self._choices
        settled = pairs((*choices.per, *choices.times, *choices.factor))
        if scale_of_caption(note) or re.search(r"\b100 ?%", note):
            return
        for key, source in roles.numbers.items():
            heading = roles.body.headings[source.columns[0]]
            if key in settled or source.join or note == roles.caption_on(key):
                continue
            said = self._said_of(key, heading, note)
            if not said:
                continue
            if not says_nothing_new(said, roles.kind, key):
                answers: Answers = {}
                if key == "mean" and is_yearly(said) and not roles.found["rate"].join:
                    each_time = Source((*source.columns, *roles.found["rate"].columns), "/")
                    answers[each_time.text(roles.body)] = each_time.choice(key)
                yield Doubt(note, answers)
            return

    def _said_of(self, key: str, heading: str, note: str) -> str:
        """Return what a note states of the column with this heading, or an empty string if it is about another."""
        if statement := _STATEMENT.fullmatch(note):
            subject = spaced(statement[1])
            of_amounts = key in ("mean", "premium", "amount") and _OF_ALL_AMOUNTS.fullmatch(subject)
            if of_amounts or subject == spaced(heading) or mentions(self._roles.kind, key, subject):
                return statement[2]
        label, _, meaning = note.partition(": ")
        if spaced(label) == spaced(heading) and not re.search(r"\d", meaning):
            return meaning
        return note if note.startswith("*") and heading.endswith("*") else ""


def _quoted(note: str, longest: int) -> str:
    """Return a note in quotation marks, cut short with an ellipsis if it has more than `longest` characters."""
    return f'"{note}"' if len(note) <= longest else f'"{note[: longest - 1].rstrip()}…"'


def _sentence(text: str) -> str:
    """Return a text with a full stop, unless it ends in a quotation that has one."""
    return text if text.endswith('."') else f"{text}."


def _number(figure: str) -> float:
    return float(figure.replace(",", "."))


def _texts_around(body: Body, fates: Array) -> Iterator[str]:
    """Yield what is written above the table, below it, over several of its headings and in rows that are left out."""
    for part in body.parts[:_REACH]:
        top = (part.heads or part.rows).start
        yield from _labelled(part.grid, reversed(range(max(top - _REACH, 0), top)))
        yield from _labelled(part.grid, range(part.rows.stop, min(part.rows.stop + _REACH, part.grid.height)))
    yield from (line for names in body.names for line in names[2:] if sum(line in each for each in body.names) > 1)
    for row in np.flatnonzero((fates == TEXT) | (fates == TOTAL))[-_REACH:].tolist():
        place = int(body.part_of(row))
        part = body.parts[place]
        has_figures = any(_is_figure(cell_text(cell)) for cell in body.row(row))
        for text in _labelled(part.grid, [part.rows.start + row - int(body.starts[place])]):
            is_sentence = not has_figures and len(text.split()) > _LONGEST_LABEL
            if is_sentence or not _STATISTIC.search(spaced(text)):
                yield text


def _texts_beside(roles: Roles) -> Iterator[str]:
    """Yield what is written in the margin: in a column with no heading, whose cells are mostly empty."""
    body = roles.body
    for column in range(body.width):
        if not body.names[column] and column not in roles.used:
            cells = body.columns[column][:_REACH]
            texts = [text for text in map(cell_text, cells) if text and not _is_figure(text)]
            if 2 * len(texts) <= len(cells):
                yield from texts


def _labelled(grid: Grid, rows: Iterable[int]) -> Iterator[str]:
    """Yield the texts of these rows, and each number with the label beside or above it, up to another table."""
    for row in rows:
        cells = [cell_text(cell) for cell in grid.row(row)]
        only_figures = row > 0 and all(_is_figure(cell) for cell in cells if cell)
        texts: list[str] = []
        label = ""
        for column, cell in enumerate(cells):
            if _is_figure(cell):
                label = cell_text(grid.columns[column][row - 1]) if only_figures else label
                if not label or _is_figure(label):
                    if sum(map(_is_figure, cells)) > 1:
                        return
                    continue  # a lone number, such as a year or the number of a footnote
                texts = [*(text for text in texts if text != label), f"{label}, {cell}"]
                label = ""
            elif cell:
                texts.append(cell)
                label = cell
        yield from texts


def _is_figure(text: str) -> bool:
    return is_number(text.rstrip("%‰ "))
