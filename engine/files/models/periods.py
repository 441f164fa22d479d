"""Lengths of time: as a file writes them, and as a choice spells them, such as month or 5-years."""

from __future__ import annotations

import re

from engine.files.models.headings import spaced

_IN_A_YEAR = {"day": 365.0, "week": 52.0, "month": 12.0, "quarter": 4.0, "year": 1.0, "decade": 0.1, "century": 0.01}
SPAN = re.compile(rf"(?:([1-9]\d{{0,7}})-)?({'|'.join(_IN_A_YEAR)})s?")

_COUNTING_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_NUMBERS = {word: number for number, word in enumerate(_COUNTING_WORDS, 1)}
_NUMBERS |= {"fifteen": 15, "eighteen": 18, "twenty": 20, "thirty": 30, "fifty": 50, "hundred": 100, "thousand": 1000}
_IN_FIGURES = (
    (r"(?<=\d)[,'](?=\d{3}\b)|(?<=\d)[ .](?=000\b)", ""),
    (r"(?<=\d)(k| 1000)(?=[ -](y|sim))", "000"),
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
    """Return the length of time other than a year that a text names, as a choice spells it, or an empty string."""
    for found in _WRITTEN.finditer(in_figures(text)):
        span = f"{found[1]}-{found[2] or 'year'}s" if found[1] else found[3] or found[4] or found[5]
        if spans_in_a_year(span) != 1:
            return span
    return ""


def spans_in_a_year(span: str) -> float:
    """Return 12 for a month, 0.2 for 5-years, and so on."""
    found = SPAN.fullmatch(span)
    assert found
    return _IN_A_YEAR[found[2]] / int(found[1] or 1)


def span_text(span: str) -> str:
    """Return a length of time in words, such as "a month" or "5 years"."""
    return span.replace("-", " ") if "-" in span else f"a {span}"


def answer_of_span(key: str, span: str) -> dict[str, tuple[str, str]]:
    """Return the answer that says that a rate, a probability or a premium is for this length of time."""
    answer = ("factor", f"{key}={spans_in_a_year(span):.12g}") if key == "premium" else ("per", f"{key}={span}")
    return {f"The {key} is for {span_text(span)}": answer}
