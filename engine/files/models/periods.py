"""Recognises lengths of time in headings and notes, so that a rate "per month" or "over five years" can be made yearly.

A length of time is passed around as a "span": a unit, with any number before it, such as "month" or "5-years". That is
also how the user gives it, as in --per rate=5-years.
"""

from __future__ import annotations

import re

from engine.files.models.headings import spaced

# How many of each unit of time make a year.
_IN_A_YEAR = {"day": 365.0, "week": 52.0, "month": 12.0, "quarter": 4.0, "year": 1.0, "decade": 0.1, "century": 0.01}
# A span. Its groups are the number, if there is one, and the unit.
SPAN = re.compile(rf"(?:([1-9]\d{{0,7}})-)?({'|'.join(_IN_A_YEAR)})s?")

_COUNTING_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_NUMBERS = {word: number for number, word in enumerate(_COUNTING_WORDS, 1)}
_NUMBERS |= {"fifteen": 15, "eighteen": 18, "twenty": 20, "thirty": 30, "fifty": 50, "hundred": 100, "thousand": 1000}
# Patterns and their replacements, applied in order, which bring the ways of writing a length of time to a few forms.
_IN_FIGURES = (
    (r"(?<=\d)[,'](?=\d{3}\b)|(?<=\d)[ .](?=000\b)", ""),  # separators of thousands
    (r"(?<=\d)(k| 1000)(?=[ -](y|sim))", "000"),  # as in "50k years"
    (r"\b(half[ -](a )?year(ly)?|semi[ -]?annual(ly)?|h[12](?=\)))", "6 months"),
    (r"\bq[1-4](?=\))|\bqtrly\b", "quarterly"),
    (r"\bmthly\b", "monthly"),
    (r"\bbiennial(ly)?", "2 years"),
    (r"\bdaily\b", "per day"),
    (r"\b(\d+) (simulated |simulation |stochastic )(?=years)", r"\1 "),
    (r"\b(\d{3,}) (simulations|trials|iterations)", r"\1 years"),
    # A label and its value, as in "Horizon (years): 3". A year of the calendar is no number of years.
    (r"\b(year|month)s(?: [a-z]+){0,2}\)? ?[:,=] ?(?!(?:19|20)(?!00)\d\d\b)(\d+)\b", r"\2 \1s"),
    (r"\b(?:simulations|trials|iterations)[:,= ]+(\d{3,})\b", r"\1 years"),
)
# Those forms: "5 years", "monthly", "per month" and "(month)". "2024 year" is a date, and does not match.
_WRITTEN = re.compile(
    r"(?<![\d.])\b(?!(?:19|20)(?!00)\d\d )([1-9]\d{0,7})[ -]?(?:(month|week|day|quarter)s?|y(?:ears?|rs?)?)\b"
    r"|\b(week|month|quarter)ly\b"
    r"|\b(?:per|a|each|every|the next) (day|week|month|quarter|decade|century)\b(?! of)"
    r"|\((month|quarter|week)\)"
)


def in_figures(text: str) -> str:
    """Return the text in lower case, with its lengths of time in one form: "ten years" becomes "10 years"."""
    text = re.sub(r"[a-z]+", lambda word: str(_NUMBERS.get(word[0], word[0])), spaced(text))
    for pattern, replacement in _IN_FIGURES:
        text = re.sub(pattern, replacement, text)
    return text


def span_in(text: str) -> str:
    """Return as a span the first length of time other than a year that a text names, or an empty string."""
    for match in _WRITTEN.finditer(in_figures(text)):
        number, unit, unit_before_ly, unit_after_per, unit_in_brackets = match.groups()
        bare_unit = unit_before_ly or unit_after_per or unit_in_brackets
        span = f"{number}-{unit or 'year'}s" if number else bare_unit
        if spans_in_a_year(span) != 1:
            return span
    return ""


def spans_in_a_year(span: str) -> float:
    """Return 12 for a month, 0.2 for 5-years, and so on."""
    match = SPAN.fullmatch(span)
    assert match
    number, unit = match.groups()
    return _IN_A_YEAR[unit] / int(number or 1)


def span_text(span: str) -> str:
    """Return a length of time in words, such as "a month" or "5 years"."""
    return span.replace("-", " ") if "-" in span else f"a {span}"


def answer_of_span(key: str, span: str) -> dict[str, tuple[str, str]]:
    """Return an answer to offer the user, which says that the rate, probability or premium (`key`) is for this span.

    It maps the answer's label to the option and the value that choosing it sets.
    """
    answer = ("factor", f"{key}={spans_in_a_year(span):.12g}") if key == "premium" else ("per", f"{key}={span}")
    return {f"The {key} is for {span_text(span)}": answer}
