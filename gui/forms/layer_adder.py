"""Adds a reinsurance layer with suggested terms, without making the window wait for the model.

The terms of a first layer are sized from the model of the losses, which can take seconds to build. So the layer is
added at once with placeholder amounts, and can be typed over straight away. A worker thread builds the model
meanwhile, and its suggestion replaces the placeholders unless the user has touched the layers since.

`LayerEditor` calls this for its Add buttons. The draft is the study as it is being edited, an immutable table.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject

from engine.analyses.options.new_layers import NewLayers
from engine.core.frozen import FrozenTable
from engine.errors import Place
from gui.state.document import Document
from gui.state.jobs import Runner, Task


class LayerAdder(QObject):
    """The adder of layers for one grid. It remembers which layers still wait for their suggested terms."""

    def __init__(self, document: Document, runner: Runner, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._additions = NewLayers(document.draft, (), "")
        self._provisional = document.draft  # the draft as the last addition left it, with its placeholders
        self._roster = document.roster  # a token that is replaced when risks come or go, or another study is opened
        self._sizing = Task(runner, self, "Suggesting terms for the new layer")
        self._sizing.done.connect(self._take_suggestion)

    def add(self, owner: Place, stop_loss: bool) -> None:
        """Add a layer to those of `owner` in the option on show, and begin to size it."""
        document = self._document
        additions = NewLayers(document.draft, owner, document.option, (stop_loss,))
        provisional = additions.applied(None)
        earlier = self._additions
        if self._sizing.running and self._untouched and (earlier.owner, earlier.option) == (owner, document.option):
            # The new layer may sit on a placeholder, so it is sized together with those that are still waiting.
            additions = replace(earlier, stop_losses=(*earlier.stop_losses, stop_loss))
        self._additions = additions
        self._provisional = provisional
        self._roster = document.roster
        document.replace(provisional)
        self._sizing.start(partial(additions.applied, document.calculator))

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
