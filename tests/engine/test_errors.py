from engine.errors import ModelError, quoted, unknown


def test_a_message_is_one_short_line_whatever_the_user_wrote():
    assert quoted("a\nb\x1b[2J\u2028é") == r'"a\nb\x1b[2J\u2028é"'
    assert str(ModelError("is wrong", "k" * 1000, 0, "a\nb")) == f"{'k' * 60}... 1, a\\nb: is wrong"
    message = unknown("column", "c7x", ["\n" * 1000, *(f"c{k}" for k in range(5000))])
    assert 'the nearest is "c7"' in message and len(message) < 600 and "\n" not in message
