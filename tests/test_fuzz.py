"""The quick part of the fuzzer. `tests/fuzz/capped.py` is the long one."""

import pytest

from tests.fuzz import KINDS, run


@pytest.mark.parametrize("kind", KINDS)
def test_bad_input_gives_a_value_or_a_short_message(kind, tmp_path):
    taken = set()
    for seed in range(20 if kind == "flags" else 80):
        print("seed", seed)
        taken.add(run(kind, seed, 3000, tmp_path))
    assert taken == {True, False}
