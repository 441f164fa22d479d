"""The phase-type family: the time until a Markov chain is absorbed. S(y) = initial exp(generator y) 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.core.parameters import PROBABILITY, Parameter
from engine.core.progress import tell
from engine.errors import ModelError
from engine.model.severity.continuous import SEVERITIES, Continuous
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array

MAX_PHASES = 50


@dataclass(frozen=True, eq=False)
class PhaseType(Continuous):
    initial: Array
    generator: Array

    @cached_property
    def decay(self) -> float:
        return -float(np.linalg.eigvals(self.generator).real.max())

    def sf(self, y: Array) -> Array:
        return self._states(y)[..., :-1].sum(axis=-1)

    def cdf(self, y: Array) -> Array:
        return self._states(y)[..., -1]

    def log_pdf(self, y: Array) -> Array:
        return np.log(self._states(y) @ self._chain[:, -1])

    def moment(self, order: int) -> float:
        column = np.ones(self.initial.size)
        for k in range(1, order + 1):
            column = k * np.linalg.solve(-self.generator, column)
        return float(self.initial @ column)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        rates = -np.diag(self.generator)
        bounds = np.cumsum(np.maximum(self._chain[:-1], 0) / rates[:, None], axis=1)[:, :-1]
        phase = np.searchsorted(np.cumsum(self.initial)[:-1], rng.random(size), side="right")
        time, alive = np.zeros(size), np.arange(size)
        while alive.size:
            time[alive] += rng.standard_exponential(alive.size) / rates[phase]
            phase = (rng.random(alive.size)[:, None] >= bounds[phase]).sum(axis=1)
            alive, phase = alive[phase < rates.size], phase[phase < rates.size]
        return time

    @cached_property
    def _chain(self) -> Array:
        """The generator with the absorbing state added last."""
        exits = np.maximum(-self.generator.sum(axis=1, keepdims=True), 0)
        return np.vstack([np.hstack([self.generator, exits]), np.zeros(self.initial.size + 1)])

    @cached_property
    def _tick(self) -> float:
        return 0.5 / float(np.abs(self.generator).max())

    @cached_property
    def _leaps(self) -> list[Array]:
        """Transition matrices over 1, 2, 4, ... ticks, up to a time at which nothing survives."""
        from scipy.linalg import expm

        count = math.ceil(math.log2((800 + 10 * self.initial.size) / self.decay / self._tick))
        return [np.maximum(expm(self._chain * self._tick * 2**bit), 0) for bit in range(count)]

    def _states(self, y: Array) -> Array:
        """The probability of each phase at time y. Every term is non-negative, so small values keep their digits."""
        ticks = np.minimum(np.ravel(y) / self._tick, 2.0 ** len(self._leaps) - 1)
        whole = ticks.astype(np.int64)
        rest = (ticks - whole) / 2
        jump = np.eye(len(self._chain)) + 2 * self._tick * self._chain
        rows = [np.append(self.initial, 0.0)]
        for k in range(1, 16 + self.initial.size):
            rows.append(rows[-1] @ jump / k)
        states = np.vander(rest, len(rows), increasing=True) @ np.array(rows) * np.exp(-rest)[:, None]
        for bit, leap in enumerate(self._leaps[: int(whole.max(initial=0)).bit_length()]):
            tell()
            states = np.where((whole >> bit & 1)[:, None], states @ leap, states)
        return states.reshape(*np.shape(y), len(jump))


def _reached(start: Array, links: Array) -> Array:
    for _ in range(start.size):
        start = start | (start @ links)
    return start


@SEVERITIES.family(
    "phase_type",
    "Phase-type",
    "S(x) = α exp(Tx) 1",
    Parameter("initial", "Initial α", PROBABILITY, [1, 0], "What is left is a claim of 0.", "numbers", most=MAX_PHASES),
    Parameter("generator", "Generator T", example=[[-2, 1], [0, -0.5]], kind="matrix", most=MAX_PHASES),
)
def phase_type(initial: Sequence[float], generator: Sequence[Sequence[float]]) -> Severity:
    size, total = len(initial), math.fsum(initial)
    if not 0 < total <= 1 + 1e-6:
        raise ModelError(f"must add up to more than 0 and at most 1, not {total:.10g}", "initial")
    if len(generator) != size or any(len(row) != size for row in generator):
        raise ModelError(f"must have {size} rows of {size} numbers, one for each initial probability", "generator")
    matrix = np.array(generator)
    rates = -np.diag(matrix)
    if np.any(rates <= 0) or np.any(matrix + np.diag(rates) < 0):
        raise ModelError("must be negative on the diagonal and non-negative elsewhere", "generator")
    if np.any(matrix.sum(axis=1) > 1e-12 * rates):
        raise ModelError("has a row that adds up to more than 0", "generator")
    used = _reached(np.array(initial) > 0, matrix > 0)
    if not _reached(matrix.sum(axis=1) < -1e-12 * rates, (matrix > 0).T)[used].all():
        raise ModelError("has a phase from which the claim never ends", "generator")
    base = PhaseType(np.array(initial)[used] / total, matrix[np.ix_(used, used)])
    if not base.decay > 1e-9 * rates[used].max():
        raise ModelError("has rates that differ by more than a factor of 1e9; use a mixture", "generator")
    weight = 1.0 if total > 1 - 1e-9 else total
    return Severity([Piece(base, 0.0, math.inf, 0.0, weight=weight)], [0.0], [1 - weight])
