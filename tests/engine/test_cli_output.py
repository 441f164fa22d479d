"""Tests of how the command line prints tables of results."""

from engine.cli_output import sheet_texts
from engine.views.sheet import Sheet

ERD = ("ERD", "The expected reinsurer deficit.")
ROL = ("Rate on line", "The premium divided by the limit.")


def test_a_definition_is_printed_once_after_the_notes_of_the_first_table_that_has_it():
    first, second = sheet_texts(
        [
            Sheet("Fire", ["Layer", "ERD"], [["A", 1]], ["A note."], definitions=[ERD]),
            Sheet("Motor", ["Layer", "ERD", "Rate on line"], [["B", 2, 3]], definitions=[ERD, ROL]),
        ]
    )
    assert first.splitlines()[3:] == ["  A note.", "  ERD: The expected reinsurer deficit."]
    assert second.splitlines()[3:] == ["  Rate on line: The premium divided by the limit."]
