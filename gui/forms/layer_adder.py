"""Adds a reinsurance layer with suggested terms, without making the window wait for the model.

The terms of a first layer are sized from the model of the losses, which can take seconds to build. So the layer is
added at once with placeholder amounts, and can be typed over straight away. A worker thread builds the model
meanwhile, and its suggestion replaces the placeholders unless the user has touched the layers since.

`LayerEditor` calls this for its Add buttons. The draft is the study as it is being edited, an immutable table.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject

from engine.analyses.contents import Risk
from engine.analyses.portfolio.cover_rows import CoverRows
from engine.analyses.reinsurance.rows import LayerRows
from engine.analyses.reinsurance.suggestions import next_layer, next_stop_loss
from engine.core.frozen import FrozenTable
from engine.errors import Place
from engine.model.compound import ClaimSum
from engine.model.event_years import EventYears
from gui.state.document import Document
from gui.state.jobs import Runner, Task


@dataclass(frozen=True)
class _Additions:
    """Layers that were added one after another to the same list of layers."""

    before: FrozenTable  # the draft before the first of them
    owner: Place  # the keys that lead in the draft to the risk, or the total, that has the layers
    option: str  # the name of the reinsurance option, one of several programmes that the user compares
    stop_losses: tuple[bool, ...] = ()  # for each added layer, whether it is a stop-loss

    @property
    def place(self) -> Place:
        """The keys that lead in the draft to the list of layers."""
        return *self.owner, "layer"

    def applied(self, compounds: Sequence[ClaimSum | EventYears] | None) -> FrozenTable:
        """Return the draft with the layers added: sized for these models, or else with placeholder amounts."""
        draft = self.before
        for stop_loss in self.stop_losses:
            rows = LayerRows(draft, self.owner, self.option)
            if stop_loss:
                terms = next_stop_loss(compounds, rows.layers)
            elif self.owner == ("total",):
                terms = CoverRows(draft, self.option).next_per_claim_cover(compounds[0] if compounds else None)
            else:
                terms = next_layer(compounds[0] if compounds else None, rows.layers)
            draft = rows.changed({len(rows): {(key,): value for key, value in terms.items()}})
        return draft


def _sized(additions: _Additions, risks: Sequence[Risk]) -> FrozenTable:
    """Return the draft with the layers sized for these risks. This builds their models, so it is for a worker."""
    return additions.applied([compound.usual for risk in risks for compound in risk.compounds])


class LayerAdder(QObject):
    """The adder of layers for one grid. It remembers which layers still wait for their suggested terms."""

    def __init__(self, document: Document, runner: Runner, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._additions = _Additions(document.draft, (), "")
        self._provisional = document.draft  # the draft as the last addition left it, with its placeholders
        self._roster = document.roster  # a token that is replaced when risks come or go, or another study is opened
        self._sizing = Task(runner, self, "Sizing the new layer")
        self._sizing.done.connect(self._take_suggestion)

    def add(self, owner: Place, risks: Sequence[Risk], stop_loss: bool) -> None:
        """Add a layer to those of `owner` in the option on show, and begin to size it for `risks`."""
        document = self._document
        additions = _Additions(document.draft, owner, document.option, (stop_loss,))
        provisional = additions.applied(None)
        earlier = self._additions
        if self._sizing.running and self._untouched and (earlier.owner, earlier.option) == (owner, document.option):
            # The new layer may sit on a placeholder, so it is sized together with those that are still waiting.
            additions = replace(earlier, stop_losses=(*earlier.stop_losses, stop_loss))
        self._additions = additions
        self._provisional = provisional
        self._roster = document.roster
        document.replace(provisional)
        self._sizing.start(partial(_sized, additions, risks))

    def cancel(self) -> None:
        """Leave the layers as they stand, whatever the worker would have suggested."""
        self._sizing.cancel()

    @property
    def _untouched(self) -> bool:
        """Whether the layers are still as the last addition left them, in the same risk of the same study."""
        place = self._additions.place
        return self._roster is self._document.roster and self._document.draft.at(place) == self._provisional.at(place)

    def _take_suggestion(self, sized: FrozenTable) -> None:
        """Put the sized layers into the draft, keeping any other edits. This adds no step to the undo history."""
        if self._untouched:
            place = self._additions.place
            self._document.replace(self._document.draft.edited(place, sized.at(place)), merge=True)
