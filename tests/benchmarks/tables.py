"""Event tables, risk profiles and lives, and how their cost grows with their rows.

python -m tests.benchmarks.tables
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from engine.files.models.choices import TableChoices
from engine.files.models.reading import read_model_table
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import report

LAYER = {"attachment": 1e6, "limit": 1e7, "reinstatements": [1]}


def events(rng, rows):
    means = np.ceil(rng.lognormal(12, 1.8, rows))
    spread = {"sd": means * rng.uniform(0.3, 1.2, rows), "exposure": means * rng.uniform(8, 40, rows)}
    return {"rate": 7 * rng.dirichlet(np.full(rows, 0.5)), "mean": means, **spread}


def profile(rng, rows):
    sizes = np.round(rng.lognormal(14, 1, rows), -3) + 1000
    return {
        "size": sizes,
        "premium": sizes / rows,
        "loss_ratio": np.full(rows, 0.6),
        "curve": rng.choice([2, 3, 4], rows),
    }


def individuals(rng, rows):
    return {"amount": 1e3 * np.ceil(rng.lognormal(4.5, 0.9, rows)), "probability": rng.uniform(2e-4, 8e-3, rows)}


def run(kind, rows):
    table = {key: column.tolist() for key, column in kind(np.random.default_rng(1), rows).items()}
    risk = {kind.__name__: table, "layer": [LAYER] * (kind is not individuals)}
    return partial(report, {"format": 1, "risk": [risk], "report": {"levels": [0.99, 0.995]}})


def reading(rows):
    with tempfile.TemporaryDirectory() as folder:
        table, path = events(np.random.default_rng(1), rows), Path(folder, "events.csv")
        columns = np.column_stack([np.arange(rows), *table.values()])
        np.savetxt(path, columns, "%.9g", ",", header=",".join(["event", *table]), comments="")
        return seconds(lambda: read_model_table(path, TableChoices()), 1)


if __name__ == "__main__":
    for kind in (events, profile, individuals):
        few, many = run(kind, 100_000), run(kind, 1_000_000)
        show(f"100,000 rows of {kind.__name__}", time := seconds(few, 3), "s")
        show("Their memory", memory := megabytes(few), "MB")
        show("A million: times the time", seconds(many, 1) / time, at_most=12)
        show("A million: times the memory", megabytes(many) / memory, at_most=12)
    show("Reading 100,000 events from CSV", time := reading(100_000), "s")
    show("A million: times the time", reading(1_000_000) / time, at_most=12)
