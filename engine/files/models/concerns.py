"""Finds what in a title or a note could change the numbers of a model's table (events, a risk profile or lives).

A note raises a concern in three ways:

- It has a percentage or a factor: "We write 12.5% of this".
- It has a length of time other than a year: "Two-year horizon".
- It states something about a column in use: "Rates are conditional on a landfall".

The patterns named IDLE are wordings that change nothing. They are struck out first, so a wording that is missing from
them leads to a needless question, and not to a wrong number. `notes.Notes` puts the concerns to the user.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from engine.files.models.choices import PERIODS, SHARE, TableChoices, pairs, values_of
from engine.files.models.headings import mentions, spaced
from engine.files.models.periods import SPAN, answer_of_span, in_figures, span_in, spans_in_a_year
from engine.files.models.qualifiers import is_yearly, says_nothing_new, scale_of_caption
from engine.files.models.roles import Roles
from engine.files.models.sources import Answers, Source
from engine.numerics import Array

_LEAST_CATALOGUE = 100  # years: no rate is quoted for so long, so only counts of occurrences can be for it
_LARGEST_FACTOR = 5  # a bare number above this is taken for a percentage
# For each kind of table, the model's column that is for one year.
_PER_YEAR = {"events": "rate", "individuals": "probability", "profile": "premium"}

# The ways to write a factor: "12.5%", "0.3", "a quarter of", "Share: 2/5" and "Participation: 30".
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
# "Net of 30%" is idle unless the note also gives an instruction.
_IDLE_IF_APPLIED = re.compile(r"\b(net of|after|includ\w+|incl|up|down)\W+(an? |the |our )?[\d.]+ ?%")
_INSTRUCTION = re.compile(r"\b(apply|applies|should|must|to be)\b")
# "40% quota share" only names a treaty, unless the note says that it is ours or is still to be applied.
_IDLE_TREATY = re.compile(r"[\d.]+ ?% (\w+ ){0,2}(quota[ -]share|qs|surplus)\b|\b(quota[ -]share|qs)\W+[\d.]+ ?%")
_TO_BE_APPLIED = re.compile(r"\b(our|we|appl\w+|before|gross of|subject to)\b")
# A note about a rate of exchange or of interest is idle as a whole.
_IDLE_RATES = re.compile(r"\b(exchange|fx|converted|interest rates?)\b")

# Words which suggest that a figure x stands for the factor 1 − x, or for 1 + x.
_OF_THE_REST = re.compile(r"recover|ceded?\b|cession|reinsured|reduc|\bless\b|net of|haircut|quota|\bqs\b")
_OF_MORE = re.compile(r"load|uplift|increase|\badd\b|\bplus\b|\+|inflat|extra")
# Words which suggest that it multiplies the amounts, or the rates and probabilities.
_OF_AMOUNTS = re.compile(r"\b(share|line|order|participation|lgd|given default|severity|retain|retention|we |multiply)")
_OF_CHANCES = re.compile(r"\b(qx|pds?|mortality|freq\w*|probabilit\w*|rates)\b")

_LENGTH = r"\d+[ -]?(y|yrs?|years?|months?|days?|weeks?)"
# Lengths of time that are those of a report, a term, an age or a payment.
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

# A sentence such as "Losses are per site". Its groups are the subject, and what is said of it.
_STATEMENT = re.compile(
    r"\W*(?:(?i:notes?|nb)\W+)?(.{1,40}?)"
    r"(?: (?:is|are|represents?|means|refers? to|relates? to|should|must|needs?)\b| ?=|(?= (?:per|for each|for one) ))"
    r"(.+)"
)
# A subject that stands for every column of amounts.
_OF_ALL_AMOUNTS = re.compile(r"(all |the )?(figures|values|amounts|numbers)( shown| above| below)?")


@dataclass(frozen=True)
class NoteConcern:
    """One way in which a note could change the table's numbers.

    `answers` are the ways to apply it that can be offered, if any. It is `likely` if it probably does change something.
    """

    note: str
    answers: Answers
    likely: bool = True


class ConcernFinder:
    """A judge of notes for one reading of a table.

    `roles` has the source in the file of each of the model's columns, `values` has those columns as they were read, and
    `choices` has the user's answers so far.
    """

    def __init__(self, roles: Roles, values: Mapping[str, Array], choices: TableChoices) -> None:
        self._roles = roles
        self._choices = choices
        self._yearly_key = _PER_YEAR[roles.kind]
        # Whole rates may be the numbers of occurrences in many years.
        self._could_be_counts = self._yearly_key == "rate" and not np.nansum(values["rate"] % 1)

    def concerns_in(self, note: str) -> list[NoteConcern]:
        """Return the concerns that one clause of a note raises."""
        if _IDLE_RATES.search(spaced(note)):
            return []
        return [*self._about_figures(note), *self._about_time(note)] or list(self._about_columns(note))

    def is_settled(self, concern: NoteConcern) -> bool:
        """Return whether the user has given one of a concern's answers, or for a length of time, any other."""
        for option, value in concern.answers.values():
            if option == "per":
                answers = values_of(self._choices.per, self._yearly_key)
                return any(answer == PERIODS or SPAN.fullmatch(answer) for answer in answers)
            if value in getattr(self._choices, option):
                return True
        return False

    def _about_figures(self, note: str) -> Iterator[NoteConcern]:
        """Yield a concern for each percentage or factor in a note."""
        text = _without_idle_figures(note)
        of_loss_ratio = re.search(r"loss ratio|\b[eu]?lr\b", text) and not re.search(r"premium.*%", text)
        if self._roles.kind == "profile" and of_loss_ratio:
            return  # a profile has a column of loss ratios, or the user is asked for one
        for figure in _figures_in(text):
            if figure not in (0, 1):
                yield self._about_figure(note, text, figure)

    def _about_figure(self, note: str, text: str, figure: float) -> NoteConcern:
        """Return the concern that a figure multiplies a column. The note's words put the likeliest answer first."""
        factors = [figure]
        if _OF_THE_REST.search(text) and figure < 1:
            factors.insert(0, 1 - figure)
        elif _OF_MORE.search(text) and figure < 1:
            factors.insert(0, 1 + figure)

        of_amounts = bool(_OF_AMOUNTS.search(text))
        of_chances = bool(_OF_CHANCES.search(text)) and not of_amounts
        targets = {SHARE: "the amounts"}
        if self._yearly_key != "premium":
            chances = {self._yearly_key: f"each {self._yearly_key}"}
            targets = chances | targets if of_chances else targets | chances
        elif "premium" in text:
            targets = {"premium": "each premium"} | targets
        answers: Answers = {
            f"Multiply {name} by {factor:.6g}": ("factor", f"{key}={factor:.12g}")
            for key, name in targets.items()
            for factor in factors
        }

        sources = self._roles.number_sources
        may_be_applied_already = self._roles.shares or ("amount" in sources and sources["amount"].join.startswith("*"))
        has_a_use = of_amounts or of_chances or len(factors) > 1 or "to apply" in text
        return NoteConcern(note, answers, likely=has_a_use and not may_be_applied_already)

    def _about_time(self, note: str) -> Iterator[NoteConcern]:
        """Yield a concern if a note has a length of time that the rates, probabilities or premiums could be for."""
        key = self._yearly_key
        source = self._roles.sources[key]
        if source.join == "/" or is_yearly(self._roles.body.headings[source.columns[0]]):
            return
        text = _IDLE_TIMES.sub(" ", in_figures(note))
        span = span_in(text)
        of_premium = key == "premium" and "premium" in text
        if not span and (self._could_be_counts or of_premium):
            span = _span_of_calendar_years(text)
        if not span:
            if _OF_NO_ONE_YEAR.search(text) and not values_of(self._choices.per, key):
                yield NoteConcern(note, {})
            return
        if key == "premium" and key in pairs(self._choices.times) and span == "month":
            return
        only_for_counts = _OF_HISTORY.search(text) or spans_in_a_year(span) <= 1 / _LEAST_CATALOGUE
        if self._could_be_counts or of_premium or _OVER_A_TIME.search(text) or not only_for_counts:
            yield NoteConcern(note, answer_of_span(key, span))

    def _about_columns(self, note: str) -> Iterator[NoteConcern]:
        """Yield a concern if a note says of a column in use what neither the reading nor the user has accounted for."""
        roles = self._roles
        choices = self._choices
        settled = pairs((*choices.per, *choices.times, *choices.factor))
        if scale_of_caption(note) or re.search(r"\b100 ?%", note):
            return
        for key, source in roles.number_sources.items():
            if key in settled or source.join or note == roles.caption_on(key):
                continue
            statement = self._said_of(key, roles.body.headings[source.columns[0]], note)
            if not statement:
                continue
            if not says_nothing_new(statement, roles.kind, key):
                answers: Answers = {}
                if key == "mean" and is_yearly(statement) and not roles.sources["rate"].join:
                    loss_each_time = Source((*source.columns, *roles.sources["rate"].columns), "/")
                    answers[loss_each_time.text(roles.body)] = loss_each_time.choice(key)
                yield NoteConcern(note, answers)
            return  # a clause is about one column at most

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
        is_its_footnote = note.startswith("*") and heading.endswith("*")
        return note if is_its_footnote else ""


