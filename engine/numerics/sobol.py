"""Scrambled Sobol' points, which fill the unit cube far more evenly than random ones and are still unbiased.

Written here because scipy.stats would slow every start and swell the frozen build.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from engine.numerics import Array

_BITS, _MOST_BITS = 52, 26  # of a coordinate, and of a point's number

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
    """One scramble (Matousek, 1998), for blocks of 2^bits points. The first 1, 2, 4, ... blocks are even together."""

    def __init__(self, rng: np.random.Generator, coordinates: int, bits: int) -> None:
        self.size, self._bits, self._seed = 2**bits, bits, int(rng.integers(2**_BITS))
        plain, places = _directions()[np.arange(coordinates) % (len(_STARTS) + 1)], np.arange(_BITS - _MOST_BITS, _BITS)
        # Each bit of a direction flips a random choice of the bits after it.
        flips = 1 << places | rng.integers(1 << places, size=(coordinates, places.size))
        self._directions = np.bitwise_xor.reduce((plain[..., None] >> places & 1) * flips[:, None], axis=2)
        self._shifts = rng.integers(2**_BITS, size=coordinates)

    def coordinate(self, index: int, block: int) -> Array:
        """Strictly between 0 and 1. Past the table, each is even by itself and in random order."""
        directions, points = self._directions[index], np.empty(self.size, dtype=np.int64)
        later = directions[self._bits :]
        points[0] = np.bitwise_xor.reduce(later[block >> np.arange(later.size) & 1 == 1], initial=self._shifts[index])
        for bit in range(self._bits):
            np.bitwise_xor(points[: 2**bit], directions[bit], out=points[2**bit : 2 ** (bit + 1)])
        if index > len(_STARTS):
            self.generator(block, index).shuffle(points)
        return (points + 0.5) * 2.0**-_BITS

    def generator(self, *keys: int) -> np.random.Generator:
        """Plain random numbers that belong to this scramble."""
        return np.random.default_rng([self._seed, *keys])


@cache
def _directions() -> Array:
    rows = [[1] * _MOST_BITS]
    for polynomial, *row in _STARTS:
        degree = len(row)
        while len(row) < _MOST_BITS:
            following = row[-degree]
            for k in range(1, degree + 1):
                following ^= (polynomial >> (degree - k) & 1) * row[-k] << k
            row.append(following)
        rows.append(row)
    return np.array(rows, dtype=np.int64) << np.arange(_BITS - 1, _BITS - 1 - _MOST_BITS, -1)
