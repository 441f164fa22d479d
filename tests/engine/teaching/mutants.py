"""Damaged copies of the shipped lessons. For a long run: python -m tests.engine.teaching.mutants FIRST LAST"""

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
VALUES = [
    *(0, -1, 2, 0.5, 2**63 - 1, 1e308, 5e-324, math.inf, math.nan, True, datetime.date(2020, 1, 1)),
    *("", " ", "x", "0", "..", "\0", "²", "x" * 300, "9" * 5000, CLAIMS.name, "own.toml", "risks.0.mean"),
    *([], [[]], [1, 2], ["a", "b"], ["a", 1], [{}], {}, {"x": {}}, {"family": "poisson"}, {"0": 1}),
]
KEYS = ["title", "text", "page", "view", "exhibit", "claims", "question", "answer", "tolerance", "set", "change"]
KEYS += ["choices", "explanation", "next", "step", "risk", "format"]
PARTS = ["risk", "claims", "frequency", "severity", "family", "name", "layer", "ruin", "method", "report", "levels"]
PARTS += ["total", "dependence", "factor", "0", "0", "1", "99", "-1", "", "٣", "9" * 5000, ".".join("x" * 2000)]


def holders(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from holders(item)


def mutant(seed):
    draw = random.Random(seed)
    lesson = tomllib.loads(draw.choice(SOURCES))
    steps = lesson["step"] = lesson["step"][: draw.randint(1, 6)]
    for _ in range(draw.choice([1, 1, 2, 3])):
        value, step, way = draw.choice(VALUES), draw.choice(steps), draw.random()
        value = tomllib.loads(tomli_w.dumps({"copy": value}))["copy"]
        if way < 0.25:
            draw.choice([lesson, step, step, step])[draw.choice(KEYS)] = value
        elif way < 0.6 and isinstance(changes := step.setdefault(draw.choice(["set", "change"]), {}), dict):
            start = draw.choice([[], ["risk", "0"], ["risk", "0"]])
            changes[".".join(start + draw.choices(PARTS, k=draw.randint(1, 3)))] = value
        elif holder := draw.choice(list(holders(step))):
            key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            holder[key] = value
            if way > 0.9:
                del holder[key]
    data = bytearray(tomli_w.dumps(lesson).encode())
    if draw.random() < 0.1:
        start = draw.randrange(len(data))
        data[start : start + draw.randrange(20)] = draw.randbytes(draw.randrange(4))
    return bytes(data)


def opens(seed, folder):
    """Whether a mutant is still a lesson. Anything but a ModelError comes out."""
    (path := folder / "own.toml").write_bytes(mutant(seed))
    try:
        load_lesson(path)
    except ModelError as error:
        assert str(error).startswith(str(folder)) and len(str(error)) < 2000, seed
        return False
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(CLAIMS, name)
        opened, slowest = 0, (0.0, 0)
        for seed in range(*map(int, sys.argv[1:])):
            began = time.process_time()
            try:
                opened += opens(seed, Path(name))
            except Exception as fault:
                print(f"seed {seed}: {fault!r:.120}")
            slowest = max(slowest, (time.process_time() - began, seed))
        print(f"{opened} opened; the slowest took {slowest[0]:.2f} s (seed {slowest[1]})")
