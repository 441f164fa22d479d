"""Choosing how the risks depend on each other, and the few numbers that go with a copula."""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.portfolio.dependence import CORRELATION, DOF, KINDS, YEARS
from engine.analyses.portfolio.factor_rows import factor_names, with_factors_of, with_new_factor, without_factors
from engine.analyses.portfolio.rows import CorrelationRows, mendable, mended
from engine.core.frozen import FrozenTable
from engine.editing.risks import dependence_for, origins_in
from engine.errors import Place, place_of
from engine.methods.registry import SEED
from gui.forms.form import Form
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, button, column, holder, row

_PLACE = ("total", "dependence")
_INVALID = "No risks can have all these correlations at once."
_COPULAS = ("gaussian", "t")


class DependenceChooser(QWidget):
    """Its owner places `details` and `offer` apart. A copula or factors outlast a look at another kind."""

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self._document, self.box = document, DropDown("Dependence", KINDS.values(), 13)
        self._earlier: dict[bool, tuple[object, FrozenTable]] = {}  # by whether it has factors: the work, and a draft
        self._mended: tuple[object, str] = None, ""  # a draft, and what was done to make it
        self.forms = {p.name: Form(document, [p], _PLACE, aligned=False) for p in (CORRELATION, DOF, YEARS, SEED)}
        self.mend, self._account = button("Use the nearest valid matrix", self._mend, primary=True), Text(role="muted")
        self._invalid = holder(row(Text(_INVALID, "error", wrap=False), self.mend, STRETCH))
        self.offer = holder(column(self._invalid, self._account, spacing=0))
        self.details = holder(row(*self.forms.values(), spacing=14))
        self._mending = Task(runner, self, "Finding the nearest valid matrix")
        self._mending.done.connect(self._take)
        self.setLayout(row(Text("Dependence", wrap=False), self.box))
        self.box.activated.connect(self._choose)

    @property
    def kind(self) -> str:
        draft = self._document.draft
        kind: str = draft.at((*_PLACE, "copula")) or draft.at(_PLACE, "independent")
        return "factors" if draft.get("factor") else kind

    @property
    def copula(self) -> bool:
        return self.kind in _COPULAS

    def sync(self) -> None:
        draft, problem = self._document.draft, self._document.error
        self.box.setCurrentIndex(list(KINDS).index(self.kind))
        self.details.setVisible(self.copula)
        self.forms[DOF.name].setVisible(self.kind == "t")
        invalid = bool(problem and place_of(problem) == CorrelationRows.place and mendable(draft))
        for form in self.forms.values():
            form.sync(with_fault=not invalid)
        self._invalid.setVisible(invalid)
        self._account.say(localised(self._mended[1]) * (self._mended[0] is draft))
        self.offer.setVisible(invalid or bool(self._account.text()))

    def widget_for(self, place: Place) -> QWidget | None:
        return self.box if place in (_PLACE, (*_PLACE, "copula")) else None

    def _choose(self, index: int) -> None:
        self._document.settling.emit()
        kind, draft, work = list(KINDS)[index], self._document.draft, self._document.work
        if kind == self.kind:
            return
        if self.copula or self.kind == "factors":
            self._earlier[self.kind == "factors"] = work, draft
        known, earlier = self._earlier.get(kind == "factors", (None, draft))
        draft = without_factors(draft, range(len(factor_names(draft)))) if self.kind == "factors" else draft
        if kind == "factors":
            draft = draft.edited(_PLACE, None) if draft.at(_PLACE) else draft
            draft = (
                with_factors_of(draft, earlier, origins_in(earlier, draft)) if known is work else with_new_factor(draft)
            )
        elif kind in _COPULAS:
            kept = dict(dependence_for(draft, earlier)) if known is work else {"correlation": CORRELATION.example}
            draft = draft.edited(
                _PLACE, kept | {"copula": kind, "dof": kept.get("dof", DOF.example) if kind == "t" else None}
            )
        else:
            draft = draft.edited(_PLACE, kind)
        self._document.replace(draft)

    def _mend(self) -> None:
        self._document.settling.emit()
        draft = self._document.draft
        if mendable(draft):
            self._mending.start(lambda: (draft, *mended(draft)))

    def _take(self, found: tuple[FrozenTable, FrozenTable, str]) -> None:
        if found[0] is self._document.draft:
            self._mended = found[1], found[2]
            self._document.replace(found[1])
