"""VaR and ES against any one parameter."""

from __future__ import annotations

from functools import partial

from engine.analyses.what_if.sweep import parameter_name, parameters_of, sweep, usual_range
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place
from gui.forms.fields import TextField
from gui.pages.page import Context, Exhibits, Page
from gui.widgets.parts import STRETCH, DropDown, Text, column, row


class WhatIfPage(Page):
    topic = "methods"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.parameter, self.exhibits = DropDown("Parameter", characters=24), Exhibits()
        self.low, self.high = (TextField(Parameter(name, name)) for name in ("From", "To"))
        self._values: dict[Place, float] = {}
        self._place: Place = ()
        self.parameter.activated.connect(self._choose)
        for field in (self.low, self.high):
            field.setAccessibleName(field.parameter.label)
            field.edited.connect(self.again)
        vary, start, end = (Text(text, wrap=False) for text in ("Vary", "from", "to"))
        self.setLayout(
            column(
                row(vary, self.parameter, start, self.low, end, self.high, STRETCH),
                self.status,
                (self.exhibits, 1),
                spacing=6,
            )
        )
        self._work = self.task("Sweeping", self.exhibits.show_all)
        self._work.partial.connect(self.exhibits.show_all)
        self._work.partial.connect(self.mark_rough)

    def choose_view(self, name: str) -> None:
        self.follow()
        if (index := self.parameter.findText(name)) >= 0:
            self._choose(index)

    def forget(self) -> None:
        super().forget()
        self._place = ()

    def subject(self) -> object:
        return self.risk_subject()

    def sync(self) -> None:
        self._values = dict(parameters_of(self.document.risk.table))
        places = list(self._values)
        if self._place not in places:
            self._take(places[0] if places else ())
        self.parameter.offer(map(parameter_name, places), places.index(self._place) if places else -1)

    def refresh(self) -> None:
        low, high, document = self.low.value, self.high.value, self.document
        if not self._place:
            self.fail(ModelError("this model has no single number to vary"))
        elif not (isinstance(low, int | float) and isinstance(high, int | float) and low < high):
            self.fail(
                ModelError(
                    self.low.complaint or self.high.complaint or "the range needs two numbers, the smaller first"
                )
            )
        else:
            self._work.start(
                partial(
                    sweep, document.risk.table, document.contents.factors, self._place, low, high, document.question
                )
            )

    def _choose(self, index: int) -> None:
        self._take(list(self._values)[index])
        self.again()

    def _take(self, place: Place) -> None:
        self._place = place
        for field, value in zip(
            (self.low, self.high), usual_range(place, self._values[place]) if place else (), strict=False
        ):
            field.show_value(float(f"{value:.6g}"))
