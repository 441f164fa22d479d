"""Sixteen claims that the tests of the claims reader lay out in many ways, and the means to read them back."""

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
YEARS = [2017 + k // 4 for k in range(len(AMOUNTS))]
DAYS = [datetime.date(year, 1 + 3 * (k % 4), 1 + (11 * k + 2) % 28) for k, year in enumerate(YEARS)]


def listing(head, line, amounts=AMOUNTS, **columns):
    """Return a text with a line for each claim, which may use its number k, its day, its amount x and the columns."""
    lines = [head] if head else []
    for k, (day, x) in enumerate(zip(DAYS, amounts, strict=True)):
        cells = {name: values[k % len(values)] for name, values in columns.items()}
        lines.append(line.format(k=k + 1, day=day, x=x, **cells))
    return "\n".join(lines) + "\n"


def reading_of(source, **options):
    reading = Reading(read_grids(source, options.get("decimal")), Options(**options))
    find_claims(reading)
    return reading


def claims_of(source, **options):
    return Claims.read(claims_table(reading_of(source, **options), ""))


def fitted(source, **options):
    """Return the amounts and the years of the claims that would be fitted."""
    prepared = claims_of(source, **options).prepared
    return prepared.amounts.tolist(), prepared.years.tolist()


def answered(source, question, place=0, **options):
    """Return the options after the reader has asked this question, and has been given its answer at this place."""
    with pytest.raises(Ambiguity, match=question) as asked:
        reading_of(source, **options)
    answer = list(asked.value.answers.values())[place]
    return vars(Options(**options).answered(*answer))
