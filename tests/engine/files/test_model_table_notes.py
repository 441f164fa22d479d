"""Tests how the reader of a model's table reports the titles and notes that stand around the table in a file.

Its account to the user must quote them and say whether they were applied, and a question must quote its note whole.
`events(title, note)` is the text of a plain event table that reads as EVENTS, and `read` picks the given answers to any
questions, where FIRST is the one offered first.
"""

import pytest

from tests.engine.files.model_tables import (
    EVENTS,
    FIRST,
    LOSSES,
    PREMIUMS,
    PROFILE,
    RATES,
    SIZES,
    events,
    profile,
    question_about,
    read,
    reading_of,
    table,
    times,
)

NOT_APPLIED = "These notes in the file were not applied, so check whether they change the numbers: "
# A note that changes the losses, in words that no rule understands.
NOTE = "We get back 60p in the pound"
PLAIN = "Event,Rate,Mean loss\nA,0.01,3100000\nB,0.05,3700000\nC,0.004,1700000\n"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (events(NOTE), NOTE),
        (events(note=NOTE), NOTE),
        (f"{NOTE}\n\n2026\n\n{PLAIN}", NOTE),
        (f"{PLAIN}\n1,{NOTE}\n", NOTE),
        (PLAIN.replace("loss\n", "loss,,\n").replace("3100000", f"3100000,,{NOTE}"), NOTE),
        (f"{PLAIN}Total leaves out the north", "Total leaves out the north"),
        (events("Offices,7"), "Offices, 7"),
    ],
)
def test_the_account_quotes_a_note_that_was_not_applied(text, note):
    assert reading_of(text).account()[-1] == f'{NOT_APPLIED}"{note}".'


@pytest.mark.parametrize("text", [PLAIN, f"{PLAIN}Total,0.064,8500000", f"{PLAIN}Event,Rate,Mean loss\nD,0.2,5000"])
def test_totals_and_headings_are_no_notes(text):
    assert not reading_of(text).quotations


def test_many_long_notes_are_shortened_and_counted():
    (line,) = reading_of(events("\n".join(f"{word} " * 80 for word in ("ab", "cd", "ef", "gh", "ij")))).quotations
    assert line.count('…"') == 3 and line.endswith("and 2 more in the file.") and len(line) < 350 + len(NOT_APPLIED)


def test_a_note_that_names_a_column_in_use_is_quoted_first():
    (line,) = reading_of(events("Prepared by the pricing team", "Northern losses only")).quotations
    assert line.startswith(f'{NOT_APPLIED}"Northern')


@pytest.mark.parametrize(
    ("note", "choices", "opening"),
    [
        ("Our line is 15%", {"accept": ("notes",)}, NOT_APPLIED),
        ("Our line is 15%", {"factor": ("share=0.15",)}, "Tailsum applied"),
        ("Rates in %", {"per": ("rate=100",)}, "Tailsum applied"),
        ("Rates in %", {"per": ("rate=1",)}, NOT_APPLIED),
        ("Amounts in thousands", {}, "Tailsum applied"),
    ],
)
def test_the_account_says_whether_a_note_was_applied(note, choices, opening):
    (line,) = reading_of(events(note), **choices).quotations
    assert line.startswith(opening) and note in line


def test_a_labelled_factor_is_asked_about_and_is_no_other_table():
    text = f"Windstorm\nGrowth to apply,1.08\n\n{PLAIN}"
    assert read(text, [FIRST]) == EVENTS | {"mean": times(LOSSES, 1.08)}
    assert "Other tables" not in " ".join(reading_of(text, accept=("notes",)).account())


def test_a_percentage_of_the_premium_is_asked_about_beside_a_loss_ratio():
    note = "Loss ratios apply to premium net of 25% commission; premium above is gross."
    text = table({"Average sum insured": SIZES, "Premium": PREMIUMS}, note=note)
    assert read(text, [FIRST]) == PROFILE | {"premium": times(PREMIUMS, 0.75)}
    assert read(profile("Planned loss ratio 60%"), []) == PROFILE


def test_a_question_quotes_the_whole_note():
    note = "Losses are for the whole market placement and every layer of it; we write one eighth."
    assert f'"{note}"' in question_about(events(note=note)).question
    assert read(events(note=note), [FIRST]) == {"rate": RATES, "mean": times(LOSSES, 0.125)}
