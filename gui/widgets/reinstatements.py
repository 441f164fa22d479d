"""Reads and writes a reinsurance layer's reinstatements in the market's words, such as "1 free, 2 at 50%".

A reinstatement restores a layer's limit after a loss, for a premium that is a rate on the original one. The study
holds a list with the rate of each in turn, here [0, 0.5, 0.5], or None if they are unlimited and free. Wording that
could be read in two ways is refused with a ValueError that says what to write.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

from engine.errors import quoted
from gui.widgets.numbers import listed, parse_number, separators, typed

_NUMBER_WORDS = {"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6"}
# MARK stands for the user's decimal mark, so that a comma is one only where it is the user's own.
_RATE = r"\d+(?:[.MARK]\d+)?(?:e-?\d{1,3})?"
# One clause and whatever joins it to the next: "2 at 50%", "1 free", "2nd at 50%", or a rate alone, "50%".
_CLAUSE = (
    rf"(?:(?P<count>\d{{1,9}})(?P<ordinal>st|nd|rd|th)? ?"
    rf"(?:free|(?:@|at|x|×) ?(?:free|nil|(?P<rate>{_RATE}) ?(?P<percent_sign>%)?))"
    rf"|(?P<alone>{_RATE}) ?%)(?: ?(?:[,;+&/]|and|then))* ?"
)
_LEAST_BARE_RATE = 10  # percent, with no sign: "2@100" can only mean 100%, but "2@1" could mean 1% or 100%
_LONGEST_TEXT = 5000  # characters: the most reinstatements, each at its own rate in full, take half of this
_EXAMPLES = '"2@100%", "1 free, 2 at 50%", "none" or "unlimited"'


def parse_reinstatements(text: str, most: int) -> list[float] | None:
    """Return the rate of each reinstatement, of which there may be `most`, or None if they are unlimited and free."""
    if len(text) > _LONGEST_TEXT:
        raise ValueError(f"is longer than {_LONGEST_TEXT:,} characters")
    words = [_NUMBER_WORDS.get(word, word) for word in text.lower().split() if not word.startswith("reinstatement")]
    terms = " ".join(words)
    if re.fullmatch(r"unlimited(,? free| ?(@|at) ?0 ?%?)?|free,? unlimited", terms):
        return None
    if terms in ("none", "nil", "no"):
        return []
    if terms.startswith("unlimited"):
        raise ValueError(
            f'unlimited reinstatements can only be free; for paid ones give a count, such as "{most}@100%"'
        )
    if re.fullmatch(r"0([,;]? 0)+", terms):  # free ones, as lessons write them
        return [0] * terms.count("0")
    if re.fullmatch(r"[1-9]\d?", terms):
        raise ValueError(f'give their cost as well as their number, such as "{terms}@100%" or "{terms} free"')
    rates, unread = _read_clauses(terms, most)
    if unread or not words:
        raise ValueError(f"{quoted(text)} is not clear; write, for example, {_EXAMPLES}")
    return rates


def _read_clauses(terms: str, most: int) -> tuple[list[float], str]:
    """Return the rates from the leading clauses that are clear, and the text that is left after them."""
    pattern = re.compile(_CLAUSE.replace("MARK", separators().decimal))
    rates: list[float] = []
    count = 1
    while clause := pattern.match(terms):
        if clause["alone"] and count > 1:  # "2 at 100% and 50%" could be two in all, or three
            break
        rate = parse_number(f"{clause['rate'] or clause['alone'] or 0}%")
        if clause["rate"] and not clause["percent_sign"] and 0 < 100 * rate < _LEAST_BARE_RATE:
            break
        count = int(clause["count"] or 1)
        if clause["ordinal"]:
            if count != len(rates) + 1:  # "2nd" must follow the first
                break
            count = 1
        if len(rates) + count > most:
            raise ValueError(f"there can be at most {most}, or unlimited free ones")
        rates += [rate] * count
        terms = terms[clause.end() :]
    return rates, terms


def reinstatements_text(rates: Sequence[float]) -> str:
    """Return the rates in words that read back the same, such as "1 free, 2@50%"."""
    runs = ((len(list(same)), rate) for rate, same in groupby(rates))
    clauses = (f"{count}@{typed(rate, percent=True)}" if rate else f"{count} free" for count, rate in runs)
    return listed(clauses) or "none"
