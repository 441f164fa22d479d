"""Builds small files of events, lives and risk profiles for the tests, and reads them as a user would.

Where a file could be read in several ways, the reader raises Ambiguity, a question with labelled answers. `read` plays
the user, who picks one. EVENTS, LIVES and PROFILE are what the plain tables of three rows must be read as.
"""

import pytest

from engine.files.models.choices import TableChoices
from engine.files.models.reading import TableReading, find_table
from engine.files.tables.grid import Ambiguity, NumberWanted
from engine.files.tables.opening import read_grids

FIRST = ""  # stands for the first answer, whatever its label
SHOWN_ANSWERS = 4  # the window has buttons for only so many, so the right answer must be among them

RATES = [0.01, 0.05, 0.004]
LOSSES = [3_100_000, 3_700_000, 1_700_000]
EVENTS = {"rate": RATES, "mean": LOSSES}

AMOUNTS = [130_000, 80_000, 115_000]
CHANCES = [0.00354, 0.0012, 0.0087]
LIVES = {"amount": AMOUNTS, "probability": CHANCES}

SIZES = [50_000, 175_000, 375_000]
PREMIUMS = [400_000, 732_000, 296_000]
PROFILE = {"size": SIZES, "premium": PREMIUMS}
RISKS = [220, 200, 40]  # the number in each band
TOTALS = [size * count for size, count in zip(SIZES, RISKS, strict=True)]  # each band's total sum insured
ENDS = {"From": [0, 100_000, 250_000], "To": [100_000, 250_000, 500_000]}


def times(values, factor):
    """Return the values times one factor, or times a list of them, rounded as a file would hold them."""
    factors = factor if isinstance(factor, list) else [factor] * len(values)
    return [float(f"{value * each:.12g}") for value, each in zip(values, factors, strict=True)]


def table(columns, title="", note="", separator=","):
    """Return CSV text with a column of names S0, S1, ... and these columns by heading, between a title and a note."""
    rows = [["Name", *columns], *([f"S{k}", *cells] for k, cells in enumerate(zip(*columns.values(), strict=True)))]
    lines = [separator.join(map(str, row)) for row in rows]
    return "\n".join([title, "", *lines, "", note]).strip("\n") + "\n"


def events(title="", note="", **columns):
    """Return the plain event table as text, with these columns added or replaced."""
    return table({"Rate": RATES, "Mean loss": LOSSES} | columns, title, note)


def lives(title="", **columns):
    """Return the plain list of lives as text, with these columns added or replaced."""
    return table({"Sum assured": AMOUNTS, "qx": CHANCES} | columns, title)


def profile(title="", **columns):
    """Return the plain risk profile as text, with these columns added or replaced."""
    return table({"Average sum insured": SIZES, "Premium": PREMIUMS} | columns, title)


def read(source, answers):
    """Return the model's columns that are read from a text or a file, for comparing with approximate equality."""
    (table,) = lines_read(source, answers).values()
    return {key: pytest.approx(value) for key, value in table.items() if value}


def lines_read(source, answers):
    """Return each line's table by the line's name, without its source and the names of its rows.

    Each answer is the start of the label to choose for the next question, or the number to type. The test fails if more
    or fewer are asked.
    """
    choices = TableChoices()
    answers = list(answers)
    while True:
        reading = TableReading("file", read_grids(source, choices.decimal), choices)
        try:
            find_table(reading)
        except Ambiguity as question:
            assert answers, f"{question.question} {list(question.answers)}"
            choices = choices.answered(*_answer(question, answers.pop(0)))
        else:
            assert not answers, "too little was asked"
            return {
                name: table.edited(("source",), None).edited(("name",), None).plain()
                for name, table in reading.lines.items()
            }


def _answer(question, wanted):
    if isinstance(wanted, int):
        assert isinstance(question, NumberWanted), question.question
        return question.option, wanted
    shown = list(question.answers.items())[:SHOWN_ANSWERS]
    matching = [answer for label, answer in shown if label.startswith(wanted)]
    assert matching, f"{question.question} {list(question.answers)}"
    return matching[0]


def reading_of(text, **choices):
    """Return the finished reading of a text, given these fields of TableChoices."""
    reading = TableReading("file", read_grids(text, None), TableChoices(**choices))
    find_table(reading)
    return reading


def question_about(text, **choices):
    """Return the Ambiguity that reading a text must raise."""
    with pytest.raises(Ambiguity) as asked:
        reading_of(text, **choices)
    return asked.value
