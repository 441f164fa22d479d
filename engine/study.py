"""A study: the checked, immutable form of a study file, which describes risks and asks questions about them.

`Study` is public, and so shows users nothing of what it holds. The product's own code reads that through `contents`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.analyses.contents import Contents
from engine.analyses.reading import read_contents
from engine.core.frozen import FrozenTable
from engine.core.parameters import as_table


class Study:
    """A checked study. Get one from `engine.load` and give it to `engine.run`.

    It can also be made from a mapping with the keys of a study file. Raises ModelError if anything in it is wrong.
    """

    def __init__(self, table: Mapping[str, Any], _previous: Study | None = None) -> None:
        table = table if isinstance(table, FrozenTable) else FrozenTable(as_table(table))
        # Risks that are unchanged since the previous version of the study are reused, so their results can be kept.
        self._contents = read_contents(table, contents(_previous) if _previous else None)


def contents(study: Study) -> Contents:
    """Return what a study holds, for the product's own code."""
    return study._contents
