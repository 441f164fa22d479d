"""The solver behind every recursion of Panjer's kind. It takes O(n log^2 n) work, and yields its values as it goes.

Given sequences A, B and r, which are called the kernels, it solves for n = 1, 2, ...

    n d0 g(n) = r(n) + sum over j >= 1 of (A(j) (n - j) + B(j)) g(n - j).

Each block of 128 values is one triangular solve, once the sums over all earlier blocks are known. After block i, the
last L = 128 x (lowest set bit of i) values are added into the next L sums with one FFT product, so every pair of blocks
meets exactly once. Values are held divided by a running power of two, so a start of exp(-1e6) does not underflow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.progress import report_progress
from engine.numerics import EPS, Array

# The values in one triangular solve.
BLOCK = 128
# Sequences up to this length are convolved directly, and longer ones by an FFT.
_DIRECT_LENGTH = 256
# The longest that are convolved directly all the same, where an FFT would not be accurate enough.
_MAX_DIRECT_LENGTH = 8192
# The held values are scaled down once one of them passes this size.
_CEILING = 2.0**300
# Values that have been scaled down this many times have underflowed to zero, and need no more scaling.
_SCALINGS_KEPT = 5


@dataclass(frozen=True, eq=False)
class Kernels:
    """The first coefficients of A, B and r, with None for zero. A(0) and B(0) are 0, and r is on the scale of g(0)."""

    a: Array | None
    b: Array
    r: Array | None = None


@dataclass(frozen=True, eq=False)
class Geometric:
    """The kernels A(j) = a f(j) and B(j) = b j f(j), with f(j) = row matrix^(j-1) column, as for a phase-type claim."""

    a: float
    b: float
    row: Array
    matrix: Array
    column: Array


class Recursion:
    """An endless iterable of the values g, a block at a time.

    `kernels` gives any number of the first coefficients. g(0) is `first` x exp(`log_scale`), and r is multiplied by
    that exponential too. If the kernels are also given in `geometric` form, the work is O(n).
    """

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
        self._make_kernels = kernels
        self._d0 = d0
        self._log_scale = log_scale
        self._load_kernels(8 * BLOCK)
        self._g = np.zeros(8 * BLOCK)
        self._g[0] = first
        self._sums = np.zeros(8 * BLOCK)  # the right-hand sides, as far as the finished blocks have added to them
        self._exponent = 0  # g and the sums are held divided by exp(log_scale) and by 2 to this power
        # Since each of the last few scalings: the index of the first value, and the end of the sums that were touched.
        self._scaling_starts = [0] * _SCALINGS_KEPT
        self._scaling_ends = [BLOCK] * _SCALINGS_KEPT
        self._spectra: dict[int, list[Array | None]] = {}  # the kernels' transforms, by length
        # Minus the matrices by which A and B act within a block, in the column order that BLAS wants.
        self._block_matrices = [
            None if kernel is None else -toeplitz(kernel[:BLOCK], np.zeros(BLOCK)).T.copy().T
            for kernel in self._a_and_b()
        ]
        self._past = _GeometricPast(geometric) if geometric else None
        self._mass_so_far = 0.0

    def __iter__(self) -> Iterator[Array]:
        start = 0
        while True:
            end = start + BLOCK
            if self._kernels.r is not None:
                self._sums[start:end] += np.ldexp(self._kernels.r[start:end], -self._exponent)
            self._solve(start, max(start, 1), end)
            values = self._unscaled(self._g[start:end])
            self._mass_so_far += values.sum()
            yield values
            if end == self._g.size:
                self._double_arrays()
            if self._past:
                self._sums[end : end + BLOCK] += self._past.advance(self._g[start:end], start)
                self._scaling_ends[-1] = end + BLOCK
            else:
                self._add_to_later_sums(end)
            start = end

    def _load_kernels(self, size: int) -> None:
        self._kernels: Kernels = self._make_kernels(size)
        self._last_nonzero = max(int(np.flatnonzero(k).max(initial=0)) for k in self._a_and_b() if k is not None)

    def _a_and_b(self) -> tuple[Array | None, Array]:
        return self._kernels.a, self._kernels.b

    def _unscaled(self, values: Array) -> Array:
        """Return held values at their true size."""
        power, fraction = divmod(self._log_scale / math.log(2) + self._exponent, 1.0)
        return np.ldexp(values * 2.0**fraction, max(int(power), -4000))

    def _solve(self, start: int, first: int, end: int) -> None:
        """Fill g(first), ..., g(end - 1) in the block that begins at `start`."""
        matrix_a, matrix_b = self._block_matrices
        assert matrix_b is not None
        n = np.arange(start, start + BLOCK, dtype=float)
        matrix = matrix_b if matrix_a is None else matrix_b + matrix_a * n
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
            self._scale_down(math.frexp(peak)[1], start)

    def _scale_down(self, power: int, start: int) -> None:
        """Divide all that is held by 2^power, while working on the block that begins at `start`."""
        live_values = slice(self._scaling_starts[0], start + BLOCK)
        live_sums = slice(start, max(self._scaling_ends) + BLOCK)
        self._g[live_values] = np.ldexp(self._g[live_values], -power)
        self._sums[live_sums] = np.ldexp(self._sums[live_sums], -power)
        if self._past:
            self._past.state = np.ldexp(self._past.state, -power)
        self._exponent += power
        self._scaling_starts = [*self._scaling_starts[1:], max(start, self._scaling_starts[-1])]
        self._scaling_ends = [*self._scaling_ends[1:], start + BLOCK]

    def _double_arrays(self) -> None:
        if not self._past or self._kernels.r is not None:
            self._load_kernels(2 * self._g.size)
        self._g, self._sums = (np.append(old, np.zeros(old.size)) for old in (self._g, self._sums))

    def _add_to_later_sums(self, end: int) -> None:
        """Add the effect of the L values before `end` into the L sums from `end` on."""
        length = end & -end
        g = self._g[end - length : end]
        pairs = [(self._kernels.b[: 2 * length], g)]  # each kernel, with the values that it is convolved with
        if self._kernels.a is not None:
            pairs.insert(0, (self._kernels.a[: 2 * length], g * np.arange(end - length, end)))
        self._scaling_ends[-1] = max(self._scaling_ends[-1], end + length)
        if length > _DIRECT_LENGTH:
            reach = self._last_nonzero
            if 0 < reach <= _DIRECT_LENGTH:  # short kernels are convolved directly, so that zeros stay zeros
                added = sum(np.convolve(kernel[: reach + 1], values[-reach:])[reach:] for kernel, values in pairs)
                self._sums[end : end + reach] += added
                return
            by_fft = self._convolve_by_fft(pairs, length)
            # An FFT has absolute, not relative, accuracy. Where that would show in the left tail, sum directly.
            noise = 0.0
            if self._mass_so_far < 0.01:
                noise = EPS * sum(float(np.abs(kernel).max() * np.abs(values).sum()) for kernel, values in pairs)
            if (
                length > _MAX_DIRECT_LENGTH
                or noise <= 1e-11 * np.abs(by_fft[:BLOCK] + self._sums[end : end + BLOCK]).min()
            ):
                self._sums[end : end + length] += by_fft
                return
        self._sums[end : end + length] += sum(np.convolve(kernel[1:], values, "valid") for kernel, values in pairs)

    def _convolve_by_fft(self, pairs: list[tuple[Array, Array]], length: int) -> Array:
        """Return the second `length` terms of the sum of the convolutions of each kernel with its values."""
        total = np.zeros(length + 1, dtype=complex)
        spectra = self._spectra.setdefault(length, [None, None])
        for index, (kernel, values) in enumerate(pairs):
            if length > 2**16:
                report_progress()
            spectrum = spectra[index]
            if spectrum is None:
                spectrum = spectra[index] = fft.rfft(kernel)
            total += spectrum * fft.rfft(values, 2 * length)
        return fft.irfft(total)[length:]


class _GeometricPast:
    """The whole past of a recursion with geometric kernels, held in three state vectors (Hipp, 2003).

    The columns of `state` are sums over the past k of matrix^(age - 1) column times g(k), k g(k) and age g(k), where
    the age is the distance from k to the start of the next block.
    """

    def __init__(self, kernel: Geometric) -> None:
        self._kernel = kernel
        columns = [kernel.column]
        rows = [kernel.row]
        for _ in range(BLOCK - 1):
            columns.append(kernel.matrix @ columns[-1])
            rows.append(rows[-1] @ kernel.matrix)
        self._block_to_state = np.array(columns[::-1]).T
        self._state_to_block = np.array(rows)
        self._one_block_on = np.linalg.matrix_power(kernel.matrix, BLOCK)
        self._offsets = np.arange(BLOCK, dtype=float)
        self.state = np.zeros((kernel.row.size, 3))

    def advance(self, g: Array, start: int) -> Array:
        """Take in the block that begins at `start`, and return the effect of all the past on the next block's sums."""
        self.state[:, 2] += BLOCK * self.state[:, 0]
        weighted = np.array([g, g * (start + self._offsets), g * (BLOCK - self._offsets)])
        self.state = self._one_block_on @ self.state + self._block_to_state @ weighted.T
        plain, by_index, by_age = (self._state_to_block @ self.state).T
        return self._kernel.a * by_index + self._kernel.b * (by_age + self._offsets * plain)
