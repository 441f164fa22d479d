"""What a risk given as a table (events, a risk profile or lives) adds to the report.

Each row's expected loss, and its part of each layer's, is checked against a study of that row alone. The compound
Poisson approximation of lives is checked against the same model entered as a frequency and a severity.
"""

import pytest

from engine.analyses.tables import ANALYSIS
from engine.analyses.tables.shares import row_shares
from tests.engine.model.test_tables import EVENTS, LIVES, PROFILE, study
from tests.helpers import calculator_of, law, poisson, report


@pytest.mark.parametrize(
    ("key", "table", "size"), [("events", EVENTS, 100), ("profile", PROFILE, 1e5), ("individuals", LIVES, 1)]
)
def test_a_rows_part_is_what_it_would_cost_alone(key, table, size):
    terms = {
        "policy": {"franchise": 2.6 * size, "deductible": size, "inflation": 0.1, "share": 0.8},
        "layer": [{"attachment": 0, "share": 0.25}, {"stage": 2, "attachment": size, "limit": 3 * size, "share": 0.5}],
    }
    risk = calculator_of(study({key: table, **terms})).contents.risks[0]
    shares = row_shares(ANALYSIS.input_of(risk), risk, "")
    for row in range(shares.losses.size):
        one_row = {name: column[row] if isinstance(column, list) else column for name, column in table.items()}
        alone = report(study({key: one_row, **terms}, levels=[]))["risks"][0]
        expected = [alone["mean"], *(layer["mean"] for layer in alone["layers"])]
        computed = [shares.losses[row], *(layer_losses[row] for layer_losses in shares.layers.values())]
        assert computed == pytest.approx(expected, rel=1e-8, abs=1e-12)


def test_lives_have_their_compound_poisson_approximation_beside_them():
    rates = [chance * count for chance, count in zip(LIVES["probability"], LIVES["count"], strict=True)]
    claims = law("discrete", amounts=LIVES["amount"], probabilities=[rate / sum(rates) for rate in rates])
    both = study({"individuals": LIVES}, {"frequency": poisson(sum(rates)), "severity": claims})
    lives, plain = report(both)["risks"]
    assert lives["compound_poisson"]["levels"][0]["es"] == pytest.approx(plain["levels"][0]["es"], rel=1e-9)
    assert lives["mean"] == pytest.approx(plain["mean"]) and lives["levels"][0]["es"] < 0.9 * plain["levels"][0]["es"]
