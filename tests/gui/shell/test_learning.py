"""Tests of the Help menu: the searchable manual, and the dialog that recomputes published tables as a validation."""

from PySide6.QtCore import QPoint, QUrl

from engine.teaching import paper_tables
from gui.shell.tabs import NAMES


def listed(manual):
    items = map(manual.topics.item, range(manual.topics.count()))
    return [item.text() for item in items if not item.isHidden()]


def test_f1_opens_the_page_for_what_is_in_focus_and_search_finds_text(user):
    user.panel.severity.family.setFocus()
    user.menu("Manual")
    manual = user.window.manual
    assert manual.topics.currentItem().text() == "Distributions"
    manual.search.setText("lundberg")
    assert manual.topics.currentItem().text() == "Glossary"
    assert listed(manual)[:4] == ["Start here", "Glossary", "Reinsurance and capital", "Ruin"]
    assert manual.reader.textCursor().selectedText() == "Lundberg"
    for name in NAMES:
        manual.open_at(user.window.tabs.page(name).topic)


def test_a_link_in_the_manual_leads_to_its_section(user):
    user.menu("Manual")
    reader = user.window.manual.reader
    for link, heading in (("reinsurance.md#options", "Options"), ("#policy-terms", "Policy terms")):
        reader.anchorClicked.emit(QUrl(link))
        assert reader.cursorForPosition(QPoint(20, 5)).block().text() == heading


def test_validation_shows_each_figure_beside_its_source(user, monkeypatch):
    """Only the quickest published table is recomputed, with one made-up check that must be reported as differing."""
    quick = {name: entry for name, entry in paper_tables.TABLES.items() if "examples" in name}
    monkeypatch.setattr(
        paper_tables, "TABLES", quick | {"wrong": ("Nobody", lambda: iter([paper_tables.Check("x", "1.0", 2.0)]))}
    )
    user.menu("Validate this installation")
    user.settle()
    dialog = user.window.validation
    assert dialog.verdict.text().startswith("8 of 9")
    assert dialog.table.texts[-1][-1] == "DIFFERS"
    assert dialog.table.texts[0] == ["Shevchenko (2010), examples", "4.3, lower rank", "49,936", "49,936", "agrees"]
