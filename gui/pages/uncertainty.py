"""The Uncertainty page, on which the user makes the chosen risk's parameters uncertain and sees what that does.

The laws are typed on the left. Each view on the right answers one question: what the uncertainty adds to the risk's
figures, what it adds to the total, which parameter adds most, and what is known of one parameter. If the mean has
become infinite, or the claims leave a parameter undetermined, a card below the views offers the mend.

A *place* is a path of keys into the study or into a risk, and the *draft* is the study as typed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QStackedWidget, QWidget

from engine.analyses import portfolio
from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty.mends import Mend, mend_for
from engine.analyses.uncertainty.views import (
    EffectView,
    ParameterView,
    additions_view,
    figures_view,
    parameter_views,
    total_view,
)
from engine.editing.uncertain import with_law
from engine.errors import ModelError, Place
from engine.model.policy import LIMIT
from gui.forms.form import Form
from gui.forms.laws import LawsForm
from gui.pages.page import Context, LevelChooser, Page
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, SidePanel, TabBar, Text, button, card, column, holder, letters, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

VIEWS = _FIGURES, _TOTAL, _BY_PARAMETER, _PLOT = (
    "Effect on this risk",
    "Effect on the total",
    "By parameter",
    "Prior and posterior",
)
_FORMER_VIEWS = {"What it adds": _FIGURES, "To the total": _TOTAL}  # names that trainers' lessons may still use
_LARGEST_CLAIM = replace(LIMIT, label="The largest possible claim")
_LIMIT_WIDTH = 38  # letters for the policy limit's label and field
_INVITATION = (
    "This page adds parameter risk. So far, the figures treat this risk's parameters as exactly known.\n\n"
    "To make a parameter uncertain, open its list on the left and choose an expert's range or a distribution. You will "
    "then see here how much that adds to the capital and to the premium of each layer."
)
_INVITATION_WITH_CLAIMS = (
    'Or tick "Include the fit\'s uncertainty" on the left, to let the claims say how uncertain each parameter is.'
)
_NO_PARAMETERS = (
    "This page adds parameter risk to a frequency and a severity. This risk is modelled in another way, so it has no "
    "parameters that can be made uncertain."
)


class MendCard(QWidget):
    """The offer of a policy `limit`, and of a `prior` in one click, with the `reason` why one is needed."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._document = context.document
        self._mend: Mend | None = None
        self.reason = Text(role="warning")
        self.limit = Form(self._document, [_LARGEST_CLAIM], aligned=False)
        self.limit.setFixedWidth(letters(self, _LIMIT_WIDTH))
        self.prior = button(
            "", self._use_prior, tip="You can change this assumption on the left afterwards, or undo it."
        )
        self.setLayout(column(card(self.reason, row(self.limit, STRETCH), row(self.prior, STRETCH), spacing=4)))
        self.hide()

    def offer(self, mend: Mend | None) -> None:
        """Show a mend. With none the card goes, unless the user is still typing the limit that made it needless."""
        self._mend = mend
        self.prior.setEnabled(True)
        self.prior.setVisible(bool(mend and mend.place))
        self.prior.setText(localised(mend.words) if mend else "")
        if mend:
            self.reason.say(localised(mend.reason), "warning")
            self.limit.setVisible(mend.takes_limit)
        else:
            self.reason.say("With this policy limit, the mean loss is finite.", "muted")
        self.setVisible(bool(mend) or (self.isVisible() and self.limit.isAncestorOf(self.window().focusWidget())))

    def _use_prior(self) -> None:
        if self._mend and self._mend.place:
            place = self._document.risk_place
            self._document.edit(place, with_law(self._document.draft.at(place), self._mend.place, self._mend.law))


