"""Scrambled Sobol' points, which fill the unit cube far more evenly than random ones and are still unbiased.

Each coordinate has a list of direction numbers, which are binary fractions held as integers. That coordinate of point n
is the exclusive or of the directions that the bits of n pick out. A scramble randomises the directions and adds a
random shift. Simulations run several independent scrambles, and take their error from the spread of the results.

It is written here because scipy.stats would slow every start and swell the frozen build.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from engine.numerics import Array

# The bits of a coordinate, which are as many as a float holds exactly once half of the last is added.
_BITS = 52
# The bits of a point's number. So a scramble has 2^26 points.
_INDEX_BITS = 26

# For each coordinate after the first: a primitive polynomial as bits, and the first direction numbers (Joe and Kuo,
# 2008).
_STARTS = (
    (3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13), (37, 1, 1, 5, 5, 17),
    (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1), (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31),
    (67, 1, 3, 3, 9, 7, 49), (91, 1, 1, 1, 15, 21, 21), (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5),
    (109, 1, 3, 1, 15, 13, 25), (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103),
    (137, 1, 3, 7, 13, 13, 15, 69), (143, 1, 1, 3, 13, 7, 35, 63), (145, 1, 3, 5, 9, 1, 25, 53),
    (157, 1, 3, 1, 13, 9, 35, 107), (167, 1, 3, 1, 5, 27, 61, 31), (171, 1, 1, 5, 11, 19, 41, 61),
    (185, 1, 3, 5, 3, 3, 13, 69), (191, 1, 1, 7, 13, 1, 19, 1), (193, 1, 3, 7, 5, 13, 19, 59),
    (203, 1, 1, 3, 9, 25, 29, 41), (211, 1, 3, 5, 13, 23, 1, 55), (213, 1, 3, 7, 3, 13, 59, 17),
    (229, 1, 3, 1, 3, 5, 53, 69), (239, 1, 1, 5, 5, 23, 33, 13), (241, 1, 1, 7, 7, 1, 61, 123),
    (247, 1, 1, 7, 9, 13, 61, 49), (253, 1, 3, 3, 5, 3, 55, 33),
)  # fmt: skip


class Sobol:
    """One random scramble (Matousek, 1998) of the Sobol' points in so many `coordinates`.

    The points are handed out in blocks of `size` = 2^bits. Each block is evenly spread, and so are the first 2, 4, 8,
    ... blocks together. `replicate` says which of a sample's scrambles this is.
    """

    def __init__(self, rng: np.random.Generator, coordinates: int, bits: int, replicate: int = 0) -> None:
        self.replicate = replicate
        self.size = 2**bits
        self._bits = bits
        self._seed = int(rng.integers(2**_BITS))
        unscrambled = _directions()[np.arange(coordinates) % (len(_STARTS) + 1)]
        positions = np.arange(_BITS - _INDEX_BITS, _BITS)
        # Each bit of a direction flips a random choice of the bits after it.
        flips = 1 << positions | rng.integers(1 << positions, size=(coordinates, positions.size))
        direction_bits = unscrambled[..., None] >> positions & 1
        self._directions = np.bitwise_xor.reduce(direction_bits * flips[:, None], axis=2)
        self._shifts = rng.integers(2**_BITS, size=coordinates)

    def coordinate(self, index: int, block: int) -> Array:
        """Return one coordinate of all the points in a block, strictly between 0 and 1.

        Coordinates past the table of directions reuse it in a shuffled order. Each of them is even by itself, but not
        jointly with the others.
        """
        directions = self._directions[index]
        block_directions = directions[self._bits :]
        block_bits = block >> np.arange(block_directions.size) & 1
        points = np.empty(self.size, dtype=np.int64)
        points[0] = np.bitwise_xor.reduce(block_directions[block_bits == 1], initial=self._shifts[index])
        for bit in range(self._bits):
            np.bitwise_xor(points[: 2**bit], directions[bit], out=points[2**bit : 2 ** (bit + 1)])
        if index > len(_STARTS):
            self.generator(block, index).shuffle(points)
        return (points + 0.5) * 2.0**-_BITS

    def generator(self, *keys: int) -> np.random.Generator:
        """Return a source of plain random numbers that depends only on this scramble and the keys."""
        return np.random.default_rng([self._seed, *keys])


@cache
def _directions() -> Array:
    """Return a row of direction numbers for each coordinate, continued from `_STARTS` by the recurrence."""
    rows = [[1] * _INDEX_BITS]
    for polynomial, *row in _STARTS:
        degree = len(row)
        while len(row) < _INDEX_BITS:
            following = row[-degree]
            for k in range(1, degree + 1):
                following ^= (polynomial >> (degree - k) & 1) * row[-k] << k
            row.append(following)
        rows.append(row)
    return np.array(rows, dtype=np.int64) << np.arange(_BITS - 1, _BITS - 1 - _INDEX_BITS, -1)