def factors_in(note: str) -> list[float]:
    """Return the percentages and factors in a note by which amounts might have to be multiplied."""
    if _IDLE_RATES.search(spaced(note)):
        return []
    return [figure for figure in _figures_in(_without_idle_figures(note)) if figure not in (0, 1)]


def other_span_in(note: str) -> str:
    """Return a length of time in a note that is not a year, nor that of a report or a term, or an empty string."""
    return span_in(_IDLE_TIMES.sub(" ", in_figures(note)))


def _without_idle_figures(note: str) -> str:
    """Return a note in lower case, without the figures that change nothing."""
    text = _IDLE_FIGURES.sub(" ", spaced(note))
    if not _INSTRUCTION.search(text):
        text = _IDLE_IF_APPLIED.sub(" ", text)
    if not _TO_BE_APPLIED.search(text):
        text = _IDLE_TREATY.sub(" ", text)
    return text


def _figures_in(text: str) -> list[float]:
    """Return the percentages, fractions and factors in a text, so that "12.5%" and "one eighth" are both 0.125."""
    figures = [_number(figure) / 100 for figure in _PERCENTAGE.findall(text)]
    has_letters = re.search(r"[^\W\d]", text)
    if has_letters and not figures:
        bare = _FRACTION.findall(text) or _NAMED_FACTOR.findall(text) or _LABELLED_FACTOR.findall(text)
        figures = [figure / 100 if figure > _LARGEST_FACTOR else figure for figure in map(_number, bare)]
    figures += [int(part) / int(whole) for part, whole in _RATIO.findall(text)]
    quarter_is_a_time = re.search(r"\b(per|for|over|in) (a|one) quarter", text)
    if not quarter_is_a_time:
        figures += [1 / _PARTS_IN_WORDS[part] for part in _PART_IN_WORDS.findall(text)]
    return figures


def _span_of_calendar_years(text: str) -> str:
    """Return "10-years" for a text with "2016-2025", or an empty string if it has no range of three years or more."""
    match = _CALENDAR_YEARS.search(text)
    count = int(match[2]) - int(match[1]) + 1 if match else 0
    return f"{count}-years" if count > 2 else ""


def _number(figure: str) -> float:
    """Return the value of a figure, whose decimal mark may be a comma."""
    return float(figure.replace(",", "."))
