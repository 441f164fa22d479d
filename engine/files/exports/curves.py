"""The distributions as rows of numbers, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from engine.core.progress import tell
from engine.distributions.summary import Summary
from engine.files.disk import write_atomically
from engine.report import Report, distributions
from engine.views.distribution import export_curve

COLUMNS = ("name", "amount", "cdf", "tail", "density", "mass")


def inert(text: str) -> str:
    """Text that a spreadsheet will not run when it is pasted or opened from CSV."""
    return "'" + text if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text


def curves(every: Sequence[Summary]) -> Iterator[tuple[str, list[list[float]]]]:
    """Each distribution's name, and its rows under the other COLUMNS."""
    for index, summary in enumerate(every):
        tell("Exporting", index / len(every))
        curve = export_curve(summary)
        atoms = dict(zip(*summary.distribution.atoms(0.0, float(curve.x.max(initial=0))), strict=True))
        masses = [atoms.get(x, 0.0) for x in curve.x]
        yield summary.name, np.column_stack([curve.x, 1 - curve.tail, curve.tail, curve.density, masses]).tolist()


def write_csv(report: Report, path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for name, rows in curves(distributions(report)):
        writer.writerows([inert(name), *row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))
