"""Puts the TOML parser's errors into words for someone who edits a study or a lesson by hand."""

from __future__ import annotations

import re

from engine.errors import shortened

# Patterns at the start of the parser's messages, each with what it means. Any other message is shown as it is.
_MEANINGS = (
    ("Expected '=' after a key", 'a key must be one word, followed by "=" and a value'),
    ("Expected ']]'", 'a heading that opens with "[[" must be a name followed by "]]"'),
    ("Expected ']' at", 'a heading that opens with "[" must be a name followed by "]"'),
    ("Expected newline", "there is extra text after the end of a value or a heading"),
    (r"Illegal character '\\n'|Found invalid character '\\n'|Unterminated|Expected \"'", "a closing quote is missing"),
    ("Illegal character|Found invalid character", "there is an invisible character that is not allowed"),
    (
        "Invalid initial character",
        "a key or a heading's name is missing, or starts with a character that is not allowed",
    ),
    ("Invalid statement", "a line must start with a key, a [heading] or a # comment"),
    ("Invalid value", "a value is missing or mistyped (text must be in quotes)"),
    ("Unclosed array", 'a list is missing a comma or its closing "]"'),
    ("Unclosed inline table", 'a table in braces is missing a comma or its closing "}"'),
    ("Cannot declare", "the same heading appears earlier in the file"),
    ("Cannot overwrite|Duplicate inline", "the same key is given twice"),
    ("Cannot mutate|Cannot redefine", "this line adds to a key whose value was already set on an earlier line"),
    ("Unescaped|Invalid hex|Escaped character", "a backslash inside double quotes must be typed twice"),
)
# Patterns in a line that the parser refused, each with the advice for that usual mistake.
_USUAL_MISTAKES = (
    ("[“”„‘’]", "Use straight quotes, not curly ones."),
    ("[\u00a0\u202f\u200b]", "The line has a non-breaking or invisible space, so type it again."),
    (r"=\s*\d+,\d", "Write numbers with a decimal point and no thousands separator."),
    (r"\d\s*%", "Write a percentage as a decimal, such as 0.995 for 99.5%."),
)
_SEARCHED = 500  # characters of that line in which they are looked for, since a line may be of any length


def explained(text: str, message: str) -> str:
    """Return where a TOML text is wrong, what the parser's `message` means, what to do, and the line at fault."""
    fault, at, position = message.rpartition(" (at ")
    fault = fault if at else message
    meaning = next((plain for pattern, plain in _MEANINGS if re.match(pattern, fault)), shortened(fault, 100))
    match = re.match(r"line (\d+), column (\d+)", position)
    if not match:
        where = " at its very end" if at else ""
        return f"has a typing mistake{where}: {meaning}. Correct the file in a text editor"
    number = int(match[1])
    line = text.split("\n", number)[number - 1].strip()
    advice = next(
        (advice for pattern, advice in _USUAL_MISTAKES if re.search(pattern, line[:_SEARCHED])),
        "Correct the file in a text editor.",
    )
    quotation = f" The line reads: {shortened(line, 80)}" if line else ""
    return f"has a typing mistake in line {number}, near character {match[2]}: {meaning}. {advice}{quotation}"
