"""The phase-type family of claim sizes: the time until a Markov chain is absorbed.

The chain starts in each phase with the chances `initial`, and moves between phases at the rates in the matrix
`generator`. So the survival function is S(y) = initial exp(generator y) 1, where 1 is a column of ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.lazy import cached_property
from engine.core.parameters import PROBABILITY, Parameter
from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.model.severity.continuous import SEVERITIES, Continuous
from engine.model.severity.law import Severity
from engine.model.severity.piece import Piece
from engine.numerics import Array

# The most phases that a study may give.
MAX_PHASES = 50
# The share of a phase's rate by which its row of the generator may miss a sum of zero through rounding.
_ROW_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PhaseType(Continuous):
    """A phase-type law whose `initial` chances add up to 1, and all of whose phases can be reached and left."""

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
        """Return random claims, by running so many chains until each is absorbed."""
        rates = -np.diag(self.generator)
        cumulative_moves = np.cumsum(np.maximum(self._chain[:-1], 0) / rates[:, None], axis=1)[:, :-1]
        phase = np.searchsorted(np.cumsum(self.initial)[:-1], rng.random(size), side="right")
        time = np.zeros(size)
        running = np.arange(size)
        while running.size:
            time[running] += rng.standard_exponential(running.size) / rates[phase]
            phase = (rng.random(running.size)[:, None] >= cumulative_moves[phase]).sum(axis=1)
            unabsorbed = phase < rates.size
            running = running[unabsorbed]
            phase = phase[unabsorbed]
        return time

    @cached_property
    def _chain(self) -> Array:
        """The generator with the absorbing state added last."""
        exits = np.maximum(-self.generator.sum(axis=1, keepdims=True), 0)
        return np.vstack([np.hstack([self.generator, exits]), np.zeros(self.initial.size + 1)])

    @cached_property
    def _tick(self) -> float:
        """The unit of time: half the mean stay in the quickest phase."""
        return 0.5 / float(np.abs(self.generator).max())

    @cached_property
    def _leaps(self) -> list[Array]:
        """Transition matrices over 1, 2, 4, ... ticks, up to a time at which nothing survives."""
        from scipy.linalg import expm

        count = math.ceil(math.log2((800 + 10 * self.initial.size) / self.decay / self._tick))
        return [np.maximum(expm(self._chain * self._tick * 2**bit), 0) for bit in range(count)]

    def _states(self, y: Array) -> Array:
        """Return the chance of each phase, and last of absorption, at each time y, along a new last axis.

        The fraction of a tick is covered by uniformisation, which is a Poisson mixture of the powers of a jump matrix.
        The whole ticks are covered by the `_leaps`. Every term is non-negative, so small values keep their digits.
        """
        ticks = np.minimum(np.ravel(y) / self._tick, 2.0 ** len(self._leaps) - 1)
        whole_ticks = ticks.astype(np.int64)
        mean_jumps = (ticks - whole_ticks) / 2
        jump = np.eye(len(self._chain)) + 2 * self._tick * self._chain
        rows = [np.append(self.initial, 0.0)]
        for k in range(1, 16 + self.initial.size):
            rows.append(rows[-1] @ jump / k)
        states = np.vander(mean_jumps, len(rows), increasing=True) @ np.array(rows) * np.exp(-mean_jumps)[:, None]
        for bit, leap in enumerate(self._leaps[: int(whole_ticks.max(initial=0)).bit_length()]):
            report_progress()
            states = np.where((whole_ticks >> bit & 1)[:, None], states @ leap, states)
        return states.reshape(*np.shape(y), len(jump))


def _reached(start: Array, links: Array) -> Array:
    """Return a mask of the phases that can be reached from those in `start`, along a boolean matrix of links."""
    for _ in range(start.size):
        start = start | (start @ links)
    return start


@SEVERITIES.family(
    "phase_type",
    "Phase-type",
    "S(x) = α exp(Tx) 1",
    Parameter(
        "initial",
        "Initial α",
        PROBABILITY,
        [1, 0],
        "The probability of starting in each phase. If they add up to less than 1, the rest is the probability of a "
        "claim of 0.",
        "numbers",
        most=MAX_PHASES,
    ),
    Parameter("generator", "Generator T", example=[[-2, 1], [0, -0.5]], kind="matrix", most=MAX_PHASES),
)
def phase_type(initial: Sequence[float], generator: Sequence[Sequence[float]]) -> Severity:
    """Check the typed parameters and return their severity. What `initial` leaves short of 1 is a claim of zero."""
    size = len(initial)
    total = math.fsum(initial)
    if not 0 < total <= 1 + 1e-6:
        raise ModelError(
            f"these probabilities add up to {total:.10g}; the sum must be above 0 and at most 1", "initial"
        )
    if len(generator) != size or any(len(row) != size for row in generator):
        raise ModelError(f"must have {size} rows of {size} numbers, one for each initial probability", "generator")
    matrix = np.array(generator)
    rates = -np.diag(matrix)
    if np.any(rates <= 0) or np.any(matrix + np.diag(rates) < 0):
        raise ModelError(
            "must have negative numbers on its diagonal, and no negative number anywhere else", "generator"
        )
    if np.any(matrix.sum(axis=1) > _ROW_ROUNDING * rates):
        raise ModelError("has a row that adds up to more than 0; each row must add up to 0 or less", "generator")
    used = _reached(np.array(initial) > 0, matrix > 0)
    has_exit = matrix.sum(axis=1) < -_ROW_ROUNDING * rates
    if not _reached(has_exit, (matrix > 0).T)[used].all():
        raise ModelError("has a phase that never leads to absorption, so a claim could be infinite", "generator")
    base = PhaseType(np.array(initial)[used] / total, matrix[np.ix_(used, used)])
    if not base.decay > 1e-9 * rates[used].max():
        raise ModelError(
            "has rates that differ by a factor of more than 1e9, which cannot be computed accurately; use a mixture "
            "of distributions instead",
            "generator",
        )
    weight = 1.0 if total > 1 - 1e-9 else total
    return Severity([Piece(base, 0.0, math.inf, 0.0, weight=weight)], [0.0], [1 - weight])
