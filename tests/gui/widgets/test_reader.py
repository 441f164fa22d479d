"""The Markdown reader, which shows lessons that may be a stranger's, must give Qt no path of a file to look for.

Each text names a real picture on the disk. The document that the reader hands to Qt is searched for any name of an
image, and for any tooltip, since Qt reads that as HTML.
"""

import pytest
from PySide6.QtGui import QColor, QImage, QTextCursor

from gui.widgets.reader import Reader

# The ways in which Markdown, or HTML inside it, can name a file.
WAYS = [
    "![a plot]({path})",
    "![a plot]({url})",
    "![a plot]({path})![a plot]({path})",
    "![a plot][far]\n\n[far]: {path}",
    "# ![a plot]({path})\n\n> - [![a plot]({path})](there)",
    "| a |\n| --- |\n| ![a plot]({path}) |",
    "[words](there \"<img src='{path}'>\")",
    "[words][far]\n\n[far]: there \"<img src='{path}'>\"",
    "<img src='{path}'> &lt;img src='{path}'&gt;",
    "<table background='{path}'><tr><td>words</td></tr></table>",
    "<link rel='stylesheet' href='{path}'><p style='background-image: url({path})'>words</p>",
]


@pytest.fixture
def picture(tmp_path):
    """Return the path of a red square."""
    red = QImage(40, 40, QImage.Format.Format_RGB32)
    red.fill(QColor("red"))
    red.save(str(tmp_path / "red.png"))
    return tmp_path / "red.png"


def looked_for(document):
    """Return all the names of images and all the tooltips in a document, searching it letter by letter."""
    cursor = QTextCursor(document)
    names = set()
    while cursor.movePosition(QTextCursor.MoveOperation.NextCharacter):
        style = cursor.charFormat()
        names |= {style.toImageFormat().name(), style.toolTip()}
    return names - {""}


@pytest.mark.parametrize("way", WAYS)
def test_no_path_in_the_text_reaches_the_layout(qtbot, picture, way):
    class Watched(Reader):
        """A reader that records what each document names at the moment when Qt gets it."""

        def setDocument(self, document):
            handed.append(looked_for(document))
            super().setDocument(document)

    handed = []
    reader = Watched()
    qtbot.addWidget(reader)
    reader.show_markdown(way.format(path=picture.as_posix(), url=picture.as_uri()))
    assert looked_for(reader.document()) == set()
    assert handed == [set()]
    assert ("[Picture not shown: a plot]" in reader.toPlainText()) == ("![" in way)


def test_the_manuals_pictures_come_from_its_own_folder(qtbot, picture):
    reader = Reader(picture.parent)
    qtbot.addWidget(reader)
    reader.show_markdown("![a plot](/elsewhere/red.png)")
    assert [name[:5] for name in looked_for(reader.document())] == ["qrc:/"]
    assert reader.grab().toImage().pixelColor(20, 25) == QColor("red")


def test_a_wide_picture_follows_the_width_of_the_view(qtbot, tmp_path):
    wide = QImage(1200, 60, QImage.Format.Format_RGB32)
    wide.fill(QColor("red"))
    wide.save(str(tmp_path / "wide.png"))
    reader = Reader(tmp_path)
    qtbot.addWidget(reader)
    reader.show()
    reader.show_markdown("![a plot](wide.png)")
    for width in (400, 790):
        reader.resize(width, 200)
        assert reader.grab().toImage().pixelColor(width - 50, 15) == QColor("red")
        assert reader.horizontalScrollBar().maximum() == 0
