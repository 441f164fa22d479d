"""Tests that a pasted correlation matrix is refused by the grid of risks, and taken by the grid of correlations."""

import pytest

from engine import ModelError
from engine.analyses.portfolio.rows import CorrelationRows
from engine.core.frozen import FrozenTable
from engine.editing.pasting import PasteTarget, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import NEW_RISK
from gui.widgets.notation import value_of

NAMES = ["Fire", "Motor", "Marine"]
# A study of three risks with no copula, and the same with one in which every correlation is 0.2.
INDEPENDENT = FrozenTable({"risk": [NEW_RISK.edited(("name",), name) for name in NAMES]})
JOINED = INDEPENDENT.edited(("total",), {"dependence": {"copula": "gaussian", "correlation": 0.2}})
MATRIX = "\tFire\tMotor\tMarine\nFire\t1\t0.5\t0.2\nMotor\t0.5\t1\t30%\nMarine\t0.2\t30%\t1\n"


def paste(rows, text):
    """Paste text at the top of a grid's first column of values, and return the new study and the account of it."""
    return pasted(rows, text, value_of, PasteTarget(range(3), rows.columns[1:]))


@pytest.mark.parametrize("corner", ["", "Correlation", "Risk"])
def test_a_matrix_among_the_risks_is_sent_to_the_correlations(corner):
    with pytest.raises(ModelError, match="correlation matrix; in the Dependence view, choose a copula and paste"):
        paste(RiskRows(INDEPENDENT), corner + MATRIX)
    with pytest.raises(ModelError, match="correlation matrix; in the Dependence view, paste them there"):
        paste(RiskRows(JOINED), corner + MATRIX)


def test_a_pasted_matrix_counts_the_pairs_that_it_changed():
    """The matrix leaves Fire and Marine at 0.2."""
    _, account = paste(CorrelationRows(JOINED, NAMES), MATRIX)
    assert account == "Changed 2 correlations."
