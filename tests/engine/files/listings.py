"""Provides sixteen made-up claims for the tests of the claims reader, and helpers to write them out and read them back.

A test lays the claims out as a text with `listing`, reads that with `fitted`, and expects AMOUNTS and YEARS again. If
the reader should first ask a question, `answered` checks that it does and returns the options that answer it. In each
helper, `source` is a text or the path of a file, and the keywords are fields of the reader's Options.
"""

import datetime

import pytest

from engine.analyses.fitting.claims import Claims
from engine.files.claims.keeping import claims_table
from engine.files.claims.options import Options
from engine.files.claims.reading import Reading, find_claims
from engine.files.tables.grid import Ambiguity
from engine.files.tables.opening import read_grids

AMOUNTS = [5141.16, 17179.84, 11304.05, 3828.01, 3462.5, 5040.77, 4762.12, 61250.3]
AMOUNTS += [2210.45, 9007.6, 28415.9, 1893.25, 7311.08, 13020.4, 44871.33, 6158.7]
YEARS = [2017 + k // 4 for k in range(len(AMOUNTS))]  # four claims in each year
DAYS = [datetime.date(year, 1 + 3 * (k % 4), 1 + (11 * k + 2) % 28) for k, year in enumerate(YEARS)]


def listing(head, line, amounts=AMOUNTS, **columns):
    """Return a text with the headings `head`, and then a line for each claim.

    `line` is a format, which may use the claim's number {k} from 1, its date {day} and its amount {x}. Each further
    keyword gives one more field, with a list of values that is repeated down the rows.
    """
    lines = [head] if head else []
    for k, (day, x) in enumerate(zip(DAYS, amounts, strict=True)):
        cells = {name: values[k % len(values)] for name, values in columns.items()}
        lines.append(line.format(k=k + 1, day=day, x=x, **cells))
    return "\n".join(lines) + "\n"


def reading_of(source, **options):
    """Return the reader's record of the source: the roles of its columns, and what became of each row."""
    reading = Reading(read_grids(source, options.get("decimal")), Options(**options))
    find_claims(reading)
    return reading


def claims_of(source, **options):
    """Return the claims as the fitting sees them, after they have been kept in a study and read back."""
    return Claims.read(claims_table(reading_of(source, **options), ""))


def fitted(source, **options):
    """Return the amounts and the years of the claims that would be fitted."""
    prepared = claims_of(source, **options).prepared
    return prepared.amounts.tolist(), prepared.years.tolist()


def answered(source, question, choice=0, **options):
    """Check that the reader asks a question that matches this pattern, and return the options with it answered.

    `choice` is the index of the answer to take. The first is the one that the reader thinks likeliest.
    """
    with pytest.raises(Ambiguity, match=question) as asked:
        reading_of(source, **options)
    answer = list(asked.value.answers.values())[choice]
    return vars(Options(**options).answered(*answer))


def first_answers(source, **options):
    """Return the claims of a user who takes the first answer to every question."""
    for _ in range(5):
        try:
            return claims_of(source, **options)
        except Ambiguity as question:
            options = vars(Options(**options).answered(*next(iter(question.answers.values()))))
    raise AssertionError("the questions do not end")
