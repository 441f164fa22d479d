"""Reads and checks the dependence between a study's risks, from the `dependence` key of its [total] table.

That is either a name, such as "independent", or the table of a copula. A copula's correlation is one number for every
pair of risks or a matrix, and must be one that some risks could have.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.frozen import remembered
from engine.core.parameters import Parameter, Range, read
from engine.errors import ModelError, advised, unknown, within
from engine.methods.registry import SEED, SIMULATIONS
from engine.model.dependence import Dependence
from engine.numerics import Array
from engine.numerics.correlation import nearest_correlations

NAMED = Parameter("dependence", "Dependence", kind="choice", choices=("independent", "comonotonic"))
COPULA = Parameter("copula", "Copula", kind="choice", choices=("gaussian", "t"))
CORRELATION = Parameter(
    "correlation", "Correlation", Range(-1, 1), 0.25, "One number for every pair, or a matrix.", moves="points"
)
DOF = Parameter("dof", "Degrees of freedom", Range(0.5, 1e6), 4)
YEARS = replace(
    SIMULATIONS, label="Plain simulation", absent="off", help="So many years of it: a check, and for teaching."
)
# What each kind of dependence is called in the window and the report.
KINDS = {
    "independent": "Independent",
    "comonotonic": "Comonotonic",
    "gaussian": "Gaussian copula",
    "t": "t copula",
    "factors": "Shared factors",
}
# The same with the kind that nobody chooses, which independent risks have if their year loss tables share a set.
LABELS = KINDS | {"sets": "Shared years"}
_MOST_SHOWN = 6  # rows of the nearest valid matrix that a message has room for
_MATRIX_TOLERANCE = 1e-9  # the rounding that is allowed in a matrix's symmetry, its diagonal and its eigenvalues


def read_dependence(table: Any, risks: int) -> Dependence:
    """Return the dependence in the [total] table of a study with so many risks."""
    read(table, [], also=["dependence", "joins", "layer"])
    given = table.get("dependence", "independent")
    with within("dependence"):
        if not isinstance(given, Mapping):
            return Dependence(NAMED.check(given))
        as_matrix = isinstance(given.get("correlation"), tuple)
        correlation = replace(CORRELATION, kind="matrix") if as_matrix else CORRELATION
        if isinstance(name := given.get("copula"), str) and name not in COPULA.choices:
            raise ModelError(unknown("copula", name, COPULA.choices), "copula")  # before its keys are blamed
        dof = [DOF] if name == "t" else []
        values = read(given, [COPULA, correlation, *dof, YEARS, SEED])
        with within("correlation"):
            if as_matrix:  # checked once, however often the rest of the study is edited
                checked = remembered(given["correlation"], risks, lambda: _checked_matrix(values["correlation"], risks))
            else:
                checked = _checked_common(values["correlation"], risks)
        return Dependence(values["copula"], checked, values.get("dof"), values["simulations"], values["seed"])


def _checked_common(correlation: float, size: int) -> float:
    """Return one correlation for every pair of `size` risks, which cannot be below -1 / (size - 1)."""
    if size > 1 and correlation < -1 / (size - 1) - 1e-12:
        raise ModelError(
            f"{size} risks cannot all have a correlation below {-1 / (size - 1):.4g}, as {correlation:g} is"
        )
    return correlation


def _checked_matrix(given: Any, size: int) -> Array:
    """Return the correlation matrix of `size` risks. Raises ModelError, naming the first fault, if it is not one."""
    if len(given) != size or any(len(row) != size for row in given):
        raise ModelError(f"must have {size} rows of {size} numbers, one for each risk")
    matrix = np.array(given)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _MATRIX_TOLERANCE)[:1]:
        raise ModelError(
            f"is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]:g} but its mirror is {matrix[j, i]:g}"
        )
    for (i,) in np.argwhere(np.abs(np.diag(matrix) - 1) > _MATRIX_TOLERANCE)[:1]:
        raise ModelError(f"must have 1 on the diagonal, but row {i + 1} has {matrix[i, i]:g}")
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_MATRIX_TOLERANCE:
        # The three rows that weigh most in the eigenvector of the negative eigenvalue.
        worst = ", ".join(str(i + 1) for i in sorted(np.argsort(-np.abs(vectors[:, 0]))[:3]))
        nearest = "The Portfolio page offers the nearest valid matrix"
        if size <= _MOST_SHOWN:
            rows = (", ".join(f"{x:g}" for x in row) for row in nearest_correlations(matrix))
            nearest = f"The nearest valid matrix is [[{'], ['.join(rows)}]]"
        cause = (
            f"is not positive semi-definite (its smallest eigenvalue is {eigenvalues[0]:.3g}): no risks can have all "
            f"these correlations at once. The conflict lies mostly among rows {worst}"
        )
        raise advised(ModelError(cause), nearest)
    return matrix
