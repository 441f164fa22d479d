"""The Data page's fields that take a figure for each year, typed or pasted from a spreadsheet.

Exposures (such as premium or policies) scale each year's count of claims. Inflation brings old claims to today's
money, and is given either as one rate or as an index with a level for each year. The engine does the reading. Text that
it cannot read stays in the study as `UnreadableText`, a string that carries the reason, so that the form can show that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from engine.analyses.fitting.choices import EXPOSURES, EXPOSURES_BY_YEAR, INDEX, INFLATION, has_years
from engine.editing.by_year import NumberReaders, exposures_from, indices_from
from gui.forms.fields import TextField, Unclear
from gui.forms.form import Form
from gui.state.document import UnreadableText
from gui.widgets.notation import text_of
from gui.widgets.numbers import parse_list, parse_number

_READERS = NumberReaders(parse_number, parse_list)  # which follow the user's decimal mark
_WHICH_READING = "these figures can be read in more than one way. What are they?"
_SEVERAL_RATES = f'this takes one rate for all years; paste a rate for each year under "{INDEX.label}"'


def begin_year(form: Form, name: str, year: int) -> None:
    """Type a year at the end of the index or the exposures, and ask for its figure. The study is not yet changed."""
    field = form.fields[name]
    assert isinstance(field, TextField)
    field.setFocus()
    field.setText(f"{field.text_of(field.value)};  {year} ")
    if name == EXPOSURES.name:
        wanted = f"the exposure of {year}"
    elif year - 1 == max(known_year for known_year, *_ in field.value):  # a rate can continue the index
        wanted = f"the inflation of {year} with a percent sign, such as 3%, or its level"
    else:
        wanted = f"the level of the index in {year}"
    form.prompt(name, f"Type {wanted}.")


class ExposuresField(TextField):
    """The field for exposures: a plain list of them, or pairs of a year and its exposure."""

    def __init__(self) -> None:
        super().__init__(EXPOSURES)

    def value_of(self, text: str) -> Any:
        if not text.strip():
            return None
        try:
            return exposures_from(text, _READERS)
        except ValueError as error:
            return UnreadableText(text, str(error))

    def text_of(self, value: Any) -> str:
        return text_of(EXPOSURES_BY_YEAR if has_years(value) else EXPOSURES, value)


class IndexField(TextField):
    """The field for an inflation index. It takes levels, yearly rates or factors, and always gives the study levels.

    Figures that could be more than one of those become `Unclear`, with each reading for the user to choose from.
    `period` returns the years of the claims, which are used for figures that come with none.
    """

    def __init__(self, period: Callable[[], range]) -> None:
        super().__init__(INDEX)
        self._period = period

    def value_of(self, text: str) -> Any:
        if not text.strip():
            return None
        try:
            readings = indices_from(text, _READERS, self._period)
        except ValueError as error:
            return UnreadableText(text, str(error))
        if len(readings) == 1:
            return next(iter(readings.values()))
        return Unclear(text, _WHICH_READING, {notation.value: index for notation, index in readings.items()})


class InflationField(TextField):
    """The field for one rate of inflation. If several are pasted, it points the user to the index."""

    def __init__(self) -> None:
        super().__init__(INFLATION)

    def value_of(self, text: str) -> Any:
        several = any(separator in text.strip() for separator in "\t\r\n;")
        return UnreadableText(text, _SEVERAL_RATES) if several else super().value_of(text)
