"""The engine of every Panjer-type recursion, in O(n log^2 n) and still streaming.

It solves, for n = 1, 2, ...,

    n d0 g(n) = r(n) + sum over j >= 1 of (A(j) (n - j) + B(j)) g(n - j).

Each block of 128 values is one triangular solve. After block i, the last L = 128 x (lowest set bit of i) values
are added into the next L sums with one FFT product, so every pair of blocks meets exactly once. Values are held
divided by a running power of two, so a start of exp(-1e6) does not underflow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.progress import tell
from engine.numerics import EPS, Array

BLOCK = 128
_DIRECT = 256
_CEILING = 2.0**300


@dataclass(frozen=True, eq=False)
class Kernels:
    """The first coefficients of A, B and r. A(0) and B(0) are 0. `r` is on the scale of the start value."""

    a: Array | None
    b: Array
    r: Array | None = None


@dataclass(frozen=True, eq=False)
class Geometric:
    """A(j) = a f(j) and B(j) = b j f(j) with f(j) = row matrix^(j-1) column, as for a phase-type claim."""

    a: float
    b: float
    row: Array
    matrix: Array
    column: Array


class Recursion:
    """Iterate over it for the values, a block at a time. g(0) is `first` x exp(`log_scale`)."""

    def __init__(
        self,
        kernels: Callable[[int], Kernels],
        d0: float,
        log_scale: float,
        first: float = 1.0,
        geometric: Geometric | None = None,
    ) -> None:
        from scipy.linalg import blas, toeplitz  # slow to load, so not on the thread that opens a page

        self._blas = blas
        self._kernels_to, self._d0, self._log_scale = kernels, d0, log_scale
        self._load(8 * BLOCK)
        self._g, self._sums = np.zeros(8 * BLOCK), np.zeros(8 * BLOCK)
        self._g[0] = first
        self._exponent = 0
        self._epochs = [[0, BLOCK]] * 5  # where the values and sums of the last few scalings start and end
        self._spectra: dict[int, list[Array | None]] = {}
        self._near = [None if k is None else -toeplitz(k[:BLOCK], np.zeros(BLOCK)).T.copy().T for k in self._pair()]
        self._memory = _Memory(geometric) if geometric else None
        self._total = 0.0

    def __iter__(self) -> Iterator[Array]:
        start = 0
        while True:
            end = start + BLOCK
            if self._kernels.r is not None:
                self._sums[start:end] += np.ldexp(self._kernels.r[start:end], -self._exponent)
            self._solve(start, max(start, 1), end)
            values = self._true_size(self._g[start:end])
            self._total += values.sum()
            yield values
            if end == self._g.size:
                self._grow()
            if self._memory:
                self._sums[end : end + BLOCK] += self._memory.advance(self._g[start:end], start)
                self._epochs[-1] = [self._epochs[-1][0], end + BLOCK]
            else:
                self._spread(end)
            start = end

    def _load(self, size: int) -> None:
        self._kernels: Kernels = self._kernels_to(size)
        self._reach = max(int(np.flatnonzero(kernel).max(initial=0)) for kernel in self._pair() if kernel is not None)

    def _pair(self) -> tuple[Array | None, Array]:
        return self._kernels.a, self._kernels.b

    def _true_size(self, values: Array) -> Array:
        power, rest = divmod(self._log_scale / math.log(2) + self._exponent, 1.0)
        return np.ldexp(values * 2.0**rest, max(int(power), -4000))

    def _solve(self, start: int, first: int, end: int) -> None:
        """Fill g(first), ..., g(end - 1) in the block that begins at `start`."""
        near_a, near_b = self._near
        assert near_b is not None
        n = np.arange(start, start + BLOCK, dtype=float)
        matrix = near_b if near_a is None else near_b + near_a * n
        np.fill_diagonal(matrix, self._d0 * n)
        i, j = first - start, end - start
        sums = self._sums[first:end] - matrix[i:j, :i] @ self._g[start:first] if i else self._sums[first:end]
        values = self._blas.dtrsv(matrix[i:j, i:j], sums, lower=1)
        peak = float(np.abs(values).max())
        if not peak < _CEILING**3 and end - first > 1:  # growth too steep for one solve
            middle = (first + end) // 2
            self._solve(start, first, middle)
            self._solve(start, middle, end)
            return
        self._g[first:end] = values
        if peak > _CEILING:
            self._rescale(math.frexp(peak)[1], start)

    def _rescale(self, power: int, position: int) -> None:
        # What is older than five scalings has underflowed, so only the rest needs the work.
        oldest, newest, frontier = self._epochs[0], self._epochs[-1], max(end for _, end in self._epochs)
        self._g[oldest[0] : position + BLOCK] = np.ldexp(self._g[oldest[0] : position + BLOCK], -power)
        self._sums[position : frontier + BLOCK] = np.ldexp(self._sums[position : frontier + BLOCK], -power)
        if self._memory:
            self._memory.state = np.ldexp(self._memory.state, -power)
        self._exponent += power
        self._epochs = [*self._epochs[1:], [max(position, newest[0]), position + BLOCK]]

    def _grow(self) -> None:
        size = 2 * self._g.size
        if not self._memory or self._kernels.r is not None:
            self._load(size)
        self._g, self._sums = (np.append(old, np.zeros(old.size)) for old in (self._g, self._sums))

    def _spread(self, end: int) -> None:
        length = end & -end
        source = self._g[end - length : end]
        sources = [None if self._kernels.a is None else source * np.arange(end - length, end), source]
        pairs = [
            (k[: 2 * length], s) for k, s in zip(self._pair(), sources, strict=True) if k is not None and s is not None
        ]
        self._epochs[-1] = [self._epochs[-1][0], max(self._epochs[-1][1], end + length)]
        if length > _DIRECT and 0 < (reach := self._reach) <= _DIRECT:  # a short kernel: exact, and zeros stay zeros
            self._sums[end : end + reach] += sum(np.convolve(k[: reach + 1], s[-reach:])[reach:] for k, s in pairs)
            return
        if length > _DIRECT:
            added = self._by_transform(pairs, length)
            noise = EPS * sum(float(np.abs(k).max() * np.abs(s).sum()) for k, s in pairs) if self._total < 0.01 else 0
            # An FFT has absolute, not relative, accuracy. Where that would show in the left tail, sum directly.
            if length > 8192 or noise <= 1e-11 * np.abs(added[:BLOCK] + self._sums[end : end + BLOCK]).min():
                self._sums[end : end + length] += added
                return
        self._sums[end : end + length] += sum(np.convolve(k[1:], s, "valid") for k, s in pairs)

    def _by_transform(self, pairs: list[tuple[Array, Array]], length: int) -> Array:
        total = np.zeros(length + 1, dtype=complex)
        spectra = self._spectra.setdefault(length, [None, None])
        for index, (kernel, source) in enumerate(pairs):
            if length > 2**16:
                tell()
            spectrum = spectra[index]
            if spectrum is None:
                spectrum = spectra[index] = fft.rfft(kernel)
            total += spectrum * fft.rfft(source, 2 * length)
        return fft.irfft(total)[length:]


class _Memory:
    """The whole past of a recursion with geometric kernels, in a few state vectors (Hipp, 2003)."""

    def __init__(self, kernel: Geometric) -> None:
        self._kernel = kernel
        columns, rows = [kernel.column], [kernel.row]
        for _ in range(BLOCK - 1):
            columns.append(kernel.matrix @ columns[-1])
            rows.append(rows[-1] @ kernel.matrix)
        self._into, self._out = np.array(columns[::-1]).T, np.array(rows)
        self._leap = np.linalg.matrix_power(kernel.matrix, BLOCK)
        self._offsets = np.arange(BLOCK, dtype=float)
        self.state = np.zeros((kernel.row.size, 3))  # sums of g, of k g(k), and of g weighted by its age

    def advance(self, g: Array, start: int) -> Array:
        """Take in one block, and return the effect of all the past on the next."""
        self.state[:, 2] += BLOCK * self.state[:, 0]
        weighted = np.array([g, g * (start + self._offsets), g * (BLOCK - self._offsets)])
        self.state = self._leap @ self.state + self._into @ weighted.T
        plain, by_index, by_age = (self._out @ self.state).T
        return self._kernel.a * by_index + self._kernel.b * (by_age + self._offsets * plain)
