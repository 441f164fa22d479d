"""Tests of the PDF report, from the command line and from the window, read back with the independent library pypdf.

A `Paper` is the report's content before it is laid out. The last tests make up awkward ones to try the page breaks.
"""

import io
import os
import re
import subprocess
import sys
from dataclasses import replace

import pypdf
import pytest

import engine
from engine.files.exports.paper import paper_of
from engine.files.study_file import save
from engine.views.exhibits import SUMMARY, Facts, Subheading
from engine.views.sheet import Sheet
from gui.app import main
from gui.output import printing
from tests.engine.files.studies import GAMMA, everything
from tests.helpers import ROOT, calculator_of

# The pictures in the report of `everything()`: the first page's, 6 of the fit, 6 of the layers, and six further pairs.
PICTURES_OF_EVERYTHING = 26


def picture_count(source):
    return sum(len(page.images) for page in pypdf.PdfReader(source).pages)


def pages_of(source):
    """Return the lines of text on each page of a PDF, without the footer."""
    pages = pypdf.PdfReader(source).pages
    return [[" ".join(line.split()) for line in page.extract_text().split("\n") if line.strip()][:-1] for page in pages]


def made_up(summary, chapters):
    """Return a plain study's report with another summary and other chapters."""
    return replace(paper_of(calculator_of({"format": 1, "risk": [GAMMA]})), summary=summary, chapters=chapters)


def printed(paper):
    """Print a report's content to a PDF in memory, and return the lines of its pages."""
    return pages_of(io.BytesIO(printing.pdf(paper, list(printing.pictures(paper)))))


@pytest.mark.slow
def test_the_command_writes_a_document_with_no_display(tmp_path):
    """The study has every kind of chapter, and names that look like markup or formulas, which must stay as typed."""
    save(engine.Study(everything()), study := tmp_path / "study.toml")
    no_display = {key: value for key, value in os.environ.items() if "DISPLAY" not in key and key != "QT_QPA_PLATFORM"}
    command = [sys.executable, "-m", "gui.app", str(study), "--report", str(out := tmp_path / "out.pdf")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, env=no_display)
    assert (done.returncode, done.stdout) == (0, b"")
    first, *others = pages = pages_of(out)
    for words in (
        "R&D <b>cover",
        "By =Capital team",
        "EUR k",
        "Second <i>note.",
        "The capital needed is",
        "Reviewed by",
    ):
        assert words in " ".join(first)
    assert others[0][0] == SUMMARY and all(
        words in " ".join(others[0]) for words in ("95% interval", "Claims below 100 are left")
    )
    # The contents give each heading with the number of its page.
    listed = [
        match for page in others for line in page if (match := re.fullmatch(r"(\d\. [A-Z].*|Appendix.*) (\d+)", line))
    ]
    assert all(match[1] in pages[int(match[2]) - 1] for match in listed)
    chapters = [match[1] for match in listed]
    assert [re.search("[A-Za-z]+", line)[0] for line in chapters] == [
        "Data",
        "Fit",
        "Model",
        "Reinsurance",
        "Options",
        "Totals",
        "Ruin",
        "Appendix",
    ]
    assert all(line.isascii() for page in pages for line in page if "SHA" in line or "gures" in line[:30])
    assert "<r>R&D</r>" in (line for page in pages for line in page)
    assert picture_count(out) == PICTURES_OF_EVERYTHING


@pytest.mark.parametrize(
    ("name", "words"), [("study.toml", "overwrite the study"), ("none/out.pdf", "could not be written")]
)
def test_a_report_that_cannot_be_written_says_why(tmp_path, capsys, name, words):
    save(engine.Study({"format": 1, "risk": [GAMMA]}), study := tmp_path / "study.toml")
    assert main([str(study), "--report", str(tmp_path / name)]) == 2
    assert words in capsys.readouterr().err
    assert engine.load(study)


def test_the_window_exports_the_same_report(user, tmp_path):
    user.document.edit(("method",), {"name": "monte_carlo", "simulations": 20_000, "seed": 77})
    user.window.exporter.export(tmp_path / "report.pdf", ".pdf")
    user.settle()
    pages = pages_of(tmp_path / "report.pdf")
    paper = paper_of(user.document.calculator)
    assert pages == printed(paper)
    assert picture_count(tmp_path / "report.pdf") == sum(len(plots.pictures) for plots in paper.plots)
    first, summary, *others = map(" ".join, pages)
    assert "The capital was computed only roughly" in first and "±" not in first
    assert "accurate to fewer than 6 significant digits" in summary and "(!)" in summary
    assert "seed 77" in " ".join(others) and "seed 77" not in first + summary


@pytest.mark.slow
def test_no_heading_is_stranded_and_no_row_is_lost_wherever_the_pages_break():
    def table(name, count):
        return Sheet(f"Table {name}", ["Head", "Value"], [[f"row{name}x{k}", k] for k in range(count)], ["A note."])

    # Tables of 1 to 23 rows, with every ninth longer than a page, so that the breaks fall in all sorts of places.
    sizes = {f"Chapter {k}": 3 * k % 23 + 1 + 70 * (k % 9 == 0) for k in range(45)}
    chapters = {title: [Subheading("Subheading"), table(k, size)] for k, (title, size) in enumerate(sizes.items())}
    every_page = printed(made_up([Facts("Facts", [("a", "b")])], chapters))
    pages = every_page[next(k for k, page in enumerate(every_page) if "1. Chapter 0" in page) + 1 :]
    assert len(pages) > 15
    assert all(re.match("row|A note", page[-1]) and not page[0].startswith(("row", "A note")) for page in pages)
    rows = [line.split()[0] for page in every_page for line in page if line.startswith("row")]
    assert rows == [f"row{k}x{row}" for k, size in enumerate(sizes.values()) for row in range(size)]


def test_what_is_larger_than_a_page_is_not_cut_off():
    words = [f"w{k}" for k in range(3000)]
    wide = [f"c{k}" for k in range(30)]
    figures = range(10**15, 10**15 + 30)
    exhibits = [Facts("Notes", [("", " ".join(words))]), Sheet("Wide", ["Of", *wide], [["row", *figures]])]
    printed_words = " ".join(line for page in printed(made_up(exhibits, {"Last": ["End."]})) for line in page).split()
    assert [word for word in dict.fromkeys(printed_words) if re.fullmatch(r"w\d+", word)] == words
    assert {*(f"{k:,}" for k in figures), "End."} <= set(printed_words)


def test_the_first_page_is_one_page_however_long_the_names_and_the_notes():
    long = "A name that goes on and on " * 12
    options = [f"{k} {long[:50]}".strip() for k in range(7)]
    layers = [{"share": 0.1 * (k + 1), "price": 1, "options": [name]} for k, name in enumerate(options)]
    risks = [GAMMA | {"name": f"{long}{k}", "layer": [] if k else layers} for k in range(3)]
    study = {"format": 2, "title": long, "author": long, "notes": "A line.\n" * 300, "options": options, "risk": risks}
    paper = replace(paper_of(calculator_of(study)), chapters={})
    crowded = replace(paper.first_page, sections=[*paper.first_page.sections] * 3)
    first, second, *_ = printed(replace(paper, first_page=crowded))
    assert first[-1] == "Reviewed by Signature Date" and "has the notes in full" in " ".join(first)
    assert second[0] == SUMMARY
