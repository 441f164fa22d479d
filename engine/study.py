"""A study: the checked, immutable form of a study file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.reading import read_contents
from engine.core.frozen import FrozenTable
from engine.core.parameters import as_table


class Study:
    """A checked study. Get one from `engine.load` and give it to `engine.run`."""

    def __init__(self, table: Mapping[str, Any], _previous: Study | None = None) -> None:
        table = table if isinstance(table, FrozenTable) else FrozenTable(as_table(table))
        self._contents = read_contents(table, contents(_previous) if _previous else None)


def contents(study: Study) -> Contents:
    """What a study holds, for the product's own code."""
    return study._contents
