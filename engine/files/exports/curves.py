"""Tabulates a study's loss distributions, and writes them as CSV. The Excel workbook lists the same rows.

Each row is for one amount x, and gives P(Z ≤ x), P(Z > x), the density at x, and the mass P(Z = x), where Z is the
year's loss.
"""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from engine.core.progress import report_progress
from engine.distributions.summary import Summary
from engine.files.disk import write_atomically
from engine.report import Report, distributions
from engine.views.distribution import export_curve

COLUMNS = ("name", "amount", "cdf", "tail", "density", "mass")


def without_formula(text: str) -> str:
    """Return the text with an apostrophe before it if a spreadsheet would otherwise run it as a formula."""
    could_be_a_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if could_be_a_formula else text


def curves(summaries: Sequence[Summary]) -> Iterator[tuple[str, list[list[float]]]]:
    """Yield each distribution's name, and its rows of numbers for the other COLUMNS."""
    for index, summary in enumerate(summaries):
        report_progress("Exporting", index / len(summaries))
        curve = export_curve(summary)
        atom_amounts, atom_masses = summary.distribution.atoms(0.0, float(curve.x.max(initial=0)))
        mass_at = dict(zip(atom_amounts, atom_masses, strict=True))
        masses = [mass_at.get(x, 0.0) for x in curve.x]
        yield summary.name, np.column_stack([curve.x, 1 - curve.tail, curve.tail, curve.density, masses]).tolist()


def write_csv(report: Report, path: Path) -> None:
    """Write every distribution of a report to one file, with the byte order mark by which Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for name, rows in curves(distributions(report)):
        writer.writerows([without_formula(name), *row] for row in rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig", errors="replace"))
