"""How the risks of a study depend on each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.model.archimedean import Archimedean
from engine.numerics import Array

# The Kendall's tau past which two risks' ranks count as the same. It is that of a Gaussian correlation of 0.95.
_NEARLY_COMONOTONIC_TAU = 0.8


@dataclass(frozen=True, eq=False)
class Dependence:
    """The way in which the risks' years are joined.

    `kind` is "independent", "comonotonic", "factors" (independent but for the factors that they share), or a copula.
    The "gaussian" and "t" copulas have a `correlation`, which is one number for every pair or a matrix, and the t
    copula has `dof` degrees of freedom. The "gumbel", "clayton" and "frank" copulas are given by `archimedean`. If the
    user has asked for a plain simulation of the copula, `simulations` is its number of years. The `seed` starts the
    random numbers.
    """

    kind: str
    correlation: float | Array | None = None
    dof: float | None = None
    simulations: int | None = None
    seed: int = 1
    archimedean: Archimedean | None = None

    @property
    def is_copula(self) -> bool:
        """Whether the study names a copula, even one that amounts to independence or comonotonicity."""
        return self.correlation is not None or self.archimedean is not None

    @property
    def common_correlation(self) -> float | None:
        """The correlation of every pair of risks, or None if the pairs differ or the copula has none.

        At its two limits an Archimedean copula is the Gaussian one with a correlation of 0 or 1.
        """
        if copula := self.archimedean:
            return 0.0 if copula.is_independent else 1.0 if copula.is_comonotonic else None
        if not isinstance(self.correlation, np.ndarray):
            return self.correlation
        pairs = self.correlation[~np.eye(len(self.correlation), dtype=bool)]
        return float(pairs[0]) if pairs.size and np.all(pairs == pairs[0]) else None

    @property
    def is_independent(self) -> bool:
        """Whether the risks are independent, as they also are under any copula but the t at its weakest."""
        uncorrelated = self.dof is None and self.common_correlation == 0
        return self.kind == "independent" or (uncorrelated and not self.simulations)

    @property
    def is_by_factors(self) -> bool:
        return self.kind == "factors"

    @property
    def is_by_sets(self) -> bool:
        """Whether the risks are independent, except that the year loss tables of each set have the same year."""
        return self.kind == "sets"

    @property
    def is_comonotonic(self) -> bool:
        """Whether all the risks are at the same rank every year, as they also are with a correlation of 1."""
        return self.kind == "comonotonic" or (self.common_correlation == 1 and not self.simulations)

    @property
    def is_nearly_comonotonic(self) -> bool:
        """Whether some two risks have the same rank every year, or so nearly that their atoms meet."""
        if self.archimedean:
            return self.archimedean.tau > _NEARLY_COMONOTONIC_TAU
        pairs = np.triu(self.correlation, 1) if isinstance(self.correlation, np.ndarray) else self.correlation or 0.0
        return self.is_comonotonic or bool(np.max(pairs) > np.sin(np.pi / 2 * _NEARLY_COMONOTONIC_TAU))

    @property
    def joins_ranks(self) -> bool:
        """Whether it draws a rank for each risk, and does not simply add up the risks' own years."""
        return not (self.is_independent or self.is_by_factors or self.is_by_sets)

    def matrix_root(self, risks: Sequence[int]) -> Array:
        """Return the symmetric square root of the correlation matrix of the risks that have these indexes.

        That root is unique, so a seed gives the same years whichever eigenvectors a library returns.
        """
        if isinstance(self.correlation, np.ndarray):
            matrix = self.correlation[np.ix_(risks, risks)]
        else:
            common = 1.0 if self.is_comonotonic else self.common_correlation or 0.0
            matrix = np.where(np.eye(len(risks)), 1.0, common)
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


INDEPENDENT = Dependence("independent")
