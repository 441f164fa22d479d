"""Reads and checks the dependence between a study's risks, from the `dependence` key of its [total] table.

That is either a name, such as "independent", or the table of a copula. The correlation of a Gaussian or t copula is one
number for every pair of risks or a matrix, and must be one that some risks could have. The strength of a Gumbel,
Clayton or Frank copula is given by its theta or by Kendall's tau.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.frozen import remembered
from engine.core.parameters import Parameter, Range, read
from engine.errors import ModelError, advised, unknown, within
from engine.methods.registry import SEED, SIMULATIONS
from engine.model.archimedean import FAMILIES
from engine.model.dependence import Dependence
from engine.numerics import Array
from engine.numerics.correlation import nearest_correlations

NAMED = Parameter("dependence", "Dependence", kind="choice", choices=("independent", "comonotonic"))
COPULA = Parameter("copula", "Copula", kind="choice", choices=("gaussian", "t", *FAMILIES))
CORRELATION = Parameter(
    "correlation",
    "Correlation",
    Range(-1, 1),
    0.25,
    "The correlation of every pair of risks. To give the pairs different ones, use the matrix.",
    moves="points",
)
DOF = Parameter(
    "dof",
    "Degrees of freedom",
    Range(0.5, 1e6),
    4,
    "The fewer there are, the more often the risks have extreme years together.",
)
TAU = Parameter(
    "tau",
    "Kendall's tau",
    Range(0, 1),
    0.25,
    "The rank correlation of every pair of risks: 0 is independence, and 1 is comonotonicity.",
    moves="points",
)
THETA = "theta"
_MOST_THETA = 1e6  # which in every family is a Kendall's tau within a few millionths of 1
# The parameter theta of each Archimedean copula.
THETAS = {
    name: Parameter(
        THETA,
        "Theta",
        Range(family.least_theta, _MOST_THETA),
        round(family.theta_for(TAU.example), 2),
        f"The strength of the dependence. The risks are independent at {family.least_theta:g}.",
    )
    for name, family in FAMILIES.items()
}
FLIPPED = Parameter(
    "flipped",
    "Flipped",
    help="Swaps the copula's tails. Gumbel then links the risks most closely in good years, and Clayton in bad years.",
    kind="flag",
    absent="no",
    default=False,
)
YEARS = replace(
    SIMULATIONS,
    label="Plain simulation",
    absent="off",
    help="The number of years to simulate by plain Monte Carlo, as a check. Clear it to return to the usual method.",
)
# What each kind of dependence is called in the window and the report.
KINDS = {
    "independent": "Independent",
    "comonotonic": "Comonotonic",
    "gaussian": "Gaussian copula",
    "t": "t copula",
    "gumbel": "Gumbel copula",
    "clayton": "Clayton copula",
    "frank": "Frank copula",
    "factors": "Shared factors",
}
# What each kind assumes, for a user who is choosing between them.
MEANINGS = {
    "independent": "One risk's year tells nothing about another's.",
    "comonotonic": "All the risks have their bad years together, so their VaRs add up.",
    "gaussian": "Each pair of risks has a correlation. The link between them fades in the most extreme years.",
    "t": "Each pair of risks has a correlation. With few degrees of freedom, extreme years often coincide.",
    "gumbel": "One strength for all pairs. The risks are linked most closely in bad years.",
    "clayton": "One strength for all pairs. The risks are linked most closely in good years, unless it is flipped.",
    "frank": "One strength for all pairs. The link is weak in extreme years, good or bad.",
    "factors": "A common cause, such as the economy, scales the claim counts or claim sizes of several risks.",
}
# The same names with the kind that nobody chooses, which independent risks have if their year loss tables share a set.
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
        if name is None:
            raise ModelError("is missing", "copula")
        if isinstance(name, str) and name in FAMILIES:
            return _read_archimedean(given, name)
        for key in (THETA, TAU.name, FLIPPED.name):
            if key in given and name in COPULA.choices:
                raise ModelError(
                    f"is for the Gumbel, Clayton and Frank copulas only. For a {KINDS[name]}, give a correlation", key
                )
        dof = [DOF] if name == "t" else []
        values = read(given, [COPULA, correlation, *dof, YEARS, SEED])
        with within("correlation"):
            if as_matrix:  # checked once, however often the rest of the study is edited
                checked = remembered(given["correlation"], risks, lambda: _checked_matrix(values["correlation"], risks))
            else:
                checked = _checked_common(values["correlation"], risks)
        return Dependence(values["copula"], checked, values.get("dof"), values["simulations"], values["seed"])


def _read_archimedean(given: Mapping[str, Any], name: str) -> Dependence:
    """Return the Gumbel, Clayton or Frank copula in a table, which has either its theta or Kendall's tau."""
    family = FAMILIES[name]
    theta = THETAS[name]
    if CORRELATION.name in given:
        cause = f"is for the Gaussian and t copulas only. For a {KINDS[name]}, give theta or Kendall's tau instead"
        raise ModelError(cause, CORRELATION.name)
    if theta.name in given and TAU.name in given:
        raise ModelError("cannot be given beside theta, since each of them fixes the other. Remove one", TAU.name)
    if theta.name not in given and TAU.name not in given:
        read(given, [COPULA, FLIPPED, YEARS, SEED], also=[theta.name, TAU.name])  # one of them may be misspelt
        raise ModelError(
            "is missing. Give either theta, or Kendall's tau, to set the strength of the copula", theta.name
        )
    strength = theta if theta.name in given else TAU
    typed = given[strength.name]
    # Gumbel's theta means nothing below 1, and so gets the plain message about its range.
    if isinstance(typed, int | float) and typed < 0 and strength.range.low == 0:
        cause = f"must be at least 0, not {typed:g}. For negative dependence, use a Gaussian or t copula"
        raise ModelError(cause, strength.name)
    values = read(given, [COPULA, strength, FLIPPED, YEARS, SEED])
    value = values[strength.name]
    if strength is TAU:
        value = math.inf if value == 1 else family.theta_for(value)
    copula = family(value, values[FLIPPED.name])
    return Dependence(name, simulations=values["simulations"], seed=values["seed"], archimedean=copula)


def _checked_common(correlation: float, size: int) -> float:
    """Return one correlation for every pair of `size` risks, which cannot be below -1 / (size - 1)."""
    if size > 1 and correlation < -1 / (size - 1) - 1e-12:
        raise ModelError(
            f"{size} risks cannot all have a correlation below {-1 / (size - 1):.4g}, so {correlation:g} is too low"
        )
    return correlation


def _checked_matrix(given: Any, size: int) -> Array:
    """Return the correlation matrix of `size` risks. Raises ModelError, naming the first fault, if it is not one."""
    if len(given) != size or any(len(row) != size for row in given):
        raise ModelError(f"must have {size} rows of {size} numbers, one for each risk")
    matrix = np.array(given)
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _MATRIX_TOLERANCE)[:1]:
        raise ModelError(
            f"is not symmetric: row {i + 1}, column {j + 1} is {matrix[i, j]:g}, but row {j + 1}, column {i + 1} is "
            f"{matrix[j, i]:g}"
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
