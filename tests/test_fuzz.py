"""A quick run of the fuzzer in `tests/fuzz`, which gives damaged input to each reader of studies, cells and flags.

Its `run` returns whether one seeded input was accepted. It raises if the input caused anything but a value or one short
message. `tests/fuzz/capped.py` is the long run, with more and larger cases.
"""

import pytest

from tests.fuzz import KINDS, run

SIZE = 3000  # characters or items in the parts that a case makes large; a hundredth of the long run's


@pytest.mark.parametrize("kind", KINDS)
def test_bad_input_gives_a_value_or_a_short_message(kind, tmp_path):
    """Some inputs must be accepted and some refused, or else the kind is testing only one path."""
    accepted = set()
    for seed in range(20 if kind == "flags" else 80):  # each case of flags runs a whole command
        print("seed", seed)  # shown if the case fails
        accepted.add(run(kind, seed, SIZE, tmp_path))
    assert accepted == {True, False}
