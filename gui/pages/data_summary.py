"""What the Data page says about the claims in every view: one line above the view, and any warnings below it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from engine.analyses.fitting.cautions import NO_DATES, cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.cut_off import cut_off_caution, likely_cut_off
from engine.analyses.fitting.development_cautions import open_claims_caution
from engine.analyses.fitting.development_views import SPREAD
from engine.analyses.fitting.review import Review
from engine.analyses.fitting.sentences import claims_line, claims_summary
from engine.analyses.fitting.views import count_note, count_sheet, year_sheet
from engine.core.figure import number_text
from engine.editing.year_figures import year_figures, year_headings
from engine.editing.year_rows import YearRows
from engine.views.sheet import Sheet
from gui.widgets.explanation import ExplanationLink
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, WarningList, column, row


class ClaimsDescription(NamedTuple):
    """What the page says about the prepared claims before any fit.

    `line` is short, and `details` has the rest. `undeveloped` is the one of the `warnings` that more development would
    remove, if any. `cut_off` is the threshold that one of them advises, if any. The three tables are by year.
    """

    line: str
    details: str
    warnings: list[str]
    undeveloped: str
    cut_off: float | None
    years: Sheet
    counts: Sheet
    figures: Sheet


def describe_claims(claims: Claims, rows: YearRows) -> ClaimsDescription:
    """Return all that the page says about these claims. This runs on a worker."""
    warnings = [warning for warning in cautions(claims) if warning != SPREAD]  # the Development view states that limit
    return ClaimsDescription(
        claims_line(claims),
        claims_summary(claims),
        warnings if claims.period else [NO_DATES, *warnings],
        open_claims_caution(claims) if claims.period else "",
        likely_cut_off(claims) if cut_off_caution(claims) in warnings else None,
        year_sheet(claims, is_brief=True),
        count_sheet(claims),
        year_figures(claims, rows.years, year_headings(rows.claims)),
    )


class ClaimsSummary(QWidget):
    """A `line` that says which claims are used, and a link to the `details`. It is always one line high."""

    def __init__(self) -> None:
        super().__init__()
        self.line = Text(role="muted", wrap=False)
        self.details = ExplanationLink("Details")
        self.setLayout(row(self.line, self.details, STRETCH))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)  # so no text widens the page

    def say(self, line: str, details: str = "") -> None:
        self.line.say(line)
        self.details.offer([("The claims used", details)] if details else [])


class DataCautions(QWidget):
    """The warnings about the claims. The one on `open_claims` stands first, beside the button `develop`.

    If the claims seem to be cut off at an amount, `cut_off`, the button `set_threshold` stands beside the `others`.
    A warning is left out while the window's note on the fit in use gives it, since that note stands just below.
    """

    def __init__(self) -> None:
        super().__init__()
        self.open_claims = WarningList()
        self.others = WarningList()
        self.develop = QPushButton("Develop the open claims…", autoDefault=False)
        self.set_threshold = QPushButton(autoDefault=False)
        self.cut_off: float | None = None
        self._warnings: Sequence[str] = ()
        self._undeveloped = ""
        self._note_below = ""
        self._offers_development = True
        first = row((self.open_claims, 100), STRETCH, self.develop)
        self.setLayout(column(first, row((self.others, 100), STRETCH, self.set_threshold), spacing=0))
        self.develop.hide()
        self.set_threshold.hide()

    def list(self, warnings: Sequence[str], undeveloped: str = "", cut_off: float | None = None) -> None:
        """Show these warnings. `undeveloped` is the one among them that leads to the Development view, if any."""
        self._warnings = warnings
        self._undeveloped = undeveloped
        self.cut_off = cut_off
        if cut_off:
            self.set_threshold.setText(localised(f"Set the threshold to {number_text(cut_off, 12)}"))
        self.set_threshold.setVisible(bool(cut_off))
        unsaid = [text for text in warnings if text not in self._note_below]
        self.open_claims.list([localised(undeveloped)] if undeveloped in unsaid else [])
        self.others.list([localised(text) for text in unsaid if text != undeveloped])
        self.develop.setVisible(bool(undeveloped) and self._offers_development)

    def follow(self, review: Review | None, offers_development: bool) -> None:
        """Suit the review of the risk's fit, and the view on show."""
        self._note_below = count_note(review)[0] if review and not review.standing.mismatch else ""
        self._offers_development = offers_development
        self.list(self._warnings, self._undeveloped, self.cut_off)
