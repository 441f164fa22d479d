"""Messages about bad input stay one short line, however long or strange the user's text that they quote.

Control characters are shown as escapes, so that they can neither break the line nor command a terminal.
"""

from engine.errors import ModelError, quoted, unknown


def test_quoted_text_has_its_control_characters_escaped_and_its_accents_kept():
    assert quoted("a\nb\x1b[2J\u2028é") == r'"a\nb\x1b[2J\u2028é"'


def test_the_keys_that_say_where_an_error_lies_are_shortened_and_escaped():
    """The arguments after the cause are the path to the wrong value. An index is shown counting from 1."""
    error = ModelError("is wrong", "k" * 1000, 0, "a\nb")
    assert str(error) == f"{'k' * 60}... 1, a\\nb: is wrong"


def test_an_unknown_name_among_thousands_gets_one_short_line_with_the_nearest():
    known_names = ["\n" * 1000, *(f"c{k}" for k in range(5000))]
    message = unknown("column", "c7x", known_names)
    assert 'the nearest is "c7"' in message
    assert len(message) < 600
    assert "\n" not in message
