"""How the risks of a study depend on each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.numerics import Array


@dataclass(frozen=True, eq=False)
class Dependence:
    """`kind` is one of the KINDS. A copula's `correlation` may be a matrix."""

    kind: str
    correlation: float | Array | None = None
    dof: float | None = None
    simulations: int | None = None
    seed: int = 1

    @property
    def common(self) -> float | None:
        """The correlation of every pair, if they all have the same."""
        if not isinstance(self.correlation, np.ndarray):
            return self.correlation
        pairs = self.correlation[~np.eye(len(self.correlation), dtype=bool)]
        return float(pairs[0]) if pairs.size and np.all(pairs == pairs[0]) else None

    @property
    def apart(self) -> bool:
        """Whether the risks are computed as independent ones."""
        return self.kind == "independent" or (self.kind == "gaussian" and self.common == 0 and not self.simulations)

    @property
    def factored(self) -> bool:
        return self.kind == "factors"

    @property
    def together(self) -> bool:
        """Whether they are computed as comonotonic ones."""
        return self.kind == "comonotonic" or (self.common == 1 and not self.simulations)

    def factor(self, size: int) -> Array:
        """Times its transpose, the correlation matrix."""
        assert self.correlation is not None
        values, vectors = np.linalg.eigh(np.where(np.eye(size) * np.isscalar(self.correlation), 1.0, self.correlation))
        # The symmetric root is unique, so a seed gives the same years whichever eigenvectors a library returns.
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
