"""Measures the time and memory of risks that are given as large tables, and how those grow with the rows.

python -m tests.benchmarks.tables

The kinds of table are catastrophe events, a risk profile of policies, individual lives, and a year loss table. Each is
made by the function that has the name of its key in a study, which returns random columns.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from engine.files.models.choices import TableChoices
from engine.files.models.reading import read_model_table
from tests.benchmarks.timing import megabytes, seconds, show
from tests.helpers import report

LAYER = {"attachment": 1e6, "limit": 1e7, "reinstatements": [1]}  # reinsurance of every kind but the lives


def events(rng, rows):
    """Return events, each with a yearly rate and the mean, sd and upper bound of its loss. Seven occur in a year."""
    means = np.ceil(rng.lognormal(12, 1.8, rows))
    spread = {"sd": means * rng.uniform(0.3, 1.2, rows), "exposure": means * rng.uniform(8, 40, rows)}
    return {"rate": 7 * rng.dirichlet(np.full(rows, 0.5)), "mean": means, **spread}


def profile(rng, rows):
    """Return policies, each with a sum insured, a premium, a loss ratio and the parameter of an exposure curve."""
    sizes = np.round(rng.lognormal(14, 1, rows), -3) + 1000
    return {
        "size": sizes,
        "premium": sizes / rows,
        "loss_ratio": np.full(rows, 0.6),
        "curve": rng.choice([2, 3, 4], rows),
    }


def individuals(rng, rows):
    """Return lives, each with the amount that is paid on death and the probability of that."""
    return {"amount": 1e3 * np.ceil(rng.lognormal(4.5, 0.9, rows)), "probability": rng.uniform(2e-4, 8e-3, rows)}


def years(rng, rows):
    """Return the events of some simulated years, each with its year and its loss. Ten occur in a year."""
    count = rows // 10
    return {"count": np.int64(count), "year": rng.integers(1, count + 1, rows), "loss": rng.lognormal(12, 1.8, rows)}


def report_on(kind, rows):
    """Return a function that computes the whole report on a table of this kind with so many rows."""
    table = {key: column.tolist() for key, column in kind(np.random.default_rng(1), rows).items()}
    risk = {kind.__name__: table, "layer": [] if kind is individuals else [LAYER]}
    return partial(report, {"format": 1, "risk": [risk], "report": {"levels": [0.99, 0.995]}})


def seconds_to_read(rows):
    """Return the time that it takes to read a CSV file of so many events."""
    with tempfile.TemporaryDirectory() as folder:
        table = events(np.random.default_rng(1), rows)
        path = Path(folder, "events.csv")
        columns = np.column_stack([np.arange(rows), *table.values()])
        np.savetxt(path, columns, "%.9g", ",", header=",".join(["event", *table]), comments="")
        return seconds(lambda: read_model_table(path, TableChoices()), 1)


def show_reading_of_years(rows):
    """Show the time and the memory that it takes to read so many rows of Oasis's sample period loss table."""
    rng = np.random.default_rng(1)
    years = np.sort(rng.integers(1, 100_001, rows))
    columns = np.column_stack([years, rng.integers(1, 10**7, rows), years, rng.lognormal(11, 2, rows)])
    headings = "Period,PeriodWeight,EventId,Year,Month,Day,Hour,Minute,SummaryId,SampleId,Loss,ImpactedExposure"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "splt.csv")
        np.savetxt(path, columns, "%d,0.000010,%d,%d,1,1,0,0,1,-1,%.2f,90000000.00", header=headings, comments="")
        read = partial(read_model_table, path, TableChoices())
        show(f"Reading {rows:,} rows of a period loss table", seconds(read, 1), "s")
        show("Their memory", megabytes(read), "MB", at_most=500)


if __name__ == "__main__":
    for kind in (events, profile, individuals, years):
        smaller = report_on(kind, 100_000)
        larger = report_on(kind, 1_000_000)
        time = seconds(smaller, 3)
        show(f"100,000 rows of {kind.__name__}", time, "s")
        memory = megabytes(smaller)
        show("Their memory", memory, "MB")
        show("A million: times the time", seconds(larger, 1) / time, at_most=12)
        show("A million: times the memory", megabytes(larger) / memory, at_most=12)
    time = seconds_to_read(100_000)
    show("Reading 100,000 events from CSV", time, "s")
    show("A million: times the time", seconds_to_read(1_000_000) / time, at_most=12)
    show_reading_of_years(1_000_000)
