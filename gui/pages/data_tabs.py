"""The tabs of the Data page, which offer only the views that can apply to the claims at hand."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from engine.analyses.fitting.choices import BANDS
from gui.widgets.parts import TabBar

# Earlier names of views, with their present ones. Lesson files name the views, so old names must work.
_FORMER_VIEWS = {"Uncertainty": "Interval", "Reasons": "Tests"}
_NEED_DATES = ("Development", "By year")
_NEED_SINGLE_CLAIMS = ("Threshold", "Back-test")


class DataTabs(TabBar):
    """A tab for each of the views with these names, of which the first is File."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)
        super().__init__(self._names)

    @property
    def name(self) -> str:
        """The name of the view on show."""
        return self._names[self.currentIndex()]

    def choose(self, name: str) -> None:
        """Turn to the view that has this name, or once had it. An unknown name changes nothing."""
        name = _FORMER_VIEWS.get(name, name)
        if name in self._names:
            self.setCurrentIndex(self._names.index(name))

    def suit(self, claims: Mapping[str, Any] | None, has_file: bool) -> None:
        """Hide the views that cannot apply to a table of claims, and disable those that have nothing to show yet."""
        if claims is not None and not has_file and self.name == "File":
            self.setTabEnabled(self._names.index("Severity"), True)
            self.choose("Severity")
        for index, name in enumerate(self._names):
            self.setTabEnabled(index, has_file if name == "File" else claims is not None)
        hidden = [] if has_file or claims is None else ["File"]  # a study does not keep the file's own rows
        if claims is None or "years" not in claims:
            hidden += _NEED_DATES
        if claims is not None and claims.get(BANDS.name):
            hidden += _NEED_SINGLE_CLAIMS
        if self.name in hidden:
            self.choose("Prepare")
        for index, name in enumerate(self._names):
            self.setTabVisible(index, name not in hidden)
