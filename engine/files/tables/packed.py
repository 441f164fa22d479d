"""Holds a long column of texts in little memory.

A text of a few characters takes 60 bytes as an object of its own, so a million rows of a dozen columns would take most
of a gigabyte. Here the cells of a few hundred rows are joined into one text, and are parted again when they are read.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

ROWS_IN_A_BLOCK = 500  # so few are parted in some microseconds, when only one of them is wanted
_JOINT = "\x00"

Block = str | Sequence[str]  # the cells joined, or as they are if one of them has the joint in it


def block_of(cells: Sequence[str]) -> Block:
    """Return the cells of ROWS_IN_A_BLOCK rows, or of the last rows of a column, as a block."""
    joined = _JOINT.join(cells)
    return joined if joined.count(_JOINT) == len(cells) - 1 else cells


class PackedCells(Sequence[Any]):
    """The cells of these `rows` of a column that is kept as `blocks`. A slice of it is an ordinary list."""

    def __init__(self, blocks: Sequence[Block], rows: range) -> None:
        self._blocks = blocks
        self._rows = rows
        self._latest: tuple[int, Sequence[str]] = (-1, ())  # the block that was last parted, with its index

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            rows = self._rows[index]
            return list(PackedCells(self._blocks, rows) if rows.step == 1 else map(self._cell, rows))
        return self._cell(self._rows[index])

    def __iter__(self) -> Iterator[str]:
        first, skipped = divmod(self._rows.start, ROWS_IN_A_BLOCK)
        cells = chain.from_iterable(map(self._parted, range(first, len(self._blocks))))
        return islice(cells, skipped, skipped + len(self))

    def part(self, rows: range) -> PackedCells:
        """Return the cells of these consecutive rows, without copying them."""
        return PackedCells(self._blocks, self._rows[rows.start : rows.stop])

    def _cell(self, row: int) -> str:
        block, place = divmod(row, ROWS_IN_A_BLOCK)
        return self._parted(block)[place]

    def _parted(self, index: int) -> Sequence[str]:
        latest = self._latest
        if latest[0] != index:
            block = self._blocks[index]
            latest = self._latest = (index, block.split(_JOINT) if isinstance(block, str) else block)
        return latest[1]
