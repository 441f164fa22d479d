"""Makes randomly damaged copies of the shipped lessons, to test that the loader opens each or refuses it in words.

A lesson is a TOML file of steps, whose `set` and `change` tables edit a study by dotted paths. test_lesson.py tries a
few seeds. For a long run over a range of seeds: python -m tests.engine.teaching.mutants FIRST LAST
"""

import copy
import datetime
import math
import random
import shutil
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import tomli_w

from engine import ModelError
from engine.teaching.lesson import load_lesson
from resources import FOLDER

SOURCES = [path.read_text(encoding="utf-8") for path in sorted((FOLDER / "lessons").glob("*.toml"))]
CLAIMS = FOLDER / "lessons" / "synthetic-claims.csv"
# Awkward values of every type, to put anywhere.
VALUES = [
    *(0, -1, 2, 0.5, 2**63 - 1, 1e308, 5e-324, math.inf, math.nan, True, datetime.date(2020, 1, 1)),
    *("", " ", "x", "0", "..", "\0", "²", "x" * 300, "9" * 5000, CLAIMS.name, "own.toml", "risks.0.mean"),
    *([], [[]], [1, 2], ["a", "b"], ["a", 1], [{}], {}, {"x": {}}, {"family": "poisson"}, {"0": 1}),
]
# Keys to put them under, in a lesson or a step.
KEYS = ["title", "text", "page", "view", "exhibit", "claims", "question", "answer", "tolerance", "set", "change"]
KEYS += ["choices", "explanation", "next", "step", "risk", "format"]
# Pieces from which dotted paths are made.
PARTS = ["risk", "claims", "frequency", "severity", "family", "name", "layer", "ruin", "method", "report", "levels"]
PARTS += ["total", "dependence", "factor", "0", "0", "1", "99", "-1", "", "٣", "9" * 5000, ".".join("x" * 2000)]


def containers(value):
    """Yield every dictionary and list in a value, and the value itself if it is one."""
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def mutant(seed):
    """Return the bytes of a lesson with up to three random edits, and sometimes with a few bytes garbled too.

    An edit sets a key, adds a dotted path to `set` or `change`, or replaces or deletes something that a step holds.
    """
    rng = random.Random(seed)
    lesson = tomllib.loads(rng.choice(SOURCES))
    steps = lesson["step"] = lesson["step"][: rng.randint(1, 6)]
    for _ in range(rng.choice([1, 1, 2, 3])):
        value = copy.deepcopy(rng.choice(VALUES))
        step = rng.choice(steps)
        way = rng.random()
        if way < 0.25:
            rng.choice([lesson, step, step, step])[rng.choice(KEYS)] = value
        elif way < 0.6 and isinstance(changes := step.setdefault(rng.choice(["set", "change"]), {}), dict):
            start = rng.choice([[], ["risk", "0"], ["risk", "0"]])
            changes[".".join(start + rng.choices(PARTS, k=rng.randint(1, 3)))] = value
        elif container := rng.choice(list(containers(step))):
            key = rng.choice(list(container) if isinstance(container, dict) else range(len(container)))
            container[key] = value
            if way > 0.9:
                del container[key]
    data = bytearray(tomli_w.dumps(lesson).encode())
    if rng.random() < 0.1:
        start = rng.randrange(len(data))
        data[start : start + rng.randrange(20)] = rng.randbytes(rng.randrange(4))
    return bytes(data)


def opens(seed, folder):
    """Return whether a seed's mutant still opens. A refusal must be a short ModelError that names the file."""
    path = folder / "own.toml"
    path.write_bytes(mutant(seed))
    try:
        load_lesson(path)
    except ModelError as error:
        assert str(error).startswith(str(folder)) and len(str(error)) < 2000, seed
        return False
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(CLAIMS, name)
        opened = 0
        slowest = (0.0, 0)  # seconds, and the seed
        for seed in range(*map(int, sys.argv[1:])):
            began = time.process_time()
            try:
                opened += opens(seed, Path(name))
            except Exception as fault:
                print(f"seed {seed}: {fault!r:.120}")
            slowest = max(slowest, (time.process_time() - began, seed))
        print(f"{opened} opened; the slowest took {slowest[0]:.2f} s (seed {slowest[1]})")