class UncertaintyPage(Page):
    """The `editor` of the chosen risk's laws, beside the `views` of what they do.

    Each of the first three views has one of the `sentences` above one of the `sheets`, and the third has `bars` too.
    The last view has the `plot` of the chosen `parameter`, with the `account` of it.
    """

    topic = "uncertainty"
    adds_levels = True
    least_width = 115

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.editor = LawsForm(self.document)
        self.mend = MendCard(context)
        self.views = TabBar(VIEWS)
        self.level = LevelChooser(self.document, "Level")
        self.sheets = {name: SheetView(name) for name in (_FIGURES, _TOTAL, _BY_PARAMETER)}
        self.parameter = DropDown("Parameter", characters=24)
        self.plot = Plot()
        self.account = Text()
        self.sentences = {name: Text() for name in self.sheets}
        self.bars = Plot()
        self.invitation = Text(_INVITATION)
        self.invitation.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._invitation_card = card(self.invitation)
        self._parameters: Sequence[ParameterView] = ()
        self._chosen: Place = ()  # the parameter that the user last chose or edited
        self._stack = QStackedWidget()
        for name in (_FIGURES, _TOTAL):
            self._stack.addWidget(card(self.sentences[name], (self.sheets[name], 1), spacing=10))
        self._stack.addWidget(
            card(self.sentences[_BY_PARAMETER], self.sheets[_BY_PARAMETER], (self.bars, 1), spacing=10)
        )
        chooser = row(Text("Parameter", wrap=False), self.parameter, STRETCH)
        self._stack.addWidget(card(chooser, self.account, (self.plot, 1)))
        self._side = SidePanel(card(self.editor))
        self._shown = holder(column(row(self.views, STRETCH, self.level), (self._stack, 1), spacing=4))
        self._results = holder(column((self._shown, 100), self.mend, STRETCH, spacing=4))
        right = column((self._invitation_card, 1), (self._results, 100), self.status, spacing=4)
        self.setLayout(row(self._side, (right, 1), spacing=6))
        self._work = self.task("Uncertainty", self._show_effect)
        self._describing = self.task("Uncertainty", self._show_parameters)
        self._mending = self.task("Uncertainty", self.mend.offer)
        self.views.currentChanged.connect(self.follow)
        self.level.chosen.connect(self.follow)
        self.editor.touched.connect(self._choose)
        self.parameter.activated.connect(lambda index: self._choose(self._parameters[index].place))

    @property
    def view(self) -> str:
        return VIEWS[self.views.currentIndex()]

    @property
    def _is_uncertain(self) -> bool:
        return self.document.risk.uncertainty is not None

    @property
    def _has_uncertain_total(self) -> bool:
        study = self.document.contents
        return portfolio.ANALYSIS.input_of(study) is not None and any(risk.uncertainty for risk in study.risks)

    @property
    def _level_row(self) -> int | None:
        return self.level.index(len(self.document.question.levels))

    def choose_view(self, name: str) -> None:
        name = _FORMER_VIEWS.get(name, name)
        if name in VIEWS:
            self.views.setCurrentIndex(VIEWS.index(name))

    def widget_for(self, place: Place) -> QWidget | None:
        return self.editor.widget_for(place)

    def scope(self) -> object:
        return super().scope(), self._is_uncertain, self.document.option

    def subject(self) -> object:
        study = super().subject()
        return (
            (study, self.view, self._level_row) if study and (self._is_uncertain or self._has_uncertain_total) else None
        )

    def forget(self) -> None:
        super().forget()
        self._parameters = ()
        self.parameter.offer((), -1)
        for text in (self.account, *self.sentences.values()):
            text.say("")
        self.mend.hide()

    def grey(self) -> None:
        super().grey()
        for widget in (self.account, self.mend.prior, *self.sentences.values()):
            widget.setEnabled(False)

    def mark_rough(self) -> None:
        """Grey only the effect on show. A parameter's account and the mend have no rough version, and may be final."""
        self.stale = True
        self.sheets[self.view].table.grey()
        self.sentences[self.view].setEnabled(False)
        self.bars.grey()

    def sync(self) -> None:
        risk = self.document.draft.at(self.document.risk_place)
        self.editor.sync()
        self._side.setVisible("severity" in risk)
        self.mend.limit.sync((*self.document.risk_place, "policy"))
        invitation = f"{_INVITATION}\n\n{_INVITATION_WITH_CLAIMS}" if "claims" in risk else _INVITATION
        self.invitation.say("" if self._is_uncertain else invitation if "severity" in risk else _NO_PARAMETERS)
        self._invitation_card.setVisible(not self._is_uncertain)
        self._results.setVisible(self._is_uncertain or self._has_uncertain_total)
        offered = [name for name in VIEWS if (self._has_uncertain_total if name == _TOTAL else self._is_uncertain)]
        if offered:
            view = self.view if self.view in offered else offered[0]
            with QSignalBlocker(self.views):
                for index, name in enumerate(VIEWS):
                    self.views.setTabVisible(index, name in offered)
                self.views.setCurrentIndex(VIEWS.index(view))
        self._stack.setCurrentIndex(self.views.currentIndex())
        self.level.sync(self.view != _PLOT)
        self._shown.setVisible(self.document.run_error is None)
        if self.document.run_error:
            self.status.say("")

    def refresh(self) -> None:
        index, option, level_row = self.document.index, self.document.option, self._level_row
        sheets: dict[str, Callable[[Calculator], EffectView]] = {
            _FIGURES: lambda calculator: figures_view(calculator.reporting(option), index, level_row),
            _TOTAL: lambda calculator: total_view(calculator.reporting(option), level_row),
            _BY_PARAMETER: partial(additions_view, index=index, row=level_row),
        }
        if self.view in sheets:
            self.calculate(self._work, sheets[self.view])
        if self._is_uncertain:
            self.calculate(self._describing, partial(parameter_views, index=index), rough=False)
            self.calculate(self._mending, partial(mend_for, index=index), rough=False)

    def fail(self, error: ModelError) -> None:
        """Show why the content could not be computed, unless the headline already says why the risk cannot be."""
        if self.document.run_error is None:
            super().fail(error)

    def _show_effect(self, effect: EffectView) -> None:
        self.stale = False
        self.sentences[self.view].say(localised(effect.sentence), "heading")
        self.sentences[self.view].setEnabled(True)
        self.sheets[self.view].show_sheet(effect.sheet)
        if effect.chart:
            self.bars.show_chart(effect.chart)

    def _show_parameters(self, parameters: Sequence[ParameterView]) -> None:
        self._parameters = parameters
        self._show_chosen()

    def _choose(self, place: Place) -> None:
        self._chosen = place
        if self.account.isEnabled():
            self._show_chosen()

    def _show_chosen(self) -> None:
        """Plot the chosen parameter, or else the first that has a prior, or else the first of the severity."""
        if not self._parameters:
            return
        chosen = max(self._parameters, key=lambda each: (each.place == self._chosen, each.interest))
        self.parameter.offer((each.name for each in self._parameters), self._parameters.index(chosen))
        self.account.say(localised(chosen.account))
        self.account.setEnabled(True)
        if self.view == _PLOT:
            self.stale = False
            self.plot.show_chart(chosen.chart)
