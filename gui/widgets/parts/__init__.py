"""The small widgets and layout functions from which the window's pages are built, gathered for one import.

`text` has labels, `controls` has buttons and lists, `icons` has the icons, and `layouts` has rows, columns, cards and
panels.
"""

from gui.widgets.parts.controls import Disclosure, DropDown, Fold, TabBar, button, popup_button
from gui.widgets.parts.icons import IconButton, paint_icon
from gui.widgets.parts.layouts import (
    SIDE_PANEL_WIDTH,
    STRETCH,
    Card,
    SidePanel,
    card,
    column,
    discard,
    holder,
    keep_room,
    outline,
    paint_as_wrong,
    row,
    scrolling,
)
from gui.widgets.parts.text import Caption, SteadyText, Text, WarningList, letters, message, with_units

__all__ = [
    "SIDE_PANEL_WIDTH",
    "STRETCH",
    "Caption",
    "Card",
    "Disclosure",
    "DropDown",
    "Fold",
    "IconButton",
    "SidePanel",
    "SteadyText",
    "TabBar",
    "Text",
    "WarningList",
    "button",
    "card",
    "column",
    "discard",
    "holder",
    "keep_room",
    "letters",
    "message",
    "outline",
    "paint_as_wrong",
    "paint_icon",
    "popup_button",
    "row",
    "scrolling",
    "with_units",
]
