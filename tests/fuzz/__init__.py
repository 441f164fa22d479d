"""A seeded fuzzer, which gives damaged and outsize input to everything that reads what a user supplies.

Each input must be either accepted or refused with a `ModelError` of one short line. Any other exception, and any
warning, is a fault. Each kind in `KINDS` is a function of a random generator, a size and a folder to write in, which
makes one input and feeds it to the program. `tests/test_fuzz.py` runs a few small cases, and `capped.py` runs many.
"""

import random
import warnings

from engine import ModelError
from tests.fuzz import numbers, studies

KINDS = {
    "text": studies.mutated_text,
    "structure": studies.mutated_structure,
    "dictionary": studies.mutated_dictionary,
    "extremes": studies.extreme_numbers,
    "large": studies.large_text,
    "typed": numbers.typed_field,
    "pasted": numbers.pasted_cells,
    "cells": numbers.cells_of_a_file,
    "flags": numbers.flags,
}
LONGEST_MESSAGE = 700  # characters; a message that lists all the families of distributions takes over 400


def run(kind, seed, size, folder):
    """Run one case. Return True if the input was accepted and False if it was properly refused, or else raise.

    `size` is about the most characters or items in anything that the case builds to be large.
    """
    with warnings.catch_warnings(action="error"):
        try:
            KINDS[kind](random.Random(f"{kind} {seed}"), size, folder)
        except ModelError as error:
            message = str(error).replace(str(folder), "")
            assert 0 < len(message) <= LONGEST_MESSAGE, f"a message of {len(message)} characters: {message[:200]!r}"
            assert len(message.splitlines()) == 1 and "\x1b" not in message, f"not one line: {message!r}"
            return False
    return True
