"""Tests that the README and the manual hang together: their links, their pictures, the index and the glossary."""

import re

import pytest

from gui.shell.manual import MANUAL
from gui.widgets.reader import anchor_of
from tests.helpers import ROOT

README = ROOT / "README.md"
INDEX = MANUAL / "README.md"
PAGES = [README, *sorted(MANUAL.glob("*.md"))]
LARGEST_PICTURE = 60_000  # bytes, since the pictures ship with the program


def links_in(page):
    """Return each link and picture of a page as its file and its section, which may be empty."""
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [(page.parent / name if name else page, section) for name, section in links]


def sections_of(page):
    return [anchor_of(heading) for heading in re.findall(r"^##+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_and_picture_leads_to_a_file_and_a_section(page):
    links = links_in(page)
    assert [path.name for path, _ in links if not path.exists()] == []
    assert [f"{path.name}#{section}" for path, section in links if section and section not in sections_of(path)] == []


def test_the_index_lists_every_page_once_and_the_readme_every_part_of_the_index():
    assert sorted(path for path, _ in links_in(INDEX)) == sorted(set(MANUAL.glob("*.md")) - {INDEX})
    parts = [section for path, section in links_in(README) if path == INDEX]
    assert parts[-len(sections_of(INDEX)) :] == sections_of(INDEX)


def test_every_picture_is_used_and_small():
    used = {path for page in PAGES for path, _ in links_in(page) if path.suffix == ".png"}
    assert used == set(MANUAL.glob("*.png"))
    assert [path.name for path in used if path.stat().st_size > LARGEST_PICTURE] == []


def test_the_glossary_is_in_alphabetical_order():
    terms = re.findall(r"^\*\*(.+?)\.\*\*", (MANUAL / "glossary.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert terms and terms == sorted(terms, key=str.casefold)
