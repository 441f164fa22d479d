"""The order in which a grid shows the study's rows, as rows come and go."""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.views.rows import order_without

MANY = 10_000  # rows: more are not followed by name through an edit


class RowOrder:
    """`rows` has the study's row for each line on screen, and `names` are the rows' own, as the study has them."""

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.names: Sequence[str] = []
        self._ranked: list[str] = []  # as sorted, with those removed since, so that an undo puts them back there

    def follow(self, names: Sequence[str], leaving: Sequence[int]) -> Sequence[int]:
        """Take these names. Gives the rows that have gone, if that is known from them or from those `leaving`."""
        old, self.names = self.names, names
        if len(names) == len(old):
            return ()
        if leaving and len(names) == len(old) - len(leaving):
            self.rows = order_without(self.rows, leaving)
            return leaving
        if len(names) + len(old) > MANY:
            self.rows = list(range(len(names)))
            return ()
        shown, present = [old[k] for k in self.rows], set(old)
        if [name for name in self._ranked if name in present] != shown:
            self._ranked = shown
        rank, in_order = {name: line for line, name in enumerate(self._ranked)}, self.rows == sorted(self.rows)
        self.rows = sorted(range(len(names)), key=lambda k: k if in_order else rank.get(names[k], math.inf))
        left = set(names)
        gone = [k for k, name in enumerate(old) if name not in left]
        return gone if len(gone) == len(old) - len(names) else ()
