import pytest

from engine import ModelError
from engine.analyses.portfolio.rows import CorrelationRows
from engine.core.frozen import FrozenTable
from engine.editing.pasting import Target, pasted
from engine.editing.risk_rows import RiskRows
from engine.editing.risks import NEW_RISK
from gui.widgets.notation import value_of

NAMES = ["Fire", "Motor", "Marine"]
INDEPENDENT = FrozenTable({"risk": [NEW_RISK.edited(("name",), name) for name in NAMES]})
JOINED = INDEPENDENT.edited(("total",), {"dependence": {"copula": "gaussian", "correlation": 0.2}})
MATRIX = "\tFire\tMotor\tMarine\nFire\t1\t0.5\t0.2\nMotor\t0.5\t1\t30%\nMarine\t0.2\t30%\t1\n"


def paste(rows, text):
    return pasted(rows, text, value_of, Target(range(3), rows.columns[1:]))


@pytest.mark.parametrize("corner", ["", "Correlation", "Risk"])
def test_a_matrix_among_the_risks_is_sent_to_the_correlations(corner):
    with pytest.raises(ModelError, match="correlation matrix; choose a copula under Dependence, and paste"):
        paste(RiskRows(INDEPENDENT), corner + MATRIX)
    with pytest.raises(ModelError, match="correlation matrix; paste them on the Correlations tab"):
        paste(RiskRows(JOINED), corner + MATRIX)


def test_a_pasted_matrix_counts_the_pairs_that_it_changed():
    assert paste(CorrelationRows(JOINED, NAMES), MATRIX)[1] == "Changed 2 correlations."
